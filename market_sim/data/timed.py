"""A series that a config holds with its times."""

import datetime as dt

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from agents.core.series import TimedSeries
from market_sim.data.axis import TimeAxis
from market_sim.data.timing.timeline import Timeline


def on_steps(series: TimedSeries, axis: TimeAxis) -> Array:
    """The mean in each step. On the local clock, an hour that the clocks repeat is used twice."""
    step = 60 * axis.step_minutes
    values = np.array(series.values, dtype=float)
    first = series.start.replace(tzinfo=series.start.tzinfo or dt.UTC).timestamp()
    timeline = Timeline(first + np.round(60 * series.step_minutes * np.arange(len(values) + 1), 6), values)
    starts = axis.edges[:-1] if series.start.tzinfo else axis.times.tz_localize(None).as_unit("s").to_numpy()
    starts = starts.astype(np.int64)
    pieces = np.split(starts.astype(float), np.flatnonzero(np.diff(starts) != step) + 1)
    edges = (np.append(piece, piece[-1] + step) for piece in pieces)
    means = np.concatenate([timeline.between(part[0], part[-1]).means(part) for part in edges])
    if (missing := np.isnan(means)).any():
        end = series.start + dt.timedelta(minutes=series.step_minutes * len(values))
        raise InputError(
            f"the series lacks values for {missing.sum():,} of the run's steps, first at "
            f"{axis.times[int(missing.argmax())]:%Y-%m-%d %H:%M}. It goes from {series.start} to {end} in steps of "
            f"{series.step_minutes:g} minutes. Fill its gaps or move the run."
        )
    return means
