"""The pooled battery under its rule, and the marginal price, against sums by hand."""

from copy import deepcopy
from html import unescape

import numpy as np
import pytest
from communities import LOSSLESS, at, resumed_and_fresh, run, street, totals
from pytest import approx

import market_sim
from market_sim import InputError

POOL = LOSSLESS | {"capacity_kwh": 6}
BOUGHT = POOL | {"investment": {"per_kwh": 365, "years": 10, "discount_rate": 0}}
"""It costs 0.60 a day."""


def test_it_pays_the_price_and_the_fee_and_its_owners_divide_its_account():
    """It buys 6 of a's 8 kWh at 0.175 and sells them to b at the same, so it is short of the fee and its capital."""
    homes, market = totals(street({"fee_per_kwh": 0.02, "battery": BOUGHT, "owners": {"a": 0.25, "b": 0.75}}))
    assert homes["pool_bill"].tolist() == approx([0.18, 0.54])
    assert homes["pool_capital_cost"].tolist() == approx([0.15, 0.45])
    assert homes["total_cost"].tolist() == approx([-6 * 0.175 - 2 * 0.05 + 0.18, 6 * 0.195 + 0.54])
    assert homes["outside_cost"].tolist() == homes["no_storage_cost"].tolist() == approx([-0.4, 1.8])
    assert market.loc[0, ["utility_revenue", "pool_charge_kwh", "street_peak_kw"]].tolist() == approx([0.14, 6, 0])


def test_it_comes_last_on_both_sides():
    """c takes 6 of a's 8 kWh at noon. In the evening d gives b 2 kWh, the battery its 2, and the utility the rest."""
    more = {"c": {"load_kw": at(10, 14, 1.5)}, "d": {"pv": {"output_kw": at(18, 22, 0.5)}}}
    homes, market = totals(street({"battery": POOL}, **more))
    assert homes["shared_in_kwh"].tolist() == approx([0, 4, 6, 0])
    assert homes["shared_out_kwh"].tolist() == approx([8, 0, 0, 2])
    assert market.loc[0, ["pool_charge_kwh", "pool_grid_bill"]].tolist() == approx([2, 0])


def test_it_follows_only_the_members_meters():
    homes, market = totals(street({"battery": POOL, "members": ["a", "c"]}, c={"load_kw": at(20, 21, 1)}))
    assert market.loc[0, ["pool_discharge_kwh", "battery_gain_kwh"]].tolist() == approx([1, 5])
    assert homes.loc["b", ["total_cost", "outside_cost", "pool_bill"]].tolist() == approx([1.8, 1.8, 0])


def test_its_meter_pays_demand_charges_and_no_fixed_ones():
    fixed = {"daily_charge": 1, "monthly_charge": 5, "minimum_charge": 50}
    config = street({"battery": POOL}, fixed | {"demand_charge": {"price_per_kw": 3, "period": "month"}}, days=2)
    config["utility"]["costs"] = {"wholesale_price": 0, "network_per_home_day": 1}
    _, market = totals(config)
    assert market["pool_grid_bill"].tolist() == approx([3 * 2, 0])
    assert market["utility_cost"].tolist() == approx([2, 2])


def test_it_runs_as_one_homes_battery_would_behind_the_summed_meters():
    rng = np.random.default_rng(3)
    load_kw, pv_kw = rng.uniform(0, 2, (2, 24)), rng.uniform(0, 3, (2, 24))
    battery = {"capacity_kwh": 3, "min_soc": 0.1, "self_discharge_per_day": 0.05, "wear": {"price_per_kwh": 300}}
    homes = {n: {"load_kw": load_kw[i].tolist(), "pv": {"output_kw": pv_kw[i].tolist()}} for i, n in enumerate("ab")}
    pooled, _ = totals(street({"battery": battery}, days=3, **homes))
    one = {"load_kw": load_kw.sum(axis=0).tolist(), "pv": {"output_kw": pv_kw.sum(axis=0).tolist()}}
    merged, _ = totals(street(None, days=3, a=one | {"battery": battery, "strategy": "self_consumption"}, b={}))
    assert merged["wear_cost"].sum() > 0.1
    assert pooled["total_cost"].sum() == approx(merged["total_cost"].sum())


def test_the_marginal_price_is_the_streets_buying_or_selling_price_or_halfway(tmp_path):
    """The battery takes all until 12:00 and gives all until 20:00, but for the last half kWh."""
    config = street(
        {"battery": POOL | {"capacity_kwh": 4, "max_charge_kw": 2}, "price": "marginal", "fee_per_kwh": 0.05}
    )
    steps = run(config, tmp_path).steps
    price = steps.loc[steps["household"] == "b", "sharing_price"].to_numpy()
    assert price[[10, 11, 12, 13, 18, 19, 20, 21]] == approx([0.15, 0.15, 0.05, 0.05, 0.15, 0.15, 0.25, 0.25])


def test_at_the_marginal_price_nothing_is_shared_where_the_fee_takes_the_whole_gain(tmp_path):
    config = street({"price": "marginal", "fee_per_kwh": 0.26}, b={"load_kw": 1})
    results = run(config, tmp_path)
    assert results.households["shared_in_kwh"].sum() == 0 and results.community["sharing_price"].isna().all()


def test_curtailing_what_a_neighbour_would_buy_is_noted(tmp_path):
    results = run(street({}, {"export_price": -0.05}, b={"load_kw": 1}), tmp_path)
    assert results.households["curtailed_kwh"].sum() == approx(8)
    assert sum("curtailed" in note for note in results.manifest["notes"]) == 1


@pytest.mark.parametrize("days", [7, 30])
def test_the_business_case_counts_a_monthly_peak_once_a_month_and_stored_energy_at_the_export_price(days, tmp_path):
    """Each day 6 kWh earn 0.25 each, and 2 more stay in the battery. Its meter's peak of 2 kW costs 6 a month."""
    tariff = {"demand_charge": {"price_per_kw": 3, "period": "month"}}
    config = street({"battery": BOUGHT | {"capacity_kwh": 100}}, tariff, days=days, start="2025-06-01")
    results = run(config, tmp_path)
    assert results.business_case["yearly_margin"][0] == approx(365 * 1.5 - 12 * 6)
    assert results.market["battery_gain_kwh"].sum() == approx(2 * days)


@pytest.mark.parametrize("policy", ["static", {"name": "cost_recovery", "period_days": 1}])
def test_the_business_case_is_the_difference_to_a_run_without_the_battery(policy, tmp_path):
    own = {"pv": {"output_kw": at(10, 14, 2)}, "load_kw": at(20, 22, 1), "strategy": "self_consumption"}
    config = street({"battery": BOUGHT}, days=3, a=own | {"battery": LOSSLESS | {"capacity_kwh": 2}})
    config["utility"] |= {"policy": policy, "costs": {"wholesale_price": 0.2, "network_per_home_day": 0.1}}
    without = deepcopy(config) | {"sharing": {}}
    results = run(config, tmp_path / "pool")
    saved = run(without, tmp_path / "none").households["total_cost"].sum() - results.households["total_cost"].sum()
    assert results.business_case["yearly_margin"][0] == approx((saved / 3 + 0.6) * 365)


def test_it_stands_at_the_storage_node(tmp_path):
    config = street({"battery": POOL}) | {"network": {"storage_node": "far_end"}}
    assert run(config, tmp_path).market["transformer_peak_kw"][0] == approx(2, abs=0.5)
    config["sharing"]["battery"] = POOL | {"capacity_kwh": 8, "initial_soc": 0}
    assert run(config, tmp_path / "larger").market["transformer_peak_kw"][0] < 0.5


def test_it_goes_through_a_resume_over_a_months_end(tmp_path):
    tariff = {"export_scheme": "net_billing", "demand_charge": {"price_per_kw": 3, "period": "month"}}
    battery = BOUGHT | {"capacity_kwh": 20, "wear": {"price_per_kwh": 100}}
    resumed, fresh = resumed_and_fresh(street({"battery": battery}, tariff, days=4, start="2025-03-29"), tmp_path)
    assert resumed.business_case.equals(fresh.business_case)


@pytest.mark.parametrize(
    ("sharing", "said"),
    [
        ({"battery": POOL, "key": "static"}, "needs key: dynamic"),
        ({"battery": POOL, "owners": {"a": 0.5, "b": 0.4}}, "add up to 0.9"),
        ({"battery": POOL, "owners": {"z": 1}}, "sharing.owners: there is no household 'z'"),
        ({"battery": POOL, "owners": {"a": 1}, "members": ["b"]}, "'a' owns a part of the battery, but is not"),
        ({"owners": {"a": 1}}, "owners are those of a pooled battery"),
        ({"battery": "rented"}, "sharing.battery"),
        ({"battery": BOUGHT | {"capacity_kwh": "best", "max_charge_kw": 1, "max_discharge_kw": 1}}, "Sweep"),
    ],
)
def test_bad_input_is_named(sharing, said):
    with pytest.raises(InputError, match=said):
        market_sim.prepare(street(sharing))


def test_it_is_refused_beside_an_aggregator():
    with pytest.raises(InputError, match="cannot go with an aggregator"):
        market_sim.prepare(street({"battery": POOL}) | {"aggregator": {"pricing": "optimal"}})


def test_the_report_names_who_would_do_better_to_leave(tmp_path):
    """c has no use for energy, and yet bears a third of the battery's 0.60 a day."""
    results = market_sim.run(street({"battery": BOUGHT}, c={}), out=tmp_path, workers=1)
    page = unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "1 member would do better to leave: “c”, by 0.20 EUR. The cause is a part in the pooled" in page
    assert "Cost outside the community" in page
    assert "lowered the street's net peak from 1.50 to 0.00 kW" in page
    bars = market_sim.plots.membership_gains(results).containers
    assert [list(bar.datavalues) for bar in bars] == [approx([0.55, 0.55]), approx([-0.2])]
    assert "up to 2.0 kW" in market_sim.plots.battery_power(results).get_label()
    assert "0.175 while they export" in market_sim.plots.sharing_price(results).get_label()


@pytest.mark.parametrize("planning", ["alone", "joint"])
def test_a_members_own_battery_has_the_business_case_that_it_has_without_the_pool(planning, tmp_path):
    own = {"pv": {"output_kw": at(10, 14, 2)}, "load_kw": at(20, 22, 2), "strategy": "scheduled"}
    tariff = {"demand_charge": {"price_per_kw": 1, "period": "month"}}
    config = street({"planning": planning}, tariff, days=3, a=own | {"battery": BOUGHT | {"capacity_kwh": 2}})
    without = run(config, tmp_path / "none").households
    config["sharing"]["battery"] = POOL
    with_pool = run(config, tmp_path / "pool").households
    assert with_pool["saving"][0] != approx(without["saving"][0], abs=0.1)
    assert with_pool["yearly_margin"][0] == approx(without["yearly_margin"][0])
