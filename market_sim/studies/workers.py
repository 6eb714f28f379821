"""Other processes that answer households' questions, and those on this machine."""

import os
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, tee
from math import ceil
from typing import Any

import cloudpickle

from agents.core.errors import InputError, WorkerError
from agents.questions.answering import Question, Reply, answer_all
from agents.solving.solver import SolverParams
from agents.strategies.base import Controller
from market_sim.config.schema import Config
from market_sim.studies.startup import ONE_THREAD, start_worker

WORTH_WORKERS_S = 10.0
"""Workers take about two seconds to start, so by default a run gets them only if it would take this long alone."""


def rough_seconds(config: Config) -> float:
    """The order of the time that the households' decisions take on one core."""
    total = 0.0
    for home in config.households:
        strategy = home.strategy
        solves = 8 if strategy.rents else 1440 / config.time.step_minutes / 2 if isinstance(strategy, Controller) else 2
        if home.subscribes and config.aggregator and (menu := config.aggregator.subscription):
            solves *= len(menu.sizes_kwh) + 2
        total += solves * strategy.optimises * (0.004 if home.appliances else 0.001)
    return total * config.time.days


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


class Workers(ABC):
    """Workers keep no state but their compiled models, so any of them can take any part, or redo a lost one."""

    count: int

    @abstractmethod
    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """The results, in order. Work on the first items may begin while the later ones are being made."""

    @abstractmethod
    def close(self) -> None: ...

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

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self._executor = ProcessPoolExecutor(
            self.count, initializer=start_worker, initargs=(os.getpid(),), env=ONE_THREAD
        )
        self._executor.submit(os.getpid)  # the first task starts them all, so they load while the inputs are read

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        from loky import BrokenProcessPool

        done = 0
        for attempt in tee(items, 2):
            try:
                for future in [self._executor.submit(function, item) for item in islice(attempt, done, None)]:
                    yield future.result()
                    done += 1
                return
            except BrokenProcessPool:
                self.close()
                self._start()
        raise WorkerError(
            "A worker process died twice on the same work, perhaps for lack of memory. The finished days are kept: "
            "go on with --resume and fewer --workers."
        )

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
