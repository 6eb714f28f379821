"""The same price every day."""

from typing import Literal

from agents.core.params import NonNegative
from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past
from agents.policies.market import Market


class Fixed(HeldPolicy):
    """`hold` is only the period for which a battery with a capital cost and no fixed size is bought."""

    policy: Literal["fixed"]
    price_per_kwh_day: NonNegative

    @property
    def known_price(self) -> float:
        return self.price_per_kwh_day

    def offer(self, market: Market, past: Past) -> Offer:
        return Offer(self.price_per_kwh_day)
