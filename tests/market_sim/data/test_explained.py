"""Codes, zones and units beside the values are explained, values meet physics, and each suggestion works."""

import io
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from series_files import HOURS, SUMMER, file, reader

import market_sim
from agents.core.errors import InputError
from agents.core.file_series import FileSeries
from market_sim.data.inspection import inspect_file

__all__ = ["file", "reader"]
TIMES = pd.date_range(SUMMER, periods=48, freq="h")
SUN = np.array([2.0 * (10 <= time.hour < 14) for time in TIMES])
USE = np.array([0.0 if 10 <= time.hour < 14 else 0.25 * (1 + time.hour % 4) for time in TIMES])
AIR = np.array([20 - abs(time.hour - 15) / 2 for time in TIMES])
OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38.0,7200,Europe/Berlin\n\n"
IMPORTS, EXPORTS, MEAN_AIR = 25, 16, 16.75


def table(header, *columns, template="{:%F %H:%M}", delimiter=","):
    rows = (
        delimiter.join([template.format(time), *map(str, cells)]) for time, *cells in zip(TIMES, *columns, strict=True)
    )
    return "\n".join([header, *rows, ""])


def zipped(files):
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return raw.getvalue()


def sheets(**columns):
    with pd.ExcelWriter(raw := io.BytesIO()) as book:
        for name, values in columns.items():
            pd.DataFrame({"time": TIMES, "kWh": values}).to_excel(book, sheet_name=name, index=False)
    return raw.getvalue()


METER = {"load": IMPORTS, "pv": EXPORTS}
SAMPLES = {
    "delivered and received": (table("time,Delivered (kWh)", USE) + table("time,Received (kWh)", SUN), METER),
    "stacked with a net": ("".join(table("=====\ntime,Usage (kWh)", each) for each in (-SUN, USE, USE - SUN)), METER),
    "stacked under captions": (
        table("Flow: Export\n-----\ntime,kWh", SUN) + table("Flow: Import\n-----\ntime,kWh", USE),
        METER,
    ),
    "a sheet for each direction": (sheets(Export=SUN, Import=USE), METER),
    "a file for each direction": (
        zipped({"a_import.csv": table("time,kWh", USE), "a_feed-in.csv": table("time,kWh", SUN)}),
        METER,
    ),
    "production is the export": (
        table("time,Consumption (kWh),Production (kWh)", USE + SUN / 100, -SUN),
        {"load": 25.16, "pv": 16},
    ),
    "an inverter draws at night": (
        table("time,Load (kWh),PV (kWh)", USE + 1, SUN - 0.01 * (SUN == 0)),
        {"load": IMPORTS + 48, "pv": EXPORTS, "caution": "negative values of 'PV (kWh)', 0.4 kWh"},
    ),
    "a series is left over": (
        table("time,Import (kWh),Export (kWh),Heat pump (kWh)", USE, SUN, USE / 2),
        METER | {"caution": "Not used: 'Heat pump (kWh)' (12.5 kWh)"},
    ),
    "gas beside electricity": (table("time,Usage (kWh),Usage (m³)", USE, SUN), {"load": IMPORTS}),
    "rain beside the air": (
        table("time,temperature_2m (°C),rain (mm),dew_point (°C)", AIR, SUN, AIR - 5),
        {"air": MEAN_AIR},
    ),
    "units in the title": (
        table(
            "Latitude,Time Zone,GHI Units,DNI Units,Temperature Units\n0,0,w/m2,w/m2,c\n"
            "time,GHI,DNI,Solar Zenith Angle,Temperature",
            400 * SUN,
            300 * SUN,
            AIR,
            AIR,
        ),
        {"pv": 6.4, "air": MEAN_AIR},
    ),
    "DWD": (
        table("STATIONS_ID;MESS_DATUM;QN_9;TT_TU", [3] * 48, AIR, template="7;{:%Y%m%d%H}", delimiter=";"),
        {"air": MEAN_AIR},
    ),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_suggested_lines_run_and_give_what_the_file_holds(tmp_path, sample):
    content, expected = SAMPLES[sample]
    (path := tmp_path / "a").write_bytes(content if isinstance(content, bytes) else content.encode())
    lines = inspect_file(path).config
    home = yaml.safe_load("\n".join(lines))
    config = {
        "time": {"start": SUMMER, "days": 2, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": 0.3}},
        "weather": home.pop("weather", None),
    }
    home |= {"name": "home", "strategy": "passive", "heat_pump": {} if config["weather"] else None}
    inputs = market_sim.prepare(config | {"households": [home if "meter" in home else {"load_kw": 0} | home]}).inputs
    assert inputs.load_kw["home"].sum() == approx(expected.get("load", 0))
    assert inputs.pv_kw["home"].sum() == approx(expected.get("pv", 0))
    assert [series[0].mean() for series in inputs.device_series["home"]] == approx(
        [expected["air"]] if "air" in expected else []
    )
    dropped = [line for line in lines if re.search("Not used|left out", line)]
    assert [expected["caution"] in line for line in dropped] == ([True] if "caution" in expected else [])


def test_directions_that_the_sun_contradicts_are_left_open(tmp_path):
    (tmp_path / "a.csv").write_text(table("time,Delivered (kWh),Received (kWh)", SUN, USE))
    assert "COLUMN" in inspect_file(tmp_path / "a.csv").config[1]


@pytest.mark.parametrize(
    ("title", "column", "hours_ahead"),
    [
        ("latitude,utc_offset_seconds,timezone\n34,-25200,America/Los_Angeles\n", None, -7),
        ("Latitude,Longitude,Time Zone,Local Time Zone\n40,-105,0,-7\n", None, 0),
        ("UTC offset: +03:00\n", None, 3),
        ("Site,Zone name,Timezone\nA,North,Asia/Tokyo\n", None, 9),
        ("", "+0300", 3),
        ("", "-4", -4),
    ],
)
def test_an_offset_in_the_title_or_in_a_column_is_used(reader, file, title, column, hours_ahead):
    local = pd.date_range("2024-06-02", periods=72, freq="h")
    rows = [f"{time:%F %H:%M},{(time.hour - hours_ahead) % 24},{column or ''}" for time in local]
    assert reader().power(file(rows, f"{title}time,kW,{'UTC offset' if column else ''}")).tolist() == [
        22,
        23,
        *HOURS[:22],
    ]


def test_an_offset_in_json_is_used(reader, file):
    hourly = {"time": [f"{time:%FT%H:%M}" for time in TIMES], "temperature_2m": [time.hour for time in TIMES]}
    text = json.dumps({"utc_offset_seconds": 7200, "hourly_units": {"temperature_2m": "°C"}, "hourly": hourly})
    assert reader(zone="UTC").temperature(file([text], "")).tolist() == [*HOURS[2:], 0, 1]


@pytest.mark.parametrize(
    ("title", "column", "hour"),
    [
        (OPEN_METEO, "shortwave_radiation", 12),
        (OPEN_METEO, "global_tilted_irradiance", 12),
        (OPEN_METEO, "shortwave_radiation_instant", 13),
        ("", "shortwave_radiation", 13),
    ],
)
def test_open_meteos_sunlight_is_of_the_hour_before_its_time(reader, file, title, column, hour):
    """The file has just the run's day, so no row stands for its last hour."""
    rows = [f"{time:%FT%H:%M},{800 * (time.hour == 13)}" for time in TIMES[:24]]
    profile = reader().profile(file(rows, f"{title}time,{column} (W/m²)"))
    assert profile.tolist() == [0.8 * (each == hour) for each in HOURS]


def test_a_few_rows_with_their_own_code_are_a_series_of_their_own(reader, file):
    rows = [f"{time:%F %H:%M},a,{use}" for time, use in zip(TIMES, USE, strict=True)] + [
        f"{SUMMER} 05:00,b,9",
        f"{SUMMER} 09:00,b,9",
    ]
    read = reader(days=2)
    assert read.power(file(rows, "time,kind,kWh")).sum() == IMPORTS
    assert "left out the few rows of 'b'" in read.notes[0]


def test_registers_that_are_logged_in_turn_are_told_apart(reader, file):
    rows = [
        f"{time:%F %H}:0{at},{code},{start + hour * rise}"
        for hour, time in enumerate(TIMES)
        for at, (code, start, rise) in enumerate([("x", 5000, 1), ("y", 3000, 2)])
    ]
    assert reader().power(file(rows, "time,kind,kWh", column="x")).sum() == 24


@pytest.mark.parametrize(
    ("header", "cells", "note"),
    [
        ("kind", ["p"] * 24 + ["q"] * 24, "'kind' holds 'p', 'q', and their rows were read as one series"),
        ("Multiplier", [40] * 48, "'Multiplier' is 40, which was not applied"),
        ("timezoneOffset", [-120] * 48, "took no time zone from '-120'"),
        ("Commodity", ["Natural gas"] * 48, "is marked as 'Natural gas'"),
    ],
)
def test_a_column_that_is_left_over_gets_a_note(reader, file, header, cells, note):
    read = reader(days=2)
    assert read.power(file([table(f"time,kWh,{header}", USE, cells)], "")).sum() == IMPORTS
    assert any(note in each for each in read.notes)


def test_hours_are_not_taken_for_days(reader, file):
    rows = [f"2024,{month},{hour + 1},0.1" for month in range(1, 13) for hour in HOURS]
    with pytest.raises(InputError, match="each month and 'Hour', but no day"):
        reader().price(file(rows, "Year,Month,Hour,EUR/kWh"))


def test_a_volume_is_no_load_unless_it_is_scaled(reader, file):
    text = [table("time,Usage,Unit", USE, ["m3"] * 48)]
    with pytest.raises(InputError, match="is in m3, so it is gas or water"):
        reader().power(file(text, "", unit="kWh"))
    assert reader(days=2).power(file(text, "", unit="kWh", scale=10)).sum() == 10 * IMPORTS


@pytest.mark.parametrize("wrong", [-999, 9999, 1000])
def test_a_code_or_an_impossible_power_is_a_gap(reader, file, wrong):
    read = reader(days=2)
    assert read.power(file([table("time,kW", np.where(np.arange(48) == 1, wrong, USE))], ""))[1] == approx(0.5)
    assert f"a.csv:4: {wrong} is far" in read.notes[0]


def test_a_long_run_of_codes_is_a_long_gap_and_a_price_may_be_anything(reader, file):
    values = np.where((TIMES.hour > 3) & (TIMES.hour < 9), -999, AIR)
    with pytest.raises(InputError, match="has a gap"):
        reader().temperature(file([table("time,outdoor_c", values)], ""))
    assert reader().price(file([table("time,EUR/MWh", values)], "")).min() == -0.999


def test_a_register_that_jumps_to_another_level_has_a_gap_there(reader, file):
    totals = 5000 + np.arange(48) + 1000 * (np.arange(48) > 5)
    assert reader().power(file([table("time,kWh", totals)], "")).tolist() == [1] * 24


def test_a_few_rows_that_never_fall_are_a_question(tmp_path):
    (tmp_path / "a.csv").write_text("time,kWh\n" + "".join(f"{SUMMER} 1{at}:00,0.{at + 2}\n" for at in range(5)))
    with pytest.raises(InputError, match="running_total"):
        inspect_file(tmp_path / "a.csv")


def test_overlapping_files_of_one_meter_are_joined_and_of_two_are_parted(reader, tmp_path):
    for name, values in (("anna-2024-05", USE), ("anna-2024-06", USE)):
        (tmp_path / f"{name}.csv").write_text(table("time,kWh", values))
    assert reader(days=2).power(FileSeries(file="*.csv")).sum() == IMPORTS
    (tmp_path / "bert-2024-06.csv").write_text(table("time,kWh", 2 * USE))
    assert reader(days=2).power(FileSeries(file="*.csv", column="bert")).sum() == 2 * IMPORTS
    with pytest.raises(InputError, match=r"different series.*one of 'anna kWh', 'bert kWh'"):
        reader().power(FileSeries(file="*.csv"))
