"""Tables with a row for each day and a column for each time of day."""

import re
from dataclasses import dataclass, replace

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from market_sim.data.channel import DAY, Clock, Origin
from market_sim.data.reading.row_times import numbered_periods, stated_length
from market_sim.data.reading.stamps import read_times_of_day
from market_sim.data.reading.table import Table
from market_sim.data.reading.time_columns import RowTimes

_FEWEST_COLUMNS = 6
_ONE_TIME = r"\d\d?(:\d\d(:\d\d)?(\s*[ap]m)?|\s*[ap]m\b)"
_TIME = re.compile(rf"{_ONE_TIME}(\s*(-|\u2013|to)\s*{_ONE_TIME})?", re.IGNORECASE)
_NUMBER = re.compile(r"(\D*?)(\d{1,3})[ABab]?(\D*)")


@dataclass(frozen=True, eq=False)
class DayColumns:
    """Where the columns stand, and for each the times of `Readings` counted from midnight."""

    columns: list[int]
    seconds: Array
    length: Array
    counted: Array
    clock: Clock


def find_day_columns(table: Table, times: RowTimes, origin: Origin) -> DayColumns | None:
    if np.any(times.wall % DAY > 0):
        return None
    timed = {at: match[0] for at, name in enumerate(table.names) if (match := _TIME.search(name))}
    if len(timed) >= _FEWEST_COLUMNS:
        start, end = read_times_of_day(list(timed.values()))
        seconds = start.seconds.copy()
        length = stated_length(start, end)
        for at in np.flatnonzero(np.isnan(seconds))[:1]:
            raise InputError(f"{origin}: {list(timed.values())[at]!r} in the header is no time of day. Correct it.")
        if seconds[-1] == 0:
            seconds[-1] = DAY
        clock = replace(times.clock, marks="interval" if np.any(length > 0) else "end" if seconds[-1] == DAY else None)
        return DayColumns(list(timed), seconds, length, seconds * np.nan, clock)
    families: dict[tuple[str, str], dict[int, int]] = {}
    for at, name in enumerate(table.names):
        if match := _NUMBER.fullmatch(name):
            families.setdefault((match[1], match[3]), {})[at] = int(match[2])
    numbered = max(families.values(), key=len, default={})
    periods = numbered_periods(np.array(list(numbered.values()), dtype=np.float64))
    if not periods or len(numbered) < DAY / periods[1]:
        return None
    counted = periods[0]
    length = np.full(len(numbered), periods[1])
    return DayColumns(list(numbered), counted, length, counted, replace(times.clock, marks="interval"))
