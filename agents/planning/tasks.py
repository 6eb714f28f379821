"""How each kind of device enters the household's MILP."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from agents.core.params import Array
from agents.devices.appliances import Placements
from agents.devices.device import Task
from agents.devices.level_range import LevelRange
from agents.formulation.appliances import add_appliance, appliance_power
from agents.formulation.levels import add_level_range, level_range_data, level_range_power
from agents.formulation.outlook import Horizon


class Builder(NamedTuple):
    """`add` fills the task's block and returns its power in each step. `power` reads that from the block's values.

    `data` gives the values of the block's parameters.
    """

    add: Callable[[pyo.Block, Any, float], list[Any]]
    power: Callable[[Any, Callable[[str], Array]], Array]
    data: Callable[[Any, Horizon], dict[str, Array | float]] = lambda task, horizon: {}


BUILDERS: dict[type[Task], Builder] = {
    Placements: Builder(add_appliance, appliance_power),
    LevelRange: Builder(add_level_range, level_range_power, level_range_data),
}
