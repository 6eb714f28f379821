"""Steps through runs for street.py, with whichever version of the program is on the path.

Each line of input is JSON: a config and its overrides begin a run, and null asks for its next day.
"""

import json
import sys
import time

import market_sim

for line in sys.stdin:
    if request := json.loads(line):
        model = market_sim.prepare(*request)
        print(model.inputs.config.time.days, flush=True)
        continue
    started = time.process_time()
    model.step()
    accounts = model.outcome.aggregator
    day = {
        "seconds": time.process_time() - started,
        "profit": accounts.profit,
        "gap": accounts.offer.gap if accounts.offer else 0.0,
        "is_exact": model.outcome.is_exact,
    }
    print(json.dumps(day), flush=True)
