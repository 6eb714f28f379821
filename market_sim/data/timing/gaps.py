"""Cutting out the time that a run needs, and filling or refusing the gaps in it."""

from dataclasses import dataclass, field

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import FillRule
from agents.core.params import Array
from market_sim.data.channel import DAY, HOUR
from market_sim.data.timing.timeline import Timeline, Track
from market_sim.data.timing.zones import changes_around, show

LONGEST_SHORT_GAP = 2 * HOUR
_FARTHEST_DAY = 366
_RULES = "`fill` to nearest_day, interpolate or zero"
_DONE: dict[FillRule, str] = {
    "interpolate": "by interpolation",
    "nearest_day": "from the same time of the nearest day",
    "zero": "with zeros",
}


@dataclass(frozen=True, eq=False)
class GapFiller:
    """`subject` names the series in messages."""

    track: Track
    rule: FillRule | None
    subject: str
    _filled: set[tuple[float, float]] = field(default_factory=set)

    def cut(self, windows: list[tuple[float, float]], notes: list[str]) -> list[Timeline]:
        """A timeline without gaps for each window. Notes and faults count only where they touch one."""
        for remark in self.track.remarks:
            if any(remark.begin < end and remark.end > begin for begin, end in windows):
                if remark.is_fault:
                    raise InputError(remark.text)
                notes.append(remark.text)
        pieces = [self.track.timeline.between(*window) for window in windows]
        self._check_cover(pieces)
        pieces = [self._fill(piece) for piece in pieces]
        if self._filled:
            hours = sum(end - begin for begin, end in self._filled) / HOUR
            notes.append(
                f"{self.subject}: filled {len(self._filled)} gap(s) of {hours:.4g} hours in all "
                f"{_DONE[self.rule or 'interpolate']}, the first from {self._dates(*min(self._filled))}."
            )
        return pieces

    def _check_cover(self, pieces: list[Timeline]) -> None:
        first, last = self.track.timeline.edges[[0, -1]]
        empty = all(np.isnan(piece.values).all() for piece in pieces)
        for piece in pieces:
            begin, end = piece.edges[[0, -1]]
            if (begin < first or end > last) and (empty or not self.rule):
                near = not empty and max(first - begin, end - last) < DAY
                advice = "check `timezone` and `stamp`" if near else "set `year` to use another year of the file"
                raise InputError(
                    f"{self.subject} covers {self._dates(first, last)}, but the run needs {self._dates(begin, end)}. "
                    f"Change `time.start` or `time.days`, or {advice}{'' if empty else f', or set {_RULES}'}."
                )

    def _fill(self, piece: Timeline) -> Timeline:
        gaps = np.flatnonzero(np.isnan(piece.values))
        if not len(gaps):
            return piece
        whole = self.track.timeline
        step = min(self.track.step or HOUR, HOUR)
        cuts = [piece.edges]
        for begin, end in zip(piece.edges[gaps].tolist(), piece.edges[gaps + 1].tolist(), strict=True):
            if not self.rule:
                at = np.searchsorted(whole.edges, begin, side="right")
                if whole.edges[at] - whole.edges[at - 1] > LONGEST_SHORT_GAP:
                    raise InputError(
                        f"{self.subject} has a gap, with no values from {self._dates(*whole.edges[at - 1 : at + 1])}. "
                        f"Keep `time.start` and `time.days` clear of it, or set {_RULES}."
                    )
            self._filled.add((begin, end))
            cuts.append(np.arange(np.ceil(begin / step) * step, end, step))
        edges = np.unique(np.concatenate(cuts))
        values = piece.at(edges[:-1])
        blank = np.isnan(values)
        values[blank] = self._stand_ins((edges[:-1] + np.diff(edges) / 2)[blank])
        return Timeline(edges, values)

    def _stand_ins(self, instants: Array) -> Array:
        whole = self.track.timeline
        if self.rule == "zero":
            return np.zeros(len(instants))
        if self.rule != "nearest_day":
            known = ~np.isnan(whole.values)
            return np.interp(instants, (whole.edges[:-1] + np.diff(whole.edges) / 2)[known], whole.values[known])
        changes = changes_around(self.track.zone, np.append(instants, whole.edges[[0, -1]]))
        wall = changes.wall(instants)
        values = np.full(len(instants), np.nan)
        for days in (sign * distance for distance in range(1, _FARTHEST_DAY) for sign in (-1, 1)):
            blank = np.isnan(values)
            if not blank.any():
                return values
            values[blank] = whole.at(changes.on_old_clock(wall[blank] + days * DAY))
        when = show(instants[np.isnan(values).argmax()], self.track.zone)
        raise InputError(f"{self.subject} has no value at the time of {when} on any day within a year. Change `fill`.")

    def _dates(self, begin: float, end: float) -> str:
        return f"{show(begin, self.track.zone)} to {show(end, self.track.zone)} ({self.track.zone})"
