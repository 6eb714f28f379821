"""Values that hold for stretches of real time, and what is to be said about some of those stretches."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from agents.core.params import Array


@dataclass(frozen=True)
class Remark:
    """A repair or a fault, which matters only to a run that uses some time from `begin` to `end`.

    A fault may stand for several `rows`, of which it names the first.
    """

    text: str
    begin: float = -np.inf
    end: float = np.inf
    is_fault: bool = False
    rows: int = 1


@dataclass(frozen=True, eq=False)
class Timeline:
    """`values[i]` holds from `edges[i]` to `edges[i + 1]`, in seconds since 1970 UTC. NaN marks a gap."""

    edges: Array
    values: Array

    @classmethod
    def from_intervals(cls, starts: Array, ends: Array, values: Array) -> Self:
        """From sorted intervals that do not overlap."""
        if np.array_equal(starts[1:], ends[:-1]):
            return cls(np.append(starts, ends[-1]), values)
        edges = np.union1d(starts, ends)
        held = np.full(len(edges) - 1, np.nan)
        held[np.searchsorted(edges, starts)] = values
        return cls(edges, held)

    @classmethod
    def chain(cls, pieces: Sequence[Self], begin: float) -> Self:
        """The pieces one after another, from `begin`."""
        lengths = np.concatenate([[0], *(np.diff(piece.edges) for piece in pieces)])
        return cls(begin + np.cumsum(lengths), np.concatenate([piece.values for piece in pieces]))

    def at(self, instants: Array) -> Array:
        """NaN outside the timeline."""
        return self._padded[np.searchsorted(self.edges, instants, side="right")]

    @cached_property
    def _padded(self) -> Array:
        return np.concatenate([[np.nan], self.values, [np.nan]])

    def between(self, begin: float, end: float) -> Self:
        first, last = np.searchsorted(self.edges, begin, side="right"), np.searchsorted(self.edges, end)
        return type(self)(np.concatenate([[begin], self.edges[first:last], [end]]), self._padded[first : last + 1])

    def plus(self, other: "Timeline") -> "Timeline":
        if np.array_equal(self.edges, other.edges):
            return Timeline(self.edges, self.values + other.values)
        edges = np.union1d(self.edges, other.edges)
        return Timeline(edges, self.at(edges[:-1]) + other.at(edges[:-1]))

    def means(self, steps: Array) -> Array:
        """The mean between each two of `steps`, which must span the timeline."""
        if np.array_equal(self.edges, steps):
            return self.values
        cuts = np.union1d(steps, self.edges)
        shares = np.diff(cuts) / np.diff(steps)[np.searchsorted(steps, cuts[:-1], side="right") - 1]
        return np.add.reduceat(self.at(cuts[:-1]) * shares, np.searchsorted(cuts, steps[:-1]))


@dataclass(frozen=True, eq=False)
class Track:
    """A channel placed in time. Energy has become energy per hour; the values are still in the file's unit.

    The timeline runs from the first value to the last, and `span` also covers blank rows around them. `step` is the
    usual length of a row, or None at irregular times. `repeated` sums the values of the rows that were dropped.
    """

    timeline: Timeline
    zone: dt.tzinfo
    step: float | None
    rows: int
    span: tuple[float, float]
    remarks: list[Remark]
    is_running_total: bool = False
    repeated: float = 0.0
