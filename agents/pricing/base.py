"""What a pricing policy sees and what it returns."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Protocol

from agents.params import Params
from agents.pricing.demand import DemandCurve


class Market(Protocol):
    """Today's market as the aggregator sees it: answers to prices, and nothing of the homes."""

    @property
    def cycling_cost_per_kwh(self) -> float: ...

    def demand(self) -> DemandCurve: ...


@dataclass(frozen=True)
class Offer:
    """A price per kWh of capacity for the day. The audit checks `expected_profit`, where a policy gives one."""

    price_per_kwh_day: float
    expected_profit: float | None = None


class Policy(Params):
    @abstractmethod
    def offer(self, market: Market) -> Offer | None:
        """Today's offer, or None to offer nothing."""
