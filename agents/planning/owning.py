"""The household's problem with its own battery."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.devices.battery import Battery
from agents.devices.device import Task
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter, planning_efficiencies
from agents.devices.physics import gain_kwh, within_level
from agents.devices.plant import Plan, limits_of
from agents.devices.storage import Store
from agents.formulation.storage import END_PARTS
from agents.planning.outlook import Horizon
from agents.planning.problem import NOTHING, Problem
from agents.planning.scaling import Scaling
from agents.planning.worth import CellPrices
from agents.solving.compiled import Data
from agents.solving.solver import Solution, Solver


def unserved_price(horizon: Horizon, wear_per_kwh: float) -> float:
    """A price per kWh of unserved load that is far above anything else a kWh can cost or earn."""
    peak_price = horizon.peak_price_per_kw / horizon.step_hours
    surcharge = float(abs(np.cumsum(horizon.blocks.rises)).max()) if horizon.blocks else 0.0
    price = float(max(abs(horizon.import_price).max(), abs(horizon.export_price).max())) + peak_price + surcharge
    return 100 * ((price or 1.0) + wear_per_kwh)


class OwningProblem(Problem):
    """Always feasible: load above the import limit goes unserved at a penalty, and the plant's record shows it."""

    node_limit = 500

    def __init__(
        self,
        horizon: Horizon,
        grid: GridLimits,
        tasks: tuple[Task, ...],
        solver: Solver,
        store: Store,
        inverter: Inverter | None,
        scaling: Scaling | None = None,
    ) -> None:
        if len(horizon.later_price):  # the end level is valued at full prices, so spare credit would all go into it
            horizon = replace(horizon, credit_limit=None)
        super().__init__(horizon, grid, tasks, solver, scaling)
        battery = store.terms
        self._store = store
        self._inverter = inverter
        assert isinstance(battery, Battery)
        wear = battery.mean_wear_per_kwh(store.capacity_kwh)
        # Of equally cheap plans, the one that cycles least and, where the solver can resolve it, earliest.
        tie_break = self.scaling.tie_break * (1 + 9 * np.arange(horizon.steps) / horizon.steps)
        elastic = bool((self.most_demand_kw > self.grid.max_import_kw).any())
        self._add_storage(
            battery.terms,
            store.max_charge_kw,
            store.max_discharge_kw,
            wear + tie_break,
            owned=True,
            inverter=planning_efficiencies(inverter) if inverter else None,
            elastic=elastic,
        )
        self._inflow_kwh = (1 - battery.keep(horizon.step_hours)) * store.min_kwh
        end_kwh, end_value = CellPrices(horizon.step_hours, grid, inverter, store).after(horizon).in_parts(END_PARTS)
        self.data |= {
            "start_kwh": max(store.stored_kwh, store.min_kwh),
            "inflow_kwh": self._inflow_kwh,
            "min_kwh": store.min_kwh,
            "floor_kwh": store.min_kwh,
            "max_kwh": max(store.max_kwh, store.stored_kwh),
            "end_part_kwh": np.concatenate(([store.min_kwh], end_kwh)),
            "end_value": np.concatenate((end_value[:1], end_value)) * self.scale,
            "rated_kw": inverter.rated_kw if inverter else 0.0,
        }
        if elastic:
            self.data["max_unserved_kw"] = np.maximum(self.most_demand_kw - self.grid.max_import_kw, 0)
            self.data["unserved_price"] = unserved_price(horizon, wear) * self.scale * horizon.step_hours

    def whole_model(self, changes: Data | None = None) -> pyo.ConcreteModel:
        """With the binaries, the battery can leak below its floor as it really does."""
        store = self._store
        leaking: Data = {"start_kwh": store.stored_kwh, "inflow_kwh": 0.0, "min_kwh": 0.0}
        return super().whole_model((leaking if self.leaks_below_floor else {}) | (changes or {}))

    @property
    def leaks_below_floor(self) -> bool:
        return self._inflow_kwh > 0

    def roughly(self, warm: bool = False, changes: Data | None = None) -> Solution:
        """The optimum if the energy below `min_soc` did not leak, which is exact without one or the other."""
        solution = self.solve(changes, warm)
        if solution is None:
            raise SolverError("HiGHS called a problem infeasible in which the battery may stay idle.")
        return solution

    def closely(self, discharging: NDArray[np.bool_] | None = None, rounds: int = 12) -> Solution:
        """A plan that the battery can follow, although it may leak below its floor and must not discharge there.

        That rule is not convex. So each step either holds the floor or may not discharge, and steps change sides for
        as long as that lowers the cost. They start from the plan of `roughly`, or from the steps `discharging`.
        """
        if not self.leaks_below_floor:
            return self.roughly()
        store = self._store
        costs = []
        holds_floor = (
            self._levels(self.roughly()) >= store.min_kwh - NOTHING / 100 if discharging is None else discharging
        )
        for number in range(rounds):
            changes: Data = {
                "start_kwh": store.stored_kwh,
                "inflow_kwh": 0.0,
                "min_kwh": np.where(holds_floor, store.min_kwh, 0.0),
                "max_discharge_kw": np.where(holds_floor, self.data["max_discharge_kw"], 0.0),
            }
            solution = self.roughly(True, changes)
            costs.append(solution.objective)
            if number >= 2 and costs[-3] - costs[-1] < 1e-7 * self.scale * self.scaling.money_unit:
                break
            holds_floor = solution["discharge_kw"] > NOTHING
            if number % 2:
                holds_floor |= solution["stored_kwh"] > store.min_kwh + NOTHING
        return solution

    def _levels(self, solution: Solution) -> Array:
        limits = limits_of(self.horizon.step_hours, self._inverter, self._store)
        levels = np.empty(self.horizon.steps)
        level = self._store.stored_kwh
        for step, power_kw in enumerate((solution["charge_kw"] - solution["discharge_kw"]).tolist()):
            level *= limits.keep
            levels[step] = level = level + gain_kwh(limits, within_level(limits, level, power_kw))
        return levels

    def owned_plan(self, solution: Solution, on_grid: bool = False) -> Plan:
        """Behind an inverter the real losses differ from the plan's, so a step can keep only one of its two powers.

        It keeps the meter's where that is 0, or always if `on_grid`, and otherwise the battery's.
        """
        plan = self.plan(solution)
        if self._inverter is None:
            return plan
        grid_kw = solution["import_kw"] - solution["export_kw"]
        keeps_grid = (self.horizon.pv_kw - solution["pv_used_kw"] < NOTHING) & (on_grid | (abs(grid_kw) < NOTHING))
        return replace(plan, grid_kw=np.where(keeps_grid, grid_kw, np.nan))
