"""URDB records, on a made-up one whose bills are worked out by hand."""

import json

import pytest
from pytest import approx

import market_sim
from market_sim.config.load import load_config


def hours(start, end, period, months=range(12)):
    return [[period * (month in months and start <= hour < end) for hour in range(24)] for month in range(12)]


RECORD = {
    "name": "Made up",
    "dgrules": "Net Billing Instantaneous",
    "energyratestructure": [
        [{"rate": 0.08, "adj": 0.02, "sell": 0.03, "unit": "kWh"}],
        [{"rate": 0.4, "sell": 0.05, "unit": "kWh"}],
    ],
    "energyweekdayschedule": hours(18, 20, 1, months=[5, 6]),
    "energyweekendschedule": hours(0, 0, 0),
}
"""A home of 1 kW pays 3.00 on a Monday in June."""
TIERS = [[{"rate": 0.1, "max": 0.4, "unit": "kWh daily"}, {"rate": 0.2, "unit": "kWh daily"}], [{"rate": 0.4}]]
FLAT_DEMAND = {"flatdemandstructure": [[{"rate": 9}], [{"rate": 2, "adj": 1}]], "flatdemandmonths": [0] * 5 + [1] * 7}
DEMAND = {
    "demandratestructure": [[{"rate": 1}], [{"rate": 2, "max": 0.5}, {"rate": 4}]],
    "demandweekdayschedule": hours(15, 20, 1),
    "demandweekendschedule": hours(0, 0, 0),
}


@pytest.fixture
def write(config, tmp_path):
    def write(content, **beside):
        (tmp_path / "rate.json").write_text(content if isinstance(content, str) else json.dumps(content))
        config.update(data_dir=tmp_path, aggregator=None, utility={"tariff": {"urdb": "rate.json", **beside}})
        config["households"][0]["strategy"] = "passive"
        return config

    return write


@pytest.mark.parametrize(
    ("fields", "beside", "total"),
    [
        ({}, {}, 3),
        ({"fixedchargefirstmeter": 24, "fixedchargeunits": "$/year"}, {}, 5),
        ({"fixedchargefirstmeter": 0.5, "fixedchargeunits": "$/day"}, {}, 3.5),
        ({"fixedmonthlycharge": 7, "minmonthlycharge": 11}, {}, 11),
        ({"mincharge": 0.5, "minchargeunits": "$/day"}, {}, 15),
        ({"fueladjustmentsmonthly": [0] * 5 + [0.01] + [9] * 6}, {}, 3.24),
        ({"energyratestructure": TIERS}, {}, 3 + 10 * 0.1),
        (FLAT_DEMAND | DEMAND | {"demandratchetpercentage": [0] * 12}, {}, 3 + 3 + 1 + 3),
        (FLAT_DEMAND | {"lookbackpercent": 0.8}, {"demand_charge": {"price_per_kw": 5, "period": "day"}}, 8),
        ({"fixedmonthlycharge": 7}, {"monthly_charge": 1, "import_price": 0.5}, 13),
    ],
)
def test_a_record_is_billed(write, simulate, fields, beside, total):
    write({"items": [RECORD | fields]}, **beside)
    assert simulate().households.grid_bill[0] == approx(total)


@pytest.mark.parametrize(
    ("rules", "beside", "total"),
    [
        ("Net Billing Instantaneous", {}, 12 * 0.1 - 40 * 0.03 - 8 * 0.05),
        ("Net Metering", {}, 0),
        (None, {}, 0),
        ("Net Metering", {"carry_over": "false"}, -28 * 0.03 - 8 * 0.05),
        ("Net Metering", {"export_scheme": "feed_in"}, -0.4),
        ("Buy All Sell All", {"export_scheme": "net_billing"}, 0),
    ],
)
def test_the_rules_pick_the_export_scheme(write, simulate, rules, beside, total):
    write(RECORD | {"dgrules": rules}, **beside)
    assert simulate({"pv": {"output_kw": [0, 5]}}).households.grid_bill[0] == approx(total)


def test_periods_of_equal_price_are_still_netted_apart(write, simulate):
    write(RECORD | {"dgrules": "Net Metering", "energyratestructure": [[{"rate": 0.1}]] * 2})
    assert simulate({"pv": {"output_kw": [9, 0]}}).households.grid_bill[0] == approx(0.2)


def test_the_saved_config_holds_plain_keys_and_runs_without_the_record(write, simulate, tmp_path):
    write(RECORD | DEMAND | {"energyratestructure": TIERS, "dgrules": "Net Metering", "minmonthlycharge'": 50})
    first = simulate()
    assert any("minmonthlycharge'\" is not a field of URDB" in note for note in first.manifest["notes"])
    (tmp_path / "rate.json").unlink()
    again = market_sim.run(first.folder / "config.yaml", out=tmp_path / "again", figures=False)
    assert again.households.grid_bill[0] == first.households.grid_bill[0] == approx(3 + 22 / 24 * 1.2 + 4)


@pytest.mark.parametrize(("step", "minutes"), [(15, 30), (60, None)])
def test_the_demand_window_is_kept_where_the_steps_allow(write, step, minutes):
    loaded = load_config(write(RECORD | FLAT_DEMAND | {"demandwindow": 30}), {"time.step_minutes": step})
    assert {charge.metering_minutes for charge in loaded.config.utility.tariff.demand_charges} == {minutes}
    assert any("demandwindow" in note for note in loaded.notes) == (minutes is None)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"demandratchetpercentage": [0] * 11 + [0.8]}, "demandratchetpercentage is a ratchet"),
        ({"lookbackPercent": 0.8}, "lookbackpercent is a ratchet"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentratestructure is"),
        ({"annualmincharge": 100}, "annualmincharge is a minimum for the year"),
        ({"mincharge": 100, "minchargeunits": "$/year"}, "mincharge .* for the year"),
        ({"dgrules": "Net Billing Hourly"}, "dgrules is Net Billing Hourly.* give export_scheme"),
        (FLAT_DEMAND | {"flatdemandunit": "kVA"}, "flatdemandunit counts demand in kVA"),
        (DEMAND | {"demandratestructure": [[{"rate": 3, "max": 2}, {"rate": 1}]] * 2}, "falls as the peak grows"),
        ({"energyratestructure": [[{"rate": 1, "max": 9, "unit": "kWh/kW"}, {"rate": 2}]] * 2}, "unit kWh/kW"),
        ({"energyratestructure": [[{"rate": 1, "max": 9, "sell": 1}, {"rate": 2}]] * 2}, "tiers of sell"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]] * 2}, r"\[0\]\[0\] needs a max"),
        ({"energyratestructure": [[{"rate": "n/a"}]] * 2}, r'\[0\]\[0\].rate has "n/a" where a number'),
        ({"energyratestructure": [[{"rate": 1}]]}, r"schedule\[5\] names period 1"),
        ({"energyratestructure": None}, "energyratestructure is missing"),
        ({"energyweekendschedule": [[0] * 23] * 12}, r"energyweekendschedule\[0\] must be a list of 24"),
        ({"flatdemandstructure": [[{"rate": 9}]]}, "flatdemandmonths is missing"),
        ({"fixedchargefirstmeter": 5, "fixedchargeunits": "$/week"}, "fixedchargeunits is"),
    ],
)
def test_a_field_that_cannot_be_billed_is_refused_by_name(write, fields, message):
    with pytest.raises(market_sim.InputError, match=f"utility.tariff.urdb: .*rate.json: .*{message}") as caught:
        load_config(write(RECORD | fields))
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (json.dumps(RECORD)[:200], "not whole JSON"),
        ("<html>503</html>", "not whole JSON"),
        ("[" * 100_000, "nests too deep"),
        ('{"mincharge": 1, "mincharge": 2}', "mincharge is given twice"),
        ({"items": []}, "no URDB record"),
        ({"items": [7]}, "no URDB record"),
        ({}, "no URDB record"),
        ({"items": [RECORD, RECORD]}, "holds 2 URDB records"),
        (f"{json.dumps(RECORD)}\n{json.dumps(RECORD)}", "holds several URDB records"),
        ({"error": {"code": "API_KEY_MISSING"}}, "an error from URDB .*API_KEY_MISSING"),
    ],
    ids=range(11),
)
def test_a_damaged_or_empty_reply_is_refused(write, content, message):
    with pytest.raises(market_sim.InputError, match=f"utility.tariff.urdb: .*rate.json.*{message}"):
        load_config(write(content))


def test_a_record_of_the_bulk_download_is_billed_and_reactive_power_is_left_out(write, simulate):
    record = {
        "_id": {"$oid": "5"},
        "rateName": "Made up",
        "dgRules": RECORD["dgrules"],
        "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RECORD["energyratestructure"]],
        "energyWeekdaySched": RECORD["energyweekdayschedule"],
        "energyWeekendSched": RECORD["energyweekendschedule"],
        "flatDemandStrux": [{"flatDemandTiers": [{"rate": {"$numberInt": "2"}}]}],
        "flatDemandMonths": [0] * 12,
        "flatDemandUnits": "kW",
        "fixedChargeFirstMeter": 7,
        "fixedChargeUnits": "$/month",
        "demandReactPwrCharge": 0.3,
    }
    (note,) = load_config(write([record])).notes
    assert "reactive power is not modelled" in note
    assert simulate().households.grid_bill[0] == approx(3 + 2 + 7)
