"""The aggregator agent."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf, isnan, nan
from numbers import Real
from typing import Any

import mesa
import numpy as np

from agents.service.books import AggregatorDay, Books
from agents.service.params import AggregatorParams
from agents.contracts.contract import Deal
from agents.contracts.subscription import Option, Slice, rationed, uses_of
from agents.core.clock import Day, month_of
from agents.core.errors import InputError, UnboundedError
from agents.core.params import Array
from agents.core.seeds import stream
from agents.demand.search import RenterDay
from agents.household import Household
from agents.policies.base import Past, Sale
from agents.policies.market import Market, Offer, PriceCurve
from agents.price_search.valuation import BatteryState, OfferPeriod
from agents.questions.answering import Answerer
from agents.questions.situation import DayResult
from agents.shared_battery.physical import BatteryNeed, BatteryUse, LevelExtent, extent_of
from agents.shared_battery.rationing import Allowance, cut, ration
from agents.shared_battery.trading import Trader
from agents.street import Street, Subscribers

SMALL_PERIOD = 300
"""For so many days of renters, whole demand curves are quickly found."""


class Aggregator(mesa.Agent):
    """Rents out virtual storage, and runs the battery behind it.

    `wholesale` holds the buying and selling prices of its trading. It `foresees` a period's flows if no day's depend
    on the days before.
    """

    def __init__(
        self,
        model: mesa.Model,
        params: AggregatorParams,
        days: Sequence[Day],
        street: Street,
        answerer: Answerer,
        seed: int,
        wholesale: tuple[Array, Array] | None,
        foresees: bool,
    ) -> None:
        super().__init__(model)
        self.params, self.books, self.terms = params, Books(), params.terms
        self._days, self._street, self._answerer, self._seed, self._foresees = days, street, answerer, seed, foresees
        self._first_market: Market | None = None
        self._trader = None
        if params.trading and wholesale:
            (buy, sell), cycling = wholesale, params.cycling_cost_per_kwh
            self._trader = Trader(params.trading, buy, sell, days, params.battery, params.storage, cycling, answerer)

    def recall(self, plain: Mapping[str, Any], days_done: int) -> None:
        """Take up the books of a checkpoint. One of format 1 has borne the cost of its whole period already."""
        self.books = books = Books.from_plain(plain)
        if isnan(books.booked):
            books.booked = self.params.battery.sized_cost_per_day(books.largest) * len(self._period(days_done - 1))

    def market(self, renters: Sequence[Household], numbers: range, subscribers: Subscribers | None = None) -> Market:
        def customers() -> list[RenterDay]:
            return [
                RenterDay(
                    home.name,
                    home.situation(number, home.state.month, rental=self.terms),
                    home.situation(number, home.state.month, storage=False),
                )
                for number in numbers
                for home in renters
            ]

        params, days = self.params, self._days[numbers.start : numbers.stop]
        chooser = subscribers or self._subscribers([], numbers)
        period = OfferPeriod(numbers.start, days, self.terms, self.books.level, self._trader, chooser.replay)
        costs = (params.cycling_cost_per_kwh, params.battery, params.storage)
        return Market(*costs, len(days), customers, self._answerer, days[0].date, period, lambda: chooser.menus)

    def _subscribers(self, homes: Sequence[Household], numbers: range) -> Subscribers:
        subscription, replayed = self.params.subscription, numbers
        if subscription and subscription.chooses_from == "last_period":
            first = self._period(numbers.start).start
            replayed = self._period(first - 1) if first else range(0)
        return Subscribers(self._street, homes, self.params, self._days, numbers, replayed)

    def _period(self, number: int) -> range:
        """The days over which the offer of day `number` stands."""
        hold = self.params.held_for
        if hold == "month":
            return month_of(self._days, number)
        return range(number, number + 1) if hold == "day" else range(len(self._days))

    def post_offer(self, number: int) -> dict[str, Deal]:
        """Ask the policy where a period begins. Returns what each day renter is offered today."""
        period, books = self._period(number), self.books
        if number == period.start:
            subscribers = self._subscribers(self._street.subscribers, period)
            market = self.market(self._street.renters, period, subscribers)
            past = Past(tuple(books.sales), books.memory, stream(self._seed, "aggregator", self._days[number].date))
            offer = self.params.pricing.offer(market, past)
            if offer is not None:
                offer = self._checked(offer, number)
                # The audit checks a day against what a built-in search has seen of that very day.
                if len(period) > 1 or self.params.subscription or not self.params.pricing.is_built_in:
                    offer = replace(offer, expected_profit=None)
            books.offer, books.extent, books.booked = offer, LevelExtent(), 0.0
            books.largest = self._foreseen_need(period, self._sell_subscriptions(period, subscribers))
            self._first_market = market if number == 0 else None
        elif books.offer and not books.withheld and self.params.subscription:
            self._let_join(range(number, period.stop))
        return self._deals()

    def _choices(self, subscribers: Subscribers) -> list[Option]:
        if (offer := self.books.offer) is None:
            return []
        prices = [offer.price_for(menu.name) for menu in subscribers.menus]
        return [menu.choice(inf if p is None else p) for menu, p in zip(subscribers.menus, prices, strict=True)]

    def _sell_subscriptions(self, period: range, subscribers: Subscribers) -> list[Option]:
        """Their fit into the battery is judged now, for the whole period. Returns what the homes got."""
        books, battery, days = self.books, self.params.battery, self._days[period.start : period.stop]
        got = asked = self._choices(subscribers)
        is_short = (
            bool(asked)
            and battery.utilisation(books.level.run, extent_of(uses_of(asked, days))) > 1
            and not self._trader
        )
        books.withheld = is_short and battery.when_short == "withdraw"
        if is_short:
            got = [] if books.withheld else rationed(asked, subscribers.replay, battery, books.level.run, days)
        books.unsold_kwh = sum(o.held.size_kwh for o in asked) - sum(o.held.size_kwh for o in got)
        self._sign([home for home in self._street if home.contract or home.params.subscribes], got, period)
        return got

    def _let_join(self, numbers: range) -> None:
        """A home that has taken up another strategy may subscribe for the rest of the period, at the standing price."""
        if joining := [home for home in self._street.subscribers if home.contract is None]:
            self._sign(joining, self._choices(self._subscribers(joining, numbers)), numbers)

    def _sign(self, homes: Sequence[Household], options: Sequence[Option], numbers: range) -> None:
        offer, slices = self.books.offer, {option.held.name: option.held for option in options}
        for home in homes:
            held, price = slices.get(home.name, Slice(home.name)), (offer and offer.price_for(home.name)) or 0.0
            home.subscribe(Deal(price, replace(self.terms, max_kw=held.max_kw)), held.size_kwh, numbers)
        self._street.plan_runs(homes)

    def _deals(self) -> dict[str, Deal]:
        offer = None if self.books.withheld else self.books.offer
        prices = {home.name: offer.price_for(home.name) for home in self._street.renters} if offer else {}
        return {name: Deal(price, self.terms) for name, price in prices.items() if price is not None}

    def _checked(self, offer: object, number: int) -> Offer:
        """The offer with plain floats. A user's own policy gets a message, where the audit would blame the program."""
        source = f"On {self._days[number].date} the policy {self.params.pricing.policy}"

        def price(value: object) -> float:
            if not (isinstance(value, Real) and 0 <= float(value) < inf):
                raise InputError(f"{source} set the price {value!r}. It must be a finite number of at least 0.")
            return float(value)

        if not isinstance(offer, Offer):
            raise InputError(f"{source} returned {offer!r}. It must return an Offer, or None to offer nothing.")
        if not isinstance(prices := offer.price_per_kwh_day, Mapping):
            return replace(offer, price_per_kwh_day=price(prices))
        if unknown := sorted(
            prices.keys() - {home.name for home in self._street.renters + self._street.subscribers}, key=str
        ):
            raise InputError(f"{source} set a price for {unknown[0]!r}, which is not among market.households.")
        return replace(offer, price_per_kwh_day={name: price(value) for name, value in prices.items()})

    def _foreseen_need(self, period: range, subscribed: Sequence[Option]) -> BatteryNeed:
        """The battery that the offer's days will need, so that each can bear the same part of its cost."""
        battery, extent = self.params.battery, LevelExtent()
        if len(period) == 1 or not (battery.grows and self._foresees):
            return BatteryNeed()
        for number, lasting in zip(period, uses_of(subscribed, self._days[period.start : period.stop]), strict=True):
            day, results = self._days[number], self._street.foresee(number, self._deals())
            extent = extent.then(
                BatteryUse.total(day, [lasting, *(self._use(c, day) for c in results if c.store)]).extent
            )
            if battery.utilisation(self.books.level.run, extent) > 1:
                return BatteryNeed()
        return extent.need

    def price_curve(self) -> PriceCurve:
        """Of the first period where its price was searched, unless that would add much work. Else of the first day."""
        market, renters, self._first_market = self._first_market, self._street.renters, None
        assert market
        is_small = self.params.pricing.known_price is None and market.days * len(renters) <= SMALL_PERIOD
        if not (market.days == 1 or market.knows_demand or is_small or self.params.subscription):
            market = self.market(renters, range(1))
        return market.price_curve()

    def _best_gain(self, number: int) -> float:
        """NaN if it was not asked for, if no price is best, or if subscriptions leave no price to set for one day."""
        if not self.params.regret or self.params.subscription:
            return nan
        try:
            best = self.market(self._street.renters, range(number, number + 1)).most_profitable()
        except UnboundedError:
            return nan
        return (best and best.expected_profit) or 0.0

    def _use(self, conduct: DayResult, day: Day) -> BatteryUse:
        flows, store = conduct.flows, conduct.store
        assert store
        return BatteryUse.of(
            self.params.storage, day, flows.charge_kw - flows.discharge_kw, store.stored_kwh, store.owned
        )

    def _use_now(self, number: int) -> BatteryUse:
        day, street = self._days[number], self._street
        use = BatteryUse.total(
            day, (self._use(home.conduct, day) for home in street if home.rented_kwh and home.conduct.store)
        )
        return use.opened_with(-sum(home.sold_kwh(number) for home in street))

    def _fits(self, number: int) -> bool:
        battery = self.params.battery
        if self._trader or not battery.is_limited:
            return True
        return battery.utilisation(self.books.level.run, self._use_now(number).extent) <= 1

    def _cut_subscribers(self, number: int) -> float:
        """Make their flows fit by themselves, as they come before day renters. Returns the kWh that were cut."""
        day, street = self._days[number], self._street
        if not (homes := [home for home in street if home.subscribed_kwh and home.conduct.store]):
            return 0.0

        def rerun(most_kw: Array) -> list[BatteryUse]:
            street.cut(number, homes, most_kw)
            return [self._use(home.conduct, day) for home in homes]

        so_far = self.books.level.run.then(LevelExtent(-sum(home.sold_kwh(number) for home in street)))
        uses, kwh_per_kw = (
            [self._use(h.conduct, day) for h in homes],
            self.params.storage.charge_efficiency * day.step_hours,
        )
        return cut(self.params.battery, so_far, kwh_per_kw, uses, rerun) * day.step_hours

    def _cut_day_renters(self, number: int) -> bool:
        """Have them plan again with less, or with nothing. Returns whether their offer still stands."""
        battery, street, deals = self.params.battery, self._street, self._deals()
        renters = [home for home in street if home.conduct.plan.rented_kwh > 0]
        if battery.when_short == "withdraw":
            street.act(number, {}, renters)
            return False

        def replan(allowance: Allowance) -> LevelExtent:
            limits = zip(renters, allowance.max_kwh.tolist(), allowance.max_kw.tolist(), strict=True)
            terms = {home.name: replace(self.terms, max_kwh=kwh, max_kw=kw) for home, kwh, kw in limits if kwh}
            street.act(number, {name: replace(deals[name], terms=own) for name, own in terms.items()}, renters)
            return self._use_now(number).extent

        requests_kwh, held_kwh = np.array([home.rented_kwh for home in renters]), sum(h.subscribed_kwh for h in street)
        replan(ration(battery, self.books.level.run, requests_kwh, self._use_now(number).extent, replan, held_kwh))
        return True

    def run_battery(self, number: int) -> AggregatorDay:
        """Serve the renters' flows, trade around them, and book the rents and the costs."""
        books, params, street, trader = self.books, self.params, self._street, self._trader
        asked_kwh, best_gain, before = sum(home.rented_kwh for home in street), self._best_gain(number), books.level
        cut_kwh = 0.0 if self._fits(number) else self._cut_subscribers(number)
        withdrawn = books.withheld or not (self._fits(number) or self._cut_day_renters(number))
        use, rented_kwh = self._use_now(number), sum(home.rented_kwh for home in street)
        need, revenue = params.battery.need(use), sum(home.storage_bill for home in street)
        dispatch = trader.run(number, before.stored_kwh, use) if trader else None
        cycling_cost = params.cycling_cost_per_kwh * (dispatch.cycled_kwh if dispatch else need.cycled_kwh)
        capital_cost = self._bear_capital_cost(number, use)
        books.level, trading_alone = BatteryState(before.run.then(use.extent)), 0.0
        if trader and dispatch:
            alone = (
                trader.run(number, before.stored_kwh, use.times(0), replans=False)
                if rented_kwh or use.opening_kwh
                else dispatch
            )
            books.level = replace(books.level, stored_kwh=trader.end_kwh(dispatch))
            trading_alone = dispatch.margin - cycling_cost - (dispatch.value - alone.value)
        accounts = AggregatorDay(
            offer=None if withdrawn and not rented_kwh else books.offer,
            rented_kwh=rented_kwh,
            need=need,
            revenue=revenue,
            cycling_cost=cycling_cost,
            capital_cost=capital_cost,
            fixed_cost=params.battery.fixed_cost_per_day,
            withdrawn=withdrawn,
            usage_fees=params.usage_fee_per_kwh * use.discharged_kwh,
            unmet_kwh=max(asked_kwh - rented_kwh, 0.0) + books.unsold_kwh + cut_kwh,
            cut_kwh=cut_kwh,
            trading_alone=trading_alone,
            params=params,
            use=use,
            dispatch=dispatch,
            before=before,
            after=books.level,
        )
        posted = books.offer and books.offer.price_per_kwh_day
        price = posted if isinstance(posted, float) else None
        books.sales.append(Sale(price, rented_kwh, accounts.profit, withdrawn, trading_alone))
        return replace(accounts, best_profit=best_gain + trading_alone - accounts.fixed_cost)

    def _bear_capital_cost(self, number: int, use: BatteryUse) -> float:
        """A size that is not fixed serves all the offer's days. What is left of its cost is spread over those left."""
        books, period = self.books, self._period(number)
        books.extent = books.extent.then(use.extent)
        need, largest = books.extent.need, books.largest
        books.largest = BatteryNeed(max(need.energy_kwh, largest.energy_kwh), max(need.power_kw, largest.power_kw))
        cost = (self.params.battery.sized_cost_per_day(books.largest) * len(period) - books.booked) / (
            period.stop - number
        )
        books.booked += cost
        return cost
