"""The task of a device with a level: a car's battery, a room or a tank."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.core.jit import jit
from agents.core.params import Array
from agents.devices.device import Device, DeviceUse, InstalledDevice, Task

CLOSE = 1e-6
Flags = NDArray[np.bool_]


class Dynamics(NamedTuple):
    """level[t] = keep * level[t-1] + gain[t] * drawn[t] - drain * fed[t] + drift[t], and never below `floor`.

    It runs at `min_kw` to `max_kw` or not at all, and never draws so much that the level passes `ceiling`. It feeds
    the home at most `feed_kw`, and not below `feed_floor`. Where `gain` is negative, drawing power lowers the level.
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


@dataclass(frozen=True, eq=False)
class Stays:
    """A car's stays at its charger, which may stop within one step of each. That step's mean is then below `min_kw`.

    `ends` marks each step after which a new stay begins. The first stay `has_stopped` if it did so on an earlier day.
    """

    ends: Flags
    has_stopped: bool = False

    @classmethod
    def one(cls, steps: int) -> "Stays":
        return cls(np.zeros(steps, dtype=bool))

    @property
    def numbers(self) -> NDArray[np.int64]:
        """The stay of each step, counted from 0."""
        return np.asarray(self.ends.cumsum() - self.ends)

    def most_stops(self) -> Array:
        """For each step, how many stops a plan may put into its stay.

        It puts none into a stay whose end it does not see, as it cannot know that the car will need no other.
        """
        numbers = self.numbers
        is_closed = numbers < self.ends.sum()
        return np.where(is_closed & ((numbers > 0) | (not self.has_stopped)), 1.0, 0.0)


@jit
def _after(d: Dynamics, t: int, level: float, power: float) -> float:
    return float(d.keep * level + d.drift[t] + (d.gain[t] * power if power > 0 else d.drain * power))


@jit
def _drawn(d: Dynamics, t: int, level: float, wanted: float, spare: float, may_stop: bool) -> float:
    """The power nearest below `wanted` that the device can draw.

    A mean below `min_kw` means that it stops within the step. It does so to finish, and not to give way.
    """
    power = min(wanted, d.max_kw[t])
    if d.gain[t] > 0:
        power = min(power, (d.ceiling - _after(d, t, level, 0.0)) / d.gain[t])
    if may_stop and _is_stop(d, t, power) and spare >= power - CLOSE:
        return min(power, spare)
    power = min(power, spare)
    return power if power > 0 and power >= d.min_kw[t] - CLOSE else 0.0


@jit
def _is_stop(d: Dynamics, t: int, power: float) -> bool:
    return bool(CLOSE < power < d.min_kw[t] - CLOSE)


@jit
def _toward(d: Dynamics, level: float, aim: Array, ends_stay: Flags, has_stopped: bool) -> Array:
    schedule = np.empty((2, len(aim)))
    for t in range(len(aim)):
        wanted = (aim[t] - _after(d, t, level, 0.0)) / d.gain[t]
        rest = wanted - d.max_kw[t]
        if wanted < CLOSE / 1000:
            wanted = 0.0
        elif wanted < d.min_kw[t] and has_stopped:
            wanted = d.min_kw[t]
        elif 0 < rest < d.min_kw[t] <= wanted - d.min_kw[t]:
            wanted -= d.min_kw[t]  # so that the rest fills a step
        power = _drawn(d, t, level, wanted, inf, not has_stopped)
        has_stopped = (has_stopped or _is_stop(d, t, power)) and not ends_stay[t]
        level = max(_after(d, t, level, power), d.floor)
        schedule[0, t] = power
        schedule[1, t] = level
    return schedule


def toward(dynamics: Dynamics, level: float, aim: Array, stays: Stays | None = None) -> Array:
    """The schedule that in each step draws what it takes to reach `aim`, and the levels after it, as two rows."""
    stays = stays or Stays.one(len(aim))
    return _toward(dynamics, level, aim, stays.ends, stays.has_stopped)


@jit
def _run(
    d: Dynamics, level: float, wanted: Array, spare: Array, need: Array, ends_stay: Flags, has_stopped: bool
) -> tuple[Array, bool]:
    """The power and the level as two rows, and whether the last stay has had its stop.

    Where `spare` or `need` has taken the level off its plan, the next steps that can do so make up for it.
    """
    plans_later_stop = np.zeros(len(wanted), np.bool_)
    for t in range(len(wanted) - 2, -1, -1):
        plans_later_stop[t] = not ends_stay[t] and (plans_later_stop[t + 1] or _is_stop(d, t + 1, wanted[t + 1]))
    schedule = np.empty((2, len(wanted)))
    planned = level
    for t in range(len(wanted)):
        power = wanted[t]
        if power > 0:
            power = _drawn(d, t, planned, power, inf, True)
        behind = d.keep * (planned - level) / d.gain[t]
        planned = max(_after(d, t, planned, power), d.floor)
        if power < 0:
            power = -min(-power, need[t], d.feed_kw[t], max(_after(d, t, level, 0.0) - d.feed_floor, 0.0) / d.drain)
        else:
            if abs(behind) > CLOSE:
                power += behind
            power = _drawn(d, t, level, power, spare[t], not (has_stopped or plans_later_stop[t]))
        has_stopped = (has_stopped or _is_stop(d, t, power)) and not ends_stay[t]
        level = max(_after(d, t, level, power), d.floor)
        schedule[0, t] = power
        schedule[1, t] = level
    return schedule, has_stopped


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

    Only a device with a least power has `stays`. It must keep to that power in the first `firm_steps`; later ones are
    planned again. One that `is_elastic` may miss its bounds, to find how nearly they can be kept. Two are equal if
    their models have the same rows.
    """

    dynamics: Dynamics
    level: float
    usual_level: Array
    lower: Array
    upper: Array
    feeds: bool = False
    firm_steps: int = 0
    is_elastic: bool = False
    stays: Stays | None = None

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
        if self.stays and (self._stops(self.usual_kw, CLOSE) > self.stays.most_stops())[: self.firm_steps].any():
            return False
        dynamics = self.dynamics
        before = np.append(self.level, self.usual_level[:-1])
        unclipped = dynamics.keep * before + dynamics.drift + dynamics.gain * self.usual_kw
        return bool(((self.lower - 1e-9 <= unclipped) & (unclipped <= self.upper + 1e-9)).all())

    def _stops(self, power_kw: Array, tolerance: float) -> Flags:
        return (power_kw > tolerance) & (power_kw < self.dynamics.min_kw - tolerance)

    def allows(self, power_kw: Array, step_hours: float, tolerance: float) -> bool:
        if self.stays:
            stops_by_stay = np.bincount(self.stays.numbers, self._stops(power_kw, tolerance))
            stops_by_stay[0] += self.stays.has_stopped
            if stops_by_stay.max() > 1:
                return False
        return bool(((power_kw >= self.least_kw - tolerance) & (power_kw <= self.most_kw + tolerance)).all())

    def carry_out(self, power_kw: Array, spare_kw: Array, need_kw: Array) -> DeviceUse:
        stays = self.stays or Stays.one(len(power_kw))
        wanted_kw = np.asarray(power_kw, dtype=float)
        (drawn_kw, levels), has_stopped = _run(
            self.dynamics, self.level, wanted_kw, spare_kw, need_kw, stays.ends, stays.has_stopped
        )
        return DeviceUse(drawn_kw, levels, bool(has_stopped))

    def missed(self, use: DeviceUse) -> Array:
        """In each step, what the drift could not take because the level was at its floor."""
        assert use.level is not None
        d = self.dynamics
        before = np.append(self.level, use.level[:-1])
        moved = np.where(use.power_kw > 0, d.gain, d.drain) * use.power_kw
        return np.asarray(use.level - (d.keep * before + d.drift + moved))

    def imbalances(self, use: DeviceUse) -> Iterator[tuple[str, Array]]:
        assert use.level is not None
        d = self.dynamics
        missed = self.missed(use)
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
        is_to_the_end = installed.ends_run and steps == len(whole.lower)
        lower = whole.lower[:steps].copy()
        lower[-1] = _needed(whole.dynamics, whole.lower, whole.upper, steps - 1)
        if whole.feeds and not is_to_the_end:
            lower[-1] = max(lower[-1], min(whole.level, whole.usual_level[steps - 1]))
        task = replace(
            whole,
            dynamics=whole.dynamics.first(steps),
            lower=lower,
            upper=whole.upper[:steps],
            usual_kw=whole.usual_kw[:steps],
            usual_level=whole.usual_level[:steps],
        )
        if whole.stays is None:
            return (task,)
        stays = replace(whole.stays, ends=whole.stays.ends[:steps])
        firm_steps = _up_to_departure(stays, sum(day.steps for day in installed.days[: installed.firm_days]))
        return (replace(task, stays=stays, firm_steps=firm_steps),)


def _up_to_departure(stays: Stays, steps: int) -> int:
    """These steps, and the rest of a stay that goes on. If it has its stop in them, the rest must do without."""
    return steps + int(stays.ends[steps - 1 :].argmax()) if steps else 0


@lru_cache(maxsize=16)
def _level_range(installed: InstalledDevice) -> LevelRange:
    assert isinstance(installed.device, Reservoir)
    level_range = installed.device.level_range(installed)
    if installed.ends_run:
        least, most = installed.device.last_bounds(level_range)
        level_range.lower[-1] = min(max(level_range.lower[-1], least), level_range.upper[-1])
        level_range.upper[-1] = max(min(level_range.upper[-1], most), level_range.lower[-1])
        if level_range.stays:
            level_range.stays.ends[-1] = True
    return level_range
