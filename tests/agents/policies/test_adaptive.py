"""The adaptive policy on made-up staircases of demand, whose best price is known."""

import numpy as np
import pytest
from pytest import approx

from agents.devices.storage import Storage
from agents.policies.adaptive import Adaptive
from agents.policies.base import Past, Sale
from agents.policies.market import Market
from agents.shared_battery.physical import PhysicalBattery

STAIRS = {0.06: 60, 0.33: 30, 0.9: 5}
"""Up to each price, so many kWh are rented. At a cost of 0.02 for each, 0.33 earns twice what the others do."""


def play(days=90, money=1.0, cycling_cost=0.01, capacity_kwh=np.inf, idle=lambda day: False):
    """Each day's price, and the share of the best profit that the last 30 days earn. Nobody can be asked."""
    market = Market(cycling_cost, PhysicalBattery(), Storage(), 1, None, None)
    heights = np.exp(0.2 * np.random.default_rng(1).standard_normal(days)) * [not idle(day) for day in range(days)]
    sales, best = [], []

    def sell(price, height):
        kwh = height * next((kwh for limit, kwh in STAIRS.items() if price <= limit * money), 0)
        return Sale(price, 0, 0, True) if kwh > capacity_kwh else Sale(price, kwh, kwh * (price - 0.02 * money))

    for height in heights:
        sales.append(sell(Adaptive(policy="adaptive").offer(market, Past(sales, {}, None)).price_per_kwh_day, height))
        best.append(max(sell(limit * money, height).profit for limit in STAIRS))
    return np.array([sale.price for sale in sales]), sum(sale.profit for sale in sales[-30:]) / sum(best[-30:])


@pytest.mark.parametrize(("money", "cycling_cost"), [(1, 0.01), (15_000, 0.01), (0.001, 0)])
def test_it_finds_the_best_stair_from_any_start(money, cycling_cost):
    assert play(money=money, cycling_cost=cycling_cost)[1] > 0.85


def test_its_prices_scale_with_the_unit_of_money():
    assert play(30, money=128, cycling_cost=1.28)[0] == approx(128 * play(30)[0])


def test_it_raises_a_price_that_oversells_the_battery():
    assert play(capacity_kwh=10)[1] > 0.85


@pytest.mark.parametrize("idle", [lambda day: day % 7 < 2, lambda day: day < 20], ids=["weekends", "late start"])
def test_days_without_any_demand_do_not_trap_it(idle):
    assert play(idle=idle)[1] > 0.8
