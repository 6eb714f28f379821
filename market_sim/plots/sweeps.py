"""Figures of a comparison's `sweep`."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.core.errors import InputError
from market_sim.plots.scenarios import known_metric, replicated, scenario_colours, what_it_means
from market_sim.plots.style import NothingToDraw, colour_bar, finish, literal, new_axes, shaded, short
from market_sim.plots.words import cut_short
from market_sim.results.comparison import ComparisonTables

MOST_LINES = 10
MOST_TICKS = 10
MOST_WRITTEN = 8


def sweep_curves(
    comparison: ComparisonTables, ax: Axes | None = None, *, metric: str = "household_cost", key: str | None = None
) -> Axes:
    """Draw a figure against a swept key, with a line for each setting of all else.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of `comparison.csv`.
        key: The swept key on the horizontal axis. By default the first.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: There is no `sweep`, or no known value.
    """
    keys = _swept(comparison, 1)
    table = comparison.comparison
    quantity = known_metric(comparison, metric)
    key = key or keys[0]
    if key not in keys:
        raise InputError(f"{key!r} was not swept. Choose from {', '.join(keys)}.")
    others = [other for other in keys if other != key]
    ax = new_axes(ax)
    table = table.assign(x=table[key], half=comparison.margins(metric).to_numpy())
    if table[key].dtype.kind not in "if":
        table["x"], values = pd.factorize(table[key])
        ax.set_xticks(*_ticks(values), rotation=20, ha="right")
    lines = [rows.sort_values("x") for _, rows in table.groupby(["base_scenario", *others], sort=False)]
    shown = lines[:: ceil(len(lines) / MOST_LINES)]
    colours = shaded([scenario_colours(comparison, rows)[0] for rows in shown])
    for place, (rows, colour) in enumerate(zip(shown, colours, strict=True)):
        label = literal(_setting(table, rows, others))
        ax.plot(rows["x"], rows[metric], marker="osD^v"[place % 5], markersize=4, color=colour, label=label)
        ax.fill_between(rows["x"], rows[metric] - rows["half"], rows[metric] + rows["half"], color=colour, alpha=0.15)
    title = quantity.title + cut_short(len(shown), len(lines), "lines")
    xlabel = short(key, 70) + replicated(comparison)
    return finish(
        ax, title, xlabel, quantity.label(comparison.currency), what_it_means(comparison, pd.concat(shown), metric)
    )


def sweep_heat_map(
    comparison: ComparisonTables, ax: Axes | None = None, *, metric: str = "household_cost", scenario: str | None = None
) -> Axes:
    """Draw a figure over the first two swept keys, at the first value of any further key.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of `comparison.csv`.
        scenario: One of the config's `scenarios`. By default the first.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Fewer than two keys were swept, or no value is known.
    """
    (across, up, *others) = _swept(comparison, 2)
    table = comparison.comparison
    quantity = known_metric(comparison, metric)
    rows = table
    rows = rows[rows["base_scenario"] == (scenario or table["base_scenario"][0])]
    if rows.empty:
        raise InputError(
            f"There is no scenario {scenario!r}. Choose from {', '.join(table['base_scenario'].unique())}."
        )
    for other in others:
        rows = rows[rows[other] == rows[other].iloc[0]]
    (xs, x_values), (ys, y_values) = (pd.factorize(rows[k], sort=rows[k].dtype.kind in "if") for k in (across, up))
    grid = np.full((len(y_values), len(x_values)), np.nan)
    grid[ys, xs] = rows[metric]
    ax = new_axes(ax)
    mesh = ax.pcolormesh(range(len(x_values)), range(len(y_values)), grid, cmap="viridis", shading="nearest")
    colour_bar(ax, mesh, quantity.label(comparison.currency))
    if max(grid.shape) <= MOST_WRITTEN:
        middle = np.mean(mesh.get_clim())
        for x, y, value, error in zip(xs.tolist(), ys.tolist(), rows[metric], rows["error"], strict=True):
            text = "failed" if isinstance(error, str) else "unknown" if np.isnan(value) else quantity.text(value)
            ax.text(x, y, text, ha="center", va="center", fontsize=8, color="white" if value < middle else "k")
    ax.set_xticks(*_ticks(x_values), rotation=0 if rows[across].dtype.kind in "if" else 20)
    ax.set_yticks(*_ticks(y_values))
    setting = _setting(table, rows, others)
    title = f"{quantity.title}: {setting}" if setting else quantity.title
    return finish(ax, title, short(across, 70), short(up, 48), what_it_means(comparison, rows, metric), grid=None)


def _swept(comparison: ComparisonTables, fewest: int) -> list[str]:
    if len(keys := list(comparison.manifest["swept"])) < fewest:
        raise NothingToDraw(f"This figure needs a sweep with {fewest} or more keys.")
    return keys


def _ticks(values: "pd.Index[str] | np.ndarray") -> tuple[range, list[str]]:
    places = range(0, len(values), ceil(len(values) / MOST_TICKS))
    return places, [literal(short(str(values[place]), 22)) for place in places]


def _setting(table: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> str:
    """What `rows` have in common and the rest of the table has not."""
    parts = [f"{key.rpartition('.')[2]}={rows[key].iloc[0]}" for key in keys]
    if table["base_scenario"].nunique() > 1:
        parts.insert(0, rows["base_scenario"].iloc[0])
    return short(", ".join(parts), 44)
