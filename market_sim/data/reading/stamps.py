"""Dates and times as text, read into what the clock showed and the offset written beside it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agents.core.file_series import DateOrder
from agents.core.params import Array
from market_sim.data.channel import DAY, HOUR
from market_sim.data.reading.dates import DATE, midnights

EXAMPLE = "2024-06-03 17:30"
# Abbreviations with several meanings (CST, IST, AST) are left out, so that `timezone` decides.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
_ZONE_HOURS |= {"EET": 2, "EEST": 3, "AWST": 8, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_HALF = r"\s*[ap]\.?\s?m\.?"
_TIME = rf"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_HALF}|\s*(?:uhr|h)\b)?|\d\d?{_HALF}"
_AFTER_DATE = rf"{_TIME}|\d\d?\.\d\d(?:\.\d\d)?|\d{{4}}(?:\d\d)?|\d\d"
_ZONE = r"(?:\s*\(?((?:utc|gmt)?\s?[+-]\d\d?(?::?\d\d)?(?![:\d])|z|utc|[a-z]{2,3}[tz]|[ab]\b)\)?(?:\[[\w/]+\])?)?"
_MOMENT = (
    rf"(?:[^\W\d]{{2,10}}\.?,?\s+)??({DATE})(?:(?:[T_:]|,?\s+(?:(?:-|at|klo?\.?|[uo]m|à)\s+)?)({_AFTER_DATE}){_ZONE})?"
)
_UNTIL = r"\s*(?:[-\u2013\u2014/~]|to|bis)\s*"
_STAMP = re.compile(rf"{_MOMENT}(?:{_UNTIL}(?:{_MOMENT}|({_TIME}){_ZONE}))?", re.IGNORECASE)
_CLOCK = re.compile(rf"({_TIME}){_ZONE}(?:{_UNTIL}({_TIME}){_ZONE})?", re.IGNORECASE)
# Other spellings, and how to write them in the usual order.
_RESPELT = (
    (re.compile(r"(.*[+-]\d{4}) \([^()]*\)"), r"\1"),  # JavaScript
    (re.compile(r"[A-Za-z]{3} ([A-Za-z]{3}) +(\d\d?) (\d\d:.*) (\d{4})"), r"\1 \2 \4 \3"),  # C and Java
    (re.compile(r"(.*\d) ?[A-Z]{2,3}[TZ] ?([+-]\d\d:?\d\d)"), r"\1\2"),  # a label and its offset
    (re.compile(r"(.*[+-]\d\d:?\d\d) [A-Z]{2,3}[TZC]"), r"\1"),
    (re.compile(rf"({_TIME}),? +({DATE})", re.IGNORECASE), r"\2 \1"),
)
ZONE_NAME = re.compile(
    r"\s*[\[(]?\b((?:Africa|America|Antarctica|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)"
    r"/[A-Z](?:[A-Za-z_/]|-(?=[A-Za-z]))*(?:(?<=GMT)[+-]\d\d?)?)[\])]?"
)
_HOUR_RANGE = re.compile(rf"((?:{DATE}),? (?:klo?\.? )?)(\d\d?) ?[-\u2013] ?(\d\d?)(?: ?h| uhr)?", re.IGNORECASE)
_DASHED = re.compile(r"(?<=\d:\d\d) ?-(\d\d?:\d\d(?::\d\d)?)$")


@dataclass(frozen=True, eq=False)
class Moments:
    """The midnight of a date in seconds since 1970, the seconds since then, and the offset. NaN where absent.

    `label` is what stands for the offset, if that is the same text throughout.
    """

    midnight: Array
    seconds: Array
    offset: Array
    label: str = ""

    @property
    def wall(self) -> Array:
        return self.midnight + self.seconds


def is_stamp(text: str) -> bool:
    return len(text) < 100 and _match(_STAMP, text) is not None


def is_time_of_day(text: str) -> bool:
    return len(text) < 100 and _CLOCK.fullmatch(ZONE_NAME.sub("", text)) is not None


def read_stamps(
    texts: Sequence[str], order: DateOrder | None, where: Callable[[int], str], notes: list[str]
) -> tuple[Moments, Moments]:
    """The moment in each text, and the second one where it holds an interval. A date alone stands for its midnight."""
    parts = _groups(_STAMP, texts)
    days = midnights([part[0] for part in parts] + [part[3] for part in parts], order, where, len(texts), notes)
    first = _moments(days[: len(texts)], [(part[1] or "0:00", part[2]) for part in parts])
    ends = [(part[4] or "0:00", part[5]) if part[3] else (part[6], part[7]) for part in parts]
    return first, _moments(days[len(texts) :], ends)


def read_times_of_day(texts: Sequence[str]) -> tuple[Moments, Moments]:
    """As `read_stamps`, for texts without a date."""
    parts = _groups(_CLOCK, texts)
    no_date = np.full(len(texts), np.nan)
    return _moments(no_date, [part[:2] for part in parts]), _moments(no_date, [part[2:] for part in parts])


@lru_cache(maxsize=256)
def zone_offset(text: str) -> float:
    """The seconds ahead of UTC that `+02:00`, `UTC-5` or `CEST` stands for, or NaN."""
    if match := re.fullmatch(r"(?:utc|gmt)?\s?([+-])([01]?\d)(?::?([0-5]\d))?", text, re.IGNORECASE):
        return (int(match[2]) * HOUR + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
    return _ZONE_HOURS.get(text.upper(), np.nan) * HOUR


def _groups(pattern: re.Pattern[str], texts: Sequence[str]) -> list[tuple[str, ...]]:
    """`00:00-01:00` is an interval, not a time with an offset, if the column has more such tails than a zone could."""
    if len({match[1] for text in texts if (match := _DASHED.search(text))}) > 2:
        texts = [_DASHED.sub(r" to \1", text) for text in texts]
    nothing = ("",) * pattern.groups
    return [match.groups("") if (match := _match(pattern, text[:100])) else nothing for text in texts]


def _match(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    if ":" not in text and (hours := _HOUR_RANGE.fullmatch(text)):
        text = hours.expand(r"\1\2:00 to \3:00")
    if found := pattern.fullmatch(text):
        return found
    if ZONE_NAME.search(text):
        return _match(pattern, ZONE_NAME.sub("", text))
    for spelling, usual in _RESPELT:
        if other := spelling.fullmatch(text):
            return pattern.fullmatch(other.expand(usual))
    return None


def _moments(midnight: Array, times: Sequence[tuple[str, ...]]) -> Moments:
    seconds = np.array([_seconds(time) for time, _ in times], dtype=np.float64)
    offsets = np.array([zone_offset(zone) for _, zone in times], dtype=np.float64)
    labels = {zone.strip().upper() for _, zone in times if zone}
    return Moments(midnight, seconds, offsets, labels.pop() if len(labels) == 1 else "")


@lru_cache(maxsize=8192)
def _seconds(text: str) -> float:
    if not text:
        return np.nan
    parts = re.findall(r"\d\d?", text) if text.isdigit() else re.findall(r"\d+", text)
    hour, minute, second = map(int, [*parts, "0", "0"][:3])
    if half := re.search(r"([ap])\.?\s?m", text.lower()):
        if hour > 12:
            return np.nan
        hour = hour % 12 + 12 * (half[1] == "p")
    seconds = hour * HOUR + minute * 60 + second + (len(parts) > 3 and parts[3][0] >= "5")
    return seconds if minute < 60 and second < 60 and seconds <= DAY else np.nan
