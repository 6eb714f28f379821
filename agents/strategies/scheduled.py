"""The day-ahead MILP with nothing rented."""

from typing import Annotated, Literal

from pydantic import Field

from agents.core.params import Number
from agents.devices.plant import Plan
from agents.planning.planner import Planner
from agents.strategies.base import Planning


class Scheduled(Planning):
    """Places the appliances and runs the home's own battery, if any. Without one it is Kim and Kim's "w/o ESS".

    With a battery, a car or heating it plans `horizon_hours` and carries out the first day. A car or heating is planned
    again when tomorrow's prices are published. `follow` is `meter` or `plan`.
    """

    name: Literal["scheduled"] = "scheduled"
    horizon_hours: Annotated[Number, Field(ge=24, le=168)] = 48.0

    @property
    def lookahead_hours(self) -> float:
        return self.horizon_hours - 24

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        return planner.with_battery(self.horizon_hours)
