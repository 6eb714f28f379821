"""The figures by which runs are compared, and their paired differences."""

from math import nan

import numpy as np
import pandas as pd

from agents.core.params import Array
from agents.devices.investment import payback_years
from market_sim.results.membership import gains_by_membership, losses_by_membership
from market_sim.results.purchases import break_even, own_batteries, shared_battery
from market_sim.results.run import RunTables

_SUMS = {"shared_kwh": "shared_in_kwh", "sharing_gain": "sharing_gain"}
_SUMS |= {name: name for name in ("car_short_kwh", "discomfort_kh", "hot_water_short_kwh")}
_SUMS |= {name: name for name in ("export_kwh", "curtailed_kwh", "held_back_kwh", "held_back_value")}
_ON_THE_FEEDER = {
    "min_voltage_pu": "min",
    "max_voltage_pu": "max",
    "max_transformer_loading": "max",
    "max_line_loading": "max",
    "hours_outside_limits": "sum",
    "network_loss_kwh": "sum",
    "transformer_peak_kw": "max",
    "lowest_export_limit_kw": "min",
    "hours_export_limited": "sum",
}


def metrics(results: RunTables) -> dict[str, float]:
    market, homes = results.market, results.households

    def total(table: pd.DataFrame, column: str) -> float:
        return float(table[column].sum(skipna=False))

    profit = total(market, "aggregator_profit")
    cost = total(homes, "total_cost")
    saving = total(homes, "saving")
    margin, load_kwh = total(market, "utility_margin"), total(homes, "load_kwh")
    import_kwh = total(market if "import_kwh" in market else homes, "import_kwh")
    plain = homes[homes["pv_kwh"] + homes["battery_kwh"] + homes["mean_rented_kwh"] == 0]
    plain_kwh = total(plain, "load_kwh")
    figures = {
        "aggregator_profit": profit,
        "regret": total(market, "regret"),
        "household_cost": cost,
        "household_saving": saving,
        "total_welfare": profit + saving,
        "utility_revenue": total(market, "utility_revenue"),
        "utility_cost": total(market, "utility_cost"),
        "utility_margin": margin,
        "utility_gain": margin - total(market, "no_storage_utility_margin"),
        "system_cost": cost - profit - margin - total(market, "utility_tax"),
        "community_peak_kw": market["community_peak_kw"].max(),
        "self_sufficiency": 1 - import_kwh / load_kwh if load_kwh else nan,
        "storage_price": market["storage_price"].mean(),
        "mean_rented_kwh": market["rented_kwh"].mean(),
        "rented_kwh": market["rented_kwh"].max(),
        "physical_kwh": market["physical_kwh"].max(),
        "physical_kw": market["physical_kw"].max(),
        "battery_kwh": total(homes, "battery_kwh"),
        "renting_share": market["renters"].mean() / len(homes),
        "saving_gini": gini(homes["saving"].to_numpy()),
        "plain_home_cost_per_kwh": total(plain, "total_cost") / plain_kwh if plain_kwh else nan,
        "stored_gain_kwh": _stored_gain_kwh(results),
        "withdrawn_days": total(market, "offer_withdrawn"),
        "price_gap": market["price_gap"].max(skipna=False),
        "unserved_kwh": total(homes, "unserved_kwh"),
        "solver_gap": results.manifest["solver"]["max_gap"],
    }
    figures |= {column: market[column].agg(way) for column, way in _ON_THE_FEEDER.items() if column in market}
    figures |= {name: total(homes, column) if column in homes else 0.0 for name, column in _SUMS.items()}
    figures |= _of_the_battery(results) | _of_own_batteries(results) | _of_the_street(results, figures)
    figures |= _of_the_community(results)
    return {name: float(value) for name, value in figures.items()}


def _of_the_community(results: RunTables) -> dict[str, float]:
    figures = {}
    if not (gains := gains_by_membership(results)).empty:
        figures["membership_gain"] = gains.sum()
        figures["better_off_outside"] = len(losses_by_membership(results))
    if "over_limit_kwh" in results.market:
        figures["over_limit_kwh"] = results.market["over_limit_kwh"].sum()
    return figures


def _stored_gain_kwh(results: RunTables) -> float:
    """Return the rise in energy in all stores. A run begun by an earlier version has only own batteries."""
    homes = results.households
    if "battery_gain_kwh" in results.market:
        return float(homes["stored_gain_kwh"].sum() + results.market["battery_gain_kwh"].sum())
    owners = homes[homes["battery_kwh"] > 0]
    return float(owners["last_stored_kwh"].sum() - owners["first_stored_kwh"].sum())


def _of_the_street(results: RunTables, figures: dict[str, float]) -> dict[str, float]:
    """Return the figures of the street as a whole. They are unknown where an earlier version began the run."""
    market = results.market
    load_kwh = results.households["load_kwh"].sum()
    summed = ["utility_tax", "no_storage_utility_tax", "utility_sharing_gain", "street_import_kwh"]
    sums = market.reindex(columns=summed).sum(skipna=False)
    tax_gain = sums["utility_tax"] - sums["no_storage_utility_tax"]
    of_street = {
        "utility_sharing_gain": sums["utility_sharing_gain"] if figures["shared_kwh"] or results.plans_jointly else 0.0,
        "tax_gain": tax_gain,
        "street_gain": figures["total_welfare"] + figures["utility_gain"] + tax_gain,
        "street_peak_kw": market["street_peak_kw"].max() if "street_peak_kw" in market else nan,
        "street_self_sufficiency": 1 - sums["street_import_kwh"] / load_kwh if load_kwh else nan,
    }
    if "co2_kg" in market:
        co2_kg = market["co2_kg"].sum()
        of_street |= {"co2_kg": co2_kg, "co2_saved_kg": market["no_storage_co2_kg"].sum(skipna=False) - co2_kg}
    return of_street


def _of_the_battery(results: RunTables) -> dict[str, float]:
    """Return the shared battery's figures, with its business case if it has an investment.

    A figure is unknown where a folder of format 1 lacks its column.
    """
    market = results.market.reindex(columns=["needed_kwh", "unmet_kwh", "trading_margin"])
    figures = {
        "needed_kwh": market["needed_kwh"].max(),
        "unmet_kwh": market["unmet_kwh"].sum(skipna=False),
        "trading_margin": market["trading_margin"].sum(skipna=False),
    }
    for case in results.business_case.to_dict("records"):
        figures |= {
            "shared_battery_kwh": case["battery_kwh"],
            "npv": case["npv"],
            "payback_years": case["payback_years"],
            "irr": case.get("irr", nan),
        }
    if bought := shared_battery(results):
        figures["break_even_price"], figures["break_even_per_kwh"] = break_even(bought)
    return figures


def _of_own_batteries(results: RunTables) -> dict[str, float]:
    """Return the joint business case of the homes' batteries that have an `investment`. It is empty if none has."""
    bought = own_batteries(results)
    if not bought:
        return {}
    price, per_kwh = break_even(bought)
    return {
        "own_yearly_saving": sum(battery.case.yearly_margin for battery in bought),
        "own_npv": sum(battery.case.npv for battery in bought),
        "own_payback_years": payback_years([battery.purchase for battery in bought]),
        "own_break_even_price": price,
        "own_break_even_per_kwh": per_kwh,
    }


def gini(values: Array) -> float:
    """The mean difference between two homes over twice the mean size: 0 if all are equal, near 1 if one has it all."""
    count = len(values)
    size = float(abs(values).sum())
    return float((2 * np.arange(count) - count + 1) @ np.sort(values)) / (count * size) if size > 1e-9 else nan


def differences(runs: pd.DataFrame, first: str) -> pd.DataFrame:
    """Each scenario less the first, replication by replication, with Student's 95% interval for the mean."""
    from scipy.stats import t

    by_scenario = {
        name: rows.set_index("replication").drop(columns=["scenario", "folder"])
        for name, rows in runs.groupby("scenario", sort=False)
    }
    rows = []
    for name, figures in by_scenario.items():
        if name == first or first not in by_scenario:
            continue
        for metric in figures:
            if count := len(paired := (figures[metric] - by_scenario[first][metric]).dropna()):
                half = t.ppf(0.975, count - 1) * paired.std() / np.sqrt(count) if count > 1 else nan
                rows.append((name, metric, paired.mean(), paired.mean() - half, paired.mean() + half, count))
    return pd.DataFrame(rows, columns=["scenario", "metric", "difference", "low", "high", "replications"])
