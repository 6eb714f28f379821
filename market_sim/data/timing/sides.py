"""Whether a row's time marks the start or the end of its interval."""

import datetime as dt
from dataclasses import replace

import numpy as np

from agents.core.errors import InputError
from market_sim.data.channel import DAY, HOUR, Clock, Origin, Readings, Side
from market_sim.data.timing.spacing import ROWS_TO_SHOW_A_STEP, even_clock
from market_sim.data.timing.timeline import Remark
from market_sim.data.timing.zones import changes_around


def marks_ends(
    readings: Readings,
    step: float,
    clock: Clock,
    stamp: Side | None,
    home: dt.tzinfo,
    origin: Origin,
    remarks: list[Remark],
) -> bool:
    """By the file's word, else by `stamp`, else by how the rows lie in the days of their own clock or of `home`."""
    if clock.marks == "interval":
        if stamp == "end":
            remarks.append(Remark(f"{origin}: `stamp` was not used, since the rows state or number their intervals."))
        return False
    if stamp:
        if clock.marks and clock.marks != stamp:
            remarks.append(Remark(f"{origin} suggests `stamp: {clock.marks}`, but was read as `stamp: {stamp}` says."))
        return stamp == "end"
    if clock.marks == "end":
        remarks.append(Remark(f"{origin}: took the times as interval ends, as {clock.proof}."))
    if clock.marks or step >= DAY:
        return clock.marks == "end"
    if reason := _why_ends(readings, step, clock, home, origin):
        text = f"{origin}: took the times as interval ends, since they {reason}. `stamp: start` changes that."
        remarks.append(Remark(text))
        return True
    first = readings.wall.min() % DAY
    if first == step or readings.wall.max() % DAY == 0 or (step < HOUR and first % HOUR == step):
        remarks.append(Remark(f"{origin}: took the times as interval starts. If they are ends, set `stamp: end`."))
    return False


def _why_ends(readings: Readings, step: float, clock: Clock, home: dt.tzinfo, origin: Origin) -> str | None:
    """How the rows lie in their days, if that shows the times to be ends."""
    views = [readings, readings.take(~np.isnan(readings.values))]
    if readings.wall.min() % DAY and step < HOUR:
        views += _at_home(readings, clock, home)
    if any(_starts_a_step_late(rows, step) and rows.wall.max() % DAY == 0 for rows in views):
        return "run from one step after midnight to midnight"
    if readings.wall.max() % DAY == DAY - step or not _starts_a_step_late(readings, step):
        return None
    if step >= HOUR and np.isnan(readings.offset).all() and clock.zone != dt.UTC:
        raise InputError(
            f"{origin}: the times begin one step after midnight, as interval ends do, but do not stop at a "
            "midnight. Set `stamp` to end, or to start if each time is the start of its interval."
        )
    return "begin one step after midnight"


def _starts_a_step_late(rows: Readings, step: float) -> bool:
    """Rows that begin at a midnight of UTC do not."""
    times = even_clock(rows)
    first = rows.wall[times.argmin()] % DAY
    spacing = np.diff(np.unique(times)[: ROWS_TO_SHOW_A_STEP + 1])
    is_a_step = first == step or (len(spacing) == ROWS_TO_SHOW_A_STEP and np.all(spacing == first))
    return bool(is_a_step and np.any(rows.offset[[times.argmin(), times.argmax()]] != first))


def _at_home(readings: Readings, clock: Clock, home: dt.tzinfo) -> list[Readings]:
    """Rows in UTC, as the clocks at home show them."""
    if not (np.all(readings.offset == 0) or (clock.zone == dt.UTC and np.isnan(readings.offset).all())):
        return []
    wall = changes_around(home, readings.wall).wall(readings.wall)
    return [] if np.any((wall - readings.wall) % HOUR) else [replace(readings, wall=wall, offset=wall - readings.wall)]
