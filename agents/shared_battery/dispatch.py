"""The aggregator's battery on a wholesale market, around the flows of its renters."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyomo.environ as pyo

from agents.core.errors import SolverError
from agents.core.params import Array
from agents.devices.storage import Storage
from agents.planning.problem import NOTHING
from agents.planning.scaling import OBJECTIVE_SCALE, TIE_BREAK
from agents.solving.compiled import CompiledModel, parameter
from agents.solving.solver import Solver

NODE_LIMIT = 2000


def add_battery(m: pyo.ConcreteModel, storage: Storage, hours: float) -> None:
    """e[t] = keep * e[t-1] + (eta_c * c[t] - d[t] / eta_d) * hours, from a given start and within the capacity."""
    m.start_kwh, m.capacity_kwh = parameter(), parameter()
    m.min_charge_kw, m.max_charge_kw = parameter(m.steps), parameter(m.steps)
    m.min_discharge_kw, m.max_discharge_kw = parameter(m.steps), parameter(m.steps)
    m.charge_kw = pyo.Var(m.steps, bounds=lambda m, t: (m.min_charge_kw[t], m.max_charge_kw[t]))
    m.discharge_kw = pyo.Var(m.steps, bounds=lambda m, t: (m.min_discharge_kw[t], m.max_discharge_kw[t]))
    m.stored_kwh = pyo.Var(m.steps, bounds=(0, m.capacity_kwh))
    m.kept = [storage.keep(hours) * level for level in (m.start_kwh, *m.stored_kwh.values())]
    m.added = [storage.charge_efficiency * hours * m.charge_kw[t] for t in m.steps]
    m.drawn = [hours / storage.discharge_efficiency * m.discharge_kw[t] for t in m.steps]
    m.level = pyo.Constraint(m.steps, rule=lambda m, t: m.stored_kwh[t] == m.kept[t] + m.added[t] - m.drawn[t])


def add_trade(m: pyo.ConcreteModel) -> None:
    """c[t] - d[t] = renters[t] + bought[t] - sold[t]: what is traded need not pass through the cells."""
    m.renters_kw = parameter(m.steps)
    m.bought_kw = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.sold_kw = pyo.Var(m.steps, domain=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(
        m.steps, rule=lambda m, t: m.charge_kw[t] - m.discharge_kw[t] == m.renters_kw[t] + m.bought_kw[t] - m.sold_kw[t]
    )


def add_direction(m: pyo.ConcreteModel) -> None:
    """Never charge and discharge at once. The last two rows follow from that, and spare the solver much branching."""
    m.charging = pyo.Var(m.steps, domain=pyo.UnitInterval)
    m.may_charge = pyo.Constraint(m.steps, rule=lambda m, t: m.charge_kw[t] <= m.max_charge_kw[t] * m.charging[t])
    m.may_discharge = pyo.Constraint(
        m.steps, rule=lambda m, t: m.discharge_kw[t] <= m.max_discharge_kw[t] * (1 - m.charging[t])
    )
    m.draw = pyo.Constraint(m.steps, rule=lambda m, t: m.drawn[t] <= m.kept[t])
    m.fill = pyo.Constraint(m.steps, rule=lambda m, t: m.added[t] <= m.capacity_kwh - m.kept[t])


def add_cost(m: pyo.ConcreteModel) -> None:
    """Minimise purchases less sales, plus the cost of what goes into and out of the cells."""
    m.buy_cost, m.sell_cost, m.cycling_cost = parameter(m.steps), parameter(m.steps), parameter()
    m.objective = pyo.Objective(
        expr=sum(
            m.buy_cost[t] * m.bought_kw[t] + m.sell_cost[t] * m.sold_kw[t] + m.cycling_cost * (m.added[t] + m.drawn[t])
            for t in m.steps
        )
    )


@lru_cache(maxsize=256)
def _compiled(steps: int, hours: float, storage: Storage, directed: bool) -> CompiledModel:
    m = pyo.ConcreteModel()
    m.steps = pyo.RangeSet(0, steps - 1)
    add_battery(m, storage, hours)
    add_trade(m)
    if directed:
        add_direction(m)
    add_cost(m)
    return CompiledModel(m)


@dataclass(frozen=True, eq=False)
class DispatchProblem:
    """`renters_kw` is what the renters send to the battery in each step. It is always feasible."""

    storage: Storage
    capacity_kwh: float
    power_kw: float
    cycling_cost_per_kwh: float
    hours: float
    start_kwh: float
    renters_kw: Array

    def solve(self, solver: Solver, buy_price: Array, sell_price: Array, done_kw: Array) -> Array:
        """The battery's power in each step, positive for charging. The first steps are `done_kw` already."""
        steps = len(self.renters_kw)
        hours = self.hours
        storage = self.storage
        scale = OBJECTIVE_SCALE / (float(np.maximum(abs(buy_price), abs(sell_price)).mean()) or 1.0)
        tie_break = TIE_BREAK * OBJECTIVE_SCALE  # of equally good plans, the one that trades and cycles least
        data: dict[str, Array | float] = {
            "start_kwh": self.start_kwh,
            "capacity_kwh": self.capacity_kwh,
            "renters_kw": self.renters_kw,
            "buy_cost": (buy_price * scale + tie_break) * hours,
            "sell_cost": (-sell_price * scale + tie_break) * hours,
            "cycling_cost": self.cycling_cost_per_kwh * scale + tie_break / 4,
        }
        for flow, sign, share in (
            ("charge", 1, 1 / storage.charge_efficiency),
            ("discharge", -1, storage.discharge_efficiency),
        ):
            done = np.maximum(sign * done_kw, 0)
            left = steps - len(done_kw)
            data[f"min_{flow}_kw"] = np.append(done, np.zeros(left))
            data[f"max_{flow}_kw"] = np.append(
                done, np.full(left, min(self.power_kw, self.capacity_kwh * share / hours))
            )
        solution = solver.solve(_compiled(steps, hours, storage, False), data)
        if solution and np.minimum(solution["charge_kw"], solution["discharge_kw"]).max() > NOTHING:
            # Losing energy on purpose pays only where it costs money to sell it.
            model = _compiled(steps, hours, storage, True)
            integer = model.integer.copy()
            integer[model.columns["charging"]] = sell_price <= 0
            solution = solver.solve(model, data, integer, NODE_LIMIT)
        if solution is None:
            raise SolverError("HiGHS called a dispatch infeasible in which the battery may stay idle.")
        return solution["charge_kw"] - solution["discharge_kw"]
