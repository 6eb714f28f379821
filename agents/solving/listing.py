"""A Pyomo model as plain lists, to which the lists of appliances can be added without building it again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple

import pyomo.environ as pyo

from agents.solving.terms import CONSTANT, ONE, Affine, Linear, Reader


class Column(NamedTuple):
    cost: Affine
    lower: Affine
    upper: Affine
    is_integer: bool


class Row(NamedTuple):
    """lower <= terms <= upper. A bound of None is open."""

    terms: Linear
    lower: Affine | None
    upper: Affine | None


@dataclass(frozen=True, eq=False)
class Listing:
    """Each family by its name: how many parameters it has, or its columns or rows. `outputs` are expressions."""

    parameters: dict[str, int]
    columns: dict[str, list[Column]]
    rows: dict[str, list[Row]]
    outputs: list[Linear]

    @classmethod
    def of(cls, model: pyo.ConcreteModel, outputs: Sequence[Any] = ()) -> "Listing":
        parameters, variables, constraints = (
            {family.name: list(family.values()) for family in model.component_objects(kind)}
            for kind in (pyo.Param, pyo.Var, pyo.Constraint)
        )
        read = Reader(*([entry for own in kind.values() for entry in own] for kind in (variables, parameters)))
        costs = read.linear(model.objective.expr)
        numbers = iter(range(sum(map(len, variables.values()))))

        def column(variable: Any) -> Column:
            bounds = ((variable.lower, -inf), (variable.upper, inf))
            lower, upper = (read.affine(otherwise if bound is None else bound) for bound, otherwise in bounds)
            return Column(costs.get(next(numbers), {}), lower, upper, variable.is_integer())

        def row(constraint: Any) -> Row:
            least, body, most = constraint.to_bounded_expression()
            terms = read.linear(body)
            constant = terms.pop(CONSTANT, {})
            return Row(terms, *(None if bound is None else read.affine(bound, constant) for bound in (least, most)))

        return cls(
            {name: len(own) for name, own in parameters.items()},
            {name: list(map(column, own)) for name, own in variables.items()},
            {name: list(map(row, own)) for name, own in constraints.items()},
            [read.linear(output) for output in outputs],
        )

    def with_parts(self, parts: dict[str, "Listing"], parameter: str) -> "Listing":
        """Add parts that have no parameters, each under a name. Their outputs add to the entries of `parameter`,
        which must stand in the bounds of rows only."""
        columns = dict(self.columns)
        rows = dict(self.rows)
        names = list(self.parameters)
        first = sum(self.parameters[name] for name in names[: names.index(parameter)])
        added: dict[int, list[Linear]] = {first + entry: [] for entry in range(self.parameters[parameter])}
        for prefix, part in parts.items():
            shift = sum(map(len, columns.values()))
            columns |= {f"{prefix}.{name}": own for name, own in part.columns.items()}
            for name, own in part.rows.items():
                rows[f"{prefix}.{name}"] = [row._replace(terms=_shifted(row.terms, shift)) for row in own]
            for entry, output in enumerate(part.outputs):
                added[first + entry].append(_shifted(output, shift))
        rows |= {name: [_with_outputs(row, added) for row in own] for name, own in self.rows.items()}
        return replace(self, columns=columns, rows=rows)


def _shifted(terms: Linear, shift: int) -> Linear:
    return {column if column == CONSTANT else column + shift: factor for column, factor in terms.items()}


def _with_outputs(row: Row, added: dict[int, list[Linear]]) -> Row:
    """terms <= bound + slope * output becomes terms - slope * output <= bound."""
    slopes = [(place, slope) for place, slope in (row.lower or row.upper or {}).items() if place in added]
    if not slopes:
        return row
    ((place, slope),) = slopes
    terms = dict(row.terms)
    constant = 0.0
    for output in added[place]:
        for column, factor in output.items():
            if column == CONSTANT:
                constant += slope * factor[ONE]
            else:
                terms[column] = {ONE: -slope * factor[ONE]}
    return Row(terms, *(bound and bound | {ONE: bound.get(ONE, 0.0) + constant} for bound in (row.lower, row.upper)))
