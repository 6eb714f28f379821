"""Numbers as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

import numpy as np

from agents.errors import InputError
from agents.file_series import DecimalMark
from agents.params import Array
from market_sim.data.source import Source

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, '\u2019\u00a0\u202f]\d{3})+(\.\d*)?")
_EITHER = re.compile(r"[+\u2212-]?[1-9]\d{0,2}[.,]\d{3}")
_SWAP_MARKS = str.maketrans(".,", ",.")
_SIGNS: dict[DecimalMark, str] = {"point": ".", "comma": ","}


def read_numbers(source: Source, column: str | None, rows: list[int], decimal: DecimalMark | None) -> Array:
    """A column's values in the given rows, each of which must hold a finite number."""
    whole_column = source.column(column)
    cells = [whole_column[row] for row in rows]
    distinct = list(dict.fromkeys(cells))
    mark = decimal or _decimal_mark(source, distinct, whole_column)
    for cell in distinct:
        if not decimal and _SIGNS[mark] not in cell and _EITHER.fullmatch(cell):
            raise InputError(
                f"{source.where(rows[cells.index(cell)])}: the mark in {cell} may be a decimal mark or part the "
                "thousands. Set `decimal` to point or comma."
            )
    numbers = {cell: _number(cell, mark) for cell in distinct}
    values = np.array([numbers[cell] for cell in cells])
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        row, cell = rows[bad[0]], cells[bad[0]]
        table = source.rows[row][0]
        cause = f"holds {cell!r}, which is not a number" if cell else "is empty"
        if _marks([cell]):
            cause += f" with a decimal {mark} (see `decimal`)"
        more = f", the first of {len(bad)} such cells in the run" if len(bad) > 1 else ""
        raise InputError(
            f"{source.where(row)}: column {table.columns[table.position(column)]!r} at {source.stamps[row]} "
            f"{cause}{more}. Put in the value, or keep `time.start` and `time.days` clear of it."
        )
    return values


def same_number(one: str, other: str) -> bool:
    """Whether two cells are the same text, or the same number written in two ways."""
    return one == other or any(_number(one, mark) == _number(other, mark) for mark in _SIGNS)


def _number(cell: str, mark: DecimalMark) -> float:
    cell = cell.replace("\u2212", "-")
    if mark == "comma":
        cell = cell.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(cell):
        return float(cell)
    return float(re.sub(r"[^\d.+-]", "", cell)) if _GROUPED.fullmatch(cell) else np.nan


def _marks(cells: Iterable[str]) -> list[DecimalMark]:
    """The decimal mark of the first cell that is a number with one mark only, or nothing."""
    for cell in cells:
        if "." in cell or "," in cell:
            possible = [mark for mark in _SIGNS if not np.isnan(_number(cell, mark))]
            if len(possible) == 1:
                return possible
    return []


def _decimal_mark(source: Source, cells: list[str], whole_column: list[str]) -> DecimalMark:
    """The mark that the cells in the run show, else the column, else the one usual with the file's delimiter."""
    if shown := _marks(cells) or _marks(whole_column):
        return shown[0]
    delimiters = {table.delimiter for table in source.tables}
    usual: DecimalMark = "comma" if delimiters == {";"} else "point"
    if delimiters == {","} and not any("," in cell for cell in cells):
        return usual
    elsewhere = _marks(cell for table in source.tables for row in table.rows for cell in row)
    return elsewhere[0] if elsewhere else usual
