"""The same price every day."""

from typing import Literal

from agents.params import NonNegative
from agents.pricing.base import Market, Offer, Policy


class Fixed(Policy):
    policy: Literal["fixed"]
    price_per_kwh_day: NonNegative

    def offer(self, market: Market) -> Offer:
        return Offer(self.price_per_kwh_day)
