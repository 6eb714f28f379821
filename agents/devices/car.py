"""An electric car, and the three ways to say when it is away."""

from itertools import combinations, product
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agents.core.clock import MINUTES_PER_DAY, TimeZone, Window, minute_of
from agents.core.file_series import DateOrder
from agents.core.on_days import WEEKDAYS, OnDays
from agents.core.params import Array, Efficiency, Fraction, Name, NonNegative, Number, Params, Positive, Whole
from agents.devices.device import DeviceUse, InstalledDevice, SeriesSource
from agents.devices.level_range import CLOSE, Dynamics, Flags, LevelRange, Reservoir, Stays, toward


class Trip(OnDays):
    """The car leaves at the window's start on these days. A window that crosses midnight ends on the next day."""

    window: Window
    energy_kwh: NonNegative

    @property
    def minutes(self) -> tuple[int, int]:
        """When it leaves and returns, on the clock of the day on which it leaves."""
        leaves, returns = map(minute_of, self.window)
        return leaves, returns if returns > leaves else returns + MINUTES_PER_DAY


class ChargerLog(Params):
    """A table with a row for each stay at the charger: when the car was plugged in and out, and the energy metered.

    The columns are found by their names unless they are given. `car` picks one of several in `car_column`.
    """

    file: Name
    car: Name | None = None
    car_column: Name | None = None
    plug_in_column: Name | None = None
    plug_out_column: Name | None = None
    energy_column: Name | None = None
    unit: Literal["kWh", "Wh"] | None = None
    timezone: TimeZone | None = None
    date_order: DateOrder | None = None
    shift_weeks: Annotated[Whole, Field(ge=-5200, le=5200)] = 0


class DrawnTrips(Params):
    """Stays at the charger drawn from the seed. `kwh_per_day` is the mean at the meter."""

    kwh_per_day: Positive
    plug_ins_per_week: Annotated[Number, Field(gt=0, le=14)] = 2.8


def _form_of_trips(value: object) -> str:
    if isinstance(value, DrawnTrips) or (isinstance(value, dict) and value.keys() & DrawnTrips.model_fields.keys()):
        return "<kwh_per_day>"
    if isinstance(value, ChargerLog) or (isinstance(value, dict) and "window" not in value):
        return "<file>"
    return "<window>"


Trips = Annotated[
    Annotated[tuple[Trip, ...], Tag("<window>")]
    | Annotated[ChargerLog, Tag("<file>")]
    | Annotated[DrawnTrips, Tag("<kwh_per_day>")],
    Discriminator(_form_of_trips),
]


class Car(Reservoir):
    """`target_soc` is due at each departure. With `max_discharge_kw` it may serve the home down to `min_soc`.

    The charger runs at `min_charge_kw` or more, but may stop within one step of each stay.
    """

    name: Name = "car"
    capacity_kwh: Positive = 50.0
    max_charge_kw: Positive = 7.2
    min_charge_kw: NonNegative = 0.0
    max_discharge_kw: NonNegative = 0.0
    charge_efficiency: Efficiency = 0.9
    discharge_efficiency: Efficiency = 0.9
    initial_soc: Fraction = 0.8
    target_soc: Fraction = 0.8
    min_soc: Fraction = 0.2
    trips: Trips = ()

    level_column: ClassVar[str] = "stored_kwh"
    columns: ClassVar[dict[str, str]] = {
        "car_kwh": "Energy that its cars drew",
        "car_to_home_kwh": "Energy that they gave to the home",
        "car_short_kwh": "The sum of what was short of `target_soc`, or of a larger trip's energy, at each departure",
    }

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_charge_kw > self.max_charge_kw:
            raise ValueError(
                f"min_charge_kw ({self.min_charge_kw:g}) must not exceed max_charge_kw ({self.max_charge_kw:g})"
            )
        trips = list(enumerate(self.trips)) if isinstance(self.trips, tuple) else []
        for number, trip in trips:
            if trip.energy_kwh > self.capacity_kwh:
                raise ValueError(
                    f"trips[{number}] takes {trip.energy_kwh:g} kWh, which is more than capacity_kwh "
                    f"({self.capacity_kwh:g}). Give only the energy that is charged at home"
                )
        for (first, one), (second, other) in combinations(trips, 2):
            if day := _overlap(one, other):
                raise ValueError(f"trips[{first}] and trips[{second}] overlap on {day}. Join them or move one")
        return self

    @property
    def first_level(self) -> float:
        return self.initial_soc * self.capacity_kwh

    def read_series(self, source: SeriesSource) -> tuple[Array, ...]:
        """The share of each step spent at home, the kWh driven, and those due as the step begins."""
        return source.trips(self)

    def level_range(self, installed: InstalledDevice) -> LevelRange:
        at_home, driven_kwh, due_kwh = installed.series
        hours = installed.days[0].step_hours
        steps = len(at_home)
        floor_kwh = self.min_soc * self.capacity_kwh
        feeds = self.max_discharge_kw > 0
        lower = np.append(due_kwh[1:], 0.0)
        feed_kw = np.zeros(steps)
        if feeds:  # in a stay that may begin below min_soc, it serves nothing and need not charge at once
            is_above = _least_levels(installed.level, driven_kwh, due_kwh) >= floor_kwh - CLOSE
            feed_kw = np.where(is_above, self.max_discharge_kw * at_home, 0.0)
            lower = np.where(is_above, np.maximum(lower, floor_kwh), lower)
        dynamics = Dynamics(
            keep=1.0,
            gain=np.full(steps, self.charge_efficiency * hours),
            drift=-driven_kwh,
            min_kw=self.min_charge_kw * at_home,
            max_kw=self.max_charge_kw * at_home,
            feed_kw=feed_kw,
            drain=hours / self.discharge_efficiency,
            feed_floor=floor_kwh,
            floor=0.0,
            ceiling=self.capacity_kwh,
        )
        stays = Stays(_ends_of_stays(at_home), installed.has_stopped) if self.min_charge_kw else None
        usual_kw, levels = toward(dynamics, installed.level, np.full(steps, self.target_soc * self.capacity_kwh), stays)
        upper = np.full(steps, self.capacity_kwh)
        return LevelRange(self.name, usual_kw, dynamics, installed.level, levels, lower, upper, feeds, stays=stays)

    def figures(self, installed: InstalledDevice, use: DeviceUse) -> dict[str, float]:
        assert use.level is not None
        hours = installed.days[0].step_hours
        _, _, due_kwh = installed.series
        short_kwh = due_kwh[: len(use.level)] - np.append(installed.level, use.level[:-1])
        return {
            "car_kwh": float(np.maximum(use.power_kw, 0).sum()) * hours,
            "car_to_home_kwh": float(np.maximum(-use.power_kw, 0).sum()) * hours,
            "car_short_kwh": float(short_kwh[short_kwh > CLOSE].sum()),
        }


def _least_levels(first_kwh: float, driven_kwh: Array, due_kwh: Array) -> Array:
    """The level after each step of a car that left with just what was due, and has not been charged since."""
    last_departure = np.maximum.accumulate(np.where(due_kwh > 0, np.arange(len(due_kwh)), 0))
    total_kwh = np.cumsum(driven_kwh)
    since_kwh = total_kwh - (total_kwh - driven_kwh)[last_departure]
    return np.asarray(np.where(last_departure > 0, due_kwh[last_departure], first_kwh) - since_kwh)


def _ends_of_stays(at_home: Array) -> Flags:
    """The last step of each stay, and those in which the car is away throughout."""
    is_whole = at_home >= 1 - CLOSE
    is_away = at_home <= 0
    leaves_within = ~is_whole & np.append(False, is_whole[:-1])
    return np.asarray(is_away | leaves_within | np.append(is_away[1:], False))


def _overlap(one: Trip, other: Trip) -> str | None:
    """A weekday on which both are under way. Public holidays are checked on the run's own dates."""
    leaves, returns = one.minutes
    for (day, name), days_later in product(enumerate(WEEKDAYS), (-1, 0, 1)):
        other_leaves, other_returns = (minute + days_later * MINUTES_PER_DAY for minute in other.minutes)
        both_go = name in (one.days or WEEKDAYS) and WEEKDAYS[(day + days_later) % 7] in (other.days or WEEKDAYS)
        if both_go and leaves < other_returns and other_leaves < returns:
            return name
    return None
