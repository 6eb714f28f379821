"""Other processes that answer households' questions, and those on this machine."""

import os
import pickle
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from typing import Any, ClassVar, NamedTuple

import cloudpickle

from agents.core.clock import MINUTES_PER_DAY
from agents.core.errors import InputError, WorkerError
from agents.home.params import HouseholdParams
from agents.questions.answering import Question, Reply, answer_all
from agents.solving.solver import SolverParams
from agents.strategies.base import Controller
from market_sim.config.schema import Config
from market_sim.studies.startup import ONE_THREAD, start_worker

WORTH_WORKERS_S = 10.0
"""Workers take about two seconds to start, so by default a run gets them only if it would take this long alone."""


class RoughSeconds(NamedTuple):
    """The order of the time that a run takes on one core. Within a run, workers help only with `deciding`."""

    deciding: float
    in_all: float


def rough_seconds(config: Config) -> RoughSeconds:
    deciding = sum(_seconds_to_decide(home, config) for home in config.households) * config.time.days
    bookkeeping = (0.01 + 0.0002 * len(config.households)) * config.time.days
    return RoughSeconds(deciding, deciding + bookkeeping)


def _seconds_to_decide(home: HouseholdParams, config: Config) -> float:
    strategy = home.strategy
    steps = MINUTES_PER_DAY / config.time.step_minutes
    if not strategy.optimises:
        return 2e-5 * steps if isinstance(strategy, Controller) else 0.0
    solves = 2.0
    if strategy.rents:
        solves = 6.0
    elif isinstance(strategy, Controller):
        solves = steps / 2
    if home.subscribes and config.aggregator and (menu := config.aggregator.subscription):
        solves *= len(menu.sizes_kwh) + 2
    return solves * (0.005 if home.appliances else 0.001)


def worker_count(asked: int | None, seconds: float) -> int:
    if asked is not None and asked < 1:
        raise InputError(f"workers is {asked}, but it must be at least 1.")
    if asked is None and seconds >= WORTH_WORKERS_S:
        from loky import cpu_count

        return int(cpu_count())
    return asked or 1


def _answer_packed(packed: bytes) -> list[Reply]:
    return answer_all(*pickle.loads(packed))


def _shrinking_parts(items: list[int], workers: int) -> Iterator[list[int]]:
    """Large parts first, for few messages, and small ones last, so that the workers finish together."""
    least = ceil(len(items) / (16 * workers))
    while items:
        size = max(len(items) // (2 * workers), least)
        yield items[:size]
        items = items[size:]


@dataclass
class Pending:
    """An item, and the future of its result in the workers' own kind."""

    item: Any
    future: Any


class Workers(ABC):
    """Any worker can take any task, or redo a lost one. Those that `are_local` share our files and memory."""

    count: int
    are_local: ClassVar[bool]

    @abstractmethod
    def _submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        """Returns a future."""

    @abstractmethod
    def _first_result(self, function: Callable[[Any], Any], pending: deque[Pending]) -> Any:
        """Wait for the first of these, whose futures may have to be replaced."""

    @abstractmethod
    def close(self) -> None: ...

    def map(self, function: Callable[[Any], Any], items: Iterable[Any], ahead: int | None = None) -> Iterator[Any]:
        """The results, in order. At most `ahead` items are under way at a time, and the next are not yet made."""
        pending: deque[Pending] = deque()
        for item in items:
            pending.append(Pending(item, self._submit(function, item)))
            if len(pending) == ahead:
                yield self._first_result(function, pending)
                pending.popleft()
        while pending:
            yield self._first_result(function, pending)
            pending.popleft()

    def answer(self, questions: Sequence[Question], params: SolverParams) -> list[Reply]:
        """A day of rules takes less time than sending it, so only optimisers and controllers travel."""
        strategies = [question.situation.strategy for question in questions]
        sent = [n for n, strategy in enumerate(strategies) if strategy.optimises or isinstance(strategy, Controller)]
        parts = _shrinking_parts(sent, self.count)
        # cloudpickle is slower, but it can send a class that the user defined in a notebook.
        dumps = pickle.dumps if all(strategy.is_built_in for strategy in strategies) else cloudpickle.dumps
        packed = (dumps(([questions[n] for n in part], params)) for part in parts)
        replies = dict(zip(sent, (reply for part in self.map(_answer_packed, packed) for reply in part), strict=True))
        return [replies.get(n) or answer_all([question], params)[0] for n, question in enumerate(questions)]


class LocalWorkers(Workers):
    """Fresh interpreters that do not import the user's main script, so they also work from a notebook."""

    are_local = True

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self._executor = ProcessPoolExecutor(
            self.count, initializer=start_worker, initargs=(os.getpid(),), env=ONE_THREAD
        )
        self._executor.submit(os.getpid)  # the first task starts them all, so they load while the inputs are read

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        from loky import BrokenProcessPool

        try:
            future: Future[Any] = self._executor.submit(function, item)
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        return future

    def _first_result(self, function: Callable[[Any], Any], pending: deque[Pending]) -> Any:
        from loky import BrokenProcessPool

        with suppress(BrokenProcessPool):
            return pending[0].future.result()
        self.close()
        self._start()
        for lost in pending:
            lost.future = self._submit(function, lost.item)
        with suppress(BrokenProcessPool):
            return pending[0].future.result()
        raise WorkerError(
            "A worker process died twice on the same work, perhaps for lack of memory. The finished days are kept: "
            "go on with --resume and fewer --workers."
        )

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
