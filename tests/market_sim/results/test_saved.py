"""What earlier versions stored still opens. The folders under saved/ are never written again.

The comparison is of one home of 1 kW that can move 2 kWh from 0.40 to 0.10, so that each figure can be had by hand.
"""

import shutil

import pytest
from places import ROOT
from pytest import approx

import market_sim


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(ROOT / "tests/saved/format-1", tmp_path / "saved")


def test_a_comparison_and_its_runs_load_whole(saved):
    comparison = market_sim.load(saved / "comparison")
    assert comparison.comparison["aggregator_profit"].tolist() == approx([0.56, 0.16], abs=1e-4)
    assert not comparison.failures and len(comparison.replications) == 2 and len(comparison.differences)
    run = comparison.run("fixed")
    assert run.households[["household", "total_cost"]].to_numpy().tolist() == [["=home", approx(2.6)]]
    assert run.household_days["saving"][0] == approx(0.4) and run.price_curve["rented_kwh"][0] == approx(2)
    assert str(run.steps["time"][18]) == "2024-06-03 18:00:00+02:00" and run.steps["discharge_kw"][18] == approx(1)
    assert run.community["import_kw"].sum() == approx(24) and run.appliances.empty
    assert run.save_report().exists()


def test_a_stored_config_runs_to_the_same_result(saved):
    again = market_sim.run(saved / "comparison/fixed/config.yaml", out=saved / "again", figures=False)
    assert again.households["total_cost"][0] == approx(2.6)


def test_a_sizing_loads(saved):
    sizing = market_sim.load(saved / "sizing")
    assert sizing.sizing["cost_per_day"].tolist() == approx([3.1, 3.1]) and len(sizing.cost_surface)


class Stopped(Exception):
    pass


def test_a_checkpoint_resumes_with_its_days_and_its_planning(saved):
    folder = saved / "unfinished"
    written = {name: (folder / name).read_bytes() for name in ("market.csv", "household_days.csv")}

    def stop(done, _):
        if done == 4:
            raise Stopped

    with pytest.raises(Stopped):
        market_sim.run(folder / "config.yaml", out=folder, resume=True, progress=stop)
    resumed = market_sim.run(folder / "config.yaml", out=folder, resume=True)
    assert all((folder / name).read_bytes().startswith(content) for name, content in written.items())
    assert sum("begun by an earlier version" in note for note in resumed.manifest["notes"]) == 1
    assert not resumed.household_days["total_cost"].isna().any() and resumed.steps["time"].dt.date.nunique() == 4


def test_a_comparison_goes_on_with_its_planning_in_new_scenarios_too(saved):
    folder = saved / "comparison"
    config = market_sim.load(folder / "best").config | {"data_dir": folder / "best"}
    config["scenarios"] = {"best": None, "dear": {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.2}}}
    for _ in range(2):
        resumed = market_sim.compare(config, out=folder, resume=True, figures=False)
        assert resumed.comparison["aggregator_profit"].tolist() == approx([0.56, 0.36], abs=1e-4)
    assert resumed.run("dear").config["households"][0]["strategy"]["follow"] == "plan"


def test_a_checkpoint_does_not_resume_with_other_planning(saved):
    folder = saved / "unfinished"
    with pytest.raises(market_sim.InputError, match="follow was plan and is now meter"):
        market_sim.run(
            folder / "config.yaml", out=folder, resume=True, overrides=["households.renter.strategy.follow=meter"]
        )


def test_a_checkpoint_of_format_2_resumes_with_its_cars_contracts_and_credit(tmp_path):
    """It stopped on 30 March, before a clock change and a month's end. The car drives 8 kWh a day."""
    folder = shutil.copytree(ROOT / "tests/saved/format-2/unfinished", tmp_path / "saved")
    written = (folder / "household_days.csv").read_bytes()
    resumed = market_sim.run(folder / "config.yaml", out=folder, resume=True)
    assert (folder / "household_days.csv").read_bytes().startswith(written)
    homes = resumed.households.set_index("household")
    assert homes["car_kwh"]["driver"] == approx(4 * 8 / 0.9) and homes["mean_rented_kwh"]["subscriber"] == 4
    assert resumed.monthly_bills["month"].nunique() == 2 and (folder / "report.html").exists()


@pytest.fixture
def saved_2(tmp_path):
    return shutil.copytree(ROOT / "tests/saved/format-2", tmp_path / "saved")


def test_a_run_of_format_2_loads_reports_and_resumes(saved_2):
    run = market_sim.load(saved_2 / "run")
    assert run.households.set_index("household")["car_kwh"]["driver"] == approx(2 * 8 / 0.9)
    assert run.business_case["investment"][0] == 30 * 300 and run.monthly_bills["month"].nunique() == 2
    assert len(run.steps) == 23 + 24 and len(run.devices) == 3 * 47
    assert run.save_report().exists()
    written = (run.folder / "households.csv").read_bytes()
    market_sim.run(run.folder / "config.yaml", out=run.folder, resume=True, figures=False)
    assert (run.folder / "households.csv").read_bytes() == written


def test_a_comparison_of_format_2_loads_reports_and_takes_a_new_scenario(saved_2):
    folder = saved_2 / "comparison"
    comparison = market_sim.load(folder)
    assert comparison.comparison["household_cost"].tolist() == approx([3.0, 2.6], abs=1e-4)
    assert comparison.save_report().exists()
    config = comparison.run("best").config | {"data_dir": folder / "best"}
    config["scenarios"] = {"best": None, "dear": {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.2}}}
    resumed = market_sim.compare(config, out=folder, resume=True, figures=False)
    assert resumed.comparison["household_cost"].tolist() == approx([3.0, 2.8], abs=1e-4)


def test_a_sizing_of_format_2_loads_and_reports(saved_2):
    sizing = market_sim.load(saved_2 / "sizing")
    assert sizing.sizing["cost_per_day"].tolist() == approx([3.1, 3.1])
    assert sizing.save_report().exists()
