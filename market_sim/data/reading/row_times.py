"""Which columns of a table tell the time, and what they say about each row."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from agents.errors import InputError
from agents.file_series import DateOrder
from agents.params import Array
from market_sim.data.channel import DAY, Clock, Indices, Origin
from market_sim.data.reading import words
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.stamps import Moments, read_stamps, read_times_of_day, zone_offset
from market_sim.data.reading.table import Table

_PERIODS_A_DAY = np.array([24, 48, 96, 144, 288])
_SEASONAL_ZONES = {"CES?T|MES?Z": "Europe/Brussels", "EES?T": "Europe/Athens", "WEST|BST": "Europe/London"}


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The times of `Readings`, the columns that they came from, and what the header says about them."""

    wall: Array
    offset: Array
    length: Array
    counted: Array
    name: str = ""
    columns: list[int] = field(default_factory=list)
    clock: Clock = field(default_factory=Clock)


def read_row_times(table: Table, order: DateOrder | None, origin: Origin, notes: list[str]) -> RowTimes:
    dates, stamps = [], []
    for at in table.columns(Kind.STAMP):
        texts, inverse = table.body.distinct(at)

        def where(text: int, inverse: Indices = inverse) -> str:
            return origin.where(table.body.lines[np.argmax(inverse == text)])

        start, end = (_spread(moments, inverse) for moments in read_stamps(texts, order, where, notes))
        stamps.append(_times(start, end, table.names[at]))
        if not np.any(start.seconds > 0):
            dates.append((table.names[at], start))
    used = table.columns(Kind.STAMP, Kind.TIME_OF_DAY)
    if dates and len(dates) == len(stamps):
        within_day, columns = _within_day(table, dates)
        stamps, used = within_day or stamps, used + columns
    times = _choose(stamps, origin, notes)
    name, zone = times.name, _stated_zone(times.name)
    for at in table.columns(Kind.WORDS, Kind.OTHER):
        if words.ZONE.are(table.names[at]):
            texts, inverse = table.body.distinct(at)
            offset = np.array([zone_offset(text) for text in texts], dtype=np.float64)[inverse]
            if len(texts) == 1:
                name, zone = texts[0], _stated_zone(texts[0])
            else:
                times = replace(times, offset=np.where(np.isnan(times.offset), offset, times.offset))
            used.append(at)
    for line in table.title:
        if not zone and (words.ZONE.within(line) or re.search(r"\btimes?(tamps)? (are )?in\b", line, re.IGNORECASE)):
            name, zone = line, _stated_zone(line)
    if zone and np.isnan(times.offset).any():
        notes.append(f"{origin}: {name!r} says that the times are in {zone}.")
    return replace(times, columns=used, clock=replace(times.clock, zone=zone, typical_year=table.typical_year))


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
    return _to_the_end(length - np.nan_to_num(end.offset - start.offset))


def _to_the_end(length: Array) -> Array:
    """An end such as 00:14 or 00:14:59 is the last minute or second of its interval."""
    return np.select([length % 60 == 59, length % 300 == 240], [length + 1, length + 60], length)


def _spread(moments: Moments, inverse: Indices) -> Moments:
    return Moments(moments.midnight[inverse], moments.seconds[inverse], moments.offset[inverse])


def _times(start: Moments, end: Moments, name: str) -> RowTimes:
    length = stated_length(start, end)
    clock = Clock(marks="interval" if np.any(length > 0) else None)
    return RowTimes(start.wall, start.offset, length, np.full(len(length), np.nan), name, clock=clock)


def _within_day(table: Table, dates: list[tuple[str, Moments]]) -> tuple[list[RowTimes], list[int]]:
    """Dates joined with times of day, or else with the numbers of hours or periods. Also the columns of those."""
    columns = table.columns(Kind.TIME_OF_DAY)
    clocks = {at: table.body.distinct(at) for at in columns}
    if not columns and len(np.unique(dates[0][1].midnight)) < len(table.body.codes):
        for at in table.columns(Kind.NUMBER, Kind.OTHER):
            if not words.PERIOD.within(table.names[at]):
                continue
            texts, inverse = table.body.distinct(at)
            numbers = [
                int(match[1]) if (match := re.fullmatch(r"[Hh]?(\d{1,3})[ABab]?", text)) else np.nan for text in texts
            ]
            if periods := numbered_periods(np.array(numbers, dtype=np.float64)[inverse]):
                counted, length = periods[0], np.full(len(inverse), periods[1])
                wall, name = dates[0][1].midnight + counted, f"{dates[0][0]} {table.names[at]}"
                return [RowTimes(wall, length * np.nan, length, counted, name, clock=Clock(marks="interval"))], [at]
            if written := _as_times_of_day(texts):
                clocks[at] = written, inverse
    found = []
    for number, (at, (texts, inverse)) in enumerate(clocks.items()):
        name, date = dates[min(number, len(dates) - 1)]
        start, end = (_spread(moments, inverse) for moments in read_times_of_day(texts))
        found.append(_times(replace(start, midnight=date.midnight), end, f"{name} {table.names[at]}"))
    return found, list(clocks)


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


def _choose(stamps: list[RowTimes], origin: Origin, notes: list[str]) -> RowTimes:
    """The times that tell most rows apart, preferring starts to ends and a known zone to none."""

    def is_end(times: RowTimes) -> bool:
        return words.END.within(times.name) and not words.START.within(times.name) and not times.clock.marks

    def zoned(times: RowTimes) -> bool:
        return not np.isnan(times.offset).all() or _stated_zone(times.name) == dt.UTC

    counts = [len(np.unique(times.wall[~np.isnan(times.wall)])) for times in stamps]
    if not any(counts):
        raise InputError(f"{origin} has no valid date and time. Check `date_order`, if it is set.")
    full = [times for times, count in zip(stamps, counts, strict=True) if count >= 0.9 * max(counts)]
    best = max(full, key=lambda times: (not is_end(times), zoned(times)))
    if is_end(best):
        return replace(best, clock=Clock(marks="end"))
    for other in full:
        length = other.wall - best.wall - np.nan_to_num(other.offset - best.offset)
        if is_end(other) and zoned(other) == zoned(best) and not best.clock.marks:
            length = _to_the_end(np.where(length < -DAY / 2, length % DAY, length))
            return replace(best, length=length, clock=Clock(marks="interval"))
    if len(full) > 1:
        notes.append(f"{origin}: several columns hold times; used {best.name or 'the first'!r}.")
    return replace(best, clock=Clock(marks=best.clock.marks or ("start" if words.START.within(best.name) else None)))


def _stated_zone(text: str) -> dt.tzinfo | None:
    for name in re.findall(r"[A-Z][a-z]+/[A-Za-z_/-]+", text):
        if name in available_timezones():
            return ZoneInfo(name)
    text = re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", text).replace("_", " ").upper()
    for pattern, name in _SEASONAL_ZONES.items():
        if re.search(rf"\b({pattern})\b", text):
            return ZoneInfo(name)
    match = re.search(r"\b(UTC|GMT)\s?[+-]\d\d?(:?\d\d)?|\b(UTC|GMT|AEST|AWST|JST)\b", text)
    if not match or "LOCAL" in text or np.isnan(offset := zone_offset(match[0])):
        return None
    return dt.timezone(dt.timedelta(seconds=offset))
