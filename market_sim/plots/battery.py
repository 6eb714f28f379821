"""Figures of the shared battery and its business case."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.plots.scenarios import scenario_bars, scenario_colours
from market_sim.plots.shown_days import community_week
from market_sim.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    SKY,
    NothingToDraw,
    finish,
    literal,
    new_axes,
    shaded,
    short,
)
from market_sim.plots.time_axes import clock_axis, clock_label
from market_sim.plots.words import cut_short
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import NPV
from market_sim.results.run import RunTables

_SIZE_KEYS = (
    "aggregator.battery",
    "aggregator.battery.capacity_kwh",
    "sharing.battery",
    "sharing.battery.capacity_kwh",
)


def battery_level(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw the energy in the shared or pooled battery, split into renting and trading.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default the run, or the week around its busiest day.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No shared battery was used.
    """
    steps, when = _steps(results, date)
    ax = new_axes(ax)
    edges = clock_axis(ax, steps["time"])[1:]
    level_kwh = steps["pool_level_kwh" if results.has_pool else "battery_level_kwh"]
    if results.has_pool:
        ax.fill_between(edges, level_kwh, color=SKY, lw=0, label="Level")
    elif results.trades:
        renters_kwh = steps["renters_level_kwh"]
        ax.fill_between(edges, level_kwh, color=GREY, alpha=0.4, lw=0, label="Physical level")
        ax.plot(edges, renters_kwh, color=BLUE, label="From renting")
        ax.plot(edges, level_kwh - renters_kwh, color=ORANGE, label="From trading")
    else:  # the start is free, so the run's lowest level is an empty battery
        lowest_kwh = min(results.community["renters_level_kwh"].min(), 0.0)
        ax.fill_between(edges, level_kwh - lowest_kwh, color=SKY, lw=0, label="Physical level, all from renting")
    if (capacity_kwh := results.shared_battery.get("capacity_kwh")) is not None:
        ax.axhline(capacity_kwh, color=INK, linestyle=":", linewidth=1, label="Capacity")
    used_kwh = np.ptp(level_kwh)
    caption = f"These days need a battery of {used_kwh:,.1f} kWh, from its lowest level to its highest."
    if capacity_kwh:
        caption = (
            f"These days use {used_kwh / capacity_kwh:.0%} of the {capacity_kwh:,.1f} kWh. A larger battery can only "
            "help on days on which this one is both filled and emptied."
        )
    return finish(ax, f"Level of the shared battery{when}", clock_label(steps["time"]), "Stored energy (kWh)", caption)


def battery_power(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw the power of the shared or pooled battery. Charging is positive.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default the run, or the week around its busiest day.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No shared battery was used.
    """
    steps, when = _steps(results, date)
    ax = new_axes(ax)
    edges = clock_axis(ax, steps["time"])
    if results.has_pool:
        power_kw = steps["pool_kw"]
        surplus_kw = power_kw - steps["members_net_kw"]
        ax.stairs(
            surplus_kw, edges, fill=True, color=GREY, alpha=0.4, label="Members' surplus (+) or need (\N{MINUS SIGN})"
        )
        ax.stairs(power_kw, edges, baseline=None, color=BLUE, label="Battery")
    else:
        power_kw = steps["renters_kw"] + steps["traded_kw"]
        if results.trades:
            ax.stairs(power_kw, edges, fill=True, color=GREY, alpha=0.4, label="Battery")
            ax.stairs(
                steps["traded_kw"], edges, baseline=None, color=ORANGE, label="Bought (+) and sold (\N{MINUS SIGN})"
            )
        ax.stairs(steps["renters_kw"], edges, baseline=None, color=BLUE, label="Renters")
    ax.axhline(0, color=INK, linewidth=0.6)
    caption = (
        f"The furthest step from 0 is the power that the battery needs. It charges at up to {power_kw.max():z,.1f} "
        f"kW and discharges at up to {-power_kw.min():z,.1f} kW."
    )
    return finish(ax, f"Power of the shared battery{when}", clock_label(steps["time"]), "Charging (kW)", caption)


def npv_against_size(comparison: ComparisonTables, ax: Axes | None = None) -> Axes:
    """Draw the shared battery's net present value against its capacity, with a line for each setting of all else.

    Where size is not what sets the scenarios apart, it draws a bar for each instead.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Fewer than two scenarios have a known net present value.
    """
    table = comparison.comparison
    if "npv" not in table or table["npv"].notna().sum() < 2:
        raise NothingToDraw("This figure needs two or more scenarios with an investment in a shared battery.")
    table = table.dropna(subset="npv")
    others = [key for key in comparison.manifest["swept"] if key not in _SIZE_KEYS]
    lines = list(table.groupby(["base_scenario", *others], sort=False))
    sizes = table["shared_battery_kwh"].round(1).nunique()
    if sizes == 1 or sizes < len(lines) == len(table):
        return scenario_bars(comparison, ax, metric="npv")

    ax = new_axes(ax)
    shown = lines[:: ceil(len(lines) / len(PALETTE))]
    colours = shaded([scenario_colours(comparison, rows)[0] for _, rows in shown])
    for colour, (setting, rows) in zip(colours, shown, strict=True):
        by_size = rows.sort_values("shared_battery_kwh")
        label = literal(short(", ".join(map(str, setting)), 44)) if len(lines) > 1 else None
        ax.plot(by_size["shared_battery_kwh"], by_size["npv"], "o-", color=colour, label=label)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.set_xlim(0, 1.05 * table["shared_battery_kwh"].max())

    title = "Net present value against size" + cut_short(len(shown), len(lines), "lines")
    label = NPV.label(comparison.currency)
    return finish(ax, title, "Capacity of the shared battery (kWh)", label, _size_caption(comparison, table))


def _size_caption(comparison: ComparisonTables, table: pd.DataFrame) -> str:
    best = table.loc[[table["npv"].idxmax()]].iloc[0]
    which = f"{best['shared_battery_kwh']:,.1f} kWh, in “{best['scenario']}”"
    if best["npv"] <= 0:
        return f"Every point lies below the line at 0, so no size pays. The least is lost with {which}."
    said = (
        f"Above the line at 0 a battery pays, as {(table['npv'] > 0).sum()} of {len(table)} do. The best has {which}."
    )
    is_stated = comparison.first_run(best["scenario"]).shared_battery.get("capacity_kwh") is not None
    if is_stated and best["shared_battery_kwh"] == table["shared_battery_kwh"].max():
        said += " That is the largest size that was tried, so a larger one may be better still."
    return said


def _steps(results: RunTables, date: object) -> tuple[pd.DataFrame, str]:
    market = results.market
    if results.has_pool:
        return community_week(results, date, int(market["pool_discharge_kwh"].argmax()))
    if "needed_kwh" not in market or not (results.trades or market["needed_kwh"].any()):
        raise NothingToDraw("No shared battery was used in this run, or the run is of a version that kept no record.")
    return community_week(results, date, int(market["physical_kwh"].argmax()))
