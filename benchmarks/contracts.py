"""What two parts and a battery cost add to a price search: `python benchmarks/contracts.py [FOLDER_WITH_DATA]`."""

import sys
from pathlib import Path

from common import cpu_seconds

import market_sim

AUSGRID = Path(__file__).parents[1] / "configs" / "ausgrid.yaml"


def run(config, overrides):
    model = market_sim.prepare(config, overrides | {"output.price_curve": False})

    def all_days():
        profit = 0.0
        while model.running:
            model.step()
            profit += model.outcome.aggregator.profit
        return profit

    return cpu_seconds(all_days)


def subscribers(homes, battery):
    return {
        "time": {"start": "2024-04-08", "days": 7, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": {"import_price": 0.32, "export_price": 0.07}},
        "aggregator": {"subscription": {"sizes_kwh": [1, 2, 4, 6, 10]}, "battery": battery},
        "population": {
            "homes": homes,
            "load_kw": {"annual_kwh": {"between": [2500, 5500]}},
            "pv": {"peak_kw": {"between": [4, 9]}, "profile": {"weather": "mannheim"}},
            "strategy": "self_consumption",
            "battery": "rented",
        },
    }


def subscriptions():
    run(subscribers(2, {}), {})  # loads the compiled plant
    for homes in (250, 1000):
        free, _ = run(subscribers(homes, {}), {})
        costly, _ = run(subscribers(homes, {"capital_cost_per_kwh_day": 0.1}), {})
        print(f"{homes} subscribers, a week: {costly:.1f} s with a battery cost, {free:.1f} s without")


def two_parts(data_dir):
    """`welfare` needs the whole demand curves, and next to nothing else."""
    run(AUSGRID, {"data_dir": data_dir, "time.days": 1})  # loads the compiled solver
    for policy in ("welfare", "two_part"):
        pricing = {"policy": policy, "hold": "month"}
        seconds, profit = run(AUSGRID, {"data_dir": data_dir, "aggregator.pricing": pricing})
        print(f"{policy}, the Ausgrid homes for a month: {seconds:.1f} s, profit {profit:.2f}")


if __name__ == "__main__":
    subscriptions()
    if sys.argv[1:]:
        two_parts(sys.argv[1])
