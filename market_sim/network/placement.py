"""Put homes and the aggregator's battery on nodes, and homes on phases."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from itertools import cycle

from market_sim.network.params import FAR_END, PHASES, TRANSFORMER, NetworkParams
from market_sim.network.wiring import Wiring


def naming_faults(params: NetworkParams, household_names: Sequence[str], wiring: Wiring) -> list[str]:
    """A message for each node or household that the config names and that does not exist."""
    faults = [
        f"network.{key} names {name!r}, which is not a household.{_hint(name, household_names)}"
        for key, by_home in (("home_nodes", params.home_nodes), ("home_phases", params.home_phases))
        for name in sorted(by_home.keys() - set(household_names))
    ]
    if wiring.root not in wiring.nodes:
        faults.append(
            f"{wiring.origin} has no node {wiring.root!r}. Set network.transformer_node to the node that the "
            f"transformer feeds.{_hint(wiring.root, wiring.nodes)}"
        )
    named = {f"home_nodes.{name}": node for name, node in params.home_nodes.items()}
    for key, node in (named | {"storage_node": params.storage_node}).items():
        if node not in wiring.nodes and node not in (TRANSFORMER, FAR_END):
            hint = _hint(node, [*wiring.nodes, FAR_END])
            faults.append(f"network.{key} is {node!r}, which is not a node of {wiring.origin}.{hint}")
    return faults


def spread(household_names: Sequence[str], sites: Sequence[str]) -> dict[str, str]:
    """Homes at even intervals along the sites, in the order of their names' hashes.

    That order is the same for any order in the config, and mixes groups such as "renter-1", "renter-2" and
    "owner-1", which sorting by name would put on streets of their own.
    """
    mixed = sorted(household_names, key=lambda name: hashlib.sha256(name.encode()).digest())
    node_of = {name: sites[(2 * rank + 1) * len(sites) // (2 * len(mixed))] for rank, name in enumerate(mixed)}
    return {name: node_of[name] for name in household_names}


def assign_phases(given: Mapping[str, str], home_nodes: Mapping[str, str], nodes: Sequence[str]) -> dict[str, str]:
    """Homes without a `given` phase take a, b and c in turn, in the order of `nodes`, and on one node by name."""
    position = {node: index for index, node in enumerate(nodes)}
    left_out = sorted(home_nodes.keys() - given.keys(), key=lambda name: (position[home_nodes[name]], name))
    phases = {**dict(zip(left_out, cycle(PHASES))), **given}
    return {name: phases[name] for name in home_nodes}


def _hint(word: str, choices: Collection[str]) -> str:
    if close := get_close_matches(word, choices, n=1):
        return f" Did you mean {close[0]!r}?"
    return f" There are {', '.join(list(choices)[:5])}{', ...' if len(choices) > 5 else '.'}"
