"""Joint planning, against sums by hand."""

import numpy as np
import pytest
from communities import LOSSLESS, at, resumed_and_fresh, run, street, totals
from pytest import approx

import market_sim
from agents.planning import joint
from market_sim import InputError

JOINT = {"planning": "joint"}
NIGHT = {"import_price": at(0, 2, 0.1, default=0.3)}


def boiler(kwh, max_kw):
    appliance = {"name": "boiler", "kind": "power_shiftable", "energy_kwh": kwh, "max_kw": max_kw}
    return {"strategy": "scheduled", "appliances": [appliance]}


def owner(capacity_kwh, **more):
    battery = LOSSLESS | {"capacity_kwh": capacity_kwh, "max_charge_kw": 10, "max_discharge_kw": 10}
    return {"strategy": "scheduled", "battery": battery} | more


def test_a_load_moves_to_a_neighbours_sun_and_that_is_a_gain_from_sharing():
    """Alone, b heats at night for 0.60. Together it takes 6 of a's 8 kWh at the export price."""
    config = street(JOINT, {"import_price": at(0, 6, 0.1, default=0.3)}, b=boiler(6, 2))
    config["utility"]["costs"] = {"wholesale_price": at(0, 6, 0.08, default=0.02)}
    homes, market = totals(config)
    assert homes["total_cost"].tolist() == approx([-0.4, 0.3], abs=1e-5)
    assert homes["outside_cost"].tolist() == approx([-0.4, 0.6])
    assert homes["sharing_gain"].tolist() == approx([0, 0.3], abs=1e-5)
    assert homes["saving"].tolist() == approx([0, 0])
    assert market["utility_sharing_gain"][0] == approx(-0.3 + 6 * (0.08 - 0.02))


@pytest.mark.parametrize("price", ["marginal", "mid_market", 0.2])
def test_an_own_battery_serves_the_neighbours(price):
    """c's lossless battery moves 6 kWh from a to b. It is large enough, so it earns nothing at any of these prices."""
    homes, _ = totals(street(JOINT | {"price": price}, c=owner(10)))
    assert homes["total_cost"].sum() == approx(-0.1, abs=1e-5)
    assert homes["total_cost"]["c"] == approx(0, abs=1e-5)
    assert homes["no_storage_cost"].tolist() == approx([-0.4, 1.8, 0])


def test_a_batterys_owner_loses_at_the_mid_market_price_and_not_at_the_marginal():
    """It loses a fifth of what it buys. At the marginal price b pays for that: 0.05 / 0.8 for each kWh."""
    lossy = owner(10)
    lossy["battery"] |= {"charge_efficiency": 0.8}
    mid_market, marginal = (totals(street(JOINT | price, c=lossy))[0] for price in ({"price": "mid_market"}, {}))
    assert mid_market["total_cost"]["c"] == approx(1.5 * 0.175, abs=1e-5)
    assert marginal["total_cost"].tolist() == approx([-0.4, 6 * 0.0625, 0], abs=1e-5)


def test_with_any_integers_fixed_the_price_is_a_dual_value():
    """The washer runs in a's sun, whose 2 kW it uses up in those hours. The rest is sold."""
    washer = {"name": "washer", "kind": "time_shiftable", "cycle": [{"minutes": 120, "power_kw": 2}]}
    homes, _ = totals(street(JOINT, b={"strategy": "scheduled", "appliances": [washer]}))
    assert homes["total_cost"].tolist() == approx([-4 * 0.175 - 4 * 0.05, 4 * 0.175], abs=1e-5)


def test_the_price_after_midnight_agrees_with_the_plan_that_filled_the_battery():
    """c buys at 0.10 before midnight for b's morning. On the second day alone, any price would be a dual value."""
    prices = {"import_price": at(22, 24, 0.1, default=0.3), "export_price": 0}
    config = street(JOINT, prices, days=2, a={}, b={"load_kw": at(6, 8, 1)}, c=owner(10))
    homes, _ = totals(config)
    assert homes["total_cost"].tolist() == approx([0, 0.6 + 0.2, 0], abs=1e-5)


def test_the_limit_spreads_the_loads_and_what_it_cannot_keep_is_reported(tmp_path):
    config = street(JOINT | {"import_limit_kw": 5}, NIGHT, a=boiler(10, 5), b=boiler(10, 5))
    kept = run(config, tmp_path / "kept")
    assert kept.households["total_cost"].sum() == approx(10 * 0.1 + 10 * 0.3, abs=1e-5)
    assert kept.market["street_peak_kw"][0] == approx(5) and kept.market["over_limit_kwh"][0] == 0
    assert not kept.manifest["notes"]

    config["households"][0]["load_kw"] = at(20, 22, 6.5)
    passed = run(config, tmp_path / "passed")
    assert passed.market["over_limit_kwh"][0] == approx(3)
    assert any("import_limit_kw" in note for note in passed.manifest["notes"])


def test_each_meter_pays_its_own_demand_charge():
    """A kW of peak costs 2, so b's boiler runs all day at 0.25 kW, although a has 2 kW to spare at noon."""
    homes, _ = totals(street(JOINT, {"demand_charge": {"price_per_kw": 2, "period": "day"}}, b=boiler(6, 2)))
    assert homes.loc["b", ["demand_charge", "shared_in_kwh"]].tolist() == approx([0.5, 1])


def test_a_pooled_battery_buys_at_night_unless_it_may_not():
    for grid_charging, cost in ((True, 0.6), (False, 1.8)):
        battery = LOSSLESS | {"capacity_kwh": 10, "grid_charging": grid_charging}
        homes, _ = totals(street(JOINT | {"battery": battery}, NIGHT, a={}))
        assert homes["total_cost"].sum() == approx(cost, abs=1e-5)


def test_the_business_case_plans_the_own_batteries_again(tmp_path):
    """Without the pooled battery c's would move 4 of b's 6 kWh, so the pooled one adds 2 kWh a day at 0.25."""
    battery = LOSSLESS | {"capacity_kwh": 6, "investment": {"per_kwh": 100}}
    results = run(street(JOINT | {"battery": battery}, days=3, c=owner(4)), tmp_path)
    assert results.business_case["yearly_margin"][0] == approx(365 * 2 * 0.25, abs=0.01)


def second_day(config):
    model = market_sim.prepare(config)
    model.step()
    model.step()
    return model.outcome


def test_under_a_wrong_forecast_the_pool_follows_first_and_own_batteries_in_proportion(tmp_path):
    """All three are full. The pool's 2 kW are not enough for b's 5, so c and d give the rest."""
    config = street(JOINT, days=2, a={"pv": {"output_kw": at(10, 14, 30)}}, c=owner(20), d=owner(20))
    config["households"][1] |= {"load_kw": evenings(tmp_path, 0, 5), "forecast": "yesterday"}
    config["sharing"] = JOINT | {"battery": LOSSLESS | {"capacity_kwh": 20, "max_discharge_kw": 2, "initial_soc": 1}}
    for home, power_kw in zip(config["households"][2:], (10, 5), strict=True):
        home["battery"] |= {"initial_soc": 1, "max_discharge_kw": power_kw}
    config["utility"]["tariff"]["export_price"] = 0
    outcome = second_day(config)
    given_kw = [
        outcome.pool.flows.discharge_kw[19],
        *(h.conduct.flows.discharge_kw[19] for h in outcome.households[2:]),
    ]
    assert given_kw == approx([2, 2, 1])
    assert outcome.sharing.net_kw.max() == approx(0, abs=1e-6)


def evenings(folder, *loads_kw):
    """A file with these loads from 18:00 to 22:00 on the days from 6 January."""
    rows = [
        f"2025-01-{6 + day:02} {hour:02}:00,{kw}"
        for day, load_kw in enumerate(loads_kw)
        for hour, kw in enumerate(at(18, 22, load_kw))
    ]
    (folder / "load.csv").write_text("\n".join(["time,load_kw", *rows]))
    return {"file": str(folder / "load.csv"), "column": "load_kw", "unit": "kW"}


def test_a_load_that_does_not_come_is_not_served_and_the_plan_does_not_see_it_coming(tmp_path):
    """The pool buys 6 kWh at night for an evening like the last. It keeps what b then does not need."""
    config = street(JOINT | {"battery": LOSSLESS | {"capacity_kwh": 10}}, NIGHT, days=2, a={})
    config["households"][1] |= {"load_kw": evenings(tmp_path, 1.5, 0.5), "forecast": "yesterday"}
    outcome = second_day(config)
    assert [outcome.pool.flows.charge_kw.sum(), outcome.pool.flows.discharge_kw.sum()] == approx([6, 2])
    assert outcome.sharing.net_kw.min() == approx(0, abs=1e-6)


def test_under_a_wrong_forecast_only_what_nobody_takes_is_curtailed(tmp_path):
    sunny = {"pv": {"output_kw": 2}, "strategy": "scheduled"}
    config = street(JOINT, {"export_price": -0.05}, days=2, a=sunny)
    config["households"][1] |= {"load_kw": evenings(tmp_path, 1.5, 0.5), "forecast": "yesterday"}
    outcome = second_day(config)
    assert outcome.households[0].conduct.flows.export_kw == approx(at(18, 22, 0.5), abs=1e-6)


def test_following_the_street_leaves_a_home_what_its_own_import_limit_needs(tmp_path):
    """c needs all 4 kWh of its battery at 22:00, so b's unforeseen evening gets none of it."""
    needy = owner(4, load_kw=at(22, 23, 6), grid={"import_limit_kw": 2})
    config = street(JOINT, {"import_price": at(18, 22, 0.9, default=0.3)}, days=2, a={}, c=needy)
    config["households"][1] |= {"load_kw": evenings(tmp_path, 0, 5), "forecast": "yesterday"}
    assert second_day(config).households[2].conduct.flows.unserved_kw.max() == approx(0, abs=1e-6)


def washers(homes):
    rng = np.random.default_rng(1)
    cycles = [[{"minutes": 120, "power_kw": round(kw, 2)}] for kw in rng.uniform(0.7, 1.9, homes)]
    appliances = [[{"name": "washer", "kind": "time_shiftable", "cycle": cycle}] for cycle in cycles]
    return street(JOINT, **{f"w{n}": {"strategy": "scheduled", "appliances": own} for n, own in enumerate(appliances)})


def test_a_plan_that_ends_at_its_bound_on_work_reports_a_true_gap(tmp_path, monkeypatch):
    best = run(washers(4), tmp_path / "best")
    monkeypatch.setattr(joint, "MOST_SEARCHED_BINARIES", 0)
    rounded = run(washers(4), tmp_path / "rounded")
    assert best.manifest["solver"]["max_gap"] == 0
    least, cost = (results.households["total_cost"].sum() for results in (best, rounded))
    assert 0 < rounded.manifest["solver"]["max_gap"] < 1
    assert least - 1e-6 <= cost <= least + rounded.manifest["solver"]["max_gap"] * cost + 1e-6


def test_it_goes_through_a_resume_with_forecasts_a_car_and_heat(tmp_path):
    car = {"trips": [{"window": ["08:00", "17:00"], "energy_kwh": 8}]}
    planner = owner(5, load_kw=0.5, cars=[car], heat_pump={}, forecast="noise")
    battery = {"capacity_kwh": 6, "investment": {"per_kwh": 100}}
    tariff = NIGHT | {"demand_charge": {"price_per_kw": 3, "period": "month"}}
    config = street(JOINT | {"battery": battery, "fee_per_kwh": 0.01}, tariff, days=4, start="2025-03-29", c=planner)
    resumed, fresh = resumed_and_fresh(config | {"weather": {"temperature_c": 5}}, tmp_path)
    assert resumed.business_case.equals(fresh.business_case)
    assert fresh.households[["car_short_kwh", "discomfort_kh"]].sum().tolist() == approx([0, 0], abs=1e-4)


BLOCKS = {"period": "month", "blocks": [{"above_kwh": 50, "surcharge_per_kwh": 1}]}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"utility.tariff.block_rates": BLOCKS}, "block rates"),
        ({"utility.tariff.export_scheme": "net_metering"}, "net metering"),
        ({"utility.tariff.export_scheme": "net_billing"}, "net billing"),
        ({"households.b.tariff": "flat"}, "one tariff, but 'a' is on 'default' and 'b' on 'flat'"),
        (
            {"households.a.tariff": "flat", "households.b.tariff": "flat", "sharing.battery": {"capacity_kwh": 1}},
            "like the pooled battery",
        ),
        ({"households.b.strategy": "virtual_storage", "aggregator": {"pricing": "optimal"}}, "renters"),
        ({"adoption": {"tariffs": ["flat"]}}, "cannot go with adoption"),
        ({"sharing.key": "static"}, "joint needs key: dynamic"),
        ({"sharing.planning": "alone", "sharing.import_limit_kw": 5}, "Add planning: joint"),
    ],
)
def test_what_it_cannot_go_with_is_named(changes, said):
    config = street(dict(JOINT))
    config["utility"]["tariffs"] = {"flat": {"import_price": 0.3}}
    with pytest.raises(InputError, match=said):
        market_sim.prepare(config, overrides=changes)


def test_a_renter_who_is_no_member_is_left_to_itself():
    renter = {"load_kw": at(18, 22, 1), "pv": {"output_kw": at(10, 14, 1)}, "strategy": "virtual_storage"}
    config = street(JOINT | {"members": ["a", "b", "c"]}, c=owner(10), d=renter)
    config["aggregator"] = {"pricing": {"policy": "fixed", "price_per_kwh_day": 0.05}}
    with_community, without = (totals(one)[0] for one in (config, config | {"sharing": None}))
    assert with_community["rented_kwh"]["d"] > 3
    assert with_community["total_cost"]["d"] == without["total_cost"]["d"]
