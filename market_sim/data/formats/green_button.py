"""Green Button: meter data as an Atom feed of ESPI resources. The codes are those of the ESPI schema."""

from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import Unit
from agents.core.params import Array
from market_sim.data.channel import DAY, HOUR, Role
from market_sim.data.formats.xml_streams import LATEST_START, Stream, Streams, field

_UNITS: dict[str, Unit] = {"72": "Wh", "38": "W"}
_FLOWS: dict[str, Role] = {"1": "import", "19": "export"}
_ELECTRICITY = ("", "0", "1", "2")
_ENERGY_OR_POWER = ("", "0", "8", "12", "37")  # kind: none, demand, energy, power
_REGISTERS = ("1", "2", "3", "9")  # accumulationBehaviour: bulk quantity, cumulative of two kinds, summation
_DELTA = "4"
_EXTREMES = ("4", "5", "7", "8", "9", "16", "17", "23", "24", "25")  # dataQualifier: excess, thresholds, maxima, minima
_FORECAST = "12"
_UNMEASURED = {"7", "8", "9", "10", "15"}  # quality: edited, estimated in two ways, questionable, normalised


def read_green_button(path: Path, root: Element) -> Streams:
    groups: dict[tuple[Element, str], list[Element]] = {}
    entries = root.findall(".//{*}entry") or [root]
    types = {
        next(iter(_links(entry, "self")), ""): kind for entry in entries for kind in entry.findall(".//{*}ReadingType")
    }
    meters = [entry for entry in entries if entry.find(".//{*}MeterReading") is not None]
    for entry in entries:
        if entry.find(".//{*}IntervalReading") is not None:
            blocks = entry.findall(".//{*}IntervalReading/..")
            groups.setdefault(_owner(path, entry, meters, types), []).extend(blocks)
    notes: list[str] = []
    streams = [stream for (kind, _), blocks in groups.items() if (stream := _stream(path, kind, blocks, notes))]
    if not streams:
        raise InputError(
            *notes, f"{path} is XML or HTML, but holds no Green Button readings of electricity. Get it as CSV."
        )
    return Streams("Green Button", _numbered(streams), notes)


def _stream(path: Path, kind: Element, blocks: list[Element], notes: list[str]) -> Stream | None:
    unit, direction, accumulation = (
        _UNITS.get(field(kind, "uom")),
        *(field(kind, name) for name in ("flowDirection", "accumulationBehaviour")),
    )
    if not unit or field(kind, "commodity") not in _ELECTRICITY or field(kind, "kind") not in _ENERGY_OR_POWER:
        return None
    name = _FLOWS.get(direction) or ("net" if direction == "4" else "usage")
    rows = _rows(path, kind, blocks)
    is_demand = unit == "W" or field(kind, "kind") == "8"
    if field(kind, "dataQualifier") in _EXTREMES or (
        is_demand and (accumulation in _REGISTERS or _length(rows) > HOUR)
    ):
        notes.append(
            f"{path}: left out a stream of peak demand or other extremes, which does not tell the energy used."
        )
        return None
    qualities = [
        {(each.text or "").strip() for each in reading.findall(".//{*}quality")} or {field(kind, "defaultQuality")}
        for block in blocks
        for reading in block.findall("{*}IntervalReading")
    ]
    if forecasts := [at for at, codes in enumerate(qualities) if _FORECAST in codes]:
        rows[forecasts, 2] = np.nan
        notes.append(f"{path}: {len(forecasts)} values of {name} are forecasts, so they count as gaps.")
    if unmeasured := sum(bool(codes & _UNMEASURED) for codes in qualities):
        notes.append(f"{path}: {unmeasured} values of {name} are marked as estimated, edited or questionable.")
    stream = Stream(name, unit, rows, _FLOWS.get(direction))
    if accumulation in _REGISTERS:
        return replace(stream, running_total="stated")
    return replace(stream, running_total="denied") if accumulation == _DELTA else stream


def _numbered(streams: list[Stream]) -> list[Stream]:
    """Of the streams of one direction, the finest energy per interval has the plain name. Lesser ones are secondary."""

    def rank(stream: Stream) -> tuple[bool, bool, bool, bool, float]:
        is_blank = bool(np.isnan(stream.rows[:, 2]).all())
        length = _length(stream.rows)
        return is_blank, length >= DAY - HOUR, stream.unit != "Wh", stream.running_total == "stated", length

    named = []
    for stream in streams:
        kin = sorted((each for each in streams if each.name == stream.name), key=rank)
        name = f"{stream.name} {kin.index(stream) + 1}" if kin.index(stream) else stream.name
        named.append(replace(stream, name=name, secondary=rank(stream)[:4] > rank(kin[0])[:4]))
    return named


def _length(rows: Array) -> float:
    """That of the stream's usual reading, or the time between readings that last no time."""
    lengths = rows[rows[:, 1] > 0, 1] if np.any(rows[:, 1] > 0) else np.diff(np.unique(rows[:, 0]))
    return float(np.median(lengths)) if len(lengths) else np.inf


def _owner(path: Path, entry: Element, meters: list[Element], types: dict[str, Element]) -> tuple[Element, str]:
    """The type of an entry's readings, and the address of the meter reading that links the two."""
    addresses = _links(entry, "self") + _links(entry, "up")
    for meter in meters:
        related, own = _links(meter, "related"), _links(meter, "self")
        if any(f"{address}/".startswith(f"{link}/") for address in addresses for link in related + own):
            for link in related:
                if link in types:
                    return types[link], "".join(own)
    if len(types) != 1:
        raise InputError(
            f"{path}: some readings are linked to no ReadingType, so their unit and direction are unknown."
        )
    return next(iter(types.values())), ""


def _rows(path: Path, kind: Element, blocks: list[Element]) -> Array:
    """A reading without a time of its own follows the one before it, from the start of its block."""
    rows = []
    usual = field(kind, "intervalLength")
    try:
        factor = 10.0 ** int(field(kind, "powerOfTenMultiplier") or 0)
        for block in blocks:
            following = float(block.findtext("{*}interval/{*}start") or "nan")
            for reading in block.findall("{*}IntervalReading"):
                start = float(field(reading, "start") or following)
                length = float(field(reading, "duration") or usual or "nan")
                if not 0 <= start < LATEST_START or abs(length) > LATEST_START:
                    raise ValueError("a time is missing or out of range")
                rows.append((start, length, float(field(reading, "value") or "nan") * factor))
                following = start + length
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: a reading has no valid start, duration or value ({error}).") from None
    return np.array(rows)


def _links(entry: Element, relation: str) -> list[str]:
    return [link.get("href", "").rstrip("/") for link in entry.findall("{*}link") if link.get("rel") == relation]
