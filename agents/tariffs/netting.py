"""Net metering: a month's account for each price period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.core.params import Array
from agents.core.stacking import amounts, sums_by, total, weighted
from agents.tariffs.periods import PricePeriods
from agents.tariffs.tariff import Prices

Rows = tuple[tuple[float, ...], ...]
IMPORT_KWH, EXPORT_KWH, IMPORT_COST, EXPORT_CREDIT, SURPLUS_VALUE, BY_BLOCKS = range(6)


@dataclass(frozen=True, eq=False)
class NettingLedger:
    """`totals` has a row for each period, with the columns named above, and `carried_kwh` came from the month before.

    The exports are valued twice: at the import price, and at the price of a surplus. From `BY_BLOCKS` on, the imports
    are split by the list of blocks that they fall under. The ledger may be stacked, for many meters.
    """

    totals: Array
    carried_kwh: Array

    @classmethod
    def of(
        cls, rows: Rows, carried_kwh: tuple[float, ...], prices: Prices, meters: tuple[int, ...] = ()
    ) -> "NettingLedger":
        """`meters` is the shape of an amount, which is empty unless the ledger is stacked."""
        assert prices.periods
        rates = prices.tariff.block_rates
        lists = len(rates.lists) if rates and prices.tariff.nets_blocks else 0
        totals = np.array(rows) if rows else np.zeros((prices.periods.count, BY_BLOCKS + lists, *meters))
        return cls(totals, np.array(carried_kwh) if carried_kwh else np.zeros_like(totals[:, 0]))

    @property
    def rows(self) -> Rows:
        return tuple(map(amounts, self.totals))

    def after(self, import_kwh: Array, export_kwh: Array, prices: Prices) -> "NettingLedger":
        """With the energy of a day's steps. A month that began with one account for all periods keeps to it."""
        assert prices.periods
        pieces = prices.periods.part(0, len(import_kwh))
        step = pieces.step
        totals = self.totals.copy()
        bought, sold = weighted(import_kwh[step], pieces.share), weighted(export_kwh[step], pieces.share)
        price = prices.import_price[step] + pieces.offset
        columns = [bought, sold, weighted(bought, price), weighted(sold, price)]
        columns.append(weighted(sold, prices.surplus_price[step]))
        for number in range(totals.shape[1] - BY_BLOCKS):
            columns.append(weighted(bought, prices.block_list[step] == number))
        accounts = pieces.period if len(totals) > 1 else np.zeros_like(pieces.period)
        totals += sums_by(accounts, np.stack(columns, axis=1), len(totals))
        return NettingLedger(totals, self.carried_kwh)

    @cached_property
    def _net_kwh(self) -> Array:
        return self.totals[:, IMPORT_KWH] - self.totals[:, EXPORT_KWH]

    @property
    def billed_kwh(self) -> Array:
        return np.maximum(self._net_kwh - self.carried_kwh, 0.0)

    @property
    def left_kwh(self) -> Array:
        return np.maximum(self.carried_kwh - self._net_kwh, 0.0)

    @property
    def billed_by_blocks_kwh(self) -> Array:
        """`billed_kwh` under each list of blocks. A period that spans several is split as its imports are."""
        billed = shares_of(self.billed_kwh, self.totals[:, IMPORT_KWH])
        return np.asarray((billed[:, None] * self.totals[:, BY_BLOCKS:]).sum(axis=0))

    def of_surplus(self, column: int) -> float:
        """The part of a value of the exports that falls on those past their period's imports."""
        return total(shares_of(np.maximum(-self._net_kwh, 0.0), self.totals[:, EXPORT_KWH]) * self.totals[:, column])

    @property
    def carried_credit(self) -> float:
        """What the imports cost that kWh from earlier months cancel."""
        used_kwh = np.clip(self._net_kwh, 0.0, self.carried_kwh)
        return total(shares_of(used_kwh, self.totals[:, IMPORT_KWH]) * self.totals[:, IMPORT_COST])

    def rolled_over(self, periods: PricePeriods, month: int) -> tuple[float, ...]:
        return amounts(sums_by(periods.successors[month - 1], self.left_kwh, periods.count))


def shares_of(part: Array, whole: Array) -> Array:
    """Nothing is a share of nothing."""
    return np.asarray(part / np.where(whole > 0, whole, 1.0))
