"""A run's days folded into one row: for each household, and for the shared battery."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from math import isnan, nan
from pathlib import Path

import numpy as np
import pandas as pd

from agents.devices.investment import NOTHING_BOUGHT
from agents.household import Household
from agents.shared_battery.physical import SLACK
from market_sim.results import yearly
from market_sim.results.columns import BUSINESS_CASE, Columns, in_order
from market_sim.results.csv_files import read_csv_in_parts
from market_sim.results.grouping import combined
from market_sim.simulation.baseline import Baseline
from market_sim.simulation.model import MarketModel

_LEVELS = ["first_stored_kwh", "last_stored_kwh"]
_WAYS = {"strategy": "last", "tariff": "last", "first_stored_kwh": "first", "last_stored_kwh": "last"}
_WAYS |= dict.fromkeys(("battery_kwh", "peak_kw", "no_storage_peak_kw"), "max")


def household_totals(days_file: Path, model: MarketModel, baseline: Baseline | None) -> pd.DataFrame:
    """Return each household's totals over the run, from its days in `days_file`.

    The file is read in parts, so that memory does not grow with the days.

    Under `adoption` a battery may stand unused at first or at last, so its levels are those of the days of its use.
    """
    inputs = model.inputs
    total = pd.DataFrame()
    owners = [home.name for home in inputs.config.households if home.own_battery]
    month_shares = pd.Series(yearly.month_shares(inputs.axis.days), [str(day.date) for day in inputs.axis.days])
    for part in read_csv_in_parts(days_file, 20_000):
        rows = part.drop(columns="date").assign(days_rented=part["rented_kwh"] > 0)
        if "monthly_demand_saving" in rows:
            rows[yearly.WEIGHTED_DEMAND_SAVING] = rows["monthly_demand_saving"] * part["date"].map(month_shares)
        rows.loc[rows["household"].isin(owners) & (rows["battery_kwh"] == 0), _LEVELS] = nan
        total = _folded(pd.concat([total, _folded(rows)]) if len(total) else rows)
    total[_LEVELS] = total[_LEVELS].fillna(0.0)
    days = inputs.axis.days
    findings = []
    for home in inputs.config.households:
        demand_kw = inputs.load_kw[home.name] + inputs.usual_kw(home)
        findings.append(home.strategy.findings(demand_kw, days))
    load_kwh, pv_kwh = (total[name].where(total[name] > 0) for name in ("load_kwh", "pv_kwh"))
    total = total.rename(columns={"rented_kwh": "mean_rented_kwh"}).assign(
        mean_rented_kwh=total["rented_kwh"] / len(days),
        self_consumption=total["self_consumed_kwh"] / pv_kwh,
        self_sufficiency=1 - total["import_kwh"] / load_kwh,
    )
    agents = {home.name: home for home in model.households}
    homes = [agents[home.name] for home in inputs.config.households]
    cases = [_own_case(home, row, model, baseline) for home, row in zip(homes, total.to_dict("records"), strict=True)]
    total = total.drop(columns=yearly.WEIGHTED_DEMAND_SAVING, errors="ignore")
    stored = pd.DataFrame({"stored_gain_kwh": [yearly.own_stored_gain_kwh(home) for home in homes]})
    return pd.concat([total, pd.DataFrame(findings), pd.DataFrame(cases), stored], axis=1)


def _own_case(
    home: Household, totals: Mapping[Hashable, float], model: MarketModel, baseline: Baseline | None
) -> dict[str, float]:
    battery = home.params.own_battery
    if battery is None or (bought := battery.investment) is None:
        return {}
    if battery.rated_kwh == 0:
        return asdict(NOTHING_BOUGHT)
    price = bought.price(battery.rated_kwh, battery.rated_kw)
    community = model.sharing
    if community and community.pool and community.params.includes(home.name) and not isnan(totals["saving"]):
        margin = yearly.pool_members_battery_margin(home.name, model, baseline)
    else:
        margin = yearly.own_battery_margin(home, totals, model.inputs)
    return asdict(bought.business_case(price, margin))


def _folded(rows: pd.DataFrame) -> pd.DataFrame:
    """Combine each household's rows into one. An unknown day makes the total unknown, except for levels."""
    columns = rows.columns.drop("household")
    ways = {column: _WAYS.get(column, "sum") for column in columns}
    totals = combined(rows, ["household"], ways)
    unknown = rows[columns.drop(_LEVELS)].isna().groupby(rows["household"], sort=False).any()
    for column in unknown.columns[unknown.any()]:
        totals[column] = totals[column].mask(unknown[column])
    return totals.reset_index()


def business_case(market: pd.DataFrame, model: MarketModel, baseline: Baseline | None) -> tuple[Columns, list[str]]:
    """Whether the shared battery pays for what it adds to the `baseline`, and any notes on that."""
    if model.aggregator:
        return _aggregators_case(market, model, baseline)
    return _pools_case(model, baseline), []


def _pools_case(model: MarketModel, baseline: Baseline | None) -> Columns:
    battery = model.inputs.config.pooled_battery
    assert battery and battery.investment
    bought = battery.investment
    kwh = battery.rated_kwh
    kw = battery.rated_kw
    case, break_even_per_kwh = NOTHING_BOUGHT, nan
    if kwh > 0:
        case = bought.business_case(bought.price(kwh, kw), yearly.pool_margin(model, baseline))
        break_even_per_kwh = bought.break_even_per_kwh(case, kwh, kw)
    row = asdict(case) | {"battery_kwh": kwh, "battery_kw": kw, "no_battery_margin": 0.0}
    row["break_even_per_kwh"] = break_even_per_kwh
    return in_order({name: [value] for name, value in row.items()}, BUSINESS_CASE)


def _aggregators_case(market: pd.DataFrame, model: MarketModel, baseline: Baseline | None) -> tuple[Columns, list[str]]:
    assert model.aggregator
    battery = model.aggregator.params.battery
    bought = battery.investment
    assert bought
    has_rented = bool(market["rented_kwh"].any())
    margins = (market["aggregator_profit"] + market["capital_cost"]).to_numpy()
    margin, notes = yearly.aggregator_margin(model, margins, has_rented)
    no_battery_margin = 0.0
    if baseline:
        earned, _ = yearly.aggregator_margin(baseline.model, np.array(baseline.margins), has_rented)
        no_battery_margin = float(np.maximum(earned, 0.0))
    kwh = float(market["needed_kwh"].max()) if battery.capacity_kwh is None else battery.capacity_kwh
    kw = float(market["physical_kw"].max()) if battery.power_kw is None else battery.power_kw
    case = NOTHING_BOUGHT
    if battery.is_limited or kwh > SLACK:
        case = bought.business_case(bought.price(kwh, kw), margin - no_battery_margin)
    row = asdict(case) | {"battery_kwh": kwh, "battery_kw": kw, "no_battery_margin": no_battery_margin}
    row["break_even_per_kwh"] = bought.break_even_per_kwh(case, kwh, kw) if kwh > SLACK else nan
    return in_order({name: [value] for name, value in row.items()}, BUSINESS_CASE), notes
