"""The utility's flexible export limits in whole runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import market_sim
from agents.core.errors import AuditError, InputError
from agents.devices.grid import GridLimits
from market_sim import plots
from market_sim.simulation.audit import audit

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
IDEAL = {"short_circuit_voltage_pu": 1e-6, "load_loss_kw": 0, "no_load_loss_kw": 0}
SHORT_CABLE = {"spacing_m": 1, "cable": {"r_ohm_per_km": 0.01, "x_ohm_per_km": 0, "c_nf_per_km": 0}}
WATTS = 0.01


def during(start, end, value, default=0):
    return {"default": default, "periods": [{"window": [start, end], "value": value}]}


NOON_PV = {"output_kw": during("10:00", "14:00", 8)}


def street(homes, days=1, **sections):
    """Behind a transformer of 10 kVA that loses nothing, so that the limit can be worked out by hand."""
    return {
        "time": {"start": "2025-01-06", "days": days, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": 0.3, "export_price": 0.05}, "flexible_exports": True},
        "network": {"transformer": {"rating_kva": 10, **IDEAL}, "generated": SHORT_CABLE, "power_factor": 1},
        "households": [{"name": name, "load_kw": 0, "strategy": "passive"} | home for name, home in homes.items()],
        **sections,
    }


def outcomes(config):
    model = market_sim.prepare(config)
    for _ in range(config["time"]["days"]):
        model.step()
        yield model.outcome


def run(config, out, **options):
    return market_sim.run(config, out=out, **{"figures": False, "report": False, "workers": 1} | options)


def test_the_large_roofs_share_what_the_small_one_leaves(tmp_path):
    """10 kW less the small roof's 2 leave 4 kW for each large one. An inverter's clipping is not the limit's doing."""
    homes = {"large": {"pv": NOON_PV}, "small": {"pv": {"output_kw": during("10:00", "14:00", 2)}}}
    homes["capped"] = {"pv": NOON_PV, "grid": {"export_limit_kw": 5}}
    done = run(street(homes), tmp_path / "out")
    limit_kw = done.community["export_limit_kw"]
    assert limit_kw[10:14].tolist() == pytest.approx([4] * 4, abs=WATTS)
    assert limit_kw.notna().sum() == 4
    market = done.market.iloc[0]
    assert market[["hours_outside_limits", "hours_export_limited"]].tolist() == [0, 4]
    assert market["lowest_export_limit_kw"] == limit_kw.min()
    assert done.households["curtailed_kwh"].tolist() == pytest.approx([16, 0, 16], abs=4 * WATTS)
    assert done.households["held_back_kwh"].tolist() == pytest.approx([16, 0, 4], abs=4 * WATTS)
    assert done.households["held_back_value"].tolist() == pytest.approx([0.8, 0, 0.2], abs=WATTS)
    assert "4 of 24 hours" in plots.export_limit(done).get_label()
    assert "“large” lost most: 50.0% of its PV" in plots.held_back_pv(done).get_label()


def test_a_feeder_that_needs_no_limit_changes_nothing(tmp_path):
    config = street({"a": {"pv": NOON_PV, "load_kw": 0.5, "battery": {"capacity_kwh": 4}, "strategy": "scheduled"}})
    flexible = run(config, tmp_path / "flexible")
    plain = run(config, tmp_path / "plain", overrides={"utility.flexible_exports": False})
    pd.testing.assert_frame_equal(flexible.households[plain.households.columns], plain.households)
    assert flexible.households["held_back_kwh"].tolist() == [0]
    with pytest.raises(plots.NothingToDraw, match="needed no export limit"):
        plots.export_limit(flexible)


def test_a_homes_own_battery_counts_with_its_power_and_a_neighbours_load_makes_room():
    homes = {"a": {"pv": NOON_PV}, "b": {"load_kw": 1}, "c": {"battery": {"capacity_kwh": 8}, "strategy": "mpc"}}
    (outcome,) = outcomes(street(homes))
    assert outcome.export_limit_kw[10:14] == pytest.approx(10 + 1 - 4, abs=WATTS)


@pytest.mark.parametrize("strategy", ["scheduled", "mpc", "dp_receding", "perfect_foresight", "dp_full_horizon"])
def test_planners_store_what_the_limit_would_hold_back(strategy):
    """Each home may feed in 5 of its 8 kW. The battery takes the other 12 kWh, and sells them later for less."""
    battery = {"capacity_kwh": 12, **LOSSLESS}
    config = street({"a": {"pv": NOON_PV, "battery": battery, "strategy": strategy}, "b": {"pv": NOON_PV}}, days=2)
    config["utility"]["tariff"]["export_price"] = during("10:00", "14:00", 0.05, default=0.02)
    cost = sum(outcome.households[0].total_cost for outcome in outcomes(config))
    assert cost == pytest.approx(-2 * (20 * 0.05 + 12 * 0.02), abs=WATTS)


def renters(pricing, days=1, **renter):
    """The renter needs 30 kWh in the evening. Of its 32 kWh of PV, 20 can leave the house."""
    home = {"pv": NOON_PV, "load_kw": during("18:00", "24:00", 5), "strategy": "virtual_storage"} | renter
    return street({"a": home, "b": {"pv": NOON_PV}}, days, aggregator={"pricing": pricing, "storage": LOSSLESS})


def test_pv_that_a_renter_sends_to_the_shared_battery_counts():
    (outcome,) = outcomes(renters({"policy": "fixed", "price_per_kwh_day": 0.1}))
    renter = outcome.households[0]
    assert renter.rented_kwh == pytest.approx(20, abs=4 * WATTS)
    assert renter.conduct.flows.curtailed_kw[10:14] == pytest.approx(3, abs=WATTS)


def test_a_renter_moves_an_appliance_to_where_its_pv_could_not_leave():
    boiler = {"name": "boiler", "kind": "power_shiftable", "energy_kwh": 12, "max_kw": 6}
    (outcome,) = outcomes(renters({"policy": "fixed", "price_per_kwh_day": 0.1}, appliances=[boiler]))
    assert outcome.households[0].conduct.plan.appliance_kw[0][10:14] == pytest.approx(3, abs=WATTS)
    assert outcome.households[0].total_cost == pytest.approx(20 * 0.1 + 10 * 0.3, abs=WATTS)


def test_what_a_renter_sells_from_the_shared_battery_is_not_limited():
    config = renters({"policy": "fixed", "price_per_kwh_day": 0.1}, load_kw=0)
    config["utility"]["tariff"] |= {"export_price": during("13:00", "14:00", 0.29, default=0.05)}
    (outcome,) = outcomes(config)
    assert outcome.households[0].conduct.flows.export_kw[13] == pytest.approx(20, abs=4 * WATTS)


@pytest.mark.parametrize("hold", ["day", "run"])
def test_the_price_search_meets_each_days_own_limit(hold):
    """On Tuesday the neighbour has no PV, so the renter can store all of its 30 kWh. Each is worth 0.30 less 0.05."""
    config = renters({"policy": "optimal", "hold": hold}, days=2)
    monday = {"window": ["10:00", "14:00"], "days": ["mon"], "value": 8}
    config["households"][1]["pv"] = {"output_kw": {"default": 0, "periods": [monday]}}
    accounts = [outcome.aggregator for outcome in outcomes(config)]
    assert [day.rented_kwh for day in accounts] == pytest.approx([20, 30], abs=4 * WATTS)
    assert [day.price for day in accounts] == pytest.approx([0.25, 0.25], abs=1e-4)


@pytest.mark.parametrize("strategy", ["self_consumption", "scheduled", "dp_daily", "perfect_foresight"])
def test_a_subscriber_chooses_its_size_by_what_can_leave_the_house(strategy):
    config = renters({"policy": "fixed", "price_per_kwh_day": 0.1}, battery="rented", strategy=strategy)
    config["aggregator"]["subscription"] = {"sizes_kwh": [10, 20, 30]}
    (outcome,) = outcomes(config)
    assert outcome.households[0].subscribed_kwh == 20
    assert outcome.households[0].total_cost == pytest.approx(20 * 0.1 + 10 * 0.3, abs=0.06)


def test_a_wrong_forecast_leaves_the_feeder_outside_its_limits_and_the_run_says_so():
    tuesday = {"default": 0, "periods": [{"window": ["10:00", "14:00"], "days": ["tue"], "value": 8}]}
    home = {"pv": {"output_kw": tuesday}, "strategy": "scheduled", "forecast": "yesterday"}
    _, second = outcomes(street({"a": home, "b": home}, days=2))
    assert np.isinf(second.export_limit_kw).all()
    assert second.grid.summary()["hours_outside_limits"] == 4


def random_street(seed):
    rng = np.random.default_rng(seed)
    homes = {}
    for number in range(8):
        strategy = str(rng.choice(["passive", "self_consumption", "scheduled", "dp_daily", "night_myopic"]))
        sun = np.clip(np.sin((np.arange(24) - 5.5) / 13 * np.pi), 0, None) * rng.uniform(0.6, 1, 24)
        home = {"load_kw": rng.uniform(0, 1.5, 24).tolist(), "pv": {"output_kw": (rng.uniform(0, 18) * sun).tolist()}}
        if rng.random() < 0.6:
            home["battery"] = {"capacity_kwh": rng.uniform(2, 10), "max_charge_kw": 1}
        if rng.random() < 0.3:
            home["inverter"] = {"rated_kw": rng.uniform(5, 12)}
        if rng.random() < 0.4:
            home["appliances"] = [{"name": "boiler", "kind": "power_shiftable", "energy_kwh": 4, "max_kw": 1}]
        if rng.random() < 0.3:
            home["grid"] = {"export_limit_kw": rng.uniform(2, 9, 24).tolist()}
        homes[f"h{number}"] = home | {"strategy": strategy, "forecast": "perfect"}
    config = street(homes, days=2)
    config["utility"]["tariff"] |= {"export_price": rng.uniform(-0.03, 0.25, 24).tolist()}
    weak_cable = {"source_voltage_pu": 1.06, "generated": {"spacing_m": 220}}
    return config | {"network": weak_cable if seed % 2 else {"transformer": {"rating_kva": 25}}}


@pytest.mark.parametrize("seed", range(6))
def test_no_step_of_a_random_balanced_street_is_left_outside_the_limits(seed):
    config = random_street(seed)
    assert [outcome.grid.summary()["hours_outside_limits"] for outcome in outcomes(config)] == [0, 0]
    config["utility"]["flexible_exports"] = False
    assert next(outcomes(config)).grid.summary()["hours_outside_limits"] > 0


def test_a_resumed_run_gives_the_same_tables_although_homes_switch(tmp_path):
    home = {"pv": NOON_PV, "load_kw": 1, "battery": {"capacity_kwh": 12}}
    homes = {"a": home | {"strategy": "scheduled"}, "b": home | {"pv": {"output_kw": during("10:00", "14:00", 3)}}}
    adoption = {"strategies": ["passive", "scheduled"], "interval_days": 1, "inertia": 0, "exploration": 0.5}
    config = street(homes, days=6, adoption=adoption)
    whole = run(config, tmp_path / "whole")
    assert len(whole.switches) and whole.market["lowest_export_limit_kw"].round(2).nunique(dropna=False) > 1

    def interrupt(done, _):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(config, tmp_path / "parts", progress=interrupt)
    resumed = run(config, tmp_path / "parts", resume=True)
    pd.testing.assert_frame_equal(resumed.market, whole.market)
    pd.testing.assert_frame_equal(resumed.household_days, whole.household_days)


def test_what_cannot_work_is_refused_by_name(tmp_path):
    config = street({"a": {"pv": NOON_PV}})
    with pytest.raises(InputError, match=r"utility\.flexible_exports.*Add a network section"):
        market_sim.prepare(config | {"network": None})
    sizing = {"pv_cost_per_kw_day": 0.2, "battery_cost_per_kwh_day": 0.1, "connection_cost_per_kw_day": 0}
    with pytest.raises(InputError, match=r"utility\.flexible_exports.*size"):
        market_sim.size(config | {"sizing": sizing}, out=tmp_path / "out")


def test_the_utility_does_not_count_on_load_that_a_car_could_serve():
    car = {"max_discharge_kw": 1, "trips": [{"window": ["18:00", "19:00"], "energy_kwh": 1}]}
    homes = {"a": {"pv": NOON_PV}, "b": {"pv": NOON_PV}, "c": {"load_kw": 3, "cars": [car], "strategy": "scheduled"}}
    (outcome,) = outcomes(street(homes))
    assert outcome.export_limit_kw[10:14] == pytest.approx((10 + 3 - 1) / 2, abs=WATTS)


@pytest.mark.parametrize(("start", "first_steps"), [("2025-03-29", [10, 33, 57]), ("2025-10-26", [11, 35, 59])])
def test_planners_repeat_todays_limits_on_later_days_by_the_clock(start, first_steps):
    """There is PV on the first day only. The second day of March has 23 hours, and the first of October 25."""
    first_day = {"window": ["10:00", "14:00"], "days": ["sat" if start < "2025-10" else "sun"], "value": 8}
    home = {"pv": {"output_kw": {"default": 0, "periods": [first_day]}}}
    config = street({"a": home | {"battery": {"capacity_kwh": 1}, "strategy": "scheduled"}, "b": home}, days=3)
    config["time"] |= {"start": start, "timezone": "Europe/Berlin"}
    limit_kw = market_sim.prepare(config).households[0].question(0).situation.grid.max_export_kw
    assert np.flatnonzero(np.isfinite(limit_kw)).tolist() == [step + hour for step in first_steps for hour in range(4)]


def test_the_audit_sees_a_home_that_passes_a_limit():
    (outcome,) = outcomes(renters({"policy": "fixed", "price_per_kwh_day": 0.1}))
    renter, neighbour = outcome.households
    lower_kw = outcome.export_limit_kw - 0.1
    with pytest.raises(AuditError, match="'a': it feeds in more than the utility allows"):
        audit(replace(outcome, households=(replace(renter, posted_limit_kw=lower_kw), neighbour)))
    with pytest.raises(AuditError, match="'b': the export limit is exceeded"):
        audit(replace(outcome, households=(renter, replace(neighbour, connection=GridLimits(max_export_kw=lower_kw)))))


def test_a_trading_battery_of_no_size_puts_no_flow_on_the_street_when_renters_settle():
    """The aggregator trades back all that the renter stores. Yesterday's load does not come, so that is left over."""
    sunday = {"default": 0, "periods": [{"window": ["18:00", "24:00"], "days": ["sun"], "value": 1}]}
    config = renters({"policy": "fixed", "price_per_kwh_day": 0.01}, forecast="yesterday", load_kw=sunday)
    config["aggregator"]["storage"] = LOSSLESS | {"grid_discharging": False}
    config["aggregator"] |= {"battery": {"capacity_kwh": 0}, "trading": {"buy_price": 0.1, "sell_price": 0.1}}
    (outcome,) = outcomes(config)
    assert abs(outcome.households[0].reading.owed_kwh) > 0.01
    assert outcome.grid.node_kw[0] == pytest.approx(0, abs=1e-6)
