"""A config as plain data, with the command that runs it, and the rewriting of it through all its scenarios."""

import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from ruamel.yaml import YAML

from agents.core.errors import InputError, MarketSimError
from market_sim.config.document import LONG_TEXT, ConfigDocument, Key, dotted, plain
from market_sim.config.load import read_written
from market_sim.config.paths import portable
from market_sim.config.schema import Config
from market_sim.studies.planned_runs import require_one_scenario
from market_sim.studies.scenarios import read_experiment

Verb = Literal["run", "compare", "size"]

_NUMBER_OR_SWITCH = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?|true|false")


@dataclass(frozen=True)
class Variant:
    """An entry of `scenarios`, or the whole of a config that has none: as it is written, and as it is resolved."""

    name: str
    data: dict[str, Any]
    config: Config


@dataclass(frozen=True, eq=False)
class Study:
    """`data` is the config as its author wrote it, with an absolute `data_dir`. It is never changed in place."""

    verb: Verb
    data: dict[str, Any]

    @classmethod
    def of_file(cls, path: Path) -> "Study":
        """Read a config. What it holds decides whether it is compared, sized or run."""
        written = read_written(path, ())
        if written.document.problems:
            raise InputError(*written.document.problems)
        data = written.document.data
        data["data_dir"] = str((written.folder / Path(portable(str(data["data_dir"]))).expanduser()).resolve())
        if read_experiment(path, ()).is_declared:
            return cls("compare", data)
        return cls("size" if data.get("sizing") else "run", data)

    @cached_property
    def variants(self) -> list[Variant]:
        """Those that are valid, each at the first point of any sweep. Raises an `InputError` if none is."""
        experiment = read_experiment(self.data, ())
        found: dict[str, Variant] = {}
        errors: dict[str, MarketSimError] = {}
        for scenario in experiment.scenarios:
            if scenario.base in found:
                continue
            try:
                config = experiment.load(scenario, 1).config
            except InputError as error:
                errors[scenario.name] = error
            else:
                found[scenario.base] = Variant(scenario.base, experiment.document_of(scenario).data, config)
        require_one_scenario(experiment, errors)
        return list(found.values())

    def rewritten(self, change: Callable[[Variant, dict[str, Any]], None]) -> "Study":
        """Return the study in which every variant is as `change` leaves the copy of its data that it is given.

        What changes alike in all scenarios is written at the top of the config, and the rest into each scenario.
        """
        wanted = {}
        for variant in self.variants:
            wanted[variant.name] = plain(variant.data)
            change(variant, wanted[variant.name])
        first, *others = (dict(_differences(variant.data, wanted[variant.name])) for variant in self.variants)
        top = _document(self.data)
        scenarios = top.data.get("scenarios") or {}
        for key, value in first.items():
            is_common = all(key in other and other[key] == value for other in others)
            if not scenarios or (is_common and top.existing_places(dotted(key))):
                top.set_value(dotted(key), value)

        experiment = read_experiment(top.data, ())
        for scenario in experiment.scenarios if scenarios else ():
            if scenario.base not in wanted:
                continue
            own = dict(scenarios[scenario.base] or {})
            for key, value in _differences(experiment.document_of(scenario).data, wanted.pop(scenario.base)):
                own.pop(dotted(key), None)  # so that it comes last, after any key that replaces its section
                own[dotted(key)] = value
            scenarios[scenario.base] = own
        return replace(self, data=top.data)

    def as_text(self, comments: Sequence[str]) -> str:
        """Return the config as YAML under these comments. A long one is JSON, which has none but is quick to read."""
        as_json = json.dumps(self.data, indent=1)
        if len(as_json) >= LONG_TEXT:
            return as_json + "\n"
        yaml = YAML(typ="safe", pure=True)
        yaml.width = 120
        yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
        text = io.StringIO()
        text.writelines(f"# {' '.join(comment.split())}\n" for comment in comments)
        yaml.dump(_with_plain_scalars(self.data), text)
        return text.getvalue()


def _document(data: dict[str, Any]) -> ConfigDocument:
    document = ConfigDocument()
    document.data = plain(data)
    return document


def _differences(old: Any, new: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Yield the keys and values that turn `old` into `new`. A section is replaced whole where no dotted key will do."""
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() <= new.keys() and all(map(_is_plain_name, new)):
        for name, value in new.items():
            yield from _differences(old.get(name), value, (*key, name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and isinstance(old[0], dict):
        for index, value in enumerate(new):
            yield from _differences(old[index], value, (*key, index))
    else:
        yield key, new


def _is_plain_name(name: str) -> bool:
    return re.fullmatch(r"[\w-]+", name) is not None


def _with_plain_scalars(value: Any) -> Any:
    """A config is read as text throughout. Turn back what can be written without quotes and reads the same."""
    if isinstance(value, dict):
        return {name: _with_plain_scalars(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_plain_scalars(item) for item in value]
    if isinstance(value, str) and _NUMBER_OR_SWITCH.fullmatch(value) and json.dumps(json.loads(value)) == value:
        return json.loads(value)
    return value
