"""The two-stage LP for PV, battery and connection (Sedano Ruiz et al., eqs. 1 to 10)."""

from functools import lru_cache
from itertools import pairwise

import pyomo.environ as pyo

from agents.solving.compiled import CompiledModel, parameter


def add_sizes(m: pyo.ConcreteModel) -> None:
    """First stage: the sizes, within their bounds."""
    for size in ("pv_kw", "battery_kwh", "connection_kw"):
        m.add_component(f"least_{size}", least := parameter())
        m.add_component(f"most_{size}", most := parameter())
        m.add_component(size, pyo.Var(bounds=(least, most)))


def add_flows(m: pyo.ConcreteModel, elastic: bool) -> None:
    """Eqs. 2, 3 and 7 to 10: the balance, and each flow within what its size allows. If `elastic`, load may be cut."""
    m.load_kw, m.pv_per_kwp = parameter(m.steps), parameter(m.steps)
    for flow, size in (
        ("import", m.connection_kw),
        ("export", m.connection_kw),
        ("charge", m.battery_kwh),
        ("discharge", m.battery_kwh),
    ):
        most, share = parameter(m.steps), parameter()
        m.add_component(f"most_{flow}_kw", most)
        m.add_component(f"{flow}_share", share)
        m.add_component(f"{flow}_kw", kw := pyo.Var(m.steps, bounds=lambda m, t, most=most: (0, most[t])))
        m.add_component(f"{flow}_limit", pyo.Constraint(m.steps, rule={t: kw[t] <= share * size for t in m.steps}))
    used = [m.load_kw[t] + m.charge_kw[t] + m.export_kw[t] - m.import_kw[t] - m.discharge_kw[t] for t in m.steps]
    m.unserved_kw = pyo.Var(m.steps if elastic else [], bounds=lambda m, t: (0, m.load_kw[t]))
    if elastic:
        used = [used[t] - m.unserved_kw[t] for t in m.steps]
    m.pv_available = pyo.Constraint(m.steps, rule=lambda m, t: used[t] <= m.pv_per_kwp[t] * m.pv_kw)
    m.pv_not_negative = pyo.Constraint(m.steps, rule=lambda m, t: used[t] >= 0)


def add_levels(m: pyo.ConcreteModel, days: list[range]) -> None:
    """Eqs. 4 and 6, with each day cyclic: e[t] = e[t-1] + gain * charge[t] - drain * discharge[t] <= battery."""
    m.gain, m.drain = parameter(), parameter()
    m.stored_kwh = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    before = [m.stored_kwh[day[index - 1]] for day in days for index in range(len(day))]
    m.level = pyo.Constraint(
        m.steps, rule=lambda m, t: m.stored_kwh[t] == before[t] + m.gain * m.charge_kw[t] - m.drain * m.discharge_kw[t]
    )
    m.capacity = pyo.Constraint(m.steps, rule=lambda m, t: m.stored_kwh[t] <= m.battery_kwh)


def add_cost(m: pyo.ConcreteModel, days: list[range], has_demand_charge: bool) -> None:
    """Eq. 1. The prices of flows come weighted by their day's share and the step's length."""
    m.pv_cost, m.battery_cost, m.connection_cost = parameter(), parameter(), parameter()
    m.import_cost, m.export_cost, m.charge_cost = parameter(m.steps), parameter(m.steps), parameter(m.steps)
    cost = m.pv_cost * m.pv_kw + m.battery_cost * m.battery_kwh + m.connection_cost * m.connection_kw
    cost += sum(
        m.import_cost[t] * m.import_kw[t] + m.export_cost[t] * m.export_kw[t] + m.charge_cost[t] * m.charge_kw[t]
        for t in m.steps
    )
    if has_demand_charge:
        m.peak_cost, m.peak_kw = parameter(range(len(days))), pyo.Var(range(len(days)), domain=pyo.NonNegativeReals)
        m.peak = pyo.Constraint(
            m.steps, rule={t: m.import_kw[t] <= m.peak_kw[d] for d, day in enumerate(days) for t in day}
        )
        cost += sum(m.peak_cost[d] * m.peak_kw[d] for d in m.peak_kw)
    if len(m.unserved_kw):
        m.unserved_cost = parameter()
        cost += sum(m.unserved_cost * kw for kw in m.unserved_kw.values())
    m.objective = pyo.Objective(expr=cost)


@lru_cache(maxsize=8)
def compiled_sizing(edges: tuple[int, ...], has_demand_charge: bool, elastic: bool) -> CompiledModel:
    """`edges` are the first step of each day, and the number of steps."""
    m, days = pyo.ConcreteModel(), [range(start, stop) for start, stop in pairwise(edges)]
    m.steps = pyo.RangeSet(0, edges[-1] - 1)
    add_sizes(m)
    add_flows(m, elastic)
    add_levels(m, days)
    add_cost(m, days, has_demand_charge)
    return CompiledModel(m)
