"""The real battery behind the virtual ones, and what renters ask of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from agents.core.clock import Day
from agents.core.params import Array, NonNegative, Params
from agents.devices.investment import Investment
from agents.devices.storage import Storage

SLACK = 1e-6
"""So many kWh or kW past a size are rounding."""


@dataclass(frozen=True)
class BatteryNeed:
    """What renters' flows ask of the battery, over one day or several."""

    energy_kwh: float = 0.0
    power_kw: float = 0.0
    cycled_kwh: float = 0.0


@dataclass(frozen=True)
class LevelExtent:
    """Where some days take the renters' level, counted from 0 before them, and their largest net flow."""

    end_kwh: float = 0.0
    low_kwh: float = 0.0
    high_kwh: float = 0.0
    power_kw: float = 0.0

    def then(self, later: "LevelExtent") -> "LevelExtent":
        """These days, followed by the `later` ones."""
        return LevelExtent(
            self.end_kwh + later.end_kwh,
            min(self.low_kwh, self.end_kwh + later.low_kwh),
            max(self.high_kwh, self.end_kwh + later.high_kwh),
            max(self.power_kw, later.power_kw),
        )

    @property
    def need(self) -> BatteryNeed:
        return BatteryNeed(self.high_kwh - self.low_kwh, self.power_kw)


@dataclass(frozen=True, eq=False)
class BatteryUse:
    """What one renter or several do with the battery on a day. Each part is a sum over renters.

    `power_kw` is at the homes' side and `gained_kwh` at the cells', both positive for charging. `lasting_kwh` is the
    part of the gain that stays over midnight. `level_kwh` is the level at each step's end, less that at the end of the
    day before. `opening_kwh` and `closing_kwh` are settled into the battery at the two midnights. `moved_kwh` counts
    what goes into and out of each renter's store, and `discharged_kwh` what reaches the homes.
    """

    power_kw: Array
    gained_kwh: Array
    lasting_kwh: Array
    level_kwh: Array
    moved_kwh: float = 0.0
    discharged_kwh: float = 0.0
    opening_kwh: float = 0.0
    closing_kwh: float = 0.0

    @classmethod
    def idle(cls, day: Day) -> "BatteryUse":
        return cls(*np.zeros((4, day.steps)))

    @classmethod
    def of(cls, storage: Storage, day: Day, battery_kw: Array, start_kwh: float, lasts: bool = False) -> "BatteryUse":
        """One renter's day. Unless its level `lasts`, that is settled back to `start_kwh` at midnight."""
        hours = day.step_hours
        discharge_kw = np.maximum(-battery_kw, 0)
        gained_kwh = storage.gained_kwh(np.maximum(battery_kw, 0), discharge_kw, hours)
        kept = storage.keep(hours) ** np.arange(1, day.steps + 1)
        level_kwh = kept * (start_kwh + np.cumsum(gained_kwh / kept)) - start_kwh
        return cls(
            power_kw=battery_kw,
            gained_kwh=gained_kwh,
            lasting_kwh=gained_kwh if lasts else np.zeros(day.steps),
            level_kwh=level_kwh,
            moved_kwh=float(abs(gained_kwh).sum()),
            discharged_kwh=float(discharge_kw.sum()) * hours,
            closing_kwh=0.0 if lasts else -float(level_kwh[-1]),
        )

    @classmethod
    def total(cls, day: Day, uses: Iterable["BatteryUse"]) -> "BatteryUse":
        return cls(*map(sum, zip(*(use.parts for use in (cls.idle(day), *uses)), strict=True)))  # type: ignore[arg-type]

    @property
    def parts(self) -> tuple[Array | float, ...]:
        """Its four series and four sums, in the order of its fields."""
        arrays = (self.power_kw, self.gained_kwh, self.lasting_kwh, self.level_kwh)
        return *arrays, self.moved_kwh, self.discharged_kwh, self.opening_kwh, self.closing_kwh

    def times(self, factor: float) -> "BatteryUse":
        return BatteryUse(*(part * factor for part in self.parts))  # type: ignore[arg-type]

    def opened_with(self, opening_kwh: float) -> "BatteryUse":
        """The same day, with this much settled into the battery as it begins."""
        return replace(self, level_kwh=self.level_kwh + opening_kwh, opening_kwh=opening_kwh)

    @cached_property
    def _levels(self) -> Array:
        return np.concatenate(([self.opening_kwh], self.level_kwh, [self.level_kwh[-1] + self.closing_kwh]))

    @cached_property
    def extent(self) -> LevelExtent:
        levels = self._levels
        power_kw = float(abs(self.power_kw).max())
        return LevelExtent(float(levels[-1]), min(float(levels.min()), 0.0), max(float(levels.max()), 0.0), power_kw)

    @cached_property
    def netted_kwh(self) -> float:
        """What goes into and out of the cells once opposite flows have cancelled."""
        return float(abs(self.gained_kwh).sum())

    @property
    def range_kwh(self) -> float:
        return float(np.ptp(self._levels))


def extent_of(uses: Sequence[BatteryUse]) -> LevelExtent:
    """Where these days, one after another, take the level."""
    extent = LevelExtent()
    for use in uses:
        extent = extent.then(use.extent)
    return extent


class PhysicalBattery(Params):
    """With a fixed `capacity_kwh` or `power_kw`, the capital cost is on that size. Otherwise it is on the need."""

    capacity_kwh: NonNegative | None = None
    power_kw: NonNegative | None = None
    capital_cost_per_kwh_day: NonNegative = 0.0
    capital_cost_per_kw_day: NonNegative = 0.0
    cycling: Literal["gross", "netted"] = "gross"
    when_short: Literal["withdraw", "ration"] = "withdraw"
    investment: Investment | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in ("capital_cost_per_kwh_day", "capital_cost_per_kw_day"):
            if self.investment and getattr(self, key):
                raise ValueError(f"investment and {key} are two ways to state the capital cost. Keep one")
        if self.when_short == "ration" and not self.is_limited:
            raise ValueError("when_short: ration shares out a battery of fixed size. Give capacity_kwh or power_kw")
        return self

    @property
    def is_limited(self) -> bool:
        return self.capacity_kwh is not None or self.power_kw is not None

    @property
    def depends_on_flows(self) -> bool:
        """Whether the price search must know when renters charge, and not only how much."""
        return self.is_limited or self.grows or self.cycling == "netted"

    @property
    def grows(self) -> bool:
        """Whether a part that costs money is sized to the need."""
        beyond_any_grant = BatteryNeed(energy_kwh=1e12, power_kw=1e12)
        return self.sized_cost_per_day(beyond_any_grant) > 0

    def cycled_kwh(self, use: BatteryUse) -> float:
        return use.moved_kwh if self.cycling == "gross" else use.netted_kwh

    def need(self, use: BatteryUse) -> BatteryNeed:
        """The battery that this day's flows alone would need."""
        return BatteryNeed(use.range_kwh, use.extent.power_kw, self.cycled_kwh(use))

    def utilisation(self, so_far: LevelExtent, more: LevelExtent) -> float:
        """How many times too large `more` is, after the levels that the run has reached. It fits up to 1."""
        ratios = [more.power_kw / (inf if self.power_kw is None else self.power_kw + SLACK)]
        if self.capacity_kwh is not None:
            size = self.capacity_kwh + SLACK
            room_above = size - so_far.end_kwh + so_far.low_kwh
            room_below = size - so_far.high_kwh + so_far.end_kwh
            rooms = ((more.high_kwh, room_above), (-more.low_kwh, room_below), (more.high_kwh - more.low_kwh, size))
            ratios += [kwh / max(room, SLACK / 2) for kwh, room in rooms]
        return max(ratios)

    def _capital_cost_per_day(self, energy_kwh: float, power_kw: float) -> float:
        if self.investment:
            return self.investment.capital_cost_per_day(self.investment.price(energy_kwh, power_kw))
        return self.capital_cost_per_kwh_day * energy_kwh + self.capital_cost_per_kw_day * power_kw

    @property
    def fixed_cost_per_day(self) -> float:
        """The capital cost of the parts whose size is fixed."""
        if not self.is_limited:
            return 0.0
        return self._capital_cost_per_day(self.capacity_kwh or 0.0, self.power_kw or 0.0)

    def sized_cost_per_day(self, need: BatteryNeed) -> float:
        """The capital cost of the parts that are not fixed. With no fixed part and no need, nothing is bought."""
        if not self.is_limited and need.energy_kwh <= SLACK:
            return 0.0
        energy_kwh = need.energy_kwh if self.capacity_kwh is None else self.capacity_kwh
        power_kw = need.power_kw if self.power_kw is None else self.power_kw
        return self._capital_cost_per_day(energy_kwh, power_kw) - self.fixed_cost_per_day
