"""Figures of a sizing."""

import numpy as np
from matplotlib.axes import Axes

from agents.core.errors import InputError
from market_sim.plots.marks import fit_names, home_axis, home_bars, home_marks
from market_sim.plots.style import BLUE, INK, RED, SKY, NothingToDraw, colour_bar, finish, new_axes, short
from market_sim.results.quantities import SIZES
from market_sim.results.sizing import SizingTables

_AXES = {"pv_kw": "PV (kW)", "battery_kwh": "Battery (kWh)"}
_METHODS = {"rules": ("Best under the rules", "o", RED), "optimal": ("Best with foresight", "D", "white")}


def sizing_surface(sizing: SizingTables, ax: Axes | None = None, *, household: str | None = None) -> Axes:
    """Draw a home's daily cost under the rules against its PV and battery, with the best sizes of both methods.

    Args:
        sizing: A sizing, from `market_sim.size` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        household: The home's name. By default the first.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The home has no sizes to choose from.
    """
    household = sizing.sizing["household"][0] if household is None else household
    best = sizing.sizing[sizing.sizing["household"] == household].set_index("method")
    if best.empty:
        raise InputError(f"This sizing has no household {household!r}.")
    points = sizing.cost_surface[sizing.cost_surface["household"] == household]
    varied = [column for column in _AXES if points[column].nunique() > 1]
    if not varied or points["cost_per_day"].isna().all():
        raise NothingToDraw(f"Household {household!r} has no sizes to choose from under the rules.")
    ax = new_axes(ax)
    unit = f"Cost ({sizing.currency} a day)"
    x, y = [*varied, "cost_per_day"][:2]
    if len(varied) == 1:
        ax.plot(points[x], points[y], color=BLUE, label="Under the rules")
    else:
        grid = points.pivot(index=y, columns=x, values="cost_per_day")
        surface = ax.contourf(grid.columns, grid.index, grid, levels=14, cmap="viridis_r")
        colour_bar(ax, surface, f"{unit} under the rules")
    for method, (name, marker, colour) in _METHODS.items():
        if not np.isnan(cost := best["cost_per_day"][method]):
            place = (best[x][method], best[y][method])
            label = f"{name}: {cost:z,.2f} a day"
            ax.plot(*place, marker, color=colour, markeredgecolor=INK, markersize=8, clip_on=False, label=label)
    least = points["cost_per_day"].min()
    near = points["battery_kwh"][points["cost_per_day"] <= least + 0.02 * abs(least)]
    caption = (
        f"Under the rules the best battery has {best['battery_kwh']['rules']:,.1f} kWh. The flatter the cost around "
        f"it, the less the size matters: on this grid, {near.min():,.1f} to {near.max():,.1f} kWh come within 2% of "
        "the least."
    )
    return finish(ax, f"Cost against size for {short(household)}", _AXES[x], _AXES.get(y, unit), caption, grid=None)


def sizing_costs(sizing: SizingTables, ax: Axes | None = None) -> Axes:
    """Draw each home's daily cost at its best sizes, with foresight and under the rules, and with nothing bought.

    Args:
        sizing: A sizing, from `market_sim.size` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.
    """
    table = sizing.sizing.set_index("household")
    ax = new_axes(ax)
    best = table[table["method"] == "optimal"].sort_values("cost_per_day", ascending=False, kind="stable")
    rules = table[table["method"] == "rules"].reindex(best.index)
    home_bars(ax, best["cost_per_day"].to_numpy(), np.ones(len(best)), SKY, _METHODS["optimal"][0])
    home_marks(ax, rules["cost_per_day"].to_numpy(), _METHODS["rules"][0], RED, "o")
    home_marks(ax, best["passive_cost_per_day"].to_numpy(), sizing.unbought.replace("no", "No", 1))
    xlabel = home_axis(ax, best.index.tolist(), "cost")
    gains = (best["passive_cost_per_day"] - best["cost_per_day"]).dropna()
    caption = f"The gap from a bar to its diamond is what the purchase gains against {sizing.unbought}."
    if len(gains):
        most = SIZES["cost_per_day"].with_unit(gains.max(), sizing.currency)
        caption += f" “{gains.idxmax()}” gains most, {most}."
    caption += " The gap to the dot is what a controller with no forecast gives away."
    finish(ax, "Cost at the best sizes", xlabel, f"Cost ({sizing.currency} a day)", caption)
    return fit_names(ax, len(best))
