"""Demand charges: a price on the highest import of a day or a month."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import amount, larger
from agents.solving.compiled import Data, parameter
from agents.solving.solver import Solution
from agents.tariffs.month import MonthSoFar, has_peak_of_all_times
from agents.tariffs.tariff import Prices
from agents.tariffs.terms.term import Changes, PricedSteps, Spans, Term, TermRows


def bill_demand_charges(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> tuple[float, float, Changes]:
    """What the day adds to all of them and to the monthly ones, and the month's peaks after it."""
    if not prices.metered:
        return 0.0, 0.0, {}
    tariff = prices.tariff
    cost = monthly_cost = 0.0
    peaks_kw = []
    for charge, counts, reached_kw in zip(
        tariff.all_demand_charges, prices.metered, before.reached_kw(tariff), strict=True
    ):
        length = charge.metered_steps(day.step_minutes)
        sums_kw = np.add.reduceat(import_kw, np.arange(0, day.steps, length))
        peak_kw = amount(sums_kw[counts[: day.steps : length]].max(axis=0, initial=0.0)) / length
        free_kw = larger(reached_kw if charge.period == "month" else 0.0, charge.above_kw)
        added = prices.taxed(charge.price_per_kw) * larger(peak_kw - free_kw, 0.0)
        cost += added
        if charge.period == "month":
            monthly_cost += added
        peaks_kw.append(larger(peak_kw, reached_kw))
    first = {"peak_kw": peaks_kw.pop(0)} if has_peak_of_all_times(tariff) else {}
    return cost, monthly_cost, {**first, "peaks_kw": tuple(peaks_kw)}


@dataclass(frozen=True)
class PeakRows(TermRows):
    """For each charge: the metering intervals of each period, and the number of steps in a whole interval."""

    periods: tuple[tuple[Spans, ...], ...]
    interval_steps: tuple[int, ...]

    def add_to(self, home: pyo.Block, hours: float) -> Any:
        """The mean import of each interval that charge c counts in period p is at most free[c, p] + new_peak[c, p]."""
        pairs = [(c, p) for c, periods in enumerate(self.periods) for p in range(len(periods))]
        home.peak_price = parameter(pairs)
        home.free_kw = parameter(pairs)
        home.begun_kw = parameter(range(len(self.periods)))
        home.new_peak_kw = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        home.peak = pyo.ConstraintList()
        for c, p in pairs:
            for start, stop in self.periods[c][p]:
                total_kw = sum(home.import_kw[t] for t in range(start, stop))
                if start == 0:
                    total_kw += home.begun_kw[c]
                home.peak.add(total_kw / self.interval_steps[c] <= home.new_peak_kw[c, p] + home.free_kw[c, p])
        return sum(home.peak_price[pair] * home.new_peak_kw[pair] for pair in pairs)


@dataclass(frozen=True)
class Peaks:
    """A demand charge over a horizon. Each of `periods` lists its metering intervals as (first step, step after).

    In the first period `reached_kw` is paid for already, and its first interval holds `begun_kw` from earlier steps.
    A plan counts only a share of each period's charge: its entry of `weights`. `spans` has each period's steps, also
    those left out unless it `counts_all`, and no peak up to `above_kw` is charged.
    """

    price_per_kw: float
    interval_steps: int
    periods: tuple[Spans, ...]
    reached_kw: float
    begun_kw: float
    weights: tuple[float, ...]
    spans: Spans = ()
    above_kw: float = 0.0
    counts_all: bool = True

    @property
    def free_kw(self) -> Array:
        """The peak in each period that costs nothing more."""
        free_kw = np.full(len(self.periods), float(self.above_kw))
        free_kw[0] = max(self.reached_kw, self.above_kw)
        return free_kw

    @property
    def weight(self) -> float:
        return self.weights[0]


@dataclass(frozen=True)
class PeakCharges(Term):
    """All demand charges of a horizon."""

    all_peaks: tuple[Peaks, ...]

    def formulated(self, horizon: PricedSteps, scale: float) -> tuple[TermRows, Data]:
        rows = PeakRows(
            periods=tuple(peaks.periods for peaks in self.all_peaks),
            interval_steps=tuple(peaks.interval_steps for peaks in self.all_peaks),
        )
        return rows, {
            "peak_price": self._weights * self._prices * scale,
            "free_kw": np.concatenate([peaks.free_kw for peaks in self.all_peaks]),
            "begun_kw": np.array([peaks.begun_kw for peaks in self.all_peaks]),
        }

    def charges(self, horizon: PricedSteps, solution: Solution) -> list[float]:
        return [float((self._prices * solution["new_peak_kw"]).sum())]

    def adjustment(self, horizon: PricedSteps, solution: Solution) -> float:
        return -float(((1 - self._weights) * self._prices * solution["new_peak_kw"]).sum())

    @property
    def _prices(self) -> Array:
        return np.array([peaks.price_per_kw for peaks in self.all_peaks for _ in peaks.periods])

    @property
    def _weights(self) -> Array:
        return np.array([weight for peaks in self.all_peaks for weight in peaks.weights])
