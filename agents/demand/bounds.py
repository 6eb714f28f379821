"""Where the most profitable price can still lie, given households' lines that are only partly known."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.demand.curves import CLEARANCE, MARGIN, Trace, total_demand
from agents.devices.storage import RentalTerms

Gap = tuple[int, int]
"""The number of a trace, and of a gap in it."""
Stretches = tuple[tuple[float, float], ...]
"""Ranges of prices, each from and to."""


class OpenPrices(NamedTuple):
    """The `gaps` to ask in next, and the `live` prices, at which the best may still lie.

    Once there are no such gaps, `doubt` is the share of profit that the tolerance has left unproved.
    """

    gaps: list[Gap]
    live: Stretches = ()
    doubt: float = 0.0


def least_serving_cost(terms: RentalTerms, cycling_cost: float, step_hours: float) -> float:
    """A lower bound on what each kWh rented costs the aggregator, after the usage fee. Below 0, there is none.

    Each kWh drawn from the cells was added to them too, so it costs 2 * cycling_cost - fee * eta_d. Capacity is rented
    only where it binds. If the level binds, all of it is drawn at least once, unless it leaks. If the power binds, one
    step moves at least eta_c * kw_per_kwh * hours of each kWh.
    """
    storage = terms.storage
    per_drawn_kwh = 2 * cycling_cost - terms.usage_fee_per_kwh * storage.discharge_efficiency
    if per_drawn_kwh < 0:
        return -inf
    drawn = min(1.0, storage.charge_efficiency * storage.max_kw(1.0) * step_hours)
    return 0.0 if storage.self_discharge_per_day else per_drawn_kwh * drawn


def _pieces(trace: Trace, cycling_cost: float, least_cost: float) -> list[tuple[float, float, float, float]]:
    """An upper bound on a household's profit, as lines (from, to, intercept, slope) in the price.

    In an open gap from p to p' with the crossing x, it rents at most R up to x. Beyond x, as its cost is concave and
    lies below the line that it answered at p', it rents at most R' + (R - R') (x - p) / (q - p).
    """
    pieces = []
    for gap, (x, proven) in enumerate(zip(trace.crossings, trace.proven, strict=True)):
        p, p_next = trace.prices[gap : gap + 2]
        left, right = trace.answers[gap : gap + 2]
        if proven:
            pieces.append((p, x, -left.serving_cost(cycling_cost), left.rented_kwh))
            pieces.append((x, p_next, -right.serving_cost(cycling_cost), right.rented_kwh))
            continue
        cost = least_cost if p >= least_cost else 0.0
        pieces.append((p, x, -cost * left.rented_kwh, left.rented_kwh))
        # The extra (q - cost) (R - R') (x - p) / (q - p) is convex and falls, so its chord lies above it.
        drop = left.rented_kwh - right.rented_kwh
        slope = 0.0
        if x < p_next < inf:
            slope = drop * ((p_next - cost) * (x - p) / (p_next - p) - (x - cost)) / (p_next - x)
        pieces.append((x, p_next, drop * (x - cost) - slope * x - cost * right.rented_kwh, right.rented_kwh + slope))
    return pieces


def _summed_bound(traces: Sequence[Trace], cycling_cost: float, least_cost: float) -> tuple[Array, Array]:
    """The prices at which any home's bound changes its line, and the most that all can earn between each two."""
    pieces = [piece for trace in traces for piece in _pieces(trace, cycling_cost, least_cost)]
    starts, stops, intercepts, slopes = np.array(pieces).T
    edges = np.unique(np.concatenate([starts, stops]))
    first = np.searchsorted(edges, starts)
    last = np.searchsorted(edges, stops)

    def summed(values: Array) -> Array:
        changes = np.bincount(first, values, len(edges)) - np.bincount(last, values, len(edges))
        return np.asarray(changes.cumsum()[:-1])

    slope = summed(slopes)
    ends = np.append(edges[1:-1], edges[-2])  # the last stretch is flat
    return edges, summed(intercepts) + np.maximum(slope * edges[:-1], slope * ends)


def promising(traces: Sequence[Trace], cycling_cost: float, least_cost: float, tolerance: float) -> OpenPrices:
    """The open gaps that could hide a better price than the best known. `least_cost` is `least_serving_cost`."""
    gaps = [(number, gap) for number, trace in enumerate(traces) for gap in trace.open_gaps]
    if not gaps or least_cost < 0:
        return OpenPrices(gaps, ((0.0, inf),))
    estimate = total_demand([trace.curve() for trace in traces])
    profits = np.append(estimate.profit(estimate.tops, cycling_cost), 0.0)
    best = float(profits.max())
    best_price = np.append(estimate.tops, np.nan)[profits.argmax()]
    edges, most = _summed_bound(traces, cycling_cost, least_cost)

    spans = np.array([traces[number].prices[gap : gap + 2] for number, gap in gaps])
    lows, highs = np.searchsorted(edges, spans.T)
    # A price is posted a margin below its breakpoint, so gaps that end just short of a good stretch count too.
    reach = np.searchsorted(edges, spans[:, 1] + 2 * MARGIN).clip(max=len(most))
    is_live = most > best * (1 + tolerance) + 1e-12
    live = np.append(0, np.cumsum(is_live))
    holds_best = (spans[:, 0] < best_price + MARGIN + CLEARANCE) & (best_price - CLEARANCE < spans[:, 1])
    wanted = (live[reach] > live[lows]) | holds_best
    if wanted.any() or not tolerance:
        stretches = edges[np.diff(is_live, prepend=False, append=False)].reshape(-1, 2).tolist()
        asked = [gap for gap, is_wanted in zip(gaps, wanted, strict=True) if is_wanted]
        return OpenPrices(asked, ((stretches[0][0], stretches[-1][1]),) if stretches else ())
    is_open = (np.bincount(lows, minlength=len(edges)) - np.bincount(highs, minlength=len(edges))).cumsum()[:-1] > 0
    return OpenPrices([], (), max(float(most[is_open].max(initial=0.0)) / best - 1, 0.0) if best else 0.0)
