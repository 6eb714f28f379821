"""Household loads that are as spiky as real ones, and whose mean over many homes is the standard profile.

A day's energy is the profile's, times a factor that carries over from the days before. Part of it is a steady draw.
The rest comes in bursts of constant power, at times drawn from what the profile has above the steady draw.
The constants were tuned roughly against the Ausgrid homes; `benchmarks/population.py` makes the comparison.
"""

import datetime as dt

import numpy as np
import pandas as pd
from demandlib.bdew import H25
from numpy.typing import NDArray

from agents.core.clock import MINUTES_PER_DAY
from agents.core.params import Array
from market_sim.config.chance import uniform
from market_sim.data.axis import TimeAxis

# Each kind of burst: how many in a day, then the ranges of kW and of minutes, before scaling to the day's energy.
_KINDS = (
    (8, (0.05, 0.4), (40, 200)),  # lights, screens, cooling
    (5, (0.8, 2.5), (3, 15)),  # kettle, microwave
    (3, (0.8, 2.4), (20, 100)),  # cooking, washing, hot water
)
_KW, _MINUTES = (np.log([kind[at] for kind in _KINDS for _ in range(kind[0])]) for at in (1, 2))
_BURSTS = len(_KW)
_STRETCH = 0.75  # a day of more energy has longer bursts far more than stronger ones
_LONGEST_MINUTES = 480
_MEMORY = (0.8, 0.4, 0.4, 0.2)  # the weight of today and each day before in a day's factor; the squares add up to 1
_QUARTERS = 96
_QUANTILES = 512
_HALF_YEAR = dt.timedelta(weeks=26)


class LoadModel:
    """The standard profile on the days of one run, ready to make any number of homes."""

    def __init__(self, axis: TimeAxis, southern: bool) -> None:
        self._axis = axis
        first = axis.days[0].date + (_HALF_YEAR if southern else dt.timedelta())
        quarters = pd.date_range(first, periods=len(axis.days) * _QUARTERS, freq="15min")
        profile = H25(quarters).to_numpy().reshape(-1, _QUARTERS) / 1e6  # kW for each kWh a year
        self._day_kwh = profile.sum(axis=1) / 4
        self._steady_kw = 0.6 * profile.min(axis=1)
        above = np.pad((profile - self._steady_kw[:, None]).cumsum(axis=1), ((0, 0), (1, 0)))
        levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        minutes = np.arange(_QUARTERS + 1) * 15
        self._likely_minutes = np.array([np.interp(levels, day / day[-1], minutes) for day in above])
        self._is_plain = np.array([np.array_equal(day.clock, np.arange(MINUTES_PER_DAY)) for day in axis.days])
        self._in_plain_day = np.repeat(self._is_plain, [day.steps for day in axis.days])

    def load_kw(self, annual_kwh: float, seed: int, name: str) -> Array:
        """One home's mean power in each step. Every date has its own place in the home's stream of numbers."""
        axis = self._axis
        steady, fickle, strength, habit = uniform(seed, f"habits {name}", 4)
        width = 3 * _BURSTS + 2
        before = len(_MEMORY) - 1
        skip = (axis.days[0].date.toordinal() - before) * width
        numbers = uniform(seed, f"days {name}", (len(axis.days) + before) * width, skip).reshape(-1, width)

        normal = np.sqrt(-2 * np.log1p(-numbers[:, -1])) * np.cos(2 * np.pi * numbers[:, -2])
        level = sum(weight * normal[before - ago : len(normal) - ago] for ago, weight in enumerate(_MEMORY))
        spread = 0.15 + 0.3 * fickle
        scale = annual_kwh * np.exp(spread * level - spread**2 / 2)
        steady_kw = scale * self._steady_kw * (0.6 + 0.8 * steady)
        burst_kwh = scale * self._day_kwh - 24 * steady_kw

        when, how_strong, how_long = np.split(numbers[before:, :-2], 3, axis=1)
        kw = _log_uniform(_KW, how_strong) * (0.6 + 0.7 * strength)
        minutes = _log_uniform(_MINUTES, how_long)
        minutes = np.minimum(minutes * _shortfall(burst_kwh, kw, minutes) ** _STRETCH, _LONGEST_MINUTES)
        kw *= _shortfall(burst_kwh, kw, minutes)
        middles = np.take_along_axis(self._likely_minutes, (when * _QUANTILES).astype(np.intp), axis=1)
        starts = (middles + 90 * (habit - 0.5) - minutes / 2) % MINUTES_PER_DAY

        def on_clock(days: slice | NDArray[np.bool_], step_minutes: int) -> Array:
            means: Array = _step_means(starts[days], minutes[days], kw[days], step_minutes) + steady_kw[days, None]
            return means.ravel()

        load_kw = np.empty(len(axis.times))
        if self._is_plain.any():
            load_kw[self._in_plain_day] = on_clock(self._is_plain, axis.step_minutes)
        for index in np.flatnonzero(~self._is_plain):
            day = axis.days[index]
            load_kw[day.span] = day.onto_steps(on_clock(slice(index, index + 1), 1)[day.clock])
        return load_kw


def _log_uniform(log_ranges: Array, numbers: Array) -> Array:
    return np.exp(log_ranges[:, 0] + (log_ranges[:, 1] - log_ranges[:, 0]) * numbers)


def _shortfall(wanted_kwh: Array, kw: Array, minutes: Array) -> Array:
    """The factor by which each day's bursts fall short of their energy, as a column."""
    factor: Array = wanted_kwh[:, None] * 60 / (kw * minutes).sum(axis=1, keepdims=True)
    return factor


def _step_means(starts: Array, minutes: Array, kw: Array, step_minutes: int) -> Array:
    """The summed power of bursts in each step, with a row for each day. A burst wraps at midnight."""
    days = len(starts)
    steps = MINUTES_PER_DAY // step_minutes
    width = steps + 2
    ends = starts + minutes
    wraps = ends >= MINUTES_PER_DAY
    edges = np.hstack([starts, ends - MINUTES_PER_DAY * wraps]) / step_minutes
    jumps_kw = np.hstack([kw, -kw])
    whole = edges.astype(np.intp)
    late_kw = jumps_kw * (edges - whole)  # the part of a jump that shows only in the next step's mean
    cells = (whole + width * np.arange(days)[:, None]).ravel()
    changes = np.bincount(cells, (jumps_kw - late_kw).ravel(), days * width)
    changes += np.bincount(cells + 1, late_kw.ravel(), days * width)
    means: Array = changes.reshape(days, width)[:, :steps].cumsum(axis=1) + (kw * wraps).sum(axis=1, keepdims=True)
    return means
