"""Compile a Pyomo model to matrices whose entries follow its mutable parameters."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from agents.core.params import Array
from agents.solving.listing import Listing
from agents.solving.terms import ONE

ONE_OF = ".chosen"
ONCE = ".once"
"""Binaries whose name ends so are an appliance's starts, in order. That row of their block takes exactly one."""

Data = dict[str, Array | float]
"""A value, or an array of values, for each parameter's name."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """The entries of a model for one set of parameter values."""

    costs: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    coefficients: Array


class CompiledModel:
    """A minimisation in row-wise sparse form. Its bounds, costs and coefficients are affine in the parameters."""

    def __init__(self, model: pyo.ConcreteModel | Listing) -> None:
        listing = model if isinstance(model, Listing) else Listing.of(model)
        self._places = _named_slices(listing.parameters)
        self.columns = _named_slices({name: len(own) for name, own in listing.columns.items()})
        self.rows = _named_slices({name: len(own) for name, own in listing.rows.items()})
        costs, least, most, integer = zip(*chain(*listing.columns.values()), strict=True)
        rows = list(chain(*listing.rows.values()))
        self.integer = np.array(integer, dtype=np.int32)
        self.row_starts = np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32)
        self.indices = np.fromiter(chain.from_iterable(row.terms for row in rows), np.int32)

        lower = [{ONE: -inf} if row.lower is None else row.lower for row in rows]
        upper = [{ONE: inf} if row.upper is None else row.upper for row in rows]
        parts = (costs, least, most, lower, upper, list(chain.from_iterable(row.terms.values() for row in rows)))
        self._parts = _slices(map(len, parts))
        entries = list(chain(*parts))
        count = sum(listing.parameters.values())  # the constants go into a column after those of the parameters
        places = np.fromiter(chain.from_iterable(entries), np.int32) % (count + 1)
        factors = np.fromiter(chain.from_iterable(map(dict.values, entries)), float)
        slopes = csr_array((factors, places, np.cumsum([0, *map(len, entries)])), shape=(len(entries), count + 1))
        self._offset = slopes[:, [count]].toarray().ravel()
        self._slopes = slopes[:, :count]
        self._fixed: list[tuple[slice, Array]] = []
        self._find_starts()

    def with_fixed(self, values: Mapping[str, Array]) -> "CompiledModel":
        """A copy in which the first entries of these variables have these values, whatever their bounds."""
        fixed = copy(self)
        fixed.integer = self.integer.copy()
        fixed._fixed = list(self._fixed)
        for name, own in values.items():
            span = slice(self.columns[name].start, self.columns[name].start + len(own))
            fixed._fixed.append((span, own))
            fixed.integer[span] = 0
        fixed._find_starts()
        return fixed

    def _find_starts(self) -> None:
        """The columns of all appliances' starts, where each appliance's begin, and their rows."""
        spans = {
            name.removesuffix(ONE_OF): np.arange(span.start, span.stop, dtype=np.int32)
            for name, span in self.columns.items()
            if name.endswith(ONE_OF) and self.integer[span].any()
        }
        self.start_columns = np.concatenate([np.empty(0, np.int32), *spans.values()])
        self.start_edges = np.cumsum([0, *map(len, spans.values())])
        self.start_rows = np.array([self.rows[block + ONCE].start for block in spans], dtype=int)
        self.place_among_starts = np.full(len(self.integer), -1)
        self.place_among_starts[self.start_columns] = np.arange(len(self.start_columns))

    def numbers(self, data: Mapping[str, Array | float]) -> Numbers:
        values = np.empty(self._slopes.shape[1])
        for name, place in self._places.items():
            values[place] = data[name]
        entries = self._offset + self._slopes @ values
        numbers = Numbers(*(entries[part] for part in self._parts))
        for span, fixed in self._fixed:
            numbers.lower[span] = numbers.upper[span] = fixed
        return numbers


def _named_slices(sizes: Mapping[str, int]) -> dict[str, slice]:
    return dict(zip(sizes, _slices(sizes.values()), strict=True))


def _slices(sizes: Iterable[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]


def parameter(*index: Any) -> pyo.Param:
    """A parameter that gets its values only when the compiled model is solved."""
    return pyo.Param(*index, mutable=True, initialize=1.0)


def in_block(block: str, data: Data) -> Data:
    """The same values, for parameters that lie in the block of this name."""
    return {f"{block}.{name}": value for name, value in data.items()}


def set_values(model: pyo.ConcreteModel, data: Data) -> None:
    """Give the Pyomo model itself these values, so that it can be solved without being compiled."""
    for family in model.component_objects(pyo.Param):
        values = np.broadcast_to(data[family.name], len(family)).tolist()
        for entry, value in zip(family.values(), values, strict=True):
            entry.set_value(value)
