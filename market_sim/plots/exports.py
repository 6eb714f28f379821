"""Figures of flexible exports: the limit that the utility posted, and what it cost each home."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.config.notes import counted
from market_sim.plots.marks import fit_names, home_axis, home_bars
from market_sim.plots.style import BLUE, ORANGE, NothingToDraw, colour_bar, finish, new_axes, short, strategy_colour
from market_sim.plots.time_axes import WEEK, clock_axis, clock_label, day_axis, step_hours
from market_sim.plots.words import MONEY
from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables

_TITLE = "Export limit for each home"


def export_limit(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw the export limit that the utility posted for each step, under `utility.flexible_exports`.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default the run, and for more than a week a map of days and
            hours.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No limit was posted on these days.
    """
    steps = results.read("community", date)
    if "export_limit_kw" not in steps:
        raise NothingToDraw("This run has no flexible exports. Set utility.flexible_exports to true.")
    limit_kw = steps["export_limit_kw"]
    if limit_kw.isna().all():
        raise NothingToDraw("The feeder needed no export limit in these days.")
    hours = step_hours(steps["time"])
    caption = (
        f"The feeder needed a limit in {limit_kw.notna().sum() * hours:,g} of {len(steps) * hours:,g} hours. It was "
        f"lowest, at {limit_kw.min():,.2f} kW, on {steps['time'].iloc[limit_kw.argmin()]:%d %b at %H:%M}."
    )
    ax = new_axes(ax)
    if date is None and len(results.market) > WEEK:
        _by_day_and_hour(ax, steps, results.market["date"].tolist())
        return finish(ax, _TITLE, "", clock_label(steps["time"]), f"{caption} Blank steps had none.", grid=None)
    edges = clock_axis(ax, steps["time"])
    mean_export_kw = steps["export_kw"] / len(results.households)
    ax.stairs(mean_export_kw, edges, fill=True, color=ORANGE, alpha=0.5, label="Mean metered export of a home")
    is_limited = limit_kw.notna().to_numpy()
    starts, ends = edges[:-1][is_limited], edges[1:][is_limited]
    ax.hlines(limit_kw[is_limited], starts, ends, color=BLUE, linewidth=2, label="Limit, where one was needed")
    return finish(ax, _TITLE, clock_label(steps["time"]), "kW", caption)


def _by_day_and_hour(ax: Axes, steps: pd.DataFrame, dates: list[str]) -> None:
    """An hour that the clocks repeat shows its lower limit."""
    clock = steps["time"].dt.tz_localize(None)
    hours = step_hours(steps["time"])
    slots = ((clock.dt.hour * 60 + clock.dt.minute) // round(60 * hours)).to_numpy()
    by_slot = steps["export_limit_kw"].groupby([slots, clock.dt.normalize()]).min()
    grid = by_slot.unstack().reindex(range(round(24 / hours)))
    mesh = ax.pcolormesh(day_axis(ax, dates), np.arange(len(grid) + 1) * hours, grid, cmap="viridis", rasterized=True)
    ax.set_yticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    colour_bar(ax, mesh, "Limit (kW)")


def held_back_pv(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the PV that each home had to curtail to keep the posted export limit.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No PV was held back.
    """
    homes = results.households
    if "held_back_kwh" not in homes or homes["held_back_kwh"].max() < NOTICED:
        raise NothingToDraw("No home's PV was held back by flexible exports in this run.")
    homes = homes[homes["pv_kwh"] > 0].sort_values("held_back_kwh", ascending=False, kind="stable")
    held_back_kwh = homes["held_back_kwh"].to_numpy()
    ax = new_axes(ax)
    for name in sorted(set(homes["strategy"])):
        home_bars(ax, held_back_kwh, (homes["strategy"] == name).to_numpy(), strategy_colour(name), short(name))
    worst = homes.iloc[0]
    caption = (
        f"The limit is the same for all, so the largest surpluses bear the cut. It held back PV in "
        f"{(held_back_kwh >= NOTICED).sum():,} of {counted(len(homes), 'home')} with PV. “{worst['household']}” lost "
        f"most: {worst['held_back_kwh'] / worst['pv_kwh']:.1%} of its PV, worth "
        f"{MONEY.with_unit(worst['held_back_value'], results.currency)} at its export price."
    )
    label = home_axis(ax, homes["household"].tolist(), "loss")
    return fit_names(finish(ax, "PV held back by the export limit", label, "kWh over the run", caption), len(homes))
