"""Figures of the storage market."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.core.params import Array
from agents.shared_battery.physical import PhysicalBattery
from market_sim.plots.style import BLUE, GREY, INK, RED, SKY, NothingToDraw, finish, new_axes
from market_sim.plots.time_axes import day_axis
from market_sim.plots.words import MONEY
from market_sim.results.quantities import NOTICED, PRICE
from market_sim.results.run import RunTables

MOST_BARS = 31


def demand_against_price(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the capacity that the homes would rent at every price, on the first day or under the first held price.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Nobody would rent, or `output.price_curve` is off.
    """
    prices, rented_kwh, profits = _curve(results)
    ax = new_axes(ax)
    ax.plot(prices, rented_kwh, color=BLUE, label="Demand")
    first = _first_days(results)
    asked_kwh = first["rented_kwh"] + first.get("unmet_kwh", 0.0)
    _mark(results, ax, prices, profits, rented_kwh, asked_kwh.mean(), "{:,.1f} kWh")
    ax.set_ylim(bottom=0)
    caption = (
        f"At a low price the homes would rent {rented_kwh.max():,.1f} kWh. Each step down is a use of storage that "
        f"stops paying, and above {PRICE.with_unit(prices.max(), results.currency)} nobody rents."
    )
    title = f"Demand for storage {_when(results)}"
    return finish(ax, title, PRICE.label(results.currency), "Rented capacity (kWh)", caption)


def profit_against_price(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the aggregator's profit at every price, and what it really earned, on the days of `demand_against_price`.

    The curve has every cost that the search counts. With trading it is the gain against trading alone. Prices at which
    the offer would be withdrawn are left empty.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Nobody would rent, or `output.price_curve` is off.
    """
    prices, _, profits = _curve(results)
    ax = new_axes(ax)
    first = _first_days(results)
    known = ~np.isnan(profits)
    label = "Profit"
    if results.trades:
        label = "Gain against trading alone"
    elif not _curve_is_profit(results):
        label = "Rent less gross cycling cost, without aggregator.battery"
    if not known.all():
        label += ", where it is worked out and the battery is not oversold"
    earned = first["aggregator_profit"].mean()
    ax.plot(prices, profits, color=BLUE, marker="" if known.all() else ".", markersize=2, label=label)
    if results.trades:  # the day's own profit holds the trading, and none of the plan for tomorrow
        earned = np.interp(first["storage_price"].iloc[0], prices[known], profits[known])
    _mark(results, ax, prices, profits, profits, earned, "gain {:z,.2f}" if results.trades else "profit {:z,.2f}")
    ax.set_xlim(left=-0.03 * prices[-1])
    title = f"Aggregator's profit against price {_when(results)}"
    best = np.nanargmax(profits)
    posted = first["storage_price"].iloc[0]
    caption = "No price earns more than offering nothing."
    if profits[best] > profits[-1]:
        caption = (
            "A higher rent earns more on each kWh, but each drop is a use of storage that stops paying. The two "
            f"balance at {PRICE.with_unit(prices[best], results.currency)}."
        )
    if not np.isnan(posted):
        caption += f" The homes paid {PRICE.text(posted)}."
    return finish(ax, title, PRICE.label(results.currency), f"Profit ({results.currency} a day)", caption)


def price_over_time(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw each day's storage price. Days with no offer are left empty.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No storage was offered.
    """
    market = _offered(results)
    ax = new_axes(ax)
    prices = market["storage_price"]
    edges = day_axis(ax, market["date"].tolist())
    ax.stairs(prices, edges, baseline=None, color=BLUE, linewidth=1.8)
    if prices.isna().any():
        gaps = np.flatnonzero(prices.isna())
        ax.plot(gaps, np.zeros(len(gaps)), "x", color=GREY, clip_on=False, label="No price")
    ax.set_ylim(0, 1.1 * prices.max() or 1)
    title = "Mean storage price paid" if results.has_personal_prices else "Storage price"
    dearest = market["date"].iloc[prices.argmax()]
    caption = f"The rent is highest on {dearest}, at {PRICE.with_unit(prices.max(), results.currency)}."
    if prices.round(4).nunique() == 1:
        caption = f"Homes can count on one rent, {PRICE.with_unit(prices.max(), results.currency)}."
    elif prices.mean() > 0:
        caption += (
            f" That is {prices.max() / prices.mean() - 1:.0%} above the mean, which is all a home could budget for."
        )
    return finish(ax, title, "", f"Price ({PRICE.unit_in(results.currency)})", caption)


def profit_over_time(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the aggregator's profit on each day, and that of the best single price where the run looked for it.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No storage was offered.
    """
    market = _offered(results)
    ax = new_axes(ax)
    edges = day_axis(ax, market["date"].tolist())
    _day_bars(ax, market["aggregator_profit"], edges, "Earned")
    if market["best_profit"].notna().any():
        ax.stairs(market["best_profit"], edges, baseline=None, color=INK, label="Expected at the best single price")
    profit = market["aggregator_profit"]
    caption = (
        f"The aggregator covers its costs on {(profit >= NOTICED).sum():,} of {len(profit):,} days. Its best is "
        f"{market['date'].iloc[profit.argmax()]}, with {MONEY.with_unit(profit.max(), results.currency)}."
    )
    if market["best_profit"].notna().any():
        caption += " A gap below the line is what a better price would have added."
    return finish(ax, "Aggregator's profit", "", f"Profit ({results.currency} a day)", caption)


def storage_over_time(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the capacity rented each day, and the battery that it took once opposite flows had cancelled.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No storage was offered.
    """
    market = _offered(results)
    ax = new_axes(ax)
    edges = day_axis(ax, market["date"].tolist())
    _day_bars(ax, market["rented_kwh"], edges, "Rented")
    ax.stairs(
        market["physical_kwh"],
        edges,
        baseline=None,
        color=INK,
        lw=min(1.5, 6 / len(edges) ** 0.4),
        label="Range of the physical level",
    )
    caption = (
        f"The homes rented up to {market['rented_kwh'].max():,.1f} kWh. Once opposite flows had cancelled, "
        f"they moved the real battery's level by up to {market['physical_kwh'].max():,.1f} kWh in a day."
    )
    return finish(ax, "Rented and physical storage", "", "Capacity (kWh)", caption)


def _day_bars(ax: Axes, values: "pd.Series[float]", edges: Array, label: str) -> None:
    if len(values) <= MOST_BARS:
        ax.bar(range(len(values)), values, color=SKY, label=label)
    else:
        ax.stairs(values, edges, fill=True, color=SKY, label=label)


def _offered(results: RunTables) -> pd.DataFrame:
    if results.market["storage_price"].isna().all():
        raise NothingToDraw("No storage was offered in this run.")
    return results.market


def _curve(results: RunTables) -> tuple[Array, Array, Array]:
    """Price, demand and profit at both ends of each stretch, and at the price where demand ends."""
    curve = results.price_curve
    if curve.empty:
        raise NothingToDraw("This run has no demand curve: nobody would rent, or output.price_curve is off.")
    prices = curve[["price_from", "price_to"]].to_numpy().ravel()
    rented_kwh = curve["rented_kwh"].to_numpy().repeat(2)
    idle = 0.0
    if _days(results):
        top, profit, served_kwh = (curve[name].to_numpy().repeat(2) for name in ("price_to", "profit", "served_kwh"))
        profits = profit - (top - prices) * served_kwh
        idle = 0.0 if results.trades else -_battery(results).fixed_cost_per_day
    else:
        profits = prices * rented_kwh - curve["cycling_cost"].to_numpy().repeat(2)
    return np.append(prices, prices.max()), np.append(rented_kwh, 0), np.append(profits, idle)


def _battery(results: RunTables) -> PhysicalBattery:
    return PhysicalBattery(**results.config["aggregator"]["battery"])


def _days(results: RunTables) -> int:
    """How many the curve covers. It is 0 for a curve that was written in format 1."""
    return int(results.price_curve["days"][0]) if "days" in results.price_curve else 0


def _curve_is_profit(results: RunTables) -> bool:
    """A curve of format 1 knows nothing of the battery's cost, its limits or netted cycling."""
    return _days(results) > 0 or not _battery(results).depends_on_flows


def _first_days(results: RunTables) -> pd.DataFrame:
    """Those that the curve covers."""
    return results.market[: _days(results) or 1]


def _when(results: RunTables) -> str:
    dates = _first_days(results)["date"]
    return f"on {dates[0]}" if len(dates) == 1 else f"over {len(dates)} days from {dates[0]}"


def _mark(results: RunTables, ax: Axes, prices: Array, profits: Array, values: Array, real: float, form: str) -> None:
    best = np.nanargmax(profits)
    first = _first_days(results)
    if profits[best] > profits[-1]:
        if not _curve_is_profit(results):
            name = "Most rent less cycling cost"
        elif results.has_personal_prices:
            name = "Best single price"
        else:
            name = "Optimum for this day" if len(first) == 1 else "Optimum for these days"
        label = f"{name}: {prices[best]:.4f}, {form.format(values[best])}"
        ax.plot(prices[best], values[best], "o", color=INK, markerfacecolor="none", markersize=11, label=label)
    if not np.isnan(price := first["storage_price"].iloc[0]):
        name = "Mean price paid" if results.has_personal_prices else "Posted"
        ax.plot(price, real, "o", color=RED, label=f"{name}: {price:.4f}, {form.format(real)}")
