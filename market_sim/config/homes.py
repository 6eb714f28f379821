"""Expand the entries of `households` that stand for many homes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.errors import InputError
from market_sim.config.document import Key
from market_sim.config.limits import check_households
from market_sim.config.messages import suggestion
from market_sim.config.paths import PATH_KEYS, portable
from market_sim.data.text import read_rows

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")


@dataclass(frozen=True)
class Entry:
    """One household's settings and the key under which they were written.

    `row` is its `file:line` in a table, or its name if it was drawn. `moved` has the parts written elsewhere.
    A sample is checked like a home and then dropped.
    """

    data: Any
    key: Key
    row: str | None = None
    moved: Mapping[Key, Key] = field(default_factory=dict)
    is_sample: bool = False

    def as_written(self, inner: Key) -> Key:
        """Where a key of this household stands in the config."""
        for length in range(len(inner), 0, -1):
            if inner[:length] in self.moved:
                return (*self.moved[inner[:length]], *inner[length:])
        return (*self.key, *inner)


def from_table(template: dict[str, Any], key: Key, path: Path, homes_before: int) -> list[Entry]:
    """One entry for each row. In the template, `{column}` stands for the row's cell, and `{{` and `}}` for braces."""
    if not path.is_file():
        raise InputError(f"there is no file {path}. Set data_dir to the folder that holds the data.")
    rows = read_rows(path)
    if len(rows) < 2:
        raise InputError(f"{path} needs a header and one row for each home.")
    check_households(homes_before + len(rows) - 1)
    header, entries = rows[0][1], []
    for line, cells in rows[1:]:
        place = f"{path}:{line}"
        if len(cells) != len(header):
            raise InputError(f"{place} has {len(cells)} cells, but the header has {len(header)}.")
        entries.append(Entry(_fill(template, header, cells, place), key, place))
    return entries


def _fill(value: Any, header: list[str], cells: list[str], place: str, key: str = "") -> Any:
    def cell(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0]
        column = match[1].strip()
        if header.count(column) != 1:
            cause = "more than one column" if column in header else "no column"
            raise InputError(f"the table has {cause} {column!r}.{suggestion(column, set(header) - {column})}")
        if not (text := cells[header.index(column)]):
            raise InputError(f"{place} has nothing in column {column!r}.")
        return text

    if isinstance(value, dict):
        return {name: _fill(item, header, cells, place, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_fill(item, header, cells, place, key) for item in value]
    if not isinstance(value, str):
        return value
    text = _PLACEHOLDER.sub(cell, value)
    if key in PATH_KEYS:
        return portable(text)
    has_decimal_comma = re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))", text)  # 1,234 could be either
    return text.replace(",", ".") if has_decimal_comma and key not in ("name", "column") else text
