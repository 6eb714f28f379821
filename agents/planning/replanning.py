"""A second plan for the day, once tomorrow's prices are published.

It is the problem of midnight again, with the new prices and with all that has happened held fixed. So peaks, blocks and
credit count the whole day, and its cost is that of the whole day too.
"""

import numpy as np

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.planning.outlook import Horizon
from agents.planning.owning import OwningProblem
from agents.planning.problem import NOTHING, Problem
from agents.planning.tasks import TASK_KINDS
from agents.solving.solver import Solution


def have_same_prices(one: Horizon, other: Horizon) -> bool:
    names = ("import_price", "export_price", "later_price", "later_export_price")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def replanned(problem: Problem, first: Solution, step: int, devices: int) -> Solution | None:
    """The cheapest solution that keeps to `first` before `step`. Today's tasks are the first `devices`.

    `first` keeps all rows of this problem, so None only means that it misses one by the solver's tolerance.
    """
    settled: dict[str, Array] = {}
    for number, task in enumerate(problem.shape.tasks[:devices]):
        block = f"device[{number}]"
        for name, values in TASK_KINDS[type(task)].settled(task, first.in_block(block), step).items():
            settled[f"{block}.{name}"] = values
    if problem.shape.storage:
        settled |= {name: first[name][:step] for name in ("charge_kw", "discharge_kw")}
    problem.fix(settled)
    if not isinstance(problem, OwningProblem):
        return problem.solve()
    try:
        return problem.closely(discharging=first["discharge_kw"] > NOTHING)
    except SolverError:
        return None
