"""The record of a community's day."""

from dataclasses import dataclass

from agents.core.params import Array
from agents.devices.plant import Flows
from agents.devices.storage import Store
from agents.home.outcome import Share
from agents.utility import Reading


@dataclass(frozen=True, eq=False)
class PoolDay:
    """The pooled battery's day. `store` is the battery as the day began, and `reading` its meter after sharing."""

    store: Store
    flows: Flows
    reading: Reading
    share: Share
    wear_cost: float
    capital_cost: float

    @property
    def power_kw(self) -> Array:
        """Charging is positive."""
        return self.flows.charge_kw - self.flows.discharge_kw

    @property
    def gain_kwh(self) -> float:
        return float(self.flows.stored_kwh[-1]) - self.store.stored_kwh

    @property
    def cost(self) -> float:
        """What its owners divide. Below 0 they earn."""
        return self.reading.bill.total + self.share.bill + self.wear_cost + self.capital_cost


@dataclass(frozen=True, eq=False)
class SharingDay:
    """`price` is what sellers got in each step, and NaN where the tariffs ruled sharing out.

    `net_kw` is what the members and their pooled battery drew together. `utility_gain` is the utility's margin with
    sharing less that without, both with no storage. `over_limit_kwh` is the net import above any
    `import_limit_kw`.
    """

    price: Array
    net_kw: Array
    utility_gain: float
    pool: PoolDay | None = None
    over_limit_kwh: float | None = None
