"""Finding the header and the dated rows among titles, units, subtotals and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, compress, pairwise
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import Indices, Mask, place
from market_sim.data.reading.grid import CellGrid, Kind, Texts
from market_sim.data.reading.numeric_times import write_out_times
from market_sim.data.reading.title import Title
from market_sim.data.units import mentions_unit

_HEADER_ROWS = 4
_TITLE_ROWS = 100


@dataclass(frozen=True, eq=False)
class Table:
    """Dated rows under column names. `width` counts the header's cells.

    `caption` is what stands above this table alone: its sheet's name, or the lines between it and the one before.
    """

    names: list[str]
    width: int
    body: CellGrid
    title: Title
    typical_year: bool
    notes: list[str]
    caption: str = ""

    @property
    def layout(self) -> tuple[object, ...]:
        """What tables must share to be read as one."""
        return (
            tuple(map(words.fold, self.names)),
            self.width,
            self.body.delimiter,
            self.typical_year,
            self.title.meaning,
        )

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds where it is not blank. Numbers need only outnumber other texts with digits."""
        cells = self.body.pool.kinds[self.body.codes]
        counts = np.array([(cells == kind).sum(axis=0) for kind in Kind])
        counts[Kind.BLANK] = 0
        counts[Kind.WORDS] = np.where(counts[Kind.NUMBER] * 20 > counts[Kind.WORDS], 0, counts[Kind.WORDS])
        return [Kind(kind) for kind in counts.argmax(axis=0)]

    def rough_values(self, at: int, rows: Indices | slice = slice(None)) -> Array:
        """A column's numbers before its decimal mark is settled: enough to tell their size and their trend."""
        codes = self.body.codes[rows, at]
        point, comma = self.body.pool.point[codes], self.body.pool.comma[codes]
        return comma if np.isnan(comma).sum() < np.isnan(point).sum() else point

    def columns(self, *kinds: Kind) -> list[int]:
        return [at for at, kind in enumerate(self.kinds) if kind in kinds]

    @classmethod
    def join(cls, numbered: Sequence[tuple[int, int, Self]]) -> Self:
        """Tables of one layout as one, whose `lines` are places, given each one's file and its number there."""
        bodies = [table.body for *_, table in numbered]
        pools = list(dict.fromkeys(body.pool for body in bodies))
        pool = Texts.join(pools)
        first_codes: dict[str, int] = {}
        shared = np.array([first_codes.setdefault(text, at) for at, text in enumerate(pool.texts)], dtype=np.int32)
        starts = dict(zip(pools, accumulate((len(each.texts) for each in pools), initial=0), strict=False))
        joined = CellGrid(
            pool,
            np.concatenate([shared[starts[body.pool] :][body.codes] for body in bodies]),
            np.concatenate([body.widths for body in bodies]),
            np.concatenate([place(file, table.body.lines, number) for file, number, table in numbered]),
            bodies[0].delimiter,
        )
        return replace(numbered[0][2], body=joined, notes=[note for *_, table in numbered for note in table.notes])


def find_tables(path: Path, grid: CellGrid) -> list[Table]:
    """A table for each header that has dated rows under it."""
    if not len(grid.codes):
        return []
    grid, typical_year = write_out_times(grid)
    kinds = grid.pool.kinds[grid.codes]
    if not typical_year and (parts := _side_by_side(grid, kinds)):
        return _named_by_column([(left, table) for left, part in parts.items() for table in find_tables(path, part)])
    time = int((kinds == Kind.STAMP).sum(axis=0).argmax())
    numbers = (kinds[kinds[:, time] == Kind.STAMP] == Kind.NUMBER).sum(axis=0)
    if not numbers.any():
        return []
    _check_quotes(path, grid)
    return _under_each_other(path, grid, kinds, time, numbers >= max(numbers.max() / 20, 1), typical_year)


def _under_each_other(
    path: Path, grid: CellGrid, kinds: NDArray[np.int8], time: int, numeric: Mask, typical_year: bool
) -> list[Table]:
    """`time` is the column that dates the rows, and `numeric` marks those with values."""
    dated = kinds[:, time] == Kind.STAMP
    has_numbers = (kinds[:, numeric] == Kind.NUMBER).any(axis=1)
    first = int((dated & has_numbers).argmax())
    while first and dated[first - 1]:
        first -= 1
    header = _header_rows(grid, kinds, first, time, numeric)
    headings = ~has_numbers & (kinds[:, time] == Kind.WORDS) & (kinds[:, numeric] >= Kind.WORDS).any(axis=1)
    starts = [first, *(np.flatnonzero(headings[first:-1] & dated[first + 1 :]) + first + 1).tolist()]
    title = Title.from_rows([grid.row(number) for number in range(header[0] if header else first)[:_TITLE_ROWS]])
    tables: list[Table] = []
    last_lines = []
    for start, stop in pairwise([*starts, len(dated)]):
        rows = start + np.flatnonzero(dated[start:stop])
        own = _header_rows(grid, kinds, start, time, numeric)
        if own and words.TIME.within(grid.row(own[0])[time]):
            header = own
        if not has_numbers[rows].any():
            continue
        above = range(np.flatnonzero(dated[:start])[-1] + 1, own[0]) if tables and own else range(0)
        own_title = Title.from_rows([grid.row(number) for number in above[:_TITLE_ROWS]])
        undated = start + np.flatnonzero(~dated[start:stop] & has_numbers[start:stop])
        table = Table(
            names=_names(grid, header, numeric) or [""] * len(numeric),
            width=int(grid.widths[header].max() if header else np.median(grid.widths[rows])),
            body=grid.take(rows),
            title=title.followed_by(own_title),
            typical_year=typical_year,
            notes=_skipped_rows(path, grid, undated, kinds, time),
            caption=" ".join((own_title if tables else title).lines),
        )
        tables.append(table)
        last_lines.append(grid.row(own[0] - 1)[0] if own and own[0] and not dated[own[0] - 1] else "")
    return _told_apart(tables, last_lines, time)


def _side_by_side(grid: CellGrid, kinds: NDArray[np.int8]) -> dict[int, CellGrid]:
    """Tables that stand next to each other with times of their own: under the same heading, or past an empty column."""
    stamps, numbers = ((kinds == kind).sum(axis=0) for kind in (Kind.STAMP, Kind.NUMBER))
    longest = int(stamps.argmax())
    top = int(np.argmax(kinds[:, longest] == Kind.STAMP))
    is_short_table = (kinds[top] == Kind.STAMP) & (grid.codes[top - 1] == grid.codes[top - 1, longest]) & (top > 0)
    first, *others = np.flatnonzero((stamps > stamps.max() / 20) | is_short_table).tolist() or [0]
    above = grid.row(max(int(np.argmax(kinds[:, first] == Kind.STAMP)) - 1, 0)) if others else []
    cuts = [0]
    for at in others:
        is_another = above[at] == above[first] != "" or not grid.codes[:, at - 1].any()
        same_times = np.array_equal(grid.codes[:, at], grid.codes[:, first])
        if (
            is_another
            and not same_times
            and min(numbers[cuts[-1] or first : at].sum(), numbers[at:].sum()) > min(stamps[[first, at]]) / 2
        ):
            cuts.append(at)
    if len(cuts) == 1:
        return {}
    parts = {
        left: replace(grid, codes=grid.codes[:, left:right], widths=np.clip(grid.widths - left, 0, right - left))
        for left, right in pairwise([*cuts, len(stamps)])
    }
    return {left: part.without_blank_rows() for left, part in parts.items()}


def _named_by_column(placed: list[tuple[int, Table]]) -> list[Table]:
    """Tables side by side with one header go on from each other, unless they share times and so differ."""

    def times(table: Table) -> set[str]:
        return {text for at in table.columns(Kind.STAMP)[:1] for text in table.body.distinct(at)[0]}

    def overlap(one: Table, other: Table) -> bool:
        first, second = times(one), times(other)
        return one.names == other.names and len(first & second) > min(len(first), len(second)) / 2

    if not any(overlap(one, other) for (left, one), (right, other) in pairwise(placed) if left != right):
        return [table for _, table in placed]
    return [
        replace(
            table,
            names=[
                f"{name} column {left + at + 1}".strip() if kind == Kind.NUMBER else name
                for at, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True))
            ],
        )
        for left, table in placed
    ]


def _names(grid: CellGrid, header: list[int], numeric: Mask) -> list[str]:
    """Where value columns share a name, a row above that tells them apart goes first. Its cells reach to the right."""
    names = [_name(*cells) for cells in zip(*map(grid.row, header), strict=True)]

    def distinct(names: list[str]) -> bool:
        return len(set(compress(names, numeric))) == int(numeric.sum())

    if not header or distinct(names):
        return names
    for number in range(header[0] - 1, max(header[0] - 1 - _HEADER_ROWS, -1), -1):
        groups = _filled_to_the_right(grid.row(number))
        longer = [
            f"{group} {name}".strip() if is_value else name
            for group, name, is_value in zip(groups, names, numeric, strict=True)
        ]
        if distinct(longer):
            return longer
    return names


def _filled_to_the_right(cells: list[str]) -> list[str]:
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or "".join(filled[-1:]))
    return filled


def _told_apart(tables: list[Table], captions: list[str], time: int) -> list[Table]:
    """Tables with the same header and the same first time are different series, which their captions name."""
    starts = {(*table.names, table.body.codes[0, time]) for table in tables}
    if len(starts) == len(tables) or not all(captions) or len(set(captions)) == 1:
        return tables
    return [
        replace(table, names=[name if at == time else f"{caption} ({name})" for at, name in enumerate(table.names)])
        for table, caption in zip(tables, captions, strict=True)
    ]


def _header_rows(grid: CellGrid, kinds: NDArray[np.int8], first: int, time: int, numeric: Mask) -> list[int]:
    """The nearest row above the data that names its values, and the row above that if this one only gives units."""
    for number in range(first - 1, max(first - 1 - _HEADER_ROWS, -1), -1):
        if not grid.codes[number, numeric].any() or kinds[number, time] == Kind.STAMP:
            continue
        if number and grid.codes[number - 1, numeric].any() and Kind.STAMP not in kinds[number - 1]:
            cells = grid.row(number)
            above = grid.row(number - 1)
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
    return f"{name} ({unit[1:-1] if unit[0] in '([' and unit[-1] in ')]' else unit})" if name and unit else name or unit


def _skipped_rows(path: Path, grid: CellGrid, rows: Indices, kinds: NDArray[np.int8], time: int) -> list[str]:
    if not len(rows):
        return []
    cell = grid.row(int(rows[0]))[time]
    example = f", such as {cell[:40]!r}" if kinds[rows[0], time] != Kind.BLANK else ""
    return [f"{path}:{grid.lines[rows[0]]}: skipped {len(rows)} row(s) that hold numbers but no date{example}."]


def _check_quotes(path: Path, grid: CellGrid) -> None:
    for code, text in enumerate(grid.pool.texts):
        if (
            "\n" in text
            and grid.delimiter
            and text.count("\n") > 2
            and text.count(grid.delimiter) > text.count("\n") - 1
        ):
            line = grid.lines[(grid.codes == code).any(axis=1).argmax()]
            raise InputError(f"{path}:{line}: a quote is left open, so that the rows below are in one cell. Close it.")
