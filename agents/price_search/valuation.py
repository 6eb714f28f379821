"""What prices bring once the renters' flows have met the physical battery."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from agents.contracts.subscription import Option, Replay, rationed, uses_of
from agents.core.clock import Day
from agents.core.params import Array
from agents.demand.curves import SAME_KWH
from agents.demand.search import Search
from agents.devices.plant import Plan
from agents.devices.storage import RentalTerms
from agents.planning.planner import rounded_capacity
from agents.questions import situation as work
from agents.questions.answering import Question
from agents.shared_battery.physical import BatteryUse, LevelExtent, PhysicalBattery, extent_of
from agents.shared_battery.rationing import Allowance, ration
from agents.shared_battery.trading import Trader


@dataclass(frozen=True)
class BatteryState:
    """The battery between two days. `run` is where the renters have taken it, and `stored_kwh` its level in trading."""

    run: LevelExtent = field(default_factory=LevelExtent)
    stored_kwh: float = 0.0


@dataclass(frozen=True, eq=False)
class OfferPeriod:
    """The days of an offer, which begin with day number `first` at this `level`."""

    first: int
    days: Sequence[Day]
    terms: RentalTerms
    level: BatteryState
    trader: Trader | None
    replay: Replay


class Result(NamedTuple):
    """Sums over the period. `gain` leaves out the cost of a fixed battery, and what trading alone would bring.

    `served_kwh` is the capacity that is paid for, and `lost_saving` what rationing costs the homes. In a `rough` result
    nobody has planned again: flows and rents are only scaled down until they fit.
    """

    gain: float
    served_kwh: float = 0.0
    lost_saving: float = 0.0
    rough: bool = False


class _Rental(NamedTuple):
    kwh: float
    use: BatteryUse
    other_cost: float


class Valuation:
    """Prices that lie close differ in the answer of one home on one day, so all that concerns a day is kept."""

    def __init__(self, period: OfferPeriod, battery: PhysicalBattery, search: Search) -> None:
        self._period, self._battery, self._search = period, battery, search
        dates = np.array([customer.renting.outlook.days[0].date.toordinal() for customer in search.customers])
        self._of_day = [np.flatnonzero(dates == day.date.toordinal()) for day in period.days]
        self._rentals: dict[tuple[int, float], _Rental] = {}
        keep = lru_cache(maxsize=1000 + 4 * len(period.days))
        self._use, self._traded = keep(self._use_of), keep(self._traded_of)
        self._subscribed = lru_cache(maxsize=8)(lambda options: uses_of(options, period.days))

    def on_curves(self, prices: Array) -> Array:
        """The capacity that each customer asks for at its price. The search must have its whole curves."""
        crossings, owners, firsts, capacities = self._stairs
        return np.asarray(capacities[firsts + np.bincount(owners[crossings <= prices[owners]], minlength=len(firsts))])

    @cached_property
    def _stairs(self) -> tuple[Array, np.typing.NDArray[np.int_], np.typing.NDArray[np.int_], Array]:
        traces = self._search.traces
        counts = np.array([len(trace.crossings) for trace in traces], dtype=int)
        return (
            np.array([price for trace in traces for price in trace.crossings]),
            np.arange(len(traces)).repeat(counts),
            np.cumsum(counts + 1) - counts - 1,
            np.array([capacity(answer.rented_kwh) for trace in traces for answer in trace.answers]),
        )

    def plan_all(self) -> None:
        """Ask for every plan on the curves in one batch, which workers can share."""
        traces = enumerate(self._search.traces)
        self._plan([(n, capacity(a.rented_kwh)) for n, trace in traces for a in trace.answers if not a.unlimited])

    def result(self, prices: Array, kwh: Array, offers: Sequence[tuple[float, Option]], roughly: bool) -> Result:
        """For each customer's price and request, and each subscriber's price and choice."""
        period, battery, level = self._period, self._battery, self._period.level
        options, share, lost, is_rough = tuple(option for _, option in offers), 1.0, 0.0, False
        if (
            not period.trader
            and (utilisation := battery.utilisation(level.run, extent_of(self._subscribed(options)))) > 1
        ):
            if battery.when_short == "withdraw":
                return Result(-inf)
            if is_rough := roughly:
                share = 1 / utilisation
            else:
                options = tuple(rationed(options, period.replay, battery, level.run, period.days))
        sold = [(price, asked, got) for (price, asked), got in zip(offers, options, strict=True) if price < inf]
        lost += sum(got.answer.cost_at(price) - asked.answer.cost_at(price) for price, asked, got in sold)
        gain = share * sum(price * got.answer.rented_kwh for price, _, got in sold)
        served_kwh = share * sum(option.answer.rented_kwh for option in options)
        prices, extent, stored_kwh = np.where(kwh > 0, prices, 0.0), LevelExtent(), level.stored_kwh
        for offset, numbers in enumerate(self._of_day):
            day_prices, day_kwh = prices[numbers], kwh[numbers]
            key = (offset, day_kwh.tobytes(), options, share)
            use, so_far = self._use(*key), level.run.then(extent)
            if period.trader:
                value, stored_kwh = self._traded(stored_kwh, *key)
                gain += value
            else:
                if (utilisation := battery.utilisation(so_far, use.extent)) > 1:
                    if battery.when_short == "withdraw":
                        return Result(-inf)
                    if is_rough := roughly:
                        use, day_kwh = use.times(1 / utilisation), day_kwh / utilisation
                    else:
                        use, day_kwh, dearer = self._rationed(offset, so_far, use, day_prices, day_kwh, options)
                        lost += dearer
                gain -= self._search.cycling_cost_per_kwh * battery.cycled_kwh(use)
                extent = extent.then(use.extent)
            gain += float(day_prices @ day_kwh) + period.terms.usage_fee_per_kwh * use.discharged_kwh
            served_kwh += float(day_kwh.sum())
        gain -= self._trading_alone if period.trader else len(period.days) * battery.sized_cost_per_day(extent.need)
        return Result(gain, served_kwh, lost, is_rough)

    def _use_of(self, offset: int, requests: bytes, options: tuple[Option, ...], share: float) -> BatteryUse:
        keys = self._keys(offset, np.frombuffer(requests))
        self._plan(keys)
        subscribed = self._subscribed(options)[offset].times(share)
        return BatteryUse.total(self._period.days[offset], [subscribed, *(self._rentals[key].use for key in keys)])

    def _keys(self, offset: int, kwh: Array) -> list[tuple[int, float]]:
        return [key for key in zip(self._of_day[offset].tolist(), kwh.tolist(), strict=True) if key[1]]

    def _plan(self, keys: Sequence[tuple[int, float]]) -> None:
        if new := [key for key in keys if key[1] and key not in self._rentals]:
            plans = self._search.answerer.ask_all(
                [self._search.question(n, work.plan_with_capacity, k) for n, k in new]
            )
            self._rentals.update((key, self._rental(key[0], plan, 0.0)) for key, plan in zip(new, plans, strict=True))

    def _rental(self, number: int, plan: Plan, price: float) -> _Rental:
        day = self._search.customers[number].renting.outlook.days[0]
        use = BatteryUse.of(self._period.terms.storage, day, np.zeros(day.steps) + plan.battery_kw, plan.start_kwh)
        cost = (plan.expected_cost or 0.0) + plan.cost_adjustment - price * plan.rented_kwh
        return _Rental(plan.rented_kwh, use, cost)

    def _traded_of(
        self, stored_kwh: float, offset: int, requests: bytes, options: tuple[Option, ...], share: float
    ) -> tuple[float, float]:
        return self._trade(offset, stored_kwh, self._use(offset, requests, options, share))

    def _trade(self, offset: int, stored_kwh: float, use: BatteryUse) -> tuple[float, float]:
        """What the day's trading and cycling bring, and its last level. The period's last day counts its whole plan."""
        trader, is_last = self._period.trader, offset == len(self._period.days) - 1
        assert trader
        dispatch = trader.run(self._period.first + offset, stored_kwh, use, replans=not is_last)
        earned = dispatch.margin - trader.cycling_cost_per_kwh * dispatch.cycled_kwh
        return dispatch.value if is_last else earned, trader.end_kwh(dispatch)

    @cached_property
    def _trading_alone(self) -> float:
        total, stored_kwh = 0.0, self._period.level.stored_kwh
        for offset, day in enumerate(self._period.days):
            value, stored_kwh = self._trade(offset, stored_kwh, BatteryUse.idle(day))
            total += value
        return total

    def _rationed(
        self,
        offset: int,
        so_far: LevelExtent,
        asked: BatteryUse,
        prices: Array,
        kwh: Array,
        options: tuple[Option, ...],
    ) -> tuple[BatteryUse, Array, float]:
        """The day's flows and rentals after rationing, and how much more the homes then pay."""
        keys, renting, search = self._keys(offset, kwh), kwh > 0, self._search
        day, subscribed = self._period.days[offset], self._subscribed(options)[offset]

        def replan(allowance: Allowance) -> tuple[BatteryUse, list[_Rental]]:
            offers = list(zip(keys, prices[renting].tolist(), *(part.tolist() for part in allowance), strict=True))
            questions = [
                Question(home.name, work.plan_at, home.renting.within(max_kwh, max_kw), (price if max_kwh else None,))
                for (number, _), price, max_kwh, max_kw in offers
                for home in [search.customers[number]]
            ]
            plans = zip(offers, search.answerer.ask_all(questions), strict=True)
            rentals = [self._rental(key[0], plan, price) for (key, price, _, _), plan in plans]
            return BatteryUse.total(day, [subscribed, *(rental.use for rental in rentals)]), rentals

        held_kwh = sum(option.held.size_kwh for option in options)
        use, rentals = replan(
            ration(self._battery, so_far, kwh[renting], asked.extent, lambda given: replan(given)[0].extent, held_kwh)
        )
        got_kwh = np.zeros_like(kwh)
        got_kwh[renting] = [rental.kwh for rental in rentals]
        dearer = sum(got.other_cost - self._rentals[key].other_cost for key, got in zip(keys, rentals, strict=True))
        return use, got_kwh, dearer + float(prices @ (got_kwh - kwh))


def capacity(rented_kwh: float) -> float:
    """What a home that gave this answer rents."""
    return rounded_capacity(rented_kwh) if rented_kwh >= SAME_KWH else 0.0
