"""A price in two parts."""

from typing import ClassVar, Literal

from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past, SearchingPolicy
from agents.policies.market import Market


class TwoPart(SearchingPolicy, HeldPolicy):
    """The most profitable pair of a membership fee and a rent, neither below 0."""

    policy: Literal["two_part"]

    maximises_profit: ClassVar[bool] = True

    def offer(self, market: Market, past: Past) -> Offer | None:
        return market.most_profitable_pair()
