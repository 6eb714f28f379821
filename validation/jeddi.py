"""Jeddi et al.: a daily dynamic programme with wear, under three tariffs and two feed-in rates."""

import pandas as pd
from ruamel.yaml import YAML

from validation.markdown import table
from validation.runs import CONFIGS, Runs, homes

TARIFFS = ("constant", "time-of-use", "dynamic")
# Home and feed-in rate: cents a day without and with a constrained battery, under each tariff (Table I)
PUBLISHED = {
    ("H1", 0.06): ((437.1, 381.77), (436, 375.83), (464.87, 397.34)),
    ("H2", 0.06): ((505.24, 452.45), (468.93, 418.651), (522.82, 464.15)),
    ("H3", 0.06): ((737.42, 665.37), (647.83, 579.86), (733.55, 647.98)),
    ("H1", 0.44): ((-338.1, -395.98), (-339.2, -397.6), (-310.3, -368.21)),
}
SIZES = {"no-battery": 0, "size-2": 2, "constrained": 5, "size-10": 10, "size-20": 20, "size-40": 40}
CUSTOMERS = ("75", "13", "14")
"""The file's first customer whose PV can pass the export limit by far (8 kWp), and its first two."""
YEAR = {"time.start": "2012-07-01", "time.days": 365, "output.steps": "none"}


def real_data(config: dict) -> dict[str, object]:
    """The cases that the tables show, each as a household of one run, which is much quicker than 48 runs of a year."""
    tariffs = {
        f"{name} {rate}": config["utility"]["tariffs"][name] | {"export_price": rate}
        for name in TARIFFS
        for rate in (0.06, 0.44)
    }
    cases = []
    for home, customer in zip(config["households"], CUSTOMERS, strict=True):
        load, pv = ({"file": f"ausgrid/{kind}_kwh.csv", "column": customer, "unit": "kWh"} for kind in ("load", "pv"))
        for scenario, changes in config["scenarios"].items():
            battery = home["battery"] | {key.rpartition(".")[2]: value for key, value in changes.items()}
            for tariff in tariffs:
                is_main = scenario in ("no-battery", "constrained")
                if tariff.endswith("0.44") and not (is_main and home["name"] == "H1"):
                    continue
                if scenario.startswith("size") and home["name"] != "H1":
                    continue
                cases.append(
                    home
                    | {"name": f"{scenario} {home['name']} {tariff}", "tariff": tariff, "load_kw": load}
                    | {"pv": {"output_kw": pv}, "battery": None if scenario == "no-battery" else battery}
                )
    return YEAR | {"utility.tariffs": tariffs, "households": cases, "scenarios": {"all": {}}, "sweep": None}


def tables(runs: Runs) -> dict[str, str]:
    config = YAML(typ="safe").load(CONFIGS / "jeddi.yaml")
    result = runs.compare("jeddi", "stand-ins", {})
    day, swept = homes(result), result.comparison.set_index("scenario")
    keys = ["base_scenario", "households.*.tariff", "utility.tariffs.*.export_price"]
    day.index = [f"{s} {home} {t} {rate}" for name, home in day.index for s, t, rate in [swept.loc[name, keys]]]
    year = homes(runs.compare("jeddi", "real", real_data(config))).loc["all"].select_dtypes("number")
    sources = {"Stand-ins": day, "Ausgrid": year / YEAR["time.days"]}

    def cents(source: pd.DataFrame, scenario: str, home: str, tariff: str, rate: float = 0.06) -> float:
        return 100 * source["total_cost"][f"{scenario} {home} {tariff} {rate}"]

    costs = []
    for (home, rate), published in PUBLISHED.items():
        costs.append([f"{home}, feed-in {100 * rate:.0f}", "Paper", *(_saving(*pair) for pair in published)])
        for title, source in sources.items():
            pairs = ([cents(source, s, home, t, rate) for s in ("no-battery", "constrained")] for t in TARIFFS)
            costs.append(["", title, *(_saving(*pair) for pair in pairs)])
    flexible = [
        [home, title, *(_saving(*(cents(source, s, home, t) for s in ("constrained", "flexible"))) for t in TARIFFS)]
        for home in ("H1", "H2", "H3")
        for title, source in sources.items()
    ]
    sizes = [
        [tariff, title, *(f"{cents(source, scenario, 'H1', tariff):z.0f}" for scenario in SIZES)]
        for tariff in TARIFFS
        for title, source in sources.items()
    ]

    def change(column: str, first: str, second: str, scale: int = 1) -> list[str]:
        pairs = ([scale * s[column][f"{name} H1 dynamic 0.06"] for name in (first, second)] for s in sources.values())
        return [f"{before:z.2f} → {after:z.2f}" for before, after in pairs]

    wear = ("flexible-no-wear", "flexible")
    return {
        "jeddi-costs": table(["Cents a day, without → with battery", "", *TARIFFS], costs),
        "jeddi-flexible": table(["Cents a day, constrained → flexible", "", *TARIFFS], flexible),
        "jeddi-sizes": table(["H1, cents a day", "", *(f"{kwh} kWh" for kwh in SIZES.values())], sizes),
        "jeddi-wear": table(
            ["H1 under the dynamic tariff, a day", "Paper", *sources],
            [
                [
                    "Spilled kWh, without → with battery",
                    "1.55 → 0",
                    *change("curtailed_kwh", "no-battery", "constrained"),
                ],
                ["Cents, wear off → on (flexible)", "a little more", *change("total_cost", *wear, 100)],
                ["Of which the bill", "-", *change("grid_bill", *wear, 100)],
                ["Cycles, wear off → on (flexible)", "smaller swings", *change("cycles", *wear)],
            ],
        ),
    }


def _saving(before: float, after: float) -> str:
    """The share is left out where the cost is an income."""
    return f"{before:z.0f} → {after:z.0f}" + (f" ({1 - after / before:z.1%})" if min(before, after) > 0 else "")
