"""Rule out start times without solving for them.

The dual values of any LP in the tree bound the cost of every plan from below, by a constant plus a term for each
appliance's start. A start is out if every combination that has it is too dear by one of these bounds.
"""

import numpy as np
from numpy.typing import NDArray

from agents.core.jit import jit
from agents.core.params import Array

MOST_ADDITIONS = 1_000_000


@jit
def strike_out(allowed: Array, edges: NDArray[np.int64], terms: Array, room: Array) -> None:
    """Keep in `allowed` the starts of the combinations with sum(terms[start, k]) < room[k] for every bound k.

    Appliance a has the starts from `edges[a]` up to `edges[a + 1]`. With too many combinations to try, all stay.
    """
    groups = len(edges) - 1
    bounds = len(room)
    left = np.empty((groups + 1, bounds))  # the room once the appliances before this one are placed
    least = np.empty((groups, bounds))
    for k in range(bounds):
        left[0, k] = room[k]
        for group in range(groups):
            least[group, k] = np.inf
            for start in range(edges[group], edges[group + 1]):
                if allowed[start] and terms[start, k] < least[group, k]:
                    least[group, k] = terms[start, k]
            left[0, k] -= least[group, k]
    kept = np.zeros(len(allowed))
    picks = np.empty(groups, np.int64)
    group = 0
    additions = 0
    picks[0] = -1
    while group >= 0:
        picks[group] += 1
        start = picks[group]
        if start == edges[group + 1]:
            group -= 1
            continue
        fits = allowed[start] > 0
        k = bounds
        while fits and k:  # the latest bounds are the likeliest to strike
            k -= 1
            left[group + 1, k] = left[group, k] - (terms[start, k] - least[group, k])
            fits = left[group + 1, k] > 0
        additions += 1 + bounds - k
        if additions > MOST_ADDITIONS:
            return
        if fits and group + 1 < groups:
            group += 1
            picks[group] = edges[group] - 1
        elif fits:
            for placed in range(groups):
                kept[picks[placed]] = 1
    for start in range(len(allowed)):
        allowed[start] = kept[start]
