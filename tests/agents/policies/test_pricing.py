"""Pricing policies, held prices and the physical battery, against sums by hand and against fixed prices."""

import copy

import numpy as np
import pytest
from pytest import approx
from random_communities import community

import market_sim
from market_sim import Offer, Policy


def dear(start, end, value, **when):
    return {"window": [start, end], "value": value, **when}


@pytest.fixture
def street(config):
    """`home` rents 2 kWh up to a price of 0.30, and `early` rents 3 kWh up to 0.10. Each costs 0.02 to cycle."""
    price = {"default": 0.1, "periods": [dear("06:00", "09:00", 0.2)]}
    config["utility"]["tariffs"] = {"morning": {"import_price": price}}
    config["households"].append({"name": "early", "load_kw": 1, "strategy": "virtual_storage", "tariff": "morning"})
    config["output"] = {"price_curve": False}
    return config


def days_of(config, **aggregator):
    """The aggregator's accounts of each day, without writing any files."""
    model = market_sim.prepare(config, {f"aggregator.{key}": value for key, value in aggregator.items()})
    accounts = []
    for _ in range(config["time"]["days"]):
        model.step()
        accounts.append(model.outcome.aggregator)
    return accounts


def profit_of(config, **aggregator):
    return sum(day.profit for day in days_of(config, **aggregator))


def fixed(price, **more):
    return {"policy": "fixed", "price_per_kwh_day": float(price), **more}


@pytest.mark.parametrize(
    ("pricing", "price", "rented", "profit"),
    [
        ("optimal", 0.3, 2, 0.56),
        ("personalised", 0.18, 5, 0.56 + 0.24),
        ({"policy": "sweep", "step_per_kwh_day": 0.07}, 0.28, 2, 0.52),
        ({"policy": "sweep", "step_per_kwh_day": 0.045, "prices": 4}, 0.09, 5, 0.35),
        ("welfare", 0.1, 5, 0.4),
        ("break_even", 0.02, 5, 0),
        (fixed(0.01), 0.01, 5, -0.05),
    ],
)
def test_each_policy_by_hand_with_its_regret(street, simulate, pricing, price, rented, profit):
    day = simulate(other={"aggregator.pricing": pricing, "aggregator.regret": True}).market.iloc[0]
    found = (day.storage_price, day.rented_kwh, day.aggregator_profit, day.regret)
    assert found == approx((price, rented, profit, 0.56 - profit), abs=1e-4)


def test_welfare_leaves_out_storage_that_costs_more_than_it_saves(street):
    (day,) = days_of(street, pricing="welfare", cycling_cost_per_kwh=0.06)
    assert (day.price, day.rented_kwh) == approx((0.3, 2), abs=1e-4)


@pytest.mark.parametrize("policy", ["optimal", "personalised", "sweep", "welfare", "break_even", "yesterday"])
def test_nothing_is_offered_where_nothing_gains_or_nobody_rents(street, policy):
    assert days_of(street, pricing=policy, cycling_cost_per_kwh=0.2)[0].offer is None
    for home in street["households"]:
        home["strategy"] = "passive"
    assert days_of(street, pricing=policy)[0].offer is None


@pytest.fixture
def changing(config):
    """From Thursday 30 May, the home rents 2 kWh up to 0.30, then 0.20, then (in June) 0.05."""
    values = {"thu": 0.4, "fri": 0.3, "sat": 0.15}
    periods = [dear("18:00", "20:00", value, days=[day]) for day, value in values.items()]
    config["utility"]["tariff"] = {"import_price": {"default": 0.1, "periods": periods}}
    config["time"] |= {"start": "2024-05-30", "days": 3}
    return config


@pytest.mark.parametrize(
    ("pricing", "prices", "profits"),
    [
        ({"policy": "optimal"}, [0.3, 0.2, 0.05], [0.56, 0.36, 0.06]),
        ({"policy": "optimal", "hold": "month"}, [0.2, 0.2, 0.05], [0.36, 0.36, 0.06]),
        ({"policy": "optimal", "hold": "run"}, [0.2, 0.2, 0.2], [0.36, 0.36, 0]),
        ({"policy": "personalised", "hold": "run"}, [0.2, 0.2, np.nan], [0.36, 0.36, 0]),
        ({"policy": "yesterday"}, [np.nan, 0.3, 0.2], [0, 0, 0]),
    ],
)
def test_prices_over_changing_days(changing, pricing, prices, profits):
    days = days_of(changing, pricing=pricing, regret=True)
    assert [day.price for day in days] == approx(prices, abs=1e-4, nan_ok=True)
    assert [day.profit for day in days] == approx(profits, abs=1e-4)
    assert [day.best_profit for day in days] == approx([0.56, 0.36, 0.06], abs=1e-4)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("utility.tariff.demand_charge", {"price_per_kw": 0.01, "period": "month"}, "monthly demand_charge"),
        ("utility.policy", {"name": "cost_recovery", "period_days": 1}, "cost_recovery"),
        ("adoption", {"strategies": ["passive"], "interval_days": 1}, "adoption"),
    ],
)
def test_a_price_held_over_days_that_depend_on_each_other_is_called_not_exact(changing, simulate, key, value, cause):
    held = {key: value, "utility.costs": {"wholesale_price": 0.05}, "aggregator.pricing.hold": "run"}
    results = simulate(other=held)
    assert results.market.storage_price.nunique(dropna=False) == 1 and results.market.rented_kwh[0] > 0
    assert any("not exact" in note and cause in note for note in results.manifest["notes"])


def test_a_battery_is_bought_for_as_long_as_the_price_is_held(changing):
    battery = {"capital_cost_per_kwh_day": 0.05, "capital_cost_per_kw_day": 0.01}
    cost = 2 * 0.05 + 1 * 0.01
    assert profit_of(changing, battery=battery, pricing=fixed(0.19)) == approx(2 * (0.34 - cost))
    assert profit_of(changing, battery=battery, pricing=fixed(0.19, hold="run")) == approx(2 * 0.34 - 3 * cost)
    held = {"policy": "optimal", "hold": "run"}
    assert profit_of(changing, battery=battery, pricing=held) == approx(2 * 0.36 - 3 * cost, abs=1e-4)


@pytest.fixture
def opposites(config):
    """Each home moves 12 kWh from its cheap half of the day to its dear half, against the other one."""
    config["utility"] = {"tariff": {"import_price": [0.1, 0.3]}, "tariffs": {"mirror": {"import_price": [0.3, 0.1]}}}
    config["households"].append({"name": "mirror", "load_kw": 0.5, "strategy": "virtual_storage", "tariff": "mirror"})
    return config


@pytest.mark.parametrize(("cycling", "cycled_kwh"), [("gross", 36), ("netted", 12)])
def test_opposite_flows_cancel_in_the_physical_battery(opposites, cycling, cycled_kwh):
    battery = {"cycling": cycling, "capital_cost_per_kwh_day": 0.1, "capital_cost_per_kw_day": 0.4}
    (day,) = days_of(opposites, battery=battery)
    assert (day.rented_kwh, day.need.energy_kwh) == approx((18, 6))
    assert day.need.power_kw == approx(0.5, abs=13 / 256)  # the flattest import is found to 1/256 of a peak
    assert day.profit == approx(18 * 0.2 - 0.01 * cycled_kwh - 6 * 0.1 - day.need.power_kw * 0.4, abs=1e-4)


def test_a_fixed_battery_is_paid_for_and_never_oversold(street):
    battery = {"capacity_kwh": 2.5, "capital_cost_per_kwh_day": 0.04}
    street["households"][1]["load_kw"] = 5  # the best price would now be 0.10, for 17 kWh
    (best,), (cheap,), (even,) = (
        days_of(street, battery=battery, pricing=pricing) for pricing in ("optimal", fixed(0.09), "break_even")
    )
    assert (best.price, best.profit) == approx((0.3, 0.46), abs=1e-4)
    assert (cheap.withdrawn, cheap.rented_kwh, cheap.profit) == (True, 0, approx(-0.1))
    assert (even.price, even.rented_kwh) == approx((0.1, 2), abs=1e-4)
    (even,) = days_of(street, battery=battery | {"capital_cost_per_kwh_day": 0.12}, pricing="break_even")
    assert (even.price, even.profit) == approx((0.17, 0), abs=1e-6)


@pytest.fixture
def trader(config):
    """Below a price of 0.10 the home would rent any amount, to sell it in the evening."""
    config["utility"]["tariff"]["export_price"] = {"default": 0, "periods": [dear("18:00", "20:00", 0.2)]}
    return config


def test_a_fixed_battery_rules_out_prices_with_unlimited_demand(trader):
    assert profit_of(trader, battery={"capacity_kwh": 5}) == approx(0.56, abs=1e-4)


def test_regret_is_unknown_where_no_price_is_best(trader):
    (day,) = days_of(trader, pricing=fixed(0.2), regret=True)
    assert day.profit == approx(0.36)
    assert np.isnan(day.best_profit)


def simple_community(seed, days=1):
    """Without appliances, whose search is slow."""
    config = copy.deepcopy(community(seed)) | {"output": {"price_curve": False}}
    config["time"]["days"] = days
    for number, home in enumerate(config["households"]):
        home |= {"appliances": [], "forecast": "perfect"}
        if days > 1:
            home["load_kw"] = {"annual_kwh": 3000 + 500 * number}
    return config


def first_market(config, days=1):
    model = market_sim.prepare(config)
    return model.aggregator.market(range(days))


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 7, 8, 11, 12])
def test_the_lazy_search_finds_the_best_of_the_whole_curve_or_says_how_far_it_may_be(seed):
    config = simple_community(seed, days=2)
    demand = first_market(config, 2).demand()
    best = demand.profit(demand.tops, config["aggregator"]["cycling_cost_per_kwh"]).max(initial=0)
    for tolerance in (0, 0.05, 0.5):
        offer = first_market(config, 2).most_profitable(tolerance) or Offer(0, 0)
        assert offer.gap <= tolerance + 1e-9
        assert offer.expected_profit - 1e-6 <= best <= offer.expected_profit * (1 + offer.gap) + 1e-6


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_personalised_beats_optimal_which_beats_every_single_price(seed):
    config = simple_community(seed, days=2)
    config["aggregator"]["cycling_cost_per_kwh"] = 0.01
    best = np.array([day.profit for day in days_of(config)])
    assert best.min() > 0
    assert ([day.profit for day in days_of(config, pricing="personalised")] >= best - 1e-4).all()
    held = {"policy": "optimal", "hold": "run"}
    for pricing in ("sweep", "welfare", "break_even", "yesterday", "adaptive", fixed(0.1), held):
        assert ([day.profit for day in days_of(config, pricing=pricing)] <= best + 1e-4).all(), pricing


@pytest.mark.parametrize(
    "battery",
    [
        {},
        {"capital_cost_per_kwh_day": 0.04, "capital_cost_per_kw_day": 0.03, "cycling": "netted"},
        {"capacity_kwh": 2, "power_kw": 1.5, "capital_cost_per_kwh_day": 0.01},
    ],
)
def test_no_fixed_price_beats_the_held_one(battery):
    config = simple_community(4, days=2)
    config["aggregator"] |= {"battery": battery, "cycling_cost_per_kwh": 0.01}
    held = days_of(config, pricing={"policy": "optimal", "hold": "run"})
    best, price = sum(day.profit for day in held), held[0].price
    assert not any(day.withdrawn for day in held)
    assert profit_of(config, pricing=fixed(price, hold="run")) == approx(best)
    for other in [price + 1e-4, *np.geomspace(price / 4, price * 2, 14)]:
        days = days_of(config, pricing=fixed(other, hold="run"))
        assert all(day.need.energy_kwh <= battery.get("capacity_kwh", np.inf) + 1e-6 for day in days)
        assert any(day.withdrawn for day in days) or sum(day.profit for day in days) <= best + 1e-4


def test_every_payment_is_anothers_income(street, simulate):
    tariff = {"tax_rate": 0.2, "wheeling_fee_per_kwh": 0.01, "daily_charge": 0.3}
    other = {"aggregator.pricing": "personalised", "utility.costs": {"wholesale_price": 0.05}}
    results = simulate({}, tariff, {"days": 2}, other)
    paid, market = results.household_days.groupby("date").sum(numeric_only=True), results.market
    assert paid.storage_bill.tolist() == approx(market.aggregator_revenue.tolist())
    assert paid.grid_bill.tolist() == approx(market.utility_revenue.tolist())
    kept = market.aggregator_profit + market.utility_margin + market.utility_tax
    assert (paid.total_cost.to_numpy() - kept).tolist() == approx([48 * 0.05 + 10 * 0.01] * 2)


class Undercut(Policy):
    """Asks the market once, and then lowers its price by `step` each day."""

    step: float = 0.01

    def offer(self, market, past):
        if not past.sales:
            past.memory["price"] = max([0.05, 0.25, 0.35], key=market.profit)
        return Offer(np.float32(past.memory["price"]) - self.step * len(past.sales))


class Returns(Policy):
    what: str

    def offer(self, market, past):
        by_name = Offer(dict.fromkeys(market.households, 0.05))
        offers = {"bare": 0.1, "nan": Offer(np.nan), "negative": Offer(-1), "stranger": Offer({"nobody": 0.1})}
        return offers.get(self.what, by_name)


def test_an_own_policy(street, simulate):
    results = simulate({}, {}, {"days": 2}, {"aggregator.pricing": {"policy": f"{__name__}:Undercut", "step": 0.2}})
    assert results.market.aggregator_profit.tolist() == approx([0.46, 0.15])
    assert profit_of(street, pricing={"policy": f"{__name__}:Returns", "what": "each"}) == approx(0.15)


@pytest.mark.parametrize(
    ("what", "message"),
    [("bare", "must return an Offer"), ("nan", "price nan"), ("negative", "price -1"), ("stranger", "'nobody'")],
)
def test_an_own_policy_is_told_what_is_wrong_with_its_offer(street, what, message):
    with pytest.raises(market_sim.InputError, match=f"On 2024-06-03 the policy .*Returns .*{message}"):
        days_of(street, pricing={"policy": f"{__name__}:Returns", "what": what})
