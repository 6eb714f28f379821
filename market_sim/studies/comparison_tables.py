"""Gather the finished runs of a comparison into its tables and its manifest."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from agents.core.errors import InputError
from agents.solving.solver import Effort
from market_sim.config.notes import attributed
from market_sim.config.yardstick import Yardstick
from market_sim.results import manifest
from market_sim.results.changes import data_hashes
from market_sim.results.comparison import RISK_TABLES
from market_sim.results.csv_files import write_csv
from market_sim.results.metrics import differences, metrics
from market_sim.results.ranges import ranges, sensitivity
from market_sim.results.replacement import keeps_earlier
from market_sim.results.run import REPRICED_FROM, RunTables
from market_sim.results.yardstick import Standing
from market_sim.studies.planned_runs import Run, RunPlan
from market_sim.studies.scenarios import Experiment, as_text, is_column_of_text

_PLACE = ["scenario", "replication", "folder"]
_ZERO_WITHOUT_A_PURCHASE = ("own_yearly_saving", "own_npv")


def describe_design(experiment: Experiment) -> manifest.Manifest:
    """Return the manifest's entries that say what is compared. `swept_as_text` names all added columns of text."""
    swept = list(experiment.scenarios[0].swept)
    texts = [key for key in swept if is_column_of_text([key], [one.swept[key] for one in experiment.scenarios])]
    inputs = {}
    for name, uncertain in experiment.uncertain.items():
        inputs[name] = {"sets" if uncertain.sets else "scales": list(uncertain.keys)}
        if uncertain.between:
            inputs[name]["between"] = [f"{end:.12g}" for end in uncertain.between]
        else:
            inputs[name]["one_of"] = [as_text(choice) for choice in uncertain.one_of or ()]
            if is_column_of_text(uncertain.sets or (), uncertain.ends):
                texts.append(name)
    return {
        "replications": experiment.replications,
        "swept": swept,
        "swept_as_text": texts,
        "uncertain": inputs,
        "yardstick": dict(experiment.yardstick or ()),
    }


def write_tables(experiment: Experiment, plan: RunPlan, folder: Path, entries: manifest.Manifest) -> None:
    """Write the tables of the scenarios that have not failed, and then the manifest, as complete."""
    finished = [run for run in plan.runs if run.scenario.name not in plan.errors]
    said = _Said()
    rows = []
    standings = []
    for run in finished:
        results = RunTables(folder / run.folder)
        said.add(run, results)
        place = {"scenario": run.scenario.name, "replication": run.replication, "folder": run.folder}
        rows.append(place | metrics(results))
        if experiment.yardstick:
            standings.append(Standing.of(results))
    figures = pd.DataFrame(rows)
    if experiment.yardstick:
        figures = figures.join(_against_yardstick(experiment.yardstick, finished, standings))
    if experiment.uncertain:
        figures = _with_zero_for_no_purchase(figures)
    is_replication = pd.Series([run.varied is None for run in finished])
    replications = figures[is_replication].reset_index(drop=True)
    draws = [run.drawn for run in finished if run.varied is None]
    drawn_columns = {name: [as_text(drawn[name]) for drawn in draws] for name in experiment.uncertain}

    tables = {
        "comparison.csv": _means(experiment, plan, replications),
        "replications.csv": replications.assign(**drawn_columns),
        "differences.csv": differences(replications, experiment.scenarios[0].name),
    }
    if experiment.uncertain:
        at_ends = figures[~is_replication].drop(columns=["replication", "folder"])
        at_ends = at_ends.assign(input=[run.varied for run in finished if run.varied])
        with_choices = [name for name, uncertain in experiment.uncertain.items() if uncertain.one_of]
        tables["ranges.csv"] = ranges(replications.drop(columns=["replication", "folder"]))
        tables["sensitivity.csv"] = sensitivity(at_ends, with_choices)
    for name, table in tables.items():
        write_csv(table, folder / name, texts=entries["swept_as_text"])
    for name in RISK_TABLES:
        if name in entries["outputs"] and name not in tables:  # of the comparison that this one resumes
            (folder / name).unlink(missing_ok=True)

    scenarios = len(experiment.scenarios) - len(plan.errors)
    notes = [*said.reasons_not_to_compare(), *attributed(said.notes, scenarios), *plan.notes]
    entries |= {
        "input_sha256": said.input_sha256,
        "data_repairs": attributed(said.repairs, scenarios),
        "notes": [*notes, *_notes_on_the_whole(experiment, plan, replications, folder)],
        "complete": True,
        "solver": vars(said.effort),
        "failed": list(plan.errors),
        "bad_input": bool(plan.errors) and all(isinstance(error, InputError) for error in plan.errors.values()),
    }
    manifest.write_manifest(folder, entries)


def _against_yardstick(yardstick: Yardstick, runs: list[Run], standings: list[Standing]) -> pd.DataFrame:
    """Return a row for each run, which is set against the two ends that have the same swept values and draws."""

    def place(run: Run, base: str) -> tuple[object, ...]:
        values = (*run.scenario.swept.values(), *run.drawn.values())
        return base, run.replication, run.varied, *map(as_text, values)

    by_place = {place(run, run.scenario.base): standing for run, standing in zip(runs, standings, strict=True)}
    return pd.DataFrame(
        standing.figures(by_place.get(place(run, yardstick.none)), by_place.get(place(run, yardstick.best)))
        for run, standing in zip(runs, standings, strict=True)
    )


def _with_zero_for_no_purchase(figures: pd.DataFrame) -> pd.DataFrame:
    """Count a draw in which no home buys a battery as a gain of 0, in scenarios where other draws have a purchase."""
    if "own_npv" not in figures:
        return figures
    has_purchases = figures["own_npv"].notna().groupby(figures["scenario"]).transform("any")
    buys_nothing = has_purchases & figures["own_npv"].isna() & (figures["battery_kwh"] == 0)
    figures.loc[buys_nothing, list(_ZERO_WITHOUT_A_PURCHASE)] = 0.0
    return figures


def _means(experiment: Experiment, plan: RunPlan, replications: pd.DataFrame) -> pd.DataFrame:
    """Return `comparison.csv`. A mean is unknown if any replication's figure is."""
    scenarios = experiment.scenarios
    by_scenario = replications.drop(columns=["replication", "folder"]).groupby("scenario", sort=False)
    means = by_scenario.mean().mask(by_scenario.count() < experiment.replications)
    table = pd.DataFrame({"scenario": [scenario.name for scenario in scenarios]}).join(means, on="scenario")
    for key in scenarios[0].swept:
        table[key] = [as_text(scenario.swept[key]) for scenario in scenarios]
    table["base_scenario"] = [scenario.base for scenario in scenarios]
    table["folder"] = [scenario.folder for scenario in scenarios]
    table["error"] = [str(plan.errors.get(scenario.name, "")) for scenario in scenarios]
    return table


def _notes_on_the_whole(
    experiment: Experiment, plan: RunPlan, replications: pd.DataFrame, folder: Path
) -> Iterator[str]:
    values = replications.drop(columns=_PLACE).groupby(replications["scenario"]).nunique()
    if experiment.replications > 1 and (values <= 1).all(axis=None):
        if experiment.uncertain:
            yield "The uncertain inputs change no figure in these scenarios, so the replications are all the same."
        else:
            yield (
                "Nothing in these scenarios depends on the seed, so the replications are all the same. To see how "
                "sure a result is, give ranges under uncertain."
            )
    if (first := experiment.scenarios[0].name) in plan.errors:
        yield f"There are no differences, as they are measured from {first!r}, which failed."
    if keeps_earlier(folder, plan.errors):
        yield (
            f"As a scenario failed, the earlier result in {folder.parent} is kept. To replace it, mend or remove that "
            "scenario and go on with --resume."
        )


@dataclass
class _Said:
    """What the manifests of the runs say, gathered. A repair or note is paired with its scenario."""

    effort: Effort = field(default_factory=Effort)
    input_sha256: dict[str, str] = field(default_factory=dict)
    repairs: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    data_versions: set[tuple[str, str]] = field(default_factory=set)
    counts: dict[tuple[str, int], set[int]] = field(default_factory=dict)
    """The numbers of households and of days that the scenarios have in each replication."""

    def add(self, run: Run, results: RunTables) -> None:
        entries = results.manifest
        if REPRICED_FROM not in entries:
            self.effort.add(Effort(**entries["solver"]))
        self.input_sha256 |= entries["input_sha256"]
        self.repairs += [(run.scenario.name, text) for text in entries["data_repairs"]]
        self.notes += [(run.scenario.name, text) for text in entries["notes"]]
        self.data_versions.update(data_hashes(entries).items())
        if run.varied is None:
            self.counts.setdefault(("households", run.replication), set()).add(len(results.households))
            self.counts.setdefault(("days", run.replication), set()).add(len(results.market))

    def reasons_not_to_compare(self) -> Iterator[str]:
        """Yield notes on scenarios that differ in their households or days, or that read different data."""
        for noun in ("households", "days"):
            unlike = [counts for (counted, _), counts in self.counts.items() if counted == noun and len(counts) > 1]
            if unlike:
                yield (
                    f"The scenarios have different numbers of {noun}, from {min(map(min, unlike)):,} to "
                    f"{max(map(max, unlike)):,}, and the sums are not adjusted for that."
                )
        for path, versions in sorted(Counter(path for path, _ in self.data_versions).items()):
            if versions > 1:
                yield f"{path} changed while the comparison ran, so the scenarios may not have read the same data."
