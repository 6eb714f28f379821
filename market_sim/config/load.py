"""Read, override, expand and validate a config, and write a resolved one."""

import io
import json
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from ruamel.yaml import YAML

from agents.core.errors import InputError
from agents.home.params import HouseholdParams
from market_sim.config.combinations import conflicts
from market_sim.config.document import LONG_TEXT, ConfigDocument, Excerpt, Key, dotted, plain
from market_sim.config.homes import HomeEntry, from_table
from market_sim.config.limits import check_households, too_large
from market_sim.config.messages import explain
from market_sim.config.paths import mend_paths
from market_sim.config.placeholders import unconfirmed_numbers
from market_sim.config.population_draw import draw_population
from market_sim.config.schema import Config, Design
from market_sim.config.tariffs import expand_tariffs
from market_sim.data.text import read_text

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, object]
Change = tuple[str, Excerpt]
"""A dotted key, and its new value as a scenario has it."""
_MOST_LIMITS_TOLD = 20


@dataclass(frozen=True)
class WrittenConfig:
    """A config with its overrides, not yet checked. It was read from `path`, and its `data_dir` starts in `folder`.

    The `notes` hold for all its scenarios.
    """

    document: ConfigDocument
    path: Path | None
    folder: Path
    notes: tuple[str, ...]


@dataclass(frozen=True)
class LoadedConfig:
    """`config` has an absolute `data_dir`, one entry for each home and no `population`.

    It was read from `path`, and the other `files` went into it too.
    """

    config: Config
    path: Path | None
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    _document: ConfigDocument
    _entries: Sequence[HomeEntry]

    def where(self, *key: str | int) -> str:
        """The place at which the user wrote a key of the resolved config."""
        return self._document.where(_as_written(key, self._entries))


def load_config(source: ConfigSource, overrides: Overrides = (), seed_offset: int = 0) -> LoadedConfig:
    """Raises one `InputError` that lists every fault."""
    return resolve(read_written(source, overrides), seed_offset=seed_offset)


def resolve(written: WrittenConfig, changes: Sequence[Change] = (), seed_offset: int = 0) -> LoadedConfig:
    """`changes` are a scenario's. `written` stays as it is, for the next one."""
    document = written.document.copy()
    try:
        for name, excerpt in changes:
            document.set_from(name, excerpt)
        if faults := [document.where(key) + rest for key, rest in too_large(document.data)]:
            raise InputError(*faults[:_MOST_LIMITS_TOLD])
        _settle_paths(document, written.folder)
        loaded = _validated(document, written.path, changes, seed_offset)
    except InputError as error:
        raise InputError(*document.problems, *error.problems) from None
    if document.problems:
        raise InputError(*document.problems)
    return replace(loaded, notes=(*written.notes, *loaded.notes))


def _validated(
    document: ConfigDocument, path: Path | None, changes: Sequence[Change], seed_offset: int
) -> LoadedConfig:
    """Faults after which the search can go on are added to `document.problems`. The others are raised."""
    files: list[Path] = []
    of_writing = len(document.problems)
    if seed_offset:  # the first replication has shown that the seed is valid
        document.data["seed"] = TypeAdapter(int).validate_python(document.data.get("seed", 1)) + seed_offset
    _offer_modules(document.data["data_dir"], *([path.parent] if path else ()), Path.cwd())
    data, problems = document.data, document.problems
    has_homes = bool(data.get("households")) or data.get("population") is not None
    notes = expand_tariffs(document, files)
    entries = _listed(document, files)
    entries += draw_population(document, len(entries))
    if has_homes and isinstance(data.get("households") or [], list):
        data["households"] = [entry.data for entry in entries]

    problems += _clashes(document, entries)
    try:
        config = Config.model_validate(data)
    except ValidationError as error:
        faults = [fault for fault in explain(error) if not (has_homes and _is_empty(fault[0], data))]
        faults = [(key, rest + _change_advice(key, rest, changes)) for key, rest in faults]
        raise InputError(*_once_each(document, faults, entries)) from None
    if len(problems) > of_writing:  # parts of the config may be missing, so it would seem to have more faults
        raise InputError

    homes = [
        (home.model_copy(update={"name": name, "count": 1}), entry)
        for home, entry in zip(config.households, entries, strict=True)
        if not entry.is_sample
        for name in _names(home)
    ]
    left_out = dict.fromkeys(("population", *Design.model_fields.keys() - {"name", "currency"}))
    config = config.model_copy(update={"households": tuple(home for home, _ in homes), **left_out})
    loaded = LoadedConfig(
        config, path, (*files, *_own_modules(config)), tuple(notes), document, [entry for _, entry in homes]
    )
    problems += dict.fromkeys(f"{loaded.where(*key)}: {text}" for key, text in conflicts(config))
    return loaded


def _offer_modules(*folders: object) -> None:
    """Let `module:Class` find a file beside the config. Installed modules come first."""
    sys.path += [str(folder) for folder in dict.fromkeys(folders) if str(folder) not in sys.path]


def _own_modules(config: Config) -> list[Path]:
    parts = [home.strategy for home in config.households] + ([config.aggregator.pricing] if config.aggregator else [])
    names = {type(part).__module__ for part in [*parts, *(config.adoption.strategies if config.adoption else ())]}
    files = [
        getattr(sys.modules.get(name), "__file__", None) for name in sorted(names) if not name.startswith("agents.")
    ]
    return [Path(file) for file in files if file and Path(file).is_file()]


def read_written(source: ConfigSource, overrides: Overrides) -> WrittenConfig:
    document = ConfigDocument()
    path = None
    folder = Path()
    text = ""
    if isinstance(source, Mapping):
        document.data = plain(source)
    else:
        path = Path(source)
        text = read_text(path, unicode_only=True)
        document.data = document.parse(text, str(path))
        folder = path.parent
        if not isinstance(document.data, dict):
            raise InputError(f"{path} holds no config. `market-sim init` writes an example.")
        document.data.setdefault("name", path.stem)
    data = document.data
    written = data.pop("data_dir", ".")
    try:
        if isinstance(overrides, Mapping):
            for name, value in overrides.items():
                document.set_value(name, value)
        else:
            for assignment in [overrides] if isinstance(overrides, str) else overrides:
                document.set_text(assignment)
    except InputError as error:
        raise InputError(*document.problems, *error.problems) from None
    notes = unconfirmed_numbers(document, text, str(path))
    if "data_dir" in data:
        folder = Path()
    data.setdefault("data_dir", written)
    return WrittenConfig(document, path and path.resolve(), folder, tuple(notes))


def _settle_paths(document: ConfigDocument, folder: Path) -> None:
    mend_paths(document, data := document.data)
    if isinstance(given := data["data_dir"], str | os.PathLike):
        try:
            data["data_dir"] = (folder / Path(given).expanduser()).resolve()
        except (RuntimeError, OSError) as error:
            raise InputError(f"data_dir is {given}, which cannot be resolved: {error}") from None


def _listed(document: ConfigDocument, files: list[Path]) -> list[HomeEntry]:
    """The entries of `households`, with one for each row of a table. The tables are added to `files`."""
    entries: list[HomeEntry] = []
    listed = document.data.get("households")
    for index, entry in enumerate(listed if isinstance(listed, list) else []):
        key = ("households", index)
        if not (isinstance(entry, dict) and "table" in entry):
            entries.append(HomeEntry(entry, key))
            continue
        table = Path(str(document.data["data_dir"]), str(entry.pop("table")))
        try:
            entries += from_table(entry, key, table, len(entries))
            files.append(table.resolve())
        except InputError as error:
            document.problems.append(f"{document.where((*key, 'table'))}: {error}")
    return entries


def _change_advice(key: Key, fault: str, changes: Sequence[Change]) -> str:
    """For faults that come from a scenario replacing more, or less, than its author thought."""
    for name, _ in changes:
        parts = tuple(name.split("."))
        if "is missing" in fault and parts == key[: len(parts)]:
            return f" The scenario replaces all of {name}; a longer dotted key changes only a part."
        if "not a known key" in fault and parts[:-1] == key[:-1] and parts[-1] in ("policy", "name", "kind"):
            return f" The scenario changes only {name}; replace all of {dotted(key[:-1])} instead."
    return ""


def _is_empty(key: Key, data: dict[str, Any]) -> bool:
    """Whether a fault is only that there are no homes, which follows from a bad table or population."""
    return key == ("households",) and not data["households"]


def _once_each(document: ConfigDocument, faults: Sequence[tuple[Key, str]], entries: Sequence[HomeEntry]) -> list[str]:
    """A fault of a template is told once, with the first home that has it."""
    messages: dict[tuple[Key, str], str] = {}
    for key, rest in faults:
        written = _as_written(key, entries)
        row = entries[int(key[1])].row if _is_of_home(key) else None
        differs = written[:1] == ("population",)  # each drawn home would quote its own value
        text = document.where(written) + rest + (f" (First for {row}.)" if row else "")
        messages.setdefault((written, re.sub(r"[-\d.]+", "", rest) if differs else rest), text)
    return list(messages.values())


def _is_of_home(key: Key) -> bool:
    return len(key) > 1 and key[0] == "households"


def _as_written(key: Key, entries: Sequence[HomeEntry]) -> Key:
    return entries[int(key[1])].as_written(key[2:]) if _is_of_home(key) else key


def _names(home: HouseholdParams) -> list[str]:
    return [home.name] if home.count == 1 else [f"{home.name}-{number + 1}" for number in range(home.count)]


def _clashes(document: ConfigDocument, entries: Sequence[HomeEntry]) -> Iterator[str]:
    """Faults between sections, among the households that are valid by themselves."""
    taken: set[str] = set()
    told: set[Key] = set()
    for entry in entries:
        try:
            home = HouseholdParams.model_validate(entry.data)
        except ValidationError:
            continue
        names = []
        if not entry.is_sample:
            try:
                check_households(len(taken) + home.count)
            except InputError as error:
                raise InputError(f"{document.where(entry.key)}: {error}") from None
            names = _names(home)
        faults = {}
        if repeated := taken.intersection(names):
            faults["name"] = f"another household is already named {min(repeated)!r}. Give each its own name."
        if home.strategy.rents and document.data.get("aggregator") is None:
            faults["strategy"] = f"{home.strategy.name} rents storage, but there is no aggregator. Add that section."
        taken.update(names)
        for name, fault in faults.items():
            if (key := entry.as_written((name,))) not in told:
                told.add(key)
                yield f"{document.where(key)}: {fault}"


def dump_config(config: Config) -> str:
    """YAML that loads again to an equal config.

    It is written as YAML 1.1, which quotes `no` and `17:00`. A long one is written as JSON, which is YAML too, with
    a line for each home: that is a hundred times faster to write and to read.
    """
    data = config.model_dump(mode="json", exclude_none=True)
    rest = json.dumps({name: value for name, value in data.items() if name != "households"}, indent=1)
    homes = ",\n  ".join(map(json.dumps, data["households"]))
    if len(long := f'{rest[:-2]},\n "households": [\n  {homes}\n ]\n}}\n') >= LONG_TEXT:
        return long
    yaml = YAML(typ="safe", pure=True)
    text = io.StringIO()
    yaml.version = (1, 1)
    yaml.width = 120
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump(data, text)
    return text.getvalue().removeprefix("%YAML 1.1\n---\n")
