"""Bill the same homes in market-sim and in NREL's SAM, and rewrite the tables of docs/evidence/bills.md."""

import argparse
import copy
import json
import os
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import market_sim
from agents.core.params import Array
from market_sim.results.bills import monthly_bills
from validation.markdown import table, with_table
from validation.runs import ROOT

PAGE = ROOT / "docs" / "evidence" / "bills.md"
HOMES = [(1, 0), (1, 1), (4, 1), (0.5, 3), (2.5, 2), (9, 0.5)]
"""The factors on the real home's load and PV."""
TIME = {"start": "2018-01-01", "days": 365, "step_minutes": 60, "timezone": "Australia/Brisbane"}
"""SAM's year starts on a Monday, and has no clock change."""
Record = dict[str, Any]


def sam_bills(record: Record, load_kw: Array, pv_kw: Array, true_up_price: float) -> Array:
    """By PySAM's own reader of URDB records, which knows only the newer name of the fixed charge."""
    record = copy.deepcopy(record)
    if "fixedmonthlycharge" in record:
        record |= {"fixedchargefirstmeter": record["fixedmonthlycharge"], "fixedchargeunits": "$/month"}
    rates = import_module("PySAM.UtilityRateTools").URDBv8_to_ElectricityRates(record)
    model = import_module("PySAM.Utilityrate5").new()
    model.ElectricityRates.assign(rates | {"rate_escalation": [0], "ur_nm_yearend_sell_rate": true_up_price})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": pv_kw.tolist(), "degradation": [0]})
    model.Load.assign({"load": load_kw.tolist(), "load_escalation": [0]})
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def our_bills(path: Path, home_file: Path, true_up_price: float) -> Array:
    def series(column: str, scale: float) -> dict[str, object]:
        return {"file": str(home_file), "column": column, "scale": scale}

    homes = [
        {
            "name": str(n),
            "strategy": "passive",
            "load_kw": series("load_kw", a),
            "pv": {"output_kw": series("pv_kw", b)},
        }
        for n, (a, b) in enumerate(HOMES)
    ]
    tariff = {"urdb": str(path), "true_up_price": true_up_price}
    config = {"time": TIME, "utility": {"tariff": tariff}, "households": homes, "output": {"steps": "none"}}
    with tempfile.TemporaryDirectory() as folder:
        market_sim.run(config, out=folder, workers=1, figures=False)
        return np.transpose([month["grid_bill"] for month in monthly_bills(Path(folder, "household_days.csv"))])


def row(name: str, path: Path, home_file: Path, true_up_price: float = 0.0) -> list[str]:
    record, home = json.loads(path.read_text(encoding="utf-8")), pd.read_csv(home_file)
    record, load_kw, pv_kw = record.get("items", [record])[0], home["load_kw"].to_numpy(), home["pv_kw"].to_numpy()
    theirs = np.array([sam_bills(record, a * load_kw, b * pv_kw, true_up_price) for a, b in HOMES])
    ours = our_bills(path, home_file, true_up_price)
    apart = abs(ours - theirs)
    cells = [name, f"{theirs.sum():,.2f}", f"{ours.sum():,.2f}", f"{(apart < 0.005).sum()}", f"{apart.max():.4f}"]
    print(*cells, sep="\t", flush=True)
    return cells


def made_up() -> Iterator[tuple[str, Record, float]]:
    """Mixes of terms that the real records lack, each with a price for the kWh left in December."""

    def hours(start: int, end: int) -> list[list[int]]:
        """Periods 0 and 1 in winter and 2 and 3 in summer. The odd ones hold in these hours."""
        return [[2 * (4 <= month < 9) + (start <= hour < end) for hour in range(24)] for month in range(12)]

    def energy(*periods: list[Record], peak: tuple[int, int] = (11, 19)) -> Record:
        days = {"energyweekdayschedule": hours(*peak), "energyweekendschedule": hours(0, 0)}
        return {"energyratestructure": list(periods), "dgrules": "Net Metering", **days}

    def tiers(first: float, rise: float) -> list[Record]:
        rates = [{"rate": first + n * rise, "sell": first / 3} for n in range(3)]
        return [rates[0] | {"max": 200}, rates[1] | {"max": 600}, rates[2]]

    tiered = energy(tiers(0.1, 0.02), tiers(0.2, -0.03), tiers(0.12, 0.04), tiers(0.35, 0.09))
    billing = {"dgrules": "Net Billing Instantaneous"}
    by_period = energy(*([{"rate": rate, "sell": rate / 2}] for rate in (0.1, 0.2, 0.12, 0.35)))
    demand = {
        "demandratestructure": [[{"rate": rate, "max": 2}, {"rate": 2 * rate}] for rate in (1, 3, 0, 9)],
        "demandweekdayschedule": hours(16, 21),
        "demandweekendschedule": hours(18, 20),
        "flatdemandstructure": [[{"rate": 0, "max": 3}, {"rate": 2}], [{"rate": 4}]],
        "flatdemandmonths": [0] * 6 + [1] * 6,
    }
    least = {"mincharge": 30, "minchargeunits": "$/month", "fixedchargefirstmeter": 96, "fixedchargeunits": "$/year"}
    one_period = [[0] * 24 for _ in range(12)]
    flat = {"energyweekdayschedule": one_period, "energyweekendschedule": copy.deepcopy(one_period)}
    yield "Tiers by period, net metering", tiered, 0.0
    yield "Tiers by period, feed-in", tiered | billing, 0.0
    yield "Periods of equal price", energy(*[[{"rate": 0.2}]] * 4), 0.0
    yield "Tiered demand charges at once", by_period | demand, 0.0
    yield "Minimum with feed-in", by_period | least | billing, 0.0
    yield "Minimum and true-up, one period", tiered | flat | least, 0.04
    yield "Differs: true-up with several periods", by_period, 0.04
    yield "Differs: a period from 12:00 to 17:00", energy(*by_period["energyratestructure"], peak=(12, 17)), 0.0
    yield (
        "Differs: a fixed charge for each day",
        by_period | {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/day"},
        0.0,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.sam", description=__doc__)
    parser.parse_args()
    folder = Path(os.environ.get("MARKET_SIM_DATA", ""), "urdb").resolve()
    if not (home_file := folder / "home.csv").exists():
        parser.error("Set MARKET_SIM_DATA to the folder that holds urdb/home.csv and the records urdb/*.json.")
    try:
        import_module("PySAM")
    except ImportError:
        parser.error("PySAM is missing. Install it with: pip install NREL-PySAM")
    tables = {"records": [row(f"`{path.stem}`", path, home_file) for path in sorted(folder.glob("*.json"))]}
    with tempfile.TemporaryDirectory() as scratch:
        for name, record, true_up_price in made_up():
            (path := Path(scratch, "record.json")).write_text(json.dumps(record), encoding="utf-8")
            tables.setdefault("made-up", []).append(row(name, path, home_file, true_up_price))
    header = ["Record", "SAM, $", "market-sim, $", f"Equal to the cent, of {12 * len(HOMES)}", "Largest gap, $"]
    page = PAGE.read_text(encoding="utf-8")
    for marker, rows in tables.items():
        page = with_table(page, marker, table(header, rows))
    PAGE.write_text(page, encoding="utf-8")
    print(f"Rewrote the tables in {PAGE}. If they changed, check the findings beneath them.")


if __name__ == "__main__":
    main()
