"""One LP after another with the same matrix, each from the corner of the last, as a rolling window gives them.

HiGHS needs as few pivots for this, but ten times as long to get ready for them.
"""

import numpy as np

from agents.core.jit import jit
from agents.core.params import Array
from agents.solving import parametric
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.tableau import Tableau

FAR = 1e6
"""Stands for a missing bound, so that every variable has a side on which moving it lowers no cost."""


class RollingLp:
    """It keeps the tableau of the last LP. A solution can so depend on those before it, where several are optimal."""

    def __init__(self) -> None:
        self._model: CompiledModel | None = None
        self._coefficients = np.empty(0)
        self._tableau: Tableau | None = None

    def optimum(self, model: CompiledModel, numbers: Numbers) -> Array | None:
        """The values of the columns. None leaves it to HiGHS, as for a matrix that comes for the first time."""
        if model is not self._model or not np.array_equal(numbers.coefficients, self._coefficients):
            self._model = model
            self._coefficients = numbers.coefficients
            self._tableau = None
            return None
        tableau = self._tableau or parametric.slack_tableau(model, numbers, np.arange(len(numbers.costs)))
        self._tableau = None
        _restart(tableau, numbers.costs, numbers.lower, numbers.upper, numbers.row_lower, numbers.row_upper)
        if not parametric.make_feasible(tableau, -1, True):
            return None
        values = parametric.checked(model, numbers, tableau.values)
        if values is None or abs(tableau.values[:-1]).max() > FAR / 2:
            return None
        self._tableau = tableau
        return values


@jit
def _restart(tableau: Tableau, costs: Array, lower: Array, upper: Array, row_lower: Array, row_upper: Array) -> None:
    """Take up new numbers. Put each nonbasic variable on its cheaper bound, and work out the basic ones."""
    slopes = tableau.slopes
    values = tableau.values
    columns = len(costs)
    for variable in range(len(values) - 1):
        is_row = variable >= columns
        tableau.lower[variable] = max(row_lower[variable - columns] if is_row else lower[variable], -FAR)
        tableau.upper[variable] = min(row_upper[variable - columns] if is_row else upper[variable], FAR)
    reduced_costs = slopes[-1]
    levels = np.empty(len(tableau.nonbasic))
    for column, variable in enumerate(tableau.nonbasic):
        reduced_costs[column] = costs[variable] if variable < columns else 0.0
    for row, variable in enumerate(tableau.basic):
        if variable < columns and costs[variable] != 0:
            for column in range(len(levels)):
                reduced_costs[column] += costs[variable] * slopes[row, column]
    for column, variable in enumerate(tableau.nonbasic):
        low, high = tableau.lower[variable], tableau.upper[variable]
        is_tied = abs(reduced_costs[column]) <= parametric.FEASIBLE
        is_high = abs(high) < abs(low) if is_tied else reduced_costs[column] < 0
        levels[column] = values[variable] = high if is_high else low
    moved = np.flatnonzero(levels)
    for row, variable in enumerate(tableau.basic):
        value = 0.0
        for moved_column in moved:
            value += slopes[row, moved_column] * levels[moved_column]
        values[variable] = value
