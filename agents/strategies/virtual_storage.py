"""The day-ahead MILP with storage rented from the aggregator."""

from typing import ClassVar, Literal

from agents.devices.plant import Plan
from agents.planning.planner import Planner
from agents.strategies.base import Planning


class VirtualStorage(Planning):
    """Chooses appliance times, the capacity to rent and its schedule together (Kim and Kim)."""

    name: Literal["virtual_storage"] = "virtual_storage"
    rents: ClassVar[bool] = True
    uses_battery: ClassVar[bool] = False

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        return planner.renting_at(storage_price)
