"""A held search on a battery that withdraws stops at a limit on its work, and says what it may have missed."""

import numpy as np
import pytest

from agents.price_search import single, valuation


@pytest.fixture
def config(config):
    rng = np.random.default_rng(3)
    config["time"] |= {"days": 3, "step_minutes": 15}
    config["utility"]["tariff"]["import_price"] = rng.uniform(0.1, 0.6, 96).round(3).tolist()
    config["aggregator"] |= {"pricing": {"policy": "optimal", "hold": "run"}, "battery": {"capacity_kwh": 4}}
    config["output"] = {"price_curve": False}
    config["households"] = [
        {"name": name, "load_kw": rng.uniform(0.1, 1.5, 24).round(2).tolist(), "strategy": "virtual_storage"}
        for name in "ab"
    ]
    return config


def test_the_gap_covers_what_the_limit_missed(simulate, monkeypatch):
    exact = simulate().market
    monkeypatch.setattr(valuation, "MOST_SERVED_DAYS", 6)
    monkeypatch.setattr(single, "TRIES_PER_ROUND", 6)
    limited = simulate().market
    best, found, gap = exact["aggregator_profit"].sum(), limited["aggregator_profit"].sum(), limited["price_gap"][0]
    assert exact["price_gap"][0] == 0 and gap > 0
    assert 0 < found <= best + 1e-9 <= found * (1 + gap)


def test_break_even_says_when_it_tried_only_a_sample(simulate, monkeypatch):
    monkeypatch.setattr(valuation, "MOST_SERVED_DAYS", 45)
    results = simulate(other={"aggregator.pricing.policy": "break_even"})
    assert results.market["aggregator_profit"].sum() >= 0 and results.market["rented_kwh"].sum() > 0
    assert any("evenly spread sample" in note for note in results.manifest["notes"])
