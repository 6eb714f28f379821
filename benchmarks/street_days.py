"""Steps through runs for street.py, with whichever version of the program is on the path.

Each line of input is JSON: a config and its overrides begin a run, and null asks for its next day.
"""

import json
import sys
import time
from importlib import import_module
from importlib.util import find_spec

import market_sim

formulation = import_module(
    "agents.planning.compiling" if find_spec("agents.planning") else "agents.problems.formulation"
)
caches = [item for item in vars(formulation).values() if hasattr(item, "cache_clear")]
compile_once, compiling = formulation.compiled, [0.0]


def timed_compiled(shape):
    started = time.process_time()
    model = compile_once(shape)
    compiling[0] += time.process_time() - started
    return model


import_module(formulation.__package__ + ".problem").compiled = timed_compiled
for line in sys.stdin:
    if request := json.loads(line):
        for cache in caches:
            cache.cache_clear()
        model = market_sim.prepare(*request)
        print(model.inputs.config.time.days, flush=True)
        continue
    compiling[0], started = 0.0, time.process_time()
    model.step()
    seconds, accounts = time.process_time() - started, model.outcome.aggregator
    day = {"seconds": seconds, "compiling": compiling[0], "profit": accounts.profit}
    day |= {"gap": accounts.offer.gap if accounts.offer else 0.0, "is_exact": model.outcome.is_exact}
    print(json.dumps(day), flush=True)
