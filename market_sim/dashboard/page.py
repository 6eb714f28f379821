"""The page that Solara serves: choose results, a scenario and a view."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import solara

from agents.core.errors import MarketSimError
from market_sim.dashboard.selection import Selection, config_of, exploration_of, results_of
from market_sim.dashboard.sources import DashboardSource, Folders
from market_sim.dashboard.trials.live_run import LiveRun
from market_sim.dashboard.views.address import ALL_SCENARIOS, CHANGE, FINDINGS, HOME, LIVE, STREET, VIEW_TITLES, Address
from market_sim.dashboard.views.change import ChangeView
from market_sim.dashboard.views.findings import FindingsView
from market_sim.dashboard.views.home import HomeView
from market_sim.dashboard.views.live import LiveView
from market_sim.dashboard.views.street import StreetView
from market_sim.dashboard.views.widgets import Remark, Select, Timer, attempt, choice
from market_sim.report.page import part
from market_sim.results.comparison import ComparisonTables

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_LOOK_FOR_FOLDERS_MS = 2000
_SCOPES = ("All scenarios", "Only the chosen scenario")
_VIEWS = {
    "config": [CHANGE, LIVE],
    "sizing": [FINDINGS, CHANGE],
    "run": [FINDINGS, STREET, HOME, CHANGE, LIVE],
    "comparison": [ALL_SCENARIOS, FINDINGS, STREET, HOME, CHANGE, LIVE],
}
_VIEWS_OF_RESULTS = {ALL_SCENARIOS: FindingsView, FINDINGS: FindingsView, STREET: StreetView, HOME: HomeView}


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """In place of Solara's own, which adds a bar and its name."""
    solara.Div(children=children, classes=["page"])


@solara.component
def Page() -> None:
    """An address that names no results stays with those that were first when the page was opened."""
    folders = solara.use_memo(Folders.exported, [])
    listed, set_listed = solara.use_state(solara.use_memo(folders.sources, []))
    first_name = solara.use_memo(lambda: next(iter(listed), ""), [])
    router = solara.use_router()
    address = Address.parse(router.search or "", router.push)
    address = replace(address, values={"results": first_name} | address.values)
    name = address.values["results"]
    sources = listed if name in listed else folders.sources()  # it may have been saved a moment ago

    solara.Title("market-sim")
    solara.Style(_STYLE)
    solara.HTML(unsafe_innerHTML=part("style"))
    solara.HTML("h1", "market-sim dashboard")
    Timer(milliseconds=_LOOK_FOR_FOLDERS_MS, event_tick=lambda _: set_listed(folders.sources()))
    if name in sources:
        _Explorer(sources, folders, address)
    else:
        Select("Results", sources, "", lambda chosen: address.go(results=chosen))
        Remark("missing", f"{folders.results} holds no finished result named “{name}”.")


@solara.component
def _Explorer(sources: dict[str, DashboardSource], folders: Folders, address: Address) -> None:
    live_run = solara.use_memo(lambda: lru_cache(maxsize=1)(lambda chosen: LiveRun(config_of(chosen))), [])
    with solara.Div(classes=["controls"]):
        selection = Selection(sources[choice("Results", sources, address, "results")])
        whole = attempt(lambda: results_of(selection))
        if isinstance(whole, ComparisonTables):
            selection = _choose_run(whole, selection, address)
    if isinstance(whole, MarketSimError):
        Remark("problem", str(whole))
        return
    view = _choose_view(_VIEWS[whole.kind if whole else "config"], address)
    is_for_all = view == ALL_SCENARIOS
    if view == CHANGE and isinstance(whole, ComparisonTables):
        with solara.Div(classes=["controls"]).key("scope"):
            is_for_all = choice("Change and run", _SCOPES, address, "scope") == _SCOPES[0]
    if is_for_all:
        selection = selection.whole
    try:
        if view == CHANGE:
            ChangeView(exploration_of(selection, folders), address).key(f"{view} {selection}")
        elif view == LIVE:
            LiveView(live_run(selection), address).key(f"{view} {selection}")
        else:
            _VIEWS_OF_RESULTS[view](results_of(selection), address).key(f"{view} {selection}")
    except MarketSimError as error:
        Remark("problem", str(error))


def _choose_run(comparison: ComparisonTables, selection: Selection, address: Address) -> Selection:
    """Choosing a scenario while all are shown leads to its findings."""
    view = address.pick("view", _VIEWS["comparison"])
    next_view = FINDINGS if view == ALL_SCENARIOS else view
    scenario = choice("Scenario", comparison.comparison["scenario"], address, "scenario", view=next_view)
    numbers = [str(number + 1) for number in range(comparison.manifest["replications"])]
    replication = choice("Replication", numbers, address, "replication", view=next_view) if len(numbers) > 1 else "1"
    return Selection(selection.source, scenario, int(replication))


def _choose_view(views: list[str], address: Address) -> str:
    shown = address.pick("view", views)
    by_title = {VIEW_TITLES[view]: view for view in views}

    def show(title: str) -> None:
        if title in by_title and by_title[title] != shown:
            address.go(view=by_title[title])

    solara.ToggleButtonsSingle(VIEW_TITLES[shown], values=list(by_title), on_value=show, classes=["views"])
    return shown
