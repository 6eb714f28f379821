"""The least cost that any strategy could reach."""

from typing import Literal

from agents.devices.plant import Plan
from agents.planning.outlook import Horizon
from agents.planning.owning import OwningProblem
from agents.planning.paths import Paths
from agents.planning.planner import Planner
from agents.planning.problem import NOTHING
from agents.strategies.base import WholeRun

LONG_RUN_STEPS = 1500


class PerfectForesight(WholeRun):
    """The operation LP of Sedano Ruiz et al. over the whole run, with a free final level."""

    name: Literal["perfect_foresight"] = "perfect_foresight"

    def plan_run(self, planner: Planner, horizon: Horizon) -> Plan:
        assert planner.battery
        problem = OwningProblem(horizon, planner.grid, (), planner.solver, planner.battery, planner.inverter)
        if not problem.leaks_below_floor:
            return problem.owned_plan(problem.roughly())
        # The search is local, so it starts from the dynamic programme's path, and in a short run also from the LP's.
        paths = Paths(horizon.step_hours, planner.grid, planner.inverter, planner.battery, 0.002, True)
        discharging = paths.cheapest(horizon, planner.battery.stored_kwh, horizon.steps)[0] < -NOTHING
        if horizon.steps > LONG_RUN_STEPS:
            problem.most_choices = 0
            return problem.owned_plan(problem.closely(discharging, rounds=4))
        found = (problem.closely(), problem.closely(discharging))
        return problem.owned_plan(min(found, key=lambda solution: solution.objective))
