"""Spellings of a date, and the question of which part is the day."""

import datetime as dt
import re
from collections.abc import Callable

import numpy as np

from agents.errors import InputError
from agents.file_series import DateOrder
from agents.params import Array
from market_sim.data.axis import FIRST_DATE, LAST_DATE

_MONTH_STARTS = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic des",
)
_MONTHS = {start: month for month, starts in enumerate(_MONTH_STARTS, 1) for start in starts.split()}
_NAME = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
DATE = (
    rf"\d{{4}}[-/.年] ?\d\d?[-/.月] ?\d\d?[.日]?|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}\.?|(?:19|20)\d{{6}}(?=[T_: ]\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*{_YEAR}|{_NAME}[- ]\d\d?(?:st|nd|rd|th)?[-, ]+{_YEAR}"
    rf"|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?"
)
_ASK = "Set `date_order` to dmy or mdy (or ymd), or write the dates like 2024-06-03."


def midnights(
    dates: list[str], order: DateOrder | None, where: Callable[[int], str], rows: int, notes: list[str]
) -> Array:
    """The start of each date in seconds since 1970, NaN if there is none. Date `i` stands in row `i % rows`."""
    distinct = [date for date in dict.fromkeys(dates) if date]
    order = order or _settle(distinct, lambda date: where(dates.index(date) % rows), notes)
    known = {date: _midnight(date, order) for date in distinct}
    return np.array([known.get(date, np.nan) for date in dates], dtype=np.float64)


def _settle(dates: list[str], where: Callable[[str], str], notes: list[str]) -> DateOrder:
    """Some date must be possible in one order only. Dates with dots have the day first wherever they are used."""
    dates = [date for date in dates if re.fullmatch(r"\d\d?\W+\d\d?\W+\d+\.?", date)]
    if not dates:
        return "dmy"
    dmy, mdy, ymd = (np.array([_midnight(date, order) for date in dates]) for order in ("dmy", "mdy", "ymd"))
    if not any(re.search(r"\d{4}", date) for date in dates) and _span(ymd) <= min(_span(dmy), _span(mdy)) < np.inf:
        raise InputError(f"{where(dates[0])}: it is unclear which part of {dates[0]} is the year. {_ASK}")
    day_first, month_first = (np.flatnonzero(np.isnan(no) & ~np.isnan(yes)) for no, yes in ((mdy, dmy), (dmy, mdy)))
    if len(day_first) and len(month_first):
        one, other = dates[day_first[0]], dates[month_first[0]]
        raise InputError(
            f"{where(one)}: {one} has the day first, but {other} at {where(other)} has the month first. Write all "
            "dates in one way, or set `date_order` to skip the others."
        )
    doubtful = np.flatnonzero(np.abs(dmy - mdy) > 0)
    if len(day_first) or len(month_first) or not len(doubtful):
        return "mdy" if len(month_first) else "dmy"
    date = dates[doubtful[0]]
    if "." not in date or _span(mdy) < _span(dmy):
        raise InputError(f"{where(date)}: {date} may have the day or the month first, and no row settles which. {_ASK}")
    notes.append(f"{where(date)}: read {date} with the day first, as dates with dots are. `date_order` changes that.")
    return "dmy"


def _span(days: Array) -> float:
    return np.inf if np.isnan(days).any() else float(np.ptp(days))


def _midnight(text: str, order: DateOrder) -> float:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if len(parts) == 2:
        lower = text.lower()
        month = next((month for start, month in _MONTHS.items() if re.search(rf"(?<![a-z]){start}", lower)), 0)
        year, day = parts if len(parts[0]) == 4 or (order == "ymd" and len(parts[1]) < 4) else parts[::-1]
    elif len(parts[0]) == 4 or order == "ymd":
        year, month, day = parts[0], int(parts[1]), parts[2]
    else:
        year, month, day = parts[2], int(parts[order == "dmy"]), parts[order == "mdy"]
    try:
        date = dt.date(int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900), month, int(day))
    except ValueError:
        return np.nan
    in_range = FIRST_DATE.year - 1 <= date.year <= LAST_DATE.year + 1
    return (date - dt.date(1970, 1, 1)).total_seconds() if in_range else np.nan
