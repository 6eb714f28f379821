"""numba's switch for debuggers and profilers."""

import json
import os
import subprocess
import sys

from pytest import approx

import market_sim

PROGRAM = """
import json, sys
import market_sim
from agents.devices.physics import run_steps

model = market_sim.prepare(json.loads(sys.argv[1]))
model.step()
costs = [home.total_cost for home in model.outcome.households]
print(json.dumps({"is_compiled": hasattr(run_steps, "py_func"), "costs": costs}))
"""


def test_plain_python_gives_the_same_costs(config):
    home = {"load_kw": [0.3, 1, 0.5, 2], "pv": {"output_kw": [0, 2, 4, 0]}, "forecast": "noise"}
    owner = home | {
        "battery": {"capacity_kwh": 4},
        "cars": [{"trips": [{"window": ["07:00", "18:00"], "energy_kwh": 5}]}],
    }
    config["households"] = [
        home | {"name": "renter", "strategy": "virtual_storage"},
        owner | {"name": "planner", "strategy": "scheduled"},
        owner | {"name": "programme", "strategy": {"name": "dp_daily", "soc_step": 0.2}},
    ]
    command = [sys.executable, "-c", PROGRAM, json.dumps(config)]
    plain = json.loads(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    model = market_sim.prepare(config)
    model.step()
    assert not plain["is_compiled"]
    assert plain["costs"] == approx([home.total_cost for home in model.outcome.households], abs=1e-5)
