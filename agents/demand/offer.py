"""The price that the aggregator posts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from agents.core.params import Array


@dataclass(frozen=True)
class Offer:
    """What a pricing policy posts for the days of a `Market`.

    Args:
        price_per_kwh_day: The rent for each kWh of capacity and day. A dict gives each household its own, by name, and
            offers nothing to those that it leaves out.
        expected_profit: What the market's search expects, as `Market.profit` counts it. Leave it out of your own.
        gap: The share of profit that the search may have missed. It is NaN where nothing is proved.
        membership_per_day: What a member pays on each of the market's days. Only members rent or subscribe, and a home
            joins if it expects to gain at least that over those days, after rent.

    Example:
        `Offer(0.1)`, `Offer({"anna": 0.1, "bert": 0.2})`, or `Offer(0.05, membership_per_day=0.7)`.
    """

    price_per_kwh_day: float | Mapping[str, float]
    expected_profit: float | None = None
    gap: float = 0.0
    membership_per_day: float = 0.0

    def price_for(self, name: str) -> float | None:
        """The rent for this household, or None if it gets no offer."""
        prices = self.price_per_kwh_day
        return prices.get(name) if isinstance(prices, Mapping) else prices


def prices_of(offer: Offer, names: Sequence[str]) -> Array:
    """The rent for each of these households. It is infinite for one that gets no offer."""
    prices = offer.price_per_kwh_day
    if isinstance(prices, Mapping):
        return np.array([prices.get(name, inf) for name in names])
    return np.full(len(names), prices)
