"""Run the benchmarks, or those named, and print the figures of docs/evidence/performance.md: `make benchmark`."""

import argparse
import os
import platform
from dataclasses import astuple
from importlib.metadata import version
from pathlib import Path

from common import HERE
from community import joint_days, joint_year, pooled_battery
from controllers import day_ahead, dynamic, mpc
from features import devices, sharing
from feeder import three_phases
from price_search import price_search
from scaling import growth, power_flow
from street import hard_days, mpc_step, other_streets, street, year
from whole_runs import command, renters, rules, serial_share, sized_battery, workers

WITH_BESIDE = (renters, sized_battery, rules, command, street, other_streets, hard_days, mpc_step)
AGAINST_PEERS = (price_search, mpc, day_ahead, dynamic)
OTHERS = (serial_share, workers, year, growth, power_flow, three_phases, devices, sharing)
OF_COMMUNITIES = (pooled_battery, joint_year, joint_days)
ALL = {benchmark.__name__: benchmark for benchmark in (*WITH_BESIDE, *AGAINST_PEERS, *OTHERS, *OF_COMMUNITIES)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(ALL)}")
parser.add_argument("--peers", help="the Python of an environment with pypsa and emhass")
parser.add_argument("--market", default=HERE.parent / "configs/papers/kim.yaml", help="the config for price_search")
parser.add_argument("--days", type=int, help="in place of a year, for rules, serial_share and workers")
parser.add_argument(
    "--beside",
    type=Path,
    metavar="FOLDER",
    help=f"a checkout of another version, for {', '.join(benchmark.__name__ for benchmark in WITH_BESIDE)}",
)
options = parser.parse_args()
names = options.names or list(ALL)
if unknown := set(names) - set(ALL):
    parser.error(f"there is no benchmark {min(unknown)}")
if not options.peers and {"mpc", "day_ahead"} & set(names):
    parser.error("mpc and day_ahead need --peers")
if options.beside and not (options.beside / "market_sim").is_dir():
    parser.error(f"{options.beside} holds no market_sim folder")

print(f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, HiGHS {version('highspy')}")
print("\n| Work | Measured | Beside | Ratio |\n| --- | --- | --- | --- |")
for name in names:
    for row in ALL[name](options):
        print(f"| {' | '.join(astuple(row))} |", flush=True)
