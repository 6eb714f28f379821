"""Times that a table holds as numbers, or in pieces, written out so that they read like any other."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from market_sim.data import words
from market_sim.data.channel import DAY, TYPICAL_YEAR, Indices
from market_sim.data.reading.grid import CellGrid, Kind, build_grid
from market_sim.data.units import stated_unit

_TITLE_ROWS = 100
_FEWEST_ACROSS = 12
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(\d\d|\d{4}|\d{6})?")


def write_out_times(grid: CellGrid) -> tuple[CellGrid, bool]:
    """The grid with its dates as text, and whether they have no year."""
    kinds = grid.pool.kinds[grid.codes]
    stamped = (kinds == Kind.STAMP).sum(axis=0)
    if stamped.max() > len(kinds) / 2:
        for at in np.flatnonzero(grid.pool.point[grid.codes[len(kinds) // 2]] >= 1e9).tolist():
            grid = _from_numbers(grid, at, (_unix,)) if _named_as_time(grid, kinds, at) else grid
        return grid, False
    if rearranged := _with_a_row_for_each_time(grid, kinds, stamped):
        return rearranged, False
    for number in range(min(len(kinds), _TITLE_ROWS)):
        if (kinds[number] == Kind.WORDS).sum() >= 3 and (joined := _join_pieces(grid, number)):
            return joined
    if not stamped.any() and (dated := _with_leading_dates(grid)):
        return dated, False
    for at in np.flatnonzero((kinds == Kind.NUMBER).sum(axis=0) > stamped.max()).tolist():
        named = _named_as_time(grid, kinds, at)
        if named or at == 0:
            grid = _from_numbers(grid, at, (_compact, _unix, _serial) if named else (_compact, _unix))
    return (_dates_carried_down(grid, int(stamped.argmax())) if stamped.any() else grid), False


def _with_a_row_for_each_time(grid: CellGrid, kinds: NDArray[np.int8], stamped: Indices) -> CellGrid | None:
    """A table whose dates run across, or stand above their times, with a date in each row."""
    across = (kinds[:_TITLE_ROWS] == Kind.STAMP).sum(axis=1)
    if across.max() >= _FEWEST_ACROSS or (across.max() > 2 and (kinds[:, 0] == Kind.TIME_OF_DAY).sum() >= 23):
        return _turned(grid, int(across.argmax()))
    if stamped.any() and (kinds[:, at := int(stamped.argmax())] == Kind.TIME_OF_DAY).sum() > len(kinds) / 2:
        return _dates_as_headings(grid, at)
    return _one_day_across(grid, kinds) if len(kinds) < _TITLE_ROWS else None


def hours_without_days(grid: CellGrid) -> str | None:
    """The header of a column of hours, if the table has a month but no day to go with it."""
    for number in range(min(len(grid.codes), _TITLE_ROWS)):
        names = grid.row(number)
        if any(map(words.MONTH.are, names)) and not any(map(words.DAY.are, names)):
            return next((name for name in names if words.PERIOD.within(name)), None)
    return None


def _named_as_time(grid: CellGrid, kinds: NDArray[np.int8], at: int) -> bool:
    is_number = kinds[:, at] == Kind.NUMBER
    first = int(np.argmax(is_number & np.append(is_number[1:], True)))
    above = [grid.pool.texts[code] for code in grid.codes[max(first - 2, 0) : first, at]]
    return any(words.TIME.within(text) and not stated_unit(text) for text in above)


def _turned(grid: CellGrid, header: int) -> CellGrid:
    """A table with a column for each date or time, turned on its side. The cells before the values name a row."""
    kinds = grid.pool.kinds[grid.codes]
    first = int(np.argmax(kinds[header] == Kind.STAMP))
    rows = kinds[:, 0] == Kind.TIME_OF_DAY
    if not rows.any():
        rows = (kinds[:, first:] == Kind.NUMBER).any(axis=1) & (np.arange(len(kinds)) > header)
    if first > 1:
        labels = zip(*map(grid.column, range(first)), strict=True)
        grid = grid.with_column(first - 1, [" ".join(filter(None, cells)) for cells in labels])
    rows[header] = True
    codes = grid.codes[rows, max(first - 1, 0) :].T
    lines = np.full(len(codes), grid.lines[header])
    return replace(grid, codes=codes, widths=np.full(len(codes), codes.shape[1]), lines=lines)


def _one_day_across(grid: CellGrid, kinds: NDArray[np.int8]) -> CellGrid | None:
    """A title with one date, over a column for each numbered period and a row for each series, turned on its side."""
    for header in range(1, len(kinds)):
        periods = [cell for cell in grid.row(header)[1:] if cell]
        count = len(periods)
        if count >= 23 and periods in (
            [str(at + 1) for at in range(count)],
            [f"H{at // 4 + 1}Q{at % 4 + 1}" for at in range(count)],
        ):
            break
    else:
        return None
    dates = {grid.pool.texts[code] for code in grid.codes[:header][kinds[:header] == Kind.STAMP].tolist()}
    dates = {date for date in dates if ":" not in date}
    series = [grid.row(number) for number in range(header + 1, len(kinds)) if kinds[number, 0] >= Kind.WORDS]
    if len(dates) != 1 or not series or Kind.STAMP in kinds[header:]:
        return None
    rows = [[*dates, str(at), *(cells[at] for cells in series)] for at in range(1, count + 1)]
    names = ["date", "period", *(cells[0] for cells in series)]
    line = int(grid.lines[header])
    return build_grid(Path(), ((line, row) for row in [names, *rows]))


def _dates_as_headings(grid: CellGrid, at: int) -> CellGrid:
    """Where a date stands above the times of its day, in the same column, give it to each of them."""
    cells = grid.column(at)
    date = ""
    for row, kind in enumerate(grid.pool.kinds[grid.codes[:, at]].tolist()):
        if kind == Kind.STAMP:
            date = cells[row]
            cells[row] = ""
        elif kind == Kind.TIME_OF_DAY and date:
            cells[row] = f"{date} {cells[row]}"
    return grid.with_column(at, cells).without_blank_rows()


def _with_leading_dates(grid: CellGrid) -> CellGrid | None:
    """Rows that start with a year, a month and a day, unless the header calls the third an hour."""
    if grid.codes.shape[1] < 4 or not 1900 < grid.pool.point[grid.codes[len(grid.codes) // 2, 0]] < 2100:
        return None
    cells = ["-".join(pieces) for pieces in zip(*map(grid.column, range(3)), strict=True)]
    dated = np.array([bool(re.fullmatch(r"\d{4}-(0?[1-9]|1[0-2])-[0-3]?\d", cell)) for cell in cells])
    first = int(dated.argmax())
    if dated.mean() < 0.8 or (first and words.PERIOD.within(grid.row(first - 1)[2])):
        return None
    grid = grid.with_column(0, np.where(dated, cells, grid.column(0)).tolist())
    grid.codes[dated, 1:3] = 0
    return grid


def _join_pieces(grid: CellGrid, header: int) -> tuple[CellGrid, bool] | None:
    """Columns of year, month and day become one of dates, and columns of hour and minute one of times."""
    names = grid.row(header)
    year, month, day, hour, minute = (
        next((at for at, name in enumerate(names) if piece.are(name)), None)
        for piece in (words.YEAR, words.MONTH, words.DAY, words.PERIOD, words.MINUTE)
    )
    if month is None or day is None:
        return None

    def merge(grid: CellGrid, name: str, columns: list[int], template: str) -> CellGrid:
        cells = [
            template.format(*map(int, pieces)) if all(piece.isdecimal() and len(piece) < 5 for piece in pieces) else ""
            for pieces in zip(*map(grid.column, columns), strict=True)
        ]
        grid = grid.with_column(columns[0], [*grid.column(columns[0])[:header], name, *cells[header + 1 :]])
        grid.codes[header:, columns[1:]] = 0
        return grid

    if hour is not None and minute is not None:
        grid = merge(grid, "time", [hour, minute], "{}:{:02}")
    if year is not None:
        return merge(grid, "date", [year, month, day], "{}-{}-{}"), False
    return merge(grid, "date", [month, day], f"{TYPICAL_YEAR}-{{}}-{{}}"), True


def _from_numbers(grid: CellGrid, at: int, spellings: tuple[Callable[[str], str | None], ...]) -> CellGrid:
    texts, inverse = grid.distinct(at)
    numbers = (grid.pool.kinds[np.unique(grid.codes[:, at])] == Kind.NUMBER).sum()
    for spelling in spellings:
        stamps = [spelling(text) for text in texts]
        if sum(map(bool, stamps)) > 0.9 * numbers:
            return grid.with_column(at, [stamps[code] or texts[code] for code in inverse.tolist()])
    return grid


def _compact(text: str) -> str | None:
    match = _COMPACT.fullmatch(text)
    return f"{match[1]}-{match[2]}-{match[3]} {match[4] or ''}" if match else None


def _unix(text: str) -> str | None:
    """Seconds since 1970, or thousandths, millionths or billionths of them, from 2001 to 2033."""
    match = re.fullmatch(r"(1\d{9})(\d{3}){0,3}(\.\d*)?", text)
    return dt.datetime.fromtimestamp(int(match[1]), dt.UTC).isoformat() if match else None


def _serial(text: str) -> str | None:
    """A spreadsheet's count of days, from 1982 to 2064."""
    if not re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", text):
        return None
    return str(dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(float(text.replace(",", ".")) * DAY)))


def _dates_carried_down(grid: CellGrid, at: int) -> CellGrid:
    """Where only the first row of a day has the date, as under merged cells, give it to the timed rows below."""
    kinds = grid.pool.kinds[grid.codes]
    last = np.maximum.accumulate(np.where(grid.codes[:, at] > 0, np.arange(len(kinds)), 0))
    rows = (grid.codes[:, at] == 0) & (kinds[last, at] == Kind.STAMP) & (kinds == Kind.TIME_OF_DAY).any(axis=1)
    codes = grid.codes.copy()
    codes[rows, at] = codes[last[rows], at]
    return replace(grid, codes=codes)
