"""The record of one home's day, once it is billed."""

from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.devices.device import InstalledDevice
from agents.devices.grid import GridLimits
from agents.home.params import HouseholdParams
from agents.questions.situation import DayResult
from agents.tariffs.tariff import Prices
from agents.utility import Reading


class Share(NamedTuple):
    """A member's part in a day's sharing. `alone` is its meter as billed without it, and `paid` is net of sales.

    `spared_cost` and `lost_credit` are the shared energy at the member's own prices.
    """

    alone: Reading
    in_kw: Array
    out_kw: Array
    in_kwh: float
    out_kwh: float
    paid: float
    spared_cost: float
    lost_credit: float
    fee: float

    @property
    def bill(self) -> float:
        return self.paid + self.fee


@dataclass(frozen=True, eq=False)
class HouseholdOutcome:
    """`load_kw` leaves out the appliances. There is no `no_storage_reading` if it could not have managed without.

    That of a cohort is stacked. There, a home that could not have managed has NaN in that reading.
    """

    params: HouseholdParams
    prices: Prices
    load_kw: Array
    expected_load_kw: Array
    expected_pv_kw: Array
    conduct: DayResult
    reading: Reading
    no_storage_reading: Reading | None
    storage_bill: float
    capital_cost: float
    switching_cost: float
    share: Share | None = None
    no_storage_share: Share | None = None
    sharing_gain: float = 0.0
    devices: tuple[InstalledDevice, ...] = ()
    subscribed_kwh: float = 0.0
    membership_fee: float = 0.0
    """The part of `storage_bill` that pays for membership."""
    connection: GridLimits = GridLimits()  # noqa: RUF009
    """The day's limits under the home's own `grid` section."""
    posted_limit_kw: Array | None = None
    """The utility's limit on `feed_in_kw`, under flexible exports."""

    @property
    def feed_in_kw(self) -> Array:
        """What physically leaves the home. Flows to and from the shared battery do, although the meter hides them."""
        flows = self.conduct.flows
        remote_kw = flows.charge_kw - flows.discharge_kw if self.rented_kwh else 0.0
        return flows.export_kw - flows.import_kw + remote_kw

    @property
    def held_back_kw(self) -> Array:
        """The curtailed PV that would have left the home but for the posted limit.

        It leaves out what the inverter, the home's own export limit or a price below 0 would have stopped anyway.
        """
        flows = self.conduct.flows
        if self.posted_limit_kw is None:
            return np.zeros_like(flows.curtailed_kw)
        export_price = self.params.price_at_inverter(self.prices.export_price[: len(flows.export_kw)])
        room_kw = np.where(export_price >= 0, self.connection.max_export_kw - flows.export_kw, 0.0)
        if self.rented_kwh:  # further PV could have gone to the storage, or have spared it
            room_kw = np.where(flows.charge_kw + flows.discharge_kw > 0, inf, room_kw)
        if self.params.inverter:
            room_kw = np.minimum(room_kw, self.params.inverter.rated_kw - flows.load_kw - flows.export_kw)
        is_at_limit = self.feed_in_kw >= self.posted_limit_kw - 1e-6
        return np.where(is_at_limit, np.clip(room_kw, 0, flows.curtailed_kw), 0.0)

    pool_bill: float = 0.0
    pool_capital_cost: float = 0.0
    outside: "HouseholdOutcome | None" = None
    """Under a joint plan, the day that it would have had by itself."""

    @property
    def is_stacked(self) -> bool:
        return self.load_kw.ndim > 1

    @property
    def names(self) -> list[str]:
        """Those of its homes."""
        return list(np.atleast_1d(self.params.name).tolist())

    @property
    def rented_kwh(self) -> float:
        return self.conduct.plan.rented_kwh + self.subscribed_kwh

    @property
    def total_cost(self) -> float:
        sharing_bill = self.share.bill if self.share else 0.0
        return self.reading.bill.total + self._own_costs + sharing_bill + self.pool_bill

    @property
    def outside_cost(self) -> float:
        """What the home would have paid by itself, with its own storage."""
        if self.outside:
            return self.outside.total_cost
        reading = self.share.alone if self.share else self.reading
        return reading.bill.total + self._own_costs

    @property
    def _own_costs(self) -> float:
        return self.storage_bill + self.conduct.wear_cost + self.capital_cost + self.switching_cost

    @property
    def no_storage_cost(self) -> float:
        if self.no_storage_reading is None:
            return nan
        shared = self.no_storage_share.bill if self.no_storage_share else 0.0
        return self.no_storage_reading.bill.total + self.switching_cost + shared
