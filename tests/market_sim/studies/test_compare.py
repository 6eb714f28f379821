"""Scenarios, sweeps and replications."""

import cProfile
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from places import ROOT
from pytest import approx
from scipy.stats import ttest_rel
from typer.testing import CliRunner

import market_sim
from market_sim import InputError, Policy, plots
from market_sim.cli import app
from market_sim.studies.scenarios import read_experiment

TEN_CENTS = {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.1}}
STREET = """\
time: {start: 2024-06-03, days: 1, step_minutes: 60, timezone: UTC}
utility: {tariff: {import_price: [0.1, 0.4]}}
aggregator: {pricing: optimal}
households: [{name: home, load_kw: 1, strategy: virtual_storage}]
scenarios:
  good: {}
"""


@pytest.fixture
def compare(config, tmp_path):
    def run(out="out", overwrite=False, workers=1, **design):
        options = {"overwrite": overwrite, "workers": workers, "figures": False}
        return market_sim.compare(config | design, out=tmp_path / out, **options)

    return run


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run a command on `STREET` with more lines at its end."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("market_sim.studies.verbs.present", lambda *_: None)

    def run(line, more):
        Path("street.yaml").write_text(STREET + more)
        return CliRunner().invoke(app, [*line.split(), "street.yaml"], catch_exceptions=False)

    return run


def test_the_figures_of_a_scenario_by_hand(config, compare):
    config["utility"]["costs"] = {"wholesale_price": 0.05}
    config["households"].append({"name": "plain", "load_kw": 2, "strategy": "passive"})
    done = compare(scenarios={"optimal": None, "ten": TEN_CENTS})
    expected = {
        "aggregator_profit": 0.16,
        "regret": 0.4,
        "household_cost": 2.6 + 6,
        "household_saving": 0.4,
        "total_welfare": 0.56,
        "utility_margin": 8.4 - 3.6,
        "utility_gain": -0.6,
        "system_cost": 3.6 + 0.04,
        "community_peak_kw": 2 + 24 / 22,
        "self_sufficiency": 0,
        "rented_kwh": 2,
        "physical_kwh": 2,
        "renting_share": 0.5,
        "saving_gini": 0.5,
        "plain_home_cost_per_kwh": 6 / 48,
    }
    found = done.comparison.set_index("scenario").loc["ten", list(expected)].to_dict()
    assert found.pop("community_peak_kw") == approx(expected.pop("community_peak_kw"), abs=0.01)
    assert found == approx(expected, abs=1e-4)
    difference = done.differences.set_index("metric").loc["aggregator_profit"]
    assert difference.difference == approx(-0.4, abs=1e-4)
    assert np.isnan(difference.low)
    pd.testing.assert_frame_equal(market_sim.load(done.folder).comparison, done.comparison)


def test_a_sweep_is_crossed_with_the_scenarios(compare):
    sweep = {"aggregator.cycling_cost_per_kwh": [0, 0.02], "households.*.load_kw": [1, 3]}
    table = compare(scenarios={"best": {}, "ten": TEN_CENTS}, sweep=sweep).comparison
    price = table.base_scenario.map({"best": 0.3, "ten": 0.1})
    profit = 2 * table["households.*.load_kw"] * (price - 2 * table["aggregator.cycling_cost_per_kwh"])
    assert table.aggregator_profit.tolist() == approx(profit.tolist(), abs=1e-4)
    assert len(set(table.folder)) == 8
    assert table.scenario[1] == "best, cycling_cost_per_kwh=0, load_kw=3"


@pytest.fixture
def drawn(config):
    config["households"][0] |= {"count": 2, "load_kw": {"annual_kwh": 4000}}
    config["utility"]["tariff"]["demand_charge"] = {"price_per_kw": 0.3, "period": "day"}
    return config


def test_replications_share_their_draws_and_give_paired_intervals(drawn, compare):
    done = compare(scenarios={"best": {}, "ten": TEN_CENTS}, replications=3)
    runs = done.replications.pivot(index="replication", columns="scenario", values="aggregator_profit")
    assert runs.best.nunique() == 3
    assert done.run("best", 3).steps.load_kw.equals(done.run("ten", 3).steps.load_kw)
    assert done.comparison.aggregator_profit.tolist() == approx(runs.mean().tolist())
    row = done.differences.set_index("metric").loc["aggregator_profit"]
    assert (row.low, row.high) == approx(tuple(ttest_rel(runs.ten, runs.best).confidence_interval()))
    alone = market_sim.run(drawn | {"seed": 3}, out=done.folder.parent / "alone", figures=False)
    assert alone.market.aggregator_profit[0] == runs.best[3]


def test_two_workers_give_the_same_replications(drawn, compare):
    one, two = (compare(f"out-{count}", workers=count, replications=4) for count in (1, 2))
    pd.testing.assert_frame_equal(one.replications, two.replications, check_exact=True)


def test_replications_that_cannot_differ_say_so(compare):
    assert "all the same" in compare(replications=2).manifest["notes"][-1]


def test_shared_work_is_done_once_and_changes_no_table(drawn, compare, tmp_path):
    drawn["time"]["days"] = 2
    drawn["aggregator"]["regret"] = True
    scenarios = {name: {"aggregator.pricing": name} for name in ("welfare", "optimal", "yesterday")}
    scenarios["dear"] = {"aggregator.cycling_cost_per_kwh": 0.05}
    scenarios["small"] = {"aggregator.battery.capacity_kwh": 50}
    done = compare(scenarios=scenarios)
    for name, changes in list(scenarios.items())[1:]:
        shared, alone = done.run(name), market_sim.run(drawn, overrides=changes, out=tmp_path / name, figures=False)
        for table in ("market", "household_days", "steps", "price_curve"):
            pd.testing.assert_frame_equal(getattr(shared, table), getattr(alone, table), check_exact=True)
        most = 1 if name in ("dear", "small") else 0.5  # other costs and limits lead the search to ask other questions
        assert shared.manifest["solver"]["solves"] < most * alone.manifest["solver"]["solves"]


class Broken(Policy):
    def offer(self, market, past):
        raise ZeroDivisionError("a slip of mine")


@pytest.mark.parametrize(
    ("changes", "code", "message"),
    [
        ("{aggregator.pricing: optimall}", 2, "street.yaml:7: aggregator.pricing"),
        ("\n    seed: 2\n    time.dayz: 2", 2, "street.yaml:9: time.dayz"),
        ("\n    households.4.load_kw: 2", 2, "street.yaml:8: scenarios.bad.households.4.load_kw"),
        ("{currency: USD}", 2, "street.yaml:7: scenarios.bad.currency: all scenarios have the same currency"),
        ("{households.0.grid.import_limit_kw: 0.5}", 2, "'home' on 2024-06-03"),
        (f"{{aggregator.pricing: '{__name__}:Broken'}}", 1, "a slip of mine"),
    ],
)
def test_a_failed_scenario_is_reported_and_the_others_are_kept(command, changes, code, message):
    done = command("compare --out out --workers 1", f"  bad: {changes}\n  last: {{}}\n")
    assert done.exit_code == code
    assert message in done.stdout
    saved = market_sim.load("out")
    assert list(saved.failures) == ["bad"]
    assert saved.comparison.aggregator_profit.isna().tolist() == [False, True, False]
    with pytest.raises(InputError, match="no replication 1 of 'bad'"):
        saved.run("bad")


def test_a_failed_first_scenario_leaves_no_differences(compare):
    done = compare(scenarios={"bad": {"time.days": 0}, "good": {}})
    assert done.differences.empty
    assert "measured from 'bad'" in done.manifest["notes"][-1]


def test_check_names_each_bad_scenario(command):
    done = command("check", "  one: {time.days: 0}\n  two: {time.days: 0}\n  three: {seed: x}\n")
    assert done.exit_code == 2
    for name, line in {"one": 7, "two": 8, "three": 9}.items():
        assert f"Scenario {name!r}: street.yaml:{line}" in done.stderr


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({}, "nothing to compare"),
        ({"sweep": {"seed": [1, 1]}}, "lists a value twice"),
        ({"sweep": {"seed": []}}, "sweep.seed"),
        ({"sweep": {"seed": list(range(101))}, "replications": 100}, "10,100 runs"),
        ({"scenarios": {"a": {"seed": -1}, "b": {"seed": -1}}}, "seed"),
        ({"scenarios": {"a": {"households.0.load_kw": {"file": "absent.csv"}}}}, "absent.csv"),
    ],
)
def test_a_bad_design_writes_nothing(compare, tmp_path, design, message):
    with pytest.raises(InputError, match=message):
        compare(**design)
    assert not (tmp_path / "out").exists()


def test_any_name_stays_text_and_gets_a_folder_of_its_own(compare, tmp_path):
    names = ["../up", "up", "UP", "=1+1", 'Müller, "A"', "007", "NA", "..", "figures", "manifest.json", "<b>x</b>"]
    done = compare(scenarios=dict.fromkeys(names))
    assert done.comparison.scenario.tolist() == names
    assert not done.failures
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len({folder.lower() for folder in done.comparison.folder}) == len(names)
    assert all(done.run(name).manifest["name"] == name for name in names)
    assert "\n'=1+1," in (done.folder / "comparison.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("key", "values"), [("name", ["=1+1", "007", "'a"]), ("name", ["1.10", "1.1"]), ("count", ["01", "02"])]
)
def test_a_swept_text_stays_text_and_a_swept_number_a_number(config, compare, key, values):
    config["households"][0]["strategy"] = "passive"
    done = compare(sweep={f"households.0.{key}": values, "utility.tariff.export_price": ["-0.05"]})
    assert done.comparison[f"households.0.{key}"].tolist() == values
    assert done.comparison["utility.tariff.export_price"].tolist() == [-0.05] * len(values)
    cells = pd.read_csv(done.folder / "comparison.csv", dtype=str)
    assert cells[f"households.0.{key}"].tolist() == [f"'{v}" if v[0] in "='" else v for v in values]
    assert set(cells["utility.tariff.export_price"]) == {"-0.05"}


@pytest.mark.parametrize("line", ["check", "compare --out out"])
def test_a_repeated_key_hides_no_other_fault(command, line):
    more = "  bad: {households.0.load_kw: {file: absent.csv}}\n  worse: {time.dayz: 2}\nseed: 1\nseed: 2\n"
    done = command(line, more)
    assert done.exit_code == 2 and not Path("out").exists()
    assert done.stderr.count("street.yaml:10: seed is already set on line 9") == 1
    assert "Scenario 'worse': street.yaml:8: time.dayz" in done.stderr
    assert line != "check" or "absent.csv" in done.stderr


def test_the_work_of_reading_a_scenario_does_not_grow_with_their_number(tmp_path):
    """Work is counted in calls of Python functions, which does not depend on the machine."""

    def calls(count):
        path = tmp_path / f"{count}.yaml"
        path.write_text(STREET + "".join(f"  {'s' * 60}{n}: {{seed: {n}}}\n" for n in range(count)))
        with cProfile.Profile() as profile:
            experiment = read_experiment(path, ())
            seeds = [experiment.load(scenario, 1).config.seed for scenario in experiment.scenarios]
        assert seeds == [1, *range(count)]
        return sum(entry.callcount for entry in profile.getstats())

    calls(1)  # fills the caches
    assert calls(200) < 10 * calls(20)


def test_overwrite_replaces_all_runs_and_keeps_the_users_files(compare):
    folder = compare(scenarios={"kept": {}, "dropped": {}}, replications=2).folder
    (folder / "kept" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        compare(scenarios={"kept": {}})
    done = compare(overwrite=True, scenarios={"kept": TEN_CENTS})
    assert done.comparison.aggregator_profit.tolist() == approx([0.16])
    assert [path.name for path in folder.iterdir() if path.is_dir()] == ["kept"]
    assert (folder / "kept" / "notes.txt").read_text() == "mine"
    assert json.loads((folder / "manifest.json").read_text())["complete"]


def test_overwrite_keeps_a_run_that_the_comparison_did_not_make(config, compare, tmp_path):
    own = market_sim.run(config, out=tmp_path / "out/ten", figures=False)
    for _ in range(2):
        with pytest.raises(InputError, match="not written by a run into"):
            compare(overwrite=True, scenarios={"best": {}, "ten": TEN_CENTS})
    assert len(own.steps) == 24


def test_overwrite_keeps_the_config_that_is_being_compared(config, tmp_path):
    market_sim.run(config, out=tmp_path, figures=False)
    with pytest.raises(InputError, match="is the config"):
        market_sim.compare(tmp_path / "config.yaml", out=tmp_path, overrides={"replications": 2}, overwrite=True)
    assert (tmp_path / "config.yaml").exists()


def test_the_terminal_says_what_sets_a_scenario_apart(command):
    more = """\
  long: {time.days: 2}
  many: {households.0.count: 3}
  idle: {households.0.strategy: passive, households.0.battery: {capacity_kwh: 5}}
  small: {aggregator: {pricing: {policy: fixed, price_per_kwh_day: 0.1}, battery: {capacity_kwh: 1}}}
"""
    said = command("compare --out out --workers 1", more).stdout
    for sentence in (
        "different numbers of days, from 1 to 2",
        "different numbers of households, from 1 to 3",
        "Scenario 'idle': Household 'home': passive leaves the battery unused",
        "Scenario 'small': On some days the price would have oversold the battery",
    ):
        assert sentence in said


def test_every_figure_of_the_table_can_be_drawn(config, compare):
    config["utility"]["costs"] = {"wholesale_price": 0.05}
    config["households"].append({"name": "plain", "load_kw": 2, "strategy": "passive"})
    done = compare(scenarios={"best": None}, network={})
    for metric in done.replications.columns.drop(["scenario", "replication", "folder"]):
        width = plots.scenario_bars(done, metric=metric).patches[0].get_width()
        assert width == pytest.approx(done.comparison[metric][0], abs=1e-6)


@pytest.mark.parametrize("name", ["pricing-policies", "tariffs", "rent-or-own", "feeder", "adoption"])
def test_the_examples_are_valid(name):
    path = ROOT / "configs" / f"{name}.yaml"
    done = CliRunner().invoke(app, ["check", str(path), "--set", "time.days=1", "--set", "population.homes=4"])
    assert done.exit_code == 0, done.output
