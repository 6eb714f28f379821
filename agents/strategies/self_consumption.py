"""The rules that most home batteries follow."""

from dataclasses import replace
from typing import Literal

from agents.devices.plant import Plan
from agents.planning.planner import Planner
from agents.strategies.base import BatteryStrategy


class SelfConsumption(BatteryStrategy):
    """Stores surplus PV and serves the load from the battery (Kirchsteiger et al., 3.1; Sedano Ruiz et al., II-C).

    The four rules amount to asking for no flow at the meter, which the plant grants as far as the battery allows.
    """

    name: Literal["self_consumption"] = "self_consumption"

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        return replace(self.placed(planner), grid_kw=0.0)
