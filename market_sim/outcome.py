"""The record of one simulated day, as the audit and the result tables read it."""

from dataclasses import dataclass

from agents.aggregator import Accounts
from agents.clock import Day
from agents.household import Conduct, HouseholdParams
from agents.tariffs.bill import Bill


@dataclass(frozen=True, eq=False)
class HouseholdOutcome:
    """`no_storage_cost` is NaN for a household that could not have managed without storage."""

    params: HouseholdParams
    conduct: Conduct
    bill: Bill
    storage_bill: float
    no_storage_cost: float

    @property
    def total_cost(self) -> float:
        return self.bill.total + self.storage_bill


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """`households` is in order of name."""

    day: Day
    households: tuple[HouseholdOutcome, ...]
    aggregator: Accounts
    utility_revenue: float
