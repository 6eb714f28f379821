"""Kirchsteiger et al.: a year under three controllers."""

import pandas as pd

import market_sim
from validation.markdown import table
from validation.runs import AUSTRIAN_HOME, SPOT_PRICES, Runs, homes, spot_prices

# Scenario: its title, and the paper's cost (Table 1) and charged energy (section 5.2)
PUBLISHED = {
    "rules-0": ("No battery", 350.82, None),
    "rules-5": ("5 kWh, rules", 258.13, None),
    "linear-5": ("5 kWh, linear", 252.30, None),
    "brute-force-5": ("5 kWh, brute force", 230.44, None),
    "rules-10": ("10 kWh, rules", 197.28, 1831),
    "linear-10": ("10 kWh, linear", 188.86, 2393),
    "brute-force-10": ("10 kWh, brute force", 159.27, 2570),
    "receding-dp-10": ("10 kWh, `dp_receding`", None, None),
}
PUBLISHED_WEEKS = {"linear-10": "not all", "brute-force-10": "all", "receding-dp-10": "-"}
HEADER = ["Paper", "Stand-ins", "Real data"]


def real_data(runs: Runs) -> dict[str, object]:
    spot = spot_prices(runs)
    means = [{"months": [month], "value": mean} for month, mean in spot.groupby(spot.index.month).mean().items()]
    return AUSTRIAN_HOME | {
        "utility.tariff.import_price": SPOT_PRICES,
        "utility.tariff.export_price": {"default": 0, "periods": means},
    }


def tables(runs: Runs) -> dict[str, str]:
    results = [runs.compare("kirchsteiger", "stand-ins", {}), runs.compare("kirchsteiger", "real", real_data(runs))]
    totals = [homes(result).droplevel("household") for result in results]
    costs = [{name: cost for name, (_, cost, _) in PUBLISHED.items()}, *(total["total_cost"] for total in totals)]
    rows = []
    for name, published_weeks in PUBLISHED_WEEKS.items():
        title, weeks = PUBLISHED[name][0], [weekly_gain(result, name) for result in results]
        rows += [
            [
                f"{title}: weeks cheaper than the rules",
                published_weeks,
                *(f"{(w > 0).sum()} of {len(w)}" for w in weeks),
            ],
            [
                "Its worst and best week, cents per kWh of load",
                "-",
                *(f"{w.min():z.2f} to {w.max():.2f}" for w in weeks),
            ],
        ]
    for name in ("rules-10", *PUBLISHED_WEEKS):
        title, _, kwh = PUBLISHED[name]
        ours = (f"{total['charge_kwh'][name]:,.0f}" for total in totals)
        rows.append([f"{title}: kWh charged", f"{kwh:,}" if kwh else "-", *ours])
    return {
        "kirchsteiger-costs": table(
            ["€ a year (below the rules)", *HEADER],
            [[title, *(_cost(cost, name) for cost in costs)] for name, (title, *_) in PUBLISHED.items()],
        ),
        "kirchsteiger-weeks": table(["", *HEADER], rows),
    }


def _cost(costs: dict | pd.Series, name: str) -> str:
    if costs[name] is None:
        return "-"
    rules = "rules-" + name.rpartition("-")[2]
    return f"{costs[name]:.2f}" + ("" if name == rules else f" ({1 - costs[name] / costs[rules]:.2%})")


def weekly_gain(result: market_sim.Comparison, scenario: str) -> pd.Series:
    """Cents saved against the rules per kWh of load, in each whole seven days from the start."""
    rules, other = (result.run(name).household_days for name in ("rules-10", scenario))
    days = pd.DataFrame({"gain": rules["total_cost"] - other["total_cost"], "load": rules["load_kwh"]})
    weeks = days.groupby(days.index // 7).sum()[: len(days) // 7]
    return 100 * weeks["gain"] / weeks["load"]
