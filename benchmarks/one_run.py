"""Reads a config and a number of workers as JSON, runs it, and prints its times and peak memory."""

import json
import resource
import sys
import tempfile
import time

import market_sim

request = json.load(sys.stdin)
with tempfile.TemporaryDirectory() as folder:
    small = {"time.days": 1, "population.homes": 2}
    market_sim.run(request["config"], out=f"{folder}/warm", overrides=small, workers=1, figures=False)
    wall, cpu = time.perf_counter(), time.process_time()
    results = market_sim.run(request["config"], out=f"{folder}/run", workers=request["workers"], figures=False)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps({"wall": wall, "cpu": cpu, "mb": peak_mb, "cost": results.households["total_cost"].sum()}))
