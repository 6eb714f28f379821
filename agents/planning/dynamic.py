"""The compiled dynamic programme that the three `dp_` strategies share.

Values are known at evenly spaced levels and interpolated between them, so the level itself is never rounded. Each
move is costed by the plant's own physics, once for all levels, which makes a step a banded min-plus product.
"""

from typing import NamedTuple

import numpy as np

from agents.core.jit import jit
from agents.core.params import Array
from agents.devices import physics
from agents.devices.physics import PV_TO_BATTERY, Limits

DEMAND, PV, IMPORT_PRICE, EXPORT_PRICE, FREE_PEAK, MAX_IMPORT, MAX_EXPORT = range(7)
KINKS = 7
SLACK = 1e-9


class Setting(NamedTuple):
    """Level i is `lowest_kwh + i * spacing_kwh`. With `between_levels` 1, moves may also end between levels."""

    lowest_kwh: float
    spacing_kwh: float
    between_levels: float
    peak_price: float
    unserved_price: float


@jit
def _meter_cost(limits: Limits, curves: Array, setting: Setting, now: Array, pv: float, battery: float) -> float:
    grid = now[DEMAND] - physics.settle(limits, curves, now[DEMAND], pv, battery, now[EXPORT_PRICE])[1]
    if grid < 0:
        return float(grid * now[EXPORT_PRICE] * limits.hours)
    imported = min(grid, limits.max_import_kw)
    energy = imported * now[IMPORT_PRICE] + (grid - imported) * setting.unserved_price
    return float(energy * limits.hours + max(imported - now[FREE_PEAK], 0.0) * setting.peak_price)


@jit
def _cost(limits: Limits, curves: Array, setting: Setting, now: Array, battery: float) -> tuple[float, float]:
    """The cost of a step at this battery power, and the PV to switch off because imports are paid for."""
    cost = _meter_cost(limits, curves, setting, now, now[PV], battery)
    if now[IMPORT_PRICE] < 0 and now[PV] > 0:
        pv = physics.pv_for(curves, physics.ac_at_grid(limits, now[DEMAND], limits.max_import_kw), battery)
        if battery > 0 and not limits.grid_charging:
            pv = max(pv, physics.needed(curves, PV_TO_BATTERY, battery))
        pv = min(pv, now[PV])
        curtailing = _meter_cost(limits, curves, setting, now, pv, battery)
        if curtailing < cost:
            return curtailing, now[PV] - pv
    return cost, 0.0


@jit
def _kinks(limits: Limits, curves: Array, now: Array, powers: Array) -> None:
    """Fill in the least and the most power, and those between them at which the cost of a step bends."""
    least, most, at_limit = physics.power_range(limits, curves, now[DEMAND], now[PV])
    powers[0] = least
    powers[1] = most
    powers[2] = at_limit
    for index, grid in enumerate((0.0, now[DEMAND], -limits.max_export_kw, now[FREE_PEAK])):
        powers[3 + index] = physics.battery_for(curves, now[PV], physics.ac_at_grid(limits, now[DEMAND], grid))
    for index in range(2, KINKS):
        if not least < powers[index] < most:
            powers[index] = 0.0


@jit
def _between(values: Array, place: float) -> float:
    place = min(max(place, 0.0), len(values) - 1.0)
    below = min(int(place), len(values) - 2)
    return float(values[below] + (place - below) * (values[below + 1] - values[below]))


@jit
def _offer(best: Array, later: Array, floor: int, cells: float, cost: float) -> None:
    """Lower `best` at each level from which a move of `cells` is allowed and cheaper."""
    whole = int(np.floor(cells + SLACK))
    part = cells - whole if cells - whole > SLACK else 0.0
    first = max((floor if cells < 0 else 0) - whole, 0)
    stop = min(len(best) - whole - (part > 0), len(best))
    # Unsigned indices spare the check for negative ones, which lets the loops run in parallel lanes.
    here = np.uint64(first)
    there = np.uint64(first + whole)
    count = np.uint64(max(stop - first, 0))
    if part == 0:
        for i in range(count):
            value = cost + later[there + i]
            best[here + i] = value if value < best[here + i] else best[here + i]
    else:
        above = there + np.uint64(1)
        for i in range(count):
            value = cost + (1 - part) * later[there + i] + part * later[above + i]
            best[here + i] = value if value < best[here + i] else best[here + i]


@jit
def least_costs(devices: Limits, curves: Array, setting: Setting, steps: Array, wear: Array, end_cost: Array) -> Array:
    """Row t holds the least cost from step t on, for each level before that step.

    `steps` has a row a step, with the columns named above. `wear` is the cost of charging from empty to each level, so
    a move costs the difference, and `end_cost` is that of ending there.
    """
    count = len(end_cost)
    spacing = setting.spacing_kwh
    floor = int(np.ceil((devices.min_kwh - setting.lowest_kwh) / spacing - SLACK))
    values = np.empty((len(steps) + 1, count))
    powers = np.empty(KINKS)
    best, rising, falling, above, below = np.empty((5, count))
    values[-1] = end_cost
    for t in range(len(steps) - 1, -1, -1):
        now = steps[t]
        limits = physics.with_grid(devices, now[MAX_IMPORT], now[MAX_EXPORT])
        for i in range(count):
            rising[i] = falling[i] = np.inf
            above[i], below[i] = values[t + 1, i] + wear[i], values[t + 1, i] - wear[i]
        _kinks(limits, curves, now, powers)
        down = int(min(-physics.gain_kwh(limits, powers[0]) / spacing + SLACK, count - 1))
        up = int(min(physics.gain_kwh(limits, powers[1]) / spacing + SLACK, count - 1))
        for cells in range(-down, 0):
            cost = _cost(limits, curves, setting, now, physics.power_for(limits, cells * spacing))[0]
            _offer(falling, below, floor, float(cells), cost)
        for cells in range(up + 1):
            cost = _cost(limits, curves, setting, now, physics.power_for(limits, cells * spacing))[0]
            _offer(rising, above, floor, float(cells), cost)
        for power in powers:
            if setting.between_levels and power != 0:
                moved = physics.gain_kwh(limits, power) / spacing
                cost = _cost(limits, curves, setting, now, power)[0]
                _offer(rising if power > 0 else falling, above if power > 0 else below, floor, moved, cost)
        for i in range(count):
            best[i] = min(rising[i] - wear[i], falling[i] + wear[i])
        if limits.keep == 1:
            values[t] = best
        else:
            for i in range(count):
                values[t, i] = _between(best, limits.keep * i - (1 - limits.keep) * setting.lowest_kwh / spacing)
    return values


@jit
def best_path(
    devices: Limits,
    curves: Array,
    setting: Setting,
    steps: Array,
    wear: Array,
    values: Array,
    level: float,
    taken: int,
) -> tuple[Array, float, float]:
    """The first `taken` steps of the cheapest path through the `least_costs`.

    Returns the battery power and the PV to switch off as two rows, the level after them, and the whole path's cost.
    """
    lowest = setting.lowest_kwh
    spacing = setting.spacing_kwh
    count = len(wear)
    path = np.zeros((2, taken))
    powers = np.zeros(KINKS + 1 + count)
    total = 0.0
    for t in range(taken):
        now = steps[t]
        later = values[t + 1]
        limits = physics.with_grid(devices, now[MAX_IMPORT], now[MAX_EXPORT])
        level *= limits.keep
        _kinks(limits, curves, now, powers)
        first = int(max(np.ceil((level + physics.gain_kwh(limits, powers[0]) - lowest) / spacing - SLACK), 0))
        last = int(min(np.floor((level + physics.gain_kwh(limits, powers[1]) - lowest) / spacing + SLACK), count - 1))
        for i in range(first, last + 1):
            powers[KINKS + 1 + i - first] = physics.power_for(limits, lowest + i * spacing - level)
        least = np.inf
        worn = _between(wear, (level - lowest) / spacing)
        for index in range(0 if setting.between_levels else KINKS, KINKS + 2 + max(last - first, -1)):
            power = physics.within_level(limits, level, powers[index])
            gain = physics.gain_kwh(limits, power)
            cost, curtail = _cost(limits, curves, setting, now, power)
            place = (level + gain - lowest) / spacing
            cost += _between(later, place) + abs(_between(wear, place) - worn)
            cost += _reluctance(now, power) * 1e-11 * setting.unserved_price
            if cost < least:
                least = cost
                path[0, t] = power
                path[1, t] = curtail
        total = least if t == 0 else total
        level += physics.gain_kwh(limits, path[0, t])
    return path, level, total


@jit
def _reluctance(now: Array, battery: float) -> float:
    """Of equally good moves it takes the one that leaves least at the meter, which a wrong forecast cannot spoil."""
    return float(abs(now[DEMAND] - now[PV] + battery))


@jit
def lower_hull(costs: Array) -> Array:
    """The highest convex function that lies nowhere above these costs of evenly spaced levels."""
    corners = np.zeros(len(costs), np.int64)
    count = 0
    for i in range(len(costs)):
        while count > 1:
            a, b = corners[count - 2], corners[count - 1]
            if (costs[b] - costs[a]) * (i - a) < (costs[i] - costs[a]) * (b - a):
                break
            count -= 1
        corners[count] = i
        count += 1
    return np.asarray(np.interp(np.arange(len(costs)), corners[:count], costs[corners[:count]]))
