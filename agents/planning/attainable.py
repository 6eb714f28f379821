"""Loosen a car's, room's or tank's bounds to what can be reached, so that comfort is never traded for money."""

from dataclasses import replace

import numpy as np

from agents.core.errors import SolverError
from agents.devices.device import Task
from agents.devices.grid import GridLimits
from agents.devices.level_range import LevelRange
from agents.planning.outlook import Horizon
from agents.planning.problem import Problem
from agents.solving.solver import Solver


def attainable(horizon: Horizon, grid: GridLimits, tasks: tuple[Task, ...], solver: Solver) -> tuple[Task, ...]:
    """Mostly the usual schedules show that the bounds can be kept. Else a plan with no prices finds how nearly.

    That plan has no storage, so every plan of the day keeps the same bounds, and renting buys no comfort.
    """
    level_ranges = [task for task in tasks if isinstance(task, LevelRange)]
    if not level_ranges:
        return tasks
    grid = grid.part(horizon.span)
    load_kw = np.minimum(horizon.load_kw, grid.max_import_kw + horizon.pv_kw)
    none = np.zeros(horizon.steps)
    is_carried = (sum((task.usual_kw for task in tasks), load_kw) - horizon.pv_kw <= grid.max_import_kw + 1e-9).all()
    if is_carried and all(level_range.usual_fits for level_range in level_ranges):
        return tasks
    unpriced = Horizon(horizon.step_hours, load_kw, horizon.pv_kw, none, none)
    # With no price, only the import limit ties the devices together. If the appliances alone pass it, it is left out.
    for limit, others in ((grid, grid.import_limit_kw is not None), (GridLimits(), False)):
        taking_part = [task for task in tasks if others or isinstance(task, LevelRange)]
        elastic = tuple(
            replace(task, is_elastic=True) if isinstance(task, LevelRange) else task for task in taking_part
        )
        if solution := Problem(unpriced, limit, elastic, solver).solve():
            break
    else:
        raise SolverError("HiGHS called a problem infeasible in which every device may stay off.")
    loosened = {}
    for number, task in enumerate(taking_part):
        if isinstance(task, LevelRange):
            level, spared = (solution[f"device[{number}].{name}"] for name in ("level", "spared"))
            dynamics = task.dynamics._replace(drift=task.dynamics.drift + spared)
            lower, upper = np.minimum(task.lower, level), np.maximum(task.upper, level)
            loosened[id(task)] = replace(task, dynamics=dynamics, lower=lower, upper=upper)
    return tuple(loosened.get(id(task), task) for task in tasks)
