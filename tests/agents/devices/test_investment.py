"""Purchase prices for a home's own battery and for sizing. Two years at 25% are worth 0.8 + 0.64 of a year's margin."""

import numpy as np
import numpy_financial as npf
import pytest
from pydantic import ValidationError
from pytest import approx

import market_sim
from agents.devices.investment import Investment, Purchase, payback_years
from market_sim import plots

TERMS = {"years": 2, "discount_rate": 0.25}
CASE = ["investment", "yearly_margin", "npv", "payback_years"]
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def test_a_homes_battery(simulate):
    # Moving 2 kWh from 0.40 to 0.10 saves 219 a year.
    investment = {"per_kwh": 50, "per_kw": 20, "fixed": 80, "upkeep_per_year": 19} | TERMS
    results = simulate({"strategy": "scheduled", "battery": {"capacity_kwh": 2, "investment": investment} | LOSSLESS})
    assert results.households[CASE].iloc[0].tolist() == approx([200, 200, 88, 1], abs=1e-3)
    assert results.households.capital_cost[0] == approx((200 / 1.44 + 19) / 365)


@pytest.mark.parametrize(("fixed", "kwh", "npv"), [(200, 2, 219 * 1.44 - 300), (220, 0, 0)])
def test_the_best_battery_is_bought_only_if_it_pays_its_fixed_cost(simulate, fixed, kwh, npv):
    battery = {"capacity_kwh": "best", "max_charge_kw": 5, "max_discharge_kw": 5} | LOSSLESS
    battery["investment"] = {"per_kwh": 50, "fixed": fixed} | TERMS
    home = simulate({"strategy": "perfect_foresight", "battery": battery}).households.iloc[0]
    assert (home.battery_kwh, home.npv) == approx((kwh, npv), abs=1e-3)


@pytest.mark.parametrize(("fixed", "case"), [(20, [219, 438, 438 * 1.44 - 219, 0.5]), (500, [0, 0, 0, float("nan")])])
def test_sizing(config, tmp_path, fixed, case):
    # 1 kW of PV covers the load for twelve hours at 0.10, which is 438 a year.
    config["utility"]["tariff"]["import_price"] = 0.1
    config["households"][0] |= {"pv": {"peak_kw": 1, "profile": [0, 1]}, "strategy": "passive"}
    investment = {"pv_per_kw": 199, "battery_per_kwh": 900, "fixed": fixed} | TERMS
    config["sizing"] = {"connection_cost_per_kw_day": 0, "investment": investment}
    sizing = market_sim.size(config, out=tmp_path / "sized", figures=False, report=True).sizing
    assert sizing[CASE].iloc[0].tolist() == approx(case, abs=1e-3, nan_ok=True)
    assert sizing["npv"][1] == approx(case[2], abs=1)


def test_both_kinds_of_capital_cost_are_refused(simulate):
    battery = {"capacity_kwh": 2, "capital_cost_per_kwh_day": 0.1, "investment": {}}
    with pytest.raises(market_sim.InputError, match="battery: investment and capital_cost_per_kwh_day"):
        simulate({"strategy": "scheduled", "battery": battery})


@pytest.mark.parametrize("seed", range(30))
def test_random_lives_against_numpy_financial(seed):
    rng = np.random.default_rng(seed)
    years, rate = int(rng.integers(4, 30)), rng.choice([0, 0.03, 0.08])
    growth, fade, upkeep, grant, margin = rng.uniform([-0.02, 0, 0, 0, 400], [0.05, 0.03, 50, 900, 900])
    year, cost = int(rng.integers(1, years)), rng.uniform(0, 300)
    terms = Investment(
        fixed=500,
        years=years,
        discount_rate=rate,
        growth_per_year=growth,
        fade_per_year=fade,
        upkeep_per_year=upkeep,
        grant=grant,
        replacements=[{"year": year, "cost": cost}],
    )
    flows = [grant - 500 - 4000] + [margin * ((1 + growth) * (1 - fade)) ** y - upkeep for y in range(years)]
    flows[year] -= cost
    case = terms.business_case(4000, margin)
    assert (case.investment, case.npv, case.irr) == approx((-flows[0], npf.npv(rate, flows), npf.irr(flows)))
    assert terms.business_case(4000, 365 * terms.capital_cost_per_day(4000)).npv == approx(0, abs=1e-7)
    assert terms.business_case(terms.break_even_price(case), margin).npv == approx(0, abs=1e-7)


@pytest.mark.parametrize(("years", "margin"), [(7.5, 200), (7.5, 50), (0.5, 3000), (500, 70)])
def test_the_rate_of_return_of_a_life_that_is_not_listed_by_year(years, margin):
    rate = Investment(years=years).business_case(1000, margin).irr
    assert npf.pv(rate, years, -margin) == approx(1000)


@pytest.mark.parametrize(
    ("terms", "years"),
    [
        ({"growth_per_year": 1}, 2.5),  # 100 + 200 + half of 400
        ({"grant": 200}, 3),
        ({"replacements": [{"year": 2, "cost": 150}]}, 6.5),
        ({"replacements": [{"year": 7, "cost": 350}]}, 8.5),  # repaid after 5 years, and 150 short after 7
        ({"replacements": [{"year": 2, "cost": 150}], "years": 3}, 6.5),  # beyond the life, as with equal years
        ({"fade_per_year": 0.5}, np.nan),  # all years together bring 200
        ({"grant": 900, "fade_per_year": 0.1}, 0),
    ],
)
def test_payback_of_500_from_100_a_year(terms, years):
    assert Investment(**terms).business_case(500, 100).payback_years == approx(years, nan_ok=True)


def test_purchases_pay_back_together():
    doubling, level = Purchase(Investment(growth_per_year=1), 500, 100), Purchase(Investment(), 250, 100)
    assert payback_years([doubling, level]) == approx(2.5)  # 200 + 300 + half of 500


def test_two_rates_of_return_give_none():
    # -100, 230 and -132 are worth 0 at both 10% and 20%.
    terms = Investment(years=2, replacements=[{"year": 2, "cost": 362}])
    assert np.isnan(terms.business_case(100, 230).irr)


@pytest.mark.parametrize("terms", [{}, {"years": 2.5}, {"fade_per_year": 0.1}])
@pytest.mark.parametrize("margin", [np.nan, 0, -5])
def test_no_margin_has_no_payback_and_no_return(terms, margin):
    case = Investment(**terms).business_case(100, margin)
    assert np.isnan([case.payback_years, case.irr]).all()


def test_a_grant_pays_at_most_the_price():
    terms = Investment(per_kwh=100, grant=1000, upkeep_per_year=73, **TERMS)
    case = terms.business_case(terms.price(2, 1), 173)
    assert (case.investment, case.npv, terms.capital_cost_per_day(200)) == approx((0, 144, 0.2))
    assert terms.break_even_per_kwh(case, 2, 1) == approx(572)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"years": 7.5, "grant": 1}, "grant needs years to be a whole number"),
        ({"years": 101, "fade_per_year": 0.01}, "up to 100"),
        ({"years": 1e9}, "10000"),
        ({"years": 10, "replacements": [{"year": 11, "cost": 1}]}, "the life ends after 10 years"),
        ({"growth_per_year": 2}, "less than or equal to 1"),
    ],
)
def test_lives_that_are_refused(terms, words):
    with pytest.raises(ValidationError, match=words):
        Investment(**terms)


def test_homes_pay_back_together_with_their_own_terms(config, tmp_path):
    # Each battery saves 219 in its first year. The second one's saving doubles, so two years bring 438 + 657.
    home = config["households"][0] | {"strategy": "scheduled"}
    config["households"] = [
        home | {"name": name, "battery": {"capacity_kwh": 2, "investment": investment} | LOSSLESS}
        for name, investment in (("a", {"fixed": 95}), ("b", {"fixed": 1200, "grant": 200, "growth_per_year": 1}))
    ]
    compared = market_sim.compare(config | {"scenarios": {"buy": {}}}, out=tmp_path / "out", figures=False)
    assert compared.comparison["own_payback_years"][0] == approx(2, abs=1e-3)


def test_figures_that_sams_cashloan_gave():
    """By validation/cash_flows.py, with PySAM 7.1.1."""
    life = {"growth_per_year": 0.02, "fade_per_year": 0.015, "grant": 5000, "upkeep_per_year": 400}
    case = Investment(replacements=[{"year": 6, "cost": 4000}], **life).business_case(45_000, 5000)
    assert (case.npv, case.payback_years, case.irr) == approx((6277.45, 9.3623, 0.071880), rel=1e-5)


@pytest.mark.parametrize(("grant", "kwh", "npv"), [(0, 0, 0), (200, 1, 109.5 * 1.44), (900, 4.5, 219 * 1.44)])
def test_the_best_battery_may_be_one_that_only_the_grant_pays_for(simulate, grant, kwh, npv):
    # Each of the first two kWh is worth 109.5 * 1.44 = 158, and costs 200.
    battery = {"capacity_kwh": "best", "max_charge_kw": 5, "max_discharge_kw": 5} | LOSSLESS
    battery["investment"] = {"per_kwh": 200, "grant": grant} | TERMS
    home = simulate({"strategy": "perfect_foresight", "battery": battery}).households.iloc[0]
    assert (home.battery_kwh, home.npv) == approx((kwh, npv), abs=1e-3)


def test_the_cash_flow_figure_shows_every_item(simulate):
    # The margins are 219 and 328.5. The grant can pay only the price of 100.
    life = {"growth_per_year": 0.5, "grant": 150, "upkeep_per_year": 19, "replacements": [{"year": 2, "cost": 60}]}
    battery = {"capacity_kwh": 2, "investment": {"per_kwh": 50} | life | TERMS} | LOSSLESS
    results = simulate({"strategy": "scheduled", "battery": battery})
    assert any("the grant is more than the battery's price" in note for note in results.manifest["notes"])
    ax = plots.cash_flow(results)
    bars = {one.get_label(): [bar.get_height() for bar in one] for one in ax.containers}
    expected = {"Purchase": [-100, 0, 0], "Grant": [100, 0, 0], "Margin": [0, 219, 328.5]}
    expected |= {"Upkeep": [0, -19, -19], "Replacements": [0, 0, -60]}
    assert bars == {item: approx(amounts, abs=0.01) for item, amounts in expected.items()}
    assert ax.lines[0].get_ydata() == approx([0, 160, 160 + 249.5 * 0.64], abs=0.01)
    assert results.households.npv[0] == approx(160 + 249.5 * 0.64, abs=0.01)


def test_sizing_over_a_life(config, tmp_path):
    # 1 kW of PV saves 438 and then 657, which are worth 770.88. It would not pay without that growth.
    config["utility"]["tariff"]["import_price"] = 0.1
    config["households"][0] |= {"pv": {"peak_kw": 1, "profile": [0, 1]}, "strategy": "passive"}
    investment = {"pv_per_kw": 700, "battery_per_kwh": 900, "growth_per_year": 0.5, "grant": 100} | TERMS
    config["sizing"] = {"connection_cost_per_kw_day": 0, "investment": investment}
    sized = market_sim.size(config, out=tmp_path / "sized", figures=False)
    expected = [600, 438, 170.88, 1 + 162 / 657, npf.irr([-600, 438, 657])]
    assert sized.sizing[[*CASE, "irr"]].iloc[0].tolist() == approx(expected, abs=1e-3)
    assert plots.cash_flow(sized).lines[0].get_ydata()[-1] == approx(170.88, abs=1e-3)
