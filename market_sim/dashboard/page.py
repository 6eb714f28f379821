"""The page that Solara serves: choose a folder, a scenario and a view."""

import json
import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import solara

from agents.core.errors import MarketSimError
from market_sim.api import load
from market_sim.dashboard.sources import SOURCES_VARIABLE
from market_sim.dashboard.trials.live_run import LiveRun
from market_sim.dashboard.views.day import DayView
from market_sim.dashboard.views.findings import SavedView
from market_sim.dashboard.views.live import LiveView
from market_sim.dashboard.views.widgets import Panel, choice, remark
from market_sim.report.page import part
from market_sim.results.comparison import ComparisonTables
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved

Made = TypeVar("Made")

ALL, FINDINGS, DAY, LIVE = "All scenarios", "Findings", "Household and day", "Live model"
_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """In place of Solara's own, which adds a bar and its name."""
    solara.Div(children=children, classes=["page"])


@solara.component
def Page() -> None:
    sources = {path.name: path for path in map(Path, json.loads(os.environ[SOURCES_VARIABLE]))}
    chosen: list[solara.Reactive[Any]] = solara.use_memo(lambda: [solara.reactive(None) for _ in range(7)], [])
    folder, scenario, replication, view, section, household, date = chosen
    opened = solara.use_memo(lambda: lru_cache(4)(_opened), [])
    live_run = solara.use_memo(lambda: lru_cache(1)(LiveRun), [])

    def leave_all() -> None:
        if view.value in (None, ALL):
            view.set(FINDINGS)

    solara.Title("market-sim")
    solara.Style(_STYLE)
    solara.HTML(unsafe_innerHTML=part("style"))
    solara.HTML("h1", "market-sim dashboard")
    with solara.Div(classes=["controls"]):
        source = sources[choice("Results", sources, folder)]
        saved = run = None if source.is_file() else _tried(lambda: opened(source))
        if isinstance(saved, ComparisonTables):
            name = choice("Scenario", saved.comparison["scenario"], scenario, leave_all)
            count = saved.manifest["replications"]
            number = choice("Replication", range(1, count + 1), replication, leave_all) if count > 1 else 1
            run = _tried(lambda: opened(source, name, number))
    views = [FINDINGS, DAY, LIVE] if isinstance(run, RunTables) else [FINDINGS if run else LIVE]
    views = [ALL] * isinstance(saved, ComparisonTables) + views
    shown = view.value if view.value in views else views[0]
    solara.ToggleButtonsSingle(shown, values=views, on_value=view.set, classes=["views"])

    subject = saved if shown == ALL else run
    if shown == LIVE:
        config = run.folder / "config.yaml" if isinstance(run, RunTables) else source
        if isinstance(live := _tried(lambda: live_run(config)), LiveRun):
            LiveView(live, household).key(str(config))
        else:
            Panel("problem", lambda: remark(str(live)), [live]).key("no model")
    elif not isinstance(subject, Saved):
        Panel("problem", lambda: remark(str(subject)), [subject]).key("no results")
    elif shown == DAY and isinstance(subject, RunTables):
        with solara.Div(classes=["controls"]):
            home = choice("Household", subject.households["household"], household)
            day = choice("Day", subject.market["date"], date)
        DayView(subject, home, day)
    else:
        SavedView(subject, section, household)


def _opened(folder: Path, scenario: str | None = None, replication: int = 1) -> Saved:
    return load(folder) if scenario is None else ComparisonTables(folder).run(scenario, replication)


def _tried(make: Callable[[], Made]) -> Made | str:
    """What was made, or the message of an expected failure."""
    try:
        return make()
    except MarketSimError as error:
        return str(error)
