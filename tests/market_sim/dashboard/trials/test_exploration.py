"""Running a changed config from saved results, and saving it. The street's figures are worked out in `pages.py`."""

import json
import shutil
from pathlib import Path

import pytest
from pages import street
from pytest import approx

import market_sim
from market_sim import InputError
from market_sim.dashboard.selection import Selection, exploration_of
from market_sim.dashboard.sources import Folders
from market_sim.dashboard.trials import exploration as exploring
from market_sim.dashboard.trials import side_by_side
from market_sim.dashboard.trials.turns import turn_to_simulate

PRICE = "aggregator.pricing.price_per_kwh_day"
QUICK = {"workers": 1, "figures": False}


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.setattr(exploring, "write_presentation", lambda *_, **__: None)  # the browser's test has the report
    return Folders(tmp_path / "outputs", None, tmp_path / "scratch")


def explore(folders, name, scenario=None, replication=1):
    return exploration_of(Selection(folders.sources()[name], scenario, replication), folders)


def run(exploration, typed):
    exploration.fill(typed)
    exploration.run()
    exploration.wait()
    return exploration.problem


def cells(table):
    return [[text for text, _ in row] for row in table.rows]


def written(folders, config):
    path = folders.results.parent / "street.yaml"
    path.write_text(json.dumps(config))
    return path


def population():
    return street(days=1) | {"households": None, "population": {"homes": 2, "strategy": "virtual_storage"}}


def test_a_comparison_is_changed_run_and_saved_in_a_new_folder(folders):
    """The renters of 16 kW take 32 kWh at any price below 0.30, and cycling costs 0.64."""
    config = street(days=1) | {"name": "../up", "sweep": {PRICE: [0.1, 0.2]}}
    market_sim.compare(written(folders, config), out=folders.results / "first", **QUICK)
    files = {path: path.read_bytes() for path in folders.results.rglob("*") if path.is_file()}
    exploration = explore(folders, "first")
    assert run(exploration, {f"sweep.{PRICE}[1]": "0.25"}) == ""
    assert exploration.progress == (2, 2)
    assert cells(
        side_by_side.of_rows(exploration.previous.results, exploration.latest.results, "aggregator_profit")
    ) == [
        ["price_per_kwh_day=0.1", "2.56", "2.56", "0.00"],
        ["price_per_kwh_day=0.25 (was price_per_kwh_day=0.2)", "5.76", "7.36", "+1.60"],
    ]
    assert list(folders.sources()) == ["first"]

    exploration.save()
    exploration.wait()
    saved = exploration.latest.saved_in
    assert (saved.parent, list(folders.sources())) == (folders.results, [saved.name, "first"])
    assert all(path.read_bytes() == content for path, content in files.items())
    again = market_sim.compare(saved / "changed.yaml", out=folders.scratch / "again", **QUICK)
    for results in (again, market_sim.load(saved)):
        assert results.comparison["aggregator_profit"].tolist() == approx([2.56, 7.36])
    assert explore(folders, saved.name).form.fields[f"sweep.{PRICE}[1]"].start == "0.25"


def test_each_run_is_set_beside_the_one_before(folders):
    market_sim.run(street(days=1), out=folders.results / "first", **QUICK)
    exploration = explore(folders, "first")
    for price in ("0.05", "0.15", "0.2"):
        assert run(exploration, {PRICE: price}) == ""
    assert "must be at least 0" in run(exploration, {PRICE: "-1"})
    last, new = exploration.previous, exploration.latest
    assert new.changes_from(last) == ["Pricing policy / Price: 0.15 → 0.2"]
    assert ["Households' saving ($<u>$)", "4.80", "3.20", "-1.60"] in cells(
        side_by_side.of_runs(last.results, new.results)
    )
    assert cells(side_by_side.of_homes(last.results, new.results))[3] == ["$a_$", "27.00", "28.00", "+1.00"]
    assert len(list(folders.scratch.iterdir())) == 2
    assert list(folders.sources()) == ["first"]


def test_a_stopped_or_refused_run_leaves_nothing(folders, monkeypatch):
    market_sim.compare(written(folders, street(days=1) | {"replications": 2}), out=folders.results / "first", **QUICK)
    exploration = explore(folders, "first")
    with turn_to_simulate():
        assert "Another run" in run(exploration, {})
    report = exploration._report
    monkeypatch.setattr(exploration, "_report", lambda done, total: (exploration.stop(), report(done, total)))
    assert run(exploration, {}) == "The run was stopped."
    assert (exploration.previous, list(folders.scratch.iterdir())) == (None, [])


def test_the_population_is_found_again_with_the_overrides_that_were_run(folders):
    config = written(folders, population() | {"scenarios": {"a": {}, "b": {PRICE: 0.2}}, "replications": 2})
    market_sim.compare(config, out=folders.results / "first", overrides=["time.days=2", "population.homes=3"], **QUICK)
    for scenario, replication in ((None, 1), ("b", 2)):
        exploration = explore(folders, "first", scenario, replication)
        fields = exploration.form.fields
        assert (fields["population.homes"].start, fields["time.days"].start, exploration.origin.notes) == ("3", "2", [])
    assert run(exploration, {}) == ""
    assert exploration.latest.results.households.equals(exploration.previous.results.households)


def test_a_config_that_no_longer_gives_the_results_is_not_used(folders):
    config = population() | {"scenarios": {"a": {}, "b": {PRICE: 0.2}}}
    market_sim.compare(written(folders, config), out=folders.results / "first", **QUICK)
    config["population"]["strategy"] = "passive"
    written(folders, config)
    with pytest.raises(InputError, match="one scenario at a time"):
        explore(folders, "first")
    exploration = explore(folders, "first", "b")
    assert "lists each home" in exploration.origin.notes[0]
    assert (len(exploration.origin.study.data["households"]), exploration.form.fields[PRICE].start) == (2, "0.2")


def test_results_of_another_version_or_other_data_get_a_warning(folders):
    shutil.copytree(Path(__file__).parents[3] / "saved/format-2/comparison", folders.results / "old")
    scenario = market_sim.load(folders.results / "old").comparison["scenario"][0]
    assert "from another version" in explore(folders, "old", scenario).origin.notes[0]

    load = folders.results.parent / "load.csv"
    load.write_text("time,load_kw\n" + "".join(f"2024-06-06T{hour:02}:00+02:00,1\n" for hour in range(24)))
    config = street(days=1)
    config["households"][0]["load_kw"] = {"file": "load.csv"}
    market_sim.run(written(folders, config), out=folders.results / "first", **QUICK)
    load.write_text(load.read_text().replace(",1", ",2"))
    (note,) = explore(folders, "first").origin.notes
    assert note.startswith(f"{load} has changed since these results were made.")
