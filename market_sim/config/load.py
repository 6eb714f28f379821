"""Read, override, expand and validate a config, and write a resolved one."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from ruamel.yaml import YAML

from agents.errors import InputError
from agents.household import HouseholdParams
from market_sim.config.document import Document, Key, plain
from market_sim.config.homes import Entry, from_table
from market_sim.config.messages import explain
from market_sim.config.schema import Config
from market_sim.data.text import read_text


@dataclass(frozen=True)
class LoadedConfig:
    """`config` has an absolute `data_dir` and one entry for each home. `files` were read to make it."""

    config: Config
    files: tuple[Path, ...]
    _document: Document
    _entries: Sequence[Entry]

    def where(self, *key: str | int) -> str:
        """The place at which the user wrote a key of the resolved config."""
        return self._document.where(_as_written(key, self._entries))


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] | Mapping[str, object] = ()
) -> LoadedConfig:
    """Raises one `InputError` that lists every fault."""
    document, files = _read(source, overrides)
    data, problems = document.data, document.problems
    entries: list[Entry] = []
    listed = data.get("households")
    if isinstance(listed, list):
        for index, entry in enumerate(listed):
            if not (isinstance(entry, dict) and "table" in entry):
                entries.append(Entry(entry, index))
                continue
            table = Path(str(data["data_dir"]), str(entry.pop("table")))
            try:
                entries += from_table(entry, index, table)
                files.append(table.resolve())
            except InputError as error:
                problems.append(f"{document.where(('households', index, 'table'))}: {error}")
        data["households"] = [entry.data for entry in entries]

    problems += _clashes(document, entries)
    try:
        config = Config.model_validate(data)
    except ValidationError as error:
        first_rows: dict[str, str | None] = {}
        for key, rest in explain(error):
            if key == ("households",) and isinstance(listed, list) and listed:
                continue  # it is empty only because a table could not be read
            is_home = len(key) > 1 and key[0] == "households"
            row = entries[int(key[1])].row if is_home else None
            first_rows.setdefault(document.where(_as_written(key, entries)) + rest, row)
        problems += [f"{text} (First for {row}.)" if row else text for text, row in first_rows.items()]
        raise InputError(*problems) from None
    if problems:
        raise InputError(*problems)

    homes = [
        (home.model_copy(update={"name": name, "count": 1}), entry)
        for home, entry in zip(config.households, entries, strict=True)
        for name in _names(home)
    ]
    config = config.model_copy(update={"households": tuple(home for home, _ in homes)})
    return LoadedConfig(config, tuple(files), document, [entry for _, entry in homes])


def _read(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] | Mapping[str, object]
) -> tuple[Document, list[Path]]:
    document, files, folder = Document(), [], Path()
    if isinstance(source, Mapping):
        document.data = plain(source)
    else:
        path = Path(source)
        document.data, folder = document.parse(read_text(path, unicode_only=True), str(path)), path.parent
        if not isinstance(document.data, dict):
            raise InputError(f"{path} holds no config. `market-sim init` writes an example.")
        document.data.setdefault("name", path.stem)
        files.append(path.resolve())
    _anchor_data_dir(document.data, folder)
    if isinstance(overrides, Mapping):
        for name, value in overrides.items():
            document.set_value(name, value)
    else:
        for assignment in [overrides] if isinstance(overrides, str) else overrides:
            document.set_text(assignment)
    _anchor_data_dir(document.data, Path())
    return document, files


def _anchor_data_dir(data: dict[str, Any], folder: Path) -> None:
    if isinstance(given := data.setdefault("data_dir", "."), str | os.PathLike):
        try:
            data["data_dir"] = (folder / Path(given).expanduser()).resolve()
        except RuntimeError as error:
            raise InputError(f"data_dir is {given}, which cannot be resolved: {error}") from None


def _as_written(key: Key, entries: Sequence[Entry]) -> Key:
    if len(key) > 1 and key[0] == "households":
        return ("households", entries[int(key[1])].index, *key[2:])
    return key


def _names(home: HouseholdParams) -> list[str]:
    return [home.name] if home.count == 1 else [f"{home.name}-{number + 1}" for number in range(home.count)]


def _clashes(document: Document, entries: Sequence[Entry]) -> Iterator[str]:
    """Faults between sections, among the households that are valid by themselves."""
    taken: set[str] = set()
    told: set[Key] = set()
    for entry in entries:
        try:
            home = HouseholdParams.model_validate(entry.data)
        except ValidationError:
            continue
        faults = {}
        if repeated := taken.intersection(_names(home)):
            faults["name"] = f"another household is already named {min(repeated)!r}. Give each its own name."
        if home.strategy.rents and document.data.get("aggregator") is None:
            faults["strategy"] = f"{home.strategy.name} rents storage, but there is no aggregator. Add that section."
        taken.update(_names(home))
        for name, fault in faults.items():
            if (key := ("households", entry.index, name)) not in told:
                told.add(key)
                yield f"{document.where(key)}: {fault}"


def dump_config(config: Config) -> str:
    """YAML that loads again to an equal config. It is written as YAML 1.1, which quotes `no` and `17:00`."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.version, yaml.width = (1, 1), 120
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump(config.model_dump(mode="json", exclude_none=True), text)
    return text.getvalue().removeprefix("%YAML 1.1\n---\n")
