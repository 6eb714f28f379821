"""A car, room or tank in the household's MILP."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from agents.core.params import Array
from agents.devices.level_range import LevelRange
from agents.formulation.outlook import Horizon
from agents.formulation.tariff_terms import least_import_price
from agents.solving.compiled import parameter

FEED_COST = 1e-3
"""For a kW in a step, in the solver's units: no more than a tie-break against serving the home for no gain."""


def add_level_range(b: pyo.Block, task: LevelRange, hours: float) -> list[Any]:
    """level[t] = keep * level[t-1] + gain[t] * drawn[t] - drain * fed[t] + drift[t], within its bounds.

    Returns the power, drawn[t] - fed[t]. The block's `cost` counts in the objective.
    """
    steps = range(len(task.lower))
    b.keep, b.drain = parameter(), parameter()
    b.gain, b.drift, b.lower, b.upper, b.max_kw = (parameter(steps) for _ in range(5))
    b.drawn_kw = pyo.Var(steps, bounds=lambda b, t: (0, b.max_kw[t]))
    b.level = pyo.Var(steps, bounds=None if task.is_elastic else lambda b, t: (b.lower[t], b.upper[t]))
    gained, power, b.cost = [b.gain[t] * b.drawn_kw[t] + b.drift[t] for t in steps], list(b.drawn_kw.values()), 0
    if task.feeds:
        b.feed_kw = parameter(steps)
        b.fed_kw = pyo.Var(steps, bounds=lambda b, t: (0, b.feed_kw[t]))
        gained = [gained[t] - b.drain * b.fed_kw[t] for t in steps]
        power, b.cost = [b.drawn_kw[t] - b.fed_kw[t] for t in steps], FEED_COST * sum(b.fed_kw.values())
    if task.firm_steps:
        add_least_power(b, range(task.firm_steps), task.feeds)
    if task.is_elastic:
        gained = [gain + spared for gain, spared in zip(gained, add_misses(b, steps), strict=True)]
    b.carry = pyo.Constraint(steps, rule=lambda b, t: b.level[t] == (b.keep * b.level[t - 1] if t else 0) + gained[t])
    return power


def add_least_power(b: pyo.Block, steps: range, feeds: bool) -> None:
    """min[t] * on[t] <= drawn[t] <= max[t] * on[t], and it feeds only while it is off."""
    b.min_kw, b.on = parameter(steps), pyo.Var(steps, domain=pyo.Binary)
    b.at_least = pyo.Constraint(steps, rule=lambda b, t: b.drawn_kw[t] >= b.min_kw[t] * b.on[t])
    b.at_most = pyo.Constraint(steps, rule=lambda b, t: b.drawn_kw[t] <= b.max_kw[t] * b.on[t])
    if feeds:
        b.one_way = pyo.Constraint(steps, rule=lambda b, t: b.fed_kw[t] <= b.feed_kw[t] * (1 - b.on[t]))


def add_misses(b: pyo.Block, steps: range) -> list[Any]:
    """The level may lie `outside` its bounds, and at its floor it is `spared` the drift. Returns the latter."""
    b.floor, b.ceiling = parameter(), parameter()
    b.most_spared, b.spared_cost, b.outside_cost = (parameter(steps) for _ in range(3))
    b.outside = pyo.Var(steps, domain=pyo.NonNegativeReals)
    b.spared = pyo.Var(steps, bounds=lambda b, t: (0, b.most_spared[t]))
    for level in b.level.values():
        level.bounds = (b.floor, b.ceiling)
    b.not_below = pyo.Constraint(steps, rule=lambda b, t: b.level[t] + b.outside[t] >= b.lower[t])
    b.not_above = pyo.Constraint(steps, rule=lambda b, t: b.level[t] - b.outside[t] <= b.upper[t])
    b.cost += sum(b.outside_cost[t] * b.outside[t] + b.spared_cost[t] * b.spared[t] for t in steps)
    return list(b.spared.values())


def add_no_export(m: pyo.ConcreteModel, powers: list[list[Any]], feeders: list[int]) -> None:
    """The cars feed at most the load less PV, plus the other devices' power wherever PV leaves no surplus."""
    first, others = m.device[feeders[0]], [power for number, power in enumerate(powers) if number not in feeders]
    first.need_kw, first.is_in_need = parameter(m.steps), parameter(m.steps)
    m.no_export = pyo.Constraint(
        m.steps,
        rule=lambda m, t: (
            sum(m.device[number].fed_kw[t] for number in feeders)
            <= first.need_kw[t] + first.is_in_need[t] * sum(power[t] for power in others)
        ),
    )


def level_range_data(task: LevelRange, horizon: Horizon) -> dict[str, Array | float]:
    """Where imports are paid for, a car does not feed, as charging and feeding at once would then gain."""
    d, drift, need_kw = task.dynamics, task.dynamics.drift.copy(), horizon.load_kw - horizon.pv_kw
    drift[0] += d.keep * task.level
    data: dict[str, Array | float] = {"keep": d.keep, "drain": d.drain, "gain": d.gain, "drift": drift}
    data |= {"lower": task.lower, "upper": task.upper, "max_kw": d.max_kw, "min_kw": d.min_kw[: task.firm_steps]}
    if task.feeds:
        data["feed_kw"] = d.feed_kw * (least_import_price(horizon) >= 0)
        data |= {"need_kw": np.maximum(need_kw, 0), "is_in_need": (need_kw >= 0) * 1.0}
    if task.is_elastic:  # the last bound is the least urgent, and a floor is reached as late as can be
        data |= {"floor": max(d.floor, -1e4), "ceiling": min(d.ceiling, 1e4), "feed_kw": 0.0}
        data["most_spared"] = np.maximum(-d.drift, 0) * np.isfinite(d.floor)
        data["spared_cost"] = np.linspace(2e5, 1e5, horizon.steps)
        data["outside_cost"] = np.append(np.full(horizon.steps - 1, 1e4), 1e2)
    return data


def level_range_power(task: LevelRange, value: Callable[[str], Array]) -> Array:
    power_kw = np.maximum(value("drawn_kw"), 0)
    return np.asarray(power_kw - np.maximum(value("fed_kw"), 0) if task.feeds else power_kw)
