"""Days that workers simulate from a guessed state give the tables of one process, to the last bit."""

import pickle

import cloudpickle
import numpy as np
import pytest
from everything import assert_same_tables

import market_sim
from market_sim import InputError
from market_sim.studies import day_tasks, options
from market_sim.studies.workers import Workers


class Backwards(Workers):
    """Works in this process, on copies of its tasks, the last first. `days` are those that it has been asked for."""

    count, are_local = 2, True

    def __init__(self):
        self.days = []

    def _submit(self, function, item):
        return []

    def _first_result(self, function, pending):
        for task in reversed(pending):
            if not task.future:
                task.future.append(
                    pickle.loads(cloudpickle.dumps(function(pickle.loads(cloudpickle.dumps(task.item)))))
                )
        if isinstance(done := pending[0].future[0], day_tasks.SimulatedDays):
            self.days.append([str(files.date) for files in done.files])
        return done

    def close(self):
        pass


@pytest.fixture
def workers(monkeypatch):
    pool = Backwards()
    monkeypatch.setattr(options, "LocalWorkers", lambda count: pool)
    return pool


@pytest.fixture
def street(config):
    """Over a clock change and a month's end, with a wrong forecast, so that the battery's level drifts."""
    config["time"] |= {"start": "2024-03-28", "days": 8, "timezone": "Europe/Berlin"}
    del config["households"]
    config["population"] = {"homes": 3, "strategy": "virtual_storage", "forecast": "yesterday"}
    config["utility"]["tariff"]["demand_charge"] = {"price_per_kw": 0.3, "period": "day"}
    return config


def assert_as_alone(config, folder):
    alone, shared = (market_sim.run(config, out=folder / str(n), workers=n, figures=False) for n in (1, 2))
    assert_same_tables(shared, alone)
    assert shared.manifest["solver"] == alone.manifest["solver"]
    return alone


def test_days_that_carry_nothing_over_are_tasks(street, workers, tmp_path):
    results = assert_as_alone(street | {"network": {}}, tmp_path)
    assert [len(days) for days in workers.days] == [1] * 7
    assert results.market["needed_kwh"].nunique() > 1


@pytest.mark.parametrize(
    "change",
    [
        {"utility": {"tariff": {"import_price": [0.1, 0.4], "demand_charge": {"price_per_kw": 3, "period": "month"}}}},
        {"aggregator": {"pricing": {"policy": "optimal", "hold": "month"}}},
    ],
)
def test_months_are_tasks_if_they_start_afresh(street, workers, tmp_path, change):
    street["time"] |= {"start": "2024-01-28", "days": 35}
    street["population"] |= {"homes": 1, "forecast": "perfect"}
    assert_as_alone(street | change, tmp_path)
    assert [days[0] for days in workers.days[1:]] == ["2024-02-01", "2024-03-01"]


@pytest.mark.parametrize(
    "change",
    [
        {"aggregator": {"pricing": "adaptive"}},
        {"aggregator": {"pricing": {"policy": "fixed", "price_per_kwh_day": 0}, "battery": {"capacity_kwh": 200}}},
        {"population": {"homes": 2, "strategy": "self_consumption", "battery": {"capacity_kwh": 90, "initial_soc": 1}}},
    ],
)
def test_days_that_depend_on_each_other_stay_here(street, workers, tmp_path, change):
    assert_as_alone(street | change, tmp_path)
    assert len(workers.days) <= 1  # a day on which nothing is rented leaves the state as it was


def from_file(config, folder, daily_kw):
    rows = (f"2024-06-{3 + day:02} {hour:02}:00,{kw}" for day, kw in enumerate(daily_kw) for hour in range(24))
    (folder / "load.csv").write_text("\n".join(["time,kW", *rows]))
    config["time"]["days"] = len(daily_kw)
    config["households"][0]["load_kw"] = {"file": str(folder / "load.csv")}


def test_days_after_a_wrong_guess_are_not_taken(config, workers, tmp_path):
    """The battery rests for three days, so it seems to carry nothing over. Then each day takes 2.4 kWh."""
    from_file(config, tmp_path, [0, 0, 0, 0.1, 0.1, 0.1, 0.1])
    battery = {"capacity_kwh": 10, "initial_soc": 1, "discharge_efficiency": 1}
    config["households"][0] |= {"strategy": "self_consumption", "battery": battery}
    results = assert_as_alone(config, tmp_path)
    assert workers.days[-1] == ["2024-06-06"]
    assert results.household_days["last_stored_kwh"].to_numpy() == pytest.approx([10, 10, 10, 7.6, 5.2, 2.8, 0.4])


def test_a_day_that_fails_is_told_as_ever_and_the_days_before_it_are_kept(config, workers, tmp_path):
    class Slips(market_sim.Strategy):
        def plan(self, planner, storage_price):
            return None if planner.day.date.day == 6 else planner.usual()

    config["time"]["days"] = 5
    config["households"][0]["strategy"] = Slips()
    seen = []
    with pytest.raises(InputError, match="on 2024-06-06"):
        market_sim.run(config, out=tmp_path / "out", workers=2, progress=lambda done, _: seen.append(done))
    assert seen == [0, 1, 2, 3] and len(workers.days) == 2


def test_a_run_resumes_from_days_that_workers_did(street, workers, tmp_path):
    def stop(done, _):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_sim.run(street, out=tmp_path / "cut", workers=2, progress=stop)
    resumed = market_sim.run(street, out=tmp_path / "cut", workers=1, resume=True, figures=False)
    assert_same_tables(resumed, market_sim.run(street, out=tmp_path / "whole", workers=1, figures=False))
    assert np.sum([len(days) for days in workers.days]) == 4
