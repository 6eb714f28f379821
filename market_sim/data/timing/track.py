"""Placing a channel's rows in real time, with each repair and each fault put on record."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import FileSeries, Unit
from agents.core.params import Array
from market_sim.data import physics
from market_sim.data.channel import DAY, HOUR, Channel, Indices, Mask, Origin, Readings, file_of
from market_sim.data.timing import spacing
from market_sim.data.timing.gaps import LONGEST_SHORT_GAP
from market_sim.data.timing.labels import settle_label
from market_sim.data.timing.registers import between_readings, is_register
from market_sim.data.timing.sides import marks_ends
from market_sim.data.timing.spans import coarsened, without_subtotals
from market_sim.data.timing.timeline import Remark, Timeline, Track
from market_sim.data.timing.wall_clock import WallClock
from market_sim.data.timing.zones import show, standard_time
from market_sim.data.units import ENERGY_UNITS, UNITS, in_base_unit

# The month, and whether it is its first or its last week: Australia, Europe and North America.
_GOING_BACK = ((4, True, False), (10, False, True), (11, True, False))


class NoValuesError(InputError):
    """A channel is blank throughout."""


def build_track(
    channel: Channel, series: FileSeries, unit: Unit | None, origin: Origin, default_zone: dt.tzinfo, now: float
) -> Track:
    """`now` is an instant of the run, which says what the standard time of a typical year is."""
    remarks: list[Remark] = []
    readings = without_subtotals(channel.load(), unit in ENERGY_UNITS, channel.name, origin, remarks)
    readings = spacing.with_late_midnights(readings, origin, remarks)
    _check_values(readings, channel.name, origin)
    readings, labelled = settle_label(readings, channel, series.timezone, default_zone, origin, remarks)
    zone = labelled or _zone(channel, series, default_zone, now, origin, remarks)
    chosen = bool(labelled or series.timezone or channel.clock.zone)
    clock = WallClock(zone, chosen, unit in ENERGY_UNITS, unit not in (None, *UNITS["power"]), origin, remarks)
    moves = np.diff(spacing.even_clock(readings))
    if np.any(moves < -HOUR) or np.sum(moves < 0) > 1 + len(moves) / 1000:  # more than the clocks going back
        remarks.append(Remark(f"{origin}: sorted the rows by time."))
    if channel.unit_doubt and not series.unit:
        raise InputError(channel.unit_doubt)
    if is_register(readings, channel, series, unit, origin, remarks):
        return _register_track(readings, channel, series, unit, clock)
    readings = spacing.without_jitter(readings, origin, remarks)
    readings = spacing.without_last_minutes(readings, origin, remarks)
    step = spacing.usual_step(readings)
    if step is None:
        return _interval_track(_held(readings, channel.name, clock), None, channel.name, unit, clock)
    ends = marks_ends(readings, step, channel.clock, series.stamp, default_zone, origin, remarks)
    readings = clock.with_starts_on_new_clock(readings, step)
    readings = replace(readings, length=spacing.row_lengths(readings, step, ends, origin, remarks))
    if (coarse := coarsened(readings, step, ends, channel.name, origin, remarks)) is not readings:
        readings = coarse
        step = spacing.commonest(coarse.length[~np.isnan(coarse.values)])
    if step == DAY and not clock.is_level:
        remarks.append(Remark(f"{origin} has one value a day, so the power is the same by day and by night."))
    track = _interval_track(clock.place(readings, ends), step, channel.name, unit, clock)
    return replace(track, rows=min(track.rows, int(np.sum(~np.isnan(readings.values)))))  # none that a repair added


def _check_values(readings: Readings, name: str, origin: Origin) -> None:
    if np.isnan(readings.values).all():
        for row in readings.faulty[:1]:
            raise InputError(f"{origin.where(readings.places[row])}: in {name!r}, {readings.faults[row]}")
        raise NoValuesError(f"{origin}: {name!r} holds no values.")


def _zone(
    channel: Channel, series: FileSeries, default: dt.tzinfo, now: float, origin: Origin, remarks: list[Remark]
) -> dt.tzinfo:
    stated = channel.clock.zone
    if stated and (channel.clock.binding or not series.timezone):
        if series.timezone and series.timezone != str(stated):
            remarks.append(Remark(f"{origin}: `timezone` was not used, since this format is always in {stated}."))
        return stated
    zone = ZoneInfo(series.timezone) if series.timezone else default
    if stated and str(stated) != str(zone):
        remarks.append(Remark(f"{origin} suggests {stated}, but was read in {zone}, as `timezone` says."))
    if channel.clock.typical_year:
        remarks.append(Remark(f"{origin} has no year, so its times are taken as local standard time."))
        return standard_time(zone, now)
    return zone


def _moments(readings: Readings, clock: WallClock) -> Readings:
    """Rows that tell a state at one moment, sorted, with the last of those that share a second."""
    states = replace(clock, extensive=False, is_level=True, remarks=[])
    placed = states.place(replace(readings, length=np.ones(len(readings.wall))), ends=False)
    return placed.take(len(placed.wall) - 1 - np.unique(placed.wall[::-1], return_index=True)[1])


def _register_track(
    readings: Readings, channel: Channel, series: FileSeries, unit: Unit | None, clock: WallClock
) -> Track:
    """A total is read at its row's time, or at the end of its interval, unless the use beside it shows otherwise."""
    step = spacing.usual_step(readings)
    origin = clock.origin
    name = channel.name
    steps_later = np.where(readings.length > 0, channel.read_at != "start", 0)
    if channel.read_at and channel.clock.marks != "interval" and (marks := series.stamp or channel.clock.marks):
        steps_later += (channel.read_at == "end") - (marks == "end")
    when_read = replace(readings, wall=readings.wall + steps_later * (step or 0))
    placed = _moments(when_read.take(~np.isnan(readings.values)), clock)
    if len(placed.wall) < 2:
        raise InputError(f"{origin}: a running total needs readings at two or more times.")
    for row in readings.faulty[:1]:
        clock.remarks.append(Remark(f"{origin.where(readings.places[row])}: skipped; {readings.faults[row]}"))
    timeline = between_readings(placed, name, unit, origin, clock.remarks)
    span = placed.wall[0], placed.wall[-1]
    return Track(timeline, clock.zone, step, len(placed.wall), span, clock.remarks, is_running_total=True)


def _held(readings: Readings, name: str, clock: WallClock) -> Readings:
    """A value that is logged when it changes holds until the next row, but a power other than 0 not for long."""
    if len(np.unique(readings.wall)) < 2:
        raise InputError(f"{clock.origin} needs rows at two or more times, to show how long a row lasts.")
    if clock.extensive:
        raise InputError(
            f"{clock.origin}: the rows of {name!r} come at irregular times, so it is unclear what time each energy "
            "belongs to. Add a column of end times, or set `running_total: true` if these are a meter's readings."
        )
    placed = _moments(readings, clock)
    clock.remarks.append(Remark(f"{clock.origin}: the times are irregular, so each value holds until the next."))
    lengths = np.diff(placed.wall)
    usual = np.ceil(np.median(lengths))
    longest = np.where((placed.values == 0) | clock.is_level, DAY, max(LONGEST_SHORT_GAP, 2 * usual))
    return replace(placed, length=np.minimum(np.append(lengths, usual), longest))


def _interval_track(placed: Readings, step: float | None, name: str, unit: Unit | None, clock: WallClock) -> Track:
    _add_faults(placed, np.array(placed.faulty, dtype=np.int64), lambda row: placed.faults[row], name, clock)
    valued = np.flatnonzero(~np.isnan(placed.values))
    if not len(valued):
        raise NoValuesError(f"{clock.origin}: {name!r} holds no values.")
    rows, repeated = _without_repeats(placed.take(valued[np.argsort(placed.wall[valued], kind="stable")]), name, clock)
    starts = rows.wall
    stated_ends = rows.wall + rows.length

    def overlap(row: int) -> str:
        early = (stated_ends[row - 1] - starts[row]) / 60
        return f"this row starts {early:g} minutes before the last one ends. Correct or remove one."

    _add_faults(rows, np.flatnonzero(stated_ends[:-1] > starts[1:]) + 1, overlap, name, clock)
    ends = np.minimum(stated_ends, np.append(starts[1:], np.inf))
    values = rows.values * (HOUR / (ends - starts)) if clock.extensive else rows.values
    kept = _plausible(rows, values, name, unit, clock)
    if not kept.any():
        raise NoValuesError(f"{clock.origin}: {name!r} holds only codes for no value.")
    timeline = Timeline.from_intervals(starts[kept], ends[kept], values[kept]).between(starts[0], ends[-1])
    span = placed.wall.min(), (placed.wall + placed.length)[placed.wall.argmax()]
    return Track(timeline, clock.zone, step, int(kept.sum()), span, clock.remarks, repeated=repeated)


def _by_day(readings: Readings, rows: Indices) -> Iterator[tuple[Indices, float, float]]:
    """The rows of each day, and the time that they span. No run is short enough to lie between them."""
    rows = rows[np.argsort(readings.wall[rows], kind="stable")]
    for of_day in np.split(rows, np.flatnonzero(np.diff(readings.wall[rows] // DAY)) + 1) if len(rows) else ():
        yield of_day, readings.wall[of_day[0]], readings.wall[of_day[-1]] + readings.length[of_day[-1]]


def _add_faults(readings: Readings, rows: Indices, cause: Callable[[int], str], name: str, clock: WallClock) -> None:
    for of_day, begin, end in _by_day(readings, rows):
        first = int(of_day[0])
        text = f"{clock.origin.where(readings.places[first])}: in {name!r} at {show(begin, clock.zone)}, {cause(first)}"
        clock.remarks.append(Remark(text, begin, end, is_fault=True, rows=len(of_day)))


def _without_repeats(rows: Readings, name: str, clock: WallClock) -> tuple[Readings, float]:
    """The first of the sorted rows at each time, and the sum of those that repeat it exactly. The others are faults."""
    again = np.diff(rows.wall, prepend=np.nan) == 0
    same = again & (np.diff(rows.values, prepend=np.nan) == 0) & (np.diff(rows.length, prepend=np.nan) == 0)

    def clash(row: int) -> str:
        if _as_when_clocks_go_back(rows.wall[row : row + 1], clock.zone):
            advice = f"If the clocks went back then, set `timezone` to the file's zone; it is read as {clock.zone}"
        elif len(set(file_of(rows.places[[row - 1, row]]))) > 1:
            advice = "If the files are of different meters, let `file` name those of one"
        else:
            advice = "If they are of different meters or directions, add a column that says which"
        other = clock.origin.where(rows.places[row - 1])
        return f"this row repeats the time of {other} with another value. {advice}. Else remove the wrong one."

    _add_faults(rows, np.flatnonzero(again & ~same), clash, name, clock)
    if _as_when_clocks_go_back(twice := rows.wall[again & ~same], clock.zone):
        clock.remarks.append(
            Remark(
                f"{clock.origin} repeats an hour on {show(twice[0], clock.zone)[:10]}, as if its clocks went back, but "
                f"is read as {clock.zone}. If it has summer time, set `timezone`, or else summer is an hour off."
            )
        )
    if same.any():
        clock.remarks.append(Remark(f"{clock.origin}: dropped {same.sum()} exactly repeated row(s)."))
    return rows.take(~again), float(rows.values[same].sum())


def _plausible(rows: Readings, per_hour: Array, name: str, unit: Unit | None, clock: WallClock) -> Mask:
    """The rows to keep. Codes for no value and impossible powers become gaps. Prices can be anything, so they stay."""
    codes = physics.missing_value_codes(rows.values, unit in UNITS["temperature"])
    others = np.where(codes, np.nan, per_hour)
    none = np.zeros(len(codes), dtype=bool)
    impossible = physics.impossible_peaks(in_base_unit(others, unit)) if unit and not clock.is_level else none
    odd = none if clock.is_level else physics.odd_peaks(others)
    if unit in UNITS["price"]:
        odd, codes = codes, none
    for marked, outcome in (
        (codes, ", so it was taken as a code for no value"),
        (impossible, " and more than a home's connection carries, so it counts as a gap"),
        (odd & ~impossible, ". If it is a code for no value, leave the cell empty"),
    ):
        if marked.any():
            first = int(marked.argmax())
            value = rows.values[first]
            more = f" The same holds for {marked.sum() - 1:,} later row(s)." if marked.sum() > 1 else ""
            text = (
                f"{clock.origin.where(rows.places[first])}: {value:.10g} is far {'above' if value > 0 else 'below'} "
                f"the other values of {name!r}{outcome}.{more}"
            )
            clock.remarks.extend(Remark(text, begin, end) for _, begin, end in _by_day(rows, np.flatnonzero(marked)))
    return ~codes & ~impossible


def _as_when_clocks_go_back(instants: Array, zone: dt.tzinfo) -> bool:
    """Whether there are such instants, and all are in the small hours of a Sunday on which clocks go back."""
    times = (dt.datetime.fromisoformat(show(instant, zone)) for instant in instants)
    return len(instants) > 0 and all(
        time.weekday() == 6 and time.hour < 5 and (time.month, time.day < 8, time.day > 24) in _GOING_BACK
        for time in times
    )
