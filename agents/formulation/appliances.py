"""An appliance in the household's MILP (Kim and Kim, eqs. 6 to 12)."""

from typing import Any

import pyomo.environ as pyo

from agents.core.params import Array
from agents.devices.appliances import Placements


def add_appliance(device: pyo.Block, task: Placements, hours: float) -> list[Any]:
    """Pick one placement k: power[t] = min[k, t] + extra[t] <= max[k, t], and sum(power) * hours = energy.

    Returns the power. An appliance with one placement has nothing to pick, and one with a fixed cycle no extra.
    """
    placements, steps = task.max_kw.shape
    weights = add_choice(device, placements, task.is_tentative)
    room_kw = task.max_kw - task.min_kw
    power = _picked(task.min_kw, weights)
    room = _picked(room_kw, weights)
    free = [t for t in range(steps) if room_kw[:, t].any()]
    device.extra_kw = pyo.Var(free, bounds=lambda _, t: (0, float(room_kw[:, t].max())))
    device.room = pyo.Constraint(free if placements > 1 else [], rule=lambda _, t: device.extra_kw[t] <= room[t])
    if free:
        # Every placement has the same least energy.
        extra_kwh = min(max(task.energy_kwh - task.min_kw[0].sum() * hours, 0.0), room_kw[0].sum() * hours)
        device.energy = pyo.Constraint(expr=sum(device.extra_kw.values()) * hours == float(extra_kwh))
    for t in free:
        power[t] = power[t] + device.extra_kw[t]
    return power


def add_choice(device: pyo.Block, placements: int, is_tentative: bool) -> list[Any]:
    """sum(chosen[k]) = 1, or for a later day that is only looked ahead to, sum(share[k]) = 1. Returns these weights."""
    choices = range(placements if placements > 1 else 0)
    device.chosen = pyo.Var([] if is_tentative else choices, domain=pyo.Binary)
    device.share = pyo.Var(choices if is_tentative else [], domain=pyo.UnitInterval)
    if placements == 1:
        return [1]
    weights = [*device.chosen.values(), *device.share.values()]
    device.once = pyo.Constraint(expr=sum(weights) == 1)
    return weights


def _picked(by_placement_kw: Array, weights: list[Any]) -> list[Any]:
    """For each step, the weighted sum over the placements."""
    return [
        sum(kw * weight for kw, weight in zip(step_kw, weights, strict=True) if kw)
        for step_kw in by_placement_kw.T.tolist()
    ]
