"""Demand and profit against the price, for `price_curve.csv`."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from agents.core.params import Array
from agents.demand.curves import DemandCurve
from agents.demand.period import Method
from agents.price_search.valuation import Valuation

MOST_POINTS = 200
"""At so many prices the flows are worked out for the curve's sake, where the profit depends on them."""


@dataclass(frozen=True, eq=False)
class PriceCurve:
    """Means of a day over `days`. Each stretch of `demand` has the capacity served, and the profit at its top.

    They are NaN where the offer would be withdrawn, or where the stretch was not worked out.
    """

    days: int
    demand: DemandCurve
    served_kwh: Array
    profit: Array


def price_curve(valuation: Valuation) -> PriceCurve:
    """The profit counts all that the search counts, and the cost of a fixed battery that does not trade."""
    total = valuation.total
    if valuation.battery.depends_on_flows:
        served_kwh, profit = _with_flows(valuation)
    else:
        served_kwh = total.rented_kwh
        profit = total.profit(np.nextafter(total.breakpoints, 0), valuation.shared.cycling_cost_per_kwh)
    days = len(valuation.period)
    sums = ("rented_kwh", "cycled_kwh", "avoided_cost", "usage_fees")
    daily = replace(total, **{name: getattr(total, name) / days for name in sums})
    return PriceCurve(days, daily, served_kwh / days, (profit - valuation.fixed_cost) / days)


def _with_flows(valuation: Valuation) -> tuple[Array, Array]:
    """The capacity served and the profit, at prices spread over the curve and at all that the search has tried."""
    tops = valuation.total.tops
    spread = tops[np.unique(np.linspace(0, len(tops) - 1, min(len(tops), MOST_POINTS)).astype(int))]
    estimates = {top: valuation.at(top, Method.ROUGHLY) for top in spread.tolist()}
    rationed = sorted((top for top in estimates if estimates[top].is_rough), key=lambda top: -estimates[top].profit)
    for top in rationed[: valuation.most_rationed_prices]:
        valuation.at(top)

    breakpoints = valuation.total.breakpoints
    served_kwh = np.full(len(breakpoints), np.nan)
    profit = np.full(len(breakpoints), np.nan)
    for price, result in sorted(valuation.results.items()):
        stretch = int(np.searchsorted(breakpoints, price, "right"))
        if not result.is_rough and result.profit > -inf and stretch < len(profit):
            served_kwh[stretch] = result.served_kwh
            profit[stretch] = result.profit + (breakpoints[stretch] - price) * result.served_kwh
    return served_kwh, profit
