"""The days on which a home is sized."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.params import Array


@dataclass(frozen=True, eq=False)
class SizingDays:
    """Days laid end to end: day d runs from step `edges[d]` to `edges[d + 1]` and has the share `shares[d]`.

    The limits are those of the home's connection in each step.
    """

    hours: float
    edges: NDArray[np.int64]
    shares: Array
    load_kw: Array
    pv_per_kwp: Array
    import_price: Array
    export_price: Array
    peak_price_per_kw: float
    daily_charge: float
    import_limit_kw: Array
    export_limit_kw: Array

    @property
    def weights(self) -> Array:
        """What a kW in each step adds to the kWh of the mean day."""
        return np.repeat(self.shares, np.diff(self.edges)) * self.hours

    def only(self, number: int) -> "SizingDays":
        span = slice(self.edges[number], self.edges[number + 1])
        names = ("load_kw", "pv_per_kwp", "import_price", "export_price", "import_limit_kw", "export_limit_kw")
        series = {name: getattr(self, name)[span] for name in names}
        return replace(self, edges=np.array([0, span.stop - span.start]), shares=np.ones(1), **series)

    def without_import_limit(self) -> "SizingDays":
        return replace(self, import_limit_kw=np.full(len(self.load_kw), np.inf))

    def bill(self, import_kw: Array, export_kw: Array) -> float:
        """Of the mean day."""
        energy = self.weights @ (import_kw * self.import_price - export_kw * self.export_price)
        peaks = self.shares @ np.maximum.reduceat(import_kw, self.edges[:-1])
        return float(energy + peaks * self.peak_price_per_kw + self.daily_charge)


def each_day(days: Sequence[Day], series: Sequence[Array]) -> tuple[NDArray[np.int64], Array, list[Array]]:
    """The edges, the shares and the series."""
    return np.cumsum([0, *(day.steps for day in days)]), np.full(len(days), 1 / len(days)), list(series)


def seasons(days: Sequence[Day], series: Sequence[Array]) -> tuple[NDArray[np.int64], Array, list[Array]]:
    """The same for the mean day, on the local clock, of each season that the run touches."""
    step = days[0].step_minutes
    of_day = np.array([day.date.month % 12 // 3 for day in days])
    slots = np.concatenate([season * 1440 + day.clock[::step] for season, day in zip(of_day, days, strict=True)])
    kept, place, counts = np.unique(slots, return_inverse=True, return_counts=True)
    present, day_counts = np.unique(of_day, return_counts=True)
    edges = np.append(np.searchsorted(kept, present * 1440), len(kept))
    return edges, day_counts / len(days), [np.bincount(place, values) / counts for values in series]
