"""Whole runs with their output folders, each in a process of its own."""

import sys
import tempfile
from pathlib import Path

from common import BATTERY, EXPORT_PRICE, PRICES, Row, cpu_seconds, in_process, require_same

import market_sim
from market_sim.results.writer import Writer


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


def measure(config, workers=1):
    return in_process(sys.executable, "one_run.py", {"config": config, "workers": workers})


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
    one, two = (measure(community(200, 20), count) for count in (1, 2))
    require_same("One worker and two", one["cost"], two["cost"], 0)
    measured = f"{two['wall']:.1f} s against {one['wall']:.1f} s, by the wall clock"
    yield Row(
        "Two workers, 200 renters, 20 days",
        "One worker",
        measured,
        f"{one['wall'] / two['wall']:.2f} times faster",
        "1.7",
    )


def memory(options):
    run = measure(community(1000, 365, 15, strategy="self_consumption", battery=BATTERY))
    work = "1,000 homes, a year of 15-minute steps, `self_consumption`"
    yield Row(work, "", f"{run['cpu']:.0f} s", f"{run['mb']:,.0f} MB", "2,000 MB at most")


def power_flow(options):
    """The two runs take their days in turn, so that the machine's noise falls on both alike."""
    configs, seconds = (community(100, 8), community(100, 8) | {"network": {}}), [0.0, 0.0]
    market_sim.prepare(configs[1], {"population.homes": 2}).step()
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for number, config in enumerate(configs):
            seconds[number], model = cpu_seconds(lambda config=config: market_sim.prepare(config))
            runs.append((model, Writer(model, Path(folder, str(number)), overwrite=False, resume=False)))
        for _ in range(8):
            for number, (model, writer) in enumerate(runs):
                seconds[number] += cpu_seconds(model.step)[0] + cpu_seconds(writer.write_day)[0]
    require_same("With and without a feeder", *(model.outcome.aggregator.profit for model, _ in runs), 0)
    measured = f"{seconds[1]:.1f} s against {seconds[0]:.1f} s"
    yield Row(
        "100 renters on a feeder, 8 days", "No feeder", measured, f"{seconds[1] / seconds[0] - 1:+.1%}", "+10% at most"
    )
