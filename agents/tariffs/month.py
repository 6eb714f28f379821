"""What a meter's bill carries from day to day within a calendar month."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

from agents.core.clock import Day
from agents.core.series import PeriodSeries
from agents.tariffs.netting import Rows
from agents.tariffs.tariff import Tariff, days_in_month


@dataclass(frozen=True)
class MonthSoFar:
    """A meter's running totals in the calendar month.

    `peak_kw` is that of a `demand_charge` on all times, and `peaks_kw` has those of the other demand charges. These,
    the `accounts` of net metering and `carried_kwh` belong to the named `tariff`. What is carried came from the month
    before, until the last day's bill puts there what goes to the next. `charges` is what a minimum is set against.
    `accrual` is the sum of the days' `Bill.accrual`, and `kwh_by_blocks` splits the imports by their list of blocks.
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
    accrual: float = 0.0
    kwh_by_blocks: tuple[float, ...] = ()

    def as_plain(self) -> list[Any]:
        """For a checkpoint. A later version may add entries at the end only."""
        return list(vars(self).values())

    @classmethod
    def from_plain(cls, values: list[Any]) -> "MonthSoFar":
        """Format 1 has seven totals for all price periods together, so its month ends as one account."""
        if len(values) == 7:
            peak_kw, imported, exported, cost, credit, surplus_value, withheld = values
            accounts = ((imported, exported, cost, credit, surplus_value),) if imported or exported else ()
            return cls(peak_kw, imported, exported, cost, credit, withheld, accounts=accounts)
        return cls(*map(_as_tuples, values))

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

    def switched(self, old: Tariff, new: Tariff, name: str) -> "MonthSoFar":
        """The totals with which the month goes on under the tariff `new`, which is called `name`.

        The kWh and the charges so far stay, and so does each peak that the new tariff meters as the old one did. Export
        credit stays if both settle it in the same way. Otherwise what was withheld or banked is lost.
        """
        reached = list(zip(old.all_demand_charges, self.reached_kw(old), strict=True))
        peaks_kw = [
            max((kw for earlier, kw in reached if earlier.meters_like(charge)), default=0.0)
            for charge in new.all_demand_charges
        ]
        month = replace(self, tariff=name, peaks_kw=tuple(peaks_kw))
        if has_peak_of_all_times(new):
            # A home that comes back from a tariff with no such charge has paid for its earlier peak already.
            peak_kw = peaks_kw[0] if has_peak_of_all_times(old) else max(peaks_kw[0], self.peak_kw)
            month = replace(month, peak_kw=peak_kw, peaks_kw=tuple(peaks_kw[1:]))
        if old.block_rates != new.block_rates:
            month = replace(month, kwh_by_blocks=())
        if old.export_scheme != new.export_scheme:
            month = replace(month, energy_cost=0.0, export_credit=0.0, credit_withheld=0.0, carried_credit=0.0)
        if (old.export_scheme, old.carry_over) != (new.export_scheme, new.carry_over) or not _nets_alike(old, new):
            month = replace(month, carried_kwh=(), accounts=())
        return month

    def reached_kw(self, tariff: Tariff) -> list[float]:
        """The month's peak so far under each demand charge."""
        first = [self.peak_kw] if has_peak_of_all_times(tariff) else []
        return [*first, *(self.peaks_kw or [0.0] * (len(tariff.all_demand_charges) - len(first)))]

    def for_plans(self, tariff: Tariff) -> "MonthSoFar":
        """Only the totals that can change a plan, so that days which differ in no other are solved once."""
        keys = tariff.monthly_keys
        kept: list[str] = []
        if "demand_charge" in keys:
            kept += ["peak_kw", "peaks_kw", "tariff"] if self.peaks_kw else ["peak_kw"]
        if "block_rates" in keys:
            kept += ["import_kwh"]
        if tariff.export_scheme == "net_billing":
            kept += ["energy_cost", "export_credit"]
        if tariff.export_scheme == "net_metering":
            kept += ["accounts", "carried_kwh", "tariff"]
        return MonthSoFar(**{name: getattr(self, name) for name in kept})


def ends_month(date: dt.date) -> bool:
    return date.day >= 28 and date.day == days_in_month(date)


def has_peak_of_all_times(tariff: Tariff) -> bool:
    return tariff.demand_charge is not None and tariff.demand_charge.during is None


def _nets_alike(old: Tariff, new: Tariff) -> bool:
    """Whether the month's accounts of net metering have the same rows and columns under both tariffs."""

    def layout(tariff: Tariff) -> tuple[object, int]:
        periods = tariff.period_names if isinstance(tariff.period_names, tuple | PeriodSeries) else None
        block_lists = len(tariff.block_rates.lists) if tariff.block_rates and tariff.nets_blocks else 0
        return periods, block_lists

    return layout(old) == layout(new)


def _as_tuples(value: Any) -> Any:
    """JSON returns each tuple as a list."""
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value
