"""The record of one home's day, once it is billed."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

from agents.core.params import Array
from agents.devices.device import InstalledDevice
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

    def gain(self, reading: Reading) -> float:
        return self.alone.bill.total - reading.bill.total - self.bill


@dataclass(frozen=True, eq=False)
class HouseholdOutcome:
    """`load_kw` leaves out the appliances. There is no `no_storage_reading` if it could not have managed without."""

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
    pool_bill: float = 0.0
    pool_capital_cost: float = 0.0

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
