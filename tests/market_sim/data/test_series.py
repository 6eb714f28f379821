import datetime as dt

import pytest
from series_files import AUTUMN, HOURS, SPRING, SUMMER, file, hourly, reader

from agents.core.errors import InputError
from agents.core.file_series import FileSeries
from agents.core.series import Period, PeriodSeries
from market_sim.data import archives
from market_sim.data.text import read_rows, read_text
from market_sim.data.units import stated_unit

__all__ = ["file", "reader"]


def test_equal_series_share_a_read_only_array(reader):
    read = reader(SPRING)
    assert read.power(1.0).sum() == 23
    assert read.power((1.0, 2.0)) is read.power((1.0, 2.0))
    assert not read.price(0.1).flags.writeable


def test_a_list_follows_the_clock(reader):
    assert reader(AUTUMN).power(tuple(HOURS))[:5].tolist() == [0, 1, 2, 2, 3]
    assert reader(SPRING).power(tuple(HOURS))[:4].tolist() == [0, 1, 3, 4]


def test_a_list_of_any_length_is_averaged(reader):
    assert reader().power((7, 0, 0, 0, 0, 0, 0))[:5] == pytest.approx([7, 7, 7, 3, 0])
    assert reader().power((0, 2) * 1440) == pytest.approx([1] * 24)


def test_periods_follow_the_calendar_day_and_the_later_wins(reader):
    weekend = PeriodSeries(default=0.3, periods=(Period(value=0.1, days=("sat", "sun")),))
    assert reader("2024-02-28", 6).price(weekend).sum() == pytest.approx(33.6)
    night = Period(window=("22:30", "01:00"), value=4, months=(6,))
    series = PeriodSeries(default=0, periods=(night, Period(window=("23:00", "24:00"), value=9)))
    assert reader("2024-06-30", 2).price(series)[[0, 1, 22, 23, 24]].tolist() == [4, 0, 2, 9, 0]


def test_only_prices_may_be_negative(reader, file):
    dip = PeriodSeries(default=5, periods=(Period(window=("12:00", "12:01"), value=-1),))
    for series in ((1.0, -1.0), dip, file(hourly(), scale=-1, add=11)):
        with pytest.raises(InputError, match=r"12:00.* -1 kW"):
            reader().power(series)
    assert reader().price(-1.0)[0] == -1


@pytest.mark.parametrize(("unit", "kwh"), [("kWh", 96), ("Wh", 0.096), ("kW", 48), ("W", 0.048)])
@pytest.mark.parametrize("step", [5, 20, 30, 45, 120])
def test_energy_is_kept(reader, file, unit, kwh, step):
    rows = [f"{SUMMER} {hour}:{minute},{value}" for hour in HOURS for minute, value in (("00", 1), ("30", 3))]
    assert reader(step=step).power(file(rows, "time,x", unit=unit)).sum() * step / 60 == pytest.approx(kwh)


def test_rows_are_weighed_by_overlap(reader, file):
    assert reader(step=45).power(file(hourly()))[:4] == pytest.approx([0, 2 / 3, 4 / 3, 2])


def test_a_price_is_converted_then_scaled_then_shifted(reader, file):
    assert reader().price(file(hourly(), "time,EUR/MWh", scale=2, add=0.1))[10] == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("date", "hours", "stamp"),
    [
        (SPRING, [0, 1, *range(3, 24)], "start"),
        (SPRING, [1, *range(3, 25)], "end"),
        (SPRING, [1, 2, *range(4, 25)], "end"),
        (AUTUMN, [0, 1, 2, *range(2, 24)], "start"),
        (AUTUMN, [1, 2, *range(2, 25)], "end"),
        (AUTUMN, [1, 2, 3, *range(3, 25)], "end"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_clock_changes(reader, file, date, hours, stamp, direction):
    series = file(hourly(date, hours)[::direction], stamp=stamp)
    assert reader(date).power(series).tolist() == list(range(len(hours)))


@pytest.mark.parametrize(("hours", "stamp"), [(HOURS, "start"), (range(1, 25), "end")])
def test_values_in_a_skipped_hour_need_the_zone_to_be_named(reader, file, hours, stamp):
    rows = hourly(SPRING, hours) + hourly("2025-03-31", hours)
    with pytest.raises(InputError, match=r"a\.csv .*2025-03-30.*`timezone`.*fixed offset"):
        reader("2025-03-31").power(file(rows, stamp=stamp))
    assert reader(SPRING).power(file(rows, stamp=stamp, timezone="Etc/GMT-1")).tolist() == HOURS[:23]
    assert reader(SPRING).power(file(rows, stamp=stamp, timezone="Europe/Berlin"))[:4].tolist() == [0, 1, 5, 4]


@pytest.mark.parametrize(
    ("date", "header", "cells", "expected", "note"),
    [
        (SPRING, "kWh", {1: 4, 2: 0, 3: 6}, [4, 6, 1], "dropped the blank or zero"),
        (SPRING, "kWh", {1: 4, 2: "", 3: 6}, [4, 6, 1], "dropped the blank or zero"),
        (SPRING, "kWh", {1: 4, 2: 6, 3: None}, [4, 6, 1], "moved"),
        (AUTUMN, "kWh", {2: 6}, [1, 3, 3], "shared its energy"),
        (AUTUMN, "kW", {2: 6}, [1, 6, 6], "used its values"),
    ],
)
def test_clock_changes_in_files_with_24_rows_a_day(reader, file, date, header, cells, expected, note):
    rows = [f"{date} {hour}:00,{cells.get(hour, 1)}" for hour in HOURS if cells.get(hour, 1) is not None]
    read = reader(date)
    assert read.power(file(rows, f"time,{header}"))[1:4].tolist() == expected
    assert [note in each for each in read.notes] == [True]


def test_equal_values_in_both_passes_of_an_hour_are_not_repeats(reader, file):
    rows = [f"{AUTUMN} {hour}:00,1" for hour in [0, 1, 2, *range(2, 24)]]
    assert reader(AUTUMN).power(file(rows, "time,kWh")).sum() == 25
    assert reader(AUTUMN).power(file(rows + rows, "time,kWh")).sum() == 25


@pytest.mark.parametrize(("date", "count"), [(SPRING, 23), (SUMMER, 24), (AUTUMN, 25)])
def test_numbered_hours_count_from_midnight(reader, file, date, count):
    rows = [f"{date};{number + 1};{number}" for number in range(count)]
    assert reader(date).power(file(rows, "Fecha;Hora;kW")).tolist() == list(range(count))


@pytest.mark.parametrize(("date", "before", "count"), [(SPRING, "2025-03-29", 23), (AUTUMN, "2025-10-25", 25)])
def test_hour_numbers_written_as_times(reader, file, date, before, count):
    rows = [f"{day};{hour + 1:02}:00;{hour}" for day, hours in ((before, 24), (date, count)) for hour in range(hours)]
    assert reader(date).power(file(rows, "fecha;hora;kW")).tolist() == list(range(count))


def test_a_total_that_starts_again_each_day_or_leaps_from_zero(reader, file):
    rows = [f"2024-06-{day:02} {hour}:00,{hour or 24}" for day in (3, 4, 5) for hour in HOURS]
    assert reader("2024-06-04").power(file(rows, "time,kWh today")).tolist() == [1] * 24
    rows = [f"{SUMMER} {hour}:00,{5000 + hour if hour else 0}" for hour in range(25)]
    assert reader().power(file(rows, "time,kWh")).tolist() == [1] * 24


def test_a_register_that_stands_still_is_not_taken_for_energy(reader, file):
    rows = [f"{SUMMER} {hour}:00,{5000 + hour},45.5" for hour in range(25)]
    with pytest.raises(InputError, match="`running_total`"):
        reader().power(file(rows, "time,A (kWh),B (kWh)", column="B"))
    assert reader().power(file(rows, "time,A (kWh),B (kWh)", column="A + B", running_total=True)).sum() == 24


def test_starts_and_ends_give_the_same_result(reader, file):
    starts, ends = hourly() + hourly("2024-06-04"), hourly(hours=range(1, 25)) + hourly("2024-06-04", range(1, 25))
    same_day = [row.replace("24:00", "00:00") for row in ends]
    for rows, settings in ((starts, {}), (ends, {"stamp": "end"}), (ends, {}), (same_day, {})):
        read = reader(days=2)
        assert read.power(file(rows, **settings)).tolist() == HOURS * 2
        assert any("interval ends" in note for note in read.notes) == (rows is not starts and not settings)


def test_a_step_that_changes(reader, file):
    quarters = [f"2024-06-04 {hour}:{minute:02},1" for hour in HOURS for minute in (0, 15, 30, 45)]
    rows = [f"{SUMMER} {hour}:00,1" for hour in HOURS] + quarters
    read = reader(days=2)
    assert read.power(file(rows, "time,kWh")).tolist() == [1] * 24 + [4] * 24
    assert "the step changes" in read.notes[-1]


def test_late_and_irregular_times(reader, file):
    late = [f"{SUMMER} {hour}:00:{hour % 7:02},{hour}" for hour in HOURS]
    assert reader().power(file(late)).tolist() == HOURS
    logged = [f"{SUMMER} {time}" for time in ("00:00,1", "00:30,3", "01:07,3", "02:45,7", "03:15,0", "23:59,7")]
    assert reader().power(file(logged))[:5] == pytest.approx([2, 3, 4, 1.75, 0])
    with pytest.raises(InputError, match="gap"):
        reader().power(file([row.replace(",0", ",5") for row in logged]))
    with pytest.raises(InputError, match="irregular"):
        reader().power(file(logged, "time,kWh"))


def test_daily_energy_is_spread_over_the_real_day(reader, file):
    series = file(["2025-10-25,24", "2025-10-26,50", "2025-10-27,72"], "day,kWh")
    assert reader("2025-10-25", 3).power(series).tolist() == [1] * 24 + [2] * 25 + [3] * 24


def test_zones_come_from_the_stamp_the_config_or_the_header(reader, file):
    def rows(suffix=""):
        return hourly("2024-06-02", suffix=suffix) + hourly(suffix=suffix)

    expected = [22, 23, *range(22)]
    assert reader().power(file(rows("Z"), timezone="Asia/Tokyo")).tolist() == expected
    assert reader().power(file(rows(), timezone="UTC")).tolist() == expected
    assert reader().power(file(rows(), "time_utc,kW")).tolist() == expected
    assert reader().power(file(hourly(hours=range(1, 25), suffix="+02:00"), "interval_end,kW")).tolist() == HOURS


@pytest.mark.parametrize(("date", "later"), [("3/6/2024", "13/6/2024"), ("6/3/2024", "6/13/2024")])
def test_rows_or_the_config_settle_day_against_month(reader, file, date, later):
    assert reader().power(file(hourly(date) + hourly(later))).tolist() == HOURS
    with pytest.raises(InputError, match="date_order"):
        reader().power(file(hourly(date)))
    assert reader().power(file(hourly("03.06.24"), date_order="dmy")).tolist() == HOURS


def test_decimal_marks(reader, file):
    def rows(value):
        return [f"{SUMMER} {hour}:00;{value}" for hour in HOURS]

    assert reader().power(file(rows("1,250"), "\ufefftime;kW"))[0] == 1.25
    assert reader().power(file(rows("1.250,5"), "time;kW"))[0] == 1250.5
    assert reader().power(file(rows("1.250"), "time;kW", decimal="comma"))[0] == 1250
    with pytest.raises(InputError, match="`decimal`"):
        reader().power(file(rows("1.250"), "time;kW"))


def test_overlapping_files_are_joined_with_notes(reader, file, tmp_path):
    file(hourly()[10:], name="a.csv")
    file(hourly()[:12], name="b.csv")
    read = reader()
    assert read.power(FileSeries(file="*.csv")).tolist() == HOURS
    read.power(FileSeries(file="*.csv", scale=2))
    assert read.files == [tmp_path / "a.csv", tmp_path / "b.csv"]
    assert [note.rpartition(": ")[2] for note in read.notes] == [
        "sorted the rows by time.",
        "dropped 2 exactly repeated row(s).",
    ]


@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        (["{} 05:00,1_0"], "a.csv:7: .*not a number"),
        (["{} 05:00,1,5"], "a.csv:7: .*3 cell"),
        (["{} 05:00,1", "{} 05:00,2"], "a.csv:8: .*repeats the time of .*a.csv:7"),
        (["{} 05:00,1", "{} 05:30,1"], "a.csv:8: .*starts 30 minutes before"),
    ],
)
def test_faults_block_only_the_run_that_they_lie_in(reader, file, replacement, message):
    rows = hourly() + hourly("2024-06-04")
    rows[5:6] = [row.format(SUMMER) for row in replacement]
    with pytest.raises(InputError, match=message):
        reader().power(file(rows))
    assert reader("2024-06-04").power(file(rows)).tolist() == HOURS


@pytest.mark.parametrize("row", [None, "05:00,", "05:00,NaN", "05:00,-", "05:00,#N/A", "55:00,1"])
def test_a_short_gap_is_filled_and_reported_once(reader, file, row):
    rows = hourly()
    rows[5:6] = [f"{SUMMER} {row}"] if row else []
    read = reader()
    assert read.power(file(rows)).tolist() == HOURS
    read.power(file(rows, scale=2))
    assert len([note for note in read.notes if "filled 1 gap(s) of 1 hours" in note and "05:00" in note]) == 1


@pytest.mark.parametrize(
    ("fill", "expected"), [("zero", [0, 0, 0]), ("interpolate", [5, 6, 7]), ("nearest_day", [50, 60, 70])]
)
def test_a_long_gap_needs_a_fill_rule(reader, file, fill, expected):
    rows = [f"{row}0" for row in hourly("2024-06-02")] + hourly()[:5] + hourly()[8:]
    with pytest.raises(InputError, match=r"gap.*2024-06-03 05:00 to 2024-06-03 08:00.*`fill`"):
        reader().power(file(rows))
    assert reader().power(file(rows, fill=fill))[5:8] == pytest.approx(expected)


def test_a_fill_rule_extends_a_file_but_does_not_replace_it(reader, file):
    with pytest.raises(InputError, match=r"covers 2024-06-03 00:00 to 2024-06-04 00:00.*needs.* to 2024-06-05"):
        reader(days=2).power(file(hourly()))
    assert reader(days=2).power(file(hourly(), fill="nearest_day")).tolist() == HOURS * 2
    with pytest.raises(InputError, match="`year`"):
        reader("2025-06-03").power(file(hourly(), fill="zero"))


def test_another_year_is_mapped_by_date_or_by_weekday(reader, file):
    days = [dt.date(2012, 7, 1) + dt.timedelta(number) for number in range(365)]
    rows = [f"{day},{day:%m%d}" for day in days]
    assert reader("2024-02-28", 3).power(file(rows, year=2012))[12::24].tolist() == [228, 228, 301]
    assert reader("2024-06-30", 2).power(file(rows, year=2012))[12::24].tolist() == [630, 701]
    # 3 June 2024 is a Monday, as is 3 June 2013. 3 June 2025 is a Tuesday.
    assert reader("2025-06-03").power(file(rows, year=2012, keep_weekdays=True))[12] == 604
    with pytest.raises(InputError, match="nothing of 2015"):
        reader().power(file(rows, year=2015))


def test_another_year_follows_the_clock(reader, file):
    series = file(hourly("2024-03-30") + hourly("2024-10-26"), year=2024)
    assert reader(SPRING).power(series).tolist() == [0, 1, *range(3, 24)]
    assert reader(AUTUMN).power(series).tolist() == [0, 1, 2, *range(2, 24)]


def test_a_net_meter_is_split_before_it_is_averaged(reader, file):
    rows = [f"{SUMMER} {hour}:{minute},{value}" for hour in HOURS for minute, value in (("00", 4), ("30", -2))]
    assert [reader().power(file(rows, part=part))[0] for part in ("positive", "negative")] == [2, 1]


def test_columns_add_up(reader, file):
    assert reader().power(file([f"{row},500" for row in hourly()], "time,a (kW),b (W)", column="A + b"))[2] == 2.5


def test_a_file_is_parsed_once_even_if_it_fails(reader, file, tmp_path, monkeypatch):
    parsed, read_bytes = [], archives.read_bytes
    monkeypatch.setattr(archives, "read_bytes", lambda path: parsed.append(path.name) or read_bytes(path))
    (tmp_path / "b.csv").write_bytes(b"\0\1\2\0\0")
    read = reader()
    for settings in ({}, {"scale": 2}, {"decimal": "point"}):
        read.power(file(hourly(), **settings))
        with pytest.raises(InputError, match="not a text file"):
            read.power(FileSeries(file="b.csv", **settings))
    assert parsed == ["a.csv", "b.csv"]


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ("time,load", {}, "Set `unit`"),
        ("time,load_kw", {"unit": "per_kwh"}, "not a unit of power"),
        ("time,load_kw", {"column": "lod_kw"}, "Did you mean 'load_kw'"),
        ("time,load_kw,pv_kw", {}, "Set `column`"),
        ("time,load_kw", {"running_total": True}, "Check `unit`"),
        ("time,load_kw", {"sheet": "x"}, "Leave out `sheet`"),
        ("time,load_kwh", {}, "Set `running_total`"),
        ("time,load_kw", {"stamp": "end"}, "covers 2024-06-02 23:00.* to 2024-06-03 23:00"),
    ],
)
def test_errors_name_the_key_that_settles_them(reader, file, header, settings, message):
    with pytest.raises(InputError, match=message):
        reader().power(file(hourly(), header, **settings))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [1, 1, 1]),
        ({6: 0}, [1, 1, 1]),
        (dict.fromkeys(range(6, 16), 0), [1, 1, 1]),
        ({6: 99999}, [1, 1, 1]),
        ({6: "unavailable"}, [1, 1, 1]),
        ({hour: hour - 5.5 for hour in range(6, 25)}, [0.5, 1, 1]),
        ({hour: hour + 800 for hour in range(6, 25)}, [1, 1, 1]),
    ],
    ids=["plain", "dip", "long dip", "spike", "blank", "reset", "new meter"],
)
def test_running_totals(reader, file, changes, expected):
    rows = [f"{SUMMER} {hour}:00,{changes.get(hour, 5000 + hour)}" for hour in range(25)]
    read = reader()
    assert read.power(file(rows, "time,kWh")).tolist() == [1] * 5 + expected + [1] * 16
    assert "running total" in read.notes[0]


@pytest.mark.parametrize(
    ("unit", "headers"),
    [
        ("kW", ["load_kw", "Power (kW)", "kw_per_kwp"]),
        ("kWh", ["Verbrauch [kWh]", "kWh", "KWH/hh (per half hour)", "home_10_kwh", "kWh/15min"]),
        ("W/m2", ["W/m2", "GHI (W/m^2)"]),
        ("W", ["P (W)", "power_w"]),
        ("per_kwh", ["price_per_kwh", "€/kWh", "price_eur_kwh"]),
        ("per_mwh", ["Price [EUR/MWh]"]),
        ("cents_per_kwh", ["ct/kWh", "cents_per_kwh", "Rate (p/kWh)"]),
        (None, ["load", "mWh", "kWp", "kWh/m2", "kWh/day", "kW or kWh", "price_kwh", "gCO2/kWh", "ct/MWh", "0.1 kWh"]),
    ],
)
def test_units_in_headers(unit, headers):
    assert [stated_unit(header) for header in headers] == [unit] * len(headers)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_encodings_and_delimiters(tmp_path, encoding, delimiter):
    path = tmp_path / "a.csv"
    path.write_bytes(f"name{delimiter} €\r\n\r\nä {delimiter}1\r\n".encode(encoding))
    assert read_rows(path) == [(1, ["name", "€"]), (3, ["ä", "1"])]


def test_unreadable_files(tmp_path, reader):
    (tmp_path / "a.xlsx").write_bytes(b"PK\x03\x04\x14\0\0\0")
    for name, message in (("a.xlsx", "not a text file"), ("none", "does not exist"), (".", "folder")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
    with pytest.raises(InputError, match="data_dir"):
        reader().power(FileSeries(file="*.csv"))


@pytest.mark.parametrize(
    ("header", "factor"),
    [("Carbon Intensity gCO₂eq/kWh (direct)", 0.001), ("co2_g_per_kwh", 0.001), ("CO2 (kg/MWh)", 0.001), ("t/MWh", 1)],
)
def test_emission_factors_come_in_kg_per_kwh(reader, file, header, factor):
    series = file([f"{SUMMER} {hour}:00,{hour / 10},7" for hour in HOURS], f"time,{header},Renewable share")
    assert reader().emission_factors(series) == pytest.approx([factor * hour / 10 for hour in HOURS])


def test_grams_typed_as_kilograms_are_refused(reader):
    with pytest.raises(InputError, match="is 380, but it must be from -5 to 5"):
        reader().emission_factors(380.0)


def test_fahrenheit_is_converted(reader, file):
    series = file([f"{SUMMER} {hour}:00,{32 + 1.8 * hour:.1f}" for hour in HOURS], "time,Temperature (°F)")
    assert reader().temperature(series) == pytest.approx(HOURS)
