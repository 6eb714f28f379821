"""One horizon of one home as numbers for its MILP, and that MILP's solution as a plan."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.devices.device import Task
from agents.devices.grid import GridLimits, is_limited
from agents.devices.plant import Plan
from agents.devices.storage import Storage
from agents.formulation.household import Shape, build
from agents.planning.balance import cheapest_starts, read_balance
from agents.planning.compiling import compiled
from agents.planning.cuts import cuts_for
from agents.planning.either_or import METER, STORAGE, FlowPair, StepsByPair, device_pairs, either_or
from agents.planning.first_basis import first_basis
from agents.planning.outlook import Horizon
from agents.planning.scaling import Scaling
from agents.planning.tasks import TASK_KINDS
from agents.solving.compiled import CompiledModel, Data, in_block, set_values
from agents.solving.flattening import Goals
from agents.solving.solver import Guide, Shortcut, Solution, Solver
from agents.solving.starts import Picks

NOTHING = 1e-7
"""A power or an energy below this is the solver's noise."""
LONGEST_WITH_BASIS = 3000  # steps. A longer horizon gains more from presolve than from a first basis


class Problem:
    """A home without storage. Subclasses add a store to `shape` and `data`.

    `shape` says which rows the home's block has, and `data` holds the values of its parameters. `plan` reads a solution
    of that block, also where it is one of several in a model.
    """

    node_limit = 2000
    """For a MILP with binaries against two-way flow. Equal steps can make a proof take hours, so the gap is counted."""
    most_choices = inf
    """With more steps than this that need a binary, their directions are rounded instead, and the gap is counted."""
    flattened: Goals = (("import_kw",),)
    """Of equally cheap plans, it takes those with the least sum of squares of each of these sets in turn."""
    flattens_exactly = False

    def __init__(
        self,
        horizon: Horizon,
        grid: GridLimits,
        tasks: tuple[Task, ...],
        solver: Solver,
        scaling: Scaling | None = None,
    ) -> None:
        self.horizon = horizon
        self.grid = grid.part(horizon.span)
        self.solver = solver
        self.scaling = scaling or Scaling.of(horizon)
        self.scale = self.scaling.scale
        self.most_demand_kw: Array = sum((task.most_kw for task in tasks), horizon.load_kw)
        self.data: Data = {
            "load_kw": horizon.load_kw,
            "pv_kw": horizon.pv_kw,
            "import_cost": horizon.import_price * (self.scale * horizon.step_hours),
            "export_cost": horizon.export_price * (-self.scale * horizon.step_hours),
        }
        self._terms = horizon.terms
        terms_rows = []
        for term in self._terms:
            rows, data = term.formulated(horizon, self.scale)
            terms_rows.append(rows)
            self.data |= data
        self.shape = Shape(horizon.steps, horizon.step_hours, tasks, terms=tuple(terms_rows))
        if tasks:
            self._add_devices(tasks)
        self._bound_grid(0.0, 0.0)
        if is_limited(self.grid.max_surplus_kw):
            self._limit_surplus(tasks)
        self._device_pairs = device_pairs(tasks)
        self._first_guide: Guide | None = None
        self._fixed_model: CompiledModel | None = None

    def _add_devices(self, tasks: tuple[Task, ...]) -> None:
        need_kw = self.horizon.load_kw - self.horizon.pv_kw
        self.data["need_kw"] = np.maximum(need_kw, 0)
        self.data["is_in_need"] = np.where(need_kw >= 0, 1.0, 0.0)
        for number, task in enumerate(tasks):
            self.data |= in_block(f"device[{number}]", TASK_KINDS[type(task)].data(task, self.horizon, self.scaling))

    def _limit_surplus(self, tasks: tuple[Task, ...]) -> None:
        """The rows are left out where no step's surplus can reach its limit."""
        most_kw = self.horizon.pv_kw - sum((task.least_kw for task in tasks), self.horizon.load_kw)
        if (most_kw > self.grid.max_surplus_kw).any():
            self.shape = replace(self.shape, limits_surplus=True)
            self.data["max_surplus_kw"] = np.minimum(most_kw, self.grid.max_surplus_kw)

    def whole_model(self, changes: Data | None = None) -> pyo.ConcreteModel:
        """The problem as a Pyomo model with all its binaries and numbers. `solve` is a quicker way to its optimum."""
        model = build(replace(self.shape, one_way=True))
        set_values(model, self.data | (changes or {}))
        return model

    def _bound_grid(self, drawn_kw: Array | float, fed_kw: Array | float) -> None:
        """Bounds that follow from the data, and serve the binaries as big-Ms."""
        horizon = self.horizon
        most = np.minimum(self.most_demand_kw + drawn_kw, self.grid.max_import_kw)
        self.data["max_import_kw"] = most
        self.data["max_export_kw"] = np.minimum(
            np.maximum(horizon.pv_kw + fed_kw - horizon.load_kw, 0), self.grid.max_export_kw
        )
        self.data["most_kwh"] = float(most.sum()) * horizon.step_hours

    def _add_storage(self, storage: Storage, charge_kw: float, discharge_kw: float, per_kwh: Any, **shape: Any) -> None:
        """Add a store with these power limits, and a cost `per_kwh` into or out of its cells."""
        horizon = self.horizon
        self.shape = replace(self.shape, storage=storage, **shape)
        _, _, into, out_of = self.shape.inverter or (1.0, 1.0, 1.0, 1.0)
        charge = np.minimum(np.maximum(self.grid.max_import_kw + horizon.pv_kw - horizon.load_kw, 0), charge_kw)
        if not storage.grid_charging:
            charge = np.minimum(charge, horizon.pv_kw)
        outlet = self.most_demand_kw + (self.grid.max_export_kw if storage.grid_discharging else 0)
        discharge = np.minimum(outlet / out_of, discharge_kw)
        if later := self.shape.later_steps:
            charge[-later:] = discharge[-later:] = 0
        fee = 0.0 if self.shape.owned else horizon.wheeling_fee_per_kwh
        weight = self.scale * horizon.step_hours
        self.data |= {
            "max_charge_kw": charge,
            "max_discharge_kw": discharge,
            "charge_cost": (fee + per_kwh * storage.charge_efficiency) * weight,
            "discharge_cost": (fee + per_kwh / storage.discharge_efficiency) * weight,
        }
        self._bound_grid(charge / into, discharge)

    def solve(
        self, changes: Data | None = None, warm: bool = False, picks: Picks = (), shortcut: Shortcut = Shortcut.NONE
    ) -> Solution | None:
        """Binaries against flow in both directions are added only where the optimum without them has such flow.

        `picks` are starts to try first. With them or a `warm` start, the past picks among equal optima.
        """
        data = self.data | changes if changes else self.data
        model = self.model
        if self._suits_tableau and not warm:
            solution = self.solver.solve_on_tableau(model, data)
            if solution and not self._two_way(solution):
                return solution
        solve = self.solver.resolve if warm else self.solver.solve
        is_guided = self._has_basis or len(model.start_columns)
        solution = solve(
            model, data, None, self.node_limit, self._guide(model, data, picks) if is_guided else None, shortcut
        )
        flagged: StepsByPair = dict.fromkeys((METER, STORAGE, *self._device_pairs), np.zeros(self.shape.steps, bool))
        while solution and (two_way := self._two_way(solution)):
            if not any((steps & ~flagged[pair]).any() for pair, steps in two_way.items()):
                break  # what is left lies within the solver's tolerance
            flagged |= {pair: flagged[pair] | steps for pair, steps in two_way.items()}
            if STORAGE in two_way:
                flagged[STORAGE] |= self.horizon.import_price < 0
            if self.most_choices == inf:  # where one such step is closed, the flow mostly moves to the next
                flagged[METER] = self._export_gains
            elif sum(steps.sum() for steps in flagged.values()) > self.most_choices:
                return self._rounded(model, data)
            numbers = model.numbers(data)
            guide = self._guide(model, data, picks)
            choices = either_or(model, numbers, self.shape, self.horizon, self._balance, guide.cuts, flagged)
            solution = self.solver.choose(model, numbers, guide, choices, self.node_limit, shortcut)
        return solution

    def solve_as_next_window(self) -> Solution | None:
        """The quickest way for one of many windows in a row. None means that it takes `solve`."""
        solution = self.solver.solve_next_window(self.model, self.data)
        return None if solution is None or self._two_way(solution) else solution

    @property
    def model(self) -> CompiledModel:
        return self._fixed_model or compiled(self.shape)

    def fix(self, values: Mapping[str, Array]) -> None:
        """Hold the first entries of these variables at these values. It must come before the first solve."""
        self._fixed_model = compiled(self.shape).with_fixed(values)

    def _guide(self, model: CompiledModel, data: Data, picks: Picks) -> Guide:
        """The starts and cuts are found once, as no change to the data touches the balance."""
        horizon = self.horizon
        shape = self.shape
        if self._first_guide is None:
            numbers = model.numbers(data)
            self._balance = balance = read_balance(model, numbers)
            first = cheapest_starts(balance.starts, horizon.import_price, horizon.export_price)
            cuts = cuts_for(model, numbers, shape, horizon, balance) if first else ()
            self._first_guide = Guide(balance.starts, cuts, first, None)
        guide = self._first_guide
        rent = float(data.get("rent", 0.0)) / self.scale
        basis = partial(first_basis, model, shape, horizon, guide.starts, rent=rent) if self._has_basis else None
        return Guide(guide.starts, guide.cuts, picks or guide.picks, basis)

    @property
    def _suits_tableau(self) -> bool:
        """Whether its plan is the same from whichever corner a solve ends on."""
        return self.flattens_exactly or not (self.shape.storage or self.shape.tasks)

    @property
    def _has_basis(self) -> bool:
        return not self.shape.owned and self.shape.steps <= LONGEST_WITH_BASIS

    @cached_property
    def _export_gains(self) -> NDArray[np.bool_]:
        """The steps in which it pays to import and export at once."""
        return self.horizon.export_price > self.horizon.least_import_price

    def _rounded(self, model: CompiledModel, data: Data) -> Solution | None:
        """Close the lesser direction wherever the relaxation flows both ways, and solve again until it does not."""
        solution = relaxed = self.solver.resolve(model, data)
        while solution and (two_way := self._two_way(solution)):
            for pair, steps in two_way.items():
                is_one = solution[pair.one] >= solution[pair.other]
                closed = {pair.most_one: steps & ~is_one, pair.most_other: steps & is_one}
                data = data | {bound: np.where(at, 0.0, data[bound]) for bound, at in closed.items()}
            solution = self.solver.resolve(model, data)
        if solution and relaxed:
            self.solver.effort.record_gap(solution.objective, relaxed.objective, stopped=True)
        return solution

    def _two_way(self, solution: Solution) -> StepsByPair:
        """The steps with a flow in both directions that can gain something, in any plan that the solution holds."""

        def both_ways(pair: FlowPair) -> NDArray[np.bool_]:
            is_both = np.minimum(solution[pair.one], solution[pair.other]) > NOTHING
            return is_both if is_both.ndim == 1 else np.asarray(is_both.any(axis=1))

        found = {pair: both_ways(pair) for pair in self._device_pairs}
        if self._export_gains.any():
            found[METER] = self._export_gains & both_ways(METER)
        if self.shape.storage:
            found[STORAGE] = both_ways(STORAGE)
        return {pair: steps for pair, steps in found.items() if steps.any()}

    def flattest(self, solution: Solution) -> Solution:
        """The flattest plan among those as cheap as the last `solution`."""
        try:
            flat = self.solver.flattest(solution, self.flattened, self.flattens_exactly)
        except SolverError:  # an optimum within the solver's tolerance can be lost once its binaries are rounded
            return solution
        return solution if self._two_way(flat) else flat

    def grid_cost(self, solution: Solution) -> float:
        """The part of the bill that the plan decides."""
        horizon = self.horizon
        by_step = solution["import_kw"] * horizon.import_price - solution["export_kw"] * horizon.export_price
        if self.shape.storage and not self.shape.owned:
            by_step += (solution["charge_kw"] + solution["discharge_kw"]) * horizon.wheeling_fee_per_kwh
        return float(sum(self.charges(solution), by_step.sum() * horizon.step_hours))

    def charges(self, solution: Solution) -> list[float]:
        """The parts of `grid_cost` that come from terms which tie steps together."""
        return [charge for term in self._terms for charge in term.charges(self.horizon, solution)]

    def adjustment(self, solution: Solution) -> float:
        """What a plan minimises beyond its bill: withheld credit, and what weighted peaks and mixed blocks change."""
        return sum((term.adjustment(self.horizon, solution) for term in self._terms), 0.0)

    def plan(self, solution: Solution) -> Plan:
        horizon = self.horizon
        # Leaving PV unused gains only where more import lowers the bill. Elsewhere the plant's own rule is as cheap.
        paid_to_import = solution["import_kw"] > NOTHING
        if not (horizon.blocks and horizon.blocks.falls(horizon)):
            paid_to_import &= horizon.import_price < 0
        return Plan(
            appliance_kw=tuple(_power(task, number, solution) for number, task in enumerate(self.shape.tasks)),
            battery_kw=solution["charge_kw"] - solution["discharge_kw"] if self.shape.storage else 0.0,
            curtail_kw=np.where(paid_to_import, horizon.pv_kw - solution["pv_used_kw"], 0),
            expected_cost=self.grid_cost(solution),
            cost_adjustment=self.adjustment(solution),
        )


def _power(task: Task, number: int, solution: Solution) -> Array:
    return TASK_KINDS[type(task)].power(task, solution.in_block(f"device[{number}]"))
