"""Let workers simulate, audit and encode whole days, so that this process only writes them.

A worker starts from a guess at the state of its first day. Its days are taken only if the days before them turn out to
leave that very state, as far as it can reach them.
"""

import json
import pickle
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import cloudpickle

from agents.questions.answering import SharedAnswers
from agents.service.outcome import AggregatorDay
from market_sim.inputs.assemble import Inputs
from market_sim.results.day_files import DayFiles
from market_sim.simulation import independence
from market_sim.simulation.checkpoint import State, as_json
from market_sim.simulation.model import MarketModel
from market_sim.simulation.simulation import Simulation
from market_sim.studies.memory import MOST_SENT, copies_that_fit, held_bytes, written_bytes
from market_sim.studies.workers import Workers

HOME_DAYS_PER_TASK = 100
"""Enough to make the sending of a task a small part of its work."""
TASKS_PER_WORKER = 3
"""So many are under way, so that a slow one leaves no worker idle. A run has at least so many, if it has the days."""

_kept = threading.local()


@dataclass(frozen=True, eq=False)
class SimulatedDays:
    """Some days in a row, and the `state` after them."""

    files: list[DayFiles]
    accounts: list[AggregatorDay]
    state: State


@dataclass(frozen=True, eq=False)
class RunTask:
    """A run from its start, or from the `state` at which it is resumed."""

    inputs: Inputs
    state: bytes | None


@dataclass(frozen=True, eq=False)
class _Task:
    """The days from a `state` up to `stop`. A worker keeps the pickled `inputs` of the last `run` that it was sent."""

    run: str
    state: bytes
    stop: int
    inputs: bytes | None = None


class _LacksInputs:
    """A worker's reply to a task of a run that is new to it."""


class DayTasks:
    """Watches a run from day to day, and hands the rest to workers once its state has stopped changing."""

    def __init__(self, simulation: Simulation, workers: Workers) -> None:
        self._simulation = simulation
        self._model = simulation.model
        self._workers = workers
        self._days = self._model.inputs.axis.days
        self._yesterday: State | None = None
        config = self._model.inputs.config
        if workers.are_local:
            self._is_possible = copies_that_fit(config) > workers.count
        else:
            self._is_possible = held_bytes(config) <= MOST_SENT

    def finished_days(self) -> Iterator[SimulatedDays]:
        """Call it before each step. It yields the days that workers did, if any, and brings the model to their end."""
        if not self._is_possible:
            return
        state = json.loads(as_json(self._simulation.state()))
        starts = self._starts(self._yesterday, state) if self._yesterday else []
        self._yesterday = state
        if not starts:
            return
        self._is_possible = False  # a guess that has failed once would mostly waste the workers' time
        for done in self._run(state, starts):
            state = done.state
            yield done
        self._simulation.restore(state)

    def _starts(self, yesterday: State, today: State) -> list[int]:
        """The first day of each task after today's: any day if nothing is carried over, or else a month's first."""
        first = today["days_done"]
        config = self._model.inputs.config
        left = len(self._days) - first
        length = min(HOME_DAYS_PER_TASK // len(config.households), left // (TASKS_PER_WORKER * self._workers.count))
        every_day = list(range(first, len(self._days), max(length, 1)))[1:]
        months = [number for number in range(first + 1, len(self._days)) if self._days[number].date.day == 1]
        if len(months) < self._workers.count or written_bytes(config, 31) * self._ahead > MOST_SENT:
            months = []
        for starts in (every_day, months):
            # The first and the last stand for all, which only spares work: each is checked when its turn comes.
            if starts and all(self._reach_alike(yesterday, today, number) for number in {starts[0], starts[-1]}):
                return starts
        return []

    @property
    def _ahead(self) -> int:
        return TASKS_PER_WORKER * self._workers.count

    def _reach_alike(self, one: State, other: State, number: int) -> bool:
        return independence.reaching(self._model, one, number) == independence.reaching(self._model, other, number)

    def _run(self, first_state: State, starts: list[int]) -> Iterator[SimulatedDays]:
        """Hand spans of days to the workers, and yield their results in order.

        It ends early where a guessed state was wrong or a day failed. That day is then simulated here, as any other.
        """
        run = uuid.uuid4().hex
        inputs = cloudpickle.dumps(self._model.inputs)
        spans = list(pairwise([first_state["days_done"], *starts, len(self._days)]))

        def task(place: int, with_inputs: bool) -> _Task:
            start, stop = spans[place]
            guess = independence.without_records(first_state, start)
            return _Task(run, as_json(guess), stop, inputs if with_inputs else None)

        tasks = (task(place, place < self._workers.count) for place in range(len(spans)))
        state = first_state
        replies = self._workers.map(_work, tasks, self._ahead)
        for place, (start, _) in enumerate(spans):
            if not self._reach_alike(first_state, state, start):
                return
            done = next(replies)
            if isinstance(done, _LacksInputs):
                (done,) = self._workers.map(_work, [task(place, True)])
            if done is None:
                return
            state, accounts = independence.continued(state, done.state, done.accounts)
            files = [day.with_levels(own) for day, own in zip(done.files, accounts, strict=True)]
            yield replace(done, files=files, state=state)


def _work(task: _Task) -> SimulatedDays | _LacksInputs | None:
    if getattr(_kept, "run", None) != task.run:
        if task.inputs is None:
            return _LacksInputs()
        _kept.simulation = Simulation(MarketModel(pickle.loads(task.inputs)))
        _kept.run = task.run
    return _simulated(_kept.simulation, task.state, task.stop)


def whole_runs(runs: list[RunTask | None]) -> list[SimulatedDays | None]:
    """The days that are left of runs which share their answers."""
    shared = SharedAnswers() if len(runs) > 1 else None

    def days_of(run: RunTask) -> SimulatedDays | None:
        return _simulated(Simulation(MarketModel(run.inputs, shared=shared)), run.state, len(run.inputs.axis.days))

    return [days_of(run) if run else None for run in runs]


def _simulated(simulation: Simulation, state: bytes | None, stop: int) -> SimulatedDays | None:
    """Simulate the days from `state` up to `stop`, in a worker.

    Returns None if a day fails. The main process then meets that error itself, and keeps the days before it.
    """
    model = simulation.model
    files = []
    accounts = []
    try:
        if state:
            simulation.restore(json.loads(state))
        while model.days_done < stop:
            simulation.step()
            files.append(DayFiles.of(model.outcome, model.inputs).encoded())
            accounts.append(model.outcome.aggregator)
    except Exception:
        return None
    return SimulatedDays(files, accounts, json.loads(as_json(simulation.state())))
