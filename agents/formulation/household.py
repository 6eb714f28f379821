"""The household's MILP over some steps (Kim and Kim, eqs. 1 to 18), put together from its parts.

A `Shape` fixes the rows and columns. All that changes from day to day is a mutable parameter. A home fills one Pyomo
block, so a model can hold several beside rows of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from agents.devices.appliances import Placements
from agents.devices.device import Task
from agents.devices.level_range import LevelRange
from agents.devices.storage import RentedStorage, Storage
from agents.formulation import directions, storage
from agents.formulation.appliances import add_appliance
from agents.formulation.levels import add_level_range, add_no_export
from agents.solving.compiled import parameter
from agents.tariffs.terms.term import TermRows

ADD_TASK: dict[type[Task], Callable[[pyo.Block, Any, float], list[Any]]] = {
    Placements: add_appliance,
    LevelRange: add_level_range,
}
"""Each fills a device's block, and returns its power in every step. A `cost` on the block joins the home's."""


@dataclass(frozen=True)
class Shape:
    """What a home's model consists of. Homes and days with equal shapes differ only in the values of parameters."""

    steps: int
    hours: float
    tasks: tuple[Task, ...] = ()
    storage: Storage | None = None
    owned: bool = False
    """Whether the storage is a battery with a given first level, rather than a capacity to rent."""
    inverter: tuple[float, ...] | None = None
    """The constant efficiencies of its four paths."""
    terms: tuple[TermRows, ...] = ()
    elastic: bool = False
    """Whether load may go unserved, at a penalty."""
    later_steps: int = 0
    """So many of the last steps lie after the day for which storage is rented."""
    limits_surplus: bool = False
    """Whether the PV that leaves the home is limited apart from the meter."""
    one_way: bool = False
    """Whether it has the binaries against two-way flow. Without them it is a relaxation, which is mostly exact."""


def build(shape: Shape) -> pyo.ConcreteModel:
    """The model of one home by itself."""
    model = pyo.ConcreteModel()
    add_home(model, shape)
    model.objective = pyo.Objective(expr=model.cost)
    return model


def add_home(home: pyo.Block, shape: Shape) -> None:
    """Fill an empty block. Its meter is then `import_kw` and `export_kw`, and what it minimises is `cost`."""
    home.steps = pyo.RangeSet(0, shape.steps - 1)
    costs = add_demand(home, shape.tasks, shape.hours)
    add_pv(home)
    if shape.limits_surplus:
        add_surplus_limit(home)
    costs.append(add_grid(home))
    if shape.storage:
        costs.append(add_storage(home, shape.storage, shape))
    supply = add_supply(home, shape)
    costs += [term.add_to(home, shape.hours) for term in shape.terms]
    if shape.elastic:
        costs.append(add_unserved_load(home))
        supply = [supply[t] + home.unserved_kw[t] for t in home.steps]
    add_balance(home, supply)
    if shape.one_way:
        add_directions(home, shape)
    home.cost = pyo.Expression(expr=sum(costs))


def add_demand(home: pyo.Block, tasks: tuple[Task, ...], hours: float) -> list[Any]:
    """demand[t] = load[t] + the power of all devices. Returns the devices' own costs."""
    home.load_kw = parameter(home.steps)
    home.device = pyo.Block(range(len(tasks)))
    powers = [ADD_TASK[type(task)](home.device[number], task, hours) for number, task in enumerate(tasks)]
    home.demand_kw = [home.load_kw[t] + sum(power[t] for power in powers) for t in home.steps]
    if feeders := _feeders(home):
        add_no_export(home, powers, feeders)
    return [getattr(device, "cost", 0) for device in home.device.values()]


def add_pv(home: pyo.Block) -> None:
    """0 <= pv_used[t] <= pv[t]."""
    home.pv_kw = parameter(home.steps)
    home.pv_used_kw = pyo.Var(home.steps, bounds=lambda _, t: (0, home.pv_kw[t]))


def add_surplus_limit(home: pyo.Block) -> None:
    """pv_used[t] - demand[t] <= max_surplus[t], whether that PV is sold or sent to the shared battery."""
    home.max_surplus_kw = parameter(home.steps)
    excess = [home.pv_used_kw[t] - home.demand_kw[t] - home.max_surplus_kw[t] for t in home.steps]
    home.surplus = pyo.Constraint(home.steps, rule=lambda _, t: excess[t] <= 0)


def add_grid(home: pyo.Block) -> Any:
    """Import and export stay within their limits. Returns the energy bill, at costs per kW for one step."""
    home.max_import_kw = parameter(home.steps)
    home.max_export_kw = parameter(home.steps)
    home.import_cost = parameter(home.steps)
    home.export_cost = parameter(home.steps)
    home.import_kw = pyo.Var(home.steps, bounds=lambda _, t: (0, home.max_import_kw[t]))
    home.export_kw = pyo.Var(home.steps, bounds=lambda _, t: (0, home.max_export_kw[t]))
    return sum(home.import_cost[t] * home.import_kw[t] + home.export_cost[t] * home.export_kw[t] for t in home.steps)


def add_storage(home: pyo.Block, terms: Storage, shape: Shape) -> Any:
    """Returns the fees and the wear on its flows, plus the rent or less the value of its last level."""
    storage.add_storage_flows(home, terms, shape.hours)
    home.charge_cost = parameter(home.steps)
    home.discharge_cost = parameter(home.steps)
    flows_cost = sum(
        home.charge_cost[t] * home.charge_kw[t] + home.discharge_cost[t] * home.discharge_kw[t] for t in home.steps
    )
    keep = terms.keep(shape.hours)
    if shape.owned:
        storage.add_owned_level(home, keep)
        return flows_cost - storage.add_end_value(home)
    rent = storage.add_rented_level(home, keep, shape.steps - shape.later_steps)
    if isinstance(terms, RentedStorage) and terms.max_kw_per_kwh:
        storage.add_rented_power(home, terms.max_kw_per_kwh)
    return flows_cost + rent


def add_supply(home: pyo.Block, shape: Shape) -> list[Any]:
    """Returns what PV and storage together give the home in each step."""
    if shape.storage is None:
        return list(home.pv_used_kw.values())
    if shape.inverter:
        return storage.add_inverter(home, shape.storage, shape.inverter)
    return storage.add_direct_coupling(home, shape.storage)


def add_unserved_load(home: pyo.Block) -> Any:
    """0 <= unserved[t] <= max_unserved[t]. Returns the penalty on it."""
    home.max_unserved_kw = parameter(home.steps)
    home.unserved_price = parameter()
    home.unserved_kw = pyo.Var(home.steps, bounds=lambda _, t: (0, home.max_unserved_kw[t]))
    return sum(home.unserved_price * home.unserved_kw[t] for t in home.steps)


def add_balance(home: pyo.Block, supply: list[Any]) -> None:
    """import[t] + supply[t] = demand[t] + export[t]."""
    # Between two sums Pyomo may swap the sides, and the planner's cuts read the signs.
    gaps = [home.import_kw[t] + supply[t] - home.demand_kw[t] - home.export_kw[t] for t in home.steps]
    home.balance = pyo.Constraint(home.steps, rule=lambda _, t: gaps[t] == 0)


def add_directions(home: pyo.Block, shape: Shape) -> None:
    """No step has flow both ways at the meter, the storage or a car."""
    directions.add_meter_direction(home)
    if shape.storage:
        directions.add_storage_direction(home)
    if shape.owned:
        directions.add_discharge_floor(home)
    for number in _feeders(home):
        directions.add_device_direction(home.device[number])


def _feeders(home: pyo.Block) -> list[int]:
    """The numbers of the devices that can serve the home."""
    return [number for number, device in home.device.items() if hasattr(device, "fed_kw")]
