"""Axes of days and of clock times."""

import datetime as dt
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.core.params import Array

MOST_TICKS = 8
WEEK = 7


def day_axis(ax: Axes, dates: list[str]) -> Array:
    """Day n is centred on n. Returns the edges of the days."""
    days = [dt.date.fromisoformat(date) for date in dates]
    firsts = [number for number, day in enumerate(days) if day.day == 1]
    ticks, form = (firsts, "%b\n%Y") if len(firsts) > 2 else (list(range(len(days))), "%d %b\n%Y")
    ticks = ticks[:: ceil(len(ticks) / MOST_TICKS)]
    labels = []
    year = 0
    for day in (days[tick] for tick in ticks):
        labels.append(day.strftime(form if day.year != year else form.partition("\n")[0]))
        year = day.year
    ax.set_xticks(ticks, labels)
    ax.set_xlim(-0.5, len(days) - 0.5)
    return np.linspace(-0.5, len(days) - 0.5, len(days) + 1)


def week_around(dates: list[str], day: int) -> list[str]:
    """Of a run that is longer than a week."""
    first = min(max(day - WEEK // 2, 0), len(dates) - WEEK)
    return dates[first : first + WEEK]


def step_hours(times: "pd.Series[pd.Timestamp]") -> float:
    return (times.iloc[1] - times.iloc[0]) / pd.Timedelta(hours=1)


def clock_axis(ax: Axes, times: "pd.Series[pd.Timestamp]") -> Array:
    """Hours that have passed, labelled with the local clock, which may change. Returns the edges of the steps."""
    edges = np.linspace(0, len(times) * step_hours(times), len(times) + 1)
    hours = 3 if edges[-1] < 26 else 12 if edges[-1] < 100 else 24
    due = (times.dt.minute == 0) & (times.dt.hour % hours == 0) & ~times.dt.tz_localize(None).duplicated()
    labels = [time.strftime("%d %b" if hours > 3 and time.hour == 0 else "%H:%M") for time in times[due]]
    ax.set_xticks(edges[:-1][due.to_numpy()], labels)
    ax.set_xlim(0, edges[-1])
    return edges


def clock_label(times: "pd.Series[pd.Timestamp]") -> str:
    return f"Time ({times.dt.tz})"
