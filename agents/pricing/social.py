"""Prices that serve the community rather than the aggregator."""

from typing import Literal

import numpy as np

from agents.pricing.base import Held, Past
from agents.pricing.demand import MARGIN
from agents.pricing.market import Market, Offer


class Welfare(Held):
    """The most profit plus household savings. Of the prices that give it, the highest."""

    policy: Literal["welfare"]

    def offer(self, market: Market, past: Past) -> Offer | None:
        return market.best_of(market.demand().tops, with_savings=True)


class BreakEven(Held):
    """The lowest price at which something is rented without a loss, the cost of a fixed battery included."""

    policy: Literal["break_even"]

    def offer(self, market: Market, past: Past) -> Offer | None:
        demand, fixed_cost = market.demand(), market.days * market.battery.fixed_cost_per_day
        bottoms = np.append(0.0, demand.breakpoints)[np.searchsorted(demand.breakpoints, demand.tops)] + MARGIN
        for bottom, top, rented_kwh in zip(bottoms, demand.tops, demand.at(demand.tops)[0], strict=True):
            if top * rented_kwh >= fixed_cost and (spare := market.profit_on_curve(top) - fixed_cost) >= 0:
                price = float(min(max(top - spare / rented_kwh + 1e-9, bottom), top))
                return Offer(price, market.profit_on_curve(price))
        return None
