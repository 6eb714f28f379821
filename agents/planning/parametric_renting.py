"""A renter's day by the compiled simplex method, where it is a small LP. All else is left to HiGHS."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.planning.compiling import compiled
from agents.planning.problem import NOTHING
from agents.planning.renting import Answer, RentingProblem
from agents.solving import parametric
from agents.solving.compiled import Data, Numbers
from agents.solving.flattening import marking
from agents.solving.solver import Shortcut, Solution
from agents.solving.starts import Picks
from agents.solving.tableau import Tableau


class _Solved(NamedTuple):
    solution: Solution
    changes: Data | None
    numbers: Numbers
    corner: Tableau


class ParametricRenting(RentingProblem):
    """The same problem with the same results. It solves the matrices of the Pyomo model, and has no rows of its own."""

    _last: _Solved | None = None

    def solve(
        self, changes: Data | None = None, warm: bool = False, picks: Picks = (), shortcut: Shortcut = Shortcut.NONE
    ) -> Solution | None:
        self._last = None if warm else self._solve_on_tableau(changes)
        return self._last.solution if self._last else super().solve(changes, warm, picks, shortcut)

    def _solve_on_tableau(self, changes: Data | None) -> _Solved | None:
        model = compiled(self.shape)
        if not parametric.applies(model, parametric.MOST_ENTRIES_FOR_ONE):
            return None
        numbers = model.numbers(self.data | (changes or {}))
        corner = parametric.optimum(model, numbers)
        if corner is None:
            return None
        values = parametric.checked(model, numbers, corner.values)
        if values is None or self._flows_both_ways(values):
            return None
        self.solver.effort.solves += 1
        return _Solved(Solution(model.columns, values, float(numbers.costs @ values)), changes, numbers, corner)

    def flattest(self, solution: Solution) -> Solution:
        if self._last is None:
            return super().flattest(solution)
        model = compiled(self.shape)
        goals = marking(model.columns, self.flattened)
        values = parametric.flattest(model, self._last.numbers, self._last.corner, goals)
        if values is not None and not self._flows_both_ways(values):
            return replace(solution, values=values)
        by_highs = super().solve(self._last.changes)
        return super().flattest(by_highs) if by_highs else solution

    def whole_curve(self) -> list[tuple[float, Answer]] | None:
        """Each answer that rents anything, with the price below which it is best, from the highest price down.

        None means that the answers must be asked for one by one.
        """
        model = compiled(self.shape)
        if not parametric.applies(model, parametric.MOST_ENTRIES_FOR_ALL):
            return None
        numbers, rented = model.numbers(self.data | self.rent(0.0)), model.columns["rented_kwh"].start
        found = parametric.corners(model, numbers, rented)
        if found is None or self._flows_both_ways(found[1]):
            return None
        self.solver.effort.solves += 1
        savings, values = found
        return list(zip((savings[1:] / self.scale).tolist(), self._answers(numbers, values), strict=True))

    def _answers(self, numbers: Numbers, values: Array) -> list[Answer]:
        """What `answer` gives for each row of `values` after the first, which rents nothing, worked out together."""
        columns, hours = compiled(self.shape).columns, self.horizon.step_hours
        nothing = self.answer(Solution(columns, values[0], 0.0))
        added = values[1:] - values[0]
        costs = nothing.other_cost + (added * numbers.costs).sum(axis=1) / self.scale
        rented_kwh = added[:, columns["rented_kwh"].start]
        charged_kwh = added[:, columns["charge_kw"]].sum(axis=1) * hours
        discharged_kwh = added[:, columns["discharge_kw"]].sum(axis=1) * hours
        cycled_kwh = charged_kwh * self.storage.charge_efficiency + discharged_kwh / self.storage.discharge_efficiency
        fees = discharged_kwh * self._usage_fee_per_kwh
        return [
            Answer(kwh, cycled, cost, self.is_unlimited(kwh), nothing.noise, fee)
            for kwh, cycled, cost, fee in np.column_stack([rented_kwh, cycled_kwh, costs, fees]).tolist()
        ]

    def _flows_both_ways(self, values: Array) -> bool:
        """Whether a plan, or any in a table of them, needs the binaries against flow in both directions."""
        columns = compiled(self.shape).columns
        at_store = np.minimum(values[..., columns["charge_kw"]], values[..., columns["discharge_kw"]])
        at_meter = np.minimum(values[..., columns["import_kw"]], values[..., columns["export_kw"]])
        return bool(at_store.max() > NOTHING or ((at_meter > NOTHING) & self._export_gains).any())
