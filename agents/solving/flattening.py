"""Of equally cheap plans, the flattest.

The simplex method ends on a corner, which puts a flow that could go anywhere into a few steps, and into the same steps
for every home.
"""

import highspy
import numpy as np
from numpy.typing import NDArray

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.solving.highs import Highs, Indices, array, check, indices

_ZERO_DUAL = 1e-6  # ten times the tolerance of HiGHS


def flatten(highs: Highs, values: Array, integers: Indices, span: slice) -> Array:
    """Of the optima with the integers of `values`, the one with the least sum of squares of the columns in `span`.

    The squares are approximated by chords, on a grid that narrows around the best point so far until its spacing is
    1/256 of the largest value.
    """
    api = highs.api
    highs.forget()
    values, is_free = _keep_to_optima(highs, values, integers)
    steps = span.start + indices(is_free[span])
    size, first_row, largest = len(steps), api.getNumRow(), float(values[span].max())
    if not size or largest <= 1e-3:
        return values
    rows = np.arange(first_row, first_row + size, dtype=np.int32)
    zeros, places = np.zeros(size), np.arange(size, dtype=np.int32)
    # variable[t] - (its moves up) + (its moves down) = centre[t], each move one chord long
    check(api.addRows(size, zeros, zeros, size, places, steps, zeros + 1), "add rows")
    middles = np.tile(np.arange(-3.5, 4), size)
    count, signs = len(middles), np.sign(middles)
    chords, idle = np.arange(count, dtype=np.int32), np.zeros(count)
    check(api.addCols(count, idle, idle, idle, count, chords, rows.repeat(count // size), -signs), "add columns")
    chords += len(values)
    for spacing in (largest / 4**power for power in range(1, 5)):
        centre = values[steps]
        highs.set_row_bounds(rows, centre, centre)
        highs.set_bounds(chords, idle, idle + spacing)
        highs.set_costs(chords, signs * (centre.repeat(count // size) + middles * spacing) / largest)
        values = _run_feasible(highs)
    return values


def _keep_to_optima(highs: Highs, values: Array, integers: Indices) -> tuple[Array, NDArray[np.bool_]]:
    """Fix the integers and all that has a non-zero dual value, which leaves just the optima. Drop the objective.

    Returns an optimum, and the columns that may differ in another.
    """
    if len(integers):
        whole = values[integers].round()
        highs.set_bounds(integers, whole, whole)
        values = _run_feasible(highs)
    best, numbers = highs.api.getSolution(), highs.numbers
    held, binding = (abs(array(duals)) > _ZERO_DUAL for duals in (best.col_dual, best.row_dual))
    is_free, is_loose = ~held, ~binding
    is_free[: len(numbers.lower)] &= numbers.lower < numbers.upper
    is_free[integers] = False
    is_loose[: len(numbers.row_lower)] &= numbers.row_lower < numbers.row_upper
    status, basic = highs.api.getBasicVariables()  # row r is -1 - r
    movable = np.concatenate([is_free, is_loose[::-1]])
    if status == highspy.HighsStatus.kOk and movable.sum() == movable[basic].sum():
        return values, np.zeros_like(is_free)  # no edge leads away from this corner at no cost
    levels = array(best.row_value)[binding]
    highs.set_bounds(indices(held), values[held], values[held])
    highs.set_row_bounds(indices(binding), levels, levels)
    highs.set_costs(np.arange(len(values), dtype=np.int32), np.zeros(len(values)))
    return values, is_free


def _run_feasible(highs: Highs) -> Array:
    if not highs.run_lp():
        raise SolverError("HiGHS lost an optimum that it had found.")
    return highs.values
