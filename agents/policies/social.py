"""Prices that serve the community rather than the aggregator."""

from typing import Literal

from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past, SearchingPolicy
from agents.policies.market import Market


class Welfare(SearchingPolicy, HeldPolicy):
    """The most profit plus household savings. Of the prices that give it, the highest."""

    policy: Literal["welfare"]

    def offer(self, market: Market, past: Past) -> Offer | None:
        return market.most_welfare()


class BreakEven(SearchingPolicy, HeldPolicy):
    """The lowest price at which something is rented without a loss, the cost of a fixed battery included.

    If there is none, it is the price that loses least. With trading, a loss is one against trading alone.
    """

    policy: Literal["break_even"]

    def offer(self, market: Market, past: Past) -> Offer | None:
        return market.lowest_without_loss()
