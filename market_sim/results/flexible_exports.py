"""The columns that `utility.flexible_exports` adds to the tables. Without it there are none."""

from collections.abc import Sequence
from math import nan

import numpy as np

from agents.core.clock import Day
from agents.home.outcome import HouseholdOutcome
from market_sim.results.columns import Columns
from market_sim.simulation.outcome import DayOutcome


def by_step(outcome: DayOutcome) -> Columns:
    """Return the export limit's column of the table `community`. It is empty where no limit was needed."""
    limit_kw = outcome.export_limit_kw
    return {} if limit_kw is None else {"export_limit_kw": np.where(np.isfinite(limit_kw), limit_kw, nan)}


def of_day(outcome: DayOutcome) -> dict[str, float]:
    """Return the day's lowest export limit and its hours under a limit, for `market.csv`."""
    if outcome.export_limit_kw is None:
        return {}
    posted_kw = outcome.export_limit_kw[np.isfinite(outcome.export_limit_kw)]
    return {
        "lowest_export_limit_kw": float(posted_kw.min()) if posted_kw.size else nan,
        "hours_export_limited": posted_kw.size * outcome.day.step_hours,
    }


def by_home(day: Day, homes: Sequence[HouseholdOutcome]) -> Columns:
    """Return the energy that the limits held back in each home, and its value, for `household_days.csv`.

    The value is at the export price of each step, where that is above 0.
    """
    if not homes or homes[0].posted_limit_kw is None:
        return {}
    held_back_kwh = np.array([home.held_back_kw for home in homes]) * day.step_hours
    export_price = np.array([np.maximum(home.prices.export_price[: day.steps], 0) for home in homes])
    return {"held_back_kwh": held_back_kwh.sum(axis=1), "held_back_value": (held_back_kwh * export_price).sum(axis=1)}
