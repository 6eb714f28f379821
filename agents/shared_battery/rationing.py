"""Share out a battery that is too small for what renters ask."""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agents.core.params import Array
from agents.shared_battery.physical import SLACK, BatteryUse, LevelExtent, PhysicalBattery

PARTS = 1000
"""Requests are cut to a whole number of these parts."""


class Allowance(NamedTuple):
    """The most capacity and power that each renter gets."""

    max_kwh: Array
    max_kw: Array


def ration(
    battery: PhysicalBattery,
    so_far: LevelExtent,
    requests_kwh: Array,
    asked: LevelExtent,
    replan: Callable[[Allowance], LevelExtent],
    held_kwh: float = 0.0,
) -> Allowance:
    """Power is shared in proportion to capacity, once the net flow has passed it. Then all requests shrink alike.

    `asked` is where the requests would take the battery, and `replan` tells that of an allowance. Both count the flows
    of the `held_kwh` that are served first. The factor is found by false position. One part more does not
    fit, which makes it the largest wherever smaller rentals need no larger battery.
    """
    power_kw = battery.power_kw
    total_kwh = requests_kwh.sum() + held_kwh
    max_kw = np.full(len(requests_kwh), inf)

    def utilisation_at(parts: int, known: LevelExtent | None = None) -> float:
        nonlocal max_kw
        max_kwh = requests_kwh * (parts / PARTS)
        extent = known or replan(Allowance(max_kwh, max_kw))
        if power_kw is not None and extent.power_kw > power_kw + SLACK and np.isinf(max_kw).all():
            max_kw = power_kw * requests_kwh / total_kwh
            extent = replan(Allowance(max_kwh, max_kw))
        # Shares of the power add up to all of it, which says nothing of how far the level is from its limit.
        is_within = power_kw is None or extent.power_kw <= power_kw + SLACK
        return battery.utilisation(
            so_far, LevelExtent(extent.end_kwh, extent.low_kwh, extent.high_kwh) if is_within else extent
        )

    excess = utilisation_at(PARTS, asked) - 1
    if excess <= 0:
        return Allowance(requests_kwh, max_kw)
    # `fits` parts leave the share `spare` of the battery unused, and `fails` parts need the share `excess` too much.
    fits = 0
    fails = PARTS
    spare = 1.0
    allowed = Allowance(requests_kwh * 0, max_kw)
    streak = 0  # tries in a row that fitted, or below 0 that failed; after three, halving is quicker
    while fails - fits > 1:
        share = spare / (spare + excess) if abs(streak) < 3 else 0.5
        parts = min(max(fits + int(share * (fails - fits)), fits + 1), fails - 1)
        utilisation = utilisation_at(parts)
        if utilisation <= 1:
            fits = parts
            spare = 1 - utilisation
            streak = max(streak, 0) + 1
            allowed = Allowance(requests_kwh * (parts / PARTS), max_kw)
        else:
            fails = parts
            excess = utilisation - 1
            streak = min(streak, 0) - 1
    return allowed


def cut(
    battery: PhysicalBattery,
    so_far: LevelExtent,
    kwh_per_kw: float,
    uses: Sequence[BatteryUse],
    rerun: Callable[[Array], Sequence[BatteryUse]],
) -> float:
    """Cut the homes' flows in proportion, in each step in which they do not fit. Returns the sum of the kW cut.

    `rerun` gives their `uses` within the most charge and discharge, by home and step. A kW of charging adds
    `kwh_per_kw` in a step. No slice falls below empty, so only charging can take the level out of its range.
    """
    steps = len(uses[0].power_kw)
    power_kw = inf if battery.power_kw is None else battery.power_kw
    room_kwh = (inf if battery.capacity_kwh is None else battery.capacity_kwh) + so_far.low_kwh - so_far.end_kwh
    most_kw = np.full((len(uses), 2, steps), inf)
    cut_kw = 0.0
    for step in range(steps):
        kw = np.array([use.power_kw[step] for use in uses])
        level_kwh = sum(use.level_kwh[step] for use in uses)
        excess_charge_kw = max(kw.sum() - power_kw, (level_kwh - room_kwh) / kwh_per_kw)
        excess_discharge_kw = -kw.sum() - power_kw
        for way, (excess_kw, flows_kw) in enumerate([(excess_charge_kw, kw), (excess_discharge_kw, -kw)]):
            if excess_kw > SLACK / 100 and (flowing := flows_kw > 0).any():
                share = min(excess_kw / flows_kw[flowing].sum(), 1.0)
                most_kw[flowing, way, step] = flows_kw[flowing] * (1 - share)
                cut_kw += share * flows_kw[flowing].sum()
                uses = rerun(most_kw)
    return float(cut_kw)
