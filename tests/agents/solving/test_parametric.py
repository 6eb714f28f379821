"""The compiled simplex method against the whole Pyomo model, and the last tie against a general optimiser."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack

import market_sim
from agents.demand import probing
from agents.demand.curves import Trace
from agents.planning.compiling import compiled
from agents.planning.renting import Answer
from agents.solving import flattening, parametric
from agents.solving.solver import Solver

TARIFFS = (
    {},
    {"demand_charge": {"price_per_kw": 0.4, "period": "day"}},
    {"block_rates": {"period": "day", "blocks": [{"above_kwh": 6, "surcharge_per_kwh": 0.1}]}},
    {"wheeling_fee_per_kwh": 0.01, "demand_charge": {"price_per_kw": 0.2, "period": "day", "above_kw": 0.6}},
)
STORAGES = ({}, {"self_discharge_per_day": 0.05}, {"max_kw_per_kwh": 0.3}, {"grid_charging": False}, {})
POOL = {"name": "pool", "kind": "power_shiftable", "energy_kwh": 3, "max_kw": 1, "window": ["08:00", "20:00"]}


def random_renter(seed):
    """Its prices hold for hours, so that many plans are equally cheap."""
    rng = np.random.default_rng(seed)
    daylight = np.maximum(np.sin((np.arange(24) - 5.5) * np.pi / 13), 0)
    home = {
        "name": "home",
        "load_kw": rng.uniform(0.1, 1.6, 24).round(1 + seed % 3).tolist(),
        "pv": {"output_kw": (daylight * rng.uniform(0, 5)).round(2).tolist()},
        "strategy": "virtual_storage",
    }
    if rng.random() < 0.4:
        home["grid"] = {"import_limit_kw": 3, "export_limit_kw": float(rng.choice([0, 1]))}
    if rng.random() < 0.4:
        home["appliances"] = [POOL]
    prices = {"import_price": rng.permutation([0.12, 0.2, 0.2, 0.45]).tolist(), "export_price": 0.05 * (seed % 2)}
    return {
        "time": {"start": "2024-06-03", "days": 1, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": prices | TARIFFS[seed % len(TARIFFS)]},
        "aggregator": {
            "pricing": {"policy": "fixed", "price_per_kwh_day": 0.03},
            "usage_fee_per_kwh": float(rng.choice([0, 0.01])),
            "storage": STORAGES[seed % len(STORAGES)],
        },
        "households": [home],
    }


def situation_of(config):
    model = market_sim.prepare(config)
    model.step()
    return model.households.asked["home"].situation


@pytest.fixture
def highs_alone(monkeypatch):
    return lambda: monkeypatch.setattr(parametric, "applies", lambda *_: False)


@pytest.mark.parametrize("seed", range(10))
def test_the_curve_gives_the_optimum_of_the_whole_model_at_any_price(seed):
    config = random_renter(seed)
    corners = situation_of(config).planner(Solver()).renting_problem.whole_curve()
    tops = [price for price, _ in corners]
    assert len(corners) > 1 and tops == sorted(tops, reverse=True)
    for index in (0, len(corners) // 2, len(corners) - 1):
        top, answer = corners[index]
        price = (top + [*tops, 0.0][index + 1]) / 2
        model = market_sim.household_problem(config, "home", storage_price=price)
        pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 1e-9}))
        assert answer.cost_at(price) == approx(pyo.value(model.objective - model.fixed_cost), abs=2e-5)


@pytest.mark.parametrize("seed", range(20))
def test_highs_finds_the_same_curve_and_the_same_plan(seed, highs_alone):
    situation = situation_of(random_renter(seed))
    without = situation.planner(Solver()).without_storage()
    when_dear = Answer(0.0, 0.0, without.expected_cost + without.cost_adjustment)

    def findings():
        solver = Solver()
        curve = Trace.of(probing.begin(situation, solver, when_dear, np.inf)).curve()
        return solver.lps, curve, situation.planner(solver).renting_at(0.03), situation.planner(solver).renting(1.5)

    lps, curve, *plans = findings()
    highs_alone()
    highs_lps, highs_curve, *highs_plans = findings()
    assert lps == 0 < highs_lps
    prices = np.append(curve.tops, highs_curve.tops)
    assert np.array(curve.at(prices)) == approx(np.array(highs_curve.at(prices)), abs=1e-6)
    assert curve.profit(prices, 0.01) == approx(highs_curve.profit(prices, 0.01), abs=1e-7)
    assert curve.saving(prices) == approx(highs_curve.saving(prices), abs=1e-7)
    for plan, highs_plan in zip(plans, highs_plans, strict=True):
        assert plan.battery_kw == approx(highs_plan.battery_kw, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_no_equal_plan_is_flatter(seed):
    """A convex function is least at a point from which no other lies downhill, and an LP finds the steepest."""
    config = random_renter(seed)
    config["aggregator"]["storage"] = {}  # with free energy, a leak makes plans differ by less than the slack below
    problem = situation_of(config).planner(Solver()).renting_problem
    flat = problem.flattest(problem.at_price(0.03)).values
    model = compiled(problem.shape)
    numbers = model.numbers(problem.data | problem.rent(0.03))
    matrix = csr_array((numbers.coefficients, model.indices, model.row_starts))
    rows = vstack([matrix, -matrix, csr_array(numbers.costs[None])]).tocsr()
    limits = np.concatenate([numbers.row_upper, -numbers.row_lower, [numbers.costs @ flat + 1e-7]])
    bounds, is_limit = np.column_stack([numbers.lower, numbers.upper]), np.isfinite(limits)
    for marked in flattening.marking(model.columns, [["import_kw"], ["charge_kw", "discharge_kw"]]):
        gradient = flat * marked
        assert linprog(gradient, rows[is_limit], limits[is_limit], bounds=bounds).fun > gradient @ flat - 1e-3
        bounds[marked] = flat[marked, None] + [-1e-9, 1e-9]


@pytest.mark.parametrize("route", ["tableau", "lost on the tableau", "highs", "chords"])
def test_surplus_is_stored_evenly(route, config, highs_alone, monkeypatch):
    """Any 4 of the 16 kWh would serve the evening. The flattest way takes 0.5 kW for eight hours."""
    if route == "lost on the tableau":
        monkeypatch.setattr(parametric.Corner, "flattest", lambda *_: None)
    if route in ("highs", "chords"):
        highs_alone()
    if route == "chords":
        monkeypatch.setattr(flattening, "MOST_EXACT_EDGES", 0)
    config["utility"]["tariff"] = {"import_price": 0.3, "export_price": 0.05}
    config["aggregator"]["pricing"] = {"policy": "fixed", "price_per_kwh_day": 0.1}
    config["households"][0] |= {"load_kw": [0, 0, 0.5], "pv": {"output_kw": [0, 2, 0]}}
    model = market_sim.prepare(config)
    model.step()
    charge_kw = model.outcome.households[0].conduct.flows.charge_kw
    assert charge_kw == approx(np.repeat([0, 0.5, 0], 8), abs=4 / 256 if route == "chords" else 1e-9)


def test_a_day_with_flow_in_both_directions_is_left_to_highs():
    config = random_renter(0)
    config["utility"]["tariff"]["import_price"][0] = -0.05
    config["households"][0]["grid"] = {"import_limit_kw": 3, "export_limit_kw": 1}
    assert situation_of(config).planner(Solver()).renting_problem.whole_curve() is None


@pytest.mark.parametrize("seed", range(6))
def test_a_rolling_window_has_the_optimum_of_highs_in_every_step(seed, monkeypatch):
    config = random_renter(seed)
    del config["aggregator"]
    config["time"]["days"] = 2
    config["utility"]["tariff"].pop("demand_charge", None)  # under which each window has its own matrix
    config["utility"]["tariff"].pop("block_rates", None)
    battery = {"capacity_kwh": 4, "min_soc": 0.1, "initial_soc": 0.5, "grid_charging": seed % 3 > 0}
    config["households"][0] |= {
        "strategy": "mpc",
        "battery": battery,
        "inverter": {"rated_kw": 3} if seed % 2 else None,
    }
    solve_next_window, missed = Solver.solve_next_window, []

    def compared(solver, model, data):
        if solution := solve_next_window(solver, model, data):
            missed.append(solution.objective - Solver().solve(model, data).objective)
        return solution

    monkeypatch.setattr(Solver, "solve_next_window", compared)
    market_sim.prepare(config).step()
    assert missed == approx([0] * 23, abs=1e-5)
