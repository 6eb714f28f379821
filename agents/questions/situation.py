"""A household's day as a self-contained question, and the pure functions that answer it.

A `Situation` holds no name and only a few days of data, so any process can work on it and equal ones are solved once.
"""

from dataclasses import dataclass, replace
from math import ceil, inf, isfinite

import numpy as np

from agents.core.errors import InfeasibleError, InputError
from agents.core.params import Array
from agents.devices.battery import Battery, SubscribedSlice
from agents.devices.device import DeviceUse, InstalledDevice, carry_out
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter
from agents.devices.plant import Flows, Plan, Plant, SetPoint, ac_kw
from agents.devices.storage import RentalTerms, RentedStorage, Store
from agents.planning.following import follow_day
from agents.planning.outlook import Horizon, Outlook
from agents.planning.planner import Planner, shortfall
from agents.planning.renting import Answer, RentingProblem
from agents.solving.solver import Solver
from agents.strategies.base import Controller, Now, Planning, Strategy, WholeRun
from agents.tariffs.bill import Rental


@dataclass(frozen=True, eq=False)
class Situation:
    """`load_kw`, `pv_kw` and `export_price` are today's real values, which only the plant sees.

    `foreseen` means that the forecast is exact. `decided` is today's part of a plan for the whole run. The rows
    of `most_kw` are the charge and the discharge to which the shared battery cuts a subscriber in each step.
    """

    key: bytes
    strategy: Strategy
    devices: tuple[InstalledDevice, ...]
    grid: GridLimits
    inverter: Inverter | None
    outlook: Outlook
    load_kw: Array
    pv_kw: Array
    export_price: Array
    foreseen: bool
    battery: Store | None = None
    rental: RentalTerms | None = None
    decided: Plan | None = None
    most_kw: Array | None = None

    @property
    def grid_today(self) -> GridLimits:
        """`grid` has the limits over the whole outlook."""
        return self.grid.part(slice(len(self.load_kw)))

    def planner(self, solver: Solver) -> Planner:
        parts = (self.devices, self.grid, self.inverter, self.battery)
        return Planner(self.outlook, *parts, self.rental, solver, strict=self.foreseen)

    def within(self, max_kwh: float, max_kw: float) -> "Situation":
        """The same day with what rationing leaves of the rental."""
        assert self.rental
        rental = replace(self.rental, max_kwh=max_kwh, max_kw=max_kw)
        return replace(self, key=self.key + repr((max_kwh, max_kw)).encode(), rental=rental)

    def cut_to(self, most_kw: Array) -> "Situation":
        return replace(self, key=self.key + most_kw.tobytes(), most_kw=most_kw.copy())


@dataclass(frozen=True, eq=False)
class DayResult:
    """What a household did on one day. `store` is its battery or rented capacity as the day began.

    If any of its devices has a level, `uses` has one entry for each.
    """

    plan: Plan
    flows: Flows
    store: Store | None
    rental: Rental
    wear_cost: float = 0.0
    faded_kwh: float = 0.0
    uses: tuple[DeviceUse, ...] = ()


def act(situation: Situation, solver: Solver, storage_price: float | None) -> DayResult:
    """Plan at the posted price, and run the plant."""
    planner, strategy = situation.planner(solver), situation.strategy
    plan = situation.decided or strategy.plan(planner, storage_price)
    if not strategy.is_built_in:
        _check(plan, planner, strategy)
        if strategy.rents and storage_price is None:  # a price search sets this against the answers of the MILP
            without_storage = planner.without_storage()
            plan = replace(
                plan, expected_cost=without_storage.expected_cost, cost_adjustment=without_storage.cost_adjustment
            )
    if not (uses := _uses(situation, plan)):
        return _run_plant(situation, planner, plan, sum(plan.appliance_kw, situation.load_kw))
    drawn_kw = tuple(use.power_kw for use in uses)
    conduct = _run_plant(situation, planner, plan, np.maximum(sum(drawn_kw, situation.load_kw), 0))
    return replace(conduct, plan=replace(plan, appliance_kw=drawn_kw), uses=uses)


def _uses(situation: Situation, plan: Plan) -> tuple[DeviceUse, ...]:
    """Devices with a level give way to the import limit. They count on no storage but what the plan discharges."""
    if not any(installed.device.level_column for installed in situation.devices):
        return ()
    supply_kw = situation.grid_today.max_import_kw + np.maximum(-plan.table(len(situation.load_kw))[0], 0)
    pv_kw = situation.pv_kw if situation.inverter is None else ac_kw(situation.inverter, situation.pv_kw)
    return carry_out(situation.devices, plan.appliance_kw, situation.load_kw - pv_kw, supply_kw)


def _run_plant(situation: Situation, planner: Planner, plan: Plan, demand_kw: Array) -> DayResult:
    day, strategy, store = planner.day, situation.strategy, situation.battery
    if plan.rented_kwh > 0:
        assert situation.rental
        power_kw = min(situation.rental.storage.max_kw(plan.rented_kwh), situation.rental.max_kw)
        store = Store(
            situation.rental.storage, plan.rented_kwh, plan.start_kwh, 0.0, plan.rented_kwh, power_kw, power_kw
        )
    site = (demand_kw, situation.pv_kw, situation.export_price)
    plant = Plant(day.step_hours, situation.grid_today, situation.inverter, store, site)
    if isinstance(strategy, Controller) and situation.battery:
        _control(strategy, planner, plan, plant, demand_kw, situation.pv_kw, situation.most_kw)
    elif store and not situation.foreseen and isinstance(strategy, Planning) and strategy.follow == "meter":
        follow_day(plant, planner, plan, store)
    else:
        plant.follow(plan)
    if situation.most_kw is not None and not isinstance(strategy, Controller):
        plant = _cut(
            Plant(day.step_hours, situation.grid_today, situation.inverter, store, site),
            plan,
            plant.flows,
            situation.most_kw,
        )
        plan = replace(plan, expected_cost=None)
    flows = plant.flows
    if strategy.optimises and situation.foreseen and situation.most_kw is None and flows.unserved_kw.max() > 1e-6:
        raise InfeasibleError(shortfall(day, flows.import_kw + flows.unserved_kw, situation.grid_today.max_import_kw))
    if store is None:
        return DayResult(plan, flows, None, Rental())
    terms, wheeled_kwh = store.terms, float((flows.charge_kw + flows.discharge_kw).sum()) * day.step_hours
    if isinstance(terms, SubscribedSlice):
        return DayResult(plan, flows, store, Rental(wheeled_kwh))
    if isinstance(terms, Battery):
        gained_kwh = terms.gained_kwh(flows.charge_kw, flows.discharge_kw, day.step_hours)
        return DayResult(plan, flows, store, Rental(), *terms.worn(gained_kwh, flows.stored_kwh, store.capacity_kwh))
    # The day must return the level that it was lent. A wrong forecast can leave a difference, which is then traded.
    missing_kwh = 0.0 if situation.foreseen and strategy.is_built_in else store.stored_kwh - plant.stored_kwh
    owed_kwh = missing_kwh / terms.charge_efficiency if missing_kwh > 0 else missing_kwh * terms.discharge_efficiency
    return DayResult(plan, flows, store, Rental(wheeled_kwh, owed_kwh))


def _cut(plant: Plant, plan: Plan, uncut: Flows, most_kw: Array) -> Plant:
    """Run a day's plan again within the cuts. It keeps to the powers that it had without them, or to its meter."""
    _, grid_kw, curtail_kw = plan.table(most_kw.shape[1]).tolist()
    for step, battery_kw in enumerate((uncut.charge_kw - uncut.discharge_kw).tolist()):
        _apply(plant, SetPoint(battery_kw, grid_kw[step], curtail_kw[step]), most_kw)
    return plant


def _apply(plant: Plant, point: SetPoint, most_kw: Array | None) -> None:
    limits = plant.limits
    if most_kw is not None:
        charge_kw, discharge_kw = np.minimum(
            most_kw[:, plant.steps_done], (limits.max_charge_kw, limits.max_discharge_kw)
        ).tolist()
        plant.limits = limits._replace(max_charge_kw=charge_kw, max_discharge_kw=discharge_kw)
    plant.apply(point)
    plant.limits = limits


def _check(plan: Plan, planner: Planner, strategy: Strategy) -> None:
    """A user's own strategy gets a message, where the audit would blame the program."""
    day, tasks, name = planner.day, planner.tasks, strategy.name
    if not isinstance(plan, Plan):
        raise InputError(f"{name} must return a Plan, not {type(plan).__name__}.")
    for field, kw in zip(("battery_kw", "grid_kw", "curtail_kw"), plan.set_points, strict=True):
        if not _are_numbers(kw, (), (day.steps,)) or (field != "grid_kw" and not np.isfinite(kw).all()):
            raise InputError(
                f"{name} must give {field} as a finite number, or as one for each of the day's {day.steps} steps."
            )
    if not (
        isinstance(plan.appliance_kw, tuple | list)
        and len(plan.appliance_kw) == len(tasks)
        and all(
            isinstance(kw, np.ndarray) and _are_numbers(kw, (day.steps,)) and task.allows(kw, day.step_hours, 1e-5)
            for task, kw in zip(tasks, plan.appliance_kw, strict=True)
        )
    ):
        raise InputError(
            f"{name} returned a Plan whose appliance_kw does not run each appliance by its rules. "
            "Start from planner.usual()."
        )
    if not (_are_numbers([plan.start_kwh, plan.rented_kwh], (2,)) and 0 <= plan.start_kwh <= plan.rented_kwh < inf):
        raise InputError(f"{name} must keep 0 <= start_kwh <= rented_kwh. Both are for rented storage only.")
    if plan.rented_kwh > 0 and planner.rental is None:
        raise InputError(f"{name} rented storage, but none is on offer to it.")
    if planner.rental and plan.rented_kwh > planner.rental.max_kwh + 2e-6:
        raise InputError(f"{name} rented more than rationing leaves to it. Keep within planner.rental.max_kwh.")


def _are_numbers(values: object, *shapes: tuple[int, ...]) -> bool:
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        return False
    return array.dtype.kind in "fiu" and array.shape in shapes


def _is_set_point(point: object) -> bool:
    if not isinstance(point, SetPoint):
        return False
    powers = [point.battery_kw, 0.0 if point.grid_kw is None else point.grid_kw, point.curtail_kw]
    return _are_numbers(powers, (3,)) and isfinite(sum(powers))


def _control(
    strategy: Controller,
    planner: Planner,
    plan: Plan,
    plant: Plant,
    demand_kw: Array,
    pv_kw: Array,
    most_kw: Array | None,
) -> None:
    day, battery = planner.day, planner.battery
    assert battery

    def ahead(hours: float) -> Horizon:
        step = plant.steps_done
        if not 0 < hours <= strategy.lookahead_hours:
            raise InputError(
                f"{strategy.name} looks {hours:g} hours ahead, which must be above 0 and within its "
                f"lookahead_hours ({strategy.lookahead_hours:g})."
            )
        metered_kw = plant.flows.import_kw[:step] - plant.flows.export_kw[:step]
        horizon = planner.ahead(ceil(hours / day.step_hours - 1e-9), plan, step, metered_kw)
        load, pv = horizon.load_kw.copy(), horizon.pv_kw.copy()
        load[0], pv[0] = demand_kw[step], pv_kw[step]
        return replace(horizon, load_kw=load, pv_kw=pv)

    checked, today = not strategy.is_built_in, planner.ahead(day.steps, plan)
    errors_kwh = (abs(demand_kw - pv_kw - today.load_kw + today.pv_kw).cumsum() * day.step_hours).tolist()
    for step, (load, pv) in enumerate(zip(demand_kw.tolist(), pv_kw.tolist(), strict=True)):
        point = strategy.control(
            Now(day, step, load, pv, replace(battery, stored_kwh=plant.stored_kwh), ahead, errors_kwh[step]), planner
        )
        if checked and not _is_set_point(point):
            raise InputError(
                f"at {day.label(step)} {strategy.name} returned {point!r}, not a SetPoint of finite powers."
            )
        _apply(plant, point, most_kw)


def answer(situation: Situation, solver: Solver, price: float) -> Answer:
    return situation.planner(solver).answer(price)


def plan_at(situation: Situation, solver: Solver, price: float | None) -> Plan:
    return situation.planner(solver).renting_at(price)


def plan_with_capacity(situation: Situation, solver: Solver, rented_kwh: float) -> Plan:
    return situation.planner(solver).renting(rented_kwh)


def place_appliances(situation: Situation, solver: Solver) -> tuple[DeviceUse, ...]:
    assert isinstance(situation.strategy, WholeRun)
    plan = situation.strategy.placed(situation.planner(solver))
    return _uses(situation, plan) or tuple(map(DeviceUse, plan.appliance_kw))


def plan_run(situation: Situation, solver: Solver) -> Plan:
    """For an outlook that covers the run, with the appliances in its load."""
    assert isinstance(situation.strategy, WholeRun)
    return situation.strategy.plan_run(situation.planner(solver), situation.outlook.horizon(0, situation.outlook.steps))


def best_capacity(situation: Situation, solver: Solver, battery: Battery) -> float:
    """The size at which capital cost, wear and bills are least over an outlook that covers the run.

    It is the renter's problem for the usable part of the battery, with the capital cost as the rent.
    """
    outlook, usable = situation.outlook, battery.max_soc - battery.min_soc
    horizon = replace(outlook.horizon(0, outlook.steps), wheeling_fee_per_kwh=0.0)
    power_kw = (battery.max_charge_kw or 0.0, battery.max_discharge_kw or 0.0)
    wear = battery.model_copy(update={"capacity_kwh": 1.0}).mean_wear_per_kwh(1.0)
    terms = RentalTerms(RentedStorage(**dict(battery.terms)))
    problem = RentingProblem(horizon, situation.grid, (), solver, terms, power_kw, wear)
    solution = problem.at_price(battery.cost_per_kwh_day * len(outlook.days) / usable)
    if solution is None:
        raise InfeasibleError("no battery of any size keeps its load within grid.import_limit_kw. Raise the limit.")
    best = problem.answer(solution)
    capacity_kwh = best.rented_kwh / usable if best.rented_kwh > 1e-6 else 0.0
    if battery.investment and capacity_kwh and (without := problem.with_capacity(0.0)):
        # The problem knows no cost that stays the same at every size, so it is set against the gain afterwards.
        capital_cost = battery.model_copy(update={"capacity_kwh": capacity_kwh}).capital_cost_per_day * len(
            outlook.days
        )
        if problem.answer(without).other_cost <= best.other_cost + capital_cost + wear * best.cycled_kwh:
            return 0.0
    return capacity_kwh
