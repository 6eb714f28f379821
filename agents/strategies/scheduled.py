"""The day-ahead MILP with nothing rented."""

from typing import ClassVar, Literal

from agents.devices.plant import Plan
from agents.problems.planner import Planner
from agents.strategies.base import Strategy


class Scheduled(Strategy):
    """Places the appliances and runs the home's own battery, if any. Without one it is Kim and Kim's "w/o ESS"."""

    name: Literal["scheduled"] = "scheduled"
    optimises: ClassVar[bool] = True

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        return planner.with_battery()
