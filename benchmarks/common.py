"""What the benchmarks share: one made-up home, a clock and the form of a result."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
BATTERY = {"capacity_kwh": 10, "max_charge_kw": 3, "max_discharge_kw": 3, "min_soc": 0.1, "initial_soc": 0.5}
EFFICIENCY = 0.95
PRICES = [0.21, 0.17, 0.19, 0.33, 0.30, 0.24, 0.22, 0.25, 0.34, 0.42, 0.33, 0.26]
EXPORT_PRICE = 0.07


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    beside: str = ""
    ratio: str = ""


def one_home(strategy, days, step_minutes, **home):
    return {
        "time": {"start": "2023-04-03", "days": days, "step_minutes": step_minutes, "timezone": "Etc/GMT-1"},
        "utility": {"tariff": {"import_price": PRICES, "export_price": EXPORT_PRICE}},
        "households": [
            {
                "name": "home",
                "load_kw": {"annual_kwh": 4500},
                "pv": {"peak_kw": 4, "profile": {"weather": "mannheim"}},
                "battery": BATTERY,
                "strategy": strategy,
                **home,
            }
        ],
    }


def series_of(model):
    """The load, PV and import price of a prepared `one_home`."""
    inputs = model.inputs
    return inputs.load_kw["home"], inputs.pv_kw["home"], inputs.rates["default"].import_price


def cpu_seconds(work):
    """CPU time, which other jobs on the machine disturb less than they do the wall clock, and the result."""
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def run_days(model):
    """Step through the whole run, and return the households' cost."""
    cost = 0.0
    while model.days_done < model.inputs.config.time.days:
        model.step()
        cost += sum(home.total_cost for home in model.outcome.households)
    return cost


def require_same(what, ours, theirs, tolerance=1e-6):
    if not np.allclose(ours, theirs, rtol=tolerance, atol=tolerance):
        sys.exit(f"{what}: the optima differ, {ours} against {theirs}. No time is reported.")


def data_folder(needed):
    folder = os.environ.get("MARKET_SIM_DATA")
    if not folder or not Path(folder, needed).exists():
        sys.exit(f"Set MARKET_SIM_DATA to the folder that holds {needed}.")
    return str(Path(folder).resolve())


def with_code(folder):
    """The environment in which Python takes the program from this checkout."""
    return os.environ | {"PYTHONPATH": str(Path(folder).resolve())}


def in_process(python, script, request, env=None):
    """Run a script of this folder in another interpreter. It reads JSON, and prints JSON as its last line."""
    done = subprocess.run([python, HERE / script], input=json.dumps(request), capture_output=True, text=True, env=env)
    if done.returncode:
        sys.exit(f"{script} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])
