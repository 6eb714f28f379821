"""A long run, month by month. Money is a day's mean, as the run may cover only part of a month."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.plots.gains import PARTIES
from market_sim.plots.style import BLUE, GREY, INK, NothingToDraw, finish, new_axes
from market_sim.results.quantities import Quantity
from market_sim.results.run import RunTables

MOST_TICKS = 13
_DAILY = Quantity("", "¤ a day")


def monthly_costs(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw what all households together paid on each month's mean day, with and without storage.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    months = _months(results)
    bars = {"no_storage_cost": ("No storage", GREY)} if results.has_storage else {}
    bars["total_cost"] = ("With storage" if bars else "Cost", BLUE)
    costs = months["total_cost"]
    caption = (
        f"A day costs the households most in {costs.idxmax()}, {_DAILY.with_unit(costs.max(), results.currency)}. The "
        "more the months differ, the less a short run says of the year."
    )
    label = f"Cost ({_DAILY.unit_in(results.currency)})"
    return finish(_bars(new_axes(ax), months, bars), "Households' cost by month", "", label, caption)


def monthly_gains(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the gains of households, aggregator and utility against no storage, on each month's mean day.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The run has no storage.
    """
    if not results.has_storage:
        raise NothingToDraw("This run has no storage to gain from.")
    months = _months(results)
    bars = {column: party for column, party in PARTIES.items() if (months[column].abs() > 1e-9).any()}
    saving = months["household_saving"].dropna()
    caption = "The households' saving is unknown."
    if len(saving):
        caption = (
            f"Storage serves the households best in {saving.idxmax()}, with "
            f"{_DAILY.with_unit(saving.max(), results.currency)}. A run of that month alone would give "
            f"{saving.max() - saving.mean():,.2f} a day more than the mean month."
        )
    if months["utility_gain"].isna().all():
        caption += " The utility's side is unknown."
    label = f"Gain against no storage ({_DAILY.unit_in(results.currency)})"
    return finish(_bars(new_axes(ax), months, bars), "Gains by month", "", label, caption)


def _months(results: RunTables) -> pd.DataFrame:
    """An unknown day makes its month unknown."""
    market = results.market.set_index("date")
    costs = results.daily_costs
    days = costs.assign(
        household_saving=costs["no_storage_cost"] - costs["total_cost"],
        aggregator_profit=market["aggregator_profit"],
        utility_gain=market["utility_margin"] - market["no_storage_utility_margin"],
    )
    month = pd.to_datetime(days.index).strftime("%b %Y")
    return days.groupby(month, sort=False).mean().mask(days.isna().groupby(month, sort=False).any())


def _bars(ax: Axes, months: pd.DataFrame, bars: dict[str, tuple[str, str]]) -> Axes:
    places = np.arange(len(months))
    width = 0.8 / max(len(bars), 1)
    for number, (column, (name, colour)) in enumerate(bars.items()):
        ax.bar(places - 0.4 + width * (number + 0.5), months[column], width, color=colour, label=name)
    every = ceil(len(months) / MOST_TICKS)
    ax.set_xticks(places[::every], [name.replace(" ", "\n") for name in months.index[::every]])
    ax.axhline(0, color=INK, linewidth=0.8)
    return ax
