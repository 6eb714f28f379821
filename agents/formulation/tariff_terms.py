"""The terms of a tariff that tie steps together, in the household's MILP: their rows, numbers and costs."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from agents.core.params import Array
from agents.formulation.blocks import Blocks, Spans
from agents.formulation.netted import Netting
from agents.formulation.outlook import Horizon, Peaks
from agents.solving.compiled import parameter
from agents.solving.solver import Solution

# Credit that is withheld counts as not quite lost. Else any waste would be as good as any saving while it lasts.
WITHHELD_WEIGHT = 1 - 1e-4
MOST_DENSE_SHARES = 5000
"""Up to this many, each account has a share of every step, so that one model serves all days and hours."""


@dataclass(frozen=True)
class Terms:
    """What fixes the rows and columns of these terms. `blocks` is the number of block rates.

    `other_peaks` has the periods and the interval's steps of each further demand charge, `accounts` the steps of each
    account of net metering, and `later_accounts` the account that takes over what it has left.
    """

    peak_periods: tuple[Spans, ...] = ()
    interval_steps: int = 1
    block_periods: Spans = ()
    blocks: int = 0
    blocks_fall: bool = False
    credit_months: Spans = ()
    other_peaks: tuple[tuple[tuple[Spans, ...], int], ...] = ()
    accounts: tuple[tuple[int, ...], ...] = ()
    later_accounts: tuple[int, ...] = ()
    blocks_netted: bool = False
    blocks_mixed: bool = False


def terms_of(horizon: Horizon, scale: float) -> tuple[Terms, dict[str, Array | float]]:
    """A horizon's terms and their parameters' values, with money times `scale`."""
    terms, data = Terms(), dict[str, Array | float]()
    if peaks := horizon.peaks:
        terms = replace(terms, peak_periods=peaks.periods, interval_steps=peaks.interval_steps)
        data["peak_price"] = np.array(peaks.weights) * peaks.price_per_kw * scale
        data |= {"reached_kw": peaks.reached_kw, "begun_kw": peaks.begun_kw}
    if others := horizon.other_peaks:
        terms = replace(terms, other_peaks=tuple((peaks.periods, peaks.interval_steps) for peaks in others))
        data["other_price"] = np.concatenate([np.array(peaks.weights) * peaks.price_per_kw for peaks in others]) * scale
        data["other_free_kw"] = np.concatenate([peaks.free_kw for peaks in others])
        data["other_begun_kw"] = np.array([peaks.begun_kw for peaks in others])
    if netting := horizon.netting:
        opening_kwh = netting.opening_kwh + netting.reserve_kwh
        accounts, shares = _account_steps(netting, horizon.steps)
        terms = replace(terms, accounts=accounts, later_accounts=tuple(netting.later.tolist()))
        data |= {"account_hours": shares * horizon.step_hours, "opening_kwh": opening_kwh}
        has_steps = netting.sums(np.ones(horizon.steps)) > 0
        data |= {"kept": netting.kept, "most_billed_kwh": np.where(has_steps, inf, np.maximum(opening_kwh, 0))}
        data["left_cost"] = WITHHELD_WEIGHT * netting.lost_per_kwh * scale
    if blocks := horizon.blocks:
        rises, is_mixed = blocks.period_rises, blocks.extra is not None
        falls = bool(rises.min() < 0 or (is_mixed and least_import_price(horizon).min() < 0))
        terms = replace(terms, block_periods=blocks.periods, blocks=rises.shape[1], blocks_fall=falls)
        terms = replace(terms, blocks_netted=blocks.netting is not None, blocks_mixed=is_mixed)
        room = np.tile(blocks.above_kwh, (len(blocks.periods), 1))
        if blocks.netting:
            data["billed_before_kwh"] = float(np.maximum(opening_kwh, 0).sum())
        else:
            room[0] = np.maximum(room[0] - blocks.used_kwh, 0)
        data |= {"room_kwh": room.ravel(), "block_rise": rises.ravel() * scale}
        data["extra_cost"] = _extra_prices(blocks) * scale
    if limit := horizon.credit_limit:
        terms, hours = replace(terms, credit_months=limit.months), horizon.step_hours
        data |= {"per_export": limit.per_export_kwh * hours, "per_import": limit.per_import_kwh * hours}
        data |= {"credit_balance": limit.balance, "withheld_cost": WITHHELD_WEIGHT * scale}
        data["cancelled_rise"] = blocks.period_rises.ravel() if blocks and limit.cancels_blocks else 0.0
    return terms, data


def _account_steps(netting: Netting, steps: int) -> tuple[tuple[tuple[int, ...], ...], Array]:
    """The steps in each account's row, and their shares, one account after another."""
    count = len(netting.later)
    if count * steps <= MOST_DENSE_SHARES:
        shares = np.bincount(netting.account * steps + netting.step, netting.share, count * steps)
        return (tuple(range(steps)),) * count, np.asarray(shares, np.float64)
    pairs, pair = np.unique(netting.account * steps + netting.step, return_inverse=True)
    own = np.split(pairs % steps, np.searchsorted(pairs, np.arange(1, count) * steps))
    return tuple(tuple(part.tolist()) for part in own), np.asarray(np.bincount(pair, netting.share), np.float64)


def _extra_prices(blocks: Blocks) -> Array | float:
    """For each step's imported kWh, or if the blocks are netted, for each account's billed kWh."""
    if blocks.extra is None or blocks.netting is None:
        return 0.0 if blocks.extra is None else blocks.extra
    return blocks.netting.sums(blocks.extra) / np.maximum(blocks.netting.sums(np.ones(len(blocks.extra))), 1e-9)


def add_terms(m: pyo.ConcreteModel, terms: Terms, hours: float) -> list[Any]:
    """Returns their costs."""
    costs = []
    if terms.peak_periods:
        costs.append(add_demand_charge(m, terms.peak_periods, terms.interval_steps))
    if terms.other_peaks:
        costs.append(add_other_demand_charges(m, terms))
    if terms.accounts:
        costs.append(add_netting(m, terms))
    if terms.blocks:
        costs.append(add_block_rates(m, terms, hours))
    if terms.credit_months:
        costs.append(add_credit_limit(m, terms))
    return costs


def add_demand_charge(m: pyo.ConcreteModel, periods: tuple[Spans, ...], interval_steps: int) -> Any:
    """The mean import of each metering interval is at most reached[p] + new_peak[p]. Returns the charge."""
    m.peak_price, m.reached_kw, m.begun_kw = parameter(range(len(periods))), parameter(), parameter()
    m.new_peak_kw = pyo.Var(range(len(periods)), domain=pyo.NonNegativeReals)
    m.peak = pyo.ConstraintList()
    for p, intervals in enumerate(periods):
        for start, stop in intervals:
            total = sum(m.import_kw[t] for t in range(start, stop)) + (m.begun_kw if start == 0 else 0)
            m.peak.add(total / interval_steps <= m.new_peak_kw[p] + (m.reached_kw if p == 0 else 0))
    return sum(m.peak_price[p] * m.new_peak_kw[p] for p in m.new_peak_kw)


def add_other_demand_charges(m: pyo.ConcreteModel, terms: Terms) -> Any:
    """The mean import of each interval that charge c counts is at most free[c, p] + other_peak[c, p]."""
    pairs = [(c, p) for c, (periods, _) in enumerate(terms.other_peaks) for p in range(len(periods))]
    m.other_price, m.other_free_kw = parameter(pairs), parameter(pairs)
    m.other_begun_kw = parameter(range(len(terms.other_peaks)))
    m.other_peak_kw = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    m.other_peak = pyo.ConstraintList()
    for c, p in pairs:
        periods, interval_steps = terms.other_peaks[c]
        for start, stop in periods[p]:
            total = sum(m.import_kw[t] for t in range(start, stop)) + (m.other_begun_kw[c] if start == 0 else 0)
            m.other_peak.add(total / interval_steps <= m.other_peak_kw[c, p] + m.other_free_kw[c, p])
    return sum(m.other_price[pair] * m.other_peak_kw[pair] for pair in pairs)


def add_netting(m: pyo.ConcreteModel, terms: Terms) -> Any:
    """billed[a] - left[a] = opening[a] + imports - exports - what earlier accounts left. Returns what `left` loses."""
    accounts = range(len(terms.accounts))
    m.account_hours = parameter([(a, t) for a in accounts for t in terms.accounts[a]])
    m.opening_kwh, m.kept, m.most_billed_kwh, m.left_cost = (parameter(accounts) for _ in range(4))
    m.left_kwh = pyo.Var(accounts, domain=pyo.NonNegativeReals)
    m.billed_kwh = pyo.Var(accounts, bounds=lambda m, a: (0, m.most_billed_kwh[a]))
    m.account = pyo.ConstraintList()
    for a, steps in enumerate(terms.accounts):
        taken = sum(m.kept[b] * m.left_kwh[b] for b in accounts if terms.later_accounts[b] == a)
        net = sum(m.account_hours[a, t] * m.import_kw[t] - m.account_hours[a, t] * m.export_kw[t] for t in steps)
        m.account.add(m.billed_kwh[a] - m.left_kwh[a] == m.opening_kwh[a] + net - taken)
    return sum(m.left_cost[a] * m.left_kwh[a] for a in accounts)


def add_block_rates(m: pyo.ConcreteModel, terms: Terms, hours: float) -> Any:
    """over[p, k] = max(0, kWh of period p - room[p, k]). Falling rates need a binary. Returns the surcharge."""
    periods = range(len(terms.block_periods))
    pairs = [(p, k) for p in periods for k in range(terms.blocks)]
    m.room_kwh, m.block_rise = parameter(pairs), parameter(pairs)
    m.over_kwh = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    if terms.blocks_netted:
        counted, each = list(m.billed_kwh.values()), len(terms.accounts) // len(periods)
        used = [sum(counted[p * each : (p + 1) * each]) for p in periods]
    else:
        counted = [m.import_kw[t] * hours for t in m.steps]
        used = [sum(counted[start:stop]) for start, stop in terms.block_periods]
    m.over = pyo.Constraint(pairs, rule=lambda m, p, k: m.over_kwh[p, k] >= used[p] - m.room_kwh[p, k])
    if terms.blocks_fall:
        m.most_kwh = most = parameter()
        if terms.blocks_netted:
            m.billed_before_kwh = parameter()
            most = m.most_kwh + m.billed_before_kwh
        m.passed = pyo.Var(pairs, domain=pyo.Binary)
        m.not_yet = pyo.Constraint(pairs, rule=lambda m, p, k: m.over_kwh[p, k] <= most * m.passed[p, k])
        m.no_more = pyo.Constraint(
            pairs, rule=lambda m, p, k: m.over_kwh[p, k] <= used[p] - m.room_kwh[p, k] * m.passed[p, k]
        )
    cost = sum(m.block_rise[pair] * m.over_kwh[pair] for pair in pairs)
    if terms.blocks_mixed:
        m.extra_cost = parameter(range(len(counted)))
        cost += sum(m.extra_cost[n] * kwh for n, kwh in enumerate(counted))
    return cost


def add_credit_limit(m: pyo.ConcreteModel, terms: Terms) -> Any:
    """withheld[p] = max(0, balance + the month's export credit - its energy charges). Returns the cost of that."""
    months = terms.credit_months
    m.per_export, m.per_import, m.credit_balance = parameter(m.steps), parameter(m.steps), parameter()
    m.withheld_cost, m.withheld = parameter(), pyo.Var(range(len(months)), domain=pyo.NonNegativeReals)
    m.cancelled_rise = parameter([(p, k) for p in range(len(terms.block_periods)) for k in range(terms.blocks)])
    surcharges = {
        start: sum(m.cancelled_rise[p, k] * m.over_kwh[p, k] for k in range(terms.blocks))
        for p, (start, _) in enumerate(terms.block_periods)
    }
    net = [
        sum(m.per_export[t] * m.export_kw[t] - m.per_import[t] * m.import_kw[t] - surcharges.get(t, 0) for t in steps)
        for steps in (range(*span) for span in months)
    ]
    m.credit = pyo.Constraint(
        range(len(months)), rule=lambda m, p: m.withheld[p] >= net[p] + (m.credit_balance if p == 0 else 0)
    )
    return m.withheld_cost * sum(m.withheld.values())


def charges(horizon: Horizon, solution: Solution) -> list[float]:
    """What these terms add to the bill."""
    found = [float(new_kw.sum()) * peaks.price_per_kw for peaks, new_kw in _new_peaks(horizon, solution)]
    if blocks := horizon.blocks:
        is_exact = blocks.extra is None and blocks.netting is None and (blocks.mix.max(axis=1) == 1).all()
        net_kwh = (solution["import_kw"] - solution["export_kw"]) * horizon.step_hours
        found.append(_planned_surcharge(blocks, solution, horizon.step_hours) if is_exact else blocks.cost(net_kwh))
    return found


def adjustment(horizon: Horizon, solution: Solution) -> float:
    """What a plan minimises beyond its bill.

    That is the credit that is withheld, and the difference that weighted peaks and mixed blocks make.
    """
    cost = WITHHELD_WEIGHT * solution["withheld"].sum() if horizon.credit_limit else 0.0
    if netting := horizon.netting:
        left_kwh = solution["left_kwh"] - np.maximum(-netting.opening_kwh - netting.reserve_kwh, 0)
        cost += WITHHELD_WEIGHT * netting.lost_per_kwh @ left_kwh
    for peaks, new_kw in _new_peaks(horizon, solution):
        cost -= ((1 - np.array(peaks.weights)) * peaks.price_per_kw * new_kw).sum()
    if blocks := horizon.blocks:
        cost += _planned_surcharge(blocks, solution, horizon.step_hours) - charges(horizon, solution)[-1]
    return float(cost)


def _new_peaks(horizon: Horizon, solution: Solution) -> list[tuple[Peaks, Array]]:
    """Each demand charge, with what the plan adds to the peak of each of its periods."""
    found = [(horizon.peaks, solution["new_peak_kw"])] if horizon.peaks else []
    if others := horizon.other_peaks:
        ends = np.cumsum([len(peaks.periods) for peaks in others])
        found += zip(others, np.split(solution["other_peak_kw"], ends[:-1]), strict=True)
    return found


def _planned_surcharge(blocks: Blocks, solution: Solution, hours: float) -> float:
    cost = float(solution["over_kwh"] @ blocks.period_rises.ravel())
    if blocks.extra is not None:
        counted_kwh = solution["billed_kwh"] if blocks.netting else solution["import_kw"] * hours
        cost += float((_extra_prices(blocks) * counted_kwh).sum())
    return cost


def peak_price_per_kw(horizon: Horizon) -> float:
    """The most that one more kW of peak can cost."""
    return sum((peaks.price_per_kw for peaks in horizon.all_peaks), 0.0)


def least_import_price(horizon: Horizon) -> Array:
    """In each step, with the lowest block rate. Netted blocks are left out, as they give two-way flow no gain."""
    blocks = horizon.blocks
    if blocks is None or blocks.netting:
        return horizon.import_price
    return horizon.import_price + min(0.0, blocks.period_rises.cumsum(axis=1).min()) + _extra_prices(blocks)
