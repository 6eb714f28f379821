"""The functions behind the commands."""

import os
from pathlib import Path

from agents.errors import InputError
from market_sim.config.load import ConfigSource, Overrides, load_config
from market_sim.experiments.comparison import Comparison
from market_sim.experiments.runner import run_experiment
from market_sim.experiments.scenarios import read_experiment
from market_sim.inputs import read_inputs
from market_sim.model import MarketModel
from market_sim.presentation import present
from market_sim.results.folder import latest_folder
from market_sim.results.manifest import read_manifest
from market_sim.results.results import Results
from market_sim.simulation import Progress, checked_model, simulate
from market_sim.sizing.results import Sizing
from market_sim.sizing.study import size_homes
from market_sim.workers import open_workers, rough_seconds, worker_count

Folder = str | os.PathLike[str]


def prepare(config: ConfigSource, overrides: Overrides = ()) -> MarketModel:
    """Check a config and its data, and return the Mesa model before its first day."""
    return checked_model(load_config(config, overrides))


def run(
    config: ConfigSource,
    *,
    out: Folder | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    figures: bool = True,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate a community day by day and write its output folder.

    Args:
        config: The path of a YAML config, or the same as a dict.
        out: The folder for the results. By default, a new one under `outputs/`.
        overrides: Values that replace the config's, as `{"time.days": 3}` or `["time.days=3"]`.
        workers: Processes for the households. By default all cores, if the run is large enough to gain.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        resume: Go on from the last whole day in `out`, or in this config's newest folder under `outputs/`.
        overwrite: Allow a non-empty `out`, and remove what an earlier run wrote there.
        figures: Whether to draw `figures/`.
        report: Whether to write `report.html`. By default, whenever the figures are drawn.
        progress: Called with the days done and the days in all, at the start and after each day.

    Raises:
        InputError: The config, its data or `out` is wrong, or a household has no feasible plan.
    """
    _check_options(workers, scheduler, resume, overwrite)
    loaded = load_config(config, overrides)
    with open_workers(worker_count(workers, rough_seconds(loaded.config)), scheduler) as pool:
        folder = _folder(out, loaded.config.name, "run", resume)
        results = simulate(loaded, folder, overwrite=overwrite, resume=resume, pool=pool, progress=progress)
    present(results, figures, figures if report is None else report)
    return results


def compare(
    config: ConfigSource,
    *,
    out: Folder | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    figures: bool = True,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run every scenario of a config. The arguments are those of `run`.

    A scenario that fails does not stop the others: see `Comparison.failures`. If all fail, the error is raised.
    """
    _check_options(workers, scheduler, resume, overwrite)
    experiment = read_experiment(config, overrides)
    folder = _folder(out, experiment.name, "comparison", resume)
    comparison = run_experiment(experiment, folder, workers, scheduler, resume, overwrite, progress)
    present(comparison, figures, figures if report is None else report)
    return comparison


def size(
    config: ConfigSource,
    *,
    out: Folder | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    figures: bool = True,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """Find each household's cheapest PV, battery and grid connection. The arguments are those of `run`."""
    loaded = load_config(config, overrides)
    sizing = size_homes(loaded, read_inputs(loaded), None if out is None else Path(out), overwrite, progress)
    present(sizing, figures, figures if report is None else report)
    return sizing


def load(folder: Folder) -> Results | Comparison | Sizing:
    """Open the output folder of a finished `run`, `compare` or `size`."""
    kinds: dict[str, type[Results | Comparison | Sizing]] = {one.kind: one for one in (Results, Comparison, Sizing)}
    return kinds[read_manifest(Path(folder))["kind"]](Path(folder))


def _check_options(workers: int | None, scheduler: str | None, resume: bool, overwrite: bool) -> None:
    if workers is not None and scheduler:
        raise InputError("workers are local processes and a scheduler brings its own. Give one of the two.")
    if resume and overwrite:
        raise InputError("resume keeps the finished days and overwrite removes them. Give one of the two.")


def _folder(out: Folder | None, name: str, kind: str, resume: bool) -> Path | None:
    if out is None:
        return latest_folder(name, kind) if resume else None
    return Path(out)
