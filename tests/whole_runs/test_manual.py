"""The manual's commands and snippets run, its links lead somewhere, and every example config works."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from places import ROOT

import market_sim
from market_sim.results import columns
from market_sim.results.quantities import METRICS
from market_sim.studies.examples import copy_examples

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]*-->\n)?```(\w+)(?: file=(\S+))?\n(.*?)```", re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return [(kind, file, code) for skip, kind, file, code in BLOCK.findall(page.read_text("utf-8")) if not skip]


@pytest.mark.manual
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("sh", "python") for kind, _, _ in blocks(page))],
    ids=name_of,
)
def test_the_commands_and_snippets_of_a_page_run_in_order(page, tmp_path):
    copy_examples(tmp_path)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, file, code in blocks(page):
        if file:
            (tmp_path / file).write_text(code, "utf-8")
        elif kind in ("sh", "python"):
            command = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.manual
@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_each_example_runs(path, tmp_path):
    """Shortened to at most three weeks. test_papers.py runs those in configs/papers."""
    config = yaml.safe_load(path.read_text("utf-8"))
    overrides = {"time.days": min(config["time"]["days"], 21)}
    if "data_dir" in config:
        if "MARKET_SIM_DATA" not in os.environ:
            pytest.skip("MARKET_SIM_DATA is not set")
        overrides = {"time.days": 2, "data_dir": os.environ["MARKET_SIM_DATA"]}
    verb = "size" if "sizing" in config else "compare" if "scenarios" in config else "run"
    saved = getattr(market_sim, verb)(path, out=tmp_path, overrides=overrides)
    assert saved.manifest["complete"] and not saved.manifest.get("failed")
    assert (tmp_path / "report.html").stat().st_size > 10_000


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_leads_to_every_page_and_example():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [name_of(page) for page in PAGES[1:] if f"]({name_of(page)})" not in readme]
    assert not [path.name for path in (ROOT / "configs").glob("*.yaml") if f"`{path.name}`" not in readme]


def test_the_reference_explains_every_figure_of_a_comparison():
    page = (ROOT / "docs" / "reference" / "comparisons.md").read_text("utf-8")
    assert not [name for name in METRICS if f"`{name}`" not in page]


def test_the_reference_explains_every_column_of_a_run():
    page = (ROOT / "docs" / "reference" / "outputs.md").read_text("utf-8")
    groups = [group for name, group in vars(columns).items() if name.isupper() and isinstance(group, dict)]
    assert not [column for group in groups for column in group if f"`{column}`" not in page]
