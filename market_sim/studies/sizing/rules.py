"""Sizing under the rules of `self_consumption`."""

from dataclasses import replace
from math import inf, isnan, nan

import numpy as np
from numpy.typing import NDArray

from agents.core.errors import UnboundedError
from agents.core.jit import jit
from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.devices.inverter import curves
from agents.devices.physics import Limits, run_steps
from agents.devices.plant import FLOW_NAMES, Flows, site_table
from market_sim.config.sizing import SizingParams
from market_sim.studies.sizing.days import SizingDays
from market_sim.studies.sizing.optimal import Sizes

SURFACE_POINTS = 21
MOST_WIDENINGS = 8


@jit
def _repeat_days(limits: Limits, no_inverter: Array, site: Array, edges: NDArray[np.int64], flows: Array) -> None:
    """Run each day from the level that repeating it, from empty, leads to.

    A day's end level is its start plus a constant, cut at two bounds. So if a second day ends higher than the first,
    the level goes on rising to the upper bound, which a day that starts full reaches at once.
    """
    for day in range(len(edges) - 1):
        first = edges[day]
        last = edges[day + 1] - 1
        wanted = np.zeros((3, last + 1 - first))
        run_steps(limits, no_inverter, 0.0, site, wanted, first, flows)
        level = flows[-1, last]
        if level > 0:
            run_steps(limits, no_inverter, level, site, wanted, first, flows)
        if flows[-1, last] > level + 1e-9:
            run_steps(limits, no_inverter, limits.max_kwh, site, wanted, first, flows)
            run_steps(limits, no_inverter, flows[-1, last], site, wanted, first, flows)


def rules_flows(days: SizingDays, params: SizingParams, pv_kw: float, battery_kwh: float) -> Flows:
    """What the rules do behind a connection of any size."""
    powers = (params.charge_kw_per_kwh * battery_kwh, params.discharge_kw_per_kwh * battery_kwh)
    efficiencies = (params.charge_efficiency, params.discharge_efficiency)
    limits = Limits(days.hours, inf, inf, inf, 1.0, *efficiencies, 0.0, battery_kwh, *powers)
    table = np.zeros((len(FLOW_NAMES), len(days.load_kw)))
    grid = GridLimits(max_export_kw=days.export_limit_kw)
    site = site_table(days.load_kw, pv_kw * days.pv_per_kwp, days.export_price, grid)
    _repeat_days(limits, curves(None), site, days.edges, table)
    return Flows(*table)


def rules_cost(
    days: SizingDays, params: SizingParams, pv_kw: float, battery_kwh: float, connection_kw: float | None = None
) -> Sizes:
    """The cost at these sizes, by default with the connection that suits them best.

    The rules run the battery alike under any connection, which only has to carry the imports and cuts the exports.
    """
    flows = rules_flows(days, params, pv_kw, battery_kwh)
    most_kw = inf if params.max_connection_kw is None else params.max_connection_kw
    least_kw = float(flows.import_kw.max())
    if connection_kw is None:
        connection_kw = min(max(least_kw, _paying_connection(days, params, flows.export_kw)), most_kw)
    if connection_kw < least_kw - 1e-6 or (flows.import_kw > days.import_limit_kw + 1e-6).any():
        return Sizes(pv_kw, battery_kwh, connection_kw, nan)
    cost = days.bill(flows.import_kw, np.minimum(flows.export_kw, params.export_share * connection_kw))
    return Sizes(pv_kw, battery_kwh, connection_kw, cost + params.capital_cost(pv_kw, battery_kwh, connection_kw))


def rules_operation(days: SizingDays, params: SizingParams, sizes: Sizes) -> Sizes:
    """The cost of given sizes, and the load that their connection cuts off."""
    if isnan(sizes.cost_per_day):
        return replace(sizes, unserved_kwh_per_day=nan)
    flows = rules_flows(days, params, sizes.pv_kw, sizes.battery_kwh)
    import_kw = np.minimum(flows.import_kw, np.minimum(days.import_limit_kw, sizes.connection_kw))
    cost = days.bill(import_kw, np.minimum(flows.export_kw, params.export_share * sizes.connection_kw))
    cost += params.capital_cost(sizes.pv_kw, sizes.battery_kwh, sizes.connection_kw)
    return replace(sizes, cost_per_day=cost, unserved_kwh_per_day=float(days.weights @ (flows.import_kw - import_kw)))


def _paying_connection(days: SizingDays, params: SizingParams, export_kw: Array) -> float:
    """The size up to which a further kW earns more from the exports that it lets through than it costs."""
    order = np.flatnonzero(export_kw)
    order = order[np.argsort(-export_kw[order])]
    pays = (
        np.cumsum((days.weights * days.export_price)[order]) * params.export_share > params.connection_cost_per_kw_day
    )
    return float(export_kw[order[pays.argmax()]]) / params.export_share if pays.any() else 0.0


def search(days: SizingDays, params: SizingParams, near: Sizes) -> tuple[Sizes, list[Sizes]]:
    """The cheapest sizes found, and the surface of costs on a grid that is widened until it holds them.

    The cost need not be convex, so this is a search: ever finer grids around the surface's lowest points.
    """
    bounds = np.array([inf if most is None else most for most in (params.max_pv_kw, params.max_battery_kwh)])
    daily_kwh = float(days.weights @ days.load_kw)
    sun_hours = float(days.weights @ days.pv_per_kwp)
    wide = [max(2 * near.pv_kw, 1.5 * daily_kwh / (sun_hours or 1), 1), max(2 * near.battery_kwh, daily_kwh / 2, 1)]
    least = np.array([params.kept_pv, 0.0])
    reach = np.minimum(wide, bounds)

    def grid(low: Array, high: Array, points: int) -> list[Sizes]:
        pvs, batteries = (np.unique(np.linspace(a, b, points)).tolist() for a, b in zip(low, high, strict=True))
        return [rules_cost(days, params, pv, battery) for pv in pvs for battery in batteries]

    for _ in range(MOST_WIDENINGS):
        surface = grid(least, reach, SURFACE_POINTS)
        best = min(surface, key=_cost)
        at_edge = (reach < bounds) & ((_point(best) >= reach) | isnan(best.cost_per_day))
        if not at_edge.any():
            break
        reach = np.minimum(reach * (1 + at_edge), bounds)
    else:
        if not isnan(best.cost_per_day):
            raise UnboundedError(
                "under the rules it gains on every further unit. Set sizing.max_pv_kw and max_battery_kwh."
            )
    if isnan(best.cost_per_day):
        return Sizes(nan, nan, nan, nan), surface
    found = []
    for start in [*sorted(surface, key=_cost)[:2], rules_cost(days, params, near.pv_kw, near.battery_kwh)]:
        span = reach / (SURFACE_POINTS - 1)
        while span.max() > 1e-4 * reach.max():
            centre = _point(start)
            start = min(
                [start, *grid(np.maximum(centre - span, least), np.minimum(centre + span, bounds), 5)], key=_cost
            )
            if not (abs(_point(start) - centre) > 0.99 * span).any():  # at the grid's edge it moves on instead
                span = span / 2
        found.append(start)
    return min(found, key=_cost), surface


def _cost(sizes: Sizes) -> float:
    return inf if isnan(sizes.cost_per_day) else round(sizes.cost_per_day, 10)


def _point(sizes: Sizes) -> Array:
    return np.array([sizes.pv_kw, sizes.battery_kwh])
