"""The price search of Kim and Kim."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from agents.core.params import Positive, Whole
from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past
from agents.policies.market import Market


class Sweep(HeldPolicy):
    """The most profitable of the first `prices` multiples of `step_per_kwh_day`."""

    policy: Literal["sweep"]
    step_per_kwh_day: Positive = 0.01
    prices: Annotated[Whole, Field(ge=1, le=100_000)] = 100

    def offer(self, market: Market, past: Past) -> Offer | None:
        grid = np.round(self.step_per_kwh_day * np.arange(1, self.prices + 1), 12)
        best = market.best_of(grid[grid > market.demand().unlimited_below])
        return best and Offer(best.price_per_kwh_day, gap=best.gap)  # on a breakpoint itself, either answer may come
