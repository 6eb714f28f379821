"""How a run's time and memory grow with its homes, its days and a feeder."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import EXPORT_PRICE, HERE, PRICES, Row, cpu_seconds, in_process, require_same, with_code

import market_sim
from market_sim.config.load import load_config
from market_sim.results.folder import Destination
from market_sim.studies.run import OpenRun


def community(homes, days, step_minutes=30, **home):
    return {
        "time": {
            "start": "2023-01-02" if days > 300 else "2023-04-03",
            "days": days,
            "step_minutes": step_minutes,
            "timezone": "Europe/Berlin",
        },
        "utility": {
            "tariff": {
                "import_price": PRICES,
                "export_price": EXPORT_PRICE,
                "demand_charge": {"price_per_kw": 0.3, "period": "day"},
            }
        },
        "aggregator": {"pricing": "optimal"},
        "output": {"price_curve": False},
        "population": {
            "homes": homes,
            "pv": {"share": 0.6, "peak_kw": {"between": [3, 8]}, "profile": {"weather": "mannheim"}},
            "strategy": "virtual_storage",
            **home,
        },
    }


def measure(config, overrides=None, workers=1, code=HERE.parent):
    """What one_run.py prints, with the program in the folder `code`."""
    return in_process(sys.executable, "one_run.py", [config, overrides or {}, workers], with_code(code))


def in_turn(configs):
    """Time runs from their start to the last day written. They take their days in turn, so that the machine's noise
    falls on all alike. Returns each run's CPU seconds, and its households' cost over all days."""
    market_sim.prepare(configs[-1], {"population.homes": 2}).step()
    with tempfile.TemporaryDirectory() as folder:
        places = [Destination("run", "run", Path(folder, str(number))) for number in range(len(configs))]
        opened = [
            cpu_seconds(partial(OpenRun, load_config(config), place))
            for config, place in zip(configs, places, strict=True)
        ]
        seconds, runs = np.array([own for own, _ in opened]), [run for _, run in opened]
        for _ in range(runs[0].days):
            seconds += [cpu_seconds(run.simulation.step)[0] + cpu_seconds(run.writer.write_day)[0] for run in runs]
        return seconds, [market_sim.load(run.complete()).households["total_cost"].sum() for run in runs]


def growth(options):
    small, wide, long = measure(community(20, 10)), measure(community(200, 10)), measure(community(20, 100))
    beside = f"20 renters for 10 days: {small['cpu']:.1f} s, {small['mb']:.0f} MB"
    for work, run in (("10 times the homes", wide), ("10 times the days", long)):
        measured = f"{run['cpu']:.1f} s, {run['mb']:.0f} MB"
        yield Row(work, measured, beside, f"{run['cpu'] / small['cpu']:.1f} times the time")


def power_flow(options):
    config = community(100, 8)
    (bare, wired), costs = in_turn([config, config | {"network": {}}])
    require_same("With and without a feeder", *costs, 0)
    yield Row(
        "100 renters on a feeder, 8 days", f"{wired:.1f} s", f"No feeder: {bare:.1f} s", f"{wired / bare - 1:+.1%}"
    )
