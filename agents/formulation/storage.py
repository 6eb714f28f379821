"""A home's storage: rented by the day (Kim and Kim, eqs. 1 to 5), or its own battery."""

from typing import Any

import pyomo.environ as pyo

from agents.devices.storage import Storage
from agents.solving.compiled import parameter

END_PARTS = 6
"""The last level of an owned battery is valued in this many parts, each worth less than the one below."""


def add_storage_flows(home: pyo.Block, storage: Storage, hours: float) -> None:
    """added[t] = eta_c * charge[t] * hours and drawn[t] = discharge[t] / eta_d * hours, within the power limits."""
    home.max_charge_kw = parameter(home.steps)
    home.max_discharge_kw = parameter(home.steps)
    home.charge_kw = pyo.Var(home.steps, bounds=lambda _, t: (0, home.max_charge_kw[t]))
    home.discharge_kw = pyo.Var(home.steps, bounds=lambda _, t: (0, home.max_discharge_kw[t]))
    home.added = [storage.charge_efficiency * hours * home.charge_kw[t] for t in home.steps]
    home.drawn = [hours / storage.discharge_efficiency * home.discharge_kw[t] for t in home.steps]


def add_rented_level(home: pyo.Block, keep: float, steps: int) -> Any:
    """stored[t] = keep * stored[t-1] + added[t] - drawn[t] <= rented, in a circle of `steps`. Returns the rent.

    A step draws no more than the level before it (eq. 4). That follows, since no step both charges and discharges.
    """
    day = range(steps)
    home.min_rented_kwh = parameter()
    home.max_rented_kwh = parameter()
    home.rent = parameter()
    home.rented_kwh = pyo.Var(bounds=(home.min_rented_kwh, home.max_rented_kwh))
    home.stored_kwh = pyo.Var(day, domain=pyo.NonNegativeReals)
    before = [home.stored_kwh[(t - 1) % steps] for t in day]
    home.level = pyo.Constraint(
        day, rule=lambda _, t: home.stored_kwh[t] == keep * before[t] + home.added[t] - home.drawn[t]
    )
    home.capacity = pyo.Constraint(day, rule=lambda _, t: home.stored_kwh[t] <= home.rented_kwh)
    return home.rent * home.rented_kwh


def add_rented_power(home: pyo.Block, kw_per_kwh: float) -> None:
    """charge[t] + discharge[t] <= kw_per_kwh * rented. One row serves both, since no step has both."""
    home.power = pyo.Constraint(
        home.steps, rule=lambda _, t: home.charge_kw[t] + home.discharge_kw[t] <= kw_per_kwh * home.rented_kwh
    )


def add_owned_level(home: pyo.Block, keep: float) -> None:
    """stored[t] = keep * stored[t-1] + inflow + added[t] - drawn[t], from a given start.

    `inflow` can make up for the leak of the energy below the floor, so that the floor is a plain bound.
    """
    home.start_kwh = parameter()
    home.inflow_kwh = parameter()
    home.min_kwh = parameter(home.steps)
    home.max_kwh = parameter()
    home.stored_kwh = pyo.Var(home.steps, bounds=lambda _, t: (home.min_kwh[t], home.max_kwh))
    before = [home.start_kwh, *home.stored_kwh.values()]
    home.level = pyo.Constraint(
        home.steps,
        rule=lambda _, t: home.stored_kwh[t] == keep * before[t] + home.inflow_kwh + home.added[t] - home.drawn[t],
    )


def add_end_value(home: pyo.Block) -> Any:
    """sum(end[k]) <= the last level, where part 0 is the energy below the floor. Returns what the parts are worth."""
    parts = range(END_PARTS + 1)
    home.end_part_kwh = parameter(parts)
    home.end_value = parameter(parts)
    home.end_kwh = pyo.Var(parts, bounds=lambda _, k: (0, home.end_part_kwh[k]))
    home.end = pyo.Constraint(expr=sum(home.end_kwh.values()) <= home.stored_kwh[home.steps.last()])
    return sum(home.end_value[k] * home.end_kwh[k] for k in parts)


def add_direct_coupling(home: pyo.Block, storage: Storage) -> list[Any]:
    """Without an inverter the home gets pv_used[t] + discharge[t] - charge[t], which is returned."""
    if not storage.grid_charging:
        home.charge_from_pv = pyo.Constraint(home.steps, rule=lambda _, t: home.charge_kw[t] <= home.pv_used_kw[t])
    if not storage.grid_discharging:
        home.discharge_to_load = pyo.Constraint(home.steps, rule=lambda _, t: home.discharge_kw[t] <= home.demand_kw[t])
    return [home.pv_used_kw[t] + home.discharge_kw[t] - home.charge_kw[t] for t in home.steps]


def add_inverter(home: pyo.Block, storage: Storage, efficiencies: tuple[float, ...]) -> list[Any]:
    """The four paths at constant efficiencies (Kirchsteiger et al., eqs. 21 and 23). Returns the AC output."""
    pv_to_ac, pv_to_battery, ac_to_battery, battery_to_ac = efficiencies
    home.rated_kw = parameter()
    home.pv_stored_kw = pyo.Var(home.steps, domain=pyo.NonNegativeReals)
    home.ac_stored_kw = pyo.Var(home.steps, bounds=(0, home.rated_kw if storage.grid_charging else 0))
    home.pv_split = pyo.Constraint(home.steps, rule=lambda _, t: home.pv_stored_kw[t] <= home.pv_used_kw[t])
    charged = [pv_to_battery * home.pv_stored_kw[t] + ac_to_battery * home.ac_stored_kw[t] for t in home.steps]
    home.charged = pyo.Constraint(home.steps, rule=lambda _, t: home.charge_kw[t] == charged[t])
    output = [
        pv_to_ac * (home.pv_used_kw[t] - home.pv_stored_kw[t]) + battery_to_ac * home.discharge_kw[t]
        for t in home.steps
    ]
    home.rating = pyo.Constraint(home.steps, rule=lambda _, t: output[t] <= home.rated_kw)
    if not storage.grid_discharging:
        home.discharge_to_load = pyo.Constraint(
            home.steps, rule=lambda _, t: battery_to_ac * home.discharge_kw[t] <= home.demand_kw[t]
        )
    return [output[t] - home.ac_stored_kw[t] for t in home.steps]
