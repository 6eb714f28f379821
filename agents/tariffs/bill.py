"""The one billing function. It shares no code with the optimiser."""

import datetime as dt
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array
from agents.tariffs.netting import EXPORT_CREDIT, SURPLUS_VALUE, NettingLedger, Rows
from agents.tariffs.tariff import Block, Prices, Tariff, days_in_month

Shared = tuple[Array, Array]
"""The part of each step's import and of its export, in kW, that neighbours gave and took."""


@dataclass(frozen=True)
class MonthSoFar:
    """A meter's running totals in the calendar month.

    `peak_kw` is that of a `demand_charge` on all times, and `peaks_kw` has those of the other demand charges. These,
    the `accounts` of net metering and `carried_kwh` belong to the named `tariff`. What is carried came from the month
    before, until the last day's bill puts there what goes to the next. `charges` is what a minimum is set against.
    """

    peak_kw: float = 0.0
    import_kwh: float = 0.0
    export_kwh: float = 0.0
    energy_cost: float = 0.0
    export_credit: float = 0.0
    credit_withheld: float = 0.0
    carried_credit: float = 0.0
    monthly_charge: float = 0.0
    charges: float = 0.0
    minimum_charge: float = 0.0
    banked_kwh: float = 0.0
    tariff: str = ""
    peaks_kw: tuple[float, ...] = ()
    carried_kwh: tuple[float, ...] = ()
    accounts: Rows = ()

    def as_plain(self) -> list[Any]:
        """For a checkpoint. A later version may add entries at the end only."""
        *totals, peaks_kw, carried_kwh, accounts = vars(self).values()
        return [*totals, list(peaks_kw), list(carried_kwh), list(map(list, accounts))]

    @classmethod
    def from_plain(cls, values: list[Any]) -> "MonthSoFar":
        """Format 1 has seven totals for all price periods together, so its month ends as one account."""
        if len(values) == 7:
            peak_kw, imported, exported, cost, credit, surplus_value, withheld = values
            accounts = ((imported, exported, cost, credit, surplus_value),) if imported or exported else ()
            return cls(peak_kw, imported, exported, cost, credit, withheld, accounts=accounts)
        *totals, peaks_kw, carried_kwh, rows = values
        lists = {"peaks_kw": tuple(peaks_kw), "carried_kwh": tuple(carried_kwh), "accounts": tuple(map(tuple, rows))}
        return cls(*totals, **lists)  # type: ignore[arg-type]

    def on(self, day: Day) -> "MonthSoFar":
        """The totals as the day begins. Credit that was carried over starts the month as earned and withheld."""
        if day.date.day != 1:
            return self
        credit = self.carried_credit
        return MonthSoFar(
            export_credit=credit,
            credit_withheld=credit,
            carried_credit=credit,
            banked_kwh=self.banked_kwh,
            tariff=self.tariff,
            carried_kwh=self.carried_kwh,
        )

    def under(self, name: str) -> "MonthSoFar":
        """Without what belongs to another tariff, which the home has left."""
        return self if self.tariff in (name, "") else replace(self, peaks_kw=(), carried_kwh=(), accounts=())

    def reached_kw(self, tariff: Tariff) -> list[float]:
        """The month's peak so far under each demand charge."""
        first = [self.peak_kw] * _has_peak_of_all_times(tariff)
        return [*first, *(self.peaks_kw or [0.0] * (len(tariff.all_demand_charges) - len(first)))]

    def for_plans(self, tariff: Tariff) -> "MonthSoFar":
        """Only the totals that can change a plan, so that days which differ in no other are solved once."""
        keys, kept = tariff.monthly_keys, list[str]()
        if "demand_charge" in keys:
            kept += ["peak_kw", "peaks_kw", "tariff"] if self.peaks_kw else ["peak_kw"]
        if "block_rates" in keys:
            kept += ["import_kwh"]
        if tariff.export_scheme == "net_billing":
            kept += ["energy_cost", "export_credit"]
        if tariff.export_scheme == "net_metering":
            kept += ["accounts", "carried_kwh", "tariff"]
        return MonthSoFar(**{name: getattr(self, name) for name in kept})


@dataclass(frozen=True)
class Rental:
    """What rented storage adds to a bill: the energy that travelled, and that still to buy (or, below 0, to sell)."""

    wheeled_kwh: float = 0.0
    owed_kwh: float = 0.0


@dataclass(frozen=True)
class Bill:
    """A day's charges. A monthly term is billed by how much the day adds to it. `tax` is the part of `total`.

    `billed_kwh` is the import, less what net metering sets against it. `banked_kwh` is what the day adds to the kWh
    that would be carried over.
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
    before = before.under(prices.name)
    demand_charge, peaks = _demand_charges(import_kw, prices, day, before)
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
        if tariff.carry_over and _ends_month(day.date) and day.date.month != 12:
            totals["carried_credit"] = withheld
    elif tariff.export_scheme == "net_metering":
        netted, accounts, untaxed_credit = _net_metering(import_kw * hours, export_kw * hours, prices, day, before)
        items, totals = items | netted, totals | accounts

    items["banked_kwh"] = totals["banked_kwh"] - before.banked_kwh
    charged = Bill(**items)
    totals["charges"] = before.charges + charged.total + charged.true_up_credit  # the true-up comes after the minimum
    if tariff.minimum_charge or tariff.minimum_charge_per_day:
        least = max(tariff.minimum_charge, tariff.minimum_charge_per_day * days_in_month(day.date))
        totals["minimum_charge"] = max(prices.taxed(least) - max(totals["charges"], 0.0), 0.0)
        charged = replace(charged, minimum_charge=totals["minimum_charge"] - before.minimum_charge)
    if rate := tariff.tax_rate:
        taxed = charged.total + untaxed_credit - (settlement if rental.owed_kwh < 0 else 0.0)
        charged = replace(charged, tax=taxed * rate / (1 + rate))
    return charged, MonthSoFar(**totals)


def _ends_month(date: dt.date) -> bool:
    return date.day >= 28 and date.day == days_in_month(date)


def _has_peak_of_all_times(tariff: Tariff) -> bool:
    return tariff.demand_charge is not None and tariff.demand_charge.during is None


def _demand_charges(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> tuple[float, Changes]:
    """What the day adds to them, and the month's peaks after it. Each charge has its own peak."""
    tariff, cost, peaks_kw = prices.tariff, 0.0, []
    if not prices.metered:
        return 0.0, {}
    for charge, counts, reached_kw in zip(
        tariff.all_demand_charges, prices.metered, before.reached_kw(tariff), strict=True
    ):
        length = charge.metered_steps(day.step_minutes)
        sums_kw = np.add.reduceat(import_kw, np.arange(0, day.steps, length))
        peak_kw = float(sums_kw[counts[: day.steps : length]].max(initial=0.0)) / length
        free_kw = max(reached_kw if charge.period == "month" else 0.0, charge.above_kw)
        cost += prices.taxed(charge.price_per_kw) * max(peak_kw - free_kw, 0.0)
        peaks_kw.append(max(peak_kw, reached_kw))
    first = {"peak_kw": peaks_kw.pop(0)} if _has_peak_of_all_times(tariff) else {}
    return cost, {**first, "peaks_kw": tuple(peaks_kw)}


def _surcharge(blocks: tuple[Block, ...], kwh: float, date: dt.date) -> float:
    """On the first `kwh` of a period."""
    edges = [*(block.start_kwh(date) for block in blocks), inf]
    return sum(
        block.surcharge_per_kwh * max(min(kwh, end) - start, 0.0)
        for block, start, end in zip(blocks, edges, edges[1:], strict=False)
    )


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
        cost += _surcharge(blocks, reached_kwh, day.date) - _surcharge(blocks, used_kwh, day.date)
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
    if tariff.carry_over and (day.date.month, day.date.day) == (12, 31):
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
        costs = [_surcharge(blocks, billed_kwh, date) for blocks in tariff.block_rates.lists]
        items["block_surcharge"] = prices.taxed(float(accounts.billed_by_blocks_kwh @ costs) / (billed_kwh or 1.0))
    return items
