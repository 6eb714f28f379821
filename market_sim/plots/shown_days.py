"""Which days of a run a figure of single steps shows."""

import pandas as pd

from market_sim.plots.time_axes import WEEK, week_around
from market_sim.results.run import RunTables


def community_week(results: RunTables, date: object, day: int) -> tuple[pd.DataFrame, str]:
    """The rows of `community` on `date`, or else in the week around the day of this number, and a title's ending."""
    dates = results.market["date"].tolist()
    when = ""
    if date is not None:
        dates = [date]
        when = f" on {date}"
    elif len(dates) > WEEK:
        dates = week_around(dates, day)
        when = f" in the week from {dates[0]}"
    return pd.concat([results.read("community", shown) for shown in dates], ignore_index=True), when
