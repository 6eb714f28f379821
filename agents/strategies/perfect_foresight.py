"""The least cost that any strategy could reach."""

from dataclasses import replace
from typing import Literal

from agents.devices.level_range import LevelRange
from agents.devices.plant import Plan
from agents.planning.owning import OwningProblem
from agents.planning.paths import Paths
from agents.planning.planner import Planner
from agents.planning.problem import NOTHING
from agents.solving.solver import Solution
from agents.strategies.base import WholeRun

LONG_RUN_STEPS = 1500
MOST_SEARCHED_STEPS = 400
"""A charger with a least power needs binaries in every step. Past so many they are rounded, and the gap is counted."""
SOC_STEP = 0.002


class PerfectForesight(WholeRun):
    """The operation LP of Sedano Ruiz et al. over the whole run, with a free final level.

    With `appliances: scheduled`, cars and heating are part of that plan.
    """

    name: Literal["perfect_foresight"] = "perfect_foresight"

    def plan_run(self, planner: Planner) -> Plan:
        planner = replace(planner, strict=False)  # load above the import limit is for its own day to report
        problem = planner.problem(24 * len(planner.outlook.days))
        tasks = problem.shape.tasks
        if sum(task.firm_steps for task in tasks if isinstance(task, LevelRange)) > MOST_SEARCHED_STEPS:
            problem.node_limit = 0
        if not isinstance(problem, OwningProblem):
            return planner.plan_of(problem, planner.cheapest(problem))
        solution = _with_leak(problem, planner) if problem.leaks_below_floor else problem.roughly()
        return problem.owned_plan(problem.flattest(solution) if tasks else solution)


def _with_leak(problem: OwningProblem, planner: Planner) -> Solution:
    """The search is local, so it starts from the dynamic programme's path, and in a short run also from the LP's."""
    assert planner.battery
    horizon = problem.horizon
    if horizon.steps > LONG_RUN_STEPS:
        problem.most_choices = 0
    if problem.shape.tasks:
        horizon = replace(horizon, load_kw=sum(problem.plan(problem.roughly()).appliance_kw, horizon.load_kw))
    paths = Paths(horizon.step_hours, planner.grid, planner.inverter, planner.battery, SOC_STEP, True)
    discharging = paths.cheapest(horizon, planner.battery.stored_kwh, horizon.steps)[0] < -NOTHING
    if horizon.steps > LONG_RUN_STEPS:
        return problem.closely(discharging, rounds=4)
    from_lp = problem.closely()
    from_path = problem.closely(discharging)
    if from_path.objective < from_lp.objective:
        return from_path
    return problem.closely() if problem.shape.tasks else from_lp  # only the last solve can be flattened
