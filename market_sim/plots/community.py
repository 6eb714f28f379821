"""Figures of the whole community. Its load is the sum of the metered imports, which no export offsets."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.plots.style import BLUE, GREY, ORANGE, colour_bar, finish, new_axes
from market_sim.plots.time_axes import WEEK, clock_axis, clock_label, day_axis, step_hours, week_around
from market_sim.plots.words import extremes
from market_sim.results.quantities import Quantity
from market_sim.results.run import RunTables

_LOAD = "Sum of metered imports (kW)"


def community_load(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Imports and exports with and without storage on `date`. By default the run, or the week of its peak."""
    dates, title = results.market["date"].tolist(), "Community load on the grid"
    if date is not None:
        dates, title = [date], f"{title} on {date}"
    elif len(dates) > WEEK:
        dates, title = week_around(dates, dates.index(results.peak_date)), f"{title} in the week of the highest peak"
    sums = pd.concat([results.read("community", day) for day in dates], ignore_index=True)
    ax = new_axes(ax)
    edges, no_storage_kw = clock_axis(ax, sums["time"]), sums["no_storage_import_kw"]
    if results.has_storage and no_storage_kw.notna().any():
        label = "No storage" + ", where known" * bool(no_storage_kw.isna().any())
        ax.stairs(no_storage_kw, edges, fill=True, color=GREY, alpha=0.5, label=label)
    ax.stairs(sums["import_kw"], edges, baseline=None, color=BLUE, linewidth=1.5, label=_simulated(results))
    peak = sums.loc[[sums["import_kw"].idxmax()]].iloc[0]
    caption = f"Imports peak at {peak['import_kw']:,.1f} kW on {peak['time']:%d %b at %H:%M}"
    is_compared = results.has_storage and no_storage_kw.notna().all()
    caption += f", against {no_storage_kw.max():,.1f} kW with no storage." if is_compared else "."
    if not (sums[["export_kw", "no_storage_export_kw"]] > 1e-9).any(axis=None):
        ax.set_ylim(bottom=-0.015 * abs(ax.get_ylim()[1]))
        return finish(ax, title, clock_label(sums["time"]), _LOAD, caption)
    if results.has_storage and no_storage_kw.notna().any():
        ax.stairs(-sums["no_storage_export_kw"], edges, fill=True, color=GREY, alpha=0.5)
    ax.stairs(-sums["export_kw"], edges, baseline=None, color=ORANGE, linewidth=1.5, label="Exports")
    ax.use_sticky_edges = False
    caption += f" Exports, drawn below 0, reach {sums['export_kw'].max():,.1f} kW"
    caption += f", against {sums['no_storage_export_kw'].max():,.1f}." if is_compared else "."
    return finish(ax, title, clock_label(sums["time"]), "Sums of imports (+) and exports (\N{MINUS SIGN}), kW", caption)


def load_duration(results: RunTables, ax: Axes | None = None) -> Axes:
    """For how many hours the load is at or above each level, with and without storage."""
    sums, ax = results.community, new_axes(ax)
    hours = np.arange(len(sums) + 1) * step_hours(sums["time"])
    lines = {"no_storage_import_kw": ("No storage", GREY)} if results.has_storage else {}
    for column, (name, colour) in (lines | {"import_kw": (_simulated(results), BLUE)}).items():
        if sums[column].notna().all():
            load_kw = np.sort(sums[column])[::-1]
            label = f"{name}: peak {load_kw[0]:,.1f} kW"
            ax.step(hours, np.append(load_kw[0], load_kw), color=colour, linewidth=1.8, label=label)
    ax.margins(x=0.01)
    ax.set_ylim(bottom=-0.015 * abs(ax.get_ylim()[1]))
    real_kw = sums["import_kw"]
    near = (real_kw > 0.8 * real_kw.max()).sum() * step_hours(sums["time"])
    caption = (
        f"The load is above 80% of its peak for {near:,g} of {hours[-1]:,g} hours. "
        f"For half of the time it is at most {real_kw.median():,.1f} kW."
    )
    return finish(ax, "Load duration curve", "Time at or above this load (hours)", _LOAD, caption)


def load_heat_map(results: RunTables, ax: Axes | None = None) -> Axes:
    """The load by day and clock time. An hour that the clocks skip is blank, and one they repeat shows its mean."""
    sums, ax = results.community, new_axes(ax)
    clock, hours = sums["time"].dt.tz_localize(None), step_hours(sums["time"])
    slots = ((clock.dt.hour * 60 + clock.dt.minute) // round(60 * hours)).to_numpy()
    grid = sums["import_kw"].groupby([slots, clock.dt.normalize()]).mean().unstack().reindex(range(round(24 / hours)))
    edges = day_axis(ax, results.market["date"].tolist())
    mesh = ax.pcolormesh(edges, np.arange(len(grid) + 1) * hours, grid, cmap="viridis", vmin=0, rasterized=True)
    ax.set_yticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    colour_bar(ax, mesh, _LOAD)
    by_hour = sums["import_kw"].groupby(clock.dt.hour).mean()
    caption = "The mean load of an hour " + extremes(by_hour, Quantity("", "kW", ",.1f"), "", "at {:02}:00")
    return finish(ax, "Community load by day and hour", "", clock_label(sums["time"]), caption, grid=None)


def _simulated(results: RunTables) -> str:
    return "With storage" if results.has_storage else "Load"
