"""For each kind of task: the values of its block's parameters, and the schedule that a solution stands for."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from agents.core.params import Array
from agents.devices.appliances import Placements
from agents.devices.device import Task
from agents.devices.level_range import LevelRange
from agents.planning.outlook import Horizon
from agents.planning.scaling import OBJECTIVE_SCALE, TIE_BREAK, Scaling
from agents.solving.compiled import Data
from agents.solving.solver import Solution

LARGEST_LEVEL = 1e4
"""It stands in for a floor or ceiling that a device does not have."""


def appliance_data(task: Placements, horizon: Horizon, scaling: Scaling) -> Data:
    """An appliance's numbers are part of its rows."""
    return {}


def appliance_power(task: Placements, device: Solution) -> Array:
    chosen = device["chosen"]
    power_kw: Array = task.min_kw[chosen.argmax() if len(chosen) else 0].copy()
    power_kw[(task.max_kw > task.min_kw).any(axis=0)] += np.maximum(device["extra_kw"], 0)
    return power_kw


def appliance_settled(task: Placements, device: Solution, step: int) -> dict[str, Array]:
    """Today's appliances keep their times."""
    return {"chosen": device["chosen"].round(), "extra_kw": device["extra_kw"]}


def level_range_data(task: LevelRange, horizon: Horizon, scaling: Scaling) -> Data:
    """Where imports are paid for, a car does not feed, as charging and feeding at once would then gain."""
    dynamics = task.dynamics
    drift = dynamics.drift.copy()
    drift[0] += dynamics.keep * task.level
    data: Data = {
        "keep": dynamics.keep,
        "gain": dynamics.gain,
        "drift": drift,
        "lower": task.lower,
        "upper": task.upper,
        "max_kw": dynamics.max_kw,
    }
    tie_break = TIE_BREAK * OBJECTIVE_SCALE if scaling.tie_break else 0.0
    if task.stays:
        data["min_kw"] = dynamics.min_kw[: task.firm_steps]
        data["same_stay"] = np.append(0.0, ~task.stays.ends)[: task.firm_steps]
        data["most_stops"] = task.stays.most_stops()[: task.firm_steps]
        data["stop_cost"] = tie_break
    if task.feeds:
        data["drain"] = dynamics.drain
        data["feed_kw"] = np.where(horizon.least_import_price >= 0, dynamics.feed_kw, 0.0)
        data["feed_cost"] = tie_break
    if task.is_elastic:
        data |= _penalties(task, horizon.steps)
    return data


def _penalties(task: LevelRange, steps: int) -> Data:
    """The last bound is the least urgent, and a floor is reached as late as can be."""
    dynamics = task.dynamics
    return {
        "floor": max(dynamics.floor, -LARGEST_LEVEL),
        "ceiling": min(dynamics.ceiling, LARGEST_LEVEL),
        "feed_kw": 0.0,
        "most_spared": np.maximum(-dynamics.drift, 0) if np.isfinite(dynamics.floor) else 0.0,
        "spared_cost": np.linspace(2e5, 1e5, steps),
        "outside_cost": np.append(np.full(steps - 1, 1e4), 1e2),
    }


def level_range_power(task: LevelRange, device: Solution) -> Array:
    power_kw: Array = np.maximum(device["drawn_kw"], 0)
    if task.feeds:
        power_kw -= np.maximum(device["fed_kw"], 0)
    return power_kw


def level_range_settled(task: LevelRange, device: Solution, step: int) -> dict[str, Array]:
    return {name: device[name][:step] for name in (("drawn_kw", "fed_kw") if task.feeds else ("drawn_kw",))}


class TaskKind(NamedTuple):
    """`settled` gives the values that a second plan at some step of the day must keep."""

    data: Callable[[Any, Horizon, Scaling], Data]
    power: Callable[[Any, Solution], Array]
    settled: Callable[[Any, Solution, int], dict[str, Array]]


TASK_KINDS: dict[type[Task], TaskKind] = {
    Placements: TaskKind(appliance_data, appliance_power, appliance_settled),
    LevelRange: TaskKind(level_range_data, level_range_power, level_range_settled),
}
