"""Columns parted by spaces. Nothing marks an empty cell or the end of a name, so every row must fit the header."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from agents.core.errors import InputError
from market_sim.data import words
from market_sim.data.reading.numbers import read_number
from market_sim.data.reading.stamps import is_stamp, is_time_of_day
from market_sim.data.text import Row

_SAMPLE_LINES = 200
_WORDS_OF_A_TIME = 7
_WORD = re.compile(r'"[^"]*"|\S+(?:\s(?:\([^()]*\)|\[[^\[\]]*\]))*')
_OFFSET = r"(?:\+[01]|-0)\d[03]0"
_SPACED_NUMBER = re.compile(r"(?:\s|^)[+-]?\d[\d.,]*(?:[eE][+-]?\d+)?(?:\s|$)")


def is_spaced(text: str) -> bool:
    """Whether most lines have a number between spaces, and no comma but one that may be a decimal mark."""
    lines = [line.strip() for line in text[:200_000].split("\n") if line.strip()][:_SAMPLE_LINES]

    def spaced(line: str) -> bool:
        if len(line.split()) == 1:
            return False
        if re.search(rf"(?<!\d),|,(?!\d)|:\d\d,|{_OFFSET},|,\d+[,.:]\S*,", line) or not _SPACED_NUMBER.search(line):
            return False
        cells = line.split(",")  # `2024-06-03 17,5` is an hour and a value
        return len(cells) == 1 or "  " in line or ":" in cells[0] or not is_stamp(cells[0])

    rows = [line for line in lines if spaced(line)]
    if 2 * len(rows) <= len(lines):
        return False
    header = lines[max(lines.index(rows[0]) - 1, 0)]
    return spaced(header) or "," not in header or any(row.count(",") != header.count(",") for row in rows)


def split_at_spaces(path: Path, text: str) -> list[Row] | None:
    """The rows, parted at runs of spaces if that fits and else at every space. None if the text is no such table."""
    lines = [(at, line.strip().lstrip("# ")) for at, line in enumerate(text.split("\n"), 1) if re.search(r"\w", line)]
    fault = None
    for split in (_at_runs, _at_every_space):
        try:
            if rows := _table(path, lines, split):
                return rows
        except InputError as error:
            fault = error
    if fault:
        raise fault
    return None


def _table(path: Path, lines: list[tuple[int, str]], split: Callable[[str], list[str]]) -> list[Row] | None:
    rows = [split(line) for _, line in lines]
    shapes = [_shape(cells) for cells in rows]
    counts = Counter(shape for shape in shapes if shape)
    if 2 * counts.total() <= len(rows):
        return None
    usual = counts.most_common(1)[0][0]
    width, time = usual
    first = shapes.index(usual)
    table: list[Row] = []
    for at, ((number, line), cells, shape) in enumerate(zip(lines, rows, shapes, strict=True)):
        fitted = cells if len(cells) == width else None if shape else _names(line, width, time)
        is_row = shape is not None and shape[1] == time and at >= first - 1
        if not fitted and (is_row or (at == first - 1 and not is_stamp(line))):
            raise InputError(
                f"{path}:{number}: parted at its spaces, this line has {len(cells)} cells, but most rows have {width}. "
                "Put - in empty cells and two spaces between names, or save the file as CSV."
            )
        table.append((number, fitted or [line]))
    return table


def _shape(cells: list[str]) -> tuple[int, int] | None:
    """The width of a row of data, and where its time stands."""
    numbers = [_is_number(cell) for cell in cells]
    if len(cells) < 2 or not any(numbers):
        return None
    time = 0 if numbers[0] and numbers[1] else None
    time = next((at for at, cell in enumerate(cells) if not numbers[at] and is_stamp(cell)), time)
    return None if time is None else (len(cells), time)


def _names(line: str, width: int, time: int) -> list[str] | None:
    """A header's cells, where `Date` and `Time` may stand over what is one cell in the rows."""
    for names in (_at_runs(line), _at_every_space(line)):
        if len(names) == width + 1 and words.TIME.within(names[time]) and words.PERIOD.within(names[time + 1]):
            names[time : time + 2] = [" ".join(names[time : time + 2])]
        if len(names) == width:
            return names
    return None


def _at_runs(line: str) -> list[str]:
    """Nothing if a cell would hold two numbers."""
    cells = [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line)]
    joined = any(" " in cell and not _is_number(cell) and all(map(_is_number, cell.split())) for cell in cells)
    return [] if joined else cells


def _at_every_space(line: str) -> list[str]:
    """The words of a time stay together. A number after it is a value, unless it is written as offsets are."""
    parts = [part.strip('"') for part in _WORD.findall(line)]
    cells: list[str] = []
    while parts:
        most = min(len(parts), _WORDS_OF_A_TIME) if not _is_number(parts[0]) or not cells else 1
        spans = (count for count in range(most, 1, -1) if _is_time(parts[:count], is_last=count == len(parts)))
        count = next(spans, 1)
        cells.append(" ".join(parts[:count]))
        del parts[:count]
    return cells


def _is_time(parts: list[str], is_last: bool) -> bool:
    if _is_number(parts[-1]) and (is_last or not re.fullmatch(rf"{_OFFSET}|(19|20)\d\d", parts[-1])):
        return False
    if _is_number(parts[-1]) and parts[-1].isdecimal() and is_stamp(" ".join(parts[:-1])):
        return False
    return is_stamp(" ".join(parts)) or is_time_of_day(" ".join(parts))


@lru_cache(maxsize=8192)
def _is_number(text: str) -> bool:
    return not np.isnan(read_number(text)[:2]).all()
