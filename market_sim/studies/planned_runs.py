"""List the runs of a comparison, and check them before any is begun."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.core.errors import InputError, MarketSimError
from market_sim.config.load import LoadedConfig
from market_sim.config.notes import attributed
from market_sim.inputs.assemble import read_inputs
from market_sim.inputs.shared_files import Readers
from market_sim.results import manifest
from market_sim.results.changes import changes
from market_sim.results.replacement import way_back
from market_sim.studies.draws import check_inputs, draw
from market_sim.studies.memory import copies_that_fit, held_bytes, require_memory, written_bytes
from market_sim.studies.same_days import households_key, simulation_key
from market_sim.studies.scenarios import SENSITIVITY_FOLDER, Experiment, FolderNames, Scenario, as_text
from market_sim.studies.workers import rough_seconds


@dataclass(frozen=True)
class Run:
    """One run of a comparison.

    Attributes:
        folder: Its folder, relative to that of the comparison.
        drawn: Its values of the uncertain inputs.
        varied: For a run of `sensitivity.csv`, the one input that is at an end of its range. None for a replication.
    """

    scenario: Scenario
    replication: int
    folder: str
    drawn: dict[str, Any] = field(default_factory=dict)
    varied: str | None = None

    def load(self, experiment: Experiment) -> LoadedConfig:
        """Return its config."""
        return experiment.load(self.scenario, self.replication, self.drawn)

    @property
    def drawn_text(self) -> str:
        """Its drawn values for a message, such as `quote=350, year=2022`."""
        texts = {name: f"{v:g}" if isinstance(v, float) else as_text(v) for name, v in self.drawn.items()}
        return ", ".join(f"{name}={text}" for name, text in texts.items())


@dataclass
class RunPlan:
    """The work of a comparison.

    Attributes:
        runs: All runs of the scenarios that are valid, in the order of the tables.
        groups: The runs that are simulated. Those of one group share the households' answers.
        repriced: Each of the other runs, with the simulated run from which it differs only in capital costs.
        days: The days of each simulated run, by its folder.
        seconds: A rough guess at the time that all simulations take on one core.
        deciding_seconds: The part of it that workers can share within a run.
        side_by_side: How many of the runs fit into this machine's memory at once.
        largest_bytes: The inputs and the daily files of the largest run.
        errors: The fault of each scenario that has failed so far.
    """

    runs: list[Run] = field(default_factory=list)
    groups: dict[tuple[bytes, int], list[Run]] = field(default_factory=lambda: defaultdict(list))
    repriced: list[tuple[Run, Run]] = field(default_factory=list)
    days: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    deciding_seconds: float = 0.0
    side_by_side: int = sys.maxsize
    largest_bytes: float = 0.0
    errors: dict[str, MarketSimError] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def simulate(self, runs: list[Run], loaded: LoadedConfig) -> None:
        """Add runs to be simulated, whose configs are `loaded` but for the seed."""
        key = households_key(loaded.config)
        for run in runs:
            self.runs.append(run)
            self.groups[key, run.replication].append(run)
            self.days[run.folder] = loaded.config.time.days
        config = loaded.config
        seconds = rough_seconds(loaded.config)
        self.seconds += seconds.in_all * len(runs)
        self.deciding_seconds += seconds.deciding * len(runs)
        self.side_by_side = min(self.side_by_side, copies_that_fit(config))
        self.largest_bytes = max(self.largest_bytes, held_bytes(config) + written_bytes(config, config.time.days))


def plan_runs(experiment: Experiment, readers: Readers, solvers: int, resumed: Path | None = None) -> RunPlan:
    """Return the runs of an experiment. A scenario that is wrong as it is stated is left out, with its error.

    Args:
        experiment: What is compared.
        readers: Keeps the files that are read for the checks.
        solvers: The solvers that a run needs memory for on this machine.
        resumed: The folder to go on from, whose runs must be unchanged.

    Raises:
        InputError: No scenario is valid, an uncertain input or a value of it is wrong, or `resumed` has other runs.
    """
    return _Planner(experiment, readers, solvers, resumed).plan()


def require_one_scenario(experiment: Experiment, errors: dict[str, MarketSimError]) -> None:
    """Raise the scenarios' errors if all of them have failed."""
    if len(errors) < len(experiment.scenarios):
        return
    kind = InputError if all(isinstance(error, InputError) for error in errors.values()) else MarketSimError
    texts = list(dict.fromkeys(map(str, errors.values())))
    if len(texts) > 1:
        texts = [f"Scenario {name!r}: {error}" for name, error in errors.items()]
    raise kind("\n".join(texts))


class _Planner:
    def __init__(self, experiment: Experiment, readers: Readers, solvers: int, resumed: Path | None) -> None:
        self._experiment = experiment
        self._readers = readers
        self._solvers = solvers
        self._resumed = resumed
        self._plan = RunPlan()
        self._changes: list[tuple[str, str]] = []
        self._simulated: dict[tuple[str, bytes], Run] = {}
        self._checked: set[bytes] = set()

    def plan(self) -> RunPlan:
        valid = self._check_scenarios()
        if self._experiment.uncertain:
            self._add_draws(valid)
        if self._resumed and self._changes:
            raise InputError(
                f"The comparison in {self._resumed} cannot be resumed. Undo these changes, remove the folders of the "
                "scenarios that they concern, or --overwrite it:",
                *(f"  {text}" for text in self._attributed(self._changes)),
                *way_back(self._resumed),
            )
        return self._plan

    def _check_scenarios(self) -> list[Scenario]:
        """Return the scenarios that are valid as stated. Without uncertain inputs, add their replications too."""
        experiment = self._experiment
        valid: list[Scenario] = []
        for scenario in experiment.scenarios:
            try:
                loaded = experiment.load(scenario, 1)
                if experiment.uncertain:
                    # Its data are read now, so that a fault of its own is not blamed on a drawn value.
                    self._check_data(loaded, simulation_key(loaded.config))
                else:
                    self._add_replications(scenario, loaded, reads_data=not valid)
            except InputError as error:
                self._plan.errors[scenario.name] = error
                continue
            valid.append(scenario)
        if experiment.problems:
            faults = [(name, text) for name, error in self._plan.errors.items() for text in str(error).splitlines()]
            raise InputError(*experiment.problems, *self._attributed(faults))
        require_one_scenario(experiment, self._plan.errors)
        return valid

    def _add_replications(self, scenario: Scenario, loaded: LoadedConfig, reads_data: bool) -> None:
        """Add the runs of a scenario that differ only in their seed. `loaded` is the config of the first."""
        numbers = range(1, self._experiment.replications + 1)
        runs = [Run(scenario, number, scenario.folder_of(number)) for number in numbers]
        self._note_changes(runs[0], loaded)
        require_memory(loaded, solvers=self._solvers)
        if reads_data:
            read_inputs(loaded, self._readers)
        self._plan.simulate(runs, loaded)

    def _add_draws(self, scenarios: list[Scenario]) -> None:
        """Add each scenario's draws, and then its runs at the ends of the inputs, which show a bad range best."""
        experiment = self._experiment
        self._plan.notes += check_inputs(experiment, scenarios)
        draws = list(enumerate(draw(experiment, scenarios), 1))
        replications = [
            Run(scenario, replication, scenario.folder_of(replication), drawn)
            for scenario in scenarios
            for replication, drawn in draws
        ]
        faults_of_draws = self._add_all(replications)
        faults_of_ends = self._add_all([run for scenario in scenarios for run in _runs_at_ends(experiment, scenario)])
        if faults := faults_of_ends or faults_of_draws:
            raise InputError(*self._attributed(faults))

    def _add_all(self, runs: list[Run]) -> list[tuple[str, str]]:
        """Add runs with drawn values. Returns the faults of the first that fails for each scenario and input."""
        faults: list[tuple[str, str]] = []
        failed: set[tuple[str, str | None]] = set()
        for run in runs:
            if (run.scenario.name, run.varied) in failed:
                continue
            try:
                self._add(run)
            except InputError as error:
                failed.add((run.scenario.name, run.varied))
                key = ("uncertain", run.varied) if run.varied else ("uncertain",)
                place = self._experiment.written.document.where(key)
                faults += [(run.scenario.name, f"{place}: with {run.drawn_text}: {text}") for text in error.problems]
        return faults

    def _add(self, run: Run) -> None:
        """Add a run with drawn values, to be simulated unless an earlier one has the same days."""
        loaded = run.load(self._experiment)
        self._note_changes(run, loaded)
        key = simulation_key(loaded.config)
        if run.varied:
            self._check_data(loaded, key)
        source = self._simulated.setdefault((run.scenario.name, key), run)
        if source is run:
            require_memory(loaded, solvers=self._solvers)
            self._plan.simulate([run], loaded)
        else:
            self._plan.runs.append(run)
            self._plan.repriced.append((run, source))

    def _check_data(self, loaded: LoadedConfig, key: bytes) -> None:
        """Read a config's data, unless those of one with the same simulation `key` have been read."""
        if key not in self._checked:
            require_memory(loaded, solvers=self._solvers)
            read_inputs(loaded, self._readers)
            self._checked.add(key)

    def _note_changes(self, run: Run, loaded: LoadedConfig) -> None:
        """Note how a run differs from the one begun in its folder. New files show only when the run reads its data."""
        if self._resumed is None:
            return
        folder = self._resumed / run.folder
        is_known = bool(self._changes) and self._changes[-1][0] == run.scenario.name
        if not is_known and all((folder / name).exists() for name in (manifest.NAME, manifest.CONFIG)):
            found = changes(folder, manifest.read_manifest(folder), loaded.config, ())
            self._changes += [(run.scenario.name, text) for text in found]

    def _attributed(self, texts: list[tuple[str, str]]) -> list[str]:
        return attributed(texts, len(self._experiment.scenarios))


def _runs_at_ends(experiment: Experiment, scenario: Scenario) -> Iterator[Run]:
    """Yield the runs that have one input at one of its ends, on the first seed, and the others as they are stated."""
    input_folders = FolderNames()
    for name, uncertain in experiment.uncertain.items():
        parent = f"{SENSITIVITY_FOLDER}/{input_folders.new(name)}"
        end_folders = FolderNames()
        for end in uncertain.ends:
            value = int(end) if isinstance(end, float) and end.is_integer() else end
            folder = f"{parent}/{end_folders.new(f'at_{as_text(value)}')}/{scenario.folder}"
            yield Run(scenario, 1, folder, {name: value}, varied=name)
