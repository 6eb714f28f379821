"""The one plant model, for many homes at once."""

import numpy as np

from agents.core.jit import jit
from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.devices.physics import Limits, run_steps
from agents.devices.plant import FLOW_NAMES, Flows, Plan


def run_plants(
    limits: Array, curves: Array, levels_kwh: Array, grid: GridLimits, site: tuple[Array, Array, Array], plan: Plan
) -> Flows:
    """What `Plant.follow` gives for each home, stacked.

    Args:
        limits: A row of `Limits` for each home.
        curves: The table of each home's inverter.
        levels_kwh: What each home has in store.
        grid: Stacked limits that hold all day.
        site: The stacked demand and PV, and the export price that all homes get.
        plan: The set-points that all homes follow.
    """
    demand_kw, pv_kw, export_price = site
    steps, homes = demand_kw.shape
    sites = np.empty((homes, 6, steps))
    for row, values in enumerate((demand_kw, pv_kw, export_price[:, None], *vars(grid).values())):
        sites[:, row].T[:] = values
    flows = np.empty((homes, len(FLOW_NAMES), steps))
    _run_each(limits, curves, levels_kwh, sites, plan.table(steps), flows)
    return Flows(*np.ascontiguousarray(flows.transpose(1, 0, 2)).transpose(0, 2, 1))


@jit
def _run_each(limits: Array, curves: Array, levels_kwh: Array, sites: Array, wanted: Array, flows: Array) -> None:
    for home in range(len(limits)):
        own = limits[home]
        devices = Limits(
            own[0], own[1], own[2], own[3], own[4], own[5], own[6],
            own[7], own[8], own[9], own[10], own[11], own[12], own[13],
        )  # fmt: skip
        run_steps(devices, curves[home], levels_kwh[home], sites[home], wanted, 0, flows[home])
