"""The same price every day."""

from typing import Literal

from agents.params import NonNegative
from agents.pricing.base import Past, Policy
from agents.pricing.market import Market, Offer


class Fixed(Policy):
    policy: Literal["fixed"]
    price_per_kwh_day: NonNegative

    @property
    def known_price(self) -> float:
        return self.price_per_kwh_day

    def offer(self, market: Market, past: Past) -> Offer:
        return Offer(self.price_per_kwh_day)
