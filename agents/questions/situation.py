"""A household's day as a self-contained question, and the pure functions that answer it.

A `Situation` holds no name and only a few days of data, so any process can work on it and equal ones are solved once.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from agents.core.errors import InfeasibleError, InputError
from agents.core.params import Array
from agents.devices.battery import Battery, SubscribedSlice
from agents.devices.device import DeviceUse, InstalledDevice, carry_out
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter
from agents.devices.plant import Flows, Plan, Plant, SetPoint, ac_kw
from agents.devices.storage import RentalTerms, Store
from agents.planning.following import follow_day
from agents.planning.outlook import Horizon, Outlook
from agents.planning.planner import Planner, shortfall
from agents.planning.renting import Answer
from agents.questions.checking import check_plan, is_set_point
from agents.questions.fingerprint import fingerprint
from agents.solving.solver import Solver
from agents.strategies.base import Controller, Now, Planning, Strategy
from agents.tariffs.bill import Rental


@dataclass(frozen=True, eq=False)
class Situation:
    """`load_kw`, `pv_kw` and `export_price` are today's real values, which only the plant sees.

    `foreseen` means that the forecast is exact. `decided` is today's part of a plan for the whole run. The rows
    of `most_kw` are the charge and the discharge to which the shared battery cuts a subscriber in each step.
    """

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

    @cached_property
    def key(self) -> bytes:
        """Equal for situations whose fields are all equal."""
        return fingerprint(self)

    @property
    def has_levels(self) -> bool:
        return any(installed.device.level_column for installed in self.devices)

    def planner(self, solver: Solver) -> Planner:
        return Planner(
            self.outlook, self.devices, self.grid, self.inverter, self.battery, self.rental, solver, self.foreseen
        )

    def within(self, max_kwh: float, max_kw: float) -> "Situation":
        """The same day with what rationing leaves of the rental."""
        assert self.rental
        return replace(self, rental=replace(self.rental, max_kwh=max_kwh, max_kw=max_kw))

    def cut_to(self, most_kw: Array) -> "Situation":
        return replace(self, most_kw=most_kw.copy())

    def with_pv_times(self, factor: float) -> "Situation":
        """The same day with its PV and the forecast of it scaled."""
        return replace(self, pv_kw=self.pv_kw * factor, outlook=self.outlook.with_pv_times(factor))


@dataclass(frozen=True, eq=False)
class DayResult:
    """What a household did on one day. `store` is its battery or rented capacity as the day began.

    If any of its devices has a level, `uses` has one entry for each. `is_exact` is false if a solver stopped at a
    limit while this home planned this day.
    """

    plan: Plan
    flows: Flows
    store: Store | None
    rental: Rental
    wear_cost: float = 0.0
    faded_kwh: float = 0.0
    uses: tuple[DeviceUse, ...] = ()
    is_exact: bool = True


def act(situation: Situation, solver: Solver, storage_price: float | None) -> DayResult:
    """Plan at the posted price, and run the plant."""
    planner, strategy = situation.planner(solver), situation.strategy
    plan = situation.decided or strategy.plan(planner, storage_price)
    if not strategy.is_built_in:
        check_plan(plan, planner, strategy.name)
        if strategy.rents and storage_price is None:  # a price search sets this against the answers of the MILP
            without_storage = planner.without_storage()
            plan = replace(
                plan, expected_cost=without_storage.expected_cost, cost_adjustment=without_storage.cost_adjustment
            )
    if uses := run_devices(situation, plan):
        drawn_kw = tuple(use.power_kw for use in uses)
        result = _run_plant(situation, planner, plan, np.maximum(sum(drawn_kw, situation.load_kw), 0))
        result = replace(result, plan=replace(plan, appliance_kw=drawn_kw), uses=uses)
    else:
        result = _run_plant(situation, planner, plan, sum(plan.appliance_kw, situation.load_kw))
    return replace(result, is_exact=False) if solver.effort.stopped_early else result


def run_devices(situation: Situation, plan: Plan) -> tuple[DeviceUse, ...]:
    """Devices with a level give way to the import limit. They count on no storage but what the plan discharges."""
    if not situation.has_levels:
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
        if checked and not is_set_point(point):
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
