"""The whole Pyomo model, solved plainly, against the planner's own route and against the bill."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import market_sim
from agents.formulation.household import add_home
from agents.planning.scaling import IN_MONEY
from agents.solving.compiled import CompiledModel, in_block
from agents.solving.solver import Solver
from market_sim import InputError, household_problem

EVENING = [{"window": ["17:00", "21:00"]}]
TERMS = {
    "plain": {},
    "daily demand charge": {"demand_charge": {"price_per_kw": 0.4, "period": "day"}},
    "daily blocks": {"block_rates": {"period": "day", "blocks": [{"above_kwh": 6, "surcharge_per_kwh": 0.1}]}},
    "falling blocks": {"block_rates": {"period": "day", "blocks": [{"above_kwh": 9, "surcharge_per_kwh": -0.05}]}},
    "two demand charges": {
        "demand_charge": {"price_per_kw": 2, "period": "month"},
        "demand_charges": [{"price_per_kw": 0.3, "period": "day", "during": EVENING, "above_kw": 0.5}],
    },
    "net billing": {"export_scheme": "net_billing"},
    "net metering": {"export_scheme": "net_metering", "carry_over": True, "true_up_price": 0.02},
}
DEVICES = {
    "appliances": {
        "appliances": [
            {"name": "washer", "kind": "time_shiftable", "cycle": [{"minutes": 120, "power_kw": 1.5}]},
            {"name": "pool", "kind": "power_shiftable", "energy_kwh": 3, "max_kw": 1, "window": ["08:00", "20:00"]},
        ]
    },
    "car": {"cars": [{"max_discharge_kw": 2, "trips": [{"window": ["08:00", "17:00"], "energy_kwh": 7}]}]},
    "charger": {"cars": [{"min_charge_kw": 3, "trips": [{"window": ["07:00", "16:00"], "energy_kwh": 8}]}]},
    "tank": {"hot_water": {"draw_kw": [0.1, 0.8, 0.2, 0.9], "cop": 2.5}},
}
BATTERY = {"capacity_kwh": 5, "initial_soc": 0.5}
STORAGE = {
    "renter": {"strategy": "virtual_storage"},
    "none": {},
    "battery": {"battery": BATTERY},
    "leaking battery": {"battery": BATTERY | {"min_soc": 0.2, "self_discharge_per_day": 0.02}},
    "inverter": {"battery": BATTERY | {"grid_discharging": False}, "inverter": {"rated_kw": 3}},
}


def random_config(seed, storage, devices, terms):
    """The last day of a month and the next. A step may pay for imports, or pay more for exports than imports cost."""
    rng = np.random.default_rng(seed)
    buy, sell = rng.uniform(0.12, 0.45, 24), rng.uniform(0.0, 0.08, 24)
    if seed % 3 == 1:
        buy[rng.integers(3)] = -0.03
    if seed % 3 == 2:
        sell[rng.integers(24)] = 0.5
    daylight = np.maximum(np.sin((np.arange(24) - 5.5) * np.pi / 13), 0)
    home = {
        "name": "home",
        "load_kw": rng.uniform(0.1, 1.6, 24).tolist(),
        "pv": {"output_kw": (daylight * rng.uniform(0, 5)).tolist()},
        "grid": {"import_limit_kw": 9, "export_limit_kw": float(rng.choice([0.5, 4]))},
        "strategy": {"name": "scheduled", "horizon_hours": 24},
    }
    tariff = {"import_price": buy.tolist(), "export_price": sell.tolist(), "daily_charge": 0.3, "tax_rate": 0.1}
    return {
        "time": {"start": "2024-05-31", "days": 2, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": tariff | {"wheeling_fee_per_kwh": 0.01} | TERMS[terms]},
        "aggregator": {"pricing": {"policy": "fixed", "price_per_kwh_day": 0.06}, "usage_fee_per_kwh": 0.005},
        "households": [home | STORAGE[storage] | DEVICES[devices]],
    }


def optimum(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 1e-9}))
    return pyo.value(model.objective)


def stepped(config, days=1):
    run = market_sim.prepare(config)
    for _ in range(days):
        run.step()
    return run


@pytest.mark.parametrize("seed", range(len(STORAGE) * len(DEVICES)))
def test_the_planner_finds_the_optimum_of_the_whole_model(seed):
    """Every kind of storage meets every device, under one term after another."""
    storage, devices, terms = (list(kinds)[seed % len(kinds)] for kinds in (STORAGE, DEVICES, TERMS))
    config = random_config(seed, storage, devices, terms)
    planner = stepped(config).households.asked["home"].situation.planner(Solver())
    if storage == "renter":
        problem = planner.renting_problem
        solution = problem.at_price(0.06)
    else:
        problem = planner.problem(24)
        solution = problem.closely() if planner.battery else problem.solve()
    model = household_problem(config, "home")
    least = optimum(model) - pyo.value(model.fixed_cost)
    missed = solution.objective / problem.scale - least
    # The search for the steps in which a leaking battery keeps its floor is local.
    assert -1e-5 < missed < (2e-3 if storage == "leaking battery" else 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_renters_optimum_is_its_total_cost(seed):
    config = random_config(seed, "renter", "appliances", list(TERMS)[seed])
    (outcome,) = stepped(config, days=2).outcome.households
    assert outcome.rented_kwh > 0
    assert optimum(household_problem(config, "home", dt.date(2024, 6, 1))) == approx(outcome.total_cost, abs=1e-5)


@pytest.mark.parametrize(("price", "rented_kwh", "cost"), [(0.1, 2, 2.6), (0.31, 0, 3.0)])
def test_a_price_of_ones_own(config, price, rented_kwh, cost):
    """The day costs 22 * 0.1 + 2 * 0.4, and each of two kWh rented saves 0.3."""
    model = household_problem(config, "home", "2024-06-03", price)
    assert optimum(model) == approx(cost)
    assert model.rented_kwh.value == approx(rented_kwh)
    assert model.importing[0].is_binary() and model.charging[0].is_binary()


def test_a_renter_keeps_to_what_rationing_leaves_it(config):
    config["aggregator"] |= {"pricing": {"policy": "fixed", "price_per_kwh_day": 0.1}, "battery": {"capacity_kwh": 1}}
    assert optimum(household_problem(config, "home")) == approx(stepped(config).outcome.households[0].total_cost)


def test_it_starts_from_the_level_that_the_run_has_reached():
    config = random_config(0, "battery", "appliances", "plain")
    at_midnight_kwh = stepped(config).outcome.households[0].conduct.flows.stored_kwh[-1]
    assert at_midnight_kwh != approx(2.5)
    assert household_problem(config, "home", "2024-06-01").start_kwh.value == approx(at_midnight_kwh)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("hom",), "Did you mean 'home'"),
        (("home", "2024-06-04"), "from 2024-06-03 to 2024-06-03"),
        (("home", None, -1), "at least 0"),
        (("home", None, 0.1), "rents from an aggregator"),
    ],
)
def test_bad_arguments_are_named(config, arguments, message):
    config["households"][0]["strategy"] = "scheduled"
    del config["aggregator"]
    with pytest.raises(InputError, match=message):
        household_problem(config, *arguments)


def test_two_homes_share_one_model(config):
    """Each has 1 kW of load, and 2 kWh to place. Under a joint limit of 4 kW, the free hour has room for half."""
    config["utility"]["tariff"]["import_price"] = [0.0] + [0.1] * 23
    pool = {"name": "pool", "kind": "power_shiftable", "energy_kwh": 2, "max_kw": 2}
    config["households"][0] |= {"strategy": "scheduled", "appliances": [pool]}
    planner = stepped(config).households.asked["home"].situation.planner(Solver())
    problem = replace(planner, scaling=IN_MONEY).problem()
    model = pyo.ConcreteModel()
    model.home = pyo.Block(range(2), rule=lambda home, _: add_home(home, problem.shape))
    model.limit = pyo.Constraint(range(24), rule=lambda _, t: sum(model.home[n].import_kw[t] for n in range(2)) <= 4)
    model.objective = pyo.Objective(expr=model.home[0].cost + model.home[1].cost)
    solution = Solver().solve(
        CompiledModel(model), in_block("home[0]", problem.data) | in_block("home[1]", problem.data)
    )
    plans = [problem.plan(solution.in_block(f"home[{number}]")) for number in range(2)]
    assert sum(plan.expected_cost for plan in plans) == approx((2 * 23 + 2) * 0.1)
    assert sum(plan.appliance_kw[0][0] for plan in plans) == approx(2)
