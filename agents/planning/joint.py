"""One plan for many homes that share their surplus: the least that they can pay together, and its prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from agents.core.errors import InfeasibleError, SolverError
from agents.core.params import Array
from agents.formulation.street import build_street
from agents.planning.either_or import METER, STORAGE, add_limits, device_pairs
from agents.planning.outlook import Horizon
from agents.planning.owning import unserved_price
from agents.planning.problem import NOTHING, Problem
from agents.planning.scaling import Scaling
from agents.solving.batch_diving import dive_in_batches
from agents.solving.branching import ABSOLUTE_GAP
from agents.solving.compiled import CompiledModel, Data, in_block, set_values
from agents.solving.flattening import flatten, marking
from agents.solving.highs import Attempt, Basis, Highs, Indices, array, indices
from agents.solving.rows import RowList
from agents.solving.solver import MOST_NODES, Solution, Solver
from agents.solving.stacking import Link, StackedModel

SEARCH_WORK = 200_000
"""After the dive, HiGHS may search this many nodes, divided by the model's rows."""
MOST_SEARCHED_BINARIES = 300
"""With more, HiGHS needs longer for its first node than all else takes, and the dive's plan stands."""
HOMES_IN_A_GROUP = 10
"""A large street is first solved in groups of about this size."""
NUDGE_KW = 2e-5
"""Well above the solver's tolerance, and too little to change which limits bind."""

Pair = tuple[str, str]
"""Two variables of which only one may be above 0 in a step."""
StepsByPair = dict[Pair, NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class StreetTerms:
    """What ties the homes together in each step of the `horizon`, which holds their common prices.

    `others_kw` is the net load of the members that are not planned. Energy is shared in the steps that are `is_open`,
    for `fee_per_kwh`. `earlier_price` has the prices that the last plan gave to the first steps. `exclusive` names
    further variables that may not be above 0 together.
    """

    horizon: Horizon
    others_kw: Array
    fee_per_kwh: float
    is_open: NDArray[np.bool_]
    import_limit_kw: float
    earlier_price: Array
    exclusive: tuple[Pair, ...] = ()

    @property
    def buying_price(self) -> Array:
        """What a shared kWh is worth while the street imports."""
        return np.where(self.is_open, self.horizon.import_price - self.fee_per_kwh, 0.0)

    @property
    def selling_price(self) -> Array:
        return np.where(self.is_open, self.horizon.export_price, 0.0)


@dataclass(frozen=True, eq=False)
class JointPlan:
    """`homes` has the solution of each home's block. `price` is what one more kWh is worth in each step."""

    homes: list[Solution]
    price: Array
    objective: float


class JointProblem:
    """The homes' problems and the street's balance. All must have the same steps, prices and `scaling`.

    Where energy is shared, a home's import costs only the fee and its export earns nothing. The street then pays the
    rest of the import price on what it buys, and earns the export price on what it sells. Elsewhere each home pays and
    earns its own prices.
    """

    def __init__(self, homes: Sequence[Problem], street: StreetTerms, scaling: Scaling, solver: Solver) -> None:
        self._homes = homes
        self._street = street
        self._solver = solver
        self._scaling = scaling
        self._per_kw = scaling.scale * street.horizon.step_hours
        self._blocks = [f"home[{number}]" for number in range(len(homes))]
        self.data = self._street_data()
        for block, home in zip(self._blocks, homes, strict=True):
            self.data |= in_block(block, home.data | self._meter_costs())

    def _meter_costs(self) -> Data:
        """Of equal plans, it takes that in which least energy passes the homes' meters."""
        street, horizon = self._street, self._street.horizon
        import_price = horizon.import_price - street.buying_price + self._scaling.tie_break
        export_price = horizon.export_price - street.selling_price
        return {"import_cost": import_price * self._per_kw, "export_cost": -export_price * self._per_kw}

    def _street_data(self) -> Data:
        street = self._street
        spare_kw = abs(street.others_kw) + 1  # so that these bounds never bind, and leave the dual values alone
        max_bought_kw = sum((home.data["max_import_kw"] for home in self._homes), spare_kw)
        preferred_price = (street.buying_price + street.selling_price) / 2
        preferred_price[: len(street.earlier_price)] = street.earlier_price
        return {
            "others_kw": street.others_kw,
            "max_bought_kw": max_bought_kw,
            "max_sold_kw": sum((home.data["max_export_kw"] for home in self._homes), spare_kw),
            "buying_cost": (street.buying_price + self._scaling.tie_break) * self._per_kw,
            "selling_cost": -street.selling_price * self._per_kw,
            "limit_kw": np.minimum(street.import_limit_kw, max_bought_kw + 1),
            # The limit counts for far more than any price, but for less than a home's unserved load.
            "excess_cost": unserved_price(street.horizon, 0.0) / 2 * self._per_kw,
            "max_nudge_kw": 0.0,
            "nudge_cost": preferred_price * self._per_kw,
        }

    def whole_model(self) -> pyo.ConcreteModel:
        """As a Pyomo model with all binaries and numbers, but for `exclusive`. `solve` is a quicker way."""
        model = build_street(self._street.horizon.steps, [replace(home.shape, one_way=True) for home in self._homes])
        set_values(model, self.data)
        return model

    def solve(self) -> JointPlan:
        """Binaries against flow in both directions are added only where the plan without them has such flow."""
        model, highs = self._stacked(), Highs()
        horizon = self._street.horizon
        export_gains = horizon.export_price > horizon.import_price
        is_negative = np.minimum(horizon.import_price, horizon.export_price) < 0
        flagged = {_in_block(block, METER[:2]): export_gains for block in self._blocks}
        while True:
            binaries = self._load(highs, model, flagged)
            best = self._search(highs, model, binaries)
            assert best.values is not None
            solution = Solution(model.columns, best.values, best.objective)
            two_way = self._two_way(solution, flagged)
            if not two_way:
                break
            for pair, steps in two_way.items():
                # Where one such step is closed, the flow mostly moves to another. After that, all are closed.
                flagged[pair] = np.ones_like(steps) if flagged.get(pair, steps[:0]).any() else steps | is_negative
        bound = best.bound if best.objective - best.bound > ABSOLUTE_GAP else best.objective
        self._solver.effort.record_gap(best.objective, bound, stopped=True)

        whole = best.values[binaries].round()
        highs.set_bounds(binaries, whole, whole)
        price = self._prices(highs, model)
        if any(home.shape.tasks for home in self._homes):  # for batteries, the tie-break has settled the street's flow
            solution = self._flattest(highs, solution, binaries, flagged)
        homes = [solution.in_block(block) for block in self._blocks]
        return JointPlan(homes, price, best.objective)

    def _stacked(self) -> StackedModel:
        parts = {"": _street_alone(self._street.horizon.steps)}
        links = []
        for block, home in zip(self._blocks, self._homes, strict=True):
            parts[f"{block}."] = home.model
            links += [Link("balance", f"{block}.import_kw", -1.0), Link("balance", f"{block}.export_kw", 1.0)]
        return StackedModel(parts, links)

    def _load(self, highs: Highs, model: StackedModel, flagged: StepsByPair) -> Indices:
        """Hand HiGHS the model with a binary for each flagged step. Returns all binaries."""
        numbers, rows = model.numbers(self.data), RowList()
        first = column = len(model.integer)
        for pair, steps in flagged.items():
            one, other = (np.flatnonzero(steps) + model.columns[name].start for name in pair)
            can_both_flow = np.minimum(numbers.upper[one], numbers.upper[other]) > 0
            for one_column, other_column in zip(one[can_both_flow], other[can_both_flow], strict=True):
                add_limits(rows, column, one_column, other_column, numbers.upper)
                column += 1
        highs.load(model, numbers, [rows.stacked()])
        if len(self._homes) > 2 * HOMES_IN_A_GROUP:
            highs.start_from(self._basis_of_groups(model), is_guess=True)
        else:
            highs.start_from(self._first_basis(model))
        directions = np.arange(first, column, dtype=np.int32)
        highs.set_bounds(directions, np.zeros(len(directions)), np.ones(len(directions)))
        return np.concatenate([indices(model.integer), directions])

    def _first_basis(self, model: StackedModel) -> Basis:
        """The corner at which all storage is idle and all PV is used. From there a solve takes a third of the time."""
        basis = Basis(model)

        def let_meter_balance(prefix: str, net_kw: Array, drawn: str, fed: str) -> None:
            drawing, feeding = (_numbered(model.columns[prefix + name]) for name in (drawn, fed))
            basis.swap(_numbered(model.rows[f"{prefix}balance"]), np.where(net_kw > 0, drawing, feeding))

        street_kw = self._street.others_kw
        for block, home in zip(self._blocks, self._homes, strict=True):
            net_kw = home.horizon.load_kw - home.horizon.pv_kw
            street_kw = street_kw + net_kw
            basis.at_upper(model.columns[f"{block}.pv_used_kw"])
            let_meter_balance(f"{block}.", net_kw, "import_kw", "export_kw")
            if home.shape.storage:
                basis.swap(_numbered(model.rows[f"{block}.level"]), _numbered(model.columns[f"{block}.stored_kwh"]))
        let_meter_balance("", street_kw, "bought_kw", "sold_kw")
        return basis

    def _basis_of_groups(self, model: StackedModel) -> Basis:
        """The homes' optimal corners in small streets that are each a scaled copy of the whole one.

        Their prices are near the whole street's. Without them, a solve's time would grow with the square of the homes.
        """
        basis, street = Basis(model), self._street
        nets_kw = np.array([home.horizon.load_kw - home.horizon.pv_kw for home in self._homes])
        count = len(self._homes) // HOMES_IN_A_GROUP
        scaled_kw = (street.others_kw + nets_kw.sum(axis=0)) / count
        for first in range(count):
            group = slice(first, None, count)
            others_kw = scaled_kw - nets_kw[group].sum(axis=0)
            terms = replace(street, others_kw=others_kw, import_limit_kw=street.import_limit_kw / count)
            small = JointProblem(self._homes[group], terms, self._scaling, self._solver)
            small_model, highs = small._stacked(), Highs()
            highs.load(small_model, small_model.numbers(small.data), ())
            highs.start_from(small._first_basis(small_model))
            highs.run_lp()
            columns, rows = highs.places()
            blocks = dict(zip(small._blocks, self._blocks[group], strict=True))
            for name, span in small_model.columns.items():
                basis.columns[model.columns[_renamed(name, blocks)]] = columns[span]
            for name, span in small_model.rows.items():
                basis.rows[model.rows[_renamed(name, blocks)]] = rows[span]
        return basis

    def _search(self, highs: Highs, model: StackedModel, binaries: Indices) -> Attempt:
        """The dive's plan. HiGHS goes on from it if the model is small, or for as long as a time limit allows."""
        self._solver.effort.solves += 1
        seconds = self._solver.params.time_limit_s
        best = dive_in_batches(highs, model, binaries)
        is_searched = len(binaries) <= MOST_SEARCHED_BINARIES or seconds is not None or best.values is None
        if best.bound < best.objective - ABSOLUTE_GAP and is_searched:
            is_limited = seconds is None and best.values is not None
            nodes = max(SEARCH_WORK // highs.api.getNumRow(), 1) if is_limited else MOST_NODES
            best = best.joined(highs.run_milp(binaries, best.values, nodes, seconds or inf, presolve=True))
        if best.values is None and best.bound == inf:
            raise InfeasibleError("the members' devices cannot all keep to their homes' import limits.")
        if best.values is None:
            raise SolverError("HiGHS found no joint plan within its limit. Set or raise solver.time_limit_s.")
        return best

    def _two_way(self, solution: Solution, flagged: StepsByPair) -> StepsByPair:
        """The steps with flow in both directions, other than those that have a binary."""
        pairs = list(self._street.exclusive)
        for block, home in zip(self._blocks, self._homes, strict=True):
            own = [STORAGE, *device_pairs(home.shape.tasks)] if home.shape.storage else device_pairs(home.shape.tasks)
            pairs += [_in_block(block, pair[:2]) for pair in own]
        found = {}
        for one, other in pairs:
            steps = np.minimum(solution[one], solution[other]) > NOTHING
            if (one, other) in flagged:
                steps &= ~flagged[one, other]
            if steps.any():
                found[one, other] = steps
        return found

    def _prices(self, highs: Highs, model: StackedModel) -> Array:
        """The balance's dual values. Of those that are optimal, the nearest to the last plan's, and then to halfway."""
        street = self._street
        nudges = _numbered(model.columns["nudge_kw"])
        most_kw = np.full(len(nudges), NUDGE_KW / 10)
        most_kw[: len(street.earlier_price)] = NUDGE_KW
        highs.set_bounds(nudges, -most_kw, most_kw)
        if not highs.run_lp():
            raise SolverError("HiGHS lost a joint plan that it had found.")
        duals = array(highs.api.getSolution().row_dual)[model.rows["balance"]]
        highs.set_bounds(nudges, np.zeros(len(nudges)), np.zeros(len(nudges)))
        return np.clip(duals / self._per_kw, street.selling_price, street.buying_price)

    def _flattest(self, highs: Highs, solution: Solution, binaries: Indices, flagged: StepsByPair) -> Solution:
        """Of the plans that are as cheap, that with the flattest import of the street."""
        before = highs.lps
        try:
            if not highs.run_lp():
                return solution
            values = flatten(highs, highs.values, binaries, marking(solution.columns, [["bought_kw"]]), exactly=False)
        except SolverError:  # an optimum within the solver's tolerance can be lost once its binaries are rounded
            return solution
        finally:
            self._solver.effort.tie_break_solves += highs.lps - before
        flat = replace(solution, values=values)
        return solution if self._two_way(flat, flagged) else flat


def _renamed(name: str, blocks: dict[str, str]) -> str:
    """The name of a variable or of rows, in the block that takes the place of its own."""
    block, dot, rest = name.partition(".")
    return blocks.get(block, block) + dot + rest


def _numbered(span: slice) -> Indices:
    return np.arange(span.start, span.stop, dtype=np.int32)


def _in_block(block: str, names: Sequence[str]) -> Pair:
    one, other = names
    return f"{block}.{one}", f"{block}.{other}"


@lru_cache(maxsize=16)
def _street_alone(steps: int) -> CompiledModel:
    return CompiledModel(build_street(steps, ()))
