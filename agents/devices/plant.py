"""The one plant model. It turns any strategy's set-points into the flows that physics allows."""

from dataclasses import dataclass, fields
from math import inf, nan

import numpy as np

from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter, curves
from agents.devices.physics import Limits, run_steps
from agents.devices.storage import Store


@dataclass(frozen=True)
class SetPoint:
    """What a `Controller` wants in one step. The plant cuts it back to what the devices and the connection allow.

    Args:
        battery_kw: Charge at this power. Below 0 it discharges.
        grid_kw: If given, run the battery so that the meter shows this power instead. Import is positive.
        curtail_kw: PV to switch off on purpose.
    """

    battery_kw: float = 0.0
    grid_kw: float | None = None
    curtail_kw: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    """A `Strategy`'s decisions for a day. Each set-point is one number, or an array with a value for each step.

    Args:
        appliance_kw: The power of each device in each step, in the order of `Planner.tasks`.
        battery_kw: Charge the storage at this power. Below 0 it discharges.
        grid_kw: Wherever it is not NaN, run the storage so that the meter shows this power instead. Import is positive.
        curtail_kw: PV to switch off on purpose.
        rented_kwh: The capacity to rent for the day.
        start_kwh: The level at which that capacity starts, and must end.
        expected_cost: An optimiser's own figure for the rent and the planned part of the bill, or None.
        cost_adjustment: How much more than that it weighs for the sake of monthly terms.
        later_cost: The part of `expected_cost` that falls after today, or NaN where a tariff ties the days together.

    Example:
        >>> dataclasses.replace(planner.usual(), grid_kw=0.0)  # store the surplus, and serve the load
    """

    appliance_kw: tuple[Array, ...]
    battery_kw: Array | float = 0.0
    grid_kw: Array | float = nan
    curtail_kw: Array | float = 0.0
    rented_kwh: float = 0.0
    start_kwh: float = 0.0
    expected_cost: float | None = None
    cost_adjustment: float = 0.0
    later_cost: float = 0.0

    def part(self, span: slice) -> "Plan":
        """The appliances and set-points in the steps of `span`."""
        powers = [kw[span] if isinstance(kw, np.ndarray) else kw for kw in self.set_points]
        return Plan(tuple(kw[span] for kw in self.appliance_kw), powers[0], powers[1], powers[2])

    @property
    def set_points(self) -> tuple[Array | float, ...]:
        """`battery_kw`, `grid_kw` and `curtail_kw`."""
        return self.battery_kw, self.grid_kw, self.curtail_kw

    def table(self, steps: int) -> Array:
        """The set-points as three rows of so many `steps`."""
        wanted = np.empty((3, steps))
        wanted[0], wanted[1], wanted[2] = self.set_points
        return wanted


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


FLOW_NAMES = tuple(field.name for field in fields(Flows))


def site_table(demand_kw: Array, pv_kw: Array, export_price: Array, grid: GridLimits) -> Array:
    """What the plant meets in each step, as the `site` of `physics.run_steps`."""
    site = np.empty((6, len(demand_kw)))
    for row, values in enumerate(
        (demand_kw, pv_kw, export_price, grid.max_import_kw, grid.max_export_kw, grid.max_surplus_kw)
    ):
        site[row] = values
    return site


def limits_of(hours: float, inverter: Inverter | None, store: Store | None) -> Limits:
    """Those of the devices, with no limit on the grid yet. An owned battery steps in to keep the import limit."""
    site = (hours, inf, inf, inverter.rated_kw if inverter else inf)
    if store is None:
        return Limits(*site)
    terms = store.terms
    losses = (terms.keep(hours), terms.charge_efficiency, terms.discharge_efficiency)
    bounds = (store.min_kwh, store.max_kwh, store.max_charge_kw, store.max_discharge_kw)
    return Limits(*map(float, (*site, *losses, *bounds, terms.grid_charging, terms.grid_discharging, store.owned)))


class Plant:
    """A home's devices under its real demand and PV. `flows` fills up as set-points are applied."""

    def __init__(
        self,
        hours: float,
        grid: GridLimits,
        inverter: Inverter | None,
        store: Store | None,
        site: tuple[Array, Array, Array],
    ) -> None:
        """`site` holds the demand, the PV and the export price of each step, and `grid` the limits in those steps."""
        self.limits = limits_of(hours, inverter, store)
        self.curves = curves(inverter)
        self.site = site_table(*site, grid)
        self.table = np.zeros((len(FLOW_NAMES), self.site.shape[1]))
        self.flows = Flows(*self.table)
        self.stored_kwh = float(store.stored_kwh) if store else 0.0
        self.steps_done = 0

    def follow(self, plan: Plan) -> None:
        self._run(plan.table(self.site.shape[1]))

    def apply(self, point: SetPoint) -> None:
        grid_kw = nan if point.grid_kw is None else point.grid_kw
        self._run(np.array([[point.battery_kw], [grid_kw], [point.curtail_kw]], dtype=float))

    def _run(self, wanted: Array) -> None:
        run_steps(self.limits, self.curves, self.stored_kwh, self.site, wanted, self.steps_done, self.table)
        self.steps_done += wanted.shape[1]
        self.stored_kwh = float(self.flows.stored_kwh[self.steps_done - 1])


def ac_kw(inverter: Inverter, pv_kw: Array) -> Array:
    """What the inverter makes of the PV alone."""
    idle = np.zeros(len(pv_kw))
    plant = Plant(1.0, GridLimits(), inverter, None, (idle, pv_kw, idle))
    plant.follow(Plan(()))
    return plant.flows.export_kw
