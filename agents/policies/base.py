"""What a pricing policy provides."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from agents.core.plugins import UNNAMED, Extensible
from agents.policies.market import Market, Offer

Hold = Literal["day", "month", "run"]


@dataclass(frozen=True)
class Sale:
    """One past day in the aggregator's own books. `price` is None if there was no single price on offer.

    An offer that was `withdrawn` would have oversold the battery, so nothing was rented. `trading_alone` is the
    part of the profit that trading would have brought with no renters.
    """

    price: float | None
    rented_kwh: float
    profit: float
    withdrawn: bool = False
    trading_alone: float = 0.0


@dataclass(frozen=True, eq=False)
class Past:
    """`memory` is the policy's own, for plain data that a checkpoint can hold. `rng` is today's random stream."""

    sales: Sequence[Sale]
    memory: dict[str, Any]
    rng: np.random.Generator


class Policy(Extensible):
    """Sets the storage price. A subclass declares its settings as pydantic fields."""

    policy: str = UNNAMED

    named_by: ClassVar[str] = "policy"

    @property
    def held_for(self) -> Hold:
        """How long an offer stands."""
        return "day"

    @property
    def known_price(self) -> float | None:
        """The price, if it is known before the run."""
        return None

    @abstractmethod
    def offer(self, market: Market, past: Past) -> Offer | None:
        """The offer for the market's days, or None to offer nothing."""


class HeldPolicy(Policy):
    """Keeps its price for the period `hold`. A search knows what the households would answer on each of those days."""

    hold: Hold = "day"

    @property
    def held_for(self) -> Hold:
        return self.hold
