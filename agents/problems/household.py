"""The household's day-ahead MILP (Kim and Kim, eqs. 1 to 18), one builder for each device.

A `Shape` fixes the rows and columns. All that changes from day to day is a mutable parameter.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pyomo.environ as pyo

from agents.devices.storage import Storage
from agents.problems.compiled import CompiledModel


@dataclass(frozen=True)
class TaskShape:
    """For each step, the (placement, min_kw, max_kw) of every placement that covers it."""

    placements: int
    cover: tuple[tuple[tuple[int, float, float], ...], ...]
    energy_kwh: float


@dataclass(frozen=True)
class Shape:
    """`grid_choices` and `storage_choices` are the steps that need a binary to forbid flow in both directions."""

    steps: int
    hours: float
    tasks: tuple[TaskShape, ...]
    storage: Storage | None
    grid_choices: tuple[int, ...]
    storage_choices: tuple[int, ...]


def _parameter(*index: Any) -> pyo.Param:
    return pyo.Param(*index, mutable=True, initialize=1.0)


def add_pv(m: pyo.ConcreteModel) -> None:
    """0 <= pv_used[t] <= pv[t]."""
    m.pv_kw = _parameter(m.steps)
    m.pv_used_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.pv_kw[t]))


def add_appliance(b: pyo.Block, task: TaskShape, hours: float) -> None:
    """Pick one placement k: min[k, t] <= power[t] <= max[k, t], and sum(power) * hours = energy."""
    steps = range(len(task.cover))
    b.power_kw = pyo.Var(steps, domain=pyo.NonNegativeReals)
    b.chosen = pyo.Var(range(task.placements), domain=pyo.Binary if task.placements > 1 else pyo.UnitInterval)
    b.once = pyo.Constraint(expr=sum(b.chosen.values()) == 1)
    b.bounds = pyo.ConstraintList()
    for t, cover in enumerate(task.cover):
        least = sum(low * b.chosen[k] for k, low, _ in cover)
        most = sum(high * b.chosen[k] for k, _, high in cover)
        if all(low == high for _, low, high in cover):
            b.bounds.add(b.power_kw[t] == most)
        else:
            b.bounds.add(b.power_kw[t] >= least)
            b.bounds.add(b.power_kw[t] <= most)
    if any(low < high for cover in task.cover for _, low, high in cover):
        b.energy = pyo.Constraint(expr=sum(b.power_kw.values()) * hours == task.energy_kwh)


def add_grid(m: pyo.ConcreteModel, choices: tuple[int, ...]) -> None:
    """import[t] <= peak, within the connection's limits, and never import and export at once."""
    m.max_import_kw, m.max_export_kw = _parameter(m.steps), _parameter(m.steps)
    m.import_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_import_kw[t]))
    m.export_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_export_kw[t]))
    m.peak_kw = pyo.Var(domain=pyo.NonNegativeReals)
    m.peak = pyo.Constraint(m.steps, rule=lambda m, t: m.import_kw[t] <= m.peak_kw)
    m.importing = pyo.Var(choices, domain=pyo.Binary)
    m.may_import = pyo.Constraint(choices, rule=lambda m, t: m.import_kw[t] <= m.max_import_kw[t] * m.importing[t])
    m.may_export = pyo.Constraint(
        choices, rule=lambda m, t: m.export_kw[t] <= m.max_export_kw[t] * (1 - m.importing[t])
    )


def add_rented_storage(m: pyo.ConcreteModel, storage: Storage, hours: float, choices: tuple[int, ...]) -> None:
    """A cyclic level with a free start: e[t] = keep * e[t-1] + (eta_c * c[t] - d[t] / eta_d) * hours <= rented.

    A step draws no more than the level before it, and never charges and discharges at once.
    """
    m.max_rented_kwh, m.max_charge_kw, m.max_discharge_kw = _parameter(), _parameter(m.steps), _parameter(m.steps)
    m.rented_kwh = pyo.Var(bounds=(0, m.max_rented_kwh))
    m.stored_kwh = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.charge_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_charge_kw[t]))
    m.discharge_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_discharge_kw[t]))
    before = [m.stored_kwh[(t - 1) % len(m.steps)] for t in m.steps]
    added = [m.charge_kw[t] * storage.charge_efficiency * hours for t in m.steps]
    drawn = [m.discharge_kw[t] / storage.discharge_efficiency * hours for t in m.steps]
    keep = storage.keep(hours)
    m.level = pyo.Constraint(m.steps, rule=lambda m, t: m.stored_kwh[t] == keep * before[t] + added[t] - drawn[t])
    m.draw = pyo.Constraint(m.steps, rule=lambda m, t: drawn[t] <= before[t])
    m.capacity = pyo.Constraint(m.steps, rule=lambda m, t: m.stored_kwh[t] <= m.rented_kwh)
    m.cycled_kwh = pyo.Expression(expr=sum(added) + sum(drawn))
    if not storage.grid_charging:
        m.charge_from_pv = pyo.Constraint(m.steps, rule=lambda m, t: m.charge_kw[t] <= m.pv_used_kw[t])
    if not storage.grid_discharging:
        m.discharge_to_load = pyo.Constraint(m.steps, rule=lambda m, t: m.discharge_kw[t] <= m.demand_kw[t])
    m.charging = pyo.Var(choices, domain=pyo.Binary)
    m.may_charge = pyo.Constraint(choices, rule=lambda m, t: m.charge_kw[t] <= m.max_charge_kw[t] * m.charging[t])
    m.may_discharge = pyo.Constraint(
        choices, rule=lambda m, t: m.discharge_kw[t] <= m.max_discharge_kw[t] * (1 - m.charging[t])
    )


def add_balance(m: pyo.ConcreteModel, shape: Shape) -> None:
    """import[t] + pv_used[t] + discharge[t] = demand[t] + charge[t] + export[t]."""
    stored = [m.charge_kw[t] - m.discharge_kw[t] if shape.storage else 0 for t in m.steps]
    m.balance = pyo.Constraint(
        m.steps, rule=lambda m, t: m.import_kw[t] + m.pv_used_kw[t] == m.demand_kw[t] + stored[t] + m.export_kw[t]
    )


def add_cost(m: pyo.ConcreteModel, shape: Shape) -> None:
    """Minimise energy bill + demand charge + rent, plus a tiny weight on cycling that breaks ties."""
    m.import_price, m.export_price, m.peak_price = _parameter(m.steps), _parameter(m.steps), _parameter()
    energy = sum(m.import_price[t] * m.import_kw[t] - m.export_price[t] * m.export_kw[t] for t in m.steps)
    cost = energy * shape.hours + m.peak_price * m.peak_kw
    if shape.storage:
        m.rent, m.tie_break = _parameter(), _parameter()
        cost += m.rent * m.rented_kwh + m.tie_break * (m.cycled_kwh + m.rented_kwh)
    m.objective = pyo.Objective(expr=cost)


def build(shape: Shape) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.steps = pyo.RangeSet(0, shape.steps - 1)
    m.load_kw = _parameter(m.steps)
    m.appliance = pyo.Block(range(len(shape.tasks)))
    for block, task in zip(m.appliance.values(), shape.tasks, strict=True):
        add_appliance(block, task, shape.hours)
    m.demand_kw = pyo.Expression(
        m.steps, rule=lambda m, t: m.load_kw[t] + sum(block.power_kw[t] for block in m.appliance.values())
    )
    add_pv(m)
    add_grid(m, shape.grid_choices)
    if shape.storage:
        add_rented_storage(m, shape.storage, shape.hours, shape.storage_choices)
    add_balance(m, shape)
    add_cost(m, shape)
    return m


@lru_cache(maxsize=4096)
def compiled(shape: Shape) -> CompiledModel:
    """The matrices of a shape, built once and shared by all homes and days that have it."""
    return CompiledModel(build(shape))
