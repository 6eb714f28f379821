"""The point of a small LP at which some variables have the least sum of squares, by an active-set method.

Some nonbasic variables are `released`, and move together to the least squares that they can reach. One that meets a
bound is held again, and if a basic variable meets one, it changes places with a released one. Once the released ones
can gain no more, the variable that gains fastest joins them. Its effect on the squares is independent of theirs, or it
would gain nothing either. So each step solves a positive definite system.
"""

import numpy as np
from numpy.typing import NDArray

from agents.core.jit import jit
from agents.core.params import Array
from agents.solving.tableau import Tableau, first_to_stop, pivot, put_on_bound, room, shift

LEAST_GAIN = 1e-9
STEPS_PER_COLUMN = 20
"""The limit, which ends a walk in circles."""


def zero_dual(costs: Array) -> float:
    """A move that changes the objective by less leads to an equally good plan.

    It lies just above rounding, since a leak makes plans differ by a small part of what is itself only a tie-break.
    """
    return max(1e-8, 1e-13 * float(abs(costs).max()))


def least_squares_in_turn(corner: Tableau, goals: NDArray[np.bool_]) -> Array | None:
    """Each row of `goals` marks some of the first variables. Give each set its least squares, and hold it there.

    Returns the values of all variables, or None at a limit.
    """
    can_move = corner.slopes.any(axis=1)
    tableau = Tableau(
        slopes=np.ascontiguousarray(corner.slopes[can_move]),
        basic=corner.basic[can_move],
        nonbasic=corner.nonbasic.copy(),
        values=corner.values.copy(),
        lower=corner.lower.copy(),
        upper=corner.upper.copy(),
    )
    for goal in goals:
        is_squared = np.zeros(len(tableau.values), dtype=bool)
        is_squared[: len(goal)] = goal
        if not _minimise(tableau, is_squared):
            return None
        tableau.lower[is_squared] = tableau.upper[is_squared] = tableau.values[is_squared]
    return tableau.values


@jit
def _minimise(tableau: Tableau, is_squared: NDArray[np.bool_]) -> bool:
    released = np.empty(len(tableau.nonbasic), np.int64)
    count = 0
    is_settled = True
    for _ in range(STEPS_PER_COLUMN * (1 + len(tableau.nonbasic))):
        gradient = _gradient(tableau, is_squared)
        if is_settled:
            column = _steepest(tableau, gradient, released[:count])
            if column < 0:
                return True
            released[count] = column
            count += 1
        moves = _newton_step(tableau, is_squared, gradient, released[:count])
        if not np.isfinite(moves.sum()):
            return False
        held = _advance(tableau, released[:count], moves)
        if held >= 0:
            count -= 1
            released[held] = released[count]
        is_settled = held < 0 or count == 0
    return False


@jit
def _gradient(tableau: Tableau, is_squared: NDArray[np.bool_]) -> Array:
    """How fast half the sum of squares rises with each nonbasic variable."""
    gradient = np.zeros(len(tableau.nonbasic))
    for column, variable in enumerate(tableau.nonbasic):
        if is_squared[variable]:
            gradient[column] = tableau.values[variable]
    for row, variable in enumerate(tableau.basic):
        value = tableau.values[variable]
        if is_squared[variable] and value != 0:
            for column in range(len(gradient)):
                gradient[column] += value * tableau.slopes[row, column]
    return gradient


@jit
def _steepest(tableau: Tableau, gradient: Array, released: NDArray[np.int64]) -> int:
    """The held column that lowers the squares fastest, or -1."""
    is_held = np.ones(len(gradient), np.bool_)
    for column in released:
        is_held[column] = False
    best = -1
    most = LEAST_GAIN
    for column, variable in enumerate(tableau.nonbasic):
        if is_held[column] and abs(gradient[column]) > most and room(tableau, variable, -gradient[column]) > 0:
            best = column
            most = abs(gradient[column])
    return best


@jit
def _newton_step(
    tableau: Tableau, is_squared: NDArray[np.bool_], gradient: Array, released: NDArray[np.int64]
) -> Array:
    """The moves of the released variables to their least squares, if there were no bounds."""
    size = len(released)
    hessian = np.zeros((size, size))
    moves = np.empty(size)
    for place, column in enumerate(released):
        hessian[place, place] = is_squared[tableau.nonbasic[column]]
        moves[place] = -gradient[column]
    for row, variable in enumerate(tableau.basic):
        if is_squared[variable]:
            for place, column in enumerate(released):
                slope = tableau.slopes[row, column]
                if slope != 0:
                    for other in range(place, size):
                        hessian[place, other] += slope * tableau.slopes[row, released[other]]
    _solve_symmetric(hessian, moves)
    return moves


@jit
def _solve_symmetric(matrix: Array, vector: Array) -> None:
    """Gaussian elimination in place, on the upper triangle. LAPACK's last bits would depend on its threads."""
    size = len(vector)
    for first in range(size):
        for row in range(first + 1, size):
            factor = matrix[first, row] / matrix[first, first]
            if factor != 0:
                vector[row] -= factor * vector[first]
                for column in range(row, size):
                    matrix[row, column] -= factor * matrix[first, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]


@jit
def _advance(tableau: Tableau, released: NDArray[np.int64], moves: Array) -> int:
    """Make as much of the moves as the bounds allow. Returns the place of the column that is held again, or -1."""
    movers = np.empty(len(released), np.int64)
    rates = np.zeros(len(tableau.basic))
    for place, column in enumerate(released):
        movers[place] = tableau.nonbasic[column]
        for row in range(len(rates)):
            rates[row] += tableau.slopes[row, column] * moves[place]
    held, share = first_to_stop(tableau, movers, moves, 1.0)
    stopped_row, share = first_to_stop(tableau, tableau.basic, rates, share)
    shift(tableau, movers, moves, share)
    shift(tableau, tableau.basic, rates, share)
    if stopped_row >= 0:
        put_on_bound(tableau, tableau.basic[stopped_row], rates[stopped_row])
        held = 0
        for place, column in enumerate(released):
            if abs(tableau.slopes[stopped_row, column]) > abs(tableau.slopes[stopped_row, released[held]]):
                held = place
        pivot(tableau, stopped_row, released[held], 0.0, False)
    elif held >= 0:
        put_on_bound(tableau, movers[held], moves[held])
    return held
