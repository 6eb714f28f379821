"""Homes under rules give the same tables in cohorts as one by one, and are audited there too."""

import numpy as np
import pytest
from everything import assert_same_tables
from pandas.testing import assert_frame_equal

import market_sim
from agents import cohort
from market_sim import AuditError
from market_sim.config.load import load_config
from market_sim.simulation.cohorts import left_alone

NIGHT = {"default": 0.3, "periods": [{"window": ["00:00", "05:15"], "value": 0.1}]}
EVENING = [{"window": ["17:00", "21:00"]}]
BLOCKS = {"period": "month", "blocks": [{"above_kwh": 6, "surcharge_per_kwh": 0.1}]}
TARIFFS = {
    "daily terms": {"demand_charge": {"price_per_kw": 0.3, "period": "day"}, "export_price": [0.05, -0.02, 0.05]},
    "monthly terms": {
        "demand_charge": {"price_per_kw": 2, "period": "month"},
        "demand_charges": [{"price_per_kw": 1, "period": "month", "during": EVENING, "above_kw": 0.3}],
        "block_rates": BLOCKS,
        "monthly_charge": 4,
        "minimum_charge": 9,
    },
    "net billing": {"export_scheme": "net_billing", "carry_over": True, "export_price": 0.2},
    "net metering": {"export_scheme": "net_metering", "carry_over": True, "block_rates": BLOCKS},
    "true-up": {"export_scheme": "net_metering", "carry_over": True, "true_up_month": 3, "true_up_price": 0.02},
}
BATTERY = {"capacity_kwh": {"between": [2, 9]}, "charge_efficiency": {"between": [0.9, 1]}, "initial_soc": 0.5}
WASHER = {"name": "washer", "kind": "time_shiftable", "cycle": [{"minutes": 90, "power_kw": 2}]}
HOMES = {
    "daily terms": {"battery": BATTERY | {"wear": {"price_per_kwh": 300}}, "forecast": "yesterday"},
    "monthly terms": {"battery": BATTERY, "grid": {"import_limit_kw": {"between": [0.5, 4]}}},
    "net billing": {"battery": BATTERY | {"min_soc": 0.1}, "inverter": {"rated_kw": {"between": [2, 5]}}},
    "net metering": {"battery": BATTERY, "appliances": [WASHER | {"usual_start": {"one_of": ["09:00", "19:00"]}}]},
    "true-up": {"battery": BATTERY | {"self_discharge_per_day": {"between": [0, 0.05]}}},
}


def street(kind):
    """Over a clock change and a month's end. One home rents, so that cohorts and single homes meet."""
    return {
        "time": {"start": "2024-03-30", "days": 4, "step_minutes": 30, "timezone": "Europe/Berlin"},
        "utility": {
            "tariff": {"import_price": NIGHT, "tax_rate": 0.1, "daily_charge": 0.2} | TARIFFS[kind],
            "costs": {"wholesale_price": 0.08, "network_per_home_day": 0.3},
        },
        "aggregator": {"pricing": {"policy": "fixed", "price_per_kwh_day": 0.05}},
        "output": {"price_curve": False},
        "households": [{"name": "renter", "load_kw": [1, 2], "strategy": "virtual_storage"}],
        "population": {
            "homes": 12,
            "pv": {"output_kw": {"one_of": [[0, 3, 0], [0, 1, 2, 0]]}},
            "strategy": "self_consumption",
            "groups": {"as-usual": {"share": 0.4, "strategy": "passive"}},
            **HOMES[kind],
        },
    }


def run(config, out, **options):
    return market_sim.run(config, out=out, workers=1, figures=False, **options)


@pytest.fixture
def lived(monkeypatch):
    """The number of homes of each cohort that has lived a day."""
    sizes, live = [], cohort.Cohort.live
    monkeypatch.setattr(cohort.Cohort, "live", lambda self, number: (sizes.append(len(self.homes)), live(self, number)))
    return sizes


@pytest.mark.parametrize("kind", TARIFFS)
def test_cohorts_give_the_tables_of_single_homes(kind, lived, tmp_path, monkeypatch):
    config = street(kind) | ({"network": {}} if kind == "true-up" else {})
    together = run(config, tmp_path / "together")
    assert sum(lived) == 12 * 4
    monkeypatch.setattr(cohort, "FEWEST_HOMES", 99)
    alone = run(config, tmp_path / "alone")
    assert sum(lived) == 12 * 4
    for table in ("household_days", "households", "monthly_bills", "market", "steps", "appliances", "community"):
        assert_frame_equal(getattr(together, table), getattr(alone, table), rtol=1e-11, atol=1e-11)
    if kind == "monthly terms":
        assert 0 < alone.household_days["no_storage_cost"].isna().sum() < 20


@pytest.mark.parametrize("kind", ["daily terms", "monthly terms", "net metering"])
def test_cohorts_resume_to_the_last_bit(kind, tmp_path):
    def stop(done, _):
        if done == day:
            raise KeyboardInterrupt

    for day in (1, 2):  # noqa: B007
        with pytest.raises(KeyboardInterrupt):
            run(street(kind), tmp_path / "cut", resume=True, progress=stop)
    assert_same_tables(run(street(kind), tmp_path / "cut", resume=True), run(street(kind), tmp_path / "whole"))


def test_only_the_steps_that_are_asked_for_are_kept(tmp_path):
    whole = run(street("net metering"), tmp_path / "whole")
    kept = whole.households["household"].tolist()[-2:]
    some = run(street("net metering"), tmp_path / "some", overrides={"output.steps": kept})
    for table in ("steps", "appliances"):
        expected = getattr(whole, table).query("household in @kept").reset_index(drop=True)
        assert_frame_equal(getattr(some, table), expected, check_categorical=False)


def test_one_wrong_step_in_a_cohort_fails_the_audit(tmp_path, monkeypatch):
    run_plants = cohort.run_plants

    def with_a_fault(*arguments):
        flows = run_plants(*arguments)
        flows.stored_kwh[5, 2] += 0.001 * np.any(flows.stored_kwh)
        return flows

    monkeypatch.setattr(cohort, "run_plants", with_a_fault)
    with pytest.raises(AuditError, match=r"one of the households .* the stored energy does not balance"):
        run(street("true-up"), tmp_path)


def test_a_model_that_is_stepped_by_hand_has_an_outcome_for_each_home():
    model = market_sim.prepare(street("true-up"))
    model.step()
    assert [home.params.name for home in model.outcome.households] == [home.name for home in model.households]


@pytest.mark.parametrize("section", [{"sharing": {}}, {"adoption": {"strategies": ["passive", "self_consumption"]}}])
def test_no_cohorts_form_where_other_agents_act_on_the_homes(section):
    config = street("true-up")
    del config["aggregator"], config["households"]
    assert len(left_alone(load_config(config).config)) == 12
    assert not left_alone(load_config(config | section).config)
