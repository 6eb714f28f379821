"""What a price search may ask of the homes under one kind of contract."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array
from agents.demand.curves import DemandCurve
from agents.demand.membership import joins
from agents.demand.offer import Offer, prices_of
from agents.planning.renting import Answer
from agents.shared_battery.serving import Bookings


class Method(Enum):
    """How the homes' flows at a price are predicted."""

    ASKED = auto()
    """The homes are asked at that price, which is the least work for a few prices."""
    ON_CURVES = auto()
    """Their requests are read from their whole demand curves."""
    ROUGHLY = auto()
    """The same, but requests that do not fit are scaled down, where the homes would plan again."""


class Demand(ABC):
    """The demand of the homes `names` over the `period` of one offer. Each question is put only when it is needed."""

    names: Sequence[str]
    period: range

    @property
    def is_exact(self) -> bool:
        """False once a home's day has proved too hard, so that its curve holds only the best plans known."""
        return True

    @abstractmethod
    def total(self) -> DemandCurve:
        """What they would rent at every price, summed over the homes and the days."""

    @abstractmethod
    def curves(self) -> list[DemandCurve]:
        """The same for each home."""

    def total_near_best(self, tolerance: float) -> tuple[DemandCurve, float]:
        """A `total` that need only be right where the best price can lie, and the share of profit left in doubt."""
        return self.total(), 0.0

    def curves_near_best(self, tolerance: float) -> tuple[list[DemandCurve], float]:
        """The same for each home's own best price."""
        return self.curves(), 0.0

    @abstractmethod
    def answers(self, price: float) -> list[Answer]:
        """What each home would do at this price, summed over the days."""

    @abstractmethod
    def gains(self, prices: Array, method: Method) -> Array:
        """What each home expects to gain over the days at its price, after rent. It is 0 at an infinite price."""

    def members(self, offer: Offer, method: Method) -> NDArray[np.bool_]:
        """Whether each home joins. With no membership fee, all do that get an offer."""
        prices = prices_of(offer, self.names)
        is_offered = np.isfinite(prices)
        if not (offer.membership_per_day and is_offered.any()):
            return is_offered
        return is_offered & joins(self.gains(prices, method), offer.membership_per_day * len(self.period))

    @abstractmethod
    def bookings(self, offer: Offer, method: Method) -> Iterable[Bookings] | None:
        """What they would ask of the battery on each day. None if the offer would be withheld for the whole period."""

    def expect_every_price(self) -> None:  # noqa: B027
        """Do in one batch, which workers can share, the work for `bookings` at all prices."""
