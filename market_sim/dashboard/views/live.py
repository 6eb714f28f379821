"""The controls and the days of a live model."""

from collections.abc import Callable
from dataclasses import replace

import solara
from solara.lab import use_task

from agents.core.errors import MarketSimError
from market_sim.dashboard.charts.time_series import market_days
from market_sim.dashboard.trials.live_run import LiveResults, LiveRun, Settings
from market_sim.dashboard.trials.policies import FIXED
from market_sim.dashboard.views.address import Address
from market_sim.dashboard.views.day import DayView
from market_sim.dashboard.views.widgets import Charts, Panel, Remark, Select, choice
from market_sim.plots.style import BLUE
from market_sim.report.page import part
from market_sim.report.tables import table_of
from market_sim.results.quantities import METRICS, PRICE, Quantity, energy

MOST_ROWS = 400


@solara.component
def LiveView(run: LiveRun, address: Address) -> None:
    """Step a model, and show its days so far and its last day in full."""
    settings = solara.use_reactive(run.settings)
    results, set_results = solara.use_state(run.results)
    problem, set_problem = solara.use_state("")

    def advance(days: int) -> None:
        chosen = settings.value
        set_problem("")
        try:
            for _ in range(days):
                run.step(chosen)
        except MarketSimError as error:
            set_problem(str(error))
        set_results(run.results)

    def restart() -> None:
        run.restart()
        set_problem("")
        set_results(None)

    stepping = use_task(advance, dependencies=None)
    days_done = len(results.market) if results else 0
    with solara.Div(classes=["controls"]):
        _SettingFields(run, settings.value, settings.set)
        home = choice("Household", (home.name for home in run.config.households), address, "home")
    with solara.Div(classes=["controls"]):
        cannot_step = stepping.pending or days_done == run.config.time.days
        solara.Button("Step", on_click=lambda: stepping(1), disabled=cannot_step, color=BLUE)
        solara.Button("Step a week", on_click=lambda: stepping(7), disabled=cannot_step)
        solara.Button("Restart", on_click=restart, disabled=stepping.pending or not days_done)
        days = f"{days_done} of {run.config.time.days} days done."
        solara.Text(f"{days} Changes apply from the next day. Nothing is saved.")
    solara.ProgressLinear(stepping.pending)
    Remark("problem", problem)
    if results:
        Panel("days", lambda: _days_html(results, run.period), [results])
        Charts("day-charts", lambda: [market_days(results)] if days_done > 1 else [], run.config.currency, [results])
        DayView(results, home, results.date, with_maps=False)


def _SettingFields(run: LiveRun, settings: Settings, change: Callable[[Settings], None]) -> None:
    currency = run.config.currency

    def set_price(price: float) -> None:
        if price != settings.price_per_kwh_day:
            change(replace(settings, policy=FIXED, price_per_kwh_day=price))

    def set_charge(charge: float) -> None:
        change(replace(settings, demand_charge_per_kw=charge))

    if settings.policy:
        Select("Policy", run.policies, settings.policy, lambda policy: change(replace(settings, policy=policy)))
        label = f"Fixed price ({PRICE.unit_in(currency)})"
        solara.InputFloat(label, settings.price_per_kwh_day, set_price, classes=["control"])
    which = ", default tariff" if run.config.utility.tariffs else ""
    label = f"Demand charge ({currency} per kW and {run.period}{which})"
    solara.InputFloat(label, settings.demand_charge_per_kw, set_charge, classes=["control"])


def _days_html(results: LiveResults, period: str) -> str:
    columns = {
        "demand_charge_per_kw": Quantity("Demand charge", f"¤ per kW and {period}"),
        "storage_price": PRICE,
        "rented_kwh": energy("Rented"),
        **{key: METRICS[key] for key in ("aggregator_profit", "household_cost", "household_saving")},
        "community_peak_kw": METRICS["community_peak_kw"],
    }
    newest_first = results.market[::-1][:MOST_ROWS]
    table = table_of("Days", "", newest_first, ["date", "policy"], columns, results.currency, MOST_ROWS)
    return part("table", table) + part("points", results.remarks, "remarks")
