"""Which numbers of a config can be changed, and what a change does to it."""

import json
from pathlib import Path

import pytest
from pages import street
from pytest import approx

from market_sim import InputError
from market_sim.config.load import load_config
from market_sim.dashboard.trials.form import POLICY, Form
from market_sim.dashboard.trials.study import Study
from market_sim.studies.scenarios import read_experiment

PRICE = "aggregator.pricing.price_per_kwh_day"
CONFIGS = Path(__file__).parents[4] / "configs"


def changed(data, typed, policy=None):
    """Each scenario's resolved config."""
    experiment = read_experiment(Form(Study("compare", data), policy).changed_study(typed).data, ())
    return {scenario.name: experiment.load(scenario, 1).config for scenario in experiment.scenarios}


def starts(data):
    return {name: field.start for name, field in Form(Study("compare", data)).fields.items()}


def test_batteries_quotes_prices_fees_and_shares_are_found_and_set():
    battery = {"capacity_kwh": 5, "investment": {"per_kwh": 400}}
    data = street() | {"aggregator": None, "households": None}
    data["sharing"] = {"fee_per_kwh": 0.02, "battery": battery | {"capacity_kwh": 50}}
    data["population"] = {"homes": 10, "strategy": "self_consumption", "battery": battery | {"share": 0.2}}
    typed = {
        "sharing.battery.capacity_kwh": "80",
        "sharing.battery.investment.per_kwh": "300",
        "sharing.battery.investment.grant": "1000",
        "sharing.fee_per_kwh": "0.01",
        "population.battery.share": "0.5",
        "population.battery.capacity_kwh": "7",
        "population.battery.investment.per_kwh": "500",
        "utility.tariff.export_price": "0.04",
    }
    assert [starts(data)[name] for name in typed] == ["50", "400", "0", "0.02", "0.2", "5", "400", "0"]
    config = changed(data, typed)["base"]
    pool = config.sharing.battery
    assert (pool.capacity_kwh, pool.investment.per_kwh, pool.investment.grant) == (80, 300, 1000)
    assert (config.sharing.fee_per_kwh, config.utility.tariff.export_price) == (0.01, 0.04)
    owned = [(home.battery.capacity_kwh, home.battery.investment.per_kwh) for home in config.households if home.battery]
    assert owned == [(7, 500)] * 5


def test_series_and_values_that_differ_are_multiplied():
    data = street() | {"aggregator": None}
    data["utility"]["tariff"]["export_price"] = {"file": "spot.csv", "add": 0.01}
    data["households"] = [
        {"name": name, "load_kw": 1, "strategy": "scheduled", "battery": {"capacity_kwh": kwh}}
        for name, kwh in (("a", 4), ("b", 10))
    ]
    names = ("utility.tariff.import_price", "utility.tariff.export_price", "households.*.battery.capacity_kwh")
    config = changed(data, dict.fromkeys(names, "1.1"))["base"]
    bought, sold = config.utility.tariff.import_price, config.utility.tariff.export_price
    assert (bought.default, bought.periods[0].value, sold.scale, sold.add) == (0.11, 0.44, 1.1, 0.011)
    assert [home.battery.capacity_kwh for home in config.households] == [4.4, 11]


def test_a_field_says_which_values_it_leaves_alone():
    best = {"capacity_kwh": "best", "capital_cost_per_kwh_day": 0.1, "max_charge_kw": 5, "max_discharge_kw": 5}
    data = street() | {"aggregator": None}
    data["households"] = [
        {"name": name, "load_kw": 1, "strategy": "perfect_foresight", "battery": battery}
        for name, battery in (("a", {"capacity_kwh": 4}), ("b", best))
    ]
    name = "households.*.battery.capacity_kwh"
    assert Form(Study("run", data)).fields[name].hint == "not where it is best"
    assert [home.battery.capacity_kwh for home in changed(data, {name: "6"})["base"].households] == [6, "best"]


def test_a_change_reaches_every_scenario_and_keeps_what_tells_them_apart():
    data = street()
    data["scenarios"] = {
        "as written": None,
        "flat": {"utility.tariff": {"import_price": 0.3}},
        "partly": {"utility.tariff.import_price.default": 0.2},
        "fee": {"aggregator.usage_fee_per_kwh": 0.05, PRICE: 0.2},
        "none": {"aggregator": None, "households.*.strategy": "passive"},
    }
    typed = {"utility.tariff.import_price": "2", "utility.tariff.export_price": "0.03"}
    configs = changed(data, typed | {"aggregator.usage_fee_per_kwh": "0.01", PRICE: "0.5"})
    assert configs.pop("flat").utility.tariff.import_price == 0.6
    assert [config.utility.tariff.import_price.default for config in configs.values()] == [0.2, 0.4, 0.2, 0.2]
    assert {config.utility.tariff.import_price.periods[0].value for config in configs.values()} == {0.8}
    assert {config.utility.tariff.export_price for config in configs.values()} == {0.03}
    assert configs.pop("none").aggregator is None
    offers = [(one.aggregator.pricing.price_per_kwh_day, one.aggregator.usage_fee_per_kwh) for one in configs.values()]
    assert offers == [(0.05, 0), (0.05, 0), (0.1, 0.01)]


def test_what_a_sweep_or_a_draw_would_overwrite_is_changed_there():
    data = street() | {"sweep": {PRICE: [0.1, 0.2]}, "replications": 2}
    data["uncertain"] = {"wear": {"sets": "aggregator.cycling_cost_per_kwh", "between": [0, 0.02]}}
    assert not {PRICE, POLICY, "aggregator.cycling_cost_per_kwh"} & starts(data).keys()
    typed = {f"sweep.{PRICE}[1]": "0.25", "uncertain.wear.between[1]": "0.04"}
    assert [config.aggregator.pricing.price_per_kwh_day for config in changed(data, typed).values()] == [0.1, 0.25]
    assert Form(Study("compare", data)).changed_study(typed).data["uncertain"]["wear"]["between"] == [0, "0.04"]


def test_another_policy_keeps_the_hold_and_brings_its_own_numbers():
    data = street()
    data["aggregator"]["pricing"] = {"policy": "optimal", "hold": "month", "tolerance": 0.01}
    assert PRICE not in starts(data)
    pricing = changed(data, {PRICE: "0.15"}, "fixed")["base"].aggregator.pricing
    assert (pricing.policy, pricing.hold, pricing.price_per_kwh_day) == ("fixed", "month", 0.15)
    assert POLICY not in starts(data | {"scenarios": {"a": {}, "b": {"aggregator.pricing": "welfare"}}})


def test_one_price_of_a_tariff_from_a_file_leaves_its_others(tmp_path):
    record = {"energyratestructure": [[{"rate": 0.1, "max": 300, "unit": "kWh"}, {"rate": 0.3, "unit": "kWh"}]]}
    record |= {"energyweekdayschedule": [[0] * 24] * 12, "energyweekendschedule": [[0] * 24] * 12}
    (tmp_path / "rate.json").write_text(json.dumps(record))
    data = street() | {"data_dir": str(tmp_path), "utility": {"tariff": {"urdb": "rate.json"}}}
    before = load_config(data).config.utility.tariff
    after = changed(data, {"utility.tariff.import_price": "0.15"})["base"].utility.tariff
    assert after.block_rates.blocks[0].surcharge_per_kwh == approx(0.2)
    assert after.model_dump() == before.model_dump() | {"import_price": 0.15}


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({PRICE: "{file: prices.csv}"}, "not a number"),
        ({PRICE: "nan"}, "not a number"),
        ({PRICE: "0,1"}, "decimal point"),
        ({PRICE: ""}, "not a number"),
        ({"utility.tariff.import_price": "-1"}, "below 0"),
        ({POLICY: "own:Policy"}, "choose from"),
        ({"data_dir": "elsewhere"}, "not a field"),
        ({"households[0].strategy": "own:Strategy"}, "not a field"),
    ],
)
def test_only_numbers_and_listed_words_get_into_the_config(typed, message):
    with pytest.raises(InputError, match=message):
        changed(street(), typed)


def test_a_policy_must_be_built_in_and_a_swept_file_name_is_no_field():
    with pytest.raises(InputError, match="not a built-in policy"):
        Form(Study("run", street()), "own:Policy")
    data = street() | {"sweep": {"utility.tariff.export_price.file": ["2023", "2024"]}}
    assert not any(name.startswith("sweep") for name in starts(data))


@pytest.mark.parametrize("name", ["community", "contracts", "community-battery", "sizing"])
def test_a_config_is_written_out_as_it_was_read(name, tmp_path):
    study = Study.of_file(CONFIGS / f"{name}.yaml")
    study.data["name"] = "007"
    (tmp_path / "copy.yaml").write_text(Form(study).changed_study({}).as_text(["two\nlines: 1"]))
    copy = Study.of_file(tmp_path / "copy.yaml")
    assert (copy.verb, copy.data) == (study.verb, study.data)
