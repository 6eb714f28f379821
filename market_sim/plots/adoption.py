"""How the households' choices spread."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from market_sim.plots.style import GREY, INK, NothingToDraw, finish, literal, new_axes, short, strategy_colour
from market_sim.plots.time_axes import day_axis
from market_sim.results.run import RunTables

MOST_NAMED = 30
MOST_SPRINGS = 400
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo")


def adoption_over_time(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the share of the homes that follow each strategy. Tariffs are told apart by hatching.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The run has no `adoption`.
    """
    if results.adoption.empty:
        raise NothingToDraw("This run has no adoption. Add an adoption section to its config.")
    dates = results.market["date"].tolist()
    tariffs = results.adoption["tariff"].unique().tolist()
    ax = new_axes(ax)
    edges = day_axis(ax, dates)
    below = np.zeros(len(dates))
    choices = [rows for _, rows in results.adoption.groupby(["strategy", "tariff"])]
    for rows in sorted(choices, key=lambda rows: rows["strategy"].iloc[0] == "passive"):
        strategy = rows["strategy"].iloc[0]
        tariff = rows["tariff"].iloc[0]
        above = below + 100 * rows.set_index("date")["share"].reindex(dates, fill_value=0).to_numpy()
        label = literal(f"{short(strategy)}, {short(tariff, 18)}" if len(tariffs) > 1 else short(strategy))
        colour = strategy_colour(strategy)
        hatch = _HATCHES[tariffs.index(tariff) % len(_HATCHES)]
        ax.stairs(
            above, edges, baseline=below, fill=True, facecolor=colour, edgecolor="white", hatch=hatch, label=label
        )
        below = above
    ax.set_ylim(0, 100)
    shares = results.adoption.groupby(["strategy", "date"])["share"].sum().unstack(fill_value=0)
    growth = shares[dates[-1]] - shares[dates[0]]
    first, last = shares.loc[[growth.idxmax()], [dates[0], dates[-1]]].iloc[0]
    caption = "Each strategy ends with the share that it began with."
    if growth.max() > 0:
        caption = (
            f"A band widens as homes switch to its strategy. {growth.idxmax()} spread most, from {first:.0%} to "
            f"{last:.0%} of the homes."
        )
    return finish(ax, "Adoption", "", "Share of the homes (%)", caption)


def adoption_graph(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw who knows whom, with each home's last strategy, and a ring around those that ever switched.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The run has no `adoption`, or kept no social graph.
    """
    if results.social_graph.empty:
        raise NothingToDraw("This run has no social graph. It needs an adoption section, and a run of this version.")
    homes = results.households.set_index("household")
    links = results.social_graph.to_numpy().tolist()
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(sorted(homes.index))
    graph.add_edges_from(links)
    places = _layout(graph)
    ax = new_axes(ax, 5)
    ax.add_collection(LineCollection([[places[a], places[b]] for a, b in links], colors=GREY, lw=0.5, zorder=1))
    size = np.clip(5000 / len(homes), 6, 90)
    switched = sorted(set(results.switches["household"]))
    for name, rows in homes.groupby("strategy"):
        x, y = np.transpose([places[home] for home in rows.index])
        ax.scatter(x, y, size, color=strategy_colour(str(name)), lw=0, label=literal(short(str(name))))
    if switched:
        x, y = np.transpose([places[home] for home in switched])
        ax.scatter(x, y, 2.2 * size, fc="none", ec=INK, lw=0.6, label="Switched")
    if len(homes) <= MOST_NAMED:
        for name, place in places.items():
            ax.annotate(literal(short(name, 14)), place, (0, -15), textcoords="offset points", ha="center", size=7)
    last = homes["strategy"].to_dict()
    alike = np.mean([last[a] == last[b] for a, b in links])
    counts = homes["strategy"].value_counts()
    chance = (counts * (counts - 1)).sum() / (len(homes) * (len(homes) - 1))
    caption = (
        f"Lines join homes that know each other. {len(switched):,} of {len(homes):,} homes switched. {alike:.0%} of "
        f"the lines join homes that end with the same strategy, where chance would give {chance:.0%}."
    )
    ax.set_axis_off()
    return finish(ax, "Adoption among neighbours, on the last day", "", "", caption, grid=None)


def _layout(graph: "nx.Graph[str]") -> dict[str, Any]:
    """Springs cost the square of the homes, so a large graph gets a cheaper layout."""
    if len(graph) > MOST_SPRINGS:
        return dict(nx.circular_layout(nx.path_graph(nx.dfs_preorder_nodes(graph))))
    return dict(nx.kamada_kawai_layout(graph) if nx.is_connected(graph) else nx.spring_layout(graph, seed=1))
