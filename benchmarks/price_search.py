"""The exact price against the paper's way: each MILP rebuilt in Pyomo and solved by default HiGHS at 20 prices."""

import numpy as np
import pyomo.environ as pyo
from common import Row, cpu_seconds, require_same

import market_sim
from agents.planning import compiling
from agents.tariffs.month import MonthSoFar


def rebuilt(planner, storage, price):
    """Rented energy, cycled energy and cost. Kim and Kim's equations, for a day on which no price is negative."""
    day, hours, m = planner.today, planner.today.step_hours, pyo.ConcreteModel()
    steps = range(day.steps)
    m.rented, m.peak = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
    for name in ("bought", "spare", "charge", "discharge", "level"):
        m.add_component(name, pyo.Var(steps, domain=pyo.NonNegativeReals))
    m.power = pyo.Var(range(len(planner.tasks)), steps, domain=pyo.NonNegativeReals)
    m.rules = pyo.ConstraintList()
    for a, task in enumerate(planner.tasks):
        m.add_component(f"start{a}", start := pyo.Var(range(len(task.max_kw)), domain=pyo.Binary))
        m.rules.add(sum(start.values()) == 1)
        m.rules.add(sum(m.power[a, t] for t in steps) * hours == task.energy_kwh)
        for t in steps:
            m.rules.add(m.power[a, t] >= sum(float(kw) * start[k] for k, kw in enumerate(task.min_kw[:, t]) if kw))
            m.rules.add(m.power[a, t] <= sum(float(kw) * start[k] for k, kw in enumerate(task.max_kw[:, t]) if kw))
    added = [m.charge[t] * storage.charge_efficiency * hours for t in steps]
    drawn = [m.discharge[t] / storage.discharge_efficiency * hours for t in steps]
    for t in steps:
        need = day.load_kw[t] - day.pv_kw[t] + sum(m.power[:, t])
        m.rules.add(m.bought[t] + m.discharge[t] == need + m.charge[t] + m.spare[t])
        m.rules.add(m.level[t] == storage.keep(hours) * m.level[(t - 1) % day.steps] + added[t] - drawn[t])
        m.rules.add(m.level[t] <= m.rented)
        m.rules.add(m.bought[t] <= m.peak)
    cost = sum((day.import_price[t] * m.bought[t] - day.export_price[t] * m.spare[t]) * hours for t in steps)
    cost += price * m.rented + (day.peaks.price_per_kw if day.peaks else 0) * m.peak
    m.cost = pyo.Objective(expr=cost + 1e-6 * (sum(added) + sum(drawn)))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    return m.rented.value, pyo.value(sum(added) + sum(drawn)), pyo.value(cost)


def price_search(options):
    overrides = {"output.price_curve": False, "time.days": 1, "aggregator.pricing": "optimal"}
    market_sim.prepare(options.market, overrides).step()  # loads the compiled plant
    for cache in (compiling.compiled, compiling._bare, compiling._appliance):
        cache.cache_clear()
    model = market_sim.prepare(options.market, overrides)
    ours, _ = cpu_seconds(model.step)
    outcome, aggregator = model.outcome, model.aggregator.params
    planners = [home.situation(0, MonthSoFar()).planner(None) for home in model.households]

    def profit(price):
        rented, cycled, _ = np.sum([rebuilt(planner, aggregator.storage, price) for planner in planners], axis=0)
        return price * rented - aggregator.cycling_cost_per_kwh * cycled

    costs = [rebuilt(planner, aggregator.storage, outcome.aggregator.price)[2] for planner in planners]
    require_same("Costs at the exact price", [home.total_cost for home in outcome.households], costs, 2e-4)
    theirs, best = cpu_seconds(lambda: max(map(profit, 0.015 * np.arange(1, 21))))
    yield Row(
        f"The exact price for {len(planners)} homes, with their plans",
        f"{ours:.2f} s, profit {outcome.aggregator.profit:.4f}",
        f"Plain Pyomo with HiGHS at 20 prices: {theirs:.0f} s, profit {best:.4f}",
        f"{theirs / ours:.0f} times faster",
    )
