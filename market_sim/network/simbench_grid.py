"""A SimBench low-voltage grid, read from the CSV files that the `simbench` package installs.

The package's own loader converts the data of all voltage levels to pandapower, which takes several times as long.
"""

from collections.abc import Collection
from importlib.util import find_spec
from math import cos, pi, radians
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agents.core.clock import MINUTES_PER_DAY
from agents.core.errors import InputError, missing_extra
from agents.core.params import Array
from market_sim.network.background import PROFILE_DAYS, PROFILE_MINUTES, PROFILE_YEAR, Background, OtherConnection
from market_sim.network.params import SIMBENCH_CODE, SIMBENCH_SUBNETS, SimBenchParams
from market_sim.network.wiring import Line, Wiring

_METRES_PER_DEGREE = 111_195
# For each table of customers: its columns of MW and Mvar, the sign that makes them drawn, and its profiles' suffixes.
_CUSTOMERS = {
    "Load": ("pLoad", "qLoad", 1, "_pload", "_qload"),
    "RES": ("pRES", "qRES", -1, "", ""),
    "Storage": ("pStor", "qStor", 1, "", ""),
}

Row = dict[Any, Any]


class _DataSet:
    """The tables of one scenario. `files` lists those that were read."""

    def __init__(self, code: str) -> None:
        package = find_spec("simbench")
        if package is None or package.origin is None:
            raise missing_extra("network.simbench", "simbench")
        parts = SIMBENCH_CODE.fullmatch(code)
        assert parts
        self._folder = Path(package.origin).parent / "networks" / f"1-complete_data-mixed-all-{parts['scenario']}-sw"
        self._subnet = SIMBENCH_SUBNETS[parts["grid"]]
        self.absent = {"Storage"} if parts["scenario"] == "0" else set()
        self.files: dict[Path, None] = {}

    def read(self, table: str, columns: list[str] | None = None) -> pd.DataFrame:
        path = self._folder / f"{table}.csv"
        self.files[path] = None
        try:
            return pd.read_csv(path, sep=";", usecols=columns, low_memory=False)
        except (OSError, ValueError) as error:
            raise InputError(f"SimBench's {path} cannot be read: {error}. Install simbench 1.6 again.") from None

    def in_grid(self, table: str) -> list[Row]:
        rows = self.read(table)
        return rows[rows["subnet"] == self._subnet].to_dict("records")

    def by_id(self, table: str, ids: Collection[str]) -> dict[Any, Row]:
        rows = self.read(table)
        return rows[rows["id"].isin(ids)].set_index("id").to_dict("index")

    def profiles(self, table: str, names: Collection[str]) -> dict[str, Array]:
        """By day and wall-clock time. The hour that the clocks skip repeats the value before it."""
        rows = self.read(f"{table}Profile", ["time", *names])
        rows.index = pd.DatetimeIndex(pd.to_datetime(rows["time"], format="%d.%m.%Y %H:%M"))
        quarters = PROFILE_DAYS * MINUTES_PER_DAY // PROFILE_MINUTES
        clock = pd.date_range(f"{PROFILE_YEAR}-01-01", periods=quarters, freq=f"{PROFILE_MINUTES}min")
        rows = rows[~rows.index.duplicated()].reindex(clock, method="ffill")
        return {name: rows[name].to_numpy(np.float64).reshape(PROFILE_DAYS, -1) for name in names}


def read_simbench(params: SimBenchParams) -> Wiring:
    data = _DataSet(params.code)
    origin = f"SimBench grid {params.code}"
    cables = data.in_grid("Line")
    (transformer,) = data.in_grid("Transformer")
    types = data.by_id("LineType", {cable["type"] for cable in cables})
    lines = [_line(cable, types[cable["type"]]) for cable in cables]
    kind = data.by_id("TransformerType", [transformer["type"]])[transformer["type"]]
    root, source = _bus(transformer["nodeLV"]), _bus(transformer["nodeHV"])
    nodes = dict.fromkeys([root, *(node for line in lines for node in (line.from_node, line.to_node))], origin)
    buses = data.by_id("Node", [source, *nodes])
    places = data.by_id("Coordinates", [bus["coordID"] for bus in buses.values()])
    centre = places[buses[root]["coordID"]]
    source_pu = buses[source]["vmSetp"]
    notes = []
    if tap := transformer["tappos"] - kind["tapNeutr"]:
        tapped_pu = source_pu / (1 + tap * kind["dVm"] / 100)
        notes.append(
            f"{origin} lists its transformer on tap {tap:+g}. It runs on the neutral tap here, as in simbench's "
            f"own net under pandapower 3. `source_voltage_pu: {tapped_pu:.4f}` gives the tap's voltages."
        )
    return Wiring(
        origin,
        root,
        nodes,
        lines,
        sites=frozenset(load["node"] for load in data.in_grid("Load") if load["profile"].startswith("H0")),
        positions={node: _metres_from(centre, places[buses[node]["coordID"]]) for node in nodes},
        transformer_kva=1000 * kind["sR"],
        source_voltage_pu=source_pu,
        background=_background(data) if params.background else None,
        files=tuple(data.files),
        notes=tuple(notes),
    )


def _bus(node: str) -> str:
    """A branch ends at a node such as "LV1.101 Bus 4_5", which a closed switch joins to "LV1.101 Bus 4"."""
    return node.partition("_")[0]


def _line(cable: Row, kind: Row) -> Line:
    c_nf_per_km = 1000 * kind["b"] / (2 * pi * 50)  # from microsiemens at 50 Hz
    ends = _bus(cable["nodeA"]), _bus(cable["nodeB"])
    return Line(cable["id"], *ends, 1000 * cable["length"], kind["r"], kind["x"], c_nf_per_km, kind["iMax"])


def _metres_from(centre: Row, place: Row) -> tuple[float, float]:
    east = (place["x"] - centre["x"]) * cos(radians(centre["y"]))
    return east * _METRES_PER_DEGREE, (place["y"] - centre["y"]) * _METRES_PER_DEGREE


def _background(data: _DataSet) -> Background:
    customers: list[OtherConnection] = []
    profiles: dict[str, Array] = {}
    for table, (mw, mvar, sign, p, q) in _CUSTOMERS.items():
        found = [
            OtherConnection(
                row["node"], 1000 * sign * row[mw], 1000 * sign * row[mvar], row["profile"] + p, row["profile"] + q
            )
            for row in ([] if table in data.absent else data.in_grid(table))
        ]
        if found:
            customers += found
            profiles |= data.profiles(table, sorted({name for c in found for name in (c.kw_profile, c.kvar_profile)}))
    return Background(tuple(customers), profiles)
