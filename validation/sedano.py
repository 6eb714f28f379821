"""Sedano Ruiz et al.: sizing with perfect foresight and under rules."""

from math import isnan

import market_sim
from validation.markdown import table
from validation.runs import Runs

WEATHER = "pv/pvgis_spain_irradiance.csv"
REAL_DATA = {"time.timezone": "Europe/Madrid", "households.0.pv.profile.weather": WEATHER}
PUBLISHED = {
    "LP: PV, kWp": "4.44",
    "LP: battery, kWh": "6.00",
    "LP: connection, kW": "1.72",
    "LP: € a day": "1.75",
    "Passive consumer: € a day": "3.32",
    "LP's saving against it": f"{1 - 1.75 / 3.32:.0%}",
    "Rules at the LP's sizes: € a day": "1.83",
    "Value of information": "4.6%",
    "The same with the connection refitted (kW)": "-",
    "Rules: PV, kWp": "-",
    "Rules: battery, kWh": "-",
    "Rules: connection, kW": "-",
    "Rules: € a day": "-",
    "Rules: PV within 5% of that cost, kWp": "a wide range",
    "Rules: battery within 5% of that cost, kWh": "a wide range",
}


def tables(runs: Runs) -> dict[str, str]:
    results = {
        "Stand-ins": runs.size("sedano", "stand-ins", {}),
        "Real weather": runs.size("sedano", "real", REAL_DATA),
    }
    rows = zip(PUBLISHED, PUBLISHED.values(), *map(_column, results.values()), strict=True)
    return {"sedano": table(["", "Paper", *results], rows)}


def _column(result: market_sim.Sizing) -> list[str]:
    methods, surface = result.sizing.set_index("method"), result.cost_surface
    optimal, rules = methods.loc["optimal"], methods.loc["rules"]
    sizes = ["pv_kw", "battery_kwh", "connection_kw", "cost_per_day"]
    near = surface[surface["cost_per_day"] <= 1.05 * rules["cost_per_day"]]
    at_same_sizes = optimal["rules_cost_at_optimal_sizes"]
    return [
        *(f"{value:.2f}" for value in optimal[[*sizes, "passive_cost_per_day"]]),
        f"{1 - optimal['cost_per_day'] / optimal['passive_cost_per_day']:.0%}",
        "infeasible" if isnan(at_same_sizes) else f"{at_same_sizes:.2f}",
        "-" if isnan(at_same_sizes) else f"{optimal['value_of_information']:.1%}",
        f"{optimal['refitted_value_of_information']:.1%} ({optimal['refitted_connection_kw']:.2f})",
        *(f"{value:.2f}" for value in rules[sizes]),
        *(f"{near[size].min():.1f} to {near[size].max():.1f}" for size in sizes[:2]),
    ]
