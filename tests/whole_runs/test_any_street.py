"""What must be true of any street, on streets that together hold every pair of features."""

from copy import deepcopy
from dataclasses import dataclass
from itertools import combinations

import features
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market_sim
from market_sim.results.causes import split_gain

MIXES = features.mixes()
on_every_mix = pytest.mark.parametrize("seed", range(len(MIXES)), ids=["+".join(mix) for mix in MIXES])


@dataclass
class Lived:
    """A run's `market.csv`, and its sums. `physical` holds what no transfer of money may change."""

    market: pd.DataFrame
    gains: dict
    physical: np.ndarray


def live(config):
    """The wholesale market's side is worked out here from the flows, and not read from the product's accounts."""
    model = market_sim.prepare(config)
    gains = dict.fromkeys(("households", "wholesale market", "network", "used up"), 0.0)
    physical, net_peaks_kw = [], []
    while model.running:
        model.step()
        outcome = model.outcome
        day, homes, aggregator = outcome.day, outcome.households, outcome.aggregator
        net_kw = sum(home.conduct.flows.import_kw - home.conduct.flows.export_kw for home in homes)
        if aggregator.dispatch:
            net_kw = net_kw + aggregator.dispatch.traded_kw
        if outcome.pool:
            net_kw = net_kw + outcome.pool.flows.charge_kw - outcome.pool.flows.discharge_kw
            gains["used up"] += outcome.pool.wear_cost + outcome.pool.capital_cost
        prices = np.array(features.WHOLESALE)[day.clock[:: day.step_minutes] // 360]
        settled_kwh = sum(home.reading.owed_kwh for home in homes)
        gains["wholesale market"] += net_kw @ prices * day.step_hours + settled_kwh * prices[-1]
        gains["households"] -= sum(home.total_cost for home in homes)
        gains["used up"] += sum(home.conduct.wear_cost + home.capital_cost + home.switching_cost for home in homes)
        net_peaks_kw.append(abs(outcome.accounts.net_kw).max())
        physical += [net_kw.sum() * day.step_hours + settled_kwh, outcome.accounts.co2_kg]
    market = model.datacollector.get_model_vars_dataframe()
    rates = features.NETWORK
    gains["network"] = (
        rates["network_per_home_day"] * len(homes) * len(market)
        + rates["network_per_kwh"] * market["import_kwh"].sum()
        + rates["network_per_peak_kw_day"] * sum(net_peaks_kw)
    )
    gains["used up"] += market["cycling_cost"].sum() + market["capital_cost"].sum()
    for party, column in (("aggregator", "aggregator_profit"), ("utility", "utility_margin"), ("tax", "utility_tax")):
        gains[party] = market[column].sum()
    return Lived(market, gains, np.array([*physical, *market["street_peak_kw"], *market["street_import_kwh"]]))


def test_the_mixes_hold_every_pair_that_is_allowed():
    held = {frozenset(pair) for mix in MIXES for pair in combinations(mix, 2)}
    assert held == {frozenset(pair) for pair in combinations(features.FEATURES, 2)} - features.REFUSED


def assert_only_money_moved(before, after):
    assert after.physical == approx(before.physical, abs=1e-6)
    changes = {party: after.gains[party] - before.gains[party] for party in before.gains}
    assert [changes.pop(party) for party in ("wholesale market", "network", "used up")] == approx([0, 0, 0], abs=1e-6)
    assert sum(changes.values()) == approx(0, abs=1e-6)


@on_every_mix
def test_money_is_conserved_and_things_of_no_size_and_transfers_change_no_flow(seed):
    before = live(features.street(MIXES[seed], seed))
    assert sum(before.gains.values()) == approx(0, abs=1e-6)

    config = features.street(MIXES[seed], seed)
    config["households"][0] |= {"strategy": "self_consumption", "battery": {"capacity_kwh": 0}}
    # Fixed charges fill a minimum bill, and so change what a subscription or a membership is worth to a home.
    is_transfer = "blocks_and_minimum" not in MIXES[seed]
    if is_transfer:
        config["utility"]["tariff"]["daily_charge"] = 0.7
        for tariff in config["utility"].get("tariffs", {}).values():
            tariff["daily_charge"] = 0.7 * (1 + config["utility"]["tariff"].get("tax_rate", 0))
    if is_transfer or "cost_recovery" not in MIXES[seed]:  # that policy turns lost revenue into fixed charges
        config.setdefault("sharing", {"fee_per_kwh": 0.03})
    after = live(config)
    assert_only_money_moved(before, after)
    if is_transfer:
        assert after.gains["households"] != approx(before.gains["households"], abs=0.01)

    if "searched_price" in MIXES[seed] and (before.market["price_gap"] == 0).all():
        assert_no_fixed_price_earns_more(features.street(MIXES[seed], seed), before)


def assert_no_fixed_price_earns_more(config, searched):
    for price in (0.04, 0.1, 0.16, 0.22, 0.3):
        config["aggregator"]["pricing"] = {"policy": "fixed", "price_per_kwh_day": price, "hold": "run"}
        assert live(config).gains["aggregator"] <= searched.gains["aggregator"] + 1e-3


def rents(mix):
    return "aggregator" in features.street(mix, 0)


WITHOUT_AGGREGATOR = [[name for name in mix if not rents([name])] for mix in MIXES]


@pytest.mark.parametrize("seed", range(0, len(MIXES), 2))
def test_a_shared_battery_of_no_size_changes_no_flow(seed):
    """Its renter has nothing to move but stored energy, which the aggregator sells and buys back."""
    config = features.street(WITHOUT_AGGREGATOR[seed], seed)
    if "battery" in config.get("sharing", {}) or config.get("sharing", {}).get("planning") == "joint":
        config["sharing"] = {}
    forecast = "noise" if "forecasts" in MIXES[seed] else "perfect"
    features.add_home(config, np.random.default_rng(seed), "renter", "scheduled", forecast=forecast)
    with_battery = deepcopy(config)
    with_battery["households"][-1]["strategy"] = "virtual_storage"
    with_battery["aggregator"] = {
        "pricing": {"policy": "fixed", "price_per_kwh_day": 0.03},
        "cycling_cost_per_kwh": 0,
        "storage": {"charge_efficiency": 1, "discharge_efficiency": 1},
        "battery": {"capacity_kwh": 0},
        "trading": {"buy_price": features.WHOLESALE, "sell_price": features.WHOLESALE, "fee_per_kwh": 0.02},
    }
    before, after = live(config), live(with_battery)
    assert after.market["rented_kwh"].sum() > 1
    assert_only_money_moved(before, after)
    assert after.market["community_peak_kw"].tolist() == approx(before.market["community_peak_kw"].tolist())


@pytest.mark.parametrize("seed", range(0, len(MIXES), 3))
def test_the_causes_of_each_homes_gain_add_up_to_it(seed, tmp_path):
    """With `sharing`, what is left over counts as its gain, so these streets go without."""
    config = features.street(MIXES[seed], seed) | {"sharing": None}
    results = market_sim.run(config, out=tmp_path, workers=1, figures=False)
    assert split_gain(results).causes.sum(axis="columns").tolist() == approx(results.net_savings.tolist(), abs=1e-9)


MONTHLY_TERMS = {
    "demand": {"demand_charge": {"price_per_kw": 8, "period": "month"}, "monthly_charge": 11, "tax_rate": 0.2},
    "blocks": {"block_rates": {"period": "month", "blocks": [{"above_kwh": 200, "surcharge_per_kwh": 0.1}]}},
    "minimum": {"minimum_charge": 55},
    "net billing": {"export_scheme": "net_billing"},
    "net metering": {"export_scheme": "net_metering", "carry_over": True, "true_up_price": 0.04},
}


@pytest.mark.parametrize("terms", [*combinations(MONTHLY_TERMS, 1), *combinations(list(MONTHLY_TERMS)[:4], 2)], ids=str)
def test_a_week_and_a_month_of_equal_days_give_the_same_yearly_margin(terms, tmp_path):
    """The battery fills from the sun and is empty by midnight, so that all days are equal."""
    config = features.street([], 0)
    config["time"] |= {"start": "2024-06-01"}
    for name in terms:
        config["utility"]["tariff"] |= MONTHLY_TERMS[name]
    battery = {"capacity_kwh": 4, "max_discharge_kw": 1, "investment": {"per_kwh": 400}}
    home = {"name": "owner", "load_kw": [0.3, 0.3, 0.5, 1.5], "pv": {"output_kw": [0, 2, 0, 0]}, "battery": battery}
    config["households"] = [home | {"strategy": "self_consumption"}]
    margins = []
    for days in (7, 30):
        config["time"]["days"] = days
        margins.append(market_sim.run(config, out=tmp_path / str(days), figures=False).households["yearly_margin"][0])
    assert margins[0] == approx(margins[1], rel=1e-6, abs=1e-6)
