"""Sum many homes' flows over a period, quickly enough to do it again at every price."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.params import Array
from agents.shared_battery.physical import BatteryUse

GROUP = 8
"""So many homes, or sums of homes, make the next larger sum."""


def packed(uses: Sequence[BatteryUse]) -> Array:
    """A use for each day, as one vector. The vectors of several homes add up to that of their total."""
    return np.hstack([part for use in uses for part in use.parts])


def unpacked(vectors: Sequence[Array | None], days: Sequence[Day]) -> list[BatteryUse]:
    """The total of `packed` uses, day by day. None stands for no flows."""
    total = _sum_of(vectors)
    if total is None:
        return [BatteryUse.idle(day) for day in days]
    uses = []
    start = 0
    for day in days:
        series = total[start : start + 4 * day.steps].reshape(4, day.steps)
        start += series.size
        sums = total[start : start + 4]
        start += sums.size
        uses.append(BatteryUse(*series, *sums.tolist()))
    return uses


def _sum_of(vectors: Sequence[Array | None]) -> Array | None:
    given = [vector for vector in vectors if vector is not None]
    return sum(given[1:], given[0]) if given else None


class ChoiceSums:
    """The total flows for one choice of each home, where `options[home][choice]` are `packed` uses.

    Sums over groups of homes, and over groups of groups, are kept. The next price changes one home's choice, so its
    total takes a few additions, however many homes there are. They always come in the same order, so a total does not
    depend on which were asked for before.
    """

    def __init__(self, options: Sequence[Sequence[Array | None]], days: Sequence[Day]) -> None:
        self._options = options
        self._days = days
        self._group_sum = lru_cache(maxsize=64 + 4 * len(options) // GROUP)(self._add_up)
        self._uses = lru_cache(maxsize=8)(self._unpack)

    def uses(self, choices: NDArray[np.int_]) -> list[BatteryUse]:
        """The total on each day."""
        return self._uses(choices.astype(np.int64).tobytes())

    def _unpack(self, choices: bytes) -> list[BatteryUse]:
        return unpacked([self._group_sum(0, choices)], self._days)

    def _add_up(self, first: int, choices_as_bytes: bytes) -> Array | None:
        """The sum over the homes from number `first` on, with these choices."""
        choices = np.frombuffer(choices_as_bytes, np.int64)
        if len(choices) <= GROUP:
            return _sum_of([self._options[home][choice] for home, choice in enumerate(choices.tolist(), first)])
        size = GROUP
        while size * GROUP < len(choices):
            size *= GROUP
        starts = range(0, len(choices), size)
        return _sum_of([self._group_sum(first + start, choices[start : start + size].tobytes()) for start in starts])
