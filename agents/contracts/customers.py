"""What the aggregator asks of a kind of contract."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from agents.demand.offer import Offer
from agents.demand.period import Demand
from agents.household import Household
from agents.shared_battery.physical import BatteryUse
from agents.shared_battery.serving import BatteryState, Bookings, SharedBattery
from agents.street import Street


class Shortfall(NamedTuple):
    """What did not fit as a period began: capacity that stays `unsold_kwh`, or so much that the offer is `withheld`."""

    unsold_kwh: float = 0.0
    withheld: bool = False


class Customers(ABC):
    """The homes of a street that take one kind of contract.

    As a period begins, the aggregator asks for their `demand`, sets its price and calls `begin_period`. Each morning it
    calls `begin_day`, and once the homes have planned, it serves their `bookings`.
    """

    chooses_daily: ClassVar[bool]
    """Whether the homes choose anew each day, so that it makes sense to ask for the best price of one day."""

    def __init__(self, street: Street, shared: SharedBattery) -> None:
        self.street = street
        self.shared = shared

    @property
    @abstractmethod
    def homes(self) -> list[Household]:
        """Those whose strategy and equipment suit the contract today."""

    @property
    @abstractmethod
    def act_as_expected(self) -> bool:
        """Whether all homes' real flows are those that their `demand` predicts."""

    @property
    def rent_as_expected(self) -> bool:
        """Whether that holds at least for the capacity that they take."""
        return True

    @abstractmethod
    def demand(self, period: range, before: BatteryState) -> Demand:
        """What they would ask on these days, from the state that they and the battery are in now."""

    def begin_period(self, period: range, offer: Offer | None) -> Shortfall:
        """Sell what is sold for the whole period, whose `demand` was the last to be asked for."""
        return Shortfall()

    @abstractmethod
    def begin_day(self, days_left: range, offer: Offer | None) -> None:
        """See that each home has its contract under the standing offer, for the first of the period's `days_left`."""

    @abstractmethod
    def bookings(self, number: int) -> Bookings:
        """What the homes have planned and done on day `number`."""

    @abstractmethod
    def foreseen_uses(self, period: range) -> Iterator[BatteryUse]:
        """Their flows on each day of the period that has just begun, if no day depends on those before."""

    def as_plain(self) -> dict[str, Any]:
        """Its entries in a checkpoint."""
        return {}

    def recall(self, checkpoint: Mapping[str, Any]) -> None:  # noqa: B027
        """Take up those entries."""

    def use_of(self, home: Household, number: int) -> BatteryUse:
        """What a home has done with the shared battery on day `number`."""
        day = self.shared.days[number]
        flows = home.conduct.flows
        store = home.conduct.store
        if store is None:
            return BatteryUse.idle(day)
        battery_kw = flows.charge_kw - flows.discharge_kw
        return BatteryUse.of(self.shared.terms.storage, day, battery_kw, store.stored_kwh, lasts=store.owned)
