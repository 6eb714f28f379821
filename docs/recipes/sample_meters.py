"""Make up a year of twelve members' meter files, in three layouts, in a new folder `meters`."""

from pathlib import Path

import pandas as pd

import market_sim

pv = {"share": 0.5, "peak_kw": {"between": [6, 12]}, "profile": {"weather": "mannheim"}}
street = market_sim.prepare(
    {
        "time": {"start": "2023-01-01", "days": 365, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": {"import_price": 0.3}},
        "population": {"homes": 12, "pv": pv, "strategy": "passive"},
    }
).inputs
Path("meters").mkdir()
for number, name in enumerate(street.load_kw):
    net = pd.Series(street.load_kw[name] - street.pv_kw[name], street.axis.times.rename("Start")).round(3)
    both = pd.DataFrame({"Import (kWh)": net.clip(lower=0), "Export (kWh)": (-net).clip(lower=0)})
    if number % 3 == 0:
        both.to_csv(f"meters/{name}.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    elif number % 3 == 1:
        both.tz_localize(None).to_excel(f"meters/{name}.xlsx")
    else:
        (1000 * net).tz_convert("UTC").to_csv(f"meters/{name}.csv", header=["Grid (W)"])
