"""Kim and Kim: the price of shared storage for nine homes."""

import pandas as pd

from validation.markdown import table
from validation.runs import Runs, homes

PUBLISHED_KWH = (8.89, 4.00, 6.49, 5.78, 1.60, 4.86, 6.38, 1.73, 0.97)  # Table II
CENTS = (2, 5, 10, 14, 15, 16, 20, 25, 30, 40, 50, 100)


def profit_at(curve: pd.DataFrame, price: float) -> float:
    """The profit by a day's `price_curve`, which ends where nobody rents."""
    stretch = curve[(curve["price_from"] < price) & (price <= curve["price_to"])]
    return float((price * stretch["rented_kwh"] - stretch["cycling_cost"]).sum())


def tables(runs: Runs) -> dict[str, str]:
    result = runs.compare("kim", "stand-ins", {})
    market, totals = result.comparison.set_index("scenario"), homes(result)
    without, renting = totals.loc["no-storage"], totals.loc["fourteen-cents"]

    def column(name: str) -> list[str]:
        row, own = market.loc[name], totals.loc[name]
        share = own["total_cost"] / without["total_cost"]
        return [
            f"{100 * row['storage_price']:.2f}",
            f"{row['aggregator_profit']:.2f}",
            f"{row['rented_kwh']:.2f}",
            f"{market['community_peak_kw']['no-storage']:.2f} → {row['community_peak_kw']:.2f}",
            f"{(own['import_kwh'] < 1e-6).sum()}",
            f"{share.min():.0%} to {share.max():.0%}",
            f"{share.mean():.0%}",
        ]

    published = {
        "Price, cents per kWh and day": "about 14",
        "Aggregator's profit, $": "-",
        "Rented, kWh": f"{sum(PUBLISHED_KWH):.2f}",
        "Community peak without → with storage, kW": "6.68 → 0.68",
        "Homes that import nothing": "5",
        "A home's cost as a share of that without storage": "17% to 78%",
        "The mean of these shares": "43% or 57%",
    }
    columns = (published, published.values(), column("best-price"), column("fourteen-cents"))
    curve = result.run("best-price").price_curve
    return {
        "kim-market": table(["", "Paper", "Stand-ins, best price", "Stand-ins, 14 cents"], zip(*columns, strict=True)),
        "kim-profit": table(
            ["Price, cents", *map(str, CENTS)], [["Profit, $", *(f"{profit_at(curve, c / 100):z.2f}" for c in CENTS)]]
        ),
        "kim-homes": table(
            ["At 14 cents", *renting.index],
            [
                [title, *(f"{value:.2f}" for value in values)]
                for title, values in {
                    "Rented in the paper, kWh": PUBLISHED_KWH,
                    "Rented here, kWh": renting["mean_rented_kwh"],
                    "Peak without storage, kW": without["peak_kw"],
                    "Peak with storage, kW": renting["peak_kw"],
                    "Cost without storage, $": without["total_cost"],
                    "Cost with storage, $": renting["total_cost"],
                }.items()
            ],
        ),
    }
