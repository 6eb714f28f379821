"""A pandas Series with a time index, as the plain data of a `TimedSeries`."""

from typing import Any

import numpy as np
import pandas as pd

from agents.core.errors import InputError
from market_sim.config.limits import MOST_VALUES


def has_labels(value: object) -> bool:
    """One that is only numbered is a list."""
    is_series = isinstance(value, pd.Series) and value.index.inferred_type != "integer"
    return is_series or (isinstance(value, pd.DataFrame) and value.index.inferred_type != "integer")


def as_plain(series: "pd.Series[Any] | pd.DataFrame", place: str) -> dict[str, Any]:
    """Each value holds from its time for one step, which is the shortest distance between two times."""
    series = _in_order_of_time(series, place)
    times = pd.DatetimeIndex(series.index).as_unit("ns")
    if times.hasnans or len(times) < 2:
        raise InputError(f"{place} needs at least two times, and none that is NaT.")
    if times.has_duplicates:
        advice = "Keep one value" if times.tz else "If the clocks went back then, give it its zone with tz_localize"
        raise InputError(f"{place} has the time {times[times.duplicated()][0]} twice. {advice}.")
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place} must hold numbers: {error}.") from None

    offsets = (times - times[0]).to_numpy().astype(np.int64)
    lengths = np.diff(offsets)
    if times.is_normalized and times.is_month_end.all():
        raise InputError(f"{place} is stamped at the end of each month. Stamp it at their starts, as 'MS' does.")
    if period := _calendar_step(times):
        lengths = np.append(lengths, (times[-1] + period - times[-1]).value)
        step = int(np.gcd.reduce(lengths))
        on_steps = values.repeat(lengths // step)
    else:
        step = int(lengths.min())
        if (offsets % step).any() or offsets[-1] // step > MOST_VALUES:
            at = times[int(np.argmax(offsets % step > 0)) or int(lengths.argmin())]
            raise InputError(f"{place} has irregular times near {at}. Resample it, as with .resample('15min').mean().")
        on_steps = np.full(offsets[-1] // step + 1, np.nan)
        on_steps[offsets // step] = values
    if np.isinf(on_steps).any():
        raise InputError(f"{place} is infinite at {times[np.isinf(values)][0]}.")
    listed = [None if value != value else value for value in on_steps.tolist()]
    return {"start": times[0].isoformat(), "step_minutes": step / 60e9, "values": listed}


def _in_order_of_time(series: "pd.Series[Any] | pd.DataFrame", place: str) -> "pd.Series[Any]":
    if isinstance(series, pd.DataFrame):
        raise InputError(f"{place} is a DataFrame. Pass one of its columns.")
    if isinstance(series.index, pd.PeriodIndex):
        series = series.to_timestamp()
    if not isinstance(series.index, pd.DatetimeIndex):
        raise InputError(
            f"{place} has an index that does not hold times. Convert it with pd.to_datetime. If it is one day's "
            "pattern from midnight, pass its .tolist()."
        )
    return series.sort_index()


def _calendar_step(times: pd.DatetimeIndex) -> pd.DateOffset | None:
    """The months or days between times that all lie so far apart on the calendar, though not in real time."""
    if not times.is_normalized:
        return None
    months = np.unique(np.diff(12 * times.year + times.month))
    if times.is_month_start.all() and len(months) == 1:
        return pd.DateOffset(months=int(months[0]))
    days = np.unique(np.diff(times.tz_localize(None).to_numpy().astype("datetime64[D]").astype(int)))
    return pd.DateOffset(days=int(days[0])) if len(days) == 1 else None
