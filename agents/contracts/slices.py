"""The contract of one subscriber."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple

from agents.devices.battery import SubscribedSlice
from agents.devices.storage import RentalTerms
from agents.home.contract import Contract, LeaseStart
from agents.household import Household
from agents.strategies.base import Strategy
from agents.utility import Utility


class Slice(NamedTuple):
    """A part of the shared battery. `max_kw` is the power that rationing leaves to it."""

    size_kwh: float = 0.0
    max_kw: float = inf


@dataclass(frozen=True)
class SliceContract(Contract):
    """A slice of `size_kwh` for the days of `start`. A size of 0 is the home's choice to do without on those days.

    `membership_per_day` is scaled by the share of the home's request that it got. It is None for a non-member.
    """

    price_per_kwh_day: float
    terms: RentalTerms
    size_kwh: float
    start: LeaseStart
    membership_per_day: float | None

    @property
    def held_kwh(self) -> float:
        return self.size_kwh

    @property
    def is_member(self) -> bool:
        return self.membership_per_day is not None

    @property
    def lease(self) -> LeaseStart:
        return self.start

    def battery(self, utility: Utility, tariff: str, step_hours: float) -> SubscribedSlice:
        if not self.size_kwh:
            return SubscribedSlice()
        prices = utility.post(tariff, self.start.days.start, 1)
        wheeling_fee_per_kwh = prices.taxed(prices.tariff.wheeling_fee_per_kwh)
        return SubscribedSlice.sliced(self.terms, self.size_kwh, wheeling_fee_per_kwh, step_hours)

    def membership_due(self, rented_kwh: float) -> float:
        return self.membership_per_day or 0.0

    def bill(self, rented_kwh: float, discharged_kwh: float) -> float:
        rent = self.price_per_kwh_day * rented_kwh
        return rent + self.terms.usage_fee_per_kwh * discharged_kwh + self.membership_due(rented_kwh)

    def allows(self, strategy: Strategy, number: int) -> bool:
        """A slice binds the home to a strategy that runs it."""
        if self.size_kwh and number in self.start.days:
            return strategy.uses_battery and not strategy.rents
        return True

    def as_plain(self) -> list[Any]:
        """For a checkpoint. Of the terms, only what rationing changes is kept. The seventh place is unused."""
        days, stored_kwh, levels = self.start
        held = [self.price_per_kwh_day, self.terms.max_kw, self.size_kwh]
        return [*held, days.start, days.stop, stored_kwh, 0, levels, self.membership_per_day]

    @classmethod
    def from_plain(cls, values: list[Any], terms: RentalTerms) -> "SliceContract":
        price, max_kw, size_kwh, first, stop, stored_kwh, _, levels = values[:8]
        membership_per_day = values[8] if len(values) > 8 else 0.0  # format 2 has none
        start = LeaseStart(range(first, stop), stored_kwh, tuple(levels))
        return cls(price, replace(terms, max_kw=max_kw), size_kwh, start, membership_per_day)


def take_slice(
    home: Household,
    held: Slice,
    terms: RentalTerms,
    days: range,
    price_per_kwh_day: float = 0.0,
    membership_per_day: float | None = None,
) -> None:
    """Have the home take this slice for these days. It keeps as much of its stored energy as fits."""
    home.resize_store(held.size_kwh)
    start = LeaseStart(days, home.state.stored_kwh, home.state.levels)
    terms = replace(terms, max_kw=held.max_kw)
    home.sign(SliceContract(price_per_kwh_day, terms, held.size_kwh, start, membership_per_day))
