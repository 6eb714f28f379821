"""Block rates as a planner sees them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.core.params import Array
from agents.formulation.netted import HAIR_KWH, Netting
from agents.tariffs.periods import Indices
from agents.tariffs.tariff import Prices

Spans = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Blocks:
    """Block rates over a horizon: past each of `above_kwh` the first period's price rises by the entry of `rises`.

    `tables[p, n]` has the rises of list n in period p, and `numbers` each step's list. With `netting` they count the
    net use. A period with several lists is planned with their `mix`, and each step's import with an `extra` price that
    stands for the difference. Both are taken at the flows that the home expects without storage.
    """

    above_kwh: tuple[float, ...]
    periods: Spans
    used_kwh: float
    tables: Array
    numbers: Indices
    mix: Array
    netting: Netting | None = None
    extra: Array | None = None

    @cached_property
    def period_rises(self) -> Array:
        return np.asarray(np.einsum("pn,pnk->pk", self.mix, self.tables))

    @property
    def rises(self) -> tuple[float, ...]:
        return tuple(self.period_rises[0].tolist())

    def surcharges(self, import_kwh: Array) -> Array:
        """For each step, what one more kWh pays in the block that its period reaches with these imports.

        Netted blocks take exports as imports below 0, and are not paid in a price period that has kWh left.
        """
        surcharge = np.zeros(len(import_kwh)) if self.extra is None else self.extra.copy()
        counted_kwh = self._counted_kwh(import_kwh).sum(axis=1)
        for number, (start, stop) in enumerate(self.periods):
            reached_kwh = max(counted_kwh[number], HAIR_KWH) + self._before_kwh(number)
            surcharge[start:stop] += (reached_kwh > np.array(self.above_kwh)) @ self.period_rises[number]
        if netting := self.netting:
            surcharge *= netting.by_step(np.where(netting.has_spare(import_kwh), 0.0, 1.0))
        return surcharge

    def cost(self, net_kwh: Array) -> float:
        """What these net imports add to the surcharges, by the tariff's own rule."""
        if self.netting:
            return self._netted_cost(net_kwh) - self._netted_cost(np.zeros(len(net_kwh)))
        cost = 0.0
        for number, (start, stop) in enumerate(self.periods):
            reached_kwh = self._before_kwh(number) + np.append(0.0, np.maximum(net_kwh[start:stop], 0).cumsum())
            over_kwh = np.diff(self._over_kwh(reached_kwh), axis=0)
            cost += float((over_kwh * self.tables[number, self.numbers[start:stop]]).sum())
        return cost

    def mixed_for(self, net_kwh: Array) -> "Blocks":
        """With the `mix` and `extra` of these net imports."""
        counted_kwh = self._counted_kwh(net_kwh if self.netting else np.maximum(net_kwh, 0))
        mix, extra = np.zeros(self.mix.shape), np.zeros(len(net_kwh))
        for number, (start, stop) in enumerate(self.periods):
            numbers, table, total_kwh = self.numbers[start:stop], self.tables[number], counted_kwh[number].sum()
            weights = counted_kwh[number] + HAIR_KWH * np.bincount(numbers, minlength=len(table))
            mix[number] = weights / weights.sum()
            if np.count_nonzero(weights) == 1:
                continue
            if self.netting:  # a kWh that moves between periods changes the split of all blocks
                rates = table @ self._over_kwh(np.array(total_kwh + HAIR_KWH)) / (total_kwh + HAIR_KWH)
                extra[start:stop] = rates[numbers] - mix[number] @ rates
            else:
                reached_kwh = self._before_kwh(number) + np.maximum(net_kwh[start:stop], HAIR_KWH).cumsum()
                is_past = self._over_kwh(reached_kwh) > 0
                extra[start:stop] = (is_past * (table[numbers] - mix[number] @ table)).sum(axis=1)
        return replace(self, mix=mix, extra=extra if extra.any() else None)

    def _before_kwh(self, number: int) -> float:
        return self.used_kwh if number == 0 and not self.netting else 0.0

    def _over_kwh(self, kwh: Array) -> Array:
        return np.asarray(np.maximum(kwh[..., None] - np.array(self.above_kwh), 0.0))

    def _counted_kwh(self, net_kwh: Array) -> Array:
        """By period and list. Netted, it takes in the month so far, and splits each account as its imports are."""
        lists, netting = self.tables.shape[1], self.netting
        if netting is None:
            return np.array([np.bincount(self.numbers[a:b], net_kwh[a:b], lists) for a, b in self.periods])
        added_kwh = [netting.sums(np.maximum(net_kwh, 0) * (self.numbers == number)) for number in range(lists)]
        imports_kwh = netting.opening_imports_kwh + np.transpose(added_kwh)
        shares = np.maximum(netting.closing_kwh(net_kwh), 0) / np.maximum(imports_kwh.sum(axis=1), HAIR_KWH)
        return np.asarray((imports_kwh * shares[:, None]).reshape(-1, netting.periods, lists).sum(axis=1))

    def _netted_cost(self, net_kwh: Array) -> float:
        counted_kwh = self._counted_kwh(net_kwh)
        total_kwh = counted_kwh.sum(axis=1)
        split = counted_kwh / np.maximum(total_kwh, HAIR_KWH)[:, None]
        return float(np.einsum("pn,pnk,pk", split, self.tables, self._over_kwh(total_kwh)))


def blocks_of(
    prices: Prices,
    periods: Sequence[tuple[dt.date, tuple[int, int]]],
    numbers: Indices,
    used_kwh: float,
    netting: Netting | None,
    net_kwh: Array,
) -> Blocks:
    """`periods` has a date and the steps of each, and `net_kwh` the net imports that the home expects."""
    assert prices.tariff.block_rates
    lists = prices.tariff.block_rates.lists
    above_kwh = sorted({block.start_kwh(date) for date, _ in periods for blocks in lists for block in blocks})
    tables = np.zeros((len(periods), len(lists), len(above_kwh)))
    for table, (date, _) in zip(tables, periods, strict=True):
        for rises, blocks in zip(table, lists, strict=True):
            places = [above_kwh.index(block.start_kwh(date)) for block in blocks]
            rises[places] = np.diff([0, *(prices.taxed(block.surcharge_per_kwh) for block in blocks)])
    spans, netting = tuple(span for _, span in periods), netting if prices.tariff.nets_blocks else None
    found = Blocks(tuple(above_kwh), spans, used_kwh, tables, numbers, np.ones(tables.shape[:2]), netting)
    return found.mixed_for(net_kwh) if len(lists) > 1 else found
