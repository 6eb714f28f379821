"""The market as a pricing policy sees it: answers to prices, and nothing of the homes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np

from agents import situation as work
from agents.clock import Day
from agents.desk import Desk, Question, who
from agents.devices.plant import Plan
from agents.devices.storage import Storage
from agents.errors import InfeasibleError, MarketSimError, UnboundedError
from agents.params import Array
from agents.pricing.bounds import Gap, promising
from agents.pricing.demand import SAME_KWH, UNLIMITED_ADVICE, Answer, DemandCurve, Trace, total_demand
from agents.pricing.physical import Need, PhysicalBattery, together
from agents.problems.planner import rounded_capacity
from agents.situation import Situation


@dataclass(frozen=True)
class Offer:
    """A price per kWh of capacity and day, or one for each household by name.

    `expected_profit` leaves out the cost of a fixed battery, and the audit checks that of built-in policies. `gap` is
    the share of profit that a search with a tolerance may have missed.
    """

    price_per_kwh_day: float | Mapping[str, float]
    expected_profit: float | None = None
    gap: float = 0.0

    def price_for(self, name: str) -> float | None:
        prices = self.price_per_kwh_day
        return prices.get(name) if isinstance(prices, Mapping) else prices


@dataclass(frozen=True, eq=False)
class Customer:
    """A renter on one day: with storage on offer, and `unaided`."""

    name: str
    renting: Situation
    unaided: Situation


@dataclass(frozen=True, eq=False)
class Market:
    """The renters on the days for which a price is set. Each question is put once, and only when it is needed."""

    cycling_cost_per_kwh: float
    battery: PhysicalBattery
    storage: Storage
    days: int
    _gather: Callable[[], Sequence[Customer]]
    _desk: Desk
    _plans: dict[tuple[int, float], Plan] = field(default_factory=dict)

    @property
    def households(self) -> list[str]:
        """The names of the renters."""
        return list(dict.fromkeys(customer.name for customer in self._customers))

    def demand(self) -> DemandCurve:
        """What the community would rent at every price, summed over the days."""
        return self._demand

    def profit(self, price: float) -> float:
        """The profit at a price, before the cost of a fixed battery. It is -inf if that battery would be oversold."""
        answers = self._ask([(number, price) for number in range(len(self._customers))])
        if any(answer.unlimited for answer in answers):
            return -inf
        return self._profit(price, answers)

    def most_profitable(self, tolerance: float = 0.0) -> Offer | None:
        """The exact best single price. It refines the households' curves only where that price can still lie."""
        if self.battery.depends_on_flows:
            return self.best_of(self.demand().tops)
        gap = self._refine([range(len(self._traces))], tolerance)
        return self._best_known(self._traces, gap)

    def most_profitable_each(self, tolerance: float = 0.0) -> Offer | None:
        """The best price for each household alone. Of the battery's costs, it counts the gross cycling only."""
        groups: dict[str, list[int]] = {}
        for number, customer in enumerate(self._customers):
            groups.setdefault(customer.name, []).append(number)
        gap = self._refine(list(groups.values()), tolerance)
        offers = {name: self._best_known([self._traces[n] for n in group], gap) for name, group in groups.items()}
        prices = {name: offer.price_for(name) or 0.0 for name, offer in offers.items() if offer}
        profit = sum(offer.expected_profit or 0.0 for offer in offers.values() if offer)
        return Offer(prices, None if self.battery.depends_on_flows else profit, gap) if prices else None

    def best_of(self, prices: Array, with_savings: bool = False) -> Offer | None:
        """The price with the most profit, plus the households' savings if asked. None if no price gains.

        Prices are tried in order of what they could reach at most, until none could beat the best.
        """
        demand, best, offer = self.demand(), 0.0, None
        bonus = demand.saving(prices) if with_savings else np.zeros(len(prices))
        most = demand.profit(prices, self.cycling_cost_per_kwh * (self.battery.cycling == "gross")) + bonus
        for index in np.argsort(-most, kind="stable"):
            if most[index] <= best:
                break
            profit = self.profit_on_curve(float(prices[index]))
            if profit + bonus[index] > best:
                best, offer = profit + bonus[index], Offer(float(prices[index]), profit)
        return offer

    def profit_on_curve(self, price: float) -> float:
        """The same as `profit`, read from the whole demand curves."""
        if not self.battery.depends_on_flows:
            return float(self.demand().profit(np.array([price]), self.cycling_cost_per_kwh)[0])
        self.demand()
        return self._profit(price, [t.answers[int(np.searchsorted(t.crossings, price, "right"))] for t in self._traces])

    def _profit(self, price: float, answers: Sequence[Answer]) -> float:
        if not self.battery.depends_on_flows:
            return sum(price * a.rented_kwh - self.cycling_cost_per_kwh * a.cycled_kwh for a in answers)
        rented = [(n, rounded_capacity(a.rented_kwh)) for n, a in enumerate(answers) if a.rented_kwh >= SAME_KWH]
        new = [key for key in rented if key not in self._plans]
        questions = [self._question(number, work.plan_with_capacity, kwh) for number, kwh in new]
        self._plans.update(zip(new, self._desk.ask_all(questions), strict=True))
        need = self._need(rented)
        costs = self.cycling_cost_per_kwh * need.cycled_kwh + self.days * self.battery.sized_cost_per_day(need)
        return price * sum(kwh for _, kwh in rented) - costs if self.battery.holds(need) else -inf

    def _need(self, rented: Sequence[tuple[int, float]]) -> Need:
        by_day: dict[Day, list[Plan]] = {}
        for key in rented:
            by_day.setdefault(self._customers[key[0]].renting.outlook.days[0], []).append(self._plans[key])
        return together(
            [
                self.battery.need(
                    self.storage,
                    [np.asarray(p.battery_kw) for p in plans],
                    sum(p.start_kwh for p in plans),
                    day.step_hours,
                )
                for day, plans in by_day.items()
            ]
        )

    def _best_known(self, traces: Sequence[Trace], gap: float) -> Offer | None:
        demand = total_demand([trace.curve() for trace in traces])
        profits = demand.profit(demand.tops, self.cycling_cost_per_kwh)
        if not (profits > 0).any():
            return None
        return Offer(float(demand.tops[profits.argmax()]), float(profits.max()), gap)

    def _refine(self, groups: Sequence[Sequence[int]], tolerance: float) -> float:
        """Close the gaps that matter to each group's best price. Returns the largest share of profit left in doubt."""
        # A store that is used in full takes in and gives out its capacity at least once, unless it leaks.
        least_cost = 2 * self.cycling_cost_per_kwh * (self.storage.self_discharge_per_day == 0)
        doubt = 0.0
        while groups:
            found = [
                promising([self._traces[n] for n in group], self.cycling_cost_per_kwh, least_cost, tolerance)
                for group in groups
            ]
            doubt = max(doubt, *(share for _, share in found))
            pairs = list(zip(groups, found, strict=True))
            self._probe(self._traces, [(group[n], gap) for group, (gaps, _) in pairs for n, gap in gaps])
            groups = [group for group, (gaps, _) in pairs if gaps]
        return doubt

    @cached_property
    def _customers(self) -> Sequence[Customer]:
        return self._gather()

    @cached_property
    def _demand(self) -> DemandCurve:
        self._complete(self._traces, range(len(self._traces)))
        return total_demand([trace.curve() for trace in self._traces])

    @cached_property
    def _traces(self) -> list[Trace]:
        customers, traces = self._customers, []
        unaided = self._desk.try_all([Question(c.name, work.act, c.unaided, (None,)) for c in customers])
        for conduct in unaided:
            if isinstance(conduct, InfeasibleError):
                raise UnboundedError(f"{conduct} With no plan that does without storage, it would pay any price.")
            if isinstance(conduct, MarketSimError):
                raise conduct
        for when_free, conduct in zip(self._ask([(n, 0.0) for n in range(len(customers))]), unaided, strict=True):
            traces.append(Trace(when_free, Answer(0.0, 0.0, conduct.plan.expected_cost + conduct.plan.cost_adjustment)))
        unlimited = [number for number, trace in enumerate(traces) if trace.answers[0].unlimited]
        self._complete(traces, unlimited)
        if self.battery.capacity_kwh is not None or self.battery.power_kw is not None:
            return traces  # unlimited demand oversells the battery, which rules its prices out
        for number in unlimited:
            # Unlimited demand at a price that loses money on each kWh only rules that price out.
            curve, customer = traces[number].curve(), customers[number]
            if curve.profit(np.nextafter([curve.unlimited_below], 0), self.cycling_cost_per_kwh)[0] > 0:
                raise UnboundedError(
                    f"{who(customer.name, customer.renting)}: below a storage price of {curve.unlimited_below:.6g}, "
                    + UNLIMITED_ADVICE
                )
        return traces

    def _complete(self, traces: Sequence[Trace], numbers: Sequence[int]) -> None:
        while gaps := [(number, gap) for number in numbers for gap in traces[number].open_gaps]:
            self._probe(traces, gaps)

    def _probe(self, traces: Sequence[Trace], gaps: Sequence[Gap]) -> None:
        answers = self._ask([(number, traces[number].crossings[gap]) for number, gap in gaps])
        for (number, gap), answer in reversed(list(zip(gaps, answers, strict=True))):
            traces[number].learn(gap, answer)

    def _ask(self, prices: Sequence[tuple[int, float]]) -> list[Answer]:
        return self._desk.ask_all([self._question(number, work.answer, price) for number, price in prices])

    def _question(self, number: int, function: Callable[..., object], argument: float) -> Question:
        customer = self._customers[number]
        return Question(customer.name, function, customer.renting, (argument,))
