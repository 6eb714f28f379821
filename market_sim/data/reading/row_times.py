"""Which columns of a table tell the time, and what they say about each row."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from agents.core.file_series import DateOrder, FileSeries
from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import DAY, HOUR, Clock, Indices, Origin
from market_sim.data.reading.dates import stated_order, unswapped
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.stamps import Moments, read_stamps, read_times_of_day
from market_sim.data.reading.stated_zones import (
    StatedZone,
    label_in_cells,
    label_in_header,
    stated_zone,
    written_offset,
    zone_in_cells,
    zone_in_title,
)
from market_sim.data.reading.table import Table
from market_sim.data.reading.time_columns import RowTimes, choose_times, to_the_end

_PERIODS_A_DAY = np.array([24, 48, 96, 144, 288])
_PERIOD_NUMBER = re.compile(r"[HhQq]?(\d{1,3})(?:[ABabh]|[.,]0)?")


def read_row_times(table: Table, series: FileSeries, origin: Origin, notes: list[str]) -> RowTimes:
    dates = []
    stamps = []
    timed = []
    for at in table.columns(Kind.STAMP):
        start, end = _read_stamp_column(table, at, series.date_order, origin, notes)
        stamps.append(_times(start, end, table.names[at]))
        if np.any(start.seconds > 0):
            timed.append(stamps[-1])
        else:
            dates.append((table.names[at], start))
    within_day, numbered = _within_day(table, dates) if dates else ([], [])
    times = choose_times(within_day + timed if within_day else stamps, series.time_column, table, origin, notes)
    times = replace(times, columns=table.columns(Kind.STAMP, Kind.TIME_OF_DAY) + numbered)
    return with_stated_zone(times, table, origin, notes)


def _read_stamp_column(
    table: Table, at: int, order: DateOrder | None, origin: Origin, notes: list[str]
) -> tuple[Moments, Moments]:
    """The moment in each row, and the second one where a cell holds an interval."""
    texts, inverse = table.body.distinct(at)

    def where(text: int) -> str:
        return origin.where(table.body.lines[np.argmax(inverse == text)])

    order = order or stated_order(table.names[at], texts)
    start, end = (_spread(moments, inverse) for moments in read_stamps(texts, order, where, notes))
    if (days := unswapped(start.midnight)) is None:
        return start, end
    notes.append(
        f"{origin}: swapped day and month back in the dates up to the 12th, which a program had turned round, "
        "as the order of the rows shows."
    )
    end_days = unswapped(end.midnight)
    return replace(start, midnight=days), end if end_days is None else replace(end, midnight=end_days)


def with_stated_zone(times: RowTimes, table: Table, origin: Origin, notes: list[str]) -> RowTimes:
    """The times with what a column of zones, their cells, their header or the title says of their zone."""
    zone = stated_zone(times.name)
    stated = StatedZone(times.name, zone) if zone else None
    for at in _zone_columns(table):
        texts, inverse = table.body.distinct(at)
        times = replace(times, columns=[*times.columns, at])
        if len(texts) == 1 and (zone := stated_zone(texts[0])):
            stated = StatedZone(texts[0], zone)
        elif not (stated and table.kinds[at] == Kind.NUMBER):  # beside times in UTC, it is the offset of the site
            times = _with_offsets(times, table.names[at], texts, inverse, origin, notes)
    label = label_in_cells(times.label)
    if np.isnan(times.offset).any():
        if named := zone_in_cells(table, times.name, origin):
            stated = StatedZone(named.key, named)
        stated = stated or zone_in_title(table.title, times.name, origin, notes)
        if stated:
            label = label or stated.label or label_in_header(stated.text, stated.zone)
        else:
            label = label or label_in_header(f"{times.name} {times.label}", None)
        if stated and not label:
            notes.append(f"{origin}: {stated.text!r} says that the times are in {stated.zone}.")
    zone = stated.zone if stated else None
    return replace(times, clock=replace(times.clock, zone=zone, typical_year=table.typical_year, label=label))


def _zone_columns(table: Table) -> list[int]:
    """A column of numbers that is only called `offset` may be anything."""
    numbers = [at for at in table.columns(Kind.NUMBER) if words.fold(table.names[at]) != "offset"]
    columns = sorted(table.columns(Kind.WORDS, Kind.OTHER) + numbers)
    return [at for at in columns if words.ZONE.within(table.names[at]) and not words.is_end(table.names[at])]


def _with_offsets(
    times: RowTimes, name: str, texts: list[str], inverse: Indices, origin: Origin, notes: list[str]
) -> RowTimes:
    """Give the rows without an offset that in the column `name`, whose distinct cells are `texts`."""
    offsets = np.array([written_offset(text, name) for text in texts], dtype=np.float64)
    if np.isnan(offsets).all() and np.isnan(times.offset).any():
        notes.append(
            f"{origin}: took no time zone from {texts[-1]!r} in the column {name!r}. Unless the times are in the "
            "run's, set `timezone`."
        )
    label = times.label
    if len(texts) == 1 and not label:  # one number of hours may name the zone's standard time, as UTC+1 may
        label = f"UTC{int(texts[0]):+}" if re.fullmatch(r"[+-]?[1-9]\d?", texts[0]) else texts[0].upper()
    return replace(times, offset=np.where(np.isnan(times.offset), offsets[inverse], times.offset), label=label)


def numbered_periods(numbers: Array) -> tuple[Array, float] | None:
    """The time since midnight and the length of periods that are numbered within their day, from 0 or from 1."""
    known = numbers[~np.isnan(numbers)]
    if not len(known) or np.any(known % 1) or known.min() not in (0, 1):
        return None
    count = known.max() - known.min() + 1
    usual = int(_PERIODS_A_DAY[np.abs(_PERIODS_A_DAY - count).argmin()])
    return ((numbers - known.min()) * DAY / usual, DAY / usual) if abs(count - usual) <= usual / 24 else None


def stated_length(start: Moments, end: Moments) -> Array:
    length = np.where(np.isnan(end.midnight), (end.seconds - start.seconds) % DAY, end.wall - start.wall)
    return to_the_end(length - np.nan_to_num(end.offset - start.offset))


def _spread(moments: Moments, inverse: Indices) -> Moments:
    return Moments(moments.midnight[inverse], moments.seconds[inverse], moments.offset[inverse], moments.label)


def _times(start: Moments, end: Moments, name: str) -> RowTimes:
    length = stated_length(start, end)
    clock = Clock(marks="interval" if np.any(length > 0) else None)
    return RowTimes(
        start.wall, start.offset, length, np.full(len(length), np.nan), name, clock=clock, label=start.label
    )


def _within_day(table: Table, dates: list[tuple[str, Moments]]) -> tuple[list[RowTimes], list[int]]:
    """Dates joined with times of day, or else with the numbers of hours or periods. Also the columns of those."""
    dates = sorted(dates, key=lambda date: (words.is_end(date[0]), words.BOOKKEEPING.within(date[0])))
    days = [len(np.unique(date.midnight)) for _, date in dates]
    first = next(date for date, count in zip(dates, days, strict=True) if count >= max(days) - 1)
    columns = table.columns(Kind.TIME_OF_DAY)
    clocks = {at: table.body.distinct(at) for at in columns}
    if len(columns) == 1 and (counted := _counted_by_clock(*clocks[columns[0]], *first)):
        return [counted], []
    if not columns and len(np.unique(first[1].midnight)) < len(table.body.codes):
        for at in _period_columns(table):
            if minutes := [other for other in table.columns(Kind.NUMBER) if words.MINUTE.are(table.names[other])]:
                pairs = zip(table.body.column(at), table.body.column(minutes[0]), strict=True)
                clocks[at] = [f"{hour}:{minute:0>2}" for hour, minute in pairs], np.arange(len(table.body.codes))
                columns = minutes
                break
            texts, inverse = table.body.distinct(at)
            numbers = _period_numbers(texts)
            if words.is_end(table.names[at]) and set(numbers) == set(range(24)):
                clocks[at] = [f"{number}:00" for number in numbers], inverse
            elif periods := numbered_periods(np.array(numbers, dtype=np.float64)[inverse]):
                return _numbered(table, at, *periods, *first)
            elif written := _as_times_of_day(texts):
                clocks[at] = written, inverse
    found = [_on_dates(table.names[at], *cells, first, dates[-1]) for at, cells in clocks.items()]
    return found, [*clocks, *columns]


def _period_columns(table: Table) -> list[int]:
    """Those that may number the hours or periods: by their header, or as the first numbers where there is none."""
    first_numbers = min(table.columns(Kind.NUMBER), default=0)
    return [
        at
        for at in table.columns(Kind.NUMBER, Kind.OTHER)
        if words.PERIOD.within(table.names[at]) or (not table.names[at] and at == first_numbers)
    ]


def _counted_by_clock(texts: list[str], inverse: Indices, name: str, date: Moments) -> RowTimes | None:
    """Times of day that really count the time since midnight, if they do."""
    if _counts_hours(texts, inverse, date.midnight):
        counted = np.array([(int(text.partition(":")[0]) - 1.0) * HOUR for text in texts])[inverse]
        return _counted(date, counted, HOUR, name)
    if (ranges := _ranges_to_25(texts)) is not None:
        begin, end = ranges[inverse].T
        return _counted(date, begin, end - begin, name)
    return None


def _numbered(
    table: Table, at: int, counted: Array, length: float, date_name: str, date: Moments
) -> tuple[list[RowTimes], list[int]]:
    """The times of periods that the column `at` numbers, and the columns that they come from."""
    name = f"{date_name} {table.names[at]}"
    if finer := _parts_of_hours(table, at, counted, length, date.midnight):
        return [_counted(date, *finer[1:], name)], [at, finer[0]]
    return [_counted(date, *_coarser_days(counted, length, date.midnight), name)], [at]


def _on_dates(
    own_name: str, texts: list[str], inverse: Indices, first: tuple[str, Moments], last: tuple[str, Moments]
) -> RowTimes:
    """A column's times of day on the first column of dates, or on the last if both are called ends."""
    is_end = words.is_end(own_name)
    date_name, date = last if is_end and words.is_end(last[0]) else first
    name = own_name if is_end and not words.is_end(date_name) else f"{date_name} {own_name}"
    start, end = (_spread(moments, inverse) for moments in read_times_of_day(texts))
    return _times(replace(start, midnight=date.midnight), end, name)


def _ranges_to_25(texts: list[str]) -> Array | None:
    """Intervals that run on to 25:00 count the time since midnight. Their starts and ends, in seconds."""
    matches = [re.fullmatch(r"(\d\d?):(\d\d) ?[-\u2013] ?(\d\d?):(\d\d)", text) for text in texts]
    parts = np.array([match.groups() if match else ["nan"] * 4 for match in matches], dtype=np.float64)
    ranges = parts[:, ::2] * HOUR + parts[:, 1::2] * 60
    return ranges if np.any(ranges[:, 1] == DAY + HOUR) else None


def _period_numbers(texts: list[str]) -> list[float]:
    """Hours such as `17-18` are numbered by their start."""
    ranges = [re.fullmatch(r"(\d\d?)\s*[-\u2013]\s*(\d\d?)", text) for text in texts]
    if sum(int(match[2]) - int(match[1]) == 1 for match in ranges if match) > len(texts) / 2:
        return [int(match[1]) if match else np.nan for match in ranges]
    return [int(match[1]) if (match := _PERIOD_NUMBER.fullmatch(text)) else np.nan for text in texts]


def _parts_of_hours(
    table: Table, hours: int, counted: Array, length: float, midnight: Array
) -> tuple[int, Array, Array] | None:
    """A column that numbers the parts of each hour, within the hour or the day, and the times that it gives."""
    for at in table.columns(Kind.NUMBER, Kind.OTHER) if length == HOUR else ():
        if at == hours or not words.PERIOD.within(table.names[at]):
            continue
        texts, inverse = table.body.distinct(at)
        numbers = np.array(_period_numbers(texts), dtype=np.float64)[inverse]
        known = np.unique(numbers[~np.isnan(numbers)])
        if len(known) in _PERIODS_A_DAY // 24 and known[0] in (0, 1) and np.ptp(known) == len(known) - 1:
            parts = counted + (numbers - known[0]) * HOUR / len(known), HOUR / len(known)
        else:
            parts = numbered_periods(numbers) or (counted, length)
        if len(np.unique(midnight + parts[0])) > 1.5 * len(np.unique(midnight + counted)):  # not a year's quarters
            return at, parts[0], np.full(len(counted), parts[1])
    return None


def _coarser_days(counted: Array, length: float, midnight: Array) -> tuple[Array, Array]:
    """Where a market went over to shorter periods, the days before have 24 of them. Two such days are no accident."""
    reach = pd.Series(counted / length + 1).groupby(midnight, dropna=False).transform("max").to_numpy()
    hourly = (np.abs(reach - 24) <= 1) & (length < HOUR)
    stretch = np.where(hourly & (len(np.unique(midnight[hourly])) > 1), HOUR / length, 1)
    return counted * stretch, length * stretch


def _counted(date: Moments, counted: Array, length: Array | float, name: str) -> RowTimes:
    lengths = np.full(len(counted), length, dtype=np.float64)
    return RowTimes(date.midnight + counted, lengths * np.nan, lengths, counted, name, clock=Clock(marks="interval"))


def _counts_hours(texts: list[str], inverse: Indices, midnight: Array) -> bool:
    """Whether 01:00 to 24:00 are really the numbers of the hours, as a day that ends at 23:00 or 25:00 shows."""
    if not all(re.fullmatch(r"(0?[1-9]|1\d|2[0-5]):00", text) for text in texts) or "24:00" not in texts:
        return False
    hours = pd.Series(np.array([int(text.partition(":")[0]) for text in texts])[inverse])
    return bool(hours.groupby(midnight).max().isin([23, 25]).any())


def _as_times_of_day(texts: list[str]) -> list[str] | None:
    """Times written as `1730`, `17.30`, `17 - 18` or a spreadsheet's fraction of a day."""
    if all(re.fullmatch(r"\d\d?\s*[-\u2013]\s*\d\d?", text) for text in texts):
        return [re.sub(r"(\d+)\D+(\d+)", r"\1:00 to \2:00", text) for text in texts]
    if all(re.fullmatch(r"\d{1,4}", text) for text in texts) and max(map(int, texts)) >= 2300:
        return [f"{int(text) // 100}:{int(text) % 100:02}" for text in texts]
    if all(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in texts):
        return [text.replace(".", ":") for text in texts]
    if all(re.fullmatch(r"0([.,]\d+)?|1", text) for text in texts) and len(texts) > 2:
        return ["{}:{:02}".format(*divmod(round(float(text.replace(",", ".")) * 1440), 60)) for text in texts]
    return None
