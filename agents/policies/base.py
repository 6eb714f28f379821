"""What a pricing policy provides."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, Literal

import numpy as np

from agents.core.params import NonNegative
from agents.core.plugins import UNNAMED, Extensible
from agents.demand.offer import Offer
from agents.policies.market import Market

Hold = Literal["day", "month", "run"]


@dataclass(frozen=True)
class Sale:
    """One past day in the aggregator's own books.

    Attributes:
        price: The rent per kWh and day, or None if there was no single price on offer.
        rented_kwh: The capacity that was rented or subscribed.
        profit: The day's profit, after all costs.
        withdrawn: Whether the offer would have oversold the battery, so that nothing was rented for the day.
        trading_alone: The part of the profit that trading would have brought with no renters.
    """

    price: float | None
    rented_kwh: float
    profit: float
    withdrawn: bool = False
    trading_alone: float = 0.0


@dataclass(frozen=True, eq=False)
class Past:
    """What the aggregator knows of the days before. `Policy.offer` is given one.

    Attributes:
        sales: One entry for each earlier day, with `price`, `rented_kwh`, `profit`, `withdrawn` and `trading_alone`.
        memory: The policy's own dict, which is kept between days and when a run is resumed. It may hold numbers, text,
            lists, and dicts whose keys are text.
        rng: A NumPy generator that depends only on the config's seed and the date.
    """

    sales: Sequence[Sale]
    memory: dict[str, Any]
    rng: np.random.Generator


class Policy(Extensible):
    """Sets the price of shared storage. Subclass it and define `offer`.

    Declare its settings as pydantic fields. Give an object of it as `aggregator.pricing`, or name it there as
    `{policy: "module:Class"}`. It is frozen, so keep what it learns in `past.memory`. It is asked each day, unless
    you override the property `held_for` to return "month" or "run".

    Example:
        class Discount(Policy):
            share: float = 0.8

            def offer(self, market, past):
                best = market.most_profitable()
                return None if best is None else Offer(self.share * best.price_per_kwh_day)
    """

    policy: str = UNNAMED

    named_by: ClassVar[str] = "policy"
    maximises_profit: ClassVar[bool] = False
    """Whether it posts what one of the market's searches for the most profit returns, so that its `gap` is reported."""
    reprices_daily: ClassVar[bool] = False
    """Whether it is asked on every day, so that `held_for` is only the time for which a battery is bought."""

    @property
    def held_for(self) -> Hold:
        """How long an offer stands: for the `day`, the calendar `month` or the `run`."""
        return "day"

    @property
    def known_price(self) -> float | None:
        """The price, if it is known before the run."""
        return None

    @abstractmethod
    def offer(self, market: Market, past: Past) -> Offer | None:
        """Set the price. This is called on the first day of each period for which an offer stands.

        Args:
            market: Answers what the homes would rent on those days, and what that would earn.
            past: The earlier days' sales, the policy's memory, and a random generator.

        Returns:
            The offer, or None to offer nothing.
        """


class HeldPolicy(Policy):
    """Keeps its price for the period `hold`. A search knows what the households would answer on each of those days."""

    hold: Hold = "day"

    @property
    def held_for(self) -> Hold:
        return self.hold


class SearchingPolicy(Policy):
    """`max_price_per_kwh_day` caps the rent, as a regulator or a rival's offer would."""

    max_price_per_kwh_day: NonNegative | None = None

    @property
    def price_cap(self) -> float:
        return inf if self.max_price_per_kwh_day is None else self.max_price_per_kwh_day
