"""Several homes that plan together: their blocks, and one balance for the street that they form."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from agents.formulation.household import Shape, add_home
from agents.solving.compiled import parameter


def build_street(steps: int, shapes: Sequence[Shape]) -> pyo.ConcreteModel:
    """The homes are the blocks `home[0]`, `home[1]` and so on. A pooled battery is a home with no load."""
    model = pyo.ConcreteModel()
    model.home = pyo.Block(range(len(shapes)))
    for home, shape in zip(model.home.values(), shapes, strict=True):
        add_home(home, shape)
    model.steps = pyo.RangeSet(0, steps - 1)
    costs = [add_supplier(model), add_street_limit(model), add_nudge(model)]
    add_street_balance(model, list(model.home.values()))
    model.objective = pyo.Objective(expr=sum(costs) + sum(home.cost for home in model.home.values()))
    return model


def add_supplier(street: pyo.Block) -> Any:
    """What the street buys from the utility and sells to it. Returns the bill, at costs per kW for one step."""
    street.max_bought_kw = parameter(street.steps)
    street.max_sold_kw = parameter(street.steps)
    street.buying_cost = parameter(street.steps)
    street.selling_cost = parameter(street.steps)
    street.bought_kw = pyo.Var(street.steps, bounds=lambda _, t: (0, street.max_bought_kw[t]))
    street.sold_kw = pyo.Var(street.steps, bounds=lambda _, t: (0, street.max_sold_kw[t]))
    return sum(
        street.buying_cost[t] * street.bought_kw[t] + street.selling_cost[t] * street.sold_kw[t] for t in street.steps
    )


def add_street_limit(street: pyo.Block) -> Any:
    """bought[t] <= limit[t] + excess[t]. Returns the penalty on the excess."""
    street.limit_kw = parameter(street.steps)
    street.excess_cost = parameter()
    street.excess_kw = pyo.Var(street.steps, domain=pyo.NonNegativeReals)
    street.limit = pyo.Constraint(
        street.steps, rule=lambda _, t: street.bought_kw[t] - street.excess_kw[t] <= street.limit_kw[t]
    )
    return sum(street.excess_cost * street.excess_kw[t] for t in street.steps)


def add_nudge(street: pyo.Block) -> Any:
    """-most[t] <= nudge[t] <= most[t] is power to buy or sell at a preferred price. Returns what it costs.

    A plan is made with none. With a trace of it, the balance's dual values are those nearest to the preferred prices
    among all that are optimal.
    """
    street.max_nudge_kw = parameter(street.steps)
    street.nudge_cost = parameter(street.steps)
    street.nudge_kw = pyo.Var(street.steps, bounds=lambda _, t: (-street.max_nudge_kw[t], street.max_nudge_kw[t]))
    return sum(street.nudge_cost[t] * street.nudge_kw[t] for t in street.steps)


def add_street_balance(street: pyo.Block, homes: Sequence[pyo.Block]) -> None:
    """bought[t] - sold[t] + nudge[t] - sum(import[t] - export[t]) = others[t], the net load of all other members."""
    street.others_kw = parameter(street.steps)
    gaps = [
        street.bought_kw[t]
        - street.sold_kw[t]
        + street.nudge_kw[t]
        - sum(home.import_kw[t] - home.export_kw[t] for home in homes)
        - street.others_kw[t]
        for t in street.steps
    ]
    street.balance = pyo.Constraint(street.steps, rule=lambda _, t: gaps[t] == 0)
