"""Exact demand for storage: a household's curve, and the community's.

Each plan costs `other_cost + price * rented_kwh`, a line in the price. A household takes the lowest line, so its
least cost is concave and piecewise linear, and what it rents is a falling staircase.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from agents.params import Array

UNLIMITED_ADVICE = (
    "it would rent without limit, because it gains on every kWh that it buys, stores and sells or loses. Set "
    "grid.import_limit_kw and grid.export_limit_kw, or set aggregator.storage.grid_charging to false."
)


@dataclass(frozen=True)
class Answer:
    """A household's reply to a price. `unlimited` means that it would take any amount."""

    rented_kwh: float
    cycled_kwh: float
    other_cost: float
    unlimited: bool = False

    def cost_at(self, price: float) -> float:
        return self.other_cost + price * self.rented_kwh


@dataclass(frozen=True, eq=False)
class DemandCurve:
    """Entry i holds from `breakpoints[i - 1]` (or 0) up to `breakpoints[i]`. From the last one on, nothing is rented.

    Below `unlimited_below` some household would take any amount, and the entries show only its direction of profit.
    """

    breakpoints: Array
    rented_kwh: Array
    cycled_kwh: Array
    unlimited_below: float = 0.0

    def at(self, prices: Array) -> tuple[Array, Array]:
        """Rented and cycled energy at each price."""
        index = np.searchsorted(self.breakpoints, prices, side="right")
        return np.append(self.rented_kwh, 0)[index], np.append(self.cycled_kwh, 0)[index]

    def profit(self, prices: Array, cycling_cost_per_kwh: float) -> Array:
        """The aggregator's profit at each price (Kim and Kim, eqs. 19 and 20)."""
        rented, cycled = self.at(prices)
        return prices * rented - cycling_cost_per_kwh * cycled


def trace_demand(
    ask: Callable[[float], Answer], when_free: Answer, when_dear: Answer, money_unit: float
) -> DemandCurve:
    """Find every breakpoint (Eisner and Severance).

    Ask at the price where two known lines cross. Either no plan is cheaper there, which makes it a breakpoint, or
    the answer is a new line between the two.
    """
    breakpoints: list[float] = []
    answers: list[Answer] = []
    left, pending = when_free, [when_dear]
    while pending:
        right = pending[-1]
        drop_kwh = left.rented_kwh - right.rented_kwh
        if drop_kwh > 1e-7:
            price = max((right.other_cost - left.other_cost) / drop_kwh, breakpoints[-1] if breakpoints else 0.0)
            found = ask(price)
            noise = 1e-9 * money_unit + 1e-12 * abs(left.other_cost)
            is_between = right.rented_kwh < found.rented_kwh < left.rented_kwh
            if is_between and found.cost_at(price) < min(left.cost_at(price), right.cost_at(price)) - noise:
                pending.append(found)
                continue
            breakpoints.append(price)
            answers.append(left)
        left = pending.pop()
    return DemandCurve(
        breakpoints=np.array(breakpoints),
        rented_kwh=np.array([answer.rented_kwh for answer in answers]),
        cycled_kwh=np.array([answer.cycled_kwh for answer in answers]),
        unlimited_below=max((p for p, a in zip(breakpoints, answers, strict=True) if a.unlimited), default=0.0),
    )


def total_demand(curves: Sequence[DemandCurve]) -> DemandCurve:
    """The sum of curves, built from the drop at each breakpoint."""

    def joined(parts: list[Array]) -> Array:
        return np.concatenate([np.empty(0), *parts])

    breakpoints, place = np.unique(joined([curve.breakpoints for curve in curves]), return_inverse=True)

    def total(levels: list[Array]) -> Array:
        drops = joined([-np.diff(level, append=0) for level in levels])
        return np.bincount(place, weights=drops, minlength=len(breakpoints))[::-1].cumsum(dtype=np.float64)[::-1]

    return DemandCurve(
        breakpoints=breakpoints,
        rented_kwh=total([curve.rented_kwh for curve in curves]),
        cycled_kwh=total([curve.cycled_kwh for curve in curves]),
        unlimited_below=max((curve.unlimited_below for curve in curves), default=0.0),
    )
