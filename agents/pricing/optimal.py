"""The exact most profitable price of the day."""

from typing import Literal

import numpy as np

from agents.pricing.base import Market, Offer, Policy

# At a breakpoint a household is indifferent, so the price is posted this far below it, and never within CLEARANCE
# of another one. That also makes near-equal breakpoints count as one.
MARGIN = 5e-6
CLEARANCE = 1e-6


class Optimal(Policy):
    """Profit rises with the price between breakpoints of demand, so the best price is just below one of them."""

    policy: Literal["optimal"]

    def offer(self, market: Market) -> Offer | None:
        demand = market.demand()
        prices = demand.breakpoints - MARGIN
        next_breakpoint = demand.breakpoints[np.searchsorted(demand.breakpoints, prices - CLEARANCE)]
        prices = prices[(next_breakpoint > prices + CLEARANCE) & (prices > demand.unlimited_below)]
        profits = demand.profit(prices, market.cycling_cost_per_kwh)
        if not (profits > 0).any():
            return None
        best = int(np.argmax(profits))
        return Offer(float(prices[best]), expected_profit=float(profits[best]))
