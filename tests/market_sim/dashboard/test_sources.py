"""What the dashboard lists, and where it saves."""

import shutil
from pathlib import Path

from market_sim.dashboard.sources import find_folders

SAVED = Path(__file__).parents[2] / "saved"


def test_new_folders_are_listed_newest_first_once_they_are_finished(tmp_path):
    shutil.copytree(SAVED / "format-1/comparison", tmp_path / "old")
    folders = find_folders(tmp_path, tmp_path / "scratch")
    shutil.copytree(SAVED / "format-2/comparison", tmp_path / "new")
    (tmp_path / "other").mkdir()
    (tmp_path / "other/manifest.json").write_text("{}")
    manifest = tmp_path / "new/manifest.json"
    finished = manifest.read_text()
    manifest.write_text(finished.replace('"complete": true', '"complete": false'))
    assert list(folders.sources()) == ["old"]
    manifest.write_text(finished)
    assert list(folders.sources()) == ["new", "old"]


def test_nothing_is_saved_inside_the_results_that_were_given(tmp_path):
    shutil.copytree(SAVED / "format-1/comparison", tmp_path / "old")
    for given in ("old", "old/best"):
        folders = find_folders(tmp_path / given, tmp_path / "scratch")
        assert (folders.results, next(iter(folders.sources().values())).path) == (tmp_path, tmp_path / given)


def test_with_nothing_saved_it_offers_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = find_folders(None, tmp_path / "scratch")
    assert (list(folders.sources()), folders.results) == (["community.yaml"], tmp_path / "outputs")
    assert not any(tmp_path.iterdir())
