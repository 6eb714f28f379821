"""Reads a config as JSON, runs it in this process alone, and prints its CPU time and peak memory."""

import json
import resource
import sys
import tempfile
import time

import market_sim

config = json.load(sys.stdin)
with tempfile.TemporaryDirectory() as folder:
    small = {"time.days": 1, "population.homes": 2}
    market_sim.run(config, out=f"{folder}/warm", overrides=small, workers=1, figures=False)
    started = time.process_time()
    market_sim.run(config, out=f"{folder}/run", workers=1, figures=False)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps({"cpu": time.process_time() - started, "mb": peak_mb}))
