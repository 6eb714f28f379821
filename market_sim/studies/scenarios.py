"""The scenarios that a config's `scenarios` and `sweep` stand for, and the config of each of their runs."""

import hashlib
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from math import prod
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from agents.core.errors import InputError
from agents.core.plugins import Extensible
from market_sim.config import drawn_values
from market_sim.config.document import ConfigDocument, Key
from market_sim.config.load import Change, ConfigSource, LoadedConfig, Overrides, WrittenConfig, read_written, resolve
from market_sim.config.messages import explain, suggestion
from market_sim.config.schema import Design
from market_sim.config.text_keys import takes_text
from market_sim.config.uncertain import UncertainInput
from market_sim.config.yardstick import Yardstick
from market_sim.results.comparison import RISK_TABLES, TABLES
from market_sim.results.folder import slug
from market_sim.results.manifest import sha256
from market_sim.results.migration import as_in_format_1

MOST_RUNS = 10_000
SENSITIVITY_FOLDER = "sensitivity"
SHARED_KEYS = Design.model_fields.keys() - {"name"}
"""The keys at the top of a config that no scenario can change."""

_NUMBER_OR_SWITCH = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|true|false", re.I)
_RESERVED_NAMES = ("figures", "replications", "report.html", "manifest.json", *TABLES)


@dataclass(frozen=True)
class Scenario:
    """One variant of a config. `base` is its name under `scenarios`, and `swept` holds its value of each swept key."""

    name: str
    folder: str
    base: str
    swept: dict[str, Any]
    changes: tuple[Change, ...]

    def folder_of(self, replication: int) -> str:
        """Return the folder of one of its replications, relative to that of the comparison."""
        return self.folder if replication == 1 else f"replications/{replication}/{self.folder}"


@dataclass(frozen=True)
class Experiment:
    """A config that is read for `compare`.

    Attributes:
        written: What its scenarios share.
        problems: Faults such as a repeated key, which hide no others.
        is_declared: Whether the config asks for any scenarios, sweep or replications.
        files: The hash of the config, if that is a file.
        uncertain: The uncertain inputs by name.
        stated_keys: Those of their keys at which some scenario gives a value.
        yardstick: The two scenarios between which gains are measured, if any.
        is_from_format_1: Whether it resumes a comparison of that format, and so plans as that did.
    """

    written: WrittenConfig
    problems: tuple[str, ...]
    name: str
    currency: str
    scenarios: tuple[Scenario, ...]
    replications: int
    is_declared: bool
    files: dict[Path, str]
    uncertain: dict[str, UncertainInput] = field(default_factory=dict)
    stated_keys: frozenset[str] = frozenset()
    yardstick: Yardstick | None = None
    is_from_format_1: bool = False

    def require_unchanged(self) -> None:
        """Refuse to go on after an edit of the config, as each run records the hash of the file that it follows."""
        for path, digest in self.files.items():
            if sha256(path) != digest:
                raise InputError(
                    f"{path} has been edited while the comparison ran. The finished runs are kept: go on with "
                    "--resume, which names any change that does not fit them."
                )

    def load(self, scenario: Scenario, replication: int, drawn: Mapping[str, Any] | None = None) -> LoadedConfig:
        """Return the config of one run, with the `drawn` values of uncertain inputs.

        Replication r of every scenario has the seed + r - 1, so that they all meet the same random draws.
        """
        for name, excerpt in scenario.changes:
            if (section := name.partition(".")[0]) in SHARED_KEYS:
                raise InputError(
                    f"{excerpt.place}: all scenarios have the same {section}. Set it at the top of the config."
                )
        if drawn:
            written = replace(self.written, document=self._with_values(scenario, drawn))
            loaded = resolve(written, seed_offset=replication - 1)
        else:
            loaded = resolve(self.written, scenario.changes, seed_offset=replication - 1)
        config = as_in_format_1(loaded.config) if self.is_from_format_1 else loaded.config
        aggregator = config.aggregator
        if aggregator and aggregator.regret is None:
            aggregator = aggregator.model_copy(update={"regret": True})
        return replace(loaded, config=config.model_copy(update={"name": scenario.name, "aggregator": aggregator}))

    def document_of(self, scenario: Scenario) -> ConfigDocument:
        """Return a copy of the written config with the scenario's changes."""
        document = self.written.document.copy()
        for name, excerpt in scenario.changes:
            document.set_from(name, excerpt)
        return document

    def _with_values(self, scenario: Scenario, drawn: Mapping[str, Any]) -> ConfigDocument:
        """Values are set before any is scaled, so that one input can pick a series and another multiply it."""
        document = self.document_of(scenario)
        as_stated = cache(lambda: self.load(scenario, 1).config)
        for name in sorted(drawn, key=lambda name: self.uncertain[name].scales is not None):
            uncertain = self.uncertain[name]
            places = {
                target.key: target  # two of its keys may stand for one place, which is scaled only once
                for key in uncertain.keys
                for target in drawn_values.targets(document, uncertain, key, self.stated_keys, as_stated)
            }
            for target in places.values():
                drawn_values.put(target, uncertain, drawn[name])
        return document


def read_experiment(source: ConfigSource, overrides: Overrides) -> Experiment:
    """Read a config and list its scenarios, without checking any of them yet."""
    written = read_written(source, overrides)
    document = written.document
    try:
        design = Design.model_validate(
            {key: value for key, value in document.data.items() if key in Design.model_fields}
        )
    except ValidationError as error:
        raise InputError(*document.problems, *(document.where(key) + rest for key, rest in explain(error))) from None
    try:
        _require_few_runs(design, document)
        _require_known_ends(design, document)
        scenarios = tuple(_scenarios(design, document))
    except InputError as error:
        raise InputError(*document.problems, *error.problems) from None
    shared = document.copy(without=("scenarios", "sweep"))
    problems = tuple(shared.problems)
    shared.problems = []
    replications = design.replications or 1
    experiment = Experiment(
        written=replace(written, document=shared),
        problems=problems,
        name=design.name,
        currency=design.currency,
        scenarios=scenarios,
        replications=replications,
        is_declared=bool(design.scenarios or design.sweep or design.uncertain or replications > 1),
        files={written.path: sha256(written.path)} if written.path else {},
        uncertain=design.uncertain or {},
        yardstick=design.yardstick,
    )
    return replace(experiment, stated_keys=_stated_keys(experiment))


def _stated_keys(experiment: Experiment) -> frozenset[str]:
    """Return the keys of uncertain inputs at which the config, or any of its scenarios, gives a value."""
    keys = {key for uncertain in experiment.uncertain.values() for key in uncertain.keys}
    stated = {key for key in keys if drawn_values.is_stated(experiment.written.document.copy(), key)}
    for scenario in experiment.scenarios:
        if stated == keys:
            break
        try:
            document = experiment.document_of(scenario)
        except InputError:  # the fault is told when the scenario is loaded
            continue
        stated |= {key for key in keys if drawn_values.is_stated(document, key)}
    return frozenset(stated)


def _require_few_runs(design: Design, document: ConfigDocument) -> None:
    scenarios = max(len(design.scenarios or ()), 1) * prod(map(len, (design.sweep or {}).values()))
    ends = sum(len(uncertain.ends) for uncertain in (design.uncertain or {}).values())
    if (runs := scenarios * ((design.replications or 1) + ends)) > MOST_RUNS:
        place = document.where(("sweep",) if design.sweep else ("scenarios",))
        raise InputError(f"{place}: that makes {runs:,} runs, and the limit is {MOST_RUNS:,}.")


def _require_known_ends(design: Design, document: ConfigDocument) -> None:
    names = design.scenarios or {}
    for end, name in design.yardstick or ():
        if name not in names:
            advice = suggestion(name, names) if names else " Add it under scenarios."
            raise InputError(f"{document.where(('yardstick', end))}: there is no scenario {name!r}.{advice}")


def _removed_keys(keys: Sequence[str], changes: Sequence[Change], document: ConfigDocument) -> set[str]:
    """Return those of the dotted keys that lie in a section which the changes remove."""
    before = document.copy()
    changed = document.copy()
    try:
        for name, excerpt in changes:
            changed.set_from(name, excerpt)
    except InputError:  # the fault is told when the scenario is loaded
        return set()
    emptied = tuple(f"{name}." for name, excerpt in changes if excerpt.value is None)
    return {
        key
        for key in keys
        if f"{key}.".startswith(emptied) or (before.existing_places(key) and not changed.existing_places(key))
    }


def _scenarios(design: Design, document: ConfigDocument) -> Iterator[Scenario]:
    """Cross each entry of `scenarios` with each point of the sweep."""
    bases = design.scenarios or {"base": None}
    sweep = design.sweep or {}
    keys: list[Key] = [("scenarios", base, key) for base in bases for key in bases[base] or ()]
    keys += [("sweep", key, index) for key in sweep for index in range(len(sweep[key]))]
    excerpts = document.excerpts(keys)
    reserved = (*_RESERVED_NAMES, SENSITIVITY_FOLDER, *RISK_TABLES) if design.uncertain else _RESERVED_NAMES
    folders = FolderNames(reserved)
    names: set[str] = set()
    ends = (design.yardstick.none, design.yardstick.best) if design.yardstick else ()
    for base in bases:
        own_changes: list[Change] = [(key, excerpts["scenarios", base, key]) for key in bases[base] or ()]
        skipped = _removed_keys(list(sweep), own_changes, document) if base in ends else set()
        for indices in itertools.product(*(range(len(values)) for values in sweep.values())):
            point = list(zip(sweep, indices, strict=True))
            swept = {key: sweep[key][index] for key, index in point}
            changes = own_changes + [(key, excerpts["sweep", key, index]) for key, index in point if key not in skipped]
            labels = [f"{_short(key, list(sweep))}={as_text(value)}" for key, value in swept.items()]
            if design.scenarios or not sweep:
                labels.insert(0, base)
            name = ", ".join(labels)
            if name in names:
                raise InputError(f"{document.where(('sweep',))} lists a value twice, in {name}. Keep one.")
            names.add(name)
            yield Scenario(name, folders.new(name), base, swept, tuple(changes))


class FolderNames:
    """Gives out names for folders that lie side by side. They differ also on a disk that ignores case."""

    def __init__(self, reserved: Sequence[str] = ()) -> None:
        self._taken = set(reserved)
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))

    def new(self, name: str) -> str:
        """Return `name` made safe for a folder, with a number if that is taken."""
        stem = slug(name)
        while True:
            number = next(self._numbers[stem.lower()])
            folder = stem if number == 1 else f"{stem}-{number}"
            if folder.lower() not in self._taken:
                self._taken.add(folder.lower())
                return folder


def _short(key: str, keys: list[str]) -> str:
    """Return the last part of a dotted key, unless another key ends the same."""
    ends = [other.rpartition(".")[2] for other in keys]
    end = key.rpartition(".")[2]
    return key if ends.count(end) > 1 else end


def is_column_of_text(keys: Sequence[str], values: Sequence[Any]) -> bool:
    """Return whether the values go to a key that takes text, or one of them, such as `007`, is no plain number."""
    return any(map(takes_text, keys)) or not all(_NUMBER_OR_SWITCH.fullmatch(as_text(value)) for value in values)


def as_text(value: Any) -> str:
    """Return a swept or drawn value as it is shown in a name or a table."""
    if isinstance(value, dict) and "values" in value:  # too long for a name
        return f"series {hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:6]}"
    if isinstance(value, Extensible):
        value = value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, dict | list) or value is None:
        return json.dumps(value, default=str).replace('"', "")
    return str(value)
