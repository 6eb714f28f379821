"""Small markets worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from market_sim import InfeasibleError, UnboundedError


def fixed(price):
    return {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": price}}


def spike(start, end, value, default):
    return {"default": default, "periods": [{"window": [start, end], "value": value}]}


@pytest.mark.parametrize("step_minutes", [60, 30, 15, 5])
def test_the_price_is_just_below_the_gain_of_a_kwh(simulate, step_minutes):
    day = simulate(time={"step_minutes": step_minutes}).market.iloc[0]
    assert 0.3 - 1e-5 <= day.storage_price < 0.3
    assert day.rented_kwh == approx(2)
    assert day.aggregator_profit == approx(2 * 0.3 - 4 * 0.01, abs=2e-5)
    assert day.utility_revenue == approx(2.4)


@pytest.mark.parametrize(("second_kw", "price", "rented"), [(1, 0.3, 2), (5, 0.1, 12)])
def test_the_better_of_two_breakpoints_wins(simulate, second_kw, price, rented):
    # 2 kWh gain 0.30 each. The second peak's 2 * second_kw kWh gain 0.10 each. 0.56 is set against 0.32 or 0.96.
    tariff = {"import_price": [0.1] * 9 + [0.4, 0.2, 0.2]}
    day = simulate({"load_kw": [0] * 9 + [1, second_kw, 0]}, tariff).market.iloc[0]
    assert (day.storage_price, day.rented_kwh) == approx((price, rented), abs=1e-5)


def test_losses_and_cycling_count_on_the_stores_side(simulate):
    # 2 kWh at the home need 2.5 in the store, which take 2.5 / 0.9 from the grid.
    storage = {"aggregator.storage": {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}}
    day = simulate(other=storage).market.iloc[0]
    assert day.rented_kwh == approx(2.5)
    assert day.cycling_cost == approx(0.05)
    assert day.storage_price == approx(0.8 * 0.4 - 0.1 / 0.9, abs=1e-5)


def test_self_discharge_needs_more_capacity(simulate):
    keep = 0.5 ** (1 / 24)
    results = simulate(other={"aggregator.storage.self_discharge_per_day": 0.5} | fixed(0.1))
    assert results.market.rented_kwh[0] == approx(1 / keep + 1 / keep**2)


@pytest.mark.parametrize("factor", [0.01, 1000])
def test_the_currency_does_not_matter(simulate, factor):
    tariff = {"import_price": spike("18:00", "20:00", 0.4 * factor, 0.1 * factor)}
    day = simulate(tariff=tariff, other={"aggregator.cycling_cost_per_kwh": 0.01 * factor}).market.iloc[0]
    assert 0.3 * factor - 1e-5 <= day.storage_price < 0.3 * factor
    assert day.rented_kwh == approx(2)


def test_nothing_is_offered_without_a_profit(simulate):
    results = simulate(other={"aggregator.cycling_cost_per_kwh": 0.2})
    assert np.isnan(results.market.storage_price[0])
    assert results.market.aggregator_profit[0] == 0
    assert results.households.total_cost[0] == approx(3.0)


def test_free_storage_is_rented_and_cycled_no_more_than_needed(simulate):
    day = simulate(other=fixed(0)).market.iloc[0]
    assert (day.rented_kwh, day.cycling_cost) == approx((2, 0.04))


def test_storage_flattens_a_peak_under_a_demand_charge(simulate):
    # 24 kWh in one hour become 1 kW all day, with 23 kWh stored.
    tariff = {"import_price": 0.1, "demand_charge": {"price_per_kw": 1, "period": "day"}}
    results = simulate({"load_kw": spike("18:00", "19:00", 24, 0)}, tariff, time={"days": 2}, other=fixed(0.5))
    home = results.households.iloc[0]
    assert (home.peak_kw, home.no_storage_peak_kw, home.mean_rented_kwh, home.cycles) == approx((1, 24, 23, 2))
    assert home.total_cost == approx(2 * (2.4 + 1 + 11.5))
    assert home.saving == approx(2 * 11.5)
    assert (home.first_stored_kwh, home.last_stored_kwh) == approx((5, 5))


def test_opposite_flows_cancel_in_the_physical_battery(simulate):
    # One home stores 12 kWh from morning to evening, the other 6 kWh from evening to morning.
    homes = [
        {"name": "a", "load_kw": [0, 1], "pv": {"output_kw": [1, 0]}, "strategy": "virtual_storage"},
        {"name": "b", "load_kw": [0.5, 0], "pv": {"output_kw": [0, 0.5]}, "strategy": "virtual_storage"},
    ]
    day = simulate(tariff={"import_price": 0.3}, other={"households": homes}).market.iloc[0]
    assert (day.rented_kwh, day.physical_kwh) == approx((18, 6))
    assert (day.community_peak_kw, day.no_storage_community_peak_kw) == approx((0, 1))


def test_without_grid_charging_only_pv_is_stored(simulate):
    home = {"pv": {"output_kw": spike("12:00", "13:00", 1.5, 0)}}
    assert simulate(home, other={"aggregator.storage.grid_charging": False} | fixed(0.1)).market.rented_kwh[
        0
    ] == approx(1.5)


@pytest.mark.parametrize(("allowed", "rented"), [(True, 8), (False, 2)])
def test_grid_discharging_sells_up_to_the_export_limit(simulate, allowed, rented):
    tariff = {"export_price": spike("18:00", "20:00", 0.35, 0)}
    other = {"aggregator.storage.grid_discharging": allowed} | fixed(0.1)
    assert simulate({"grid": {"export_limit_kw": 3}}, tariff, other=other).market.rented_kwh[0] == approx(rented)


@pytest.mark.parametrize("pricing", [{}, fixed(0.1)])
def test_unlimited_trade_is_refused_not_capped(simulate, pricing):
    with pytest.raises(UnboundedError, match=r"'home' on 2024-06-03.*without limit.*export_limit_kw"):
        simulate(tariff={"export_price": spike("18:00", "20:00", 0.35, 0)}, other=pricing)


def test_unlimited_trade_at_a_loss_making_price_does_not_stop_the_search(simulate):
    day = simulate(tariff={"export_price": spike("18:00", "20:00", 0.11, 0)}).market.iloc[0]
    assert (day.storage_price, day.rented_kwh) == approx((0.3, 2), abs=1e-5)


@pytest.mark.parametrize("strategy", ["passive", "scheduled", "virtual_storage"])
class TestEveryStrategy:
    @pytest.mark.parametrize(("start", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
    def test_days_with_a_clock_change(self, simulate, strategy, start, hours):
        results = simulate({"strategy": strategy}, time={"start": start, "step_minutes": 30})
        assert results.households.load_kwh[0] == approx(hours)
        assert results.households.no_storage_cost[0] == approx((hours - 2) * 0.1 + 0.8)
        assert set(results.steps.query("import_price > 0.3").time.dt.hour) == {18, 19}

    def test_export_dearer_than_import_is_no_free_money(self, simulate, strategy):
        results = simulate({"strategy": strategy}, {"import_price": 0.1, "export_price": 0.15}, other=fixed(1))
        assert (results.households.total_cost[0], results.households.export_kwh[0]) == approx((2.4, 0))

    @pytest.mark.parametrize(("export_price", "exported_kw"), [(0.05, 49.9), (0, 49.9), (-0.05, 0)])
    def test_surplus_is_exported_unless_that_costs(self, simulate, strategy, export_price, exported_kw):
        home = {"strategy": strategy, "load_kw": 0.1, "pv": {"peak_kw": 50, "profile": 1}}
        steps = simulate(home, {"export_price": export_price}).steps
        assert steps.export_kw.tolist() == approx([exported_kw] * 24)
        assert steps.curtailed_kw.tolist() == approx([49.9 - exported_kw] * 24)


def test_self_consumption_and_self_sufficiency(simulate):
    home = {"strategy": "passive", "pv": {"output_kw": [0, 4]}, "grid": {"export_limit_kw": 2}}
    row = simulate(home).households.iloc[0]
    assert (row.self_consumption, row.self_sufficiency, row.curtailed_kwh) == approx((0.25, 0.5, 12))


def test_a_negative_price_buys_no_losses(simulate):
    # Charging and discharging at once would burn 4 kW in the paid hour with no capacity to rent.
    other = {"aggregator.storage": {"charge_efficiency": 0.5, "discharge_efficiency": 0.5}} | fixed(1)
    tariff = {"import_price": spike("12:00", "13:00", -0.2, 0.1)}
    results = simulate({"grid": {"import_limit_kw": 5}}, tariff, other=other)
    assert results.households.total_cost[0] == approx(2.3 - 0.2)


def test_a_planner_switches_pv_off_while_imports_are_paid_for(simulate):
    results = simulate({"strategy": "scheduled", "pv": {"output_kw": 3}}, {"import_price": -0.1})
    assert results.households.total_cost[0] == approx(-2.4)


OVERLOADED = {"load_kw": spike("18:00", "19:00", 5, 1), "grid": {"import_limit_kw": 3}}


@pytest.mark.parametrize("strategy", ["scheduled", "virtual_storage"])
def test_a_planner_above_its_import_limit_is_named(simulate, strategy):
    with pytest.raises(InfeasibleError, match=r"'home' on 2024-06-03: at 18:00 .* shortfall of 2 kW"):
        simulate(OVERLOADED | {"strategy": strategy})


def test_a_battery_that_keeps_the_lights_on_has_no_saving_to_show(simulate):
    """Without the battery, 4 of the evening's 6 kWh would be cut off, and the bill for the rest is no baseline."""
    home = {
        "load_kw": {"default": 0, "periods": [{"window": ["18:00", "20:00"], "value": 3}]},
        "grid": {"import_limit_kw": 1},
        "battery": {"capacity_kwh": 10, "initial_soc": 1},
        "strategy": "self_consumption",
    }
    row = simulate(home).households.iloc[0]
    assert (row.total_cost, row.unserved_kwh) == approx((0, 0))
    assert row[["no_storage_cost", "saving"]].isna().all()


def test_a_passive_home_above_its_import_limit_has_unserved_load(simulate):
    home = simulate(OVERLOADED | {"strategy": "passive"}).households.iloc[0]
    assert (home.unserved_kwh, home.peak_kw) == approx((2, 3))


def test_a_home_that_needs_storage_runs_at_a_fixed_price_with_no_baseline(simulate):
    results = simulate(OVERLOADED, other=fixed(1))
    assert results.market.rented_kwh[0] == approx(2)
    assert np.isnan(results.households.saving[0])
    assert "would pay any price" in results.manifest["notes"][0]


def test_charging_that_could_go_anywhere_is_spread_evenly(simulate):
    # 24 kWh are bought in the 22 cheap hours.
    imports = simulate().steps.query("import_price < 0.2").import_kw
    assert imports.tolist() == approx([24 / 22] * 22, abs=0.015)


def test_a_home_with_limits_is_never_called_unlimited(simulate):
    # Paid for 1 kW in one hour, an empty home can only let it leak. 1 kWh a day leaks from a top level of 100 kWh.
    home = {"load_kw": 0, "grid": {"import_limit_kw": 1, "export_limit_kw": 0}}
    tariff = {"import_price": spike("12:00", "13:00", -5, 0.1)}
    day = simulate(home, tariff, other={"aggregator.storage.self_discharge_per_day": 0.01}).market.iloc[0]
    assert (day.rented_kwh, day.storage_price) == approx((100, 0.05), abs=1e-4)
