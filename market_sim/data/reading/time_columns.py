"""The choice among several columns of times. Each of the others must agree with it, and may settle what it marks."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import DAY, HOUR, Clock, Origin, Side
from market_sim.data.reading.stated_zones import stated_zone
from market_sim.data.reading.table import Table
from market_sim.data.timing.spacing import commonest

_MOST = 0.9  # of the rows; clock changes and damage spoil the rest
_FARTHEST_ZONE = 14 * HOUR


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The times of `Readings`, the columns that they came from, and what the header says about them."""

    wall: Array
    offset: Array
    length: Array
    counted: Array
    name: str = ""
    columns: list[int] = field(default_factory=list)
    clock: Clock = field(default_factory=Clock)
    label: str = ""


def to_the_end(length: Array) -> Array:
    """An end such as 00:14 or 00:14:59 is the last minute or second of its interval."""
    return np.select([length % 60 == 59, length % 300 == 240], [length + 1, length + 60], length)


def choose_times(found: list[RowTimes], wanted: str | None, table: Table, origin: Origin, notes: list[str]) -> RowTimes:
    """The times that tell most rows apart, preferring starts to ends, and a known zone or else local time."""
    if wanted is not None:
        found = [_named(found, wanted, origin)]
    counts = [len(np.unique(times.wall[~np.isnan(times.wall)])) for times in found]
    if not any(counts):
        raise InputError(f"{origin} has no valid date and time. Check `date_order`, if it is set.")
    full = [times for times, count in zip(found, counts, strict=True) if count >= _MOST * max(counts)]
    full = [times for times in full if not words.BOOKKEEPING.within(times.name)] or full
    columns = [_Column(times, _side(times), _fixed_offset(times, table)) for times in full]
    best = max(columns, key=lambda each: (each.side != "end", each.is_zoned, words.LOCAL.within(each.times.name)))
    others = [each for each in columns if each is not best]
    for other in others if best.side != "end" and not best.times.clock.marks else ():
        if other.side == "end" and other.is_zoned == best.is_zoned:
            length = to_the_end(_until(best, other))
            if _typical(length) >= 0:
                return replace(best.times, length=length, clock=Clock(marks="interval"))
            raise _disagreement(best, other, origin)
    clock = Clock(marks=best.times.clock.marks or best.side)
    for other in others:
        if (side := _witness(best, other, origin, notes)) and not clock.marks:
            clock = Clock(marks=side, proof=f"the column {other.name} shows")
    return replace(best.times, clock=clock)


@dataclass(frozen=True, eq=False)
class _Column:
    """`side` is what the header calls the times, and `offset` what the cells, header or title put them ahead of UTC."""

    times: RowTimes
    side: Side | None
    offset: Array

    @property
    def is_zoned(self) -> bool:
        return not np.isnan(self.offset).all()

    @property
    def name(self) -> str:
        return repr(self.times.name) if self.times.name else "without a name"

    @property
    def step(self) -> float | None:
        """None at irregular times."""
        spacing = np.diff(np.unique(self.times.wall[~np.isnan(self.times.wall)]))
        return commonest(spacing) if len(spacing) and np.mean(spacing % commonest(spacing) == 0) >= _MOST else None

    def whole_days(self, step: float) -> Side | None:
        """What the times mark if the rows are whole days on this column's clock."""
        first, last = float(np.nanmin(self.times.wall)) % DAY, float(np.nanmax(self.times.wall)) % DAY
        return "start" if (first, last) == (0, DAY - step) else "end" if (first, last) == (step, 0) else None


def _named(found: list[RowTimes], wanted: str, origin: Origin) -> RowTimes:
    names = [words.fold(times.name) for times in found]
    fits = [at for at, name in enumerate(names) if name == words.fold(wanted)]
    fits = fits or [at for at, name in enumerate(names) if name.endswith(f" {words.fold(wanted)}")]
    if len(fits) != 1:
        listed = ", ".join(repr(times.name) for times in found)
        raise InputError(f"{origin} has no single column of times {wanted!r}. Set `time_column` to one of {listed}.")
    return found[fits[0]]


def _side(times: RowTimes) -> Side | None:
    return (
        "start" if times.clock.marks or words.START.within(times.name) else "end" if words.is_end(times.name) else None
    )


def _fixed_offset(times: RowTimes, table: Table) -> Array:
    is_utc = any(stated_zone(text) == dt.UTC for text in (times.name, *table.title.said_of(times.name)))
    return np.where(np.isnan(times.offset) & is_utc, 0, times.offset)


def _until(one: _Column, other: _Column) -> Array:
    """A time of day that was joined to the row's date may belong to the next."""
    apart = other.times.wall - one.times.wall - np.nan_to_num(other.offset - one.offset)
    return np.where((apart < -DAY / 2) & (apart > -DAY), apart + DAY, apart)


def _typical(values: Array) -> float:
    known = values[~np.isnan(values)]
    return commonest(known) if len(known) else np.nan


def _witness(best: _Column, other: _Column, origin: Origin, notes: list[str]) -> Side | None:
    """What `other` shows `best` to mark. They may differ by one step, and by the offset between two clocks."""
    step = best.step
    apart = _until(best, other)
    if not step or not other.step:
        if other.step or (not step and not np.all(np.nan_to_num(np.abs(apart)) <= _FARTHEST_ZONE)):
            raise _disagreement(best, other, origin)
        notes.append(f"{origin}: took the times from {best.name}, not {other.name}. `time_column` chooses another.")
        return None
    apart, usual = apart[~np.isnan(apart)], _typical(apart)
    is_local = words.LOCAL.within(best.times.name) != words.LOCAL.within(other.times.name)
    has_zone = any(stated_zone(each.times.name) for each in (best, other))
    two_clocks = not (best.is_zoned and other.is_zoned) and (best.is_zoned or other.is_zoned or is_local or has_zone)
    slack = (-HOUR, 0, HOUR) if two_clocks else (0,)
    if not len(apart) or np.mean(np.isin(apart - usual, slack)) < _MOST:
        raise _disagreement(best, other, origin)
    if not two_clocks:
        if usual and abs(abs(usual) - step) > 60:
            raise _disagreement(best, other, origin)
        return "start" if usual > 0 else "end" if usual < 0 else other.side
    if abs(usual) > _FARTHEST_ZONE + step:
        raise _disagreement(best, other, origin)
    if step < HOUR and other.side and usual % HOUR in (0, step, HOUR - step):
        return ("start" if other.side == "end" else "end") if usual % HOUR else other.side
    shapes = best.whole_days(step), other.whole_days(step)
    if set(shapes) == {"start", "end"} and not best.side:
        notes.append(f"{origin}: took the times as interval starts, as one clock shows. If not, set `stamp: end`.")
    return "start" if "start" in shapes else "end" if "end" in shapes else None


def _disagreement(best: _Column, other: _Column, origin: Origin) -> InputError:
    return InputError(
        f"{origin}: the times in the columns {best.name} and {other.name} disagree, and are not the start and end of "
        "each row. Set `time_column` to the one that tells when the values were measured."
    )
