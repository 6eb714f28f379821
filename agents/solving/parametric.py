"""The simplex method on a dense tableau, for an LP of a few hundred rows in which one column is a parameter.

One pass gives the optimum at every price of that column, where HiGHS needs two solves for each. The last row of these
tableaus is the objective. Whatever goes wrong here gives None, and HiGHS then decides.
"""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import NDArray

from agents.core.jit import jit
from agents.core.params import Array
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.least_squares import least_squares_in_turn, zero_dual
from agents.solving.tableau import LEAST_SLOPE, Tableau, first_to_stop, pivot, put_on_bound, room, shift

MOST_ENTRIES_FOR_ONE, MOST_ENTRIES_FOR_ALL = 300_000, 2_500_000
"""On a larger tableau HiGHS is faster: for one optimum, and for all corners. A day of quarter hours has 220,000."""
PIVOTS_PER_ROW = 10
"""The limit, which ends a walk in circles. An optimum takes one or two."""
SAME_COST = 1e-6
"""Savings that differ by less make no corner."""
FEASIBLE = 1e-9
"""By how much a bound may be passed."""


def applies(model: CompiledModel, most_entries: int) -> bool:
    """Whether the model is a small LP. Without the compiler, HiGHS is faster at any size."""
    entries = len(model.integer) * len(model.row_starts)
    return entries <= most_entries and not model.integer.any() and not numba.config.DISABLE_JIT


@dataclass(frozen=True, eq=False)
class Corner:
    """An optimum of a model with these numbers. `values` are those of its columns."""

    model: CompiledModel
    numbers: Numbers
    tableau: Tableau
    values: Array

    @property
    def objective(self) -> float:
        return float((self.numbers.costs * self.values).sum())

    def flattest(self, goals: NDArray[np.bool_]) -> Array | None:
        """Of the optima that are as good, the one that `least_squares_in_turn` picks."""
        tableau = self.tableau
        is_tied = abs(tableau.slopes[-1]) <= zero_dual(self.numbers.costs)
        is_tied &= tableau.lower[tableau.nonbasic] < tableau.upper[tableau.nonbasic]
        optima = tableau._replace(slopes=tableau.slopes[:, is_tied], nonbasic=tableau.nonbasic[is_tied])
        values = least_squares_in_turn(optima, goals)
        return None if values is None else checked(self.model, self.numbers, values)


def optimum(model: CompiledModel, numbers: Numbers) -> Corner | None:
    tableau = _optimal_tableau(model, numbers)
    if tableau is None:
        return None
    values = checked(model, numbers, tableau.values)
    return None if values is None else Corner(model, numbers, tableau, values)


def corners(model: CompiledModel, numbers: Numbers, column: int) -> tuple[Array, Array] | None:
    """The corners of the least cost as a function of one column, from its lower bound to where that cost is least.

    Returns what each unit of the column saves on the way to each corner, and a row with the values of each.
    """
    tableau = _optimal_tableau(model, numbers, held=column)
    if tableau is None or column not in tableau.nonbasic:
        return None
    most = 2 * len(tableau.basic)
    savings = np.empty(most)
    values = np.empty((most, len(numbers.lower)))
    count = _grow(tableau, int(np.argmax(tableau.nonbasic == column)), savings, values)
    if count == 0 or checked(model, numbers, tableau.values) is None:
        return None
    return savings[:count], values[:count]


def _optimal_tableau(model: CompiledModel, numbers: Numbers, held: int = -1) -> Tableau | None:
    """The column `held`, if any, is kept at its lower bound."""
    tableau = slack_tableau(model, numbers, np.flatnonzero(numbers.lower < numbers.upper))
    if not np.isfinite(tableau.values).all():
        return None
    return tableau if make_feasible(tableau, held, False) else None


def slack_tableau(model: CompiledModel, numbers: Numbers, movable: NDArray[np.int64]) -> Tableau:
    """The corner at which all rows are basic, and each column is on its cheaper bound."""
    start = np.where(numbers.costs < 0, numbers.upper, numbers.lower)
    rows = len(model.row_starts)
    tableau = Tableau(
        slopes=np.zeros((rows, len(movable))),
        basic=len(start) + np.arange(rows),
        nonbasic=movable,
        values=np.append(start, np.zeros(rows)),
        lower=np.concatenate([numbers.lower, numbers.row_lower, [-np.inf]]),
        upper=np.concatenate([numbers.upper, numbers.row_upper, [np.inf]]),
    )
    _fill(tableau, model.row_starts, model.indices, numbers.coefficients, numbers.costs)
    return tableau


def checked(model: CompiledModel, numbers: Numbers, values: Array) -> Array | None:
    """The values of the model's columns, if they satisfy the model itself despite all rounding in the tableau."""
    values = values[: len(numbers.lower)]
    cleaned = np.where(abs(values) < FEASIBLE, 0.0, values).clip(numbers.lower, numbers.upper)
    miss = _largest_miss(
        cleaned, model.row_starts, model.indices, numbers.coefficients, numbers.row_lower, numbers.row_upper
    )
    return cleaned if miss < 100 * FEASIBLE else None


@jit
def _fill(
    tableau: Tableau, row_starts: NDArray[np.int32], indices: NDArray[np.int32], coefficients: Array, costs: Array
) -> None:
    """Write the model's rows and costs into an empty tableau, and work out the rows' values."""
    places = np.full(len(costs), -1)
    for place, variable in enumerate(tableau.nonbasic):
        places[variable] = place
        tableau.slopes[-1, place] = costs[variable]
    for row in range(len(row_starts) - 1):
        for entry in range(row_starts[row], row_starts[row + 1]):
            variable = indices[entry]
            tableau.values[tableau.basic[row]] += coefficients[entry] * tableau.values[variable]
            if places[variable] >= 0:
                tableau.slopes[row, places[variable]] = coefficients[entry]


@jit
def _largest_miss(
    values: Array,
    row_starts: NDArray[np.int32],
    indices: NDArray[np.int32],
    coefficients: Array,
    lower: Array,
    upper: Array,
) -> float:
    largest = 0.0
    for row in range(len(lower)):
        total = 0.0
        for entry in range(row_starts[row], row_starts[row + 1]):
            total += coefficients[entry] * values[indices[entry]]
        if not np.isfinite(total):
            return np.inf
        largest = max(largest, lower[row] - total, total - upper[row])
    return largest


@jit
def make_feasible(tableau: Tableau, held: int, bounds_change: bool) -> bool:
    """The dual simplex method: bring the variable that is furthest out of bounds back, at the least cost."""
    for _ in range(PIVOTS_PER_ROW * len(tableau.basic)):
        row, shortfall = _furthest_out(tableau)
        if row < 0:
            return True
        column = _cheapest_remedy(tableau, row, shortfall, held)
        if column < 0:
            return False
        leaving = tableau.basic[row]
        pivot(tableau, row, column, shortfall / tableau.slopes[row, column], bounds_change)
        put_on_bound(tableau, leaving, -shortfall)
    return False


@jit
def _furthest_out(tableau: Tableau) -> tuple[int, float]:
    """Its row, or -1, and by how much it must rise."""
    furthest = -1
    distance = FEASIBLE
    shortfall = 0.0
    for row in range(len(tableau.basic)):
        variable = np.uint64(tableau.basic[row])  # unsigned, so that no look-up tests for an index from the end
        too_low = tableau.lower[variable] - tableau.values[variable]
        too_high = tableau.values[variable] - tableau.upper[variable]
        if too_low > distance:
            furthest = row
            distance = too_low
            shortfall = too_low
        elif too_high > distance:
            furthest = row
            distance = too_high
            shortfall = -too_high
    return furthest, shortfall


@jit
def _cheapest_remedy(tableau: Tableau, row: int, shortfall: float, held: int) -> int:
    """The column that moves the row's variable the right way at the least cost, and of several the fastest."""
    best = -1
    least_cost = np.inf
    fastest = 0.0
    for column in range(len(tableau.nonbasic)):
        slope = tableau.slopes[row, column]
        if abs(slope) > LEAST_SLOPE:
            variable = tableau.nonbasic[column]
            if variable != held and room(tableau, variable, slope * shortfall) > 0:
                cost = abs(tableau.slopes[-1, column] / slope)
                if cost < least_cost - FEASIBLE or (cost <= least_cost + FEASIBLE and abs(slope) > fastest):
                    best = column
                    least_cost = cost
                    fastest = abs(slope)
    return best


@jit
def _grow(tableau: Tableau, column: int, savings: Array, values: Array) -> int:
    """Raise a nonbasic variable for as long as that saves anything, and keep the rest optimal by dual simplex steps.

    Fills in what `corners` returns, and returns their number, or 0 at a limit.
    """
    grown = tableau.nonbasic[column]
    count = 0
    saving = np.inf
    for _ in range(PIVOTS_PER_ROW * len(tableau.basic)):
        if count == 0 or tableau.values[grown] > values[count - 1, grown] + FEASIBLE:
            if count == 0 or saving < savings[count - 1] - SAME_COST:  # or else the last row was no corner
                count += 1
            if count > len(savings):
                return 0
            savings[count - 1] = saving
            for variable in range(values.shape[1]):
                values[count - 1, variable] = tableau.values[variable]
        rates = tableau.slopes[:, column].copy()
        most = room(tableau, grown, 1.0)
        saving = -rates[-1]
        if saving <= SAME_COST or most <= FEASIBLE:
            return count
        row, step = first_to_stop(tableau, tableau.basic, rates, most)
        tableau.values[grown] += step
        shift(tableau, tableau.basic, rates, step)
        if row >= 0:
            entering = _cheapest_remedy(tableau, row, -rates[row], grown)
            if entering < 0:
                return 0
            put_on_bound(tableau, tableau.basic[row], rates[row])
            pivot(tableau, row, entering, 0.0, False)
    return 0
