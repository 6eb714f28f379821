"""Day rental: each morning a home rents the capacity that suits its plan, and it returns it at the same level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from agents.contracts.customers import Customers
from agents.contracts.day_demand import DayDemand, RentalBookings
from agents.demand.offer import Offer
from agents.devices.storage import RentalTerms
from agents.home.contract import NO_CONTRACT, Contract, DayOffer
from agents.household import Household
from agents.shared_battery.physical import BatteryUse
from agents.shared_battery.rationing import Allowance
from agents.shared_battery.serving import BatteryState


@dataclass(frozen=True)
class DayRental(Contract):
    """The right to rent at this price today."""

    price_per_kwh_day: float
    terms: RentalTerms

    @property
    def day_offer(self) -> DayOffer:
        if self.terms.max_kwh == 0:
            return DayOffer()
        return DayOffer(self.price_per_kwh_day, self.terms)

    def bill(self, rented_kwh: float, discharged_kwh: float) -> float:
        return self.price_per_kwh_day * rented_kwh + self.terms.usage_fee_per_kwh * discharged_kwh

    def within(self, max_kwh: float, max_kw: float) -> "DayRental":
        """The same with what rationing leaves of it."""
        return replace(self, terms=replace(self.terms, max_kwh=max_kwh, max_kw=max_kw))


class DayRenters(Customers):
    """The homes whose strategy rents."""

    chooses_daily: ClassVar[bool] = True

    @property
    def homes(self) -> list[Household]:
        return [home for home in self.street if home.params.strategy.rents]

    def demand(self, period: range, before: BatteryState) -> DayDemand:
        return DayDemand(self.homes, period, self.shared, self.street.answerer)

    def begin_day(self, days_left: range, offer: Offer | None) -> None:
        for home in self.homes:
            price = offer.price_for(home.name) if offer else None
            home.sign(NO_CONTRACT if price is None else DayRental(price, self.shared.terms))

    def bookings(self, number: int) -> "RealRentals":
        rentals = [
            (home, home.contract) for home in self.homes if isinstance(home.contract, DayRental) and home.rented_kwh > 0
        ]
        return self.bookings_of(rentals, number)

    def bookings_of(self, rentals: Sequence[tuple[Household, DayRental]], number: int) -> "RealRentals":
        """What these homes have done on day `number`, each with the contract that it had in the morning."""
        kwh = np.array([home.rented_kwh for home, _ in rentals])
        return RealRentals(
            use=BatteryUse.total(self.shared.days[number], (self.use_of(home, number) for home, _ in rentals)),
            rented_kwh=float(kwh.sum()),
            rent=sum(contract.price_per_kwh_day * home.rented_kwh for home, contract in rentals),
            kwh=kwh,
            renters=self,
            rentals=rentals,
            number=number,
        )

    def foreseen_uses(self, period: range) -> Iterator[BatteryUse]:
        for number in period:
            twins = [home.twin() for home in self.homes]
            self.street.rehearse(twins, number)
            yield BatteryUse.total(self.shared.days[number], (self.use_of(twin, number) for twin in twins))


@dataclass(frozen=True, eq=False, kw_only=True)
class RealRentals(RentalBookings):
    """Today's rentals. To make them fit, the homes themselves plan and run the day again."""

    renters: DayRenters
    rentals: Sequence[tuple[Household, DayRental]]
    number: int

    def within(self, allowance: Allowance) -> "RealRentals":
        limits = zip(self.rentals, allowance.max_kwh.tolist(), allowance.max_kw.tolist(), strict=True)
        for (home, contract), max_kwh, max_kw in limits:
            home.sign(contract.within(max_kwh, max_kw))
        self.renters.street.act(self.number, [home for home, _ in self.rentals])
        return self.renters.bookings_of(self.rentals, self.number)

    def without_offer(self) -> "RealRentals":
        nothing = np.zeros(len(self.rentals))
        return self.within(Allowance(nothing, nothing))
