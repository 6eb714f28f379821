"""The one billing function. It shares no code with the optimiser."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array
from agents.tariffs.accrual import accrual_so_far
from agents.tariffs.month import MonthSoFar, has_peak_of_all_times
from agents.tariffs.netting import EXPORT_CREDIT, SURPLUS_VALUE, NettingLedger
from agents.tariffs.tariff import Prices, days_in_month, surcharge_on

__all__ = ["Bill", "MonthSoFar", "Rental", "Shared", "bill"]

Shared = tuple[Array, Array]
"""The part of each step's import and of its export, in kW, that neighbours gave and took."""


@dataclass(frozen=True)
class Rental:
    """What rented storage adds to a bill: the energy that travelled, and that still to buy (or, below 0, to sell)."""

    wheeled_kwh: float = 0.0
    owed_kwh: float = 0.0


@dataclass(frozen=True)
class Bill:
    """A day's charges. A monthly term is billed by how much the day adds to it. `tax` is the part of `total`.

    `billed_kwh` is the import, less what net metering sets against it. `banked_kwh` is what the day adds to the kWh
    that would be carried over. `monthly_demand_charge` is the part of `demand_charge` that is on a month's peak.

    `accrual` is not billed. `total + accrual` is what the day would cost if monthly terms were spread over the month,
    so over a whole month it sums to 0.
    """

    import_cost: float
    export_credit: float
    demand_charge: float
    block_surcharge: float = 0.0
    wheeling_fee: float = 0.0
    daily_charge: float = 0.0
    credit_withheld: float = 0.0
    storage_settlement: float = 0.0
    tax: float = 0.0
    billed_kwh: float = 0.0
    monthly_charge: float = 0.0
    minimum_charge: float = 0.0
    carried_credit: float = 0.0
    true_up_credit: float = 0.0
    banked_kwh: float = 0.0
    monthly_demand_charge: float = 0.0
    accrual: float = 0.0

    @property
    def planned(self) -> float:
        """The terms whose cost a plan states."""
        return self.import_cost - self.export_credit + self.demand_charge + self.block_surcharge + self.wheeling_fee

    @property
    def total(self) -> float:
        total = self.planned + self.daily_charge + self.credit_withheld + self.storage_settlement
        return total + self.monthly_charge + self.minimum_charge - self.carried_credit - self.true_up_credit


Changes = dict[str, Any]
"""Values for some fields of a `Bill` or a `MonthSoFar`."""


def bill(
    import_kw: Array,
    export_kw: Array,
    prices: Prices,
    day: Day,
    before: MonthSoFar,
    rental: Rental,
    shared: Shared | None = None,
) -> tuple[Bill, MonthSoFar]:
    """What a meter's day costs (Kim and Kim, eq. 14, widened), and the month's totals after it.

    `shared` energy is in no charge or credit per kWh. Demand charges are on the whole meter.
    """
    tariff, hours, steps = prices.tariff, day.step_hours, day.steps
    demand_charge, monthly_demand_charge, peaks = _demand_charges(import_kw, prices, day, before)
    if shared:
        import_kw, export_kw = import_kw - shared[0], export_kw - shared[1]
    import_kwh, export_kwh = float(import_kw.sum()) * hours, float(export_kw.sum()) * hours
    import_cost = float((import_kw * prices.import_price[:steps]).sum()) * hours
    export_credit = float((export_kw * prices.export_price[:steps]).sum()) * hours
    surcharge = 0.0 if tariff.nets_blocks else _blocks_in_order(import_kw, prices, day, before)
    last_price = prices.import_price[steps - 1] if rental.owed_kwh > 0 else max(prices.surplus_price[steps - 1], 0.0)
    settlement = rental.owed_kwh * float(last_price)
    monthly_charge = max(prices.taxed(tariff.monthly_charge) - before.monthly_charge, 0.0)
    items: Changes = {
        "import_cost": import_cost,
        "export_credit": export_credit,
        "demand_charge": demand_charge,
        "monthly_demand_charge": monthly_demand_charge,
        "block_surcharge": surcharge,
        "wheeling_fee": prices.taxed(tariff.wheeling_fee_per_kwh) * rental.wheeled_kwh,
        "daily_charge": prices.daily_charge,
        "storage_settlement": settlement,
        "billed_kwh": import_kwh,
        "monthly_charge": monthly_charge,
    }
    totals = vars(before) | peaks
    totals |= {
        "tariff": prices.name,
        "import_kwh": before.import_kwh + import_kwh,
        "export_kwh": before.export_kwh + export_kwh,
        "energy_cost": before.energy_cost + import_cost + surcharge,
        "export_credit": before.export_credit + export_credit,
        "monthly_charge": before.monthly_charge + monthly_charge,
        "banked_kwh": 0.0,
    }
    if _ends_month(day.date):
        totals |= {"carried_credit": 0.0, "carried_kwh": ()}

    untaxed_credit = export_credit
    if tariff.export_scheme == "net_billing":  # the credit can at most cancel the month's energy charges
        totals["credit_withheld"] = withheld = max(totals["export_credit"] - max(totals["energy_cost"], 0.0), 0.0)
        items["credit_withheld"] = withheld - before.credit_withheld
        untaxed_credit -= items["credit_withheld"]
        if tariff.carry_over and _ends_month(day.date) and day.date.month != tariff.true_up_month:
            totals["carried_credit"] = withheld
    elif tariff.export_scheme == "net_metering":
        netted, accounts, untaxed_credit = _net_metering(import_kw * hours, export_kw * hours, prices, day, before)
        items, totals = items | netted, totals | accounts

    items["banked_kwh"] = totals["banked_kwh"] - before.banked_kwh
    charged = Bill(**items)
    totals["charges"] = before.charges + charged.total + charged.true_up_credit  # the true-up comes after the minimum
    if tariff.minimum_charge or tariff.minimum_charge_per_day:
        totals["minimum_charge"] = max(prices.taxed(tariff.minimum_in(day.date)) - max(totals["charges"], 0.0), 0.0)
        charged = replace(charged, minimum_charge=totals["minimum_charge"] - before.minimum_charge)
    if rate := tariff.tax_rate:
        taxed = charged.total + untaxed_credit - (settlement if rental.owed_kwh < 0 else 0.0)
        charged = replace(charged, tax=taxed * rate / (1 + rate))
    if tariff.monthly_charge or tariff.has_monthly_rates or before.accrual:
        totals["kwh_by_blocks"] = _kwh_by_blocks(import_kw, prices, day, before)
        totals["accrual"] = accrual_so_far(MonthSoFar(**totals), prices, day)
        charged = replace(charged, accrual=totals["accrual"] - before.accrual)
    return charged, MonthSoFar(**totals)


def _kwh_by_blocks(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> tuple[float, ...]:
    """The month's imports under each list of blocks, after this day."""
    if (rates := prices.tariff.block_rates) is None:
        return ()
    today_kwh = np.bincount(prices.block_list[: day.steps], import_kw * day.step_hours, len(rates.lists))
    return tuple((today_kwh + (before.kwh_by_blocks or 0.0)).tolist())


def _ends_month(date: dt.date) -> bool:
    return date.day >= 28 and date.day == days_in_month(date)


def _demand_charges(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> tuple[float, float, Changes]:
    """What the day adds to all of them and to the monthly ones, and the month's peaks after it."""
    if not prices.metered:
        return 0.0, 0.0, {}
    tariff = prices.tariff
    cost = monthly_cost = 0.0
    peaks_kw = []
    for charge, counts, reached_kw in zip(
        tariff.all_demand_charges, prices.metered, before.reached_kw(tariff), strict=True
    ):
        length = charge.metered_steps(day.step_minutes)
        sums_kw = np.add.reduceat(import_kw, np.arange(0, day.steps, length))
        peak_kw = float(sums_kw[counts[: day.steps : length]].max(initial=0.0)) / length
        free_kw = max(reached_kw if charge.period == "month" else 0.0, charge.above_kw)
        added = prices.taxed(charge.price_per_kw) * max(peak_kw - free_kw, 0.0)
        cost += added
        if charge.period == "month":
            monthly_cost += added
        peaks_kw.append(max(peak_kw, reached_kw))
    first = {"peak_kw": peaks_kw.pop(0)} if has_peak_of_all_times(tariff) else {}
    return cost, monthly_cost, {**first, "peaks_kw": tuple(peaks_kw)}


def _blocks_in_order(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> float:
    """Each kWh pays the surcharge that holds at its time for the imports up to then."""
    rates = prices.tariff.block_rates
    if rates is None:
        return 0.0
    used_kwh, cost = before.import_kwh if rates.period == "month" else 0.0, 0.0
    numbers = prices.block_list[: day.steps]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    for number, sum_kw in zip(numbers[starts], np.add.reduceat(import_kw, starts).tolist(), strict=True):
        blocks, reached_kwh = rates.lists[number], used_kwh + sum_kw * day.step_hours
        cost += surcharge_on(blocks, reached_kwh, day.date) - surcharge_on(blocks, used_kwh, day.date)
        used_kwh = reached_kwh
    return prices.taxed(cost)


def _net_metering(
    import_kwh: Array, export_kwh: Array, prices: Prices, day: Day, before: MonthSoFar
) -> tuple[Changes, Changes, float]:
    """The day's items, the month's accounts after it, and the credit for a surplus, which bears no tax."""
    assert prices.periods
    tariff, opening = prices.tariff, NettingLedger.of(before.accounts, before.carried_kwh, prices)
    closing = opening.after(import_kwh, export_kwh, prices)
    was, now = (_netted(accounts, prices, day.date) for accounts in (opening, closing))
    items: Changes = {name: now[name] - was[name] for name in now}
    totals: Changes = {"accounts": closing.rows}
    paid_out = items.pop("paid_out")
    if tariff.carry_over and day.date.month == tariff.true_up_month and _ends_month(day.date):
        items["true_up_credit"] = paid_out = float(closing.left_kwh.sum()) * tariff.true_up_price
    elif tariff.carry_over:
        totals["banked_kwh"] = float(closing.left_kwh.sum())
        if _ends_month(day.date):
            totals["carried_kwh"] = closing.rolled_over(prices.periods, day.date.month)
    return items, totals, paid_out


def _netted(accounts: NettingLedger, prices: Prices, date: dt.date) -> dict[str, float]:
    """The month's items so far. Netted blocks split the net use of all periods in proportion."""
    tariff, billed_kwh = prices.tariff, float(accounts.billed_kwh.sum())
    paid_out = 0.0 if tariff.carry_over else accounts.of_surplus(SURPLUS_VALUE)
    items = {"paid_out": paid_out, "credit_withheld": accounts.of_surplus(EXPORT_CREDIT) - paid_out}
    items["billed_kwh"] = billed_kwh
    if tariff.carry_over:
        items["carried_credit"] = accounts.carried_credit
    if tariff.block_rates and tariff.nets_blocks:
        costs = [surcharge_on(blocks, billed_kwh, date) for blocks in tariff.block_rates.lists]
        items["block_surcharge"] = prices.taxed(float(accounts.billed_by_blocks_kwh @ costs) / (billed_kwh or 1.0))
    return items
