"""Times that a table holds as numbers, or in pieces, written out so that they read like any other."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from market_sim.data.channel import DAY, TYPICAL_YEAR
from market_sim.data.reading import words
from market_sim.data.reading.grid import Grid, Kind

_TITLE_ROWS = 100
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(\d\d|\d{4}|\d{6})?")


def write_out_times(grid: Grid) -> tuple[Grid, bool]:
    """The grid with its dates as text, and whether they have no year."""
    kinds = grid.pool.kinds[grid.codes]
    stamped = (kinds == Kind.STAMP).sum(axis=0)
    if stamped.max() > len(kinds) / 2:
        return grid, False
    if (kinds[:_TITLE_ROWS] == Kind.STAMP).sum(axis=1).max() > 2 and (kinds[:, 0] == Kind.TIME_OF_DAY).sum() >= 23:
        return _turned(grid), False
    for number in range(min(len(kinds), _TITLE_ROWS)):
        if (kinds[number] == Kind.WORDS).sum() >= 3 and (joined := _join_pieces(grid, number)):
            return joined
    for at in np.flatnonzero((kinds == Kind.NUMBER).sum(axis=0) > stamped.max()).tolist():
        first = int(np.argmax(kinds[:, at] == Kind.NUMBER))
        named = any(words.TIME.within(grid.pool.texts[code]) for code in grid.codes[max(first - 2, 0) : first, at])
        if named or at == 0:
            grid = _from_numbers(grid, at, (_compact, _unix, _serial) if named else (_compact, _unix))
    return (_dates_carried_down(grid, int(stamped.argmax())) if stamped.any() else grid), False


def _turned(grid: Grid) -> Grid:
    """A table with a column for each date and a row for each time of day, turned on its side."""
    kinds = grid.pool.kinds[grid.codes]
    rows = kinds[:, 0] == Kind.TIME_OF_DAY
    header = int((kinds == Kind.STAMP).sum(axis=1).argmax())
    rows[header] = True
    codes = grid.codes[rows].T
    lines = np.full(len(codes), grid.lines[header])
    return replace(grid, codes=codes, widths=np.full(len(codes), codes.shape[1]), lines=lines)


def _join_pieces(grid: Grid, header: int) -> tuple[Grid, bool] | None:
    """Columns of year, month and day become one of dates, and columns of hour and minute one of times."""
    names = grid.row(header)
    year, month, day, hour, minute = (
        next((at for at, name in enumerate(names) if piece.are(name)), None)
        for piece in (words.YEAR, words.MONTH, words.DAY, words.PERIOD, words.MINUTE)
    )
    if month is None or day is None:
        return None

    def merge(grid: Grid, name: str, columns: list[int], template: str) -> Grid:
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


def _from_numbers(grid: Grid, at: int, spellings: tuple[Callable[[str], str | None], ...]) -> Grid:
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


def _dates_carried_down(grid: Grid, at: int) -> Grid:
    """Where only the first row of a day has the date, as under merged cells, give it to the timed rows below."""
    kinds = grid.pool.kinds[grid.codes]
    last = np.maximum.accumulate(np.where(grid.codes[:, at] > 0, np.arange(len(kinds)), 0))
    rows = (grid.codes[:, at] == 0) & (kinds[last, at] == Kind.STAMP) & (kinds == Kind.TIME_OF_DAY).any(axis=1)
    codes = grid.codes.copy()
    codes[rows, at] = codes[last[rows], at]
    return replace(grid, codes=codes)
