"""An AC power flow for each step of a day, balanced or in three phases."""

from dataclasses import dataclass
from math import acos, tan

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.errors import AuditError, InputError
from agents.core.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.network.feeder import Feeder
from market_sim.network.params import PHASES, TRANSFORMER, FeederLimits
from market_sim.network.solver import FlowSolution, FlowSolver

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
        """The day's columns of `market.csv`, with voltages and loadings in the worst phase.

        `transformer_peak_kw` is the largest flow in either direction, of all phases together, on the medium-voltage
        side.
        """
        lowest = self.solution.phase_voltage_pu.min(axis=(0, 1))
        highest = self.solution.phase_voltage_pu.max(axis=(0, 1))
        transformer = self.solution.loading[0]
        lines = self.solution.loading[1:].max(axis=0)
        outside = (
            (lowest < self.limits.min_voltage_pu)
            | (highest > self.limits.max_voltage_pu)
            | (transformer > self.limits.max_transformer_loading)
            | (lines > self.limits.max_line_loading)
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
        solution = self.solution
        nodes = {"voltage_pu": solution.voltage_pu}
        branches = {"loading": solution.loading, "power_kw": solution.power_kw, "loss_kw": solution.loss_kw}
        if len(solution.phase_voltage_pu) == len(PHASES):
            nodes |= _for_each_phase("voltage_{}_pu", solution.phase_voltage_pu)
            branches |= _for_each_phase("loading_{}", solution.phase_loading)
            branches |= _for_each_phase("power_{}_kw", solution.phase_power_kw)
        return {
            "nodes": _table(self.labels["nodes"], times, nodes),
            "branches": _table(self.labels["branches"], times, branches),
        }


def _for_each_phase(column: str, values: Array) -> dict[str, Array]:
    return {column.format(phase): values[index] for index, phase in enumerate(PHASES)}


def _table(labels: pd.DataFrame, times: pd.DatetimeIndex, values: dict[str, Array]) -> pd.DataFrame:
    steps = np.tile(np.arange(len(times)), len(labels))
    names = {column: labels[column].array.repeat(len(times)) for column in labels.columns}
    return pd.DataFrame({"time": times[steps], **names, **{column: part.ravel() for column, part in values.items()}})


class PowerFlow:
    """Homes and the shared battery draw power at the feeder's power factor, and feed in at a power factor of 1.

    A connection is a home, the shared battery, or one of the grid's other customers.
    """

    def __init__(self, feeder: Feeder, axis: TimeAxis) -> None:
        self.feeder = feeder
        self._step_hours = axis.step_minutes / 60
        self._nodes = list(feeder.graph)
        names = list(feeder.home_nodes)
        self._by_name = sorted(range(len(names)), key=names.__getitem__)  # sums then round alike in any order

        others = feeder.background.customers if feeder.background else ()
        nodes = [feeder.home_nodes[name] for name in sorted(names)]
        nodes += [feeder.storage_node, *(customer.node for customer in others)]
        number = {node: index for index, node in enumerate(self._nodes)}
        self._load_nodes, self._load_of_connection = np.unique([number[node] for node in nodes], return_inverse=True)
        self._solver = FlowSolver(feeder, self._load_nodes.tolist())
        if feeder.home_phases:
            phases = [feeder.home_phases[name] for name in sorted(names)] + [PHASES] * (1 + len(others))
            self._phase_shares = np.array([[used.count(phase) / len(used) for used in phases] for phase in PHASES])
        else:
            self._phase_shares = np.ones((1, len(nodes)))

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
        kw, kvar = self._loads(day, np.arange(day.steps), home_kw, storage_kw)
        solution = self._solver.solve(kw, kvar)
        node_kw = np.zeros((len(self._nodes), day.steps))
        node_kw[self._load_nodes] = kw.sum(axis=0)
        if not solution.solved.all():
            raise InputError(self._why_unsolved(day, np.flatnonzero(~solution.solved).tolist(), node_kw))
        return GridDay(solution, node_kw, self._step_hours, self.feeder.params.limits, self._labels)

    def try_steps(self, day: Day, steps: NDArray[np.intp], home_kw: Array) -> FlowSolution:
        """The flow in some steps of a day, with the shared battery idle. `home_kw` has a column for each of `steps`."""
        return self._solver.solve(*self._loads(day, steps, home_kw, np.zeros(len(steps))))

    def _loads(self, day: Day, steps: NDArray[np.intp], home_kw: Array, storage_kw: Array) -> tuple[Array, Array]:
        """The kW and kvar that all connections draw, of shape (phases, load nodes, steps)."""
        kw = np.vstack([home_kw[self._by_name], storage_kw])
        if not np.isfinite(kw).all():  # power-grid-model would take NaN for "unchanged"
            raise AuditError(f"{day.date}: a flow onto the feeder is not a finite number.")
        kvar = np.maximum(kw, 0) * tan(acos(self.feeder.params.power_factor))
        if self.feeder.background:
            other_kw, other_kvar = self.feeder.background.drawn(day)
            kw = np.vstack([kw, other_kw[:, steps]])
            kvar = np.vstack([kvar, other_kvar[:, steps]])
        return self._by_phase_and_node(kw), self._by_phase_and_node(kvar)

    def _by_phase_and_node(self, flows: Array) -> Array:
        sums = np.zeros((len(self._phase_shares), len(self._load_nodes), flows.shape[1]))
        for phase, shares in enumerate(self._phase_shares):
            np.add.at(sums[phase], self._load_of_connection, shares[:, np.newaxis] * flows)
        return sums

    def _why_unsolved(self, day: Day, steps: list[int], node_kw: Array) -> str:
        kw = node_kw[:, steps[0]]
        heaviest = int(np.abs(kw).argmax())
        node = self._nodes[heaviest]
        users = sorted(name for name, place in self.feeder.home_nodes.items() if place == node)
        if len(users) > 3:
            users = [*users[:3], f"{len(users) - 3} more"]
        if node == self.feeder.storage_node:
            users.append("the storage node")
        there = f" ({', '.join(users)})" if users else ""
        later = f" (and in {len(steps) - 1} later steps)" if len(steps) > 1 else ""
        return (
            f"{day.date} {day.label(steps[0])}{later}: the power flow does not converge, as the feeder cannot carry "
            f"this much. The heaviest place is node {node!r}{there}, which "
            f"{'draws' if kw[heaviest] > 0 else 'feeds in'} {abs(kw[heaviest]):.1f} kW. All nodes together draw "
            f"{kw.sum():.1f} kW through a transformer of {self.feeder.transformer.rating_kva:g} kVA. Check the units "
            "of loads and lines, limit the flows, or strengthen the feeder."
        )
