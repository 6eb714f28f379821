"""How long each row lasts."""

from dataclasses import replace

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.data.channel import DAY, HOUR, Origin, Readings
from market_sim.data.timing.timeline import Remark

ROWS_TO_SHOW_A_STEP = 12


def even_clock(readings: Readings) -> Array:
    """The times on one clock: UTC if every row has an offset, else the wall clock, which jumps twice a year."""
    return readings.wall if np.isnan(readings.offset).any() else readings.wall - readings.offset


def commonest(lengths: Array) -> float:
    values, counts = np.unique(lengths, return_counts=True)
    return float(values[counts.argmax()])


def usual_step(readings: Readings) -> float | None:
    """The stated length or the spacing of most rows. None if they come at irregular times."""
    stated = readings.length[readings.length > 0]
    if len(stated) > len(readings.length) / 2:
        return commonest(stated)
    spacing = np.diff(np.unique(even_clock(readings)))
    if not len(spacing):
        return None
    step = commonest(spacing)
    if abs(step - DAY) <= HOUR:
        return DAY
    in_runs = np.mean(spacing[1:] == spacing[:-1]) if len(spacing) > 1 else 1
    return step if in_runs >= 0.9 or np.mean(spacing % step == 0) >= 0.9 else None


def without_jitter(readings: Readings, origin: Origin, remarks: list[Remark]) -> Readings:
    """A logger that means to write every few minutes is often some seconds late."""
    if not np.any(readings.wall.astype(np.int64) % 60):
        return readings
    rounded = replace(readings, wall=np.round(readings.wall / 60) * 60)
    step = usual_step(rounded)
    if not step or step < 300 or len(np.unique(rounded.wall)) < len(np.unique(readings.wall)):
        return readings
    if np.any(readings.wall[~np.isnan(readings.values)] % 60):
        remarks.append(Remark(f"{origin}: rounded the times to whole minutes."))
    return rounded


def without_last_minutes(readings: Readings, origin: Origin, remarks: list[Remark]) -> Readings:
    """23:59 may stand for midnight, and a spreadsheet that adds up steps drifts to 00:14 for 00:15."""
    past = readings.wall.astype(np.int64) % 300
    early = past == 240
    if not early.any() or np.any(past[~early]) or np.any(readings.length > 0):
        return readings
    moved = replace(readings, wall=readings.wall + 60 * early)
    if not 300 < (usual_step(moved) or 0) < DAY or len(np.unique(moved.wall)) < len(np.unique(readings.wall)):
        return readings
    remarks.append(Remark(f"{origin}: took times such as 00:14 or 23:59 for the next minute."))
    return moved


def with_late_midnights(readings: Readings, origin: Origin, remarks: list[Remark]) -> Readings:
    """Some files write the midnight that ends a day as 00:00 of that same day, after its 23:45."""
    moves = np.diff(readings.wall)
    if np.all(moves >= 0):
        return readings
    wall = readings.wall[::-1] if np.mean(moves < 0) > 0.5 else readings.wall
    midnights = np.flatnonzero(wall[1:] % DAY == 0) + 1
    back = wall[midnights - 1] - wall[midnights]
    ahead = np.append(wall, np.inf)[midnights + 1] - wall[midnights]
    if (
        len(midnights)
        and len(np.unique(wall[wall % DAY == 0])) == np.sum(wall % DAY == 0)
        and np.all((back >= DAY - HOUR) & (back < DAY) & (ahead > DAY))
        and np.mean(np.diff(wall) > 0) > 0.8
    ):
        remarks.append(Remark(f"{origin}: took 00:00 in the last row of each day as the midnight that ends it."))
        return replace(readings, wall=readings.wall + DAY * (readings.wall % DAY == 0))
    return readings


def row_lengths(readings: Readings, step: float, ends: bool, origin: Origin, remarks: list[Remark]) -> Array:
    """What a row states, unless the next row shows that to be wrong. Otherwise the step of the rows around it."""
    if step > DAY:
        raise InputError(
            f"{origin} has rows {step / DAY:.3g} days apart, but a row may last a day at most. If day and month are "
            "swapped, set `date_order`. For monthly values, use `periods` with `months`."
        )
    times, which = np.unique(even_clock(readings), return_inverse=True)
    spacing = np.diff(times)
    if not len(spacing):
        return np.full(len(which), step)
    local = _local_steps(spacing, step)
    around = (np.insert(local, 0, local[0]) if ends else np.append(local, local[-1]))[which]
    stated = readings.length
    wrong = (stated <= 0) | ((stated > around) & (np.append(spacing, np.nan)[which] == around))
    lengths = np.where(wrong | np.isnan(stated), around, stated)
    by_clock_change = np.isin((stated - around)[wrong] % DAY, (HOUR, DAY - HOUR))
    for row in np.flatnonzero(wrong)[~by_clock_change][:1]:
        where = origin.where(readings.places[row])
        remarks.append(Remark(f"{where}: this row's end does not fit the rows around it, so its start was trusted."))
    if len(steps := np.unique(local)) > 1:
        listed = " and ".join(f"{each / 60:g}" for each in steps)
        remarks.append(Remark(f"{origin}: the step changes. Rows last {listed} minutes in different parts."))
    return lengths


def _local_steps(spacing: Array, step: float) -> Array:
    """For each spacing, that of the last long run of equal ones. A coarser run must last a day, or it may be gaps."""
    firsts = np.flatnonzero(np.diff(spacing, prepend=np.nan) != 0)
    counts = np.diff(firsts, append=len(spacing))
    lengths = spacing[firsts]
    trusted = (counts >= ROWS_TO_SHOW_A_STEP) & ((lengths <= step) | (counts * lengths >= DAY - 2 * HOUR))
    trusted &= lengths <= DAY
    if not trusted.any() or step == DAY:
        return np.full(len(spacing), step)
    last = np.maximum.accumulate(np.where(trusted, np.arange(len(firsts)), trusted.argmax()))
    return np.repeat(np.minimum(lengths[last], np.where(lengths == step, step, np.inf)), counts)
