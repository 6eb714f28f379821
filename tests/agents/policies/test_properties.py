"""Properties of the market on seeded random communities, checked by real solves and an independent solver."""

from functools import cache

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from random_communities import APPLIANCE_KINDS, community
from reference import least_cost

import market_sim
from market_sim.api import prepare

# Seed 1 has negative prices, which make a solve far slower, so it is left out of the repeated runs.
SEEDS = (0, 1, 2, 3, 4, 7, 8)
QUICK_SEEDS = tuple(seed for seed in SEEDS if seed != 1)
each_seed = pytest.mark.parametrize("seed", QUICK_SEEDS)


def at_price(config, price):
    pricing = {"policy": "fixed", "price_per_kwh_day": float(price)}
    return config | {"aggregator": config["aggregator"] | {"pricing": pricing}}


def first_day(config):
    model = prepare(config)
    model.step()
    return model.outcome


@cache
def optimum(seed):
    return first_day(community(seed))


def posted_price(seed):
    offer = optimum(seed).aggregator.offer
    return offer.price_per_kwh_day if offer else 0.1


@cache
def sweep(seed):
    """Days solved at rising fixed prices: a grid that runs past all demand, and a finer one around the optimum."""
    near = posted_price(seed) * (1 + np.array([-0.03, -0.001, 0.001, 0.03]))
    prices = np.sort([*np.linspace(0.03, 0.5, 16), 0.7, 1, 4, *near])
    return [first_day(at_price(community(seed), price)) for price in prices]


def by_name(table):
    """Rows follow the config's order of households, which is all that this order may change."""
    return table.sort_values("household", kind="stable", ignore_index=True) if "household" in table else table


def assert_same_tables(first, second, folder, but=()):
    one, other = (market_sim.run(c, out=folder / str(k), figures=False) for k, c in enumerate((first, second)))
    for table in ("market", "household_days", "households", "steps", "appliances"):
        frames = (by_name(getattr(run, table)).drop(columns=list(but), errors="ignore") for run in (one, other))
        assert_frame_equal(*frames, check_exact=True, obj=table)


@each_seed
def test_no_price_on_a_grid_beats_the_optimal_one(seed):
    best = optimum(seed).aggregator
    # The price is posted up to 1e-5 below the breakpoint.
    assert max(day.aggregator.profit for day in sweep(seed)) <= best.profit + 1e-5 * best.rented_kwh + 1e-9


@each_seed
def test_rented_capacity_never_rises_with_the_price(seed):
    rented = np.array([[home.conduct.plan.rented_kwh for home in day.households] for day in sweep(seed)])
    assert np.diff(rented, axis=0).max() <= 1e-6
    assert rented[-1].sum() == 0


@each_seed
def test_a_fixed_price_at_the_optimum_gives_the_same_tables(seed, tmp_path):
    if optimum(seed).aggregator.offer is None:
        pytest.skip("no price makes a profit")
    fixed = at_price(community(seed), posted_price(seed))
    assert_same_tables(community(seed), fixed, tmp_path, but=["price_gap"])  # a fixed price proves nothing


@each_seed
def test_household_order_changes_nothing(seed, tmp_path):
    config = community(seed)
    assert_same_tables(config, config | {"households": config["households"][::-1]}, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("share", [0.3, 1])
def test_costs_agree_with_trying_every_start_time(seed, share):
    config, price = community(seed), share * posted_price(seed)
    outcomes = {home.params.name: home for home in first_day(at_price(config, price)).households}
    for home in config["households"]:
        outcome, without_storage = outcomes[home["name"]], least_cost(config, home)
        if home["strategy"] == "passive":
            assert outcome.total_cost >= without_storage - 1e-5
            continue
        aided = least_cost(config, home, price) if home["strategy"] == "virtual_storage" else without_storage
        assert outcome.no_storage_cost == pytest.approx(without_storage, abs=1e-5)
        assert outcome.total_cost == pytest.approx(aided, abs=1e-5)


def test_most_communities_rent_at_a_profit():
    accounts = [optimum(seed).aggregator for seed in SEEDS]
    assert np.mean([day.rented_kwh > 0.5 and day.profit > 0.05 for day in accounts]) >= 0.75
    assert np.median([len({round(day.aggregator.rented_kwh, 4) for day in sweep(seed)}) for seed in QUICK_SEEDS]) >= 5


def test_the_communities_cover_every_feature():
    configs = [community(seed) for seed in SEEDS]
    tariffs = [config["utility"]["tariff"] for config in configs]
    stores = [config["aggregator"]["storage"] for config in configs]
    homes = [home for config in configs for home in config["households"]]
    appliances = [appliance for home in homes for appliance in home["appliances"]]
    assert {appliance["kind"] for appliance in appliances} == set(APPLIANCE_KINDS)
    assert any("00:00" < a["window"][1] < a["window"][0] for a in appliances if "window" in a)
    assert any("window" not in appliance for appliance in appliances)
    assert any(min(tariff["import_price"]) < 0 for tariff in tariffs)
    assert any(np.greater(tariff["export_price"], tariff["import_price"]).any() for tariff in tariffs)
    assert {"demand_charge" in tariff for tariff in tariffs} == {"grid" in home for home in homes} == {True, False}
    for switch in ("self_discharge_per_day", "grid_charging", "grid_discharging"):
        assert {bool(store[switch]) for store in stores} == {True, False}
    assert any(store["charge_efficiency"] != store["discharge_efficiency"] for store in stores)
    assert any(home["name"] == "twin" for home in homes)
