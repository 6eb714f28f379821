"""The matrices of each shape of home, built once and shared by all homes and days that have it."""

from dataclasses import replace
from functools import lru_cache

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from agents.devices.appliances import Placements
from agents.formulation.appliances import add_appliance
from agents.formulation.household import Shape, build
from agents.solving.compiled import CompiledModel
from agents.solving.listing import Listing


@lru_cache(maxsize=8192)
def compiled(shape: Shape) -> CompiledModel:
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
def _appliance(task: Placements, hours: float) -> Listing:
    model = pyo.ConcreteModel()
    model.objective = pyo.Objective(expr=0)
    return Listing.of(model, add_appliance(model, task, hours))
