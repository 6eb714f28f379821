"""Find the config from which saved results came.

A folder's own `config.yaml` lists each home and has no scenarios. To change a share of the population or a whole
comparison, the config is needed as its author wrote it. It is used only if it still resolves to what was run.
"""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from agents.core.errors import InputError
from market_sim.config.load import load_config
from market_sim.config.schema import Config
from market_sim.dashboard.trials.study import Study, Verb
from market_sim.results.changes import data_hashes
from market_sim.results.comparison import ComparisonTables
from market_sim.results.manifest import CONFIG, FORMAT_VERSION, is_config_edited, sha256
from market_sim.results.migration import BEGUN_IN, as_in_format_1, is_from_format_1
from market_sim.results.saved import Configured, Saved
from market_sim.studies.comparison_tables import describe_design
from market_sim.studies.draws import draw
from market_sim.studies.scenarios import SHARED_KEYS, read_experiment

CHANGED_CONFIG = "changed.yaml"
"""The config, as written, in a folder that the dashboard has saved."""

_LOST = "The config that these results came from is gone, was given in Python, or has been changed since."


@dataclass(frozen=True)
class TrialOrigin:
    """A study to start from, and what the user should know before setting a new result beside the saved one."""

    study: Study
    notes: list[str]


def origin_of(saved: Saved, part_of: ComparisonTables | None = None) -> TrialOrigin:
    """Return the origin of a run, sizing or comparison. A run may be one scenario of the comparison `part_of`."""
    notes = _reasons_to_differ(saved)
    if isinstance(saved, ComparisonTables):
        study = _of_comparison(saved)
        if study is None:
            raise InputError(f"{_LOST} So only one scenario at a time can be changed.")
        return TrialOrigin(study, notes)
    assert isinstance(saved, Configured)
    study = _of_one_config(saved, part_of)
    if study is None:
        study = Study(_verb(saved), Study.of_file(saved.folder / CONFIG).data)
        notes.append(f"{_LOST} These numbers are from the folder's {CONFIG}, which lists each home and has no shares.")
    return TrialOrigin(study, notes)


def _verb(saved: Saved) -> Verb:
    return "size" if saved.kind == "sizing" else "run"


def _of_one_config(saved: Configured, part_of: ComparisonTables | None) -> Study | None:
    try:
        was_run = load_config(saved.folder / CONFIG).config
        data = _written(part_of or saved, saved)
        if part_of:
            data = _of_scenario(data, was_run.name)
        data = {name: value for name, value in data.items() if name == "currency" or name not in SHARED_KEYS}
        data = _with_overrides(data, load_config(data).config, was_run)
        return Study(_verb(saved), data) if _is_same(load_config(data).config, was_run, saved) else None
    except InputError:
        return None


def _of_scenario(data: dict[str, Any], name: str) -> dict[str, Any]:
    experiment = read_experiment(data, ())
    for scenario in experiment.scenarios:
        if scenario.name == name:
            return dict(experiment.document_of(scenario).data)
    raise InputError(f"The config has no scenario {name!r} any more.")


def _of_comparison(saved: ComparisonTables) -> Study | None:
    names = [name for name in saved.comparison["scenario"] if name not in saved.failures]
    try:
        were_run = {name: load_config(saved.run(name).folder / CONFIG).config for name in names}
        data = _written(saved, saved.run(names[0])) | {"replications": saved.manifest["replications"]}
        configs = _first_replications(data, saved)
        data = _with_overrides(data, configs[names[0]], were_run[names[0]], but=("name",))
        configs = _first_replications(data, saved)
    except InputError:
        return None
    is_same = all(_is_same(configs[name], were_run[name], saved) for name in names)
    return Study("compare", data) if is_same else None


def _first_replications(data: dict[str, Any], saved: ComparisonTables) -> dict[str, Config]:
    """Return the config that `data` gives to each scenario that did not fail in `saved`."""
    experiment = read_experiment(data, ())
    names = [scenario.name for scenario in experiment.scenarios]
    if names != list(saved.comparison["scenario"]) or describe_design(experiment)["uncertain"] != saved.uncertain:
        raise InputError("The config now has other scenarios or uncertain inputs.")
    scenarios = [scenario for scenario in experiment.scenarios if scenario.name not in saved.failures]
    drawn = draw(experiment, scenarios)[0] if experiment.uncertain else None
    return {scenario.name: experiment.load(scenario, 1, drawn).config for scenario in scenarios}


def _written(whole: Saved, run: Configured) -> dict[str, Any]:
    """Read the config of the folder `whole`. Only a single `run` in it names the file and the `data_dir` it had."""
    for path in (whole.folder / CHANGED_CONFIG, run.manifest.get("config_file")):
        if path and Path(path).is_file():
            return Study.of_file(Path(path)).data | {"data_dir": run.config["data_dir"]}
    raise InputError("The config is gone.")


def _with_overrides(
    data: dict[str, Any], resolved: Config, was_run: Config, but: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Return `data` with what was run in place of each value that differs, as after `--set time.days=30`."""
    left_out = {"households", *but}
    now, then = (config.model_dump(mode="json", exclude=left_out) for config in (resolved, was_run))
    data = dict(_merged(data, now, then))
    more_homes = len(was_run.households) - len(resolved.households)
    if more_homes and "homes" in (data.get("population") or ()):
        data["population"] = data["population"] | {"homes": int(float(data["population"]["homes"])) + more_homes}
    return data


def _merged(written: Any, now: Any, then: Any) -> Any:
    """`now` is what `written` resolves to. Its parts stay as they are written wherever `then` agrees."""
    are_sections = all(isinstance(value, dict) for value in (written, now, then))
    if not are_sections or now.keys() != then.keys():
        return then
    changed = [name for name in then if now[name] != then[name]]
    return written | {name: _merged(written.get(name), now[name], then[name]) for name in changed}


def _is_same(config: Config, was_run: Config, saved: Saved) -> bool:
    if is_from_format_1(saved.manifest):
        config, was_run = as_in_format_1(config), as_in_format_1(was_run)
    return config.model_dump(mode="json") == was_run.model_dump(mode="json")


def _reasons_to_differ(saved: Saved) -> list[str]:
    """Return notes on why a run with no change at all might not give the saved result."""
    manifest = saved.manifest
    reasons = []
    is_earlier_format = BEGUN_IN in manifest or manifest["format_version"] < FORMAT_VERSION
    if is_earlier_format or manifest["versions"]["market-sim"] != version("market-sim"):
        reasons.append("These results are from another version of market-sim.")
    if is_config_edited(saved.folder, manifest):
        reasons.append(f"The folder's {CONFIG} has been edited.")
    for path, digest in data_hashes({"config_file": _config_file(saved)} | manifest).items():
        if Path(path).is_file() and sha256(Path(path)) != digest:
            reasons.append(f"{path} has changed since these results were made.")
    return [f"{reason} Run once with no change, so that you compare like with like." for reason in reasons]


def _config_file(saved: Saved) -> str | None:
    """A comparison's manifest lists its config among the inputs, but only those of its runs say which that is."""
    if isinstance(saved, ComparisonTables):
        saved = saved.run(saved.replications["scenario"].iloc[0])
    file: str | None = saved.manifest.get("config_file")
    return file
