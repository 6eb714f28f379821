"""The time zone that a table's cells, header or title state."""

import datetime as dt
import re
from dataclasses import dataclass
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from agents.core.errors import InputError
from market_sim.data import words
from market_sim.data.channel import HOUR, Label, Origin
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.stamps import ZONE_NAME, zone_offset
from market_sim.data.reading.table import Table
from market_sim.data.reading.title import Title

_SAYS_ZONE = re.compile(r"\b(in|en|times|timestamps|zeiten)\W+(are\W+)?(utc|gmt|ces?t|mes?z)\b", re.IGNORECASE)
_SEASONAL_ZONES = {"CES?T|MES?Z": "Europe/Brussels", "EES?T": "Europe/Athens", "WEST|BST": "Europe/London"}
_OFFSET_LABEL = r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?"
_SUMMER_LABEL = r"\b(CEST|MESZ|EEST|WEST|BST|[A-Z]{1,2}DT)\b"
_UNSURE_LABEL = r"\b([ECMPAL]ST|AKST|ACST|NZST|WET)\b"


def label_in_cells(text: str) -> Label | None:
    """UTC, summer times and bare offsets mean what they say. So does GMT+0100, as programs write an offset."""
    if re.search(_SUMMER_LABEL, text):
        return None
    is_label = re.fullmatch(r"(?!UTC$)[A-Z]{3,4}|(UTC|GMT) ?[+-]\d\d?(:\d\d)?", text)
    return Label(text, zone_offset(text), in_cells=True) if is_label and not np.isnan(zone_offset(text)) else None


def label_in_header(text: str, zone: dt.tzinfo | None) -> Label | None:
    """What names one offset only, unlike CET/CEST or Europe/Vienna. `zone` is what the text was taken to state."""
    if ZONE_NAME.search(text) or re.search(_SUMMER_LABEL, _capitals(text)):
        return None
    if not zone:
        unsure = re.search(_UNSURE_LABEL, text.replace("_", " "))
        return Label(unsure[0], np.nan) if unsure else None
    for pattern in (r"\b(CET|MEZ|EET)\b", rf"\b{_OFFSET_LABEL}", r"\b(GMT|AEST)\b"):
        if match := re.search(pattern, _capitals(text)):
            return Label(match[0], zone_offset(match[0]))
    return None


def zone_in_cells(table: Table, heading: str, origin: Origin) -> ZoneInfo | None:
    columns = [at for at in table.columns(Kind.STAMP, Kind.TIME_OF_DAY) if table.names[at] in heading]
    texts = (text for at in columns for text in table.body.distinct(at)[0])
    names = sorted({match[1] for text in texts if "/" in text and (match := ZONE_NAME.search(text))})
    if len(names) > 1:
        raise InputError(f"{origin} has times in {names[0]} and in {names[1]}. Use one zone, or add the offsets.")
    if names and names[0] not in available_timezones():
        raise InputError(f"{origin} has times in {names[0]}, which is no known time zone. Correct the name.")
    return ZoneInfo(names[0]) if names else None


def _capitals(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", text).replace("_", " ").upper()


@dataclass(frozen=True)
class StatedZone:
    """A zone, the text that states it, and its label if that text does not show it."""

    text: str
    zone: dt.tzinfo
    label: Label | None = None


def zone_in_title(title: Title, column: str, origin: Origin, notes: list[str]) -> StatedZone | None:
    """What is said of the column of times, else what stands under a label for the zone, else a line that names one."""
    for said in title.said_of(column):
        if zone := stated_zone(said):
            return StatedZone(f"{column} in {said}", zone)
    if labelled := _labelled_zone(title):
        return labelled
    for line, below in pairwise([*title.lines, ""]):
        announces = words.ZONE.within(line) or re.search(r"\btimes?(tamps)? (are )?in\b", line, re.IGNORECASE)
        in_passing = stated_zone(line) and not re.search(r"(?<![+\d-])\d\d?:\d\d", line)  # not the time of writing
        if announces or (in_passing and _SAYS_ZONE.search(line)):
            for text in (line, below):
                if zone := stated_zone(text):
                    return StatedZone(text, zone)
        if announces or in_passing:
            notes.append(
                f"{origin}: took no time zone from {line!r}. Unless the times are in the run's, set `timezone`."
            )
    return None


def _labelled_zone(title: Title) -> StatedZone | None:
    """An offset in seconds is what a program added to each time. It goes before a zone's name, and that before hours.

    The weather of a site keeps its offset all year.
    """
    facts = title.values_of(words.ZONE)
    facts = [fact for fact in facts if not words.LOCAL.within(fact[0])] or facts
    in_seconds = [fact for fact in facts if "second" in fact[0].lower()]
    named = [fact for fact in facts if stated_zone(fact[1])]
    for label, value in in_seconds + named + facts:
        text = f"{label}: {value}"
        if zone := stated_zone(value):
            return StatedZone(text, zone)
        if not np.isnan(offset := written_offset(value, label)):
            zone = dt.timezone(dt.timedelta(seconds=offset))
            is_literal = bool(in_seconds or title.values_of(words.COORDINATE))
            return StatedZone(text, zone, Label(str(zone), offset, literal=is_literal) if offset else None)
    return None


def written_offset(text: str, label: str) -> float:
    """The seconds ahead of UTC in `+02:00`, `CEST` or a number of hours, or of seconds if `label` says so. Else NaN.

    Minutes are not taken, since programs disagree on their sign.
    """
    in_seconds = "second" in label.lower()
    if not re.fullmatch(r"[+-]?\d{1,5}(\.0)?" if in_seconds else r"[+-]?\d\d?(\.\d+)?", text):
        return np.nan if re.fullmatch(r"[+-]?\d{3}", text) else zone_offset(text)
    seconds = float(text) * (1 if in_seconds else HOUR)
    return seconds if abs(seconds) <= 14 * HOUR and seconds % 900 == 0 else np.nan


def stated_zone(text: str) -> dt.tzinfo | None:
    for name in re.findall(r"[A-Z]\w+/[\w/+-]+", text):
        if name in available_timezones():
            return ZoneInfo(name)
    text = _capitals(text)
    for pattern, name in _SEASONAL_ZONES.items():
        if re.search(rf"\b({pattern})\b", text):
            return ZoneInfo(name)
    match = re.search(rf"\b{_OFFSET_LABEL}|\b(UTC|GMT|AEST|AWST|JST)\b", text)
    names_a_place = re.search(r"\d\) [A-Z]", text)  # as in "(UTC+01:00) Berlin", which has summer time too
    if not match or names_a_place or "LOCAL" in text or np.isnan(offset := zone_offset(match[0])):
        return None
    return dt.timezone(dt.timedelta(seconds=offset))
