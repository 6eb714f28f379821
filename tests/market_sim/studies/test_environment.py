"""The Gymnasium environment, on the home that can move 2 kWh from 0.40 to 0.10."""

import numpy as np
import pytest
from pytest import approx

import market_sim

gymnasium = pytest.importorskip("gymnasium")
env_checker = pytest.importorskip("gymnasium.utils.env_checker")


def play(env, prices, seed=None):
    first, _ = env.reset(seed=seed)
    steps = [env.step(np.array([price])) for price in prices]
    return np.array([first, *(step[0] for step in steps)]), [step[1] for step in steps], [step[2] for step in steps]


@pytest.mark.filterwarnings("ignore:.*WARN")
def test_it_passes_gymnasiums_own_check(config):
    config["time"] |= {"start": "2025-03-30", "days": 2, "step_minutes": 15}
    config["aggregator"] |= {"battery": {"capacity_kwh": 2}, "trading": {"buy_price": 0.2, "sell_price": 0.1}}
    env_checker.check_env(market_sim.pricing_env(config, max_price=0.5))


def test_the_reward_is_the_days_profit_and_the_episode_is_the_run(config):
    env = market_sim.pricing_env(config, max_price=0.5, overrides={"time.days": 3})
    seen, rewards, ends = play(env, [0.1, 0.25, 0.35])
    assert rewards == approx([0.16, 0.46, 0]) and ends == [False, False, True]
    second = dict(zip(env.observation_names, seen[1], strict=True))
    assert [second[name] for name in ("last_price", "last_rented_kwh", "import_price_18")] == approx([0.1, 2, 0.4])


def test_a_seed_settles_the_episode(config):
    config["households"][0]["load_kw"] = {"annual_kwh": 4000}
    env = market_sim.pricing_env(config, max_price=0.5)
    rewards = [play(env, [0.2], seed)[1] for seed in (0, 8, 0)]
    assert rewards[0] == rewards[2] != rewards[1]


def test_it_shows_nothing_of_the_days_load(config):
    loads = ({"households.0.load_kw": kw} for kw in (1, 2))
    one, other = (market_sim.pricing_env(config, 0.5, load).reset()[0] for load in loads)
    assert np.array_equal(one, other)


@pytest.mark.parametrize("action", [[0.6], [-0.1], [np.nan], [0.1, 0.1]])
def test_a_price_outside_the_range_is_refused(config, action):
    with pytest.raises(market_sim.InputError, match=r"one price from 0 to 0\.5"):
        market_sim.pricing_env(config, max_price=0.5).step(np.array(action))


@pytest.mark.parametrize("cost", [{"capital_cost_per_kwh_day": 0.05}, {"investment": {"per_kwh": 200}}])
def test_the_configs_hold_sizes_the_battery_and_each_action_still_sets_its_day(config, simulate, cost):
    config["time"]["days"] = 3
    config["households"][0]["load_kw"] = {"annual_kwh": 4000}
    pricing = {"policy": "fixed", "price_per_kwh_day": 0.2, "hold": "run"}
    config["aggregator"] |= {"battery": cost, "pricing": pricing}
    env = market_sim.pricing_env(config, max_price=0.5)
    assert sum(play(env, [0.2] * 3)[1]) == approx(simulate().market.aggregator_profit.sum())
    seen, _, _ = play(env, [0.2, 0.4, 0.1])
    assert (seen[1:, env.observation_names.index("last_rented_kwh")] > 0).tolist() == [True, False, True]


@pytest.mark.filterwarnings("ignore:.*WARN")
def test_the_registered_environment_draws_a_new_street_at_each_reset(config):
    config["households"][0]["load_kw"] = {"annual_kwh": 4000}

    def rewards(env):
        return [play(env, [0.2], seed)[1][0] for seed in (3, None, None, 3, None)]

    drawn = rewards(gymnasium.make("market_sim.gym:Pricing-v0", config=config, max_price=0.5))
    assert len(set(drawn[:3])) == 3 and drawn[3:] == drawn[:2]
    assert rewards(market_sim.pricing_env(config, 0.5, redraw=True)) == drawn
    assert set(rewards(market_sim.pricing_env(config, 0.5))) == {drawn[0]}
