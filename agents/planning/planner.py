"""What a strategy plans with: the home's devices, its outlook and the optimisers."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, nan

import numpy as np

from agents.core.clock import Day
from agents.core.errors import InfeasibleError, SolverError, UnboundedError
from agents.core.params import Array
from agents.devices.device import Device, InstalledDevice, Task, usual_kw
from agents.devices.grid import GridLimits, Limit, limit_at
from agents.devices.inverter import Inverter
from agents.devices.plant import Plan, ac_kw
from agents.devices.storage import RentalTerms, Store
from agents.planning.attainable import attainable
from agents.planning.outlook import NO_STEPS, Horizon, Outlook
from agents.planning.owning import OwningProblem
from agents.planning.problem import NOTHING, Problem
from agents.planning.renting import UNLIMITED_ADVICE, Answer, RentingProblem
from agents.planning.replanning import have_same_prices, replanned
from agents.planning.scaling import Scaling
from agents.solving.solver import Solution, Solver


def rounded_capacity(rented_kwh: float) -> float:
    """To a millionth of a kWh. It rounds up from 1 / pi of that unit, so noise on a round number changes nothing."""
    return ceil(rented_kwh * 1e6 - 1 / np.pi) / 1e6


@dataclass(frozen=True, eq=False)
class Planner:
    """One home at midnight, as a `Strategy` gets it. It makes the plans that the built-in strategies start from.

    `usual`, `without_storage`, `with_battery` and `renting_at` each return a `Plan`, and `today` has the forecasts.

    Attributes:
        outlook: The forecasts and prices from this midnight on. Read them through `today` and `ahead`.
        devices: The appliances, heaters and cars, with their levels.
        grid: The connection's `max_import_kw` and `max_export_kw`: a number, or one for each step of the outlook.
        inverter: The hybrid inverter's settings, or None.
        battery: The home's own battery at its present level, or None.
        rental: The terms on which it could rent storage today, or None.
        solver: The solver that its plans use.
        strict: Unless true, expected load that the import limit cannot carry is left out of plans without a battery.
        horizon_hours: How far `without_storage` and `renting_at` look if there is a car or heating.
        scaling: How money enters the solver. By default it follows the prices.
    """

    outlook: Outlook
    devices: tuple[InstalledDevice, ...]
    grid: GridLimits
    inverter: Inverter | None
    battery: Store | None
    rental: RentalTerms | None
    solver: Solver
    strict: bool = True
    horizon_hours: float = 48.0
    scaling: Scaling | None = None

    @property
    def day(self) -> Day:
        """Today, with its `date`, its number of `steps` and their length `step_hours`."""
        return self.outlook.days[0]

    @cached_property
    def tasks(self) -> tuple[Task, ...]:
        """What each device must do today, in the order of `Plan.appliance_kw`."""
        return tuple(installed.today for installed in self.devices)

    @property
    def appliances(self) -> tuple[Device, ...]:
        """The settings of each device, in the same order."""
        return tuple(installed.device for installed in self.devices)

    @cached_property
    def today(self) -> Horizon:
        """The day ahead. Its load leaves out the appliances."""
        return self.outlook.horizon(0, self.day.steps)

    @cached_property
    def _usual_kw(self) -> Array:
        return usual_kw(self.devices, self.outlook.steps)

    def usual(self) -> Plan:
        """Appliances at their usual times, and nothing else."""
        return Plan(tuple(task.usual_kw.copy() for task in self.tasks))  # tasks are shared by many homes

    def appliance_load(self, plan: Plan) -> Array:
        """What the appliances draw over the whole outlook: as in `plan` for as long as it goes, and then as usual.

        Args:
            plan: A plan with its appliances placed.
        """
        power_kw = self._usual_kw.copy()
        if plan.appliance_kw:
            power_kw[: len(plan.appliance_kw[0])] = sum(plan.appliance_kw)
        return power_kw

    def without_storage(self, horizon: Horizon | None = None, tasks: tuple[Task, ...] | None = None) -> Plan:
        """The cheapest day with no storage.

        Args:
            horizon: Forecasts and prices to plan on, in place of the home's own.
            tasks: The tasks to place, in place of `tasks`.

        Raises:
            InfeasibleError: If the load cannot be kept within the import limit.
        """
        if horizon is None and tasks is None:
            problem = self._problem_without_storage(*self._without_battery)
            return self._first_day(problem, self.cheapest(problem))
        horizon = horizon or self.today
        problem = self._problem_without_storage(horizon, self.tasks if tasks is None else tasks)
        return self._behind_inverter(problem.plan(self.cheapest(problem)), horizon.pv_kw)

    def cheapest(self, problem: Problem) -> Solution:
        """The flattest of the cheapest solutions, with the home's own battery or with no storage."""
        if isinstance(problem, OwningProblem):
            return problem.flattest(problem.closely())
        solution = problem.solve()
        if solution is None:
            raise InfeasibleError(self._overload(problem.horizon, problem.shape.tasks))
        return problem.flattest(solution) if problem.shape.tasks else solution

    def _behind_inverter(self, plan: Plan, pv_kw: Array) -> Plan:
        """A problem without storage sees the inverter's output, but PV is switched off at its input."""
        if self.inverter is None:
            return plan
        return replace(plan, curtail_kw=plan.curtail_kw * pv_kw / np.maximum(ac_kw(self.inverter, pv_kw), NOTHING))

    def _problem_without_storage(self, horizon: Horizon, tasks: tuple[Task, ...]) -> Problem:
        as_ac = self._bearable(replace(horizon, pv_kw=self._ac_kw(horizon)), tasks)
        return Problem(as_ac, self.grid, tasks, self.solver, self.scaling)

    def ahead(self, steps: int, plan: Plan, step: int = 0, imported_kw: Array = NO_STEPS) -> Horizon:
        """The forecasts and prices as they are known at some step of today, with the appliances in the load.

        Args:
            steps: How many steps to look ahead. The view ends with the outlook at the latest.
            plan: It places the appliances, as in `appliance_load`.
            step: The step of today at which the view begins.
            imported_kw: The meter's net import in the steps before, which peaks and blocks count.
        """
        horizon = self.outlook.horizon(step, steps, imported_kw)
        return _with_load(horizon, self.appliance_load(plan)[step:]) if self.devices else horizon

    def with_battery(self, horizon_hours: float = 24) -> Plan:
        """The cheapest day with the home's own battery, if any, whose last level has a value.

        A home with a car or heating plans the rest of the day again when tomorrow's prices are published.

        Args:
            horizon_hours: How far it looks, from 24 to 24 plus the strategy's `lookahead_hours`. Each 24 stand for a
                local day.
        """
        problem = self.problem(horizon_hours)
        solution = self.cheapest(problem)
        step = self.outlook.publication_step
        if self._has_levels and step:
            informed = replace(self, outlook=replace(self.outlook, is_published=True)).problem(horizon_hours)
            if not have_same_prices(problem.horizon, informed.horizon):
                second = replanned(informed, solution, step, len(self.devices))
                if second:
                    return self._first_day(informed, informed.flattest(second))
        return self._first_day(problem, solution)

    @property
    def _has_levels(self) -> bool:
        return any(installed.device.level_column for installed in self.devices)

    def problem(self, horizon_hours: float = 24) -> Problem:
        """The problem that `with_battery` solves."""
        if self.battery or self._has_levels:
            return self.problem_of(*self.horizon_and_tasks(horizon_hours))
        return self.problem_of(self.today, self.tasks)

    def problem_of(self, horizon: Horizon, tasks: tuple[Task, ...]) -> Problem:
        """With the home's own battery, if it has one."""
        if self.battery:
            return OwningProblem(horizon, self.grid, tasks, self.solver, self.battery, self.inverter, self.scaling)
        return self._problem_without_storage(horizon, tasks)

    def horizon_and_tasks(self, hours: float) -> tuple[Horizon, tuple[Task, ...]]:
        """So many `hours` from midnight, and the devices' tasks in them. Those that begin today come first."""
        steps = sum(day.steps for day in self.outlook.days[: int(hours // 24)])
        horizon = self.outlook.horizon(0, steps + ceil(hours % 24 / self.day.step_hours - 1e-9))
        if not self.devices:
            return horizon, ()
        usual = self._usual_kw.copy()
        usual[: horizon.steps] = 0
        of_each = [installed.tasks(horizon.steps) for installed in self.devices]
        tasks = (*(own[0] for own in of_each), *(task for own in of_each for task in own[1:]))
        as_ac = replace(horizon, pv_kw=self._ac_kw(horizon))
        return _with_load(horizon, usual), attainable(as_ac, self.grid, tasks, self.solver)

    def plan_of(self, problem: Problem, solution: Solution) -> Plan:
        """The set-points for all steps of a solution of `problem()`."""
        if isinstance(problem, OwningProblem):
            return problem.owned_plan(solution)
        if self.inverter is None:
            return problem.plan(solution)
        return self._behind_inverter(problem.plan(solution), self.outlook.horizon(0, problem.horizon.steps).pv_kw)

    def _first_day(self, problem: Problem, solution: Solution, plan: Plan | None = None) -> Plan:
        """Today's part of the solution's `plan`."""
        horizon = problem.horizon
        plan = plan or self.plan_of(problem, solution)
        steps = self.day.steps
        if horizon.steps == steps:
            return plan
        costs = solution["import_kw"] * horizon.import_price - solution["export_kw"] * horizon.export_price
        later_cost = nan if problem.charges(solution) else float(costs[steps:].sum()) * horizon.step_hours
        today = plan.part(slice(steps))
        return replace(
            plan,
            appliance_kw=today.appliance_kw[: len(self.devices)],
            battery_kw=today.battery_kw,
            grid_kw=today.grid_kw,
            curtail_kw=today.curtail_kw,
            later_cost=later_cost,
        )

    def answer(self, price: float) -> Answer:
        """What it would rent, as the aggregator is told.

        Args:
            price: The rent per kWh of capacity and day.
        """
        return self.renting_problem.reply(price)

    def renting_at(self, price: float | None) -> Plan:
        """The cheapest day with the rented capacity that is best at a price.

        Args:
            price: The rent per kWh of capacity and day. None means that nothing is on offer.

        Raises:
            InfeasibleError: If the load cannot be kept within the import limit.
            UnboundedError: If it would gain on every further kWh.
        """
        if price is None:
            return self.without_storage()
        problem = self.renting_problem
        solution = problem.at_price(price)
        if solution is None:
            raise InfeasibleError(self._overload(self.today, self.tasks) + " Rented storage cannot make up for it.")
        answer = problem.answer(solution)
        if answer.unlimited:
            raise UnboundedError(f"at a storage price of {price:g}, {UNLIMITED_ADVICE}")
        if answer.rented_kwh < NOTHING:
            return self.without_storage()
        if self.rental and self.rental.by_capacity:
            return self.renting(rounded_capacity(answer.rented_kwh), price)
        return self._rented(solution, price)

    def renting(self, rented_kwh: float, price: float = 0.0) -> Plan:
        """The cheapest day with a given rented capacity.

        Args:
            rented_kwh: The capacity. Where rounding has left it a hair too small, it gets a millionth of a kWh more.
            price: The rent per kWh and day, which only enters the plan's `expected_cost`.
        """
        problem = self.renting_problem
        solution = problem.with_capacity(rented_kwh) or problem.with_capacity(rented_kwh + 1e-6)
        if solution is None:
            raise SolverError("HiGHS called a capacity infeasible that it had chosen.")
        return self._rented(solution, price)

    def _rented(self, solution: Solution, price: float) -> Plan:
        problem = self.renting_problem
        solution = problem.flattest(solution)
        return self._first_day(problem, solution, problem.rented_plan(solution, price))

    @cached_property
    def _without_battery(self) -> tuple[Horizon, tuple[Task, ...]]:
        if self._has_levels:
            return self.horizon_and_tasks(self.horizon_hours)
        return self.today, self.tasks

    @cached_property
    def renting_problem(self) -> RentingProblem:
        assert self.rental
        horizon, tasks = self._without_battery
        later = horizon.steps - self.day.steps
        return RentingProblem(
            self._bearable(horizon, tasks),
            self.grid,
            tasks,
            self.solver,
            self.rental,
            later_steps=later,
            scaling=self.scaling,
        )

    def _bearable(self, horizon: Horizon, tasks: tuple[Task, ...]) -> Horizon:
        """Cut the load to the import limit, and if the tasks then fit nowhere, until they fit at their usual times."""
        if self.grid.import_limit_kw is None or (self.strict and horizon.steps <= self.day.steps):
            return horizon
        uncut_steps = self.day.steps if self.strict else 0  # a later day's excess is for that day to report

        def beside(appliance_kw: list[Array]) -> Horizon:
            # Below 0 where the appliances alone pass the limit, so that their excess is left out as well.
            room_kw = self.grid.part(horizon.span).max_import_kw + horizon.pv_kw - sum(appliance_kw)
            room_kw[:uncut_steps] = np.inf
            return replace(horizon, load_kw=np.minimum(horizon.load_kw, room_kw))

        least = beside([np.maximum(task.least_kw, 0) for task in tasks])
        usual = beside([task.usual_kw for task in tasks])
        fits = np.array_equal(least.load_kw, usual.load_kw) or Problem(least, self.grid, tasks, self.solver).solve()
        return least if fits else usual

    def _ac_kw(self, horizon: Horizon) -> Array:
        return horizon.pv_kw if self.inverter is None else ac_kw(self.inverter, horizon.pv_kw)

    def _overload(self, horizon: Horizon, tasks: tuple[Task, ...]) -> str:
        """Why no plan exists without storage. Tasks are feasible by themselves, so the cause is the import limit."""
        limit = self.grid.part(horizon.span).import_limit_kw
        if limit is None:
            raise SolverError("HiGHS called a day infeasible that has no import limit.")
        unavoidable = horizon.load_kw + sum(task.least_kw for task in tasks) - horizon.pv_kw
        if (unavoidable > limit).any():
            return shortfall(self.day, unavoidable, limit)
        names = ", ".join(dict.fromkeys(repr(task.name) for task in tasks))
        lowest, highest = np.min(limit), np.max(limit)
        values = f"{lowest:g}" if lowest == highest else f"{lowest:g} to {highest:g}"
        return (
            f"no placement of its appliances ({names}) keeps the load within grid.import_limit_kw ({values}). "
            "Raise the limit or widen their windows."
        )


def _with_load(horizon: Horizon, more_kw: Array) -> Horizon:
    steps = horizon.steps
    load_kw = horizon.load_kw + more_kw[:steps]
    later_need_kw = horizon.later_need_kw + more_kw[steps : steps + len(horizon.later_need_kw)]
    return replace(horizon, load_kw=load_kw, later_need_kw=later_need_kw)


def shortfall(day: Day, needed_kw: Array, limit: Limit) -> str:
    """The message for the step in which the need is furthest above the import limit."""
    step = int(np.argmax(needed_kw - limit))
    limit_kw = limit_at(limit, step)
    return (
        f"at {day.label(step)} it needs {needed_kw[step]:.6g} kW from the grid, a shortfall of "
        f"{needed_kw[step] - limit_kw:.6g} kW against grid.import_limit_kw ({limit_kw:g}). Raise the limit."
    )
