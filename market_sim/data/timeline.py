"""The rows that cover a run without gap or overlap, and their averaging onto its steps."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.errors import InputError
from agents.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.data.instants import Instants, unreadable_time
from market_sim.data.numbers import same_number
from market_sim.data.source import Source
from market_sim.data.wall_clock import localize

Indices = NDArray[np.int64]
_DAY_SECONDS = 86400
_ROWS_TO_SHOW_A_STEP = 12


@dataclass(frozen=True, eq=False)
class Timeline:
    """Row `rows[i]` of the source holds from `edges[i]` to `edges[i + 1]`, in seconds since 1970."""

    rows: Indices
    edges: Indices

    @property
    def hours(self) -> Array:
        return np.diff(self.edges) / 3600

    def onto_steps(self, values: Array, axis: TimeAxis) -> Array:
        """Weigh each row by the time it shares with each step."""
        steps = axis.edges
        cuts = np.union1d(steps, self.edges[1:-1])
        held = values[np.searchsorted(self.edges, cuts[:-1], side="right") - 1]
        shares = np.diff(cuts) / (60 * axis.step_minutes)
        return np.add.reduceat(held * shares, np.searchsorted(cuts, steps[:-1]))


def build_timeline(source: Source, instants: Instants, axis: TimeAxis, notes: list[str]) -> Timeline:
    known = np.flatnonzero(~np.isnan(instants.seconds))
    times, firsts = np.unique(instants.seconds[known].astype(np.int64), return_index=True)
    rows = known[firsts]
    step = _step(source, times, instants.inside[rows])
    starts, ends = _intervals(times, step, instants, rows)
    begin, end = axis.edges[[0, -1]]
    used = np.flatnonzero((ends > begin) & (starts < end))
    if starts[0] > begin or ends[-1] < end:
        _refuse_short(source, instants, axis, int(starts[0]), int(ends[-1]))
    gaps = (starts[1:] > ends[:-1]) & (starts[1:] > begin) & (ends[:-1] < end)
    measured_by_pair = np.arange(len(rows) - 1) + instants.ends
    overlaps = (starts[1:] < ends[:-1]) & np.isin(measured_by_pair, used)
    for at in np.flatnonzero(gaps | overlaps)[:1].tolist():
        place, spacing = source.where(int(rows[at + 1])), np.diff(times)
        around = spacing[max(at - 1, 0) : at + 2]
        if overlaps[at] or np.sum(around == spacing[at]) > 1:
            raise InputError(
                f"{place}: the step changes. This row, {source.stamps[rows[at + 1]]}, comes {spacing[at] / 60:g} "
                f"minutes after the one before, but most are {step / 60:g} minutes apart. Resample the file to one "
                "step, or keep `time.start` and `time.days` to a part that has one."
            )
        raise InputError(
            f"{place}: there is a gap before this row, with no data from {_local(ends[at], axis)} to "
            f"{_local(starts[at + 1], axis)}. Add the rows, or keep `time.start` and `time.days` clear of the gap."
            + _unreadable_hint(source, instants)
        )
    _check_repeats(source, instants, rows[used], notes)
    _check_widths(source, rows[used])
    if (usual := _commonest(np.diff(times))) != step and step < _DAY_SECONDS:
        notes.append(f"{source.name}: rows last {step / 60:g} minutes in the run, but mostly {usual / 60:g} elsewhere.")
    if np.any(np.diff(rows[used]) < 0):
        notes.append(f"{source.name}: sorted the rows by time.")
    return Timeline(rows[used], np.append(starts[used], ends[used[-1]]))


def _step(source: Source, times: Indices, inside: NDArray[np.bool_]) -> int:
    """The commonest spacing of the rows in the run, or of all rows if the run has too few to show it."""
    if len(times) < 2:
        raise InputError(f"{source.name} needs rows at two or more times, to show how long a row lasts.")
    step = _commonest(np.diff(times[inside] if inside.sum() >= _ROWS_TO_SHOW_A_STEP else times))
    if abs(step - _DAY_SECONDS) <= 3600:
        return _DAY_SECONDS
    if step > _DAY_SECONDS:
        raise InputError(
            f"{source.name} has rows {step / _DAY_SECONDS:.3g} days apart, but a row may last a day at most. If day "
            "and month are swapped, set `date_order`. For monthly values, use `periods` with `months`."
        )
    return step


def _commonest(spacing: Indices) -> int:
    lengths, counts = np.unique(spacing, return_counts=True)
    return int(lengths[counts.argmax()])


def _intervals(times: Indices, step: int, instants: Instants, rows: Indices) -> tuple[Indices, Indices]:
    """The start and end of each row. Daily rows that keep to the wall clock last as long as their day does."""
    signed = -step if instants.ends else step
    other = times + signed
    if step == _DAY_SECONDS:
        wall = instants.wall[rows]
        local = localize(wall, instants.zone, ends=False)[0] == times
        next_day = localize(wall + signed, instants.zone, ends=False)[0]
        other = np.where(local & ~np.isnan(next_day) & ~np.isin(other, times), next_day, other).astype(np.int64)
    return (other, times) if instants.ends else (times, other)


def _refuse_short(source: Source, instants: Instants, axis: TimeAxis, first: int, last: int) -> NoReturn:
    begin, end = axis.edges[[0, -1]]
    raise InputError(
        f"{source.name} covers {_local(first, axis)} to {_local(last, axis)}, but the run needs "
        f"{_local(begin, axis)} to {_local(end, axis)}. Change `time.start` or `time.days`, or check the series' "
        f"`timezone` ({instants.zone}) and `stamp` ({'end' if instants.ends else 'start'})."
        + _unreadable_hint(source, instants)
    )


def _unreadable_hint(source: Source, instants: Instants) -> str:
    unreadable = np.flatnonzero(np.isnan(instants.wall))
    return f" The cause may be {unreadable_time(source, int(unreadable[0]))}" if len(unreadable) else ""


def _check_repeats(source: Source, instants: Instants, kept: Indices, notes: list[str]) -> None:
    times = instants.seconds[kept]
    repeats = np.setdiff1d(np.flatnonzero(np.isin(instants.seconds, times)), kept).tolist()
    for row in repeats:
        first = int(kept[np.searchsorted(times, instants.seconds[row])])
        one, other = source.values(first), source.values(row)
        shared = [name for name in one if name in other]
        if not shared or not all(same_number(one[name], other[name]) for name in shared):
            raise InputError(
                f"{source.where(row)}: {source.stamps[row]} repeats the time of {source.where(first)} with other "
                f"values. Remove one row. If the clocks went back then, set `timezone` to the file's zone; it is "
                f"read as {instants.zone}."
            )
    if repeats:
        notes.append(f"{source.where(repeats[0])}: dropped {len(repeats)} exactly repeated row(s), from this one on.")


def _check_widths(source: Source, rows: Indices) -> None:
    for row in rows.tolist():
        table, own_row = source.rows[row]
        cells = table.rows[own_row]
        if len(cells) < table.width or any(cells[table.width :]):
            hint = " Decimal commas need quotes, or semicolons between the cells." if len(cells) > table.width else ""
            raise InputError(
                f"{source.where(row)}: this row has {len(cells)} cell(s), but the header has {table.width}.{hint}"
            )


def _local(instant: int, axis: TimeAxis) -> str:
    time = pd.Timestamp(int(instant), unit="s", tz="UTC").tz_convert(axis.times.tz)
    return time.isoformat(" ", "seconds" if time.second else "minutes")
