"""The market as a pricing policy sees it: answers to prices, and nothing of the homes."""

import datetime as dt
from dataclasses import dataclass

from agents.core.params import Array
from agents.demand.curves import DemandCurve
from agents.demand.offer import Offer
from agents.devices.storage import Storage
from agents.price_search import curve, personal, single
from agents.price_search.valuation import Valuation
from agents.shared_battery.physical import PhysicalBattery


@dataclass(frozen=True, eq=False)
class Market:
    """The homes that may rent or subscribe on the days for which a price is set. `Policy.offer` is given one.

    Prices are per kWh of capacity and day. Profits are sums over all the market's days, before the cost of a battery
    of fixed size, and less what trading alone would bring. Nothing is solved until you ask, and nothing twice.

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

    def profit(self, price: float) -> float:
        """The profit at one price, found by asking the homes. It is -inf if the offer would be withdrawn."""
        return self._valuation.by_asking(price)

    def profit_on_curve(self, price: float) -> float:
        """The same, read from the whole demand curves. That is quicker if you try many prices."""
        return self._valuation.at(price).profit

    def most_profitable(self, tolerance: float = 0.0) -> Offer | None:
        """The offer of the policy `optimal`: the best single price, or None if no price gains.

        Args:
            tolerance: The search may stop once no price can earn more than this share above the best known.
        """
        return single.most_profitable(self._valuation, tolerance)

    def most_profitable_each(self, tolerance: float = 0.0) -> Offer | None:
        """The offer of `personalised`: the best price for each household. `tolerance` is as in `most_profitable`."""
        return personal.most_profitable_each(self._valuation, tolerance)

    def best_of(self, prices: Array, with_savings: bool = False) -> Offer | None:
        """The best of some prices, or None if none gains.

        Args:
            prices: An array of the prices to choose from.
            with_savings: Whether the households' savings count as well as the profit.
        """
        return single.best_of(self._valuation, prices, with_savings)

    def lowest_without_loss(self) -> Offer | None:
        """The offer of `break_even`. The cost of a fixed battery counts, unless it trades and would bear it anyway."""
        return single.lowest_without_loss(self._valuation)

    def price_curve(self) -> curve.PriceCurve:
        """Demand and profit against the price, as means of a day. This profit is after the cost of a fixed battery."""
        return curve.price_curve(self._valuation)
