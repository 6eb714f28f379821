"""Run an experiment's scenarios into one folder."""

import hashlib
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from agents.core.errors import InputError, MarketSimError, WorkerError
from agents.questions.answering import Pool, SharedAnswers
from agents.solving.solver import Effort
from market_sim.config.load import ConfigSource, LoadedConfig
from market_sim.config.notes import attributed
from market_sim.inputs.assemble import read_inputs
from market_sim.inputs.shared_files import Readers
from market_sim.report.files import presentation_files
from market_sim.results import manifest
from market_sim.results.changes import changes, data_hashes
from market_sim.results.csv_files import write_csv
from market_sim.results.folder import Destination
from market_sim.results.lock import locked
from market_sim.results.metrics import differences, metrics
from market_sim.results.migration import BEGUN_IN, is_from_format_1
from market_sim.results.ownership import own_drawings
from market_sim.results.replacement import keeps_earlier, way_back
from market_sim.results.run import RunTables
from market_sim.studies.memory import require_memory
from market_sim.studies.options import Options, Progress
from market_sim.studies.run import simulate
from market_sim.studies.scenarios import Experiment, Scenario, as_text, read_experiment, swept_as_text
from market_sim.studies.workers import rough_seconds

TABLES = ("comparison.csv", "replications.csv", "differences.csv")
_Run = tuple[Scenario, int]


@dataclass(frozen=True)
class _Group:
    """Runs that differ only in the aggregator's price or battery, and so share the households' answers.

    It may be sent to a worker, so its `experiment` comes without the other scenarios.
    """

    experiment: Experiment
    folder: Path
    runs: list[_Run]


def compare(config: ConfigSource, options: Options) -> Path:
    """Nothing is written until a scenario has read its inputs, and all that are resumed have proved unchanged."""
    experiment, progress = read_experiment(config, options.overrides), options.progress
    destination = options.destination("comparison", experiment.name)
    folder = destination.folder
    if (begun := destination.begun()) and is_from_format_1(begun[1]):
        experiment = replace(experiment, is_from_format_1=True)
    if not experiment.is_declared:
        advice = "Add scenarios, a sweep or replications, or use `run`."
        raise InputError(*experiment.problems, f"The config has nothing to compare. {advice}")
    started, seconds = time.perf_counter(), 0.0
    days: dict[str, int] = {}
    errors: dict[str, MarketSimError] = {}
    grouped: dict[tuple[bytes, int], list[_Run]] = {}
    changed: list[tuple[str, str]] = []
    readers = Readers()
    for scenario in experiment.scenarios:
        try:
            loaded = experiment.load(scenario, 1)
            if folder and options.resume:
                changed += [(scenario.name, text) for text in _changes(folder / scenario.folder, loaded)]
            require_memory(loaded, solvers=0 if options.scheduler else 1)
            if not days:
                read_inputs(loaded, readers)
        except InputError as error:
            errors[scenario.name] = error
            continue
        days[scenario.name] = loaded.config.time.days
        seconds += rough_seconds(loaded.config) * experiment.replications
        for replication in range(1, experiment.replications + 1):
            grouped.setdefault((_shared_part(loaded), replication), []).append((scenario, replication))
    if experiment.problems:
        faults = ((name, text) for name, error in errors.items() for text in str(error).splitlines())
        raise InputError(*experiment.problems, *attributed(faults, len(experiment.scenarios)))
    _require_one(experiment, errors)
    if folder and changed:
        raise InputError(
            f"The comparison in {folder} cannot be resumed. Undo these changes, remove the folders of the scenarios "
            "that they concern, or --overwrite it:",
            *(f"  {text}" for text in attributed(changed, len(experiment.scenarios))),
            *way_back(folder),
        )

    done, total = 0, sum(days.values()) * experiment.replications
    with options.pool(seconds) as pool:
        folder, entries = _claim(experiment, destination)
        groups = [_Group(replace(experiment, scenarios=()), folder, runs) for runs in grouped.values()]
        if pool and not options.scheduler and len(groups) >= 2 * pool.count:
            ends = (end for part in pool.map(_run_alone, groups) for end in part)
        else:
            report = progress and (lambda days_done, _: progress(done + days_done, total))
            ends = (end for group in groups for end in _run_group(group, pool, readers, report))
        for (scenario, _), failure in ends:
            done += days[scenario.name]
            if failure:
                errors.setdefault(scenario.name, failure)
            if progress:
                progress(done, total)
    _require_one(experiment, errors)
    entries["timings_s"] = {"simulate": time.perf_counter() - started}
    _write(experiment, folder, entries, errors)
    return folder


def _changes(folder: Path, loaded: LoadedConfig) -> list[str]:
    """Files that are new show only when the run reads its data."""
    is_begun = all((folder / name).exists() for name in (manifest.NAME, manifest.CONFIG))
    return changes(folder, manifest.read_manifest(folder), loaded.config, ()) if is_begun else []


def _shared_part(loaded: LoadedConfig) -> bytes:
    left_out = {
        "name": True,
        "output": True,
        "network": True,
        "aggregator": {"pricing", "regret", "cycling_cost_per_kwh", "battery", "trading", "subscription"},
    }
    return hashlib.sha256(loaded.config.model_dump_json(exclude=left_out).encode()).digest()  # type: ignore[arg-type]


def _require_one(experiment: Experiment, errors: dict[str, MarketSimError]) -> None:
    if len(errors) == len(experiment.scenarios):
        kind = InputError if all(isinstance(error, InputError) for error in errors.values()) else MarketSimError
        texts = dict.fromkeys(map(str, errors.values()))
        raise kind("\n".join(texts if len(texts) == 1 else (f"Scenario {name!r}: {e}" for name, e in errors.items())))


def _claim(experiment: Experiment, destination: Destination) -> tuple[Path, manifest.Manifest]:
    outputs = [*TABLES, *presentation_files("comparison")]
    entries = manifest.new_manifest("comparison", experiment.name, experiment.currency, outputs)
    runs = [s.folder_of(r + 1) for s in experiment.scenarios for r in range(experiment.replications)]
    if begun := destination.begun():
        folder, earlier = begun
        entries |= {BEGUN_IN: 1} if experiment.is_from_format_1 else {}
        entries[manifest.DRAWN] = own_drawings(folder, earlier)
        entries["outputs"] = [name for name in earlier["outputs"] if name not in entries["outputs"]] + entries[
            "outputs"
        ]
        runs = list(dict.fromkeys(earlier["run_folders"] + runs))
    else:
        wanted = entries["outputs"] + [f"{run}/{name}" for run in runs for name in (manifest.NAME, manifest.CONFIG)]
        for path in destination.check(wanted):
            if path.resolve() in experiment.files:
                raise InputError(f"{path} is the config, and --overwrite would remove it. Copy it out of the folder.")
        folder = destination.claim(wanted)
    entries |= {
        "run_folders": runs,
        "replications": experiment.replications,
        "swept": list(experiment.scenarios[0].swept),
        "swept_as_text": swept_as_text(experiment.scenarios),
    }
    manifest.write_manifest(folder, entries)
    return folder, entries


def _run_alone(group: _Group) -> list[tuple[_Run, MarketSimError | None]]:
    return list(_run_group(group, None, Readers(), None))


def _run_group(
    group: _Group, pool: Pool | None, readers: Readers, progress: Progress | None
) -> Iterator[tuple[_Run, MarketSimError | None]]:
    """Each run goes on from whatever its folder holds, which is nothing unless it is resumed or redone.

    The comparison has claimed the folder, so files of the user's in a run's folder are no reason to refuse it.
    """
    shared = SharedAnswers() if len(group.runs) > 1 else None
    undrawn = set(presentation_files("run"))
    for scenario, replication in group.runs:
        group.experiment.require_unchanged()
        failure = None
        try:
            loaded = group.experiment.load(scenario, replication)
            folder = group.folder / scenario.folder_of(replication)
            destination = Destination("run", scenario.name, folder, overwrite=True, resume=True, undrawn=undrawn)
            with locked(folder):
                simulate(loaded, destination, pool=pool, shared=shared, readers=readers, progress=progress)
        except Exception as error:
            if isinstance(error, WorkerError | MemoryError) or (isinstance(error, OSError) and error.errno):
                raise  # the next scenario would meet it too
            # Any but our own is likely a fault in the user's strategy.
            failure = error if isinstance(error, MarketSimError) else MarketSimError(traceback.format_exc())
        yield (scenario, replication), failure


def _write(experiment: Experiment, folder: Path, entries: manifest.Manifest, errors: dict[str, MarketSimError]) -> None:
    rows, effort = [], Effort()
    said: dict[str, list[tuple[str, str]]] = {"data_repairs": [], "notes": []}
    extents: set[tuple[int, int]] = set()
    hashes: set[tuple[str, str]] = set()
    for scenario in experiment.scenarios:
        for replication in range(1, experiment.replications + 1) if scenario.name not in errors else ():
            results = RunTables(folder / scenario.folder_of(replication))
            place = {"scenario": scenario.name, "replication": replication, "folder": scenario.folder_of(replication)}
            rows.append(place | metrics(results))
            effort.add(Effort(**results.manifest["solver"]))
            entries["input_sha256"] |= results.manifest["input_sha256"]
            extents.add((len(results.households), len(results.market)))
            hashes.update(data_hashes(results.manifest).items())
            for key, pairs in said.items():
                pairs += [(scenario.name, text) for text in results.manifest[key]]
    entries |= {key: attributed(pairs, len(experiment.scenarios) - len(errors)) for key, pairs in said.items()}
    entries["notes"][:0] = _unlike(extents, hashes)
    runs = pd.DataFrame(rows)
    figures = runs.drop(columns=["replication", "folder"]).groupby("scenario", sort=False)
    if experiment.replications > 1 and (figures.nunique() <= 1).all(axis=None):
        entries["notes"].append("Nothing in these scenarios depends on the seed, so the replications are all the same.")
    if (first := experiment.scenarios[0].name) in errors:
        entries["notes"].append(f"There are no differences, as they are measured from {first!r}, which failed.")
    if keeps_earlier(folder, errors):
        entries["notes"].append(
            f"As a scenario failed, the earlier result in {folder.parent} is kept. To replace it, mend or remove that "
            "scenario and go on with --resume."
        )
    table = pd.DataFrame({"scenario": scenario.name} for scenario in experiment.scenarios)
    table = table.join(figures.mean().mask(figures.count() < experiment.replications), on="scenario")
    for key in entries["swept"]:
        table[key] = [as_text(scenario.swept[key]) for scenario in experiment.scenarios]
    table["base_scenario"] = [scenario.base for scenario in experiment.scenarios]
    table["folder"] = [scenario.folder for scenario in experiment.scenarios]
    table["error"] = [str(errors.get(scenario.name, "")) for scenario in experiment.scenarios]
    for name, rows_out in zip(TABLES, (table, runs, differences(runs, first)), strict=True):
        write_csv(rows_out, folder / name, texts=entries["swept_as_text"])
    entries |= {
        "complete": True,
        "solver": vars(effort),
        "failed": list(errors),
        "bad_input": bool(errors) and all(isinstance(error, InputError) for error in errors.values()),
    }
    manifest.write_manifest(folder, entries)


def _unlike(extents: set[tuple[int, int]], hashes: set[tuple[str, str]]) -> Iterator[str]:
    """From the runs' numbers of households and days, and the files that they read: why their sums do not compare."""
    for noun, counts in zip(("households", "days"), zip(*extents, strict=True), strict=True):
        if min(counts) < max(counts):
            yield (
                f"The scenarios have different numbers of {noun}, from {min(counts):,} to {max(counts):,}, and the "
                "sums are not adjusted for that."
            )
    for path, versions in sorted(Counter(path for path, _ in hashes).items()):
        if versions > 1:
            yield f"{path} changed while the comparison ran, so the scenarios may not have read the same data."
