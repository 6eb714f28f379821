"""Whole runs with their output folders."""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from common import BATTERY, EXPORT_PRICE, PRICES, Row, in_process, require_same

import market_sim
from market_sim.config.load import load_config
from market_sim.results.folder import Destination
from market_sim.results.writer import Writer
from market_sim.simulation.simulation import Simulation
from market_sim.studies.options import open_workers
from market_sim.studies.run import checked_model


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


def measure(config):
    return in_process(sys.executable, "one_run.py", config)


def in_turn(runs, clock):
    """Time (config, workers) runs from start-up to the last day written. They take their days in turn, so that the
    machine's noise falls on all alike. Returns each run's seconds, and its households' cost over all days."""
    market_sim.prepare(runs[-1][0], {"population.homes": 2}).step()
    seconds, costs, models, writers = [0.0] * len(runs), [0.0] * len(runs), [], []
    with tempfile.TemporaryDirectory() as folder, ExitStack() as pools:
        for day in range(runs[0][0]["time"]["days"]):
            for number, (config, count) in enumerate(runs):
                started = clock()
                if day == 0:
                    models.append(checked_model(load_config(config), pools.enter_context(open_workers(count, None))))
                    writers.append(
                        Writer(Simulation(models[number]), Destination("run", "run", Path(folder, str(number))), ())
                    )
                models[number].step()
                writers[number].write_day()
                seconds[number] += clock() - started
                costs[number] += sum(home.total_cost for home in models[number].outcome.households)
    return seconds, costs


def growth(options):
    small, wide, long = measure(community(20, 10)), measure(community(200, 10)), measure(community(20, 100))
    for work, run in (("10 times the homes", wide), ("10 times the days", long)):
        measured = f"{run['cpu']:.1f} s against {small['cpu']:.1f} s"
        yield Row(
            work,
            "20 renters for 10 days under `optimal`",
            measured,
            f"{run['cpu'] / small['cpu']:.1f} times the time",
            "12 at most",
        )
    measured = f"{long['mb']:.0f} MB against {small['mb']:.0f} MB"
    yield Row(
        "10 times the days", "The same", measured, f"{long['mb'] / small['mb']:.2f} times the memory", "1.3 at most"
    )


def workers(options):
    """Workers cannot share what the main process does, so its CPU time limits the gain on any machine."""
    config = community(200, 30)
    (one, two), costs = in_turn(
        [(config, 1), (config, 2)], lambda: np.array([time.perf_counter(), time.process_time()])
    )
    require_same("One worker and two", *costs, 0)
    measured = f"{two[0]:.1f} s against {one[0]:.1f} s, by the wall clock"
    yield Row("Two workers, 200 renters, 30 days", "One worker", measured, f"{one[0] / two[0]:.2f} times faster", "1.8")
    measured = f"{two[1]:.1f} s against {one[1]:.1f} s"
    yield Row("The main process of those two workers", "One worker", measured, f"{two[1] / one[1]:.0%} of the time", "")


def memory(options):
    run = measure(community(1000, 365, 15, strategy="self_consumption", battery=BATTERY))
    work = "1,000 homes, a year of 15-minute steps, `self_consumption`"
    yield Row(work, "", f"{run['cpu']:.0f} s", f"{run['mb']:,.0f} MB", "2,000 MB at most")


def power_flow(options):
    config = community(100, 8)
    (bare, wired), costs = in_turn([(config, 1), (config | {"network": {}}, 1)], time.process_time)
    require_same("With and without a feeder", *costs, 0)
    measured = f"{wired:.1f} s against {bare:.1f} s"
    yield Row("100 renters on a feeder, 8 days", "No feeder", measured, f"{wired / bare - 1:+.1%}", "+10% at most")
