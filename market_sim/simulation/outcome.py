"""The record of one simulated day, as the audit and the result tables read it."""

from dataclasses import dataclass

from agents.adoption import Switch
from agents.aggregator_books import AggregatorDay
from agents.core.clock import Day
from agents.demand.curves import DemandCurve
from agents.home.outcome import HouseholdOutcome
from agents.policies.market import PriceCurve
from agents.utility import UtilityAccounts
from market_sim.network.flow import GridDay


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """`households` is in order of name. `is_exact` is false once a solver has stopped at a limit.

    Only the first day has a `price_curve`.
    """

    day: Day
    households: tuple[HouseholdOutcome, ...]
    aggregator: AggregatorDay
    utility: UtilityAccounts
    no_storage_margin: float
    is_critical: bool
    is_exact: bool
    grid: GridDay | None
    switches: tuple[Switch, ...]
    price_curve: PriceCurve | None

    @property
    def demand(self) -> DemandCurve | None:
        return self.price_curve.demand if self.price_curve else None
