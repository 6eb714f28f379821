"""What an offer would bring over its period, once the homes' flows have met the physical battery."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.demand.curves import DemandCurve, total_demand
from agents.demand.membership import joins
from agents.demand.offer import Offer
from agents.demand.period import Demand, Method
from agents.shared_battery.physical import LevelExtent
from agents.shared_battery.serving import BatteryState, Bookings, Caveat, ServedDay, SharedBattery

# Rationing is slow to work out, so a search does so at no more than 60 / homes prices, but at 3 or more.
RATIONED_HOMES = 60
FEWEST_RATIONED = 3
MOST_SERVED_DAYS = 200_000
"""Where days can be withdrawn, a held search walks its period at no more prices than make so many days."""


class Result(NamedTuple):
    """Sums over the period. `profit` leaves out the cost of a fixed battery, and what trading alone would bring.

    `served_kwh` is the capacity that is paid for, and `lost_saving` what a battery that is too small costs the homes.
    """

    profit: float
    served_kwh: float = 0.0
    lost_saving: float = 0.0
    caveats: Caveat = Caveat.NONE

    @property
    def is_rough(self) -> bool:
        return Caveat.SCALED in self.caveats


WITHDRAWN = Result(-inf)
GIVEN_UP = Result(-inf, caveats=Caveat.SCALED)


class Replayed(NamedTuple):
    """What really happens in a period under an offer. `profit` is before the cost of a fixed battery.

    By name, `savings` is what each home gains from storage, and `margins` what it pays less the cost of its cycling.
    """

    profit: float
    served_kwh: float
    asked_kwh: float
    savings: Mapping[str, float]
    margins: Mapping[str, float]


Replay = Callable[[Offer], Replayed | None]
"""Simulates a copy of the whole street through the period. It gives None if a home has no plan under the offer."""


class Valuation:
    """Predicts the days of `period` from the `demands`, which are served in this order, and the battery `before` it.

    Searches keep to `max_price`. The days are `tied` if the homes' demand on one depends on the days before, so that
    predictions are only estimates, and a search must `replay` the prices that it favours.

    Attributes:
        results: What is known of single prices that have met the battery.
        caveats: All that any prediction has met so far.
        nothing_gains: Whether a search has proved that no price makes a profit.
        notes: What the searches have to tell the user.
    """

    def __init__(
        self,
        demands: Sequence[Demand],
        shared: SharedBattery,
        period: range,
        before: BatteryState,
        max_price: float = inf,
        tied: bool = False,
        replay: Replay | None = None,
    ) -> None:
        self.demands = [demand for demand in demands if demand.names]
        self.shared = shared.remembering(1000 + 4 * len(period))
        self.battery = shared.battery
        self.period = period
        self.max_price = max_price
        self.results: dict[float, Result] = {}
        self.caveats = Caveat.NONE
        self.nothing_gains = False
        self.notes: list[str] = []
        self._before = before
        self._tied = tied
        self._replay = replay

    @property
    def names(self) -> list[str]:
        """Of all homes, beginning with those that are served last."""
        return [name for demand in reversed(self.demands) for name in demand.names]

    @cached_property
    def total(self) -> DemandCurve:
        """The whole demand curve of all homes and days."""
        curves = [demand.total() for demand in self.demands]
        return curves[0] if len(curves) == 1 else total_demand(curves)

    @property
    def knows_total(self) -> bool:
        return "total" in vars(self)

    @property
    def tops(self) -> Array:
        """The highest allowed price of each stretch of the whole curve."""
        return self.total.tops_up_to(self.max_price)

    def curves(self) -> list[DemandCurve]:
        """The whole curve of each of `names`."""
        return [curve for demand in reversed(self.demands) for curve in demand.curves()]

    def gains(self, price: float) -> Array:
        """What each of `names` expects to gain over the period at this price, before any membership fee."""
        parts = [demand.gains(np.full(len(demand.names), price), Method.ASKED) for demand in reversed(self.demands)]
        return np.concatenate([np.empty(0), *parts])

    @property
    def is_exact(self) -> bool:
        """Whether the curves are proved."""
        return all(demand.is_exact for demand in self.demands)

    @property
    def needs_replay(self) -> bool:
        """Whether the predictions so far are only estimates."""
        return self._replay is not None and (self._tied or Caveat.CUT in self.caveats)

    def replayed(self, offer: Offer) -> Replayed:
        """What really happens under this offer, with the profit counted as in a `Result`."""
        assert self._replay
        if (replayed := self._replay(offer)) is None:
            return Replayed(-inf, 0.0, inf, {}, {})
        return replayed._replace(profit=replayed.profit - self.trading_alone)

    @property
    def most_rationed_prices(self) -> int:
        return max(RATIONED_HOMES // max(len(self.names), 1), FEWEST_RATIONED)

    @property
    def most_walked_prices(self) -> float:
        """How many prices a search may try. A battery that withdraws gives it no bound that rules low prices out."""
        may_withdraw = self.battery.is_limited and self.battery.when_short == "withdraw" and not self.shared.trader
        return MOST_SERVED_DAYS // len(self.period) if may_withdraw and len(self.period) > 1 else inf

    @property
    def fixed_cost(self) -> float:
        """What the rents must cover of a fixed battery. One that trades would bear its cost without them."""
        return 0.0 if self.shared.trader else len(self.period) * self.battery.fixed_cost_per_day

    @cached_property
    def trading_alone(self) -> float:
        return self.shared.earnings_alone(self.period, self._before)

    @property
    def sure_cycling_cost(self) -> float:
        """What a kWh that the homes ask to cycle is sure to cost, unless the offer earns nothing at all."""
        may_be_left_out = self.battery.is_limited and (self.battery.when_short == "ration" or len(self.period) > 1)
        return 0.0 if may_be_left_out or self.battery.cycling == "netted" else self.shared.cycling_cost_per_kwh

    def most_profit(self, curve: DemandCurve, prices: Array) -> Array:
        """No less than the profit from this demand at each price. To a trader, its flows can be worth anything."""
        if self.shared.trader:
            return np.full(len(prices), inf)
        return curve.profit(prices, self.sure_cycling_cost)

    @property
    def is_bounded(self) -> bool:
        """Whether `most_profit` is proved. A rationed home might pay more in usage fees than with all it asks."""
        return self.is_exact and not (self.battery.when_short == "ration" and self.shared.terms.usage_fee_per_kwh)

    def by_asking(self, price: float, membership_per_day: float) -> float:
        """The profit of one offer, without the whole curves."""
        offer = Offer(price, membership_per_day=membership_per_day)
        if not self.needs_replay:
            profit = self._by_asking(offer, price)
            if not self.needs_replay:
                return profit
        replayed = self.replayed(offer)
        return -inf if replayed.asked_kwh and not replayed.served_kwh else replayed.profit

    def _by_asking(self, offer: Offer, price: float) -> float:
        answers = [answer for demand in reversed(self.demands) for answer in demand.answers(price)]
        if any(answer.unlimited for answer in answers):
            return -inf
        if self.battery.depends_on_flows:
            return self.of(offer, Method.ASKED).profit
        fee = offer.membership_per_day * len(self.period)
        if fee:
            answers = [answer for answer, joined in zip(answers, joins(self.gains(price), fee), strict=True) if joined]
        cycling_cost_per_kwh = self.shared.cycling_cost_per_kwh
        return sum(fee + price * answer.rented_kwh - answer.serving_cost(cycling_cost_per_kwh) for answer in answers)

    def at(self, price: float, method: Method = Method.ON_CURVES, may_lose: float = inf) -> Result:
        """The result of one price for all, from the whole curves. `may_lose` is as in `of`."""
        total = self.total
        if not self.battery.depends_on_flows:
            prices = np.array([price])
            rented_kwh, _ = total.at(prices)
            return Result(float(total.profit(prices, self.shared.cycling_cost_per_kwh)[0]), float(rented_kwh[0]))
        known = self.results.get(price)
        if known and not (known.is_rough and method is not Method.ROUGHLY):
            return known
        result = self.of(Offer(price), method, may_lose)
        if result is GIVEN_UP:
            return WITHDRAWN
        self.results[price] = result
        return result

    def of(self, offer: Offer, method: Method, may_lose: float = inf) -> Result:
        """Serve each day of the period as the homes would book it under this offer.

        A day that is withdrawn brings no rent. This gives up once such days have lost more rent than it `may_lose`.
        """
        of_each_kind = []
        for demand in self.demands:
            if (of_each_day := demand.bookings(offer, method)) is None:
                return WITHDRAWN
            of_each_kind.append(iter(of_each_day))

        earnings = served_kwh = lost_saving = 0.0
        was_withdrawn = False
        caveats = Caveat.NONE
        level = self._before
        extent = LevelExtent()
        for number in self.period:
            is_last = number == self.period[-1]
            asked = [next(kind) for kind in of_each_kind]
            served = self.shared.serve(number, level, asked, replans=not is_last)
            caveats |= self._caveats_of(served, asked)
            if served.withdrawn:
                was_withdrawn = True
                may_lose -= sum(bookings.rent for bookings in asked) - sum(kept.rent for kept in served.bookings)
                if may_lose < 0 and not is_last:
                    return GIVEN_UP
            earnings += served.earnings(is_last)
            served_kwh += served.rented_kwh
            lost_saving += sum(bookings.lost_saving for bookings in served.bookings)
            level = served.after
            extent = extent.then(served.use.extent)
        if Caveat.SCALED not in caveats:
            self.caveats |= caveats
        if was_withdrawn and not served_kwh:
            return WITHDRAWN
        capital_cost = len(self.period) * self.battery.sized_cost_per_day(extent.need)
        return Result(earnings - capital_cost - self.trading_alone, served_kwh, lost_saving, caveats)

    def _caveats_of(self, served: ServedDay, asked: Sequence[Bookings]) -> Caveat:
        caveats = Caveat.NONE
        for bookings in served.bookings:
            caveats |= bookings.caveats
        if any(kept is not bookings for kept, bookings in zip(served.bookings, asked, strict=True)):
            never_fits = served.withdrawn and self.shared.utilisation(BatteryState(), served.asked.extent) > 1
            if self.battery.capacity_kwh is not None and not never_fits:
                self.caveats |= Caveat.SHORT_OF_ROOM
        return caveats
