"""Figures of a run. Each takes the results and an optional `ax`, and returns the axes that it drew on."""

from market_sim.plots.community import community_load
from market_sim.plots.households import household_costs
from market_sim.plots.market import profit_against_price
from market_sim.plots.style import new_axes
from market_sim.results.results import Results

__all__ = ["community_load", "household_costs", "profit_against_price"]

FIGURES = {draw.__name__: draw for draw in (profit_against_price, community_load, household_costs)}


def save_figures(results: Results) -> None:
    folder = results.folder / "figures"
    folder.mkdir(exist_ok=True)
    for name, draw in FIGURES.items():
        if draw is not profit_against_price or len(results.price_curve):
            figure, ax = new_axes()
            draw(results, ax)
            figure.savefig(folder / f"{name}.png", dpi=150)
