"""No planning and no storage."""

from typing import Literal

import numpy as np

from agents.devices.plant import Plan
from agents.problems.planner import Planner
from agents.strategies.base import Strategy


class Passive(Strategy):
    """Runs each appliance at its usual time."""

    name: Literal["passive"] = "passive"

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        idle = np.zeros(planner.home.day.steps)
        usual = tuple(task.usual_kw for task in planner.home.tasks)
        return Plan(appliance_kw=usual, charge_kw=idle, discharge_kw=idle, curtail_kw=idle)
