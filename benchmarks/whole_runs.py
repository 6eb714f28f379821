"""Whole runs with their folders. With `--beside`, each is set against another version of the program."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

from common import BATTERY, HERE, Row, data_folder, require_same, with_code
from scaling import community, measure

AUSGRID = str(HERE.parent / "configs/ausgrid.yaml")


def on_ausgrid(**changes):
    return {"data_dir": data_folder("ausgrid/homes.csv"), "output.price_curve": False, **changes}


def timed(work, config, overrides, options, same_results=True):
    """The two versions run at the same time, so that the machine's noise falls on both."""
    versions = [HERE.parent, options.beside] if options.beside else [HERE.parent]
    with ThreadPoolExecutor() as threads:
        ours, *others = threads.map(lambda code: measure(config, overrides, code=code), versions)
    measured = (
        f"{ours['cpu']:.1f} s, {1000 * ours['cpu'] / ours['home_days']:.2f} ms a home and day, {ours['mb']:,.0f} MB"
    )
    if not others:
        return Row(work, measured)
    (theirs,) = others
    if same_results:
        require_same(work, [ours["profit"], ours["cost"]], [theirs["profit"], theirs["cost"]])
    beside = f"{theirs['cpu']:.1f} s, {theirs['mb']:,.0f} MB"
    return Row(work, measured, beside, f"{theirs['cpu'] / ours['cpu']:.1f} times faster")


def renters(options):
    yield timed("`ausgrid.yaml`", AUSGRID, on_ausgrid(), options)
    yield timed("The same with `hold: run`", AUSGRID, on_ausgrid(**{"aggregator.pricing.hold": "run"}), options)


def sized_battery(options):
    """What fits into a battery depends on which of equal plans the homes take, so versions may differ."""
    changes = {"time.days": 7, "aggregator.battery": {"capacity_kwh": 100, "power_kw": 50}}
    work = "`ausgrid.yaml` for 7 days, with a battery of 100 kWh and 50 kW"
    yield timed(work, AUSGRID, on_ausgrid(**changes), options, same_results=False)


def rules(options):
    days = options.days or 365
    config = community(1000, days, 15, strategy="self_consumption", battery=BATTERY)
    yield timed(f"1,000 homes under `self_consumption`, {days} days of quarter hours", config, {}, options)


def command(options):
    """The quicker of two tries, as the first may have code to compile."""

    def seconds(code):
        with tempfile.TemporaryDirectory() as folder:
            arguments = ["run", HERE.parent / "configs/community.yaml", "--out", folder]
            program = [sys.executable, "-P", "-c", "from market_sim.cli import app; app()", *arguments]
            with subprocess.Popen(program, env=with_code(code), stdout=subprocess.DEVNULL) as process:
                _, status, used = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"The command failed with the code in {code}.")
        return used.ru_utime + used.ru_stime

    versions = [HERE.parent, options.beside] if options.beside else [HERE.parent]
    with ThreadPoolExecutor() as threads:
        ours, *others = threads.map(lambda code: min(seconds(code), seconds(code)), versions)
    beside = (f"{others[0]:.1f} s", f"{others[0] / ours:.2f} times faster") if others else ()
    yield Row("`market-sim run configs/community.yaml`, the whole command", f"{ours:.1f} s", *beside)


def _year_of_ausgrid(options, workers):
    days = options.days or 365
    return days, measure(AUSGRID, on_ausgrid(**{"time.start": "2012-07-01", "time.days": days}), workers)


def serial_share(options):
    """Workers cannot share what the main process does, so its CPU time limits the gain on any machine."""
    days, run = _year_of_ausgrid(options, 2)
    work = f"The main process of two workers, `ausgrid.yaml` for {days} days"
    for part, seconds in (("in all", run["cpu"]), ("from the first day to the last", run["days_cpu"])):
        share = seconds / (seconds + run["workers_cpu"])
        yield Row(f"{work}, {part}", f"{seconds:.1f} s", f"The workers: {run['workers_cpu']:.1f} s", f"{share:.1%}")


def workers(options):
    """By the wall clock, so it needs two idle cores."""
    (days, one), (_, two) = _year_of_ausgrid(options, 1), _year_of_ausgrid(options, 2)
    require_same("One worker and two", [one["profit"], one["cost"]], [two["profit"], two["cost"]], 0)
    work, ratio = f"Two workers, `ausgrid.yaml` for {days} days", f"{one['wall'] / two['wall']:.2f} times faster"
    yield Row(work, f"{two['wall']:.1f} s by the wall clock", f"One: {one['wall']:.1f} s", ratio)
