"""The record of one simulated day, as the audit and the result tables read it."""

from dataclasses import dataclass

from agents.accounts import StreetAccounts
from agents.adoption import Switch
from agents.community.outcome import PoolDay, SharingDay
from agents.core.clock import Day
from agents.core.params import Array
from agents.demand.curves import DemandCurve
from agents.home.outcome import HouseholdOutcome
from agents.price_search.curve import PriceCurve
from agents.service.outcome import AggregatorDay
from agents.utility import UtilityAccounts
from market_sim.network.flow import GridDay


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """`households` is in order of name. `is_exact` is false if a solver stopped at a limit on this day.

    `accounts` are those of the street, and `no_storage_accounts` those that it would have had with no storage. Only
    the first day has a `price_curve`.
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
    accounts: StreetAccounts
    no_storage_accounts: StreetAccounts
    sharing: SharingDay | None = None

    @property
    def pool(self) -> PoolDay | None:
        return self.sharing.pool if self.sharing else None

    @property
    def export_limit_kw(self) -> Array | None:
        """What the utility posted for each step under flexible exports. It is infinite where no limit was needed."""
        return self.households[0].posted_limit_kw

    @property
    def demand(self) -> DemandCurve | None:
        return self.price_curve.demand if self.price_curve else None
