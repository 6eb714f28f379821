"""The price search of Kim and Kim."""

from dataclasses import replace
from math import nan
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from agents.core.params import Positive, Whole
from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past, SearchingPolicy
from agents.policies.market import Market


class Sweep(SearchingPolicy, HeldPolicy):
    """The most profitable of the first `prices` multiples of `step_per_kwh_day`."""

    policy: Literal["sweep"]
    step_per_kwh_day: Positive = 0.01
    prices: Annotated[Whole, Field(ge=1, le=100_000)] = 100

    maximises_profit: ClassVar[bool] = True

    def offer(self, market: Market, past: Past) -> Offer | None:
        grid = np.round(self.step_per_kwh_day * np.arange(1, self.prices + 1), 12)
        demand = market.demand()
        best = market.best_of(grid[(grid > demand.unlimited_below) & (grid <= self.price_cap)])
        if best and not len(demand.clear(np.array([best.price_per_kwh_day]))):
            return replace(best, expected_profit=None, gap=nan)  # on a breakpoint itself, either answer may come
        return best
