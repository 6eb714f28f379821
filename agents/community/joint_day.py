"""Plan one day for the members together, and carry the plan out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from agents.community.steering import SteeredMeter, steered_plans
from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.devices.plant import Plan
from agents.devices.storage import Storage
from agents.planning.joint import JointProblem, StreetTerms
from agents.planning.paths import free_peak
from agents.planning.planner import Planner
from agents.planning.problem import NOTHING, Problem
from agents.planning.scaling import Scaling
from agents.questions.situation import DayResult, Situation, act
from agents.solving.solver import Solution, Solver
from agents.strategies.scheduled import Scheduled

PLANNED_HOURS = 48
"""Today and tomorrow."""
_BY_THE_PLAN = Scheduled(follow="plan")


@dataclass(frozen=True, eq=False)
class JointSituation:
    """The `homes` that have something to decide, and the pooled battery as a home with no load.

    `pool_terms` say whether that may buy from the utility and sell to it. `others_kw` is today's real net load of all
    other members. `later_need_kw` is what all members expect to need in the day after the plan.
    """

    homes: Sequence[Situation]
    pool: Situation | None
    pool_terms: Storage
    street: StreetTerms
    others_kw: Array
    later_need_kw: Array


@dataclass(frozen=True, eq=False)
class JointResult:
    """What each home did, the power asked of the pooled battery, and the plan's price for today and tomorrow."""

    homes: list[DayResult]
    pool_kw: Array
    price: Array


class PlannedMeter:
    """One meter's part in the joint plan."""

    def __init__(self, situation: Situation, solver: Solver, scaling: Scaling, later_need_kw: Array) -> None:
        self.situation = situation
        self.planner: Planner = replace(situation.planner(solver), scaling=scaling)
        horizon, tasks = self.planner.horizon_and_tasks(PLANNED_HOURS)
        self.problem: Problem = self.planner.problem_of(replace(horizon, later_need_kw=later_need_kw), tasks)

    def plan(self, solution: Solution) -> Plan:
        """Today's set-points. Unlike a home alone, it may export at a negative price, so all curtailing is planned."""
        horizon = self.problem.horizon
        today = slice(self.planner.day.steps)
        plan = self.planner.plan_of(self.problem, solution).part(today)
        unused_share = (horizon.pv_kw - solution["pv_used_kw"]) / np.maximum(horizon.pv_kw, NOTHING)
        unused_share[np.minimum(horizon.import_price, horizon.export_price) >= 0] = 0.0
        curtail_kw = np.clip(unused_share[today], 0, 1) * self.planner.today.pv_kw
        return replace(plan, appliance_kw=plan.appliance_kw[: len(self.situation.devices)], curtail_kw=curtail_kw)

    def run(self, plan: Plan) -> DayResult:
        no_price = np.zeros(len(self.situation.load_kw))
        told = replace(self.situation, strategy=_BY_THE_PLAN, decided=plan, export_price=no_price, foreseen=False)
        return act(told, self.planner.solver, None)

    def meter(self, solution: Solution, plan: Plan, result: DayResult) -> SteeredMeter:
        """`result` is its day under the plan, which tells what its devices really draw."""
        situation = self.situation
        today = self.planner.today
        return SteeredMeter(
            grid=situation.grid_today,
            inverter=situation.inverter,
            store=situation.battery,
            plan=plan,
            demand_kw=result.flows.load_kw + result.flows.unserved_kw,
            pv_kw=situation.pv_kw,
            expected_demand_kw=sum(plan.appliance_kw, today.load_kw),
            expected_pv_kw=today.pv_kw,
            peak_room_kw=free_peak(self.problem.horizon, solution["import_kw"])[: today.steps],
            keeps_plan=isinstance(situation.strategy, Scheduled) and situation.strategy.follow == "plan",
        )


def act_jointly(joint: JointSituation, solver: Solver) -> JointResult:
    """Make the plan and run the day. Where that differs from the forecasts, storage follows the street's meters."""
    parts, problem = joint_problem(joint, solver)
    planned = problem.solve()
    plans = [part.plan(solution) for part, solution in zip(parts, planned.homes, strict=True)]
    results = [part.run(plan) for part, plan in zip(parts, plans, strict=True)]

    steps = len(joint.others_kw)
    meters = list(map(PlannedMeter.meter, parts, planned.homes, plans, results))
    others_differ = abs(joint.others_kw - joint.street.others_kw[:steps]).max() > 1e-6
    if others_differ or not all(meter.is_as_expected for meter in meters):
        if joint.pool:
            meters[-1] = replace(meters[-1], grid=GridLimits())  # its limits came from the forecasts
        idle_kw = sum(_idle_net_kw(solution, part) for solution, part in zip(planned.homes, parts, strict=True))
        tomorrow_kw = (joint.street.others_kw + idle_kw)[steps:]
        plans = steered_plans(meters, joint.pool is not None, joint.street, joint.others_kw, tomorrow_kw)
        results = [part.run(plan) for part, plan in zip(parts[: len(joint.homes)], plans, strict=False)]
    pool_kw = plans[-1].table(steps)[0] if joint.pool else np.zeros(steps)
    return JointResult(results[: len(joint.homes)], pool_kw, planned.price)


def joint_problem(joint: JointSituation, solver: Solver) -> tuple[list[PlannedMeter], JointProblem]:
    """Each battery values its last level by a share of the street's later need, in proportion to its capacity."""
    street, pool = joint.street, joint.pool
    scaling = Scaling.of(street.horizon)
    total_kwh = sum(one.battery.capacity_kwh for one in (*joint.homes, pool) if one and one.battery)

    def part_of(situation: Situation) -> PlannedMeter:
        share = situation.battery.capacity_kwh / total_kwh if situation.battery else 0.0
        return PlannedMeter(situation, solver, scaling, joint.later_need_kw * share)

    parts = [part_of(situation) for situation in joint.homes]
    if pool:
        grid = _pool_limits(joint, [part.problem for part in parts], pool.outlook.steps)
        street = replace(street, exclusive=_pool_rules(joint.pool_terms, f"home[{len(parts)}]"))
        parts.append(part_of(replace(pool, grid=grid)))
    return parts, JointProblem([part.problem for part in parts], street, scaling, solver)


def _pool_limits(joint: JointSituation, homes: Sequence[Problem], steps: int) -> GridLimits:
    """A pooled battery that stays off the grid takes at most the members' surplus, and gives at most their need."""
    least_kw = most_kw = joint.street.others_kw
    for home in homes:
        least_kw = least_kw + sum(
            (task.least_kw for task in home.shape.tasks), home.horizon.load_kw - home.horizon.pv_kw
        )
        most_kw = most_kw + home.most_demand_kw - home.horizon.pv_kw
    later = np.full(steps - len(least_kw), inf)
    return GridLimits(
        max_import_kw=inf if joint.pool_terms.grid_charging else np.append(np.maximum(-least_kw, 0), later),
        max_export_kw=inf if joint.pool_terms.grid_discharging else np.append(np.maximum(most_kw, 0), later),
    )


def _pool_rules(terms: Storage, block: str) -> tuple[tuple[str, str], ...]:
    rules = []
    if not terms.grid_charging:
        rules.append((f"{block}.charge_kw", "bought_kw"))
    if not terms.grid_discharging:
        rules.append((f"{block}.discharge_kw", "sold_kw"))
    return tuple(rules)


def _idle_net_kw(solution: Solution, part: PlannedMeter) -> Array:
    """A planned meter's net import without its storage."""
    net_kw = solution["import_kw"] - solution["export_kw"]
    return net_kw - solution["charge_kw"] + solution["discharge_kw"] if part.situation.battery else net_kw
