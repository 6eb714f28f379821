"""Subscription: a home holds a slice of the shared battery for a whole period, and runs it like its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from agents.contracts.customers import Customers, Shortfall
from agents.contracts.menus import Holdings, MenuDemand
from agents.contracts.slices import Slice, SliceContract, take_slice
from agents.core.clock import month_of
from agents.core.params import Array, Params, Positive
from agents.demand.offer import Offer
from agents.devices.battery import SubscribedSlice
from agents.home.contract import NO_CONTRACT
from agents.household import Household
from agents.shared_battery.physical import BatteryUse, LevelExtent
from agents.shared_battery.rationing import cut
from agents.shared_battery.serving import BatteryState, Bookings, Room, SharedBattery
from agents.street import Street


class Subscription(Params):
    """A home takes one of `sizes_kwh`, or none, for each `period`. It `chooses_from` the period ahead, or the last."""

    period: Literal["month", "run"] = "month"
    sizes_kwh: tuple[Positive, ...]
    chooses_from: Literal["ahead", "last_period"] = "ahead"

    @field_validator("sizes_kwh")
    @classmethod
    def _offers_something(cls, sizes_kwh: tuple[float, ...]) -> tuple[float, ...]:
        if not sizes_kwh:
            raise ValueError("the menu is empty. List the sizes on offer, such as [2, 4, 6]")
        return sizes_kwh

    @model_validator(mode="after")
    def _has_a_last_period(self) -> Self:
        if self.chooses_from == "last_period" and self.period == "run":
            raise ValueError("with period: run there is no last period to choose from. Use period: month")
        return self


class Subscribers(Customers):
    """The homes with `battery: rented` and a strategy that runs a battery."""

    chooses_daily: ClassVar[bool] = False

    def __init__(self, street: Street, shared: SharedBattery, params: Subscription) -> None:
        super().__init__(street, shared)
        self._params = params
        self._demand: MenuDemand | None = None
        self._sold_uses: Sequence[BatteryUse] = ()

    @property
    def homes(self) -> list[Household]:
        return [home for home in self.street if home.params.subscribes]

    @property
    def act_as_expected(self) -> bool:
        return self._params.chooses_from == "ahead"

    @property
    def _homes_with_a_slice(self) -> list[Household]:
        """Those too whose strategy now leaves it unused, and those whose slice has no size."""
        return [home for home in self.street if isinstance(home.params.battery, SubscribedSlice)]

    def demand(self, period: range, before: BatteryState) -> MenuDemand:
        self._demand = self._demand_of(self.homes, period, before)
        return self._demand

    def _demand_of(self, homes: Sequence[Household], period: range, before: BatteryState) -> MenuDemand:
        simulated = period
        if self._params.chooses_from == "last_period":
            first = month_of(self.shared.days, period.start).start
            simulated = month_of(self.shared.days, first - 1) if first else range(0)
        return MenuDemand(self.street, homes, self._params.sizes_kwh, self.shared, before, period, simulated)

    def begin_period(self, period: range, offer: Offer | None) -> Shortfall:
        """Whether the slices fit into the battery is judged now, for the whole period."""
        demand = self._demand
        self._demand = None
        assert demand
        asked = demand.asked(offer)
        sold = demand.fitted(asked)
        withheld = sold is None
        if sold is None:
            sold = demand.asked(None)
        self._sign(self._homes_with_a_slice, demand, sold, offer)
        self._sold_uses = sold.uses
        return Shortfall(float(asked.sizes_kwh.sum() - sold.sizes_kwh.sum()), withheld)

    def begin_day(self, days_left: range, offer: Offer | None) -> None:
        """A home that has taken up another strategy may subscribe for the rest of the period."""
        joining = [home for home in self.homes if not isinstance(home.contract, SliceContract)]
        if offer and joining:
            demand = self._demand_of(joining, days_left, BatteryState())
            self._sign(joining, demand, demand.asked(offer), offer)

    def _sign(self, homes: Sequence[Household], demand: MenuDemand, sold: Holdings, offer: Offer | None) -> None:
        """Give each home the slice that was sold to it, or one of no size."""
        places = {name: place for place, name in enumerate(demand.names) if sold.is_member[place]}
        memberships = sold.memberships(offer.membership_per_day if offer else 0.0).tolist()
        for home in homes:
            if offer and (place := places.get(home.name)) is not None:
                held = Slice(float(sold.sizes_kwh[place]), float(sold.max_kw[place]))
                price = offer.price_for(home.name) or 0.0
                take_slice(home, held, self.shared.terms, demand.period, price, memberships[place])
            else:
                take_slice(home, Slice(), self.shared.terms, demand.period)
        self.street.plan_runs(homes)

    def bookings(self, number: int) -> "RealSlices":
        held = [
            (home, home.contract)
            for home in self.street
            if isinstance(home.contract, SliceContract) and home.contract.held_kwh
        ]
        use = BatteryUse.total(self.shared.days[number], (self.use_of(home, number) for home, _ in held))
        return RealSlices(
            use=use.opened_with(-sum(home.sold_kwh for home in self.street)),
            rented_kwh=sum(contract.held_kwh for _, contract in held),
            rent=sum(contract.price_per_kwh_day * contract.held_kwh for _, contract in held),
            memberships=sum(contract.membership_due(contract.held_kwh) for _, contract in held),
            subscribers=self,
            homes=[home for home, _ in held if home.conduct.store],
            number=number,
        )

    def foreseen_uses(self, period: range) -> Iterator[BatteryUse]:
        return iter(self._sold_uses)

    def as_plain(self) -> dict[str, Any]:
        contracts = {
            home.name: home.contract.as_plain() if isinstance(home.contract, SliceContract) else None
            for home in self._homes_with_a_slice
        }
        return {"contracts": contracts}

    def recall(self, checkpoint: Mapping[str, Any]) -> None:
        contracts = checkpoint["contracts"]
        homes = [home for home in self.street if home.name in contracts]
        for home in homes:
            home.borrow(SubscribedSlice())
            plain = contracts[home.name]
            home.sign(SliceContract.from_plain(plain, self.shared.terms) if plain else NO_CONTRACT)
        self.street.plan_runs(homes)


@dataclass(frozen=True, eq=False, kw_only=True)
class RealSlices(Bookings):
    """Today's flows of the `homes` that hold a slice. A slice is never withdrawn: flows that do not fit are cut."""

    subscribers: Subscribers
    homes: Sequence[Household]
    number: int

    def fitted_into(self, room: Room) -> Bookings:
        if not self.homes:
            return self
        hours = room.day.step_hours
        cut_kw = cut(
            room.battery,
            so_far=room.so_far.then(LevelExtent(end_kwh=self.use.opening_kwh)),
            kwh_per_kw=self.subscribers.shared.terms.storage.charge_efficiency * hours,
            uses=self._uses(),
            rerun=self._run_within,
        )
        return replace(self.subscribers.bookings(self.number), cut_kwh=cut_kw * hours)

    def _uses(self) -> list[BatteryUse]:
        return [self.subscribers.use_of(home, self.number) for home in self.homes]

    def _run_within(self, most_kw: Array) -> list[BatteryUse]:
        """Run the day again, with a most charge and discharge for each home and step."""
        limited = {home: kw for home, kw in zip(self.homes, most_kw, strict=True) if np.isfinite(kw).any()}
        self.subscribers.street.act_within(self.number, limited)
        return self._uses()
