"""Sedano Ruiz et al.: sizing with perfect foresight and under rules."""

from collections.abc import Mapping
from math import isnan

import pandas as pd

import market_sim
from validation.markdown import table
from validation.runs import CONFIGS, SEEDS, Runs, spread, written
from validation.sizing_lp import least_cost

WEATHER = "pv/pvgis_spain_irradiance.csv"
REAL_DATA = {"time.timezone": "Europe/Madrid", "households.0.pv.profile.weather": WEATHER}
# Title: the paper's figure, and the format of ours
ROWS = {
    "LP: PV, kWp": ("4.44", ".1f"),
    "LP: battery, kWh": ("6.00", ".1f"),
    "LP: connection, kW": ("1.72", ".2f"),
    "LP: € a day": ("1.75", ".2f"),
    "LP: saving against no PV or battery": (f"{1 - 1.75 / 3.32:.0%}", ".0%"),
    "LP: kWh a day from the grid into the battery": ("0", ".2f"),
    "LP: extra cost if that is forbidden": ("0%", ".1%"),
    "LP: kWh unserved on the year's real days": ("-", ",.0f"),
    "Rules: extra cost at the LP's PV and battery": ("4.6%", ".1%"),
    "Rules: connection that they then need, kW": ("1.72 or less", ".2f"),
    "Rules: best PV, kWp": ("-", ".1f"),
    "Rules: best battery, kWh": ("-", ".1f"),
    "Rules: span of batteries within 5% of the least cost, kWh": ("wide", ".1f"),
}


def mean_days(overrides: Mapping[str, object]) -> pd.DataFrame:
    """Each season's mean day on the local clock, as `least_cost` takes them."""
    model = market_sim.prepare(CONFIGS / "sedano.yaml", overrides)
    inputs, prices = model.inputs, model.households[0].view.run_prices(range(len(model.inputs.axis.days)))
    days = inputs.axis.days
    steps = pd.DataFrame(
        {
            "season": [day.date.month % 12 // 3 for day in days for _ in range(day.steps)],
            "minute": [minute for day in days for minute in day.clock[:: day.step_minutes]],
            "load_kw": inputs.load_kw["home"],
            "pv_per_kwp": inputs.pv_kw["home"],
            "import_price": prices.import_price,
            "export_price": prices.export_price,
        }
    )
    shares = pd.Series([day.date.month % 12 // 3 for day in days]).value_counts(normalize=True)
    means = steps.groupby(["season", "minute"], as_index=False).mean()
    return means.assign(hours=days[0].step_hours, share=means["season"].map(shares))


def figures(runs: Runs, label: str, overrides: Mapping[str, object]) -> tuple[list[float], bool]:
    """In the order of ROWS, and whether the rules can serve the load with the LP's connection."""
    result = runs.size("sedano", label, overrides)
    methods, surface = result.sizing.set_index("method"), result.cost_surface
    optimal, rules = methods.loc["optimal"], methods.loc["rules"]
    days, terms = mean_days({**overrides, **runs.data_dir}), written("sedano")["sizing"]
    (free, from_grid_kwh), (forbidden, _) = (least_cost(days, terms, allowed) for allowed in (True, False))
    if abs(free - optimal["cost_per_day"]) > 1e-4:
        raise market_sim.MarketSimError(
            f"sedano, {label}: {optimal['cost_per_day']} a day, but {free} by the paper's LP."
        )
    near_kwh = surface["battery_kwh"][surface["cost_per_day"] <= 1.05 * rules["cost_per_day"]]
    return [
        *optimal[["pv_kw", "battery_kwh", "connection_kw", "cost_per_day"]],
        1 - optimal["cost_per_day"] / optimal["passive_cost_per_day"],
        from_grid_kwh,
        forbidden / free - 1,
        *optimal[["unserved_kwh", "refitted_value_of_information", "refitted_connection_kw"]],
        *rules[["pv_kw", "battery_kwh"]],
        near_kwh.max() - near_kwh.min(),
    ], not isnan(optimal["rules_cost_at_optimal_sizes"])


def tables(runs: Runs) -> dict[str, str]:
    published, forms = zip(*ROWS.values(), strict=True)
    columns = []
    for label, overrides in (("stand-ins", {}), ("real", REAL_DATA)):
        found, fits = zip(*(figures(runs, f"{label}-{s}", overrides | {"seed": s}) for s in SEEDS), strict=True)
        columns.append([*map(spread, zip(*found, strict=True), forms), f"{sum(fits)} of {len(fits)} seeds"])
    rows = zip([*ROWS, "Rules: can do with the LP's connection"], [*published, "yes"], *columns, strict=True)
    return {"sedano": table(["", "Paper", "Stand-in weather", "Real weather"], rows)}
