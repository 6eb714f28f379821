"""The cells of a table. Each distinct text is held and judged once, which makes large files quick."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array
from market_sim.data.channel import Indices, Mask
from market_sim.data.limits import check_cells
from market_sim.data.reading.numbers import read_number
from market_sim.data.reading.stamps import is_stamp, is_time_of_day
from market_sim.data.text import Row

_NO_VALUE = re.compile(
    r"[-\u2013\u2014?.]*|n[/.]?[aev]\.?|nan|null|none|unavailable|unknown|missing|#[A-Z/0]+[!?]?", re.I
)


class Kind(IntEnum):
    """`WORDS` have no digit. `OTHER` has one, but is no number, date or time."""

    BLANK = 0
    NUMBER = 1
    STAMP = 2
    TIME_OF_DAY = 3
    WORDS = 4
    OTHER = 5


@dataclass(frozen=True, eq=False)
class Texts:
    """Texts, the kind of each, and its value with a decimal point and with a decimal comma. The first is empty."""

    texts: list[str]
    kinds: NDArray[np.int8]
    point: Array
    comma: Array
    has_unit: Mask

    @classmethod
    def judge(cls, texts: list[str]) -> Self:
        numbers = ((point, comma, unit[-1:].isalpha()) for point, comma, unit in map(read_number, texts))
        point, comma, has_unit = np.fromiter(numbers, (np.float64, 3), len(texts)).T
        kinds = np.full(len(texts), Kind.NUMBER, dtype=np.int8)
        others = np.flatnonzero(np.isnan(point) & np.isnan(comma))
        kinds[others] = [_kind(texts[at]) for at in others.tolist()]
        return cls(texts, kinds, point, comma, has_unit.astype(bool))

    @classmethod
    def join(cls, parts: Sequence["Texts"]) -> Self:
        arrays = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("kinds", "point", "comma", "has_unit")
        )
        return cls([text for part in parts for text in part.texts], *arrays)


@dataclass(frozen=True, eq=False)
class CellGrid:
    """`codes` point into `pool`. `widths` counts the cells that a row was written with. No row is blank."""

    pool: Texts
    codes: NDArray[np.int32]
    widths: Indices
    lines: Indices
    delimiter: str

    def row(self, number: int) -> list[str]:
        return [self.pool.texts[code] for code in self.codes[number].tolist()]

    def column(self, at: int) -> list[str]:
        return [self.pool.texts[code] for code in self.codes[:, at].tolist()]

    def distinct(self, at: int) -> tuple[list[str], Indices]:
        """A column's distinct texts, and which of them each row holds."""
        codes, inverse = np.unique(self.codes[:, at], return_inverse=True)
        return [self.pool.texts[code] for code in codes.tolist()], inverse

    def take(self, rows: Indices | Mask) -> Self:
        return replace(self, codes=self.codes[rows], widths=self.widths[rows], lines=self.lines[rows])

    def without_blank_rows(self) -> Self:
        return self.take(np.flatnonzero(self.codes.any(axis=1)))

    def with_column(self, at: int, cells: list[str]) -> Self:
        coder = _Coder()
        new = np.array([coder[cell] for cell in cells])
        codes = self.codes.copy()
        codes[:, at] = np.where(new > 0, new + len(self.pool.texts), 0)
        return replace(self, pool=Texts.join([self.pool, Texts.judge(coder.texts)]), codes=codes)


class _Coder(dict[str, int]):
    """Numbers the texts as they come, without the padding and the guards that spreadsheets put around them."""

    def __init__(self) -> None:
        self.texts = [""]
        self[""] = 0

    def __missing__(self, cell: str) -> int:
        text = cell.strip().strip("\ufeff\u200b\u200e")
        if text[:1] in ("=", "'"):
            text = text.removeprefix("=").strip("\"' ")
        elif text.startswith(("1899-12-30 ", "1899-12-31 ", "1900-01-01 ")):  # a time of day that was given a date
            text = text[11:]
        code = self[cell] = self.setdefault(text, len(self.texts))
        if code == len(self.texts):
            self.texts.append(text)
        return code


def build_grid(path: Path, rows: Iterable[Row], delimiter: str = "") -> CellGrid:
    coder = _Coder()
    widest = 1
    flat = array("i")
    counts = array("i")
    lines = array("i")
    for line, cells in rows:
        if cells:
            flat.fromlist(list(map(coder.__getitem__, cells)))
            counts.append(len(cells))
            lines.append(line)
            widest = max(widest, len(cells))
            check_cells(path, widest * len(lines), len(coder.texts))
    coder.clear()
    widths = np.array(counts, dtype=np.int64)
    codes = np.zeros((len(widths), widest), dtype=np.int32)
    codes[np.arange(widest) < widths[:, None]] = flat
    if not delimiter:
        widths[:] = widest
    grid = CellGrid(Texts.judge(coder.texts), codes, widths, np.array(lines, dtype=np.int64), delimiter)
    return grid.without_blank_rows()


def _kind(text: str) -> Kind:
    if _NO_VALUE.fullmatch(text):
        return Kind.BLANK
    if not re.search(r"\d", text):
        return Kind.WORDS
    return Kind.STAMP if is_stamp(text) else Kind.TIME_OF_DAY if is_time_of_day(text) else Kind.OTHER
