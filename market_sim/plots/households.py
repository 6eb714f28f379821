"""Figures with a value for each household."""

import pandas as pd
from matplotlib.axes import Axes

from market_sim.config.notes import counted
from market_sim.plots.marks import fit_names, home_axis, home_bars, home_marks, spreads
from market_sim.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    NothingToDraw,
    finish,
    name_rows,
    new_axes,
    rows_height,
    short,
    strategy_colour,
)
from market_sim.plots.words import MONEY
from market_sim.results.causes import CAUSES, split_gain
from market_sim.results.quantities import HOUSEHOLD, NOTICED
from market_sim.results.run import RunTables

MOST_LOSERS = 15
_OUTLAYS = {
    "storage_bill": BLUE,
    "capital_cost": ORANGE,
    "wear_cost": GREEN,
    "switching_cost": PURPLE,
    "pool_capital_cost": SKY,
}
Groups = dict[str, tuple[pd.DataFrame, str]]
"""The homes and the colour of each row."""


def household_savings(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw what each household saved against no storage, after rent and capital cost.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No saving is known.
    """
    homes, title = _savers(results, "Saving per household")
    ax = new_axes(ax)
    ax.axhline(0, color=INK, linewidth=0.8)
    xlabel = _ranked_bars(ax, homes, "saving", "saving")
    label = f"Saving over the run ({results.currency})"
    return fit_names(finish(ax, title, xlabel, label, _who_saves(results, homes)), len(homes))


def _who_saves(results: RunTables, homes: pd.DataFrame) -> str:
    best = homes.loc[[homes["saving"].idxmax()]].iloc[0]
    if best["saving"] < NOTICED:
        return "No home saves anything, once rent and capital cost are paid."
    share = best["saving"] / homes["saving"].clip(lower=0).sum()
    said = f"Each bar is what is left after rent and capital cost. “{best['household']}” has {share:.1%} of all gains"
    cause = split_gain(results).causes.loc[best["household"]].idxmax()
    if "sharing" not in results.config:
        said += f", most of all from {CAUSES[str(cause)].gain}"
    if idle := int((homes["saving"].abs() < NOTICED).sum()):
        said += f". Storage changes nothing for {counted(idle, 'home')}"
    return f"{said}."


def household_losses(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw what those who lost most paid for storage and switching, beside what it took off their bills.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No household lost by storage.
    """
    homes = results.households.assign(saving=results.net_savings).sort_values("saving", kind="stable")
    if (losers := homes[homes["saving"] <= -NOTICED]).empty or not results.has_storage:
        raise NothingToDraw("No household lost by storage in this run.")
    shown = losers[:MOST_LOSERS]
    paid = pd.Series(0.0, shown.index)
    ax = new_axes(ax, rows_height(len(shown) + 1))
    for column, colour in _OUTLAYS.items():
        if column in shown and shown[column].any():
            ax.barh(range(len(shown)), shown[column], 0.7, paid, color=colour, label=HOUSEHOLD[column].title)
            paid = paid + shown[column]
    ax.plot(paid + shown["saving"], range(len(shown)), "D", color=INK, markersize=5, label="Taken off its bill")
    ax.axvline(0, color=INK, linewidth=0.8)
    name_rows(ax, map(short, shown["household"]))
    loss = MONEY.with_unit(-losers["saving"].sum(), results.currency)
    caption = (
        f"{len(losers):,} of {counted(len(homes), 'household')} lost, {loss} "
        "in all. A home's loss is the distance from its diamond to the end of its bar."
    )
    if results.has_tariff_switches:
        caption += " What a home gained by a new tariff is not counted."
    title = "Who lost" if len(shown) == len(losers) else f"Who lost (the worst {len(shown)} of {len(losers):,})"
    return finish(ax, title, f"Over the run ({results.currency})", "", caption, grid="x")


def household_costs(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw each household's cost over the run, rent included, beside its cost with no storage.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    homes = results.households
    ax = new_axes(ax)
    xlabel = _ranked_bars(ax, homes, "total_cost", "cost", "no_storage_cost" if results.has_storage else None)
    caption = f"“{homes['household'].iloc[homes['total_cost'].argmax()]}” pays most. A bar below 0 is a net income."
    if results.has_storage:
        caption = "The gap from a bar to its diamond is what storage saves that home."
        caption += _raised(homes["total_cost"] - homes["no_storage_cost"], "cost")
    label = f"Cost over the run ({results.currency})"
    return fit_names(finish(ax, _title(results, "Cost per household"), xlabel, label, caption), len(homes))


def household_peaks(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw each household's highest import, beside that with no storage.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    homes = results.households
    ax = new_axes(ax)
    xlabel = _ranked_bars(ax, homes, "peak_kw", "peak", "no_storage_peak_kw" if results.has_storage else None)
    highest = homes["household"].iloc[homes["peak_kw"].argmax()]
    caption = f"A home's peak sizes its connection, and any demand charge. “{highest}” has the highest."
    if results.has_storage:
        caption += _raised(homes["peak_kw"] - homes["no_storage_peak_kw"], "peak")
    return fit_names(
        finish(ax, _title(results, "Peak per household"), xlabel, "Highest import (kW)", caption), len(homes)
    )


def _raised(change: "pd.Series[float]", noun: str) -> str:
    lowered, raised = int((change <= -NOTICED).sum()), int((change >= NOTICED).sum())
    return f" Storage lowers the {noun} in {counted(lowered, 'home')}, and raises it in {raised:,}."


def savings_by_strategy(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw a dot for each home's saving, in a row for each strategy.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No saving is known.
    """
    homes, title = _savers(results, "Saving by strategy")
    return _grouped(ax, results, _strategies(homes), "saving", title)


def savings_by_equipment(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw a dot for each home's saving, in rows for homes with and without PV, a car and a heat pump.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No saving is known, or the homes do not differ in these.
    """
    homes, _ = _savers(results, "")
    groups: Groups = {}
    for column, name in {"pv_kwh": "PV", "car_kwh": "car", "heat_pump_kwh": "heat pump"}.items():
        if column in homes and 0 < (has := homes[column] > 0).sum() < len(homes):
            groups |= {f"with {name}": (homes[has], BLUE), f"no {name}": (homes[~has], GREY)}
    if not groups:
        raise NothingToDraw("The homes of this run do not differ in whether they have PV, a car or a heat pump.")
    return _grouped(ax, results, groups, "saving", "Saving by equipment")


def peaks_by_strategy(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw a dot for each home's highest import, in a row for each strategy.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    title = _title(results, "Peak by strategy")
    return _grouped(ax, results, _strategies(results.households), "peak_kw", title)


def _title(results: RunTables, title: str) -> str:
    return f"{title} (strategy on the last day)" if len(results.switches) else title


def _savers(results: RunTables, title: str) -> tuple[pd.DataFrame, str]:
    homes = results.households.dropna(subset="saving")
    if not results.has_storage or homes.empty:
        raise NothingToDraw("No saving is known: there is no storage, or no household could manage without it.")
    title = _title(results, title)
    if unknown := len(results.households) - len(homes):
        title += f", unknown for {unknown}"
    return homes, title


def _ranked_bars(ax: Axes, homes: pd.DataFrame, column: str, noun: str, no_storage_column: str | None = None) -> str:
    """Draw a bar for each home in its strategy's colour, from the highest down. Returns the label of the axis."""
    homes = homes.sort_values(column, ascending=False, kind="stable")
    for name in sorted(set(homes["strategy"])):
        follows = (homes["strategy"] == name).to_numpy()
        home_bars(ax, homes[column].to_numpy(), follows, strategy_colour(name), short(name))
    if no_storage_column:
        home_marks(ax, homes[no_storage_column].to_numpy(), "No storage")
    return home_axis(ax, homes["household"].tolist(), noun)


def _strategies(homes: pd.DataFrame) -> Groups:
    return {str(name): (rows, strategy_colour(str(name))) for name, rows in homes.groupby("strategy")}


def _grouped(ax: Axes | None, results: RunTables, groups: Groups, column: str, title: str) -> Axes:
    ax = new_axes(ax, rows_height(len(groups), 0.45))
    quantity = HOUSEHOLD[column]
    values = {name: rows.set_index("household")[column] for name, (rows, _) in groups.items()}
    names = [f"{short(name)}\n{counted(len(own), 'home')}" for name, own in values.items()]
    spreads(ax, names, list(values.values()), [colour for _, colour in groups.values()])
    ax.axvline(0, color=INK, linewidth=0.8)
    means = pd.Series({name: own.mean() for name, own in values.items()})
    caption = (
        f"Each dot is a home. The mean {quantity.title.lower()} is highest in the row “{means.idxmax()}”, at "
        f"{quantity.with_unit(means.max(), results.currency)}. The rows hold different homes, so that is no "
        "proof of a cause."
    )
    label = f"{quantity.title} of a household over the run ({quantity.unit_in(results.currency)})"
    return finish(ax, title, label, "", caption, grid="x")
