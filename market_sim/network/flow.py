"""A balanced AC power flow for each step of a day."""

from dataclasses import dataclass
from math import acos, tan

import numpy as np
import pandas as pd

from agents.core.clock import Day
from agents.core.errors import AuditError, InputError
from agents.core.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.network.feeder import Feeder
from market_sim.network.params import TRANSFORMER, FeederLimits
from market_sim.network.solver import FlowSolution, FlowSolver, NotConverged

_UPSTREAM = "medium_voltage"


@dataclass(frozen=True, eq=False)
class GridDay:
    """One day on the feeder. `node_kw` is drawn at each node and step, and `labels` name the rows of each table."""

    solution: FlowSolution
    node_kw: Array
    step_hours: float
    limits: FeederLimits
    labels: dict[str, pd.DataFrame]

    @property
    def imbalance_kw(self) -> Array:
        """For each step, the power into the transformer less that drawn at the nodes and lost. It should be 0."""
        return np.asarray(self.solution.power_kw[0] - self.node_kw.sum(axis=0) - self.solution.loss_kw.sum(axis=0))

    def summary(self) -> dict[str, float]:
        """`transformer_peak_kw` is the largest flow in either direction, on the medium-voltage side."""
        voltage_pu, limits = self.solution.voltage_pu, self.limits
        lowest, highest = voltage_pu.min(axis=0), voltage_pu.max(axis=0)
        transformer, lines = self.solution.loading[0], self.solution.loading[1:].max(axis=0)
        outside = (
            (lowest < limits.min_voltage_pu)
            | (highest > limits.max_voltage_pu)
            | (transformer > limits.max_transformer_loading)
            | (lines > limits.max_line_loading)
        )
        return {
            "min_voltage_pu": float(lowest.min()),
            "max_voltage_pu": float(highest.max()),
            "max_transformer_loading": float(transformer.max()),
            "max_line_loading": float(lines.max()),
            "hours_outside_limits": float(outside.sum() * self.step_hours),
            "network_loss_kwh": float(self.solution.loss_kw.sum() * self.step_hours),
            "transformer_peak_kw": float(np.abs(self.solution.power_kw[0]).max()),
        }

    def tables(self, times: pd.DatetimeIndex) -> dict[str, pd.DataFrame]:
        """`nodes` and `branches`, each with one block of the day's steps for each node or branch."""
        tables = {}
        for name, values in (("nodes", ["voltage_pu"]), ("branches", ["loading", "power_kw", "loss_kw"])):
            labels = self.labels[name]
            names = {key: labels[key].array.repeat(len(times)) for key in labels.columns}
            numbers = {key: getattr(self.solution, key).ravel() for key in values}
            tables[name] = pd.DataFrame(
                {"time": times[np.tile(np.arange(len(times)), len(labels))], **names, **numbers}
            )
        return tables


class PowerFlow:
    """Homes and the battery draw power at the feeder's power factor, and feed in at a power factor of 1."""

    def __init__(self, feeder: Feeder, axis: TimeAxis) -> None:
        self._feeder = feeder
        self._step_hours = axis.step_minutes / 60
        self._solver = FlowSolver(feeder)
        self._nodes = list(feeder.graph)
        number = {node: index for index, node in enumerate(self._nodes)}
        names = list(feeder.home_nodes)
        self._by_name = sorted(range(len(names)), key=names.__getitem__)  # sums then round alike in any order
        places = [*(feeder.home_nodes[names[home]] for home in self._by_name), feeder.storage_node]
        places += [customer.node for customer in feeder.background.customers] if feeder.background else []
        self._places = np.array([number[node] for node in places])
        branches = [(TRANSFORMER, "transformer", _UPSTREAM, feeder.root)]
        branches += [(line.name, "line", line.from_node, line.to_node) for line in feeder.lines]
        self._labels = {
            "nodes": pd.DataFrame({"node": self._nodes}, dtype="string"),
            "branches": pd.DataFrame(branches, columns=["branch", "kind", "from_node", "to_node"], dtype="string"),
        }

    def solve(self, day: Day, home_kw: Array, storage_kw: Array) -> GridDay:
        """`home_kw` has the shape (homes, steps) and `storage_kw` (steps,). Both are positive when drawn."""
        if home_kw.shape != (len(self._by_name), day.steps) or storage_kw.shape != (day.steps,):
            raise ValueError(f"{day.date} needs {day.steps} steps for {len(self._by_name)} homes and for the storage")
        kw = np.vstack([home_kw[self._by_name], storage_kw])
        if not np.isfinite(kw).all():  # power-grid-model would take NaN for "unchanged"
            raise AuditError(f"{day.date}: a flow onto the feeder is not a finite number.")
        kvar = np.maximum(kw, 0) * tan(acos(self._feeder.params.power_factor))
        if self._feeder.background:
            other_kw, other_kvar = self._feeder.background.drawn(day)
            kw, kvar = np.vstack([kw, other_kw]), np.vstack([kvar, other_kvar])
        node_kw = self._at_nodes(kw)
        try:
            solution = self._solver.solve(node_kw, self._at_nodes(kvar))
        except NotConverged as error:
            raise InputError(self._collapse(day, error.steps, node_kw)) from None
        return GridDay(solution, node_kw, self._step_hours, self._feeder.params.limits, self._labels)

    def _at_nodes(self, flows: Array) -> Array:
        sums = np.zeros((len(self._nodes), flows.shape[1]))
        np.add.at(sums, self._places, flows)
        return sums

    def _collapse(self, day: Day, steps: list[int], node_kw: Array) -> str:
        feeder, kw = self._feeder, node_kw[:, steps[0]]
        heaviest = int(np.abs(kw).argmax())
        node = self._nodes[heaviest]
        users = sorted(name for name, place in feeder.home_nodes.items() if place == node)
        users = [*users[:3], f"{len(users) - 3} more"] if len(users) > 3 else users
        users += ["the storage node"] if node == feeder.storage_node else []
        there = f" ({', '.join(users)})" if users else ""
        later = f" (and in {len(steps) - 1} later steps)" if len(steps) > 1 else ""
        return (
            f"{day.date} {day.label(steps[0])}{later}: the power flow does not converge, as the feeder cannot carry "
            f"this much. The heaviest place is node {node!r}{there}, which "
            f"{'draws' if kw[heaviest] > 0 else 'feeds in'} {abs(kw[heaviest]):.1f} kW. All nodes together draw "
            f"{kw.sum():.1f} kW through a transformer of {feeder.transformer.rating_kva:g} kVA. Check the units of "
            "loads and lines, limit the flows, or strengthen the feeder."
        )
