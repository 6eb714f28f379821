"""A day on the IEEE European low-voltage test feeder. It is not shipped, and is read from `MARKET_SIM_DATA`."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from common import Row, cpu_seconds

import market_sim

PV_KW = (8 * np.maximum(np.sin((np.arange(48) - 12) / 24 * np.pi), 0)).tolist()


def config(data_dir, phases, flexible_exports):
    """Each of the 55 homes gets 8 kW of PV, with which the feeder needs a limit for nine hours."""
    homes = pd.read_csv(data_dir / "feeder/homes.csv", index_col="name")
    home = {"table": "feeder/homes.csv", "name": "{name}", "pv": {"output_kw": PV_KW}, "strategy": "passive"}
    return {
        "data_dir": str(data_dir),
        "time": {"start": "2025-01-06", "days": 1, "step_minutes": 30, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": 0.3, "export_price": 0.05}, "flexible_exports": flexible_exports},
        "network": {
            "file": "feeder/lines.csv",
            "transformer_node": "n1",
            "nominal_voltage_v": 416,
            "source_voltage_pu": 1.05,
            "transformer": {"rating_kva": 800, "short_circuit_voltage_pu": 0.0402},
            "phases": phases,
            "home_nodes": homes["node"].to_dict(),
            "home_phases": homes["phase"].to_dict(),
        },
        "households": [home | {"load_kw": {"file": "feeder/load_kw.csv", "column": "{name}", "unit": "kW"}}],
    }


def three_phases(options):
    """The quickest of three tries, as the first also loads the compiled plant."""
    if "MARKET_SIM_DATA" not in os.environ:
        return

    def seconds(phases, flexible_exports=False):
        settings = config(Path(os.environ["MARKET_SIM_DATA"]), phases, flexible_exports)
        return min(cpu_seconds(market_sim.prepare(settings).step)[0] for _ in range(3))

    balanced = seconds("balanced")
    for work, flexible_exports in (("in three phases", False), ("with flexible exports too", True)):
        own = seconds("three", flexible_exports)
        beside, ratio = f"Balanced: {balanced:.2f} s", f"{own / balanced:.1f} times the time"
        yield Row(f"A day of half hours on the IEEE feeder {work}", f"{own:.2f} s", beside, ratio)
