"""Run an experiment's scenarios into one folder."""

import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import ceil
from pathlib import Path

from agents.core.errors import InputError, MarketSimError, WorkerError
from agents.questions.answering import SharedAnswers
from market_sim.config.load import ConfigSource
from market_sim.inputs.shared_files import Readers
from market_sim.report.files import presentation_files
from market_sim.results import manifest
from market_sim.results.comparison import RISK_TABLES, TABLES
from market_sim.results.folder import Destination
from market_sim.results.lock import locked
from market_sim.results.migration import BEGUN_IN, is_from_format_1
from market_sim.results.ownership import own_drawings
from market_sim.results.repricing import Repricer
from market_sim.studies.comparison_tables import describe_design, write_tables
from market_sim.studies.day_tasks import RunTask, whole_runs
from market_sim.studies.memory import MOST_SENT
from market_sim.studies.options import Options, Progress
from market_sim.studies.planned_runs import Run, RunPlan, plan_runs, require_one_scenario
from market_sim.studies.run import OpenRun
from market_sim.studies.scenarios import Experiment, read_experiment
from market_sim.studies.workers import Workers

_Ended = tuple[Run, MarketSimError | None]
"""A run that has ended, and its error if it failed."""


@dataclass(frozen=True)
class _Group:
    """Runs that share the households' answers.

    It may be sent to a worker, so its `experiment` comes without the other scenarios.
    """

    experiment: Experiment
    folder: Path
    runs: list[Run]


def compare(config: ConfigSource, options: Options) -> Path:
    """Run all scenarios, write their tables, and return the folder.

    Nothing is written until a scenario has read its inputs, and all runs that are resumed have proved unchanged.
    """
    experiment = read_experiment(config, options.overrides)
    destination = options.destination("comparison", experiment.name)
    if (begun := destination.begun()) and is_from_format_1(begun[1]):
        experiment = replace(experiment, is_from_format_1=True)
    if not experiment.is_declared:
        advice = "Add scenarios, a sweep or replications, or use `run`."
        raise InputError(*experiment.problems, f"The config has nothing to compare. {advice}")
    started = time.perf_counter()
    readers = Readers()
    resumed = destination.folder if options.resume else None
    plan = plan_runs(experiment, readers, solvers=0 if options.scheduler else 1, resumed=resumed)
    with options.pool(plan.seconds) as pool:
        folder, entries = _claim(experiment, plan, destination)
        _simulate_all(experiment, plan, folder, pool, readers, options)
    _reprice_all(experiment, plan, folder)
    require_one_scenario(experiment, plan.errors)
    entries["timings_s"] = {"simulate": time.perf_counter() - started}
    write_tables(experiment, plan, folder, entries)
    return folder


def _claim(experiment: Experiment, plan: RunPlan, destination: Destination) -> tuple[Path, manifest.Manifest]:
    """Make the folder ready, and write a manifest that lists all that it may come to hold."""
    outputs = [*TABLES, *presentation_files("comparison")]
    if experiment.uncertain:
        outputs += RISK_TABLES
    entries = manifest.new_manifest("comparison", experiment.name, experiment.currency, outputs)
    replications = range(1, experiment.replications + 1)
    run_folders = [scenario.folder_of(number) for scenario in experiment.scenarios for number in replications]
    run_folders += [run.folder for run in plan.runs if run.varied]
    if begun := destination.begun():
        folder, earlier = begun
        if experiment.is_from_format_1:
            entries[BEGUN_IN] = 1
        entries[manifest.DRAWN] = own_drawings(folder, earlier)
        entries["outputs"][:0] = [name for name in earlier["outputs"] if name not in entries["outputs"]]
        run_folders = list(dict.fromkeys(earlier["run_folders"] + run_folders))
    else:
        wanted = [f"{run}/{name}" for run in run_folders for name in (manifest.NAME, manifest.CONFIG)]
        wanted = entries["outputs"] + wanted
        for path in destination.check(wanted):
            if path.resolve() in experiment.files:
                raise InputError(f"{path} is the config, and --overwrite would remove it. Copy it out of the folder.")
        folder = destination.claim(wanted)
    entries |= {"run_folders": run_folders} | describe_design(experiment)
    manifest.write_manifest(folder, entries)
    return folder, entries


def _simulate_all(
    experiment: Experiment, plan: RunPlan, folder: Path, pool: Workers | None, readers: Readers, options: Options
) -> None:
    """Simulate the plan's groups, and add to its errors."""
    days_done = 0

    def report(days_of_run: int = 0, _total: int = 0) -> None:
        if options.progress:
            options.progress(days_done + days_of_run, days_in_all)

    days_in_all = sum(plan.days.values())
    each = _runs_per_task(plan, pool) if pool else 0
    groups = [_Group(replace(experiment, scenarios=()), folder, runs) for runs in _cut(plan.groups.values(), each)]
    ends: Iterator[_Ended]
    if pool and each and pool.are_local:
        ahead = None if plan.side_by_side >= pool.count else plan.side_by_side
        ends = chain.from_iterable(pool.map(_run_alone, groups, ahead))
    elif pool and each:
        ends = _run_on_cluster(groups, pool, readers, min(2 * pool.count, max(plan.side_by_side // each, 1)))
    else:
        ends = chain.from_iterable(_run_group(group, pool, readers, report) for group in groups)
    for run, failure in ends:
        days_done += plan.days[run.folder]
        if failure:
            plan.errors.setdefault(run.scenario.name, failure)
        report()


def _runs_per_task(plan: RunPlan, pool: Workers) -> int:
    """The most runs that one worker is to take at a time, or 0 if all workers are to share one run after another.

    Whole runs are the better tasks if there are enough of them to keep the workers busy, or if most of their time goes
    to homes under rules.
    """
    runs = len(plan.days)
    if runs < 2 or plan.side_by_side < 2:
        return 0
    if runs < 2 * pool.count and plan.deciding_seconds > plan.seconds / 2:
        return 0
    each = ceil(runs / pool.count)
    return each if pool.are_local else min(each, int(MOST_SENT // plan.largest_bytes))


def _cut(groups: Iterable[list[Run]], most: int) -> Iterator[list[Run]]:
    """Each group in parts of at most so many runs, or whole if that is 0."""
    for runs in groups:
        size = most or len(runs)
        yield from (runs[start : start + size] for start in range(0, len(runs), size))


def _run_on_cluster(groups: list[_Group], pool: Workers, readers: Readers, ahead: int) -> Iterator[_Ended]:
    """A cluster's workers see none of this machine's files, so each run is read and written here."""
    failed: list[_Ended] = []
    under_way: deque[tuple[ExitStack, list[tuple[Run, OpenRun]]]] = deque()

    def task(group: _Group) -> list[RunTask | None]:
        locks = all_locks.enter_context(ExitStack())
        opened = list[tuple[Run, OpenRun]]()

        def begin(run: Run) -> None:
            loaded = run.load(group.experiment)
            locks.enter_context(locked(group.folder / run.folder))
            opened.append((run, OpenRun(loaded, _destination(group.folder, run), pool, readers=readers)))

        for run in group.runs:
            group.experiment.require_unchanged()
            if failure := _failure_of(run, partial(begin, run)):
                failed.append((run, failure))
        under_way.append((locks, opened))
        return [open_run.as_task() for _, open_run in opened]

    with ExitStack() as all_locks:
        for replies in pool.map(whole_runs, map(task, groups), ahead):
            locks, opened = under_way.popleft()
            with locks:
                for (run, open_run), done in zip(opened, replies, strict=True):
                    yield run, _failure_of(run, partial(open_run.complete_with, done))
    yield from failed


def _run_alone(group: _Group) -> list[_Ended]:
    return list(_run_group(group, None, Readers(), None))


def _run_group(group: _Group, pool: Workers | None, readers: Readers, progress: Progress | None) -> Iterator[_Ended]:
    """Simulate the runs of a group. Each goes on from whatever its folder holds."""
    shared = SharedAnswers() if len(group.runs) > 1 else None

    def work(run: Run) -> None:
        loaded = run.load(group.experiment)
        with locked(group.folder / run.folder):
            OpenRun(loaded, _destination(group.folder, run), pool, shared, readers).complete(progress)

    for run in group.runs:
        group.experiment.require_unchanged()
        yield run, _failure_of(run, partial(work, run))


def _reprice_all(experiment: Experiment, plan: RunPlan, folder: Path) -> None:
    """Write the runs that differ from a simulated one only in capital costs, and add to the plan's errors."""
    repricers: dict[str, Repricer] = {}

    def work(run: Run, source: Run) -> None:
        if source.folder not in repricers:
            repricers.clear()  # each holds its run's tables
            repricers[source.folder] = Repricer(folder, source.folder, source.load(experiment).config)
        config = run.load(experiment).config
        with locked(folder / run.folder):
            repricers[source.folder].write(config, _destination(folder, run))

    for run, source in sorted(plan.repriced, key=lambda pair: pair[1].folder):
        experiment.require_unchanged()
        if run.scenario.name not in plan.errors and (failure := _failure_of(run, partial(work, run, source))):
            plan.errors[run.scenario.name] = failure


def _destination(folder: Path, run: Run) -> Destination:
    """The comparison has claimed `folder`, so files of the user's in a run's folder are no reason to refuse it."""
    undrawn = set(presentation_files("run"))
    return Destination("run", run.scenario.name, folder / run.folder, overwrite=True, resume=True, undrawn=undrawn)


def _failure_of(run: Run, work: Callable[[], None]) -> MarketSimError | None:
    """Do the work of a run, and return the error that fails its scenario, if any."""
    try:
        work()
    except Exception as error:
        if isinstance(error, WorkerError | MemoryError) or (isinstance(error, OSError) and error.errno):
            raise  # the next scenario would meet it too
        # Any but our own is likely a fault in the user's strategy.
        failure = error if isinstance(error, MarketSimError) else MarketSimError(traceback.format_exc())
        if run.drawn:
            kind = InputError if isinstance(failure, InputError) else MarketSimError
            return kind(f"With {run.drawn_text}: {failure}")
        return failure
    return None
