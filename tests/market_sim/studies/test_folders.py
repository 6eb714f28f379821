"""No result is lost: to an overwrite that fails, a kill, a second process or a power cut.

The home uses 24 kWh a day, so the number of days tells the earlier result from the new one.
"""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from places import ROOT
from typer.testing import CliRunner

import market_sim
from market_sim import Controller, InputError, MarketSimError, SetPoint
from market_sim.cli import app
from market_sim.report import catalogue

SIZING = {"pv_cost_per_kw_day": 0.2, "battery_cost_per_kwh_day": 0.1, "connection_cost_per_kw_day": 0.1}


@pytest.fixture
def config(config):
    config["households"][0]["strategy"] = "passive"
    return config | {"aggregator": None}


@pytest.fixture(autouse=True)
def one_figure(monkeypatch):
    """Drawing them all would take most of the time."""
    for kind, entries in catalogue.CATALOGUE.items():
        wanted = [entry for entry in entries if entry.name in ("community_load", "scenario_bars_household_cost")]
        monkeypatch.setitem(catalogue.CATALOGUE, kind, wanted)


def run(config, out, days=1, verb=market_sim.run, **options):
    config = config | ({"scenarios": {"a": {}}} if verb is market_sim.compare else {})
    return verb(config, out=out, overrides={"time.days": days}, **{"figures": False, "workers": 1} | options)


def days_in(folder):
    saved = market_sim.load(folder)
    saved = saved.run("a") if saved.kind == "comparison" else saved
    days = len(saved.market)
    assert len(saved.steps) == saved.households["load_kwh"][0] == 24 * days
    assert len(list((saved.folder / "steps.parquet").iterdir())) == days
    return days


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stop_after(days):
    def progress(done, _):
        if done == days:
            raise KeyboardInterrupt

    return progress


class Fails(Controller):
    def control(self, now, planner):
        if now.day.date.day == 4:
            raise ZeroDivisionError
        return SetPoint(battery_kw=0)


FAILING = {"name": "home", "load_kw": 1, "battery": {"capacity_kwh": 1}, "strategy": f"{__name__}:Fails"}
VERBS = pytest.mark.parametrize("verb", [market_sim.run, market_sim.compare], ids=["run", "compare"])


@VERBS
def test_an_overwrite_that_fails_leaves_every_earlier_file(config, tmp_path, verb):
    run(config, tmp_path, verb=verb)
    before = contents(tmp_path)
    with pytest.raises((ZeroDivisionError, MarketSimError)):
        run(config | {"households": [FAILING]}, tmp_path, 3, verb, overwrite=True)
    assert before.items() <= contents(tmp_path).items() and days_in(tmp_path) == 1
    with pytest.raises(InputError, match=r"(?s)cannot be resumed.*earlier result.*remove .*\.replacement"):
        run(config, tmp_path, 1, verb, resume=True)
    assert run(config, tmp_path, 2, verb, overwrite=True).folder == tmp_path
    assert days_in(tmp_path) == 2 and not list(tmp_path.rglob(".*"))


@VERBS
def test_a_stopped_overwrite_goes_on_from_its_last_day(config, tmp_path, verb):
    run(config, tmp_path, verb=verb)
    with pytest.raises(KeyboardInterrupt):
        run(config, tmp_path, 3, verb, overwrite=True, progress=stop_after(2))
    assert days_in(tmp_path) == 1
    with pytest.raises(InputError, match="replacement that was begun, pass --resume"):
        run(config, tmp_path, 3, verb)
    seen = []
    run(config, tmp_path, 3, verb, resume=True, progress=lambda done, _: seen.append(done))
    assert seen[0] == 2 and days_in(tmp_path) == 3


def test_a_sizing_that_is_stopped_before_it_writes_goes_on_to_replace_a_run(config, tmp_path):
    run(config, tmp_path)
    config["sizing"] = SIZING
    with pytest.raises(KeyboardInterrupt):
        run(config, tmp_path, 1, market_sim.size, overwrite=True, progress=stop_after(0))
    assert days_in(tmp_path) == 1
    assert len(run(config, tmp_path, 1, market_sim.size, resume=True).sizing) == 2
    assert set(contents(tmp_path)) == {"manifest.json", "config.yaml", "sizing.csv", "cost_surface.csv"}


def test_a_comparison_with_a_newly_failed_scenario_replaces_nothing(config, tmp_path):
    def compare(days, scenarios, **options):
        scenarios = {"a": {}} | {name: {"seed": seed} for name, seed in scenarios.items()}
        overrides = {"time.days": days, "scenarios": scenarios}
        return market_sim.compare(config, out=tmp_path, overrides=overrides, figures=False, **options)

    compare(1, {"never": -1, "b": 1})
    done = compare(2, {"never": -1, "b": -1}, overwrite=True)
    assert list(done.failures) == ["never", "b"] and days_in(done.folder) == 2 and days_in(tmp_path) == 1
    assert f"the earlier result in {tmp_path} is kept" in done.manifest["notes"][-1]
    done = compare(2, {"never": -1, "b": 2}, resume=True)
    assert list(done.failures) == ["never"] and days_in(tmp_path) == 2
    assert not any("is kept" in note for note in done.manifest["notes"])


@VERBS
@pytest.mark.slow
def test_a_kill_at_any_moment_of_an_overwrite_leaves_a_whole_result_and_resumes(config, tmp_path, monkeypatch, verb):
    """A copy of the folder before each move or removal is what a kill at that moment leaves."""
    out, copies = tmp_path / "out", []
    monkeypatch.setattr(os, "fsync", lambda _: None)
    run(config, out, 2, verb)
    mine = Path("a" if verb is market_sim.compare else "", "steps.parquet", "_mine.txt")
    (out / mine).write_text("mine")

    def after_a_copy(real):
        def call(*arguments, **options):
            if not copies or contents(out) != contents(copies[-1]) or real.__name__ == "rmdir":
                copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
            return real(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        run(config, out, 1, verb, overwrite=True)
    names, loaded = set(contents(out)), []
    for copy in copies:
        (opened := shutil.copytree(copy, tmp_path / "opened")).joinpath(mine).unlink()
        loaded.append(days_in(opened))
        shutil.rmtree(opened)
        run(config, copy, 1, verb, resume=True)
        assert set(contents(copy)) == names and not (copy / ".replacement").exists()
        (copy / mine).unlink()
        assert days_in(copy) == 1
    assert [days for days, _ in itertools.groupby(loaded)] == [2, 1]


def test_a_file_that_appears_in_the_way_meanwhile_is_kept(config, tmp_path):
    run(config, tmp_path)
    mine = tmp_path / "steps.parquet/2024-06-04.parquet"
    with pytest.raises(InputError, match=r"(?s)04\.parquet was not written by a run.*--resume"):
        run(config, tmp_path, 2, overwrite=True, progress=lambda *_: mine.write_text("mine"))
    assert mine.read_text() == "mine"
    mine.unlink()
    assert days_in(tmp_path) == 1 and len(run(config, tmp_path, 2, resume=True).market) == 2


@pytest.mark.parametrize("is_edit", [False, True])
@pytest.mark.parametrize("name", ["report.html", "figures/community_load.png"])
def test_a_users_report_or_figure_is_neither_removed_nor_drawn_over(config, tmp_path, name, is_edit):
    results, mine = run(config, tmp_path, figures=is_edit), tmp_path / name
    mine.parent.mkdir(exist_ok=True)
    mine.write_bytes(content := (mine.read_bytes() if is_edit else b"") + b"mine")
    with pytest.raises(InputError, match="not written by a run"):
        results.save_report() if name == "report.html" else results.save_figures()
    with pytest.raises(InputError, match="not written by a run"):
        run(config, tmp_path, 2, overwrite=True, figures=True, progress=stop_after(0))
    run(config, tmp_path, 2, overwrite=True)
    assert mine.read_bytes() == content and days_in(tmp_path) == 2
    assert {file for file in contents(tmp_path) if file.endswith((".png", ".html"))} == {name}


def test_a_resumed_comparison_removes_its_own_pictures_and_no_others(config, tmp_path):
    done = run(config, tmp_path, verb=market_sim.compare, figures=True)
    (figure,) = done.save_figures("svg")
    figure.write_text("mine")
    run(config, tmp_path, verb=market_sim.compare, resume=True)
    assert list((tmp_path / "figures").iterdir()) == [figure] and not (tmp_path / "report.html").exists()


def test_a_folder_of_format_1_loses_its_own_report_and_keeps_the_users_figure(config, tmp_path):
    out = shutil.copytree(ROOT / "tests/saved/format-1/comparison/fixed", tmp_path / "out")
    manifest = (out / "manifest.json").read_bytes()
    market_sim.load(out).save_report()
    (figure,) = market_sim.load(out).save_figures()
    (out / "manifest.json").write_bytes(manifest)
    figure.with_suffix(".svg").write_text("<svg>mine</svg>")
    run(config, out, 2, overwrite=True)
    assert list(figure.parent.iterdir()) == [figure.with_suffix(".svg")] and not (out / "report.html").exists()


@pytest.mark.parametrize("out", ["out", None])
def test_a_folder_in_use_is_refused_with_2(config, tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    Path("c.yaml").write_text(json.dumps(config | {"scenarios": {"a": {}}, "sizing": SIZING}))
    refused = []

    def try_the_others(done, _):
        folder = out or str(next(Path("outputs").iterdir()))
        for line in ("run", "run --resume", "run --overwrite", "compare --overwrite", "size --overwrite") * (done == 1):
            other = CliRunner().invoke(app, [*line.split(), "c.yaml", "--out", folder])
            refused.append((other.exit_code, "is in use" in other.stderr))

    assert days_in(run(config, out, 2, progress=try_the_others).folder) == 2
    assert refused == [(2, True)] * 5


def test_a_live_process_keeps_the_folder_and_a_dead_one_does_not(config, tmp_path):
    results = run(config, tmp_path)
    script = (
        "import market_sim, sys\n"
        "def wait(done, _):\n"
        "    if done: print('running', flush=True); sys.stdin.read()\n"
        f"market_sim.run({config!r}, out=sys.argv[1], overrides=['time.days=2'], overwrite=True, progress=wait)"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdin=-1, stdout=-1, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            for write in (results.save_report, lambda: run(config, tmp_path, 2, resume=True)):
                with pytest.raises(InputError, match="is in use"):
                    write()
            assert days_in(tmp_path) == 1
        finally:
            process.kill()
    run(config, tmp_path, 2, resume=True)
    assert days_in(tmp_path) == 2 and not list(tmp_path.rglob(".*"))


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="only Linux tells the path of an open file this way")
@VERBS
def test_what_a_checkpoint_or_manifest_names_is_on_disk_before_it(config, tmp_path, monkeypatch, verb):
    """A power cut keeps a file's content, and a folder's names, as they were when it was last forced to disk."""
    on_disk, checked, replace = {}, [], os.replace

    def state(path):
        return path.read_bytes() if path.is_file() else {part.name for part in path.iterdir()}

    def force(descriptor):
        on_disk[os.fstat(descriptor).st_ino] = state(Path(f"/proc/self/fd/{descriptor}"))

    def require_on_disk(folder):
        for path in folder.rglob("[!.]*"):
            assert path.is_dir() or on_disk[path.stat().st_ino] == state(path), path
            for part in (path, *(parent for parent in path.parents if tmp_path in parent.parents)):
                assert part.name in on_disk[part.parent.stat().st_ino], part

    def replace_checked(draft, target):
        assert on_disk[Path(draft).stat().st_ino] == state(Path(draft))
        require_on_disk(Path(target).parent)
        checked.append(Path(target).name)
        replace(draft, target)

    monkeypatch.setattr(os, "fsync", force)
    monkeypatch.setattr(os, "replace", replace_checked)
    for days in (2, 3):
        require_on_disk(run(config, tmp_path / "new/out", days, verb, overwrite=True).folder)
    assert checked.count("checkpoint.json") == 5
