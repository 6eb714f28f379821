"""The search for a rent for each home."""

from math import inf, nan

from agents.demand.offer import Offer
from agents.demand.period import Method
from agents.price_search.single import best_on_curve, most_profitable, with_gap
from agents.price_search.valuation import Valuation

ROUNDS = 3
"""How often the local search goes through all homes."""


def most_profitable_each(valuation: Valuation, tolerance: float) -> Offer | None:
    """Each home's own best price. A battery with a size or a cost ties them together, and the search is then local."""
    if valuation.battery.depends_on_flows or valuation.max_price < inf:
        curves = valuation.curves()
        gap = 0.0 if valuation.is_exact else nan
    else:
        found = [demand.curves_near_best(tolerance) for demand in reversed(valuation.demands)]
        curves = [curve for of_one_kind, _ in found for curve in of_one_kind]
        gap = max((gap for _, gap in found), default=0.0)

    prices = {}
    profit = 0.0
    for name, curve in zip(valuation.names, curves, strict=True):
        if offer := best_on_curve(valuation, curve, gap):
            prices[name] = offer.price_for(name) or 0.0
            profit += offer.expected_profit or 0.0
    if valuation.battery.depends_on_flows:
        # No set of prices earns more than each home's own best would, if the battery had room for all at no cost.
        bounds = [valuation.most_profit(curve, curve.tops_up_to(valuation.max_price)) for curve in curves]
        return with_gap(valuation, _improved(valuation, prices), sum(float(most.max(initial=0.0)) for most in bounds))
    valuation.nothing_gains = not prices and valuation.is_exact
    return Offer(prices, profit, gap) if prices else None


def _improved(valuation: Valuation, own_best: dict[str, float]) -> Offer | None:
    """From these prices or the best single one, whichever is better, change one home's at a time while that gains."""
    starts = [{}, own_best]
    if single := most_profitable(valuation, tolerance=0.0):
        starts.append({name: single.price_for(name) or 0.0 for name in valuation.names})
    profits = [valuation.of(Offer(start), Method.ON_CURVES).profit for start in starts]
    best = max(profits)
    prices = starts[profits.index(best)]

    curves = valuation.curves()
    for _ in range(ROUNDS):
        before = best
        for name, curve in zip(valuation.names, curves, strict=True):
            for price in [*curve.tops_up_to(valuation.max_price).tolist(), inf]:
                changed = prices | {name: price}
                result = valuation.of(Offer(changed), Method.ROUGHLY)
                if not result.is_rough and result.profit > best + 1e-9:
                    best = result.profit
                    prices = changed
        if best == before:
            break
    posted = {name: prices[name] for name in valuation.names if prices.get(name, inf) < inf}
    return Offer(posted, best) if posted and best > 0 else None
