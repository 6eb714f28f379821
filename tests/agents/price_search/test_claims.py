"""What a search claims of its price, against runs at fixed prices."""

from dataclasses import replace

import numpy as np
import pytest
from markets import fixed, outcomes, profit, street_with
from pytest import approx

import market_sim
from market_sim.simulation.audit import audit

PRICES = np.geomspace(0.04, 0.45, 7)


def best_fixed(config, prices, hold):
    return max(profit(outcomes(config, pricing=fixed(price, hold=hold))) for price in prices)


@pytest.mark.parametrize(
    ("seed", "terms", "hold", "is_proved"),
    [
        (0, "plain", "day", True),
        (1, "fee+capital", "run", True),
        (2, "withdraw", "run", True),
        (3, "withdraw+subscriber+fee", "run", None),
        (4, "ration", "run", None),
        (5, "ration power", "run", None),
        (6, "trading+subscriber", "run", True),
        (7, "withdraw", "day", None),
    ],
)
def test_no_fixed_price_earns_more_than_the_gap_allows(seed, terms, hold, is_proved):
    config = street_with(terms, seed, homes=2)
    days = outcomes(config, pricing={"policy": "optimal", "hold": hold})
    gaps = np.array([day.aggregator.price_gap for day in days])
    assert is_proved is None or (gaps == 0).all()
    posted = np.nanmax([day.aggregator.price for day in days])
    most = best_fixed(config, [*PRICES, posted * 0.99, posted * 1.01], hold)
    # A search that proves nothing must still come close.
    assert most <= profit(days) * (1 + np.nan_to_num(gaps, nan=0.03).max()) + 1e-4


@pytest.mark.parametrize(
    ("terms", "pricing", "reason"),
    [
        ("demand charge", "optimal", "given the earlier days"),
        ("trading", "optimal", "later days of trading"),
        ("forecast", "optimal", "real flows differ"),
        ("adoption", {"policy": "optimal", "hold": "run"}, "prices that were simulated"),
        ("capital", "two_part", "no bound with this battery"),
        ("plain", fixed(0.1), None),
        ("plain", "adaptive", None),
        ("plain", "yesterday", None),
        ("plain", "welfare", None),
        ("plain", "break_even", None),
    ],
)
def test_what_is_not_proved_has_no_gap_and_a_search_says_why(terms, pricing, reason):
    model = market_sim.prepare(street_with(terms, 0, homes=1), {"aggregator.pricing": pricing})
    model.step()
    model.step()
    assert np.isnan(model.outcome.aggregator.price_gap)
    assert [reason in note for note in model.notes] == ([True] if reason else [])


def test_a_sweep_is_measured_against_every_price(simulate):
    # The best price earns 0.56, and the best multiple of 0.07 earns 2 * (0.28 - 0.02).
    day = simulate(other={"aggregator.pricing": {"policy": "sweep", "step_per_kwh_day": 0.07}}).market.iloc[0]
    assert day.price_gap == approx(0.56 / 0.52 - 1, abs=1e-4)


def test_personalised_prices_on_a_small_battery_have_a_true_bound():
    config = street_with("plain", 3, days=1)
    (unlimited,) = outcomes(config, pricing="personalised")
    (day,) = outcomes(config, pricing="personalised", battery={"capacity_kwh": 6})
    assert 0 < day.aggregator.profit < unlimited.aggregator.profit
    assert day.aggregator.profit * (1 + day.aggregator.price_gap) == approx(unlimited.aggregator.profit)


@pytest.mark.parametrize(("seed", "terms"), [(0, "demand charge"), (1, "demand charge+withdraw")])
def test_a_price_held_over_tied_days_is_the_one_that_really_earns_most(seed, terms):
    config = street_with(terms, seed, homes=2, days=3)
    days = outcomes(config, pricing={"policy": "optimal", "hold": "run"})
    assert days[0].aggregator.offer.expected_profit == approx(profit(days))
    assert profit(days) >= 0.98 * best_fixed(config, np.geomspace(0.05, 1.6, 12), "run")


def test_break_even_really_breaks_even_over_tied_days():
    config = street_with("demand charge", 0, homes=2, days=3)
    config["aggregator"]["battery"] = {"capacity_kwh": 100, "capital_cost_per_kwh_day": 0.01}
    days = outcomes(config, pricing={"policy": "break_even", "hold": "run"})
    assert 0 <= profit(days) < 0.01
    assert profit(outcomes(config, pricing=fixed(0.97 * days[0].aggregator.price, hold="run"))) < 0


@pytest.fixture
def halves(config):
    """The home can move 12 kWh from 0.10 to 0.50 on Monday, and 24 kWh on Tuesday. The battery holds 12."""
    config["time"] |= {"start": "2025-01-06", "days": 2, "timezone": "UTC"}
    config["utility"]["tariff"]["import_price"] = [0.1, 0.5]
    config["aggregator"] |= {"cycling_cost_per_kwh": 0, "battery": {"capacity_kwh": 12}}
    tuesday = {"window": ["12:00", "24:00"], "value": 2, "days": ["tue"]}
    config["households"][0]["load_kw"] = {"default": 1, "periods": [tuesday]}
    return config


def test_a_withdrawn_day_only_loses_its_rent(halves):
    days = outcomes(halves, pricing={"policy": "optimal", "hold": "run"})
    assert [day.aggregator.profit for day in days] == approx([4.8, 0], abs=1e-3)
    assert [day.aggregator.price_gap for day in days] == [0, 0]


def test_break_even_loses_least_where_no_rent_covers_the_cost(halves, simulate):
    other = {"aggregator.battery.capital_cost_per_kwh_day": 0.5, "aggregator.pricing": "break_even"}
    results = simulate(other=other)
    assert results.market.aggregator_profit.tolist() == approx([4.8 - 6, -6], abs=1e-3)
    assert sum("break_even found no rent" in note for note in results.manifest["notes"]) == 1


@pytest.mark.parametrize("terms", ["capital", "trading+subscriber"])
def test_the_audit_holds_a_held_search_to_its_word(terms):
    last = outcomes(street_with(terms, 0, homes=2), pricing={"policy": "optimal", "hold": "run"})[-1]
    falsified = replace(last.aggregator, earlier_gain=last.aggregator.earlier_gain + 0.01)
    with pytest.raises(market_sim.AuditError, match="differs from the price search"):
        audit(replace(last, aggregator=falsified))


@pytest.mark.parametrize(
    "policy", ["optimal", "two_part", "personalised", "sweep", "welfare", "break_even", "yesterday", "adaptive"]
)
def test_every_search_keeps_to_its_cap(config, policy):
    config["time"]["days"] = 12 if policy == "adaptive" else 2
    days = outcomes(config, pricing={"policy": policy, "max_price_per_kwh_day": 0.15})
    prices = [day.aggregator.price for day in days]
    assert 0 <= np.nanmax(prices) <= 0.15 + 1e-12
    if policy not in ("two_part", "break_even"):
        assert np.nanmax(prices) == approx(0.15)
