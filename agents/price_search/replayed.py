"""Searches for a period whose days depend on each other.

The demand curves of such a period are only estimates, and can be far off: with a monthly demand charge, each day counts
on saving the whole month's charge. So these searches start from the estimate, simulate the whole period at a few dozen
prices, and post the one that really does best. They prove nothing.
"""

from collections.abc import Callable
from itertools import pairwise
from math import inf, nan

import numpy as np

from agents.core.params import Array
from agents.demand.offer import Offer
from agents.price_search.pairs import fees_and_profits
from agents.price_search.valuation import Replayed, Valuation

HALVINGS = 4
"""The first scan goes at least this often to half the price, from the highest at which anything is rented."""
MOST_SCANNED = 14
MOST_REFINED = 16
"""After the scan, so many prices are tried where they promise most."""
NEAR_ENOUGH = 0.001
"""The refining stops once no range of prices promises this share more than the best."""
TRIED_PAIRS = 3

Aim = Callable[[Replayed], float]


def _profit(replayed: Replayed) -> float:
    return replayed.profit


def _welfare(replayed: Replayed) -> float:
    return replayed.profit + sum(replayed.savings.values())


class Trials:
    """The prices that have been replayed. With `allowed`, only those prices are tried."""

    def __init__(self, valuation: Valuation, allowed: Array | None = None, tolerance: float = 0.0) -> None:
        self.valuation = valuation
        self.results: dict[float, Replayed] = {}
        self._allowed = allowed
        self._tolerance = tolerance
        if valuation.knows_total or len(valuation.demands) != 1:
            self._estimated_tops = valuation.tops
        else:
            self._estimated_tops = valuation.demands[0].total_near_best(tolerance)[0].tops
        valuation.nothing_gains = False

    def run(self, price: float) -> Replayed:
        """Replay the allowed price that is nearest to this one."""
        price = min(price, self.valuation.max_price)
        if self._allowed is not None:
            price = float(self._allowed[abs(self._allowed - price).argmin()])
        if price not in self.results:
            self.results[price] = self.valuation.replayed(Offer(price))
        return self.results[price]

    def best(self, aim: Aim) -> float:
        """The price that has done best, and of equal ones the highest."""
        return max(self.results, key=lambda price: (round(aim(self.results[price]), 7), price))

    def offer(self, price: float) -> Offer:
        return Offer(price, self.results[price].profit, gap=nan)

    def search(self, estimate: Offer | None, aim: Aim) -> Offer | None:
        """The price that best meets the `aim`, or None if none gains."""
        self._scan(estimate, aim)
        for _ in range(MOST_REFINED):
            best = max(aim(self.results[self.best(aim)]), 0.0)
            ranges = [(low, high) for low, high in pairwise(sorted(self.results)) if self._between(low, high)]
            promises = [self._promise(low, high, aim) for low, high in ranges]
            if not ranges or max(promises) <= best * (1 + max(self._tolerance, NEAR_ENOUGH)):
                break
            self.run(self._between(*ranges[promises.index(max(promises))]) or 0.0)
        price = self.best(aim)
        result = self.results[price]
        return self.offer(price) if aim(result) > 1e-9 and result.served_kwh else None

    def _scan(self, estimate: Offer | None, aim: Aim) -> None:
        """Double the estimated price until nobody rents. Then halve it, for longer if the lowest price is the best."""
        if estimate and isinstance(estimate.price_per_kwh_day, float):
            start = estimate.price_per_kwh_day
        elif len(self._estimated_tops):
            start = float(self._estimated_tops[-1])
        else:
            start = min(10 * self.valuation.shared.cycling_cost_per_kwh or 0.1, self.valuation.max_price)
        price = start
        for _ in range(MOST_SCANNED):
            if not self.run(price).asked_kwh:
                break
            price *= 2
        price = start
        for _ in range(MOST_SCANNED):
            price /= 2
            result = self.run(price)
            taken = [tried for tried, found in self.results.items() if found.asked_kwh]
            if result.profit == -inf or (not taken and price < start / 100):
                break
            is_far_down = bool(taken) and price <= max(taken) / 2**HALVINGS
            if is_far_down and self.best(aim) > min(self.results):
                break

    def _between(self, low: float, high: float) -> float | None:
        """The price to try between two. Where the estimate has only a few steps there, they may well be real."""
        if high - low < 1e-4 * high:
            return None
        choices = self._estimated_tops if self._allowed is None else self._allowed
        choices = choices[(low < choices) & (choices < high)]
        if self._allowed is None and not 0 < len(choices) <= 3:
            # Just above an estimated step, the demand may be that of the whole range.
            is_at_step = low in self._estimated_tops and not len(choices)
            return min(low * (1 + NEAR_ENOUGH / 2), (low + high) / 2) if is_at_step else (low + high) / 2
        return float(choices[abs(choices - (low + high) / 2).argmin()]) if len(choices) else None

    def _promise(self, low: float, high: float, aim: Aim) -> float:
        """A hopeful guess of what a price between two could bring: the capacity of the low one, at the high one."""
        below, above = self.results[low], self.results[high]
        most_served_kwh = max(result.served_kwh for result in self.results.values())
        kwh = max(below.served_kwh, above.served_kwh, min(below.asked_kwh, most_served_kwh or inf))
        if kwh in (0, inf):
            return kwh
        if aim is not _profit:
            return max(aim(below), aim(above)) + (kwh - above.served_kwh) * (high - low) / 2
        served = [(price, self.results[price]) for price in (low, high) if self.results[price].served_kwh]
        cost_per_kwh = min((price - result.profit / result.served_kwh for price, result in served), default=0.0)
        return kwh * (high - cost_per_kwh)


def most_profitable(
    valuation: Valuation, estimate: Offer | None, tolerance: float = 0.0, allowed: Array | None = None
) -> Offer | None:
    return Trials(valuation, allowed, tolerance).search(estimate, _profit)


def most_welfare(valuation: Valuation, estimate: Offer | None, allowed: Array | None = None) -> Offer | None:
    return Trials(valuation, allowed).search(estimate, _welfare)


def lowest_without_loss(valuation: Valuation, estimate: Offer | None) -> Offer | None:
    """The lowest price found that covers the valuation's `fixed_cost`. If none does, the most profitable."""
    trials = Trials(valuation)

    def spare(price: float) -> float:
        result = trials.results[price]
        return result.profit - valuation.fixed_cost if result.served_kwh else -inf

    most_profitable = trials.search(estimate, _profit)
    if all(spare(price) < 0 for price in trials.results):
        return most_profitable
    for attempt in range(MOST_REFINED):
        high = min(price for price in trials.results if spare(price) >= 0)
        low = max((price for price in trials.results if price < high), default=0.0)
        served_kwh = trials.results[high].served_kwh
        if spare(high) <= 1e-4 * high * served_kwh or high - low <= 1e-4 * high:
            break
        # If the homes rented the same, this price would leave next to nothing. Halving makes sure of progress.
        even = high - 0.9999 * spare(high) / served_kwh
        trials.run(even if low < even and attempt % 3 < 2 else (low + high) / 2)
    return trials.offer(min(price for price in trials.results if spare(price) >= 0))


def most_profitable_each(valuation: Valuation, estimate: Offer | None, single: Offer | None) -> Offer | None:
    """The best of three: the estimate, the best single price, and each home's best among the replayed prices."""
    trials = Trials(valuation)
    offers = [best] if (best := trials.search(single, _profit)) else []
    own_best: dict[str, float] = {}
    for name in valuation.names:
        margins = {price: result.margins.get(name, 0.0) for price, result in trials.results.items()}
        if max(margins.values()) > 0:
            own_best[name] = max(margins, key=lambda price: margins[price])
    for prices in (own_best, estimate.price_per_kwh_day if estimate else None):
        if prices:
            offers.append(Offer(prices, valuation.replayed(Offer(prices)).profit, gap=nan))
    return _most_profitable_of(offers)


def most_profitable_pair(valuation: Valuation, single: Offer | None) -> Offer | None:
    """The best of the best single price and a few pairs, whose rents promised most when they were replayed alone."""
    trials = Trials(valuation)
    offers = [best] if (best := trials.search(single, _profit)) else []
    names = valuation.names

    def best_fee(price: float, gains: Array) -> tuple[float, float]:
        """The profit that the best fee promises at this rent, and that fee."""
        margins = np.array([trials.results[price].margins.get(name, 0.0) for name in names])
        fees, profits = fees_and_profits(gains[:, None], margins[:, None])
        return float(profits.max()), float(fees[profits.argmax(), 0])

    promises = {
        price: best_fee(price, np.array([result.savings.get(name, 0.0) for name in names]))[0]
        for price, result in trials.results.items()
        if result.served_kwh and names
    }
    for price in sorted(promises, key=lambda price: -promises[price])[:TRIED_PAIRS]:
        profit, fee = best_fee(price, valuation.gains(price))
        if 0 < profit < inf:
            membership_per_day = fee / len(valuation.period)
            replayed = valuation.replayed(Offer(price, membership_per_day=membership_per_day))
            offers.append(Offer(price, replayed.profit, nan, membership_per_day))
    return _most_profitable_of(offers)


def _most_profitable_of(offers: list[Offer]) -> Offer | None:
    gaining = [offer for offer in offers if offer.expected_profit and offer.expected_profit > 0]
    return max(gaining, key=lambda offer: offer.expected_profit or 0.0, default=None)
