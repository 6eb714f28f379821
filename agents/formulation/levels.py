"""A car, room or tank in the household's MILP."""

from typing import Any

import pyomo.environ as pyo

from agents.devices.level_range import LevelRange
from agents.solving.compiled import parameter


def add_level_range(device: pyo.Block, task: LevelRange, hours: float) -> list[Any]:
    """level[t] = keep * level[t-1] + gain[t] * drawn[t] - drain * fed[t] + drift[t], within its bounds.

    Returns the power, drawn[t] - fed[t]. The first level is part of drift[0].
    """
    steps = range(len(task.lower))
    device.keep = parameter()
    device.gain = parameter(steps)
    device.drift = parameter(steps)
    device.lower = parameter(steps)
    device.upper = parameter(steps)
    device.max_kw = parameter(steps)
    device.drawn_kw = pyo.Var(steps, bounds=lambda _, t: (0, device.max_kw[t]))
    device.level = pyo.Var(steps, bounds=lambda _, t: (device.lower[t], device.upper[t]))
    device.cost = 0
    gained = [device.gain[t] * device.drawn_kw[t] + device.drift[t] for t in steps]
    power = list(device.drawn_kw.values())
    if task.feeds:
        add_feeding(device, steps)
        gained = [gained[t] - device.drain * device.fed_kw[t] for t in steps]
        power = [power[t] - device.fed_kw[t] for t in steps]
    if task.firm_steps:
        add_least_power(device, range(task.firm_steps), task.feeds)
    if task.is_elastic:
        add_misses(device, steps)
        gained = [gained[t] + device.spared[t] for t in steps]
    kept = [0, *(device.keep * level for level in device.level.values())]
    device.carry = pyo.Constraint(steps, rule=lambda _, t: device.level[t] == kept[t] + gained[t])
    return power


def add_feeding(device: pyo.Block, steps: range) -> None:
    """0 <= fed[t] <= feed[t]. Its cost is no more than a tie-break against serving the home for no gain."""
    device.drain = parameter()
    device.feed_cost = parameter()
    device.feed_kw = parameter(steps)
    device.fed_kw = pyo.Var(steps, bounds=lambda _, t: (0, device.feed_kw[t]))
    device.cost += device.feed_cost * sum(device.fed_kw.values())


def add_least_power(device: pyo.Block, steps: range, feeds: bool) -> None:
    """min[t] * on[t] <= drawn[t] <= max[t] * on[t] + min[t] * stop[t], and it feeds only while it is off.

    stop[t] marks a step within which the charger stops, and stops[t] counts those of the stay so far.
    """
    device.min_kw = parameter(steps)
    device.same_stay = parameter(steps)
    device.most_stops = parameter(steps)
    device.stop_cost = parameter()
    device.on = pyo.Var(steps, domain=pyo.Binary)
    device.stop = pyo.Var(steps, domain=pyo.Binary)
    device.stops = pyo.Var(steps, bounds=lambda _, t: (0, device.most_stops[t]))
    device.at_least = pyo.Constraint(steps, rule=lambda _, t: device.drawn_kw[t] >= device.min_kw[t] * device.on[t])
    device.at_most = pyo.Constraint(
        steps,
        rule=lambda _, t: device.drawn_kw[t] <= device.max_kw[t] * device.on[t] + device.min_kw[t] * device.stop[t],
    )
    before = [0, *device.stops.values()]
    device.count = pyo.Constraint(
        steps, rule=lambda _, t: device.stops[t] == device.same_stay[t] * before[t] + device.stop[t]
    )
    if feeds:
        device.one_way = pyo.Constraint(
            steps, rule=lambda _, t: device.fed_kw[t] <= device.feed_kw[t] * (1 - device.on[t] - device.stop[t])
        )
    device.cost += device.stop_cost * sum(device.stop.values())


def add_misses(device: pyo.Block, steps: range) -> None:
    """At a penalty, the level may lie `outside` its bounds, and at its floor it is `spared` the drift."""
    device.floor = parameter()
    device.ceiling = parameter()
    device.most_spared = parameter(steps)
    device.spared_cost = parameter(steps)
    device.outside_cost = parameter(steps)
    device.outside = pyo.Var(steps, domain=pyo.NonNegativeReals)
    device.spared = pyo.Var(steps, bounds=lambda _, t: (0, device.most_spared[t]))
    for level in device.level.values():
        level.bounds = (device.floor, device.ceiling)
    device.not_below = pyo.Constraint(steps, rule=lambda _, t: device.level[t] + device.outside[t] >= device.lower[t])
    device.not_above = pyo.Constraint(steps, rule=lambda _, t: device.level[t] - device.outside[t] <= device.upper[t])
    device.cost += sum(
        device.outside_cost[t] * device.outside[t] + device.spared_cost[t] * device.spared[t] for t in steps
    )


def add_no_export(home: pyo.Block, powers: list[list[Any]], feeders: list[int]) -> None:
    """The cars feed at most the load less PV, plus the other devices' power wherever PV leaves no surplus."""
    others = [power for number, power in enumerate(powers) if number not in feeders]
    home.need_kw = parameter(home.steps)
    home.is_in_need = parameter(home.steps)
    home.no_export = pyo.Constraint(
        home.steps,
        rule=lambda _, t: (
            sum(home.device[number].fed_kw[t] for number in feeders)
            <= home.need_kw[t] + home.is_in_need[t] * sum(power[t] for power in others)
        ),
    )
