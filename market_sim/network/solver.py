"""The adapter to power-grid-model: kW at the nodes in, voltages and branch flows out."""

from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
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


class NotConverged(Exception):
    """`steps` have no solution."""

    def __init__(self, steps: list[int]) -> None:
        super().__init__(steps)
        self.steps = steps


@dataclass(frozen=True, eq=False)
class FlowSolution:
    """Each array has a column for each step. Rows follow the graph's nodes, or the transformer and then the lines.

    `power_kw` enters a branch at its `from_node`. `loading` is the larger current of its two ends over the rated one.
    """

    voltage_pu: Array
    loading: Array
    power_kw: Array
    loss_kw: Array


class FlowSolver:
    """Holds arrays only. The model is built for each call, so nothing can carry over from the last one."""

    def __init__(self, feeder: Feeder) -> None:
        number = {node: index for index, node in enumerate(feeder.graph)}
        nodes, lines, transformer = len(number), feeder.lines, feeder.transformer
        low_v, rating_va = feeder.params.nominal_voltage_v, 1000 * transformer.rating_kva
        self._input: dict[Any, Any] = {}
        self._add(ComponentType.node, nodes + 1, u_rated=[low_v] * nodes + [_MEDIUM_VOLTAGE_V])
        self._add(ComponentType.source, 1, node=nodes, status=1, u_ref=feeder.source_voltage_pu, sk=_STIFF_SOURCE_VA)
        self._add(
            ComponentType.sym_load,
            nodes,
            node=range(nodes),
            status=1,
            type=LoadGenType.const_power,
            p_specified=0,
            q_specified=0,
        )
        self._add(
            ComponentType.line,
            len(lines),
            from_node=[number[line.from_node] for line in lines],
            to_node=[number[line.to_node] for line in lines],
            from_status=1,
            to_status=1,
            r1=[line.impedance_ohm.real for line in lines],
            x1=[line.impedance_ohm.imag for line in lines],
            c1=[line.c_nf_per_km * line.length_m * 1e-12 for line in lines],
            tan1=0,
        )
        self._add(
            ComponentType.transformer,
            1,
            from_node=nodes,
            to_node=number[feeder.root],
            from_status=1,
            to_status=1,
            u1=_MEDIUM_VOLTAGE_V,
            u2=low_v,
            sn=rating_va,
            uk=transformer.short_circuit_voltage_pu,
            pk=1000 * transformer.load_loss_kw,
            p0=1000 * transformer.no_load_loss_kw,
            i0=transformer.no_load_loss_kw / transformer.rating_kva,
            winding_from=WindingType.wye_n,  # windings and phase shift do not affect a balanced flow
            winding_to=WindingType.wye_n,
            **dict.fromkeys(("clock", "tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0),
        )
        self._rated_a = {
            end: np.array([rating_va / sqrt(3) / volts, *(line.max_current_a for line in lines)])[:, np.newaxis]
            for end, volts in (("i_from", _MEDIUM_VOLTAGE_V), ("i_to", low_v))
        }

    def _add(self, component: ComponentType, count: int, **attributes: Any) -> None:
        array = initialize_array(DatasetType.input, component, count)
        array["id"] = sum(map(len, self._input.values())) + np.arange(count)
        for name, values in attributes.items():
            array[name] = values
        self._input[component] = array

    def solve(self, node_kw: Array, node_kvar: Array) -> FlowSolution:
        """One batch for all steps, from the power drawn at each node and step."""
        drawn = {
            "p_specified": np.ascontiguousarray(1000 * node_kw.T),
            "q_specified": np.ascontiguousarray(1000 * node_kvar.T),
        }
        model = PowerGridModel(self._input, system_frequency=50)
        output = model.calculate_power_flow(
            update_data={ComponentType.sym_load: drawn},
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
        if model.batch_error:
            raise NotConverged(sorted(model.batch_error.failed_scenarios.tolist()))
        branch = {
            name: np.vstack([output[ComponentType.transformer][name].T, output[ComponentType.line][name].T])
            for name in _BRANCH_OUTPUT
        }
        return FlowSolution(
            voltage_pu=output[ComponentType.node]["u_pu"].T[:-1],
            loading=np.maximum(*(branch[end] / rated_a for end, rated_a in self._rated_a.items())),
            power_kw=branch["p_from"] / 1000,
            loss_kw=(branch["p_from"] + branch["p_to"]) / 1000,
        )
