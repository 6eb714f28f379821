"""Expand the entries of `households` that stand for many homes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.data.text import read_rows

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


@dataclass(frozen=True)
class Entry:
    """One household's settings, the index of the entry that it came from, and its `file:line` in a table."""

    data: Any
    index: int
    row: str | None = None


def from_table(template: dict[str, Any], index: int, path: Path) -> list[Entry]:
    """One entry for each row, with every `{column}` in the template replaced by the row's cell."""
    if not path.is_file():
        raise InputError(f"there is no file {path}. Set data_dir to the folder that holds the data.")
    rows = read_rows(path)
    if len(rows) < 2:
        raise InputError(f"{path} needs a header and one row for each home.")
    header, entries = rows[0][1], []
    for line, cells in rows[1:]:
        place = f"{path}:{line}"
        if len(cells) != len(header):
            raise InputError(f"{place} has {len(cells)} cells, but the header has {len(header)}.")
        entries.append(Entry(_fill(template, header, cells, place), index, place))
    return entries


def _fill(value: Any, header: list[str], cells: list[str], place: str, key: str = "") -> Any:
    def cell(match: re.Match[str]) -> str:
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
    has_decimal_comma = re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))", text)  # 1,234 could be either
    return text.replace(",", ".") if has_decimal_comma and key not in ("name", "column", "file") else text
