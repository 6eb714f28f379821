"""Read Pyomo's expressions as numbers: linear in the variables, with coefficients that are affine in the parameters."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.visitor import identify_mutable_parameters

Affine = dict[int, float]
"""A slope for each parameter's place, and the constant under `ONE`."""
Linear = dict[int, Affine]
"""A coefficient for each variable's column, and the rest under `CONSTANT`."""
ONE = CONSTANT = -1


class Reader:
    """Pyomo's own reader is slower, as it builds a new expression for each coefficient."""

    def __init__(self, variables: Sequence[Any], parameters: Sequence[Any]) -> None:
        self._columns = {id(variable): column for column, variable in enumerate(variables)}
        self._places = {id(parameter): place for place, parameter in enumerate(parameters)}

    def linear(self, expression: Any) -> Linear:
        terms: Linear = {}
        self._add(terms, expression, 1.0, ONE)
        return {column: factor for column, factor in terms.items() if any(factor.values())}

    def affine(self, expression: Any, less: Affine | None = None) -> Affine:
        terms = {CONSTANT: {place: -slope for place, slope in less.items()} if less else {}}
        self._add(terms, expression, 1.0, ONE)
        if len(terms) > 1:
            raise ValueError(f"{expression} is not linear")
        return terms[CONSTANT]

    def _add(self, terms: Linear, expression: Any, factor: float, place: int) -> None:
        """Add the expression times `factor` and times the parameter at `place`."""
        column = self._columns.get(id(expression), CONSTANT)
        if column != CONSTANT:
            pass
        elif isinstance(expression, int | float):
            factor *= expression
        elif id(expression) in self._places:
            place = _either(place, self._places[id(expression)], expression)
        elif isinstance(expression, SumExpression):
            for part in expression.args:
                self._add(terms, part, factor, place)
            return
        elif isinstance(expression, ProductExpression):
            return self._add_product(terms, expression, factor, place)
        elif isinstance(expression, NegationExpression):
            return self._add(terms, expression.args[0], -factor, place)
        elif isinstance(expression, DivisionExpression) and _is_number(expression.args[1]):
            return self._add(terms, expression.args[0], factor / pyo.value(expression.args[1]), place)
        elif pyo.is_potentially_variable(expression) and expression.is_named_expression_type():
            return self._add(terms, expression.expr, factor, place)
        elif _is_number(expression):
            factor *= pyo.value(expression)
        else:
            raise ValueError(f"{expression} is not linear, or not affine in its parameters")
        slopes = terms.setdefault(column, {})
        slopes[place] = slopes.get(place, 0.0) + factor

    def _add_product(self, terms: Linear, product: Any, factor: float, place: int) -> None:
        first, second = product.args
        if isinstance(first, int | float):
            return self._add(terms, second, factor * first, place)
        if pyo.is_potentially_variable(first):
            first, second = second, first
        for own, slope in self.affine(first).items():
            self._add(terms, second, factor * slope, _either(place, own, product))


def _is_number(expression: Any) -> bool:
    return not pyo.is_potentially_variable(expression) and not list(identify_mutable_parameters(expression))


def _either(place: int, other: int, expression: Any) -> int:
    if ONE not in (place, other):
        raise ValueError(f"a product with {expression} is not affine in its parameters")
    return max(place, other)
