"""Expand the entries of `households` that stand for many homes."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.core.errors import InputError
from market_sim.config.document import Key
from market_sim.config.limits import check_households
from market_sim.config.messages import suggestion
from market_sim.config.paths import PATH_KEYS, portable
from market_sim.data.text import read_delimited

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")
_DECIMAL_COMMA = re.compile(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,})|[1-9]\d{0,2}([.\s]\d{3})+,\d+)")
_DECIMAL_POINT = re.compile(r"-?(0\.\d+|\d+\.(\d{1,2}|\d{4,}))")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}((,\d{3})+\.\d+|(\s\d{3})+(\.\d+)?)")
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)
_MOST_TITLE_ROWS = 20


@dataclass(frozen=True)
class HomeEntry:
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


def from_table(template: dict[str, Any], key: Key, path: Path, homes_before: int) -> list[HomeEntry]:
    """One entry for each row. In the template, `{column}` stands for the row's cell, and `{{` and `}}` for braces."""
    if not os.path.isfile(path):  # noqa: PTH113  (pathlib raises where a name is too long)
        raise InputError(f"there is no file {path}. Set data_dir to the folder that holds the data.")
    delimiter, rows = read_delimited(path)
    needed = set(_columns_in(template))
    start = max(range(min(len(rows), _MOST_TITLE_ROWS)), key=lambda at: _matches(needed, rows[at][1]), default=0)
    if len(rows) < start + 2:
        raise InputError(f"{path} needs a header and one row for each home.")
    (_, header), *rows = rows[start:]
    check_households(homes_before + len(rows))
    positions = {column: _position(column, header) for column in sorted(needed)}
    written = {cell for _, cells in rows for cell in cells}
    has_commas = any(map(_DECIMAL_COMMA.fullmatch, written)) or (
        delimiter == ";" and not any(map(_DECIMAL_POINT.fullmatch, written))
    )
    entries = []
    for line, cells in rows:
        place = f"{path}:{line}"
        if len(cells) != len(header):
            raise InputError(f"{place} has {len(cells)} cells, but the header has {len(header)}.")
        if _TOTAL.fullmatch(next(filter(None, cells), "")):
            raise InputError(f"{place} is a row of totals, not a home. Remove it.")
        row = {column: cells[position] for column, position in positions.items()}
        for column in (column for column, cell in row.items() if not cell):
            raise InputError(f"{place} has nothing in column {column!r}.")
        try:
            entries.append(HomeEntry(_fill(template, row, has_commas), key, place))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return entries


def _columns_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _columns_in(item)
    elif isinstance(value, str):
        yield from (match[1].strip() for match in _PLACEHOLDER.finditer(value) if match[1])


def _matches(columns: set[str], cells: list[str]) -> int:
    """How many of the columns a row names. The header is the first row that names the most."""
    return len({column.casefold() for column in columns} & {cell.casefold() for cell in cells})


def _position(column: str, header: list[str]) -> int:
    """Letter case counts only where it tells two columns apart."""
    found = [at for at, name in enumerate(header) if name == column]
    found = found or [at for at, name in enumerate(header) if name.casefold() == column.casefold()]
    if len(found) != 1:
        cause = "more than one column" if found else "no column"
        raise InputError(f"the table has {cause} {column!r}.{suggestion(column, set(header) - {column, ''})}")
    return found[0]


def _fill(value: Any, row: dict[str, str], has_commas: bool, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _fill(item, row, has_commas, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_fill(item, row, has_commas, key) for item in value]
    if not isinstance(value, str):
        return value
    text = _PLACEHOLDER.sub(lambda match: row[match[1].strip()] if match[1] else match[0][0], value)
    if key in PATH_KEYS:
        return portable(text)
    return text if key in ("name", "column") or text == value else _plain_number(text, has_commas)


def _plain_number(text: str, has_commas: bool) -> str:
    """A number with a decimal point and no thousands marks. `1,234` could be either, and is left to be refused."""
    if _DECIMAL_COMMA.fullmatch(text):
        return re.sub(r"[.\s]", "", text).replace(",", ".")
    if has_commas and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        raise InputError(
            f"{text} may have a thousands mark, as the table has semicolons or decimal commas. Write it without, or "
            f"as {text}0 if the point is a decimal one."
        )
    return re.sub(r"[,\s]", "", text) if _THOUSANDS.fullmatch(text) else text
