"""The scenarios against a comparison's yardstick."""

from math import isnan
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from market_sim.plots.gains import PARTIES
from market_sim.plots.scenarios import MOST_SCENARIOS, replicated, row_names
from market_sim.plots.style import GREY, INK, SMALL, NothingToDraw, finish, literal, name_rows, new_axes, rows_height
from market_sim.results.comparison import ComparisonTables

_PARTS = {"aggregator_gain_share": "aggregator_profit", "household_gain_share": "household_saving"}


def gain_shares(comparison: ComparisonTables, ax: Axes | None = None) -> Axes:
    """Draw each scenario's share of the possible gain, split into what the aggregator keeps and what the homes get.

    Beside each bar stand the homes that are priced out and the utility's loss.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: There is no `yardstick`, or its two scenarios come out equal.
    """
    table = comparison.ranked()
    if table.empty:
        raise NothingToDraw("This figure needs a yardstick whose two scenarios differ.")
    title = "Share of the possible gain"
    if len(table) > MOST_SCENARIOS:
        title += f" (highest {MOST_SCENARIOS} of {len(table):,})"
        table = table[:MOST_SCENARIOS]
    ax = new_axes(ax, rows_height(len(table) + 2))
    rows = np.arange(len(table))

    # A loss goes to the left of 0, so that the parts never hide each other.
    right = np.zeros(len(table))
    left = np.zeros(len(table))
    for metric, party in _PARTS.items():
        shares = 100 * table[metric].to_numpy()
        name, colour = PARTIES[party]
        ax.barh(rows, shares, 0.7, left=np.where(shares < 0, left, right), color=colour, label=name)
        right += np.maximum(shares, 0)
        left += np.minimum(shares, 0)
    halves = 100 * comparison.margins("gain_share")[table["scenario"]].to_numpy() if replicated(comparison) else None
    marks: dict[str, Any] = {
        "color": INK,
        "markerfacecolor": "white",
        "markersize": 4,
        "elinewidth": 0.9,
        "label": "Together",
    }
    ax.errorbar(100 * table["gain_share"], rows, xerr=halves, fmt="D", **marks)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.axvline(100, color=GREY, linewidth=0.8, linestyle="--")
    ax.set_xlim(left=min(ax.get_xlim()[0], -2))
    name_rows(ax, row_names(table))
    _beside(ax, comparison, table["scenario"].tolist())

    none, best = comparison.yardstick["none"], comparison.yardstick["best"]
    first = table.iloc[0]
    caption = (
        f"0 is “{none}” and 100 is “{best}”. A long bar means that storage is used wherever it pays, and its colours "
        f"say who gets the gain: in “{first['scenario']}” the aggregator keeps {first['aggregator_gain_share']:z.0%} "
        f"and the homes get {first['household_gain_share']:z.0%}. The utility's loss is not deducted."
    )
    return finish(ax, title, f"% of the gain from “{none}” to “{best}”{replicated(comparison)}", "", caption, grid="x")


def _beside(ax: Axes, comparison: ComparisonTables, names: list[str]) -> None:
    """Write a column of figures right of the bars, for each of the two that is known."""
    headings = {"priced_out_homes": "Homes\npriced out", "utility_loss": f"Utility's\nloss ({comparison.currency})"}
    table = comparison.comparison.set_index("scenario").loc[names]
    known = [metric for metric in headings if table[metric].notna().any()]
    for place, metric in enumerate(known, 1):
        style: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "fontsize": SMALL - 1}
        ax.annotate(literal(headings[metric]), (1, 1), (62 * place, 2), "axes fraction", va="bottom", **style)
        for row, (value, half) in enumerate(zip(table[metric], comparison.margins(metric)[names], strict=True)):
            number = f"{value:z,.1f}" if metric == "utility_loss" else f"{round(value, 1):g}"
            text = "\N{EN DASH}" if isnan(value) else number
            if half >= 0.05:
                text += f" ± {half:,.1f}"
            ax.annotate(text, (1, row), (62 * place, 0), ("axes fraction", "data"), va="center", **style)
