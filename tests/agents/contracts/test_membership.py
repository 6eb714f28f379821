"""A membership fee beside the rent. Each home can move half of its day's load from 0.10 to 0.50."""

import pandas as pd
import pytest
from markets import fixed, outcomes, street_with
from pytest import approx

import market_sim
from market_sim import Offer, Policy


@pytest.fixture
def street(config):
    """At a rent of 0.10, `home` gains 3.60 a day on 12 kWh, and `small` gains 1.80 on 6."""
    config["time"] |= {"start": "2025-01-06", "timezone": "UTC"}
    config["utility"]["tariff"]["import_price"] = [0.1, 0.5]
    config["aggregator"]["cycling_cost_per_kwh"] = 0
    config["households"].append({"name": "small", "load_kw": 0.5, "strategy": "virtual_storage"})
    return config


def bills(days):
    return [[home.storage_bill for home in day.households] for day in days]


def only_on(day, kw):
    return {"default": 0, "periods": [{"window": ["12:00", "24:00"], "value": kw, "days": [day]}]}


@pytest.mark.parametrize(("fee", "paid", "members"), [(1.8, [3, 2.4], 2), (1.81, [3.01, 0], 1), (3.61, [0, 0], 0)])
def test_a_home_joins_if_it_gains_at_least_the_fee(street, simulate, fee, paid, members):
    results = simulate(other={"aggregator.pricing": fixed(0.1, membership_per_day=fee)})
    assert results.households.storage_bill.tolist() == approx(paid)
    day = results.market.iloc[0]
    assert (day.members, day.membership_per_day, day.storage_price) == approx((members, fee, 0.1))
    assert day.aggregator_profit == approx(sum(paid))


def test_a_member_pays_on_the_days_on_which_it_rents_nothing(street):
    street["time"]["days"] = 2
    street["households"][0]["load_kw"] = only_on("mon", 1)
    days = outcomes(street, pricing=fixed(0.1, membership_per_day=1, hold="run"))
    assert bills(days) == [approx([2.2, 1.6]), approx([1, 1.6])]


def test_nobody_pays_on_a_withdrawn_day(street):
    street["time"]["days"] = 2
    street["households"][0]["load_kw"] = only_on("mon", 1)
    street["households"][1]["load_kw"] = only_on("tue", 2)
    days = outcomes(street, pricing=fixed(0.1, membership_per_day=1, hold="run"), battery={"capacity_kwh": 12})
    assert bills(days) == [approx([2.2, 1]), [0, 0]]


def test_a_battery_of_no_size_has_no_members(street):
    street["time"]["days"] = 2
    street["households"][0]["load_kw"] = street["households"][1]["load_kw"] = only_on("mon", 1)
    days = outcomes(street, pricing=fixed(0.1, membership_per_day=1, hold="run"), battery={"capacity_kwh": 0})
    assert bills(days) == [[0, 0], [0, 0]]


def test_rationing_scales_the_fee(street):
    battery = {"capacity_kwh": 9, "when_short": "ration"}
    (paid,) = bills(outcomes(street, pricing=fixed(0.1, membership_per_day=1), battery=battery))
    assert paid == approx([0.6 + 0.5, 0.3 + 0.5], abs=3e-3)


@pytest.mark.parametrize(("battery", "paid"), [({}, 0.4 + 0.5), ({"capacity_kwh": 3, "when_short": "ration"}, 0.675)])
def test_a_subscriber_pays_it_too(street, battery, paid):
    # 4 kWh of the morning's sun gain 0.50 each in the afternoon. Without sun, `small` has no use for a slice.
    for home in street["households"]:
        home |= {"strategy": "self_consumption", "battery": "rented"}
    street["households"][0]["pv"] = {"output_kw": [2, 0]}
    terms = {"subscription": {"sizes_kwh": [4]}, "battery": battery}
    (day,) = outcomes(street, pricing=fixed(0.1, membership_per_day=0.5), **terms)
    assert bills([day]) == [approx([paid, 0], abs=2e-3)] and day.aggregator.members == 1


@pytest.mark.parametrize(("fee", "members"), [(2.4, 1), (2.6, 0)])
def test_a_monthly_charge_counts_once_in_the_choice_to_join(config, fee, members):
    # Free storage flattens 2 kW to 1, which saves 5 once in two days, although each day alone would count on it.
    config["time"]["days"] = 2
    config["households"][0]["load_kw"] = [0, 2]
    config["utility"]["tariff"] = {"import_price": 0.2, "demand_charge": {"price_per_kw": 5, "period": "month"}}
    days = outcomes(config, pricing=fixed(0, membership_per_day=fee, hold="run"))
    assert days[0].aggregator.members == members


class Asks(Policy):
    """Posts the fee that the market says earns most at a rent of 0.10."""

    fees: tuple[float, ...] = (1, 1.7, 3.5, 4)

    def offer(self, market, past):
        past.memory["profits"] = [market.profit(0.1, fee) for fee in self.fees]
        return Offer(0.1, membership_per_day=max(self.fees, key=lambda fee: market.profit(0.1, fee)))


@pytest.mark.parametrize("battery", [{}, {"capacity_kwh": 99}])
def test_an_own_policy_can_ask_what_a_pair_earns(street, battery):
    model = market_sim.prepare(street, {"aggregator.pricing": Asks(), "aggregator.battery": battery})
    model.step()
    assert model.aggregator.books.memory["profits"] == approx([3.8, 5.2, 4.7, 0])
    assert model.outcome.aggregator.profit == approx(5.2)


def test_a_negative_fee_of_an_own_policy_is_named(street):
    with pytest.raises(market_sim.InputError, match="set the membership -1"):
        outcomes(street, pricing=Asks(fees=(-1,)))


def test_a_paid_membership_binds_a_home_that_would_switch(street):
    street["time"]["days"] = 2
    street["adoption"] = {"interval_days": 1, "inertia": 0, "exploration": 1, "strategies": ["passive"]}
    days = outcomes(street, pricing=fixed(0.1, membership_per_day=2, hold="run"))
    assert [home.params.strategy.name for home in days[1].households] == ["virtual_storage", "passive"]


@pytest.mark.parametrize(
    ("terms", "pricing"),
    [("adoption+subscriber", fixed(0.05, membership_per_day=0.4)), ("demand charge", {"policy": "two_part"})],
)
def test_a_resumed_run_keeps_its_members(tmp_path, terms, pricing):
    config = street_with(terms, 1, homes=2, days=4, start="2025-01-31")
    config["aggregator"]["pricing"] = pricing | {"hold": "month"}
    config["aggregator"].get("subscription", {})["period"] = "month"

    def kill(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_sim.run(config, out=tmp_path / "killed", figures=False, progress=kill)
    resumed = market_sim.run(config, out=tmp_path / "killed", figures=False, resume=True)
    whole = market_sim.run(config, out=tmp_path / "whole", figures=False)
    assert (whole.market.members * whole.market.membership_per_day)[2:].all()
    for table in ("market", "household_days"):
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(whole, table), check_exact=True)
