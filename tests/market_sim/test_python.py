"""What a user of Mesa and pandas expects. The home of `config` can move 2 kWh from 0.40 to 0.10."""

import datetime as dt
import gc
import inspect
import shutil
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from everything import everything
from pandas.testing import assert_frame_equal
from pydantic import PrivateAttr
from pytest import approx

import market_sim
from market_sim import Controller, InputError, Offer, Policy, SetPoint

ZONE = "Europe/Berlin"


def load_of(config, series, **time):
    overrides = {"households.0.load_kw": series} | {f"time.{key}": value for key, value in time.items()}
    return market_sim.prepare(config, overrides).inputs.load_kw["home"]


def test_a_series_is_placed_by_its_times_and_saved_with_the_results(config, tmp_path):
    times = pd.date_range("2024-06-01", periods=4 * 24 * 5, freq="15min", tz="UTC")
    config["households"][0] |= {"load_kw": pd.Series(times.day + times.minute / 15, times), "strategy": "passive"}
    config["utility"]["tariff"]["import_price"] = pd.Series([0.1, 0.3], pd.date_range("2024-06-03", periods=2, tz=ZONE))
    results = market_sim.run(config, out=tmp_path / "first", overrides={"time.days": 2}, figures=False)
    # A local day starts with two hours of the UTC day before, and the quarters add 1.5 kW on average.
    kwh = [2 * 3.5 + 22 * 4.5, 2 * 4.5 + 22 * 5.5]
    assert results.household_days["grid_bill"].tolist() == approx([0.1 * kwh[0], 0.3 * kwh[1]])
    moved = shutil.move(results.folder, tmp_path / "moved")
    again = market_sim.run(moved / "config.yaml", out=tmp_path / "again", figures=False)
    assert_frame_equal(again.steps, market_sim.load(moved).steps, check_exact=True)


@pytest.mark.parametrize(("date", "hours"), [("2025-03-30", [0, 1, 3, 4]), ("2025-10-26", [0, 1, 2, 2])])
def test_a_series_over_a_clock_change(config, date, hours):
    local, zoned = (pd.date_range(date, periods=30, freq="h", tz=zone) for zone in (None, ZONE))
    assert load_of(config, pd.Series(range(30), local), start=date)[:4].tolist() == hours
    assert load_of(config, pd.Series(range(30), zoned), start=date)[:4].tolist() == [0, 1, 2, 3]
    days = pd.Series([1, 2, 3, 4], pd.date_range(dt.date.fromisoformat(date) - dt.timedelta(1), periods=4, tz=ZONE))
    assert load_of(config, days, start=date, days=2).tolist() == [2] * (23 if 3 in hours else 25) + [3] * 24


def test_a_forecast_takes_the_days_before_the_run_from_a_series(config):
    times = pd.date_range("2024-06-02", periods=48, freq="h")
    config["households"][0] |= {"load_kw": pd.Series(times.day, times), "forecast": "yesterday"}
    assert market_sim.prepare(config).households[0].expected[0].tolist() == [2] * 24


DAY = pd.Series(1.0, pd.date_range("2024-06-03", periods=24, freq="h"))


@pytest.mark.parametrize(
    ("series", "said"),
    [
        (DAY.drop(DAY.index[5]), "lacks values for 1 of the run's steps, first at 2024-06-03 05:00"),
        (DAY.where(DAY.index.hour != 7), "first at 2024-06-03 07:00"),
        (DAY[:-2], "lacks values for 2 of"),
        (-DAY, "cannot be negative"),
        (DAY * np.inf, "is infinite"),
        (pd.concat([DAY, DAY[3:4]]), "2024-06-03 03:00:00 twice"),
        (DAY.set_axis(DAY.index.astype(str)), "pd.to_datetime"),
        (DAY.to_frame(), "one of its columns"),
        (DAY.map(lambda _: "much"), "must hold numbers"),
        (DAY.rename({DAY.index[4]: pd.Timestamp("2024-06-03 04:07")}), "irregular times"),
        (pd.Series(1.0, pd.date_range("2024-01-31", periods=12, freq="ME")), "stamped at the end"),
    ],
)
def test_a_bad_series_is_refused_by_its_key(config, series, said):
    with pytest.raises(InputError, match=rf"households\[0\].load_kw.*{said}"):
        load_of(config, series)


def test_an_array_as_long_as_the_run_stays_one_day_with_a_warning(config):
    with pytest.warns(UserWarning, match=r"households\[0\].load_kw: a list is spread over one day"):
        assert load_of(config, np.arange(48), days=2)[[0, 23, 24]].tolist() == [0.5, 46.5, 0.5]


def charger(kw):
    class Charger(Controller):
        def control(self, now, planner):
            return SetPoint(battery_kw=kw)

    return Charger()


@pytest.mark.parametrize("workers", [1, 2])
def test_objects_of_local_classes_run_and_are_told_the_date(config, tmp_path, workers):
    class ByDate(Policy):
        per_day: float = 0.02

        def offer(self, market, past):
            return Offer(self.per_day * market.date.day)

    config["aggregator"]["pricing"] = ByDate()
    owner = {"load_kw": 1, "battery": {"capacity_kwh": 100}}
    config["households"] += [owner | {"name": f"at {kw}", "strategy": charger(kw)} for kw in (1, 2)]
    overrides = {"time.days": 2, "aggregator.pricing.per_day": 0.01}
    results = market_sim.run(config, out=tmp_path, overrides=overrides, workers=workers, figures=False)
    assert results.market["storage_price"].tolist() == approx([0.03, 0.04])
    assert results.households["strategy"].tolist() == ["virtual_storage", "Charger", "Charger"]
    assert results.households["charge_kwh"][1:].tolist() == approx([48, 96])  # one name, but not one answer
    assert "no module holds ByDate or Charger" in " ".join(results.manifest["notes"])
    with pytest.raises(InputError, match=r"per_day was 0\.01 and is now 0\.02"):
        market_sim.run(config, out=tmp_path, overrides={"time.days": 2}, resume=True)


class Constant(Policy):
    price: float
    _asked: list = PrivateAttr(default_factory=list)

    def offer(self, market, past):
        self._asked.append(market.date)
        return Offer(self.price)


def test_objects_in_a_sweep_and_in_a_saved_config(config, tmp_path):
    policies = [Constant(price=0.1), Constant(price=0.2)]
    comparison = market_sim.compare(config | {"sweep": {"aggregator.pricing": policies}}, out=tmp_path, figures=False)
    assert comparison.comparison["aggregator_profit"].tolist() == approx([0.16, 0.36])
    assert policies[0]._asked == [dt.date(2024, 6, 3)]
    saved = comparison.run(comparison.comparison["scenario"][1]).folder / "config.yaml"
    assert market_sim.prepare(saved).aggregator.params.pricing.price == 0.2
    with pytest.raises(InputError, match=r"Write Constant\(\)"):
        market_sim.prepare(config, {"aggregator.pricing": Constant})


def test_the_data_collector_holds_the_tables_of_a_run(tmp_path):
    model, results = market_sim.prepare(everything(3)), market_sim.run(everything(3), out=tmp_path, figures=False)
    mesa.Agent(model)
    while model.running:
        model.step()
    collector = model.datacollector
    assert isinstance(collector, mesa.DataCollector)
    assert_frame_equal(collector.get_model_vars_dataframe(), results.market, check_dtype=False)
    days = collector.get_agent_vars_dataframe()
    assert days.index.tolist() == [(step, home.unique_id) for step in (1, 2, 3) for home in model.households]
    written = results.household_days.sort_values(["date", "household"], ignore_index=True)
    assert_frame_equal(days.reset_index(drop=True), written, check_dtype=False)
    assert_frame_equal(collector.get_agenttype_vars_dataframe(type(model.households[0])), days)


def test_an_added_agent_gets_its_own_id_and_can_leave_again(config):
    model = market_sim.prepare(config)
    added = [mesa.Agent(model), mesa.Agent(model)]
    assert len({agent.unique_id for agent in model.agents}) == 5
    added[0].remove()
    model.step()
    assert len(model.agents) == 4
    gone = weakref.ref(model)
    del model, added
    gc.collect()
    assert gone() is None


def test_a_household_cannot_be_removed(config):
    model = market_sim.prepare(config)
    with pytest.raises(InputError, match="Household 'home' cannot be removed"):
        model.households[0].remove()
    model.step()
    assert model.outcome.households[0].total_cost == approx(3, abs=1e-4)


def test_size_takes_the_options_of_run(config, tmp_path):
    assert inspect.signature(market_sim.size).parameters == inspect.signature(market_sim.run).parameters
    config["sizing"] = {"pv_cost_per_kw_day": 1, "battery_cost_per_kwh_day": 0.1, "connection_cost_per_kw_day": 0}
    config["households"].append({"name": "other", "load_kw": 2, "strategy": "passive"})
    alone = market_sim.size(config, out=tmp_path / "alone", figures=False)
    shared = market_sim.size(config, out=tmp_path / "shared", workers=2, resume=True, figures=False)
    assert_frame_equal(alone.sizing, shared.sizing, check_exact=True)
    assert market_sim.size(config, out=alone.folder, resume=True, figures=False).manifest == alone.manifest
    with pytest.raises(InputError, match=r"sizing in .* cannot be resumed"):
        market_sim.size(config, out=alone.folder, resume=True, overrides={"households.0.load_kw": 3})


@pytest.mark.parametrize("name", ["agents.py", "agents/__init__.py"])
def test_a_users_own_agents_module_is_named_with_the_way_out(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("raise SystemExit('it must not be run')")
    done = subprocess.run([sys.executable, "-c", "import market_sim"], cwd=tmp_path, capture_output=True, text=True)
    assert f"finds {tmp_path / name.partition('/')[0]} first. Rename" in done.stderr
