"""Figures of the households."""

import numpy as np
from matplotlib.axes import Axes

from market_sim.plots.style import ACCENT, WITH_STORAGE, finish, literal, new_axes
from market_sim.results.results import Results

MOST_NAMES = 60


def household_costs(results: Results, ax: Axes | None = None) -> Axes:
    """Each household's cost over the run, rent included, beside its cost with no storage."""
    ax = ax or new_axes()[1]
    homes = results.households.sort_values("total_cost", ascending=False, kind="stable")
    named, places = len(homes) <= MOST_NAMES, np.arange(1, len(homes) + 1)
    ax.bar(places, homes["total_cost"], width=0.8 if named else 1, color=WITH_STORAGE, label="As simulated, with rent")
    ax.hlines(homes["no_storage_cost"], places - 0.4, places + 0.4, color=ACCENT, linewidth=2, label="No storage")
    if named:
        names = [literal(name if len(name) <= 20 else f"{name[:19]}…") for name in homes["household"]]
        ax.set_xticks(places, names, rotation=90 if len(homes) > 6 else 0, fontsize=7 if len(homes) > 30 else 9)
    xlabel = "Household" if named else "Households, by falling cost"
    return finish(ax, "Cost per household", xlabel, f"Cost over the run ({results.manifest['currency']})")
