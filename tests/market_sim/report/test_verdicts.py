"""The verdict, its causes and the members' statements, on streets that are worked out by hand."""

import html
import inspect

import pytest
from pytest import approx

import market_sim
from market_sim import plots
from market_sim.report.comparison_findings import comparison_verdict
from market_sim.report.page import overview
from market_sim.report.statements import statements
from market_sim.report.summary import summary
from market_sim.results.causes import split_gain

FIXED = {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.1}}
EMPTY = {"max_charge_kw": 9, "max_discharge_kw": 9, "min_soc": 0, "initial_soc": 0, "charge_efficiency": 1}
FLAT = {"import_price": 0.3, "export_price": 0.1}
SUNNY = {"name": "sunny", "load_kw": 0, "pv": {"output_kw": [0] * 12 + [5] + [0] * 11}, "strategy": "passive"}


def test_a_kept_surplus_is_worth_the_gap_between_the_prices_less_its_losses(simulate):
    """Of the 4 kWh that the battery takes at noon, it gives back 3."""
    battery = EMPTY | {"capacity_kwh": 4, "discharge_efficiency": 0.75, "capital_cost_per_kwh_day": 0.05}
    home = {"strategy": "self_consumption", "battery": battery, "pv": SUNNY["pv"]}
    results = simulate(home, FLAT, other={"aggregator": None})
    assert split_gain(results).totals == approx({"surplus": 4 * (0.3 - 0.1), "losses": -0.3, "capital": -0.2})


def test_a_renter_gains_from_cheaper_hours_and_pays_rent_and_fees(simulate):
    """2 kWh move from 0.40 to 0.10, and travel both ways."""
    results = simulate(tariff={"wheeling_fee_per_kwh": 0.01}, other=FIXED)
    assert split_gain(results).totals == approx({"hours": 0.6, "fees": -0.04, "rent": -0.2})
    assert overview(results).setting == [
        "Imports cost 0.10 EUR per kWh, but 0.40 from 18:00 to 20:00; exports earn nothing.",
        "An aggregator rents out storage. It asks a fixed rent: 0.1000 EUR per kWh and day. The homes rent 2.0 kWh on "
        "a mean day.",
    ]


def test_a_lower_peak_and_a_battery_that_is_run_down_are_causes_of_their_own(simulate):
    """The full battery covers the first hour's 3 kW, which leaves a peak of 1 kW."""
    battery = EMPTY | {"capacity_kwh": 3, "initial_soc": 1, "discharge_efficiency": 1}
    home = {"strategy": "self_consumption", "battery": battery, "load_kw": [3] + [1] * 23}
    tariff = FLAT | {"demand_charge": {"price_per_kw": 0.5, "period": "day"}}
    assert split_gain(simulate(home, tariff, other={"aggregator": None})).totals == approx({"peak": 1, "stored": 0.9})


def test_block_rates_are_no_cheaper_hours(simulate):
    """The battery spares 3 of the 4 kWh that would cost 0.20 more."""
    battery = EMPTY | {"capacity_kwh": 3, "initial_soc": 1, "discharge_efficiency": 1}
    tariff = FLAT | {"block_rates": {"period": "day", "blocks": [{"above_kwh": 20, "surcharge_per_kwh": 0.2}]}}
    results = simulate({"strategy": "self_consumption", "battery": battery}, tariff, other={"aggregator": None})
    assert split_gain(results).totals == approx({"terms": 0.6, "stored": 0.9})


@pytest.fixture
def community(config, tmp_path):
    """At noon a neighbour takes 1 of 5 kWh. A battery takes the other 4 and gives back 3.

    That brings 3 x 0.30 - 4 x 0.10 - 7 x 0.02 = 0.36 a day, or 1,314 in ten years with no interest.
    """
    battery = EMPTY | {"discharge_efficiency": 0.75}
    battery["investment"] = {"per_kwh": 365, "years": 10, "discount_rate": 0}
    config |= {"aggregator": None, "utility": {"tariff": FLAT}, "sharing": {"fee_per_kwh": 0.02}}
    config["households"] = [SUNNY, {"name": "dark", "load_kw": 1, "strategy": "passive"}]
    config["scenarios"] = {"alone": {"sharing": None}, "sharing": {}}
    config["scenarios"] |= {f"{kwh} kWh": {"sharing.battery": battery | {"capacity_kwh": kwh}} for kwh in (4, 8)}
    return market_sim.compare(config, out=tmp_path, workers=1, figures=False)


def test_where_no_battery_pays_the_verdict_says_so_and_what_would_have_to_change(community):
    found = overview(community)
    assert found.verdict[0] == "No shared battery pays for the members within its 10 years."
    assert "“4 kWh” loses least" in found.verdict[1] and "wears out before it has paid back" in found.verdict[1]
    assert "fall from 1,460 to 1,314 EUR" in found.verdict[2] and "rise from 131 to 146 EUR" in found.verdict[2]
    assert "The households pay least in “sharing”" in found.verdict[3]
    of_battery, of_sharing = ({bar.title: bar.amount for bar in shown.bars} for shown in found.breakdowns)
    assert of_battery == approx({"Shared energy": 0.8, "Fees": -0.14, "Losses": -0.3, "Capital": -0.4})
    assert of_sharing == approx({"Shared energy": 0.2, "Fees": -0.02})
    page = html.unescape(community._repr_html_())
    assert "Street's net peak" in page and "Community peak" not in page


def test_each_member_is_told_what_it_pays_now_and_would_pay(community):
    """The kWh changes hands at 0.20, and the buyer pays the fee."""
    assert [(page.household, page.answer) for page in statements(community).pages] == [
        ("sunny", "would earn 0.10 EUR more: 0.60 in place of 0.50"),
        ("dark", "would pay 0.08 EUR less: 7.12 in place of 7.20"),
    ]


def test_a_scenario_keeps_its_colour_against_size(community):
    bars = plots.scenario_bars(community).patches
    lines = plots.npv_against_size(community).lines[:2]
    assert [line.get_color().lower() for line in lines] == [
        "#{:02x}{:02x}{:02x}".format(*(round(255 * part) for part in bar.get_facecolor()[:3])) for bar in bars[2:]
    ]


def test_the_homes_could_make_up_the_loss_of_an_aggregator(simulate):
    """Rents of 0.20 less 0.04 for cycling meet a capital cost of 0.40 a day. The home saves 0.40."""
    battery = {"capacity_kwh": 2, "investment": {"per_kwh": 730, "years": 10, "discount_rate": 0}}
    verdict = overview(simulate(other=FIXED | {"aggregator.battery": battery})).verdict
    assert verdict[0] == "The shared battery does not pay for the aggregator within its 10 years."
    assert "fall from 1,460 to 584 EUR" in verdict[2]
    assert verdict[-1].endswith("Together they gain 0.16 EUR, so the homes could make up its loss and still gain.")


def test_an_unknown_value_is_not_called_a_loss(simulate):
    battery = {"capacity_kwh": 2, "investment": {"per_kwh": 100}}
    monthly = {"demand_charge": {"price_per_kw": 0.01, "period": "month"}}
    results = simulate(tariff=monthly, other=FIXED | {"aggregator.battery": battery})
    assert overview(results).verdict[0].startswith("Whether the shared battery pays is unknown.")
    assert "never" not in summary(results)


def test_the_summary_fits_the_terminal(community, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    *lines, folder = summary(community).splitlines()
    assert max(map(len, lines)) <= 60 and folder == f"Results: {community.folder}"
    assert all(any(title in line for line in lines) for title in ("Home cost", "NPV", "Payback years"))


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"NothingToDraw"}))
def test_help_names_each_argument_of_a_figure(name):
    draw = getattr(plots, name)
    assert all(f"\n    {argument}: " in inspect.getdoc(draw) for argument in inspect.signature(draw).parameters)


@pytest.mark.parametrize(("load_kw", "is_said"), [(1, False), (2, True)])
def test_costs_of_unlike_loads_are_not_passed_off_as_savings(config, tmp_path, load_kw, is_said):
    config["scenarios"] = {"small": None, "large": {"households.0.load_kw": load_kw}}
    said = " ".join(comparison_verdict(market_sim.compare(config, out=tmp_path, figures=False)))
    assert ("24 kWh in “small” and 48 in “large”" in said) == is_said


@pytest.mark.parametrize("fade", [0, 0.02])
def test_a_battery_that_never_ages_is_named_as_flattering(simulate, fade):
    battery = {"capacity_kwh": 2, "investment": {"per_kwh": 300, "fade_per_year": fade}}
    said = " ".join(overview(simulate(other={"aggregator.battery": battery})).assumptions)
    assert ("fade_per_year" in said) == (fade == 0)


def test_a_ranking_says_so_where_the_street_gains_nothing(config, tmp_path):
    """At one wholesale price, storage saves nothing real and has a cycling cost."""
    config["utility"]["costs"] = {"wholesale_price": 0.08}
    none = {"aggregator": None, "households.0.strategy": "scheduled"}
    config["scenarios"] = {"none": none, "best": {"aggregator.pricing": "welfare"}, "fixed": FIXED}
    config["yardstick"] = {"none": "none", "best": "best"}
    said = " ".join(comparison_verdict(market_sim.compare(config, out=tmp_path, figures=False)))
    assert "all sides together gain nothing from storage in any scenario" in said


def pooled(capacity_kwh, **quote):
    investment = {"years": 10, "discount_rate": 0} | quote
    return {
        "sharing.battery": EMPTY | {"capacity_kwh": capacity_kwh, "discharge_efficiency": 1, "investment": investment}
    }


@pytest.fixture
def neighbours(config):
    """Each kWh of battery, up to 4, brings 0.30 - 0.10 a day, or 730 in ten years."""
    config |= {"aggregator": None, "utility": {"tariff": FLAT}, "sharing": {}}
    config["households"] = [SUNNY, {"name": "dark", "load_kw": 1, "strategy": "passive"}]
    return config


def test_the_size_that_is_nearest_to_paying_is_named_beside_the_least_loss(neighbours, tmp_path):
    """1 kWh costs 1,000 and loses 270. 4 kWh cost 3,400 and lose 480, which is only 14.1% of that."""
    neighbours["scenarios"] = {f"{kwh} kWh": pooled(kwh, per_kwh=800, fixed=200) for kwh in (1, 4)}
    verdict = comparison_verdict(market_sim.compare(neighbours, out=tmp_path, workers=1, figures=False))
    assert "“1 kWh” loses least" in verdict[1] and "fall from 1,000 to 730 EUR" in verdict[2]
    assert verdict[3] == "“4 kWh” is nearer to paying: its quote would have to fall by 14.1%, from 3,400 to 2,920 EUR."


def test_the_aggregators_battery_is_no_option_of_the_members(neighbours, tmp_path):
    """The members' 4 kWh bring 2,920 for 400. Nobody rents the aggregator's."""
    rented = {"battery": {"capacity_kwh": 4, "investment": {"per_kwh": 100, "years": 10, "discount_rate": 0}}}
    neighbours["scenarios"] = {"rented": {"aggregator": rented}, "pooled": pooled(4, per_kwh=100)}
    verdict = comparison_verdict(market_sim.compare(neighbours, out=tmp_path, workers=1, figures=False))
    assert verdict[0] == "A shared battery pays for the members in 1 of 1 option."
    assert "net present value of 2,520 EUR" in verdict[1]
    assert verdict[3] == "No shared battery pays for the aggregator within its 10 years."


def test_a_share_above_the_whole_is_explained(neighbours, tmp_path):
    sizes = {f"{kwh} kWh": pooled(kwh) for kwh in (2, 4)}
    neighbours |= {"scenarios": {"none": {}, **sizes}, "yardstick": {"none": "none", "best": "2 kWh"}}
    verdict = comparison_verdict(market_sim.compare(neighbours, out=tmp_path, workers=1, figures=False))
    assert "A share passes 100% where a scenario does better than “2 kWh”, as in “4 kWh”." in verdict


@pytest.mark.parametrize(
    ("price", "is_free"), [({}, True), ({"capital_cost_per_kwh_day": 0.05}, False), ({"wear": {}}, False)]
)
def test_the_terminal_says_that_a_battery_is_free(simulate, price, is_free):
    home = {"strategy": "self_consumption", "battery": {"capacity_kwh": 4} | price, "pv": SUNNY["pv"]}
    said = summary(simulate(home, FLAT, other={"aggregator": None}))
    assert ("Own batteries cost nothing to buy" in said) == is_free


def test_the_tables_tell_a_saving_from_a_gain(community):
    page = html.unescape(community.save_report().read_text("utf-8"))
    assert "Households' saving: what storage takes off" in page
    assert "Households' gain: the sum of the causes" in page


def test_a_member_who_loses_by_a_battery_that_pays_is_named(neighbours, tmp_path):
    """The battery trades at 0.20 both ways, so its owners earn nothing, and each bears half of its 0.40 a day.

    On 4 kWh the seller gains 0.10 each, and so does the buyer. The third home has no load, and gains nothing.
    """
    neighbours["households"].append({"name": "away", "load_kw": 0, "strategy": "passive"})
    battery = pooled(4, per_kwh=365)["sharing.battery"]
    neighbours["sharing"] = {"owners": {"sunny": 0.5, "away": 0.5}, "battery": battery}
    neighbours["scenarios"] = {"alone": {"sharing": None}, "pooled": {}}
    verdict = comparison_verdict(market_sim.compare(neighbours, out=tmp_path, workers=1, figures=False))
    assert verdict[0] == "A shared battery pays for the members in 1 of 1 option."
    assert "costs rise for “away”, by up to 0.20 EUR over the run" in verdict[3]


def test_a_statement_does_not_hide_a_loss_by_storage_behind_a_gain_by_sharing(neighbours, tmp_path):
    """The buyer gains 0.10 on one shared kWh and on four stored ones, and bears the battery's 0.45 a day."""
    battery = pooled(4, per_kwh=0.45 * 3650 / 4)["sharing.battery"]
    neighbours["sharing"] = {"owners": {"dark": 1}, "battery": battery}
    found = statements(market_sim.run(neighbours, out=tmp_path, figures=False))
    page = next(page for page in found.pages if page.household == "dark")
    assert page.answer.startswith("would pay 0.05 EUR less")
    assert "With sharing but no storage in the street, it would pay 0.05 EUR less." in page.sentences
    assert any("411 EUR for each kWh, and nothing for upkeep. It lasts 10 years" in term for term in found.terms)


def test_failed_scenarios_head_the_verdict(neighbours, tmp_path):
    neighbours["scenarios"] = {"pooled": pooled(4, per_kwh=100), "broken": {"sharing.price": "none such"}}
    verdict = comparison_verdict(market_sim.compare(neighbours, out=tmp_path, workers=1, figures=False))
    assert verdict[0] == "1 of 2 scenarios failed, and this verdict leaves them out: “broken”."


@pytest.mark.parametrize("wheeling_fee", [0, 0.02])
def test_renting_with_no_fee_beside_sharing_with_one_is_named_as_flattering(simulate, wheeling_fee):
    results = simulate(tariff={"wheeling_fee_per_kwh": wheeling_fee}, other=FIXED | {"sharing": {"fee_per_kwh": 0.02}})
    assert any("rented storage none" in text for text in overview(results).assumptions) == (not wheeling_fee)
