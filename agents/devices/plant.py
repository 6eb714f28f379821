"""The one plant model. It turns any strategy's set-points into the flows that physics allows."""

from dataclasses import dataclass

import numpy as np

from agents.clock import Day
from agents.devices.appliances import Task
from agents.devices.grid import Grid
from agents.devices.storage import Storage
from agents.params import Array
from agents.tariffs.tariff import Prices


@dataclass(frozen=True, eq=False)
class HomeDay:
    """One home on one day. `load_kw` leaves out the appliances, which are in `tasks`."""

    day: Day
    load_kw: Array
    pv_kw: Array
    tasks: tuple[Task, ...]
    grid: Grid
    prices: Prices


@dataclass(frozen=True, eq=False)
class Plan:
    """A strategy's set-points for one day.

    `curtail_kw` is PV to switch off on purpose; the plant itself curtails a surplus that cannot be exported.
    `expected_cost` is the optimiser's own figure, which the audit sets against the bill.
    """

    appliance_kw: tuple[Array, ...]
    charge_kw: Array
    discharge_kw: Array
    curtail_kw: Array
    rented_kwh: float = 0.0
    start_kwh: float = 0.0
    expected_cost: float | None = None


@dataclass(frozen=True, eq=False)
class Flows:
    """What happened in each step. `load_kw` is the load that was served, appliances included."""

    load_kw: Array
    unserved_kw: Array
    pv_kw: Array
    curtailed_kw: Array
    import_kw: Array
    export_kw: Array
    charge_kw: Array
    discharge_kw: Array
    inverter_loss_kw: Array
    stored_kwh: Array


def operate(home: HomeDay, plan: Plan, storage: Storage | None) -> Flows:
    """Apply a plan to the real load and PV. Set-points that break a limit are cut back to it."""
    demand = home.load_kw + sum(plan.appliance_kw)
    pv = home.pv_kw - np.clip(plan.curtail_kw, 0, home.pv_kw)
    charge, discharge, stored = _run_storage(home, plan, storage, demand, pv)
    net = demand + charge - discharge - pv
    shortage, surplus = np.maximum(net, 0), np.maximum(-net, 0)
    imported = np.minimum(shortage, home.grid.max_import_kw)
    exported = np.where(
        home.prices.export_price >= 0, np.minimum(surplus, home.grid.max_export_kw), np.maximum(surplus - pv, 0)
    )
    return Flows(
        load_kw=demand - (shortage - imported),
        unserved_kw=shortage - imported,
        pv_kw=home.pv_kw,
        curtailed_kw=home.pv_kw - pv + (surplus - exported),
        import_kw=imported,
        export_kw=exported,
        charge_kw=charge,
        discharge_kw=discharge,
        inverter_loss_kw=np.zeros_like(demand),
        stored_kwh=stored,
    )


def _run_storage(
    home: HomeDay, plan: Plan, storage: Storage | None, demand: Array, pv: Array
) -> tuple[Array, Array, Array]:
    charge, discharge, stored = np.zeros((3, home.day.steps))
    if storage is None or plan.rented_kwh <= 0:
        return charge, discharge, stored
    hours, grid = home.day.step_hours, home.grid
    most_charge = np.maximum(grid.max_import_kw + pv - demand, 0)
    if not storage.grid_charging:
        most_charge = np.minimum(most_charge, pv)
    most_discharge = demand + (grid.max_export_kw if storage.grid_discharging else 0)
    wanted = np.clip(plan.charge_kw - plan.discharge_kw, -most_discharge, most_charge)
    level, keep = min(max(plan.start_kwh, 0), plan.rented_kwh), storage.keep(hours)
    for step, power in enumerate(wanted):
        level *= keep
        if power > 0:
            charge[step] = min(power, (plan.rented_kwh - level) / storage.charge_efficiency / hours)
            level = min(level + charge[step] * storage.charge_efficiency * hours, plan.rented_kwh)
        elif power < 0:
            discharge[step] = min(-power, level * storage.discharge_efficiency / hours)
            level = max(level - discharge[step] / storage.discharge_efficiency * hours, 0)
        stored[step] = level
    return charge, discharge, stored
