"""Sizing with perfect foresight."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from agents.core.errors import InfeasibleError, UnboundedError
from agents.core.params import Array
from agents.formulation.sizing import build_sizing
from agents.planning.problem import NOTHING
from agents.planning.scaling import OBJECTIVE_SCALE, TIE_BREAK
from agents.solving.compiled import CompiledModel, Data
from agents.solving.solver import Solution, Solver
from market_sim.config.sizing import SizingParams
from market_sim.studies.sizing.days import SizingDays

CEILING = 1e4
"""Times the highest load. Only a size that pays without limit gets there, and that is reported."""


@dataclass(frozen=True)
class Sizes:
    """`cost_per_day` is at most `gap_per_day` above the method's least, and NaN if the sizes cannot serve the load."""

    pv_kw: float
    battery_kwh: float
    connection_kw: float
    cost_per_day: float
    gap_per_day: float = 0.0
    unserved_kwh_per_day: float = 0.0


@lru_cache(maxsize=8)
def _compiled(edges: tuple[int, ...], has_demand_charge: bool, elastic: bool) -> CompiledModel:
    return CompiledModel(build_sizing(edges, has_demand_charge, elastic))


def optimal_sizes(
    days: SizingDays,
    params: SizingParams,
    solver: Solver,
    exporting: NDArray[np.bool_] | None = None,
    given: Sizes | None = None,
) -> Sizes:
    """Where the LP would flow both ways in a step, the lesser direction is closed and it is solved again.

    `exporting` settles beforehand which way the meter runs in the steps where export is dearer than import. With
    sizes that are `given` it finds only the operation, and leaves unserved what they cannot carry.
    """
    model = _compiled(tuple(days.edges.tolist()), days.peak_price_per_kw > 0, given is not None)
    ceiling = CEILING * max(float(days.load_kw.max()), 1.0)
    least = {"pv_kw": params.kept_pv, "battery_kwh": 0.0, "connection_kw": 0.0}
    most = {"pv_kw": params.max_pv_kw, "battery_kwh": params.max_battery_kwh, "connection_kw": params.max_connection_kw}
    if given:
        least = {size: getattr(given, size) for size in least}
        most = dict(least)
    most_kw = _flow_limits(days, exporting)
    data = _numbers(days, params)
    data |= {f"least_{size}": bound for size, bound in least.items()}
    data |= {f"most_{size}": ceiling if bound is None else bound for size, bound in most.items()}
    data |= {f"most_{flow}_kw": limit for flow, limit in most_kw.items()}
    costs = []
    while True:
        solution = solver.resolve(model, data)
        if solution is None:
            raise InfeasibleError("no sizes within the bounds can serve its load. Raise the bound on the connection.")
        sizes = {size: max(0.0, float(solution[size][0])) for size in least}
        costs.append(params.capital_cost(*sizes.values()) + days.bill(solution["import_kw"], solution["export_kw"]))
        if not _close_two_way_flow(solution, most_kw, days):
            break
    for size, value in sizes.items():
        if most[size] is None and value > 0.99 * ceiling:
            raise UnboundedError(f"it gains on every further unit, so {size} has no optimum. Set sizing.max_{size}.")
    return Sizes(
        **sizes,
        cost_per_day=costs[-1],
        gap_per_day=max(costs[-1] - costs[0], 0.0),
        unserved_kwh_per_day=float(days.weights @ solution["unserved_kw"]) if given else 0.0,
    )


def _flow_limits(days: SizingDays, exporting: NDArray[np.bool_] | None) -> dict[str, Array]:
    most_kw = {flow: np.full(len(days.load_kw), np.inf) for flow in ("import", "export", "charge", "discharge")}
    most_kw["import"][:] = days.import_limit_kw
    most_kw["export"][:] = days.export_limit_kw
    if exporting is not None:
        dear_export = days.export_price > days.import_price
        most_kw["import"][dear_export & exporting] = 0
        most_kw["export"][dear_export & ~exporting] = 0
    return most_kw


def _close_two_way_flow(solution: Solution, most_kw: dict[str, Array], days: SizingDays) -> bool:
    """Set the lesser flow's limit to 0 wherever two-way flow gains. Returns whether there was such a step."""
    has_closed = False
    dear_export = days.export_price > days.import_price
    for one, other, gains in (("import", "export", dear_export), ("charge", "discharge", True)):
        one_kw, other_kw = solution[f"{one}_kw"], solution[f"{other}_kw"]
        both = gains & (np.minimum(one_kw, other_kw) > NOTHING)
        most_kw[one][both & (one_kw < other_kw)] = 0
        most_kw[other][both & (one_kw >= other_kw)] = 0
        has_closed |= bool(both.any())
    return has_closed


def _numbers(days: SizingDays, params: SizingParams) -> Data:
    """The values of the LP's parameters, apart from its bounds."""
    scale = OBJECTIVE_SCALE / (float(abs(days.import_price).mean()) or 1.0) * len(days.shares)
    dearest = float(max(abs(days.import_price).max(), days.export_price.max()) + days.peak_price_per_kw / days.hours)
    pv_cost, battery_cost = params.daily_costs
    # The tie-break keeps a size that costs nothing as small as it can be, and the battery from idle cycling.
    tie_break = TIE_BREAK * OBJECTIVE_SCALE
    return {
        "unserved_cost": 1000 * (dearest or 1.0) * days.hours * scale,
        "load_kw": days.load_kw,
        "pv_per_kwp": days.pv_per_kwp,
        "import_share": 1.0,
        "export_share": params.export_share,
        "charge_share": params.charge_kw_per_kwh,
        "discharge_share": params.discharge_kw_per_kwh,
        "gain": params.charge_efficiency * days.hours,
        "drain": days.hours / params.discharge_efficiency,
        "pv_cost": pv_cost * scale + tie_break,
        "battery_cost": battery_cost * scale + tie_break,
        "connection_cost": params.connection_cost_per_kw_day * scale + tie_break,
        "charge_cost": tie_break * days.hours,
        "import_cost": days.import_price * days.weights * scale,
        "export_cost": -days.export_price * days.weights * scale,
        "peak_cost": days.peak_price_per_kw * days.shares * scale,
    }


def best_operation(days: SizingDays, params: SizingParams, solver: Solver, sizes: Sizes) -> Sizes:
    """The cost and the unserved load of given sizes. The days are then apart, so each is a small LP of its own."""
    found = [optimal_sizes(days.only(number), params, solver, given=sizes) for number in range(len(days.shares))]
    cost, unserved = days.shares @ np.array([(day.cost_per_day, day.unserved_kwh_per_day) for day in found])
    return replace(sizes, cost_per_day=float(cost), unserved_kwh_per_day=float(unserved))
