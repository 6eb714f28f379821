"""Basmadjian: two ways to charge a battery at night."""

import pandas as pd
from ruamel.yaml import YAML

import market_sim
from agents.strategies.night import NightCheapest
from validation.markdown import table
from validation.runs import AUSTRIAN_HOME, CONFIGS, SPOT_PRICES, Runs, homes, spot_prices

TITLES = {
    "no-battery": "No battery",
    "myopic": "Myopic",
    "cost-optimised": "Cost-optimised",
    "least-bill": "`perfect_foresight`",
}
PUBLISHED = {  # Tables 2 to 4, in the order of TITLES
    "night-1": (0.7748, 0.5919, 0.3234),
    "night-2": (0.9226, 0.6675, 0.4410),
    "night-3": (2.2254, 2.0374, 1.9865),
}
DUSK, NIGHT_HOURS = 17, 14


def real_nights(spot: pd.Series, nights: list[dict]) -> dict[str, object]:
    """A copy of the three households for each night of real prices, on the config's shifted clock."""
    starts = [at for at in range(len(spot) - NIGHT_HOURS) if spot.index[at].hour == DUSK]
    tariffs = {
        f"{spot.index[at]:%b-%d}": {
            "import_price": spot.iloc[at : at + NIGHT_HOURS].tolist() + [1] * (24 - NIGHT_HOURS)
        }
        for at in starts
    }
    copies = [home | {"name": f"{home['name']} {date}", "tariff": date} for date in tariffs for home in nights]
    return {"utility.tariffs": tariffs, "households": copies, "output.steps": "none"}


def real_year(battery: dict) -> dict[str, object]:
    """One home with PV on the true clock, so that what a night leaves in the battery is used the next day."""
    return AUSTRIAN_HOME | {
        "utility": {"tariff": {"import_price": SPOT_PRICES}},
        "households.0.battery": battery | {"initial_soc": 0},
        "scenarios.myopic": {"households.0.strategy": "night_myopic"},
        "scenarios.cost-optimised": {"households.0.strategy": "night_cheapest"},
    }


def similar_nights(runs: Runs) -> pd.Series:
    """Each Ausgrid home's `similar_nights_share` over a year. It depends on the load alone, so nothing is simulated."""
    load = {"file": "ausgrid/load_kwh.csv", "column": "{customer}", "unit": "kWh"}
    config = {
        "data_dir": str(runs.data),
        "time": {"start": "2012-07-01", "days": 365, "step_minutes": 60, "timezone": "Australia/Brisbane"},
        "utility": {"tariff": {"import_price": 0}},
        "households": [{"table": "ausgrid/homes.csv", "name": "c{customer}", "load_kw": load, "strategy": "passive"}],
    }
    inputs = market_sim.prepare(config).inputs
    found = (NightCheapest().findings(load_kw, inputs.axis.days) for load_kw in inputs.load_kw.values())
    return pd.Series([figures["similar_nights_share"] for figures in found])


def tables(runs: Runs) -> dict[str, str]:
    nights = YAML(typ="safe").load(CONFIGS / "basmadjian.yaml")["households"]
    stand_ins = homes(runs.compare("basmadjian", "stand-ins", {}))
    real = homes(runs.compare("basmadjian", "real-nights", real_nights(spot_prices(runs), nights)))
    year = homes(runs.compare("basmadjian", "real-year", {"households": nights[:1]} | real_year(nights[0]["battery"])))

    rows, wins = [], []
    for number, (night, published) in enumerate(PUBLISHED.items(), 1):
        copies = real[real.index.get_level_values("household").str.startswith(night)]
        rows.append([f"Night {number}", "Paper", *(f"{cost:.2f}" for cost in published), "-"])
        for source, own in (("Stand-ins", stand_ins.xs(night, level="household")), ("Real prices", copies)):
            means = own.groupby(level=0)[["total_cost", "last_stored_kwh"]].mean()
            rows.append(["", source, *(_paid_and_left(name, *means.loc[name]) for name in TITLES)])
        cost = copies["total_cost"].unstack(0)
        cheaper = (cost["cost-optimised"] < cost[other] - 1e-9 for other in ("myopic", "no-battery"))
        wins.append([f"Night {number}", *(f"{is_less.sum()} of {len(is_less)}" for is_less in cheaper)])
    year = year.droplevel("household").loc[list(TITLES)]
    similar = similar_nights(runs)
    return {
        "basmadjian-nights": table(["€ paid (kWh left)", "", *TITLES.values()], rows),
        "basmadjian-wins": table(["Cost-optimised is cheaper", "than myopic", "than no battery"], wins),
        "basmadjian-year": table(
            ["A year of real data", *TITLES.values()],
            [
                ["Paid, €", *(f"{cost:.2f}" for cost in year["total_cost"])],
                ["Imported, kWh", *(f"{kwh:,.0f}" for kwh in year["import_kwh"])],
                ["PV curtailed, kWh", *(f"{kwh:,.0f}" for kwh in year["curtailed_kwh"])],
            ],
        ),
        "basmadjian-similar": table(
            ["", "Paper", f"Median of {len(similar)} Ausgrid homes", "Least", "Most"],
            [["Nights like the one before", "75%", *(f"{share:.0%}" for share in similar.quantile([0.5, 0, 1]))]],
        ),
    }


def _paid_and_left(scenario: str, cost: float, left_kwh: float) -> str:
    return f"{cost:.2f}" + ("" if scenario == "no-battery" else f" ({left_kwh:.1f})")
