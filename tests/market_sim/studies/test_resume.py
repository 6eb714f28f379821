"""An interrupted run goes on to the same tables, and never passes for a whole one."""

import errno
import json
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from everything import assert_same_tables, everything
from pandas.testing import assert_frame_equal
from pytest import approx

import market_sim
from market_sim import InputError, MarketSimError, Offer, Policy
from market_sim.results import writer

COMMAND = Path(sys.executable).with_name("market-sim")
DAYS = 7


def run(config, out, **options):
    return market_sim.run(config, out=out, figures=False, workers=1, **options)


def stop_after(days):
    def progress(done, total):
        if done == days:
            raise KeyboardInterrupt

    return progress


def interrupted(config, out, days=2, **options):
    with pytest.raises(KeyboardInterrupt):
        run(config, out, progress=stop_after(days), **options)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(everything(DAYS), tmp_path_factory.mktemp("whole"))


def test_a_run_that_is_stopped_after_every_day_ends_the_same(whole, tmp_path):
    for day in range(DAYS + 1):
        interrupted(everything(DAYS), tmp_path, day, resume=True)
        with pytest.raises(InputError, match=f"not complete: it stopped after {day} of {DAYS} days"):
            market_sim.load(tmp_path)
    assert_same_tables(run(everything(DAYS), tmp_path, resume=True), whole)
    assert not (tmp_path / "checkpoint.json").exists()


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
@pytest.mark.slow
def test_a_killed_command_resumes(whole, tmp_path, sent, code):
    (tmp_path / "c.yaml").write_text(json.dumps(everything(DAYS) | {"data_dir": str(Path.cwd())}))
    process = subprocess.Popen(
        [COMMAND, "run", "c.yaml", "--out", "out", "--workers", "2"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not (tmp_path / "out/steps.parquet/2024-03-30.parquet").exists() and process.poll() is None:
        time.sleep(0.002)
    process.send_signal(sent)
    said = process.communicate(timeout=120)[1]  # the pipe closes only when the workers have gone too
    assert process.returncode == code
    assert sent == signal.SIGKILL or ("--resume" in said and "Traceback" not in said)
    with pytest.raises(InputError, match="not complete"):
        market_sim.load(tmp_path / "out")
    assert_same_tables(run(tmp_path / "c.yaml", tmp_path / "out", resume=True), whole)


def test_a_full_disk_in_the_middle_of_a_row_loses_only_that_day(whole, tmp_path, monkeypatch):
    real = writer.write_csv

    def write_until_full(rows, path, append=False):
        if path.name == "market.csv" and str(rows["date"][0]) == "2024-04-02":
            with path.open("a") as file:
                file.write("2024-04-02,0.1")
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(rows, path, append)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(writer, "write_csv", write_until_full)
        run(everything(DAYS), tmp_path)
    seen = []
    assert_same_tables(run(everything(DAYS), tmp_path, resume=True, progress=lambda done, _: seen.append(done)), whole)
    assert seen[0] == 5


def test_held_prices_and_plans_for_the_whole_run_resume(config, tmp_path):
    config["time"] |= {"start": "2024-05-29", "days": 5}
    config["aggregator"] |= {
        "pricing": {"policy": "personalised", "hold": "month"},
        "battery": {"capital_cost_per_kwh_day": 0.02},
    }
    best = {"capacity_kwh": "best", "capital_cost_per_kwh_day": 0.05, "max_charge_kw": 2, "max_discharge_kw": 2}
    config["households"].append({"name": "owner", "load_kw": [1, 2], "battery": best, "strategy": "perfect_foresight"})
    for day in (1, 4):
        interrupted(config, tmp_path / "cut", day, resume=True)
    assert_same_tables(run(config, tmp_path / "cut", resume=True), run(config, tmp_path / "whole"))


@pytest.fixture
def from_file(config, tmp_path):
    rows = (f"2024-06-{day:02} {hour:02}:00,1" for day in range(3, 7) for hour in range(24))
    (tmp_path / "load.csv").write_text("\n".join(["time,kW", *rows]))
    config["time"]["days"] = 4
    config["households"][0]["load_kw"] = {"file": str(tmp_path / "load.csv")}
    interrupted(config, tmp_path / "out")
    return config


def test_a_changed_config_is_refused_by_key(from_file, tmp_path):
    with pytest.raises(InputError, match=r"aggregator\.cycling_cost_per_kwh was 0\.01 and is now 0\.02"):
        run(from_file, tmp_path / "out", resume=True, overrides={"aggregator.cycling_cost_per_kwh": 0.02})
    assert len(run(from_file, tmp_path / "out", resume=True).market) == 4


def test_a_changed_data_file_is_refused_by_name(from_file, tmp_path):
    (tmp_path / "load.csv").write_text((tmp_path / "load.csv").read_text() + ".5")
    with pytest.raises(InputError, match=r"load\.csv has changed"):
        run(from_file, tmp_path / "out", resume=True)


@pytest.mark.parametrize("lost", ["market.csv", "steps.parquet/2024-06-03.parquet"])
def test_a_folder_that_lost_finished_days_is_refused(from_file, tmp_path, lost):
    (tmp_path / "out" / lost).unlink()
    with pytest.raises(InputError, match=f"cannot be resumed.*{lost}"):
        run(from_file, tmp_path / "out", resume=True)


def test_without_out_the_newest_folder_of_the_config_is_resumed(config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="no run of 'run' to resume"):
        run(config, None, resume=True)
    interrupted(config, None, 0)
    assert [run(config, None, resume=True).folder] == list((tmp_path / "outputs").iterdir())


def test_a_comparison_skips_its_finished_scenarios(config, tmp_path):
    config["time"]["days"] = 2
    config["scenarios"] = {"best": {}, "fixed": {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.1}}}
    with pytest.raises(KeyboardInterrupt):
        market_sim.compare(config, out=tmp_path / "cut", progress=stop_after(3), figures=False)
    with pytest.raises(InputError, match="not complete"):
        market_sim.load(tmp_path / "cut")
    written = (tmp_path / "cut/best/market.csv").stat().st_mtime_ns
    resumed = market_sim.compare(config, out=tmp_path / "cut", resume=True, figures=False)
    assert (tmp_path / "cut/best/market.csv").stat().st_mtime_ns == written
    assert_frame_equal(resumed.comparison, market_sim.compare(config, out=tmp_path / "whole", figures=False).comparison)


@pytest.mark.parametrize("options", [{"resume": True}, {"overwrite": True}])
def test_an_edit_of_the_folders_own_config_is_neither_resumed_nor_lost(from_file, tmp_path, options):
    saved = tmp_path / "out/config.yaml"
    saved.write_text(edited := saved.read_text().replace("value: 0.4", "value: 0.8") + "# mine\n")
    with pytest.raises(InputError, match=r"config\.yaml .*has been edited"):
        run(saved, tmp_path / "out", **options)
    assert saved.read_text() == edited


def test_rows_that_another_program_adds_count_no_day_twice(config, tmp_path):
    config["time"]["days"] = 4

    def repeat_a_row(done, _):
        if done == 1:
            text = (path := tmp_path / "household_days.csv").read_text()
            path.write_text(text + text.partition("\n")[2])

    with pytest.raises(MarketSimError, match="Another process"):
        run(config, tmp_path, progress=repeat_a_row)
    assert run(config, tmp_path, resume=True).households.load_kwh[0] == approx(4 * 24)


def test_a_kill_between_the_last_checkpoint_and_its_manifest_resumes(config, tmp_path):
    interrupted(config, tmp_path / "before", 0)
    interrupted(config, tmp_path / "cut", 1)
    (tmp_path / "before/manifest.json").replace(tmp_path / "cut/manifest.json")
    assert "No solve stopped" in run(config, tmp_path / "cut", resume=True).save_report().read_text("utf-8")


class Remembers(Policy):
    kind: str

    def offer(self, market, past):
        past.memory["seen"] = [{"key": {0: 1}, "tuple": (1, 2), "counter": Counter(), "set": {1}}[self.kind]]
        return Offer(0.1)


@pytest.mark.parametrize("kind", ["key", "tuple", "counter", "set"])
def test_a_memory_that_a_checkpoint_would_change_is_refused(config, tmp_path, kind):
    config["aggregator"]["pricing"] = {"policy": f"{__name__}:Remembers", "kind": kind}
    with pytest.raises(InputError, match=r"past\.memory\['seen'\]\[0\]"):
        run(config, tmp_path)


def test_without_out_a_later_comparison_of_the_same_name_is_passed_over(config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    interrupted(config, None, 0)
    (begun,) = (tmp_path / "outputs").iterdir()
    market_sim.compare(config | {"scenarios": {"a": {}}}, figures=False)
    assert run(config, None, resume=True).folder == begun


@pytest.mark.parametrize("change", ["config", "data"])
def test_a_changed_comparison_is_refused_whole(from_file, tmp_path, change):
    out, load = tmp_path / "both", tmp_path / "load.csv"
    market_sim.compare(from_file | {"scenarios": {"a": {}}}, out=out, figures=False)
    if change == "config":
        from_file["seed"] = 2
    else:
        load.write_text(load.read_text() + ".5")
    with pytest.raises(InputError, match=r"Scenario 'a': (seed was 1|.*load\.csv has changed)"):
        market_sim.compare(from_file | {"scenarios": {"a": {}, "b": {}}}, out=out, resume=True, figures=False)
    assert market_sim.load(out).comparison.scenario.tolist() == ["a"]
    assert not (out / "b").exists()


def test_a_config_that_is_edited_during_a_comparison_stops_it(config, tmp_path):
    path, config["scenarios"] = tmp_path / "c.yaml", {"a": {}, "b": {}}
    path.write_text(text := json.dumps(config))

    def edit(*_):
        path.write_text(text.replace("0.4", "0.8"))

    with pytest.raises(InputError, match="edited while the comparison ran"):
        market_sim.compare(path, out=tmp_path / "out", progress=edit, figures=False)
    path.write_text(text + "\n# as before")
    done = market_sim.compare(path, out=tmp_path / "out", resume=True, figures=False)
    assert done.comparison.aggregator_profit.tolist() == approx([0.56, 0.56], abs=1e-4)


def test_data_that_change_during_a_comparison_are_named(from_file, tmp_path):
    load = tmp_path / "load.csv"
    text, from_file["scenarios"] = load.read_text(), {"a": {}, "b": {}}
    done = market_sim.compare(
        from_file, out=tmp_path / "both", progress=lambda *_: load.write_text(text + ".5"), figures=False
    )
    assert "load.csv changed while the comparison ran" in done.manifest["notes"][0]


def test_the_first_day_after_a_resume_bears_the_surcharge_of_the_days_before(config, tmp_path):
    """4 kWh cost the utility 2.00 a day, so from the second day on the price is 0.50.

    The boiler could pass the import limit, so every day is planned once before the run, at the price of 0.10.
    """
    boiler = {"name": "boiler", "kind": "power_shiftable", "energy_kwh": 4, "max_kw": 3}
    config["households"][0] |= {"load_kw": 0, "grid": {"import_limit_kw": 2}, "appliances": [boiler]}
    config["households"][0]["strategy"] = "scheduled"
    config["time"]["days"] = 2
    policy = {"name": "cost_recovery", "period_days": 1}
    config["utility"] = {"tariff": {"import_price": 0.1}, "policy": policy, "costs": {"wholesale_price": 0.5}}
    interrupted(config, tmp_path, days=1)
    assert run(config, tmp_path, resume=True).household_days["grid_bill"].tolist() == approx([0.4, 2])
