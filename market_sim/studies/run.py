"""Take one config through its days and into its folder."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from agents.questions.answering import SharedAnswers
from market_sim.config.load import ConfigSource, LoadedConfig, load_config
from market_sim.inputs.assemble import read_inputs
from market_sim.inputs.shared_files import Readers
from market_sim.report.files import presentation_files
from market_sim.results.folder import Destination
from market_sim.results.migration import as_in_format_1, is_from_format_1
from market_sim.results.writer import Writer
from market_sim.simulation.checkpoint import as_json
from market_sim.simulation.feasibility import check_import_limits
from market_sim.simulation.model import MarketModel
from market_sim.simulation.simulation import Simulation
from market_sim.studies.day_tasks import DayTasks, RunTask, SimulatedDays
from market_sim.studies.memory import require_memory
from market_sim.studies.options import Options, Progress
from market_sim.studies.workers import Workers, rough_seconds


def run(config: ConfigSource, options: Options) -> Path:
    loaded = load_config(config, options.overrides)
    destination = options.destination("run", loaded.config.name)
    with options.pool(rough_seconds(loaded.config).deciding) as pool:
        return OpenRun(loaded, destination, pool).complete(options.progress)


def checked_model(
    loaded: LoadedConfig,
    pool: Workers | None = None,
    shared: SharedAnswers | None = None,
    readers: Readers | None = None,
) -> MarketModel:
    """The model of a config that fits into the memory and its import limits."""
    solvers_here = 1
    if pool:
        solvers_here = pool.count if pool.are_local else 0
    require_memory(loaded, solvers_here)
    model = MarketModel(read_inputs(loaded, readers), pool, shared)
    check_import_limits(model)
    return model


class OpenRun:
    """A run whose inputs have passed their checks, and whose folder holds the days that are done.

    `pool` are the workers, if any. With `shared` answers it solves nothing that an earlier run has solved.
    """

    def __init__(
        self,
        loaded: LoadedConfig,
        destination: Destination,
        pool: Workers | None = None,
        shared: SharedAnswers | None = None,
        readers: Readers | None = None,
    ) -> None:
        started = time.perf_counter()
        if (begun := destination.begun()) and is_from_format_1(begun[1]):
            loaded = replace(loaded, config=as_in_format_1(loaded.config))
        self.model = checked_model(loaded, pool, shared, readers)
        self.simulation = Simulation(self.model)
        self.writer = Writer(self.simulation, destination, presentation_files("run"))
        self.days = loaded.config.time.days
        self._day_tasks = None
        if pool and shared is None and self.writer.takes_encoded_days:
            self._day_tasks = DayTasks(self.simulation, pool)
        self._timed = time.perf_counter()
        self._timings = {"simulate": 0.0} | self.writer.manifest["timings_s"] | {"prepare": self._timed - started}

    def complete(self, progress: Progress | None = None) -> Path:
        """Simulate and write the days that are left, and then the totals. Returns the folder."""
        for days_done in self._progress():
            if progress:
                progress(days_done, self.days)
        return self.writer.finish()

    def _progress(self) -> Iterator[int]:
        """Does the work, and yields the number of days in the folder: at first, and whenever it has grown."""
        yield self.model.days_done
        while self.model.days_done < self.days:
            for done in self._day_tasks.finished_days() if self._day_tasks else ():
                self._write(done)
                yield done.state["days_done"]
            if self.model.days_done < self.days:
                self.simulation.step()
                self._note_time()
                self.writer.write_day()
                yield self.model.days_done

    def as_task(self) -> RunTask | None:
        """The days that are left, for one worker. None if there are none, or if they must be simulated here."""
        if self.model.days_done == self.days or not self.writer.takes_encoded_days:
            return None
        return RunTask(self.model.inputs, as_json(self.simulation.state()) if self.model.days_done else None)

    def complete_with(self, done: SimulatedDays | None) -> None:
        """Complete it with the reply to `as_task`."""
        if done:
            self._write(done)
            self.simulation.restore(done.state)
        self.complete()

    def _write(self, done: SimulatedDays) -> None:
        self._note_time()
        self.writer.write_days(done.files, done.state)

    def _note_time(self) -> None:
        now = time.perf_counter()
        self._timings["simulate"] += now - self._timed
        self._timed = now
        self.writer.manifest["timings_s"] = self._timings
