"""An appliance in the household's MILP (Kim and Kim, eqs. 6 to 12)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from agents.core.params import Array
from agents.devices.appliances import Placements


def add_appliance(b: pyo.Block, task: Placements, hours: float) -> list[Any]:
    """Pick one placement k: power[t] = min[k, t] + extra[t] <= max[k, t], and sum(power) * hours = energy.

    Returns the power. An appliance with one placement has nothing to pick, and one with a fixed cycle no extra.
    """
    placements, steps = task.max_kw.shape
    choices = range(placements if placements > 1 else 0)
    b.chosen = pyo.Var([] if task.is_tentative else choices, domain=pyo.Binary)
    b.share = pyo.Var(choices if task.is_tentative else [], domain=pyo.UnitInterval)
    weights = [*b.chosen.values(), *b.share.values()] or [1]
    if placements > 1:
        b.once = pyo.Constraint(expr=sum(weights) == 1)

    def picked(by_placement: Array) -> list[Any]:
        return [sum(kw * w for kw, w in zip(column, weights, strict=True) if kw) for column in by_placement.T.tolist()]

    room_kw = task.max_kw - task.min_kw
    power, room = picked(task.min_kw), picked(room_kw)
    free = [t for t in range(steps) if room_kw[:, t].any()]
    b.extra_kw = pyo.Var(free, bounds=lambda b, t: (0, float(room_kw[:, t].max())))
    b.room = pyo.Constraint(free if placements > 1 else [], rule=lambda b, t: b.extra_kw[t] <= room[t])
    if free:
        # Every placement has the same least energy.
        extra_kwh = min(max(task.energy_kwh - task.min_kw[0].sum() * hours, 0.0), room_kw[0].sum() * hours)
        b.energy = pyo.Constraint(expr=sum(b.extra_kw.values()) * hours == float(extra_kwh))
    return [kw + b.extra_kw[t] if t in b.extra_kw else kw for t, kw in enumerate(power)]


def appliance_power(task: Placements, value: Callable[[str], Array]) -> Array:
    """The schedule that the two variables of `add_appliance` stand for."""
    chosen, extra_kw = value("chosen"), value("extra_kw")
    power_kw: Array = task.min_kw[chosen.argmax() if len(chosen) else 0].copy()
    power_kw[(task.max_kw > task.min_kw).any(axis=0)] += np.maximum(extra_kw, 0)
    return power_kw
