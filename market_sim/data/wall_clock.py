"""Wall-clock stamps turned into instants, across the hours that clocks skip and repeat."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.params import Array

_ONE_CHANGE_SECONDS = 3 * 3600
_ORDERED_SHARE = 0.9


def localize(wall: Array, zone: str, ends: bool) -> tuple[Array, Array]:
    """The earliest and latest instant that each stamp can mean, in seconds since 1970.

    They differ where row order cannot tell the two passes of a repeated hour apart, and are NaN for a skipped time.
    """
    early, late = _candidates(wall, zone)
    if ends:
        _allow_ends_on_old_clock(wall, zone, early, late)
    _resolve_by_order(wall, early, late)
    return early, late


def before_change(wall: float, zone: str) -> float:
    """The instant that a skipped time would be, had the clocks not changed."""
    return (dt.datetime(1970, 1, 1, tzinfo=ZoneInfo(zone)) + dt.timedelta(seconds=wall)).timestamp()


def _candidates(wall: Array, zone: str) -> tuple[Array, Array]:
    naive = pd.DatetimeIndex(wall.astype(np.int64).astype("datetime64[s]"))

    def instants(summer: bool) -> Array:
        local = naive.tz_localize(ZoneInfo(zone), ambiguous=np.full(len(naive), summer), nonexistent="NaT")
        seconds = local.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
        return np.where(local.isna(), np.nan, seconds)

    one, other = instants(True), instants(False)
    return np.minimum(one, other), np.maximum(one, other)


def _allow_ends_on_old_clock(wall: Array, zone: str, early: Array, late: Array) -> None:
    """An interval that ends as the clocks change may be stamped by either clock. See which each change uses."""
    old_early, old_late = (instants + 1 for instants in _candidates(wall - 1, zone))
    readings, old_readings = _readings(early, late), _readings(old_early, old_late)
    differing = np.flatnonzero(readings != old_readings)
    for row in differing:
        near = differing[np.abs(wall[differing] - wall[row]) <= _ONE_CHANGE_SECONDS]
        for_old = np.sum(old_readings[near] > readings[near])
        skipped = min(readings[row], old_readings[row]) == 0
        if for_old == len(near) if skipped else for_old > len(near) / 2:
            early[row], late[row] = old_early[row], old_late[row]


def _readings(early: Array, late: Array) -> NDArray[np.int64]:
    """How many instants each stamp can mean."""
    return np.where(np.isnan(early), 0, 1 + (early < late))


def _resolve_by_order(wall: Array, early: Array, late: Array) -> None:
    repeated = np.flatnonzero(early < late)
    moves = np.diff(wall)
    forward, backward = np.sum(moves > 0), np.sum(moves < 0)
    if not len(repeated) or max(forward, backward) < _ORDERED_SHARE * (forward + backward):
        return
    for block in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        rows = block if forward >= backward else block[::-1]
        times = np.unique(wall[rows])
        if np.array_equal(wall[rows], np.tile(times, 2)):
            first, second = rows[: len(times)], rows[len(times) :]
        elif forward >= backward and np.array_equal(wall[rows], np.repeat(times, 2)):
            first, second = rows[::2], rows[1::2]
        else:
            continue
        late[first], early[second] = early[first], late[second]
