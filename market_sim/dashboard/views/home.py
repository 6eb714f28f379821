"""One household: its whole run as a calendar, and the day that is chosen there."""

from collections.abc import Callable

import solara

from agents.core.errors import MarketSimError
from market_sim.dashboard.charts.calendar import calendar_json, calendars_of
from market_sim.dashboard.views.address import Address
from market_sim.dashboard.views.day import DayView, bill_tiles
from market_sim.dashboard.views.widgets import Panel, Remark, attempt, choice
from market_sim.report.page import part
from market_sim.results.run import RunTables


@solara.component
def HomeView(results: RunTables, address: Address) -> None:
    """The address names the home and the day."""
    dates = results.market["date"].tolist()
    days = attempt(lambda: results.household_days)
    if isinstance(days, MarketSimError):
        Remark("problem", str(days))
        return

    def open_day(chosen: object) -> None:
        if chosen in dates:
            address.go(day=str(chosen))

    with solara.Div(classes=["controls"]):
        home = choice("Household", results.households["household"], address, "home")
        date = choice("Day", dates, address, "day")
        shown = choice("Calendar", calendars_of(results, home), address, "calendar")
    Panel("home-totals", lambda: _totals_html(results, home), [results, home])
    _Calendar(content=calendar_json(results, home, shown), chosen=date, event_open_day=open_day)
    DayView(results, home, date)


@solara.component_vue("calendar.vue")
def _Calendar(content: str, chosen: str, event_open_day: Callable[[object], None]) -> None: ...


def _totals_html(results: RunTables, household: str) -> str:
    rows = results.households[results.households["household"] == household]
    dates = results.market["date"]
    heading = part("heading", f"{household} over the whole run", f"{dates.iloc[0]} to {dates.iloc[-1]}")
    return heading + part("tiles", bill_tiles(rows, results.currency))
