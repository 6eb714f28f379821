"""A good plan for a model of many homes, within a set number of LPs: round several binaries after each."""

from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from agents.core.params import Array
from agents.solving.compiled import CompiledModel
from agents.solving.highs import Attempt, Highs, Indices, array

WHOLE = 1e-7
"""A binary that is this near to 0 or 1 counts as that."""
ROUNDS = 60
"""The binaries are spread over about this many LPs, however many they are."""


class Decision(NamedTuple):
    """To set a binary `column` to `value`, from which the LP's solution is this `distance` away."""

    distance: float
    column: int
    value: float


def dive_in_batches(highs: Highs, model: CompiledModel, binaries: Indices) -> Attempt:
    """The binaries nearest to whole come first. Its bound is the LP's objective. It leaves the LP as it was.

    The LP may have more rows and columns than the `model`, which tells the appliances' starts.
    """
    if not highs.run_lp():
        return Attempt(bound=inf)
    if not len(binaries):
        return Attempt(highs.values, highs.objective, highs.objective)
    bound = highs.objective
    lower, upper = highs.api.getCols(len(binaries), binaries)[3:5]
    rounder = _Rounder(highs, model, binaries)
    found = Attempt(bound=bound)
    rounds_left = ROUNDS
    while True:
        values, decisions = rounder.read()
        if not decisions:
            highs.set_bounds(binaries, values[binaries].round(), values[binaries].round())
            if highs.run_lp():
                found = Attempt(highs.values, highs.objective, bound)
            break
        batch = sorted(decisions)[: ceil(len(decisions) / max(rounds_left, 2))]
        rounds_left -= 1
        if not _decide(highs, batch):
            break
    highs.set_bounds(binaries, lower, upper)
    return found


def _decide(highs: Highs, batch: list[Decision]) -> bool:
    """Take these decisions, and the opposite of any that leaves no plan. Returns whether the LP still has one."""
    columns = np.array([decision.column for decision in batch], dtype=np.int32)
    values = np.array([decision.value for decision in batch])
    highs.set_bounds(columns, values, values)
    if highs.run_lp():
        return True
    if len(batch) == 1:
        highs.set_bounds(columns, 1 - values, 1 - values)
        return highs.run_lp()
    highs.set_bounds(columns, np.zeros(len(batch)), np.ones(len(batch)))
    half = len(batch) // 2
    return _decide(highs, batch[:half]) and _decide(highs, batch[half:])


class _Rounder:
    """Reads from an LP's solution which binaries are yet to be decided."""

    def __init__(self, highs: Highs, model: CompiledModel, binaries: Indices) -> None:
        self._highs = highs
        self._appliances = [model.start_columns[first:stop] for first, stop in pairwise(model.start_edges)]
        self._others = np.setdiff1d(binaries, model.start_columns)
        rows = np.arange(highs.api.getNumRow(), dtype=np.int32)
        _, _, self._row_lower, self._row_upper, _ = highs.api.getRows(len(rows), rows)
        _, starts, columns, factors = highs.api.getRowsEntries(len(rows), rows)
        shape = (len(rows), highs.api.getNumCol())
        self._matrix = csc_array(csr_array((factors, columns, np.append(starts, len(factors))), shape=shape))

    def read(self) -> tuple[Array, list[Decision]]:
        """The solution with each binary rounded that no row holds back, and a decision for each of the rest."""
        solution = self._highs.api.getSolution()
        values, row_values = array(solution.col_value), array(solution.row_value)
        decisions = []
        for starts in self._appliances:
            likeliest = int(starts[values[starts].argmax()])
            if values[likeliest] < 1 - WHOLE:
                decisions.append(Decision(1 - values[likeliest], likeliest, 1.0))
        others = values[self._others]
        for column in self._others[abs(others - others.round()) > WHOLE].tolist():
            nearest = float(round(values[column]))
            if not any(self._moves(column, value, values, row_values) for value in (nearest, 1 - nearest)):
                decisions.append(Decision(abs(values[column] - nearest), column, nearest))
        return values, decisions

    def _moves(self, column: int, value: float, values: Array, row_values: Array) -> bool:
        """Give the column this value, if its rows allow that with all else as it is."""
        entries = slice(self._matrix.indptr[column], self._matrix.indptr[column + 1])
        rows = self._matrix.indices[entries]
        moved = row_values[rows] + self._matrix.data[entries] * (value - values[column])
        if (moved < self._row_lower[rows] - 1e-8).any() or (moved > self._row_upper[rows] + 1e-8).any():
            return False
        values[column] = value
        row_values[rows] = moved
        return True
