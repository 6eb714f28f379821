"""The XML documents of ENTSO-E's transparency platform: prices, and quantities such as load."""

import datetime as dt
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import Unit
from agents.core.params import Array
from market_sim.data.channel import HOUR
from market_sim.data.formats.xml_streams import LATEST_START, Stream, Streams, field

_MOST_POINTS = 5_000_000
_QUANTITY_UNITS: dict[str, Unit] = {"MAW": "MW", "MWH": "MWh", "KWT": "kW", "KWH": "kWh"}
_PRICE_UNITS: dict[str, Unit] = {"MWH": "per_mwh", "KWH": "per_kwh"}
_DAY_AHEAD = ("", "A01")
_OMITS_REPEATS = "A03"


def is_entsoe(root: Element) -> bool:
    return root.tag.endswith("_MarketDocument")


def read_entsoe(path: Path, root: Element) -> Streams:
    found: dict[tuple[str, Unit | None, bool], list[Array]] = {}
    points = 0
    for series in root.findall("{*}TimeSeries"):
        is_price = series.find(".//{*}price.amount") is not None
        for period in series.findall("{*}Period"):
            rows = _rows(path, period, "price.amount" if is_price else "quantity", field(series, "curveType"), points)
            found.setdefault(_identity(series, is_price), []).append(rows)
            points += len(rows)
    if not found:
        reason = f" It says: {text[:300]}" if (text := field(root, "text")) else ""
        raise InputError(f"{path} is a reply of ENTSO-E that holds no series.{reason}")
    streams = []
    for (name, unit, secondary), periods in found.items():
        rows = np.concatenate(periods)
        lengths = np.unique(rows[:, 1])
        parts = {f"{name} {length / 60:g} minutes": rows[rows[:, 1] == length] for length in lengths}
        starts = np.concatenate([np.unique(part[:, 0]) for part in parts.values()])
        is_one = len(np.unique(starts)) == len(starts)  # else two auctions cover the same time
        streams += [
            Stream(own, unit, part, secondary=secondary) for own, part in ({name: rows} if is_one else parts).items()
        ]
    return Streams("ENTSO-E", streams, [])


def _identity(series: Element, is_price: bool) -> tuple[str, Unit | None, bool]:
    """The name and the unit, and whether the series is of another auction than the main one for the day ahead."""
    areas = dict.fromkeys((each.text or "").strip() for each in series if each.tag.endswith("Domain.mRID"))
    if not is_price:
        is_use = field(series, "psrType") and field(series, "outBiddingZone_Domain.mRID")
        name = " ".join(filter(None, ["quantity", *areas, field(series, "psrType"), "use" if is_use else ""]))
        return name, _QUANTITY_UNITS.get(field(series, "quantity_Measure_Unit.name").upper()), False
    sequence = field(series, "classificationSequence_AttributeInstanceComponent.position")
    contract = field(series, "contract_MarketAgreement.type")
    other = [] if contract in _DAY_AHEAD else [f"contract {contract}"]
    if sequence not in ("", "1"):
        other.append(f"sequence {sequence}")
    unit = _PRICE_UNITS.get(field(series, "price_Measure_Unit.name").upper())
    return " ".join(["price", *areas, *other]), unit, bool(other)


def _rows(path: Path, period: Element, value: str, curve: str, points_before: int) -> Array:
    """On a curve of type A03, a point holds until the next or the period's end. Else a missing one is a gap."""
    try:
        times = [dt.datetime.fromisoformat(field(period, name)) for name in ("start", "end")]
        start, end = (time.replace(tzinfo=time.tzinfo or dt.UTC).timestamp() for time in times)
        resolution = re.fullmatch(r"PT([1-9]\d{0,3})([MH])", field(period, "resolution"))
        if not resolution:
            raise ValueError(f"its resolution is {field(period, 'resolution')!r}, not minutes or hours")
        length = int(resolution[1]) * (60 if resolution[2] == "M" else HOUR)
        count = int((end - start) // length)
        if not 0 <= start < end < LATEST_START or not 0 < count <= _MOST_POINTS - points_before:
            raise ValueError("its start or end is out of range")
        values = np.full(count, np.nan)
        stated = np.zeros(count, dtype=bool)
        for point in period.findall("{*}Point"):
            at = int(field(point, "position")) - 1
            if not 0 <= at < count or stated[at]:
                raise ValueError(f"position {at + 1} stands twice, or is not among its {count}")
            values[at] = float(field(point, value))
            stated[at] = True
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: the period from {field(period, 'start')!r} cannot be read: {error}.") from None
    if curve == _OMITS_REPEATS:
        values = values[np.maximum.accumulate(np.where(stated, np.arange(count), 0))]
    return np.column_stack([start + length * np.arange(count), np.full(count, length), values])
