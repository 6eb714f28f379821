"""Where the homes are drawn: on the feeder, on the social graph, or in rows."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, sqrt

import networkx as nx
import numpy as np
import pandas as pd

from market_sim.plots.feeder import listed_names
from market_sim.results.run import RunTables

MOST_SPRINGS = 400
"""Laying a graph out with springs costs the square of its homes, so more than these stand in a circle."""

Point = tuple[float, float]
"""From 0 to 1 across and down the map."""


@dataclass(frozen=True)
class StreetMap:
    """The places of the homes, in the order of `households.csv`.

    Attributes:
        columns: About how many homes fit side by side. With `rows`, it gives the map its shape.
        shifts: For each home, by how many of its own widths it stands to the right of its point, and below it.
        lines: The cables, or who knows whom.
        marks: The transformer and the shared battery.
    """

    note: str
    columns: float
    rows: float
    points: list[Point]
    shifts: list[Point]
    lines: list[list[Point]] = field(default_factory=list)
    marks: dict[str, Point] = field(default_factory=dict)

    def as_json(self, results: RunTables) -> str:
        """Return what `street.vue` needs for all days."""
        names = {"names": results.households["household"].tolist(), "dates": results.market["date"].tolist()}
        return json.dumps(vars(self) | names)


def maps_of(results: RunTables) -> dict[str, Callable[[RunTables], StreetMap]]:
    """Return the maps that a run can be drawn on, by name."""
    maps: dict[str, Callable[[RunTables], StreetMap]] = {}
    if not results.feeder.empty:
        maps["Feeder"] = on_feeder
    if not results.social_graph.empty:
        maps["Social graph"] = on_social_graph
    return maps | {"Rows": in_rows}


def in_rows(results: RunTables) -> StreetMap:
    """Return the homes in the order of the config."""
    count = len(results.households)
    columns = count if count <= 5 else ceil(sqrt(2.5 * count))
    rows = ceil(count / columns)
    points = [((index % columns + 0.5) / columns, (index // columns + 0.5) / rows) for index in range(count)]
    return StreetMap("The homes stand in the order of the config.", columns, rows, points, [(0, 0)] * count)


def on_social_graph(results: RunTables) -> StreetMap:
    """Return the homes near those that they know."""
    names = results.households["household"].tolist()
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from(results.social_graph.to_numpy().tolist())
    if len(graph) > MOST_SPRINGS:
        layout = nx.circular_layout(nx.path_graph(nx.dfs_preorder_nodes(graph)))
    elif nx.is_connected(graph):
        layout = nx.kamada_kawai_layout(graph)
    else:
        layout = nx.spring_layout(graph, seed=1)
    columns = 2.7 * sqrt(len(names))
    rows = 1.3 * sqrt(len(names))
    points = _fitted(pd.DataFrame.from_dict(layout, orient="index", columns=["x", "y"]), columns, rows, 0.6)
    if len(graph) <= MOST_SPRINGS:
        points = _pushed_apart(points, columns, rows)
    lines = [[points[one], points[other]] for one, other in graph.edges]
    note = "Lines join homes that know each other."
    return StreetMap(note, columns, rows, [points[name] for name in names], [(0, 0)] * len(names), lines)


def on_feeder(results: RunTables) -> StreetMap:
    """Return the homes beside their nodes, on alternate sides of the cable."""
    nodes = results.feeder.set_index("node")
    names = results.households["household"].tolist()
    is_schematic = bool(np.allclose(nodes["x"], nodes["distance_m"]))
    if is_schematic:
        columns = max(0.6 * nodes.groupby("y").size().max(), nodes["homes"].max() / 2) + 2
        rows = 2.6 * nodes["y"].nunique()
    else:
        columns = 3.2 * sqrt(len(names)) + 2
        rows = 0.7 * columns
        nodes = nodes.assign(y=-nodes["y"])  # north is up
    points = _fitted(nodes, columns, rows, 1.3)

    lines = []
    for node, parent in nodes["parent"].dropna().items():
        start = points[parent]
        end = points[str(node)]
        lines.append([start, (start[0], end[1]), end] if is_schematic else [start, end])
    known = set(names)
    places: dict[str, tuple[Point, Point]] = {}
    for node, listed in nodes["households"].dropna().items():
        on_node = listed_names(listed, known)
        for number, name in enumerate(on_node):
            sideways = 1.2 * (number // 2 - (len(on_node) - 1) // 2 / 2)
            places[name] = points[str(node)], (sideways, 1.0 if len(places) % 2 else -1.0)
    marks = {"Transformer": points[nodes.index[0]]}
    if results.market["rented_kwh"].any() or results.trades or results.has_pool:
        marks["Shared battery"] = points[nodes.index[nodes["is_storage_node"]][0]]
    note = "The homes stand at their distance along the cables." if is_schematic else "A map of the feeder's nodes."
    at = [places[name] for name in names]
    return StreetMap(note, columns, rows, [point for point, _ in at], [shift for _, shift in at], lines, marks)


def _fitted(places: pd.DataFrame, columns: float, rows: float, margin: float) -> dict[str, Point]:
    """Stretch the columns `x` and `y` over the map, but for a margin that is counted in columns and rows."""
    axes = []
    for values, size in ((places["x"], columns), (places["y"], rows)):
        spread = values.max() - values.min()
        edge = min(margin / size, 0.5)
        shares = (values - values.min()) / spread if spread else pd.Series(0.5, values.index)
        axes.append((edge + (1 - 2 * edge) * shares).round(4))
    return dict(zip(places.index, zip(*axes, strict=True), strict=True))


def _pushed_apart(points: dict[str, Point], columns: float, rows: float) -> dict[str, Point]:
    """Move homes that are nearer to each other than one column or row, so that none hides another."""
    size = np.array([columns, rows])
    cells = np.array(list(points.values())) * size
    for _ in range(30):
        apart = cells[:, None] - cells[None, :]
        distance = np.linalg.norm(apart, axis=2, keepdims=True)
        push = apart / np.maximum(distance, 1e-9) * np.maximum(1 - distance, 0) / 2
        cells = np.clip(cells + push.sum(axis=1), 0.5, size - 0.5)
    return {name: (x, y) for name, (x, y) in zip(points, (cells / size).round(4).tolist(), strict=True)}
