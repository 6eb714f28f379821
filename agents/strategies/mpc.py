"""Model predictive control with a linear programme."""

from abc import abstractmethod
from math import isnan
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from agents.core.params import Number
from agents.devices.plant import SetPoint
from agents.devices.storage import Store
from agents.planning.following import follow_step
from agents.planning.outlook import Horizon
from agents.planning.owning import OwningProblem
from agents.planning.planner import Planner
from agents.strategies.base import Controller, Now, Planning

MOST_CHOICES = 8
"""Many equal steps that each need a binary take a MILP seconds, and all but the first are planned again anyway."""


class Receding(Planning, Controller):
    """Plans `horizon_hours` ahead in every step, and carries out the first step."""

    horizon_hours: Annotated[Number, Field(ge=1, le=168)] = 24.0

    @property
    def lookahead_hours(self) -> float:
        return self.horizon_hours

    def control(self, now: Now, planner: Planner) -> SetPoint:
        horizon = now.ahead(self.horizon_hours)
        point = self.first_step(horizon, now.battery, planner)
        if self.follow == "plan":
            return point
        return follow_step(planner, horizon, now.battery, point, now.error_kwh, (now.step + 1) * horizon.step_hours)

    @abstractmethod
    def first_step(self, horizon: Horizon, battery: Store, planner: Planner) -> SetPoint: ...


class Mpc(Receding):
    """The LP with constant efficiencies, which hands the inverter a grid set-point (Kirchsteiger et al., 3.3)."""

    name: Literal["mpc"] = "mpc"

    def first_step(self, horizon: Horizon, battery: Store, planner: Planner) -> SetPoint:
        problem = OwningProblem(horizon, planner.grid, (), planner.solver, battery, planner.inverter)
        problem.most_choices = MOST_CHOICES
        solution = problem.solve_as_next_window() or problem.roughly(warm=True)
        plan = problem.owned_plan(solution, on_grid=True)
        battery_kw, grid_kw, curtail_kw = (float(np.ravel(kw)[0]) for kw in plan.set_points)
        return SetPoint(battery_kw, None if isnan(grid_kw) else grid_kw, curtail_kw)
