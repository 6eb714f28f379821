"""A table's columns, or its groups of rows, as channels."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from agents.core.file_series import FileSeries, Unit
from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import DAY, HOUR, Channel, Indices, Origin, Readings, only_rises
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.long_form import codes_in, find_keys, find_stray_key, split_rows, unexplained_codes
from market_sim.data.reading.numbers import read_number
from market_sim.data.reading.register_pairs import RegisterPair, find_pairs
from market_sim.data.reading.row_times import read_row_times
from market_sim.data.reading.table import Table
from market_sim.data.reading.time_columns import RowTimes
from market_sim.data.reading.values import ValueReader
from market_sim.data.reading.wide_form import DayColumns, find_day_columns
from market_sim.data.timing.spacing import usual_step
from market_sim.data.units import ENERGY_UNITS, PER_BASE_UNIT, POWER_UNITS, mentions_unit, stated_unit

_MOST_COLUMNS_TO_PAIR = 40
_MOST_FACTOR = 1.5
_MOST_SHARE_STRAY = 0.1
_ROW_NUMBER = re.compile(r"|#|row|index|unnamed: [\d.]+", re.IGNORECASE)


def read_channels(
    table: Table, series: FileSeries, keys: list[int] | None, origin: Origin
) -> tuple[list[Channel], list[str]]:
    """The channels and the notes on them. `keys` are the columns that part series, where the format knows them."""
    notes = list(table.notes)
    times = read_row_times(table, series, origin, notes)
    if (unreadable := np.flatnonzero(np.isnan(times.wall))).size:
        place = origin.where(table.body.lines[unreadable[0]])
        notes.append(f"{place}: skipped {len(unreadable)} row(s) whose date or time is not valid, from this one on.")
    day = find_day_columns(table, times, origin)
    is_known_format = keys is not None
    if keys is None:
        keys = find_keys(table, times, day.columns if day else [])
    columns = day.columns if day else _value_columns(table, times, keys)
    stray_key = None if is_known_format else find_stray_key(table, times, keys, [] if day else columns)
    if stray_key is not None:
        keys = sorted([*keys, stray_key])
    if not is_known_format:
        notes += _unexplained(table, times, keys, origin)

    builder = _ChannelBuilder(table, times, day, keys, ValueReader(table, columns, series.decimal, origin))
    groups = {label: rows[~np.isnan(times.wall[rows])] for label, rows in split_rows(table, keys, times).items()}
    fewest_rows = 0 if stray_key is None else _MOST_SHARE_STRAY * max(map(len, groups.values()))
    channels: list[Channel] = []
    for label, rows in groups.items():
        if len(rows):
            channels += [replace(each, is_stray=len(rows) < fewest_rows) for each in builder.channels(label, rows)]
    return channels, notes


def _unexplained(table: Table, times: RowTimes, keys: list[int], origin: Origin) -> list[str]:
    """A note on each column or title line that could change what the values mean, and was not used."""
    notes = []
    for at in unexplained_codes(table, times, keys):
        codes = ", ".join(map(repr, codes_in(table, at)))
        notes.append(
            f"{origin}: the column {table.names[at] or at + 1!r} holds {codes}, and their rows were read as one "
            "series. If these are different meters or directions, save each in a file of its own."
        )
    factors = [*table.title.facts, *zip(table.names, table.body.row(0), strict=True)]
    for label, value in factors:
        if _is_multiplier(label) and np.fmin(*read_number(value)[:2]) not in (0, 1) and value[-1:].isdigit():
            notes.append(f"{origin}: {label!r} is {value}, which was not applied. If it should be, set `scale`.")
    return notes


def _is_multiplier(name: str) -> bool:
    return words.MULTIPLIER.are(name) and not re.search("power|leistung|emiss|co2|capacity|load", name, re.IGNORECASE)


class _ChannelBuilder:
    """Makes a channel of each value column, for any group of a table's rows."""

    def __init__(
        self, table: Table, times: RowTimes, day: DayColumns | None, keys: list[int], reader: ValueReader
    ) -> None:
        self._table = table
        self._times = times
        self._day = day
        self._reader = reader
        self._headers = _headers(table, reader.columns, day)
        self._main = [header for header in self._headers if not _is_minor(header)]
        constants = [at for at in table.columns(Kind.WORDS, Kind.OTHER) if not np.ptp(table.body.codes[:, at])]
        self._constant_cells = tuple(table.body.row(0)[at] for at in constants)
        # Where there is only one series, a cell that is the same in every row describes it.
        self._description = self._constant_cells if len(self._headers) == 1 and not keys else ()
        energies = [] if day or keys else [at for at in reader.columns if stated_unit(table.names[at]) in ENERGY_UNITS]
        self._registers = [table.names[at] for at in energies if only_rises(table.rough_values(at))]

    def channels(self, label: tuple[str, ...], rows: Indices) -> list[Channel]:
        """`label` holds the cells of the keys that these rows share."""
        found = {header: self._channel(label, rows, header) for header in self._headers}
        if 1 < len(found) <= _MOST_COLUMNS_TO_PAIR:
            instants = self._times.wall - np.nan_to_num(self._times.offset)
            in_order = rows[np.argsort(instants[rows], kind="stable")]
            values = {header: self._table.rough_values(self._headers[header][0], in_order) for header in self._main}
            for pair in find_pairs(values):
                paired = _paired(found[pair.use], found[pair.register], pair, self._reader.origin)
                found[pair.use], found[pair.register] = paired
        return list(found.values())

    def _channel(self, label: tuple[str, ...], rows: Indices, header: str) -> Channel:
        columns = self._headers[header]
        stem = " ".join(filter(None, label))
        name = stem if stem and self._main == [header] else f"{stem} {header}".strip()
        with_unit = [
            text for text in self._description if re.fullmatch(r"\D*[(\[]\D+[)\]]", text) and stated_unit(text)
        ]
        described = header if mentions_unit(header) else " ".join([stem, *with_unit, header]).strip()
        unit, note = self._reader.unit(rows, columns, described)
        foreign = None if unit else self._reader.foreign_unit(rows, columns, header)
        is_sunlight_part = unit == "W/m2" and words.SUNLIGHT_PART.within(name)
        return Channel(
            name,
            unit,
            self._day.clock if self._day else self._times.clock,
            partial(_readings, self._reader, self._times, self._day, rows, columns, unit),
            aliases=(*label, *self._description, header, re.split(r"\s*[(\[]", name)[0]),
            role=words.role(" ".join((name, *self._description))),
            secondary=header not in self._main or foreign is not None or is_sunlight_part,
            running_total=_beside(self._registers, header, self._table.rough_values(columns[0], rows)),
            unit_note=note,
            named_price=words.PRICE.within(f"{name} {header}"),
            foreign_unit=foreign,
            other_fuel=self._other_fuel(name),
        )

    def _other_fuel(self, name: str) -> str | None:
        """The first of the name, the constant cells and the title's commodity that names a fuel, unless electricity."""
        commodities = [value for _, value in self._table.title.values_of(words.COMMODITY)]
        for text in (name, *self._constant_cells, *commodities):
            if words.ELECTRICITY.within(text):
                return None
            if words.OTHER_FUEL.within(text):
                return text
        return None


def _is_minor(header: str) -> bool:
    """Whether a header plainly names no load, PV or price."""
    return (words.OTHER_QUANTITY.within(header) or _is_multiplier(header)) and not stated_unit(header)


def _beside(registers: list[str], name: str, values: Array) -> Literal["maybe", "likely", "stated"]:
    """Beside a register that rises, that of another tariff may stand still."""
    if not registers or name in registers:
        return "likely" if registers else "maybe"
    is_kin = words.TARIFF.within(name) and words.TARIFF.without(name) in map(words.TARIFF.without, registers)
    return "stated" if is_kin and not np.any(values[1:] < values[:-1]) else "likely"


def _paired(use: Channel, register: Channel, pair: RegisterPair, origin: Origin) -> tuple[Channel, Channel]:
    """The register settles what the times mark, unless the header does. The two must agree on the amount of energy."""
    if not use.clock.marks:
        use = replace(use, clock=replace(use.clock, marks=pair.side, proof=f"the readings in {register.name!r} show"))
    if register.unit in ENERGY_UNITS and use.unit in (*ENERGY_UNITS, *POWER_UNITS):
        hours = (usual_step(use.load()) or np.nan) / HOUR if use.unit in POWER_UNITS else 1
        factor = pair.ratio * PER_BASE_UNIT[use.unit] / PER_BASE_UNIT[register.unit] / hours
        if abs(np.log(factor)) > np.log(_MOST_FACTOR):
            doubt = (
                f"{origin}: {use.name!r} is said to be in {use.unit}, but the readings in {register.name!r} rise by "
                f"{factor:.3g} times that much. Set `unit` to what the column really holds."
            )
            use = replace(use, unit_doubt=doubt)
    is_spare = register.secondary or not use.unit_doubt
    return (
        replace(use, running_total="denied", role=use.role or register.role),
        replace(register, running_total="stated", read_at=pair.side, secondary=is_spare),
    )


def _value_columns(table: Table, times: RowTimes, keys: list[int]) -> list[int]:
    """The columns of numbers, and the blank ones whose header has a unit, so that none is passed over unasked."""
    taken = times.columns + keys
    blank = [at for at in table.columns(Kind.BLANK, Kind.WORDS, Kind.OTHER) if stated_unit(table.names[at])]
    columns = [at for at in sorted(table.columns(Kind.NUMBER) + blank) if at not in taken and at < table.width]
    return [at for at in columns if not _is_name(table, at) and not _repeats_the_time(table, at, times)] or columns


def _repeats_the_time(table: Table, at: int, times: RowTimes) -> bool:
    """Whether a column holds each row's time once more, in seconds since 1970."""
    return bool(np.mean(np.abs(table.rough_values(at) - times.wall) <= DAY) > 0.9)


def _headers(table: Table, columns: list[int], day: DayColumns | None) -> dict[str, list[int]]:
    if day:
        units = [name for name in table.names if stated_unit(name)]
        own = stated_unit(table.names[columns[0]]) or (stated_unit(units[0]) if len(units) == 1 else None)
        return {f"value ({own})" if own else "value": columns}
    names = [" ".join(table.names[at].split()) for at in columns]
    counts = Counter(names)
    return {
        name if name and counts[name] == 1 else f"{name} column {at + 1}".strip(): [at]
        for at, name in zip(columns, names, strict=True)
    }


def _is_name(table: Table, at: int) -> bool:
    """Whether a column's numbers name a meter or count the rows."""
    name = table.names[at]
    values = table.rough_values(at)
    if stated_unit(name):
        return False
    counts_rows = _ROW_NUMBER.fullmatch(name) and at < max(table.columns(Kind.STAMP)) and np.all(np.diff(values) == 1)
    identifies = words.IDENTIFIER.are(name) and not np.any(values % 1 > 0)  # `price NO` is no number of something
    return bool(identifies or counts_rows or (np.all(values > 1e6) and len(np.unique(values)) <= 2))


def _readings(
    reader: ValueReader, times: RowTimes, day: DayColumns | None, rows: Indices, columns: list[int], unit: Unit | None
) -> Readings:
    values, faults = reader.read(rows, columns, unit)
    wall = times.wall[rows]
    length = times.length[rows]
    counted = times.counted[rows]
    if day:
        rows_of = partial(np.tile, reps=len(rows))
        wall = (wall[:, None] + day.seconds).ravel()
        length = rows_of(day.length)
        counted = rows_of(day.counted)
    offset = times.offset[rows].repeat(len(columns))
    places = reader.table.body.lines[rows].repeat(len(columns))
    spare = (counted >= DAY) & (np.nan_to_num(values) == 0) & bool(day)  # the column for the 25th hour on other days
    return Readings(wall, offset, length, counted, values, places, faults).take(~spare)
