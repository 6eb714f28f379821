"""A price learnt from the aggregator's own sales.

Demand is a falling staircase in the price, and its height changes from day to day. Profit therefore rises up to each
stair and drops behind it, often to nothing, so a smooth fit would miss the best price. Instead, the staircase is a
hidden Markov chain along the price axis, of which each past day is a noisy reading at one price.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array, NonNegative, Positive
from agents.demand.offer import Offer
from agents.policies.base import Past, Sale, SearchingPolicy
from agents.policies.market import Market

# Prices and heights are logarithms of ratios, so neither the unit of money nor the size of the community matters.
PRICE_STEP, HEIGHT_STEP = 0.015, 0.1
PRICES = np.arange(-200, 30) * PRICE_STEP
"""The candidates, against the highest price that anyone took."""
HEIGHTS = np.arange(6, -37, -1) * HEIGHT_STEP
"""What demand can be, against the largest sale. The last stands for nothing."""
BRACKET = 0.15
"""The highest price that anyone takes is first found to within this, by bisection."""
SURVEY = 4.0
"""Then prices are halved until one has been tried that is this many times lower."""
DAILY_NOISE = 0.3
# The prior for the demand curve, which falls in stairs:
STAIRS = 7.0  # how many there are while the price rises by a factor of e
DROP = 0.15  # their typical drop
CLIFFS = 0.03  # falls to nothing, for each stair
EARLY_EXPLORATION, EARLY_HALF_LIFE_DAYS = 1.3, 15.0
PROBE_DAYS, PROBE_DISTANCE = 6, 0.12
"""So often, and later a third as often, it goes this far up or down, lest it settle on a price too soon."""


class Adaptive(SearchingPolicy):
    """Never asks the households. It finds the scale in growing steps, then posts the price that promises the most.

    That is the expected profit plus `exploration` standard deviations, and more in the first weeks. A day's weight
    halves every `memory_days`. The first price is by default ten times the cycling cost, or 0.1 if that is 0.
    """

    policy: Literal["adaptive"]
    start_price_per_kwh_day: Positive | None = None
    memory_days: Positive = 45.0
    exploration: NonNegative = 0.2

    def offer(self, market: Market, past: Past) -> Offer:
        if self.price_cap == 0:
            return Offer(0.0)
        return Offer(min(self._price(market, past), self.price_cap))

    def _price(self, market: Market, past: Past) -> float:
        start = self.start_price_per_kwh_day or 10 * market.cycling_cost_per_kwh or 0.1
        sales = past.sales[-10 - int(6 * self.memory_days) :]
        if not sales:
            return start
        prices = np.array([sale.price for sale in sales], dtype=float)
        taken = np.flatnonzero([sale.rented_kwh > 0 or sale.withdrawn for sale in sales])
        if not len(taken):
            least_cost = market.cycling_cost_per_kwh if market.battery.cycling == "gross" else 0.0
            return float(max(prices.min() / _leap(len(sales)), least_cost or start * 1e-6))
        # Before the first sale there may have been no demand at all, so those days say nothing of their prices.
        top = float(prices[taken].max())
        sales = sales[taken[0] :]
        prices = prices[taken[0] :]
        if (price := self._finding_the_scale(sales, prices, top)) is not None:
            return price
        is_early = len(sales) < 4 * EARLY_HALF_LIFE_DAYS
        turn, wait = divmod(len(past.sales), PROBE_DAYS if is_early else 3 * PROBE_DAYS)
        probe = 0 if wait else (-1) ** turn
        return self._most_promising(sales, top, probe, market.battery.fixed_cost_per_day)

    def _finding_the_scale(self, sales: Sequence[Sale], prices: Array, top: float) -> float | None:
        """The next price to try, until it knows the `top` one that anyone takes and has tried some well below."""
        has_sold = any(sale.rented_kwh for sale in sales)
        refused = prices[prices > top]
        if not len(refused) and (top < self.price_cap or not has_sold):
            return top * _leap(len(sales))
        if len(refused) and (np.log(refused.min() / top) > BRACKET or not has_sold):
            return float(np.sqrt(top * refused.min()))
        if prices.min() > top / SURVEY:
            return float(prices.min() / 2)
        return None

    def _most_promising(self, sales: Sequence[Sale], top: float, probe: int, fixed_cost: float) -> float:
        """With a `probe` of 1 or -1, only prices well above or below the recent ones count."""
        rows = [(s.price, s.rented_kwh, s.profit - s.trading_alone, s.withdrawn) for s in sales]
        prices, rented, profits, withdrawn = np.array(rows).T
        weights = 0.5 ** (np.arange(len(sales))[::-1] / self.memory_days) + 1e-12
        served = withdrawn == 0
        places = np.rint((np.log(prices / top) - PRICES[0]) / PRICE_STEP).astype(int).clip(0, len(PRICES) - 1)
        mean, spread = _demand(places[served], rented[served] / rented.max(), weights[served])
        cost_per_kwh = weights @ (prices * rented - profits - fixed_cost) / (weights @ rented)
        # A day that oversold the battery speaks against all lower prices, and one that did not for all higher ones.
        against = np.bincount(places, weights * withdrawn, len(PRICES))[::-1].cumsum()[::-1]
        in_favour = np.bincount(places, weights * served, len(PRICES)).cumsum() + 0.01
        candidates = top * np.exp(PRICES)
        optimism = self.exploration + EARLY_EXPLORATION * 0.5 ** (len(sales) / EARLY_HALF_LIFE_DAYS)
        promise = (candidates - cost_per_kwh) * (mean + optimism * spread) * in_favour / (in_favour + against)
        allowed = candidates <= self.price_cap
        is_probing = allowed & (probe * (PRICES - np.median(PRICES[places[-PROBE_DAYS:]])) > PROBE_DISTANCE)
        promise[~(is_probing if is_probing.any() else allowed)] = -np.inf
        return float(candidates[promise.argmax()])


def _leap(days: int) -> float:
    return 2.0 ** min(1 + days // 2, 4)


def _demand(places: NDArray[np.int_], sold: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of demand at each of `PRICES`, by the forward-backward algorithm."""
    likelihood = _likelihood(places, sold, weights)
    drops = HEIGHTS[:, None] - HEIGHTS
    stair = (drops > 0) * np.exp(-abs(drops) / DROP) * np.expm1(HEIGHT_STEP / DROP)
    stair[:-1, -1] += CLIFFS
    moves = STAIRS * PRICE_STEP * stair
    moves += np.diag(1 - moves.sum(axis=1))

    forward = likelihood.copy()
    backward = np.ones_like(likelihood)
    for place in range(1, len(PRICES)):
        forward[place] *= forward[place - 1] @ moves / forward[place - 1].sum()
        behind = backward[-place] * likelihood[-place]
        backward[-place - 1] = moves @ behind / behind.sum()
    chances = forward * backward
    chances /= chances.sum(axis=1, keepdims=True)
    heights = np.append(np.exp(HEIGHTS[:-1]), 0.0)
    mean = chances @ heights
    return mean, np.sqrt(np.maximum(chances @ heights**2 - mean**2, 0))


def _likelihood(places: NDArray[np.int_], sold: Array, weights: Array) -> Array:
    """How well each height explains the sales at each price, with Student's t for the noise.

    On some days, such as weekends with no dear hours, nobody rents at any price. Their share is read from the days
    with low prices, and a day without sales says that much less about its price.
    """
    misses = (np.log(np.maximum(sold, np.exp(HEIGHTS[-1])))[:, None] - HEIGHTS) / DAILY_NOISE
    low = weights * (places <= np.median(places[sold > 0]))
    idle_share = (low @ (sold == 0) + 0.02) / (low.sum() + 1)
    chances = (1 + misses**2 / 4) ** -2.5 + idle_share * (sold == 0)[:, None]
    evidence = np.zeros((len(PRICES), len(HEIGHTS)))
    np.add.at(evidence, places, np.log(chances) * weights[:, None])
    return np.asarray(np.exp(evidence - evidence.max(axis=1, keepdims=True)) + 1e-100)
