"""Net metering: an account for each month and price period."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import total
from agents.solving.compiled import Data, parameter
from agents.solving.solver import Solution
from agents.tariffs.month import MonthSoFar, ends_month
from agents.tariffs.netting import (
    BY_BLOCKS,
    EXPORT_CREDIT,
    EXPORT_KWH,
    IMPORT_KWH,
    SURPLUS_VALUE,
    NettingLedger,
    shares_of,
)
from agents.tariffs.periods import Indices, PricePeriods
from agents.tariffs.tariff import Prices, surcharge_on
from agents.tariffs.terms.term import WITHHELD_WEIGHT, Changes, PricedSteps, Term, TermRows

HAIR_KWH = 1e-9
MOST_DENSE_SHARES = 5000
"""Up to this many, each account has a share of every step, so that one model serves all days and hours."""


def bill_net_metering(
    import_kwh: Array, export_kwh: Array, prices: Prices, day: Day, before: MonthSoFar
) -> tuple[Changes, Changes, float]:
    """The day's items, the month's accounts after it, and the credit for a surplus, which bears no tax."""
    assert prices.periods
    tariff = prices.tariff
    opening = NettingLedger.of(before.accounts, before.carried_kwh, prices, import_kwh.shape[1:])
    closing = opening.after(import_kwh, export_kwh, prices)
    was, now = (_netted(accounts, prices, day.date) for accounts in (opening, closing))
    items: Changes = {name: now[name] - was[name] for name in now}
    totals: Changes = {"accounts": closing.rows}
    paid_out = items.pop("paid_out")
    if tariff.carry_over and day.date.month == tariff.true_up_month and ends_month(day.date):
        items["true_up_credit"] = paid_out = total(closing.left_kwh) * tariff.true_up_price
    elif tariff.carry_over:
        totals["banked_kwh"] = total(closing.left_kwh)
        if ends_month(day.date):
            totals["carried_kwh"] = closing.rolled_over(prices.periods, day.date.month)
    return items, totals, paid_out


def _netted(accounts: NettingLedger, prices: Prices, date: dt.date) -> dict[str, float]:
    """The month's items so far. Netted blocks split the net use of all periods in proportion."""
    tariff = prices.tariff
    billed_kwh = total(accounts.billed_kwh)
    paid_out = 0.0 if tariff.carry_over else accounts.of_surplus(SURPLUS_VALUE)
    items = {"paid_out": paid_out, "credit_withheld": accounts.of_surplus(EXPORT_CREDIT) - paid_out}
    items["billed_kwh"] = billed_kwh
    if tariff.carry_over:
        items["carried_credit"] = accounts.carried_credit
    if tariff.block_rates and tariff.nets_blocks:
        costs = [surcharge_on(blocks, billed_kwh, date) for blocks in tariff.block_rates.lists]
        shares = shares_of(accounts.billed_by_blocks_kwh, np.asarray(billed_kwh))
        items["block_surcharge"] = prices.taxed(total(shares * np.array(costs)))
    return items


@dataclass(frozen=True)
class NettingRows(TermRows):
    """`accounts` has the steps of each account, and `later_accounts` the account that takes over what it has left."""

    accounts: tuple[tuple[int, ...], ...]
    later_accounts: tuple[int, ...]

    def add_to(self, home: pyo.Block, hours: float) -> Any:
        """billed[a] - left[a] = opening[a] + imports - exports - what earlier accounts left. `left` loses value."""
        accounts = range(len(self.accounts))
        home.account_hours = parameter([(a, t) for a in accounts for t in self.accounts[a]])
        home.opening_kwh = parameter(accounts)
        home.kept = parameter(accounts)
        home.most_billed_kwh = parameter(accounts)
        home.left_cost = parameter(accounts)
        home.left_kwh = pyo.Var(accounts, domain=pyo.NonNegativeReals)
        home.billed_kwh = pyo.Var(accounts, bounds=lambda _, a: (0, home.most_billed_kwh[a]))
        home.account = pyo.ConstraintList()
        for a, steps in enumerate(self.accounts):
            taken = sum(home.kept[b] * home.left_kwh[b] for b in accounts if self.later_accounts[b] == a)
            net = sum(
                home.account_hours[a, t] * home.import_kw[t] - home.account_hours[a, t] * home.export_kw[t]
                for t in steps
            )
            home.account.add(home.billed_kwh[a] - home.left_kwh[a] == home.opening_kwh[a] + net - taken)
        return sum(home.left_cost[a] * home.left_kwh[a] for a in accounts)


@dataclass(frozen=True, eq=False)
class Netting(Term):
    """Account a is that of month a // `periods`. Each piece puts a `share` of its `step` into an `account`.

    An account opens with `opening_kwh` of net use, which is below 0 in credit. What it has left goes to the account
    `later`, or nowhere if that is -1. Each kWh left is worth `lost_per_kwh` less than the import price that an export
    is credited at. A plan counts on the share `kept` of it arriving, so that none is worth more than it would cost to
    buy, even before a dearer month. `opening_imports_kwh` has the imports so far by list of netted blocks.
    A plan sets `reserve_kwh` aside for later months, as if they were used now.
    """

    periods: int
    step: Indices
    account: Indices
    share: Array
    opening_kwh: Array
    opening_imports_kwh: Array
    later: Indices
    lost_per_kwh: Array
    kept: Array
    reserve_kwh: Array | float = 0.0

    def formulated(self, horizon: PricedSteps, scale: float) -> tuple[TermRows, Data]:
        accounts, shares = self._account_steps(horizon.steps)
        has_steps = self.sums(np.ones(horizon.steps)) > 0
        return NettingRows(accounts, tuple(self.later.tolist())), {
            "account_hours": shares * horizon.step_hours,
            "opening_kwh": self.planned_opening_kwh,
            "kept": self.kept,
            "most_billed_kwh": np.where(has_steps, inf, np.maximum(self.planned_opening_kwh, 0)),
            "left_cost": WITHHELD_WEIGHT * self.lost_per_kwh * scale,
        }

    def adjustment(self, horizon: PricedSteps, solution: Solution) -> float:
        newly_left_kwh = solution["left_kwh"] - np.maximum(-self.planned_opening_kwh, 0)
        return float(WITHHELD_WEIGHT * self.lost_per_kwh @ newly_left_kwh)

    @property
    def planned_opening_kwh(self) -> Array:
        return self.opening_kwh + self.reserve_kwh

    def _account_steps(self, steps: int) -> tuple[tuple[tuple[int, ...], ...], Array]:
        """The steps in each account's row, and their shares, one account after another."""
        count = len(self.later)
        places = self.account * steps + self.step
        if count * steps <= MOST_DENSE_SHARES:
            shares = np.bincount(places, self.share, count * steps)
            return (tuple(range(steps)),) * count, np.asarray(shares, np.float64)
        used_places, place_of_piece = np.unique(places, return_inverse=True)
        by_account = np.split(used_places % steps, np.searchsorted(used_places, np.arange(1, count) * steps))
        shares = np.bincount(place_of_piece, self.share)
        return tuple(tuple(own.tolist()) for own in by_account), np.asarray(shares, np.float64)

    def sums(self, kwh: Array) -> Array:
        """What of each step's energy falls into each account."""
        return np.asarray(np.bincount(self.account, self.share * kwh[self.step], len(self.later)), np.float64)

    def closing_kwh(self, net_kwh: Array) -> Array:
        """Each account's net use after these net imports, less what it takes over."""
        closing_kwh = self.opening_kwh + self.sums(net_kwh)
        for account in np.flatnonzero(self.later >= 0):
            closing_kwh[self.later[account]] += min(closing_kwh[account], 0.0)
        return closing_kwh

    def has_spare(self, net_kwh: Array) -> NDArray[np.bool_]:
        """Whether each account has more left than its reserve."""
        return self.closing_kwh(net_kwh) + self.reserve_kwh < -HAIR_KWH

    def reserving(self, need_kwh: Array, times: float) -> "Netting":
        """The reserve is what the last month leaves without storage, up to so many `times` the period's imports."""
        imports_kwh = self.sums(np.maximum(need_kwh, 0)).reshape(-1, self.periods).sum(axis=0)
        reserve_kwh = np.zeros(len(self.later))
        last = slice(-self.periods, None)
        reserve_kwh[last] = np.clip(-self.closing_kwh(need_kwh)[last], 0.0, times * imports_kwh)
        return replace(self, reserve_kwh=reserve_kwh)

    def by_step(self, by_account: Array) -> Array:
        return np.asarray(np.bincount(self.step, self.share * by_account[self.account]), np.float64)

    def discounts(self, net_kwh: Array) -> Array:
        """How much less than its import price one more kWh in each step is worth, after these net imports."""
        has_left = self.has_spare(net_kwh)
        lost = self.lost_per_kwh * has_left
        for account in np.flatnonzero(has_left & (self.later >= 0))[::-1]:
            lost[account] += self.kept[account] * lost[self.later[account]]
        return self.by_step(lost)


def netting_of(
    prices: Prices,
    month: MonthSoFar,
    months: Sequence[tuple[dt.date, int]],
    price_per_kwh: tuple[Array, Array],
    today_kwh: tuple[Array, Array],
) -> Netting:
    """For the steps after today's imports and exports so far, at these prices of an import and of a surplus.

    `months` gives a date in each month, and the step that ends it, counted from midnight. The kWh that are
    carried out of the last month are worth the true-up price.
    """
    assert prices.periods
    tariff = prices.tariff
    first = len(today_kwh[0])
    bought, sold = price_per_kwh
    count = len(month.accounts) or prices.periods.count
    pieces = prices.periods.part(first, first + len(bought))
    size = count * len(months)
    ends = [end - first for _, end in months]
    account = np.searchsorted(ends, pieces.step, "right") * count + _accounts_of(pieces, count)

    later = np.full(size, -1)
    for number, (date, _) in enumerate(months[:-1]):
        if tariff.carry_over and date.month != tariff.true_up_month:
            own = slice(number * count, (number + 1) * count)
            later[own] = own.stop + pieces.successors[date.month - 1]

    # An account loses the least of its steps, so that no export costs, but no less than falling blocks would give back.
    left_at = tariff.true_up_price if tariff.carry_over else np.maximum(sold[pieces.step], 0.0)
    lists = tariff.block_rates.lists if tariff.block_rates and tariff.nets_blocks else []
    least = prices.taxed(max([0.0, *(-block.surcharge_per_kwh for blocks in lists for block in blocks)]))
    lost = np.full(size, np.inf)
    np.minimum.at(lost, account, np.maximum(bought[pieces.step] + pieces.offset - left_at, least))
    lost, kept = _net_of_later(lost, later)

    so_far = _so_far(prices, month, prices.periods.part(0, first), count, *today_kwh)
    opening = np.vstack((so_far, np.zeros((size - count, so_far.shape[1]))))
    return Netting(count, pieces.step, account, pieces.share, opening[:, 0], opening[:, 1:], later, lost, kept)


def _accounts_of(pieces: PricePeriods, count: int) -> Indices:
    """A month that began with one account for all periods keeps to it."""
    return pieces.period if count > 1 else np.zeros_like(pieces.period)


def _net_of_later(lost: Array, later: Indices) -> tuple[Array, Array]:
    """What a kWh left in each account loses beyond its loss in the `later` one, and the share that counts as kept."""
    lost = lost.copy()
    kept = np.ones(len(lost))
    lost_later = np.zeros(len(lost))
    for account in reversed(range(len(lost))):
        lost_later[account] = lost[later[account]] if later[account] >= 0 else 0.0
        if np.isinf(lost[account]):  # it has no steps, and only hands on
            lost[account] = lost_later[account]
        elif lost[account] < lost_later[account]:
            kept[account] = lost[account] / lost_later[account]
    return lost - kept * lost_later, kept


def _so_far(
    prices: Prices, month: MonthSoFar, pieces: PricePeriods, count: int, import_kwh: Array, export_kwh: Array
) -> Array:
    """A row for each period, with its net use and then its imports by list of blocks."""
    rates = prices.tariff.block_rates
    lists = len(rates.lists) if rates and prices.tariff.nets_blocks else 0
    rows = np.array(month.accounts) if month.accounts else np.zeros((count, BY_BLOCKS + lists))
    net_kwh = rows[:, IMPORT_KWH] - rows[:, EXPORT_KWH] - (month.carried_kwh or 0.0)
    so_far = np.column_stack((net_kwh, rows[:, BY_BLOCKS:]))
    numbers = prices.block_list[: len(import_kwh)]
    today = np.column_stack((import_kwh - export_kwh, *(import_kwh * (numbers == n) for n in range(lists))))
    np.add.at(so_far, _accounts_of(pieces, count), today[pieces.step] * pieces.share[:, None])
    return so_far
