"""A model that is stepped by hand."""

import json

import pytest
from pytest import approx

from market_sim import InputError
from market_sim.dashboard.trials.live_run import LiveRun, Settings


def live(config, tmp_path):
    (tmp_path / "live.yaml").write_text(json.dumps(config))
    return LiveRun(tmp_path / "live.yaml")


def test_a_change_keeps_the_batterys_level_and_the_months_peak(config, tmp_path):
    """30 kWh cover the first day and 6 hours of the second. The peak of 1 kW is billed once, on the second."""
    battery = {"capacity_kwh": 30, "max_charge_kw": 2, "max_discharge_kw": 2, "min_soc": 0, "initial_soc": 1}
    config["households"][0] |= {"strategy": "self_consumption", "battery": battery | {"discharge_efficiency": 1}}
    config["utility"]["tariff"]["demand_charge"] = {"price_per_kw": 10, "period": "month"}
    config["time"]["days"] = 3
    run = live(config | {"aggregator": None}, tmp_path)
    for charge in (10, 5, 7, 7):
        run.step(Settings(None, 0.1, charge))
    assert run.results.market.household_cost.tolist() == approx([0, 2.4 + 5, 3])


def test_a_held_price_can_only_be_left_by_a_restart(config, tmp_path):
    config["aggregator"]["pricing"]["hold"] = "run"
    config["time"]["days"] = 2
    run, fixed = live(config, tmp_path), Settings("fixed", 0.1, 0)
    run.step(run.settings)
    with pytest.raises(InputError, match="Restart"):
        run.step(fixed)
    run.restart()
    run.step(fixed)
    assert run.results.market.aggregator_profit.tolist() == approx([0.16])


def test_a_fixed_price_keeps_its_hold_when_the_model_is_rebuilt(config, tmp_path):
    """Only the second day rents 2 kWh, yet all three bear their cost of 0.05 each."""
    peak = {"window": ["18:00", "20:00"], "value": 0.4, "days": ["tue"]}
    config["utility"]["tariff"]["import_price"] = {"default": 0.1, "periods": [peak]}
    config["aggregator"]["pricing"] = {"policy": "fixed", "price_per_kwh_day": 0.1, "hold": "run"}
    config["aggregator"]["battery"] = {"capital_cost_per_kwh_day": 0.05}
    config["time"]["days"] = 3
    run = live(config, tmp_path)
    run.restart()
    run.step(run.settings)
    assert run.results.market.aggregator_profit.tolist() == approx([-0.1])
    with pytest.raises(InputError, match="Restart"):
        run.step(Settings("fixed", 0.2, 0))


def test_only_a_built_in_policy_can_be_chosen(config, tmp_path):
    with pytest.raises(InputError, match="not a built-in policy"):
        live(config, tmp_path).step(Settings("own:Policy", 0.1, 0))
