"""What share of the possible saving each strategy reaches on real homes. It rewrites that table in the manual.

MARKET_SIM_DATA=/folder/with/the/data python -m validation.controllers
"""

import argparse
import os
from pathlib import Path

import pandas as pd

import market_sim
from validation.markdown import table, with_table
from validation.runs import ROOT

PAGE = ROOT / "docs" / "evidence" / "case-studies.md"
BOUND = "perfect_foresight"
WITH_FORECAST = ("scheduled", "mpc", "dp_receding", "dp_daily", "night_cheapest")
STRATEGIES = ("self_consumption", *WITH_FORECAST, "night_myopic", "dp_full_horizon")
FORECASTS = ("perfect", "yesterday")


def periods(default: float, *parts: tuple[str, str, float]) -> dict:
    return {"default": default, "periods": [{"window": [start, end], "value": value} for start, end, value in parts]}


TIME_OF_USE = periods(0.13, ("07:00", "22:00", 0.21), ("14:00", "20:00", 0.52))
TARIFFS = {
    "Flat": {"import_price": 0.30, "export_price": 0.05},
    "Time of use": {"import_price": TIME_OF_USE, "export_price": 0.06},
    "Evening export": {"import_price": 0.35, "export_price": periods(0.03, ("18:00", "21:00", 0.25))},
    "Demand charge": {
        "import_price": 0.22,
        "export_price": 0.05,
        "demand_charge": {"price_per_kw": 10, "period": "month"},
    },
}


def savings(data: Path, homes: int, days: int, tariff: dict, strategy: str, forecast: str) -> pd.Series:
    """Against the same home with no battery."""
    customers = pd.read_csv(data / "ausgrid/homes.csv", dtype=str)["customer"][:homes]
    config = {
        "data_dir": str(data),
        "time": {"start": "2012-10-01", "days": days, "step_minutes": 30, "timezone": "Australia/Brisbane"},
        "utility": {"tariff": tariff},
        "households": [
            {
                "name": customer,
                "load_kw": {"file": "ausgrid/load_kwh.csv", "column": customer, "unit": "kWh"},
                "pv": {"output_kw": {"file": "ausgrid/pv_kwh.csv", "column": customer, "unit": "kWh", "scale": 2}},
                "battery": {"capacity_kwh": 10},
                "strategy": strategy,
                "forecast": forecast,
            }
            for customer in customers
        ],
    }
    model = market_sim.prepare(config)
    while model.running:
        model.step()
    return model.datacollector.get_agent_vars_dataframe().groupby("household")["saving"].sum()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.controllers", description=__doc__)
    parser.add_argument("strategies", nargs="*", help="print only these, and leave the manual as it is")
    parser.add_argument("--homes", type=int, default=10)
    parser.add_argument("--days", type=int, default=90)
    options = parser.parse_args()
    if "MARKET_SIM_DATA" not in os.environ:
        parser.error("MARKET_SIM_DATA is not set. Set it to the folder that holds ausgrid/.")
    size = (Path(os.environ["MARKET_SIM_DATA"]), options.homes, options.days)

    bounds = {name: savings(*size, tariff, BOUND, "perfect") for name, tariff in TARIFFS.items()}
    rows = [[f"`{BOUND}` saves, AUD a home", *(f"{bound.mean():.0f}" for bound in bounds.values())]]
    for strategy in options.strategies or STRATEGIES:
        forecasts = FORECASTS if strategy in WITH_FORECAST else FORECASTS[:1]
        cells = [
            " / ".join(f"{(savings(*size, tariff, strategy, kind) / bounds[name]).mean():.1%}" for kind in forecasts)
            for name, tariff in TARIFFS.items()
        ]
        rows.append([f"`{strategy}`", *cells])
        print(*rows[-1], sep=" | ", flush=True)
    if not options.strategies:
        text = table(["Strategy", *TARIFFS], rows)
        PAGE.write_text(with_table(PAGE.read_text(encoding="utf-8"), "controllers", text), encoding="utf-8")


if __name__ == "__main__":
    main()
