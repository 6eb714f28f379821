"""The start times that a home's appliances have to choose from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array

Picks = tuple[int, ...]
"""One start for each appliance, as places in `Starts.columns`."""


@dataclass(frozen=True, eq=False)
class Starts:
    """Appliance a takes one of the model's `columns[edges[a] : edges[a + 1]]`.

    Each has a row of `power_kw`, the least that it then draws in each step. `net_kw` is the other load, less PV.
    """

    columns: NDArray[np.int32]
    edges: NDArray[np.int64]
    power_kw: Array
    net_kw: Array

    @cached_property
    def groups(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(self.edges.tolist())]

    def only(self, picks: Picks) -> Array:
        allowed = np.zeros(len(self.columns))
        allowed[list(picks)] = 1
        return allowed

    def taken(self, values: Array) -> Picks:
        shares = values[self.columns]
        return tuple(group.start + int(shares[group].argmax()) for group in self.groups)

    def load_kw(self, picks: Picks) -> Array:
        return np.asarray(self.net_kw + self.power_kw[list(picks)].sum(axis=0))

    def smoothest(self, candidates: NDArray[np.bool_], shares: Array) -> Picks:
        """Candidates that leave the net load a small sum of squares, and so ask little of a store or a peak."""
        drawn_kw = [np.einsum("s,st", shares[group], self.power_kw[group]) for group in self.groups]
        net_kw = self.net_kw + np.sum(drawn_kw, axis=0)
        picks = {}
        squares = np.where(candidates, self._squares, np.inf)
        for number, group in 2 * list(enumerate(self.groups)):
            net_kw -= drawn_kw[number]
            picks[number] = group.start + int((squares[group] + 2 * by_start(self.power_kw[group], net_kw)).argmin())
            drawn_kw[number] = self.power_kw[picks[number]]
            net_kw += drawn_kw[number]
        return tuple(picks.values())

    @cached_property
    def _squares(self) -> Array:
        return np.asarray((self.power_kw**2).sum(axis=1))

    def halves(self, allowed: Array, shares: Array) -> list[Array]:
        """Split the most spread-out appliance at its mean start. The half with more of it comes last."""
        places = np.arange(len(shares))
        firsts = self.edges[:-1]
        means = np.add.reduceat(shares * places, firsts)
        spreads = np.add.reduceat(shares * abs(places - means.repeat(self.edges[1:] - firsts)), firsts)
        number = int(np.where(np.add.reduceat(allowed, firsts) > 1, spreads, -np.inf).argmax())
        first, stop = self.edges[number : number + 2]
        used = first + (shares[first:stop] * allowed[first:stop] > 1e-12).nonzero()[0]
        if len(used) < 2:  # whole but for the solver's tolerance
            used = first + allowed[first:stop].nonzero()[0]
        cut = min(max(int(means[number]), used[0]), used[-1] - 1) + 1
        early, late = allowed.copy(), allowed.copy()
        early[cut:stop] = late[first:cut] = 0
        return [late, early] if shares[first:cut].sum() >= 0.5 else [early, late]


def by_start(power_kw: Array, weights: Array) -> Array:
    """power_kw @ weights. A BLAS library would round differently on each number of cores, and so break ties."""
    return np.asarray(np.einsum("st,t", power_kw, weights))
