"""A charger's log: a table with a row for each time that a car was plugged in."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from agents.core.errors import InputError
from agents.core.file_series import DateOrder, DecimalMark, Unit
from agents.core.params import Array
from agents.devices.car import ChargerLog
from market_sim.data.channel import DAY, Indices, Origin
from market_sim.data.document import DataFile
from market_sim.data.reading.dates import order_of_stamps, stated_order
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.row_times import with_stated_zone
from market_sim.data.reading.stamps import EXAMPLE, read_stamps, read_times_of_day
from market_sim.data.reading.table import Table
from market_sim.data.reading.time_columns import RowTimes
from market_sim.data.reading.values import ValueReader
from market_sim.data.source import open_documents
from market_sim.data.timing.zones import changes_around
from market_sim.data.units import ENERGY_UNITS, PER_BASE_UNIT, stated_unit
from market_sim.data.words import fold

_NAMES = {
    "plug_in_column": r"plug(ged)?.?in|(?<!dis)connect|start|begin|arriv|^from|^von|d[eé]but",
    "plug_out_column": r"plug(ged)?.?out|unplug|disconnect|(?<![a-z])e(i?)nd|stop|depart|finish|^to\b|^bis|\bfin\b",
    "energy_column": r"energ|^k?wh$|charged|consum|deliver",
    "car_column": r"^(car|vehicle|ev|user)(.?id)?$",
}
_CARS_TO_LIST = 8


class Stay(NamedTuple):
    """Times are in seconds since 1970 UTC. `plugged_out` is NaN where the log has none. `place` is a file and line."""

    plugged_in: float
    plugged_out: float
    energy_kwh: float
    place: str = ""


class ChargerLogs:
    """Parses each file once, and finds its columns and cars once, however many cars name it."""

    def __init__(self, data_dir: Path) -> None:
        self.files: list[Path] = []
        self.notes: list[str] = []
        self._data_dir = data_dir
        self._documents: dict[str, dict[Path, DataFile]] = {}
        self._tables: dict[ChargerLog, _LogTable] = {}
        self._faults: dict[ChargerLog, InputError] = {}

    def stays(self, log: ChargerLog, zone: ZoneInfo) -> list[Stay]:
        """One car's, in order of time. A row that is repeated counts once. `zone` is the run's."""
        layout = log.model_copy(update={"car": None, "shift_weeks": 0})
        if layout not in self._tables and layout not in self._faults:
            try:
                self._tables[layout] = _LogTable.find(self._open(log.file), layout, self.notes)
            except InputError as error:
                self._faults[layout] = error
        if layout in self._faults:
            raise InputError(*self._faults[layout].problems)
        return self._tables[layout].stays(log.car, zone, log.shift_weeks)

    def _open(self, file: str) -> dict[Path, DataFile]:
        if file not in self._documents:
            self._documents[file] = open_documents(self._data_dir, file)
            on_disk = (next(each for each in (path, *path.parents) if each.is_file()) for path in self._documents[file])
            self.files += dict.fromkeys(path.resolve() for path in on_disk)
        return self._documents[file]


class ChargerLogError(InputError):
    """A file that was taken for a series is a charger's log."""


def refuse_charger_log(documents: dict[Path, DataFile]) -> None:
    """Rows with a start, an end and an energy are stays if most have lengths of their own and pauses between them."""
    try:
        table = _LogTable.find(documents, ChargerLog(file="log"), [])
        begin, end = table.first_times()
    except InputError:
        return
    is_irregular = len(np.unique(end - begin)) > len(begin) / 2 and not np.isin(end, begin).mean() > 0.2
    if len(begin) > 1 and is_irregular and np.nanmedian(end - begin) < 7 * DAY:
        raise ChargerLogError(
            f"{table.origin} is a charger's log with a row for each stay, not a series. Give it to a home as "
            "`cars: [{trips: {file: FILE}}]`."
        )


@dataclass(frozen=True, eq=False)
class _LogTable:
    """`plug_in` and `plug_out` are each a column of moments, or one of dates and one of times."""

    table: Table
    origin: Origin
    log: ChargerLog
    plug_in: list[int]
    plug_out: list[int]
    energy: int
    notes: list[str]

    @classmethod
    def find(cls, documents: dict[Path, DataFile], log: ChargerLog, notes: list[str]) -> "_LogTable":
        """All tables that have a column for the plug-in, as one."""
        origin = Origin(tuple(documents))
        tables = [
            (file, 0, table)
            for file, document in enumerate(documents.values())
            for sheet in document.sheets.values()
            for table in sheet
        ]
        tables = [each for each in tables if _named(each[2], log, "plug_in_column")] or tables[:1]
        if not tables:
            raise InputError(f"{origin} needs a header and a row for each stay, with times like {EXAMPLE}.")
        if len({table.layout for *_, table in tables}) > 1:
            raise InputError(f"{origin} holds tables of stays with different columns. Let `file` name one kind.")
        table = Table.join(tables)
        plug_in = _time_columns(table, log, "plug_in_column", origin)
        plug_out = _time_columns(table, log, "plug_out_column", origin)
        if table.kinds[plug_in[0]] == Kind.TIME_OF_DAY:  # the row's one date is that of the plug-in
            plug_in = [table.columns(Kind.STAMP)[0], *plug_in]
        notes += [*(note for document in documents.values() for note in document.notes), *table.notes]
        return cls(table, origin, log, plug_in, plug_out, _energy_column(table, log, origin), notes)

    def first_times(self) -> tuple[Array, Array]:
        """The plug-ins and plug-outs of the first rows."""
        head = replace(self.table, body=self.table.body.take(np.arange(min(len(self.table.body.codes), 200))))
        return replace(self, table=head)._stay_times(head, ZoneInfo("UTC"))

    def stays(self, car: str | None, zone: ZoneInfo, shift_weeks: int) -> list[Stay]:
        rows = self._rows_of(car)
        rows = rows[np.sort(np.unique(self.table.body.codes[rows], axis=0, return_index=True)[1])]
        own = replace(self.table, body=self.table.body.take(rows))
        zone = ZoneInfo(self.log.timezone or zone.key)
        energy_kwh = self._energy_kwh(rows)
        plugged_in, plugged_out = self._stay_times(own, zone)
        places = list(map(self.origin.where, own.body.lines))
        for row in np.flatnonzero(plugged_out < plugged_in)[:1]:
            cells = " ".join(own.body.row(row)[at] for at in self.plug_out)
            raise InputError(f"{places[row]}: the car is plugged out at {cells}, before it is plugged in.")
        times = (_shifted(each, shift_weeks, zone).tolist() for each in (plugged_in, plugged_out))
        return sorted(map(Stay, *times, energy_kwh.tolist(), places), key=lambda stay: stay.plugged_in)

    def _rows_of(self, car: str | None) -> Indices:
        if car is None and self.log.car_column is None and not _named(self.table, self.log, "car_column"):
            return np.arange(len(self.table.body.codes))
        header, cars = self._cars
        meant = [car] if car in cars else [each for each in cars if car is None or fold(each) == fold(car)]
        if len(meant) != 1:
            listed = ", ".join(map(repr, list(cars)[:_CARS_TO_LIST])) + (", ..." if len(cars) > _CARS_TO_LIST else "")
            raise InputError(f"{self.origin} names its cars in the column {header!r}. Set `car` to one of {listed}.")
        return cars[meant[0]]

    @cached_property
    def _cars(self) -> tuple[str, dict[str, Indices]]:
        """The header of the column of cars, and the rows of each car."""
        found = _named(self.table, self.log, "car_column")
        if len(found) != 1:
            raise _ask_for(self.table, "car_column", self.origin)
        which, codes = pd.factorize(self.table.body.codes[:, found[0]])
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        names = (self.table.body.pool.texts[code] for code in codes)
        return self.table.names[found[0]], dict(zip(names, groups, strict=True))

    @cached_property
    def _date_order(self) -> DateOrder:
        """The rows of all cars settle it."""
        at = self.plug_in[0]
        texts, inverse = self.table.body.distinct(at)

        def where(text: str) -> str:
            return self.origin.where(self.table.body.lines[np.argmax(inverse == texts.index(text))])

        order = self.log.date_order or stated_order(self.table.names[at], texts)
        return order or order_of_stamps(texts, where, self.notes)

    def _stay_times(self, own: Table, zone: ZoneInfo) -> tuple[Array, Array]:
        """The instants of plug-in and plug-out in `own`, a part of the table."""
        begin = self._read_times(own, self.plug_in)
        end = self._read_times(own, self.plug_out)
        if self.table.kinds[self.plug_out[0]] == Kind.TIME_OF_DAY:  # it is the next such time after the plug-in
            end = replace(end, wall=begin.wall + (end.wall - begin.wall) % DAY)
        for times, columns in ((begin, self.plug_in), (end, self.plug_out)):
            is_blank = (own.body.pool.kinds[own.body.codes[:, columns]] == Kind.BLANK).any(axis=1)
            for row in np.flatnonzero(np.isnan(times.wall) & ~(is_blank & (times is end)))[:1]:
                text = " ".join(own.body.row(row)[at] for at in columns)
                place = self.origin.where(own.body.lines[row])
                raise InputError(f"{place}: {text!r} is not a date with a time. Write it as {EXAMPLE}.")
        return self._instants(begin, own, zone), self._instants(end, own, zone)

    def _read_times(self, own: Table, columns: list[int]) -> RowTimes:
        """What the clock showed, from a moment, a date and a time, or a time alone."""
        rows = len(own.body.codes)
        wall = np.zeros(rows)
        offset = np.full(rows, np.nan)
        for at in columns:
            texts, inverse = own.body.distinct(at)
            if self.table.kinds[at] == Kind.TIME_OF_DAY:
                moments = read_times_of_day(texts)[0]
                wall = wall // DAY * DAY + moments.seconds[inverse]
            else:
                moments = read_stamps(texts, self._date_order, str, [])[0]
                wall = moments.wall[inverse]
            offset = np.where(np.isnan(offset), moments.offset[inverse], offset)
        name = " ".join(self.table.names[at] for at in columns)
        return RowTimes(wall, offset, np.full(rows, np.nan), np.full(rows, np.nan), name)

    def _instants(self, times: RowTimes, own: Table, zone: ZoneInfo) -> Array:
        known = times.wall[~np.isnan(times.wall)]
        if not len(known):
            return times.wall
        if not self.log.timezone:
            times = with_stated_zone(times, own, self.origin, self.notes)
        local = changes_around(times.clock.zone or zone, known).on_old_clock(times.wall)
        return np.where(np.isnan(times.offset), local, times.wall - times.offset)

    @cached_property
    def _readers(self) -> list[ValueReader]:
        marks: tuple[DecimalMark, ...] = ("point", "comma")
        return [ValueReader(self.table, [self.energy], mark, self.origin) for mark in marks]

    def _energy_kwh(self, rows: Indices) -> Array:
        """No stay takes thousands of kWh, so the mark in 7.250 kWh is a decimal one. In Wh it may be either."""
        name = self.table.names[self.energy]
        unit: Unit | None = self.log.unit or self._readers[0].unit(rows, [self.energy], name)[0]
        if unit not in ("kWh", "Wh"):
            raise InputError(f"{self.origin}: {name!r} does not state its unit beyond doubt. Set `unit` to kWh or Wh.")
        (with_point, faults), (with_comma, _) = (reader.read(rows, [self.energy], unit) for reader in self._readers)
        values = np.fmin(with_point, with_comma)
        is_doubtful = (np.fmax(with_point, with_comma) > values) & (unit == "Wh")
        for row in np.flatnonzero(is_doubtful | ~(values >= 0))[:1]:
            place = self.origin.where(self.table.body.lines[rows[row]])
            text = self.table.body.row(rows[row])[self.energy]
            if is_doubtful[row]:
                raise InputError(f"{place}: {text} Wh may have a thousands mark. Write the energies without one.")
            cause = f"the energy is {text or 'empty'}, but it must be a number of at least 0."
            if "cells, but" in str(faults[row]):
                cause = faults[row]
            raise InputError(f"{place}: {cause}")
        return values / PER_BASE_UNIT[unit]


def _named(table: Table, log: ChargerLog, key: str) -> list[int]:
    """The columns that `key` names, as `a` or `a + b`, or else those with a header that is usual for it."""
    if given := getattr(log, key):
        whole = [at for at, name in enumerate(table.names) if fold(name) == fold(given)]
        return whole or [at for at, name in enumerate(table.names) if fold(name) in map(fold, given.split(" + "))]
    spaced = (fold(re.sub(r"(?<=[a-z])(?=End)", " ", name)) for name in table.names)
    return [at for at, name in enumerate(spaced) if re.search(_NAMES[key], name)]


def _time_columns(table: Table, log: ChargerLog, key: str, origin: Origin) -> list[int]:
    named = _named(table, log, key)
    dates = [at for at in named if table.kinds[at] == Kind.STAMP]
    times = [at for at in named if table.kinds[at] == Kind.TIME_OF_DAY]
    if not dates and not times:
        dates = [at for at in named if table.kinds[at] == Kind.BLANK]
    if len(dates) > 1 or len(times) > 1 or not dates + times:
        raise _ask_for(table, key, origin)
    if times or table.kinds[dates[0]] == Kind.BLANK or _has_times(table, dates[0]):
        return dates + times
    if dates[0] + 1 in table.columns(Kind.TIME_OF_DAY):
        return [dates[0], dates[0] + 1]
    raise InputError(f'{origin}: {table.names[dates[0]]!r} holds no times of day. Set `{key}` to "DATE + TIME".')


def _has_times(table: Table, at: int) -> bool:
    texts = [table.body.pool.texts[code] for code in table.body.codes[:200, at]]
    return any(":" in text for text in texts) or bool(np.any(read_stamps(texts, "dmy", str, [])[0].seconds > 0))


def _energy_column(table: Table, log: ChargerLog, origin: Origin) -> int:
    numbers = table.columns(Kind.NUMBER, Kind.BLANK)
    with_unit = [at for at in numbers if stated_unit(table.names[at]) in ENERGY_UNITS]
    named = _named(table, log, "energy_column")
    for found in (named, [at for at in named if at in numbers], [at for at in named if at in with_unit]):
        if len(found) == 1:
            return found[0]
    if len(with_unit) == 1 and not named and not log.energy_column:
        return with_unit[0]
    raise _ask_for(table, "energy_column", origin)


def _ask_for(table: Table, key: str, origin: Origin) -> InputError:
    return InputError(f"{origin}: set `{key}` to one of {', '.join(map(repr, filter(None, table.names)))}.")


def _shifted(instants: Array, weeks: int, zone: ZoneInfo) -> Array:
    """A log that is moved keeps its times on the local clock."""
    known = instants[~np.isnan(instants)]
    if not weeks or not len(known):
        return instants
    moved = changes_around(zone, known).wall(instants) + weeks * 7 * DAY
    return changes_around(zone, known + weeks * 7 * DAY).on_old_clock(moved)
