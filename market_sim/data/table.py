"""A CSV file as a header, a time column and rows of text."""

import difflib
from dataclasses import dataclass
from pathlib import Path

from agents.errors import InputError
from market_sim.data.stamps import EXAMPLE, is_stamp, is_time_of_day
from market_sim.data.text import read_delimited


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` names the value columns by their position in a row. `lines` and `stamps` go with `rows`."""

    path: Path
    delimiter: str
    header_line: int
    width: int
    time_name: str
    columns: dict[int, str]
    lines: list[int]
    stamps: list[str]
    rows: list[list[str]]
    notes: list[str]

    def position(self, column: str | None) -> int:
        """Where a column stands in a row. With no name, the only value column."""
        names = list(self.columns.values())
        found = [at for at, name in self.columns.items() if column is None or name == column.strip()]
        if len(found) == 1:
            return found[0]
        place = f"{self.path}:{self.header_line}"
        listed = ", ".join(map(repr, names[:12])) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
        if column is None:
            raise InputError(f"{place}: there are {len(names)} value columns. Set `column` to one of {listed}.")
        if found:
            raise InputError(f"{place}: {len(found)} columns are named {column!r}. Give each its own name.")
        by_folded = {name.casefold(): name for name in names}
        close = difflib.get_close_matches(column.casefold(), by_folded, n=1)
        hint = f" Did you mean {by_folded[close[0]]!r}?" if close else ""
        raise InputError(f"{place}: there is no value column {column!r}.{hint} Set `column` to one of {listed}.")


def read_table(path: Path) -> Table:
    """Read a file whose header is the row above its first dated row."""
    delimiter, rows = read_delimited(path)
    first = _first_dated(path, [cells for _, cells in rows])
    if first == 0:
        raise InputError(f"{path}:{rows[0][0]}: the file has no header. Add a first line that names the columns.")
    header_line, header = rows[first - 1]
    times = _time_columns(f"{path}:{rows[first][0]}", rows[first][1])
    columns = {at: name for at, name in enumerate(header) if name and at not in times}
    if not columns:
        raise InputError(
            f"{path}:{header_line}: the header names no value column. Commas, semicolons or tabs must part the columns."
        )
    body = [(line, cells) for line, cells in rows[first:] if cells != header]
    return Table(
        path=path,
        delimiter=delimiter,
        header_line=header_line,
        width=max(*columns, *times) + 1,
        time_name=" ".join(header[at] for at in times if at < len(header)),
        columns=columns,
        lines=[line for line, _ in body],
        stamps=[" ".join(cells[at] for at in times if at < len(cells)) for _, cells in body],
        rows=[cells for _, cells in body],
        notes=[f"{path}: skipped the text above the header on line {header_line}."] if first > 1 else [],
    )


def _first_dated(path: Path, rows: list[list[str]]) -> int:
    """The first of two dated rows in a row, since a title may hold a date too."""
    dated_before = None
    first = None
    for number, cells in enumerate(rows):
        if any(map(is_stamp, cells)):
            if dated_before == number - 1:
                return number - 1
            dated_before = number
            first = number if first is None else first
    if first is None:
        raise InputError(f"{path} has no rows with a time. It needs a header and a column of times like {EXAMPLE}.")
    return first


def _time_columns(place: str, cells: list[str]) -> list[int]:
    """The column of stamps, or a column of dates and a column of times of day."""
    dated = [at for at, cell in enumerate(cells) if is_stamp(cell)]
    clocks = [at for at, cell in enumerate(cells) if is_time_of_day(cell)] if ":" not in cells[dated[0]] else []
    if len(dated) > 1 or len(clocks) > 1:
        found = ", ".join(cells[at] for at in sorted(dated + clocks))
        raise InputError(
            f"{place}: several columns hold a time ({found}). Keep one, and set `stamp` to start or end to match it."
        )
    return dated + clocks
