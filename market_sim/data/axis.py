"""The steps of a run: equal lengths of real time, grouped into local days."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.core.clock import MINUTES_PER_DAY, Day
from agents.core.errors import InputError

FIRST_DATE = dt.date(1900, 1, 1)
LAST_DATE = dt.date(2199, 12, 31)
_EPOCH = dt.date(1970, 1, 1)
_PLAIN_CLOCK = np.arange(MINUTES_PER_DAY, dtype=np.int16)
_PLAIN_CLOCK.flags.writeable = False


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """`times` holds the start of every step, in the run's zone."""

    times: pd.DatetimeIndex
    days: tuple[Day, ...]
    step_minutes: int
    timezone: str

    @property
    def edges(self) -> NDArray[np.int64]:
        """The start of every step and the end of the last, in seconds since 1970 UTC."""
        first = int(self.times[0].timestamp())
        return first + 60 * self.step_minutes * np.arange(len(self.times) + 1, dtype=np.int64)


def build_axis(start: dt.date, days: int, step_minutes: int, timezone: str) -> TimeAxis:
    """Lay steps over `days` local days. A day runs from the first instant of its date to that of the next."""
    if days < 1 or step_minutes < 1:
        raise InputError("a run needs at least one day and a step of at least one minute")
    if start < FIRST_DATE or days > (LAST_DATE - start).days + 1:
        raise InputError(f"the run must lie between {FIRST_DATE} and {LAST_DATE}")
    zone = ZoneInfo(timezone)
    built: list[Day] = []
    first = begin = _first_instant(start, zone)
    steps = 0
    for number in range(days):
        date = start + dt.timedelta(number)
        end = _first_instant(date + dt.timedelta(1), zone)
        if end == begin:
            raise InputError(f"{date} does not exist in {timezone}, whose calendar skipped it")
        count, rest = divmod(end - begin, 60 * step_minutes)
        if rest:
            raise InputError(
                f"{date} lasts {(end - begin) / 3600:g} hours in {timezone}, which is not a whole number of "
                f"{step_minutes}-minute steps. Choose a step_minutes that divides it"
            )
        built.append(Day(date, step_minutes, _clock(begin, end, zone), slice(steps, steps + count)))
        begin = end
        steps = steps + count
    times = pd.date_range(dt.datetime.fromtimestamp(first, dt.UTC), periods=steps, freq=f"{step_minutes}min")
    return TimeAxis(times.tz_convert(zone), tuple(built), step_minutes, timezone)


def _wall(instant: int, zone: ZoneInfo) -> int:
    """What the zone's clocks show at an instant, both in seconds since 1970."""
    offset = (dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=instant)).astimezone(zone).utcoffset()
    return instant + int((offset or dt.timedelta()).total_seconds())


def _first_instant(date: dt.date, zone: ZoneInfo) -> int:
    midnight = (date - _EPOCH).days * 86400
    instant = int(dt.datetime.combine(date, dt.time(), zone).timestamp())
    while _wall(instant - 60, zone) >= midnight:  # the clocks jumped over midnight
        instant -= 60
    return instant


def _clock(begin: int, end: int, zone: ZoneInfo) -> NDArray[np.int16]:
    if end - begin == 86400 and _wall(begin, zone) % 86400 == 0:
        return _PLAIN_CLOCK
    return np.array([_wall(instant, zone) // 60 % MINUTES_PER_DAY for instant in range(begin, end, 60)], dtype=np.int16)
