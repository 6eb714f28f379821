"""Sharing, against sums by hand and properties on random communities."""

import numpy as np
import pytest
from communities import totals
from everything import assert_same_tables, everything
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx

import market_sim
from market_sim import InputError

TARIFF = {"import_price": 0.3, "export_price": 0.1}


def community(sharing, tariff=TARIFF, days=1, start="2025-01-06", tariffs=None, **homes):
    """By default a and b draw 3 and 1 kW, and c feeds in 2."""
    homes = {"a": {"load_kw": 3}, "b": {"load_kw": 1}, "c": {"load_kw": 0, "pv": {"output_kw": 2}}} | homes
    return {
        "time": {"start": start, "days": days, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": tariff, "tariffs": tariffs or {}, "costs": {"wholesale_price": 0.05}},
        "sharing": sharing,
        "households": [{"name": name, "strategy": "passive"} | home for name, home in homes.items()],
    }


@pytest.mark.parametrize(
    ("sharing", "got_kw", "price"),
    [
        ({}, [1.5, 0.5], 0.2),
        ({"price": "supply_demand"}, [1.5, 0.5], 0.15),
        ({"price": 0.12, "members": ["b", "c"]}, [0, 1], 0.12),
        ({"key": "static", "shares": {"a": 0.2, "b": 0.7}}, [0.4, 1], 0.2),
        ({"key": "static"}, [2 / 3, 2 / 3], 0.2),
    ],
)
def test_keys_and_prices_by_hand(sharing, got_kw, price):
    homes, _ = totals(community(sharing))
    kwh = 24 * np.array(got_kw)
    assert homes["shared_in_kwh"].tolist() == approx([*kwh, 0]) and homes["shared_out_kwh"]["c"] == approx(kwh.sum())
    assert homes["sharing_gain"].tolist() == approx([*(kwh * (0.3 - price)), kwh.sum() * (price - 0.1)])
    assert (homes["total_cost"] + homes["sharing_gain"]).tolist() == approx([21.6, 7.2, -4.8])
    assert homes["saving"].tolist() == approx([0, 0, 0])


def test_the_fee_goes_untaxed_to_the_utility_and_the_demand_charge_stays():
    tariff = {
        "import_price": 0.25,
        "tax_rate": 0.2,
        "export_price": 0.1,
        "demand_charge": {"price_per_kw": 1, "period": "day"},
    }
    homes, market = totals(community({"fee_per_kwh": 0.05}, tariff))
    assert homes.loc["a", ["grid_bill", "tax", "sharing_bill"]].tolist() == approx([10.8 + 3.6, 2.4, 36 * 0.25])
    assert market.loc[0, ["utility_revenue", "utility_tax"]].tolist() == approx([14.4 + 4.8 + 48 * 0.05, 3.2])


def test_the_cheapest_buyer_sets_the_price_and_can_close_the_step():
    cheap = {"cheap": {"import_price": [0.05, 0.2]}}
    homes, _ = totals(community({}, tariffs=cheap, b={"load_kw": 1, "tariff": "cheap"}))
    assert homes["sharing_bill"].tolist() == approx([18 * 0.15, 6 * 0.15, -24 * 0.15])


def test_shared_energy_leaves_the_months_blocks():
    """a buys 36 kWh a day from the utility, so it passes 50 only on each month's second day."""
    blocks = {"period": "month", "blocks": [{"above_kwh": 50, "surcharge_per_kwh": 1}]}
    homes, _ = totals(community({}, TARIFF | {"block_rates": blocks}, 3, "2025-01-30"))
    assert homes["block_surcharge"].tolist() == approx([22, 0, 0])
    assert homes["sharing_gain"]["a"] == approx(108 * 0.1 + (94 + 22) - 22)


def test_a_bill_per_kwh_equals_one_that_is_made_anew():
    tariff = {"import_price": [0.2, 0.4], "tax_rate": 0.2, "export_price": 0.1, "daily_charge": 1}
    idle = {"block_rates": {"period": "month", "blocks": [{"above_kwh": 1e6, "surcharge_per_kwh": 1}]}}
    assert_frame_equal(*(totals(community({"fee_per_kwh": 0.01}, one))[0] for one in (tariff, tariff | idle)))


def test_the_gains_from_sharing_and_from_storage_add_up():
    sunny = {"load_kw": 0.5, "pv": {"output_kw": [0, 4, 4, 0]}}
    owner = sunny | {"battery": {"capacity_kwh": 5}, "strategy": "self_consumption"}
    nothing, shared, both = (totals(community(s, c=c))[0] for s, c in ((None, sunny), ({}, sunny), ({}, owner)))
    assert both["no_storage_cost"].tolist() == approx(shared["total_cost"].tolist())
    assert (both["total_cost"] + both["saving"] + both["sharing_gain"]).tolist() == approx(
        nothing["total_cost"].tolist()
    )
    assert both["saving"]["a"] < 0  # its neighbour keeps what it used to sell


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.sampled_from(["mid_market", "supply_demand"]), st.sampled_from(["dynamic", "static"]))
def test_without_a_fee_no_member_loses(seed, price, key):
    rng = np.random.default_rng(seed)
    tariffs = {
        name: {
            "import_price": rng.uniform(-0.05, 0.5, 6).tolist(),
            "export_price": rng.uniform(-0.05, 0.2, 4).tolist(),
            "tax_rate": 0.1,
        }
        for name in "xyz"
    }
    homes = {
        name: {
            "load_kw": rng.uniform(0, 2, 8).tolist(),
            "pv": {"output_kw": rng.uniform(0, 3, 3).tolist()},
            "tariff": str(rng.choice([*"xyz"])),
        }
        for name in "abcde"
    }
    alone, shared = (
        totals(community(one, tariffs=tariffs, **homes))[0] for one in (None, {"price": price, "key": key})
    )
    assert (shared["total_cost"] <= alone["total_cost"] + 1e-9).all()
    assert shared["shared_in_kwh"].sum() == approx(shared["shared_out_kwh"].sum()) and shared[
        "sharing_bill"
    ].sum() == approx(0, abs=1e-9)


def test_it_goes_with_everything_else_and_through_a_resume(tmp_path):
    config = everything(5) | {"sharing": {"fee_per_kwh": 0.01, "price": "supply_demand"}}
    config["households"].append({"name": "dark", "load_kw": 2, "strategy": "passive", "tariff": "flat"})

    def stop(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_sim.run(config, out=tmp_path / "resumed", progress=stop)
    resumed = market_sim.run(config, out=tmp_path / "resumed", resume=True, figures=False)
    assert_same_tables(resumed, market_sim.run(config, out=tmp_path / "fresh", figures=False))
    bars = market_sim.plots.shared_energy(resumed).containers
    assert [sum(bar.datavalues) for bar in bars] == approx(
        resumed.households["shared_in_kwh"].sum() * np.array([1, -1])
    )
    assert resumed.households["shared_in_kwh"].sum() > 0.1


@pytest.mark.parametrize(
    ("sharing", "said"),
    [
        ({"members": ["a", "d"]}, "sharing.members: there is no household 'd'"),
        ({"key": "static", "shares": {"z": 1}}, "sharing.shares: there is no household 'z'"),
        ({"key": "static", "shares": {"a": 0.6, "b": 0.5}}, "add up to 1.1"),
        ({"key": "static", "shares": {"a": 1}, "members": ["b", "c"]}, "'a' has a share, but is not among"),
        ({"shares": {"a": 1}}, "shares are for key: static"),
        ({"price": "midmarket"}, "Did you mean mid_market"),
    ],
)
def test_bad_input_is_named(sharing, said):
    with pytest.raises(InputError, match=said):
        market_sim.prepare(community(sharing))
