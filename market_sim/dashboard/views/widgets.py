"""The pieces of which the views are made."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

import reacton.ipyvuetify as vuetify
import solara
from solara.server import settings

from agents.core.errors import MarketSimError, missing_extra
from market_sim.dashboard.charts.chart import Chart
from market_sim.dashboard.views.address import Address
from market_sim.report.page import part

Made = TypeVar("Made")


@solara.component
def Panel(name: str, html: Callable[[], str], inputs: list[object]) -> None:
    """HTML from the report's templates, made again when `inputs` change. An expected failure is shown in its place."""
    made = solara.use_memo(lambda: attempt(html), inputs)
    shown = remark(str(made)) if isinstance(made, MarketSimError) else made
    solara.HTML(unsafe_innerHTML=shown, classes=["market-sim"], attributes={"id": name})


@solara.component
def Charts(
    name: str, charts: Callable[[], Iterable[Chart | None]], currency: str, inputs: list[object], if_none: str = ""
) -> None:
    """Charts that are made again when `inputs` change. With nothing to draw, it shows the text `if_none`."""

    def describe() -> list[dict[str, str]]:
        return [{"content": chart.as_json(currency), "library": _library()} for chart in charts() if chart]

    drawn = solara.use_memo(lambda: attempt(describe), inputs)
    with solara.Div(classes=["market-sim"], attributes={"id": name}):
        if isinstance(drawn, MarketSimError):
            solara.HTML(unsafe_innerHTML=remark(str(drawn)))
        elif drawn:
            for chart in drawn:
                _Chart(**chart)
        elif if_none:
            solara.HTML(unsafe_innerHTML=remark(if_none))


@solara.component_vue("chart.vue")
def _Chart(content: str, library: str) -> None: ...


@cache
def _library() -> str:
    """Return the address of the installed ECharts, within the scripts of solara-assets."""
    folder = settings.assets.proxy_cache_dir
    for file in sorted(folder.glob("echarts@*/dist/echarts.common.min.js"), reverse=True):
        return str(file.relative_to(folder).as_posix())
    raise missing_extra("A chart", "dashboard")


@solara.component_vue("timer.vue")
def Timer(milliseconds: int, event_tick: Callable[[object], None]) -> None:
    """Calls `event_tick` again and again while the page is in sight."""


def remark(text: str) -> str:
    """Return the HTML of one note or problem."""
    return part("points", [text], "remarks")


def Remark(name: str, text: str) -> None:
    """Show a note or problem, unless the text is empty."""
    Panel(name, lambda: remark(text) if text else "", [text]).key(name)


def Select(label: str, options: Iterable[str], value: str, on_pick: Callable[[str], None]) -> None:
    """Show a list that can be searched. `on_pick` only ever gets one of the options, whatever the page sends."""
    items = list(options)

    def pick(item: object) -> None:
        if isinstance(item, str) and item in items and item != value:
            on_pick(item)

    vuetify.Autocomplete(
        label=label,
        items=items,
        v_model=value,
        on_v_model=pick,
        hide_details=True,
        class_="control",
    ).key(label)


def choice(label: str, options: Iterable[str], address: Address, name: str, **also: str) -> str:
    """Show a list whose choice is the part `name` of the address, and return that. A new choice `also` sets these."""
    items = list(options)
    value = address.pick(name, items)
    Select(label, items, value, lambda item: address.go(**{name: item}, **also))
    return value


def attempt(make: Callable[[], Made]) -> Made | MarketSimError:
    """Return what was made, or the expected failure that is to be shown in its place."""
    try:
        return make()
    except MarketSimError as error:
        return error
