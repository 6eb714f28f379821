"""The one billing function. It shares no code with the optimiser, so the audit can set one against the other."""

from dataclasses import dataclass, replace

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import larger, total, weighted
from agents.tariffs.accrual import accrual_so_far
from agents.tariffs.month import MonthSoFar, ends_month
from agents.tariffs.tariff import Prices
from agents.tariffs.terms.block_rates import bill_blocks, kwh_by_blocks
from agents.tariffs.terms.credit_limit import bill_net_billing
from agents.tariffs.terms.demand_charges import bill_demand_charges
from agents.tariffs.terms.net_metering import bill_net_metering
from agents.tariffs.terms.term import Changes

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

    `shared` energy is in no charge or credit per kWh. Demand charges are on the whole meter. The flows and the
    month may be stacked, for many meters with the same `rental`, and then so are the results.
    """
    tariff = prices.tariff
    hours = day.step_hours
    steps = day.steps
    demand_charge, monthly_demand_charge, peaks = bill_demand_charges(import_kw, prices, day, before)
    if shared:
        import_kw, export_kw = import_kw - shared[0], export_kw - shared[1]
    import_kwh, export_kwh = total(import_kw) * hours, total(export_kw) * hours
    import_cost = total(weighted(import_kw, prices.import_price[:steps])) * hours
    export_credit = total(weighted(export_kw, prices.export_price[:steps])) * hours
    surcharge = 0.0 if tariff.nets_blocks else bill_blocks(import_kw, prices, day, before)
    last_price = prices.import_price[steps - 1] if rental.owed_kwh > 0 else max(prices.surplus_price[steps - 1], 0.0)
    settlement = rental.owed_kwh * float(last_price)
    monthly_charge = larger(prices.taxed(tariff.monthly_charge) - before.monthly_charge, 0.0)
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
    if ends_month(day.date):
        totals |= {"carried_credit": 0.0, "carried_kwh": ()}

    untaxed_credit = export_credit
    if tariff.export_scheme == "net_billing":
        totals |= bill_net_billing(totals["export_credit"], totals["energy_cost"], prices, day)
        items["credit_withheld"] = totals["credit_withheld"] - before.credit_withheld
        untaxed_credit = export_credit - items["credit_withheld"]
    elif tariff.export_scheme == "net_metering":
        netted, accounts, untaxed_credit = bill_net_metering(import_kw * hours, export_kw * hours, prices, day, before)
        items |= netted
        totals |= accounts

    items["banked_kwh"] = totals["banked_kwh"] - before.banked_kwh
    charged = Bill(**items)
    totals["charges"] = before.charges + charged.total + charged.true_up_credit  # the true-up comes after the minimum
    if tariff.minimum_charge or tariff.minimum_charge_per_day:
        minimum = prices.taxed(tariff.minimum_in(day.date))
        totals["minimum_charge"] = larger(minimum - larger(totals["charges"], 0.0), 0.0)
        charged = replace(charged, minimum_charge=totals["minimum_charge"] - before.minimum_charge)
    if rate := tariff.tax_rate:
        taxed = charged.total + untaxed_credit - (settlement if rental.owed_kwh < 0 else 0.0)
        charged = replace(charged, tax=taxed * rate / (1 + rate))
    if tariff.monthly_charge or tariff.has_monthly_rates or np.count_nonzero(before.accrual):
        totals["kwh_by_blocks"] = kwh_by_blocks(import_kw, prices, day, before)
        totals["accrual"] = accrual_so_far(MonthSoFar(**totals), prices, day)
        charged = replace(charged, accrual=totals["accrual"] - before.accrual)
    return charged, MonthSoFar(**totals)
