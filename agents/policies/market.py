"""The market as a pricing policy sees it: answers to prices, and nothing of the homes."""

import datetime as dt
from dataclasses import dataclass

from agents.core.params import Array
from agents.demand.curves import DemandCurve
from agents.demand.offer import Offer
from agents.devices.storage import Storage
from agents.price_search import curve, pairs, personal, replayed, single
from agents.price_search.valuation import Valuation
from agents.shared_battery.physical import PhysicalBattery


@dataclass(frozen=True, eq=False)
class Market:
    """The homes that may rent or subscribe on the days for which a price is set. `Policy.offer` is given one.

    Prices are per kWh of capacity and day. Profits are sums over all the market's days, before the cost of a battery
    of fixed size, and less what trading alone would bring. Nothing is solved until you ask.

    Where the days depend on each other, as through a monthly charge or a car, the demand curves are estimates from the
    state on the first day. `profit` and the searches then simulate the whole period for each price that they try.

    Attributes:
        cycling_cost_per_kwh: What each kWh into or out of the cells costs the aggregator.
        battery: The config's `aggregator.battery`.
        storage: The config's `aggregator.storage`.
        days: For how many days the offer will stand.
        date: The first of them.

    Example:
        `Offer(max([0.05, 0.1, 0.2], key=market.profit))` is the best of three prices.
    """

    cycling_cost_per_kwh: float
    battery: PhysicalBattery
    storage: Storage
    days: int
    date: dt.date
    _valuation: Valuation

    @property
    def households(self) -> list[str]:
        """The names of the day renters and of the homes that may subscribe."""
        return self._valuation.names

    def demand(self) -> DemandCurve:
        """What all homes would rent at every price, summed over the days.

        Its `rented_kwh[i]` holds from `breakpoints[i - 1]`, or from 0, up to `breakpoints[i]`.
        """
        return self._valuation.total

    @property
    def knows_demand(self) -> bool:
        """Whether `demand` has been found already, so that asking for it costs nothing."""
        return self._valuation.knows_total

    def profit(self, price: float, membership_per_day: float = 0.0) -> float:
        """What one offer would earn, found by asking the homes.

        A day on which the offer would be withdrawn brings no rent. If that leaves nothing served, the result is -inf.

        Args:
            price: The rent per kWh and day.
            membership_per_day: What each member pays a day, as in `Offer`.
        """
        return self._valuation.by_asking(price, membership_per_day)

    def profit_on_curve(self, price: float) -> float:
        """The profit at a rent, read from the whole demand curves. That is quicker if you try many."""
        return self._valuation.at(price).profit

    def most_profitable(self, tolerance: float = 0.0) -> Offer | None:
        """The offer of the policy `optimal`: the best single price, or None if no price gains.

        Args:
            tolerance: The search may stop once no price can earn more than this share above the best known.
        """
        offer = single.most_profitable(self._valuation, tolerance)
        if self._valuation.needs_replay:
            return replayed.most_profitable(self._valuation, offer, tolerance)
        return offer

    def most_profitable_each(self, tolerance: float = 0.0) -> Offer | None:
        """The offer of `personalised`: the best price for each household. `tolerance` is as in `most_profitable`."""
        offer = personal.most_profitable_each(self._valuation, tolerance)
        if self._valuation.needs_replay:
            best_single = single.most_profitable(self._valuation, tolerance)
            return replayed.most_profitable_each(self._valuation, offer, best_single)
        return offer

    def most_profitable_pair(self) -> Offer | None:
        """The offer of `two_part`: the best pair of a rent and a membership fee, or None if no pair gains."""
        if not self._valuation.needs_replay:
            offer = pairs.most_profitable_pair(self._valuation)
            if not self._valuation.needs_replay:
                return offer
        return replayed.most_profitable_pair(self._valuation, single.most_profitable(self._valuation, tolerance=0.0))

    def most_welfare(self) -> Offer | None:
        """The offer of `welfare`: the price with the most profit plus savings of the households."""
        offer = single.most_welfare_of(self._valuation, self._valuation.tops)
        if self._valuation.needs_replay:
            return replayed.most_welfare(self._valuation, offer)
        return offer

    def best_of(self, prices: Array, with_savings: bool = False) -> Offer | None:
        """The best of some prices, or None if none gains.

        Args:
            prices: An array of the prices to choose from.
            with_savings: Whether the households' savings count as well as the profit.
        """
        valuation = self._valuation
        offer = (single.most_welfare_of if with_savings else single.most_profitable_of)(valuation, prices)
        if not (valuation.needs_replay and len(prices)):
            return offer
        if with_savings:
            return replayed.most_welfare(valuation, offer, allowed=prices)
        return replayed.most_profitable(valuation, offer, allowed=prices)

    def lowest_without_loss(self) -> Offer | None:
        """The offer of `break_even`: the lowest price that covers all costs, or else the one that loses least.

        The cost of a fixed battery counts, unless the battery trades and would bear it anyway.
        """
        valuation = self._valuation
        offer = single.lowest_without_loss(valuation) or single.most_profitable(valuation, tolerance=0.0)
        if valuation.needs_replay:
            offer = replayed.lowest_without_loss(valuation, offer)
        profit = offer.expected_profit if offer else None
        if (profit or 0.0) < valuation.fixed_cost - 1e-9:
            valuation.notes.append(
                "On some days break_even found no rent that covers the cost of the battery. It then posts the rent "
                "that loses least, or none if every rent would add to the loss."
            )
        return offer

    def price_curve(self) -> curve.PriceCurve:
        """Demand and profit against the price, as means of a day. This profit is after the cost of a fixed battery."""
        return curve.price_curve(self._valuation)
