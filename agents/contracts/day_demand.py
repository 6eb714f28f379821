"""The day renters' demand over the days of an offer, and how their rentals give way when the battery is too small."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf, isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.contracts.day_contract import DayRental
from agents.core.params import Array
from agents.demand.curves import SAME_KWH, DemandCurve, total_demand
from agents.demand.offer import Offer, prices_of
from agents.demand.period import Demand, Method
from agents.demand.search import RenterDay, Search
from agents.devices.plant import Plan
from agents.home.contract import NO_CONTRACT
from agents.household import Household
from agents.planning.planner import rounded_capacity
from agents.planning.renting import Answer
from agents.questions import situation as work
from agents.questions.answering import Question
from agents.shared_battery.physical import BatteryUse, LevelExtent
from agents.shared_battery.rationing import Allowance, ration
from agents.shared_battery.serving import Bookings, Caveat, Room, SharedBattery
from agents.street import Street

UNUSED_KWH = 1e-5
"""A home that rents this much less than its allowance has left some of it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RentalBookings(Bookings):
    """One day's rentals, real or predicted. `kwh` has the capacity of each home that asked for some."""

    kwh: Array

    def fitted_into(self, room: Room) -> Bookings:
        if room.battery.when_short == "withdraw":
            return replace(self.without_offer(), withdrawn=True)
        return self.rationed(room)

    def rationed(self, room: Room) -> Bookings:
        caveats = Caveat.NONE

        def replan(allowance: Allowance) -> LevelExtent:
            nonlocal caveats
            tried = self.within(allowance)
            if (tried.kwh < allowance.max_kwh - UNUSED_KWH).any():
                caveats = Caveat.DEPENDS_ON_PRICE
            return room.extent_with(tried.use)

        held_kwh = sum(bookings.rented_kwh for bookings in room.first)
        allowance = ration(room.battery, room.so_far, self.kwh, room.extent_with(self.use), replan, held_kwh)
        return replace(self.within(allowance), caveats=caveats)

    @abstractmethod
    def within(self, allowance: Allowance) -> "RentalBookings":
        """The day after each home has planned again within its allowance."""

    @abstractmethod
    def without_offer(self) -> "RentalBookings":
        """The day after the offer has been withdrawn."""


class _PlannedDay(NamedTuple):
    """A renter's plan for one day. `cost` is what the home pays apart from the rent."""

    kwh: float
    use: BatteryUse
    cost: float


class _Stairs(NamedTuple):
    """All renter-days' demand curves in flat arrays, so that one look-up reads them all.

    Each of the `breakpoints` belongs to one of the `owners`. An owner's `capacities` begin at its entry of `firsts`.
    """

    breakpoints: Array
    owners: NDArray[np.int_]
    firsts: NDArray[np.int_]
    capacities: Array


class DayDemand(Demand):
    """Each home on each day is one renter-day. They are numbered day by day, and within a day in the order of `homes`.

    Prices that lie close differ in the request of one renter-day, so all plans and recent sums are kept. Every
    day is taken from the state that the homes are in now, which is only an estimate if the days are `tied`.
    """

    def __init__(
        self, street: Street, homes: Sequence[Household], period: range, shared: SharedBattery, tied: bool
    ) -> None:
        self.names = [home.name for home in homes]
        self._homes = homes
        self.period = period
        self._shared = shared
        self._street = street
        self._answerer = street.answerer
        self._tied = tied and len(period) > 1
        self._plans: dict[tuple[int, float], _PlannedDay] = {}
        self._use_on = lru_cache(maxsize=1000 + 4 * len(period))(self._sum_plans)

    @cached_property
    def _search(self) -> Search:
        renter_days = [
            RenterDay(
                home.name,
                home.situation(number, home.state.month, rental=self._shared.terms),
                home.situation(number, home.state.month, storage=False),
            )
            for number in self.period
            for home in self._homes
        ]
        can_be_oversold = self._shared.battery.is_limited and not self._shared.trader
        return Search(renter_days, self._answerer, self._shared.cycling_cost_per_kwh, can_be_oversold)

    @property
    def _days_of_each_home(self) -> list[range]:
        homes = len(self._homes)
        return [range(home, homes * len(self.period), homes) for home in range(homes)]

    @property
    def is_exact(self) -> bool:
        return not self._search.is_rough

    def total(self) -> DemandCurve:
        return self._search.demand

    def curves(self) -> list[DemandCurve]:
        return self._whole_curves

    @cached_property
    def _whole_curves(self) -> list[DemandCurve]:
        self.total()
        return self._known_curves()

    def total_near_best(self, tolerance: float) -> tuple[DemandCurve, float]:
        gap = self._search.refine([range(len(self._search.traces))], tolerance)
        return total_demand([trace.curve() for trace in self._search.traces]), gap

    def curves_near_best(self, tolerance: float) -> tuple[list[DemandCurve], float]:
        gap = self._search.refine(self._days_of_each_home, tolerance)
        return self._known_curves(), gap

    def _known_curves(self) -> list[DemandCurve]:
        traces = self._search.traces
        return [total_demand([traces[number].curve() for number in days]) for days in self._days_of_each_home]

    def answers(self, price: float) -> list[Answer]:
        return self._by_home(self._ask(np.full(len(self._homes), price)))

    def _by_home(self, answers: Sequence[Answer]) -> list[Answer]:
        return [_sum_of([answers[number] for number in days]) for days in self._days_of_each_home]

    def _ask(self, prices: Array) -> list[Answer]:
        """Each renter-day's answer to its home's price."""
        of_each = np.tile(prices, len(self.period)).tolist()
        answers = iter(self._search.ask([(number, price) for number, price in enumerate(of_each) if price < inf]))
        return [
            next(answers) if price < inf else self._search.without_storage[number]
            for number, price in enumerate(of_each)
        ]

    def gains(self, prices: Array, method: Method) -> Array:
        is_offered = np.isfinite(prices)
        rents = np.where(is_offered, prices, 0.0)
        if method is not Method.ASKED:
            gains = [curve.saving(rents[[home]])[0] for home, curve in enumerate(self.curves())]
        elif self._tied:
            gains = self._lived_gains(prices)
        else:
            answers = zip(self._by_home(self._search.without_storage), self._by_home(self._ask(prices)), strict=True)
            gains = [none.other_cost - some.cost_at(rent) for (none, some), rent in zip(answers, rents, strict=True)]
        return np.where(is_offered, gains, 0.0)

    def _lived_gains(self, prices: Array) -> list[float]:
        """Copies of the homes live through the days, so that each counts a monthly charge or a car's charge once."""
        twins = [home.twin() for home in self._homes]
        for twin, price in zip(twins, prices.tolist(), strict=True):
            twin.sign(DayRental(price, self._shared.terms) if price < inf else NO_CONTRACT)
        gains = np.zeros(len(twins))
        for number in self.period:
            self._answerer.clear()
            self._street.act(number, twins)
            for twin in twins:
                twin.settle(number)
            gains += [twin.outcome.no_storage_cost - twin.outcome.total_cost for twin in twins]
        return [inf if isnan(gain) else gain for gain in gains.tolist()]  # it could not have managed without

    def members(self, offer: Offer, method: Method) -> NDArray[np.bool_]:
        if offer.membership_per_day and self._shared.serves_nothing:
            return np.zeros(len(self._homes), dtype=bool)
        return super().members(offer, method)

    def bookings(self, offer: Offer, method: Method) -> Iterator[Bookings]:
        members = self.members(offer, method)
        prices = np.where(members, prices_of(offer, self.names), inf)
        requests = self._requests(prices, method).reshape(len(self.period), len(self._homes))
        for offset, kwh in enumerate(requests):
            renting = np.flatnonzero(kwh)
            yield PredictedRentals(
                use=self._use_on(offset, kwh.tobytes()),
                rented_kwh=float(kwh.sum()),
                rent=float(prices[renting] @ kwh[renting]),
                memberships=offer.membership_per_day * int(members.sum()),
                membership_per_day=offer.membership_per_day,
                kwh=kwh[renting],
                demand=self,
                offset=offset,
                renter_days=offset * len(self._homes) + renting,
                prices=prices[renting],
                is_rough=method is Method.ROUGHLY,
            )

    def _requests(self, prices: Array, method: Method) -> Array:
        """The capacity that each renter-day asks for at its home's price."""
        if method is Method.ASKED:
            return np.array([_capacity(answer) for answer in self._ask(prices)])
        stairs = self._stairs
        is_passed = stairs.breakpoints <= np.tile(prices, len(self.period))[stairs.owners]
        steps_down = np.bincount(stairs.owners[is_passed], minlength=len(stairs.firsts))
        return np.asarray(stairs.capacities[stairs.firsts + steps_down])

    @cached_property
    def _stairs(self) -> _Stairs:
        self.total()
        traces = self._search.traces
        counts = np.array([len(trace.crossings) for trace in traces], dtype=int)
        return _Stairs(
            breakpoints=np.array([price for trace in traces for price in trace.crossings]),
            owners=np.arange(len(traces)).repeat(counts),
            firsts=np.cumsum(counts + 1) - counts - 1,
            capacities=np.array([_capacity(answer) for trace in traces for answer in trace.answers]),
        )

    def expect_every_price(self) -> None:
        self.total()
        self._plan(
            [
                (number, _capacity(answer))
                for number, trace in enumerate(self._search.traces)
                for answer in trace.answers
                if not answer.unlimited
            ]
        )

    def _plan(self, requests: Sequence[tuple[int, float]]) -> None:
        """Have the plans made that are not yet known, each for a renter-day and a capacity."""
        new = [(number, kwh) for number, kwh in requests if kwh and (number, kwh) not in self._plans]
        if not new:
            return
        questions = [self._search.question(number, work.plan_with_capacity, kwh) for number, kwh in new]
        for (number, kwh), plan in zip(new, self._answerer.ask_all(questions), strict=True):
            self._plans[number, kwh] = self._planned_day(number, plan, price=0.0)

    def _planned_day(self, number: int, plan: Plan, price: float) -> _PlannedDay:
        """For a plan whose expected cost holds the rent at this price."""
        day = self._shared.days[self.period[number // len(self._homes)]]
        use = BatteryUse.of(self._shared.terms.storage, day, np.zeros(day.steps) + plan.battery_kw, plan.start_kwh)
        cost = (plan.expected_cost or 0.0) + plan.cost_adjustment - price * plan.rented_kwh
        return _PlannedDay(plan.rented_kwh, use, cost)

    def _sum_plans(self, offset: int, kwh_as_bytes: bytes) -> BatteryUse:
        """The flows on the period's day `offset`, with a capacity for each home. A cache can hold bytes as its key."""
        numbered = enumerate(np.frombuffer(kwh_as_bytes).tolist(), start=offset * len(self._homes))
        requests = [(number, kwh) for number, kwh in numbered if kwh]
        self._plan(requests)
        return self._sum_of_uses(offset, [self._plans[request] for request in requests])

    def _sum_of_uses(self, offset: int, plans: Sequence[_PlannedDay]) -> BatteryUse:
        return BatteryUse.total(self._shared.days[self.period[offset]], (plan.use for plan in plans))

    def replanned(self, asked: "PredictedRentals", allowance: Allowance) -> "PredictedRentals":
        """The rentals after each home has planned again within its allowance."""
        numbers = asked.renter_days.tolist()
        prices = asked.prices.tolist()
        limits = zip(numbers, prices, allowance.max_kwh.tolist(), allowance.max_kw.tolist(), strict=True)
        questions = []
        for number, price, max_kwh, max_kw in limits:
            renter = self._search.renter_days[number]
            situation = renter.renting.within(max_kwh, max_kw)
            questions.append(Question(renter.name, work.plan_at, situation, (price if max_kwh else None,)))
        answers = zip(numbers, self._answerer.ask_all(questions), prices, strict=True)
        plans = [self._planned_day(number, plan, price) for number, plan, price in answers]
        kwh = np.array([plan.kwh for plan in plans])
        return self._changed(asked, kwh, self._sum_of_uses(asked.offset, plans), sum(plan.cost for plan in plans))

    def withdrawn(self, asked: "PredictedRentals") -> "PredictedRentals":
        """The rentals after the offer has been withdrawn."""
        cost = sum(self._search.without_storage[number].other_cost for number in asked.renter_days.tolist())
        nothing = self._changed(asked, np.zeros(len(asked.kwh)), self._use_on(asked.offset, b""), cost)
        return replace(nothing, memberships=0.0)

    def _changed(self, asked: "PredictedRentals", kwh: Array, use: BatteryUse, cost: float) -> "PredictedRentals":
        """`cost` is what the homes now pay apart from the rent."""
        requests = zip(asked.renter_days.tolist(), asked.kwh.tolist(), strict=True)
        cost_as_asked = sum(self._plans[request].cost for request in requests)
        rent = float(asked.prices @ kwh)
        lost_saving = (cost + rent) - (cost_as_asked + asked.rent)
        return replace(
            asked,
            use=use,
            kwh=kwh,
            rented_kwh=float(kwh.sum()),
            rent=rent,
            memberships=asked.memberships_with(kwh),
            lost_saving=lost_saving,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class PredictedRentals(RentalBookings):
    """What the `renter_days` of the period's day `offset` would rent at their `prices`."""

    demand: DayDemand
    offset: int
    renter_days: NDArray[np.int_]
    prices: Array
    membership_per_day: float
    is_rough: bool

    def memberships_with(self, served_kwh: Array) -> float:
        """The day's fees if the homes that asked for capacity get only this much."""
        return self.memberships - self.membership_per_day * float(np.maximum(1 - served_kwh / self.kwh, 0).sum())

    def rationed(self, room: Room) -> Bookings:
        if not self.is_rough:
            return super().rationed(room)
        share = 1 / room.utilisation_with(self.use)
        return replace(
            self,
            use=self.use.times(share),
            rented_kwh=self.rented_kwh * share,
            rent=self.rent * share,
            memberships=self.memberships_with(self.kwh * share),
            caveats=Caveat.SCALED,
        )

    def within(self, allowance: Allowance) -> "PredictedRentals":
        return self.demand.replanned(self, allowance)

    def without_offer(self) -> "PredictedRentals":
        return self.demand.withdrawn(self)


def _capacity(answer: Answer) -> float:
    """What a home that gave this answer rents."""
    return rounded_capacity(answer.rented_kwh) if answer.rented_kwh >= SAME_KWH else 0.0


def _sum_of(answers: Sequence[Answer]) -> Answer:
    return Answer(
        rented_kwh=sum(answer.rented_kwh for answer in answers),
        cycled_kwh=sum(answer.cycled_kwh for answer in answers),
        other_cost=sum(answer.other_cost for answer in answers),
        unlimited=any(answer.unlimited for answer in answers),
        usage_fee=sum(answer.usage_fee for answer in answers),
    )
