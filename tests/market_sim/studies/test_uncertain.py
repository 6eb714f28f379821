"""Uncertain inputs: their draws, the keys that they reach, their tables, and draws that do not simulate again."""

import json
import shutil
from collections import Counter

import features
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import market_sim
from market_sim import InputError, plots
from market_sim.config.load import load_config
from market_sim.inputs.shared_files import Readers
from market_sim.report.summary import summary
from market_sim.results.ranges import ranges
from market_sim.studies.check import check_config
from market_sim.studies.planned_runs import plan_runs
from market_sim.studies.same_days import depends_on_seed
from market_sim.studies.scenarios import read_experiment

PRICE = "utility.tariff.import_price"
QUOTE = "households.*.battery.investment.per_kwh"
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
TABLES = ("comparison", "replications", "differences", "ranges", "sensitivity")


@pytest.fixture
def owner(config):
    """A battery of 2 kWh that saves 219 a year for ten years, without interest. It pays below 1,095 per kWh."""
    del config["aggregator"]
    battery = {"capacity_kwh": 2, "investment": {"per_kwh": 1000, "years": 10, "discount_rate": 0}} | LOSSLESS
    config["households"][0] |= {"strategy": "scheduled", "battery": battery}
    return config | {"replications": 4, "uncertain": {"quote": {"sets": [QUOTE], "between": [800, 1200]}}}


def compare(config, out, **options):
    return market_sim.compare(config, out=out, **{"workers": 1, "figures": False} | options)


def planned(config):
    """The plan, and the config of each replication."""
    experiment = read_experiment(config, ())
    plan = plan_runs(experiment, Readers(), solvers=1)
    return plan, [(run, run.load(experiment).config) for run in plan.runs if run.varied is None]


def test_draws_form_a_latin_hypercube_that_all_scenarios_share(owner):
    owner["replications"] = 20
    owner["scenarios"] = {"a": {}, "b": {"seed": 7}}
    owner["uncertain"] |= {
        "prices": {"scales": PRICE, "between": [1, 2]},
        "rate": {"sets": "households.0.battery.investment.discount_rate", "one_of": [0, 0.02, 0.04]},
    }
    draws = pd.DataFrame(run.drawn for run, _ in planned(owner)[1])
    assert draws[:20].equals(draws[20:].reset_index(drop=True))
    assert sorted((draws.quote[:20] - 800) // 20) == sorted((draws.prices[:20] - 1) * 20 // 1) == list(range(20))
    assert sorted(Counter(draws.rate[:20]).values()) == [6, 7, 7]
    assert abs(draws.quote.corr(draws.prices)) < 0.7

    del owner["uncertain"]["prices"]
    plan, runs = planned(owner)
    assert [run.drawn["quote"] for run, _ in runs] == draws.quote.tolist()
    assert "cannot be drawn equally often" in plan.notes[0]
    assert planned(owner | {"seed": 2})[1][0][0].drawn["quote"] != draws.quote[0]


def test_a_population_takes_whole_numbers_of_homes_and_drawn_shares(config):
    del config["households"]
    config["population"] = {"homes": 10, "load_kw": 1, "strategy": "passive", "pv": {"share": 0.5, "output_kw": 1}}
    config["uncertain"] = {
        "members": {"sets": "population.homes", "between": [9, 12]},
        "roofs": {"sets": "population.pv.share", "one_of": [0, 1]},
    }
    runs = planned(config | {"replications": 4})[1]
    assert sorted(len(loaded.households) for _, loaded in runs) == [9, 10, 11, 12]
    for run, loaded in runs:
        assert {home.pv is not None for home in loaded.households} == {run.drawn["roofs"] == 1}


@pytest.mark.parametrize(
    "load_kw",
    [
        2,
        [1, 3],
        {"default": 1, "periods": [{"window": ["18:00", "20:00"], "value": 4}]},
        {"start": "2024-06-03T00:00", "step_minutes": 720, "values": [1, 2]},
        {"file": "load.csv", "unit": "kW", "scale": 2, "add": 0.5},
        {"annual_kwh": 3000, "seed": 1, "temperature": {}},
    ],
    ids=["number", "list", "periods", "timed", "file", "synthetic"],
)
def test_scales_multiplies_a_whole_series(config, tmp_path, load_kw):
    hours = pd.date_range("2024-06-03", periods=24, freq="h")
    pd.DataFrame({"time": hours, "load": np.arange(24) % 5}).to_csv(tmp_path / "load.csv", index=False)
    config |= {"data_dir": tmp_path, "weather": {"temperature_c": 5}, "replications": 2}
    config["households"][0] |= {"load_kw": load_kw}
    stated = market_sim.prepare(config).inputs.load_kw["home"]
    config["uncertain"] = {"use": {"scales": ["households.*.load_kw", "households.home.load_kw"], "one_of": [3]}}
    scaled = market_sim.prepare(planned(config)[1][0][1].model_dump(exclude_none=True)).inputs.load_kw["home"]
    assert scaled.sum() == approx(3 * stated.sum(), rel=1e-6)


def test_a_default_is_scaled_or_set_and_one_input_scales_what_another_sets(config):
    del config["aggregator"]["cycling_cost_per_kwh"]
    config["uncertain"] = {
        "level": {"scales": [PRICE, "aggregator.cycling_cost_per_kwh"], "one_of": [2]},
        "offer": {"sets": PRICE, "one_of": [[0.1, 0.2]]},
        "fee": {"sets": "aggregator.usage_fee_per_kwh", "one_of": [0.03]},
    }
    loaded = planned(config | {"replications": 2})[1][0][1]
    assert loaded.utility.tariff.import_price == approx((0.2, 0.4))
    assert (loaded.aggregator.cycling_cost_per_kwh, loaded.aggregator.usage_fee_per_kwh) == approx((0.02, 0.03))


def test_a_key_that_a_scenario_has_removed_is_skipped(owner):
    owner["households"].append({"name": "plain", "load_kw": 1, "strategy": "passive"})
    owner["scenarios"] = {
        "buy": {},
        "none": {"households.0.battery": None},
        "package": {"households.0.battery.investment": {"fixed": 2000}},
    }
    plan, runs = planned(owner)
    for run, loaded in runs:
        battery = loaded.households[0].battery
        expected = {"buy": run.drawn["quote"], "none": None, "package": 0}[run.scenario.name]
        assert (battery and battery.investment.per_kwh) == expected
        assert loaded.households[1].battery is None
    assert plan.notes == [f"Scenario 'package': {QUOTE} has no value, so the uncertain 'quote' is not put there."]


@pytest.mark.parametrize(
    ("uncertain", "more", "message"),
    [
        ({"sets": QUOTE, "between": [500, 400]}, {}, "uncertain.x: between must have the lower end first"),
        ({"sets": QUOTE, "between": [400]}, {}, "two numbers"),
        ({"sets": QUOTE, "between": [-1, 400]}, {}, "uncertain.x: with x=-1: .*per_kwh is -1"),
        ({"sets": QUOTE, "between": [1, 2], "one_of": [1]}, {}, "either between or one_of"),
        ({"between": [1, 2]}, {}, "either sets or scales"),
        ({"sets": QUOTE, "one_of": list(range(101))}, {}, "at most 100"),
        ({"scales": PRICE, "one_of": ["high"]}, {}, "scales takes factors"),
        ({"scales": "households.0.strategy", "between": [1, 2]}, {}, "only a number or a series"),
        ({"sets": "aggregator.battery.capacity_kwh", "between": [1, 2]}, {}, "no scenario has aggregator"),
        ({"scales": PRICE + "s", "between": [1, 2]}, {}, "no scenario has utility"),
        ({"sets": PRICE + "s", "between": [1, 2]}, {}, "Did you mean import_price"),
        ({"sets": "seed", "between": [1, 2]}, {}, "seed cannot be uncertain"),
        ({"sets": PRICE, "one_of": [0.1, {"file": "absent.csv"}]}, {}, "absent.csv"),
        ({"sets": QUOTE, "between": [1, 2]}, {"replications": 1}, "two replications or more"),
        ({"sets": QUOTE, "between": [1, 2]}, {"sweep": {QUOTE: [1, 2]}}, "also set by the sweep"),
        ({"sets": QUOTE, "between": [1, 2]}, {"replications": 1000, "sweep": {"seed": [*range(10)]}}, "10,020 runs"),
    ],
)
def test_a_bad_input_is_refused_before_anything_runs(owner, tmp_path, uncertain, more, message):
    owner |= {"uncertain": {"x": uncertain}} | more
    with pytest.raises(InputError, match=message):
        compare(owner, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    (tmp_path / "config.yaml").write_text(json.dumps(owner))
    with pytest.raises(InputError, match=message):
        check_config(tmp_path / "config.yaml", ())


def test_an_input_cannot_have_the_name_of_a_figure(owner):
    with pytest.raises(InputError, match="already has a column"):
        planned(owner | {"uncertain": {"npv": owner["uncertain"]["quote"]}})


def test_run_ignores_the_section(owner, tmp_path):
    assert market_sim.run(owner, out=tmp_path, figures=False).households["npv"][0] == approx(190, abs=0.01)


def test_the_tables_and_the_report_by_hand(owner, tmp_path):
    """With prices times f and the quote q, 2 kWh are worth 2190 f - 2 q, and 1 kWh half of that."""
    owner["uncertain"]["tariff"] = {"scales": PRICE, "one_of": [1, 0.5, 2, 1.5]}
    owner["scenarios"] = {"small": {"households.0.battery.capacity_kwh": 1}, "<b>large": {}}
    done = compare(owner, tmp_path / "out")
    large = done.replications[done.replications.scenario == "<b>large"]
    npv = 2190 * large.tariff - 2 * large.quote
    assert large.own_npv.tolist() == approx(npv.tolist(), abs=0.01)

    found = done.ranges.set_index(["scenario", "metric"]).loc["<b>large", "own_npv"]
    assert found.tolist() == approx([*np.percentile(npv, [10, 50, 90]), (npv > 0).mean()], abs=0.01)
    ends = done.sensitivity.set_index(["scenario", "metric", "input"]).sort_index().loc["<b>large", "own_npv"]
    assert ends.to_numpy().ravel() == approx([590, -210, -905, 2380], abs=0.01)

    pays = (npv > 0).sum()
    text = summary(done)
    for sentence in (
        f"The battery in “<b>large” pays in {pays} of 4 draws",
        f"beats the next best, “small”, in {pays} of 4 draws",
        "“tariff” matters most",
        "would just pay at a quote of 2,73",  # 2190 times the mean factor of 1.25
        "your own assumptions",
        "One drawn year stands for the battery's whole life",
    ):
        assert sentence in text
    assert "±" not in text

    bars = plots.tornado(done).patches
    assert [value for bar in bars for value in (bar.get_x(), bar.get_width())] == approx(
        [-905, 3285, -210, 800], abs=0.1
    )
    bar = plots.scenario_ranges(done).patches[1]
    assert (bar.get_x(), bar.get_width()) == approx((found.p10, found.p90 - found.p10))
    page = done.save_report().read_text("utf-8")
    assert 'data-name="tornado"' in page and "beats &lt;b&gt;large" in page and "<b>large" not in page


def test_a_payback_that_never_comes_counts_as_the_longest():
    draws = pd.DataFrame({"scenario": "a", "npv": [9, 5, 3, -1, -2], "payback_years": [1, 2, 3, np.nan, np.nan]})
    found = ranges(draws.assign(regret=[1, 1, 1, 1, np.nan])).set_index("metric").drop(columns="scenario")
    assert found.loc["payback_years"].tolist() == approx([1.4, 3, np.nan, 0.6], nan_ok=True)
    assert found.loc["regret"].isna().all()


def test_a_draw_that_buys_no_battery_gains_nothing(owner, tmp_path):
    owner["households"][0]["strategy"] = "perfect_foresight"
    owner["households"][0]["battery"] |= {"capacity_kwh": "best", "max_charge_kw": 5, "max_discharge_kw": 5}
    owner |= {"replications": 2, "uncertain": {"quote": {"sets": QUOTE, "one_of": [1000, 1200]}}}
    assert sorted(compare(owner, tmp_path / "out").replications.own_npv) == approx([0, 190], abs=0.01)


def test_replications_that_cannot_differ_print_no_interval(owner, tmp_path):
    del owner["uncertain"]
    text = summary(compare(owner | {"replications": 2, "sweep": {QUOTE: [1, 2]}}, tmp_path / "out"))
    assert "±" not in text and "give ranges under uncertain" in text


TERMS = {"per_kwh": 300, "per_kw": 50, "fixed": 400, "upkeep_per_year": 20, "years": 12}
OTHER_TERMS = {
    "per_kwh": 200,
    "upkeep_per_year": 45,
    "discount_rate": 0.02,
    "growth_per_year": 0.03,
    "grant": 150,
    "replacements": [{"year": 8, "cost": 100}],
}


def assert_same_run(one, other):
    names = {path.name for path in other.folder.glob("*.csv")}
    assert {path.name for path in one.folder.glob("*.csv")} == names
    for name in names:
        tables = [pd.read_csv(results.folder / name) for results in (one, other)]
        pd.testing.assert_frame_equal(*tables, check_dtype=False, rtol=1e-9, atol=1e-9, obj=name)
    pd.testing.assert_frame_equal(one.steps, other.steps)
    assert one.config == other.config
    assert one.manifest["notes"] == other.manifest["notes"]


@pytest.mark.parametrize(
    "names",
    [
        ("trading", "sharing", "tax"),
        ("rationing", "feeder"),
        ("searched_price",),
        ("pooled_battery", "monthly_demand_charge"),
    ],
    ids=str,
)
def test_draws_of_purchase_terms_share_one_simulation_and_equal_their_own_runs(names, tmp_path):
    config = features.street(("own_batteries", *names), 1) | {"output": {"price_curve": True}}
    batteries = {
        f"households.{n}.battery": home["battery"] for n, home in enumerate(config["households"]) if "battery" in home
    }
    if "aggregator" in config:
        batteries["aggregator.battery"] = config["aggregator"]["battery"] | {"capacity_kwh": 4, "power_kw": 3}
    else:
        batteries["sharing.battery"] = config["sharing"]["battery"]
        config["sharing"] |= {"members": ["plain", "planner"], "owners": {"plain": 0.75, "planner": 0.25}}
    overrides = {
        key: battery | {"capital_cost_per_kwh_day": 0, "investment": TERMS} for key, battery in batteries.items()
    }
    keys = [f"{key}.investment" for key in batteries]
    config |= {"replications": 2, "uncertain": {"terms": {"sets": keys, "one_of": [TERMS, OTHER_TERMS]}}}
    done = compare(config, tmp_path / "out", overrides=overrides)

    repriced = done.run("base", 2)
    alone = market_sim.run(repriced.folder / "config.yaml", out=tmp_path / "alone", figures=False, workers=1)
    assert done.manifest["solver"]["solves"] == alone.manifest["solver"]["solves"]
    assert done.replications.household_cost.nunique() == 2 and "repriced_from" in repriced.manifest
    assert_same_run(repriced, alone)
    moved = shutil.copytree(repriced.folder, tmp_path / "a" / "b" / "moved")
    with pytest.raises(InputError, match="shares its steps"):
        market_sim.load(moved).read("steps")


@pytest.mark.parametrize(
    ("changes", "simulated"),
    [
        ({}, 1),
        ({"aggregator.pricing": "break_even"}, 6),
        ({"aggregator.battery.capacity_kwh": None, "aggregator.pricing.hold": "run"}, 6),
        ({"households.0.forecast": "noise"}, 4),  # the two ends have the seed of the first draw
        ({"households.0.load_kw": {"annual_kwh": 3000}}, 4),
        ({"households.0.load_kw": {"annual_kwh": 3000, "seed": 1}}, 1),
        ({"uncertain.prices": {"scales": PRICE, "one_of": [0.5, 2]}}, 3),  # each factor, and the prices as stated
    ],
)
def test_which_draws_are_simulated(config, changes, simulated):
    config["aggregator"]["battery"] = {"capacity_kwh": 2, "investment": {"per_kwh": 100}}
    config["uncertain"] = {"quote": {"sets": "aggregator.battery.investment.per_kwh", "between": [50, 150]}}
    plan = plan_runs(read_experiment(config | {"replications": 4}, changes), Readers(), solvers=1)
    assert len(plan.days) == simulated


def test_a_street_that_is_said_to_draw_nothing_lives_the_same_day_on_any_seed():
    steady = [name for name in features.FEATURES if not depends_on_seed(load_config(features.street([name], 1)).config)]
    assert {"forecasts", "adoption"}.isdisjoint(steady)
    for mix in features.mixes()[:2]:
        costs = []
        for seed in (1, 2):
            config = features.street([name for name in mix if name in steady], 1) | {"seed": seed}
            model = market_sim.prepare(config, {"time.days": 1})
            model.step()
            costs.append([home.total_cost for home in model.outcome.households])
        assert costs[0] == costs[1]


class Stop(BaseException):
    pass


@pytest.mark.slow
def test_workers_and_a_resume_change_no_table(owner, tmp_path):
    owner |= {"replications": 2, "output": {"steps": "none"}}
    owner["time"]["days"] = 2
    owner["uncertain"]["prices"] = {"scales": PRICE, "one_of": [0.5, 2]}
    owner["scenarios"] = {"buy": {}, "drawn": {"households.0.load_kw": {"annual_kwh": 3000}}}
    whole = compare(owner, tmp_path / "whole", workers=2)

    def stop(days_done, _):
        if days_done == 3:
            raise Stop

    with pytest.raises(Stop):
        compare(owner, tmp_path / "out", progress=stop)
    with pytest.raises(InputError, match="cannot be resumed"):
        compare(owner, tmp_path / "out", resume=True, overrides={"uncertain.quote.between": [700, 1200]})
    compare(owner, tmp_path / "out", resume=True)
    shutil.rmtree(tmp_path / "out" / "buy")
    shutil.rmtree(tmp_path / "out" / "sensitivity")
    resumed = compare(owner, tmp_path / "out", resume=True)
    for table in TABLES:
        assert (resumed.folder / f"{table}.csv").read_bytes() == (whole.folder / f"{table}.csv").read_bytes()

    replaced = compare(owner | {"uncertain": None, "replications": 1}, tmp_path / "out", overwrite=True)
    assert replaced.ranges.empty and not {"sensitivity", "ranges.csv"} & {p.name for p in replaced.folder.iterdir()}
