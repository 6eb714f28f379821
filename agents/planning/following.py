"""Run a plan by the meter, so that storage takes up the forecast's error where that pays."""

from typing import NamedTuple

import numpy as np

from agents.core.jit import jit
from agents.core.params import Array
from agents.devices import physics
from agents.devices.grid import GridLimits
from agents.devices.physics import SITE_DEMAND, SITE_MAX_EXPORT, SITE_MAX_IMPORT, SITE_MAX_SURPLUS, SITE_PV, Limits
from agents.devices.plant import FLOW_NAMES, Plan, Plant, SetPoint
from agents.devices.storage import Store
from agents.planning.outlook import Horizon
from agents.planning.paths import free_peak, marginal_price
from agents.planning.planner import Planner
from agents.planning.worth import BUY, CAP, KEEP, SELL, SERVE, TIE, CellPrices, Reach, Worth, level_worth

LEEWAY = 4.0
"""The level may leave the plan's by this many times the day's summed errors so far: not at all, if there are none."""
RESERVE = 0.25
DEAR_PEAK = 10.0
"""This share of a battery is kept for unforeseen peaks, if a kW of peak costs more than so many kWh."""
_IMPORT, _EXPORT, _CHARGE, _DISCHARGE, _STORED = (
    FLOW_NAMES.index(name) for name in ("import_kw", "export_kw", "charge_kw", "discharge_kw", "stored_kwh")
)
_SOME_KW = 1e-6


class _Guide(NamedTuple):
    """What lies ahead of a store: its `chances` in each step, and the `Worth` of its last level."""

    reach: Reach
    chances: Array
    last_kwh: Array
    last_worth: Array
    reserve_kwh: float


def follow_day(plant: Plant, planner: Planner, plan: Plan, store: Store) -> None:
    """Take `plant` through the day. Each step sees its own real load and PV, and the forecast for the later ones."""
    today = planner.ahead(planner.day.steps, plan)
    expected = _plant(planner, today, store, today.steps)
    expected.follow(plan)
    guide = _guide(planner, today, store, expected.flows.import_kw)
    real = (plant.limits, plant.curves, plant.stored_kwh, plant.site, plant.table)
    _by_meter(*real, plan.table(today.steps), expected.site, expected.table, guide)
    plant.steps_done = today.steps
    plant.stored_kwh = float(plant.flows.stored_kwh[-1])


class MeterFollower:
    """The same for a caller that runs the day itself, and asks for the battery's power step by step."""

    def __init__(self, today: Horizon, grid: GridLimits, store: Store, planned_kw: Array) -> None:
        site = (today.load_kw, today.pv_kw, today.export_price)
        self._expected = Plant(today.step_hours, grid, None, store, site)
        self._expected.follow(Plan((), planned_kw))
        self._guide = _guide_to(
            CellPrices(today.step_hours, grid, None, store), today, store, self._expected.flows.import_kw
        )
        self._site = self._expected.site.copy()
        self._planned_kw = planned_kw
        self._error_kwh = 0.0

    def power_kw(self, step: int, level_kwh: float, need_kw: float) -> float:
        """For the next step, whose real load less PV is `need_kw`. Charging is positive."""
        expected = self._expected
        hours = self._expected.limits.hours
        self._error_kwh += abs(need_kw - expected.site[SITE_DEMAND, step] + expected.site[SITE_PV, step]) * hours
        if self._error_kwh <= _SOME_KW:
            return float(self._planned_kw[step])
        self._site[[SITE_DEMAND, SITE_PV], step] = max(need_kw, 0.0), max(-need_kw, 0.0)
        errors = (self._error_kwh, self._error_kwh / ((step + 1) * hours))
        return _power(
            expected.limits, expected.curves, self._guide, step, level_kwh, self._site, 0.0, expected.table, errors, 0.0
        )


def follow_step(
    planner: Planner, horizon: Horizon, store: Store, point: SetPoint, error_kwh: float, hours_done: float
) -> SetPoint:
    """The same for the first step of a plan that was just made, after errors of `error_kwh` in the day so far."""
    if error_kwh <= TIE:
        return point
    planned = _plant(planner, horizon, store, 1)
    import_kw = np.zeros(horizon.steps)
    planned.apply(point)
    import_kw[0] = planned.flows.import_kw[0]
    guide = _guide(planner, horizon, store, import_kw)
    errors = (error_kwh, error_kwh / hours_done)
    power_kw = _power(
        planned.limits,
        planned.curves,
        guide,
        0,
        store.stored_kwh,
        planned.site,
        float(point.curtail_kw),
        planned.table,
        errors,
        0.0,
    )
    return SetPoint(power_kw, curtail_kw=point.curtail_kw)


def _plant(planner: Planner, horizon: Horizon, store: Store, steps: int) -> Plant:
    site = (horizon.load_kw[:steps], horizon.pv_kw[:steps], horizon.export_price[:steps])
    grid = planner.grid.part(slice(horizon.first_step, horizon.first_step + steps))
    return Plant(horizon.step_hours, grid, planner.inverter, store, site)


def _guide(planner: Planner, horizon: Horizon, store: Store, import_kw: Array) -> _Guide:
    fee = 0.0 if store.owned else horizon.wheeling_fee_per_kwh
    usage_fee = planner.rental.usage_fee_per_kwh if planner.rental else 0.0
    prospects = CellPrices(horizon.step_hours, planner.grid, planner.inverter, store, (fee, fee + usage_fee))
    return _guide_to(prospects, horizon, store, import_kw)


def _guide_to(prospects: CellPrices, horizon: Horizon, store: Store, import_kw: Array) -> _Guide:
    prices = (marginal_price(horizon, import_kw), horizon.export_price)
    chances = prospects.chances(
        horizon.first_step, horizon.load_kw - horizon.pv_kw, *prices, free_peak(horizon, import_kw)
    )
    worth = prospects.after(horizon) if store.owned else _settled(horizon, store)
    has_reserve = store.owned and horizon.peak_price_per_kw > DEAR_PEAK * abs(horizon.import_price).mean()
    reserve_kwh = RESERVE * prospects.reach.usable_kwh if has_reserve else 0.0
    return _Guide(prospects.reach, chances, worth.levels_kwh, worth.per_kwh, float(reserve_kwh))


def _settled(today: Horizon, store: Store) -> Worth:
    """At midnight a renter buys what it is short of its first level, and sells what it has above it."""
    bought = today.import_price[-1] / store.terms.charge_efficiency
    sold = min(max(today.export_price[-1], 0.0) * store.terms.discharge_efficiency, bought)
    return Worth(np.array([store.stored_kwh, store.max_kwh]), np.array([bought, sold]))


@jit
def _level_for(limits: Limits, guide: _Guide, t: int, price: float, more_kw: float) -> float:
    """The level after step t up to which a kWh is worth more than `price`."""
    if price < 0:
        return limits.max_kwh
    last = 0.0
    for part in range(len(guide.last_kwh)):
        if guide.last_worth[part] > price:
            last = guide.last_kwh[part]
    return limits.min_kwh + level_worth(guide.reach, guide.chances[t + 1 :], price, last, more_kw)


@jit
def _power(
    devices: Limits,
    curves: Array,
    guide: _Guide,
    t: int,
    level: float,
    site: Array,
    curtail_kw: float,
    planned: Array,
    errors: tuple[float, float],
    passed_kw: float,
) -> float:
    """Serve the load down to the level that dearer hours need, and store surplus up to the level that may be of use.

    A kWh stored in vain costs little and one that is missed costs much, so the second level allows for a load that is
    higher by the day's mean error. Buying and selling happen where the plan has them, and aim at its level. The meter
    stays below the peak that is planned, or `passed_kw` above it where that has been reached anyway.
    """
    limits = physics.with_grid(devices, site[SITE_MAX_IMPORT, t], site[SITE_MAX_EXPORT, t])
    demand = site[SITE_DEMAND, t]
    pv = min(max(site[SITE_PV, t] - curtail_kw, 0.0), demand + site[SITE_MAX_SURPLUS, t])
    error_kwh, mean_error_kw = errors
    now = guide.chances[t]
    kept = level * limits.keep
    aim = planned[_STORED, t]

    def to_level(kwh: float) -> float:
        return physics.power_for(limits, kwh - kept)

    def to_meter(grid_kw: float) -> float:
        return physics.battery_for(curves, pv, physics.ac_at_grid(limits, demand, grid_kw))

    power = to_meter(0.0)
    if power < 0:
        floor = _level_for(limits, guide, t, now[SERVE] * (1 + TIE), 0.0)
        power = max(power, min(to_level(floor), to_level(aim), 0.0))
    else:
        ceiling = max(_level_for(limits, guide, t, now[KEEP] * (1 - TIE), mean_error_kw), aim)
        power = min(power, max(to_level(ceiling + guide.reserve_kwh), to_meter(-limits.max_export_kw), 0.0))
    if min(planned[_CHARGE, t], planned[_IMPORT, t]) > _SOME_KW:
        power = max(power, to_level(aim))
    elif min(planned[_DISCHARGE, t], planned[_EXPORT, t]) > _SOME_KW and now[SELL] > 0:
        power = min(power, to_level(aim))
    if guide.reserve_kwh:
        to_reserve = to_level(limits.min_kwh + guide.reserve_kwh)
        power = max(power, to_reserve if now[BUY] <= guide.chances[t:, BUY].min() else min(to_reserve, 0.0))
    power = min(power, max(to_level(aim + LEEWAY * error_kwh), min(to_meter(0.0), 0.0)))
    power = max(power, min(to_level(aim - LEEWAY * error_kwh), 0.0))
    return min(power, to_meter(min(now[CAP] + passed_kw, limits.max_import_kw)))


@jit
def _by_meter(
    limits: Limits,
    curves: Array,
    level: float,
    site: Array,
    flows: Array,
    wanted: Array,
    forecast: Array,
    planned: Array,
    guide: _Guide,
) -> None:
    error_kwh = passed_kw = 0.0
    for t in range(site.shape[1]):
        error_kwh += (
            abs(site[SITE_DEMAND, t] - site[SITE_PV, t] - forecast[SITE_DEMAND, t] + forecast[SITE_PV, t])
            * limits.hours
        )
        if error_kwh > TIE:
            errors = (error_kwh, error_kwh / ((t + 1) * limits.hours))
            wanted[0, t] = _power(limits, curves, guide, t, level, site, wanted[2, t], planned, errors, passed_kw)
            wanted[1, t] = np.nan
        physics.run_steps(limits, curves, level, site, wanted[:, t : t + 1].copy(), t, flows)
        level = flows[_STORED, t]
        passed_kw = max(passed_kw, flows[_IMPORT, t] - guide.chances[t, CAP])
