"""The four kinds of appliance (Kim and Kim, eqs. 6 to 12), each reduced to its `Placements` on a day."""

import datetime as dt
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from agents.core.clock import MINUTES_PER_DAY, ClockTime, Day, Window, minute_of
from agents.core.errors import InfeasibleError
from agents.core.on_days import OnDays
from agents.core.params import Array, NonNegative, Params, Positive, Whole
from agents.devices.device import Device, InstalledDevice, Task

Minutes = Annotated[Whole, Field(ge=1, le=MINUTES_PER_DAY)]
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Placements(Task):
    """Each row of `min_kw` and `max_kw` is one allowed placement, with a column for each step.

    A schedule stays between the bounds of one row and uses exactly `energy_kwh`. One that `is_tentative` is only
    looked ahead to, so a plan may spread it over several placements.
    """

    min_kw: Array
    max_kw: Array
    energy_kwh: float
    is_tentative: bool = False

    @property
    def least_kw(self) -> Array:
        return np.asarray(self.min_kw.min(axis=0))

    @property
    def most_kw(self) -> Array:
        return np.asarray(self.max_kw.max(axis=0))

    def allows(self, power_kw: Array, step_hours: float, tolerance: float) -> bool:
        within = (power_kw >= self.min_kw - tolerance) & (power_kw <= self.max_kw + tolerance)
        return bool(within.all(axis=1).any() and abs(power_kw.sum() * step_hours - self.energy_kwh) <= tolerance)


class _Appliance(Device, OnDays):
    def task(self, day: Day) -> Placements:
        """Equal appliances on days with the same clock get the very same task, and so share their compiled models."""
        return _placements(self, day.step_minutes, day.clock.tobytes(), self.applies_on(day.date))

    def tasks(self, installed: InstalledDevice, steps: int) -> tuple[Task, ...]:
        """One for each day that ends within the steps. A further part of a day gets its usual schedule."""
        first = installed.days[0].span.start
        tasks = []
        for day in installed.days:
            if day.span.start - first < steps:
                tasks.append(_padded(self.task(day), day.span.start - first, steps))
        return tuple(tasks)

    def usual_kw(self, installed: InstalledDevice) -> Array:
        return np.concatenate([self.task(day).usual_kw for day in installed.days])

    @abstractmethod
    def placements(self, day: Day) -> Placements: ...


def _fixed(name: str, power_kw: Array, step_hours: float) -> Placements:
    return Placements(name, power_kw, power_kw[None], power_kw[None], float(power_kw.sum()) * step_hours)


@lru_cache(maxsize=32768)
def _placements(appliance: _Appliance, step_minutes: int, clock: bytes, runs: bool) -> Placements:
    day = Day(dt.date.min, step_minutes, np.frombuffer(clock, dtype=np.int16), slice(0))
    return appliance.placements(day) if runs else _fixed(appliance.name, np.zeros(day.steps), 0.0)


@lru_cache(maxsize=32768)
def _padded(task: Placements, before: int, steps: int) -> Placements:
    edges = (before, steps - before - len(task.usual_kw))
    if not any(edges):
        return task
    if edges[1] < 0:
        return _fixed(task.name, np.pad(task.usual_kw, (before, 0))[:steps], 0.0)
    min_kw, max_kw = (np.pad(kw, ((0, 0), edges)) for kw in (task.min_kw, task.max_kw))
    return Placements(task.name, np.pad(task.usual_kw, edges), min_kw, max_kw, task.energy_kwh, before > 0)


class FixedAppliance(_Appliance):
    """Draws `power_kw` whenever the local clock is in the window."""

    kind: Literal["fixed"]
    power_kw: NonNegative
    window: Window | None = None

    def placements(self, day: Day) -> Placements:
        return _fixed(self.name, self.power_kw * day.onto_steps(day.inside(self.window)), day.step_hours)


class _Shiftable(_Appliance):
    window: Window | None = None
    usual_start: ClockTime | None = None

    @model_validator(mode="after")
    def _usual_start_is_in_window(self) -> Self:
        if self.window and self.usual_start:
            start, end = map(minute_of, self.window)
            length = (end - start) % MINUTES_PER_DAY or MINUTES_PER_DAY
            if (minute_of(self.usual_start) - start) % MINUTES_PER_DAY >= length:
                raise ValueError(f"usual_start {self.usual_start} lies outside the window {self._window_text}")
        return self

    @property
    def _window_text(self) -> str:
        return " to ".join(self.window or ("00:00", "24:00"))

    def _usual_minute(self, day: Day) -> int:
        """How many minutes of the day have passed when the clock first reaches the usual start."""
        usual = minute_of(self.usual_start or (self.window[0] if self.window else "00:00"))
        return int(np.argmax(day.clock >= usual))

    def _starts(self, day: Day, by_minute: Array) -> tuple[Array, int]:
        """A run's step averages for each start that keeps it in the window, and the row nearest the usual start."""
        inside = day.inside(self.window)
        length = len(day.clock)
        wraps = self.window is None or self.window[0] > self.window[1]
        starts = np.arange(0, length, day.step_minutes)
        covered = starts[:, None] + np.arange(len(by_minute))
        fits = inside[covered % length].all(axis=1) & (wraps | (covered[:, -1] < length))
        if len(by_minute) > length or not fits.any():
            raise InfeasibleError(
                f"appliance {self.name!r} runs for {len(by_minute)} minutes, but no start on a "
                f"{day.step_minutes}-minute step keeps it inside {self._window_text} ({inside.sum()} minutes). "
                "Widen the window or shorten the run."
            )
        first = day.onto_steps(np.pad(by_minute, (0, length - len(by_minute))))
        after_usual = (starts[fits] - self._usual_minute(day)) % length
        distance = np.minimum(after_usual, length - after_usual) if self.usual_start else after_usual
        return np.array([np.roll(first, step) for step in np.flatnonzero(fits)]), int(np.argmin(distance))


class _PowerRange(_Shiftable):
    energy_kwh: NonNegative
    min_kw: NonNegative = 0.0
    max_kw: Positive

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) must not exceed max_kw ({self.max_kw:g})")
        return self

    def _check_energy(self, hours: float) -> None:
        needs = f"appliance {self.name!r} needs {self.energy_kwh:g} kWh, but {hours:g} h at"
        if (short := self.energy_kwh - self.max_kw * hours) > ROUNDING:
            raise InfeasibleError(
                f"{needs} {self.max_kw:g} kW leave a shortfall of {short:.6g} kWh. Give it more time or raise max_kw."
            )
        if (excess := self.min_kw * hours - self.energy_kwh) > ROUNDING:
            raise InfeasibleError(
                f"{needs} {self.min_kw:g} kW use {excess:.6g} kWh more. Give it less time or lower min_kw."
            )


class PowerShiftable(_PowerRange):
    """Draws between `min_kw` and `max_kw` throughout its window. Unplanned, it runs flat out until it is done."""

    kind: Literal["power_shiftable"]

    def placements(self, day: Day) -> Placements:
        inside = day.inside(self.window)
        hours = float(inside.sum()) / 60
        self._check_energy(hours)
        start = self._usual_minute(day)
        room_kwh = np.roll(inside, -start) * (self.max_kw - self.min_kw) / 60
        used_kwh = np.minimum(room_kwh.cumsum(), max(self.energy_kwh - self.min_kw * hours, 0))
        share = day.onto_steps(inside)
        usual = self.min_kw * share + day.onto_steps(np.roll(np.diff(used_kwh, prepend=0) * 60, start))
        return Placements(self.name, usual, self.min_kw * share[None], self.max_kw * share[None], self.energy_kwh)


class Phase(Params):
    minutes: Minutes
    power_kw: NonNegative


class TimeShiftable(_Shiftable):
    """Runs a fixed cycle once, without a break."""

    kind: Literal["time_shiftable"]
    cycle: Annotated[tuple[Phase, ...], Field(min_length=1)]

    def placements(self, day: Day) -> Placements:
        by_minute = np.concatenate([np.full(phase.minutes, phase.power_kw) for phase in self.cycle])
        power, usual = self._starts(day, by_minute)
        return Placements(self.name, power[usual], power, power, float(by_minute.sum()) / 60)


class TimeAndPowerShiftable(_PowerRange):
    """Runs once for `minutes`, between `min_kw` and `max_kw`. Unplanned, it draws an even power."""

    kind: Literal["time_and_power_shiftable"]
    minutes: Minutes

    def placements(self, day: Day) -> Placements:
        hours = self.minutes / 60
        self._check_energy(hours)
        share, usual = self._starts(day, np.ones(self.minutes))
        even_kw = self.energy_kwh / hours
        return Placements(self.name, even_kw * share[usual], self.min_kw * share, self.max_kw * share, self.energy_kwh)


Appliance = Annotated[
    FixedAppliance | PowerShiftable | TimeShiftable | TimeAndPowerShiftable, Field(discriminator="kind")
]
