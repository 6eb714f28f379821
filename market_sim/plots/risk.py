"""Figures of a comparison with uncertain inputs."""

import numpy as np
from matplotlib.axes import Axes

from agents.core.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.plots.scenarios import known_metric, row_names, shown_scenarios
from market_sim.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SKY,
    SMALL,
    NothingToDraw,
    finish,
    name_rows,
    new_axes,
    rows_height,
    short,
)
from market_sim.results.comparison import ComparisonTables
from market_sim.results.risk import Choice, choices, swings, values_text

MOST_INPUTS_SHOWN = 12


def scenario_ranges(comparison: ComparisonTables, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    """Draw each scenario's draws of a figure, their median, and the range that holds eight in ten of them.

    Args:
        comparison: A comparison with uncertain inputs.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of `comparison.csv`. By default the net present value, or else the households' cost.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: There are no `uncertain` inputs, or no known values.
    """
    choice = _choice(comparison, metric)
    table, note = shown_scenarios(comparison)
    table = table[table["scenario"].isin(choice.draws.columns)]
    if table.empty:
        raise NothingToDraw(f"None of the scenarios that fit into the figure has a known {choice.metric}.")
    names = table["scenario"].tolist()
    ranges = comparison.ranges[comparison.ranges["metric"] == choice.metric].set_index("scenario").loc[names]
    rows = np.arange(len(names))
    count = len(choice.draws)

    ax = new_axes(ax, rows_height(len(names), 0.36))
    ax.use_sticky_edges = False
    ax.barh(rows, ranges["p90"] - ranges["p10"], 0.55, left=ranges["p10"], color=SKY, label="8 in 10 draws")
    ax.plot(ranges["p50"], rows, "|", color=INK, markersize=15, markeredgewidth=2, label="Median")
    ax.plot(choice.draws[names].to_numpy().ravel(), np.tile(rows, count), ".", color=BLUE, ms=3.5, label="A draw")
    if choice.is_purchase:
        ax.axvline(0, color=INK, linewidth=0.8)
        for row, name in enumerate(names):
            pays = f"pays in {choice.times_above_zero(name)} of {count}"
            ax.text(1.02, row, pays, transform=ax.get_yaxis_transform(), va="center", fontsize=SMALL)
    ax.locator_params(axis="x", nbins=5)
    name_rows(ax, row_names(table))

    caption = "The spread comes from the ranges that you gave."
    if choice.is_purchase:
        surest = max(choice.ranking, key=choice.times_above_zero)
        times = choice.times_above_zero(surest)
        caption += " Right of the line a battery pays. "
        caption += f"“{surest}” does so most often, in {times} of {count} draws." if times else "None ever does."
    else:
        caption += (
            " All scenarios meet the same draws, so one can beat another in every draw though their bars overlap."
        )
    title = f"{choice.quantity.title} in {count} draws{note}"
    return finish(ax, title, choice.quantity.label(comparison.currency), "", caption, grid="x")


def tornado(
    comparison: ComparisonTables, ax: Axes | None = None, *, metric: str | None = None, scenario: str | None = None
) -> Axes:
    """Draw how far each uncertain input alone moves a figure, with the one that matters most at the top.

    Args:
        comparison: A comparison with uncertain inputs.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of `comparison.csv`. By default the net present value, or else the households' cost.
        scenario: By default, the one with the lowest mean cost for the households, or the highest mean of any other.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: There are no `uncertain` inputs, or no known values.
    """
    choice = _choice(comparison, metric)
    scenarios = comparison.comparison["scenario"].tolist()
    if scenario is None:
        scenario = choice.ranking[0]
    elif scenario not in scenarios:
        raise InputError(f"There is no scenario {scenario!r}.{suggestion(scenario, scenarios)}")
    found = swings(comparison, choice.metric, scenario)
    if found.empty:
        raise NothingToDraw(f"{scenario!r} has no known {choice.metric} at the ends of the inputs.")
    shown = found[:MOST_INPUTS_SHOWN]
    rows = np.arange(len(shown))

    ax = new_axes(ax, rows_height(len(shown), 0.45))
    ax.use_sticky_edges = False
    ax.barh(rows, shown["swing"], 0.5, left=shown[["at_low", "at_high"]].min(axis="columns"), color=GREY, alpha=0.5)
    has_range = np.array(["between" in comparison.uncertain[name] for name in shown["input"]])
    if has_range.any():
        ax.plot(shown["at_low"][has_range], rows[has_range], "v", color=BLUE, label="Input at its low end")
        ax.plot(shown["at_high"][has_range], rows[has_range], "^", color=ORANGE, label="At its high end")
    if choice.is_purchase:
        ax.axvline(0, color=INK, linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    name_rows(ax, [f"{short(name)}\n{short(values_text(comparison.uncertain[name]))}" for name in shown["input"]])

    widest = shown.iloc[0]
    caption = "Each bar moves one input from end to end, with the others as the config states them. "
    if choice.quantity.shows_any([widest["swing"]]):
        swing = choice.quantity.with_unit(widest["swing"], comparison.currency)
        caption += f"“{widest['input']}” matters most, by {swing}, so it is the one to pin down first."
    else:
        caption += "None of them changes this figure."
    title = f"What matters most in “{short(scenario)}”"
    if len(shown) < len(found):
        title += f" ({len(shown)} of {len(found)} inputs)"
    return finish(ax, title, choice.quantity.label(comparison.currency), "", caption, grid="x")


def _choice(comparison: ComparisonTables, metric: str | None) -> Choice:
    if not comparison.uncertain:
        raise NothingToDraw("This comparison has no uncertain inputs.")
    if metric is None:
        found = choices(comparison)
        metric = found[0].metric if found else "household_cost"
    known_metric(comparison, metric)
    return Choice(metric, comparison.draws(metric))
