"""Block rates: surcharges on the kWh past some thresholds in a day or a month."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import amounts, sums_by
from agents.solving.compiled import Data, parameter
from agents.solving.solver import Solution
from agents.tariffs.month import MonthSoFar
from agents.tariffs.periods import Indices
from agents.tariffs.tariff import Block, Prices, surcharge_on
from agents.tariffs.terms.net_metering import HAIR_KWH, Netting
from agents.tariffs.terms.term import PricedSteps, Spans, Term, TermRows


def bill_blocks(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> float:
    """Each kWh pays the surcharge that holds at its time for the imports up to then."""
    rates = prices.tariff.block_rates
    if rates is None:
        return 0.0
    used_kwh = before.import_kwh if rates.period == "month" else 0.0
    cost = 0.0
    numbers = prices.block_list[: day.steps]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    for number, sum_kw in zip(numbers[starts], amounts(np.add.reduceat(import_kw, starts)), strict=True):
        blocks = rates.lists[number]
        reached_kwh = used_kwh + sum_kw * day.step_hours
        cost += surcharge_on(blocks, reached_kwh, day.date) - surcharge_on(blocks, used_kwh, day.date)
        used_kwh = reached_kwh
    return prices.taxed(cost)


def kwh_by_blocks(import_kw: Array, prices: Prices, day: Day, before: MonthSoFar) -> tuple[float, ...]:
    """The month's imports under each list of blocks, after this day."""
    if (rates := prices.tariff.block_rates) is None:
        return ()
    today_kwh = sums_by(prices.block_list[: day.steps], import_kw * day.step_hours, len(rates.lists))
    return amounts(today_kwh + np.array(before.kwh_by_blocks or 0.0))


@dataclass(frozen=True)
class BlockRows(TermRows):
    """Each of `periods` has so many `blocks`. If they are `netted`, they count the accounts of net metering."""

    periods: Spans
    blocks: int
    falling: bool
    netted: bool
    mixed: bool

    def add_to(self, home: pyo.Block, hours: float) -> Any:
        """over[p, k] = max(0, kWh of period p - room[p, k])."""
        periods = range(len(self.periods))
        pairs = [(p, k) for p in periods for k in range(self.blocks)]
        home.room_kwh = parameter(pairs)
        home.block_rise = parameter(pairs)
        home.over_kwh = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        if self.netted:
            counted = list(home.billed_kwh.values())
            accounts = len(counted) // len(periods)
            used = [sum(counted[p * accounts : (p + 1) * accounts]) for p in periods]
        else:
            counted = [home.import_kw[t] * hours for t in home.steps]
            used = [sum(counted[start:stop]) for start, stop in self.periods]
        home.over = pyo.Constraint(pairs, rule=lambda _, p, k: home.over_kwh[p, k] >= used[p] - home.room_kwh[p, k])
        if self.falling:
            self._add_passing(home, pairs, used)
        cost = sum(home.block_rise[pair] * home.over_kwh[pair] for pair in pairs)
        if self.mixed:
            home.extra_cost = parameter(range(len(counted)))
            cost += sum(home.extra_cost[number] * kwh for number, kwh in enumerate(counted))
        return cost

    def _add_passing(self, home: pyo.Block, pairs: list[tuple[int, int]], used: list[Any]) -> None:
        """Where rates fall, a binary holds over[p, k] at 0 until the period's kWh have passed room[p, k]."""
        home.most_kwh = parameter()
        home.billed_before_kwh = parameter()
        home.passed = pyo.Var(pairs, domain=pyo.Binary)
        most_kwh = home.most_kwh + home.billed_before_kwh
        home.not_yet = pyo.Constraint(pairs, rule=lambda _, p, k: home.over_kwh[p, k] <= most_kwh * home.passed[p, k])
        home.no_more = pyo.Constraint(
            pairs, rule=lambda _, p, k: home.over_kwh[p, k] <= used[p] - home.room_kwh[p, k] * home.passed[p, k]
        )


@dataclass(frozen=True, eq=False)
class Blocks(Term):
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

    def formulated(self, horizon: PricedSteps, scale: float) -> tuple[TermRows, Data]:
        rows = BlockRows(
            periods=self.periods,
            blocks=len(self.above_kwh),
            falling=self.falls(horizon),
            netted=self.netting is not None,
            mixed=self.extra is not None,
        )
        room_kwh = np.tile(self.above_kwh, (len(self.periods), 1))
        billed_before_kwh = 0.0
        if self.netting:
            billed_before_kwh = float(np.maximum(self.netting.planned_opening_kwh, 0).sum())
        else:
            room_kwh[0] = np.maximum(room_kwh[0] - self.used_kwh, 0)
        return rows, {
            "room_kwh": room_kwh.ravel(),
            "billed_before_kwh": billed_before_kwh,
            "block_rise": self.period_rises.ravel() * scale,
            "extra_cost": self._extra_prices * scale,
        }

    def charges(self, horizon: PricedSteps, solution: Solution) -> list[float]:
        is_planned_exactly = self.extra is None and self.netting is None and (self.mix.max(axis=1) == 1).all()
        if is_planned_exactly:
            return [self._planned_surcharge(solution, horizon.step_hours)]
        return [self.cost((solution["import_kw"] - solution["export_kw"]) * horizon.step_hours)]

    def adjustment(self, horizon: PricedSteps, solution: Solution) -> float:
        return self._planned_surcharge(solution, horizon.step_hours) - sum(self.charges(horizon, solution))

    def _planned_surcharge(self, solution: Solution, hours: float) -> float:
        cost = float(solution["over_kwh"] @ self.period_rises.ravel())
        if self.extra is not None:
            counted_kwh = solution["billed_kwh"] if self.netting else solution["import_kw"] * hours
            cost += float((self._extra_prices * counted_kwh).sum())
        return cost

    @property
    def _extra_prices(self) -> Array | float:
        """For each step's imported kWh, or if the blocks are netted, for each account's billed kWh."""
        if self.extra is None:
            return 0.0
        if self.netting is None:
            return self.extra
        return self.netting.sums(self.extra) / np.maximum(self.netting.sums(np.ones(len(self.extra))), HAIR_KWH)

    def falls(self, horizon: PricedSteps) -> bool:
        """Whether importing more can lower the surcharge."""
        if self.period_rises.min() < 0:
            return True
        return self.extra is not None and bool(self.least_price(horizon.import_price).min() < 0)

    def least_price(self, import_price: Array) -> Array:
        """In each step, with the lowest block rate. Netted blocks are left out, as they give two-way flow no gain."""
        if self.netting:
            return import_price
        return np.asarray(import_price + min(0.0, self.period_rises.cumsum(axis=1).min()) + self._extra_prices)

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
        mix = np.zeros(self.mix.shape)
        extra = np.zeros(len(net_kwh))
        for number, (start, stop) in enumerate(self.periods):
            numbers = self.numbers[start:stop]
            table = self.tables[number]
            total_kwh = counted_kwh[number].sum()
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
        lists = self.tables.shape[1]
        netting = self.netting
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


class BlockPeriod(NamedTuple):
    """A date in a day or month whose kWh are counted, and its steps. Its blocks begin at this `share` of their kWh."""

    date: dt.date
    span: tuple[int, int]
    share: float = 1.0

    def start_kwh(self, block: Block) -> float:
        return block.start_kwh(self.date) * self.share


def blocks_of(
    prices: Prices,
    periods: Sequence[BlockPeriod],
    numbers: Indices,
    used_kwh: float,
    netting: Netting | None,
    net_kwh: Array,
) -> Blocks:
    """`numbers` has the list of blocks of each step, and `net_kwh` the net imports that the home expects."""
    assert prices.tariff.block_rates
    lists = prices.tariff.block_rates.lists
    above_kwh = sorted({period.start_kwh(block) for period in periods for blocks in lists for block in blocks})
    tables = np.zeros((len(periods), len(lists), len(above_kwh)))
    for table, period in zip(tables, periods, strict=True):
        for rises, blocks in zip(table, lists, strict=True):
            places = [above_kwh.index(period.start_kwh(block)) for block in blocks]
            rises[places] = np.diff([0, *(prices.taxed(block.surcharge_per_kwh) for block in blocks)])
    found = Blocks(
        above_kwh=tuple(above_kwh),
        periods=tuple(period.span for period in periods),
        used_kwh=used_kwh,
        tables=tables,
        numbers=numbers,
        mix=np.ones(tables.shape[:2]),
        netting=netting if prices.tariff.nets_blocks else None,
    )
    return found.mixed_for(net_kwh) if len(lists) > 1 else found
