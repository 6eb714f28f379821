"""The household's MILP over some steps (Kim and Kim, eqs. 1 to 18), put together from its parts.

A `Shape` fixes the rows and columns. All that changes from day to day is a mutable parameter.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from agents.devices.appliances import Placements
from agents.devices.device import Task
from agents.devices.storage import RentedStorage, Storage
from agents.formulation.builders import BUILDERS
from agents.formulation.levels import add_no_export
from agents.formulation.tariff_terms import Terms, add_terms
from agents.solving.compiled import CompiledModel, parameter
from agents.solving.listing import Listing

END_PARTS = 6
"""The last level of an owned battery is valued in this many parts, each worth less than the one below."""


@dataclass(frozen=True)
class Shape:
    """`inverter` holds the constant efficiencies of its four paths.

    With `elastic`, load may go unserved.
    The last `later_steps` lie after the day for which storage is rented.
    """

    steps: int
    hours: float
    tasks: tuple[Task, ...] = ()
    storage: Storage | None = None
    owned: bool = False
    inverter: tuple[float, ...] | None = None
    terms: Terms = Terms()  # noqa: RUF009
    elastic: bool = False
    later_steps: int = 0


def add_pv(m: pyo.ConcreteModel) -> None:
    """0 <= pv_used[t] <= pv[t]."""
    m.pv_kw = parameter(m.steps)
    m.pv_used_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.pv_kw[t]))


def add_grid(m: pyo.ConcreteModel) -> None:
    """Import and export stay within the connection's limits."""
    m.max_import_kw, m.max_export_kw = parameter(m.steps), parameter(m.steps)
    m.import_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_import_kw[t]))
    m.export_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_export_kw[t]))


def add_storage_flows(m: pyo.ConcreteModel, storage: Storage, hours: float) -> None:
    """added[t] = eta_c * c[t] * hours and drawn[t] = d[t] / eta_d * hours, within the power limits."""
    m.max_charge_kw, m.max_discharge_kw = parameter(m.steps), parameter(m.steps)
    m.charge_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_charge_kw[t]))
    m.discharge_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_discharge_kw[t]))
    m.added = [storage.charge_efficiency * hours * m.charge_kw[t] for t in m.steps]
    m.drawn = [hours / storage.discharge_efficiency * m.discharge_kw[t] for t in m.steps]


def add_rented_level(m: pyo.ConcreteModel, keep: float) -> Any:
    """A cyclic level with a free start: e[t] = keep * e[t-1] + added[t] - drawn[t] <= rented. Returns the rent.

    A step draws no more than the level before it (eq. 4). That follows, since no step both charges and discharges.
    """
    m.min_rented_kwh, m.max_rented_kwh, m.rent = parameter(), parameter(), parameter()
    m.rented_kwh = pyo.Var(bounds=(m.min_rented_kwh, m.max_rented_kwh))
    m.stored_kwh = pyo.Var(m.day, domain=pyo.NonNegativeReals)
    before = [m.stored_kwh[(t - 1) % len(m.day)] for t in m.day]
    m.level = pyo.Constraint(m.day, rule=lambda m, t: m.stored_kwh[t] == keep * before[t] + m.added[t] - m.drawn[t])
    m.capacity = pyo.Constraint(m.day, rule=lambda m, t: m.stored_kwh[t] <= m.rented_kwh)
    return m.rent * m.rented_kwh


def add_rented_power(m: pyo.ConcreteModel, kw_per_kwh: float) -> None:
    """c[t] + d[t] <= kw_per_kwh * rented. One row serves both, since no step has both."""
    m.power = pyo.Constraint(m.steps, rule=lambda m, t: m.charge_kw[t] + m.discharge_kw[t] <= kw_per_kwh * m.rented_kwh)


def add_owned_level(m: pyo.ConcreteModel, keep: float) -> Any:
    """e[t] = keep * e[t-1] + inflow + added[t] - drawn[t], from a given start. Returns minus the end level's value.

    `inflow` makes up for the leak of the energy below the floor, so that the floor can be a plain bound.
    """
    m.start_kwh, m.inflow_kwh = parameter(), parameter()
    m.min_kwh, m.max_kwh = parameter(m.steps), parameter()
    m.stored_kwh = pyo.Var(m.steps, bounds=lambda m, t: (m.min_kwh[t], m.max_kwh))
    before = [m.start_kwh, *m.stored_kwh.values()]
    m.level = pyo.Constraint(
        m.steps, rule=lambda m, t: m.stored_kwh[t] == keep * before[t] + m.inflow_kwh + m.added[t] - m.drawn[t]
    )
    parts = range(END_PARTS + 1)  # the first is the energy below the floor
    m.end_part_kwh, m.end_value = parameter(parts), parameter(parts)
    m.end_kwh = pyo.Var(parts, bounds=lambda m, k: (0, m.end_part_kwh[k]))
    m.end = pyo.Constraint(expr=sum(m.end_kwh.values()) <= before[-1])
    return -sum(m.end_value[k] * m.end_kwh[k] for k in parts)


def add_direct_coupling(m: pyo.ConcreteModel, storage: Storage) -> list[Any]:
    """Without an inverter the home gets pv_used[t] + discharge[t] - charge[t], which is returned."""
    if not storage.grid_charging:
        m.charge_from_pv = pyo.Constraint(m.steps, rule=lambda m, t: m.charge_kw[t] <= m.pv_used_kw[t])
    if not storage.grid_discharging:
        m.discharge_to_load = pyo.Constraint(m.steps, rule=lambda m, t: m.discharge_kw[t] <= m.demand_kw[t])
    return [m.pv_used_kw[t] + m.discharge_kw[t] - m.charge_kw[t] for t in m.steps]


def add_inverter(m: pyo.ConcreteModel, storage: Storage, efficiencies: tuple[float, ...]) -> list[Any]:
    """The four paths at constant efficiencies (Kirchsteiger et al., eqs. 21 and 23). Returns the AC output."""
    pv_to_ac, pv_to_battery, ac_to_battery, battery_to_ac = efficiencies
    m.rated_kw = parameter()
    m.pv_stored_kw = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.ac_stored_kw = pyo.Var(m.steps, bounds=(0, m.rated_kw if storage.grid_charging else 0))
    m.pv_split = pyo.Constraint(m.steps, rule=lambda m, t: m.pv_stored_kw[t] <= m.pv_used_kw[t])
    m.charged = pyo.Constraint(
        m.steps,
        rule=lambda m, t: m.charge_kw[t] == pv_to_battery * m.pv_stored_kw[t] + ac_to_battery * m.ac_stored_kw[t],
    )
    output = [pv_to_ac * (m.pv_used_kw[t] - m.pv_stored_kw[t]) + battery_to_ac * m.discharge_kw[t] for t in m.steps]
    m.rating = pyo.Constraint(m.steps, rule=lambda m, t: output[t] <= m.rated_kw)
    if not storage.grid_discharging:
        m.discharge_to_load = pyo.Constraint(
            m.steps, rule=lambda m, t: battery_to_ac * m.discharge_kw[t] <= m.demand_kw[t]
        )
    return [output[t] - m.ac_stored_kw[t] for t in m.steps]


def add_balance(m: pyo.ConcreteModel, supply: list[Any], elastic: bool) -> Any:
    """import[t] + supply[t] + unserved[t] = demand[t] + export[t]. Returns the penalty on unserved load."""
    penalty = 0
    if elastic:
        m.max_unserved_kw, m.unserved_price = parameter(m.steps), parameter()
        m.unserved_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_unserved_kw[t]))
        supply = [supply[t] + m.unserved_kw[t] for t in m.steps]
        penalty = sum(m.unserved_price * m.unserved_kw[t] for t in m.steps)
    # Between two sums Pyomo may swap the sides, and `Balance` reads the signs.
    gaps = [m.import_kw[t] + supply[t] - m.demand_kw[t] - m.export_kw[t] for t in m.steps]
    m.balance = pyo.Constraint(m.steps, rule=lambda m, t: gaps[t] == 0)
    return penalty


def add_cost(m: pyo.ConcreteModel, shape: Shape, other_costs: list[Any]) -> None:
    """Minimise the energy bill and the other costs. The prices of flows are per kW for one step."""
    flows = ["import", "export", *(["charge", "discharge"] if shape.storage else [])]
    for flow in flows:
        m.add_component(f"{flow}_cost", parameter(m.steps))
    pairs = [(m.component(f"{flow}_cost"), m.component(f"{flow}_kw")) for flow in flows]
    m.objective = pyo.Objective(expr=sum(cost[t] * kw[t] for cost, kw in pairs for t in m.steps) + sum(other_costs))


def build(shape: Shape) -> pyo.ConcreteModel:
    m, storage, costs = pyo.ConcreteModel(), shape.storage, []
    m.steps, m.day = pyo.RangeSet(0, shape.steps - 1), range(shape.steps - shape.later_steps)
    m.load_kw = parameter(m.steps)
    m.device = pyo.Block(range(len(shape.tasks)))
    powers = [BUILDERS[type(task)].add(m.device[n], task, shape.hours) for n, task in enumerate(shape.tasks)]
    m.demand_kw = [m.load_kw[t] + sum(power[t] for power in powers) for t in m.steps]
    costs += [getattr(block, "cost", 0) for block in m.device.values()]
    if feeders := [number for number, block in m.device.items() if hasattr(block, "fed_kw")]:
        add_no_export(m, powers, feeders)
    add_pv(m)
    add_grid(m)
    supply = list(m.pv_used_kw.values())
    if storage:
        add_storage_flows(m, storage, shape.hours)
        costs.append((add_owned_level if shape.owned else add_rented_level)(m, storage.keep(shape.hours)))
        if isinstance(storage, RentedStorage) and storage.max_kw_per_kwh:
            add_rented_power(m, storage.max_kw_per_kwh)
        supply = add_inverter(m, storage, shape.inverter) if shape.inverter else add_direct_coupling(m, storage)
    costs += add_terms(m, shape.terms, shape.hours)
    costs.append(add_balance(m, supply, shape.elastic))
    add_cost(m, shape, costs)
    return m


@lru_cache(maxsize=8192)
def compiled(shape: Shape) -> CompiledModel:
    """The matrices of a shape, built once and shared by all homes and days that have it."""
    with PauseGC():  # searching so many new objects for garbage would double the time
        if not shape.tasks or not all(isinstance(task, Placements) for task in shape.tasks):
            return CompiledModel(build(shape))
        # Homes differ mostly in their appliances, whose power only adds to the load. So these are built apart.
        parts = {f"device[{number}]": _appliance(task, shape.hours) for number, task in enumerate(shape.tasks)}
        return CompiledModel(_bare(replace(shape, tasks=())).with_parts(parts, "load_kw"))


@lru_cache(maxsize=64)
def _bare(shape: Shape) -> Listing:
    return Listing.of(build(shape))


@lru_cache(maxsize=256)
def _appliance(task: Task, hours: float) -> Listing:
    m = pyo.ConcreteModel()
    m.objective = pyo.Objective(expr=0)
    return Listing.of(m, BUILDERS[type(task)].add(m, task, hours))
