"""The runs that a config's `scenarios`, `sweep` and `replications` stand for."""

import hashlib
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from agents.core.errors import InputError
from agents.core.plugins import Extensible
from market_sim.config.document import ConfigDocument, Key
from market_sim.config.load import Change, ConfigSource, LoadedConfig, Overrides, WrittenConfig, read_written, resolve
from market_sim.config.messages import explain
from market_sim.config.schema import Design
from market_sim.config.text_keys import takes_text
from market_sim.results.folder import slug
from market_sim.results.manifest import sha256
from market_sim.results.migration import as_in_format_1

MOST_RUNS = 10_000
_NUMBER_OR_SWITCH = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|true|false", re.I)
_TAKEN = (
    "figures",
    "replications",
    "report.html",
    "manifest.json",
    "comparison.csv",
    "differences.csv",
    "replications.csv",
)


@dataclass(frozen=True)
class Scenario:
    """`base` is its name under `scenarios`, and `swept` holds its value of each swept key."""

    name: str
    folder: str
    base: str
    swept: dict[str, Any]
    changes: tuple[Change, ...]

    def folder_of(self, replication: int) -> str:
        return self.folder if replication == 1 else f"replications/{replication}/{self.folder}"


@dataclass(frozen=True)
class Experiment:
    """`written` is what its scenarios share, and `problems` are faults such as a repeated key, which hide no others.

    `files` holds the hash of the config, if that is a file. One that `is_from_format_1` plans as that did.
    """

    written: WrittenConfig
    problems: tuple[str, ...]
    name: str
    currency: str
    scenarios: tuple[Scenario, ...]
    replications: int
    is_declared: bool
    files: dict[Path, str]
    is_from_format_1: bool = False

    def require_unchanged(self) -> None:
        """Each run records the config's hash, so after an edit it would name a file that it did not follow."""
        for path, digest in self.files.items():
            if sha256(path) != digest:
                raise InputError(
                    f"{path} has been edited while the comparison ran. The finished runs are kept: go on with "
                    "--resume, which names any change that does not fit them."
                )

    def load(self, scenario: Scenario, replication: int) -> LoadedConfig:
        """Replication r of every scenario has the seed + r - 1, so that they all meet the same random draws."""
        for name, excerpt in scenario.changes:
            if (section := name.partition(".")[0]) in Design.model_fields.keys() - {"name"}:
                raise InputError(
                    f"{excerpt.place}: all scenarios have the same {section}. Set it at the top of the config."
                )
        loaded = resolve(self.written, scenario.changes, seed_offset=replication - 1)
        config = as_in_format_1(loaded.config) if self.is_from_format_1 else loaded.config
        aggregator = config.aggregator
        if aggregator and aggregator.regret is None:
            aggregator = aggregator.model_copy(update={"regret": True})
        return replace(loaded, config=config.model_copy(update={"name": scenario.name, "aggregator": aggregator}))


def read_experiment(source: ConfigSource, overrides: Overrides) -> Experiment:
    written = read_written(source, overrides)
    document, hashes = written.document, {written.path: sha256(written.path)} if written.path else {}
    try:
        design = Design.model_validate(
            {key: value for key, value in document.data.items() if key in Design.model_fields}
        )
    except ValidationError as error:
        raise InputError(*document.problems, *(document.where(key) + rest for key, rest in explain(error))) from None
    try:
        scenarios = tuple(_scenarios(design, document))
    except InputError as error:
        raise InputError(*document.problems, *error.problems) from None
    shared = document.copy(without=("scenarios", "sweep"))
    problems, shared.problems = tuple(shared.problems), []
    replications = design.replications or 1
    is_declared = bool(design.scenarios or design.sweep or replications > 1)
    written = replace(written, document=shared)
    return Experiment(written, problems, design.name, design.currency, scenarios, replications, is_declared, hashes)


def _scenarios(design: Design, document: ConfigDocument) -> Iterator[Scenario]:
    bases, sweep, replications = design.scenarios or {"base": None}, design.sweep or {}, design.replications or 1
    if (runs := len(bases) * prod(map(len, sweep.values())) * replications) > MOST_RUNS:
        raise InputError(f"{document.where(('sweep',))}: that makes {runs:,} runs, and the limit is {MOST_RUNS:,}.")
    keys: list[Key] = [("scenarios", base, key) for base in bases for key in bases[base] or ()]
    written = document.excerpts(keys + [("sweep", key, index) for key in sweep for index in range(len(sweep[key]))])
    names: set[str] = set()
    taken = set(_TAKEN)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    for base, indices in itertools.product(
        bases, itertools.product(*(range(len(values)) for values in sweep.values()))
    ):
        swept = {key: sweep[key][index] for key, index in zip(sweep, indices, strict=True)}
        changes: list[Change] = [(key, written["scenarios", base, key]) for key in bases[base] or ()]
        changes += [(key, written["sweep", key, index]) for key, index in zip(sweep, indices, strict=True)]
        labels = [f"{_short(key, list(sweep))}={as_text(value)}" for key, value in swept.items()]
        name = ", ".join([base] * bool(design.scenarios or not sweep) + labels)
        if name in names:
            raise InputError(f"{document.where(('sweep',))} lists a value twice, in {name}. Keep one.")
        names.add(name)
        options = (slug(name) + (f"-{number}" if number > 1 else "") for number in numbers[slug(name).lower()])
        taken.add((folder := next(option for option in options if option.lower() not in taken)).lower())
        yield Scenario(name, folder, base, swept, tuple(changes))


def _short(key: str, keys: list[str]) -> str:
    """The last part of a dotted key, unless another key ends the same."""
    ends = [other.rpartition(".")[2] for other in keys]
    return key if ends.count(end := key.rpartition(".")[2]) > 1 else end


def swept_as_text(scenarios: Sequence[Scenario]) -> list[str]:
    """The swept keys that take text, or have a value such as `007` that would not come back from a number."""
    return [
        key
        for key in scenarios[0].swept
        if takes_text(key) or not all(_NUMBER_OR_SWITCH.fullmatch(as_text(one.swept[key])) for one in scenarios)
    ]


def as_text(value: Any) -> str:
    if isinstance(value, dict) and "values" in value:  # too long for a name
        return f"series {hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:6]}"
    if isinstance(value, Extensible):
        value = value.model_dump(mode="json", exclude_none=True)
    return (
        json.dumps(value, default=str).replace('"', "")
        if isinstance(value, dict | list) or value is None
        else str(value)
    )
