"""What no home, roof or weather does. These checks catch what the layout of a file does not show."""

import numpy as np

from agents.core.params import Array
from market_sim.data.channel import Mask

MOST_HOME_KW = 200
"""Twice what the largest connections of homes carry."""
_IMPOSSIBLE_FACTOR = 20
_ODD_FACTOR = 100
_FEWEST_VALUES = 20
_CODES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_COLDEST_AIR = -90


def missing_value_codes(values: Array, is_temperature: bool) -> Mask:
    """Values such as -999 or 9999 that have no others near them, and temperatures below any on record."""
    codes = np.isin(np.abs(values), _CODES) & ((values < 0) | (values >= 999))
    others = values[~codes]
    codes &= (values < 10 * others.min(initial=0)) | (values > 10 * others.max(initial=0))
    if not len(others):
        codes &= values < 0
    return codes | (values < _COLDEST_AIR) if is_temperature else codes


def impossible_peaks(power_kw: Array) -> Mask:
    """Powers that no home's connection carries, in a series that is otherwise far smaller."""
    return np.abs(power_kw) > max(MOST_HOME_KW, _IMPOSSIBLE_FACTOR * _usual_peak(power_kw))


def odd_peaks(values: Array) -> Mask:
    return values > _ODD_FACTOR * _usual_peak(values)


def _usual_peak(values: Array) -> float:
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.quantile(sizes, 0.99, method="lower")) if len(sizes) >= _FEWEST_VALUES else np.inf


def mean_day(hour_of_day: Array, values: Array) -> Array:
    """The mean of the values in each of the 24 hours of the clock, or NaN for an hour that has none."""
    known = ~np.isnan(values)
    hours = hour_of_day[known].astype(np.intp)
    counts = np.bincount(hours, minlength=24)
    return np.bincount(hours, values[known], minlength=24) / np.where(counts, counts, np.nan)


def night_share(day: Array) -> float:
    """The share of a mean day's energy between 20:00 and 05:00. The sun gives a few percent at most."""
    total = np.nansum(day)
    return float((np.nansum(day[20:]) + np.nansum(day[:5])) / total) if total else 0.0


def odd_warmest_hour(day: Array) -> int | None:
    """The hour at which a mean day's temperature peaks, if it has a clear peak between 22:00 and 09:00."""
    wave = np.mean(day * np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24))
    if np.isnan(wave) or 4 * abs(wave) < 3:  # the swing from the coldest to the warmest hour, in K
        return None
    hour = int(np.angle(wave) / (2 * np.pi) * 24 % 24)
    return None if 9 <= hour < 22 else hour
