"""The tables do not depend on who does the work, or on a worker's death."""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from everything import assert_same_tables, everything
from pandas.testing import assert_frame_equal

import market_sim
from market_sim import InputError, MarketSimError

CRASHER = """
import os, pathlib
import market_sim

class Crasher(market_sim.Controller):
    marker: str
    always: bool = False

    def control(self, now, planner):
        marker = pathlib.Path(self.marker)
        if now.step == 5 and (self.always or not marker.exists()):
            marker.touch()
            os._exit(9)
        return market_sim.SetPoint(grid_kw=0.0)
"""


def run(config, out, **options):
    return market_sim.run(config, out=out, figures=False, **options)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    results = run(everything(), tmp_path_factory.mktemp("alone"), workers=1)
    assert len(results.switches) and results.market["rented_kwh"].any() and results.households["wear_cost"].any()
    return results


def test_two_workers_with_logging_on_give_the_same_tables(alone, tmp_path, caplog):
    with caplog.at_level(logging.DEBUG):
        assert_same_tables(run(everything(), tmp_path, workers=2), alone)


def test_scenarios_spread_over_workers_give_the_same_comparison(config, tmp_path):
    config["sweep"] = {"households.0.load_kw": [1, 2, 3, 4]}
    one, two = (market_sim.compare(config, out=tmp_path / str(n), workers=n, figures=False) for n in (1, 2))
    assert_frame_equal(one.comparison, two.comparison, check_exact=True)
    assert two.comparison["rented_kwh"].tolist() == pytest.approx([2, 4, 6, 8])


def test_a_script_without_a_main_guard_can_use_workers_and_its_own_class(config, tmp_path):
    """As in a notebook: the class lives in __main__, which a worker cannot import."""
    config["households"][0] |= {"strategy": "__main__:Charge", "battery": {"capacity_kwh": 4, "charge_efficiency": 1}}
    script = tmp_path / "study.py"
    script.write_text(
        "import market_sim\n"
        "class Charge(market_sim.Controller):\n"
        "    def control(self, now, planner): return market_sim.SetPoint(battery_kw=1)\n"
        f"print(market_sim.run({config!r}, workers=2, figures=False).households['last_stored_kwh'][0])\n"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout == "4.0\n", done.stderr
    assert "leaked" not in done.stderr


@pytest.mark.parametrize("always", [False, True])
@pytest.mark.slow
def test_a_dead_worker_is_replaced_once_and_then_reported(config, tmp_path, always):
    (tmp_path / f"crasher_{always}.py").write_text(CRASHER)
    strategy = {"name": f"crasher_{always}:Crasher", "marker": str(tmp_path / "died"), "always": always}
    config["data_dir"] = tmp_path
    config["households"][0] |= {"strategy": strategy, "battery": {"capacity_kwh": 1}}
    if always:
        with pytest.raises(MarketSimError, match=r"died twice.*--resume"):
            run(config, tmp_path / "out", workers=2)
    else:
        assert run(config, tmp_path / "out", workers=2).households["total_cost"][0] == pytest.approx(3.0)
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"workers": 0}, "at least 1"), ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "one of the two")],
)
def test_bad_options_are_refused(config, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run(config, tmp_path, **options)


class Cluster:
    """A real scheduler and its workers on loopback, in a folder of their own."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, **environment):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [Path(sys.executable).with_name("dask"), *arguments, *local]
        options = {"cwd": self.folder, "stderr": subprocess.DEVNULL, "env": os.environ | environment}
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def add_worker(self, **environment):
        count = len(self.client.nthreads())
        worker = self.start("worker", self.address, "--nthreads", "2", "--no-nanny", **environment)
        self.client.wait_for_workers(count + 1, timeout=120)
        return worker


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """It has one worker. The last test ends its scheduler."""
    distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    file = cluster.folder / "scheduler.json"
    try:
        cluster.start("scheduler", "--port", "0", "--scheduler-file", file.name)
        for _ in range(1200):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        cluster.address = json.loads(file.read_text())["address"]
        with distributed.Client(cluster.address, set_as_default=False) as cluster.client:
            cluster.add_worker()
            yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_gives_the_same_tables_also_when_a_worker_is_killed(alone, cluster, tmp_path):
    second = cluster.add_worker()
    assert_same_tables(run(everything(), tmp_path / "whole", scheduler=cluster.address), alone)
    assert all(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    def kill_during_the_third_day(done, days):
        if done == 2:
            threading.Timer(0.05, second.kill).start()

    assert_same_tables(
        run(everything(), tmp_path / "cut", scheduler=cluster.address, progress=kill_during_the_third_day), alone
    )
    assert second.wait(10) == -9


def executed(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.slow
def test_whole_days_on_dask_outlive_a_worker(config, cluster, tmp_path):
    config["time"]["days"] = 30
    config["households"][0]["load_kw"] = {"annual_kwh": 4000}
    second = cluster.add_worker()

    def kill_on_the_way(done, days):
        if done >= 6:
            second.kill()

    shared = run(config, tmp_path / "cut", scheduler=cluster.address, progress=kill_on_the_way)
    assert_same_tables(shared, run(config, tmp_path / "alone", workers=1))
    assert second.wait(10) == -9


@pytest.mark.slow
def test_replications_under_rules_are_tasks_on_dask(config, cluster, tmp_path):
    config["time"]["days"], config["replications"] = 2, 3
    battery = {"capacity_kwh": 4, "initial_soc": 1}
    config["households"][0] |= {"load_kw": {"annual_kwh": 4000}, "strategy": "self_consumption", "battery": battery}
    before = executed(cluster)
    shared = market_sim.compare(config, out=tmp_path / "dask", scheduler=cluster.address, figures=False)
    assert executed(cluster) == before + 3
    alone = market_sim.compare(config, out=tmp_path / "alone", workers=1, figures=False)
    assert_frame_equal(shared.replications, alone.replications, check_exact=True)


def raising(kind):
    class Raises(market_sim.Controller):
        def control(self, now, planner):
            raise kind("a slip of mine")

    return Raises()


@pytest.mark.parametrize("kind", [TimeoutError, RuntimeError, OSError])
@pytest.mark.slow
def test_an_exception_in_a_strategy_on_dask_is_the_users_own(config, cluster, tmp_path, kind):
    bad = {"households.0.strategy": raising(kind), "households.0.battery": {"capacity_kwh": 1}}
    with pytest.raises(kind, match=r"(?s)a slip of mine.*On the Dask worker.*in control"):
        run(config, tmp_path / "run", overrides=bad, scheduler=cluster.address)
    config["scenarios"] = {"bad": bad, "good": {}}
    done = market_sim.compare(config, out=tmp_path / "both", scheduler=cluster.address, figures=False)
    assert list(done.failures) == ["bad"] and "a slip of mine" in done.failures["bad"]


@pytest.mark.slow
def test_a_worker_of_another_version_is_refused_also_when_it_joins_late(config, cluster, tmp_path):
    (metadata := tmp_path / "old/market_sim-0.0.1.dist-info/METADATA").parent.mkdir(parents=True)
    metadata.write_text("Metadata-Version: 2.1\nName: market-sim\nVersion: 0.0.1\n")
    config["households"] = [config["households"][0] | {"name": f"h{n}", "load_kw": n + 1} for n in range(12)]
    config["time"]["days"], config["scenarios"], late = 30, {"a": {}, "b": {}}, []

    def join(*_):
        if not late:
            late.append(cluster.add_worker(PYTHONPATH=str(tmp_path / "old")))

    try:
        with pytest.raises(InputError, match=r"Dask worker tcp://127.* needs .* but it has .*0\.0\.1"):
            market_sim.compare(config, out=tmp_path / "late", scheduler=cluster.address, progress=join, figures=False)
        assert not (tmp_path / "late/b").exists()
        with pytest.raises(InputError, match=r"0\.0\.1"):
            run(config, tmp_path / "early", scheduler=cluster.address)
        assert not (tmp_path / "early").exists()
    finally:
        for worker in late:
            worker.kill()


@pytest.mark.slow
def test_a_lost_scheduler_is_told_in_one_line(config, cluster, tmp_path):
    config["time"]["days"] = 3000
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    command = [Path(sys.executable).with_name("market-sim"), "run", "c.yaml", "--out", "out"]
    with subprocess.Popen([*command, "--scheduler", cluster.address], cwd=tmp_path, stderr=-1, text=True) as process:
        try:
            while not (tmp_path / "out/checkpoint.json").exists() and process.poll() is None:
                time.sleep(0.02)
            cluster.client.close()
            cluster.processes[0].kill()
            said = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and len(said.strip().splitlines()) == 1, said
    assert cluster.address in said and "--resume" in said
