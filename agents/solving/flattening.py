"""Of equally cheap plans, the flattest.

The simplex method ends on a corner, which puts a flow that could go anywhere into a few steps, and into the same steps
for every home. So the optima are narrowed to those with the least sum of squares of one set of columns, those to the
ones with the least of a second set, and so on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.solving.highs import Highs, Indices, array, check, indices
from agents.solving.least_squares import least_squares_in_turn, zero_dual
from agents.solving.tableau import ROUNDING, Tableau

ZERO_DUAL = 1e-6
"""Ten times the tolerance of HiGHS."""
MOST_EXACT_EDGES = 600
"""With more ways to leave a corner at no cost, the exact least squares take longer than chords."""
CHORDS = 8
"""So many stand for each square."""

Mask = NDArray[np.bool_]
Goals = Sequence[Sequence[str]]
"""The names of the variables in each set, the most important set first."""


@dataclass(frozen=True, eq=False)
class Optima:
    """An optimal corner. All other optima keep its `held` columns and `binding` rows, whose dual values are not 0.

    The masks `is_free` of columns and `is_loose` of rows mark those that can differ. `basic` is numbered as in a
    `Tableau`, and is None if HiGHS has no basis.
    """

    values: Array
    row_values: Array
    held: Mask
    binding: Mask
    is_free: Mask
    is_loose: Mask
    basic: NDArray[np.int64] | None

    def edges(self) -> NDArray[np.int64]:
        """The nonbasic variables that can leave the corner at no cost."""
        can_leave = np.concatenate([self.is_free, self.is_loose])
        if self.basic is not None:
            can_leave[self.basic] = False
        return np.flatnonzero(can_leave)


def marking(columns: Mapping[str, slice], goals: Goals) -> Mask:
    """A row for each set of variables, which marks its columns."""
    marked = np.zeros((len(goals), max(span.stop for span in columns.values())), dtype=bool)
    for row, variables in zip(marked, goals, strict=True):
        for variable in variables:
            row[columns[variable]] = True
    return marked


def flatten(highs: Highs, values: Array, integers: Indices, goals: Mask, exactly: bool) -> Array:
    """The flattest of the optima that have the integers of `values`, in the model that HiGHS has just solved.

    It is found `exactly` if that is asked for and the optima are few enough, and else to 1/256 of the largest value.
    """
    highs.forget()
    optima = _optima(highs, values, integers, zero_dual(highs.numbers.costs) if exactly else ZERO_DUAL)
    edges = optima.edges()
    if not len(edges):
        return optima.values
    if exactly and len(edges) <= MOST_EXACT_EDGES:
        tableau = _tableau(highs, optima, edges)
        if tableau and (flat := least_squares_in_turn(tableau, goals)) is not None:
            return flat[: len(optima.values)]
    _keep_to(highs, optima)
    values = optima.values
    for goal in goals:
        columns = indices(goal)
        free_columns = columns[optima.is_free[columns]]
        values = _by_chords(highs, values, free_columns, float(values[columns].max()))
        highs.set_bounds(free_columns, values[free_columns], values[free_columns])
    return values[: len(optima.values)]


def _optima(highs: Highs, values: Array, integers: Indices, least_dual: float) -> Optima:
    if len(integers):
        whole = values[integers].round()
        highs.set_bounds(integers, whole, whole)
        values = _run_feasible(highs)
    best = highs.api.getSolution()
    numbers = highs.numbers
    held = abs(array(best.col_dual)) > least_dual
    is_free = ~held
    is_free[: len(numbers.lower)] &= numbers.lower < numbers.upper
    is_free[integers] = False
    binding = abs(array(best.row_dual)) > least_dual
    is_loose = ~binding
    is_loose[: len(numbers.row_lower)] &= numbers.row_lower < numbers.row_upper
    basic = None
    status, numbered = highs.api.getBasicVariables()  # HiGHS gives row r as -1 - r
    if status == highspy.HighsStatus.kOk:
        basic = np.where(numbered < 0, len(values) - 1 - numbered, numbered).astype(np.int64)
    return Optima(values, array(best.row_value), held, binding, is_free, is_loose, basic)


def _tableau(highs: Highs, optima: Optima, edges: NDArray[np.int64]) -> Tableau | None:
    """The columns of the `edges`. HiGHS writes A x + s = 0, so its variable for a row is minus the row's value."""
    if optima.basic is None:
        return None
    columns = len(optima.values)
    slopes = np.empty((len(optima.basic), len(edges)))
    for place, variable in enumerate(edges.tolist()):
        if variable < columns:
            status, falls = highs.api.getReducedColumn(variable)
        else:
            status, falls = highs.api.getBasisInverseCol(variable - columns)
        if status != highspy.HighsStatus.kOk:
            return None
        slopes[:, place] = -falls
    slopes[abs(slopes) <= ROUNDING] = 0.0
    model = highs.api.getLp()
    return Tableau(
        slopes=slopes,
        basic=optima.basic,
        nonbasic=edges,
        values=np.concatenate([optima.values, -optima.row_values]),
        lower=np.concatenate([array(model.col_lower_), -array(model.row_upper_)]),
        upper=np.concatenate([array(model.col_upper_), -array(model.row_lower_)]),
    )


def _keep_to(highs: Highs, optima: Optima) -> None:
    """Leave just the optima feasible, and drop the objective."""
    values, levels = optima.values[optima.held], optima.row_values[optima.binding]
    highs.set_bounds(indices(optima.held), values, values)
    highs.set_row_bounds(indices(optima.binding), levels, levels)
    highs.set_costs(np.arange(len(optima.values), dtype=np.int32), np.zeros(len(optima.values)))


def _by_chords(highs: Highs, values: Array, columns: Indices, largest: float) -> Array:
    """The squares are replaced by chords, on a grid that narrows around the best point so far."""
    if not len(columns) or largest <= 1e-3:
        return values
    middles = np.tile(np.arange(CHORDS) - (CHORDS - 1) / 2, len(columns))
    signs = np.sign(middles)
    zeros = np.zeros(len(middles))
    rows, chords = _add_chords(highs, columns, signs)
    for spacing in (largest / 4**power for power in range(1, 5)):
        centre = values[columns]
        highs.set_row_bounds(rows, centre, centre)
        highs.set_bounds(chords, zeros, zeros + spacing)
        highs.set_costs(chords, signs * (centre.repeat(CHORDS) + middles * spacing) / largest)
        values = _run_feasible(highs)
    return values


def _add_chords(highs: Highs, columns: Indices, signs: Array) -> tuple[Indices, Indices]:
    """Add the rows column - (its moves up) + (its moves down) = centre. Returns them, and the moves' columns."""
    api = highs.api
    size = len(columns)
    count = len(signs)
    places, moves = np.arange(size, dtype=np.int32), np.arange(count, dtype=np.int32)
    rows, chords = api.getNumRow() + places, api.getNumCol() + moves
    check(api.addRows(size, np.zeros(size), np.zeros(size), size, places, columns, np.ones(size)), "add rows")
    zeros = np.zeros(count)
    check(api.addCols(count, zeros, zeros, zeros, count, moves, rows.repeat(CHORDS), -signs), "add columns")
    return rows, chords


def _run_feasible(highs: Highs) -> Array:
    if not highs.run_lp():
        raise SolverError("HiGHS lost an optimum that it had found.")
    return highs.values
