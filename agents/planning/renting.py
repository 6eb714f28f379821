"""The household's problem with a capacity to choose."""

from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.devices.device import Task
from agents.devices.grid import GridLimits, highest_finite
from agents.devices.plant import Plan
from agents.devices.storage import RentalTerms
from agents.planning.outlook import Horizon
from agents.planning.problem import Problem
from agents.planning.scaling import Scaling
from agents.solving import parametric
from agents.solving.compiled import Data
from agents.solving.solver import Effort, Shortcut, Solution, Solver
from agents.solving.starts import Picks

UNLIMITED_ADVICE = (
    "it would rent without limit, because it gains on every kWh that it buys, stores and sells or loses. Set "
    "grid.import_limit_kw and grid.export_limit_kw, or set aggregator.storage.grid_charging to false."
)


@dataclass(frozen=True, slots=True)
class Answer:
    """A household's reply to a price. `unlimited` means that it would take any amount.

    Costs that differ by less than `noise` count as equal. The `usage_fee` is part of `other_cost`. If the solver
    stopped at a limit, the best plan could cost up to `slack` less. `picks` are the starts of its appliances.
    """

    rented_kwh: float
    cycled_kwh: float
    other_cost: float
    unlimited: bool = False
    noise: float = 0.0
    usage_fee: float = 0.0
    slack: float = 0.0
    picks: Picks = ()

    def serving_cost(self, cycling_cost_per_kwh: float) -> float:
        """What these flows cost the aggregator, after their fee."""
        return cycling_cost_per_kwh * self.cycled_kwh - self.usage_fee

    def cost_at(self, price: float) -> float:
        return self.other_cost + price * self.rented_kwh


class RentingProblem(Problem):
    """`power_kw` and `wear_per_kwh` serve to size a battery with the same model."""

    # The renters' flows size the shared battery, so nothing of them is left to the solver's pick.
    flattened = (("import_kw",), ("charge_kw", "discharge_kw"))
    flattens_exactly = True

    def __init__(
        self,
        horizon: Horizon,
        grid: GridLimits,
        tasks: tuple[Task, ...],
        solver: Solver,
        terms: RentalTerms,
        power_kw: tuple[float, float] = (inf, inf),
        wear_per_kwh: float = 0.0,
        later_steps: int = 0,
        scaling: Scaling | None = None,
    ) -> None:
        super().__init__(horizon, grid, tasks, solver, scaling)
        self.storage = storage = terms.storage
        self._usage_fee_per_kwh = terms.usage_fee_per_kwh
        power_kw = (min(power_kw[0], terms.max_kw), min(power_kw[1], terms.max_kw))
        self._tie_break = self.scaling.tie_break
        hours = horizon.step_hours
        total_hours = horizon.steps * horizon.step_hours
        # Twice the energy that the home's own load, PV and limits could move through the store. The MILP needs a
        # bound, and only trade that gains on every further kWh reaches this one. That is reported, never carried out.
        limits_kw = sum(map(highest_finite, (self.grid.max_import_kw, self.grid.max_export_kw, *power_kw)))
        energy_kwh = float(self.most_demand_kw.max() + horizon.pv_kw.max() + limits_kw) * total_hours
        kept = storage.charge_efficiency * storage.discharge_efficiency * storage.keep(min(total_hours, 25))
        self._ceiling_kwh = throughput_kwh = 1 + 2 * energy_kwh / kept
        if storage.max_kw_per_kwh:  # capacity is then also rented for its power
            self._ceiling_kwh = throughput_kwh = throughput_kwh / min(storage.max_kw_per_kwh * hours, 1)
        inflow_is_limited = grid.import_limit_kw is not None or not storage.grid_charging
        if inflow_is_limited and storage.self_discharge_per_day > 0 and (horizon.import_price < 0).any():
            # It can pay to hold a level so high that a whole day's paid imports leak away.
            self._ceiling_kwh /= 1 - storage.keep(total_hours)
        charge_kw = min(power_kw[0], throughput_kwh / storage.charge_efficiency / hours)
        discharge_kw = min(power_kw[1], throughput_kwh * storage.discharge_efficiency / hours)
        self._add_storage(storage, charge_kw, discharge_kw, self._tie_break + wear_per_kwh, later_steps=later_steps)
        self.data |= {"min_rented_kwh": 0.0, "max_rented_kwh": min(self._ceiling_kwh, terms.max_kwh)}
        self.data["discharge_cost"] += terms.usage_fee_per_kwh * self.scale * hours

    def usage_fee(self, solution: Solution) -> float:
        return self._usage_fee_per_kwh * float(solution["discharge_kw"].sum()) * self.horizon.step_hours

    def grid_cost(self, solution: Solution) -> float:
        """With the usage fee."""
        return super().grid_cost(solution) + self.usage_fee(solution)

    def at_price(self, price: float, shortcut: Shortcut = Shortcut.NONE) -> Solution | None:
        return self.solve(self.rent(price), shortcut=shortcut)

    def rent(self, price: float) -> Data:
        """The change to `data` that posts a price."""
        return {"rent": (price + self._tie_break) * self.scale}

    def reply(self, price: float, shortcut: Shortcut = Shortcut.NONE) -> Answer:
        """What it would rent at a price."""
        return self.answer(_feasible(self.at_price(price, shortcut)))

    def reply_between(self, price: float, cheaper: Answer, dearer: Answer) -> Answer:
        """The same from the last solve on, given the exact answers at a lower and a higher price."""
        changes = self.rent(price) | {"min_rented_kwh": dearer.rented_kwh, "max_rented_kwh": cheaper.rented_kwh}
        return self.answer(_feasible(self.solve(changes, True, cheaper.picks, Shortcut.IF_LARGE)))

    def whole_curve(self) -> list[tuple[float, Answer]] | None:
        """Each answer that rents anything, with the price below which it is best, from the highest price down.

        It takes one pass of the parametric simplex method. None means that the answers must be asked for one by one.
        """
        model = self.model
        if not parametric.applies(model, parametric.MOST_ENTRIES_FOR_ALL):
            return None
        numbers = model.numbers(self.data | self.rent(0.0))
        found = parametric.corners(model, numbers, model.columns["rented_kwh"].start)
        if found is None:
            return None
        savings, values = found
        plans = Solution(model.columns, values.T, nan)
        if self._two_way(plans):
            return None
        self.solver.effort.solves += 1
        answers = self._answers(plans, (values * numbers.costs).sum(axis=1) / self.scale)
        return list(zip((savings / self.scale).tolist(), answers, strict=True))[1:]

    def _answers(self, plans: Solution, objectives: Array) -> list[Answer]:
        """The `answer` for each of many plans, one to a column, from their objectives at a price of 0."""
        first = self.answer(replace(plans, values=plans.values[:, 0]))
        storage = self.storage
        charged_kwh = plans["charge_kw"].sum(axis=0) * self.horizon.step_hours
        discharged_kwh = plans["discharge_kw"].sum(axis=0) * self.horizon.step_hours
        columns = (
            plans["rented_kwh"][0],
            charged_kwh * storage.charge_efficiency + discharged_kwh / storage.discharge_efficiency,
            first.other_cost + (objectives - objectives[0]),
            discharged_kwh * self._usage_fee_per_kwh,
        )
        return [
            Answer(rented_kwh, cycled_kwh, cost, self._is_unlimited(rented_kwh), first.noise, fee)
            for rented_kwh, cycled_kwh, cost, fee in np.column_stack(columns).tolist()
        ]

    def floor(self, price: float, weight: float, cycling_cost_per_kwh: float, shortcut: Shortcut) -> float:
        """No plan costs less at this price, if it also bears the share `weight` of what it costs to serve."""
        storage = self.storage
        per_kw = weight * self.scale * self.horizon.step_hours
        per_charge = cycling_cost_per_kwh * storage.charge_efficiency
        per_discharge = cycling_cost_per_kwh / storage.discharge_efficiency - self._usage_fee_per_kwh
        changes = self.rent(price) | {
            "charge_cost": self.data["charge_cost"] + per_charge * per_kw,
            "discharge_cost": self.data["discharge_cost"] + per_discharge * per_kw,
        }
        effort, self.solver.effort = self.solver.effort, Effort()  # its plan is not used, so its gap is not counted
        try:
            answer = self.answer(_feasible(self.solve(changes, shortcut=shortcut)))
        finally:
            effort.solves += self.solver.effort.solves
            self.solver.effort = effort
        return answer.cost_at(price) + weight * answer.serving_cost(cycling_cost_per_kwh) - answer.slack

    def with_capacity(self, rented_kwh: float) -> Solution | None:
        return self.solve({"rent": 0.0, "min_rented_kwh": rented_kwh, "max_rented_kwh": rented_kwh})

    def answer(self, solution: Solution) -> Answer:
        rented = float(solution["rented_kwh"][0])
        cycled = self.storage.cycled_kwh(solution["charge_kw"], solution["discharge_kw"], self.horizon.step_hours)
        return Answer(
            rented_kwh=rented,
            cycled_kwh=cycled,
            other_cost=self.grid_cost(solution) + self.adjustment(solution) + self._tie_break * (cycled + rented),
            unlimited=self._is_unlimited(rented),
            noise=1e-9 * self.scaling.money_unit,
            usage_fee=self.usage_fee(solution),
            slack=solution.slack / self.scale,
            picks=solution.picks,
        )

    def _is_unlimited(self, rented_kwh: float) -> bool:
        """Whether a capacity stands for any amount."""
        return rented_kwh > 0.99 * self._ceiling_kwh

    def rented_plan(self, solution: Solution, price: float) -> Plan:
        rented = float(solution["rented_kwh"][0])
        return replace(
            self.plan(solution),
            rented_kwh=rented,
            start_kwh=min(max(float(solution["stored_kwh"][-1]), 0.0), rented),
            expected_cost=self.grid_cost(solution) + price * rented,
        )


def _feasible(solution: Solution | None) -> Solution:
    if solution is None:
        raise SolverError("HiGHS called a day infeasible that has a plan without storage.")
    return solution
