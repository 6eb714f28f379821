"""A kept HiGHS instance, with the model that it holds and a count of its work."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.interrupts import run_interruptibly
from agents.solving.rows import Rows

Status = highspy.HighsModelStatus
Indices = NDArray[np.int32]
SMALL_LP = 2000  # columns, below which presolve costs more than it saves
LONG_LP = 2000  # rows, above which one LP can keep Ctrl-C waiting

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "parallel": "off",  # or the number of cores would steer the search, and so pick the plan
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


class Basis:
    """A corner of a model. At first every column is at its lower bound, and no row binds."""

    LOWER, BASIC, UPPER = range(3)

    def __init__(self, model: CompiledModel) -> None:
        self.columns = np.full(len(model.integer), self.LOWER)
        self.rows = np.full(len(model.row_starts) - 1, self.BASIC)

    def at_upper(self, columns: slice) -> None:
        self.columns[columns] = self.UPPER

    def swap(self, equations: NDArray[np.integer], columns: NDArray[np.integer]) -> None:
        """Let these columns take the values that these rows give them."""
        self.rows[equations] = self.LOWER
        self.columns[columns] = self.BASIC


_PLACES = np.array([highspy.HighsBasisStatus(place) for place in (Basis.LOWER, Basis.BASIC, Basis.UPPER)], dtype=object)


class Attempt(NamedTuple):
    """The best plan found, if any, and a bound on the optimum, which is infinite if there is no plan at all."""

    values: Array | None = None
    objective: float = inf
    bound: float = -inf

    def joined(self, later: "Attempt") -> "Attempt":
        best = self if self.objective < later.objective else later
        return best._replace(bound=max(self.bound, later.bound))


class Highs:
    """`work` counts rows times simplex iterations, with 20 iterations for each of the `lps`."""

    numbers: Numbers

    def __init__(self) -> None:
        self.api = highspy.Highs()
        self.work = self.lps = 0
        self._held: tuple[CompiledModel, Sequence[Rows]] | None = None
        self._options: dict[str, object] = {}
        for option, value in _OPTIONS.items():
            self._set(option, value)

    def forget(self) -> None:
        """After this, the model that it holds cannot be updated."""
        self._held = None

    def load(self, model: CompiledModel, numbers: Numbers, extra: Sequence[Rows]) -> None:
        """The model as an LP, with `extra` rows and their new columns."""
        api = self.api
        columns = len(model.integer)
        self._set("presolve", "choose" if columns > SMALL_LP else "off")
        self._perturb(True)
        status = api.passModel(
            columns,
            len(model.row_starts) - 1,
            len(model.indices),
            highspy.MatrixFormat.kRowwise,
            highspy.ObjSense.kMinimize,
            0.0,
            numbers.costs,
            numbers.lower,
            numbers.upper,
            numbers.row_lower,
            numbers.row_upper,
            model.row_starts,
            model.indices,
            numbers.coefficients,
            np.zeros(columns, dtype=np.int32),
        )
        check(status, "load the model")
        for rows in extra:
            if count := len(rows.lower):
                if (new := int(rows.columns.max()) + 1 - api.getNumCol()) > 0:
                    check(api.addVars(new, np.zeros(new), np.full(new, inf)), "add columns")
                entries = (len(rows.factors), rows.rows.searchsorted(np.arange(count)), rows.columns, rows.factors)
                check(api.addRows(count, rows.lower, rows.lower + inf, *entries), "add rows")
        self._held = (model, extra)
        self.numbers = numbers

    def update(self, model: CompiledModel, new: Numbers, extra: Sequence[Rows]) -> bool:
        """Give the LP that it holds these numbers, if only its costs and bounds differ."""
        if not self._held or model is not self._held[0] or extra is not self._held[1]:
            return False
        old = self.numbers
        if not np.array_equal(old.coefficients, new.coefficients):
            return False
        if len(at := indices(new.costs != old.costs)):
            self.set_costs(at, new.costs[at])
        if len(at := indices((new.lower != old.lower) | (new.upper != old.upper))):
            self.set_bounds(at, new.lower[at], new.upper[at])
        if len(at := indices((new.row_lower != old.row_lower) | (new.row_upper != old.row_upper))):
            self.set_row_bounds(at, new.row_lower[at], new.row_upper[at])
        self.numbers = new
        return True

    def set_costs(self, columns: Indices, costs: Array) -> None:
        check(self.api.changeColsCost(len(columns), columns, costs), "change costs")

    def set_bounds(self, columns: Indices, lower: Array, upper: Array) -> None:
        check(self.api.changeColsBounds(len(columns), columns, lower, upper), "change bounds")

    def set_row_bounds(self, rows: Indices, lower: Array, upper: Array) -> None:
        check(self.api.changeRowsBounds(len(rows), rows, lower, upper), "change bounds")

    def places(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where each column and each row stands at the last corner, as in a `Basis`."""
        found = self.api.getBasis()
        columns, rows = (np.fromiter(map(int, own), np.int64) for own in (found.col_status, found.row_status))
        return np.where(columns > Basis.UPPER, Basis.LOWER, columns), np.where(rows > Basis.UPPER, Basis.LOWER, rows)

    def start_from(self, corner: Basis, is_guess: bool = False) -> None:
        """A guess need not be a corner. HiGHS then makes one of it."""
        api = self.api
        basis = highspy.HighsBasis()
        new_columns = api.getNumCol() - len(corner.columns)
        new_rows = api.getNumRow() - len(corner.rows)
        basis.col_status = _PLACES[corner.columns].tolist() + [_PLACES[Basis.LOWER]] * new_columns
        basis.row_status = _PLACES[corner.rows].tolist() + [_PLACES[Basis.BASIC]] * new_rows
        basis.alien = is_guess
        check(api.setBasis(basis), "start from a basis")
        self._perturb(False)

    def run_lp(self) -> bool:
        """Whether it is feasible. If the simplex method stalls, as it can after a warm start, it starts afresh."""
        api = self.api
        rows = self.api.getNumRow()
        if rows > LONG_LP:
            run_interruptibly(api)
        else:
            api.run()
        self.lps += 1
        self.work += rows * (20 + int(api.getInfoValue("simplex_iteration_count")[1]))
        if (status := api.getModelStatus()) not in (Status.kOptimal, Status.kInfeasible):
            check(api.clearSolver(), "start afresh")
            self._set("presolve", "on")
            self._perturb(True)
            run_interruptibly(api)
            status = api.getModelStatus()
        return self._is_feasible(status)

    def run_milp(self, integers: Indices, first: Array | None, nodes: int, seconds: float, presolve: bool) -> Attempt:
        """From the plan `first`, within these limits. It leaves the model as an LP."""
        api = self.api
        count = len(integers)
        self.forget()
        self._perturb(True)
        check(api.changeColsIntegrality(count, integers, np.ones(count, dtype=np.uint8)), "mark the integers")
        if first is not None:
            check(api.setSolution(len(first), np.arange(len(first), dtype=np.int32), first), "take a first plan")
        self._set("presolve", "choose" if presolve else "off")
        self._set("mip_max_nodes", nodes)
        self._set("time_limit", seconds)
        try:
            run_interruptibly(api)
            if api.getModelStatus() == Status.kSolveError:  # what presolve restored can miss the tolerance by a hair
                check(api.clearSolver(), "start afresh")
                self._set("presolve", "off")
                run_interruptibly(api)
        finally:
            self._set("time_limit", inf)
        status = api.getModelStatus()
        info = api.getInfo()
        values = self.values
        objective = info.objective_function_value
        bound = info.mip_dual_bound
        has_plan = info.primal_solution_status
        check(api.changeColsIntegrality(count, integers, np.zeros(count, dtype=np.uint8)), "relax the integers")
        if status not in (Status.kTimeLimit, Status.kSolutionLimit):
            return Attempt(values, objective, objective) if self._is_feasible(status) else Attempt(bound=inf)
        return (
            Attempt(values, objective, bound) if has_plan == highspy.kSolutionStatusFeasible else Attempt(bound=bound)
        )

    @property
    def values(self) -> Array:
        return array(self.api.getSolution().col_value)

    @property
    def objective(self) -> float:
        return float(self.api.getObjectiveValue())

    def _is_feasible(self, status: highspy.HighsModelStatus) -> bool:
        if status not in (Status.kOptimal, Status.kInfeasible):
            raise SolverError(f"HiGHS found no proven optimum: {self.api.modelStatusToString(status)}.")
        return status == Status.kOptimal

    def _perturb(self, on: bool) -> None:
        """Perturbed costs keep the simplex method from going in circles, but lead it far from a good corner."""
        self._set("dual_simplex_cost_perturbation_multiplier", float(on))
        self._set("simplex_iteration_limit", highspy.kHighsIInf if on else 1000 + 5 * self.api.getNumRow())

    def _set(self, option: str, value: bool | float | str) -> None:
        if self._options.get(option) != value:
            check(self.api.setOptionValue(option, value), f"set the option {option}")
            self._options[option] = value


def array(values: list[float]) -> Array:
    return np.fromiter(values, float, len(values))


def indices(mask: NDArray[Any]) -> Indices:
    return mask.nonzero()[0].astype(np.int32)


def check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}.")
