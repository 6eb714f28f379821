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
from market_sim.plots.words import MONEY, extremes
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
    """What each household saved against no storage, after rent and the cost of its own battery."""
    homes, title = _savers(results, "Saving per household")
    ax = new_axes(ax)
    ax.axhline(0, color=INK, linewidth=0.8)
    label = f"Saving over the run ({results.currency})"
    return _ranked(ax, results, homes, "saving", None, (title, "saving", label))


def household_losses(results: RunTables, ax: Axes | None = None) -> Axes:
    """For those who lost most: what they paid for storage and switching, beside what it took off their bills."""
    homes = results.households.assign(saving=results.net_savings).sort_values("saving", kind="stable")
    if (losers := homes[homes["saving"] <= -NOTICED]).empty or not results.has_storage:
        raise NothingToDraw("No household lost by storage in this run.")
    shown, paid = losers[:MOST_LOSERS], 0.0 * losers["saving"][:MOST_LOSERS]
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
    caption += " What a home gained by a new tariff is not counted." * results.has_tariff_switches
    title = "Who lost" + f" (the worst {len(shown)} of {len(losers):,})" * (len(shown) < len(losers))
    return finish(ax, title, f"Over the run ({results.currency})", "", caption, grid="x")


def household_costs(results: RunTables, ax: Axes | None = None) -> Axes:
    """Each household's cost over the run, rent included, beside its cost with no storage."""
    without_storage = "no_storage_cost" if results.has_storage else None
    label, title = f"Cost over the run ({results.currency})", _title(results, "Cost per household")
    return _ranked(new_axes(ax), results, results.households, "total_cost", without_storage, (title, "cost", label))


def household_peaks(results: RunTables, ax: Axes | None = None) -> Axes:
    """Each household's highest import, beside that with no storage."""
    without_storage, title = (
        "no_storage_peak_kw" if results.has_storage else None,
        _title(results, "Peak per household"),
    )
    return _ranked(
        new_axes(ax), results, results.households, "peak_kw", without_storage, (title, "peak", "Highest import (kW)")
    )


def savings_by_strategy(results: RunTables, ax: Axes | None = None) -> Axes:
    """The spread of the savings under each strategy."""
    homes, title = _savers(results, "Saving by strategy")
    return _grouped(ax, results, _strategies(homes), "saving", title)


def savings_by_equipment(results: RunTables, ax: Axes | None = None) -> Axes:
    """The spread of the savings of homes with and without PV, a car under `cars`, and a heat pump."""
    homes, _ = _savers(results, "")
    groups: Groups = {}
    for column, name in {"pv_kwh": "PV", "car_kwh": "car", "heat_pump_kwh": "heat pump"}.items():
        if column in homes and 0 < (has := homes[column] > 0).sum() < len(homes):
            groups |= {f"with {name}": (homes[has], BLUE), f"no {name}": (homes[~has], GREY)}
    if not groups:
        raise NothingToDraw("The homes of this run do not differ in whether they have PV, a car or a heat pump.")
    return _grouped(ax, results, groups, "saving", "Saving by equipment")


def peaks_by_strategy(results: RunTables, ax: Axes | None = None) -> Axes:
    """The spread of the households' highest imports under each strategy."""
    title = _title(results, "Peak by strategy")
    return _grouped(ax, results, _strategies(results.households), "peak_kw", title)


def _title(results: RunTables, title: str) -> str:
    return title + " (strategy on the last day)" * bool(len(results.switches))


def _savers(results: RunTables, title: str) -> tuple[pd.DataFrame, str]:
    homes = results.households.dropna(subset="saving")
    if not results.has_storage or homes.empty:
        raise NothingToDraw("No saving is known: there is no storage, or no household could manage without it.")
    unknown = len(results.households) - len(homes)
    return homes, _title(results, title) + f", unknown for {unknown}" * (unknown > 0)


def _ranked(
    ax: Axes,
    results: RunTables,
    homes: pd.DataFrame,
    column: str,
    without_storage: str | None,
    words: tuple[str, str, str],
) -> Axes:
    title, noun, unit = words
    homes = homes.sort_values(column, ascending=False, kind="stable")
    for name in sorted(set(homes["strategy"])):
        home_bars(
            ax, homes[column].to_numpy(), (homes["strategy"] == name).to_numpy(), strategy_colour(name), short(name)
        )
    if without_storage:
        home_marks(ax, homes[without_storage].to_numpy(), "No storage")
    caption = f"The {noun} " + extremes(homes.set_index("household")[column], HOUSEHOLD[column], results.currency)
    if without_storage and (higher := int((homes[column] - homes[without_storage] >= NOTICED).sum())):
        caption += f" It is higher than with no storage in {counted(higher, 'home')}."
    return fit_names(finish(ax, title, home_axis(ax, homes["household"].tolist(), noun), unit, caption), len(homes))


def _strategies(homes: pd.DataFrame) -> Groups:
    return {str(name): (rows, strategy_colour(str(name))) for name, rows in homes.groupby("strategy")}


def _grouped(ax: Axes | None, results: RunTables, groups: Groups, column: str, title: str) -> Axes:
    ax, quantity = new_axes(ax, rows_height(len(groups), 0.45)), HOUSEHOLD[column]
    values = {name: rows[column].to_numpy() for name, (rows, _) in groups.items()}
    names = [f"{short(name)}\n{counted(len(own), 'home')}" for name, own in values.items()]
    spreads(ax, names, list(values.values()), [colour for _, colour in groups.values()])
    ax.axvline(0, color=INK, linewidth=0.8)
    means = pd.Series({name: own.mean() for name, own in values.items()})
    caption = f"Each dot is a home. The mean {quantity.title.lower()} {extremes(means, quantity, results.currency)}"
    label = f"{quantity.title} of a household over the run ({quantity.unit_in(results.currency)})"
    return finish(ax, title, label, "", caption, grid="x")
