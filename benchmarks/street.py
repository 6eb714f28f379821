"""The exact price on a street with appliances and real prices, and the steps of `mpc`, day by day."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pandas as pd
import yaml
from common import HERE, Row, data_folder, one_home, require_same, with_code

ORDINARY = ("january", "march", "july", "october")
HARD = ("hard-demand-charge", "hard-feed-in-above-import", "hard-negative-import")


def read_street():
    """The config and its scenarios, with dates as text."""
    config = json.loads(json.dumps(yaml.safe_load((HERE / "street.yaml").read_text()), default=str))
    scenarios = config.pop("scenarios")
    return config | {"data_dir": data_folder("prices/smard_2024.csv")}, scenarios


@contextmanager
def stepper(code):
    """A function that puts a request to street_days.py, which runs the code in this folder."""
    command = [sys.executable, HERE / "street_days.py"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=with_code(code)
    ) as process:

        def ask(request):
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline() or sys.exit(f"The code in {code} failed."))

        yield ask


@contextmanager
def versions(options):
    """A stepper for this version, and one for that of `--beside`, if any."""
    with ExitStack() as stack:
        yield [stack.enter_context(stepper(code)) for code in (HERE.parent, options.beside) if code]


def days_in_turn(config, overrides, steppers):
    """A table of days for each version. They take their days in turn, so that the machine's noise falls on all."""
    count = max(ask([config, overrides]) for ask in steppers)
    days = [[ask(None) for ask in steppers] for _ in range(count)]
    tables = [pd.DataFrame(own) for own in zip(*days, strict=True)]
    require_same("The profits", tables[0]["profit"], tables[-1]["profit"], 1e-5)
    return tables


def compared(work, seconds, unit, note=""):
    """`seconds` has an entry for each version, and `unit` makes text of one."""
    ours, *others = seconds
    beside = (unit(others[0]), f"{others[0] / ours:.2f} times faster") if others else ()
    return Row(work, unit(ours) + note, *beside)


def _scenarios(options, names):
    config, scenarios = read_street()
    with versions(options) as steppers:
        days_in_turn(config, {"time.step_minutes": 60, "time.days": 1, "population.homes": 2}, steppers)  # to load
        for name in names:
            tables = days_in_turn(config, scenarios[name], steppers)
            proof = "exact" if tables[0]["is_exact"].all() else f"`price_gap` {tables[0]['gap'].max():.1%}"
            seconds = [days["seconds"].mean() for days in tables]
            yield compared(f"The street, `{name}`", seconds, "{:.2f} s a day".format, f", {proof}")


def street(options):
    yield from _scenarios(options, ORDINARY)


def other_streets(options):
    yield from _scenarios(options, [name for name in read_street()[1] if name.startswith("other")])


def hard_days(options):
    yield from _scenarios(options, HARD)


def mpc_step(options):
    """The first day loads and compiles, and in the last two the windows shrink. Those are left out."""
    config = one_home("mpc", 11, 15)
    with versions(options) as steppers:
        for ask in steppers:
            ask([config, {}])
        days = [[ask(None)["seconds"] for ask in steppers] for _ in range(9)]
    milliseconds = 1000 * pd.DataFrame(days[1:]).mean() / 96
    yield compared("A step of `mpc`, a 96-step window", milliseconds, "{:.2f} ms".format)


def year(options):
    with stepper(HERE.parent) as ours:
        (days,) = days_in_turn(read_street()[0], {"time.start": "2024-01-01", "time.days": 366}, [ours])
    seconds = days["seconds"]
    measured = f"{seconds.sum():.0f} s; median day {seconds.median():.2f} s, longest {seconds.max():.0f} s"
    gaps = f"{(days['gap'] > 0).sum()} days with a gap, at most {days['gap'].max():.1%}"
    yield Row("The street through 2024", f"{measured}; {gaps}")
