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

    def _run(self, model: CompiledModel) -> Solution | None:
        self.solves += 1
        self._highs.run()
        status = self._highs.getModelStatus()
        if status == _Status.kInfeasible:
            return None
        if status != _Status.kOptimal:
            raise SolverError(f"HiGHS found no proven optimum: {self._highs.modelStatusToString(status)}.")
        if model.integer.any():
            info = self._highs.getInfo()
            best = info.objective_function_value
            self.max_gap = max(self.max_gap, (best - info.mip_dual_bound) / max(1.0, abs(best)))
        return Solution(model.columns, np.array(self._highs.getSolution().col_value))


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}.")
