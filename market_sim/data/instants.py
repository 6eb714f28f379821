"""The instant that each row of a source is stamped with."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agents.errors import InputError
from agents.file_series import FileSeries
from agents.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.data.source import Source
from market_sim.data.stamps import EXAMPLE, parse_stamps
from market_sim.data.wall_clock import before_change, localize

_FIXED_ZONE = (
    "Set `timezone` to the zone that the file is written in. If the file has as many rows on the days that the "
    "clocks change as on any other, a zone with a fixed offset reads it, such as UTC, Etc/GMT-1 (which is UTC+1) or "
    "Australia/Brisbane (UTC+10)."
)


@dataclass(frozen=True, eq=False)
class Instants:
    """Each row's instant and wall clock in seconds since 1970. The instant is NaN where it is unknown."""

    seconds: Array
    wall: Array
    zone: str
    ends: bool
    inside: NDArray[np.bool_]


def read_instants(source: Source, series: FileSeries, axis: TimeAxis, notes: list[str]) -> Instants:
    """Place the rows in time. Only a row within the run must have a place."""
    wall, offset = parse_stamps(source.stamps, series.date_order, source.where)
    naive = np.isnan(offset) & ~np.isnan(wall)
    ends = series.stamp == "end" if series.stamp else _header_says_end(source, notes)
    zone = series.timezone or (_header_zone(source, notes) if naive.any() else None) or axis.timezone
    early, late = wall - offset, wall - offset
    early[naive], late[naive] = localize(wall[naive], zone, ends)
    seconds = np.where(early == late, early, np.nan)
    skipped = naive & np.isnan(early)
    early[skipped] = late[skipped] = [before_change(time, zone) for time in wall[skipped]]
    begin, end = axis.edges[[0, -1]]
    inside = (late > begin) & (early <= end) if ends else (late >= begin) & (early < end)
    for row in np.flatnonzero(inside & np.isnan(seconds))[:1].tolist():
        cause = (
            f"does not exist in {zone}, where the clocks skip it"
            if skipped[row]
            else f"comes twice in {zone}, as the clocks go back, but the file does not hold both passes in order"
        )
        raise InputError(f"{source.where(row)}: {source.stamps[row]} {cause}. {_FIXED_ZONE}")
    _check_unreadable(source, np.isnan(wall), inside, notes)
    return Instants(seconds, wall, zone, ends, inside)


def _check_unreadable(
    source: Source, unreadable: NDArray[np.bool_], inside: NDArray[np.bool_], notes: list[str]
) -> None:
    """A row without a time counts as within the run when the dated rows on both sides of it are."""
    bad, good = np.flatnonzero(unreadable), np.flatnonzero(~unreadable)
    if not len(bad):
        return
    neighbours = np.concatenate([[False], inside[good], [False]])
    after = np.searchsorted(good, bad)
    blocking = bad[neighbours[after] & neighbours[after + 1]] if len(good) else bad
    if len(blocking):
        raise InputError(unreadable_time(source, int(blocking[0])))
    notes.append(f"{source.where(int(bad[0]))}: skipped {len(bad)} row(s) with no readable time, from this one on.")


def unreadable_time(source: Source, row: int) -> str:
    return f"{source.where(row)}: {source.stamps[row]!r} is not a valid time. Write it like {EXAMPLE} or with +02:00."


def _time_name(source: Source, key: str, pattern: str) -> str | None:
    """The time column's name if it matches the pattern, as it must in all files or in none."""
    matching = [table for table in source.tables if re.search(pattern, table.time_name, re.IGNORECASE)]
    if 0 < len(matching) < len(source.tables):
        raise InputError(
            f"{matching[0].path}: the time column is named {matching[0].time_name!r}, unlike in the other files. "
            f"Set `{key}` if it is the same for all."
        )
    return matching[0].time_name if matching else None


def _header_says_end(source: Source, notes: list[str]) -> bool:
    name = _time_name(source, "stamp", r"(?<![a-z])(interval|period|hour)?end(e|ing|time|date)?(?![a-z])")
    if name:
        notes.append(f"{source.name}: took the times as interval ends, since their column is named {name!r}.")
    return name is not None


def _header_zone(source: Source, notes: list[str]) -> str | None:
    name = _time_name(source, "timezone", r"(utc|gmt)(?![a-z])")
    if name is None:
        return None
    if any(re.search(r"[1-9+]|local", table.time_name, re.IGNORECASE) for table in source.tables):
        raise InputError(
            f"{source.name}: the time column {name!r} names a zone. Set `timezone` to it; UTC+1 is Etc/GMT-1."
        )
    notes.append(f"{source.name}: took the times as UTC, since their column is named {name!r}.")
    return "UTC"
