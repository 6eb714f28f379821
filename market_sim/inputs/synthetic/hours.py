"""A weather year's hours on the steps of a run."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.inputs.synthetic.weather import Weather

_MOST_NOON_SHIFT_HOURS = 4
_FEBRUARY_29 = 59


class Hours:
    """`rows` are the weather's, for each hour that the run touches and one more."""

    def __init__(self, weather: Weather, axis: TimeAxis) -> None:
        _check_zone(weather, axis)
        step_seconds = 60 * axis.step_minutes
        hour, into = np.divmod(axis.edges[:-1] + weather.offset_seconds, 3600)
        self._hour = hour - hour[0]
        self._in_next_hour = np.maximum(into + step_seconds - 3600, 0) / step_seconds
        self.rows = _rows(weather, pd.DatetimeIndex(np.arange(hour[0], hour[-1] + 2).astype("datetime64[h]")))

    def on_steps(self, hourly: Array) -> Array:
        """The mean in each step, of a value for each of `rows` that holds for its whole hour."""
        means: Array = hourly[self._hour] * (1 - self._in_next_hour) + hourly[self._hour + 1] * self._in_next_hour
        return means


def _check_zone(weather: Weather, axis: TimeAxis) -> None:
    offset = axis.times[0].utcoffset()
    noon = (12 - weather.longitude / 15 + (offset.total_seconds() / 3600 if offset else 0)) % 24
    if abs(noon - 12) > _MOST_NOON_SHIFT_HOURS:
        raise InputError(
            f"this weather is from longitude {weather.longitude:.1f}, where the sun is highest at about "
            f"{round(noon) % 24:02}:00 on the clocks of {axis.timezone}. Use weather from the community's region, "
            "or change time.timezone."
        )


def _day_and_hour(starts: pd.DatetimeIndex) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The day is counted from 0 as in a leap year."""
    day = starts.day_of_year.to_numpy(np.intp) - 1
    return day + ((day >= _FEBRUARY_29) & ~starts.is_leap_year), starts.hour.to_numpy(np.intp)


def _rows(weather: Weather, wanted: pd.DatetimeIndex) -> NDArray[np.intp]:
    """The row for each hour: that of the same date and time. The file's years repeat before and after it."""
    years = np.zeros(len(weather.starts), np.intp) if weather.typical else weather.starts.year.to_numpy(np.intp)
    first = years.min()
    count = np.ptp(years) + 1
    table = np.full((count, 366, 24), -1, np.intp)
    table[years - first, *_day_and_hour(weather.starts)] = np.arange(len(years))
    if np.count_nonzero(table >= 0) < len(years):
        raise InputError("the weather has more than one row for some hours. It needs exactly one an hour.")
    table[:, _FEBRUARY_29] = np.where(table[:, _FEBRUARY_29] < 0, table[:, _FEBRUARY_29 - 1], table[:, _FEBRUARY_29])
    rows: NDArray[np.intp] = table[(wanted.year.to_numpy(np.intp) - first) % count, *_day_and_hour(wanted)]
    for at in np.flatnonzero(rows < 0)[:1]:
        raise InputError(f"the weather has no row for {wanted[at]:%d %B, %H:%M}. It needs whole years of hours.")
    return rows
