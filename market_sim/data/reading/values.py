"""The numbers in a table's value columns, and the unit that the file gives them."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.core.file_series import DecimalMark, Unit
from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import Indices, Origin
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.numbers import doubtful_cells, read_number, shown_mark
from market_sim.data.reading.table import Table
from market_sim.data.units import (
    ENERGY_UNITS,
    PER_BASE_UNIT,
    POWER_UNITS,
    UNITS,
    emission_unit,
    foreign_unit,
    mentions_unit,
    stated_unit,
    temperature_unit,
)


@dataclass(frozen=True, eq=False)
class ValueReader:
    """Reads `columns`, the value columns of a table."""

    table: Table
    columns: list[int]
    decimal: DecimalMark | None
    origin: Origin

    def read(self, rows: Indices, columns: list[int], unit: Unit | None) -> tuple[Array, NDArray[np.object_]]:
        """The cells, row after row, and their faults. Cells that state another size of `unit` are converted."""
        body = self.table.body
        cells = body.codes[rows[:, None], columns].astype(np.int64)
        inverse, codes = pd.factorize(cells.ravel())
        values, faults = self._numbers(codes)
        values, faults = values[inverse], faults[inverse]
        for other, where in self._row_units(rows, columns, codes, inverse):
            if unit and other and any({unit, other} <= {*kin} for kin in (ENERGY_UNITS, POWER_UNITS, UNITS["price"])):
                values[where] *= PER_BASE_UNIT[unit] / PER_BASE_UNIT[other]
            elif other != unit:
                values[where] = np.nan
                faults[where] = "this row is in another unit than the first. Use one for all."
        for row in np.flatnonzero(self._shape_faults[rows].astype(bool)):
            where = row * len(columns) + np.flatnonzero(cells[row])
            values[where] = np.nan
            faults[where] = self._shape_faults[rows[row]]
        return values, faults

    def unit(self, rows: Indices, columns: list[int], name: str) -> tuple[Unit | None, str | None]:
        """What the cells, a unit column, the header, the title or the file's name say, and a note for the last two."""
        if words.TEMPERATURE.within(name):
            for text in (name, *(f"({said})" for said in self._said_of(rows, columns))):
                if unit := temperature_unit(text):
                    return unit, None
        if emission_unit(name):
            return emission_unit(name), None
        unit, note = self._stated_unit(rows, columns, name)
        return (None, None) if words.PRICE.within(name) and unit not in UNITS["price"] else (unit, note)

    def foreign_unit(self, rows: Indices, columns: list[int], name: str) -> str | None:
        """A unit such as m3 in the header, a unit column or the title."""
        for_all = [value for label, value in self.table.title.facts if words.UNIT.are(label)]
        return next(filter(None, map(foreign_unit, (name, *self._said_of(rows, columns), *for_all))), None)

    def _said_of(self, rows: Indices, columns: list[int]) -> list[str]:
        """What a unit column and the title say of these columns."""
        at = self._unit_column(columns)
        in_column = [] if at is None else [self._first_row(rows, columns[0])[at]]
        return in_column + self.table.title.said_of(self.table.names[columns[0]])

    def _first_row(self, rows: Indices, column: int) -> list[str]:
        """The first that has a number in the column."""
        body = self.table.body
        return body.row(int(rows[np.argmax(body.pool.kinds[body.codes[rows, column]] == Kind.NUMBER)]))

    def _stated_unit(self, rows: Indices, columns: list[int], name: str) -> tuple[Unit | None, str | None]:
        row = self._first_row(rows, columns[0])
        if words.OTHER_QUANTITY.within(name):
            return stated_unit(name), None
        near = [read_number(row[columns[0]])[2].strip("€$£"), name]
        if (at := self._unit_column(columns)) is not None:
            if len({stated_unit(name), stated_unit(row[at])} - {None}) > 1:
                return None, None
            if len(self.columns) == len(columns) or not _contradicts(name, stated_unit(row[at])):
                near.insert(1, row[at])
        for text in near:
            if stated_unit(text) or mentions_unit(text):
                return stated_unit(text), None
        return self._unit_of_the_file(columns[0], name)

    def _unit_of_the_file(self, column: int, name: str) -> tuple[Unit | None, str | None]:
        own = self.table.title.said_of(self.table.names[column])
        says_unit = re.compile(r"\D*(\bin (\S+/)?[km]?wh?\b|[(\[][^)\]\d]*wh?[)\]])\D*", re.IGNORECASE)
        lines = [line for line in self.table.title.lines if words.UNIT.within(line) or says_unit.fullmatch(line)]
        stems = [path.stem for path in self.origin.paths if not re.search(r"\d[\W_]*k?w", path.stem, re.IGNORECASE)]
        lines = [line for line in lines if mentions_unit(line) and not words.RATING.within(line)]
        lines = [said for said in own if mentions_unit(said)] or lines
        for place, texts in (("title", lines), ("name", stems)):
            found = {stated_unit(re.sub(r"^.*:", "", text)) for text in texts}
            if len(found) == 1 and (unit := found.pop()) and not _contradicts(name, unit):
                return unit, f"{self.origin}: took the unit {unit} from the file's {place}."
        return None, None

    def _unit_column(self, columns: list[int]) -> int | None:
        """The next column of units, or the only one. It is not for a column that has its own, if there are others."""
        if mentions_unit(self.table.names[columns[0]]) and len(self.columns) > len(columns):
            return None
        after = [at for at in self._unit_columns if at > columns[0]]
        return after[0] if after else self._unit_columns[0] if len(self._unit_columns) == 1 else None

    @cached_property
    def _unit_columns(self) -> list[int]:
        def holds_units(at: int) -> bool:
            texts = self.table.body.distinct(at)[0]
            return all(re.fullmatch(r"(\S+ ?/ ?)?[km]?wh?|", text, re.IGNORECASE) for text in texts) and any(
                len(text) > 1 for text in texts
            )

        texts = self.table.columns(Kind.WORDS, Kind.OTHER)
        return [at for at in texts if words.UNIT.within(self.table.names[at]) or holds_units(at)]

    def _row_units(
        self, rows: Indices, columns: list[int], codes: Indices, inverse: Indices
    ) -> list[tuple[Unit | None, Indices]]:
        """Each unit that rows state for themselves, and the cells that it holds for."""
        body = self.table.body
        found = []
        suffixes = np.full(len(codes), "", dtype=object)
        for cell in np.flatnonzero(body.pool.has_unit[codes]):
            suffixes[cell] = read_number(body.pool.texts[codes[cell]])[2]
        for suffix in sorted(set(suffixes) - {""}):
            found.append((stated_unit(suffix), np.flatnonzero((suffixes == suffix)[inverse])))
        if not found and (at := self._unit_column(columns)) is not None:
            units = np.repeat(body.codes[rows, at], len(columns))
            stated = [code for code in np.unique(units).tolist() if body.pool.kinds[code] != Kind.BLANK]
            if len(stated) > 1:
                found = [(stated_unit(body.pool.texts[code]), np.flatnonzero(units == code)) for code in stated]
        return found

    def _numbers(self, codes: Indices) -> tuple[Array, NDArray[np.object_]]:
        """Values and faults by the mark that the column shows, else the table, else that usual with the delimiter."""
        pool = self.table.body.pool
        delimiter = self.table.body.delimiter
        point, comma = pool.point[codes], pool.comma[codes]
        shown = shown_mark(point, comma) or self._table_mark
        mark = self.decimal or shown or ("comma" if delimiter == ";" else "point")
        doubtful = doubtful_cells(point, comma, mark, proven=bool(shown)) & (not self.decimal)
        values = point if mark == "point" else comma
        faults = np.full(len(codes), None)
        kinds = pool.kinds[codes]
        for at in np.flatnonzero(~np.isfinite(values) & (kinds != Kind.BLANK) & (kinds != Kind.WORDS)):
            hint = (
                f" with a decimal {mark} (see `decimal`)" if kinds[at] == Kind.NUMBER and np.isnan(values[at]) else ""
            )
            faults[at] = f"{pool.texts[codes[at]][:40]!r} is not a number{hint}. Correct the cell, or leave it empty."
        for at in np.flatnonzero(doubtful):
            cell = pool.texts[codes[at]]
            faults[at] = f"the mark in {cell} may be a decimal mark or part thousands. Set `decimal` to point or comma."
        return np.where(np.isfinite(values) & ~doubtful, values, np.nan), faults

    @cached_property
    def _table_mark(self) -> DecimalMark | None:
        body = self.table.body
        codes = pd.unique(body.codes[:, self.columns].ravel())
        return shown_mark(body.pool.point[codes], body.pool.comma[codes])

    @cached_property
    def _shape_faults(self) -> NDArray[np.object_]:
        """A row with numbers beyond the header, or with fewer cells than the others, has them in the wrong columns."""
        body = self.table.body
        width = self.table.width
        faults = np.full(len(body.codes), None)
        usual = int(np.median(body.widths))
        long = (body.pool.kinds[body.codes[:, width:]] == Kind.NUMBER).any(axis=1)
        last = max((at for at in self.columns if at < usual and np.mean(body.codes[:, at] > 0) > 0.9), default=0)
        for row in np.flatnonzero(long | (body.widths <= last)).tolist():
            hint = (
                "Decimal commas need quotes, or semicolons between the cells" if long[row] else "Add the missing ones"
            )
            faults[row] = f"this row has {body.widths[row]} cells, but the header has {width}. {hint}."
        return faults


def _contradicts(name: str, unit: Unit | None) -> bool:
    """Whether a unit that is stated elsewhere in the file is plainly not that of this column."""
    return unit in ENERGY_UNITS and words.POWER.within(name)
