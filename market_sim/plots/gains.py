"""Who gains from storage."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from market_sim.plots.scenarios import replicated, row_names, shown_scenarios
from market_sim.plots.style import INK, SMALL, NothingToDraw, finish, name_rows, new_axes, rows_height
from market_sim.plots.words import MONEY
from market_sim.results.comparison import ComparisonTables
from market_sim.results.metrics import metrics
from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables

PARTIES = {
    "household_saving": ("Households", "#004488"),
    "aggregator_profit": ("Aggregator", "#DDAA33"),
    "utility_gain": ("Utility", "#BB5566"),
}
_TAX = {"tax_gain": ("Tax", "#777777")}
_TITLE = "Who gains from storage"


def gain_split(saved: RunTables | ComparisonTables, ax: Axes | None = None) -> Axes:
    """Draw the households' saving, the aggregator's profit, and the changes in the utility's margin and in tax.

    Each is measured against the same street with no storage.

    Args:
        saved: A run or a comparison.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: There is no storage to gain from.
    """
    label = f"Gain over the run against no storage ({saved.currency})"
    return _of_run(saved, ax, label) if isinstance(saved, RunTables) else _of_scenarios(saved, ax, label)


def _of_run(results: RunTables, ax: Axes | None, label: str) -> Axes:
    if not results.has_storage:
        raise NothingToDraw("This run has no storage to gain from.")
    figures = metrics(results)
    parties = PARTIES | _TAX if abs(figures["tax_gain"]) >= NOTICED else PARTIES
    ax = new_axes(ax, rows_height(len(parties)))
    for row, (metric, (_, colour)) in enumerate(parties.items()):
        gain = figures[metric]
        ax.barh(row, gain, height=0.7, color=colour)
        text = "unknown" if np.isnan(gain) else f"{gain:+z,.2f}"
        ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize=SMALL)
    ax.axvline(0, color=INK, linewidth=0.8)
    name_rows(ax, (name for name, _ in parties.values()))
    gains = pd.Series({name.lower(): figures[metric] for metric, (name, _) in parties.items()})
    caption = _who_pays(gains.dropna(), results.currency) + _left_out(gains.index[gains.isna()].tolist())
    return finish(ax, _TITLE, label, "", caption, grid="x")


def _of_scenarios(comparison: ComparisonTables, ax: Axes | None, label: str) -> Axes:
    table, note = shown_scenarios(comparison)
    if not table[list(PARTIES)].abs().gt(1e-9).any(axis=None):
        raise NothingToDraw("No scenario has a known gain from storage.")
    parties = PARTIES | _TAX if "tax_gain" in table and (table["tax_gain"].abs() >= NOTICED).any() else PARTIES
    known = [metric for metric in parties if table[metric].notna().any()]
    ax = new_axes(ax, rows_height(len(table) + 1, 0.36))
    largest = np.nanmax(table[known].abs().to_numpy(float))
    drawn = [metric for metric in known if (table[metric].abs() > 1e-4 * largest).any()]
    height = 0.8 / len(drawn)
    for place, metric in enumerate(drawn):
        name, colour = parties[metric]
        rows = np.arange(len(table)) - 0.4 + height * (place + 0.5)
        halves = comparison.margins(metric)[table["scenario"]].to_numpy() if replicated(comparison) else None
        ax.barh(rows, table[metric], height, xerr=halves, color=colour, label=name, error_kw={"linewidth": 0.8})
        for row in rows[(table[metric].isna() & table["error"].isna()).to_numpy()]:
            ax.text(0, row, " unknown", va="center", fontsize=6.5, color=colour)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    name_rows(ax, row_names(table))
    unknown = [name.lower() for metric, (name, _) in PARTIES.items() if metric not in known]
    label += replicated(comparison)
    if unknown:
        label += f"\nUnknown for the {' and '.join(unknown)}"
    sums = table.set_index("scenario")[known].sum(axis=1, skipna=False).dropna()
    caption = "What one side gains, another may lose, so only the sum of a scenario's bars is really saved."
    if len(sums) and sums.max() >= NOTICED:
        caption += f" It is highest in “{sums.idxmax()}”: {MONEY.with_unit(sums.max(), comparison.currency)}."
    elif len(sums):
        caption += " It is above 0 in none."
    return finish(ax, _TITLE + note, label, "", caption + _left_out(unknown), grid="x")


def _who_pays(gains: "pd.Series[float]", currency: str) -> str:
    """Say how much of the winners' gain is another side's loss."""
    won, lost = gains[gains >= NOTICED], -gains[gains <= -NOTICED]
    if won.empty:
        return "No side is known to gain."
    if lost.empty:
        share = won.max() / won.sum()
        return f"Of a known gain of {MONEY.with_unit(won.sum(), currency)}, {share:.0%} goes to the {won.idxmax()}."
    said = f"A gain of {MONEY.with_unit(won.sum(), currency)} for the {' and the '.join(won.index)}"
    losers = f"the {' and the '.join(lost.index)}"
    if lost.sum() >= won.sum():
        return f"{said} is outweighed by a loss of {lost.sum():,.2f} for {losers}."
    return f"{said} is in part a loss for {losers}, so only {won.sum() - lost.sum():,.2f} of it is saved."


def _left_out(unknown: list[str]) -> str:
    return "".join(f" The side of the {name} is unknown, and may be a loss." for name in unknown)
