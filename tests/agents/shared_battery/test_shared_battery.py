"""One physical battery behind the rentals: its level, rationing, trading and business case."""

import copy
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp

import market_sim

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def fixed(price, **more):
    return {"policy": "fixed", "price_per_kwh_day": float(price), **more}


def days_of(config, **aggregator):
    model = market_sim.prepare(config | {"aggregator": config["aggregator"] | aggregator})
    days = []
    while model.running:
        model.step()
        days.append(model.outcome.aggregator)
    return days


@pytest.fixture
def halves(config):
    """The home of 1 kW can move 12 kWh from 0.10 in the morning to 0.50 in the afternoon."""
    config["time"] |= {"start": "2025-01-06", "timezone": "UTC"}
    config["utility"]["tariff"]["import_price"] = [0.1, 0.5]
    config["aggregator"] |= {"cycling_cost_per_kwh": 0, "pricing": fixed(0.1)}
    return config


@pytest.fixture
def mirrored(halves):
    """Monday charges first, and Tuesday discharges first."""
    dear = [{"window": ["12:00", "24:00"], "days": ["mon"]}, {"window": ["00:00", "12:00"], "days": ["tue"]}]
    halves["utility"]["tariff"]["import_price"] = {"default": 0.1, "periods": [p | {"value": 0.5} for p in dear]}
    halves["time"]["days"] = 2
    return halves


def test_the_level_runs_on_through_midnight_and_each_day_bears_the_same_cost(mirrored, simulate):
    other = {"aggregator.pricing.hold": "run", "aggregator.battery.capital_cost_per_kwh_day": 0.05}
    results = simulate(other=other)
    assert results.market.physical_kwh.tolist() == approx([12, 12])
    assert results.market.needed_kwh.tolist() == approx([12, 24])
    assert results.market.capital_cost.tolist() == approx([1.2, 1.2])
    assert results.community.battery_level_kwh[[11, 23, 35, 47]].tolist() == approx([12, 0, -12, 0], abs=1e-5)


def test_where_days_cannot_be_foreseen_the_rest_of_the_cost_falls_on_the_days_left(mirrored):
    mirrored["adoption"] = {"strategies": ["passive"]}
    days = days_of(mirrored, pricing=fixed(0.1, hold="run"), battery={"capital_cost_per_kwh_day": 0.05})
    assert [day.capital_cost for day in days] == approx([0.6, 1.8])


@pytest.mark.parametrize(("when_short", "rented"), [("withdraw", 0), ("ration", 3)])
def test_a_fixed_battery_has_only_the_room_that_earlier_days_left(mirrored, when_short, rented):
    _, tuesday = days_of(mirrored, battery={"capacity_kwh": 15, "when_short": when_short})
    assert (tuesday.rented_kwh, tuesday.unmet_kwh) == approx((rented, 12 - rented), abs=2e-3)
    assert tuesday.withdrawn == (when_short == "withdraw")


def test_a_home_pays_only_for_what_it_can_fill_with_its_share_of_the_power(halves, simulate):
    # 12 and 6 kWh are asked for. 0.6 kW in all fill 7.2 kWh in the twelve cheap hours.
    halves["households"].append({"name": "half", "load_kw": 0.5, "strategy": "virtual_storage"})
    results = simulate(other={"aggregator.battery": {"power_kw": 0.6, "when_short": "ration"}})
    assert results.households.mean_rented_kwh.tolist() == approx([4.8, 2.4], abs=1e-4)
    assert results.households.storage_bill.tolist() == approx([0.48, 0.24], abs=1e-4)


def test_the_search_posts_a_price_that_needs_rationing(halves, simulate):
    other = {"aggregator.pricing": "optimal", "aggregator.battery": {"capacity_kwh": 9, "when_short": "ration"}}
    results = simulate(other=other)
    day, top = results.market.iloc[0], results.price_curve.iloc[-1]
    assert (day.storage_price, day.rented_kwh, day.price_gap) == approx((0.4, 9, 0), abs=2e-3)
    assert (top.rented_kwh, top.served_kwh, top.profit) == approx((12, 9, 3.6), abs=2e-3)


def test_what_is_sold_at_once_meets_no_losses_and_no_cycling(halves):
    # The home draws 1 kW all afternoon, which takes 15 kWh from the cells and 15 / 0.9 from the grid.
    trading = {"buy_price": 0.3, "sell_price": 0.05}
    (day,) = days_of(halves, storage=LOSSY, cycling_cost_per_kwh=0.01, battery={"capacity_kwh": 5}, trading=trading)
    assert day.rented_kwh == approx(15)
    assert day.trading_margin == approx(10 / 0.9 * 0.05 - 10 * 0.8 * 0.3)
    assert day.cycling_cost == approx(0.1)


def test_a_full_battery_burns_nothing_at_a_negative_price(halves):
    trading = {"buy_price": [-0.2, 0.1], "sell_price": [-1, 0.1]}
    (day,) = days_of(halves, pricing=fixed(9), storage=LOSSY, battery={"capacity_kwh": 9}, trading=trading)
    assert day.trading_margin == approx(10 * 0.2 + 7.2 * 0.1)


@pytest.mark.parametrize(
    ("known", "margin"),
    [({}, 4), ({"published_at": "13:00"}, 4), ({"known_hours_ahead": 3}, 4), ({"known_hours_ahead": 0}, 0)],
)
def test_tomorrows_prices_count_only_once_they_are_published(halves, known, margin):
    """Only a battery that is filled on Monday can sell in Tuesday's first hour."""
    halves["time"]["days"] = 2
    price = {"default": 0.1, "periods": [{"window": ["00:00", "01:00"], "days": ["tue"], "value": 0.5}]}
    trading = {"buy_price": price, "sell_price": price} | known
    days = days_of(halves, pricing=fixed(9), battery={"capacity_kwh": 10}, trading=trading)
    assert sum(day.profit for day in days) == approx(margin)


def test_trades_load_the_feeder(halves, simulate):
    other = {"aggregator.pricing": fixed(9), "aggregator.battery": {"capacity_kwh": 60, "power_kw": 20}}
    other |= {"aggregator.trading": {"buy_price": [0.1] + [0.2] * 23, "sell_price": [0.1] + [0.2] * 23}, "network": {}}
    assert simulate(other=other).market.transformer_peak_kw[0] == approx(21, rel=0.03)


def best_trade(price, start_kwh, hours, capacity_kwh, power_kw, cycling_cost):
    """The most that the prices can bring, over charge, discharge and a direction that is binary below a price of 0."""
    n, into, out_of = len(price), LOSSY["charge_efficiency"] * hours, hours / LOSSY["discharge_efficiency"]
    sums, one, none = np.tri(n), np.eye(n), np.zeros((n, n))
    rows = [
        LinearConstraint(np.hstack([sums * into, -sums * out_of, none]), -start_kwh, capacity_kwh - start_kwh),
        LinearConstraint(np.hstack([one, none, -power_kw * one]), ub=0),
        LinearConstraint(np.hstack([none, one, power_kw * one]), ub=power_kw),
    ]
    costs = np.concatenate([price * hours + cycling_cost * into, cycling_cost * out_of - price * hours, np.zeros(n)])
    binary, bounds = np.append(np.zeros(2 * n), price < 0), Bounds(0, np.repeat([power_kw, power_kw, 1], n))
    return -milp(costs, constraints=rows, integrality=binary, bounds=bounds, options={"mip_rel_gap": 0}).fun


def require_best_dispatch(config, price):
    """Each day's flows, followed by the best tomorrow, must reach the best that both days allow."""
    config["aggregator"] |= {"storage": LOSSY, "cycling_cost_per_kwh": 0.002, "pricing": fixed(0.1)}
    config["households"][0]["strategy"] = "passive"
    trading = {"buy_price": price, "sell_price": price}
    days = days_of(config, battery={"capacity_kwh": 100, "power_kw": 50}, trading=trading)
    prices, hours = [day.dispatch.buy_price for day in days], config["time"]["step_minutes"] / 60
    for number, day in enumerate(days):
        best = best_trade(np.concatenate(prices[number : number + 2]), day.before.stored_kwh, hours, 100, 50, 0.002)
        later = prices[number + 1 :] and best_trade(prices[number + 1], day.after.stored_kwh, hours, 100, 50, 0.002)
        assert day.profit + (later or 0) == approx(best, abs=1e-3)
    return days


def test_the_dispatch_agrees_with_another_model_across_a_clock_change(config):
    config["time"] |= {"start": "2025-10-25", "days": 3}
    values = np.random.default_rng(1).normal(0.1, 0.1, 73).tolist()
    require_best_dispatch(config, {"start": "2025-10-25T00:00+02:00", "step_minutes": 60, "values": values})


@pytest.mark.skipif("MARKET_SIM_DATA" not in os.environ, reason="MARKET_SIM_DATA is not set")
def test_the_dispatch_agrees_with_another_model_on_a_month_of_aemo_prices(config):
    config["time"] = {"start": "2013-01-01", "days": 31, "step_minutes": 30, "timezone": "Australia/Brisbane"}
    file = next(Path(os.environ["MARKET_SIM_DATA"], "prices/aemo").glob("*201301*"))
    days = require_best_dispatch(config, {"file": str(file)})
    price = pd.read_csv(file)["RRP"].to_numpy() / 1000
    assert np.concatenate([day.dispatch.buy_price for day in days]) == approx(price)
    assert 0 < sum(day.profit for day in days) <= best_trade(price, 0, 0.5, 100, 50, 0.002) + 1e-6


def street(seed, days=1):
    """Two homes with three-hour blocks of random load, PV and prices."""
    rng = np.random.default_rng(seed)

    def blocks(low, high):
        values = rng.uniform(low, high, 8 * days).round(3).tolist()
        return {"start": "2025-01-06T00:00", "step_minutes": 180, "values": values}

    homes = [{"load_kw": blocks(0.1, 1.5)}, {"load_kw": blocks(0.1, 1), "pv": {"output_kw": [0, 0, 1, 3, 2, 0]}}]
    return {
        "time": {"start": "2025-01-06", "days": days, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": blocks(0.1, 0.6), "export_price": 0.04}},
        "aggregator": {"cycling_cost_per_kwh": 0.02, "storage": LOSSY | {"self_discharge_per_day": 0.02 * (seed % 2)}},
        "households": [home | {"name": f"h{n}", "strategy": "virtual_storage"} for n, home in enumerate(homes)],
        "output": {"price_curve": False},
    }


WHOLESALE = {"buy_price": [0.08, 0.03, 0.1, 0.2], "sell_price": [0.06, -0.02, 0.1, 0.15]}
TERMS = {
    "power limit": {"storage": LOSSY | {"max_kw_per_kwh": 0.1}},
    "usage fee": {"usage_fee_per_kwh": 0.08},
    "small fee and power limit": {"usage_fee_per_kwh": 0.03, "storage": LOSSY | {"max_kw_per_kwh": 0.2}},
    "withdraw": {"battery": {"capacity_kwh": 5, "power_kw": 3}, "usage_fee_per_kwh": 0.02},
    "ration": {"battery": {"capacity_kwh": 3, "when_short": "ration"}},
    "trading": {"battery": {"capacity_kwh": 6, "power_kw": 2}, "trading": WHOLESALE},
    "best size": {"battery": {"investment": {"per_kwh": 200, "per_kw": 50, "fixed": 100}, "cycling": "netted"}},
}


@pytest.mark.parametrize(("seed", "days"), [(0, 1), (1, 2)])
@pytest.mark.parametrize("terms", TERMS)
def test_no_price_earns_more_than_the_searched_one(terms, seed, days):
    config = street(seed, days)
    config["aggregator"] |= copy.deepcopy(TERMS[terms])
    searched = days_of(config, pricing={"policy": "optimal", "hold": "run"})
    best, price = sum(day.profit for day in searched), np.nanmax([day.price for day in searched])
    assert price > 0
    for other in [price - 1e-4, price + 1e-4, *np.linspace(0.01, 0.4, 8)]:
        tried = days_of(config, pricing=fixed(other, hold="run"))
        assert sum(day.profit for day in tried) <= best + 1e-4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("terms", ["power limit", "usage fee", "small fee and power limit"])
def test_the_bounds_of_the_search_hide_no_better_price(terms, seed):
    config = street(seed)
    config["aggregator"] |= TERMS[terms]
    model = market_sim.prepare(config)
    bounded, whole = (model.aggregator.market(range(1)) for _ in range(2))
    assert bounded.most_profitable().expected_profit == approx(max(map(whole.profit, whole.demand().tops)), abs=1e-6)


@pytest.mark.parametrize("terms", ["ration", "trading"])
def test_each_policy_meets_its_aim_with_the_batterys_terms(terms):
    config = street(2)
    config["aggregator"] |= copy.deepcopy(TERMS[terms]) | {"regret": True}
    (best,), (each,), (even,), (none,) = (
        days_of(config, pricing=pricing) for pricing in ("optimal", "personalised", "break_even", fixed(9))
    )
    assert each.profit >= best.profit - 1e-6 > none.profit
    assert even.profit == approx(none.profit, abs=1e-3) and even.rented_kwh > 0
    assert none.best_profit == approx(best.profit, abs=1e-4)


def test_the_curve_of_a_held_price_has_its_top_at_the_posted_price(tmp_path):
    config = street(1, days=2) | {"output": {}}
    config["aggregator"] |= TERMS["best size"] | {"pricing": {"policy": "optimal", "hold": "run"}}
    results = market_sim.run(config, out=tmp_path / "run", figures=False)
    top = results.price_curve.loc[results.price_curve.profit.idxmax()]
    assert top.price_to == approx(results.market.storage_price[0], abs=1e-5)
    assert top.profit == approx(results.market.aggregator_profit.mean(), abs=1e-4)


def test_the_business_case(halves, simulate):
    # 1.20 a day less 38 of upkeep is 400 a year. Two years at 25% are worth 0.8 + 0.64 of that.
    investment = {"per_kwh": 30, "per_kw": 10, "fixed": 20, "upkeep_per_year": 38, "years": 2, "discount_rate": 0.25}
    results = simulate(other={"aggregator.battery": {"capacity_kwh": 12, "power_kw": 2, "investment": investment}})
    case = results.business_case.iloc[0]
    assert case.tolist()[:7] == approx([12, 400, 400, 176, 1, 30 + 176 / 12, 2])
    assert [case["irr"], case["no_battery_margin"]] == approx([1.25**0.5 - 0.5, 0])
    assert results.market.capital_cost[0] == approx((400 / 1.44 + 38) / 365)
    assert any("extrapolated from 1 day" in note for note in results.manifest["notes"])


def test_no_battery_is_bought_if_its_fixed_cost_eats_the_gain(halves, simulate):
    other = {"aggregator.pricing": {"policy": "optimal", "hold": "run"}, "aggregator.battery.investment.fixed": 1e5}
    results = simulate(other=other)
    assert results.market.aggregator_profit[0] == 0
    assert results.business_case[["battery_kwh", "investment", "npv"]].iloc[0].tolist() == [0, 0, 0]


TRADE = {"buy_price": 0.2, "sell_price": 0.1}


@pytest.mark.parametrize(
    ("aggregator", "message"),
    [
        ({"battery": {"capacity_kwh": 1, "investment": {}, "capital_cost_per_kw_day": 1}}, "investment and capital"),
        ({"battery": {"when_short": "ration"}}, "ration .* capacity_kwh or power_kw"),
        ({"trading": TRADE}, "trading needs .*capacity_kwh"),
        ({"trading": TRADE, "battery": {"capacity_kwh": 1, "when_short": "ration"}}, "Remove battery.when_short"),
        ({"trading": TRADE, "battery": {"capacity_kwh": 1, "investment": {"per_kw": 1}}}, "Give battery.power_kw"),
        ({"trading": TRADE | {"sell_price": [0, 0.3]}, "battery": {"capacity_kwh": 1}}, "sell_price: at .* 12:00"),
        ({"battery": {"investment": {"per_kwh": 1}}}, "hold: run"),
    ],
)
def test_bad_input_is_named(halves, aggregator, message):
    with pytest.raises(market_sim.InputError, match=message):
        days_of(halves, **aggregator)
