"""Compile a Pyomo model to matrices whose entries follow its mutable parameters."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import identify_mutable_parameters
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from agents.params import Array


class _Affine:
    """A vector of expressions, each affine in the parameters, evaluated as `offset + slopes @ values`."""

    def __init__(self, expressions: Sequence[Any], place: Mapping[int, int]) -> None:
        self._offset = np.zeros(len(expressions))
        rows, columns, slopes = [], [], []
        for row, expression in enumerate(expressions):
            base = self._offset[row] = pyo.value(expression)  # all parameters are 0 here
            if isinstance(expression, int | float):
                continue
            params = list(identify_mutable_parameters(expression))
            own = []
            for param in params:
                param.value = 1
                own.append(pyo.value(expression) - base)
                param.value = 0
            for param in params:
                param.value = 3
            if not np.isclose(pyo.value(expression), base + 3 * sum(own)):
                raise ValueError(f"{expression} is not affine in its parameters")
            for param, slope in zip(params, own, strict=True):
                param.value = 0
                rows.append(row)
                columns.append(place[id(param)])
                slopes.append(slope)
        self._slopes = csr_array((slopes, (rows, columns)), shape=(len(expressions), len(place)), dtype=float)

    def __call__(self, values: Array) -> Array:
        return np.asarray(self._offset + self._slopes @ values)


class CompiledModel:
    """A minimisation in row-wise sparse form. Bounds, costs and coefficients are functions of `flatten(data)`."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        params = list(model.component_objects(pyo.Param))
        self._param_sizes = {param.name: len(param) for param in params}
        entries = [entry for param in params for entry in param.values()]
        place = {id(entry): index for index, entry in enumerate(entries)}

        variables: list[Any] = []
        self.columns: dict[str, slice] = {}
        for family in model.component_objects(pyo.Var):
            self.columns[family.name] = slice(len(variables), len(variables) + len(family))
            variables += family.values()
        column = {id(variable): index for index, variable in enumerate(variables)}
        self.integer = np.array([variable.is_integer() for variable in variables], dtype=np.int32)

        starts, indices, coefficients, lower, upper = [0], [], [], [], []
        for constraint in model.component_data_objects(pyo.Constraint):
            terms = _linear(constraint.body)
            indices += [column[id(variable)] for variable in terms.linear_vars]
            coefficients += terms.linear_coefs
            starts.append(len(indices))
            lower.append(-inf if constraint.lower is None else constraint.lower - terms.constant)
            upper.append(inf if constraint.upper is None else constraint.upper - terms.constant)
        self.row_starts = np.array(starts, dtype=np.int32)
        self.indices = np.array(indices, dtype=np.int32)

        costs = [0.0] * len(variables)
        objective = _linear(model.objective.expr)
        for variable, cost in zip(objective.linear_vars, objective.linear_coefs, strict=True):
            costs[column[id(variable)]] = cost

        for entry in entries:
            entry.value = 0
        self.costs = _Affine(costs, place)
        self.coefficients = _Affine(coefficients, place)
        self.row_lower = _Affine(lower, place)
        self.row_upper = _Affine(upper, place)
        self.lower = _Affine([-inf if v.lower is None else v.lower for v in variables], place)
        self.upper = _Affine([inf if v.upper is None else v.upper for v in variables], place)

    def flatten(self, data: Mapping[str, ArrayLike]) -> Array:
        """One vector from a value, or an array of values, for each parameter name."""
        return np.concatenate([np.full(size, data[name], dtype=float) for name, size in self._param_sizes.items()])


def _linear(expression: Any) -> Any:
    terms = generate_standard_repn(expression, compute_values=False, quadratic=False)
    if not terms.is_linear():
        raise ValueError(f"{expression} is not linear")
    return terms
