"""The market as a pricing policy sees it: answers to prices, and nothing of the homes."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, nan

import numpy as np

from agents.contracts.subscription import Menu
from agents.core.params import Array
from agents.demand.curves import MARGIN, DemandCurve, total_demand
from agents.demand.search import RenterDay, Search
from agents.devices.storage import Storage
from agents.price_search.valuation import OfferPeriod, Result, Valuation, capacity
from agents.questions.answering import Answerer
from agents.shared_battery.physical import PhysicalBattery

RATIONED_HOMES, FEWEST_RATIONED = 60, 3
"""A search works out the rationing at so many prices that they times the homes make the first, or at the second."""
PERSONAL_ROUNDS = 3
CURVE_POINTS = 200


@dataclass(frozen=True)
class Offer:
    """A price per kWh of capacity and day, or one for each household by name.

    `expected_profit` is that of `Market.profit`, and the audit checks that of built-in policies. `gap` is the share of
    profit that a search which stopped early may have missed. It is NaN where nothing is proved.
    """

    price_per_kwh_day: float | Mapping[str, float]
    expected_profit: float | None = None
    gap: float = 0.0

    def price_for(self, name: str) -> float | None:
        prices = self.price_per_kwh_day
        return prices.get(name) if isinstance(prices, Mapping) else prices


@dataclass(frozen=True, eq=False)
class PriceCurve:
    """Means of a day over `days`. Each stretch of `demand` has the capacity served, and the profit at its top.

    They are NaN where the battery would be oversold, or where the stretch was not worked out.
    """

    days: int
    demand: DemandCurve
    served_kwh: Array
    profit: Array


@dataclass(frozen=True, eq=False)
class Market:
    """The renters on the days for which a price is set. Each question is put once, and only when it is needed."""

    cycling_cost_per_kwh: float
    battery: PhysicalBattery
    storage: Storage
    days: int
    _gather: Callable[[], Sequence[RenterDay]]
    _answerer: Answerer
    date: dt.date = dt.date.min
    """The day being priced, or the first of them."""
    _period: OfferPeriod | None = None
    _gather_menus: Callable[[], Sequence[Menu]] = tuple
    _results: dict[float, Result] = field(default_factory=dict)

    @property
    def households(self) -> list[str]:
        """The names of the day renters and of the homes that may subscribe."""
        return self._renters + [menu.name for menu in self._menus]

    def demand(self) -> DemandCurve:
        """What the community would rent at every price, summed over the days."""
        return self._demand

    def profit(self, price: float) -> float:
        """The profit at a price, before the cost of a fixed battery and less what trading alone would bring.

        It is -inf if the offer would be withdrawn.
        """
        answers = self._search.ask([(number, price) for number in range(len(self._customers))])
        if any(answer.unlimited for answer in answers):
            return -inf
        offers = [(price, menu.choice(price)) for menu in self._menus]
        if not self.battery.depends_on_flows:
            answers += [option.answer for _, option in offers]
            return sum(price * a.rented_kwh - a.serving_cost(self.cycling_cost_per_kwh) for a in answers)
        kwh = np.array([capacity(answer.rented_kwh) for answer in answers])
        return self._valuation.result(np.full(len(kwh), price), kwh, offers, roughly=False).gain

    def profit_on_curve(self, price: float) -> float:
        """The same as `profit`, read from the whole demand curves."""
        return self._result(price).gain

    def most_profitable(self, tolerance: float = 0.0) -> Offer | None:
        """The best single price. If it can, it refines the homes' curves only where that price can still lie."""
        if self.battery.depends_on_flows or self._menus:
            return self.best_of(self.demand().tops)
        gap = self._search.refine([range(len(self._search.traces))], tolerance)
        return self._best_on(total_demand([trace.curve() for trace in self._search.traces]), gap)

    def most_profitable_each(self, tolerance: float = 0.0) -> Offer | None:
        """The best price for each household. A physical battery ties them together, and the search is then local."""
        groups: dict[str, list[int]] = {}
        for number, customer in enumerate(self._customers):
            groups.setdefault(customer.name, []).append(number)
        if self.battery.depends_on_flows:
            self.demand()
        gap = self._search.refine(list(groups.values()), tolerance)
        curves = {name: total_demand([self._search.traces[n].curve() for n in group]) for name, group in groups.items()}
        curves |= {menu.name: menu.curve for menu in self._menus}
        offers = {name: offer for name, curve in curves.items() if (offer := self._best_on(curve, gap))}
        prices = {name: offer.price_for(name) or 0.0 for name, offer in offers.items()}
        if self.battery.depends_on_flows:
            return self._climb(np.array([prices.get(name, inf) for name in curves]), list(curves.values()))
        return Offer(prices, sum(offer.expected_profit or 0.0 for offer in offers.values()), gap) if prices else None

    def best_of(self, prices: Array, with_savings: bool = False) -> Offer | None:
        """The price with the most profit, plus the households' savings if asked. None if no price gains.

        Prices are tried in order of what they could reach at most, until none could beat the best. Those that need
        rationing come last, in order of a rough estimate, and only so many are worked out.
        """
        demand, best, offer = self.demand(), 0.0, None
        bonus = demand.saving(prices) if with_savings else np.zeros(len(prices))
        most, short = self._most(prices) + bonus, {}

        def attempt(index: int, roughly: bool) -> None:
            nonlocal best, offer
            result = self._result(float(prices[index]), roughly)
            if result.rough:
                short[index] = result.gain + bonus[index] * result.served_kwh / demand.at(prices[index])[0]
            elif (worth := result.gain + bonus[index] - with_savings * result.lost_saving) > best:
                best, offer = worth, Offer(float(prices[index]), result.gain)

        for index in np.argsort(-most, kind="stable").tolist():
            if most[index] <= best:
                break
            attempt(index, roughly=True)
        left, unknown = self._most_rationed, 0.0
        for index in sorted(short, key=lambda index: -short[index]):
            if most[index] > best and left:
                left -= 1
                attempt(index, roughly=False)
            elif most[index] > best:
                unknown = max(unknown, float(most[index]))
        return offer and replace(offer, gap=nan if self._search.is_rough else max(unknown / best - 1, 0.0))

    def lowest_without_loss(self) -> Offer | None:
        """The cost of a fixed battery counts, unless the battery trades and would bear it anyway."""
        demand, left = self.demand(), self._most_rationed
        fixed_cost = 0.0 if self._trades else self.days * self.battery.fixed_cost_per_day
        bottoms = np.append(0.0, demand.breakpoints)[np.searchsorted(demand.breakpoints, demand.tops)] + MARGIN
        for bottom, top, most in zip(bottoms, demand.tops.tolist(), self._most(demand.tops, False), strict=True):
            result = self._result(top, roughly=True) if most >= fixed_cost else Result(-inf)
            if result.rough and (left > 0 or result.gain >= fixed_cost):
                result, left = self._result(top), left - 1
            if result.served_kwh > 0 and (spare := result.gain - fixed_cost) >= 0:
                price = float(min(max(top - spare / result.served_kwh + 1e-9, bottom), top))
                price = (
                    price if self.profit_on_curve(price) >= fixed_cost else top
                )  # rationed homes may rent more there
                return Offer(price, self.profit_on_curve(price))
        return None

    def price_curve(self) -> PriceCurve:
        """The profit counts all that the search counts, and the cost of a fixed battery that does not trade."""
        demand, days = self.demand(), self.days
        tops, served_kwh, profit = demand.tops, *np.full((2, len(demand.breakpoints)), np.nan)
        if self.battery.depends_on_flows:
            spread = tops[np.unique(np.linspace(0, len(tops) - 1, min(len(tops), CURVE_POINTS)).astype(int))]
            rough = [(self._result(top, roughly=True), top) for top in spread.tolist()]
            for _, top in sorted((-result.gain, top) for result, top in rough if result.rough)[: self._most_rationed]:
                self._result(top)
        else:
            served_kwh, profit = (
                demand.rented_kwh,
                demand.profit(np.nextafter(demand.breakpoints, 0), self.cycling_cost_per_kwh),
            )
        for price, result in sorted(self._results.items()):
            index = int(np.searchsorted(demand.breakpoints, price, "right"))
            if not result.rough and result.gain > -inf and index < len(profit):
                served_kwh[index] = result.served_kwh
                profit[index] = result.gain + (demand.breakpoints[index] - price) * result.served_kwh
        sums = ("rented_kwh", "cycled_kwh", "avoided_cost", "usage_fees")
        daily = replace(demand, **{name: getattr(demand, name) / days for name in sums})
        fixed_cost = 0.0 if self._trades else self.battery.fixed_cost_per_day
        return PriceCurve(days, daily, served_kwh / days, profit / days - fixed_cost)

    @property
    def knows_demand(self) -> bool:
        """Whether the whole demand curve has been found already."""
        return "_demand" in vars(self)

    def _most(self, prices: Array, plan_ahead: bool = True) -> Array:
        """No less than the profit at each price. Renters' flows can be worth anything to a trader, so all are tried."""
        if self._trades:
            if plan_ahead:
                self._valuation.plan_all()
            return np.full(len(prices), inf)
        is_certain = self.battery.cycling == "gross" and self.battery.when_short == "withdraw"
        return self.demand().profit(prices, self.cycling_cost_per_kwh * is_certain)

    def _result(self, price: float, roughly: bool = False) -> Result:
        demand = self.demand()
        if not self.battery.depends_on_flows:
            at = np.array([price])
            return Result(float(demand.profit(at, self.cycling_cost_per_kwh)[0]), float(demand.at(at)[0][0]))
        if (known := self._results.get(price)) is None or (known.rough and not roughly):
            known = self._results[price] = self._result_each(np.full(len(self.households), price), roughly)
        return known

    def _result_each(self, prices: Array, roughly: bool) -> Result:
        """With a price for each of `households`, which is infinite where it gets no offer."""
        of_days, of_menus = prices[self._home_numbers], prices[len(self._renters) :].tolist()
        offers = [(price, menu.choice(price)) for price, menu in zip(of_menus, self._menus, strict=True)]
        return self._valuation.result(of_days, self._valuation.on_curves(of_days), offers, roughly)

    def _climb(self, prices: Array, curves: Sequence[DemandCurve]) -> Offer | None:
        """From the better of `prices` and the best single price, change one home's price at a time while that gains."""
        starts = [np.full(len(prices), inf), prices]
        if (single := self.most_profitable()) and isinstance(single.price_per_kwh_day, float):
            starts.append(np.full(len(prices), single.price_per_kwh_day))
        best, prices = max(
            ((self._result_each(start, False).gain, start) for start in starts), key=lambda pair: pair[0]
        )
        for _ in range(PERSONAL_ROUNDS):
            before = best
            for number, curve in enumerate(curves):
                for price in [*curve.tops.tolist(), inf]:
                    changed = np.where(np.arange(len(prices)) == number, price, prices)
                    if not (result := self._result_each(changed, True)).rough and result.gain > best + 1e-9:
                        best, prices = result.gain, changed
            if best == before:
                break
        posted = {name: price for name, price in zip(self.households, prices.tolist(), strict=True) if price < inf}
        return Offer(posted, best) if posted else None

    def _best_on(self, demand: DemandCurve, gap: float) -> Offer | None:
        profits = demand.profit(demand.tops, self.cycling_cost_per_kwh)
        if not (profits > 0).any():
            return None
        return Offer(float(demand.tops[profits.argmax()]), float(profits.max()), gap)

    @property
    def _trades(self) -> bool:
        return bool(self._period and self._period.trader)

    @property
    def _most_rationed(self) -> int:
        return max(RATIONED_HOMES // max(len(self.households), 1), FEWEST_RATIONED)

    @cached_property
    def _demand(self) -> DemandCurve:
        by_day = self._search.demand
        return total_demand([by_day, *(menu.curve for menu in self._menus)]) if self._menus else by_day

    @cached_property
    def _customers(self) -> Sequence[RenterDay]:
        return self._gather()

    @cached_property
    def _renters(self) -> list[str]:
        return list(dict.fromkeys(customer.name for customer in self._customers))

    @cached_property
    def _home_numbers(self) -> np.typing.NDArray[np.int_]:
        numbers = {name: number for number, name in enumerate(self._renters)}
        return np.array([numbers[customer.name] for customer in self._customers], dtype=int)

    @cached_property
    def _menus(self) -> Sequence[Menu]:
        return self._gather_menus()

    @cached_property
    def _search(self) -> Search:
        is_limited = self.battery.is_limited and not self._trades
        return Search(self._customers, self._answerer, self.cycling_cost_per_kwh, is_limited)

    @cached_property
    def _valuation(self) -> Valuation:
        assert self._period
        return Valuation(self._period, self.battery, self._search)
