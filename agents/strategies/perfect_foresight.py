"""The least cost that any strategy could reach."""

from typing import Literal

from agents.devices.plant import Plan
from agents.outlook import Horizon
from agents.problems.owning import OwningProblem
from agents.problems.paths import Paths
from agents.problems.planner import Planner
from agents.problems.problem import NOTHING
from agents.strategies.base import WholeRun


class PerfectForesight(WholeRun):
    """The operation LP of Sedano Ruiz et al. over the whole run, with a free final level."""

    name: Literal["perfect_foresight"] = "perfect_foresight"

    def plan_run(self, planner: Planner, horizon: Horizon) -> Plan:
        assert planner.battery
        problem = OwningProblem(horizon, planner.grid, (), planner.solver, planner.battery, planner.inverter)
        solution = problem.closely()
        if problem.leaks_below_floor:  # a local search, so it gets a second start from the dynamic programme's path
            paths = Paths(horizon.step_hours, planner.grid, planner.inverter, planner.battery, 0.002, True)
            battery_kw = paths.cheapest(horizon, planner.battery.stored_kwh, horizon.steps)[0]
            solution = min(solution, problem.closely(battery_kw < -NOTHING), key=lambda found: found.objective)
        return problem.owned_plan(solution)
