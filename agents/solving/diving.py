"""A good plan without a search: round the integers of an LP one by one."""

from math import ceil, floor, inf

import numpy as np

from agents.core.params import Array
from agents.solving.highs import Attempt, Highs, Indices
from agents.solving.starts import Starts

WHOLE = 1e-9


def dive(highs: Highs, integers: Indices, starts: Starts | None) -> Attempt:
    """Its bound is the LP's objective. It leaves the LP as it was.

    Each appliance takes the start of which it has most. Each other integer then goes, in turn, to the cheaper side.
    """
    if not highs.run_lp():
        return Attempt(bound=inf)
    bound = highs.objective
    values = highs.values
    objective = highs.objective
    in_order = np.sort(integers)
    lower, upper = highs.api.getCols(len(in_order), in_order)[3:5]

    def fixed(column: int, value: float) -> tuple[float, float, Array]:
        highs.api.changeColBounds(column, value, value)
        return (highs.objective, value, highs.values) if highs.run_lp() else (inf, value, values)

    for columns in [starts.columns[group] for group in starts.groups] if starts else []:
        for column in columns[np.argsort(-values[columns], kind="stable")].tolist():
            objective, _, values = fixed(column, 1.0)
            if objective < inf:
                break
            highs.api.changeColBounds(column, 0.0, 0.0)
    for column in integers.tolist():
        if objective == inf:
            break
        value = round(values[column])
        if abs(values[column] - value) > WHOLE:
            sides = [fixed(column, side(values[column])) for side in (floor, ceil)]
            objective, value, values = min(sides, key=lambda side: side[:2])
        highs.api.changeColBounds(column, value, value)
    highs.set_bounds(in_order, lower, upper)
    return Attempt(values if objective < inf else None, objective, bound)
