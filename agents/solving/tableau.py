"""A small LP at one of its corners, and the compiled moves from there.

The variables are the LP's columns and then the values of its rows. The basic ones follow from the others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.core.jit import jit
from agents.core.params import Array

LEAST_SLOPE = 1e-9
"""Nothing is divided by a smaller slope."""
ROUNDING = 1e-11
"""Smaller slopes count as 0, which keeps the tableau sparse. Steps that differ by less count as equal."""


class Tableau(NamedTuple):
    """`slopes[row, column]` is how much the variable `basic[row]` rises with the variable `nonbasic[column]`.

    `values`, `lower` and `upper` have an entry for each variable.
    """

    slopes: Array
    basic: NDArray[np.int64]
    nonbasic: NDArray[np.int64]
    values: Array
    lower: Array
    upper: Array


@jit
def room(tableau: Tableau, variable: int, direction: float) -> float:
    """How far a variable can rise, or fall if the direction is below 0."""
    if direction > 0:
        return float(max(tableau.upper[variable] - tableau.values[variable], 0.0))
    return float(max(tableau.values[variable] - tableau.lower[variable], 0.0))


@jit
def first_to_stop(tableau: Tableau, variables: NDArray[np.int64], rates: Array, longest: float) -> tuple[int, float]:
    """The place of the first of these variables to reach a bound as they move at these rates, and the step to there.

    Of several it is the fastest, which is the safest to divide by. It is -1 if none stops before the `longest` step.
    """
    first = -1
    step = longest
    fastest = np.inf
    for place in range(len(variables)):
        speed = abs(rates[place])
        if speed > LEAST_SLOPE:
            own_step = room(tableau, variables[place], rates[place]) / speed
            if own_step < step - ROUNDING or (own_step <= step + ROUNDING and speed > fastest):
                first = place
                step = own_step
                fastest = speed
    return first, step


@jit
def shift(tableau: Tableau, variables: NDArray[np.int64], rates: Array, step: float) -> None:
    for place in range(len(variables)):
        tableau.values[variables[place]] += step * rates[place]


@jit
def put_on_bound(tableau: Tableau, variable: int, direction: float) -> None:
    """Remove the rounding error of a variable that has just reached a bound."""
    tableau.values[variable] = tableau.upper[variable] if direction > 0 else tableau.lower[variable]


@jit
def pivot(tableau: Tableau, row: int, column: int, step: float, bounds_change: bool) -> None:
    """Move the column's variable by `step`, and make it basic in place of the row's.

    Unless `bounds_change` later, a fixed variable will never move again, so its column is left empty.
    """
    slopes = tableau.slopes
    basic = tableau.basic
    values = tableau.values
    entering = tableau.nonbasic[column]
    leaving = basic[row]
    slope = slopes[row, column]
    values[entering] += step
    values[leaving] += step * slope
    is_fixed = tableau.lower[leaving] == tableau.upper[leaving] and not bounds_change
    slopes[row, column] = 0.0 if is_fixed else -1.0
    solved = slopes[row] * (-1 / slope)
    for changed in range(slopes.shape[0]):
        factor = slopes[changed, column]
        if factor != 0 and changed != row:
            values[basic[changed]] += step * factor
            slopes[changed, column] = 0.0
            for other in range(len(solved)):
                new = slopes[changed, other] + factor * solved[other]
                slopes[changed, other] = new if abs(new) > ROUNDING else 0.0
    for other in range(len(solved)):
        slopes[row, other] = solved[other]
    basic[row] = entering
    tableau.nonbasic[column] = leaving
