"""A run that cannot fit into memory is refused before it takes any."""

import json
import subprocess
import sys
import tracemalloc

import pytest

import market_sim
from market_sim import InputError, MarketSimError
from market_sim.config.load import load_config
from market_sim.studies import memory, memory_limits
from market_sim.studies.memory_limits import FreeMemory

STREET = {"time.days": 3650, "households.0.count": 5000, "households.0.load_kw": {"annual_kwh": 4000}}
FINE = {
    "time.days": 730,
    "time.step_minutes": 15,
    "households.0.battery": {"capacity_kwh": 10},
    "households.0.strategy": {"name": "dp_full_horizon", "soc_step": 0.0001},
}
LONG = FINE | {"time.days": 3650, "households.0.strategy": "perfect_foresight"}


def allow(monkeypatch, size, is_shared=True):
    monkeypatch.setattr(memory, "rooms", lambda: [FreeMemory(size, "the test", is_shared)])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this cap")
def test_under_a_real_cap_the_setting_is_named_and_a_small_run_goes_on(config, tmp_path):
    """5,000 x 87,600 values are 3.5 GB, and 10,000 levels x 70,080 steps are 5.6 GB."""
    script = (
        "import json, resource, sys, market_sim.api, psutil\n"
        "cap = psutil.Process().memory_info().vms + 2 * 10**9\n"
        "resource.setrlimit(resource.RLIMIT_AS, (cap, cap))\n"
        "for overrides in json.loads(sys.argv[1]):\n"
        f"    try: print(market_sim.run({config!r}, overrides=overrides, workers=1, figures=False))\n"
        "    except market_sim.InputError as error: print(error)"
    )
    command = [sys.executable, "-c", script, json.dumps([STREET, FINE, LONG, {}])]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert not done.returncode, done.stderr
    street, fine, long, small = done.stdout.splitlines()
    assert "time.days: the run needs about 3.7 GB" in street and "(ulimit -v) leaves it" in street
    assert "households[0].strategy.soc_step: the run needs about 5.7 GB" in fine and "Raise soc_step" in fine
    assert "households[0].strategy: the run needs" in long
    assert small.startswith("<Results") and len(list((tmp_path / "outputs").iterdir())) == 1


@pytest.mark.parametrize(
    "home",
    [
        {"load_kw": {"annual_kwh": 4000}, "pv": {"peak_kw": 3, "profile": [0, 1, 0]}},
        {"meter": {"import_kw": [1, 2]}, "pv": {"output_kw": [0, 1]}, "strategy": "scheduled", "forecast": "noise"},
    ],
)
def test_the_estimate_is_near_what_is_really_held(config, monkeypatch, home):
    config["households"] = [{"name": "home", "strategy": "passive"} | home]
    market_sim.prepare(config).step()  # loads the libraries
    overrides = {"time.days": 730, "households.0.count": 60}
    tracemalloc.start()
    try:
        assert all(home.expected for home in market_sim.prepare(config, overrides).households)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    allow(monkeypatch, memory.LIBRARIES + 1.25 * peak)
    memory.require_memory(loaded := load_config(config, overrides))
    allow(monkeypatch, memory.LIBRARIES + 0.8 * peak)
    with pytest.raises(InputError, match=r"Lower time\.days"):
        memory.require_memory(loaded)


def test_homes_that_share_a_series_need_it_once(config, monkeypatch):
    allow(monkeypatch, 1e9)
    memory.require_memory(load_config(config, STREET | {"households.0.load_kw": [1, 2]}))
    with pytest.raises(InputError, match="5,000 households for 3,650 days"):
        memory.require_memory(load_config(config, STREET))


def test_workers_count_against_a_shared_limit_only(config, monkeypatch):
    loaded = load_config(config, FINE | {"households.0.count": 3})
    allow(monkeypatch, 8e9, is_shared=False)
    memory.require_memory(loaded, solvers=2)
    allow(monkeypatch, 8e9)
    memory.require_memory(loaded, solvers=1)
    with pytest.raises(InputError, match=r"about 11\.3 GB.*fewer --workers"):
        memory.require_memory(loaded, solvers=2)


def test_a_scenario_that_cannot_fit_fails_alone(config, tmp_path, monkeypatch):
    allow(monkeypatch, 1e9)
    done = market_sim.compare(config | {"scenarios": {"fine": FINE, "small": {}}}, out=tmp_path, figures=False)
    assert list(done.failures) == ["fine"] and "Raise soc_step" in done.failures["fine"]


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/memory.max": "3000000000", "job/step/memory.max": "max"}),
        ("4:memory:/seen/from/the/host", {"memory/memory.limit_in_bytes": "3000000000"}),
    ],
)
def test_the_limit_of_a_container_or_job_counts(config, tmp_path, monkeypatch, line, files):
    for name, text in (files | {"own": f"1:cpu:/\n{line}"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory_limits, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory_limits, "GROUPS", tmp_path)
    with pytest.raises(InputError, match="the limit of this container or job"):
        market_sim.prepare(config, STREET)


def test_memory_that_runs_out_all_the_same_is_told_plainly(config, tmp_path):
    def run_out(*_):
        raise MemoryError

    with pytest.raises(MarketSimError, match=r"memory ran out.*--resume"):
        market_sim.run(config, out=tmp_path, progress=run_out)
