"""Ways to draw one value for each household, whether there is one or there are thousands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.core.params import Array
from market_sim.plots.style import INK, SMALL, literal, name_rows, short
from market_sim.results.quantities import NOTICED

MOST_NAMES = 55
MOST_ROWS_WITH_NAMES = 16
FEWEST_FOR_A_BOX = 5


def home_axis(ax: Axes, names: Sequence[str], order: str) -> str:
    """Home n is centred on n + 1, and named if there is room. Returns the label of the axis."""
    count = len(names)
    spare = max(0, 4 - count) / 2
    ax.set_xlim(0.4 - spare, count + 0.6 + spare)
    if count > MOST_NAMES:
        return f"Households, by falling {order}"
    labels = [short(name, 18) for name in names]
    is_tight = count * (max(map(len, labels)) + 1) > 72
    ax.set_xticks(range(1, count + 1), [literal(label) for label in labels], rotation=90 if is_tight else 0)
    return "Household"


def fit_names(ax: Axes, count: int) -> Axes:
    ax.tick_params(axis="x", labelsize=6.5 if 30 < count <= MOST_NAMES else SMALL)
    return ax


def home_bars(ax: Axes, values: Array, chosen: Array, colour: str, label: str) -> None:
    """Bars for the `chosen` homes. Too many to name are drawn as one shape, which is much quicker."""
    if len(values) <= MOST_NAMES:
        ax.bar(np.flatnonzero(chosen) + 1, values[np.flatnonzero(chosen)], color=colour, label=literal(label))
    else:
        edges = np.arange(len(values) + 1) + 0.5
        heights = np.append(np.where(chosen, values, 0), 0)
        ax.fill_between(edges, heights, step="post", color=colour, linewidth=0, label=literal(label))


def home_marks(ax: Axes, values: Array, label: str, colour: str = INK, marker: str = "D") -> None:
    if not np.isnan(values).all():
        size = 5 if len(values) <= 30 else 3 if len(values) <= 200 else 1.2
        ax.plot(np.arange(len(values)) + 1, values, marker, color=colour, markersize=size, label=label)


def spreads(ax: Axes, names: Sequence[str], groups: "Sequence[pd.Series[float]]", colours: Sequence[str]) -> None:
    """A row of dots for each group, in a box from the first to the third quartile, with the median.

    Each group has its homes' names as index. Where there is room, the homes at both ends of a row are named.
    """
    for row, (group, colour) in enumerate(zip(groups, colours, strict=True)):
        values = group.to_numpy()
        is_few = len(values) <= 100
        offsets = ((np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5) * 0.5
        size, alpha = (5, 0.85) if is_few else (2.5, 0.4)
        ax.plot(values, row + offsets, "o", color=colour, ms=size, alpha=alpha, mew=0, rasterized=not is_few)
        if len(values) >= FEWEST_FOR_A_BOX:
            low, median, high = np.percentile(values, [25, 50, 75])
            xs = [median, low, low, high, high, median, median]
            ax.plot(xs, row + 0.32 * np.array([-1, -1, 1, 1, -1, -1, 1]), color=INK, linewidth=0.9)
        if len(groups) <= MOST_ROWS_WITH_NAMES and len(values) > 1 and np.ptp(values) >= NOTICED:
            for place, side, gap in ((int(values.argmin()), "right", -5), (int(values.argmax()), "left", 5)):
                name = literal(short(str(group.index[place]), 14))
                dot = (values[place], row + offsets[place])
                ax.annotate(name, dot, (gap, 0), textcoords="offset points", ha=side, va="center", size=7)
            ax.margins(x=0.2)
    name_rows(ax, names)
