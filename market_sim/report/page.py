"""Fill the templates. Everything that goes into them is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from market_sim.report.assumptions import assumptions, notes_on_synthetic_data
from market_sim.report.catalogue import Picture
from market_sim.report.comparison_findings import MOST_OPENED, comparison_overview
from market_sim.report.notes import caveats, slips
from market_sim.report.overview import Overview
from market_sim.report.run_findings import run_overview
from market_sim.report.sizing_findings import sizing_overview
from market_sim.report.statements import statements
from market_sim.report.tables import tables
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
    """Return the opening of the report."""
    if isinstance(saved, RunTables):
        found = run_overview(saved)
    elif isinstance(saved, ComparisonTables):
        found = comparison_overview(saved)
    else:
        assert isinstance(saved, SizingTables)
        found = sizing_overview(saved)
    return replace(found, assumptions=[*found.assumptions, *assumptions(saved)], slips=slips(saved))


def remarks(saved: Saved) -> list[str]:
    """Return the failures, repairs, notes and gaps, but for those that the overview lists."""
    failures = saved.failures if isinstance(saved, ComparisonTables) else {}
    said = [f"Scenario “{name}” failed: {error}" for name, error in failures.items()]
    return said + [note for note in caveats(saved) if note not in notes_on_synthetic_data(saved)]


def report_html(saved: Saved, drawn: Sequence[Picture]) -> str:
    """Return the whole report, with those of the `drawn` figures that help to decide."""
    pictures = [picture for picture in drawn if picture.entry.helps_to_decide(saved)]
    template = _templates().get_template("report.html")
    return template.render(
        manifest=saved.manifest,
        overview=overview(saved),
        pictures=pictures,
        tables=tables(saved),
        statements=statements(saved),
        remarks=remarks(saved),
        configs=_configs(saved),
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
        names = [f"{folder}/config.yaml" for folder in folders[:MOST_OPENED]]
    room = MOST_CONFIG_LETTERS // max(len(names), 1)
    texts = {name: saved.opened(name, lambda path: path.read_text(encoding="utf-8")) for name in names}
    return [(name, text[:room], len(text) > room) for name, text in texts.items()]
