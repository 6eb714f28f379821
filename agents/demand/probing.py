"""A renter's answers at several prices, as one question, so that each solve starts from the one before."""

from math import inf

from agents.demand.bounds import Stretches
from agents.demand.curves import Known, Trace
from agents.planning.renting import Answer, RentingProblem
from agents.questions.situation import Situation
from agents.solving.solver import Shortcut, Solver

EVERYWHERE: Stretches = ((0.0, inf),)


def begin(situation: Situation, solver: Solver, when_dear: Answer, lps: float) -> Known:
    """What it rents for nothing, and then as much of its curve as this many LPs find."""
    problem = situation.planner(solver).renting_problem
    trace = Trace(problem.reply(0.0, Shortcut.IF_LARGE), when_dear)
    _go_on(trace, problem, EVERYWHERE, lps)
    return trace.known


def probe(
    situation: Situation, solver: Solver, known: Known, gaps: tuple[int, ...], live: Stretches, lps: float
) -> Known:
    """Ask in each of the `gaps`. While it has taken fewer than `lps` LPs, go on in others that reach a `live` price."""
    problem, trace = situation.planner(solver).renting_problem, Trace.of(known)
    for gap in sorted(gaps, reverse=True):
        _ask(trace, problem, gap)
    _go_on(trace, problem, live, lps)
    return trace.known


def _go_on(trace: Trace, problem: RentingProblem, live: Stretches, lps: float) -> None:
    while problem.solver.lps < lps and not trace.inexact:
        prices = trace.prices
        gaps = [g for g in trace.open_gaps if any(prices[g] < high and low < prices[g + 1] for low, high in live)]
        if not gaps:
            return
        # For a whole curve, neighbours in turn need the fewest iterations. Else the gap with most rent in doubt.
        _ask(trace, problem, gaps[0] if lps == inf else max(gaps, key=trace.rent_in_doubt))


def _ask(trace: Trace, problem: RentingProblem, gap: int) -> None:
    if not trace.inexact:
        left, right = trace.answers[gap : gap + 2]
        trace.learn(gap, problem.reply_between(trace.crossings[gap], left, right))
