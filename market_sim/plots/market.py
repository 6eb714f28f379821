"""Figures of the storage market."""

import numpy as np
from matplotlib.axes import Axes

from agents.errors import InputError
from market_sim.plots.style import ACCENT, WITH_STORAGE, finish, new_axes
from market_sim.results.results import Results


def profit_against_price(results: Results, ax: Axes | None = None) -> Axes:
    """The exact profit at every price on the run's first day, with the posted price marked."""
    curve, first, unit = results.price_curve, results.market.iloc[0], results.manifest["currency"]
    if curve.empty:
        raise InputError(f"The run in {results.folder} has no curve of profit against price.")
    ax = ax or new_axes()[1]
    prices = curve[["price_from", "price_to"]].to_numpy()
    profits = prices * curve[["rented_kwh"]].to_numpy() - curve[["cycling_cost"]].to_numpy()
    ax.plot(np.append(prices, prices.max()), np.append(profits, 0), color=WITH_STORAGE, label="Profit")
    if not np.isnan(first["storage_price"]):
        label = f"Posted price {first['storage_price']:.4f}, profit {first['aggregator_profit']:,.2f}"
        ax.plot(first["storage_price"], first["aggregator_profit"], "o", color=ACCENT, label=label)
    title = f"Aggregator's profit against price on {first['date']}"
    return finish(ax, title, f"Storage price ({unit} per kWh and day)", f"Profit ({unit} a day)")
