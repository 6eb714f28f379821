"""A radial feeder made to fit the number of homes."""

from math import ceil

from market_sim.network.params import TRANSFORMER, GeneratedParams
from market_sim.network.wiring import Line, Wiring

_ORIGIN = "the generated feeder"


def generate(params: GeneratedParams, homes: int) -> Wiring:
    """Node "s2-7" is the seventh of the second street. Streets differ by at most one home, the longer ones first."""
    streets = ceil(homes / params.max_homes_per_street)
    cable = params.cable.model_dump()
    lines = []
    for street in range(streets):
        previous = TRANSFORMER
        for number in range(len(range(street, homes, streets))):
            node = f"s{street + 1}-{number + 1}"
            lines.append(Line(f"{previous} to {node}", previous, node, params.spacing_m, **cable))
            previous = node
    nodes = dict.fromkeys([TRANSFORMER, *(line.to_node for line in lines)], _ORIGIN)
    return Wiring(_ORIGIN, TRANSFORMER, nodes, lines)
