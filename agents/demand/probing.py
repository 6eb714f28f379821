"""A renter's answers at several prices, as one question, so that each solve starts from the one before."""

from math import inf

from agents.demand.bounds import Stretches
from agents.demand.curves import SAME_KWH, Known, Trace
from agents.planning.renting import Answer, RentingProblem
from agents.questions.situation import Situation
from agents.solving.solver import Shortcut, Solver

EVERYWHERE: Stretches = ((0.0, inf),)


def begin(situation: Situation, solver: Solver, when_dear: Answer, lps: float) -> Known:
    """Its whole curve, if one pass finds it. Else what it rents for nothing, and as much more as this many LPs find."""
    problem = situation.planner(solver).renting_problem
    if (corners := problem.whole_curve()) is not None:
        return _proven(corners, when_dear).known
    trace = Trace(problem.reply(0.0, Shortcut.IF_LARGE), when_dear)
    _go_on(trace, problem, EVERYWHERE, lps)
    return trace.known


def _proven(corners: list[tuple[float, Answer]], when_dear: Answer) -> Trace:
    """From the answers of `whole_curve`. Two that differ by next to nothing count as one."""
    trace = Trace(when_dear, when_dear)
    for price, answer in corners:
        if answer.rented_kwh > trace.answers[-1].rented_kwh + SAME_KWH:
            trace.answers.append(answer)
            trace.crossings.append(price)
    trace.answers.reverse()
    trace.crossings.reverse()
    if trace.crossings:
        trace.prices = [0.0, *trace.crossings[:-1], inf]
        trace.proven = [True] * len(trace.crossings)
    return trace


def probe(
    situation: Situation, solver: Solver, known: Known, gaps: tuple[int, ...], live: Stretches, lps: float
) -> Known:
    """Ask in each of the `gaps`. While it has taken fewer than `lps` LPs, go on in others that reach a `live` price."""
    problem = situation.planner(solver).renting_problem
    trace = Trace.of(known)
    for gap in sorted(gaps, reverse=True):
        _ask(trace, problem, gap)
    _go_on(trace, problem, live, lps)
    return trace.known


def _go_on(trace: Trace, problem: RentingProblem, live: Stretches, lps: float) -> None:
    while problem.solver.lps < lps and not trace.inexact:
        gaps = [gap for gap in trace.open_gaps if _reaches(trace, gap, live)]
        if not gaps:
            return
        # For a whole curve, neighbours in turn need the fewest iterations. Else the gap with most rent in doubt.
        _ask(trace, problem, gaps[0] if lps == inf else max(gaps, key=trace.rent_in_doubt))


def _reaches(trace: Trace, gap: int, live: Stretches) -> bool:
    return any(trace.prices[gap] < high and low < trace.prices[gap + 1] for low, high in live)


def _ask(trace: Trace, problem: RentingProblem, gap: int) -> None:
    if not trace.inexact:
        left, right = trace.answers[gap : gap + 2]
        trace.learn(gap, problem.reply_between(trace.crossings[gap], left, right))
