"""The findings, figures and tables of an output folder."""

from collections.abc import Iterable

import solara

from market_sim.dashboard.charts.time_series import REPLACED, over_time
from market_sim.dashboard.views.address import Address
from market_sim.dashboard.views.widgets import Charts, Panel, choice, remark
from market_sim.report.catalogue import FigureEntry, entries, picture
from market_sim.report.page import overview, part, remarks
from market_sim.report.tables import tables
from market_sim.results.comparison import ComparisonTables
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

_OVER_TIME = "Over time"
_NOTHING = "These results hold nothing for these figures."


@solara.component
def FindingsView(saved: Saved, address: Address) -> None:
    """Drawing takes time, so only the chosen section's figures are shown."""
    Panel("findings", lambda: findings_html(saved), [saved])
    listed = [entry for entry in entries(saved) if entry.function not in REPLACED]
    sections = list(dict.fromkeys(entry.section for entry in listed))
    if _has_series(saved) or not sections:
        sections.insert(0, _OVER_TIME)
    home = None
    with solara.Div(classes=["controls"]):
        section = choice("Figures", sections, address, "figures")
        if isinstance(saved, SizingTables):
            home = choice("Household", saved.sizing["household"].unique(), address, "home")
    if section == _OVER_TIME:
        Charts("charts", lambda: over_time(saved), saved.currency, [saved], _NOTHING)
    else:
        shown = [entry for entry in listed if entry.section == section]
        Panel("figures", lambda: _figures(saved, shown, home), [saved, section, home]).key("figures")
    Panel("tables", lambda: _tables(saved), [saved]).key("tables")


def findings_html(saved: Saved) -> str:
    """Return the opening of the report, and its notes."""
    return part("lead", overview(saved)) + part("points", remarks(saved), "remarks")


def _has_series(saved: Saved) -> bool:
    if isinstance(saved, ComparisonTables):
        return "storage_price" in saved.comparison and bool(saved.comparison["storage_price"].count())
    return isinstance(saved, RunTables)


def _figures(saved: Saved, shown: Iterable[FigureEntry], household: str | None) -> str:
    options = {"sizing_surface": {"household": household}}
    pictures = (picture(saved, entry, ["png"], **options.get(entry.function, {})) for entry in shown)
    drawn = [one for one in pictures if one]
    return part("figures", drawn) if drawn else remark(_NOTHING)


def _tables(saved: Saved) -> str:
    return "".join(part("heading", table.title, "") + part("table", table) for table in tables(saved))
