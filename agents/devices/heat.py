"""A heat pump with its room, and a hot-water tank."""

from abc import abstractmethod
from math import exp, inf
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from agents.core.jit import jit
from agents.core.params import Array, Fraction, Name, NonNegative, Number, Positive
from agents.core.series import Series
from agents.devices.device import DeviceUse, InstalledDevice, SeriesSource
from agents.devices.level_range import CLOSE, Dynamics, Flags, LevelRange, Reservoir, toward

RoomTemperature = Annotated[Number, Field(ge=-20, le=45)]
WaterTemperature = Annotated[Number, Field(ge=20, le=90)]


def air_source_cop(outdoor_c: Array, water_c: Array | float) -> Array:
    """That of When2Heat (Ruhnau et al. 2019), with its correction for field conditions and its least lift."""
    lift = np.maximum(water_c - outdoor_c, 15)
    return np.asarray(0.85 * (6.08 - 0.0941 * lift + 0.000464 * lift**2))


class _Heater(Reservoir):
    cop: Series | None = None
    water_c: WaterTemperature | None = None

    @model_validator(mode="after")
    def _has_one_cop(self) -> Self:
        if self.cop is not None and self.water_c is not None:
            raise ValueError("water_c only sets the default cop, so it does nothing beside cop. Keep one")
        return self

    @abstractmethod
    def default_cop(self, outdoor_c: Array) -> Array: ...

    def _read_cop(self, source: SeriesSource) -> Array:
        return self.default_cop(source.outdoor_c()) if self.cop is None else source.cop(self.cop, "cop")


class HeatPump(_Heater):
    """It keeps one room inside `comfort_c`. `max_kw` is electric, and `cop` by default follows the weather.

    It cools only with a `cooling_cop`. The room starts at `initial_c`, by default the band's lower edge.
    """

    name: Name = "heat_pump"
    heat_loss_kw_per_k: Positive = 0.2
    heat_capacity_kwh_per_k: Positive = 6.4
    gains_kw: NonNegative = 0.5
    max_kw: Positive = 3.0
    cooling_cop: Positive | None = None
    comfort_c: tuple[RoomTemperature, RoomTemperature] = (20.0, 23.0)
    initial_c: RoomTemperature | None = None

    level_column: ClassVar[str] = "room_c"
    columns: ClassVar[dict[str, str]] = {
        "heat_pump_kwh": "Electricity for heating and cooling the room",
        "discomfort_kh": "Kelvin outside the comfort band, times hours",
    }

    @model_validator(mode="after")
    def _band_is_upright(self) -> Self:
        low, high = self.comfort_c
        if low > high:
            raise ValueError(
                f"comfort_c goes from {low:g} down to {high:g}. Write the lower edge first: [{high:g}, {low:g}]"
            )
        return self

    @property
    def first_level(self) -> float:
        return self.comfort_c[0] if self.initial_c is None else self.initial_c

    def default_cop(self, outdoor_c: Array) -> Array:
        return air_source_cop(outdoor_c, 40 - outdoor_c if self.water_c is None else self.water_c)

    def read_series(self, source: SeriesSource) -> tuple[Array, ...]:
        cop = self._read_cop(source)
        return source.outdoor_c(), cop

    def series_for_one_plan(self, installed: InstalledDevice) -> tuple[Array, ...]:
        """A third series marks the steps that cool. Otherwise each day chooses them from its own first temperature."""
        return (*installed.series, np.where(self.level_range(installed).dynamics.gain < 0, 1.0, 0.0))

    def level_range(self, installed: InstalledDevice) -> LevelRange:
        """room[t] = keep * room[t-1] + (1 - keep) * (outdoor[t] + (cop * p[t] + gains) / heat_loss)"""
        outdoor_c, cop, *settled = installed.series
        low, high = self.comfort_c
        loss = self.heat_loss_kw_per_k
        steps = len(cop)
        keep = max(exp(-installed.days[0].step_hours * loss / self.heat_capacity_kwh_per_k), 1e-6)
        drift = (1 - keep) * (outdoor_c + self.gains_kw / loss)
        gain = (1 - keep) * cop / loss
        cools = np.zeros(steps, dtype=bool)
        if self.cooling_cop:
            cooling = (1 - keep) * self.cooling_cop / loss
            if settled:
                cools = settled[0] > 0
            else:
                cools = _cools(keep, drift, gain * self.max_kw, cooling * self.max_kw, installed.level, low, high)
            gain = np.where(cools, -cooling, gain)
        dynamics = Dynamics(
            keep, gain, drift, min_kw=np.zeros(steps), max_kw=np.full(steps, self.max_kw), feed_kw=np.zeros(steps)
        )
        usual_kw, room_c = toward(dynamics, installed.level, np.where(cools, high, low))
        # Without cooling, a room that the sun warms is no fault.
        upper = np.full(steps, high) if self.cooling_cop else np.maximum(room_c, high)
        return LevelRange(self.name, usual_kw, dynamics, installed.level, room_c, np.full(steps, low), upper)

    def kwh_per_level(self, series: tuple[Array, ...]) -> float:
        """What it takes to warm the room by one kelvin, at the run's mean COP."""
        _, cop = series
        return self.heat_capacity_kwh_per_k / float(cop.mean())

    def last_bounds(self, level_range: LevelRange) -> tuple[float, float]:
        """It counts as heated or cooled if, left alone, the room would in the end leave the band on that side."""
        dynamics = level_range.dynamics
        low, high = self.comfort_c
        left_alone_c = float(dynamics.drift.mean()) / (1 - dynamics.keep)
        runs = level_range.usual_kw > 0
        if left_alone_c < low or (left_alone_c <= high and (runs & (dynamics.gain > 0)).any()):
            return min(self.first_level, high), inf
        is_cooled = self.cooling_cop and (left_alone_c > high or runs.any())
        return -inf, self.first_level if is_cooled else inf

    def figures(self, installed: InstalledDevice, use: DeviceUse) -> dict[str, float]:
        assert use.level is not None
        low, high = self.comfort_c
        hours = installed.days[0].step_hours
        outside_k = np.maximum(low - use.level, use.level - (high if self.cooling_cop else inf))
        return {
            "heat_pump_kwh": float(use.power_kw.sum()) * hours,
            "discomfort_kh": float(outside_k[outside_k > CLOSE].sum()) * hours,
        }


@jit
def _cools(keep: float, drift: Array, most_up: Array, most_down: float, room: float, low: float, high: float) -> Flags:
    """A step can either heat or cool. It is set to what a thermostat would do then, or else would do next."""
    cools = np.empty(len(drift), np.bool_)
    known = 0
    for t in range(len(drift)):
        room = keep * room + drift[t]
        if not low - 1e-9 <= room <= high + 1e-9:
            cools[known : t + 1] = room > high
            known = t + 1
            room = max(room - most_down, high) if room > high else min(room + most_up[t], low)
    cools[known:] = drift.mean() / (1 - keep) > (low + high) / 2
    return cools


class HotWater(_Heater):
    """A tank of `capacity_kwh` of heat, from which `draw_kw` and `loss_kw` are taken. `max_kw` is electric.

    By default `cop` is that of a heat pump which heats the water to 50 °C. An immersion heater has `cop: 1`.
    """

    name: Name = "hot_water"
    capacity_kwh: Positive = 6.0
    max_kw: Positive = 2.0
    loss_kw: NonNegative = 0.05
    initial_soc: Fraction = 0.5
    draw_kw: Series

    level_column: ClassVar[str] = "stored_kwh"
    columns: ClassVar[dict[str, str]] = {
        "hot_water_kwh": "Electricity for the tank",
        "hot_water_short_kwh": "Heat that was drawn and that the tank did not have",
    }

    @property
    def first_level(self) -> float:
        return self.initial_soc * self.capacity_kwh

    def default_cop(self, outdoor_c: Array) -> Array:
        return air_source_cop(outdoor_c, 50.0 if self.water_c is None else self.water_c)

    def read_series(self, source: SeriesSource) -> tuple[Array, ...]:
        cop = self._read_cop(source)
        return source.power_kw(self.draw_kw, "draw_kw"), cop

    def level_range(self, installed: InstalledDevice) -> LevelRange:
        draw_kw, cop = installed.series
        hours = installed.days[0].step_hours
        steps = len(cop)
        dynamics = Dynamics(
            keep=1.0,
            gain=cop * hours,
            drift=-(draw_kw + self.loss_kw) * hours,
            min_kw=np.zeros(steps),
            max_kw=np.full(steps, self.max_kw),
            feed_kw=np.zeros(steps),
            floor=0.0,
            ceiling=self.capacity_kwh,
        )
        full_kwh = np.full(steps, self.capacity_kwh)
        usual_kw, levels = toward(dynamics, installed.level, full_kwh)
        return LevelRange(self.name, usual_kw, dynamics, installed.level, levels, np.zeros(steps), full_kwh)

    def kwh_per_level(self, series: tuple[Array, ...]) -> float:
        """What one kWh of heat takes, at the run's mean COP."""
        _, cop = series
        return 1 / float(cop.mean())

    def figures(self, installed: InstalledDevice, use: DeviceUse) -> dict[str, float]:
        """An empty tank loses nothing, so no more is short than was drawn."""
        assert isinstance(installed.today, LevelRange)
        hours = installed.days[0].step_hours
        short_kwh = np.minimum(installed.today.missed(use), installed.series[0][: len(use.power_kw)] * hours)
        return {
            "hot_water_kwh": float(use.power_kw.sum()) * hours,
            "hot_water_short_kwh": float(short_kwh[short_kwh > CLOSE].sum()),
        }
