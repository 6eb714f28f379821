"""Gains against the whole street, each worked out by hand. Storage is lossless, and a list has six-hour blocks."""

import pytest
from pytest import approx

import market_sim
from market_sim.results.metrics import metrics

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
BOUGHT = {"per_kwh": 300, "years": 10, "discount_rate": 0}
MONTHLY_PEAK = {"demand_charge": {"price_per_kw": 6, "period": "month"}}


@pytest.fixture
def config():
    """A renter with 6 kWh of sun in the morning and as much load in the evening."""
    return {
        "time": {"start": "2025-02-03", "days": 2, "step_minutes": 30, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": 0.4, "export_price": 0.1}, "costs": {"wholesale_price": 0.1}},
        "aggregator": {
            "pricing": {"policy": "fixed", "price_per_kwh_day": 0.25},
            "cycling_cost_per_kwh": 0,
            "storage": LOSSLESS,
        },
        "households": [
            {"name": "home", "load_kw": [0, 0, 0, 1], "pv": {"output_kw": [0, 1, 0, 0]}, "strategy": "virtual_storage"}
        ],
    }


TRADER = {
    "aggregator.trading": {"buy_price": 0.1, "sell_price": 0.1, "fee_per_kwh": 0.1},
    "aggregator.battery": {"capacity_kwh": 2, "investment": BOUGHT},
}


def owner(**battery):
    return {"strategy": "self_consumption", "battery": {**LOSSLESS, "investment": BOUGHT, **battery}}


def test_a_battery_is_credited_only_with_what_it_adds(simulate):
    """The rent is 1.50 a day. With no battery the fee takes 0.60 of it, and 2 kWh spare 0.20 of that."""
    results = simulate(other=TRADER)
    case = results.business_case.iloc[0]
    assert [case["no_battery_margin"], case["yearly_margin"], case["npv"]] == approx([0.9 * 365, 73, 730 - 600])
    assert results.market["trading_fees"].tolist() == approx([0.4, 0.4])
    assert metrics(results)["street_gain"] == approx(-2 * 60 / 365)  # all but the capital cost only moves money
    assert results.market["import_kwh"].tolist() == approx([4, 4])


def test_a_loss_without_a_battery_is_not_credited_to_it(simulate):
    """At a fee of 0.30 the aggregator loses 0.30 a day with no battery, and earns 0.30 with it."""
    case = simulate(other=TRADER | {"aggregator.trading.fee_per_kwh": 0.3}).business_case.iloc[0]
    assert [case["no_battery_margin"], case["yearly_margin"]] == approx([0, 0.3 * 365])


def test_the_street_without_the_battery_resumes_too(config, tmp_path):
    def stop(done, _):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_sim.run(config, out=tmp_path, overrides=TRADER, progress=stop)
    resumed = market_sim.run(config, out=tmp_path, overrides=TRADER, resume=True, figures=False)
    assert resumed.business_case["no_battery_margin"][0] == approx(0.9 * 365)


def test_energy_that_is_owed_to_a_subscriber_is_no_income(simulate):
    """The subscriber stores 6 kWh for tomorrow's night, and the aggregator, with no battery, has sold them."""
    home = {"load_kw": [1, 0, 0, 0], "strategy": "self_consumption", "battery": "rented"}
    terms = {
        "aggregator.subscription": {"period": "run", "sizes_kwh": [6]},
        "aggregator.pricing.price_per_kwh_day": 0.05,
    }
    results = simulate(home, other=TRADER | terms | {"aggregator.battery.capacity_kwh": 0})
    assert results.market["aggregator_profit"].sum() == approx(0.6 + 1.2 - 1.2)
    assert results.business_case["yearly_margin"][0] == approx((0.6 - 1.2) / 2 * 365)
    assert metrics(results)["stored_gain_kwh"] == approx(0)


def test_stored_energy_is_counted_once_in_every_store(simulate):
    """6 kWh in the slice, 5 in the car, 3 of heat in the tank at a COP of 2, and 1 K in a room of 6 kWh at 3."""
    home = {"load_kw": [1, 0, 0, 0], "strategy": "self_consumption", "battery": "rented"}
    other = {
        "name": "other",
        "load_kw": 0,
        "strategy": "passive",
        "cars": [{"initial_soc": 0.7}],
        "hot_water": {"cop": 2, "draw_kw": 0},
        "heat_pump": {"cop": 3, "initial_c": 19, "heat_capacity_kwh_per_k": 6},
    }
    terms = {
        "aggregator.subscription": {"period": "run", "sizes_kwh": [6]},
        "aggregator.pricing.price_per_kwh_day": 0.05,
    }
    homes = [{"name": "home", "pv": {"output_kw": [0, 1, 0, 0]}, **home}, other]
    results = simulate(other=terms | {"households": homes, "weather.temperature_c": 5})
    assert metrics(results)["stored_gain_kwh"] == approx(6 + 5 + 1.5 + 2)


@pytest.mark.parametrize(("start", "days"), [("2025-02-03", 3), ("2025-01-30", 4), ("2025-02-01", 28)])
def test_a_monthly_demand_charge_counts_twelve_times(simulate, start, days):
    """Each day the battery keeps 3 kWh for 0.30 each, and halves the peak of 1 kW."""
    home = owner(capacity_kwh=3, max_discharge_kw=0.5)
    results = simulate(home, MONTHLY_PEAK, {"start": start, "days": days}, {"aggregator": None})
    assert results.households["yearly_margin"][0] == approx(0.9 * 365 + 3 * 12)


def test_blocks_and_a_minimum_count_as_in_a_whole_month(simulate):
    """February has 168 kWh of imports without the battery, for 50.40 net and 6.80 above the block, and 84 for 25.20."""
    blocks = {"period": "month", "blocks": [{"above_kwh": 100, "surcharge_per_kwh": 0.1}]}
    results = simulate(owner(capacity_kwh=3), {"block_rates": blocks, "minimum_charge": 30}, other={"aggregator": None})
    assert results.households["yearly_margin"][0] == approx((57.2 - 30) / 28 * 365)


@pytest.mark.parametrize(("initial_soc", "load_kw", "pv_kw"), [(1, 1, 0), (0, 0, 1)])
def test_a_first_or_last_charge_is_neither_income_nor_cost(simulate, initial_soc, load_kw, pv_kw):
    home = owner(capacity_kwh=5, initial_soc=initial_soc) | {"load_kw": load_kw, "pv": {"output_kw": pv_kw}}
    homes = simulate(home, other={"aggregator": None}).households
    assert abs(homes["saving"][0]) >= 0.5 and homes["npv"][0] == approx(-1500)


def test_rents_under_a_monthly_term_need_a_whole_month(simulate):
    results = simulate(tariff=MONTHLY_PEAK, other={"aggregator.battery": {"capacity_kwh": 6, "investment": BOUGHT}})
    assert results.business_case[["yearly_margin", "npv", "payback_years", "break_even_per_kwh"]].isna().all(axis=None)
    assert any("whole calendar month" in note for note in results.manifest["notes"])
    assert "Whether the shared battery pays is unknown" in results.save_report().read_text("utf-8")


def test_saved_tax_is_no_gain_of_the_street(simulate):
    """Lossless storage at one wholesale price saves nothing real. 12 kWh less are taxed at 0.10 each."""
    figures = metrics(simulate(tariff={"tax_rate": 0.25}))
    assert [figures["tax_gain"], figures["street_gain"]] == approx([-1.2, 0])


def test_what_members_gain_by_sharing_the_utility_and_the_tax_lose(simulate):
    """12 kWh pass neither the spread of 0.30 nor the tax of 0.10, and bear a fee of 0.05."""
    homes = [
        {"name": "sunny", "load_kw": 0, "pv": {"output_kw": [0, 1, 0, 0]}, "strategy": "passive"},
        {"name": "shaded", "load_kw": 1, "strategy": "passive"},
    ]
    other = {"aggregator": None, "utility.costs": None, "households": homes, "sharing.fee_per_kwh": 0.05}
    results = simulate(tariff={"tax_rate": 0.25}, other=other)
    figures = metrics(results)
    assert [figures["sharing_gain"], figures["utility_sharing_gain"]] == approx([4.2, -3.0])
    assert "the utility lost 3.00 EUR, and 1.20 EUR less tax" in results.save_report().read_text("utf-8")


def test_co2_is_on_the_net_flow_and_a_file_may_be_in_grams(simulate, tmp_path):
    rows = [f"2025-02-{day:02} {hour:02}:00,{100 if hour < 12 else 500}" for day in (3, 4) for hour in range(24)]
    (tmp_path / "co2.csv").write_text("\n".join(["time,gCO2eq/kWh", *rows]))
    market = simulate(other={"emissions.kg_per_kwh": {"file": str(tmp_path / "co2.csv")}}).market
    assert market[["co2_kg", "no_storage_co2_kg"]].to_numpy()[0] == approx([0, 6 * 0.4])


BLOCKS = {"period": "month", "blocks": [{"above_kwh": 100, "surcharge_per_kwh": 0.1}]}
TERMS = {
    "monthly_charge": {"monthly_charge": 14},
    "demand_charge": MONTHLY_PEAK,
    "evening_peak": {
        "demand_charges": [{"price_per_kw": 5, "period": "month", "during": [{"window": ["18:00", "22:00"]}]}]
    },
    "minimum_charge": {"minimum_charge": 90},
    "block_rates": {"block_rates": BLOCKS},
    "net_metering": {"export_scheme": "net_metering", "import_price": [0.2, 0.4]},
    "net_billing": {"export_scheme": "net_billing", "export_price": 0.6},
}
PASSIVE = {"strategy": "passive"}


@pytest.mark.parametrize(
    ("term", "bill"),
    [("monthly_charge", 64.4), ("demand_charge", 56.4), ("minimum_charge", 90), ("block_rates", 57.2)],
)
def test_cost_recovery_sets_a_few_days_against_their_share_of_the_month(simulate, term, bill):
    """The network costs just what a whole February's `bill` brings in, so the price stays."""
    policy = {"name": "cost_recovery", "period_days": 2}
    other = {"aggregator": None, "utility.policy": policy, "utility.costs.network_per_home_day": bill / 28}
    results = simulate(PASSIVE, TERMS[term], {"start": "2025-02-24", "days": 7}, other)
    assert results.steps["import_price"][: 6 * 48].to_numpy() == approx(0.4)


@pytest.mark.parametrize("sharing", [None, {}])
def test_a_switch_to_an_equal_tariff_changes_no_bill(simulate, config, sharing):
    config["households"].append({"name": "neighbour", "load_kw": 0.4, "strategy": "passive"})
    config |= {"aggregator": None, "sharing": sharing}
    adoption = {"tariffs": ["same"], "interval_days": 2, "inertia": 0, "exploration": 1}
    together = {key: value for name in TERMS if name != "net_billing" for key, value in TERMS[name].items()}
    for terms in (TERMS["net_billing"], together):
        tariff = {"import_price": 0.4} | terms
        config["utility"] = {"tariff": tariff, "tariffs": {"same": tariff}}
        stays, switches = (simulate(PASSIVE, time={"days": 5}, other={"adoption": a}) for a in (None, adoption))
        assert len(switches.switches) == 4
        assert switches.household_days["grid_bill"].tolist() == approx(stays.household_days["grid_bill"].tolist())


@pytest.mark.parametrize(("scheme", "february"), [("net_metering", -48 * 0.05), ("net_billing", 0)])
def test_credit_ends_with_the_true_up_month(simulate, scheme, february):
    """February's surplus does not reach March, whose 24 kWh are bought in full."""
    in_month = lambda month: {"default": 0, "periods": [{"months": [month], "value": 1}]}  # noqa: E731
    tariff = {"export_scheme": scheme, "carry_over": True, "true_up_month": 2}
    if scheme == "net_metering":
        tariff["true_up_price"] = 0.05
    home = PASSIVE | {"load_kw": in_month(3), "pv": {"output_kw": in_month(2)}}
    results = simulate(home, tariff, {"start": "2025-02-27", "days": 3}, {"aggregator": None})
    assert results.monthly_bills["grid_bill"].tolist() == approx([february, 9.6])
