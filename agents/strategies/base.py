"""What every household strategy provides."""

from abc import abstractmethod
from typing import ClassVar

from agents.devices.plant import Plan
from agents.params import Params
from agents.problems.planner import Planner


class Strategy(Params):
    rents: ClassVar[bool] = False
    """Whether the household answers the aggregator."""

    @abstractmethod
    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        """Set-points for `planner.home`. `storage_price` is None when no storage is on offer."""
