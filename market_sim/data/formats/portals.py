"""Tables that the general rules read, but whose publishers leave the zone, the unit or the meaning unsaid."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from agents.core.file_series import DateOrder, FileSeries, Unit
from market_sim.data.channel import DAY, HOUR, TYPICAL_YEAR, Channel, Clock, Contents, Origin, Readings
from market_sim.data.reading.channels import read_channels
from market_sim.data.reading.table import Table
from market_sim.data.words import fold

MARKET_TIME = dt.timezone(dt.timedelta(hours=10))
_BEAM_DIFFUSE_REFLECTED = ("Gb(i)", "Gd(i)", "Gr(i)")
_MEAN_SUNLIGHT = r"((shortwave|direct|diffuse) radiation|(global tilted|direct normal) irradiance)( \(.*\))?"


@dataclass(frozen=True)
class Portal:
    """`signs` are patterns that some header each must match. `keys` name the columns that part series."""

    name: str
    signs: tuple[str, ...]
    complete: Callable[[Contents, Table, Origin], Contents] = lambda contents, table, origin: contents
    date_order: DateOrder | None = None
    keys: tuple[str, ...] | None = None


def read_table(table: Table, series: FileSeries, origin: Origin) -> Contents:
    names = [fold(name) for name in table.names]
    portal = next(
        portal for portal in _PORTALS if all(any(re.fullmatch(sign, name) for name in names) for sign in portal.signs)
    )
    keys = [names.index(key) for key in portal.keys] if portal.keys else None
    if portal.date_order and not series.date_order and not _has_month_first(table):
        series = series.model_copy(update={"date_order": portal.date_order})
    return portal.complete(Contents(portal.name, *read_channels(table, series, keys, origin)), table, origin)


def _has_month_first(table: Table) -> bool:
    """Whether a spreadsheet has turned the portal's dates round."""
    return any(re.match(r"\d\d?/(1[3-9]|[23]\d)/", text) for text in table.body.pool.texts)


def _ausgrid(contents: Contents, table: Table, origin: Origin) -> Contents:
    clock = Clock(ZoneInfo("Australia/Sydney"), marks="end")
    channels = [
        replace(channel, unit="kWh", clock=clock, running_total="never", unit_note=None)
        for channel in contents.channels
    ]
    names = {channel.name for channel in channels}
    sums = {}
    for customer, _, category in (channel.name.rpartition(" ") for channel in channels):
        if category == "GC":
            sums[f"{customer} load"] = [name for name in (f"{customer} GC", f"{customer} CL") if name in names]
        elif category == "GG":
            sums[f"{customer} pv"] = [f"{customer} GG"]
    return replace(contents, channels=channels, sums=sums)


def _aemo(contents: Contents, table: Table, origin: Origin) -> Contents:
    clock = Clock(MARKET_TIME, binding=True, marks="end")

    def complete(channel: Channel) -> Channel:
        aliases = [*map(fold, channel.aliases)]
        unit: Unit | None = "per_mwh" if "rrp" in aliases else "MW" if "totaldemand" in aliases else None
        return replace(channel, unit=unit, clock=clock, secondary=unit != "per_mwh", unit_note=None)

    return replace(contents, channels=[*map(complete, contents.channels)])


def _entsoe(contents: Contents, table: Table, origin: Origin) -> Contents:
    """Its CET is always the local clock."""
    channels = [
        replace(channel, clock=replace(channel.clock, label=None), secondary="intraday" in fold(channel.name))
        for channel in contents.channels
    ]
    return replace(contents, channels=channels)


def _local_to(name: str, contents: Contents, table: Table, origin: Origin) -> Contents:
    zone = ZoneInfo(name)
    channels = [replace(channel, clock=replace(channel.clock, zone=zone, label=None)) for channel in contents.channels]
    return replace(contents, channels=channels)


def _pvgis(contents: Contents, table: Table, origin: Origin) -> Contents:
    """Hourly series, or a typical year whose months come from different years."""
    found = {channel.name: channel for channel in contents.channels}
    if set(_BEAM_DIFFUSE_REFLECTED) <= set(found):
        parts = [found[name] for name in _BEAM_DIFFUSE_REFLECTED]
        found = {"G(i)": replace(parts[0], name="G(i)", aliases=(), load=partial(_sum, parts)), **found}
    typical = "G(h)" in found
    clock = Clock(dt.UTC, binding=True, marks="interval", typical_year=typical)
    main = next((name for name in ("P", "G(i)", "G(h)") if name in found), None)
    channels = [
        replace(
            channel,
            unit="W" if name == "P" else "W/m2" if name.startswith("G") else None,
            clock=clock,
            load=partial(_on_the_hour, channel, typical),
            role="pv" if name == main else None,
            secondary=name != main,
            peak_kw=_title_number(table, r"nominal power.*kwp\)") if name == "P" else None,
            unit_note=None,
        )
        for name, channel in found.items()
    ]
    note = f"{origin}: PVGIS stamps one moment of each hour, in UTC. Each value is used for that whole hour."
    return replace(contents, channels=channels, notes=[*contents.notes, note])


def _pvwatts(contents: Contents, table: Table, origin: Origin) -> Contents:
    peak_kw = _title_number(table, r"dc system size \(kw\)")
    channels = [
        replace(channel, role="pv", peak_kw=peak_kw)
        if fold(channel.name).startswith("ac system output")
        else replace(channel, secondary=True, peak_kw=peak_kw if channel.unit == "W" else None)
        for channel in contents.channels
    ]
    return replace(contents, channels=channels)


def _dwd(contents: Contents, table: Table, origin: Origin) -> Contents:
    """The German weather service stamps in UTC, and gives the air's temperature as TT, TT_TU or TT_10."""
    channels = []
    for channel in contents.channels:
        is_air = channel.name in ("TT", "TT_TU", "TT_10")
        clock = replace(channel.clock, zone=dt.UTC)
        channels.append(replace(channel, unit="C" if is_air else None, clock=clock, secondary=not is_air))
    return replace(contents, channels=channels)


def _open_meteo(contents: Contents, table: Table, origin: Origin) -> Contents:
    """Its sunlight is the mean of the step before each time. The `_instant` columns and temperatures are not."""
    if not any("utc offset seconds" in fold(line) for line in table.title.lines):
        return replace(contents, format="table")
    proof = "Open-Meteo's sunlight is the mean of the step before. Its last day's last step repeats the day before"
    channels = [
        replace(channel, clock=replace(channel.clock, marks="end", proof=proof), load=partial(_to_midnight, channel))
        if re.fullmatch(_MEAN_SUNLIGHT, fold(channel.name))
        else channel
        for channel in contents.channels
    ]
    return replace(contents, channels=channels)


def _to_midnight(channel: Channel) -> Readings:
    """Add the row of the last midnight, without which a file of whole days would not cover its last step."""
    readings = channel.load()
    midnight = np.ceil(readings.wall.max() / DAY) * DAY
    if not 0 < midnight - readings.wall.max() <= HOUR:
        return readings
    day_before = readings.take(readings.wall == midnight - DAY)
    return Readings.join([readings, replace(day_before, wall=day_before.wall + DAY)])


def _sum(parts: list[Channel]) -> Readings:
    readings = [part.load() for part in parts]
    return replace(readings[0], values=np.sum([each.values for each in readings], axis=0))


def _on_the_hour(channel: Channel, typical: bool) -> Readings:
    readings = channel.load()
    wall = readings.wall // HOUR * HOUR
    if typical:
        times = wall.astype(np.int64).astype("datetime64[s]")
        months = times.astype("datetime64[M]")
        moved = np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(np.int64) % 12
        wall = (moved + (times - months)).astype(np.int64).astype(np.float64)
    return replace(readings, wall=wall, length=np.full(len(wall), float(HOUR)))


def _title_number(table: Table, label: str) -> float | None:
    matches = (re.search(rf"{label}\W*(\d+(?:[.,]\d+)?)", line, re.IGNORECASE) for line in table.title.lines)
    return next((float(match[1].replace(",", ".")) for match in matches if match), None)


_AUSGRID_KEYS = ("customer", "consumption category")
_PORTALS = (
    Portal("Ausgrid", (*_AUSGRID_KEYS, "generator capacity"), _ausgrid, "dmy", _AUSGRID_KEYS),
    Portal("AEMO", ("settlementdate", "rrp"), _aemo),
    Portal("aWATTar", ("start timestamp", "end timestamp", "marketprice")),
    Portal("ENTSO-E", (r"mtu \(.*",), _entsoe, "dmy"),
    Portal(
        "SMARD",
        (r".*\] (originalauflösungen|berechnete auflösungen|(original|calculated) resolutions)",),
        partial(_local_to, "Europe/Berlin"),
    ),
    Portal("OMIE", (r"precio marginal.* sistema (español|portugués).*",), partial(_local_to, "Europe/Madrid"), "dmy"),
    Portal("PVGIS", (r"time(\(utc\))?", r"gb?\([ih]\)", "t2m"), _pvgis),
    Portal("DWD", ("stations id", "mess datum"), _dwd),
    Portal("Open-Meteo", (_MEAN_SUNLIGHT,), _open_meteo),
    Portal("PVWatts", (r"ac system output \(w\)",), _pvwatts),
    Portal("table", ()),
)
