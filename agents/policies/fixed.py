"""Prices that are given."""

from typing import ClassVar, Literal

from pydantic import SkipValidation

from agents.core.params import NonNegative
from agents.demand.offer import Offer
from agents.policies.base import HeldPolicy, Past
from agents.policies.market import Market


class Fixed(HeldPolicy):
    """`hold` is the period of a membership, and that for which a battery with a cost and no fixed size is bought."""

    policy: Literal["fixed"]
    price_per_kwh_day: NonNegative
    membership_per_day: NonNegative = 0.0

    @property
    def known_price(self) -> float:
        return self.price_per_kwh_day

    def offer(self, market: Market, past: Past) -> Offer:
        return Offer(self.price_per_kwh_day, membership_per_day=self.membership_per_day)


class Steered(Fixed):
    """The price that a learning agent has set for today. No config names this policy."""

    reprices_daily: ClassVar[bool] = True


class Posted(HeldPolicy):
    """An offer that is being tried in a replay. No config names this policy."""

    posted: SkipValidation[Offer]

    def offer(self, market: Market, past: Past) -> Offer:
        return self.posted
