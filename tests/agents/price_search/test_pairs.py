"""The policy `two_part`, against a grid of pairs that is worked out from runs at fixed rents."""

import numpy as np
import pytest
from markets import fixed, outcomes, profit, street_with
from pytest import approx

HELD = {"policy": "two_part", "hold": "run"}


def best_pair_at(config, price):
    """Try each home's whole saving as the fee, in a run at this rent with no fee."""
    days = outcomes(config, pricing=fixed(price, hold="run"))
    savings, margins = np.zeros((2, len(config["households"])))
    storage = days[0].aggregator.params.storage
    for day in days:
        for number, home in enumerate(day.households):
            flows = home.conduct.flows
            cycled_kwh = flows.charge_kw.sum() * storage.charge_efficiency
            cycled_kwh += flows.discharge_kw.sum() / storage.discharge_efficiency
            savings[number] += home.no_storage_cost - home.total_cost
            margins[number] += home.storage_bill - config["aggregator"]["cycling_cost_per_kwh"] * cycled_kwh
    return max((fee + margins)[savings >= fee].sum() for fee in [0, *savings])


@pytest.mark.parametrize(("seed", "terms"), [(0, "plain"), (1, "plain"), (2, "fee"), (3, "subscriber")])
def test_no_pair_on_a_grid_earns_more(seed, terms):
    config = street_with(terms, seed, homes=5)
    days = outcomes(config, pricing=HELD)
    posted = days[0].aggregator
    assert posted.price_gap == 0
    assert best_pair_at(config, posted.price) == approx(profit(days), abs=2e-3)
    for price in [*np.linspace(0, 0.35, 8), posted.price * 0.98, posted.price * 1.02]:
        assert best_pair_at(config, price) <= profit(days) + 2e-3
    same = fixed(posted.price, membership_per_day=posted.membership_per_day, hold="run")
    assert profit(outcomes(config, pricing=same)) == approx(profit(days))


@pytest.mark.parametrize("terms", ["plain", "withdraw", "ration+subscriber", "capital", "trading", "demand charge"])
def test_it_earns_more_than_one_price_on_any_battery(terms):
    config = street_with(terms, 4, homes=2)
    single = profit(outcomes(config, pricing={"policy": "optimal", "hold": "run"}))
    assert profit(outcomes(config, pricing=HELD)) > single > 0


def test_the_best_rent_can_lie_where_two_homes_gain_alike(config):
    # At a rent p, a gains 6 * (0.4 - p) and b gains 12 * (0.25 - p). Both are 1.8 at 0.1, where 18 kWh pay 1.8 more.
    config["utility"] = {"tariff": {"import_price": [0.1, 0.5]}, "tariffs": {"mild": {"import_price": [0.1, 0.35]}}}
    config["households"][0]["load_kw"] = 0.5
    config["households"].append({"name": "b", "load_kw": 1, "strategy": "virtual_storage", "tariff": "mild"})
    (day,) = outcomes(config, pricing="two_part", cycling_cost_per_kwh=0)
    found = day.aggregator
    assert (found.price, found.membership_per_day, found.members, found.profit) == approx((0.1, 1.8, 2, 5.4), abs=1e-3)


def test_the_cap_leaves_the_membership_free(config):
    # With no rent, the home gains 0.60, and its cycling costs 0.04.
    (day,) = outcomes(config, pricing={"policy": "two_part", "max_price_per_kwh_day": 0})
    assert (day.aggregator.price, day.aggregator.membership_per_day, day.aggregator.profit) == approx(
        (0, 0.6, 0.56), abs=1e-4
    )
