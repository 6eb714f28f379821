"""Monthly terms spread over their month, for figures that rest on a part of one.

A bill puts the whole monthly charge and most of the demand charge and the minimum on a month's first days, and block
surcharges on its last. The accrued cost of some days is their share of a whole month that goes on as they began it.
"""

import numpy as np

from agents.core.clock import MINUTES_PER_DAY, Day
from agents.core.stacking import larger, total
from agents.tariffs.month import MonthSoFar
from agents.tariffs.netting import NettingLedger, shares_of
from agents.tariffs.tariff import Prices, days_in_month, surcharge_on


def accrual_so_far(month: MonthSoFar, prices: Prices, day: Day) -> float:
    """The accrued cost of the month up to the end of `day`, less what was billed. `month` holds that day."""
    tariff = prices.tariff
    days_before = round(day.span.start * day.step_minutes / MINUTES_PER_DAY)
    share = min(day.date.day, days_before + 1) / days_in_month(day.date)
    if share == 1:
        return 0.0
    once_a_month = month.monthly_charge + _monthly_demand_charges(month, prices)
    accrual = _block_accrual(month, prices, day, share) - (1 - share) * once_a_month
    if minimum := prices.taxed(tariff.minimum_in(day.date)):
        accrued_top_up = larger(share * minimum - larger(month.charges + accrual, 0.0), 0.0)
        accrual += accrued_top_up - month.minimum_charge
    return accrual


def _monthly_demand_charges(month: MonthSoFar, prices: Prices) -> float:
    cost = 0.0
    for charge, peak_kw in zip(prices.tariff.all_demand_charges, month.reached_kw(prices.tariff), strict=True):
        if charge.period == "month":
            cost += charge.price_per_kw * larger(peak_kw - charge.above_kw, 0.0)
    return prices.taxed(cost)


def _block_accrual(month: MonthSoFar, prices: Prices, day: Day, share: float) -> float:
    """The `share` of the surcharge on a whole month's kWh, less the surcharge on the kWh so far."""
    rates = prices.tariff.block_rates
    if rates is None or rates.period == "day":
        return 0.0
    kwh = month.import_kwh
    by_list = np.array(month.kwh_by_blocks)
    if prices.tariff.nets_blocks:
        by_list = NettingLedger.of(month.accounts, month.carried_kwh, prices).billed_by_blocks_kwh
        kwh = total(by_list)
    if not len(by_list):
        return 0.0
    changes = [
        share * surcharge_on(blocks, kwh / share, day.date) - surcharge_on(blocks, kwh, day.date)
        for blocks in rates.lists
    ]
    return prices.taxed(total(shares_of(by_list, by_list.sum(axis=0)) * np.array(changes)))
