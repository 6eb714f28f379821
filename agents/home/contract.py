"""What one home has agreed with the aggregator. The kinds of contract are in `agents/contracts/`."""

from dataclasses import dataclass
from typing import NamedTuple

from agents.devices.battery import Battery
from agents.devices.storage import RentalTerms
from agents.strategies.base import Strategy
from agents.utility import Utility


class DayOffer(NamedTuple):
    """Capacity that a home may rent for the day, in the amount that it plans. Both are None if there is none."""

    price_per_kwh_day: float | None = None
    terms: RentalTerms | None = None


class LeaseStart(NamedTuple):
    """The days for which a battery is lent, and its level and those of the home's devices as they began."""

    days: range
    stored_kwh: float
    device_levels: tuple[float, ...]


@dataclass(frozen=True)
class Contract:
    """The interface between a home and its contract. This base class is no contract: nothing is held or owed."""

    @property
    def day_offer(self) -> DayOffer:
        """What the home may rent today."""
        return DayOffer()

    @property
    def held_kwh(self) -> float:
        """The capacity that the home holds whatever it plans."""
        return 0.0

    @property
    def is_member(self) -> bool:
        """Whether the home has joined the aggregator's service for the period."""
        return False

    @property
    def lease(self) -> LeaseStart | None:
        """Where a plan for all the contract's days starts from. None if the contract lends no battery."""
        return None

    def battery(self, utility: Utility, tariff: str, step_hours: float) -> Battery | None:
        """The battery that a home on this tariff runs as if it were its own, if the contract lends one."""
        return None

    def membership_due(self, rented_kwh: float) -> float:
        """The part of the day's `bill` that is a membership fee."""
        return 0.0

    def bill(self, rented_kwh: float, discharged_kwh: float) -> float:
        """What the home owes for a day on which it had this capacity, and this energy reached it from the store."""
        return 0.0

    def allows(self, strategy: Strategy, number: int) -> bool:
        """Whether the home is free to take up this strategy on day `number`."""
        return True


NO_CONTRACT = Contract()
