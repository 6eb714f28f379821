"""One household's day."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.plots.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    NothingToDraw,
    finish,
    literal,
    name_rows,
    new_axes,
    short,
)
from market_sim.plots.time_axes import clock_axis, clock_label, step_hours
from market_sim.results.run import RunTables

PANELS = ("flows", "storage", "prices", "appliances")
_LEVELS = {"devices": ("stored_kwh", "Car, tank\n(kWh)"), "room": ("room_c", "Room\n(°C)")}


def home_day(
    results: RunTables,
    ax: Axes | None = None,
    *,
    household: str | None = None,
    date: object = None,
    panels: Sequence[str] = PANELS,
) -> Axes:
    """Draw a home's flows, storage level, prices, appliances, cars and heating on one day.

    The panels share the place of `ax`, and the top one is returned. Those that would be empty are left out.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        household: The home's name. By default, the one that saved most among those whose steps were kept.
        date: A day of the run, such as `"2024-06-08"`. By default, that of the community's peak.
        panels: Some of `flows`, `storage`, `prices` and `appliances`. The last brings the levels of cars and tanks, and
            the room's temperature.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The home's steps were not kept, or all panels would be empty.
    """
    if not panels or set(panels) - set(PANELS):
        raise InputError(f"panels is {panels!r}, but it must list some of {', '.join(PANELS)}.")
    date = results.peak_date if date is None else date
    household, steps = _steps(results, household, date)
    used = results.read("appliances", date)
    own_appliances = used[used["household"] == household].groupby("appliance")
    powers = {str(name): rows["power_kw"] for name, rows in own_appliances}
    devices = _devices(results, household, date)
    powers |= {name: rows["power_kw"].clip(lower=0) for name, rows in devices.items()}
    levels = {
        panel: {name: rows[column] for name, rows in devices.items() if rows[column].notna().all()}
        for panel, (column, _) in _LEVELS.items()
    }
    heights = {"flows": 2.3, "prices": 1.0} | {panel: 1.0 for panel, found in levels.items() if found}
    if steps[["stored_kwh", "charge_kw", "discharge_kw"]].gt(1e-9).any(axis=None):
        heights["storage"] = 1.0
    if powers:
        heights["appliances"] = 0.45 * len(powers)
    asked = []
    for panel in panels:
        asked += [panel, *_LEVELS] if panel == "appliances" else [panel]
    shown = [panel for panel in asked if panel in heights]
    if not shown:
        raise NothingToDraw(f"Household {household!r} used no {' or '.join(panels)} on {date}.")
    axes = _divided(new_axes(ax, 0.8 + sum(heights[panel] + 0.3 for panel in shown)), [heights[p] for p in shown])
    for panel, part in zip(shown, axes, strict=True):
        edges = clock_axis(part, steps["time"])
        if panel == "appliances":
            unit = _appliances(part, edges, powers)
        elif panel in levels:
            unit = _levels(part, edges, levels[panel], panel)
        else:
            unit = {"flows": _flows, "storage": _storage, "prices": _prices}[panel](part, edges, steps)
        title = f"{short(household, 40)} on {date}" if part is axes[0] else ""
        xlabel = clock_label(steps["time"]) if part is axes[-1] else ""
        finish(part, title, xlabel, unit.format(currency=results.currency), _caption(household, steps), grid="x")
        part.tick_params(labelbottom=part is axes[-1])
    return axes[0]


def _devices(results: RunTables, household: str, date: object) -> dict[str, pd.DataFrame]:
    """Return the steps of each of the home's cars, heat pumps and tanks."""
    devices = results.read("devices", date)
    if devices.empty:
        return {}
    return {str(name): rows for name, rows in devices[devices["household"] == household].groupby("device")}


def _caption(household: str, steps: pd.DataFrame) -> str:
    kwh = steps.filter(regex="_kw$").sum() * step_hours(steps["time"])
    said = (
        f"The meter's line is what is billed: “{household}” used {kwh['load_kw']:,.1f} kWh and imported "
        f"{kwh['import_kw']:,.1f}."
    )
    if kwh["pv_kw"]:
        said += f" Its PV made {kwh['pv_kw']:,.1f} kWh, and it exported {kwh['export_kw']:,.1f}."
    if kwh["discharge_kw"] >= 0.05:
        price = np.average(steps["import_price"], weights=steps["discharge_kw"])
        said += f" Storage gave {kwh['discharge_kw']:,.1f} kWh, at times when an import cost {price:.2f} on average."
    return said


def _steps(results: RunTables, household: str | None, date: object) -> tuple[str, pd.DataFrame]:
    steps = results.read("steps", date)
    homes = results.households
    if household is not None and household not in set(homes["household"]):
        raise InputError(f"This run has no household {household!r}.")
    kept = homes[homes["household"].isin(steps["household"].unique())]
    if household is None and len(kept):
        household = kept.sort_values("saving", ascending=False, kind="stable")["household"].iloc[0]
    if household is None or household not in set(kept["household"]):
        raise NothingToDraw("The steps of this household were not kept. output.steps names those that are.")
    return household, steps[steps["household"] == household]


def _divided(ax: Axes, heights: list[float]) -> list[Axes]:
    if len(heights) == 1:
        return [ax]
    if (place := ax.get_subplotspec()) is None:
        raise InputError("Several panels need an `ax` that is a subplot. Give one, or ask for one panel.")
    grid = place.subgridspec(len(heights), 1, height_ratios=heights)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[row]) for row in range(1, len(heights)))]


def _flows(ax: Axes, edges: Array, steps: pd.DataFrame) -> str:
    areas = {
        "PV": (steps["pv_kw"] - steps["curtailed_kw"], ORANGE),
        "Storage (+ charge)": (steps["charge_kw"] - steps["discharge_kw"], GREEN),
        "Unserved": (steps["unserved_kw"], RED),
    }
    for label, (power_kw, colour) in areas.items():
        if power_kw.abs().max() > 1e-9:
            ax.stairs(power_kw, edges, fill=True, color=colour, alpha=0.45, label=label)
    if steps["curtailed_kw"].max() > 1e-9:
        ax.stairs(steps["pv_kw"], edges, baseline=None, color=ORANGE, linestyle=":", label="PV available")
    grid_kw = steps["import_kw"] - steps["export_kw"]
    ax.stairs(grid_kw, edges, baseline=None, color=BLUE, linewidth=2, label="Meter (+ import)")
    ax.stairs(steps["load_kw"], edges, baseline=None, color=INK, linewidth=0.9, label="Load")
    ax.axhline(0, color=INK, linewidth=0.4)
    ax.use_sticky_edges = False
    return "Power (kW)"


def _storage(ax: Axes, edges: Array, steps: pd.DataFrame) -> str:
    """Levels are those at the ends of the steps."""
    ax.fill_between(edges[1:], steps["stored_kwh"], color=GREEN, alpha=0.2, linewidth=0)
    ax.plot(edges[1:], steps["stored_kwh"], color=GREEN)
    ax.set_ylim(bottom=0)
    return "Stored\n(kWh)"


def _levels(ax: Axes, edges: Array, levels: "dict[str, pd.Series[float]]", panel: str) -> str:
    colours = [RED] if panel == "room" else [BLUE, ORANGE, PURPLE, GREEN]
    for (name, level), colour in zip(levels.items(), cycle(colours)):
        ax.plot(edges[1:], level, color=colour, label=literal(short(name)))
    if panel == "devices":
        ax.set_ylim(bottom=0)
    ax.ticklabel_format(axis="y", useOffset=False)
    return _LEVELS[panel][1]


def _prices(ax: Axes, edges: Array, steps: pd.DataFrame) -> str:
    ax.stairs(steps["import_price"], edges, baseline=None, color=BLUE, linewidth=1.5, label="Import price")
    ax.stairs(steps["export_price"], edges, baseline=None, color=RED, linestyle="--", label="Export price")
    ax.axhline(0, color=INK, linewidth=0.4)
    ax.margins(y=0.1)
    return "Price\n({currency} per kWh)"


def _appliances(ax: Axes, edges: Array, powers: "dict[str, pd.Series[float]]") -> str:
    """Each row is scaled to its own highest power, which its label gives."""
    for row, power_kw in enumerate(powers.values()):
        heights = 0.8 * np.asarray(power_kw) / (power_kw.max() or 1)
        ax.stairs(row + 0.4 - heights, edges, baseline=row + 0.4, fill=True, color=PURPLE)
    name_rows(ax, (f"{short(name, 14)}\n{power_kw.max():.1f} kW" for name, power_kw in powers.items()))
    return ""
