"""The two-stage LP for PV, battery and connection (Sedano Ruiz et al., eqs. 1 to 10)."""

from itertools import pairwise

import pyomo.environ as pyo

from agents.solving.compiled import parameter


def build_sizing(edges: tuple[int, ...], has_demand_charge: bool, elastic: bool) -> pyo.ConcreteModel:
    """`edges` are the first step of each day, and the number of steps. If it is `elastic`, load may be cut."""
    model = pyo.ConcreteModel()
    days = [range(start, stop) for start, stop in pairwise(edges)]
    model.steps = pyo.RangeSet(0, edges[-1] - 1)
    add_sizes(model)
    add_flow(model, "import", model.connection_kw)
    add_flow(model, "export", model.connection_kw)
    add_flow(model, "charge", model.battery_kwh)
    add_flow(model, "discharge", model.battery_kwh)
    add_balance(model, elastic)
    add_levels(model, days)
    add_cost(model, days, has_demand_charge)
    return model


def add_sizes(model: pyo.ConcreteModel) -> None:
    """First stage: the sizes, within their bounds."""
    for size in ("pv_kw", "battery_kwh", "connection_kw"):
        least, most = parameter(), parameter()
        model.add_component(f"least_{size}", least)
        model.add_component(f"most_{size}", most)
        model.add_component(size, pyo.Var(bounds=(least, most)))


def add_flow(model: pyo.ConcreteModel, name: str, size: pyo.Var) -> None:
    """Eqs. 7 to 10: 0 <= flow[t] <= share * size."""
    most_kw = parameter(model.steps)
    share = parameter()
    flow_kw = pyo.Var(model.steps, bounds=lambda _, t: (0, most_kw[t]))
    model.add_component(f"most_{name}_kw", most_kw)
    model.add_component(f"{name}_share", share)
    model.add_component(f"{name}_kw", flow_kw)
    model.add_component(f"{name}_limit", pyo.Constraint(model.steps, rule=lambda _, t: flow_kw[t] <= share * size))


def add_balance(model: pyo.ConcreteModel, elastic: bool) -> None:
    """Eqs. 2 and 3: 0 <= load[t] + charge[t] + export[t] - import[t] - discharge[t] <= pv_per_kwp[t] * pv."""
    model.load_kw = parameter(model.steps)
    model.pv_per_kwp = parameter(model.steps)
    model.unserved_kw = pyo.Var(model.steps if elastic else [], bounds=lambda _, t: (0, model.load_kw[t]))
    pv_used = [
        model.load_kw[t] + model.charge_kw[t] + model.export_kw[t] - model.import_kw[t] - model.discharge_kw[t]
        for t in model.steps
    ]
    if elastic:
        pv_used = [pv_used[t] - model.unserved_kw[t] for t in model.steps]
    model.pv_available = pyo.Constraint(model.steps, rule=lambda _, t: pv_used[t] <= model.pv_per_kwp[t] * model.pv_kw)
    model.pv_not_negative = pyo.Constraint(model.steps, rule=lambda _, t: pv_used[t] >= 0)


def add_levels(model: pyo.ConcreteModel, days: list[range]) -> None:
    """Eqs. 4 and 6, with each day cyclic: e[t] = e[t-1] + gain * charge[t] - drain * discharge[t] <= battery."""
    model.gain = parameter()
    model.drain = parameter()
    model.stored_kwh = pyo.Var(model.steps, domain=pyo.NonNegativeReals)
    before = [model.stored_kwh[day[index - 1]] for day in days for index in range(len(day))]
    model.level = pyo.Constraint(
        model.steps,
        rule=lambda _, t: (
            model.stored_kwh[t] == before[t] + model.gain * model.charge_kw[t] - model.drain * model.discharge_kw[t]
        ),
    )
    model.capacity = pyo.Constraint(model.steps, rule=lambda _, t: model.stored_kwh[t] <= model.battery_kwh)


def add_cost(model: pyo.ConcreteModel, days: list[range], has_demand_charge: bool) -> None:
    """Eq. 1. The prices of flows come weighted by their day's share and the step's length."""
    model.pv_cost = parameter()
    model.battery_cost = parameter()
    model.connection_cost = parameter()
    model.import_cost = parameter(model.steps)
    model.export_cost = parameter(model.steps)
    model.charge_cost = parameter(model.steps)
    cost = model.pv_cost * model.pv_kw + model.battery_cost * model.battery_kwh
    cost += model.connection_cost * model.connection_kw
    cost += sum(
        model.import_cost[t] * model.import_kw[t]
        + model.export_cost[t] * model.export_kw[t]
        + model.charge_cost[t] * model.charge_kw[t]
        for t in model.steps
    )
    if has_demand_charge:
        model.peak_cost = parameter(range(len(days)))
        model.peak_kw = pyo.Var(range(len(days)), domain=pyo.NonNegativeReals)
        day_of_step = [number for number, day in enumerate(days) for _ in day]
        model.peak = pyo.Constraint(model.steps, rule=lambda _, t: model.import_kw[t] <= model.peak_kw[day_of_step[t]])
        cost += sum(model.peak_cost[day] * model.peak_kw[day] for day in model.peak_kw)
    if len(model.unserved_kw):
        model.unserved_cost = parameter()
        cost += sum(model.unserved_cost * kw for kw in model.unserved_kw.values())
    model.objective = pyo.Objective(expr=cost)
