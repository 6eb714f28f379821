"""Run the benchmarks, or those named, and print the table of docs/performance.md. `make benchmark` calls this."""

import argparse
import os
import platform
from dataclasses import astuple
from importlib.metadata import version

from common import HERE
from controllers import day_ahead, dynamic, mpc
from features import devices, sharing
from feeder import three_phases
from price_search import price_search
from scaling import growth, memory, power_flow, workers
from street import curves, easy_days, hard_days, street, year

ON_THE_STREET = (street, curves, easy_days, hard_days, year)
ALL = {
    f.__name__: f
    for f in (
        *ON_THE_STREET,
        price_search,
        mpc,
        day_ahead,
        dynamic,
        growth,
        workers,
        power_flow,
        three_phases,
        devices,
        sharing,
        memory,
    )
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(ALL)}")
parser.add_argument("--peers", help="the Python of an environment with pypsa and emhass")
parser.add_argument("--market", default=HERE.parent / "configs/papers/kim.yaml", help="the config for price_search")
options = parser.parse_args()
names = options.names or list(ALL)
if unknown := set(names) - set(ALL):
    parser.error(f"there is no benchmark {min(unknown)}")
if not options.peers and {"mpc", "day_ahead"} & set(names):
    parser.error("mpc and day_ahead need --peers")

print(
    f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, HiGHS {version('highspy')}\n"
)
print("| Work | Beside | Measured | Ratio | Aim |\n| --- | --- | --- | --- | --- |")
for name in names:
    for row in ALL[name](options):
        print(f"| {' | '.join(astuple(row))} |", flush=True)
