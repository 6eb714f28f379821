"""Figures that compare pricing policies."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.plots.scenarios import replicated, row_names, scenario_colours
from market_sim.plots.style import GREY, INK, PALETTE, NothingToDraw, finish, literal, new_axes, shaded, short
from market_sim.plots.time_axes import day_axis
from market_sim.plots.words import MONEY, cut_short
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import METRICS, PRICE

_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^vP*X"


def scenario_prices(comparison: ComparisonTables, ax: Axes | None = None) -> Axes:
    """Draw each scenario's storage price from day to day, in the first replication.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Fewer than two scenarios have a price, or all prices are the same.
    """
    table, note = _offering(comparison)
    prices = pd.concat(
        {name: comparison.first_run(name).market.set_index("date")["storage_price"] for name in table["scenario"]},
        axis=1,
    ).sort_index()
    if prices.stack().dropna().round(4).nunique() == 1:
        raise NothingToDraw("The storage price is the same on every day of every scenario.")
    dates = pd.date_range(prices.index[0], prices.index[-1]).strftime("%Y-%m-%d").tolist()
    ax = new_axes(ax, 4.4)
    edges = day_axis(ax, dates)
    width = 1.8 if len(dates) < 60 else 0.9
    for name, label, colour, dash in zip(prices, _labels(table), _colours(comparison, table), cycle(_DASHES)):
        ax.stairs(
            prices[name].reindex(dates), edges, baseline=None, color=colour, linestyle=dash, lw=width, label=label
        )
    ax.set_ylim(0, 1.08 * prices.max().max())
    means = prices.mean()
    caption = (
        f"A flat line is a rent that homes can count on. Storage is cheapest in “{means.idxmin()}”, at a mean of "
        f"{PRICE.with_unit(means.min(), comparison.currency)}."
    )
    if prices.isna().any(axis=None):
        caption += " A gap is a day with no offer."
    xlabel = "In the first replication" if comparison.manifest["replications"] > 1 else ""
    return finish(
        ax, f"Storage price by scenario{note}", xlabel, f"Price ({PRICE.unit_in(comparison.currency)})", caption
    )


def profit_against_saving(comparison: ComparisonTables, ax: Axes | None = None) -> Axes:
    """Draw how each scenario splits the gain between the aggregator and the households, with any 95% intervals.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Fewer than two scenarios have a price and a known saving.
    """
    table, note = _offering(comparison)
    if len(table := table.dropna(subset="household_saving")) < 2:
        raise NothingToDraw("This figure needs two or more scenarios with a storage price and a known saving.")
    ax = new_axes(ax, 4.4)
    saving = table["household_saving"]
    profit = table["aggregator_profit"]
    for x, y, label, colour, marker in zip(
        saving, profit, _labels(table), _colours(comparison, table), cycle(_MARKERS)
    ):
        ax.plot(
            x, y, marker, color=colour, markersize=9, markeredgecolor=INK, markeredgewidth=0.4, alpha=0.85, label=label
        )
    if replicated(comparison):
        across, up = (comparison.margins(name)[table["scenario"]] for name in ("household_saving", "aggregator_profit"))
        colours = _colours(comparison, table)
        ax.hlines(profit, saving - across.to_numpy(), saving + across.to_numpy(), colors=colours, linewidth=0.9)
        ax.vlines(saving, profit - up.to_numpy(), profit + up.to_numpy(), colors=colours, linewidth=0.9)
    for line in (ax.axhline, ax.axvline):
        line(0, color=INK, linewidth=0.8)
    best = int(np.argmax(saving + profit))
    currency = comparison.currency
    ax.axline((saving.iloc[best], profit.iloc[best]), slope=-1, color=GREY, linestyle=":", linewidth=1)
    caption = (
        f"Up is better for the aggregator, and right for the households. The two together gain most in "
        f"“{table['scenario'].iloc[best]}”, {MONEY.with_unit((saving + profit).max(), currency)}, and the dotted line "
        "has that sum. The utility's side is not shown."
    )
    xlabel = METRICS["household_saving"].label(currency) + replicated(comparison)
    return finish(ax, f"Profit against saving{note}", xlabel, METRICS["aggregator_profit"].label(currency), caption)


def _offering(comparison: ComparisonTables) -> tuple[pd.DataFrame, str]:
    """The scenarios in which storage had a price, as far as there are colours for them."""
    table = comparison.comparison.dropna(subset="storage_price")
    if len(table) < 2:
        raise NothingToDraw("This figure needs two or more scenarios with a storage price.")
    return table[: len(PALETTE)], cut_short(len(PALETTE), len(table))


def _labels(table: pd.DataFrame) -> list[str]:
    return [literal(short(name, 36)) for name in row_names(table)]


def _colours(comparison: ComparisonTables, table: pd.DataFrame) -> list[str]:
    return shaded(scenario_colours(comparison, table))
