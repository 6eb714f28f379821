"""A checked feeder with the community on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import pandas as pd

from agents.core.errors import InputError
from market_sim.network.background import PROFILE_YEAR, Background
from market_sim.network.generated import generate
from market_sim.network.own_file import read_wiring
from market_sim.network.params import FAR_END, TRANSFORMER, GeneratedParams, NetworkParams
from market_sim.network.placement import assign_phases, naming_faults, spread
from market_sim.network.simbench_grid import read_simbench
from market_sim.network.transformer import KVA_PER_HOME, Transformer, build_transformer, rating_for
from market_sim.network.wiring import ZERO_SEQUENCE_RATIO, Line, Wiring


@dataclass(frozen=True, eq=False)
class Feeder:
    """`graph` holds the low-voltage nodes, and an edge for each line, keyed by its name.

    `lines` point away from `root`, the transformer's low-voltage bus. `home_nodes` is in the order of the households.
    `home_phases` is empty if the flow is balanced.
    """

    params: NetworkParams
    graph: "nx.MultiGraph[str]"
    root: str
    lines: tuple[Line, ...]
    transformer: Transformer
    source_voltage_pu: float
    home_nodes: dict[str, str]
    home_phases: dict[str, str]
    storage_node: str
    background: Background | None
    positions: dict[str, tuple[float, float]]
    files: tuple[Path, ...]
    notes: tuple[str, ...]

    def neighbours(self) -> "nx.Graph[str]":
        """Homes on one node, and homes whose stretches of the feeder touch. A node is in the nearest home's stretch."""
        homes = self._homes_by_node()
        paths = nx.multi_source_dijkstra_path(self.graph, sorted(homes), weight="length_m")
        pairs = {pair for names in homes.values() for pair in combinations(names, 2)}
        for line in self.lines:
            one, other = paths[line.from_node][0], paths[line.to_node][0]
            if one != other:
                pairs.update(product(homes[one], homes[other]))
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(sorted(self.home_nodes))
        graph.add_edges_from(sorted(pairs))
        return graph

    def layout(self) -> pd.DataFrame:
        """A row for each node. `parent` is the next node towards the transformer, and empty at the transformer.

        Without coordinates, `x` is the distance along the cables and `y` gives each branch of the tree a row.
        """
        parents, distance_m = nx.dijkstra_predecessor_and_distance(self.graph, self.root, weight="length_m")
        tree = nx.DiGraph([(parents[node][0], node) for node in self.graph if node != self.root])
        homes = self._homes_by_node()
        rows = []
        branch = 0
        for node in nx.dfs_preorder_nodes(tree, self.root):
            x, y = self.positions.get(node, (distance_m[node], branch))
            if tree.out_degree(node) == 0:
                branch += 1
            rows.append(
                {
                    "node": node,
                    "parent": None if node == self.root else parents[node][0],
                    "x": float(x),
                    "y": float(y),
                    "distance_m": float(distance_m[node]),
                    "homes": len(homes.get(node, ())),
                    "households": "; ".join(homes.get(node, ())),
                    "is_storage_node": node == self.storage_node,
                }
            )
        table = pd.DataFrame(rows)
        if self.home_phases:
            table["phases"] = [
                "; ".join(self.home_phases[name] for name in homes.get(node, ())) for node in table["node"]
            ]
        return table

    def _homes_by_node(self) -> dict[str, list[str]]:
        homes: dict[str, list[str]] = {}
        for name, node in sorted(self.home_nodes.items()):
            homes.setdefault(node, []).append(name)
        return homes


def build_feeder(params: NetworkParams, household_names: Sequence[str], data_dir: Path) -> Feeder:
    """Raises one `InputError` that lists every fault."""
    problems: list[str] = []
    three_phases = params.phases == "three"
    if params.file:
        wiring = read_wiring(data_dir / params.file, params.transformer_node or TRANSFORMER, three_phases, problems)
    elif params.simbench:
        wiring = read_simbench(params.simbench)
    else:
        wiring = generate(params.generated or GeneratedParams(), len(household_names))
    graph = _graph(wiring)
    problems += [*_islands(graph, wiring), *naming_faults(params, household_names, wiring)]
    default_kva = wiring.transformer_kva or rating_for(len(household_names))
    transformer = build_transformer(params.transformer, default_kva, problems)
    if problems:
        raise InputError(*problems)

    ohm = nx.single_source_dijkstra_path_length(graph, wiring.root, weight="impedance_ohm")
    aliases = {TRANSFORMER: wiring.root, FAR_END: max(graph, key=ohm.__getitem__)} | {node: node for node in graph}
    along_streets = list(nx.dfs_preorder_nodes(graph, wiring.root))
    sites = [node for node in along_streets if node in wiring.sites] or along_streets[1:]
    home_nodes = spread(household_names, sites) | {name: aliases[node] for name, node in params.home_nodes.items()}
    background = wiring.background.without(set(home_nodes.values())) if wiring.background else None
    return Feeder(
        params=params,
        graph=graph,
        root=wiring.root,
        lines=tuple(
            replace(line, from_node=line.to_node, to_node=line.from_node)
            if ohm[line.to_node] < ohm[line.from_node]
            else line
            for line in wiring.lines
        ),
        transformer=transformer,
        source_voltage_pu=params.source_voltage_pu or wiring.source_voltage_pu,
        home_nodes=home_nodes,
        home_phases=assign_phases(params.home_phases, home_nodes, along_streets) if three_phases else {},
        storage_node=aliases[params.storage_node],
        background=background,
        positions=wiring.positions,
        files=wiring.files,
        notes=(*wiring.notes, *_assumptions(params, wiring, len(household_names), background)),
    )


def _graph(wiring: Wiring) -> "nx.MultiGraph[str]":
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(wiring.nodes)
    for line in wiring.lines:
        graph.add_edge(
            line.from_node, line.to_node, line.name, length_m=line.length_m, impedance_ohm=abs(line.impedance_ohm)
        )
    return graph


def _islands(graph: "nx.MultiGraph[str]", wiring: Wiring) -> Iterator[str]:
    if wiring.root not in graph:
        return
    for part in nx.connected_components(graph):
        if wiring.root not in part:
            nodes = [node for node in graph if node in part]
            listed = ", ".join(map(repr, nodes[:5])) + (f" and {len(nodes) - 5} more" if len(nodes) > 5 else "")
            yield (
                f"{wiring.nodes[nodes[0]]}: no line leads from the transformer at {wiring.root!r} to the island of "
                f"{listed}. Add a line, or check how the nodes are spelt."
            )


def _assumptions(params: NetworkParams, wiring: Wiring, homes: int, background: Background | None) -> Iterator[str]:
    """What was chosen for the user and shapes the results."""
    if not (params.transformer.rating_kva or wiring.transformer_kva):
        yield (
            f"The transformer is taken to have {rating_for(homes):g} kVA, to give each home at least {KVA_PER_HOME} "
            "kVA. network.transformer.rating_kva sets it."
        )
    if (params.file or params.simbench) and (unplaced := homes - len(params.home_nodes)):
        yield f"{unplaced} of {homes} homes were spread evenly over {wiring.origin}. network.home_nodes places them."
    if wiring.background and background:
        yield (
            f"{len(background.customers)} of the {len(wiring.background.customers)} loads, generators and batteries "
            f"of {wiring.origin} follow their profiles of {PROFILE_YEAR}. The households replace the others."
        )
    if params.phases == "three":
        yield from _assumptions_on_phases(params, wiring, homes)
    elif params.home_phases:
        yield "network.home_phases has no effect, as the flow is balanced. Set network.phases to three to use it."


def _assumptions_on_phases(params: NetworkParams, wiring: Wiring, homes: int) -> Iterator[str]:
    if in_turn := homes - len(params.home_phases):
        yield (
            f"{in_turn} of {homes} homes take the phases a, b and c in turn along the feeder. network.home_phases "
            "sets a home's phase, and abc puts it on all three."
        )
    if wiring.background:
        yield f"The other customers of {wiring.origin} are each spread equally over the three phases."
    for key, part in (("r0_ohm_per_km", "real"), ("x0_ohm_per_km", "imag")):
        assumed = [getattr(line.zero_sequence_ohm_per_km, part) for line in wiring.lines if getattr(line, key) is None]
        if assumed:
            values = (
                f"{min(assumed):.4g}" if min(assumed) == max(assumed) else f"{min(assumed):.4g} to {max(assumed):.4g}"
            )
            yield (
                f"{len(assumed)} of the {len(wiring.lines)} lines of {wiring.origin} have no {key}. It is taken to be "
                f"{values}: {ZERO_SEQUENCE_RATIO} times the value per phase, as for a neutral as thick as a phase."
            )
