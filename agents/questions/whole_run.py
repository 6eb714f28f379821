"""The questions that are asked before the first day: where devices go, one plan for the run, and a battery's size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.core.errors import InfeasibleError
from agents.core.params import Array
from agents.devices.battery import Battery
from agents.devices.device import DeviceUse, at_levels, levels_after
from agents.devices.plant import Plan
from agents.devices.storage import RentalTerms, RentedStorage
from agents.planning.renting import RentingProblem
from agents.questions.answering import Answerer, Question
from agents.questions.checking import check_plan
from agents.questions.situation import Situation, run_devices
from agents.solving.solver import Solver
from agents.strategies.base import BatteryStrategy, Strategy, WholeRun, for_placing
from agents.strategies.perfect_foresight import PerfectForesight
from agents.strategies.scheduled import Scheduled

LEAST_KWH = 1e-6
SAME_COST = 1e-6


def plans_levels_with_battery(strategy: Strategy) -> bool:
    """Whether it plans cars and heating together with the battery, rather than before it or not at all."""
    if isinstance(strategy, PerfectForesight):
        return strategy.appliances == "scheduled"
    return isinstance(strategy, Scheduled)


def place_devices(name: str, days: Sequence[Situation], answerer: Answerer) -> tuple[Array, ...]:
    """What each device of the home `name` draws on these days, where its strategy puts it with no storage."""
    by_day: list[tuple[DeviceUse, ...]] = []
    if days and days[0].has_levels:  # each day starts from the one before
        for day in days:
            if by_day:
                day = replace(day, devices=at_levels(day.devices, levels_after(by_day[-1])))
            by_day += answerer.ask_all([Question(name, uses_without_storage, day)])
    else:
        by_day = answerer.ask_all([Question(name, uses_without_storage, day) for day in days])
    return tuple(np.concatenate([use.power_kw for use in uses]) for uses in zip(*by_day, strict=True))


def uses_without_storage(situation: Situation, solver: Solver) -> tuple[DeviceUse, ...]:
    planner = situation.planner(solver)
    strategy = situation.strategy
    if isinstance(strategy, BatteryStrategy):
        plan = strategy.placed(planner)
    else:
        try:
            plan = strategy.plan(for_placing(planner), None)
        except InfeasibleError:  # a battery may yet carry the load
            plan = planner.usual()
    if not strategy.is_built_in:
        check_plan(plan, planner, strategy.name)
    return run_devices(situation, plan) or tuple(map(DeviceUse, plan.appliance_kw))


def plan_run(situation: Situation, solver: Solver) -> Plan:
    """For an outlook that covers the run. The situation's devices are those that are not in its load."""
    assert isinstance(situation.strategy, WholeRun)
    return situation.strategy.plan_run(situation.planner(solver))


def best_capacity(situation: Situation, solver: Solver, battery: Battery) -> float:
    """The size at which capital cost, wear and bills are least over an outlook that covers the run.

    It is the renter's problem for the usable part of the battery, with the capital cost as the rent. The level ends
    where it began, and a part of a month bears its share of the monthly terms, as it does of the capital cost.
    """
    days = len(situation.outlook.days)
    usable = battery.max_soc - battery.min_soc
    planner = replace(
        situation.planner(solver),
        outlook=replace(situation.outlook, prorates_months=True),
        devices=tuple(replace(installed, firm_days=0) for installed in situation.devices),
    )
    horizon, tasks = planner.horizon_and_tasks(24 * days)
    wear_per_kwh = battery.model_copy(update={"capacity_kwh": 1.0}).mean_wear_per_kwh(1.0)
    problem = RentingProblem(
        replace(horizon, wheeling_fee_per_kwh=0.0),
        situation.grid,
        tasks,
        solver,
        RentalTerms(RentedStorage(**dict(battery.terms))),
        power_kw=(battery.max_charge_kw or 0.0, battery.max_discharge_kw or 0.0),
        wear_per_kwh=wear_per_kwh,
    )
    solution = problem.at_price(battery.cost_per_kwh_day * days / usable)
    if solution is None:
        raise InfeasibleError("no battery of any size keeps its load within grid.import_limit_kw. Raise the limit.")
    best = problem.answer(solution)
    capacity_kwh = best.rented_kwh / usable if best.rented_kwh > LEAST_KWH else 0.0
    if (terms := battery.investment) is None:
        return capacity_kwh

    # The problem knows only the price of each further kWh. A cost that is the same at every size can make no battery
    # better than its answer, and a grant can make the largest battery that it pays for better.
    answers = {capacity_kwh: best}
    power_kw = battery.model_copy(update={"capacity_kwh": capacity_kwh}).rated_kw
    granted_kwh = (terms.grant - terms.fixed - terms.per_kw * power_kw) / terms.per_kwh
    for other_kwh in (0.0, max(granted_kwh, capacity_kwh)):
        if other_kwh not in answers and (other := problem.with_capacity(other_kwh * usable)):
            answers[other_kwh] = problem.answer(other)
    costs = {}
    for size_kwh, answer in answers.items():
        capital_cost = battery.model_copy(update={"capacity_kwh": size_kwh}).capital_cost_per_day * days
        costs[size_kwh] = answer.other_cost + wear_per_kwh * answer.cycled_kwh + capital_cost
    return min(size_kwh for size_kwh, cost in costs.items() if cost <= min(costs.values()) + SAME_COST)
