"""Turn one home's day into the shape and the parameter values of its MILP."""

import numpy as np

from agents.devices.appliances import Task
from agents.devices.plant import HomeDay
from agents.devices.storage import Storage
from agents.params import Array
from agents.problems.household import Shape, TaskShape


def shape_of(home: HomeDay, storage: Storage | None) -> Shape:
    """Binaries go only on the steps where flow in both directions could pay."""
    buy, sell = home.prices.import_price, home.prices.export_price
    two_way_grid = (sell > buy) & (home.grid.max_export_kw > 0) & ((home.pv_kw > 0) | (storage is not None))
    two_way_storage = np.zeros(home.day.steps, dtype=bool)
    if storage and (buy < 0).any():
        # Burning energy in the losses pays while imports are paid for, or to make room when it cannot be sold.
        two_way_storage = (
            (buy < 0) | (sell < 0) | (home.grid.export_limit_kw is not None or not storage.grid_discharging)
        )
    return Shape(
        steps=home.day.steps,
        hours=home.day.step_hours,
        tasks=tuple(_task_shape(task) for task in home.tasks),
        storage=storage,
        grid_choices=tuple(np.flatnonzero(two_way_grid).tolist()),
        storage_choices=tuple(np.flatnonzero(two_way_storage).tolist()),
    )


def _task_shape(task: Task) -> TaskShape:
    cover = tuple(
        tuple((k, low, high) for k, (low, high) in enumerate(zip(lows, highs, strict=True)) if high > 0)
        for lows, highs in zip(task.min_kw.T.tolist(), task.max_kw.T.tolist(), strict=True)
    )
    return TaskShape(len(task.max_kw), cover, task.energy_kwh)


def _most_demand_kw(home: HomeDay) -> Array:
    return np.asarray(home.load_kw + sum(task.max_kw.max(axis=0) for task in home.tasks))


def _capacity_ceiling_kwh(home: HomeDay, storage: Storage) -> float:
    """A capacity that no plan with a finite optimum needs.

    Rented storage has no power limit, so the MILP needs this bound. Only trade with the grid that gains on every
    further kWh reaches it, and the planner reports that as unbounded; it never uses the capped plan.
    """
    inflow_is_limited = home.grid.import_limit_kw is not None or not storage.grid_charging
    if inflow_is_limited and storage.self_discharge_per_day > 0 and (home.prices.import_price < 0).any():
        # It can pay to hold a level so high that a whole day's paid imports leak away.
        return _throughput_kwh(home, storage) / (1 - storage.keep(home.day.steps * home.day.step_hours))
    return _throughput_kwh(home, storage)


def _throughput_kwh(home: HomeDay, storage: Storage) -> float:
    """Twice the energy that the home's own load, PV and grid limits could move through the store in a day."""
    hours = home.day.steps * home.day.step_hours
    limits_kw = (home.grid.import_limit_kw or 0) + (home.grid.export_limit_kw or 0)
    energy_kwh = (_most_demand_kw(home).max() + home.pv_kw.max() + limits_kw) * hours
    return 1 + 2 * float(energy_kwh) / (storage.charge_efficiency * storage.discharge_efficiency * storage.keep(hours))


def physical_inputs(home: HomeDay, storage: Storage | None) -> dict[str, Array | float]:
    """Load, PV and the bound of each flow. The bounds follow from the data and serve the binaries as big-Ms."""
    demand, grid = _most_demand_kw(home), home.grid
    data: dict[str, Array | float] = {"load_kw": home.load_kw, "pv_kw": home.pv_kw}
    charge = discharge = np.zeros(home.day.steps)
    if storage:
        throughput, hours = _throughput_kwh(home, storage), home.day.step_hours
        charge = np.maximum(grid.max_import_kw + home.pv_kw - home.load_kw, 0)
        charge = np.minimum(charge, throughput / storage.charge_efficiency / hours)
        if not storage.grid_charging:
            charge = np.minimum(charge, home.pv_kw)
        discharge = demand + (grid.max_export_kw if storage.grid_discharging else 0)
        discharge = np.minimum(discharge, throughput * storage.discharge_efficiency / hours)
        data |= {
            "max_rented_kwh": _capacity_ceiling_kwh(home, storage),
            "max_charge_kw": charge,
            "max_discharge_kw": discharge,
        }
    data["max_import_kw"] = np.minimum(demand + charge, grid.max_import_kw)
    data["max_export_kw"] = np.clip(home.pv_kw + discharge - home.load_kw, 0, grid.max_export_kw)
    return data
