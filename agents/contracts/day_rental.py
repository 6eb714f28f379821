"""Day rental: each morning a home rents the capacity that suits its plan, and it returns it at the same level."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from agents.contracts.customers import Customers, Shortfall
from agents.contracts.day_contract import DayRental
from agents.contracts.day_demand import DayDemand, RentalBookings
from agents.core.forecast import Perfect
from agents.demand.offer import Offer
from agents.demand.period import Method
from agents.home.contract import NO_CONTRACT
from agents.household import Household
from agents.shared_battery.physical import BatteryUse
from agents.shared_battery.rationing import Allowance
from agents.shared_battery.serving import BatteryState, SharedBattery
from agents.street import Street


class DayRenters(Customers):
    """The homes whose strategy rents. Their days are `tied` if what they ask on one depends on the days before."""

    chooses_daily: ClassVar[bool] = True

    def __init__(self, street: Street, shared: SharedBattery, tied: bool) -> None:
        super().__init__(street, shared)
        self._tied = tied
        self._has_joined: dict[str, bool] = {}

    @property
    def homes(self) -> list[Household]:
        return [home for home in self.street if home.params.strategy.rents]

    @property
    def rent_as_expected(self) -> bool:
        return all(home.params.strategy.is_built_in for home in self.homes)

    @property
    def act_as_expected(self) -> bool:
        return self.rent_as_expected and all(isinstance(home.params.used_forecast, Perfect) for home in self.homes)

    def demand(self, period: range, before: BatteryState) -> DayDemand:
        return DayDemand(self.street, self.homes, period, self.shared, self._tied)

    def begin_period(self, period: range, offer: Offer | None) -> Shortfall:
        self._has_joined = {}
        return Shortfall()

    def begin_day(self, days_left: range, offer: Offer | None) -> None:
        """Give each renter its `DayRental`, or no contract if it is offered no price or has not joined.

        A home decides on membership once: as the period begins, or on the day that it starts to rent.
        """
        homes = self.homes
        undecided = [home for home in homes if home.name not in self._has_joined]
        if offer and offer.membership_per_day and undecided:
            demand = DayDemand(self.street, undecided, days_left, self.shared, self._tied)
            self._has_joined.update(zip(demand.names, demand.members(offer, Method.ASKED).tolist(), strict=True))
        for home in homes:
            price = offer.price_for(home.name) if offer else None
            if offer and price is not None and self._has_joined.get(home.name, True):
                home.sign(DayRental(price, self.shared.terms, offer.membership_per_day, days_left))
            else:
                home.sign(NO_CONTRACT)

    def bookings(self, number: int) -> "RealRentals":
        """Return what the homes rented on day `number`, and the flows that the shared battery must serve."""
        members = [(home, home.contract) for home in self.homes if isinstance(home.contract, DayRental)]
        return self.bookings_of([(home, contract) for home, contract in members if home.rented_kwh > 0], number)

    def bookings_of(self, rentals: Sequence[tuple[Household, DayRental]], number: int) -> "RealRentals":
        """What these homes have done on day `number`, each with the contract that it had in the morning."""
        kwh = np.array([home.rented_kwh for home, _ in rentals])
        members = [(home, home.contract) for home in self.homes if isinstance(home.contract, DayRental)]
        return RealRentals(
            use=BatteryUse.total(self.shared.days[number], (self.use_of(home, number) for home, _ in rentals)),
            rented_kwh=float(kwh.sum()),
            rent=sum(contract.price_per_kwh_day * home.rented_kwh for home, contract in rentals),
            memberships=sum(contract.membership_due(home.rented_kwh) for home, contract in members),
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

    def as_plain(self) -> dict[str, Any]:
        return {"day_members": self._has_joined}

    def recall(self, checkpoint: Mapping[str, Any]) -> None:
        self._has_joined = dict(checkpoint.get("day_members", {}))


@dataclass(frozen=True, eq=False, kw_only=True)
class RealRentals(RentalBookings):
    """Today's rentals. To make them fit, the homes themselves plan and run the day again."""

    renters: DayRenters
    rentals: Sequence[tuple[Household, DayRental]]
    number: int

    def within(self, allowance: Allowance) -> "RealRentals":
        limits = zip(self.kwh.tolist(), allowance.max_kwh.tolist(), allowance.max_kw.tolist(), strict=True)
        for (home, contract), (asked_kwh, max_kwh, max_kw) in zip(self.rentals, limits, strict=True):
            home.sign(contract.rationed(asked_kwh, max_kwh, max_kw))
        return self._run_again()

    def without_offer(self) -> "RealRentals":
        for home in self.renters.homes:
            if isinstance(home.contract, DayRental):
                home.sign(home.contract.withdrawn())
        return self._run_again()

    def _run_again(self) -> "RealRentals":
        self.renters.street.act(self.number, [home for home, _ in self.rentals])
        return self.renters.bookings_of(self.rentals, self.number)
