"""A run's days folded into one row: for each household, and for the shared battery."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from math import nan
from pathlib import Path

import pandas as pd

from agents.devices.battery import Battery
from agents.devices.investment import DAYS_PER_YEAR, NOTHING_BOUGHT
from agents.shared_battery.physical import SLACK, PhysicalBattery
from market_sim.inputs.assemble import Inputs
from market_sim.results.columns import BUSINESS_CASE, Columns, in_order
from market_sim.results.csv_files import read_csv_in_parts

_LEVELS = ["first_stored_kwh", "last_stored_kwh"]
_WAYS = {"strategy": "last", "tariff": "last", "first_stored_kwh": "first", "last_stored_kwh": "last"}
_WAYS |= dict.fromkeys(("battery_kwh", "peak_kw", "no_storage_peak_kw"), "max")


def household_totals(days_file: Path, inputs: Inputs) -> pd.DataFrame:
    """The file is read in parts, so that memory does not grow with the days.

    Under `adoption` a battery may stand unused at first or at last, so its levels are those of the days of its use.
    """
    total, owners = pd.DataFrame(), [home.name for home in inputs.config.households if home.own_battery]
    for part in read_csv_in_parts(days_file, 50_000):
        rows = part.drop(columns="date").assign(days_rented=part["rented_kwh"] > 0)
        rows.loc[rows["household"].isin(owners) & (rows["battery_kwh"] == 0), _LEVELS] = nan
        total = _folded(pd.concat([total, _folded(rows)]) if len(total) else rows)
    total[_LEVELS] = total[_LEVELS].fillna(0.0)
    days, findings = inputs.axis.days, []
    for home in inputs.config.households:
        demand_kw = inputs.load_kw[home.name] + inputs.usual_kw(home)
        findings.append(home.strategy.findings(demand_kw, days))
    load_kwh, pv_kwh = (total[name].where(total[name] > 0) for name in ("load_kwh", "pv_kwh"))
    total = total.rename(columns={"rented_kwh": "mean_rented_kwh"}).assign(
        mean_rented_kwh=total["rented_kwh"] / len(days),
        self_consumption=total["self_consumed_kwh"] / pv_kwh,
        self_sufficiency=1 - total["import_kwh"] / load_kwh,
    )
    cases = [
        _own_case(home.battery, row, len(days))
        for home, row in zip(inputs.config.households, total.to_dict("records"), strict=True)
    ]
    return pd.concat([total, pd.DataFrame(findings), pd.DataFrame(cases)], axis=1)


def _own_case(battery: Battery | None, row: Mapping[Hashable, float], days: int) -> dict[str, float]:
    """The margin is the saving before the capital cost."""
    if battery is None or (bought := battery.investment) is None:
        return {}
    if battery.capacity_kwh == "best":
        battery = battery.model_copy(update={"capacity_kwh": row["battery_kwh"]})
    if battery.rated_kwh == 0:
        return asdict(NOTHING_BOUGHT)
    margin_per_year = (row["saving"] + row["capital_cost"]) / days * DAYS_PER_YEAR
    return asdict(bought.business_case(bought.price(battery.rated_kwh, battery.rated_kw), margin_per_year))


def _folded(rows: pd.DataFrame) -> pd.DataFrame:
    """A day that is unknown makes the total unknown."""
    columns = rows.columns.drop("household")
    ways = {column: _WAYS.get(column, "sum") for column in columns}
    unknown = rows[columns].isna().groupby(rows["household"], sort=False).any()
    unknown[_LEVELS] = False
    return rows.groupby("household", sort=False).agg(ways).mask(unknown).reset_index()


def business_case(market: pd.DataFrame, battery: PhysicalBattery) -> Columns:
    assert battery.investment
    bought, margin = battery.investment, float((market["aggregator_profit"] + market["capital_cost"]).mean())
    kwh = float(market["needed_kwh"].max()) if battery.capacity_kwh is None else battery.capacity_kwh
    kw = float(market["physical_kw"].max()) if battery.power_kw is None else battery.power_kw
    case = NOTHING_BOUGHT
    if battery.is_limited or kwh > SLACK:
        case = bought.business_case(bought.price(kwh, kw), margin * DAYS_PER_YEAR)
    row = asdict(case) | {"battery_kwh": kwh, "battery_kw": kw}
    row["break_even_per_kwh"] = bought.break_even_per_kwh(case, kwh, kw) if kwh > SLACK else nan
    return in_order({name: [value] for name, value in row.items()}, BUSINESS_CASE)
