"""What the households should install, and what it saves."""

from math import isnan

import pandas as pd

from agents.devices.investment import Purchase, payback_years
from market_sim.config.notes import counted
from market_sim.config.sizing import SizingInvestment
from market_sim.report.overview import Overview, pays_back, tile
from market_sim.report.setting import tariff_sentence
from market_sim.results.quantities import NPV, SIZES
from market_sim.results.sizing import SizingTables

_METHODS = {"optimal": "With perfect foresight", "rules": "Under the rules, which need no forecast"}
_SHOWN = ["pv_kw", "battery_kwh", "connection_kw", "cost_per_day"]


def sizing_overview(sizing: SizingTables) -> Overview:
    homes = sizing.sizing["household"].nunique()
    best = _sums(sizing, "optimal")
    verdict = [_cheapest(sizing, method) for method in _METHODS]
    reasons = []
    if not isnan(passive := best["passive_cost_per_day"]):
        cost = SIZES["cost_per_day"].with_unit(passive, sizing.currency)
        verdict.append(f"With {sizing.unbought} the cost is {cost}.")
    if best["battery_kwh"] > 0:
        reasons.append(
            "Up to these sizes, one more kW or kWh takes more off the bills than it costs. Beyond, it does not."
        )
    note = "with foresight, all homes" if homes > 1 else "with foresight"
    shown = _SHOWN[1:] if sizing.keeps_pv else _SHOWN
    tiles = [tile(SIZES[key], best[key], sizing.currency, note) for key in shown]
    utility = sizing.config["utility"]
    subject = "Under the default tariff, imports" if utility.get("tariffs") else "Imports"
    return Overview(
        subtitle=f"The cheapest sizes for {counted(homes, 'household')}",
        verdict=verdict,
        tiles=tiles,
        findings=[],
        reasons=reasons,
        setting=[tariff_sentence(subject, utility["tariff"], sizing.currency)],
    )


def _sums(sizing: SizingTables, method: str) -> "pd.Series[float]":
    """Return the figures of all homes together."""
    rows = sizing.sizing[sizing.sizing["method"] == method]
    return rows.select_dtypes("number").sum(skipna=False)


def _cheapest(sizing: SizingTables, method: str) -> str:
    costs = sizing.sizing["cost_per_day"][sizing.sizing["method"] == method]
    if failed := int(costs.isna().sum()):
        return f"{_METHODS[method]}, no size keeps the connection limit for {counted(failed, 'household')}."
    sums, currency = _sums(sizing, method), sizing.currency
    shown = {key: SIZES[key].with_unit(sums[key], currency) for key in _SHOWN}
    sizes = f"{shown['battery_kwh']} of battery and {shown['connection_kw']} of connection"
    if not sizing.keeps_pv:
        sizes = f"{shown['pv_kw']} of PV, {sizes}"
    if len(costs) > 1:
        sizes += " in all"
    said = (
        f"{_METHODS[method]}, the cheapest choice is {sizes}. It costs {shown['cost_per_day']}, new equipment "
        f"included.{_on_real_days(sizing, method)}"
    )
    if "npv" in sums and sums["investment"]:
        payback = "" if isnan(sums["npv"]) else f" {pays_back(_payback_years(sizing, method))}, and"
        said += (
            f" The purchase of {NPV.with_unit(sums['investment'], currency)}{payback} has a net present value of "
            f"{NPV.with_unit(sums['npv'], currency)}."
        )
    return said


def _payback_years(sizing: SizingTables, method: str) -> float:
    """Return the payback time of all homes' purchases together."""
    terms = SizingInvestment(**sizing.config["sizing"]["investment"])
    rows = sizing.sizing[sizing.sizing["method"] == method]
    cases = zip(rows["investment"], rows["yearly_margin"], strict=True)
    return payback_years([Purchase(terms, investment, margin) for investment, margin in cases if investment or margin])


def _on_real_days(sizing: SizingTables, method: str) -> str:
    """Where the sizes were found on mean days."""
    rows = sizing.sizing[sizing.sizing["method"] == method]
    if "real_cost_per_day" not in rows or (rows["real_cost_per_day"] - rows["cost_per_day"]).abs().max() < 1e-9:
        return ""
    cost = SIZES["cost_per_day"].with_unit(rows["real_cost_per_day"].sum(), sizing.currency)
    said = f" That is on the seasons' mean days. On the real days it costs {cost}"
    if (unserved_kwh := rows["unserved_kwh"].sum()) > 1e-6:
        said += f", and leaves {unserved_kwh:,.1f} kWh of load unserved"
    return f"{said}."
