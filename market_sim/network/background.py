"""Flows of a grid's own customers, taken from one year of profiles and laid onto any date."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array

PROFILE_YEAR = 2016
PROFILE_DAYS = 366
PROFILE_MINUTES = 15


@dataclass(frozen=True)
class OtherConnection:
    """A load, generator or battery, which draws `kw` and `kvar` times the values of the two profiles."""

    node: str
    kw: float
    kvar: float
    kw_profile: str
    kvar_profile: str


@dataclass(frozen=True, eq=False)
class Background:
    """Each profile has a row for each day of `PROFILE_YEAR` and a column for each quarter of an hour on the clock."""

    customers: tuple[OtherConnection, ...]
    profiles: dict[str, Array]

    def without(self, nodes: Collection[str]) -> "Background":
        return replace(self, customers=tuple(one for one in self.customers if one.node not in nodes))

    def drawn(self, day: Day) -> tuple[Array, Array]:
        """Active and reactive power in kW and kvar, each of shape (customers, steps)."""
        row = profile_row(day.date)
        quarters = day.clock // PROFILE_MINUTES
        today = {name: day.onto_steps(profile[row, quarters]) for name, profile in self.profiles.items()}
        kw = [one.kw * today[one.kw_profile] for one in self.customers]
        kvar = [one.kvar * today[one.kvar_profile] for one in self.customers]
        return np.reshape(kw, (-1, day.steps)), np.reshape(kvar, (-1, day.steps))


def profile_row(date: dt.date) -> int:
    """The day of the profile year, from 0, that is nearest in the calendar and falls on the same weekday."""
    first = dt.date(PROFILE_YEAR, 1, 1)
    same_date = (date.replace(year=PROFILE_YEAR) - first).days
    same_weekday = range((date.weekday() - first.weekday()) % 7, PROFILE_DAYS, 7)
    return min(same_weekday, key=lambda row: abs(row - same_date))
