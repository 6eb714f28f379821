"""The aggregator agent."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan, nan
from typing import Any

import mesa

from agents.core.clock import Day, month_of
from agents.core.errors import UnboundedError
from agents.core.params import Array
from agents.core.seeds import stream
from agents.demand.offer import Offer
from agents.policies.base import Past, Sale
from agents.policies.checking import checked
from agents.policies.market import Market
from agents.price_search.curve import PriceCurve
from agents.price_search.valuation import Replay, Valuation
from agents.service.books import Books
from agents.service.outcome import AggregatorDay
from agents.service.params import AggregatorParams
from agents.shared_battery.physical import BatteryNeed, BatteryUse, LevelExtent
from agents.shared_battery.serving import BatteryState, Caveat, ServedDay, SharedBattery
from agents.shared_battery.trading import Trader
from agents.street import Street

FEW_HOME_DAYS = 300
"""Whole demand curves are quick to find while a period's days times its homes are at most this."""


class Aggregator(mesa.Agent):
    """Rents out storage, and runs the battery behind it.

    Each morning `post_offer` gives the homes their contracts. Once they have planned and run the day, `run_battery`
    serves their flows and books the money. An offer stands for a period: a day, a month or the run.

    `wholesale` holds the buying and selling prices of its trading. The days are `tied` if what the homes ask on one
    depends on the days before.
    """

    def __init__(
        self,
        model: mesa.Model,
        params: AggregatorParams,
        days: Sequence[Day],
        street: Street,
        seed: int,
        wholesale: tuple[Array, Array] | None,
        tied: bool,
    ) -> None:
        super().__init__(model)
        self.params = params
        self.books = Books()
        self._days = days
        self._street = street
        self._answerer = street.answerer
        self._seed = seed
        self._tied = tied
        trader = None
        if params.trading and wholesale:
            buy_price, sell_price = wholesale
            trader = Trader(
                params.trading,
                buy_price,
                sell_price,
                days,
                params.battery,
                params.storage,
                params.cycling_cost_per_kwh,
                street.answerer,
            )
        self._shared = SharedBattery(params.battery, params.terms, params.cycling_cost_per_kwh, days, trader)
        self._customers = params.customers(street, self._shared, tied)
        self._first_market: Market | None = None
        self._unproven_at_midnight = 0

    def period_of(self, number: int) -> range:
        """The days over which the offer of day `number` stands."""
        if self.params.held_for == "day":
            return range(number, number + 1)
        if self.params.held_for == "month":
            return month_of(self._days, number)
        return range(len(self._days))

    def market(self, period: range) -> Market:
        """The market on these days, from the state that the homes and the battery are in now."""
        return self._market_of(self._valuation(period))

    def _valuation(self, period: range, replay: Replay | None = None) -> Valuation:
        """Return what predicts the profit of any offer on these days, from the demand under each kind of contract."""
        demands = [customers.demand(period, self.books.level) for customers in self._customers]
        tied = self._tied and (len(period) > 1 or not self._can_price_one_day)
        return Valuation(demands, self._shared, period, self.books.level, self.params.price_cap, tied, replay)

    def _market_of(self, valuation: Valuation) -> Market:
        """Wrap a valuation in the public interface that a pricing policy is given."""
        return Market(
            self.params.cycling_cost_per_kwh,
            self.params.battery,
            self.params.storage,
            len(valuation.period),
            self._days[valuation.period.start].date,
            valuation,
        )

    def may_replay(self, number: int) -> bool:
        """Whether `post_offer` may want to replay a period that begins on day `number`."""
        is_searched = self.params.pricing.known_price is None
        return is_searched and self.params.held_for != "day" and number == self.period_of(number).start

    def post_offer(self, number: int, replay: Replay | None = None) -> list[str]:
        """Ask the policy for a price if a period begins, and give each home its contract for day `number`.

        Returns what the price search has to tell the user.
        """
        self._unproven_at_midnight = self._answerer.effort.stopped_early
        period = self.period_of(number)
        notes = []
        if number == period.start:
            notes = self._begin_period(period, replay)
        elif self._reprices_daily:
            self.books.offer = self._ask_policy(self.market(range(number, number + 1)))
        self._give_contracts(number)
        if number == period.start:
            self.books.largest = self._foreseen_need(period)
        return notes

    def _give_contracts(self, number: int) -> None:
        for customers in self._customers:
            customers.begin_day(range(number, self.period_of(number).stop), self.books.standing_offer)

    def _ask_policy(self, market: Market) -> Offer | None:
        policy = self.params.pricing
        past = Past(tuple(self.books.sales), self.books.memory, stream(self._seed, "aggregator", market.date))
        offer = policy.offer(market, past)
        if offer is None:
            return None
        names = [home.name for customers in self._customers for home in customers.homes]
        offer = checked(offer, names, f"On {market.date} the policy {policy.policy}")
        # The audit holds only the built-in searches to their word.
        return offer if policy.is_built_in else replace(offer, expected_profit=None)

    def _begin_period(self, period: range, replay: Replay | None) -> list[str]:
        """Set the period's offer and begin its books. Returns the price search's notes for the user."""
        books = self.books
        valuation = self._valuation(period, replay)
        market = self._market_of(valuation)
        self._first_market = market if period.start == 0 else None
        books.offer = self._ask_policy(market)
        books.price_gap = self._price_gap(books.offer, valuation)

        shortfalls = [customers.begin_period(period, books.offer) for customers in self._customers]
        books.withheld = any(shortfall.withheld for shortfall in shortfalls)
        books.unsold_kwh = sum(shortfall.unsold_kwh for shortfall in shortfalls)
        books.extent = LevelExtent()
        books.booked = 0.0
        books.earned = nan
        if books.offer and books.offer.expected_profit is not None:
            # For a single day, `AggregatorDay.gain` is net of trading alone already.
            books.earned = 0.0 if len(period) == 1 else -valuation.trading_alone
        return valuation.notes

    def _price_gap(self, offer: Offer | None, valuation: Valuation) -> float:
        """The share of the period's profit that the offer may miss, whatever was posted before. NaN if not proved."""
        if not self.params.pricing.maximises_profit:
            return nan
        reason = self._left_out_of_search(valuation)
        if reason is None:
            if offer and not isnan(offer.gap):
                return offer.gap
            if offer is None and valuation.nothing_gains:
                return 0.0
            reason = "the search has no bound with this battery, or a day was too hard to solve exactly"
        valuation.notes.append(f"The price is not proved to be the best on days whose price_gap is empty: {reason}.")
        return nan

    def _left_out_of_search(self, valuation: Valuation) -> str | None:
        """Why another price might earn more even if the search has finished, or None."""
        period = valuation.period
        battery = self.params.battery
        if valuation.needs_replay:
            return "the days depend on each other, so it is the best of the prices that were simulated"
        flows_matter = battery.depends_on_flows or self.params.cycling_cost_per_kwh or self.params.usage_fee_per_kwh
        for customers in self._customers:
            if not (customers.act_as_expected if flows_matter else customers.rent_as_expected):
                return "it is the best for the flows that the homes plan, and their real flows differ"
        if self._shared.trader and len(period) < len(self._days):
            return "it does not weigh what the battery's level is worth to later days of trading"
        is_short = Caveat.SHORT_OF_ROOM in valuation.caveats or (len(period) > 1 and battery.capacity_kwh is not None)
        if period.start > 0 and (self._tied or is_short or not self._can_price_one_day):
            return "it is the best given the earlier days, but other prices on those days might have earned more in all"
        return None

    def _foreseen_need(self, period: range) -> BatteryNeed:
        """The battery that the offer's days will need, so that each can bear the same part of its cost."""
        if len(period) == 1 or self._tied or self._reprices_daily or not self.params.battery.grows:
            return BatteryNeed()
        extent = LevelExtent()
        for number, *uses in zip(period, *(kind.foreseen_uses(period) for kind in self._customers), strict=True):
            extent = extent.then(BatteryUse.total(self._days[number], uses).extent)
            if self._shared.utilisation(self.books.level, extent) > 1:
                return BatteryNeed()
        return extent.need

    def run_battery(self, number: int) -> AggregatorDay:
        """Serve the homes' flows, trade around them, and book the rents and the costs."""
        books = self.books
        before = books.level
        best_gain = self._best_gain(number)
        asked = [customers.bookings(number) for customers in self._customers]
        served = self._shared.serve(number, before, asked)
        books.level = served.after

        withdrawn = books.withheld or served.withdrawn
        cut_kwh = sum(bookings.cut_kwh for bookings in served.bookings)
        unserved_kwh = max(sum(bookings.rented_kwh for bookings in asked) - served.rented_kwh, 0.0)
        capital_cost = self._bear_capital_cost(number, served.use)
        fixed_cost = self.params.battery.fixed_cost_per_day
        value_alone = self._value_of_trading_alone(number, before, served)
        trading_alone = 0.0
        if served.dispatch:
            trading_alone = served.dispatch.margin - served.cycling_cost - (served.dispatch.value - value_alone)
        earlier_gain = self._book_earnings(number, served, capital_cost, value_alone)
        day = AggregatorDay(
            offer=None if withdrawn and not served.rented_kwh else books.offer,
            rented_kwh=served.rented_kwh,
            need=self.params.battery.need(served.use),
            revenue=served.revenue,
            cycling_cost=served.cycling_cost,
            capital_cost=capital_cost,
            fixed_cost=fixed_cost,
            withdrawn=withdrawn,
            best_profit=best_gain + trading_alone - fixed_cost,
            usage_fees=served.usage_fees,
            unmet_kwh=unserved_kwh + books.unsold_kwh + cut_kwh,
            cut_kwh=cut_kwh,
            trading_alone=trading_alone,
            earlier_gain=earlier_gain,
            expected_gain=books.offer.expected_profit if books.offer and not isnan(earlier_gain) else None,
            membership_fees=served.memberships,
            members=sum(home.contract.is_member for home in self._street),
            price_gap=books.price_gap,
            params=self.params,
            use=served.use,
            dispatch=served.dispatch,
            before=before,
            after=served.after,
        )
        posted = books.offer.price_per_kwh_day if books.offer else None
        single_price = None if isinstance(posted, Mapping) else posted
        books.sales.append(Sale(single_price, day.rented_kwh, day.profit, withdrawn, trading_alone))
        return day

    def _value_of_trading_alone(self, number: int, before: BatteryState, served: ServedDay) -> float:
        """What the trader's plan at midnight would have been worth with no renters."""
        if served.dispatch and not served.rented_kwh and not served.use.opening_kwh:
            return served.dispatch.value
        return self._shared.earnings_alone(range(number, number + 1), before)

    def _book_earnings(self, number: int, served: ServedDay, capital_cost: float, value_alone: float) -> float:
        """Keep the period's sum for the audit. Returns `AggregatorDay.earlier_gain`."""
        books = self.books
        period = self.period_of(number)
        if self._answerer.effort.stopped_early > self._unproven_at_midnight:
            books.earned = nan
        if number < period[-1]:
            books.earned += served.earnings(ends_period=False) - capital_cost
            return nan
        return books.earned if len(period) == 1 else books.earned + value_alone

    def _bear_capital_cost(self, number: int, use: BatteryUse) -> float:
        """Book and return the day's part of the cost of a battery that is sized to the need.

        One size serves the whole period. Its cost, less what earlier days bore, is spread over the days left.
        """
        books = self.books
        period = self.period_of(number)
        books.extent = books.extent.then(use.extent)
        need = books.extent.need
        books.largest = BatteryNeed(
            max(need.energy_kwh, books.largest.energy_kwh), max(need.power_kw, books.largest.power_kw)
        )
        whole_cost = self.params.battery.sized_cost_per_day(books.largest) * len(period)
        cost = (whole_cost - books.booked) / (period.stop - number)
        books.booked += cost
        return cost

    @property
    def _reprices_daily(self) -> bool:
        return self.params.pricing.reprices_daily and self._can_price_one_day

    @property
    def _can_price_one_day(self) -> bool:
        return all(customers.chooses_daily for customers in self._customers)

    def _best_gain(self, number: int) -> float:
        """What the day's best price would gain. NaN if that was not asked for, or if there is no such price."""
        if not (self.params.regret and self._can_price_one_day):
            return nan
        try:
            best = self.market(range(number, number + 1)).most_profitable()
        except UnboundedError:
            return nan
        if best is None or best.expected_profit is None:
            return 0.0
        return best.expected_profit

    def price_curve(self) -> PriceCurve:
        """Return demand and profit against the price for the first period.

        Where that curve would be only an estimate, or slow to find, it is the curve of the first day alone.
        """
        market = self._first_market
        self._first_market = None
        assert market
        is_searched = self.params.pricing.known_price is None
        is_quick = market.knows_demand or (is_searched and market.days * len(market.households) <= FEW_HOME_DAYS)
        if market.days > 1 and self._can_price_one_day and (self._tied or not is_quick):
            market = self.market(range(1))
        return market.price_curve()

    def as_plain(self) -> dict[str, Any]:
        """Its entries in a checkpoint: the books, and the contracts that outlast a day."""
        plain = {"aggregator": self.books.as_plain()}
        for customers in self._customers:
            plain |= customers.as_plain()
        return plain

    def recall(self, checkpoint: Mapping[str, Any]) -> None:
        """Restore the entries of `as_plain`. In a checkpoint of format 1 the whole period's cost is booked already."""
        self.books = Books.from_plain(checkpoint["aggregator"])
        if isnan(self.books.booked):
            days = len(self.period_of(checkpoint["days_done"] - 1))
            self.books.booked = self.params.battery.sized_cost_per_day(self.books.largest) * days
        for customers in self._customers:
            customers.recall(checkpoint)
        if (yesterday := checkpoint["days_done"] - 1) >= 0:  # its contracts may bind the homes today
            self._give_contracts(yesterday)
