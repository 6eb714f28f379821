"""Finding the header and the dated rows among titles, units, subtotals and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from market_sim.data.channel import Indices, Mask, place
from market_sim.data.reading import words
from market_sim.data.reading.grid import Grid, Kind, Texts
from market_sim.data.reading.numeric_times import write_out_times
from market_sim.data.units import mentions_unit

_HEADER_ROWS = 4
_TITLE_ROWS = 100


@dataclass(frozen=True, eq=False)
class Table:
    """Dated rows under column names. `title` holds the lines above, and `width` counts the header's cells."""

    names: list[str]
    width: int
    body: Grid
    title: list[str]
    typical_year: bool
    notes: list[str]

    @property
    def layout(self) -> tuple[object, ...]:
        """What tables must share to be read as one."""
        units = tuple(line for line in self.title if mentions_unit(line) and not re.search(r"\d", line))
        units += tuple(line for line in self.title if words.ZONE.within(line))
        return tuple(map(words.fold, self.names)), self.width, self.body.delimiter, self.typical_year, units

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds where it is not blank. Numbers need only outnumber other texts with digits."""
        cells = self.body.pool.kinds[self.body.codes]
        counts = np.array([(cells == kind).sum(axis=0) for kind in Kind])
        counts[Kind.BLANK] = 0
        counts[Kind.WORDS] = np.where(counts[Kind.NUMBER] * 20 > counts[Kind.WORDS], 0, counts[Kind.WORDS])
        return [Kind(kind) for kind in counts.argmax(axis=0)]

    def columns(self, *kinds: Kind) -> list[int]:
        return [at for at, kind in enumerate(self.kinds) if kind in kinds]

    @classmethod
    def join(cls, numbered: Sequence[tuple[int, Self]]) -> Self:
        """Tables of one layout as one, whose `lines` are places, given the number of each table's file."""
        bodies = [table.body for _, table in numbered]
        pools = list(dict.fromkeys(body.pool for body in bodies))
        pool = Texts.join(pools)
        first_codes: dict[str, int] = {}
        shared = np.array([first_codes.setdefault(text, at) for at, text in enumerate(pool.texts)], dtype=np.int32)
        starts = dict(zip(pools, accumulate((len(each.texts) for each in pools), initial=0), strict=False))
        joined = Grid(
            pool,
            np.concatenate([shared[starts[body.pool] :][body.codes] for body in bodies]),
            np.concatenate([body.widths for body in bodies]),
            np.concatenate([place(file, table.body.lines) for file, table in numbered]),
            bodies[0].delimiter,
        )
        return replace(numbered[0][1], body=joined, notes=[note for _, table in numbered for note in table.notes])


def find_tables(path: Path, grid: Grid) -> list[Table]:
    """A table for each header that has dated rows under it."""
    if not len(grid.codes):
        return []
    grid, typical_year = write_out_times(grid)
    kinds = grid.pool.kinds[grid.codes]
    time = int((kinds == Kind.STAMP).sum(axis=0).argmax())
    dated = kinds[:, time] == Kind.STAMP
    numbers = (kinds[dated] == Kind.NUMBER).sum(axis=0)
    if not numbers.any():
        return []
    _check_quotes(path, grid)
    numeric = numbers >= max(numbers.max() / 20, 1)
    filled = (kinds[:, numeric] == Kind.NUMBER).sum(axis=1)
    valued = dated & (filled > 0)
    first = int(valued.argmax())
    while first and dated[first - 1]:
        first -= 1
    header = _header_rows(grid, kinds, first, time, numeric)
    headings = ~dated & (filled == 0) & (kinds[:, time] == Kind.WORDS) & (kinds[:, numeric] >= Kind.WORDS).any(axis=1)
    starts = [first, *(np.flatnonzero(headings[first:-1] & dated[first + 1 :]) + first + 1).tolist()]
    title = [
        " ".join(filter(None, grid.row(number)))[:300] for number in range(header[0] if header else first)[:_TITLE_ROWS]
    ]
    tables = []
    for start, stop in zip(starts, [*starts[1:], len(dated)], strict=True):
        rows = start + np.flatnonzero(dated[start:stop])
        own = _header_rows(grid, kinds, start, time, numeric)
        header = own if start == first or (own and words.TIME.within(grid.row(own[0])[time])) else header
        names = [_name(*cells) for cells in zip(*map(grid.row, header), strict=True)]
        width = int(grid.widths[header].max() if header else np.median(grid.widths[rows]))
        notes = _skipped_rows(path, grid, start + np.flatnonzero((~dated & (filled > 0))[start:stop]), kinds, time)
        if valued[rows].any():
            tables.append(Table(names or [""] * len(numeric), width, grid.take(rows), title, typical_year, notes))
    return tables


def _header_rows(grid: Grid, kinds: NDArray[np.int8], first: int, time: int, numeric: Mask) -> list[int]:
    """The nearest row above the data that names its values, and the row above that if this one only gives units."""
    for number in range(first - 1, max(first - 1 - _HEADER_ROWS, -1), -1):
        if not grid.codes[number, numeric].any() or kinds[number, time] == Kind.STAMP:
            continue
        if number and grid.codes[number - 1, numeric].any() and Kind.STAMP not in kinds[number - 1]:
            cells, above = grid.row(number), grid.row(number - 1)
            units = any(_is_unit(cells[at]) for at in np.flatnonzero(numeric))
            named_above = words.TIME.within(above[time]) and not words.TIME.within(cells[time])
            if units + named_above + (not cells[time]) >= 2:
                return [number - 1, number]
        return [number]
    return []


def _is_unit(cell: str) -> bool:
    return bool(
        re.fullmatch(r"[\[(].*[\])]", cell) or (re.fullmatch(r"(in )?[^\s_]{1,12}", cell) and mentions_unit(cell))
    )


def _name(name: str, unit: str = "") -> str:
    return f"{name} ({unit.strip('()[]')})" if name and unit else name or unit


def _skipped_rows(path: Path, grid: Grid, rows: Indices, kinds: NDArray[np.int8], time: int) -> list[str]:
    if not len(rows):
        return []
    cell = grid.row(int(rows[0]))[time]
    example = f", such as {cell[:40]!r}" if kinds[rows[0], time] != Kind.BLANK else ""
    return [f"{path}:{grid.lines[rows[0]]}: skipped {len(rows)} row(s) that hold numbers but no date{example}."]


def _check_quotes(path: Path, grid: Grid) -> None:
    for code, text in enumerate(grid.pool.texts):
        if (
            "\n" in text
            and grid.delimiter
            and text.count("\n") > 2
            and text.count(grid.delimiter) > text.count("\n") - 1
        ):
            line = grid.lines[(grid.codes == code).any(axis=1).argmax()]
            raise InputError(f"{path}:{line}: a quote is left open, so that the rows below are in one cell. Close it.")
