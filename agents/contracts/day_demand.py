"""The day renters' demand over the days of an offer, and how their rentals give way when the battery is too small."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array
from agents.demand.curves import SAME_KWH, DemandCurve, total_demand
from agents.demand.offer import Offer, prices_of
from agents.demand.period import Demand, Method
from agents.demand.search import RenterDay, Search
from agents.devices.plant import Plan
from agents.household import Household
from agents.planning.planner import rounded_capacity
from agents.planning.renting import Answer
from agents.questions import situation as work
from agents.questions.answering import Answerer, Question
from agents.shared_battery.physical import BatteryUse
from agents.shared_battery.rationing import Allowance, ration
from agents.shared_battery.serving import Bookings, Caveat, Room, SharedBattery


@dataclass(frozen=True, eq=False, kw_only=True)
class RentalBookings(Bookings):
    """One day's rentals, real or predicted. `kwh` has the capacity of each home that asked for some."""

    kwh: Array

    def fitted_into(self, room: Room) -> Bookings:
        if room.battery.when_short == "withdraw":
            return replace(self.without_offer(), withdrawn=True)
        return self.rationed(room)

    def rationed(self, room: Room) -> Bookings:
        allowance = ration(
            room.battery,
            room.so_far,
            self.kwh,
            asked=room.extent_with(self.use),
            replan=lambda allowance: room.extent_with(self.within(allowance).use),
            held_kwh=sum(bookings.rented_kwh for bookings in room.first),
        )
        return self.within(allowance)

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

    Prices that lie close differ in the request of one renter-day, so all plans and recent sums are kept.
    """

    def __init__(self, homes: Sequence[Household], period: range, shared: SharedBattery, answerer: Answerer) -> None:
        self.names = [home.name for home in homes]
        self._homes = homes
        self._period = period
        self._shared = shared
        self._answerer = answerer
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
            for number in self._period
            for home in self._homes
        ]
        can_be_oversold = self._shared.battery.is_limited and not self._shared.trader
        return Search(renter_days, self._answerer, self._shared.cycling_cost_per_kwh, can_be_oversold)

    @property
    def _days_of_each_home(self) -> list[range]:
        homes = len(self._homes)
        return [range(home, homes * len(self._period), homes) for home in range(homes)]

    @property
    def is_exact(self) -> bool:
        return not self._search.is_rough

    def total(self) -> DemandCurve:
        return self._search.demand

    def curves(self) -> list[DemandCurve]:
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
        answers = self._ask(np.full(len(self._homes), price))
        return [_sum_of([answers[number] for number in days]) for days in self._days_of_each_home]

    def _ask(self, prices: Array) -> list[Answer]:
        """Each renter-day's answer to its home's price."""
        return self._search.ask(list(enumerate(np.tile(prices, len(self._period)).tolist())))

    def bookings(self, offer: Offer, method: Method) -> Iterator[Bookings]:
        prices = prices_of(offer, self.names)
        requests = self._requests(prices, method).reshape(len(self._period), len(self._homes))
        for offset, kwh in enumerate(requests):
            renting = np.flatnonzero(kwh)
            yield PredictedRentals(
                use=self._use_on(offset, kwh.tobytes()),
                rented_kwh=float(kwh.sum()),
                rent=float(prices[renting] @ kwh[renting]),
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
        is_passed = stairs.breakpoints <= np.tile(prices, len(self._period))[stairs.owners]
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
        day = self._shared.days[self._period[number // len(self._homes)]]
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
        return BatteryUse.total(self._shared.days[self._period[offset]], (plan.use for plan in plans))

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
        return self._changed(asked, np.zeros(len(asked.kwh)), self._use_on(asked.offset, b""), cost)

    def _changed(self, asked: "PredictedRentals", kwh: Array, use: BatteryUse, cost: float) -> "PredictedRentals":
        """`cost` is what the homes now pay apart from the rent."""
        requests = zip(asked.renter_days.tolist(), asked.kwh.tolist(), strict=True)
        cost_as_asked = sum(self._plans[request].cost for request in requests)
        rent = float(asked.prices @ kwh)
        lost_saving = (cost + rent) - (cost_as_asked + asked.rent)
        return replace(asked, use=use, kwh=kwh, rented_kwh=float(kwh.sum()), rent=rent, lost_saving=lost_saving)


@dataclass(frozen=True, eq=False, kw_only=True)
class PredictedRentals(RentalBookings):
    """What the `renter_days` of the period's day `offset` would rent at their `prices`."""

    demand: DayDemand
    offset: int
    renter_days: NDArray[np.int_]
    prices: Array
    is_rough: bool

    def rationed(self, room: Room) -> Bookings:
        if not self.is_rough:
            return super().rationed(room)
        share = 1 / room.utilisation_with(self.use)
        return replace(
            self,
            use=self.use.times(share),
            rented_kwh=self.rented_kwh * share,
            rent=self.rent * share,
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
