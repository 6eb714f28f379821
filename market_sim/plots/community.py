"""Figures of the whole community.

Its load is the sum of the metered imports, which no export offsets. With a pooled battery or a joint plan the meters
serve each other, and the load is the street's net import.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.plots.style import BLUE, GREY, ORANGE, colour_bar, finish, new_axes
from market_sim.plots.time_axes import WEEK, clock_axis, clock_label, day_axis, step_hours, week_around
from market_sim.results.run import RunTables


def community_load(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw the street's imports and exports, with and without storage.

    They are the sums over the meters, or with a pooled battery or a joint plan, the street's net flow.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default the run, or the week of its peak.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    dates = results.market["date"].tolist()
    title = "Community load on the grid"
    if date is not None:
        dates = [date]
        title += f" on {date}"
    elif len(dates) > WEEK:
        dates = week_around(dates, dates.index(results.peak_date))
        title += " in the week of the highest peak"
    sums = _flows(results, pd.concat([results.read("community", day) for day in dates], ignore_index=True))
    ax = new_axes(ax)
    edges = clock_axis(ax, sums["time"])
    no_storage_kw = sums["no_storage_import_kw"]
    shows_no_storage = results.has_storage and no_storage_kw.notna().any()
    if shows_no_storage:
        label = "No storage" if no_storage_kw.notna().all() else "No storage, where known"
        ax.stairs(no_storage_kw, edges, fill=True, color=GREY, alpha=0.5, label=label)
    ax.stairs(sums["import_kw"], edges, baseline=None, color=BLUE, linewidth=1.5, label=_simulated(results))
    caption = _peak_caption(results, sums)
    if not (sums[["export_kw", "no_storage_export_kw"]] > 1e-9).any(axis=None):
        ax.set_ylim(bottom=-0.015 * abs(ax.get_ylim()[1]))
        return finish(ax, title, clock_label(sums["time"]), _load_label(results), caption)

    if shows_no_storage:
        ax.stairs(-sums["no_storage_export_kw"], edges, fill=True, color=GREY, alpha=0.5)
    ax.stairs(-sums["export_kw"], edges, baseline=None, color=ORANGE, linewidth=1.5, label="Exports")
    ax.use_sticky_edges = False
    caption += f" Exports, drawn below 0, reach {sums['export_kw'].max():,.1f} kW"
    if results.has_storage and no_storage_kw.notna().all():
        caption += f", against {sums['no_storage_export_kw'].max():,.1f}"
    what = "Net" if _is_netted(results) else "Sums of"
    label = f"{what} imports (+) and exports (\N{MINUS SIGN}), kW"
    return finish(ax, title, clock_label(sums["time"]), label, f"{caption}.")


def _peak_caption(results: RunTables, sums: pd.DataFrame) -> str:
    peak = sums.loc[[sums["import_kw"].idxmax()]].iloc[0]
    said = f"The street leans on the grid most on {peak['time']:%d %b at %H:%M}, with {peak['import_kw']:,.1f} kW."
    if not results.has_storage or sums["no_storage_import_kw"].isna().any():
        return said
    cut_kw = sums["no_storage_import_kw"].max() - peak["import_kw"]
    if abs(cut_kw) < 0.05:
        return f"{said} Storage does not lower the peak."
    if cut_kw > 0:
        return f"{said} Storage lowers the peak by {cut_kw:,.1f} kW."
    return f"{said} Storage makes a new peak, {-cut_kw:,.1f} kW above the old one."


def load_duration(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw for how many hours the load of `community_load` is at or above each level, with and without storage.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    sums = _flows(results, results.community)
    ax = new_axes(ax)
    hours = np.arange(len(sums) + 1) * step_hours(sums["time"])
    lines = {"no_storage_import_kw": ("No storage", GREY)} if results.has_storage else {}
    lines["import_kw"] = (_simulated(results), BLUE)
    for column, (name, colour) in lines.items():
        if sums[column].notna().all():
            load_kw = np.sort(sums[column])[::-1]
            label = f"{name}: peak {load_kw[0]:,.1f} kW"
            ax.step(hours, np.append(load_kw[0], load_kw), color=colour, linewidth=1.8, label=label)
    ax.margins(x=0.01)
    ax.set_ylim(bottom=-0.015 * abs(ax.get_ylim()[1]))
    real_kw = sums["import_kw"]
    near = (real_kw > 0.8 * real_kw.max()).sum() * step_hours(sums["time"])
    caption = (
        f"The top fifth of the connection is needed for {near:,g} of {hours[-1]:,g} hours. The fewer they are, the "
        "less energy must be moved to cut the peak."
    )
    return finish(ax, "Load duration curve", "Time at or above this load (hours)", _load_label(results), caption)


def load_heat_map(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the load of `community_load` by day and clock time.

    An hour that the clocks skip is blank, and one that they repeat shows its mean.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    sums = _flows(results, results.community)
    ax = new_axes(ax)
    clock = sums["time"].dt.tz_localize(None)
    hours = step_hours(sums["time"])
    slots = ((clock.dt.hour * 60 + clock.dt.minute) // round(60 * hours)).to_numpy()
    grid = sums["import_kw"].groupby([slots, clock.dt.normalize()]).mean().unstack().reindex(range(round(24 / hours)))
    edges = day_axis(ax, results.market["date"].tolist())
    mesh = ax.pcolormesh(edges, np.arange(len(grid) + 1) * hours, grid, cmap="viridis", vmin=0, rasterized=True)
    ax.set_yticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    colour_bar(ax, mesh, _load_label(results))
    by_hour = sums["import_kw"].groupby(clock.dt.hour).mean()
    caption = (
        f"A bright band is a peak that comes back each day. The street draws most in the hour from "
        f"{by_hour.idxmax():02}:00, and leaves most room in that from {by_hour.idxmin():02}:00."
    )
    return finish(ax, "Community load by day and hour", "", clock_label(sums["time"]), caption, grid=None)


def _is_netted(results: RunTables) -> bool:
    return results.peak_column == "street_peak_kw"


def _flows(results: RunTables, sums: pd.DataFrame) -> pd.DataFrame:
    """Return rows of `community`, with the exports set against the imports where the meters serve each other."""
    if not _is_netted(results):
        return sums
    netted = sums.copy()
    for prefix in ("", "no_storage_"):
        net_kw = sums[f"{prefix}import_kw"] - sums[f"{prefix}export_kw"]
        netted[f"{prefix}import_kw"] = net_kw.clip(lower=0)
        netted[f"{prefix}export_kw"] = (-net_kw).clip(lower=0)
    return netted


def _load_label(results: RunTables) -> str:
    return "Street's net import (kW)" if _is_netted(results) else "Sum of metered imports (kW)"


def _simulated(results: RunTables) -> str:
    return "With storage" if results.has_storage else "Load"
