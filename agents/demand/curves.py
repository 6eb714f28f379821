"""Exact demand for storage: a household's curve, and the community's.

Each plan costs `other_cost + price * rented_kwh`, a line in the price. A household takes the lowest line, so its
least cost is concave and piecewise linear, and what it rents is a falling staircase.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from agents.core.params import Array
from agents.planning.renting import Answer

SAME_KWH = 1e-7
# At a breakpoint a household is indifferent, so a price is posted this far from it, and never within CLEARANCE of
# another one. That also makes near-equal breakpoints count as one.
MARGIN = 5e-6
CLEARANCE = 1e-6


@dataclass(frozen=True, eq=False)
class DemandCurve:
    """Entry i holds from `breakpoints[i - 1]` (or 0) up to `breakpoints[i]`. From the last one on, nothing is rented.

    `avoided_cost` is what the storage takes off the households' bills, before rent and after the `usage_fees`.
    Below `unlimited_below` some household would take any amount, and the entries show only its direction of profit.
    """

    breakpoints: Array
    rented_kwh: Array
    cycled_kwh: Array
    avoided_cost: Array
    unlimited_below: float
    usage_fees: Array

    def at(self, prices: Array) -> tuple[Array, Array]:
        """Rented and cycled energy at each price."""
        index = np.searchsorted(self.breakpoints, prices, side="right")
        return np.append(self.rented_kwh, 0)[index], np.append(self.cycled_kwh, 0)[index]

    def profit(self, prices: Array, cycling_cost_per_kwh: float) -> Array:
        """The aggregator's profit at each price (Kim and Kim, eqs. 19 and 20)."""
        rented, cycled = self.at(prices)
        fees = np.append(self.usage_fees, 0)[np.searchsorted(self.breakpoints, prices, side="right")]
        return np.asarray(prices * rented - cycling_cost_per_kwh * cycled + fees)

    def saving(self, prices: Array) -> Array:
        """What the households gain together at each price, after rent."""
        index = np.searchsorted(self.breakpoints, prices, side="right")
        return np.asarray(np.append(self.avoided_cost, 0)[index] - prices * self.at(prices)[0])

    def clear(self, prices: Array) -> Array:
        """Those of the prices that are well away from every breakpoint, and at which demand is limited."""
        following = np.append(self.breakpoints, inf)[np.searchsorted(self.breakpoints, prices - CLEARANCE)]
        is_limited = prices > self.unlimited_below if self.unlimited_below else prices >= 0
        return prices[(following > prices + CLEARANCE) & is_limited]

    @property
    def tops(self) -> Array:
        """The highest price of each stretch over which the answer stays the same."""
        return self.clear(self.breakpoints - MARGIN)

    def tops_up_to(self, max_price: float) -> Array:
        """The same under a cap, which is the top of the stretch that it falls in."""
        tops = self.tops
        if not (tops > max_price).any():
            return tops
        return np.union1d(tops[tops <= max_price], self.clear(np.array([max_price])))


Known = tuple[
    tuple[float, ...], tuple[Answer, ...], tuple[float, ...], tuple[bool, ...], tuple[tuple[float, Answer], ...]
]
"""A `Trace` as plain data that a question can carry: its prices, answers, crossings, proofs and inexact answers."""


class Trace:
    """What is known of one household's lines (Eisner and Severance). `answers[i]` was optimal at `prices[i]`.

    Ask at the price where two neighbouring lines cross. Either no plan is cheaper there, which proves a breakpoint,
    or the answer is a new line between the two. The prices between two answers are a gap, which is open until its
    breakpoint is `proven`. An answer that is not proven best is set aside as `inexact`.
    """

    def __init__(self, when_free: Answer, when_dear: Answer) -> None:
        self.answers = [when_dear]
        self.prices = [inf]
        self.crossings: list[float] = []
        self.proven: list[bool] = []
        self.inexact = [(0.0, when_free)] if when_free.slack else []
        if when_free.rented_kwh > SAME_KWH and not self.inexact:
            self.answers = [when_free, when_dear]
            self.prices = [0.0, inf]
            self.crossings = [self._crossing(0)]
            self.proven = [False]

    @classmethod
    def of(cls, known: Known) -> "Trace":
        trace = cls.__new__(cls)
        prices, answers, crossings, proven, inexact = known
        trace.prices = list(prices)
        trace.answers = list(answers)
        trace.crossings = list(crossings)
        trace.proven = list(proven)
        trace.inexact = list(inexact)
        return trace

    @property
    def known(self) -> Known:
        return tuple(self.prices), tuple(self.answers), tuple(self.crossings), tuple(self.proven), tuple(self.inexact)

    def rent_in_doubt(self, gap: int) -> float:
        """The rent that is lost at this gap's crossing, which says how much it matters to know the gap better."""
        return self.crossings[gap] * (self.answers[gap].rented_kwh - self.answers[gap + 1].rented_kwh)

    def _crossing(self, gap: int) -> float:
        left, right = self.answers[gap : gap + 2]
        price = (right.other_cost - left.other_cost) / (left.rented_kwh - right.rented_kwh)
        return min(max(price, self.prices[gap]), self.prices[gap + 1])

    @property
    def open_gaps(self) -> list[int]:
        return [gap for gap, proven in enumerate(self.proven) if not proven]

    def learn(self, gap: int, found: Answer) -> None:
        """Take in the answer at a gap's crossing. This renumbers the gaps after it."""
        left, right = self.answers[gap : gap + 2]
        price = self.crossings[gap]
        is_between = right.rented_kwh + SAME_KWH < found.rented_kwh < left.rented_kwh - SAME_KWH
        noise = found.noise + 1e-12 * abs(left.other_cost)
        # The plan without storage may itself have stopped at a limit.
        beats_no_storage = found.rented_kwh <= SAME_KWH and found.other_cost < self.answers[-1].other_cost - 1e5 * noise
        if found.slack or (beats_no_storage and found.noise):
            self.inexact.append((price, found))
            return
        if not (is_between and found.cost_at(price) < min(left.cost_at(price), right.cost_at(price)) - noise):
            self.proven[gap] = True
            return
        self.answers.insert(gap + 1, found)
        self.prices.insert(gap + 1, price)
        self.proven.insert(gap, False)
        self.crossings[gap : gap + 1] = [self._crossing(gap), self._crossing(gap + 1)]

    def curve(self) -> DemandCurve:
        """The lowest of the known lines. It is exact wherever no gap is open."""
        answers = self.answers[:-1]
        return DemandCurve(
            breakpoints=np.array(self.crossings),
            rented_kwh=np.array([answer.rented_kwh for answer in answers]),
            cycled_kwh=np.array([answer.cycled_kwh for answer in answers]),
            avoided_cost=self.answers[-1].other_cost - np.array([answer.other_cost for answer in answers]),
            unlimited_below=max((p for p, a in zip(self.crossings, answers, strict=True) if a.unlimited), default=0.0),
            usage_fees=np.array([answer.usage_fee for answer in answers]),
        )


def total_demand(curves: Sequence[DemandCurve]) -> DemandCurve:
    """The sum of curves, built from the drop at each breakpoint."""

    def joined(parts: list[Array]) -> Array:
        return np.concatenate([np.empty(0), *parts])

    breakpoints, place = np.unique(joined([curve.breakpoints for curve in curves]), return_inverse=True)
    lasts = np.cumsum([len(curve.breakpoints) for curve in curves if len(curve.breakpoints)], dtype=int) - 1

    def total(levels: list[Array]) -> Array:
        level = joined(levels)
        drops = -np.diff(level, append=0)
        drops[lasts] = level[lasts]
        return np.bincount(place, weights=drops, minlength=len(breakpoints))[::-1].cumsum(dtype=np.float64)[::-1]

    return DemandCurve(
        breakpoints=breakpoints,
        rented_kwh=total([curve.rented_kwh for curve in curves]),
        cycled_kwh=total([curve.cycled_kwh for curve in curves]),
        avoided_cost=total([curve.avoided_cost for curve in curves]),
        unlimited_below=max((curve.unlimited_below for curve in curves), default=0.0),
        usage_fees=total([curve.usage_fees for curve in curves]),
    )
