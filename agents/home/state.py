"""A home's data for the run, and what it carries from day to day."""

from dataclasses import dataclass
from typing import Any

from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.tariffs.month import MonthSoFar


@dataclass(frozen=True, eq=False)
class HomeData:
    """Load and PV for every step of the run, and for as many steps before it as a forecast needs and the data have."""

    load_kw: Array
    pv_kw: Array
    past_load_kw: Array
    past_pv_kw: Array
    device_series: tuple[tuple[Array, ...], ...]
    grid: GridLimits


@dataclass(frozen=True)
class HomeState:
    """All that a home carries from day to day. It keeps a second meter and second `levels` of its devices for its life
    without storage. No levels are the first ones.
    """

    stored_kwh: float = 0.0
    capacity_kwh: float = 0.0
    month: MonthSoFar = MonthSoFar()  # noqa: RUF009
    no_storage_month: MonthSoFar = MonthSoFar()  # noqa: RUF009
    levels: tuple[float, ...] = ()
    no_storage_levels: tuple[float, ...] = ()

    def as_plain(self) -> list[Any]:
        months = (self.month.as_plain(), self.no_storage_month.as_plain())
        return [self.stored_kwh, self.capacity_kwh, *months, self.levels, self.no_storage_levels]

    @classmethod
    def from_plain(cls, values: list[Any]) -> "HomeState":
        month, no_storage_month = map(MonthSoFar.from_plain, values[2:4])
        return cls(values[0], values[1], month, no_storage_month, *map(tuple, values[4:6]))
