"""Each recipe's config still gives the answer that its page states.

This keeps the manual true, and is no proof that the figures are right: other tests see to that. Each function checks
the claims in a page's text, and returns the figures for the rows of its table.
"""

import re
import runpy

import numpy as np
import pytest
from places import ROOT
from typer.testing import CliRunner

import market_sim
from market_sim.cli import app

RECIPES = sorted((ROOT / "docs" / "recipes").glob("*.md"))


def home_battery(done):
    homes = [done.run(name).households.iloc[0] for name in done.comparison["scenario"]]
    assert [home["npv"] > 0 for home in homes] == [False, True, False]
    assert all(home["payback_years"] < 15 for home in homes)
    return [home[["investment", "yearly_margin", "payback_years", "npv"]] for home in homes]


def how_sure(done):
    npv = done.draws("own_npv")
    assert (npv["6 kWh"] > npv["9 kWh"]).all()
    assert done.comparison["own_break_even_price"][0] == pytest.approx(3376, rel=0.01)
    ends = done.sensitivity.query("scenario == '6 kWh' and metric == 'own_npv'").set_index("input")
    swings = (ends["at_high"] - ends["at_low"]).abs()
    assert (swings["power price"] / swings[["life", "quote"]]).round().tolist() == [2, 2]
    ranges = done.ranges.query("metric == 'own_npv'")
    return np.column_stack([ranges[["p10", "p50", "p90"]], 30 * ranges["share_above_zero"]])


def controller(done):
    rule, planned, most = done.comparison["household_saving"]
    assert round(planned / rule) == 2 and round(planned / most, 1) == 0.9
    return done.comparison[["household_cost", "household_saving"]]


def costs_by_pv(done):
    """Each home's cost in the two scenarios, for the homes with PV and for those without."""
    runs = [done.run(name).households for name in done.comparison["scenario"]]
    costs, has_pv = np.column_stack([run["total_cost"] for run in runs]), runs[0]["pv_kwh"] > 0
    return costs[has_pv], costs[~has_pv]


def new_tariff(done):
    with_pv, without = costs_by_pv(done)
    assert len(with_pv) == len(without) == 5
    assert (np.diff(with_pv) > 0).sum() == (np.diff(without) < 0).sum() == 4
    return [with_pv.sum(axis=0), without.sum(axis=0), done.comparison["utility_revenue"]]


def street_battery(done):
    table = done.comparison
    rent = 5 * table["storage_price"] * table["mean_rented_kwh"]
    assert (rent > 20 * table["household_saving"])[1:3].all()
    return table[["shared_battery_kwh", "storage_price", "npv", "household_saving"]]


def cars_on_a_feeder(done):
    table = done.comparison
    assert table["car_short_kwh"].sum() == pytest.approx(0, abs=1e-6)
    return np.column_stack([100 * table["max_transformer_loading"], table["hours_outside_limits"]])


def flexible_exports(done):
    table = done.comparison
    limit_kw = done.run("flexible").community["export_limit_kw"].dropna()
    assert (len(limit_kw), round(limit_kw.min(), 2), round(limit_kw.mean(), 1)) == (83, 3.55, 4.3)
    return table[["export_kwh", "curtailed_kwh", "hours_outside_limits"]]


def pricing_policy(done):
    homes, table = done.run("most-profit").households, done.comparison[1:]
    assert ((homes["pv_kwh"] > 0) == (homes["mean_rented_kwh"] > 0)).all() and (homes["pv_kwh"] > 0).sum() == 6
    assert done.run("two-part").market["membership_per_day"][0] == stated("0.38")
    assert table["total_welfare"].max() == stated("47.95")
    shares = 100 * table[["gain_share", "aggregator_gain_share", "household_gain_share"]]
    return np.column_stack([table["storage_price"], shares, table[["priced_out_homes", "utility_loss"]]])


def plan_together(done):
    table = done.comparison
    _, by_rule, _, planned, limited = table["npv"]
    assert 1.8 < planned / by_rule < 2 and round(1 - limited / planned, 1) == 0.2
    assert table["better_off_outside"].sum() == table["over_limit_kwh"].sum() == 0
    return table[["household_cost", "npv", "street_peak_kw"]]


def share_surplus(done):
    groups = costs_by_pv(done)
    gains = [-np.diff(costs).ravel() for costs in groups]
    assert [len(each) for each in gains] == [3, 7] and np.concatenate(gains).min() > 0
    assert 4 <= gains[0].mean() / gains[1].mean() < 5
    alone, sharing = done.comparison["utility_revenue"]
    assert alone - sharing == pytest.approx(np.concatenate(gains).sum())
    return [[*costs.sum(axis=0), gain.mean()] for costs, gain in zip(groups, gains, strict=True)]


def community_meters(done):
    table = done.comparison
    assert -np.diff(table["household_cost"])[0] == pytest.approx(1490, abs=10)
    assert -1500 < table["npv"].max() < 0
    return table[["household_cost", "payback_years", "npv"]]


def stated(cell):
    """A figure may be off by 1%, or by one in its last digit. An empty cell is one that is not defined."""
    digits = len(cell.partition(".")[2])
    return pytest.approx(float(cell.replace(",", "") or "nan"), rel=0.01, abs=0.99 * 10**-digits, nan_ok=True)


@pytest.mark.manual
@pytest.mark.parametrize("page", RECIPES, ids=lambda page: page.stem)
def test_a_recipe_gives_its_answer(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    if init := re.search(r"^market-sim (init .*)\nmarket-sim compare (.*)", text, re.MULTILINE):
        monkeypatch.chdir(tmp_path)
        runpy.run_path(str(ROOT / re.search(r"`python (\S+)`", text)[1]))
        assert CliRunner().invoke(app, init[1].split()).exit_code == 0
        name = init[2]
    else:
        name, config = re.search(r"```yaml file=(\S+)\n(.*?)```", text, re.DOTALL).groups()
        assert f"`market-sim compare {name}`" in text
        (tmp_path / name).write_text(config, "utf-8")
    done = market_sim.compare(tmp_path / name, out=tmp_path / "out", figures=False, report=False, workers=1)

    found = np.asarray(globals()[page.stem.replace("-", "_")](done), dtype=float)
    rows = re.findall(r"^\|.*?\|(.*)\|$", text, re.MULTILINE)[2:]
    assert found.tolist() == [[stated(cell.strip()) for cell in row.split("|")] for row in rows]
