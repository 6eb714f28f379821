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
    """One simulated day in full, as `model.outcome`.

    Attributes:
        day: Its `date`, `steps` and `step_hours`.
        households: A record for each home, in order of name. It has `params` (the home's config), `total_cost`,
            `no_storage_cost`, `storage_bill`, `reading.bill` (the items of its grid bill), `conduct.plan`, and
            `conduct.flows` with an array for each flow of `steps.parquet`.
        aggregator: Its `price`, `rented_kwh`, `revenue`, `cycling_cost` and `profit`.
        utility: Its `revenue`, `tax`, `cost` and `margin`.
        no_storage_margin: The utility's margin with no storage.
        is_critical: Whether the utility called an event.
        is_exact: Whether all the day's solves were proved optimal.
        grid: The feeder's power flow, or None.
        switches: Those that homes made in the morning.
        price_curve: Demand and profit against the price, on the first day only. `demand` is its demand curve.
        accounts: The street's flows and the utility's money.
        no_storage_accounts: The same with no storage.
        sharing: The community's day, or None. `pool` is that of its pooled battery.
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
