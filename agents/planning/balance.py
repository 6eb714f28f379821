"""A home's power balance, read back from its compiled rows, so that it covers every kind of device and store."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.rows import Rows
from agents.solving.starts import Picks, Starts, by_start


@dataclass(frozen=True, eq=False)
class Balance:
    """In each step, sources[t] >= net[t] + sum over starts s of power[s, t] * x[s].

    The sources are the import and all that discharges. `starts.net_kw` is the least that all else can draw, less PV.
    The entries of `terms` are those of the model's balance rows, in which the starts have -power[s, t].
    """

    starts: Starts
    terms: Rows
    is_source: NDArray[np.bool_]
    is_start: NDArray[np.bool_]

    def sources(self, step: int, but: int) -> tuple[NDArray[np.integer], Array]:
        """The columns and factors of what serves the home in a step, other than PV and the column `but`."""
        return self._among(self.is_source, step, but, 1)

    def sinks(self, step: int, but: int) -> tuple[NDArray[np.integer], Array]:
        """The same for what draws power."""
        return self._among(self.terms.factors < 0, step, but, -1)

    def _among(self, kind: NDArray[np.bool_], step: int, but: int, sign: int) -> tuple[NDArray[np.integer], Array]:
        entries = slice(*self.terms.rows.searchsorted([step, step + 1]))
        columns = self.terms.columns[entries]
        kept = kind[entries] & (columns != but)
        return columns[kept], sign * self.terms.factors[entries][kept]


def cheapest_starts(starts: Starts, import_price: Array, export_price: Array) -> Picks:
    """One appliance after the other, where it adds least to the energy bill of a home without storage."""
    picks: Picks = ()
    for group in starts.groups:
        net_kw = starts.power_kw[group] + starts.load_kw(picks)
        bills = by_start(np.maximum(net_kw, 0), import_price - export_price) + by_start(net_kw, export_price)
        picks += (group.start + int(bills.argmin()),)
    return picks


def read_balance(model: CompiledModel, numbers: Numbers) -> Balance:
    rows = model.rows["balance"]
    starts = model.row_starts[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    count = rows.stop - rows.start
    steps = np.arange(count).repeat(starts[1:] - starts[:-1])
    columns = model.indices[entries]
    factors = numbers.coefficients[entries]
    load_kw = numbers.row_lower[rows]

    place = model.place_among_starts[columns]
    is_start = place >= 0
    pv = model.columns["pv_used_kw"]
    lower, upper = numbers.lower[columns], numbers.upper[columns]
    is_source = (factors > 0) & (lower >= 0) & ~is_start & ((columns < pv.start) | (columns >= pv.stop))
    rest = ~is_source & ~is_start & (factors != 0)
    most_kw = np.bincount(steps[rest], factors[rest] * np.where(factors > 0, upper, lower)[rest], count)
    power_kw = np.zeros((len(model.start_columns), count))
    power_kw[place[is_start], steps[is_start]] = -factors[is_start]
    found = Starts(model.start_columns, model.start_edges, power_kw, load_kw - most_kw)
    return Balance(found, Rows(steps, columns, factors, load_kw), is_source, is_start)
