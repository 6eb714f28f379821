"""Figures of the shared battery and its business case."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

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
    short,
)
from market_sim.plots.time_axes import WEEK, clock_axis, clock_label, week_around
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import NPV
from market_sim.results.run import RunTables

_SIZE_KEYS = ("aggregator.battery", "aggregator.battery.capacity_kwh")


def battery_level(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """The shared battery's level on `date`. By default the run, or the week around the renters' fullest day."""
    steps, when = _steps(results, date)
    ax = new_axes(ax)
    edges, renters_kwh = clock_axis(ax, steps["time"])[1:], steps["renters_level_kwh"]
    if results.trades:
        ax.fill_between(edges, steps["battery_level_kwh"], color=GREY, alpha=0.4, lw=0, label="Physical level")
        ax.plot(edges, renters_kwh, color=BLUE, label="From renting")
        ax.plot(edges, steps["battery_level_kwh"] - renters_kwh, color=ORANGE, label="From trading")
    else:  # the start is free, so the run's lowest level is an empty battery
        lowest_kwh = min(results.community["renters_level_kwh"].min(), 0.0)
        ax.fill_between(edges, renters_kwh - lowest_kwh, color=SKY, lw=0, label="Physical level, all from renting")
    if (capacity_kwh := results.config["aggregator"]["battery"].get("capacity_kwh")) is not None:
        ax.axhline(capacity_kwh, color=INK, linestyle=":", linewidth=1, label="Capacity")
    caption = f"Over these days the level moves by {np.ptp(steps['battery_level_kwh']):,.1f} kWh"
    caption += "." if capacity_kwh is None else f", in a battery of {capacity_kwh:,.1f} kWh."
    return finish(ax, f"Level of the shared battery{when}", clock_label(steps["time"]), "Stored energy (kWh)", caption)


def battery_power(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """The shared battery's power on the days of `battery_level`. Charging is positive."""
    steps, when = _steps(results, date)
    ax = new_axes(ax)
    edges, renters_kw, traded_kw = clock_axis(ax, steps["time"]), steps["renters_kw"], steps["traded_kw"]
    if results.trades:
        ax.stairs(renters_kw + traded_kw, edges, fill=True, color=GREY, alpha=0.4, label="Battery")
        ax.stairs(traded_kw, edges, baseline=None, color=ORANGE, label="Bought (+) and sold (\N{MINUS SIGN})")
    ax.stairs(renters_kw, edges, baseline=None, color=BLUE, label="Renters")
    ax.axhline(0, color=INK, linewidth=0.6)
    power_kw = renters_kw + traded_kw
    caption = f"It charges at up to {power_kw.max():z,.1f} kW and discharges at up to {-power_kw.min():z,.1f} kW."
    return finish(ax, f"Power of the shared battery{when}", clock_label(steps["time"]), "Charging (kW)", caption)


def npv_against_size(comparison: ComparisonTables, ax: Axes | None = None) -> Axes:
    """The net present value against the battery's capacity, with a line for each setting of all else."""
    table = comparison.comparison
    if "npv" not in table or table["npv"].notna().sum() < 2:
        raise NothingToDraw("This figure needs two or more scenarios with aggregator.battery.investment.")
    others, ax = [key for key in comparison.manifest["swept"] if key not in _SIZE_KEYS], new_axes(ax)
    lines = list(table.dropna(subset="npv").groupby(["base_scenario", *others], sort=False))
    shown = lines[:: ceil(len(lines) / len(PALETTE))]
    for colour, (setting, rows) in zip(PALETTE, shown, strict=False):
        rows, label = rows.sort_values("shared_battery_kwh"), literal(short(", ".join(map(str, setting)), 44))
        ax.plot(rows["shared_battery_kwh"], rows["npv"], "o-", color=colour, label=label if lines[1:] else None)
    ax.axhline(0, color=INK, linewidth=0.6)
    title = "Net present value against size" + f" ({len(shown)} of {len(lines)} lines)" * (len(shown) < len(lines))
    best = table.loc[[table["npv"].idxmax()]].iloc[0]
    caption = (
        f"Above the line at 0 a battery pays, as {(table['npv'] >= 0.5).sum()} of {table['npv'].notna().sum()} do. "
        f"The best has {best['shared_battery_kwh']:,.1f} kWh, in “{best['scenario']}”."
    )
    return finish(ax, title, "Capacity of the shared battery (kWh)", NPV.label(comparison.currency), caption)


def _steps(results: RunTables, date: object) -> tuple[pd.DataFrame, str]:
    market = results.market
    if "needed_kwh" not in market or not (results.trades or market["needed_kwh"].any()):
        raise NothingToDraw("No shared battery was used in this run, or the run is of a version that kept no record.")
    dates, when = market["date"].tolist(), ""
    if date is not None:
        dates, when = [date], f" on {date}"
    elif len(dates) > WEEK:
        dates = week_around(dates, int(market["physical_kwh"].argmax()))
        when = f" in the week from {dates[0]}"
    return pd.concat([results.read("community", day) for day in dates], ignore_index=True), when
