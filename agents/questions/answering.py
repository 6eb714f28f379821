"""Answer many households' questions. Each distinct one is worked out once, here or by workers."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from agents.core.errors import MarketSimError
from agents.questions.situation import Situation
from agents.solving.solver import Effort, Solver, SolverParams

MOST_KEPT_STEPS = 3_000_000
"""Answers are kept for later scenarios until they take about 300 MB."""

_local = threading.local()


@dataclass(frozen=True, eq=False)
class Question:
    """`function(situation, solver, *arguments)`, asked for the household `name`."""

    name: str
    function: Callable[..., Any]
    situation: Situation
    arguments: tuple[Any, ...] = ()


Reply = tuple[Any, Effort]


class Pool(Protocol):
    def answer(self, questions: Sequence[Question], params: SolverParams) -> list[Reply]:
        """The result of `answer_all`, however the work is spread."""


def answer_all(questions: Sequence[Question], params: SolverParams) -> list[Reply]:
    """Each question starts cold, so no answer depends on what else a worker was given. An error is an answer too."""
    if not hasattr(_local, "solver"):
        _local.solver = Solver()
    solver = _local.solver
    replies = []
    for question in questions:
        solver.params = params
        solver.effort = Effort()
        solver.forget()
        try:
            replies.append((question.function(question.situation, solver, *question.arguments), solver.effort))
        except MarketSimError as error:
            replies.append((error.with_traceback(None), solver.effort))
    return replies


class SharedAnswers:
    """Answers that several runs share."""

    def __init__(self) -> None:
        self.replies: dict[object, Reply] = {}
        self.steps = 0

    def close(self) -> None:
        """Keep what it has, and take no more."""
        self.steps = MOST_KEPT_STEPS


class Answerer:
    """`effort` counts the solves that it caused, and the gaps of every answer that it gave."""

    def __init__(self, params: SolverParams, pool: Pool | None = None, shared: SharedAnswers | None = None) -> None:
        self.effort = Effort()
        self.params = params
        self._pool = pool
        self._shared = shared
        self._today: dict[object, Reply] = {}

    def clear(self) -> None:
        self._today.clear()

    def try_all(self, questions: Sequence[Question]) -> list[Any]:
        """An answer for each question, or the error that it met, with the household and the day in front."""
        keys = [(q.function, q.situation.key, q.arguments, self.params.time_limit_s) for q in questions]
        shared = self._shared
        unknown: dict[object, Question] = {}
        for key, question in zip(keys, questions, strict=True):
            if key in self._today:
                continue
            if shared and key in shared.replies:
                self._today[key] = _, effort = shared.replies[key]
                self.effort.add(Effort(stopped_early=effort.stopped_early, max_gap=effort.max_gap))
            else:
                unknown.setdefault(key, question)
        replies = (self._pool.answer if self._pool else answer_all)(list(unknown.values()), self.params)
        for (asked, question), reply in zip(unknown.items(), replies, strict=True):
            self._today[asked] = reply
            self.effort.add(reply[1])
            if shared and shared.steps < MOST_KEPT_STEPS:
                shared.replies[asked] = reply
                shared.steps += _size_in_steps(question, reply[0])
        return [_named(self._today[key][0], question) for key, question in zip(keys, questions, strict=True)]

    def ask_all(self, questions: Sequence[Question]) -> list[Any]:
        """The same, but the first error is raised."""
        answers = self.try_all(questions)
        for answer in answers:
            if isinstance(answer, MarketSimError):
                raise answer
        return answers


def _size_in_steps(question: Question, answer: Any) -> int:
    """About the memory of an answer, of which a step of a day's flows takes 100 bytes."""
    if question.function.__name__ == "answer":
        return 8
    if question.function.__name__ in ("begin", "probe") and isinstance(answer, tuple):  # a curve, with its corners
        return 16 + 3 * len(answer[0])
    return 16 + len(question.situation.load_kw)


def _named(answer: Any, question: Question) -> Any:
    if isinstance(answer, MarketSimError):
        return type(answer)(f"{who(question.name, question.situation)}: {answer}")
    return answer


def who(name: str, situation: Situation) -> str:
    return f"Household {name!r} on {situation.outlook.days[0].date}"
