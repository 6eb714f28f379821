"""What is known of a renter whose day is too hard to solve exactly: some plans, and floors under its least cost.

U(q) is the cost of the best known plan at the price q. Take a plan that is best at q, rents R and costs the aggregator
S to serve. It costs at most U(q), and at a floor's price it cannot cost less than that floor. So for every floor:

    (q - floor.price) * R - floor.weight * S <= U(q) - floor.cost

The most that q * R - S can be within these limits bounds the profit from that renter.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.demand.curves import SAME_KWH, Trace
from agents.planning.renting import Answer

AMPLE_KWH = 1e8


class Floor(NamedTuple):
    """No plan costs less than `cost` at this price, if it also bears the share `weight` of what it costs to serve."""

    price: float
    weight: float
    cost: float


@dataclass(frozen=True)
class PartialCurve:
    """The known `plans` of one renter-day, of which the first rents nothing, and the `floors` under its cost."""

    plans: tuple[Answer, ...]
    floors: tuple[Floor, ...] = ()

    @classmethod
    def of(cls, trace: Trace) -> "PartialCurve":
        partial_curve = cls((trace.answers[-1],))
        for price, answer in (*zip(trace.prices[:-1], trace.answers[:-1], strict=True), *trace.inexact):
            partial_curve = partial_curve.with_answer(price, answer)
        return partial_curve

    def with_answer(self, price: float, answer: Answer) -> "PartialCurve":
        return PartialCurve(
            (*self.plans, answer), (*self.floors, Floor(price, 0.0, answer.cost_at(price) - answer.slack))
        )

    def with_floor(self, floor: Floor) -> "PartialCurve":
        return PartialCurve(self.plans, (*self.floors, floor))

    def trace(self) -> Trace:
        """The lowest of the known lines, as if they were all."""
        plans = [plan if plan.rented_kwh > SAME_KWH else Answer(0.0, 0.0, plan.other_cost) for plan in self.plans]
        lines = [min(plans, key=lambda plan: (plan.other_cost, plan.rented_kwh))]
        crossings = [0.0]
        while smaller := [plan for plan in plans if plan.rented_kwh < lines[-1].rented_kwh - SAME_KWH]:
            last = lines[-1]
            at = [(plan.other_cost - last.other_cost) / (last.rented_kwh - plan.rented_kwh) for plan in smaller]
            lines.append(smaller[int(np.argmin(at))])
            crossings.append(max(min(at), crossings[-1]))
        return Trace.of(((*crossings[:-1], inf), tuple(lines), tuple(crossings[1:]), (True,) * (len(lines) - 1), ()))

    def most_profit(self, edges: Array, least_cost: float) -> Array:
        """A bound for the prices between each two `edges`, and last for those above. S >= least_cost * R."""
        lows, highs = edges[:-1], edges[1:]
        other, rented = np.array([(plan.other_cost, plan.rented_kwh) for plan in self.plans]).T
        # With one plan's line for U, each R finds all its limits loosest at the same end of a stretch.
        line = (other + (lows + highs)[:, None] / 2 * rented).argmin(axis=1)
        at_ends = [self._most(q, other[line] + q * rented[line], highs, least_cost) for q in (lows, highs)]
        most = np.append(np.maximum(*at_ends), inf)
        costs = np.append(other[line] + highs * rented[line], other[0])
        for price, weight, cost in self.floors:
            if weight:  # where R drops out of the limit, or only tightens it
                most = np.where(price <= (1 - weight) * edges, np.minimum(most, (costs - cost) / weight), most)
        return np.asarray(np.maximum(most, 0))

    def _most(self, q: Array, known_cost: Array, rent: Array, least_cost: float) -> Array:
        """The most of rent * R - S. As S is at least the highest of some lines in R, it is found by halving."""
        low = np.zeros(len(q))
        high = np.full(len(q), AMPLE_KWH)
        lines = [(np.zeros(len(q)), np.full(len(q), least_cost))] if least_cost > -inf else []
        for price, weight, cost in self.floors:
            if weight:
                lines.append(((cost - known_cost) / weight, (q - price) / weight))
                continue
            kwh = np.divide(known_cost - cost, q - price, out=np.zeros(len(q)), where=q != price)
            low, high = np.where(q < price, np.maximum(low, kwh), low), np.where(q > price, np.minimum(high, kwh), high)
        intercepts, slopes = np.swapaxes(lines, 0, 1)
        places = np.arange(len(q))
        low, high = np.minimum(low, high), np.maximum(low, high)
        for _ in range(50):
            middle = (low + high) / 2
            line = (intercepts + slopes * middle).argmax(axis=0)
            gain = rent - slopes[line, places]
            low, high = np.where(gain > 0, middle, low), np.where(gain > 0, high, middle)
        return np.asarray(np.maximum(gain * low, gain * high) - intercepts[line, places])
