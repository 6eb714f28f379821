"""Figures that set the scenarios of a comparison side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from agents.core.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.config.notes import counted
from market_sim.plots.marks import spreads
from market_sim.plots.style import INK, PALETTE, SMALL, NothingToDraw, finish, name_rows, new_axes, rows_height, short
from market_sim.plots.words import cut_short
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import METRICS, NOTICED, Quantity

MOST_SCENARIOS = 24

_PAYS = "Above 0, a purchase earns its price back with interest."
_MEANINGS = {
    "household_cost": ("This is all that the homes pay, with rent and capital cost.", True),
    "sharing_gain": ("The members gain this by sharing alone, mostly at the cost of the utility.", False),
    "aggregator_profit": ("An operator needs this to be above 0, as it is after all its costs.", False),
    "utility_margin": ("Where this falls, the utility may raise its prices.", False),
    "community_peak_kw": ("The grid must be built for the highest sum of the imports.", True),
    "street_peak_kw": ("The street's connection must carry its highest net import.", True),
    "max_transformer_loading": ("Above 100% the transformer is overloaded.", True),
    "hours_outside_limits": ("Any time here means that a voltage or a rating was not kept.", True),
    "npv": (_PAYS, False),
    "own_npv": (_PAYS, False),
    "payback_years": ("A battery must last longer than this even to repay its price.", True),
    "own_payback_years": ("A battery must last longer than this even to repay its price.", True),
}
"""What a metric means for a decision, and whether less of it is better."""


def scenario_bars(comparison: ComparisonTables, ax: Axes | None = None, *, metric: str = "household_cost") -> Axes:
    """Draw a bar for each scenario. With replications it is the mean, with its 95% interval.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of `comparison.csv`.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No scenario has a known value.
    """
    quantity = known_metric(comparison, metric)
    (table, note) = shown_scenarios(comparison)
    values = table[metric].round(6)  # a solver's noise around 0 would fill the axis
    halves = comparison.margins(metric)[table["scenario"]]
    ax = new_axes(ax, rows_height(len(table)))
    ax.barh(range(len(table)), values, height=0.7, color=scenario_colours(comparison, table))
    may_not_apply = metric.startswith("own_") or metric in ("npv", "payback_years")
    _annotate(ax, table, values, halves, quantity.form, "\N{EN DASH}" if may_not_apply else "unknown")
    label = quantity.label(comparison.currency) + replicated(comparison)
    caption = what_it_means(comparison, table, metric)
    if metric.endswith("payback_years") and values.isna().any():
        caption += " There is no bar where nothing was bought, or where it never pays back."
    return finish(ax, quantity.title + note, label, "", caption, grid="x")


def scenario_differences(
    comparison: ComparisonTables, ax: Axes | None = None, *, metric: str = "household_cost"
) -> Axes:
    """Draw each scenario less the first. Replications are paired, so the 95% interval is that of the difference.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of `comparison.csv`.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No difference is known.
    """
    quantity = known_metric(comparison, metric)
    (table, note) = shown_scenarios(comparison)
    first = table["scenario"].iloc[0]
    table = table[1:]
    found = comparison.differences
    found = found[found["metric"] == metric].set_index("scenario").reindex(table["scenario"])
    if found["difference"].isna().all():
        raise NothingToDraw(f"No scenario has a known difference in {metric} from {first!r}.")
    ax = new_axes(ax, rows_height(len(table)))
    ax.barh(range(len(table)), found["difference"], height=0.7, color=scenario_colours(comparison, table))
    _annotate(ax, table, found["difference"], found["high"] - found["difference"], f"+{quantity.form}")
    label = f"Difference ({quantity.unit_in(comparison.currency)})\nfrom {short(first, 44)}{replicated(comparison)}"
    widest = found["difference"].abs().idxmax()
    caption = (
        f"All scenarios meet the same streets, so a bar holds only the effect of the change from “{first}”. It is "
        f"largest in “{widest}”."
    )
    if unsure := int(((found["low"] < 0) & (found["high"] > 0)).sum()):
        caption += f" In {counted(unsure, 'scenario')} the interval holds 0, so the difference may be chance."
    return finish(ax, f"{quantity.title}: differences{note}", label, "", caption, grid="x")


def household_differences(comparison: ComparisonTables, ax: Axes | None = None) -> Axes:
    """Draw each household's cost less its cost in the first scenario, in the first replication.

    Args:
        comparison: A comparison, from `market_sim.compare` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No other scenario has households in common with the first.
    """
    table, note = shown_scenarios(comparison)
    first = table["scenario"].iloc[0]
    table = table[1:]
    costs = comparison.household_costs([first, *table["scenario"]])
    groups = [(costs[name] - costs[first]).dropna() for name in table["scenario"]]
    if not any(map(len, groups)):
        raise NothingToDraw(f"No other scenario has households in common with {first!r}.")
    ax = new_axes(ax, rows_height(len(table), 0.34))
    spreads(ax, row_names(table), groups, scenario_colours(comparison, table))
    ax.axvline(0, color=INK, linewidth=0.8)
    label = f"Change in a home's cost ({comparison.currency})\nfrom {short(first, 44)}"
    if comparison.manifest["replications"] > 1:
        label += "\nin the first replication"
    dearer = pd.Series([(group >= NOTICED).sum() for group in groups], table["scenario"])
    caption = f"Each dot is a home. Right of the line it pays more than in “{first}”, and has a reason to object. "
    if dearer.any():
        caption += f"Most do so in “{dearer.idxmax()}”: {counted(dearer.max(), 'home')}."
    else:
        caption += "None does."
    return finish(ax, f"Who pays less, and who more{note}", label, "", caption, grid="x")


def what_it_means(comparison: ComparisonTables, rows: pd.DataFrame, metric: str) -> str:
    """Return a caption for a figure of one metric: what the metric stands for, and which of these rows is best."""
    quantity = METRICS[metric]
    values = rows.set_index("scenario")[metric].dropna()
    if values.empty:
        return f"{quantity.title} is unknown in these scenarios."
    meaning, is_cost = _MEANINGS.get(metric, (f"This is the column {metric} of comparison.csv.", False))
    if len(values) > 1 and values.map(quantity.text).nunique() == 1:
        return f"{meaning} The choice of scenario makes no difference to it."
    name = str(values.idxmin() if is_cost else values.idxmax())
    shown = quantity.with_unit(values[name], comparison.currency)
    if metric.endswith("npv") and values.max() <= 0:
        return f"{meaning} None does. The least is lost in “{name}”, at {shown}."
    return f"{meaning} It is {'lowest' if is_cost else 'highest'} in “{name}”, at {shown}."


def known_metric(comparison: ComparisonTables, metric: str) -> Quantity:
    if metric not in METRICS:
        raise InputError(f"There is no metric {metric!r}.{suggestion(metric, METRICS)}")
    if metric not in comparison.comparison or comparison.comparison[metric].isna().all():
        raise NothingToDraw(f"No scenario of this comparison has a known {metric}.")
    return METRICS[metric]


def shown_scenarios(comparison: ComparisonTables) -> tuple[pd.DataFrame, str]:
    """The rows that fit, and words for the title if some do not."""
    table = comparison.comparison
    return table[:MOST_SCENARIOS], cut_short(MOST_SCENARIOS, len(table))


def scenario_colours(comparison: ComparisonTables, rows: pd.DataFrame) -> list[str]:
    """By the scenario's place in the config. The points of a sweep share the colour of their scenario."""
    places = {name: place for place, name in enumerate(comparison.comparison["base_scenario"].unique())}
    return [PALETTE[places[name] % len(PALETTE)] for name in rows["base_scenario"]]


def row_names(table: pd.DataFrame) -> list[str]:
    """Swept scenarios may differ anywhere in their names, so long ones lose their keys before any of their values."""
    has_keys = table["scenario"].str.len().max() <= 56 or table["scenario"].equals(table["base_scenario"])
    names = table["scenario"] if has_keys else table["scenario"].str.replace(r"[\w.*]+(=|: )", "", regex=True)
    labels = []
    for name, error in zip(names, table["error"], strict=True):
        label = short(", ".join(short(part, 26) for part in name.split(", ")), 56)
        if len(name) > 34:
            label = label.replace(", ", ",\n", 1)
        labels.append(f"{label} (failed)" if isinstance(error, str) else label)
    return labels


def replicated(comparison: ComparisonTables) -> str:
    count = comparison.manifest["replications"]
    return f"\nMean of {count} replications, with 95% interval" if count > 1 else ""


def _annotate(
    ax: Axes,
    table: pd.DataFrame,
    values: "pd.Series[float]",
    halves: "pd.Series[float]",
    form: str,
    blank: str = "unknown",
) -> None:
    """Add the intervals, and write each value in the right margin, where it covers nothing."""
    if halves.notna().any():
        ax.errorbar(np.asarray(values), range(len(table)), xerr=np.asarray(halves), fmt="none", ecolor=INK, capsize=3)
    form = form.replace("+", "+z") if "+" in form else f"z{form}"
    for row, value in enumerate(values):
        text = blank if np.isnan(value) else format(value, form)
        ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize=SMALL)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    if form.endswith("%"):
        ax.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    name_rows(ax, row_names(table))
