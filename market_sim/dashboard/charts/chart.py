"""A chart of time series that one can zoom and hover over. ECharts draws it, from the copy in solara-assets."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from market_sim.results.quantities import Quantity

_DAY_MS = 86_400_000


@dataclass(frozen=True)
class ChartLine:
    """One value for each step. A `level` is the value at the step's end, and the others hold throughout the step."""

    name: str
    values: "pd.Series[float]"
    colour: str
    style: Literal["line", "dashed", "area", "level"] = "line"


@dataclass(frozen=True)
class Plot:
    """Lines in one unit. The plots of a chart lie under each other and zoom together."""

    quantity: Quantity
    lines: Sequence[ChartLine]
    from_zero: bool = True


@dataclass(frozen=True)
class Chart:
    """`times` are the starts of equal steps, or else consecutive dates as text."""

    name: str
    title: str
    note: str
    times: "pd.Series[pd.Timestamp] | pd.Series[str]"
    plots: Sequence[Plot]

    def as_json(self, currency: str) -> str:
        """Return what `chart.vue` draws. Lines with no known value are left out, and so are plots with no line."""
        plots = [_described(plot, currency) for plot in self.plots]
        axis = _clock(self.times) if isinstance(self.times.dtype, pd.DatetimeTZDtype) else _days(self.times)
        about = {"name": self.name, "title": self.title, "note": self.note}
        return json.dumps({**about, **axis, "plots": [plot for plot in plots if plot["lines"]]})


def _described(plot: Plot, currency: str) -> dict[str, object]:
    return {
        "title": plot.quantity.label(currency),
        "unit": plot.quantity.unit_in(currency),
        "decimals": int(plot.quantity.form.partition(".")[2].removesuffix("f")),
        "fromZero": plot.from_zero,
        "lines": [vars(line) | {"values": _plain(line.values)} for line in plot.lines if line.values.count()],
    }


def _plain(values: "pd.Series[float]") -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.astype(float).tolist()]


def _days(dates: Iterable[object]) -> dict[str, object]:
    labels = list(map(str, dates))
    return {"start": pd.Timestamp(labels[0]).timestamp() * 1000, "step": _DAY_MS, "labels": labels, "zone": ""}


def _clock(starts: "pd.Series[pd.Timestamp] | pd.Series[str]") -> dict[str, object]:
    """The axis runs evenly in standard time, and each edge of a step is labelled with the local clock.

    A time that the clocks repeat also gets its offset from UTC.
    """
    times = pd.DatetimeIndex(starts)
    step = times[1] - times[0]
    edges = pd.date_range(times[0], periods=len(times) + 1, freq=step)
    local = edges.tz_localize(None)
    utc = edges.tz_convert(None)
    labels = [label.replace("T", " ") for label in np.datetime_as_string(local.to_numpy(), unit="m").tolist()]
    for index in np.flatnonzero(local.duplicated(keep=False)).tolist():
        labels[index] += f" ({edges[index]:%z})"
    start = utc[0] + (local - utc).min()
    return {
        "start": start.timestamp() * 1000,
        "step": step.total_seconds() * 1000,
        "labels": labels,
        "zone": str(times.tz),
    }
