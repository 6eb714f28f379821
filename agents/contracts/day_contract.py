"""The contract of one day renter."""

from dataclasses import dataclass, replace

from agents.devices.storage import RentalTerms
from agents.home.contract import Contract, DayOffer
from agents.strategies.base import Strategy


@dataclass(frozen=True)
class DayRental(Contract):
    """The right to rent at this price today, as a member for the period's `days_left`.

    Once the day has been rationed, `asked_kwh` is what the home had asked for.
    """

    price_per_kwh_day: float
    terms: RentalTerms
    membership_per_day: float = 0.0
    days_left: range = range(0)
    asked_kwh: float | None = None

    @property
    def day_offer(self) -> DayOffer:
        if self.terms.max_kwh == 0:
            return DayOffer()
        return DayOffer(self.price_per_kwh_day, self.terms)

    @property
    def is_member(self) -> bool:
        return True

    def membership_due(self, rented_kwh: float) -> float:
        """The day's fee, scaled by the share of the home's request that was served."""
        if self.terms.max_kwh == 0:
            return 0.0
        if self.asked_kwh is None:
            return self.membership_per_day
        return self.membership_per_day * min(rented_kwh / self.asked_kwh, 1.0)

    def bill(self, rented_kwh: float, discharged_kwh: float) -> float:
        """Return the day's rent, plus the usage fee on the discharged energy, plus the membership fee."""
        rent = self.price_per_kwh_day * rented_kwh
        return rent + self.terms.usage_fee_per_kwh * discharged_kwh + self.membership_due(rented_kwh)

    def allows(self, strategy: Strategy, number: int) -> bool:
        """A paid membership binds the home to renting until its period ends."""
        return strategy.rents or not (self.membership_per_day and number in self.days_left)

    def rationed(self, asked_kwh: float, max_kwh: float, max_kw: float) -> "DayRental":
        return replace(self, terms=replace(self.terms, max_kwh=max_kwh, max_kw=max_kw), asked_kwh=asked_kwh)

    def withdrawn(self) -> "DayRental":
        return replace(self, terms=replace(self.terms, max_kwh=0.0))
