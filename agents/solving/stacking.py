"""Many compiled models as one, without building their Pyomo blocks again."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.solving.compiled import CompiledModel, Numbers


class Link(NamedTuple):
    """Each entry of a `variable` joins the like entry of a family of `rows`, with this factor."""

    rows: str
    variable: str
    factor: float


class _InBlock(dict[str, Array | float]):
    """The values of one block's parameters, looked up by their names inside it."""

    def __init__(self, data: Mapping[str, Array | float], prefix: str) -> None:
        self._data = data
        self._prefix = prefix

    def __missing__(self, name: str) -> Array | float:
        return self._data[self._prefix + name]


class StackedModel(CompiledModel):
    """The `parts` side by side, joined only by the `links`. The key of each part is put in front of its names."""

    def __init__(self, parts: Mapping[str, CompiledModel], links: Sequence[Link]) -> None:
        self._blocks = parts
        self.columns = {}
        self.rows = {}
        entry_rows = []
        entry_columns = []
        first_row = first_column = 0
        for prefix, part in parts.items():
            self.columns |= {prefix + name: _shifted(span, first_column) for name, span in part.columns.items()}
            self.rows |= {prefix + name: _shifted(span, first_row) for name, span in part.rows.items()}
            row_count = len(part.row_starts) - 1
            entry_rows.append(first_row + np.arange(row_count).repeat(np.diff(part.row_starts)))
            entry_columns.append(first_column + part.indices)
            first_row += row_count
            first_column += len(part.integer)
        self._link_factors = []
        for link in links:
            rows, columns = self.rows[link.rows], self.columns[link.variable]
            entry_rows.append(np.arange(rows.start, rows.stop))
            entry_columns.append(np.arange(columns.start, columns.stop))
            self._link_factors.append(np.full(rows.stop - rows.start, link.factor))

        row_of_entry = np.concatenate(entry_rows)
        self._by_row = np.argsort(row_of_entry, kind="stable")
        self.indices = np.concatenate(entry_columns)[self._by_row].astype(np.int32)
        self.row_starts = np.append(0, np.bincount(row_of_entry, minlength=first_row).cumsum()).astype(np.int32)
        self.integer = np.concatenate([part.integer for part in parts.values()])
        self._find_starts()

    def numbers(self, data: Mapping[str, Array | float]) -> Numbers:
        of_parts = [part.numbers(_InBlock(data, prefix)) for prefix, part in self._blocks.items()]
        joined = {field.name: [getattr(numbers, field.name) for numbers in of_parts] for field in fields(Numbers)}
        coefficients = np.concatenate([*joined.pop("coefficients"), *self._link_factors])[self._by_row]
        return Numbers(**{name: np.concatenate(parts) for name, parts in joined.items()}, coefficients=coefficients)


def _shifted(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)
