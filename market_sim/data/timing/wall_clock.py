"""Wall-clock stamps turned into instants, across the hours that clocks skip and repeat. Energy is kept."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.data.channel import DAY, HOUR, Indices, Mask, Origin, Readings
from market_sim.data.timing.timeline import Remark
from market_sim.data.timing.zones import Changes, changes_around, show

_NOISE = 0.1  # of a channel's mean; less than that in a skipped hour does not show that the file ignores the change
_FIXED_ZONES = "such as UTC, Etc/GMT-1 (which is UTC+1) or Australia/Brisbane (UTC+10)"


class ClockMismatchError(InputError):
    """The file does not follow the clock changes of the zone that it was read in."""


@dataclass(frozen=True, eq=False)
class WallClock:
    """`chosen` says that the user or the file gave the zone. `extensive` values add up, as energy does.

    A level, such as a price or a temperature, is never added to another, whereas a power may be.
    """

    zone: dt.tzinfo
    chosen: bool
    extensive: bool
    is_level: bool
    origin: Origin
    remarks: list[Remark] = field(default_factory=list)

    def place(self, readings: Readings, ends: bool) -> Readings:
        """Rows whose `wall` is the start in UTC and whose `length` is real time. Some may be dropped or added."""
        changes = changes_around(self.zone, readings.wall)
        wall = readings.wall.copy()
        length = readings.length.copy()
        values = readings.values.copy()
        offset = readings.offset.copy()
        daily = np.flatnonzero(length >= DAY)
        offset[daily[changes.on_old_clock(wall[daily]) == (wall - offset)[daily]]] = np.nan
        local = np.isnan(offset)
        if ends:
            _ends_onto_old_clock(wall, values, local, changes)
            wall -= length
        _count_from_midnight(wall, offset, readings, changes)
        local = np.isnan(offset)
        start = np.where(local, changes.on_old_clock(wall), wall - offset)
        long = local & (length > HOUR)
        length[long] = changes.on_old_clock((wall + length)[long]) - start[long]
        shift = np.where(local & ~long, changes.on_new_clock(wall) - start, 0)
        placed = replace(readings, wall=start, offset=np.zeros(len(wall)), length=length, values=values)
        keep = length > 0
        second_passes = []
        for instant, before, after in changes:
            rows = np.flatnonzero((shift == before - after) & (np.abs(start - instant) <= DAY))
            if len(rows) and after > before:
                keep[rows] = self._skipped(placed, rows, instant)
            elif len(rows):
                second_passes.append(self._repeated(placed, wall, rows, instant, before - after))
        return Readings.join([placed.take(keep), *second_passes])

    def with_starts_on_new_clock(self, readings: Readings, step: float) -> Readings:
        """The first interval after the clocks go back may be written from 02:00 to 01:15. Let it start at 01:00."""
        for instant, before, after in changes_around(self.zone, readings.wall):
            rows = np.flatnonzero((readings.wall == instant + before) & np.isnan(readings.offset))
            rows = rows[(readings.length[rows] - step - after + before) % DAY == 0]
            if after < before and len(rows):
                readings = replace(readings, wall=readings.wall.copy(), length=readings.length.copy())
                readings.wall[rows], readings.length[rows] = instant + after, step
        return readings

    def _skipped(self, placed: Readings, rows: Indices, instant: float) -> Mask:
        """Which rows of a skipped hour to keep. They start where they would, had the clocks not changed."""
        start, values = placed.wall, placed.values
        others = np.setdiff1d(np.flatnonzero(np.isin(start, start[rows]) & ~np.isnan(values)), rows)
        free = ~np.isin(start[rows], start[others]) & ~np.isnan(values[rows])
        clashing = rows[~free & (np.nan_to_num(values[rows]) != 0)]
        hour = f"the hour that the clocks skip on {show(instant, self.zone)[:10]} in {self.zone}"
        if len(clashing) and not self.chosen and np.abs(values[clashing]).mean() > _NOISE * np.nanmean(np.abs(values)):
            raise ClockMismatchError(
                f"{self.origin} has values in {hour}, so it does not follow that zone. Set `timezone` to the zone "
                f"that it is written in. If it never changes its clocks, that is a fixed offset, {_FIXED_ZONES}."
            )
        if len(clashing):
            for row in () if self.is_level else clashing[np.unique(start[clashing], return_index=True)[1]]:
                values[others[start[others] == start[row]]] += values[row]
            done = "dropped the values in {}" if self.is_level else "added the values in {} to the next hour"
            self.remarks.append(Remark(f"{self.origin}: {done.format(hour)}.{self._doubt(always=True)}"))
        elif free.any():
            self._remark(f"moved the rows in {hour} to the next hour, which had none.", instant)
        else:
            self.remarks.append(Remark(f"{self.origin}: dropped the blank or zero rows in {hour}.{self._doubt()}"))
        return free

    def _repeated(self, placed: Readings, wall: Array, rows: Indices, instant: float, shift: float) -> Readings:
        """Move the rows of a repeated hour's second pass there, and return those that must be added to make it."""
        rows = _oldest_first(rows, wall)
        moves = np.diff(wall)
        values = placed.values
        times = np.unique(wall[rows])
        beside = np.flatnonzero((np.abs(placed.wall - instant) <= 3 * HOUR) & ~np.isin(wall, times))
        copies = np.unique(wall[beside], return_counts=True)[1].min(initial=len(rows)) if len(beside) else 1
        hour = f"the hour that comes twice on {show(instant, self.zone)[:10]} in {self.zone}"
        if max(np.sum(wall[rows] == time) for time in times) <= copies:
            if self.extensive:
                values[rows] /= 2
            done = "shared its energy between" if self.extensive else "used its values for"
            self.remarks.append(Remark(f"{self.origin}: {hour} stands only once; {done} both passes.{self._doubt()}"))
            return replace(placed.take(rows), wall=placed.wall[rows] + shift)
        for time in times:
            first, *later = rows[wall[rows] == time]
            differing = [row for row in later if values[row] != values[first]]
            after_the_change = not later and np.any(wall[rows[: np.argmax(rows == first)]] > time)
            placed.wall[[first] if after_the_change else differing or later] += shift
        if min(np.mean(moves < 0), np.mean(moves > 0)) > 0.2:
            self._remark(f"the rows are unsorted; took the two passes of {hour} in the order of the file.", instant)
        return placed.take(rows[:0])

    def _remark(self, text: str, instant: float) -> None:
        self.remarks.append(Remark(f"{self.origin}: {text}", instant - HOUR, instant + HOUR))

    def _doubt(self, always: bool = False) -> str:
        hint = f" If the file never changes its clocks, set `timezone` to a fixed offset, {_FIXED_ZONES}."
        return hint if always or not self.chosen else ""


def _oldest_first(rows: Indices, wall: Array) -> Indices:
    """Rows in the order of the file, or the reverse if the file has the newest first."""
    moves = np.diff(wall)
    return rows[::-1] if np.sum(moves < 0) > 2 * np.sum(moves > 0) else rows


def _ends_onto_old_clock(wall: Array, values: Array, local: Mask, changes: Changes) -> None:
    """The interval that ends as the clocks change may be stamped by either clock. Stamp it by the old one."""
    for instant, before, after in changes:
        old, new = (np.flatnonzero(local & (wall == instant + offset)) for offset in (before, after))
        if after > before and len(new) and (not len(old) or (np.nansum(values[old]) == 0 != np.nansum(values[new]))):
            wall[new], wall[old] = instant + before, instant + after
        elif after < before and len(new) > max(len(old), 1):
            wall[_oldest_first(new, wall)[1::2]] = instant + before


def _count_from_midnight(wall: Array, offset: Array, readings: Readings, changes: Changes) -> None:
    """Where a day has as many numbered periods as really pass in it, they all keep the offset of its midnight."""
    if np.isnan(readings.counted).all():
        return
    midnight = wall - readings.counted
    for instant, before, after in changes:
        rows = midnight == (instant + before) // DAY * DAY
        reach = (readings.counted + readings.length)[rows & ~np.isnan(readings.values)]
        if len(reach) and reach.max() == DAY + before - after:
            offset[rows] = before
