"""Play the days of a run on a map of its homes."""

from collections.abc import Callable

import solara

from agents.core.errors import MarketSimError
from market_sim.dashboard.charts.gains import GAIN_NOTE
from market_sim.dashboard.charts.street_days import ROOFS, WALLS, StreetDays
from market_sim.dashboard.charts.street_map import maps_of
from market_sim.dashboard.views.address import HOME, Address
from market_sim.dashboard.views.day import community_html
from market_sim.dashboard.views.widgets import Panel, Remark, attempt, choice
from market_sim.results.run import RunTables

Event = Callable[[object], None]


@solara.component
def StreetView(results: RunTables, address: Address) -> None:
    """The days that pass while it plays stay out of the address, so that they do not fill the browser's history."""
    dates = results.market["date"].tolist()
    names = results.households["household"].tolist()
    maps = maps_of(results)
    with solara.Div(classes=["controls"]):
        map_name = choice("Map", maps, address, "map") if len(maps) > 1 else next(iter(maps))
        roofs = choice("Roofs", ROOFS, address, "roofs")
        walls = choice("Walls", WALLS, address, "walls")
    layout = solara.use_memo(lambda: maps[map_name](results).as_json(results), [results, map_name])
    days = solara.use_memo(lambda: attempt(lambda: StreetDays(results, roofs, walls)), [results, roofs, walls])
    passing, set_passing = solara.use_state(None)
    solara.use_effect(lambda: set_passing(None), [address.values.get("day")])
    date = passing if passing in dates else address.pick("day", dates)

    def stop_at(chosen: object) -> None:
        if chosen in dates:
            set_passing(chosen)
            address.go(day=str(chosen))

    def open_home(name: object) -> None:
        if name in names:
            address.go(view=HOME, home=str(name), day=date)

    if isinstance(days, MarketSimError):
        Remark("problem", str(days))
        return
    _Street(
        street=layout,
        today=days.day_json(date),
        note=GAIN_NOTE,
        event_pass_day=set_passing,
        event_stop_at=stop_at,
        event_open_home=open_home,
    )
    Panel("community", lambda: community_html(results, date), [results, date])


@solara.component_vue("street.vue")
def _Street(
    street: str, today: str, note: str, event_pass_day: Event, event_stop_at: Event, event_open_home: Event
) -> None: ...
