"""Mistakes that would give a plausible wrong number, or a message that points the wrong way."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import market_sim
from market_sim import InputError
from market_sim.cli import app


def notes(config, overrides):
    return " ".join(market_sim.prepare(config, overrides).inputs.notes)


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"time.days": 2, "households.0.load_kw": np.ones(48)}, "households[0].load_kw: a list is spread over one day"),
        ({"time.days": 2, "utility.tariff.import_price": pd.Series([0.2] * 168)}, "import_price: a list is spread"),
        ({"households.0.load_kw": 3500}, "mean load is above 100 kW"),
        ({"households.0.strategy": "scheduled", "households.0.battery.capacity_kwh": 5000}, "not in Wh"),
        ({"households.0.pv": {"peak_kw": 4, "profile": [0, 3, 0]}}, "over 1.5 kW for each kW"),
        ({"households.0.pv": {"peak_kw": 4, "output_kw": [0, 3000, 0]}}, "over 1.5 kW for each kW"),
        ({"households.0.strategy": "passive", "utility.tariff.export_price": 5}, "pays 5 for a kWh"),
        ({"utility.tariff.import_price": 32}, "If that is in cents, write 0.32"),
        ({"utility.tariff.import_price": 180, "currency": "SEK"}, "If that is in cents, write 1.8"),
        ({"utility.tariff": {"import_price": 0.08, "export_price": 0.3}}, "not swapped"),
        ({"households.0.pv": {"peak_kw": 800, "profile": [0, 0.5, 0]}}, "peak_kw is above 250 kW"),
        ({"sharing.fee_per_kwh": 2}, "sharing.fee_per_kwh is 2"),
        ({"aggregator.battery": {"capacity_kwh": 10, "investment": {"per_kwh": 6000}}}, "investment.fixed"),
    ],
)
def test_a_likely_slip_gets_a_note(config, overrides, said):
    assert said in notes(config, overrides)


@pytest.mark.parametrize(
    ("scheme", "surcharge", "is_slow"),
    [("net_metering", -0.01, True), ("net_metering", 0.01, False), ("feed_in", -0.01, False)],
)
def test_a_tariff_that_makes_renters_slow_gets_a_note(config, scheme, surcharge, is_slow):
    rates = {"period": "day", "blocks": [{"above_kwh": 5, "surcharge_per_kwh": surcharge}]}
    tariff = {"utility.tariff.export_scheme": scheme, "utility.tariff.block_rates": rates}
    assert ("minutes a day" in notes(config, tariff)) == is_slow


@pytest.mark.parametrize(
    ("devices", "shortfall_kw"),
    [
        ({"battery": {"capacity_kwh": 10, "max_discharge_kw": 5}, "inverter": {"rated_kw": 1}}, 2),
        ({"battery": {"capacity_kwh": 1}, "pv": {"output_kw": 9}, "inverter": {"rated_kw": 2}}, 1),
        ({"battery": {"capacity_kwh": 0, "max_discharge_kw": 5}}, 3),
    ],
)
def test_power_that_cannot_reach_the_load_is_missed_before_the_run(config, devices, shortfall_kw):
    home = {"name": "home", "load_kw": 7, "grid": {"import_limit_kw": 4}, "strategy": "mpc"} | devices
    with pytest.raises(InputError, match=f"shortfall of {shortfall_kw} kW"):
        market_sim.prepare(config | {"households": [home]})


@pytest.mark.parametrize("strategy", ["self_consumption", "mpc"])
def test_a_load_that_no_battery_can_serve_is_refused_before_the_run(config, strategy):
    """The connection brings 24 kWh a day, which is enough for the first load and not for the second."""
    battery = {"capacity_kwh": "best", "capital_cost_per_kwh_day": 0.1, "max_charge_kw": 5, "max_discharge_kw": 5}
    config["households"][0] |= {"grid": {"import_limit_kw": 1}, "strategy": strategy, "battery": battery}
    market_sim.prepare(config, {"households.0.load_kw": [0, 1.5]})
    with pytest.raises(InputError, match="no battery of any size"):
        market_sim.prepare(config, {"households.0.load_kw": [1, 1.5]})


def test_ordinary_values_get_none(config):
    ordinary = {"time.days": 3, "households.0.load_kw": [2] * 96, "households.0.pv": {"peak_kw": 4, "output_kw": 4}}
    assert notes(config, ordinary | {"utility.tariff.export_price": 0.08}) == ""


def test_an_override_finds_a_home_by_name(config):
    config["households"].append({"name": "anna", "load_kw": 1, "strategy": "passive"})
    loads = market_sim.prepare(config, ["households.anna.load_kw=2"]).inputs.load_kw
    assert (loads["home"][0], loads["anna"][0]) == (1, 2)
    with pytest.raises(InputError, match="No entry is named 'ben'"):
        market_sim.prepare(config, ["households.ben.load_kw=2"])


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("households.0.load_kw=meters.csv", "written {file: meters.csv}"),
        ("aggregator.pricing={policy: fixed, price_per_kwh_day: 0,10}", "write decimals with a point"),
        ("aggregator.battery={capacity_kwh:5}", "space after the colon"),
        ("days=1", "Did you mean time.days?"),
        ("time.timezone=Europe/Berln", "Did you mean Europe/Berlin?"),
        ("scenarios={a: {utility: {tariff: {export_price: 0.1}}}}", "replaces all of utility"),
        ("scenarios={a: {aggregator.pricing.policy: optimal}}", "replace all of aggregator.pricing instead"),
    ],
)
def test_the_message_points_to_the_cause(config, tmp_path, override, said):
    config["aggregator"]["pricing"] = {"policy": "fixed", "price_per_kwh_day": 0.1}
    (path := tmp_path / "street.yaml").write_text(json.dumps(config))
    done = CliRunner().invoke(app, ["check", str(path), "--set", override])
    assert (done.exit_code, said in done.stderr) == (2, True), done.stderr


def test_one_abbreviation_of_a_zone_is_not_offered_for_another(config):
    with pytest.raises(InputError) as caught:
        market_sim.prepare(config, {"time.timezone": "BST"})
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(("currency", "price"), [("JPY", 32), ("HUF", 70), ("ct", 32), ("SEK", 2.5), ("CZK", 7)])
def test_high_prices_are_ordinary_in_some_currencies(config, currency, price):
    assert notes(config, {"currency": currency, "utility.tariff.import_price": price}) == ""


def test_a_slip_stands_above_the_report_s_answer(config, tmp_path):
    config |= {"scenarios": {"right": {}, "cents": {"utility.tariff.import_price": 32}}, "aggregator": None}
    config["households"][0]["strategy"] = "passive"
    market_sim.compare(config, out=tmp_path / "out", workers=1, figures=False, report=True)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.index("in cents, write 0.32") < page.index('class="answer"')


@pytest.mark.parametrize(("zone", "is_noted"), [("UTC", False), ("Australia/Brisbane", True)])
def test_sun_and_warmth_at_night_point_to_the_zone(config, tmp_path, zone, is_noted):
    times = pd.date_range("2024-06-02", periods=96, freq="h")
    sun, air = np.maximum(4 - abs(times.hour - 12), 0), 10 + 5 * np.cos((times.hour - 15) * np.pi / 12)
    pd.DataFrame({"time": times, "pv_kw": sun, "outdoor_c": air}).to_csv(tmp_path / "a.csv", index=False)
    file = {"file": str(tmp_path / "a.csv"), "timezone": zone}
    home = {"name": "home", "load_kw": 1, "strategy": "passive", "heat_pump": {}}
    config |= {"households": [home | {"pv": {"output_kw": file | {"column": "pv_kw"}}}], "aggregator": None}
    time = {"start": "2024-06-03", "days": 2, "step_minutes": 60, "timezone": "UTC"}
    said = notes(config, {"time": time, "weather.temperature_c": file})
    assert ["PV comes at night" in said, "warmest at about 05:00" in said] == [is_noted, is_noted]


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (
            {"aggregator.subscription": {"sizes_kwh": list(range(10_000))}},
            "sizes_kwh has 10,000 .* limit is 200",
        ),
        ({"households.0.cars": [{}] * 201}, r"households\[0\].cars has 201 entries"),
        ({"utility.tariff.import_price": {"default": 1, "periods": [{}] * 10_001}}, "periods has 10,001 entries"),
        ({"utility.tariff.known_hours_ahead": 1e300}, "known_hours_ahead is 1e.300, and the limit"),
        ({"households.0.battery": {"capacity_kwh": 1, "investment": {"years": 1e9}}}, "years is .* at most"),
        ({"aggregator.battery.investment.replacements": [{"year": 1, "cost": 1}] * 101}, "101 entries.* limit is 100"),
    ],
)
def test_a_count_far_above_real_use_is_refused(config, overrides, said):
    with pytest.raises(InputError, match=said):
        market_sim.prepare(config, overrides)
