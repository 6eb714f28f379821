"""The best price that bounded work can find where some renters' days are too hard, and what it may miss."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import inf
from typing import Any

import numpy as np

from agents.demand.curves import DemandCurve, total_demand
from agents.demand.rough import Floor, PartialCurve
from agents.planning.renting import Answer
from agents.questions.situation import Situation
from agents.solving.solver import Shortcut, Solver

SURVEYED_PRICES = 10
ROUNDS = 6
CONFIRMATIONS = 3
HARD_SHARE = 0.1
"""Where quick plans may miss their optima by this share of the profit, HiGHS is slow and gains little."""
NEAR_ENOUGH = 0.02
"""The share of profit in doubt at which the search stops."""


def survey(situation: Situation, solver: Solver, partial_curve: PartialCurve, cycling_cost: float) -> PartialCurve:
    """Quick plans where known lines cross, and quick floors from the lowest of those prices to past the highest."""
    problem = situation.planner(solver).renting_problem
    asked = {floor.price for floor in partial_curve.floors}
    for _ in range(SURVEYED_PRICES):
        trace = partial_curve.trace()
        if not (gaps := [gap for gap, price in enumerate(trace.crossings) if price not in asked]):
            break
        asked.add(price := trace.crossings[max(gaps, key=trace.rent_in_doubt)])
        partial_curve = partial_curve.with_answer(price, problem.reply(price, Shortcut.QUICK))
    prices = [price for price in asked if price > 0] or [problem.scaling.money_unit]
    between = np.geomspace(min(prices) / 4, max(prices) / 2, SURVEYED_PRICES).tolist()
    for price, weight in [(0.0, 1.0), *product(between, (0.5, 0.75))]:
        partial_curve = partial_curve.with_floor(
            Floor(price, weight, problem.floor(price, weight, cycling_cost, Shortcut.RELAXED))
        )
    return partial_curve


def reply(situation: Situation, solver: Solver, price: float, shortcut: Shortcut) -> Answer:
    return situation.planner(solver).renting_problem.reply(price, shortcut)


def floor(
    situation: Situation, solver: Solver, price: float, weight: float, cycling_cost: float, shortcut: Shortcut
) -> Floor:
    return Floor(price, weight, situation.planner(solver).renting_problem.floor(price, weight, cycling_cost, shortcut))


@dataclass
class RoughSearch:
    """Narrows the bounds of the renter-days that are too hard, each of which has one of the `partial_curves`.

    `ask` puts a question, with its arguments, to all of them. `others` is the exact demand of all other renter-days.
    """

    partial_curves: list[PartialCurve]
    others: DemandCurve
    ask: Callable[..., list[Any]]
    cycling_cost: float
    least_cost: float

    def close_in(self, tolerance: float) -> float:
        """Improve the partial curves where their bounds are highest. Returns the share of profit left in doubt."""
        visited: list[float] = []
        for _ in range(ROUNDS):
            best_price, best = self._best()
            price, most = self._most()
            if most <= best * (1 + max(tolerance, NEAR_ENOUGH)):
                break
            visits = sum(_is_near(price, earlier) for earlier in visited)
            visited.append(price)
            is_hard = sum(answer.slack for answer in self._answers(price, Shortcut.QUICK)) > HARD_SHARE * best
            if is_hard and visits > 1:
                break
            if is_hard:
                self._floors(price, 0.6, Shortcut.BRIEF if visits else Shortcut.RELAXED)
            else:  # a small weight gives a close bound, but for few prices, and it magnifies what the solver leaves
                self._answers(best_price if _is_near(price, best_price) else price, Shortcut.BRIEF)
                self._floors(price, 0.25 * 0.6**visits, Shortcut.BRIEF)
        return self._confirm()

    def _confirm(self) -> float:
        """Measure the doubt from what the homes do at the best price, which can differ from the best plans known."""
        for _ in range(CONFIRMATIONS):
            before = self.partial_curves
            price, best = self._best()
            if best <= 0:
                return 0.0
            earned = float(self.others.profit(np.array([price]), self.cycling_cost)[0])
            earned += sum(
                price * a.rented_kwh - a.serving_cost(self.cycling_cost) for a in self._answers(price, Shortcut.NONE)
            )
            if abs(self._best()[0] - price) < 1e-9:
                break
        _, most = self._most()
        self.partial_curves = before  # so that the best price on their curves is the one tried
        return max(most / earned - 1, 0.0) if earned > 0 else inf

    def _answers(self, price: float, shortcut: Shortcut) -> list[Answer]:
        answers = self.ask(reply, price, shortcut)
        self.partial_curves = [
            partial_curve.with_answer(price, a) for partial_curve, a in zip(self.partial_curves, answers, strict=True)
        ]
        return answers

    def _floors(self, price: float, weight: float, shortcut: Shortcut) -> None:
        """Those that bound the profit at this price."""
        floors = self.ask(floor, (1 - weight) * price, weight, self.cycling_cost, shortcut)
        self.partial_curves = [
            partial_curve.with_floor(found) for partial_curve, found in zip(self.partial_curves, floors, strict=True)
        ]

    def _demand(self) -> DemandCurve:
        return total_demand([self.others, *(partial_curve.trace().curve() for partial_curve in self.partial_curves)])

    def _best(self) -> tuple[float, float]:
        """The best price by the known plans, and its profit."""
        demand = self._demand()
        profits = np.append(demand.profit(demand.tops, self.cycling_cost), 0.0)
        return float(np.append(demand.tops, 0.0)[profits.argmax()]), float(profits.max())

    def _most(self) -> tuple[float, float]:
        """The price at which the bound on profit is highest, and that bound."""
        others = self.others
        demand = self._demand()
        top = 4 * max(
            *(floor.price for partial_curve in self.partial_curves for floor in partial_curve.floors),
            *demand.breakpoints[-1:],
        )
        edges = np.append(0, np.geomspace(top / 1e4, top, 2000))
        ends = np.nextafter(np.append(edges[1:], others.breakpoints), 0)  # profit peaks where a stair or stretch ends
        most = np.append(np.full(len(edges) - 1, -inf), 0.0)
        np.maximum.at(most, np.searchsorted(edges, ends, "right").clip(1) - 1, others.profit(ends, self.cycling_cost))
        most += sum(partial_curve.most_profit(edges, self.least_cost) for partial_curve in self.partial_curves)
        most[:-1][edges[1:] <= demand.unlimited_below] = 0
        return float(edges[max(int(most.argmax()), 1)]), float(most.max())


def _is_near(price: float, other: float) -> bool:
    return 0.8 * other < price < 1.25 * other
