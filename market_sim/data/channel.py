"""What every file is read into: named channels of stamped values."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from agents.core.file_series import Unit
from agents.core.params import Array
from market_sim.data.units import UNITS

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Role = Literal["import", "export", "load", "pv"]
Side = Literal["start", "end"]
DAY = 86400
HOUR = 3600
TYPICAL_YEAR = 2001
FEWEST_RISES = 8
_LINE_BITS = 29
_TABLE_BITS = 18


@dataclass(frozen=True, eq=False)
class Readings:
    """A channel's rows in the order of the file. Times are in seconds, and NaN stands for what a row does not say.

    `wall` is what the clock showed, counted from 1970, and `offset` how far that clock was ahead of UTC. `length` is
    how long the row says it lasts. `counted` is the time since midnight of a row that is numbered within its day.
    `places` are made by `place`, and `faults` holds the reason why a row has no value, or None.
    """

    wall: Array
    offset: Array
    length: Array
    counted: Array
    values: Array
    places: Indices
    faults: NDArray[np.object_]

    @classmethod
    def plain(cls, wall: Array, offset: float, length: Array, values: Array, places: Indices) -> Self:
        rows = len(wall)
        return cls(wall, np.full(rows, offset), length, np.full(rows, np.nan), values, places, np.full(rows, None))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @property
    def faulty(self) -> list[int]:
        blank = np.flatnonzero(np.isnan(self.values))
        return list(blank[self.faults[blank].astype(bool)])

    def take(self, rows: Indices | Mask) -> Self:
        if rows.all() if rows.dtype == bool else np.array_equal(rows, np.arange(len(self.wall))):
            return self
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class Label:
    """One name for all times of a file, such as CET, and its offset taken literally (NaN if it has several).

    A `literal` one holds all year, unless the rows skip or repeat an hour.
    """

    text: str
    offset: float
    in_cells: bool = False
    literal: bool = False


@dataclass(frozen=True)
class Clock:
    """What a file says about its times. A `binding` zone is part of the format, and no setting overrides it.

    `proof` says how the file shows what `marks` holds.
    """

    zone: dt.tzinfo | None = None
    binding: bool = False
    marks: Literal["start", "end", "interval"] | None = None
    typical_year: bool = False
    label: Label | None = field(default=None, compare=False)
    proof: str = field(default="the header or the format says", compare=False)


@dataclass(frozen=True, eq=False)
class Channel:
    """One series of a file. `secondary` marks what is plainly no load, PV or price, or not the one that people want.

    A running total is `stated` or `denied` by the file, which the values must bear out. `read_at` is the side of its
    row's interval at which such a total was read. `unit_doubt` is a question that `unit` answers.
    `foreign_unit` is a stated unit that no series of a config has, such as m3, and `other_fuel` is the text that
    calls the series gas or water. `is_stray` marks a few rows that have a code of their own beside a full series.
    """

    name: str
    unit: Unit | None
    clock: Clock
    load: Callable[[], Readings]
    aliases: tuple[str, ...] = ()
    role: Role | None = None
    secondary: bool = False
    running_total: Literal["never", "denied", "maybe", "likely", "stated"] = "maybe"
    read_at: Side | None = None
    unit_doubt: str | None = None
    peak_kw: float | None = None
    unit_note: str | None = None
    named_price: bool = False
    foreign_unit: str | None = None
    other_fuel: str | None = None
    is_stray: bool = False

    @property
    def is_price(self) -> bool:
        return self.unit in UNITS["price"] if self.unit else self.named_price


@dataclass(frozen=True, eq=False)
class Contents:
    """The channels of files that share a layout. `sums` names channels that belong together.

    `why_parted` says why tables with one header were not joined.
    """

    format: str
    channels: list[Channel]
    notes: list[str]
    sums: dict[str, list[str]] = field(default_factory=dict)
    why_parted: str = ""


@dataclass(frozen=True)
class Origin:
    """The files behind a series."""

    paths: tuple[Path, ...]

    def __str__(self) -> str:
        return str(self.paths[0]) if len(self.paths) == 1 else f"{self.paths[0]} to {self.paths[-1].name}"

    def where(self, place: int | np.int64) -> str:
        file = int(place) >> (_LINE_BITS + _TABLE_BITS)
        line = int(place) % (1 << _LINE_BITS)
        return f"{self.paths[file]}:{line}" if line else str(self.paths[file])


def only_rises(values: Array) -> bool:
    """Whether values in order of time could be a meter's register: they rise several times and hardly ever fall."""
    moves = np.diff(values[np.isfinite(values)])
    return int(np.sum(moves > 0)) >= max(FEWEST_RISES, 20 * int(np.sum(moves < 0)))


def place(file: int, lines: Indices, table: int = 0) -> Indices:
    """The number of a file in its `Origin`, of a table in that file, and of lines, as one number for each line.

    Line 0 is no line.
    """
    return (table_number(file, table) << _LINE_BITS) + lines


def table_number(file: int, table: int) -> int:
    """A number that no other table of the `Origin` has."""
    return (file << _TABLE_BITS) + table % (1 << _TABLE_BITS)


def table_of(places: Indices) -> Indices:
    return places >> _LINE_BITS


def file_of(places: Indices) -> Indices:
    return places >> (_LINE_BITS + _TABLE_BITS)
