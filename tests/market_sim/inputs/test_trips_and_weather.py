"""A charger's log, drawn stays, outdoor temperatures, and load that answers them."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market_sim
from market_sim import InputError
from market_sim.data.inspection import inspect_file

LOG = """car,plugin_time,plugout_time,energy_kwh
a,2025-01-13 17:30,2025-01-14 08:00,9
b,2025-01-13 10:00,2025-01-13 12:00,1
a,2025-01-14 20:00,2025-01-14 21:00,6
"""
GERMAN = """Ladevorgänge
Start;Ende;Energie (Wh)
13.01.2025 17:30;14.01.2025 08:00;9000
14.01.2025 20:00;14.01.2025 21:00;6000,0
"""
AMERICAN = """Connected,Disconnected,kWh
1/6/2025 11:30 AM -05:00,1/7/2025 2:00 AM -05:00,9
1/7/2025 2:00 PM -05:00,1/7/2025 3:00 PM -05:00,6
"""


@pytest.fixture
def prepare(config, tmp_path):
    def made(text="", days=2, start="2025-01-13", weather=None, **home):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        whole = config | {"data_dir": tmp_path, "weather": weather and {"temperature_c": weather}}
        whole["households"] = [{"name": "home", "load_kw": 0, "strategy": "passive"} | home]
        return market_sim.prepare(whole, {"time.start": start, "time.days": days})

    return made


def logged(**trips):
    return [{"max_charge_kw": 4, "trips": {"file": "file.csv"} | trips}]


def drawn_kw(model):
    return model.inputs.usual_kw(model.inputs.config.households[0])


@pytest.mark.parametrize(
    ("text", "trips"), [(LOG, {"car": "a"}), (GERMAN, {}), (AMERICAN, {"date_order": "mdy", "shift_weeks": 1})]
)
def test_a_log_is_replayed_and_what_a_stay_cannot_deliver_is_short(prepare, text, trips):
    model = prepare(text, cars=logged(**trips))
    assert {hour: kw for hour, kw in enumerate(drawn_kw(model).round(9)) if kw} == {17: 2, 18: 4, 19: 3, 44: 4}
    model.step()
    model.step()
    assert model.datacollector.get_agent_vars_dataframe()["car_short_kwh"].tolist() == approx([0, 2 * 0.9])


def test_stays_without_an_end_or_with_an_overlap_are_repaired_with_a_word(prepare):
    text = LOG.replace("2025-01-14 08:00", "2025-01-14 20:30").replace("2025-01-14 21:00", "")
    model = prepare(text, cars=logged(car="a"))
    assert drawn_kw(model).sum() == approx(15)
    assert ["line 2" in model.inputs.repairs[0], "line 4" in model.inputs.repairs[1]] == [True, True]


@pytest.mark.parametrize(
    ("text", "trips", "said"),
    [
        (LOG, {}, "Set `car` to one of 'a', 'b'"),
        (AMERICAN, {}, "Set `date_order`"),
        (LOG.replace("energy_kwh", "energy"), {"car": "a"}, "Set `unit`"),
        (LOG.replace("plugout_time", "until"), {"car": "a"}, "set `plug_out_column`"),
        (LOG.replace(",9", ",90"), {"car": "a"}, "file.csv:2: the stay's 90 kWh are more than capacity_kwh"),
        (LOG.replace(",9", ",-9"), {"car": "a"}, "file.csv:2: the energy is -9"),
        (LOG.replace("01-14 08", "01-12 08"), {"car": "a"}, "before it is plugged in"),
        (LOG.replace("2025", "2019"), {"car": "a"}, "outside the run. shift_weeks"),
        (GERMAN.replace("9000", "9.000"), {}, "thousands mark"),
    ],
)
def test_a_doubtful_log_is_refused(prepare, text, trips, said):
    with pytest.raises(InputError, match=rf"cars\[0\].trips: .*{said}"):
        prepare(text, cars=logged(**trips))


def test_drawn_stays_meet_their_mean_and_do_not_depend_on_the_length_of_the_run(prepare):
    cars = [{"trips": {"kwh_per_day": 6, "plug_ins_per_week": 5}}]
    long, short = (drawn_kw(prepare(days=days, cars=cars)) for days in (1500, 30))
    assert long.mean() * 24 == approx(6, rel=0.08) and long[: 27 * 24] == approx(short[: 27 * 24])


def test_a_share_of_a_population_has_cars(config):
    cars = [{"share": 0.3, "trips": {"kwh_per_day": {"between": [3, 9]}}}]
    population = {"homes": 10, "load_kw": 1, "strategy": "passive", "cars": cars, "heat_pump": {"share": 0.5}}
    homes = market_sim.prepare(config | {"population": population, "weather": {"temperature_c": 5}}).households
    assert [sum(bool(getattr(home.params, key)) for home in homes) for key in ("cars", "heat_pump")] == [3, 5]


def test_temperatures_come_from_a_file_or_a_weather_year(prepare):
    text = "time,outdoor_c\n" + "".join(f"2025-01-13 {hour:02}:00,{hour - 10}\n" for hour in range(24))
    outdoor_c, _ = prepare(text, 1, weather={"file": "file.csv"}, heat_pump={}).inputs.device_series["home"][0]
    assert outdoor_c.tolist() == list(range(-10, 14))
    outdoor_c, _ = prepare(days=365, weather={"weather": "mannheim"}, heat_pump={}).inputs.device_series["home"][0]
    assert 9 < outdoor_c.mean() < 13 and outdoor_c[: 24 * 30].mean() < 6


def test_synthetic_load_answers_the_smoothed_temperature(prepare):
    """From 14 to 34 °C at noon: after four hours the walls are at 24, and after eight at 29."""
    plain, answering = (
        prepare(days=1, weather=[14, 34], load_kw={"annual_kwh": 3000} | more).inputs.load_kw["home"]
        for more in ({}, {"temperature": {}})
    )
    assert (answering - plain)[np.array([0, 11, 15, 19])] == approx([4 * 0.034, 4 * 0.034, 0, 5 * 0.158])


OTHER_LOGS = {
    "apart": "Id,BeginDate,BeginHour,EndDate,EndHour,Energy (kWh)\n1,2025-01-13,17:30,2025-01-14,08:00,9\n"
    "2,2025-01-14,20:00,2025-01-14,21:00,6",
    "one date": "Date;Start;End;Charged\n13 Jan 2025;17:30;08:00;9,000 kWh\n14 Jan 2025;20:00;21:00;6000 Wh"
    "\nTotal;;;15",
    "header in UTC": "Start (UTC),End (UTC),kWh\n2025-01-13 16:30,2025-01-14 07:00,9\n"
    "2025-01-14 19:00,2025-01-14 20:00,6",
    "json": """{"_items": [
        {"connectionTime": "Mon, 13 Jan 2025 16:30:00 GMT", "disconnectTime": "Tue, 14 Jan 2025 07:00:00 GMT",
         "doneChargingTime": "Mon, 13 Jan 2025 19:00:00 GMT", "kWhDelivered": 9},
        {"connectionTime": "Tue, 14 Jan 2025 19:00:00 GMT", "disconnectTime": "Tue, 14 Jan 2025 20:00:00 GMT",
         "doneChargingTime": null, "kWhDelivered": 6}]}""",
}


@pytest.mark.parametrize("layout", [*OTHER_LOGS, "xlsx"])
def test_a_log_may_have_any_layout_of_a_table(prepare, tmp_path, layout):
    if layout == "xlsx":
        pd.read_csv(io.StringIO(LOG), parse_dates=[1, 2]).to_excel(tmp_path / "log.xlsx", index=False)
    trips = {"file": "log.xlsx", "car": "a"} if layout == "xlsx" else {}
    model = prepare(OTHER_LOGS.get(layout, ""), cars=logged(**trips))
    assert {hour: kw for hour, kw in enumerate(drawn_kw(model).round(9)) if kw} == {17: 2, 18: 4, 19: 3, 44: 4}


def test_inspect_knows_a_log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    with pytest.raises(InputError, match="is a charger's log"):
        inspect_file(tmp_path / "log.csv")


def test_an_nsrdb_file_is_a_weather_year_in_its_own_offset(prepare):
    text = "Source,Location ID,Latitude,Longitude,Time Zone\nNSRDB,1,50,7.5,0\n"
    text += "Year,Month,Day,Hour,Minute,DHI,GHI,Temperature\n"
    for time in pd.date_range("2020-01-12 00:30", periods=96, freq="h"):
        text += f"{time:%Y,%m,%d,%H,%M},0,{max(300 - 100 * abs(time.hour - 11), 0)},{time.hour}\n"
    outdoor_c, _ = prepare(text, 1, weather={"weather": "file.csv"}, heat_pump={}).inputs.device_series["home"][0]
    assert outdoor_c.tolist() == [23, *range(23)]
