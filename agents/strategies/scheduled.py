"""The day-ahead MILP with nothing rented."""

from typing import Literal

from agents.devices.plant import Plan
from agents.problems.planner import Planner
from agents.strategies.base import Strategy


class Scheduled(Strategy):
    """Places the appliances at least cost: the "w/o ESS" case of Kim and Kim."""

    name: Literal["scheduled"] = "scheduled"

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        return planner.without_storage()
