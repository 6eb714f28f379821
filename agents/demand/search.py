"""Find out the renters' demand curves, by asking them no more than is needed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from agents.core.errors import InfeasibleError, MarketSimError, UnboundedError
from agents.demand import probing
from agents.demand.bounds import Stretches, least_serving_cost, promising
from agents.demand.curves import DemandCurve, Trace, total_demand
from agents.demand.probing import EVERYWHERE
from agents.demand.rough import PartialCurve
from agents.demand.rough_search import RoughSearch, survey
from agents.planning.renting import UNLIMITED_ADVICE, Answer
from agents.questions import situation as work
from agents.questions.answering import Answerer, Question, who
from agents.questions.situation import DayResult, Situation

FIRST_LPS = 5
LPS_PER_QUESTION = 8
"""Putting a question costs about as much as three LPs, so each goes on to explore the curve for up to this many."""


@dataclass(frozen=True, eq=False)
class RenterDay:
    """A renter on one day: with storage on offer, and `without_storage`."""

    name: str
    renting: Situation
    without_storage: Situation


@dataclass(frozen=True, eq=False)
class Search:
    """What is known of each renter-day's demand. Unlimited demand is no error if the battery `can_be_oversold`."""

    renter_days: Sequence[RenterDay]
    answerer: Answerer
    cycling_cost_per_kwh: float
    can_be_oversold: bool
    _partial_curves: dict[int, PartialCurve] = field(default_factory=dict)
    """For the renter-days that are too hard. Their `traces` hold the best plans known."""

    @property
    def is_rough(self) -> bool:
        return bool(self._partial_curves)

    @cached_property
    def demand(self) -> DemandCurve:
        """The sum of the whole curves."""
        if "traces" not in self.__dict__:
            self.__dict__["traces"] = self._begin(inf)
        self._complete(self.traces, range(len(self.traces)))
        return total_demand([trace.curve() for trace in self.traces])

    def refine(self, groups: Sequence[Sequence[int]], tolerance: float) -> float:
        """Close the gaps that matter to each group's best price. Returns the largest share of profit left in doubt."""
        doubt = 0.0
        traces = self.traces
        while groups:
            asked: dict[int, tuple[list[int], Stretches]] = {}
            for group in groups:
                if not self._partial_curves.keys().isdisjoint(group):
                    doubt = max(doubt, self._close_in(group, tolerance))
                    continue
                found = promising([traces[n] for n in group], self.cycling_cost_per_kwh, self._least_cost, tolerance)
                doubt = max(doubt, found.doubt)
                for number, gap in found.gaps:
                    asked.setdefault(group[number], ([], found.live))[0].append(gap)
            self._probe(traces, asked, LPS_PER_QUESTION)
            groups = [group for group in groups if not asked.keys().isdisjoint(group)]
        return doubt

    def _close_in(self, group: Sequence[int], tolerance: float) -> float:
        """`refine` for a group in which some days are too hard to solve exactly."""
        self._complete(self.traces, group)
        hard = [number for number in group if number in self._partial_curves]
        others = total_demand([self.traces[number].curve() for number in group if number not in self._partial_curves])

        def ask(function: Callable[..., object], *arguments: object) -> list[Any]:
            return self.answerer.ask_all([self.question(number, function, *arguments) for number in hard])

        search = RoughSearch(
            [self._partial_curves[number] for number in hard], others, ask, self.cycling_cost_per_kwh, self._least_cost
        )
        doubt = search.close_in(tolerance)
        for number, partial_curve in zip(hard, search.partial_curves, strict=True):
            self.traces[number] = partial_curve.trace()
        return doubt

    @cached_property
    def traces(self) -> list[Trace]:
        """What is known of each renter-day's curve."""
        return self._begin(FIRST_LPS)

    @cached_property
    def _days_without_storage(self) -> list[DayResult | InfeasibleError]:
        questions = [Question(day.name, work.act, day.without_storage, (None,)) for day in self.renter_days]
        results = self.answerer.try_all(questions)
        for result in results:
            if isinstance(result, MarketSimError) and not isinstance(result, InfeasibleError):
                raise result
        return results

    @cached_property
    def without_storage(self) -> list[Answer]:
        """What each renter-day costs with no storage. That is infinite if it cannot do without."""
        return [Answer(0.0, 0.0, _planned_cost(result)) for result in self._days_without_storage]

    def _begin(self, lps: float) -> list[Trace]:
        for result in self._days_without_storage:
            if isinstance(result, InfeasibleError):
                raise UnboundedError(f"{result} With no plan that does without storage, it would pay any price.")
        dear = self.without_storage
        questions = [self.question(number, probing.begin, when_dear, lps) for number, when_dear in enumerate(dear)]
        traces = [Trace.of(known) for known in self.answerer.ask_all(questions)]
        self._survey_hard_days(traces, range(len(traces)))
        unlimited = [number for number, trace in enumerate(traces) if trace.answers[0].unlimited]
        self._complete(traces, unlimited)
        if self.can_be_oversold:
            return traces  # unlimited demand oversells the battery, which rules its prices out
        for number in unlimited:
            # Unlimited demand at a price that loses money on each kWh only rules that price out.
            curve = traces[number].curve()
            renter = self.renter_days[number]
            if curve.profit(np.nextafter([curve.unlimited_below], 0), self.cycling_cost_per_kwh)[0] > 0:
                raise UnboundedError(
                    f"{who(renter.name, renter.renting)}: below a storage price of {curve.unlimited_below:.6g}, "
                    + UNLIMITED_ADVICE
                )
        return traces

    @cached_property
    def _least_cost(self) -> float:
        offered = {(c.renting.rental, c.renting.outlook.days[0].step_hours) for c in self.renter_days}
        costs = (least_serving_cost(terms, self.cycling_cost_per_kwh, hours) for terms, hours in offered if terms)
        return min(costs, default=0.0)

    def _complete(self, traces: list[Trace], numbers: Sequence[int]) -> None:
        """Find the whole curves of these renter-days."""
        self._probe(traces, {number: ([], EVERYWHERE) for number in numbers if traces[number].open_gaps}, inf)

    def _probe(self, traces: list[Trace], asked: Mapping[int, tuple[list[int], Stretches]], lps: float) -> None:
        questions = [
            self.question(number, probing.probe, traces[number].known, tuple(gaps), live, lps)
            for number, (gaps, live) in asked.items()
        ]
        for number, known in zip(asked, self.answerer.ask_all(questions), strict=True):
            traces[number] = Trace.of(known)
        self._survey_hard_days(traces, asked)

    def _survey_hard_days(self, traces: list[Trace], numbers: Iterable[int]) -> None:
        """Go over to quick plans for those who gave an inexact answer."""
        hard = [number for number in numbers if traces[number].inexact]
        cost = self.cycling_cost_per_kwh
        questions = [self.question(number, survey, PartialCurve.of(traces[number]), cost) for number in hard]
        for number, partial_curve in zip(hard, self.answerer.ask_all(questions) if hard else (), strict=True):
            self._partial_curves[number] = partial_curve
            traces[number] = partial_curve.trace()

    def ask(self, prices: Sequence[tuple[int, float]]) -> list[Answer]:
        """The answer to each pair of a renter-day's number and a price."""
        return self.answerer.ask_all([self.question(number, work.answer, price) for number, price in prices])

    def question(self, number: int, function: Callable[..., object], *arguments: object) -> Question:
        renter = self.renter_days[number]
        return Question(renter.name, function, renter.renting, arguments)


def _planned_cost(result: DayResult | InfeasibleError) -> float:
    if isinstance(result, InfeasibleError):
        return inf
    assert result.plan.expected_cost is not None
    return result.plan.expected_cost + result.plan.cost_adjustment
