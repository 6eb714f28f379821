"""Time stamps as text, read into what the clock showed and the offset written beside it."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from agents.errors import InputError
from agents.file_series import DateOrder
from agents.params import Array
from market_sim.data.axis import FIRST_DATE, LAST_DATE

EXAMPLE = "2024-06-03 17:30"
_STAMP = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))(?:(?:T|,?\s+)(\d\d?:.*))?")
_TIME = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?\s*([AP]M)?\s*(Z|UTC|GMT|([+-])([01]\d)(?::?([0-5]\d))?)?",
    re.IGNORECASE,
)
_EPOCH = dt.date(1970, 1, 1)


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def is_time_of_day(cell: str) -> bool:
    return _TIME.fullmatch(cell) is not None


def parse_stamps(cells: Sequence[str], order: DateOrder | None, where: Callable[[int], str]) -> tuple[Array, Array]:
    """Each stamp's wall clock in seconds since 1970 (NaN if unreadable) and its UTC offset (NaN if it has none)."""
    matches = [_STAMP.fullmatch(cell) for cell in cells]
    first_rows: dict[str, int] = {}
    for row, match in enumerate(matches):
        if match:
            first_rows.setdefault(match[1], row)
    order = order or _date_order(first_rows, where)
    midnights = {date: _midnight(date, order) for date in first_rows}
    wall, offset = np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    for row, match in enumerate(matches):
        if match:
            seconds, offset[row] = _time(match[2] or "00:00")
            wall[row] = midnights[match[1]] + seconds
    return wall, offset


def _date_order(first_rows: dict[str, int], where: Callable[[int], str]) -> DateOrder:
    """The order of day and month, which some date must settle by being possible in only one."""
    ask = "Set `date_order` to dmy or mdy, or write the dates like 2024-06-03."
    proof: dict[DateOrder, str] = {}
    doubtful = []
    for date in first_rows:
        if date[:4].isdigit():
            continue
        if not date[-4:].isdigit():
            raise InputError(f"{where(first_rows[date])}: it is unclear which part of {date} is the year. {ask}")
        day_first, month_first = _midnight(date, "dmy"), _midnight(date, "mdy")
        if np.isnan(day_first) != np.isnan(month_first):
            proof.setdefault("mdy" if np.isnan(day_first) else "dmy", date)
        elif abs(day_first - month_first) > 0:
            doubtful.append(date)
    if len(proof) == 2:
        raise InputError(
            f"{where(first_rows[proof['dmy']])}: {proof['dmy']} has the day first, but {proof['mdy']} at "
            f"{where(first_rows[proof['mdy']])} has the month first. {ask}"
        )
    if doubtful and not proof:
        raise InputError(
            f"{where(first_rows[doubtful[0]])}: {doubtful[0]} may have the day or the month first, and no row "
            f"settles which. {ask}"
        )
    return next(iter(proof), "dmy")


def _midnight(text: str, order: DateOrder) -> float:
    first, second, third = map(int, re.split("[-/.]", text))
    if text[:4].isdigit():
        year, month, day = first, second, third
    else:
        year = third if text[-4:].isdigit() else third + (2000 if third < 69 else 1900)
        month, day = (second, first) if order == "dmy" else (first, second)
    try:
        date = dt.date(year, month, day)
    except ValueError:
        return np.nan
    return (date - _EPOCH).total_seconds() if FIRST_DATE.year - 1 <= year <= LAST_DATE.year + 1 else np.nan


@lru_cache(maxsize=4096)
def _time(text: str) -> tuple[float, float]:
    match = _TIME.fullmatch(text)
    if not match or (match[4] and not 1 <= int(match[1]) <= 12):
        return np.nan, np.nan
    hour = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
    seconds = hour * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    offset = (int(match[7] or 0) * 3600 + int(match[8] or 0) * 60) * (-1 if match[6] == "-" else 1)
    return seconds if seconds <= 86400 else np.nan, offset if match[5] else np.nan
