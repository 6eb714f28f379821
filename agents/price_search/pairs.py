"""The search for the most profitable pair of membership fee and rent.

At any rent, the best fee is some home's whole gain: all that gain as much join. Each home's gain is piecewise linear in
the rent, so the profit is linear too, until a home changes what it rents or two homes swap places in the order of their
gains. Only the rents next to those points need a look.
"""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.demand.curves import MARGIN, DemandCurve
from agents.demand.membership import leeway
from agents.demand.offer import Offer
from agents.price_search.single import best_candidate, most_profitable
from agents.price_search.valuation import Valuation

BLOCK = 128
"""So many neighbouring rents share one bound, and are looked at together if it is high enough."""

# Where the battery has a size or a cost, pairs are tried on it: this many rents, each with this many fees.
TRIED_RENTS = 24
TRIED_FEES = 8


class RentAndFee(NamedTuple):
    """`fee` is the membership for the whole period."""

    price: float
    fee: float
    profit: float


def fees_and_profits(gains: Array, margins: Array) -> tuple[Array, Array]:
    """Each fee that takes one home's whole gain, from the highest down, and the profit with it.

    The arguments have a row for each home and a column for each rent. `margins` are what the aggregator earns from a
    home's rental. The profit is -inf where the next home gains so nearly as much that it might join too.
    """
    order = np.argsort(-gains, axis=0, kind="stable")
    fees = np.take_along_axis(gains, order, axis=0)
    members = np.arange(1, len(gains) + 1)[:, None]
    profits = members * fees + np.take_along_axis(margins, order, axis=0).cumsum(axis=0)
    next_gains = np.vstack([fees[1:], np.zeros((1, fees.shape[1]))])
    return fees, np.where(np.maximum(next_gains, 0) < fees - 2 * leeway(fees), profits, -inf)


class _Homes:
    """The homes' whole `curves`, and a battery that costs only its cycling."""

    def __init__(self, curves: Sequence[DemandCurve], cycling_cost_per_kwh: float) -> None:
        self._curves = curves
        self._cycling_cost_per_kwh = cycling_cost_per_kwh

    def gains(self, prices: Array) -> Array:
        return np.array([curve.saving(prices) for curve in self._curves])

    def margins(self, prices: Array) -> Array:
        return np.array([curve.profit(prices, self._cycling_cost_per_kwh) for curve in self._curves])

    def best_at(self, prices: Array) -> RentAndFee:
        fees, profits = fees_and_profits(self.gains(prices), self.margins(prices))
        rank, column = np.unravel_index(profits.argmax(), profits.shape)
        return RentAndFee(float(prices[column]), float(fees[rank, column]), float(profits[rank, column]))

    def most_profit(self, lows: Array, highs: Array) -> Array:
        """A bound for the rents from each of `lows` to the same place in `highs`, which is the next low.

        Gains are highest at the low end. A home's margin is highest at the high end, or just below a breakpoint.
        """
        margins = np.maximum(self.margins(highs), 0)
        for row, curve in zip(margins, self._curves, strict=True):
            peaks = np.nextafter(curve.breakpoints, 0)
            peaks = peaks[(lows[0] <= peaks) & (peaks <= highs[-1])]
            blocks = np.searchsorted(lows, peaks, side="right") - 1
            np.maximum.at(row, blocks, curve.profit(peaks, self._cycling_cost_per_kwh))
        gains = self.gains(lows)
        order = np.argsort(-gains, axis=0)
        members = np.arange(1, len(gains) + 1)[:, None]
        fees = members * np.take_along_axis(gains, order, axis=0)
        return np.asarray((fees + np.take_along_axis(margins, order, axis=0).cumsum(axis=0)).max(axis=0))

    def swaps(self, prices: Array) -> Array:
        """The rents between these at which two homes gain alike, and those just to either side."""
        gains = self.gains(prices)
        order = np.argsort(gains, axis=0, kind="stable")
        found = [np.empty(0)]
        for column in np.flatnonzero((order[:, :-1] != order[:, 1:]).any(axis=0)):
            moved = order[order[:, column] != order[:, column + 1], column]
            lead_before = gains[moved, column][:, None] - gains[:, column]
            lead_after = gains[moved, column + 1][:, None] - gains[:, column + 1]
            swapped = lead_before * lead_after < 0
            slopes = (lead_after - lead_before)[swapped] / (prices[column + 1] - prices[column])
            level = prices[column] - lead_before[swapped] / slopes
            aside = 3 * leeway(gains[moved, column].max()) / abs(slopes)
            found += [level, level - aside, level + aside]
        swaps = np.concatenate(found)
        return np.asarray(swaps[(prices[0] <= swaps) & (swaps <= prices[-1])])


def _rents(valuation: Valuation) -> Array:
    """Both ends of each stretch of the whole curve."""
    total = valuation.total
    bottoms = total.clear(np.append(0.0, total.breakpoints[:-1] + MARGIN))
    return np.union1d(valuation.tops, bottoms[bottoms <= valuation.max_price])


def _best_without_battery(valuation: Valuation, homes: _Homes, rents: Array, to_beat: float) -> RentAndFee | None:
    """The best pair if the battery costs only its cycling. None if none beats that profit."""
    firsts = np.arange(0, len(rents), BLOCK)
    most = homes.most_profit(rents[firsts], rents[np.minimum(firsts + BLOCK, len(rents) - 1)])
    best = None
    for block in np.argsort(-most, kind="stable"):
        if most[block] <= to_beat:
            break
        prices = rents[firsts[block] : firsts[block] + BLOCK + 1]
        pair = homes.best_at(np.union1d(prices, valuation.total.clear(homes.swaps(prices))))
        if pair.profit > to_beat:
            best = pair
            to_beat = pair.profit
    return best


def most_profitable_pair(valuation: Valuation) -> Offer | None:
    """Exact if the battery costs only its cycling. Otherwise the best of some pairs and of the best single price."""
    rents = _rents(valuation)
    single = most_profitable(valuation, tolerance=0.0)
    if not len(rents):
        return single
    homes = _Homes(valuation.curves(), valuation.shared.cycling_cost_per_kwh)
    to_beat = 0.0
    if single and single.expected_profit:
        # A fee that only makes up for the margin below a breakpoint is not worth posting.
        rented_kwh, _ = valuation.total.at(np.array([single.price_per_kwh_day]))
        to_beat = single.expected_profit + 2 * MARGIN * float(rented_kwh[0])
    if valuation.battery.depends_on_flows:
        pair = _best_on_battery(valuation, homes, rents, single, to_beat)
    else:
        pair = _best_without_battery(valuation, homes, rents, to_beat)

    is_proved = valuation.is_exact and not valuation.battery.depends_on_flows
    valuation.nothing_gains &= is_proved and pair is None
    gap = 0.0 if is_proved else nan
    if pair:
        return Offer(pair.price, pair.profit, gap, pair.fee / len(valuation.period))
    return Offer(single.price_per_kwh_day, single.expected_profit, gap) if single else None


def _best_on_battery(
    valuation: Valuation, homes: _Homes, rents: Array, single: Offer | None, to_beat: float
) -> RentAndFee | None:
    """Try pairs on the battery: rents over the whole curve, and fees that let in from one home to all."""
    prices = rents[_spread(len(rents), TRIED_RENTS)].tolist()
    if single:
        prices.append(single.price_per_kwh_day)
    if ideal := _best_without_battery(valuation, homes, rents, to_beat=0.0):
        prices.append(ideal.price)
    tried = np.unique(prices)
    fees, profits = fees_and_profits(homes.gains(tried), homes.margins(tried))
    _, most = fees_and_profits(
        homes.gains(tried), _Homes(valuation.curves(), valuation.sure_cycling_cost).margins(tried)
    )

    pairs = []
    for column, price in enumerate(tried.tolist()):
        if len(ranks := np.flatnonzero(profits[:, column] > -inf)):
            for rank in np.union1d(ranks[_spread(len(ranks), TRIED_FEES)], [profits[:, column].argmax()]):
                pairs.append(RentAndFee(price, float(fees[rank, column]), float(most[rank, column])))
    offers = [Offer(pair.price, membership_per_day=pair.fee / len(valuation.period)) for pair in pairs]
    choice = best_candidate(
        most=np.array([inf if valuation.shared.trader else pair.profit for pair in pairs]),
        predict=lambda place, method, may_lose: valuation.of(offers[place], method),
        worth=lambda place, result: result.profit,
        most_rationed=valuation.most_rationed_prices,
        to_beat=to_beat,
    )
    return None if choice.place is None else pairs[choice.place]._replace(profit=choice.profit)


def _spread(count: int, most: int) -> np.typing.NDArray[np.int_]:
    """Up to `most` places among `count`, evenly from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))
