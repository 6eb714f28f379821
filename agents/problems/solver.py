"""The one solver adapter: compiled models, solved on a kept HiGHS instance."""

from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from agents.errors import SolverError
from agents.params import Array
from agents.problems.compiled import CompiledModel

_Status = highspy.HighsModelStatus
_ZERO_DUAL = 1e-6  # ten times the tolerance of HiGHS

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    # These pay on large MILPs. On a household they take most of the time.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True, eq=False)
class Solution:
    columns: Mapping[str, slice]
    values: Array

    def __getitem__(self, variable: str) -> Array:
        return self.values[self.columns[variable]]


class Solver:
    """Solves to a proven optimum, or says that there is none, or raises."""

    def __init__(self) -> None:
        self.solves = 0
        self.tie_break_solves = 0
        self.max_gap = 0.0
        """The largest gap that HiGHS left on a MILP, relative to the objective once that is above 1."""
        self._highs = highspy.Highs()
        self._loaded: CompiledModel | None = None
        for option, value in _OPTIONS.items():
            _check(self._highs.setOptionValue(option, value), f"set the option {option}")

    def solve(self, model: CompiledModel, data: Mapping[str, ArrayLike]) -> Solution | None:
        """Solve from a cold start, so that nothing solved earlier picks among equal optima. None means infeasible."""
        values = model.flatten(data)
        status = self._highs.passModel(
            len(model.integer),
            len(model.row_starts) - 1,
            len(model.indices),
            highspy.MatrixFormat.kRowwise,
            highspy.ObjSense.kMinimize,
            0.0,
            model.costs(values),
            model.lower(values),
            model.upper(values),
            model.row_lower(values),
            model.row_upper(values),
            model.row_starts,
            model.indices,
            model.coefficients(values),
            model.integer,
        )
        _check(status, "load the model")
        self._loaded = model
        return self._run(model)

    def resolve(self, model: CompiledModel, data: Mapping[str, ArrayLike]) -> Solution | None:
        """Solve from a warm start. Only parameters of the objective may differ from the last solve's."""
        if model is not self._loaded:
            raise ValueError("resolve needs the model of the last solve")
        costs = model.costs(model.flatten(data))
        _check(self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs), "change costs")
        return self._run(model)

    def flattest(self, variable: str) -> Solution:
        """Of the last solve's optima with the same integers, the one with the least sum of squares of `variable`.

        The simplex method ends on a corner, which puts a flow that could go anywhere into a few steps, and into the
        same steps for every home. The squares are approximated by chords, on a grid that narrows around the best
        point so far until its spacing is 1/256 of the variable's largest value.
        """
        model, self._loaded, highs = self._loaded, None, self._highs
        if model is None:
            raise ValueError("flattest needs a solve before it")
        values = self._keep_to_optima(model)
        span = model.columns[variable]
        size, first_row = span.stop - span.start, highs.getNumRow()
        rows = np.arange(first_row, first_row + size, dtype=np.int32)
        zeros, places = np.zeros(size), np.arange(size, dtype=np.int32)
        # variable[t] - (its moves up) + (its moves down) = centre[t], each move one chord long
        _check(highs.addRows(size, zeros, zeros, size, places, places + span.start, zeros + 1), "add rows")
        middles = np.tile(np.arange(-3.5, 4), size)
        count, signs = len(middles), np.sign(middles)
        chords, idle = np.arange(count, dtype=np.int32), np.zeros(count)
        _check(highs.addCols(count, idle, idle, idle, count, chords, rows.repeat(count // size), -signs), "add columns")
        chords += len(values)
        largest = float(values[span].max())
        for spacing in (largest / 4**power for power in range(1, 5) if largest > 1e-3):
            centre = values[span]
            _check(highs.changeRowsBounds(size, rows, centre, centre), "move the grid")
            _check(highs.changeColsBounds(count, chords, idle, idle + spacing), "narrow the grid")
            slopes = signs * (centre.repeat(count // size) + middles * spacing) / largest
            _check(highs.changeColsCost(count, chords, slopes), "change costs")
            values = self._run_feasible()
        return Solution(model.columns, values)

    def _keep_to_optima(self, model: CompiledModel) -> Array:
        """Fix the integers and all that has a non-zero dual value, which leaves just the optima. Drop the objective."""
        highs = self._highs
        values = np.array(highs.getSolution().col_value)
        integers = np.flatnonzero(model.integer).astype(np.int32)
        if count := len(integers):
            whole = values[integers].round()
            _check(highs.changeColsBounds(count, integers, whole, whole), "fix the integers")
            _check(highs.changeColsIntegrality(count, integers, np.zeros(count, dtype=np.uint8)), "relax the integers")
            values = self._run_feasible()
        best = highs.getSolution()
        for fix, at, duals in (
            (highs.changeColsBounds, values, np.array(best.col_dual)),
            (highs.changeRowsBounds, np.array(best.row_value), np.array(best.row_dual)),
        ):
            held = np.flatnonzero(abs(duals) > _ZERO_DUAL).astype(np.int32)
            _check(fix(len(held), held, at[held], at[held]), "hold the optimum")
        everything = np.arange(len(values), dtype=np.int32)
        _check(highs.changeColsCost(len(values), everything, np.zeros(len(values))), "change costs")
        return values

    def _run_feasible(self) -> Array:
        """Run an LP that is known to be feasible."""
        self.tie_break_solves += 1
        self._highs.run()
        self._require_optimum()
        return np.array(self._highs.getSolution().col_value)

    def _require_optimum(self) -> None:
        status = self._highs.getModelStatus()
        if status != _Status.kOptimal:
            raise SolverError(f"HiGHS found no proven optimum: {self._highs.modelStatusToString(status)}.")

    def _run(self, model: CompiledModel) -> Solution | None:
        self.solves += 1
        self._highs.run()
        if self._highs.getModelStatus() == _Status.kInfeasible:
            return None
        self._require_optimum()
        if model.integer.any():
            info = self._highs.getInfo()
            best = info.objective_function_value
            self.max_gap = max(self.max_gap, (best - info.mip_dual_bound) / max(1.0, abs(best)))
        return Solution(model.columns, np.array(self._highs.getSolution().col_value))


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}.")
