"""The adapter to power-grid-model: kW at the nodes in, voltages and branch flows out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import (
    CalculationMethod,
    ComponentType,
    DatasetType,
    LoadGenType,
    PowerGridModel,
    WindingType,
    initialize_array,
)

from agents.core.params import Array
from market_sim.network.feeder import Feeder

_MEDIUM_VOLTAGE_V = 20e3  # no result depends on it, as the transformer has the nominal ratio
_STIFF_SOURCE_VA = 1e20
_TOLERANCE_PU = 1e-11
_MAX_ITERATIONS = 500
_BRANCH_OUTPUT = ["p_from", "p_to", "i_from", "i_to"]


@dataclass(frozen=True, eq=False)
class FlowSolution:
    """Each array has a column for each step. Rows follow the graph's nodes, or the transformer and then the lines.

    `loading` is the largest current of a branch, at either end and in any phase, over the rated one. `power_kw` enters
    it at its `from_node`. The arrays named `phase_` have a first axis for the phases, of length 1 in a balanced flow.
    They take the transformer on its low-voltage side, since the other side has other phases.

    The columns of steps that are not `solved` mean nothing.
    """

    phase_voltage_pu: Array
    phase_loading: Array
    phase_power_kw: Array
    loading: Array
    power_kw: Array
    loss_kw: Array
    solved: NDArray[np.bool_]
    middle_voltage_pu: float

    @cached_property
    def voltage_pu(self) -> Array:
        """The voltage of each node's worst phase: the one that is furthest from the middle of the allowed band."""
        lowest: Array = self.phase_voltage_pu.min(axis=0)
        highest: Array = self.phase_voltage_pu.max(axis=0)
        return np.where(highest - self.middle_voltage_pu > self.middle_voltage_pu - lowest, highest, lowest)


class FlowSolver:
    """Holds arrays only. The model is built for each call, so nothing can carry over from the last one.

    `load_nodes` are the positions, among the graph's nodes, of those at which power is drawn or fed in.
    """

    def __init__(self, feeder: Feeder, load_nodes: Sequence[int]) -> None:
        self._is_balanced = feeder.params.phases == "balanced"
        self._load_type = ComponentType.sym_load if self._is_balanced else ComponentType.asym_load
        limits = feeder.params.limits
        self._middle_voltage_pu = (limits.min_voltage_pu + limits.max_voltage_pu) / 2
        self._input: dict[Any, Any] = {}

        number = {node: index for index, node in enumerate(feeder.graph)}
        source = len(number)
        low_v = feeder.params.nominal_voltage_v
        self._add(ComponentType.node, len(number) + 1, u_rated=[low_v] * len(number) + [_MEDIUM_VOLTAGE_V])
        self._add(ComponentType.source, 1, node=source, status=1, u_ref=feeder.source_voltage_pu, sk=_STIFF_SOURCE_VA)
        self._add(
            self._load_type,
            len(load_nodes),
            node=load_nodes,
            status=1,
            type=LoadGenType.const_power,
            p_specified=0,
            q_specified=0,
        )
        self._add_lines(feeder, number)
        self._add_transformer(feeder, source, number[feeder.root])

        rating_va = 1000 * feeder.transformer.rating_kva
        line_a = [line.max_current_a for line in feeder.lines]
        self._rated_from_a = np.array([rating_va / sqrt(3) / _MEDIUM_VOLTAGE_V, *line_a])[:, np.newaxis]
        self._rated_to_a = np.array([rating_va / sqrt(3) / low_v, *line_a])[:, np.newaxis]

    def _add_lines(self, feeder: Feeder, number: dict[str, int]) -> None:
        lines = feeder.lines
        farad = [line.c_nf_per_km * line.length_m * 1e-12 for line in lines]
        self._add(
            ComponentType.line,
            len(lines),
            from_node=[number[line.from_node] for line in lines],
            to_node=[number[line.to_node] for line in lines],
            from_status=1,
            to_status=1,
            r1=[line.impedance_ohm.real for line in lines],
            x1=[line.impedance_ohm.imag for line in lines],
            c1=farad,
            tan1=0,
            r0=[line.zero_sequence_ohm.real for line in lines],
            x0=[line.zero_sequence_ohm.imag for line in lines],
            c0=farad,
            tan0=0,
        )

    def _add_transformer(self, feeder: Feeder, from_node: int, to_node: int) -> None:
        """Delta to earthed star (Dyn11). Windings and phase shift do not affect a balanced flow."""
        transformer = feeder.transformer
        self._add(
            ComponentType.transformer,
            1,
            from_node=from_node,
            to_node=to_node,
            from_status=1,
            to_status=1,
            u1=_MEDIUM_VOLTAGE_V,
            u2=feeder.params.nominal_voltage_v,
            sn=1000 * transformer.rating_kva,
            uk=transformer.short_circuit_voltage_pu,
            pk=1000 * transformer.load_loss_kw,
            p0=1000 * transformer.no_load_loss_kw,
            i0=transformer.no_load_loss_kw / transformer.rating_kva,
            winding_from=WindingType.wye_n if self._is_balanced else WindingType.delta,
            winding_to=WindingType.wye_n,
            clock=0 if self._is_balanced else 11,
            **dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0),
        )

    def _add(self, component: ComponentType, count: int, **attributes: Any) -> None:
        array = initialize_array(DatasetType.input, component, count)
        array["id"] = sum(map(len, self._input.values())) + np.arange(count)
        for name, values in attributes.items():
            array[name] = values
        self._input[component] = array

    def solve(self, kw: Array, kvar: Array) -> FlowSolution:
        """One batch for all steps, from the power that is drawn, of shape (phases, load nodes, steps)."""
        model = PowerGridModel(self._input, system_frequency=50)
        output = model.calculate_power_flow(
            symmetric=self._is_balanced,
            update_data={self._load_type: {"p_specified": self._as_update(kw), "q_specified": self._as_update(kvar)}},
            calculation_method=CalculationMethod.iterative_current,
            error_tolerance=_TOLERANCE_PU,
            max_iterations=_MAX_ITERATIONS,
            threading=-1,
            continue_on_batch_error=True,
            output_component_types={
                ComponentType.node: ["u_pu"],
                ComponentType.transformer: _BRANCH_OUTPUT,
                ComponentType.line: _BRANCH_OUTPUT,
            },
        )
        solved = np.ones(kw.shape[-1], dtype=bool)
        if model.batch_error:
            solved[model.batch_error.failed_scenarios] = False
        return self._solution(output, solved)

    def _as_update(self, kilo: Array) -> Array:
        """power-grid-model takes W and var, of shape (steps, loads) or (steps, loads, phases)."""
        return np.ascontiguousarray(1000 * (kilo[0] if self._is_balanced else kilo).T)

    def _solution(self, output: Any, solved: NDArray[np.bool_]) -> FlowSolution:
        def by_phase(component: ComponentType, name: str) -> Array:
            values = np.atleast_3d(output[component][name]).T
            return np.where(solved, values, 0.0)

        def of_branches(name: str) -> Array:
            return np.concatenate([by_phase(ComponentType.transformer, name), by_phase(ComponentType.line, name)], 1)

        from_w, to_w = of_branches("p_from"), of_branches("p_to")
        to_loading = of_branches("i_to") / self._rated_to_a
        phase_loading = np.maximum(of_branches("i_from") / self._rated_from_a, to_loading)
        loading = phase_loading.max(axis=0)
        phase_loading[:, 0] = to_loading[:, 0]
        phase_power_kw = from_w / 1000
        phase_power_kw[:, 0] = -to_w[:, 0] / 1000
        return FlowSolution(
            phase_voltage_pu=by_phase(ComponentType.node, "u_pu")[:, :-1],
            phase_loading=phase_loading,
            phase_power_kw=phase_power_kw,
            loading=loading,
            power_kw=from_w.sum(axis=0) / 1000,
            loss_kw=(from_w + to_w).sum(axis=0) / 1000,
            solved=solved,
            middle_voltage_pu=self._middle_voltage_pu,
        )
