"""The most profitable prices."""

from typing import ClassVar, Literal

from agents.core.params import Fraction
from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past, SearchingPolicy
from agents.policies.market import Market


class Optimal(SearchingPolicy, HeldPolicy):
    """Profit rises with the price between breakpoints of demand, so the best price is just below one of them.

    With a `tolerance`, the search stops once no price can earn more than that share above the best known.
    """

    policy: Literal["optimal"]
    tolerance: Fraction = 0.0

    maximises_profit: ClassVar[bool] = True

    def offer(self, market: Market, past: Past) -> Offer | None:
        return market.most_profitable(self.tolerance)


class Personalised(SearchingPolicy, HeldPolicy):
    """A price for each household: the ceiling on what a price per kWh can earn."""

    policy: Literal["personalised"]
    tolerance: Fraction = 0.0

    maximises_profit: ClassVar[bool] = True

    def offer(self, market: Market, past: Past) -> Offer | None:
        return market.most_profitable_each(self.tolerance)


class YesterdaysBest(SearchingPolicy):
    """The price that would have been best the day before. On the first day there is none, so nothing is offered."""

    policy: Literal["yesterday"]

    def offer(self, market: Market, past: Past) -> Offer | None:
        price = past.memory.get("price")
        best = market.most_profitable()
        past.memory["price"] = best.price_per_kwh_day if best else None
        return None if price is None else Offer(price)
