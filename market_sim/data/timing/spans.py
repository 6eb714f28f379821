"""Rows that stand for more time than their neighbours: subtotals, and coarse values among blank rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_sim.data.channel import DAY, HOUR, Origin, Readings
from market_sim.data.timing.spacing import commonest, even_clock
from market_sim.data.timing.timeline import Remark

_ROUNDING = 0.02
_ROWS_TO_SHOW_A_PATTERN = 6


def without_subtotals(readings: Readings, adds_up: bool, name: str, origin: Origin, remarks: list[Remark]) -> Readings:
    """Drop the rows that span shorter ones. If values `adds_up`, a subtotal must be the sum of a full set of those."""
    valued = np.flatnonzero(~np.isnan(readings.values))
    order = valued[np.argsort(even_clock(readings)[valued], kind="stable")]
    starts = even_clock(readings)[order]
    lengths = readings.length[order]
    values = readings.values[order]
    midnight = readings.wall[order] % DAY == 0
    first, after = np.searchsorted(starts, starts), np.searchsorted(starts, starts, side="right")
    shortest = lengths[lengths > 0].min(initial=np.inf)
    by_clock_change = np.isin((lengths - shortest) % DAY, (HOUR, DAY - HOUR)) & ~midnight
    spanning = (lengths > shortest) & ~by_clock_change
    dated = midnight & (after - first == 2) & ~(lengths > 0) & adds_up  # a day's total under its bare date
    totals = []
    for row in np.flatnonzero(spanning | dated).tolist():
        end = starts[row] + (DAY if dated[row] else lengths[row])
        inside = np.arange(first[row], np.searchsorted(starts, end))
        inside = inside[(inside != row) & ~(lengths[inside] >= end - starts[row])]
        if spanning[row] and len(inside):
            inside = inside[lengths[inside] == np.fmin.reduce(lengths[inside])]
        if len(inside) < (_ROWS_TO_SHOW_A_PATTERN if dated[row] else 2):
            continue
        total = values[inside].sum()
        agrees = bool(np.isclose(total, values[row], rtol=_ROUNDING, atol=0 if dated[row] else 0.0005 * len(inside)))
        if (agrees and total) or (spanning[row] and starts[inside[0]] == starts[row]):
            totals.append(row)
            if adds_up and not agrees and lengths[inside].sum() == lengths[row]:
                text = (
                    f"{origin.where(readings.places[order[row]])}: in {name!r}, this row spans {len(inside)} others "
                    f"and holds {values[row]:g}, but they add up to {total:g}. Check `unit`, or remove what is wrong."
                )
                remarks.append(Remark(text, starts[row], end, is_fault=True))
    if not totals:
        return readings
    where = origin.where(readings.places[order[totals]].min())
    remarks.append(Remark(f"{where}: left out {len(totals)} row(s) of {name!r} that span other rows, as subtotals."))
    return readings.take(~np.isin(np.arange(len(readings.wall)), order[totals]))


def coarsened(
    readings: Readings, step: float, ends: bool, name: str, origin: Origin, remarks: list[Remark]
) -> Readings:
    """Where each hour, say, has a value in the same one of its rows and blanks in the rest, the value is the hour's."""
    valued = ~np.isnan(readings.values)
    if valued.all():
        return readings
    starts = readings.wall - readings.length * ends
    times = np.unique(starts[valued])
    wide = np.diff(times)[np.diff(times) > step]
    if not len(wide) or DAY % (coarse := commonest(wide)) or coarse % step:
        return readings
    blocks, firsts, counts = np.unique(times // coarse, return_index=True, return_counts=True)
    position = np.where((counts == 1) & np.isin(blocks, starts[~valued] // coarse), times[firsts] % coarse, np.nan)
    runs = np.cumsum(np.diff(position, prepend=np.nan) != 0)
    next_to_last = pd.Series(np.diff(blocks, prepend=blocks[0] - 1) == 1).groupby(runs).transform("sum").to_numpy()
    enough = max(_ROWS_TO_SHOW_A_PATTERN, (DAY - 2 * HOUR) / coarse)  # a shorter stretch may be a logger's dropouts
    regular = blocks[~np.isnan(position) & (next_to_last >= min(enough, len(blocks)))]
    within = np.isin(starts // coarse, regular) & (readings.length < coarse)
    if not within.any():
        return readings
    remarks.append(
        Remark(
            f"{origin}: {name!r} has a value every {coarse / 60:g} minutes and blanks between, so each lasts that long."
        )
    )
    whole = within & valued
    back = np.where(whole, starts % coarse, 0)
    length = np.where(whole, coarse, readings.length)
    moved = replace(readings, wall=starts - back + length * ends, length=length, counted=readings.counted - back)
    return moved.take(~within | valued | readings.faults.astype(bool))
