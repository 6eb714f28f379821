"""`households.csv`: each household's days folded into one row."""

from pathlib import Path

import pandas as pd

from agents.devices.appliances import usual_kw
from market_sim.inputs import Inputs
from market_sim.results.csv_files import read_csv_in_parts

_FIRST, _LAST = ("first_stored_kwh", "battery_kwh"), ("strategy", "tariff", "last_stored_kwh")


def household_totals(days_file: Path, inputs: Inputs) -> pd.DataFrame:
    """The file is read in parts, so that memory does not grow with the days."""
    total = pd.DataFrame()
    for part in read_csv_in_parts(days_file, 50_000):
        rows = part.drop(columns="date").assign(days_rented=part["rented_kwh"] > 0)
        total = _folded(pd.concat([total, _folded(rows)]) if len(total) else rows)
    days, findings = inputs.axis.days, []
    for home in inputs.config.households:
        demand_kw = inputs.load_kw[home.name] + (usual_kw(home.appliances, days) if home.appliances else 0)
        findings.append(home.strategy.findings(demand_kw, days))
    load_kwh, pv_kwh = (total[name].where(total[name] > 0) for name in ("load_kwh", "pv_kwh"))
    total = total.rename(columns={"rented_kwh": "mean_rented_kwh"}).assign(
        mean_rented_kwh=total["rented_kwh"] / len(days),
        self_consumption=total["self_consumed_kwh"] / pv_kwh,
        self_sufficiency=1 - total["import_kwh"] / load_kwh,
    )
    return pd.concat([total, pd.DataFrame(findings)], axis=1)


def _folded(rows: pd.DataFrame) -> pd.DataFrame:
    """A day that is unknown makes the total unknown."""
    columns = rows.columns.drop("household")
    ways = {
        c: "first" if c in _FIRST else "last" if c in _LAST else "max" if c.endswith("peak_kw") else "sum"
        for c in columns
    }
    unknown = rows[columns].isna().groupby(rows["household"], sort=False).any()
    return rows.groupby("household", sort=False).agg(ways).mask(unknown).reset_index()
