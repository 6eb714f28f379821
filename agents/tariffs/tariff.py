"""The tariff as configured, and as posted."""

import datetime as dt
from calendar import monthrange
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from agents.core.clock import ClockTime, Window
from agents.core.params import Array, Fraction, NonNegative, Number, Params, Whole
from agents.core.series import Series, Times
from agents.core.stacking import larger, smaller
from agents.tariffs.periods import Indices, PricePeriods

Period = Literal["day", "month"]
During = Annotated[tuple[Times, ...], Field(min_length=1)]


def days_in_month(date: dt.date) -> int:
    return monthrange(date.year, date.month)[1]


class DemandCharge(Params):
    """A price on the period's highest import, averaged over `metering_minutes` (by default, one step).

    Only imports `during` these times count, and only the part of the peak that is `above_kw`.
    """

    price_per_kw: NonNegative
    period: Period
    metering_minutes: Annotated[Whole, Field(ge=1, le=60)] | None = None
    during: During | None = None
    above_kw: NonNegative = 0.0

    def meters_like(self, other: "DemandCharge") -> bool:
        """Whether both charge for the same peak, whatever their prices."""
        return all(getattr(self, key) == getattr(other, key) for key in ("period", "metering_minutes", "during"))

    def metered_steps(self, step_minutes: int) -> int:
        return (self.metering_minutes or step_minutes) // step_minutes


class Block(Params):
    """Imports past `above_kwh` in the period, up to the next block, cost this much more than the import price.

    With `per_day`, `above_kwh` is multiplied by the days of the month.
    """

    above_kwh: NonNegative
    surcharge_per_kwh: Number
    per_day: bool = False

    def start_kwh(self, date: dt.date) -> float:
        return self.above_kwh * (days_in_month(date) if self.per_day else 1)


def surcharge_on(blocks: tuple[Block, ...], kwh: float, date: dt.date) -> float:
    """What blocks add to the first `kwh` of a period."""
    edges = [*(block.start_kwh(date) for block in blocks), inf]
    return sum(
        block.surcharge_per_kwh * larger(smaller(kwh, end) - start, 0.0)
        for block, start, end in zip(blocks, edges, edges[1:], strict=False)
    )


def _rising(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    if len({block.per_day for block in blocks}) > 1:
        raise ValueError("per_day must be the same in all blocks of a list")
    if any(low.above_kwh >= high.above_kwh for low, high in pairwise(blocks)):
        raise ValueError("above_kwh must rise from each block to the next")
    return blocks


BlockList = Annotated[tuple[Block, ...], AfterValidator(_rising)]


class ScheduledBlocks(Params):
    """The blocks of a season or a price period. They too count the imports of all times."""

    during: During
    blocks: BlockList


class BlockRates(Params):
    """`blocks` hold wherever the `schedule` names no others. Of its entries, the later one wins.

    Under net metering, `netted` blocks count the month's net use. By default they do so only with `carry_over`.
    """

    period: Period
    blocks: BlockList = ()
    schedule: tuple[ScheduledBlocks, ...] = ()
    netted: bool | None = None

    @property
    def lists(self) -> list[tuple[Block, ...]]:
        return [self.blocks, *(entry.blocks for entry in self.schedule)]

    @model_validator(mode="after")
    def _fits_its_period(self) -> Self:
        if not any(self.lists):
            raise ValueError("it has no blocks. Give it at least one")
        monthly = {
            "netted": self.netted,
            "per_day": any(block.per_day for blocks in self.lists for block in blocks),
            "a window in the schedule": any(not t.is_all_day for entry in self.schedule for t in entry.during),
        }
        if self.period == "day" and (found := next(filter(monthly.get, monthly), None)):
            raise ValueError(f"{found} needs period: month")
        return self


class CriticalPeak(Params):
    """On a day whose forecast load in the window passes the threshold, `price_per_kwh` replaces the import price."""

    price_per_kwh: NonNegative
    window: Window
    above_kw_per_home: Number
    max_events_per_month: Annotated[Whole, Field(ge=0)] = 4


class Tariff(Params):
    """A kWh costs (import_price + markup + fees) * (1 + tax_rate). The tax is on every charge.

    `urdb: FILE` fills in these keys from a record of the US Utility Rate Database.
    """

    import_price: Series
    export_price: Series = 0.0
    export_scheme: Literal["feed_in", "net_billing", "net_metering"] = "feed_in"
    price_periods: Series | None = None
    carry_over: bool = False
    true_up_price: NonNegative = 0.0
    true_up_month: Annotated[Whole, Field(ge=1, le=12)] = 12
    markup_per_kwh: Number = 0.0
    fees_per_kwh: Series = 0.0
    tax_rate: Fraction = 0.0
    daily_charge: NonNegative = 0.0
    monthly_charge: NonNegative = 0.0
    minimum_charge: NonNegative = 0.0
    minimum_charge_per_day: NonNegative = 0.0
    demand_charge: DemandCharge | None = None
    demand_charges: tuple[DemandCharge, ...] = ()
    block_rates: BlockRates | None = None
    critical_peak: CriticalPeak | None = None
    wheeling_fee_per_kwh: NonNegative = 0.0
    published_at: ClockTime | None = None
    known_hours_ahead: NonNegative | None = None

    @property
    def all_demand_charges(self) -> tuple[DemandCharge, ...]:
        return (self.demand_charge, *self.demand_charges) if self.demand_charge else self.demand_charges

    @property
    def period_names(self) -> Series:
        """The series whose distinct values are the price periods of net metering, if it follows the clock."""
        return self.import_price if self.price_periods is None else self.price_periods

    @property
    def nets_blocks(self) -> bool:
        rates = self.block_rates
        if rates is None or rates.period == "day" or self.export_scheme != "net_metering":
            return False
        return self.carry_over if rates.netted is None else rates.netted

    def minimum_in(self, date: dt.date) -> float:
        """The least bill of that date's month, before tax."""
        return max(self.minimum_charge, self.minimum_charge_per_day * days_in_month(date))

    @property
    def has_monthly_rates(self) -> bool:
        """Whether it has a monthly demand charge, monthly blocks or a minimum.

        Under these, the flows of a part of a month do not cost their share of the whole month's bill.
        """
        return any(key != "export_scheme" for key in self.monthly_keys)

    @property
    def monthly_keys(self) -> list[str]:
        """The keys that make what a day's flows cost depend on the days before. `demand_charge` stands for all."""
        ties = {
            "demand_charge": any(charge.period == "month" for charge in self.all_demand_charges),
            "block_rates": self.block_rates and self.block_rates.period == "month",
            "export_scheme": self.export_scheme != "feed_in",
            "minimum_charge": self.minimum_charge or self.minimum_charge_per_day,
        }
        return [key for key, applies in ties.items() if applies]


@dataclass(frozen=True, eq=False)
class Prices:
    """The tariff of this `name` as posted for some days, tax included. `key` is equal for equal postings.

    `export_price` is what an export is credited at, and `surplus_price` what net metering pays for a month's surplus.
    `metered` has for each demand charge the steps that it counts, and `block_list` the number of each step's blocks
    among the `lists` of the block rates. Only net metering has `periods`.
    """

    tariff: Tariff
    import_price: Array
    export_price: Array
    surplus_price: Array
    daily_charge: float
    key: bytes
    name: str = ""
    metered: tuple[NDArray[np.bool_], ...] = ()
    block_list: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    periods: PricePeriods | None = None

    def taxed(self, price: float) -> float:
        return price * (1 + self.tariff.tax_rate)
