"""Trade on a wholesale price with the room that renters leave, and buy or sell what the battery cannot hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from agents.core.clock import MINUTES_PER_DAY, ClockTime, Day, minute_of
from agents.core.params import Array, NonNegative, Params
from agents.core.series import Series
from agents.devices.storage import Storage
from agents.questions.answering import Answerer
from agents.shared_battery.dispatch import DispatchProblem
from agents.shared_battery.physical import BatteryUse, PhysicalBattery
from agents.solving.solver import Solver


class Trading(Params):
    """Prices per kWh. Today's are always known. Without `published_at` or `known_hours_ahead`, so are tomorrow's.

    `fee_per_kwh` goes to the utility on each kWh that is bought.
    """

    buy_price: Series
    sell_price: Series
    published_at: ClockTime | None = None
    known_hours_ahead: NonNegative | None = None
    fee_per_kwh: NonNegative = 0.0


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The battery's day. `renters_kw` and `traded_kw` flow into it, and add up to `battery_kw`.

    `cycled_kwh` is what the cycling cost is due on. `value` is the margin less that cost, as it was planned at midnight
    for today and tomorrow.
    """

    start_kwh: float
    renters_kw: Array
    traded_kw: Array
    battery_kw: Array
    stored_kwh: Array
    buy_price: Array
    sell_price: Array
    margin: float
    cycled_kwh: float
    value: float


@dataclass(frozen=True, eq=False)
class Trader:
    """Plans the battery's trades day by day. `buy_price` and `sell_price` have a value for each step of the run."""

    params: Trading
    buy_price: Array
    sell_price: Array
    days: Sequence[Day]
    battery: PhysicalBattery
    storage: Storage
    cycling_cost_per_kwh: float
    answerer: Answerer
    _solver: Solver = field(default_factory=Solver)

    def run(self, number: int, start_kwh: float, use: BatteryUse, replans: bool = True) -> Dispatch:
        """Plan at midnight, and if it `replans`, again in each step that brings news of tomorrow's prices."""
        day = self.days[number]
        hours = day.step_hours
        assert self.battery.capacity_kwh is not None
        power_kw = inf if self.battery.power_kw is None else self.battery.power_kw
        renters_kw = self._renters_kw(number, use)
        problem = DispatchProblem(
            self.storage, self.battery.capacity_kwh, power_kw, self.cycling_cost_per_kwh, hours, start_kwh, renters_kw
        )
        self._solver.effort = self.answerer.effort
        prices = self._prices(number, 0)
        battery_kw = problem.solve(self._solver, prices[0], prices[1], np.empty(0))
        # Renters' opposite flows cancel in the battery, yet gross cycling is due on them too.
        cancelled_kwh = self.battery.cycled_kwh(use) - use.netted_kwh
        value = _margin(battery_kw - renters_kw, prices, hours)
        value -= self.cycling_cost_per_kwh * (self._cycled_kwh(battery_kw, hours) + cancelled_kwh)
        for step in range(1, day.steps if replans and not self._knows_all else 0):
            if not np.array_equal(news := self._prices(number, step), prices):
                prices = news
                battery_kw = problem.solve(self._solver, prices[0], prices[1], done_kw=battery_kw[:step])
        battery_kw = battery_kw[: day.steps]
        renters_kw = renters_kw[: day.steps]
        prices = prices[:, : day.steps]
        stored_kwh = start_kwh + BatteryUse.of(self.storage, day, battery_kw, start_kwh).level_kwh
        return Dispatch(
            start_kwh=start_kwh,
            renters_kw=renters_kw,
            traded_kw=battery_kw - renters_kw,
            battery_kw=battery_kw,
            stored_kwh=stored_kwh,
            buy_price=prices[0],
            sell_price=prices[1],
            margin=_margin(battery_kw - renters_kw, prices, hours),
            cycled_kwh=self._cycled_kwh(battery_kw, hours) + cancelled_kwh,
            value=value,
        )

    def end_kwh(self, dispatch: Dispatch) -> float:
        """The day's last level without the solver's rounding, so that equal days lead to equal tomorrows."""
        return min(max(round(float(dispatch.stored_kwh[-1]), 9), 0.0), self.battery.capacity_kwh or 0.0)

    def _cycled_kwh(self, battery_kw: Array, hours: float) -> float:
        return self.storage.cycled_kwh(np.maximum(battery_kw, 0), np.maximum(-battery_kw, 0), hours)

    def _renters_kw(self, number: int, use: BatteryUse) -> Array:
        """The power that changes the level as the renters do. Flows whose level lasts are taken to repeat tomorrow."""
        gained = use.gained_kwh.copy()
        gained[0] += use.opening_kwh
        gained[-1] += use.closing_kwh
        if number + 1 < len(self.days):
            gained = np.append(gained, np.resize(use.lasting_kwh, self.days[number + 1].steps))
        into = self.storage.charge_efficiency
        out_of = self.storage.discharge_efficiency
        return np.where(gained > 0, gained / into, gained * out_of) / self.days[number].step_hours

    @property
    def _knows_all(self) -> bool:
        return self.params.published_at is None and self.params.known_hours_ahead is None

    def _prices(self, number: int, step: int) -> Array:
        """Buying and selling prices for today and tomorrow, as known at `step`. The last known day stands in."""
        params = self.params
        days = self.days[number : number + 2]
        today = days[0]
        span = slice(today.span.start, days[-1].span.stop)
        prices = np.array([self.buy_price[span], self.sell_price[span]])
        minute = today.clock[: step * today.step_minutes + 1].max()
        if self._knows_all or (params.published_at and minute >= minute_of(params.published_at)):
            return prices
        known = max(today.steps, step + int((params.known_hours_ahead or 0) / today.step_hours))
        period = min(MINUTES_PER_DAY // today.step_minutes, known)
        prices[:, known:] = prices[:, known - period + np.arange(prices.shape[1] - known) % period]
        return prices


def _margin(traded_kw: Array, prices: Array, hours: float) -> float:
    """Sales less purchases."""
    return -float(traded_kw @ np.where(traded_kw > 0, prices[0], prices[1])) * hours
