"""One step of a home's power flows, compiled (Kirchsteiger et al., eqs. 2 to 7).

`battery` is the power into the store and `ac` the power out of the inverter; both are negative the other way. `curves`
is the table of `inverter.curves`. Without an inverter nothing is lost, and `ac = pv - battery`.
"""

from typing import NamedTuple

import numpy as np

from agents.core.jit import jit
from agents.core.params import Array

OUTPUT, PV_TO_AC, PV_TO_BATTERY, AC_TO_BATTERY, BATTERY_TO_AC = range(5)
SITE_DEMAND, SITE_PV, SITE_EXPORT_PRICE, SITE_MAX_IMPORT, SITE_MAX_EXPORT, SITE_MAX_SURPLUS = range(6)
"""The rows of a `site`, which has a column for each step. The last three are those of `GridLimits`."""


class Limits(NamedTuple):
    """All floats, so that one compiled version serves every home. The last three are 0 or 1.

    The grid's two limits are those of one step, which `with_grid` puts in.
    """

    hours: float
    max_import_kw: float
    max_export_kw: float
    rated_kw: float
    keep: float = 1.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    min_kwh: float = 0.0
    max_kwh: float = 0.0
    max_charge_kw: float = 0.0
    max_discharge_kw: float = 0.0
    grid_charging: float = 0.0
    grid_discharging: float = 0.0
    guards_import_limit: float = 0.0


@jit
def with_grid(limits: Limits, max_import_kw: float, max_export_kw: float) -> Limits:
    return Limits(limits.hours, max_import_kw, max_export_kw, *limits[3:])


@jit
def _convert(curves: Array, source: int, target: int, power: float) -> float:
    """Read row `target` where row `source` has the value `power`."""
    last = curves.shape[1] - 1
    if last < 0:
        return power
    if power >= curves[source, last]:
        return float(power * curves[target, last] / curves[source, last])
    right = 1
    while curves[source, right] < power:
        right += 1
    share = (power - curves[source, right - 1]) / (curves[source, right] - curves[source, right - 1])
    return float(curves[target, right - 1] + share * (curves[target, right] - curves[target, right - 1]))


@jit
def needed(curves: Array, path: int, output: float) -> float:
    return _convert(curves, OUTPUT, path, output)


@jit
def given(curves: Array, path: int, into: float) -> float:
    return _convert(curves, path, OUTPUT, into)


@jit
def _joint(curves: Array, path_a: int, a: float, path_b: int, b: float) -> float:
    """The output y of two paths into one port, each at its efficiency for y: y = a * eta_a(y) + b * eta_b(y)."""
    if a <= 0:
        return given(curves, path_b, b)
    if b <= 0:
        return given(curves, path_a, a)
    one, other = given(curves, path_a, a + b), given(curves, path_b, a + b)
    low, high = min(one, other), max(one, other)
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        if a / needed(curves, path_a, middle) + b / needed(curves, path_b, middle) > 1:
            low = middle
        else:
            high = middle
    return low


@jit
def _rest(curves: Array, output: float, path_a: int, a: float, path_b: int) -> float:
    """What path b must take in so that, with `a` into path a, they give `output`."""
    whole = needed(curves, path_a, output)
    return (1 - a / whole) * needed(curves, path_b, output) if a < whole else 0.0


@jit
def ac_for(curves: Array, pv: float, battery: float) -> float:
    if curves.shape[1] == 0:
        return pv - battery
    if battery <= 0:
        return _joint(curves, PV_TO_AC, pv, BATTERY_TO_AC, -battery)
    spare = pv - needed(curves, PV_TO_BATTERY, battery)
    return given(curves, PV_TO_AC, spare) if spare >= 0 else -_rest(curves, battery, PV_TO_BATTERY, pv, AC_TO_BATTERY)


@jit
def battery_for(curves: Array, pv: float, ac: float) -> float:
    if curves.shape[1] == 0:
        return pv - ac
    if ac <= 0:
        return _joint(curves, PV_TO_BATTERY, pv, AC_TO_BATTERY, -ac)
    spare = pv - needed(curves, PV_TO_AC, ac)
    return given(curves, PV_TO_BATTERY, spare) if spare >= 0 else -_rest(curves, ac, PV_TO_AC, pv, BATTERY_TO_AC)


@jit
def pv_for(curves: Array, ac: float, battery: float) -> float:
    """The least PV with which the inverter gives at least `ac`."""
    if ac <= 0:
        return _rest(curves, battery, AC_TO_BATTERY, -ac, PV_TO_BATTERY) if battery > 0 else 0.0
    if battery <= 0:
        return _rest(curves, ac, BATTERY_TO_AC, -battery, PV_TO_AC)
    return needed(curves, PV_TO_AC, ac) + needed(curves, PV_TO_BATTERY, battery)


@jit
def ac_at_grid(limits: Limits, demand: float, grid: float) -> float:
    """The output within the rating that brings the meter nearest to `grid`, which is positive for an import."""
    return min(max(demand - grid, -limits.rated_kw), limits.rated_kw)


@jit
def power_range(limits: Limits, curves: Array, demand: float, pv: float) -> tuple[float, float, float]:
    """The least and most battery power whatever the level, and the most that keeps the import limit."""
    at_limit = battery_for(curves, pv, ac_at_grid(limits, demand, limits.max_import_kw))
    most = min(max(at_limit, 0.0), limits.max_charge_kw)
    if not limits.grid_charging:
        most = min(most, given(curves, PV_TO_BATTERY, pv))
    outlet = ac_at_grid(limits, demand, -limits.max_export_kw if limits.grid_discharging else 0.0)
    return -min(limits.max_discharge_kw, needed(curves, BATTERY_TO_AC, outlet)), most, at_limit


@jit
def gain_kwh(limits: Limits, battery: float) -> float:
    return (battery * limits.charge_efficiency if battery > 0 else battery / limits.discharge_efficiency) * limits.hours


@jit
def power_for(limits: Limits, gain: float) -> float:
    return (gain / limits.charge_efficiency if gain > 0 else gain * limits.discharge_efficiency) / limits.hours


@jit
def within_level(limits: Limits, level: float, battery: float) -> float:
    """Cut a power back so that it neither overfills the store nor draws it below its floor."""
    battery = min(battery, power_for(limits, max(limits.max_kwh - level, 0.0)))
    return max(battery, power_for(limits, min(limits.min_kwh - level, 0.0)))


@jit
def settle(
    limits: Limits, curves: Array, demand: float, pv: float, battery: float, export_price: float
) -> tuple[float, float]:
    """The PV used and the AC output, after curtailing a surplus that cannot be exported or would cost money."""
    ac = ac_for(curves, pv, battery)
    most = ac_at_grid(limits, demand, -limits.max_export_kw if export_price >= 0 else 0.0)
    if ac <= most:
        return pv, ac
    pv = min(pv_for(curves, most, battery), pv)
    return pv, most if pv > 0 else ac_for(curves, 0.0, battery)


@jit
def run_steps(
    devices: Limits, curves: Array, level: float, site: Array, wanted: Array, first: int, flows: Array
) -> None:
    """Carry out set-points from step `first` on, correcting those that cannot be met.

    The grid's limits come from `site`, and all others from `devices`. The rows of `wanted` are battery power, grid
    power (which rules unless it is NaN) and PV to switch off. `flows` gets the fields of `Flows`, in order.
    """
    for offset in range(wanted.shape[1]):
        t = first + offset
        limits = with_grid(devices, site[SITE_MAX_IMPORT, t], site[SITE_MAX_EXPORT, t])
        demand, available = site[SITE_DEMAND, t], site[SITE_PV, t]
        battery, grid = wanted[0, offset], wanted[1, offset]
        least_pv = pv_for(curves, ac_at_grid(limits, demand, limits.max_import_kw), 0.0)
        pv = min(max(available - wanted[2, offset], least_pv), available, demand + site[SITE_MAX_SURPLUS, t])
        if not np.isnan(grid):
            battery = battery_for(curves, pv, ac_at_grid(limits, demand, grid))
        least, most, at_limit = power_range(limits, curves, demand, pv)
        if limits.guards_import_limit:
            battery = min(battery, at_limit)
        level *= limits.keep
        battery = within_level(limits, level, max(min(battery, most), least))
        level = max(level + gain_kwh(limits, battery), 0.0)
        pv, ac = settle(limits, curves, demand, pv, battery, site[SITE_EXPORT_PRICE, t])
        shortage = max(demand - ac, 0.0)
        imported = min(shortage, limits.max_import_kw)
        flows[0, t] = demand - (shortage - imported)
        flows[1, t] = shortage - imported
        flows[2, t] = available
        flows[3, t] = available - pv
        flows[4, t] = imported
        flows[5, t] = max(ac - demand, 0.0)
        flows[6, t] = battery if battery > 0 else 0.0
        flows[7, t] = -battery if battery < 0 else 0.0
        flows[8, t] = max(pv - battery - ac, 0.0) if curves.shape[1] else 0.0
        flows[9, t] = level
