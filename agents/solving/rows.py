"""Rows that depend on a day's numbers in ways that a compiled model cannot follow."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """Inequalities beside a model's own: row r is sum(factors * x[columns]) >= lower[r], over the entries of `rows`
    that are r. Those come in order. Columns past the model's last are new, free of cost and at least 0."""

    rows: NDArray[np.integer]
    columns: NDArray[np.integer]
    factors: Array
    lower: Array

    def only(self, wanted: NDArray[np.bool_]) -> "Rows":
        kept = wanted[self.rows] & (abs(self.factors) > 0)
        return Rows((wanted.cumsum() - 1)[self.rows[kept]], self.columns[kept], self.factors[kept], self.lower[wanted])


class RowList:
    """Collects `Rows` one by one."""

    def __init__(self) -> None:
        self._terms: list[tuple[int, Any, Any]] = []
        self._lower: list[float] = []

    def add(self, terms: Iterable[tuple[Any, Any]], lower: float) -> None:
        """Each term is a column or an array of them, and one factor or one for each."""
        for columns, factors in terms:
            columns = np.atleast_1d(columns)
            self._terms.append((len(self._lower), columns, factors + np.zeros(len(columns))))
        self._lower.append(lower)

    def stacked(self) -> Rows:
        rows, columns, factors = zip(*self._terms or [(0, np.empty(0, int), np.empty(0))], strict=True)
        numbers = np.repeat(rows, [len(part) for part in columns])
        return Rows(numbers, np.concatenate(columns), np.concatenate(factors), np.array(self._lower, dtype=float))
