"""Runs a config with its folder, with whichever version of the program is on the path, and prints what that took.

It reads a config, its overrides and the number of workers as JSON. One small day comes first and is not timed, so that
the libraries and the compiled code are loaded.
"""

import json
import resource
import sys
import tempfile
import time

import market_sim


def workers_seconds():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


config, overrides, workers = json.load(sys.stdin)
with tempfile.TemporaryDirectory() as folder:
    small = {
        "time": {"start": "2023-04-03", "days": 1, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": [0.1, 0.3]}},
        "aggregator": {"pricing": "optimal"},
        "population": {
            "homes": 2,
            "pv": {"peak_kw": 3, "profile": {"weather": "mannheim"}},
            "strategy": "virtual_storage",
        },
    }
    market_sim.run(small, out=f"{folder}/warm", workers=1, figures=False)
    wall, cpu, others, at_day = time.perf_counter(), time.process_time(), workers_seconds(), []
    results = market_sim.run(
        config,
        out=f"{folder}/run",
        overrides=overrides,
        workers=workers,
        figures=False,
        progress=lambda *_: at_day.append(time.process_time()),
    )
    measured = {
        "cpu": time.process_time() - cpu,
        "wall": time.perf_counter() - wall,
        "workers_cpu": workers_seconds() - others,
        "days_cpu": at_day[-1] - at_day[0],
        "mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
        "home_days": len(results.households) * len(results.market),
        "profit": results.market["aggregator_profit"].sum(),
        "cost": results.households["total_cost"].sum(),
    }
    print(json.dumps(measured))
