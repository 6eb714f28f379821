"""The findings, figures and tables of an output folder."""

from collections.abc import Iterable

import solara

from market_sim.dashboard.charts.time_series import REPLACED, over_time
from market_sim.dashboard.views.widgets import Charts, Panel, choice, remark
from market_sim.report.catalogue import FigureEntry, entries, picture
from market_sim.report.page import overview, part, remarks
from market_sim.report.tables import tables
from market_sim.results.comparison import ComparisonTables
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

OVER_TIME = "Over time"
_NOTHING = "These results hold nothing for these figures."


@solara.component
def SavedView(saved: Saved, section: solara.Reactive[str | None], household: solara.Reactive[str | None]) -> None:
    """Only the chosen section's figures are drawn."""
    Panel("findings", lambda: part("lead", overview(saved)) + part("points", remarks(saved), "remarks"), [saved])
    listed = [entry for entry in entries(saved) if entry.function not in REPLACED]
    sections = [OVER_TIME] * _has_series(saved) + [entry.section for entry in listed]
    with solara.Div(classes=["controls"]):
        title = choice("Figures", dict.fromkeys(sections), section)
        home = (
            choice("Household", saved.sizing["household"].unique(), household)
            if isinstance(saved, SizingTables)
            else None
        )
    if title == OVER_TIME:
        Charts("charts", lambda: over_time(saved), saved.currency, [saved], _NOTHING)
    else:
        shown = [entry for entry in listed if entry.section == title]
        Panel("figures", lambda: _figures(saved, shown, home), [saved, title, home]).key("figures")
    Panel(
        "tables", lambda: "".join(part("heading", t.title, "") + part("table", t) for t in tables(saved)), [saved]
    ).key("tables")


def _has_series(saved: Saved) -> bool:
    if isinstance(saved, ComparisonTables):
        return "storage_price" in saved.comparison and bool(saved.comparison["storage_price"].count())
    return isinstance(saved, RunTables)


def _figures(saved: Saved, shown: Iterable[FigureEntry], household: str | None) -> str:
    options = {"sizing_surface": {"household": household}}
    drawn = list(filter(None, (picture(saved, entry, ["png"], **options.get(entry.function, {})) for entry in shown)))
    return part("figures", drawn) if drawn else remark(_NOTHING)
