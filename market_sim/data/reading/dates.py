"""Spellings of a date, and the question of which part is the day."""

import datetime as dt
import re
from collections.abc import Callable

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import DateOrder
from agents.core.params import Array
from market_sim.data.axis import FIRST_DATE, LAST_DATE
from market_sim.data.channel import DAY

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
    rf"|\d\d?(?:st|nd|rd|th|\.)?(?:[-/ ]| de )?{_NAME}(?:[-/, ]*| de ){_YEAR}"
    rf"|{_NAME}[- ]\d\d?(?:st|nd|rd|th)?[-, ]+{_YEAR}"
    rf"|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?"
)
_EPOCH = dt.date(1970, 1, 1)
_ASK = "Set `date_order` to dmy or mdy (or ymd), or write the dates like 2024-06-03."


def midnights(
    dates: list[str], order: DateOrder | None, where: Callable[[int], str], rows: int, notes: list[str]
) -> Array:
    """The start of each date in seconds since 1970, NaN if there is none. Date `i` stands in row `i % rows`."""
    distinct = [date for date in dict.fromkeys(dates) if date]
    order = order or _settle(distinct, lambda date: where(dates.index(date) % rows), notes)
    known = {date: _midnight(date, order) for date in distinct}
    return np.array([known.get(date, np.nan) for date in dates], dtype=np.float64)


def order_of_stamps(stamps: list[str], where: Callable[[str], str], notes: list[str]) -> DateOrder:
    """The order of the dates in these texts, without reading their times. `where` gives the place of a text."""
    pattern = re.compile(r"(?<![\d:])\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}")
    stamp_of = {match[0]: stamp for stamp in reversed(stamps) if (match := pattern.search(stamp))}
    return _settle(list(stamp_of)[::-1], lambda date: where(stamp_of[date]), notes)


def stated_order(header: str, stamps: list[str]) -> DateOrder | None:
    """What a header such as `dd/MM/yyyy` says, unless a spreadsheet has since written the dates in another way."""
    match = re.search(r"\b(?:(dd)\Wmm|mm\Wdd)\Wyy", header, re.IGNORECASE)
    if not match:
        return None
    months = [parts[2 if match[1] else 1] for text in stamps if (parts := re.match(r"(\d\d?)\W(\d\d?)\W", text))]
    return None if any(int(month) > 12 for month in months) else "dmy" if match[1] else "mdy"


def unswapped(midnight: Array) -> Array | None:
    """The rows' dates with day and month swapped up to the 12th, if only then do they follow each other day by day.

    A program that expects the month first turns these dates round, and leaves the later ones as they are.
    """
    known = ~np.isnan(midnight)
    days, which = np.unique(midnight[known], return_inverse=True)
    dates = [_EPOCH + dt.timedelta(seconds=day) for day in days.tolist()]
    turned = [date.replace(month=date.day, day=date.month) if date.day <= 12 else date for date in dates]
    swapped = np.array([(date - _EPOCH).total_seconds() for date in turned])[which]
    jumps, jumps_left = (np.sum(np.abs(np.diff(each)) > DAY) for each in (midnight[known], swapped))
    if jumps < 3 * (jumps_left + 1) or all(date.day <= 12 for date in dates):
        return None
    result = midnight.copy()
    result[known] = swapped
    return result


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
        year = parts[0]
        month = int(parts[1])
        day = parts[2]
    else:
        year = parts[2]
        month = int(parts[order == "dmy"])
        day = parts[order == "mdy"]
    try:
        date = dt.date(int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900), month, int(day))
    except ValueError:
        return np.nan
    in_range = FIRST_DATE.year - 1 <= date.year <= LAST_DATE.year + 1
    return (date - _EPOCH).total_seconds() if in_range else np.nan
