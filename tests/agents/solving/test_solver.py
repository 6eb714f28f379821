"""The adapter on a small model whose optimum is plain to see."""

from math import inf

import pyomo.environ as pyo
import pytest
from pytest import approx

from agents.core.errors import SolverError
from agents.solving.compiled import CompiledModel
from agents.solving.solver import Solver

BASE = {"cost": [1, 3], "most": 4, "need": 10, "worth": 1}


def two_sources(domain=pyo.NonNegativeReals):
    """Minimise cost @ x with worth * x[0] + x[1] >= need and x[0] <= most."""
    m = pyo.ConcreteModel()
    m.cost = pyo.Param([0, 1], mutable=True, initialize=1)
    m.most, m.need, m.worth = (pyo.Param(mutable=True, initialize=1) for _ in range(3))
    m.x = pyo.Var([0, 1], domain=domain, bounds=lambda m, i: (0, 100 if i else m.most))
    m.enough = pyo.Constraint(expr=m.worth * m.x[0] + m.x[1] >= m.need)
    m.objective = pyo.Objective(expr=m.cost[0] * m.x[0] + m.cost[1] * m.x[1])
    return m


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("start", ["solve", "resolve"])
def test_a_kept_model_follows_each_parameter_and_survives_an_infeasible_solve(domain, start):
    model, solve = CompiledModel(two_sources(domain)), getattr(Solver(), start)
    changes = [({"cost": [3, 1]}, [0, 10]), ({"most": inf}, [10, 0]), ({"need": 5}, [4, 1]), ({"worth": 2}, [4, 2])]
    for change, expected in changes:
        assert solve(model, BASE | change)["x"] == approx(expected)
        assert solve(model, BASE | {"need": 1000}) is None
        assert solve(model, BASE)["x"] == approx([4, 6])


def test_a_solve_without_an_optimum_raises():
    with pytest.raises(SolverError, match="no proven optimum"):
        Solver().solve(CompiledModel(two_sources()), BASE | {"cost": [-1, 1], "most": inf})


def test_a_product_of_parameters_is_refused():
    m = two_sources()
    m.other = pyo.Constraint(expr=m.worth * m.need * m.x[0] <= 5)
    with pytest.raises(ValueError, match="not affine"):
        CompiledModel(m)
