"""The task of a device with a level: a car's battery, a room or a tank."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.devices.device import Device, DeviceUse, InstalledDevice, Task
from agents.devices.physics import jit

CLOSE = 1e-6


class Dynamics(NamedTuple):
    """level[t] = keep * level[t-1] + gain[t] * drawn[t] - drain * fed[t] + drift[t], and never below `floor`.

    It draws 0, or from `min_kw` to `max_kw`, and never so much that the level passes `ceiling`. It feeds the home at
    most `feed_kw`, and not below `feed_floor`. Where `gain` is negative, drawing power lowers the level.
    """

    keep: float
    gain: Array
    drift: Array
    min_kw: Array
    max_kw: Array
    feed_kw: Array
    drain: float = 1.0
    feed_floor: float = 0.0
    floor: float = -inf
    ceiling: float = inf

    def first(self, steps: int) -> "Dynamics":
        return Dynamics(*(part[:steps] if isinstance(part, np.ndarray) else part for part in self))  # type: ignore[arg-type]


@jit
def _after(d: Dynamics, t: int, level: float, power: float) -> float:
    return float(d.keep * level + d.drift[t] + (d.gain[t] * power if power > 0 else d.drain * power))


@jit
def _drawn(d: Dynamics, t: int, level: float, wanted: float, spare: float) -> float:
    """The power nearest below `wanted` that the device can draw."""
    power = min(wanted, d.max_kw[t], spare)
    if d.gain[t] > 0:
        power = min(power, (d.ceiling - _after(d, t, level, 0.0)) / d.gain[t])
    return power if power > 0 and power >= d.min_kw[t] - CLOSE else 0.0


@jit
def toward(d: Dynamics, level: float, aim: Array) -> Array:
    """The schedule that in each step draws what it takes to reach `aim`, and the levels after it, as two rows."""
    level_range = np.empty((2, len(aim)))
    for t in range(len(aim)):
        wanted = (aim[t] - _after(d, t, level, 0.0)) / d.gain[t]
        rest = wanted - d.max_kw[t]
        if wanted < CLOSE / 1000:
            wanted = 0.0
        elif wanted < d.min_kw[t]:
            wanted = d.min_kw[t]
        elif 0 < rest < d.min_kw[t] <= wanted - d.min_kw[t]:
            wanted -= d.min_kw[t]  # so that the rest is not too little to draw
        level_range[0, t] = _drawn(d, t, level, wanted, inf)
        level_range[1, t] = level = max(_after(d, t, level, level_range[0, t]), d.floor)
    return level_range


@jit
def _run(d: Dynamics, level: float, wanted: Array, spare: Array, need: Array) -> Array:
    """Where `spare` or `need` has taken the level off its plan, the next steps that can do so make up for it."""
    level_range, planned = np.empty((2, len(wanted))), level
    for t in range(len(wanted)):
        power = wanted[t]
        if power > 0:
            power = _drawn(d, t, planned, power, inf)
        behind = d.keep * (planned - level) / d.gain[t]
        planned = max(_after(d, t, planned, power), d.floor)
        if power < 0:
            power = -min(-power, need[t], d.feed_kw[t], max(_after(d, t, level, 0.0) - d.feed_floor, 0.0) / d.drain)
        else:
            power = _drawn(d, t, level, power + (behind if abs(behind) > CLOSE else 0.0), spare[t])
        level_range[0, t] = power
        level_range[1, t] = level = max(_after(d, t, level, power), d.floor)
    return level_range


@jit
def _needed(d: Dynamics, lower: Array, upper: Array, first: int) -> float:
    """The least level after step `first` from which full power can keep all later levels at `lower` or above."""
    level = lower[-1]
    for t in range(len(lower) - 1, first, -1):
        level = (min(level, upper[t]) - d.drift[t] - max(d.gain[t], 0.0) * d.max_kw[t]) / d.keep
        level = max(level, lower[t - 1])
    return float(min(level, upper[first]))


@dataclass(frozen=True, eq=False)
class LevelRange(Task):
    """A plan keeps the level, which starts at `level`, from `lower` to `upper` at the end of each step.

    Only in the first `firm_steps` must it keep to `min_kw`; later ones are planned again. One that `is_elastic` may
    miss its bounds, to find how nearly they can be kept. Two are equal if their models have the same rows.
    """

    dynamics: Dynamics
    level: float
    usual_level: Array
    lower: Array
    upper: Array
    feeds: bool = False
    firm_steps: int = 0
    is_elastic: bool = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LevelRange) and self._shape == other._shape

    def __hash__(self) -> int:
        return hash(self._shape)

    @property
    def _shape(self) -> tuple[int, bool, int, bool]:
        return len(self.lower), self.feeds, self.firm_steps, self.is_elastic

    @property
    def least_kw(self) -> Array:
        return -self.dynamics.feed_kw

    @property
    def most_kw(self) -> Array:
        return self.dynamics.max_kw

    @property
    def usual_fits(self) -> bool:
        """Whether the usual schedule is a plan that keeps the bounds."""
        before, d = np.append(self.level, self.usual_level[:-1]), self.dynamics
        unclipped = d.keep * before + d.drift + d.gain * self.usual_kw
        return bool(((self.lower - 1e-9 <= unclipped) & (unclipped <= self.upper + 1e-9)).all())

    def allows(self, power_kw: Array, step_hours: float, tolerance: float) -> bool:
        is_too_low = (power_kw > tolerance) & (power_kw < self.dynamics.min_kw - tolerance)
        is_inside = (power_kw >= self.least_kw - tolerance) & (power_kw <= self.most_kw + tolerance)
        return bool((is_inside & ~is_too_low).all())

    def carry_out(self, power_kw: Array, spare_kw: Array, need_kw: Array) -> DeviceUse:
        return DeviceUse(*_run(self.dynamics, self.level, np.asarray(power_kw, dtype=float), spare_kw, need_kw))

    def missed(self, use: DeviceUse) -> Array:
        """In each step, what the drift could not take because the level was at its floor."""
        assert use.level is not None
        d, before = self.dynamics, np.append(self.level, use.level[:-1])
        moved = np.where(use.power_kw > 0, d.gain, d.drain) * use.power_kw
        return np.asarray(use.level - (d.keep * before + d.drift + moved))

    def imbalances(self, use: DeviceUse) -> Iterator[tuple[str, Array]]:
        assert use.level is not None
        d, missed = self.dynamics, self.missed(use)
        yield "its level does not balance", np.maximum(-missed, np.minimum(missed, use.level - d.floor))
        yield "its level leaves its range", np.maximum(use.level - d.ceiling, d.floor - use.level)
        yield "it serves the home from below its least level", np.minimum(-use.power_kw, d.feed_floor - use.level)


class Reservoir(Device):
    """A device whose task is a `LevelRange`."""

    @abstractmethod
    def level_range(self, installed: InstalledDevice) -> LevelRange:
        """Over all of the days, without what the end of the run asks for."""

    def last_bounds(self, level_range: LevelRange) -> tuple[float, float]:
        """For the run's last level, so that no plan is handed free energy."""
        return self.first_level, inf

    def usual_kw(self, installed: InstalledDevice) -> Array:
        return _level_range(installed).usual_kw

    def tasks(self, installed: InstalledDevice, steps: int) -> tuple[Task, ...]:
        """Its last level must leave the later bounds within reach. One that feeds the home must not run itself down."""
        whole = _level_range(installed)
        lower, upper = whole.lower[:steps].copy(), whole.upper[:steps]
        lower[-1] = _needed(whole.dynamics, whole.lower, whole.upper, steps - 1)
        if whole.feeds and not (installed.ends_run and steps == len(whole.lower)):
            lower[-1] = max(lower[-1], min(whole.level, whole.usual_level[steps - 1]))
        usual = {"usual_kw": whole.usual_kw[:steps], "usual_level": whole.usual_level[:steps]}
        return (replace(whole, dynamics=whole.dynamics.first(steps), lower=lower, upper=upper, **usual),)  # type: ignore[arg-type]


@lru_cache(maxsize=16)
def _level_range(installed: InstalledDevice) -> LevelRange:
    assert isinstance(installed.device, Reservoir)
    level_range = installed.device.level_range(installed)
    if installed.ends_run:
        least, most = installed.device.last_bounds(level_range)
        level_range.lower[-1] = min(max(level_range.lower[-1], least), level_range.upper[-1])
        level_range.upper[-1] = max(min(level_range.upper[-1], most), level_range.lower[-1])
    return level_range
