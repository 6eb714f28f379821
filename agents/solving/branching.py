"""Branch and bound on the appliances' start times, over warm LPs.

A general solver branches on one start at a time, which hardly moves the bound, and spends most of its time on cuts.
Here a branch halves the starts that are left to an appliance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from agents.core.params import Array
from agents.solving.pruning import strike_out
from agents.solving.starts import Picks, Starts

ABSOLUTE_GAP = 1e-6  # that of HiGHS
WHOLE = 1e-9
KEPT_BOUNDS = 48
NODES_PER_GUESS = 4


@dataclass(frozen=True, eq=False)
class Optimum:
    """Of an LP in which only some starts are allowed. `reduced_costs` are those of the starts."""

    objective: float
    values: Array
    reduced_costs: Array


class Tree:
    """`relax` solves the LP with a mask of allowed starts, and gives None if that is infeasible."""

    def __init__(self, starts: Starts, relax: Callable[[Array], Optimum | None]) -> None:
        self.best: Optimum | None = None
        self._starts = starts
        self._relax = relax
        self._open = [(-inf, np.ones(len(starts.columns)))]
        self._tried: set[Picks] = set()
        self._nodes = self._bounds = 0
        self._terms = np.empty((len(starts.columns), KEPT_BOUNDS))
        self._constants = np.empty(KEPT_BOUNDS)

    @property
    def _cutoff(self) -> float:
        return self.best.objective - ABSOLUTE_GAP if self.best else inf

    @property
    def is_done(self) -> bool:
        while self._open and self._open[-1][0] >= self._cutoff:
            self._open.pop()
        return not self._open

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min([self.best.objective if self.best else inf, *(bound for bound, _ in self._open)])

    def attempt(self, picks: Picks) -> None:
        """Solve with these starts, and keep the plan if it is the best so far."""
        if picks not in self._tried:
            self._tried.add(picks)
            if found := self._solve(self._starts.only(picks)):
                self.best = found

    def grow(self) -> None:
        """Close the last open node, or split it."""
        starts = self._starts
        _, allowed = self._open.pop()
        if self.best:
            kept = min(self._bounds, KEPT_BOUNDS)
            strike_out(allowed, starts.edges, self._terms, self._cutoff - self._constants[:kept])
        if not allowed.any() or not (found := self._solve(allowed)):
            return
        shares = found.values[starts.columns]
        if np.maximum.reduceat(shares, starts.edges[:-1]).min() > 1 - WHOLE:
            self.best = found
            return
        if self._nodes % NODES_PER_GUESS == 0:
            # The bound is often the optimum already, and all that is missing is a plan that reaches it.
            free = (allowed > 0) & (found.reduced_costs < ABSOLUTE_GAP)
            self.attempt(starts.smoothest(free | (shares > WHOLE), shares))
        self._nodes += 1
        if found.objective < self._cutoff:
            allowed *= (found.reduced_costs < self._cutoff - found.objective) | (shares > WHOLE)
            self._open += [(found.objective, half) for half in starts.halves(allowed, shares)]

    def _solve(self, allowed: Array) -> Optimum | None:
        """None unless it beats the best plan. Either way, cost >= objective + reduced_costs @ (x - its x) for all x."""
        found = self._relax(allowed)
        if found is None:
            return None
        place = self._bounds % KEPT_BOUNDS
        self._terms[:, place] = found.reduced_costs
        self._constants[place] = found.objective - found.reduced_costs @ found.values[self._starts.columns]
        self._bounds += 1
        return found if found.objective < self._cutoff else None
