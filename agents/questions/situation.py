"""A household's day as a self-contained question, and the pure functions that answer it.

A `Situation` holds no name and only a few days of data, so any process can work on it and equal ones are solved once.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.core.errors import InfeasibleError
from agents.core.params import Array
from agents.devices.battery import Battery, SubscribedSlice
from agents.devices.device import DeviceUse, InstalledDevice, carry_out
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter
from agents.devices.plant import Flows, Plan, Plant, ac_kw
from agents.devices.storage import RentalTerms, Store
from agents.planning.following import follow_day
from agents.planning.outlook import Outlook
from agents.planning.planner import Planner, shortfall
from agents.planning.renting import Answer
from agents.questions.checking import check_plan
from agents.questions.fingerprint import fingerprint
from agents.questions.stepping import control_day, repeat_within
from agents.solving.solver import Solver
from agents.strategies.base import Controller, Planning, Strategy
from agents.tariffs.bill import Rental

SLIGHT_KW = 1e-6


@dataclass(frozen=True, eq=False)
class Situation:
    """Everything that one home's day depends on: its strategy, devices, storage, forecasts and prices.

    `load_kw`, `pv_kw` and `export_price` are today's real values, which only the plant sees.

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
        """The connection's limits for today alone. `grid` has them over the whole outlook."""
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
    """Plan at the posted price, and run the devices and the plant."""
    planner = situation.planner(solver)
    plan = situation.decided or _plan(situation.strategy, planner, storage_price)
    result = _carry_out(situation, planner, plan)
    if situation.strategy.optimises and situation.foreseen and situation.most_kw is None:
        result = _with_all_load_served(situation, planner, plan, result)
    return replace(result, is_exact=False) if solver.effort.stopped_early else result


def _plan(strategy: Strategy, planner: Planner, storage_price: float | None) -> Plan:
    plan = strategy.plan(planner, storage_price)
    if strategy.is_built_in:
        return plan
    check_plan(plan, planner, strategy.name)
    if strategy.rents and storage_price is None:  # a price search sets this against the answers of the MILP
        best = planner.without_storage()
        return replace(plan, expected_cost=best.expected_cost, cost_adjustment=best.cost_adjustment)
    return plan


def _with_all_load_served(situation: Situation, planner: Planner, plan: Plan, result: DayResult) -> DayResult:
    """An inverter's real losses, or wear, can leave a battery short of its plan. Cars and heating then give way."""
    missing_kw = np.zeros(planner.day.steps)
    while situation.has_levels and result.flows.unserved_kw.max() > SLIGHT_KW:
        missing_kw += result.flows.unserved_kw
        drawn_kw = [use.power_kw for use in run_devices(situation, plan, missing_kw)]
        if np.allclose(drawn_kw, result.plan.appliance_kw, rtol=0, atol=SLIGHT_KW / 10):
            break
        result = _carry_out(situation, planner, plan, missing_kw)
    flows = result.flows
    if flows.unserved_kw.max() > SLIGHT_KW:
        needed_kw = flows.import_kw + flows.unserved_kw
        raise InfeasibleError(shortfall(planner.day, needed_kw, situation.grid_today.max_import_kw))
    return result


def run_devices(situation: Situation, plan: Plan, missing_kw: Array | float = 0.0) -> tuple[DeviceUse, ...]:
    """Run the devices as planned, but cut cars and heating back to stay within the import limit.

    The only storage that they count on is what the plan discharges, less `missing_kw`.
    """
    if not situation.has_levels:
        return ()
    discharge_kw = np.maximum(-plan.table(len(situation.load_kw))[0], 0)
    supply_kw = situation.grid_today.max_import_kw + discharge_kw - missing_kw
    pv_kw = situation.pv_kw if situation.inverter is None else ac_kw(situation.inverter, situation.pv_kw)
    return carry_out(situation.devices, plan.appliance_kw, situation.load_kw - pv_kw, supply_kw)


def _carry_out(situation: Situation, planner: Planner, plan: Plan, missing_kw: Array | float = 0.0) -> DayResult:
    uses = run_devices(situation, plan, missing_kw)
    drawn_kw = tuple(use.power_kw for use in uses) or plan.appliance_kw
    demand_kw = sum(drawn_kw, situation.load_kw)
    store = _store(situation, plan)
    flows = _run_plant(situation, planner, plan, store, np.maximum(demand_kw, 0) if uses else demand_kw)
    if uses:
        plan = replace(plan, appliance_kw=drawn_kw)
    if situation.most_kw is not None:
        plan = replace(plan, expected_cost=None)
    if store is None:
        return DayResult(plan, flows, None, Rental(), uses=uses)
    hours = planner.day.step_hours
    terms = store.terms
    if isinstance(terms, Battery) and not isinstance(terms, SubscribedSlice):
        gained_kwh = terms.gained_kwh(flows.charge_kw, flows.discharge_kw, hours)
        wear_cost, faded_kwh = terms.worn(gained_kwh, flows.stored_kwh, store.capacity_kwh)
        return DayResult(plan, flows, store, Rental(), wear_cost, faded_kwh, uses)
    wheeled_kwh = float((flows.charge_kw + flows.discharge_kw).sum()) * hours
    return DayResult(plan, flows, store, Rental(wheeled_kwh, _owed_kwh(situation, store, flows)), uses=uses)


def _store(situation: Situation, plan: Plan) -> Store | None:
    """The capacity that the plan rents, or else the home's battery."""
    if plan.rented_kwh <= 0:
        return situation.battery
    rental = situation.rental
    assert rental
    power_kw = min(rental.storage.max_kw(plan.rented_kwh), rental.max_kw)
    return Store(
        terms=rental.storage,
        capacity_kwh=plan.rented_kwh,
        stored_kwh=plan.start_kwh,
        min_kwh=0.0,
        max_kwh=plan.rented_kwh,
        max_charge_kw=power_kw,
        max_discharge_kw=power_kw,
    )


def _run_plant(situation: Situation, planner: Planner, plan: Plan, store: Store | None, demand_kw: Array) -> Flows:
    def new_plant() -> Plant:
        site = (demand_kw, situation.pv_kw, situation.export_price)
        return Plant(planner.day.step_hours, situation.grid_today, situation.inverter, store, site)

    strategy = situation.strategy
    plant = new_plant()
    if isinstance(strategy, Controller) and situation.battery:
        control_day(strategy, planner, plan, plant, situation.most_kw)
        return plant.flows
    if store and not situation.foreseen and isinstance(strategy, Planning) and strategy.follow == "meter":
        follow_day(plant, planner, plan, store)
    else:
        plant.follow(plan)
    if situation.most_kw is None:
        return plant.flows
    cut_plant = new_plant()
    repeat_within(cut_plant, plan, plant.flows, situation.most_kw)
    return cut_plant.flows


def _owed_kwh(situation: Situation, store: Store, flows: Flows) -> float:
    """A day's rental must return the level that it was lent. What a wrong forecast leaves is traded at midnight."""
    if store.owned or (situation.foreseen and situation.strategy.is_built_in):
        return 0.0
    missing_kwh = store.stored_kwh - float(flows.stored_kwh[-1])
    if missing_kwh > 0:
        return missing_kwh / store.terms.charge_efficiency
    return missing_kwh * store.terms.discharge_efficiency


def answer(situation: Situation, solver: Solver, price: float) -> Answer:
    return situation.planner(solver).answer(price)


def plan_at(situation: Situation, solver: Solver, price: float | None) -> Plan:
    return situation.planner(solver).renting_at(price)


def plan_with_capacity(situation: Situation, solver: Solver, rented_kwh: float) -> Plan:
    return situation.planner(solver).renting(rented_kwh)
