"""Solve one home's day: with nothing rented, at one storage price, or at all prices."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.devices.plant import HomeDay, Plan
from agents.devices.storage import Storage
from agents.errors import InfeasibleError, SolverError, UnboundedError
from agents.params import Array
from agents.pricing.demand import UNLIMITED_ADVICE, Answer, DemandCurve, trace_demand
from agents.problems.household import compiled
from agents.problems.inputs import physical_inputs, shape_of
from agents.problems.solver import Solution, Solver
from agents.tariffs.tariff import Prices

# Both are relative to `_money_unit`. The tie-break is too small to move a cost, and the scale lifts it well above
# the solver's tolerances.
TIE_BREAK = 1e-7
OBJECTIVE_SCALE = 1e4
NOTHING_KWH = 1e-7


def _money_unit(prices: Prices) -> float:
    """The day's typical price, held down to 1 so that the tie-break moves no breakpoint by more than about 1e-6.

    Past a typical price of 1000 it grows again, as floating point could not resolve the tie-break.
    """
    typical = float(np.maximum(abs(prices.import_price), abs(prices.export_price)).mean())
    typical += prices.peak_price_per_kw / 24
    return min(typical, max(1.0, typical / 1000)) or 1.0


class _Problem:
    """The MILP of one home and day, with or without storage to rent."""

    def __init__(self, home: HomeDay, storage: Storage | None) -> None:
        self.home, self.storage = home, storage
        self.model = compiled(shape_of(home, storage))
        prices = home.prices
        self.money_unit = _money_unit(prices)
        self._scale = OBJECTIVE_SCALE / self.money_unit
        self._data = physical_inputs(home, storage) | {
            "import_price": prices.import_price * self._scale,
            "export_price": prices.export_price * self._scale,
            "peak_price": prices.peak_price_per_kw * self._scale,
            "tie_break": TIE_BREAK * OBJECTIVE_SCALE,
        }

    def data(self, price: float = 0.0) -> dict[str, Array | float]:
        return self._data | {"rent": price * self._scale}

    def grid_cost(self, solution: Solution) -> float:
        prices = self.home.prices
        energy = solution["import_kw"] * prices.import_price - solution["export_kw"] * prices.export_price
        return float(energy.sum() * self.home.day.step_hours + solution["peak_kw"][0] * prices.peak_price_per_kw)

    def answer(self, solution: Solution) -> Answer:
        assert self.storage
        rented = float(solution["rented_kwh"][0])
        cycled = self.storage.cycled_kwh(solution["charge_kw"], solution["discharge_kw"], self.home.day.step_hours)
        return Answer(
            rented_kwh=rented,
            cycled_kwh=cycled,
            other_cost=self.grid_cost(solution) + TIE_BREAK * self.money_unit * (cycled + rented),
            unlimited=rented > 0.99 * float(self._data["max_rented_kwh"]),
        )

    def plan(self, solution: Solution, price: float = 0.0) -> Plan:
        home, idle = self.home, np.zeros(self.home.day.steps)
        # Leaving PV unused gains only while imports are paid for. Elsewhere the plant's own rule is as cheap.
        paid_to_import = (home.prices.import_price < 0) & (solution["import_kw"] > NOTHING_KWH)
        plan = Plan(
            appliance_kw=tuple(np.maximum(solution[f"appliance[{i}].power_kw"], 0) for i in range(len(home.tasks))),
            charge_kw=idle,
            discharge_kw=idle,
            curtail_kw=np.where(paid_to_import, home.pv_kw - solution["pv_used_kw"], 0),
            expected_cost=self.grid_cost(solution),
        )
        if self.storage is None:
            return plan
        rented = float(solution["rented_kwh"][0])
        return replace(
            plan,
            charge_kw=solution["charge_kw"],
            discharge_kw=solution["discharge_kw"],
            rented_kwh=rented,
            start_kwh=max(float(solution["stored_kwh"][-1]), 0.0),
            expected_cost=self.grid_cost(solution) + price * rented,
        )


class Planner:
    """The cheapest plans for one home and day. `storage` gives the terms of what can be rented."""

    def __init__(self, home: HomeDay, storage: Storage | None, solver: Solver) -> None:
        self.home, self._storage, self._solver = home, storage, solver

    def without_storage(self) -> Plan:
        if self._unaided is None:
            raise InfeasibleError(_overload(self.home))
        return self._unaided

    def renting_at(self, price: float) -> Plan:
        problem = self._renting
        solution = self._solver.solve(problem.model, problem.data(price))
        if solution is None:
            raise InfeasibleError(_overload(self.home) + " Rented storage cannot make up for it.")
        answer = problem.answer(solution)
        if answer.unlimited:
            raise UnboundedError(f"at a storage price of {price:g}, {UNLIMITED_ADVICE}")
        if answer.rented_kwh < NOTHING_KWH and self._unaided:
            return self._unaided
        return problem.plan(self._solver.flattest("import_kw"), price)

    def demand_curve(self) -> DemandCurve:
        if self._unaided is None:
            raise UnboundedError(
                f"{_overload(self.home)} With no plan that does without storage, it would pay any price."
            )
        assert self._unaided.expected_cost is not None
        problem = self._renting

        def answer(solution: Solution | None) -> Answer:
            if solution is None:
                raise SolverError("HiGHS called a day infeasible that has a plan without storage.")
            return problem.answer(solution)

        return trace_demand(
            ask=lambda price: answer(self._solver.resolve(problem.model, problem.data(price))),
            when_free=answer(self._solver.solve(problem.model, problem.data(0.0))),
            when_dear=Answer(0.0, 0.0, self._unaided.expected_cost),
            money_unit=problem.money_unit,
        )

    @cached_property
    def _renting(self) -> _Problem:
        if self._storage is None:
            raise ValueError("there is no storage to rent")
        return _Problem(self.home, self._storage)

    @cached_property
    def _unaided(self) -> Plan | None:
        problem = _Problem(self.home, None)
        solution = self._solver.solve(problem.model, problem.data())
        if solution is None:
            return None
        return problem.plan(self._solver.flattest("import_kw") if self.home.tasks else solution)


def _overload(home: HomeDay) -> str:
    """Why no plan exists without storage. Tasks are feasible by themselves, so the cause is the import limit."""
    limit = home.grid.import_limit_kw
    if limit is None:
        raise SolverError("HiGHS called a day infeasible that has no import limit.")
    unavoidable = home.load_kw + sum(task.min_kw.min(axis=0) for task in home.tasks) - home.pv_kw
    step = int(np.argmax(unavoidable))
    if unavoidable[step] > limit:
        return (
            f"at {home.day.label(step)} it needs {unavoidable[step]:.6g} kW from the grid, a shortfall of "
            f"{unavoidable[step] - limit:.6g} kW against grid.import_limit_kw ({limit:g}). Raise the limit."
        )
    names = ", ".join(repr(task.name) for task in home.tasks)
    return (
        f"no placement of its appliances ({names}) keeps the load within grid.import_limit_kw ({limit:g}). "
        "Raise the limit or widen their windows."
    )
