"""The controls and the days of a live model."""

import solara
from solara.lab import use_task

from agents.core.errors import MarketSimError
from market_sim.dashboard.charts.time_series import market_days
from market_sim.dashboard.trials.live_run import FIXED, LiveResults, LiveRun, Settings
from market_sim.dashboard.views.day import DayView
from market_sim.dashboard.views.widgets import Charts, Panel, choice, remark
from market_sim.report.page import part
from market_sim.report.tables import table_of
from market_sim.results.quantities import METRICS, PRICE, Quantity, energy

MOST_ROWS = 400


@solara.component
def LiveView(run: LiveRun, household: solara.Reactive[str | None]) -> None:
    config, currency = run.config, run.config.currency
    policy, price = solara.use_reactive(run.settings.policy), solara.use_reactive(run.settings.price_per_kwh_day)
    charge = solara.use_reactive(run.settings.demand_charge_per_kw)
    results, problem = solara.use_reactive(run.results), solara.use_reactive("")

    def advance(days: int) -> None:
        settings = Settings(policy.value, price.value, charge.value)
        problem.set("")
        try:
            for _ in range(days):
                run.step(settings)
        except MarketSimError as error:
            problem.set(str(error))
        results.set(run.results)

    def restart() -> None:
        run.restart()
        problem.set("")
        results.set(None)

    def set_price(value: float) -> None:
        if value != price.value:
            price.set(value)
            policy.set(FIXED)

    stepping = use_task(advance, dependencies=None)
    shown, is_busy = results.value, stepping.pending
    done = len(shown.market) if shown else 0
    with solara.Div(classes=["controls"]):
        if run.policies:
            choice("Policy", run.policies, policy)
            solara.InputFloat(f"Fixed price ({PRICE.unit_in(currency)})", price.value, set_price, classes=["control"])
        which = ", default tariff" * bool(config.utility.tariffs)
        solara.InputFloat(f"Demand charge ({currency} per kW and {run.period}{which})", charge, classes=["control"])
        name = choice("Household", (home.name for home in config.households), household)
    with solara.Div(classes=["controls"]):
        is_off = is_busy or done == config.time.days
        solara.Button("Step", on_click=lambda: stepping(1), disabled=is_off, color="primary")
        solara.Button("Step a week", on_click=lambda: stepping(7), disabled=is_off)
        solara.Button("Restart", on_click=restart, disabled=is_busy or not done)
        solara.Text(f"{done} of {config.time.days} days done. Changes apply from the next day. Nothing is saved.")
    solara.ProgressLinear(is_busy)
    Panel("problem", lambda: remark(problem.value) if problem.value else "", [problem.value])
    if shown:
        Panel("days", lambda: _days(shown, run.period), [shown])
        Charts("day-charts", lambda: [market_days(shown)] if done > 1 else [], currency, [shown])
        DayView(shown, name, shown.date, maps=())


def _days(results: LiveResults, period: str) -> str:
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
