"""The same price every day."""

from typing import Literal

from agents.params import NonNegative
from agents.pricing.base import Hold, Past, Policy
from agents.pricing.market import Market, Offer


class Fixed(Policy):
    """`hold` is only the period for which a battery with a capital cost and no fixed size is bought."""

    policy: Literal["fixed"]
    price_per_kwh_day: NonNegative
    hold: Hold = "day"

    @property
    def held_for(self) -> Hold:
        return self.hold

    @property
    def known_price(self) -> float:
        return self.price_per_kwh_day

    def offer(self, market: Market, past: Past) -> Offer:
        return Offer(self.price_per_kwh_day)
