"""No planning and no storage."""

from typing import ClassVar, Literal

from agents.core.forecast import Forecast
from agents.devices.plant import Plan
from agents.planning.planner import Planner
from agents.strategies.base import Strategy


class Passive(Strategy):
    """Runs each appliance at its usual time."""

    name: Literal["passive"] = "passive"
    uses_battery: ClassVar[bool] = False
    default_forecast: ClassVar[Forecast | None] = None

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        return planner.usual()
