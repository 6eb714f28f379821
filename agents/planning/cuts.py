"""Inequalities that every real plan keeps, and that a mix of start times would break. They only spare branching."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agents.formulation.household import Shape
from agents.planning.balance import Balance
from agents.planning.outlook import Horizon
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.rows import RowList, Rows
from agents.solving.starts import Starts

LONGEST_RUN = 12


def cuts_for(model: CompiledModel, numbers: Numbers, shape: Shape, horizon: Horizon, balance: Balance) -> list[Rows]:
    """Those on the peak need a home whose only sources are the grid and a store that is rented for that period."""
    starts = balance.starts
    storage = shape.storage
    cuts = [no_smearing(balance)]
    peak = peak_of(model, numbers, horizon)
    if not peak or shape.owned or balance.is_source.sum() > shape.steps * (2 if storage else 1):
        return cuts
    if not storage:
        return [*cuts, peak_or_capacity(starts, peak, None, 0.0)]
    day = shape.steps - shape.later_steps
    if peak.steps < day:
        return cuts
    peak = peak._replace(steps=day)
    # A cyclic store gives back no more than it took, so the peak is at least the mean net load.
    least_kw = (
        sum(starts.power_kw[group, :day].sum(axis=1).min() for group in starts.groups) + starts.net_kw[:day].sum()
    )
    return [
        *cuts,
        peak_or_capacity(starts, peak, model.columns["rented_kwh"].start, storage.discharge_efficiency / shape.hours),
        peak_by_start(starts, peak, model.columns["discharge_kw"], least_kw / day, len(model.integer)),
    ]


def no_smearing(balance: Balance) -> Rows:
    """Where net[t] < 0: sources[t] >= sum over starts s of max(0, power[s, t] + net[t]) * x[s].

    An appliance that is spread over many starts would otherwise fit under a PV surplus that is too small for it. The
    sum holds for several appliances at once, since each may count on the whole surplus.
    """
    terms = balance.terms
    net_kw = balance.starts.net_kw
    excess_kw = np.maximum(0, -terms.factors + net_kw[terms.rows]) * balance.is_start
    factors = terms.factors * balance.is_source - excess_kw
    wanted = (net_kw < 0) & (np.bincount(terms.rows, excess_kw, len(net_kw)) > 0)
    return Rows(terms.rows, terms.columns, factors, np.zeros(len(net_kw))).only(wanted)


class Peak(NamedTuple):
    """In each of the first `steps`, import[t] <= P, which is `paid_kw` plus the model's `column`."""

    column: int
    paid_kw: float
    steps: int


def peak_of(model: CompiledModel, numbers: Numbers, horizon: Horizon) -> Peak | None:
    """That of the first period, if a demand charge is metered on each of its steps."""
    peaks = horizon.peaks
    steps = len(peaks.periods[0]) if peaks and peaks.interval_steps == 1 else 0
    if not peaks or not steps or peaks.periods[0] != tuple(pairwise(range(steps + 1))):
        return None
    return Peak(model.columns["new_peak_kw"].start, float(numbers.row_upper[model.rows["peak"].start]), steps)


def peak_or_capacity(starts: Starts, peak: Peak, capacity: int | None, kw_per_kwh: float) -> Rows:
    """For each appliance and length k: k * P + kw_per_kwh * R >= sum over starts s of most[s, k] * x[s].

    most[s, k] is the largest sum of power[s, t] + net[t] over k steps in a row, which only the grid and a full store
    can serve. R is the column `capacity`, if there is one, and `kw_per_kwh` is eta_d / hours.
    """
    rows = RowList()
    for group in starts.groups:
        power_kw = starts.power_kw[group, : peak.steps]
        need_kw = most_kw = power_kw + starts.net_kw[: peak.steps]
        longest = 1 if capacity is None else min(int((power_kw > 0).sum(axis=1).max()), LONGEST_RUN)
        for k in range(1, longest + 1):
            store = [] if capacity is None else [(capacity, kw_per_kwh)]
            rows.add([(peak.column, k), *store, (starts.columns[group], -most_kw.max(axis=1))], -k * peak.paid_kw)
            most_kw = most_kw + np.roll(need_kw, -k, axis=1)  # a rented day is a circle
    return rows.stacked()


def peak_by_start(starts: Starts, peak: Peak, discharge: slice, least_peak_kw: float, first_spare: int) -> Rows:
    """What an appliance needs above the peak comes from the store, whichever share of it starts when.

    No plan has a peak below P0. New columns Q[s] stand for (P - P0) * x[s], so their sum for each appliance is at most
    P - P0. Over the starts s that draw much in step t:

        discharge[t] >= sum of (power[s, t] + min(net[t], P0) - P0) * x[s] - Q[s]

    Where net[t] > P0, that holds with net[t] itself for each appliance alone.
    """
    rows = RowList()
    spare = first_spare + np.arange(len(starts.columns))
    least_kw = max(least_peak_kw, peak.paid_kw)
    power_kw = starts.power_kw
    for group in starts.groups:
        rows.add([(peak.column, 1), (spare[group], -1)], least_kw - peak.paid_kw)
    draws_much = (power_kw > 0.5 * power_kw.max(axis=1, keepdims=True)).T

    def add(t: int, among: slice, net_kw: float) -> None:
        above_kw = power_kw[among, t] + net_kw - least_kw
        if len(at := (draws_much[t, among] & (above_kw > 0)).nonzero()[0]):
            rows.add([(discharge.start + t, 1), (starts.columns[among][at], -above_kw[at]), (spare[among][at], 1)], 0)

    for t, net_kw in enumerate(starts.net_kw[: peak.steps].tolist()):
        add(t, slice(None), min(net_kw, least_kw))
        for group in starts.groups if net_kw > least_kw else ():
            add(t, group, net_kw)
    return rows.stacked()
