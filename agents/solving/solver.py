"""The one solver adapter: compiled models, solved by the simplex method, a tree of start times, or HiGHS's MILP."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

import numpy as np
from numpy.typing import NDArray

from agents.core.errors import SolverError
from agents.core.params import Array, Params, Positive
from agents.solving import parametric
from agents.solving.branching import ABSOLUTE_GAP, Optimum, Tree
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.diving import dive
from agents.solving.flattening import Goals, flatten, marking
from agents.solving.highs import Attempt, Basis, Highs, array, indices
from agents.solving.rolling import RollingLp
from agents.solving.rows import Rows
from agents.solving.starts import Picks, Starts

TREE_WORK = 15_000_000
"""A tree's limit, in `Highs.work`. It is about 1,000 LPs of a day in quarter hours."""
MOST_NODES = 2000
FEW_CHOICES = 32
"""With more binaries than this on a day of paid imports, nodes are slow and rarely end in a proof."""
HOPELESS_GAP = 2e4
"""A dive this far from its bound, which is 2 kWh at the typical price, leaves more than a few nodes can close."""
MOST_STARTS = 1000
"""With more starts than this to choose from, HiGHS takes minutes and does no better than the tree."""


class Shortcut(Enum):
    """What the caller accepts in place of a proven optimum."""

    NONE = auto()
    IF_LARGE = auto()
    """A quick plan with its bound, if there are more than `FEW_CHOICES`."""
    BRIEF = auto()
    """What HiGHS finds in its first few nodes."""
    QUICK = auto()
    """A quick plan with its bound."""
    RELAXED = auto()
    """The relaxation, which is only a bound."""


_NODES = {Shortcut.BRIEF: 20, Shortcut.QUICK: 0}


class SolverParams(Params):
    """A time limit applies to each MILP, and makes results depend on the machine's speed."""

    time_limit_s: Positive | None = None


@dataclass
class Effort:
    """Work done. `max_gap` is the most by which a solution may miss its optimum, relative to its objective."""

    solves: int = 0
    tie_break_solves: int = 0
    stopped_early: int = 0
    max_gap: float = 0.0

    def record_gap(self, objective: float, bound: float, stopped: bool) -> None:
        gap = (objective - bound) / max(1.0, abs(objective))
        self.stopped_early += stopped and objective > bound
        self.max_gap = max(self.max_gap, gap)

    def add(self, other: "Effort") -> None:
        self.solves += other.solves
        self.tie_break_solves += other.tie_break_solves
        self.stopped_early += other.stopped_early
        self.max_gap = max(self.max_gap, other.max_gap)


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum lies at most `slack` below `objective`. `picks` are the starts that it takes."""

    columns: Mapping[str, slice]
    values: Array
    objective: float
    slack: float = 0.0
    picks: Picks = ()
    prefix: str = ""

    def __getitem__(self, variable: str) -> Array:
        return self.values[self.columns[self.prefix + variable]]

    def in_block(self, block: str) -> "Solution":
        """The same solution, with variables named as they are inside the block of this name."""
        return Solution(self.columns, self.values, self.objective, self.slack, self.picks, f"{self.prefix}{block}.")


@dataclass(frozen=True, eq=False)
class Guide:
    """What a problem knows beyond its model. None of it changes the optimum, only the work to find it.

    `picks` are starts worth trying first, and `basis` gives a corner to start from with them.
    """

    starts: Starts
    cuts: Sequence[Rows]
    picks: Picks
    basis: Callable[[Picks], Basis] | None


@dataclass(frozen=True, eq=False)
class Choices:
    """Rows that bring new integer `columns`, from 0 to `upper`. They are in the order in which to round them.

    Some only count others, and then the MILP goes without `presolve`, which would take them out again.
    """

    rows: Rows
    columns: NDArray[np.int32]
    upper: Array
    presolve: bool


class Solver:
    """Solves to a proven optimum, or to a limit with the gap counted in `effort`, or says that there is none."""

    def __init__(self) -> None:
        self.effort = Effort()
        self.params = SolverParams()
        self._highs = Highs()
        self._rolling = RollingLp()
        self._corner: parametric.Corner | None = None
        """The last solution, if HiGHS did not find it."""

    @property
    def lps(self) -> int:
        """How many it has solved since it last forgot."""
        return self._highs.lps

    def forget(self) -> None:
        """Make the next solve start cold."""
        self._highs.forget()
        self._highs.lps = 0
        self._rolling = RollingLp()
        self._corner = None

    def solve_on_tableau(self, model: CompiledModel, data: Mapping[str, Array | float]) -> Solution | None:
        """The quickest way to solve a small LP. None means that HiGHS must decide."""
        self._corner = None
        if parametric.applies(model, parametric.MOST_ENTRIES_FOR_ONE):
            self._corner = parametric.optimum(model, model.numbers(data))
        if self._corner is None:
            return None
        self.effort.solves += 1
        return Solution(model.columns, self._corner.values, self._corner.objective)

    def solve_next_window(self, model: CompiledModel, data: Mapping[str, Array | float]) -> Solution | None:
        """The same for a small LP that differs little from the last one, and whose plan is not to be flattened."""
        if not parametric.applies(model, parametric.MOST_ENTRIES_FOR_ONE):
            return None
        numbers = model.numbers(data)
        values = self._rolling.optimum(model, numbers)
        if values is None:
            return None
        self.effort.solves += 1
        return Solution(model.columns, values, float((numbers.costs * values).sum()))

    def solve(
        self,
        model: CompiledModel,
        data: Mapping[str, Array | float],
        integer: NDArray[np.int32] | None = None,
        node_limit: int = MOST_NODES,
        guide: Guide | None = None,
        shortcut: Shortcut = Shortcut.NONE,
    ) -> Solution | None:
        """Solve from a cold start, so that nothing solved earlier picks among equal optima. None means infeasible.

        `integer` marks the integer columns, in place of the model's own marks.
        """
        self._highs.forget()
        return self.resolve(model, data, integer, node_limit, guide, shortcut)

    def resolve(
        self,
        model: CompiledModel,
        data: Mapping[str, Array | float],
        integer: NDArray[np.int32] | None = None,
        node_limit: int = MOST_NODES,
        guide: Guide | None = None,
        shortcut: Shortcut = Shortcut.NONE,
    ) -> Solution | None:
        """The same from the last solution, if that was of an LP or a tree with the same matrix."""
        highs = self._highs
        numbers = model.numbers(data)
        cuts = guide.cuts if guide else ()
        self._integers = indices(model.integer if integer is None else integer)
        self._corner = None
        self.effort.solves += 1
        if not highs.update(model, numbers, cuts):
            highs.load(model, numbers, cuts)
            if guide and guide.basis:
                highs.start_from(guide.basis(guide.picks))
        if not len(self._integers) or shortcut is Shortcut.RELAXED:
            return self._run_lp(model)
        nodes = _NODES.get(shortcut, node_limit)
        if not guide or self.params.time_limit_s:
            return self._run_milp(model, guide.starts if guide else None, Attempt(), nodes)
        starts = guide.starts
        first = self._branch(guide, nodes) if len(starts.columns) else dive(highs, self._integers, None)
        return self._run_milp(model, starts, first, nodes)

    def choose(
        self,
        model: CompiledModel,
        numbers: Numbers,
        guide: Guide,
        choices: Choices,
        node_limit: int,
        shortcut: Shortcut,
    ) -> Solution | None:
        """Solve from a cold start, with further integers."""
        highs = self._highs
        self._integers = np.concatenate([indices(model.integer), choices.columns])
        self._corner = None
        self.effort.solves += 1
        highs.load(model, numbers, [*guide.cuts, choices.rows])
        highs.set_bounds(choices.columns, np.zeros(len(choices.upper)), choices.upper)
        if shortcut is Shortcut.RELAXED:
            return self._run_lp(model)
        if not choices.presolve and len(choices.columns) > FEW_CHOICES:
            node_limit = 0 if shortcut is Shortcut.IF_LARGE else node_limit // 10
        first = dive(highs, self._integers, guide.starts)
        nodes = _NODES.get(shortcut, node_limit)
        if shortcut is Shortcut.BRIEF and first.objective - first.bound > HOPELESS_GAP:
            nodes = 1
        return self._run_milp(model, guide.starts, first, nodes, choices.presolve)

    def flattest(self, solution: Solution, goals: Goals, exactly: bool = False) -> Solution:
        """Of the optima with the integers of the last `solution`, the one that `flatten` picks."""
        before = self._highs.lps
        marked = marking(solution.columns, goals)
        if corner := self._corner:
            if (values := corner.flattest(marked)) is not None:
                return replace(solution, values=values)
            self._highs.load(corner.model, corner.numbers, ())
            self._integers = indices(corner.model.integer)
            if (by_highs := self._run_lp(corner.model)) is None:
                raise SolverError("HiGHS called a day infeasible that has a plan.")
            solution = by_highs
        try:
            return replace(solution, values=flatten(self._highs, solution.values, self._integers, marked, exactly))
        finally:
            self.effort.tie_break_solves += self._highs.lps - before

    def _run_lp(self, model: CompiledModel) -> Solution | None:
        highs = self._highs
        return Solution(model.columns, highs.values, highs.objective) if highs.run_lp() else None

    def _branch(self, guide: Guide, nodes: int) -> Attempt:
        """The tree of start times, with any other integers relaxed. A dive then rounds those in its best plan."""
        highs = self._highs
        starts = guide.starts
        zeros = np.zeros(len(starts.columns))
        limit = highs.work + TREE_WORK // (1 if nodes else 10)

        def relax(allowed: Array) -> Optimum | None:
            highs.set_bounds(starts.columns, zeros, allowed)
            if not highs.run_lp():
                return None
            found = highs.api.getSolution()
            return Optimum(highs.objective, array(found.col_value), array(found.col_dual)[starts.columns])

        tree = Tree(starts, relax)
        tree.attempt(guide.picks)
        while not tree.is_done and highs.work <= limit:
            tree.grow()
        best = Attempt(tree.best.values, tree.best.objective) if tree.best else Attempt()
        if tree.best and len(self._integers) > len(starts.columns):
            highs.set_bounds(starts.columns, zeros, starts.only(starts.taken(tree.best.values)))
            best = dive(highs, self._integers, None)
        highs.set_bounds(starts.columns, zeros, zeros + 1)
        return best._replace(bound=tree.bound)

    def _run_milp(
        self, model: CompiledModel, starts: Starts | None, best: Attempt, nodes: int, presolve: bool = True
    ) -> Solution | None:
        """Unless the `best` plan so far is proven, HiGHS goes on from it. If it ends with none, a dive gives one."""
        highs = self._highs
        seconds = self.params.time_limit_s
        if starts and len(starts.columns) > MOST_STARTS and not seconds:
            nodes = 0
        if not nodes and best.values is None and best.bound < inf:
            best = best.joined(dive(highs, self._integers, starts))
        if best.bound < best.objective - ABSOLUTE_GAP and (nodes or best.values is None):
            found = highs.run_milp(self._integers, best.values, nodes or MOST_NODES, seconds or inf, presolve)
            best = best.joined(found)
        if best.bound < inf and (best.values is None or best.bound == -inf):
            best = best.joined(dive(highs, self._integers, starts))
        if best.values is None:
            if best.bound == inf:
                return None
            advice = "Raise or remove solver.time_limit_s." if seconds else "Raise its import limit."
            raise SolverError(f"HiGHS found no plan within its limit. {advice}")
        slack = best.objective - best.bound if best.objective - best.bound > ABSOLUTE_GAP else 0.0
        self.effort.record_gap(best.objective, best.objective - slack, stopped=slack > 0)
        return Solution(model.columns, best.values, best.objective, slack, starts.taken(best.values) if starts else ())
