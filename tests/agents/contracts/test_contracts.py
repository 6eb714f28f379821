"""Subscriptions and the usage fee."""

import copy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market_sim

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "self_discharge_per_day": 0.02}
FLOWS = ["import_kw", "export_kw", "charge_kw", "discharge_kw", "stored_kwh"]


class Afternoons(market_sim.Controller):
    def control(self, now, planner):
        return market_sim.SetPoint(battery_kw=-1.0 if now.clock >= "12:00" else 1.0)


def fixed(price):
    return {"policy": "fixed", "price_per_kwh_day": float(price)}


def during(start, end, value, **more):
    return {"default": 0, "periods": [{"window": [start, end], "value": value, **more}]}


def outcomes(config, **aggregator):
    model = market_sim.prepare(config | {"aggregator": config["aggregator"] | aggregator})
    days = []
    while model.running:
        model.step()
        days.append(model.outcome)
    return days


def sizes(days):
    return [[home.rented_kwh for home in day.households] for day in days]


def profit(days):
    return sum(day.aggregator.profit for day in days)


@pytest.fixture
def solar(config):
    """Two days of January and two of February. Each of the evening's 4 kWh gains 0.25 if it comes from noon's 8."""
    config["time"] |= {"start": "2025-01-30", "days": 4, "timezone": "UTC"}
    config["utility"]["tariff"] = {"import_price": 0.3, "export_price": 0.05}
    config["aggregator"] |= {"cycling_cost_per_kwh": 0, "pricing": fixed(0.1), "subscription": {"sizes_kwh": [2, 4, 6]}}
    config["households"][0] |= {
        "load_kw": during("18:00", "22:00", 1),
        "pv": {"output_kw": during("10:00", "14:00", 2)},
        "battery": "rented",
        "strategy": "self_consumption",
    }
    return config


@pytest.mark.parametrize("kw_per_kwh", [0.3, None])
def test_a_subscribers_flows_are_those_of_an_owner(solar, simulate, kw_per_kwh):
    strategies = ["self_consumption", "scheduled", "mpc", "dp_daily", "perfect_foresight"]
    if kw_per_kwh:
        strategies += ["night_myopic", "night_cheapest", "dp_full_horizon", "dp_receding", Afternoons()]
    power_kw = (1.2, 1.2) if kw_per_kwh else (4 / 0.9, 4 * 0.8)
    own = {"capacity_kwh": 4, "max_charge_kw": power_kw[0], "max_discharge_kw": power_kw[1], **LOSSY}
    home = solar["households"][0] | {"load_kw": [0.3, 0.2, 1.6, 1.4, 2.5, 1.5, 0.4, 0.6], "forecast": "yesterday"}
    homes = [
        home | {"name": f"{kind}{n}", "strategy": strategy, "battery": battery}
        for kind, battery in (("renter", "rented"), ("owner", own))
        for n, strategy in enumerate(strategies)
    ]
    other = {
        "households": homes,
        "aggregator.pricing": fixed(0),
        "aggregator.storage": LOSSY | {"max_kw_per_kwh": kw_per_kwh},
        "aggregator.subscription": {"period": "run", "sizes_kwh": [4]},
    }
    results = simulate(tariff={"import_price": [0.05, 0.6, 0.6, 0.1]}, time={"days": 3}, other=other)
    assert results.households.mean_rented_kwh.tolist() == [4] * len(strategies) + [0] * len(strategies)
    renters, owners = (results.steps[results.steps.household.str.startswith(kind)] for kind in ("renter", "owner"))
    assert renters[FLOWS].to_numpy() == approx(owners[FLOWS].to_numpy(), abs=1e-9)


def test_what_no_longer_fits_is_sold_at_the_last_export_price(solar, simulate):
    # January's evenings take 4 of 6 kWh and its nights the rest, but for the last. February has nothing to store for.
    night = {"window": ["02:00", "04:00"], "value": 1, "months": [1]}
    load = during("18:00", "22:00", 1, months=[1])
    load["periods"].append(night)
    export = {"default": 0.01, "periods": [{"window": ["23:00", "24:00"], "value": 0.07, "months": [1]}]}
    results = simulate({"load_kw": load}, {"export_price": export}, other={"aggregator.pricing": fixed(0.05)})
    assert results.household_days.rented_kwh.tolist() == [6, 6, 0, 0]
    assert results.household_days.storage_settlement.tolist() == approx([0, 0, -2 * 0.07, 0])
    assert results.community.battery_level_kwh[[47, 48]].tolist() == approx([2, 0])


def test_a_home_can_choose_from_the_last_month(solar):
    solar["households"][0]["load_kw"] = during("18:00", "22:00", 1, months=[1])
    subscription = {"sizes_kwh": [2, 4, 6], "chooses_from": "last_period"}
    assert sizes(outcomes(solar, subscription=subscription)) == [[0], [0], [4], [4]]
    assert sizes(outcomes(solar)) == [[4], [4], [0], [0]]


def mixed(solar):
    home = solar["households"][0]
    solar["utility"]["tariff"]["import_price"] = [0.15, 0.25, 0.4]
    solar["households"] += [
        home | {"name": "planner", "strategy": "scheduled", "load_kw": [0.2, 0.4, 0.7]},
        {"name": "renter", "strategy": "virtual_storage", "load_kw": [0.3, 0.1, 0.2]},
    ]
    solar["aggregator"] |= {"storage": LOSSY, "cycling_cost_per_kwh": 0.01, "usage_fee_per_kwh": 0.02}
    return solar


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"battery": {"capacity_kwh": 9}},
        {"battery": {"capacity_kwh": 5, "when_short": "ration"}},
        {"battery": {"capital_cost_per_kwh_day": 0.03, "cycling": "netted"}},
        {"battery": {"capacity_kwh": 5}, "trading": {"buy_price": [0.1, 0.2], "sell_price": [0.05, 0.15]}},
    ],
    ids=["plain", "withdraw", "ration", "capital", "trading"],
)
def test_no_price_earns_more_than_the_best_subscription_price(solar, terms):
    config = mixed(solar) | {"output": {"price_curve": False}}
    config["time"]["days"] = 2
    config["aggregator"] |= terms
    best = outcomes(config, pricing="optimal")
    price = best[0].aggregator.price
    assert sum(sizes(best)[0][:2]) > 0
    for other in [price - 1e-4, price + 1e-4, *np.linspace(0.02, 0.26, 5)]:
        days = outcomes(config, pricing=fixed(other))
        assert any(day.aggregator.withdrawn for day in days) or profit(days) <= profit(best) + 1e-6


@pytest.mark.parametrize("strategy", ["scheduled", "mpc", "dp_receding", "perfect_foresight"])
def test_planners_use_their_slice_only_where_it_gains_more_than_the_fee(solar, strategy):
    # A stored kWh gains 0.25 from 20:00 on, and 0.15 before.
    solar["households"][0]["strategy"], solar["time"]["days"] = strategy, 1
    solar["utility"]["tariff"]["import_price"] = [0.2] * 5 + [0.3]
    (day,) = outcomes(solar, pricing=fixed(0.01), usage_fee_per_kwh=0.2, subscription={"sizes_kwh": [4]})
    assert day.households[0].storage_bill == day.aggregator.profit == approx(4 * 0.01 + 2 * 0.2, abs=1e-3)


def test_a_subscriber_pays_for_wheeling(solar, simulate):
    home = simulate(tariff={"wheeling_fee_per_kwh": 0.01}).households.iloc[0]
    assert (home.wheeling_fee, home.battery_kwh, home.days_rented) == approx((4 * 8 * 0.01, 0, 4))


@pytest.mark.parametrize(("when_short", "got"), [("withdraw", 0), ("ration", 3)])
def test_the_fit_is_judged_when_the_period_is_priced(solar, when_short, got):
    days = outcomes(solar, battery={"capacity_kwh": 3, "when_short": when_short})
    assert sizes(days) == [[got]] * 4
    assert [day.aggregator.unmet_kwh for day in days] == approx([4 - got] * 4)


@pytest.mark.parametrize("strategy", ["self_consumption", "mpc", "scheduled"])
def test_flows_that_turn_out_not_to_fit_are_cut_in_their_step(solar, simulate, strategy):
    # January's evening takes 1 kW, and February's 2 kW for half as long.
    load = during("18:00", "22:00", 1, months=[1])
    load["periods"].append({"window": ["18:00", "20:00"], "value": 2, "months": [2]})
    home = {"load_kw": load, "pv": {"output_kw": during("10:00", "14:00", 1)}, "strategy": strategy}
    other = {"aggregator.battery.power_kw": 1.5, "aggregator.subscription.chooses_from": "last_period"}
    other["aggregator.storage.grid_discharging"] = False
    market = simulate(home, time={"days": 3}, other=other).market
    assert market[["rented_kwh", "physical_kw", "cut_kwh"]].iloc[2].tolist() == approx([4, 1.5, 1], abs=1e-6)
    assert not market.offer_withdrawn.any()


def test_charging_is_cut_in_proportion_when_the_battery_is_full(solar, simulate):
    # January's sun filled 1 kWh of each slice. February's would fill both to 2, but the battery holds 3.
    sun = during("10:00", "11:00", 1, months=[1])
    sun["periods"].append({"window": ["10:00", "11:00"], "value": 2, "months": [2]})
    solar["households"][0] |= {"pv": {"output_kw": sun}, "count": 2}
    other = {"aggregator.battery.capacity_kwh": 3, "aggregator.subscription.chooses_from": "last_period"}
    results = simulate(time={"days": 3}, other=other)
    assert results.household_days.charge_kwh[-2:].tolist() == approx([1.5, 1.5])
    assert results.market[["rented_kwh", "cut_kwh", "aggregator_revenue"]].iloc[2].tolist() == approx([4, 1, 0.4])


def test_subscribers_come_before_day_renters(solar):
    renter = solar["households"][0] | {"name": "renter", "strategy": "virtual_storage", "battery": None}
    solar["households"].append(renter)
    assert sizes(outcomes(solar, battery={"capacity_kwh": 4})) == [[4, 0]] * 4


def test_a_neighbour_can_take_up_a_subscription_in_mid_month(solar):
    solar["time"]["start"] = "2025-01-10"
    solar["households"].append(solar["households"][0] | {"name": "neighbour", "strategy": "passive", "battery": None})
    solar["adoption"] = {"interval_days": 2, "inertia": 0, "strategies": ["passive", "self_consumption"]}
    assert sizes(outcomes(solar)) == [[4, 0], [4, 0], [4, 4], [4, 4]]


def test_a_subscription_binds_until_its_period_ends(solar):
    solar["adoption"] = {"interval_days": 1, "inertia": 0, "exploration": 1, "strategies": ["virtual_storage"]}
    days = outcomes(solar)
    assert [day.households[0].params.strategy.name[0] for day in days] == ["s", "s", "v", "s"]


@pytest.mark.parametrize(("kind", "last_day"), [("ration", 3), ("trading", 1), ("adoption", 3)])
def test_a_run_that_is_killed_in_mid_month_resumes_to_the_same_tables(solar, tmp_path, kind, last_day):
    config = mixed(solar)
    config["aggregator"] |= {"pricing": "adaptive", "battery": {"capacity_kwh": 6, "power_kw": 2, "investment": {}}}
    if kind == "trading":
        config["aggregator"]["trading"] = {"buy_price": [0.1, 0.2], "sell_price": 0.1}
    else:
        config["aggregator"]["battery"]["when_short"] = "ration"
    if kind == "adoption":
        strategies = ["passive", "virtual_storage", "self_consumption"]
        config["adoption"] = {"interval_days": 1, "inertia": 0, "exploration": 1, "strategies": strategies}
    else:
        tank = {"draw_kw": [0.1, 0.3], "cop": 1}
        config["households"].append(
            config["households"][0] | {"name": "seer", "strategy": "perfect_foresight", "hot_water": tank}
        )

    def kill(done, _):
        if done == last_day:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_sim.run(config, out=tmp_path / "killed", figures=False, progress=kill)
    resumed = market_sim.run(config, out=tmp_path / "killed", figures=False, resume=True)
    whole = market_sim.run(tmp_path / "killed/config.yaml", out=tmp_path / "whole", figures=False)
    assert whole.market.rented_kwh.any()
    for table in ("market", "household_days", "steps", "community", "business_case"):
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(whole, table), check_exact=True)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"aggregator.subscription": None}, r"households\[0\].battery: rented needs .*aggregator.subscription"),
        ({"aggregator": None}, "rented needs .*aggregator.subscription"),
        ({"aggregator.subscription.sizes_kwh": []}, "sizes_kwh.*the menu is empty"),
        ({"aggregator.subscription.sizes_kwh": [2, -1]}, r"sizes_kwh\[1\] is -1"),
        ({"aggregator.pricing.hold": "day"}, "hold is day, but .* the month"),
        ({"aggregator.subscription.period": "run", "aggregator.subscription.chooses_from": "last_period"}, "no last"),
        ({"households.0.strategy": "virtual_storage"}, "rents by the day"),
        ({"households.0.battery": "rent"}, "or the word rented"),
    ],
)
def test_bad_input_is_named(solar, overrides, message):
    with pytest.raises(market_sim.InputError, match=message):
        market_sim.prepare(copy.deepcopy(solar), overrides)
