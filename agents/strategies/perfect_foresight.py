"""The least cost that any strategy could reach."""

from typing import Literal

from agents.devices.plant import Plan
from agents.outlook import Horizon
from agents.problems.owning import OwningProblem
from agents.problems.planner import Planner
from agents.strategies.base import WholeRun


class PerfectForesight(WholeRun):
    """The operation LP of Sedano Ruiz et al. over the whole run, with a free final level."""

    name: Literal["perfect_foresight"] = "perfect_foresight"

    def plan_run(self, planner: Planner, horizon: Horizon) -> Plan:
        assert planner.battery
        problem = OwningProblem(horizon, planner.grid, (), planner.solver, planner.battery, planner.inverter)
        return problem.owned_plan(problem.closely())
