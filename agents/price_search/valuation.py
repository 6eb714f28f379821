"""What an offer would bring over its period, once the homes' flows have met the physical battery."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.demand.curves import DemandCurve, total_demand
from agents.demand.offer import Offer
from agents.demand.period import Demand, Method
from agents.shared_battery.physical import LevelExtent
from agents.shared_battery.serving import BatteryState, Caveat, SharedBattery

# Rationing is slow to work out, so a search does so at no more than 60 / homes prices, but at 3 or more.
RATIONED_HOMES = 60
FEWEST_RATIONED = 3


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


class Valuation:
    """Predicts the days of `period` from the `demands`, which are served in this order, and the battery `before` it.

    `results` holds what is known of single prices that have met the battery.
    """

    def __init__(self, demands: Sequence[Demand], shared: SharedBattery, period: range, before: BatteryState) -> None:
        self.demands = [demand for demand in demands if demand.names]
        self.shared = shared.remembering(1000 + 4 * len(period))
        self.battery = shared.battery
        self.period = period
        self.results: dict[float, Result] = {}
        self._before = before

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

    def curves(self) -> list[DemandCurve]:
        """The whole curve of each of `names`."""
        return [curve for demand in reversed(self.demands) for curve in demand.curves()]

    @property
    def is_exact(self) -> bool:
        """Whether the curves are proved."""
        return all(demand.is_exact for demand in self.demands)

    @property
    def most_rationed_prices(self) -> int:
        return max(RATIONED_HOMES // max(len(self.names), 1), FEWEST_RATIONED)

    @property
    def fixed_cost(self) -> float:
        """What the rents must cover of a fixed battery. One that trades would bear its cost without them."""
        return 0.0 if self.shared.trader else len(self.period) * self.battery.fixed_cost_per_day

    @cached_property
    def trading_alone(self) -> float:
        return self.shared.earnings_alone(self.period, self._before)

    def most_profit(self, prices: Array) -> Array:
        """No less than the profit at each price. The renters' flows can be worth anything to a trader."""
        if self.shared.trader:
            return np.full(len(prices), inf)
        cycles_as_asked = self.battery.cycling == "gross" and self.battery.when_short == "withdraw"
        return self.total.profit(prices, self.shared.cycling_cost_per_kwh if cycles_as_asked else 0.0)

    def by_asking(self, price: float) -> float:
        """The profit at one price, without the whole curves."""
        answers = [answer for demand in self.demands for answer in demand.answers(price)]
        if any(answer.unlimited for answer in answers):
            return -inf
        if self.battery.depends_on_flows:
            return self.of(Offer(price), Method.ASKED).profit
        cycling_cost_per_kwh = self.shared.cycling_cost_per_kwh
        return sum(price * answer.rented_kwh - answer.serving_cost(cycling_cost_per_kwh) for answer in answers)

    def at(self, price: float, method: Method = Method.ON_CURVES) -> Result:
        """The result of one price for all, from the whole curves."""
        total = self.total
        if not self.battery.depends_on_flows:
            prices = np.array([price])
            rented_kwh, _ = total.at(prices)
            return Result(float(total.profit(prices, self.shared.cycling_cost_per_kwh)[0]), float(rented_kwh[0]))
        known = self.results.get(price)
        if known is None or (known.is_rough and method is not Method.ROUGHLY):
            self.results[price] = self.of(Offer(price), method)
        return self.results[price]

    def of(self, offer: Offer, method: Method) -> Result:
        """Serve each day of the period as the homes would book it under this offer."""
        of_each_kind = []
        for demand in self.demands:
            if (of_each_day := demand.bookings(offer, method)) is None:
                return WITHDRAWN
            of_each_kind.append(iter(of_each_day))

        earnings = served_kwh = lost_saving = 0.0
        caveats = Caveat.NONE
        level = self._before
        extent = LevelExtent()
        for number in self.period:
            is_last = number == self.period[-1]
            served = self.shared.serve(number, level, [next(kind) for kind in of_each_kind], replans=not is_last)
            if served.withdrawn:
                return WITHDRAWN
            earnings += served.earnings(is_last)
            served_kwh += served.rented_kwh
            for bookings in served.bookings:
                lost_saving += bookings.lost_saving
                caveats |= bookings.caveats
            level = served.after
            extent = extent.then(served.use.extent)
        capital_cost = len(self.period) * self.battery.sized_cost_per_day(extent.need)
        return Result(earnings - capital_cost - self.trading_alone, served_kwh, lost_saving, caveats)
