"""A zone's clock changes as arrays, to convert many times at once. All times are seconds since 1970."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agents.core.params import Array
from market_sim.data.channel import DAY

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_YEAR = 365 * DAY


@dataclass(frozen=True, eq=False)
class Changes:
    """At `instants[i]` the offset from UTC goes from `offsets[i]` to `offsets[i + 1]`."""

    instants: Array
    offsets: Array

    def __iter__(self) -> "zip[tuple[float, float, float]]":
        return zip(self.instants.tolist(), self.offsets.tolist(), self.offsets[1:].tolist(), strict=False)

    def wall(self, instants: Array) -> Array:
        return instants + self.offsets[np.searchsorted(self.instants, instants, side="right")]

    def on_old_clock(self, wall: Array) -> Array:
        """The instant of a clock time. One that is skipped or repeated is read as before the change."""
        last_doubt = self.instants + np.maximum(self.offsets[:-1], self.offsets[1:])
        return wall - self.offsets[np.searchsorted(last_doubt, wall, side="right")]

    def on_new_clock(self, wall: Array) -> Array:
        """Later than `on_old_clock` for a repeated time, earlier for a skipped one, and else the same."""
        first_doubt = self.instants + np.minimum(self.offsets[:-1], self.offsets[1:])
        return wall - self.offsets[np.searchsorted(first_doubt, wall, side="right")]


def changes_around(zone: dt.tzinfo, times: Array) -> Changes:
    return _changes(zone, int((times.min() - 7 * DAY) // _YEAR), int((times.max() + 7 * DAY) // _YEAR) + 1)


def standard_time(zone: dt.tzinfo, instant: float) -> dt.tzinfo:
    """The zone without its summer time, as it was around an instant."""
    offset = min(_offset(zone, int(instant) + days * DAY) for days in (0, 91, 182, 273))
    return dt.timezone(dt.timedelta(seconds=offset))


def show(instant: float, zone: dt.tzinfo) -> str:
    time = (_EPOCH + dt.timedelta(seconds=float(instant))).astimezone(zone)
    return time.strftime("%Y-%m-%d %H:%M:%S" if time.second else "%Y-%m-%d %H:%M")


@lru_cache(maxsize=64)
def _changes(zone: dt.tzinfo, first_year: int, last_year: int) -> Changes:
    instants = []
    offsets = [_offset(zone, first_year * _YEAR)]
    for early in range(first_year * _YEAR, last_year * _YEAR, DAY):
        late = early + DAY
        if _offset(zone, late) != offsets[-1]:
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (middle, late) if _offset(zone, middle) == offsets[-1] else (early, middle)
            instants.append(late)
            offsets.append(_offset(zone, late))
    return Changes(np.array(instants, dtype=np.float64), np.array(offsets, dtype=np.float64))


def _offset(zone: dt.tzinfo, instant: int) -> float:
    return ((_EPOCH + dt.timedelta(seconds=instant)).astimezone(zone).utcoffset() or dt.timedelta()).total_seconds()
