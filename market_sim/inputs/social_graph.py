"""Who knows whom, for adoption."""

from collections.abc import Sequence
from pathlib import Path

import networkx as nx

from agents.adoption import AdoptionParams, EdgeList, SmallWorld
from agents.core.errors import InputError
from agents.core.seeds import stream
from market_sim.config.messages import suggestion
from market_sim.data.text import read_rows
from market_sim.network.feeder import Feeder


def neighbours(
    params: AdoptionParams, names: Sequence[str], feeder: Feeder | None, data_dir: Path, seed: int
) -> dict[str, list[str]]:
    shape = params.graph
    if isinstance(shape, SmallWorld):
        graph = _small_world(shape, names, seed)
    elif isinstance(shape, EdgeList):
        graph = _from_file(data_dir / shape.file, names)
    else:
        assert feeder
        graph = feeder.neighbours()
    return {name: sorted(graph[name]) for name in names}


def _small_world(shape: SmallWorld, names: Sequence[str], seed: int) -> "nx.Graph[str]":
    """Homes sit on the ring in a drawn order. Where there are too few for it, all know each other."""
    rng = stream(seed, "social graph")
    order = [str(name) for name in rng.permutation(sorted(names))]
    ring = nx.watts_strogatz_graph(
        len(names), min(shape.neighbours, len(names)), shape.rewiring, int(rng.integers(2**31))
    )
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(order)
    graph.add_edges_from((order[int(one)], order[int(other)]) for one, other in ring.edges)
    return graph


def _from_file(path: Path, names: Sequence[str]) -> "nx.Graph[str]":
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(names)
    rows = read_rows(path)
    problems = []
    has_header = bool(rows) and not any(cell in graph for cell in rows[0][1])
    for line, cells in rows[has_header:]:
        if len(cells) != 2 or cells[0] == cells[1]:
            problems.append(f"{path}:{line} must name two different households, but it holds {', '.join(cells)}.")
        elif unknown := [cell for cell in cells if cell not in graph]:
            problems.append(
                f"{path}:{line}: there is no household {unknown[0]!r}.{suggestion(unknown[0], names, False)}"
            )
        else:
            graph.add_edge(*cells)
    if problems or not graph.edges:
        raise InputError(*problems[:20] or [f"{path} holds no pair of households."])
    return graph
