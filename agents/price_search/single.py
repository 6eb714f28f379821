"""Searches for one rent that all homes pay.

Between two breakpoints of demand the homes rent the same, so the profit rises with the price. Only the top of each such
stretch needs a look.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, inf, nan
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.demand.curves import MARGIN, DemandCurve
from agents.demand.offer import Offer
from agents.demand.period import Method
from agents.price_search.valuation import Result, Valuation
from agents.shared_battery.serving import Caveat

TRIES_PER_ROUND = 100


def most_profitable(valuation: Valuation, tolerance: float) -> Offer | None:
    """If it can, this refines the homes' curves only where the best price can still lie."""
    if valuation.battery.depends_on_flows or valuation.max_price < inf or len(valuation.demands) != 1:
        return _most_profitable_on_whole_curves(valuation)
    total, gap = valuation.demands[0].total_near_best(tolerance)
    offer = best_on_curve(valuation, total, gap)
    valuation.nothing_gains = offer is None and valuation.is_exact
    return offer


def best_on_curve(valuation: Valuation, curve: DemandCurve, gap: float) -> Offer | None:
    """The most profitable price if the battery costs only its cycling. None if no price gains."""
    tops = curve.tops_up_to(valuation.max_price)
    profits = curve.profit(tops, valuation.shared.cycling_cost_per_kwh)
    if not (profits > 0).any():
        return None
    return Offer(float(tops[profits.argmax()]), float(profits.max()), gap)


def _most_profitable_on_whole_curves(valuation: Valuation) -> Offer | None:
    offer, most_elsewhere = _best_price(valuation, valuation.tops, with_savings=False)
    return with_gap(valuation, offer, most_elsewhere)


def most_profitable_of(valuation: Valuation, prices: Array) -> Offer | None:
    """The best of these prices. Its gap is measured against every allowed price."""
    offer, _ = _best_price(valuation, prices, with_savings=False)
    most = valuation.most_profit(valuation.total, valuation.tops)
    return with_gap(valuation, offer, float(most.max(initial=0.0)))


def most_welfare_of(valuation: Valuation, prices: Array) -> Offer | None:
    """The price with the most profit plus savings of the homes. That proves nothing of the profit."""
    offer, most_elsewhere = _best_price(valuation, prices, with_savings=True)
    if most_elsewhere or not valuation.is_exact:
        valuation.notes.append(
            "The price with the most welfare is the best found, and is not proved: the search met its limit, or a day "
            "that is too hard to solve exactly."
        )
    return replace(offer, gap=nan) if offer else None


def with_gap(valuation: Valuation, offer: Offer | None, most_elsewhere: float) -> Offer | None:
    """The offer with its gap, given a bound on what any other could earn."""
    is_bounded = valuation.is_bounded and most_elsewhere < inf
    if offer is None:
        valuation.nothing_gains = is_bounded and most_elsewhere <= 0
        return None
    assert offer.expected_profit
    gap = most_elsewhere / offer.expected_profit - 1
    return replace(offer, gap=(gap if gap > 1e-9 else 0.0) if is_bounded else nan)


def _best_price(valuation: Valuation, prices: Array, with_savings: bool) -> tuple[Offer | None, float]:
    """The price that is worth most, and `BestCandidate.most_elsewhere`."""
    total = valuation.total
    savings = total.saving(prices) if with_savings else np.zeros(len(prices))
    asked_kwh, _ = total.at(prices)
    if valuation.shared.trader:
        for demand in valuation.demands:
            demand.expect_every_price()

    def worth(index: int, result: Result) -> float:
        if not with_savings:
            return result.profit
        if result.is_rough:
            return float(result.profit + savings[index] * result.served_kwh / asked_kwh[index])
        return float(result.profit + savings[index] - result.lost_saving)

    choice = best_candidate(
        most=valuation.most_profit(total, prices) + savings,
        predict=lambda index, method, may_lose: valuation.at(float(prices[index]), method, may_lose),
        worth=worth,
        most_rationed=valuation.most_rationed_prices,
        most_tries=valuation.most_walked_prices,
    )
    offer = None if choice.place is None else Offer(float(prices[choice.place]), choice.profit)
    return offer, choice.most_elsewhere


class BestCandidate(NamedTuple):
    """The best candidate's `place`, if any gains, and its `profit`.

    `most_elsewhere` bounds the worth of those that were not worked out, and of lower prices in their stretches. It is 0
    if none of them can be better.
    """

    place: int | None
    profit: float
    most_elsewhere: float


def best_candidate(
    most: Array,
    predict: Callable[[int, Method, float], Result],
    worth: Callable[[int, Result], float],
    most_rationed: int,
    to_beat: float = 0.0,
    most_tries: float = inf,
) -> BestCandidate:
    """Try candidates in order of the `most` that each can be worth, until none could beat the best.

    Those that need rationing come last, in order of a rough estimate, and only `most_rationed` are worked out.
    `predict` takes a candidate's place, the method, and the rent that withdrawn days may lose before it is beaten.

    If `most_tries` do not settle it, the candidates that are left get a few evenly spread tries, in ever closer rounds
    around the best. For that they must be in order of price.
    """
    best = to_beat
    best_place = None
    best_profit = 0.0
    estimates: dict[int, float] = {}
    in_doubt: list[int] = []

    def try_candidate(place: int, method: Method) -> None:
        nonlocal best, best_place, best_profit
        result = predict(place, method, most[place] - best)
        if result.is_rough:
            estimates[place] = worth(place, result)
            return
        if Caveat.DEPENDS_ON_PRICE in result.caveats:
            in_doubt.append(place)
        if worth(place, result) > best:
            best = worth(place, result)
            best_place = place
            best_profit = result.profit

    order = np.argsort(-most, kind="stable")
    tried = 0
    while tried < min(len(order), most_tries) and most[order[tried]] > best:
        try_candidate(int(order[tried]), Method.ROUGHLY)
        tried += 1

    untried = np.sort(order[tried:])
    near = untried[most[untried] > best]
    while len(near):
        stride = ceil(len(near) / TRIES_PER_ROUND)
        for place in near[::stride].tolist():
            try_candidate(place, Method.ROUGHLY)
        untried = np.setdiff1d(untried, near[::stride])
        near = np.delete(near, slice(None, None, stride))
        middle = int(np.searchsorted(near, best_place or 0))
        near = near[max(middle - stride, 0) : middle + stride]
    in_doubt += untried[most[untried] > best].tolist()

    tries_left = most_rationed
    for place in sorted(estimates, key=lambda place: -estimates[place]):
        if most[place] > best and tries_left:
            tries_left -= 1
            try_candidate(place, Method.ON_CURVES)
        else:
            in_doubt.append(place)
    return BestCandidate(
        best_place, best_profit, max((float(most[p]) for p in in_doubt if most[p] > best), default=0.0)
    )


def lowest_without_loss(valuation: Valuation) -> Offer | None:
    """The lowest price at which something is rented and the profit covers the valuation's `fixed_cost`."""
    total = valuation.total
    fixed_cost = valuation.fixed_cost
    tries_left = valuation.most_rationed_prices
    tops = valuation.tops
    bottoms = np.append(0.0, total.breakpoints)[np.searchsorted(total.breakpoints, tops)] + MARGIN
    most_profit = valuation.most_profit(total, tops)
    places = np.flatnonzero(most_profit >= fixed_cost)
    if (stride := ceil(len(places) / valuation.most_walked_prices)) > 1:
        places = places[::stride]
        valuation.notes.append(
            "The period is too long to try every price on a battery that withdraws, so break_even tried an evenly "
            "spread sample. A slightly lower rent may break even too."
        )
    for bottom, top, most in zip(bottoms[places], tops[places].tolist(), most_profit[places], strict=True):
        result = valuation.at(top, Method.ROUGHLY, may_lose=most - fixed_cost)
        if result.is_rough and (tries_left > 0 or result.profit >= fixed_cost):
            tries_left -= 1
            result = valuation.at(top)
        spare = result.profit - fixed_cost
        if result.served_kwh > 0 and spare >= 0:
            price = float(min(max(top - spare / result.served_kwh + 1e-9, bottom), top))
            if valuation.at(price).profit < fixed_cost:  # rationed homes may rent more at the lower price
                price = top
            return Offer(price, valuation.at(price).profit, gap=nan)
    return None
