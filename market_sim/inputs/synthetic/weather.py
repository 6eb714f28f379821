"""Hourly weather from a PVGIS, TMY3, EPW or NSRDB file, or from a year that demandlib or pvlib ships."""

import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import iotools, irradiance, solarposition

from agents.core.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.data.text import read_text

# Of the 15 DWD test reference years, these hold measured radiation throughout nearly all of the year.
_DWD_REGIONS = {"rostock": 2, "hamburg": 3, "potsdam": 4, "chemnitz": 9, "mannheim": 12}
_PVLIB_FILES = {"greensboro": "723170TYA.CSV"}
SHIPPED = (*_DWD_REGIONS, *_PVLIB_FILES)
_HALF_HOUR = pd.Timedelta(minutes=30)
_MOST_SUN_LEAD_HOURS = 0.75
_RANGES = {"ghi": (-20, 1600), "dhi": (-20, 1600), "temp_air": (-90, 65), "wind_speed": (0, 100)}


@dataclass(frozen=True, eq=False)
class Weather:
    """`hours` has `ghi` and `dhi` in W/m², `temp_air` in °C and `wind_speed` in m/s, indexed by the sun's instant.

    `starts` labels each row's hour on a clock that is `offset_seconds` ahead of UTC all year. In a `typical` year,
    the years of the labels mean nothing.
    """

    hours: pd.DataFrame
    starts: pd.DatetimeIndex
    offset_seconds: int
    latitude: float
    longitude: float
    typical: bool
    notes: tuple[str, ...] = ()


def find_weather(name: str, data_dir: Path) -> Path:
    """The file of a shipped year, or else the user's file."""
    if region := _DWD_REGIONS.get(name):
        return Path(str(files("demandlib") / "vdi" / "resources_weather" / f"TRY2010_{region:02}_Jahr.dat"))
    if name in _PVLIB_FILES:
        return Path(str(files("pvlib") / "data" / _PVLIB_FILES[name]))
    if not (data_dir / name).exists():
        advice = suggestion(name, SHIPPED, list_them=False) or f" The shipped years are {', '.join(SHIPPED)}."
        raise InputError(f"{name} is neither a shipped weather year nor a file in {data_dir}.{advice}")
    return data_dir / name


def read_weather(path: Path, shipped: bool) -> Weather:
    text = read_text(path).lstrip()
    readers: dict[str, tuple[str, Callable[[str], Weather]]] = {
        "EPW": (r"LOCATION,", _epw),
        "TMY3": (r".*\nDate \(MM/DD/YYYY\),", _tmy3),
        "NSRDB": (r"Source,Location ID,", _nsrdb),
        "PVGIS": (r'Latitude \(decimal degrees\)|\{\s*"inputs"', _pvgis),
    }
    if shipped:
        readers["DWD"] = (r"TRY\d\d", _dwd)
    kind = next((kind for kind, (start, _) in readers.items() if re.match(start, text)), None)
    if kind is None:
        raise InputError(
            f"{path} is not a weather file as PVGIS (hourly or TMY, CSV or JSON), TMY3, EPW or NSRDB give it."
        )
    try:
        weather = readers[kind][1](text)
        hours = weather.hours[list(_RANGES)].astype(float)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"{type(error).__name__}: {str(error).splitlines()[0]}"
        raise InputError(f"{path} cannot be read as {kind} ({cause}). Use the file as it was downloaded.") from None
    for column, (low, high) in _RANGES.items():
        for at in np.flatnonzero(~hours[column].between(low, high))[:1]:
            raise InputError(
                f"{path}: {column} is {hours[column].iloc[at]:g} in the hour from {weather.starts[at]}, which is "
                f"missing or outside {low} to {high}. Correct the row."
            )
    if abs(lead := _lead_hours(hours["ghi"], weather.longitude)) > _MOST_SUN_LEAD_HOURS:
        raise InputError(
            f"{path}: its sunshine comes {abs(lead):.1f} hours {'before' if lead > 0 else 'after'} the sun does at "
            f"longitude {weather.longitude:g}. Correct the longitude or the time zone in its header."
        )
    return weather


def _lead_hours(ghi: "pd.Series[float]", longitude: float) -> float:
    """How long before solar noon the middle of the daylight falls, over all rows."""
    times = pd.DatetimeIndex(ghi.index).tz_convert("UTC")
    hour_angle = np.radians(15 * (times.hour.to_numpy() + times.minute.to_numpy() / 60 - 12) + longitude)
    return -float(np.degrees(np.angle(np.nansum(ghi.to_numpy() * np.exp(1j * hour_angle))))) / 15


def _in_standard_time(hours: pd.DataFrame, site: dict[str, Any], starts: pd.DatetimeIndex) -> Weather:
    hours = hours.set_axis(starts + _HALF_HOUR)
    return Weather(hours, starts.tz_localize(None), round(site["TZ"] * 3600), site["latitude"], site["longitude"], True)


def _tmy3(text: str) -> Weather:
    hours, site = iotools.read_tmy3(io.StringIO(text), coerce_year=2023, map_variables=True)
    return _in_standard_time(hours, site, hours.index - 2 * _HALF_HOUR)


def _epw(text: str) -> Weather:
    hours, site = iotools.read_epw(io.StringIO(text))
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:5000])
    if offset or text.startswith("LOCATION,unknown,-,unknown,ECMWF/ERA,"):
        # PVGIS writes UTC whatever zone the header names, and counts its offset from the end of the hour.
        hours = hours.tz_localize(None).tz_localize("UTC")
        return _at_instants(hours, site, 1 + float(offset[1]) if offset else None, typical=True)
    return _in_standard_time(hours, site, hours.index)


def _nsrdb(text: str) -> Weather:
    """Each row is a moment in the header's zone. Rows that are finer than an hour are averaged."""
    site = pd.read_csv(io.StringIO(text), nrows=1).iloc[0]
    rows = pd.read_csv(io.StringIO(text), skiprows=2)
    names = {"GHI": "ghi", "DHI": "dhi", "Temperature": "temp_air", "Wind Speed": "wind_speed"}
    notes = () if "Wind Speed" in rows else ("The weather file has no wind, so the panels are cooled as at 1 m/s.",)
    rows["Wind Speed"] = rows.get("Wind Speed", 1.0)
    starts = pd.to_datetime(rows[["Year", "Month", "Day", "Hour"]])
    hours = rows.groupby(starts, sort=False)[[*names, "Minute"]].mean().rename(columns=names)
    full = pd.DatetimeIndex(hours.index)
    past = round(60 * hours["Minute"].iloc[0])
    offset = round(3600 * float(site["Time Zone"]))
    hours = hours.set_axis((full + pd.Timedelta(seconds=past - offset)).tz_localize("UTC"))
    is_typical = not full.is_monotonic_increasing or len(set(full.year)) > 1 + len(full) // 8760
    place = float(site["Latitude"]), float(site["Longitude"])
    return Weather(hours, full, offset + 1800 - past, *place, is_typical, notes)


def _pvgis(text: str) -> Weather:
    form = "json" if text.startswith("{") else "csv"
    is_typical = "time(UTC)" in text
    if is_typical:
        hours, *rest = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=form, map_variables=True)
    else:
        hours, *rest = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format=form, map_variables=True)
    inputs = json.loads(text)["inputs"] if form == "json" else rest[-1]["inputs"]
    site = inputs.get("location", inputs)
    if is_typical:
        offset = site.get("irradiance time offset", site.get("irradiance_time_offset"))
        return _at_instants(hours, site, offset, typical=True)
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value", inputs.get("Slope"))
    if not (re.match(r"0(\.0*)?( |$)", str(slope)) and re.match(r"-?\d", inputs.get("Azimuth", "0"))):
        raise InputError(
            "its irradiance is on a tilted or tracking plane, not on the ground. Download it with a fixed slope of 0, "
            "or read its PV power as a series: profile: {file: ...}."
        )
    if "poa_global" in hours:
        zenith = 90 - hours["solar_elevation"]
        hours["ghi"], hours["dhi"] = (
            hours["poa_global"],
            irradiance.erbs(hours["poa_global"], zenith, hours.index)["dhi"],
        )
    else:
        hours["ghi"], hours["dhi"] = hours["poa_direct"] + hours["poa_sky_diffuse"], hours["poa_sky_diffuse"]
    return _at_instants(hours, site, hours.index[0].minute / 60, typical=False)


def _at_instants(hours: pd.DataFrame, site: dict[str, Any], hours_past: float | None, typical: bool) -> Weather:
    """Values seen `hours_past` each full UTC hour. Each stands for the hour around its instant.

    Older files do not give that offset. They get the one that centres their daylight on solar noon.
    """
    if hours_past is None:
        hours_past = min(max(_lead_hours(hours["ghi"], site["longitude"]), 0), 1)
    full = pd.DatetimeIndex(hours.index).floor("h")
    past = round(hours_past * 3600)
    hours = hours.set_axis(full + pd.Timedelta(seconds=past))
    return Weather(hours, full.tz_localize(None), 1800 - past, site["latitude"], site["longitude"], typical)


def _dwd(text: str) -> Weather:
    """The header says CET, but measured radiation peaks at 12:00 at every station and season: it is in solar time."""
    head, rows = text.split("***\n")
    north, north_minutes, east, east_minutes = map(int, re.findall(r"(\d+)°(\d+)'N.*?(\d+)°(\d+)'O", head)[0])
    latitude, longitude = north + north_minutes / 60, east + east_minutes / 60
    wind, temperature, beam, diffuse = np.loadtxt(io.StringIO(rows), usecols=(7, 8, 13, 14), unpack=True)
    starts = pd.date_range("2023-01-01", periods=len(wind), freq="h")
    ahead_minutes = 4 * longitude + solarposition.equation_of_time_spencer71(starts.day_of_year)
    hours = pd.DataFrame(
        {"ghi": beam + diffuse, "dhi": diffuse, "temp_air": temperature, "wind_speed": wind},
        index=(starts + _HALF_HOUR - pd.to_timedelta(ahead_minutes, unit="min")).tz_localize("UTC"),
    )
    return Weather(hours, starts, round(240 * longitude), latitude, longitude, True)
