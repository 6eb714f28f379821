"""The binaries of `formulation/directions.py` as plain rows, for just the steps that turn out to need them.

Beside the plain limits, each has the rows that describe its two cases as tightly as a relaxation can. They are written
with the home's `Balance`: sources[t] - sinks[t] + pv_used[t] = load[t], where net[t] = load[t] - pv[t].
"""

from collections.abc import Sequence
from itertools import count, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array
from agents.devices.device import Task
from agents.devices.level_range import LevelRange
from agents.formulation.household import Shape
from agents.planning.balance import Balance
from agents.planning.outlook import Horizon
from agents.solving.compiled import CompiledModel, Numbers
from agents.solving.rows import RowList, Rows
from agents.solving.solver import Choices

FLOWS = ("import_kw", "export_kw", "charge_kw", "discharge_kw")


class FlowPair(NamedTuple):
    """The names of two variables of which only one may be above 0 in a step, and of their upper bounds."""

    one: str
    other: str
    most_one: str
    most_other: str


METER = FlowPair("import_kw", "export_kw", "max_import_kw", "max_export_kw")
STORAGE = FlowPair("charge_kw", "discharge_kw", "max_charge_kw", "max_discharge_kw")
StepsByPair = dict[FlowPair, NDArray[np.bool_]]


def device_pairs(tasks: Sequence[Task]) -> list[FlowPair]:
    """Those of the devices that can serve the home."""
    return [
        FlowPair(*(f"device[{number}].{name}" for name in ("drawn_kw", "fed_kw", "max_kw", "feed_kw")))
        for number, task in enumerate(tasks)
        if isinstance(task, LevelRange) and task.feeds
    ]


def either_or(
    model: CompiledModel,
    numbers: Numbers,
    shape: Shape,
    horizon: Horizon,
    balance: Balance,
    cuts: Sequence[Rows],
    flagged: StepsByPair,
) -> Choices:
    """A binary for each flagged step of each pair. Their columns come after those of the model and its `cuts`."""
    first = max([len(model.integer), *(int(cut.columns.max(initial=0)) + 1 for cut in cuts)])
    new_columns = count(first)
    binaries = {pair: {t: next(new_columns) for t in np.flatnonzero(steps).tolist()} for pair, steps in flagged.items()}
    rows = RowList()
    most_kw = _most_kw(model, numbers, shape, horizon)
    for t in sorted(set().union(*binaries.values())):
        for pair, by_step in binaries.items():
            if t not in by_step:
                continue
            one, other = model.columns[pair.one].start + t, model.columns[pair.other].start + t
            add_limits(rows, by_step[t], one, other, most_kw)
            if pair == METER:
                add_cases(rows, by_step[t], one, other, balance, t)
            elif pair == STORAGE and not shape.inverter:
                add_cases(rows, by_step[t], other, one, balance, t, when_on=False)
        if shape.storage and not shape.owned and t < shape.steps - shape.later_steps:
            add_room(rows, model, shape, t)
    upper = [1 for by_step in binaries.values() for _ in by_step]
    is_paid = bool((horizon.import_price < 0).any())
    if is_paid:
        for block in _blocks(horizon, list(binaries[METER])):
            add_count(rows, next(new_columns), np.array([binaries[METER][t] for t in block]))
            upper.append(len(block))
    return Choices(rows.stacked(), first + np.arange(len(upper), dtype=np.int32), np.array(upper, float), not is_paid)


def add_limits(rows: RowList, on: int, one: int, other: int, most_kw: Array) -> None:
    """one <= most * on, and other <= most * (1 - on)."""
    rows.add([(on, most_kw[one]), (one, -1)], 0)
    rows.add([(on, -most_kw[other]), (other, -1)], -most_kw[other])


def add_cases(rows: RowList, on: int, source: int, sink: int, balance: Balance, t: int, when_on: bool = True) -> None:
    """A source and a sink of which only one runs. With u = 1 where it is the source:

    source <= other sinks + load * u
    sink <= other sources - net * (1 - u)
    """
    offset, sign = (0, 1) if when_on else (1, -1)  # u = offset + sign * on
    load_kw, net_kw = balance.terms.lower[t], balance.starts.net_kw[t]
    rows.add([balance.sinks(t, but=sink), (on, sign * load_kw), (source, -1)], -offset * load_kw)
    rows.add([balance.sources(t, but=source), (on, sign * net_kw), (sink, -1)], (1 - offset) * net_kw)


def add_room(rows: RowList, model: CompiledModel, shape: Shape, t: int) -> None:
    """drawn[t] <= keep * e[t-1], and keep * e[t-1] + added[t] <= rented, since no step has both."""
    storage = shape.storage
    hours = shape.hours
    first = {name: span.start for name, span in model.columns.items()}
    assert storage
    before = first["stored_kwh"] + (t - 1) % (shape.steps - shape.later_steps)
    keep = storage.keep(hours)
    rows.add([(before, keep), (first["discharge_kw"] + t, -hours / storage.discharge_efficiency)], 0)
    added = (first["charge_kw"] + t, -hours * storage.charge_efficiency)
    rows.add([(first["rented_kwh"], 1), (before, -keep), added], 0)


def add_count(rows: RowList, total: int, importing: NDArray[np.integer]) -> None:
    """total = sum(importing). How many steps of a block import matters far more than which, so it is branched on."""
    rows.add([(importing, 1), (total, -1)], 0)
    rows.add([(importing, -1), (total, 1)], 0)


def _blocks(horizon: Horizon, steps: list[int]) -> list[list[int]]:
    """Those of the steps that lie in the same hour, or in hours of the same price."""
    is_new = np.diff(horizon.import_price, prepend=np.nan) != 0
    block = (is_new & (np.arange(horizon.steps) % max(round(1 / horizon.step_hours), 1) == 0)).cumsum()
    blocks = [list(group) for _, group in groupby(steps, block.__getitem__)]
    return [block for block in blocks if len(block) > 1]


def _most_kw(model: CompiledModel, numbers: Numbers, shape: Shape, horizon: Horizon) -> Array:
    """The columns' upper bounds. In one step a rented store at most fills or empties, which also limits the grid."""
    most = numbers.upper.copy()
    storage = shape.storage
    if storage and not shape.owned:
        bought, sold, charge, discharge = (most[model.columns[flow]] for flow in FLOWS)
        rented_kwh = most[model.columns["rented_kwh"].start]
        for flow_kw, share in ((charge, 1 / storage.charge_efficiency), (discharge, storage.discharge_efficiency)):
            np.minimum(flow_kw, rented_kwh * share / shape.hours, out=flow_kw)
        most_demand_kw = sum((task.most_kw for task in shape.tasks), horizon.load_kw)
        np.minimum(bought, np.maximum(most_demand_kw + charge, 0), out=bought)
        np.minimum(sold, np.maximum(discharge + horizon.pv_kw - horizon.load_kw, 0), out=sold)
    return most
