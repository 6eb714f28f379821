import datetime as dt

import pytest

from agents.errors import InputError
from agents.file_series import FileSeries
from agents.series import Period, PeriodSeries
from market_sim.data.axis import build_axis
from market_sim.data.series import SeriesReader
from market_sim.data.text import read_rows, read_text
from market_sim.data.units import stated_unit

SUMMER, SPRING, AUTUMN = "2024-06-03", "2025-03-30", "2025-10-26"
HOURS = list(range(24))


@pytest.fixture
def reader(tmp_path):
    def build(start=SUMMER, days=1, step=60):
        return SeriesReader(build_axis(dt.date.fromisoformat(start), days, step, "Europe/Berlin"), tmp_path)

    return build


@pytest.fixture
def file(tmp_path):
    def write(rows, header="time,load_kw", name="a.csv", **settings):
        (tmp_path / name).write_text("\n".join([header, *rows]), encoding="utf-8")
        return FileSeries(file=name, **settings)

    return write


def hourly(date=SUMMER, hours=HOURS, suffix=""):
    """Rows whose values count up from 0."""
    return [f"{date} {hour:02}:00{suffix},{value}" for value, hour in enumerate(hours)]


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


@pytest.mark.parametrize("date", [SPRING, AUTUMN])
@pytest.mark.parametrize(("hours", "stamp"), [(HOURS, "start"), (range(1, 25), "end")])
def test_a_file_that_ignores_clock_changes_needs_a_fixed_zone(reader, file, date, hours, stamp):
    with pytest.raises(InputError, match=r"a\.csv:\d.*fixed offset"):
        reader(date).power(file(hourly(date, hours), stamp=stamp))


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
    assert len(read.notes) == 2
    assert "dropped 2" in read.notes[0]


@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        ([], "a.csv:7: .*gap.*05:00.*06:00"),
        (["{} 05:00,"], "a.csv:7: .*is empty"),
        (["{} 05:00,NaN"], "a.csv:7: .*not a number"),
        (["{} 05:00,1_0"], "a.csv:7: .*not a number"),
        (["{} 05:00,1,5"], "a.csv:7: .*3 cell"),
        (["{} 05:00,1", "{} 05:00,2"], "a.csv:8: .*repeats the time of .*a.csv:7"),
        (["{} 05:00,1", "{} 05:30,1"], "a.csv:8: the step changes"),
        (["{} 55:00,1"], "a.csv:7: .*not a valid time"),
    ],
)
def test_faults_block_only_the_run_that_they_lie_in(reader, file, replacement, message):
    rows = hourly() + hourly("2024-06-04")
    rows[5:6] = [row.format(SUMMER) for row in replacement]
    with pytest.raises(InputError, match=message):
        reader().power(file(rows))
    assert reader("2024-06-04").power(file(rows)).tolist() == HOURS


def test_a_run_within_a_gap_is_refused(reader, file):
    with pytest.raises(InputError, match="gap"):
        reader().power(file(hourly("2024-06-01") + hourly("2024-06-05")))


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ("time,load", {}, "Set `unit`"),
        ("time,load_kw", {"unit": "per_kwh"}, "not a unit of power"),
        ("time,load_kw", {"column": "lod_kw"}, "Did you mean 'load_kw'"),
        ("time,load_kw,pv_kw", {}, "Set `column`"),
        ("time,load_kw", {"stamp": "end"}, "covers 2024-06-02 23:00.* to 2024-06-03 23:00"),
    ],
)
def test_errors_name_the_key_that_settles_them(reader, file, header, settings, message):
    with pytest.raises(InputError, match=message):
        reader().power(file(hourly(), header, **settings))


def test_a_meter_register_is_refused(reader, file):
    with pytest.raises(InputError, match="running total"):
        reader().power(file([f"{SUMMER} {hour}:00,{5000 + hour}" for hour in HOURS], "time,kWh"))


@pytest.mark.parametrize(
    ("unit", "headers"),
    [
        ("kW", ["load_kw", "Power (kW)", "kw_per_kwp"]),
        ("kWh", ["Verbrauch [kWh]", "kWh"]),
        ("W", ["P (W)", "power_w"]),
        ("per_kwh", ["price_per_kwh", "€/kWh", "price_eur_kwh"]),
        ("per_mwh", ["Price [EUR/MWh]"]),
        ("cents_per_kwh", ["ct/kWh", "cents_per_kwh", "Rate (p/kWh)"]),
        (None, ["load", "W/m2", "kWp", "MWh", "kWh/day", "kW or kWh", "price_kwh", "gCO2/kWh", "ct/MWh", "0.1 kWh"]),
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
