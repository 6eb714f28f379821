"""The pieces of which the views are made."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import reacton.ipyvuetify as vuetify
import solara
from solara.server import settings

from agents.core.errors import MarketSimError, missing_extra
from market_sim.dashboard.charts.chart import Chart
from market_sim.report.page import part


@solara.component
def Panel(name: str, html: Callable[[], str], inputs: list[object]) -> None:
    """HTML from the report's templates, made again when `inputs` change. An expected failure is shown in its place."""

    def attempt() -> str:
        try:
            return html()
        except MarketSimError as error:
            return remark(str(error))

    solara.HTML(unsafe_innerHTML=solara.use_memo(attempt, inputs), classes=["market-sim"], attributes={"id": name})


@solara.component
def Charts(
    name: str, charts: Callable[[], Iterable[Chart | None]], currency: str, inputs: list[object], if_none: str = ""
) -> None:
    """Like a panel, but of charts."""

    def attempt() -> tuple[list[dict[str, str]], str]:
        try:
            drawn = [{"content": chart.as_json(currency), "library": _library()} for chart in charts() if chart]
        except MarketSimError as error:
            return [], str(error)
        return drawn, "" if drawn else if_none

    drawn, problem = solara.use_memo(attempt, inputs)
    with solara.Div(classes=["market-sim"], attributes={"id": name}):
        for chart in drawn:
            _Chart(**chart)
        if problem:
            solara.HTML(unsafe_innerHTML=remark(problem))


@solara.component_vue("chart.vue")
def _Chart(content: str, library: str) -> None: ...


@cache
def _library() -> str:
    """The installed ECharts. Asked for any other version, Solara would fetch it from the internet."""
    folder = settings.assets.proxy_cache_dir
    for file in sorted(folder.glob("echarts@*/dist/echarts.common.min.js"), reverse=True):
        return str(file.relative_to(folder).as_posix())
    raise missing_extra("A chart", "dashboard")


def remark(text: str) -> str:
    return part("points", [text], "remarks")


def choice(
    label: str, options: Iterable[Any], chosen: solara.Reactive[Any], then: Callable[[], None] | None = None
) -> Any:
    """Show a list that can be searched. Returns the choice, or the first option if that is not among them."""
    items = list(options)
    value = chosen.value if chosen.value in items else items[0]

    def pick(item: object) -> None:
        if item is not None and item != value:
            chosen.set(item)
            if then:
                then()

    vuetify.Autocomplete(
        label=label,
        items=items,
        v_model=value,
        on_v_model=pick,
        hide_details=True,
        class_="control",
    ).key(label)
    return value
