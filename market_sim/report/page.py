"""Fill the templates. Everything that goes into them is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined

from market_sim.config.notes import SLIP
from market_sim.report.assumptions import assumptions
from market_sim.report.catalogue import Picture
from market_sim.report.comparison_findings import comparison_overview
from market_sim.report.overview import Overview
from market_sim.report.run_findings import run_overview
from market_sim.report.sizing_findings import sizing_overview
from market_sim.report.summary import caveats
from market_sim.report.tables import MOST_COLUMNS, tables
from market_sim.results.comparison import ComparisonTables
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

MOST_CONFIG_LETTERS = 1_000_000
NOTEBOOK_ROWS = 12


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("market_sim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return templates


def part(macro: str, *arguments: object) -> str:
    """The HTML of one macro of `parts.html`."""
    return str(getattr(_templates().get_template("parts.html").module, macro)(*arguments))


def overview(saved: Saved) -> Overview:
    if isinstance(saved, RunTables):
        found = run_overview(saved)
    elif isinstance(saved, ComparisonTables):
        found = comparison_overview(saved)
    else:
        assert isinstance(saved, SizingTables)
        found = sizing_overview(saved)
    return replace(found, assumptions=[*found.assumptions, *assumptions(saved)])


def remarks(saved: Saved) -> list[str]:
    failures = saved.failures if isinstance(saved, ComparisonTables) else {}
    return [*(f"Scenario “{name}” failed: {error}" for name, error in failures.items()), *caveats(saved)]


def report_html(saved: Saved, drawn: Sequence[Picture]) -> str:
    pictures = [picture for picture in drawn if picture.entry.is_telling(saved)]
    return (
        _templates()
        .get_template("report.html")
        .render(
            manifest=saved.manifest,
            overview=overview(saved),
            sections=[(title, list(shown)) for title, shown in groupby(pictures, lambda p: p.entry.section)],
            tables=tables(saved),
            slips=[note for note in saved.manifest["notes"] if SLIP in note],
            remarks=remarks(saved),
            configs=_configs(saved),
        )
    )


def summary_html(saved: Saved) -> str:
    """For a notebook: no figure and no script."""
    shown = (overview(saved), tables(saved, NOTEBOOK_ROWS)[0], remarks(saved))
    return part("summary", saved.manifest["name"], saved.folder, *shown)


def _configs(saved: Saved) -> list[tuple[str, str, bool]]:
    """The name and text of each config file, and whether the text was cut short."""
    names = ["config.yaml"]
    if isinstance(saved, ComparisonTables):
        folders = saved.comparison["folder"][saved.comparison["error"].isna()]
        names = [f"{folder}/config.yaml" for folder in folders[:MOST_COLUMNS]]
    room = MOST_CONFIG_LETTERS // len(names)
    texts = {name: saved.opened(name, lambda path: path.read_text(encoding="utf-8")) for name in names}
    return [(name, text[:room], len(text) > room) for name, text in texts.items()]
