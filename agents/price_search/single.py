"""Searches for one rent that all homes pay.

Between two breakpoints of demand the homes rent the same, so the profit rises with the price. Only the top of each such
stretch needs a look.
"""

from math import nan

import numpy as np

from agents.core.params import Array
from agents.demand.curves import MARGIN, DemandCurve
from agents.demand.offer import Offer
from agents.demand.period import Method
from agents.price_search.valuation import Valuation


def most_profitable(valuation: Valuation, tolerance: float) -> Offer | None:
    """If it can, this refines the homes' curves only where the best price can still lie."""
    if valuation.battery.depends_on_flows or len(valuation.demands) != 1:
        return best_of(valuation, valuation.total.tops)
    total, gap = valuation.demands[0].total_near_best(tolerance)
    return best_on_curve(total, valuation.shared.cycling_cost_per_kwh, gap)


def best_on_curve(curve: DemandCurve, cycling_cost_per_kwh: float, gap: float) -> Offer | None:
    """The most profitable price if the battery costs only its cycling. None if no price gains."""
    profits = curve.profit(curve.tops, cycling_cost_per_kwh)
    if not (profits > 0).any():
        return None
    return Offer(float(curve.tops[profits.argmax()]), float(profits.max()), gap)


def best_of(valuation: Valuation, prices: Array, with_savings: bool = False) -> Offer | None:
    """The price that is worth most: its profit, plus the homes' savings if asked. None if no price gains.

    Prices are tried in order of what they could reach at most, until none could beat the best. Those that need
    rationing come last, in order of a rough estimate, and only so many are worked out.
    """
    total = valuation.total
    savings = total.saving(prices) if with_savings else np.zeros(len(prices))
    most = valuation.most_profit(prices) + savings
    if valuation.shared.trader:
        for demand in valuation.demands:
            demand.expect_every_price()

    worth: dict[int, float] = {}
    estimates: dict[int, float] = {}
    best = 0.0

    def try_price(index: int, method: Method) -> float:
        result = valuation.at(float(prices[index]), method)
        if result.is_rough:
            asked_kwh, _ = total.at(prices[index])
            estimates[index] = result.profit + savings[index] * result.served_kwh / asked_kwh
            return 0.0
        worth[index] = result.profit + (savings[index] - result.lost_saving if with_savings else 0.0)
        return worth[index]

    for index in np.argsort(-most, kind="stable").tolist():
        if most[index] <= best:
            break
        best = max(best, try_price(index, Method.ROUGHLY))

    tries_left = valuation.most_rationed_prices
    most_untried = 0.0
    for index in sorted(estimates, key=lambda index: -estimates[index]):
        if most[index] > best and tries_left:
            tries_left -= 1
            best = max(best, try_price(index, Method.ON_CURVES))
        elif most[index] > best:
            most_untried = max(most_untried, float(most[index]))

    if best <= 0:
        return None
    price = float(prices[max(worth, key=lambda index: worth[index])])
    gap = max(most_untried / best - 1, 0.0) if valuation.is_exact else nan
    return Offer(price, valuation.at(price).profit, gap)


def lowest_without_loss(valuation: Valuation) -> Offer | None:
    """The lowest price at which something is rented and the profit covers the valuation's `fixed_cost`."""
    total = valuation.total
    fixed_cost = valuation.fixed_cost
    tries_left = valuation.most_rationed_prices
    tops = total.tops
    bottoms = np.append(0.0, total.breakpoints)[np.searchsorted(total.breakpoints, tops)] + MARGIN
    for bottom, top, most in zip(bottoms, tops.tolist(), valuation.most_profit(tops), strict=True):
        if most < fixed_cost:
            continue
        result = valuation.at(top, Method.ROUGHLY)
        if result.is_rough and (tries_left > 0 or result.profit >= fixed_cost):
            tries_left -= 1
            result = valuation.at(top)
        spare = result.profit - fixed_cost
        if result.served_kwh > 0 and spare >= 0:
            price = float(min(max(top - spare / result.served_kwh + 1e-9, bottom), top))
            if valuation.at(price).profit < fixed_cost:  # rationed homes may rent more at the lower price
                price = top
            return Offer(price, valuation.at(price).profit)
    return None
