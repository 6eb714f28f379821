"""What must hold of a joint plan, on seeded communities."""

import numpy as np
import pyomo.environ as pyo
import pytest
from communities import street, totals
from pytest import approx

from agents.planning import joint
from agents.planning.joint import JointProblem


def drawn(seed, has_integers, days=1):
    """Some prices are negative, and in some hours an export earns more than an import costs."""
    rng = np.random.default_rng(seed)

    def series(low, high, count):
        return rng.uniform(low, high, count).round(3).tolist()

    def battery():
        sizes = {"capacity_kwh": rng.uniform(2, 10), "max_charge_kw": rng.uniform(1, 5)}
        rules = {"grid_charging": bool(rng.random() < 0.8), "grid_discharging": bool(rng.random() < 0.8)}
        return sizes | rules | {"charge_efficiency": rng.uniform(0.8, 1), "min_soc": float(rng.choice([0, 0.1]))}

    homes = {}
    for name in "abcd":
        home = {"load_kw": series(0, 2, 12), "strategy": str(rng.choice(["scheduled"] * 3 + ["self_consumption"]))}
        if rng.random() < 0.6:
            home["pv"] = {"output_kw": [0, 0, *series(0, 6, 4), 0, 0]}
        if rng.random() < 0.5:
            home["battery"] = battery()
        if rng.random() < 0.3:
            home["grid"] = {"import_limit_kw": 9, "export_limit_kw": rng.uniform(0, 3)}
        if rng.random() < 0.4:
            home["appliances"] = [{"name": "boiler", "kind": "power_shiftable", "energy_kwh": 4, "max_kw": 2}]
        elif has_integers:
            cycle = [{"minutes": 120, "power_kw": series(1, 2, 1)[0]}]
            home["appliances"] = [{"name": "washer", "kind": "time_shiftable", "cycle": cycle}]
        if rng.random() < 0.3:
            trips = [{"window": ["08:00", "12:00"], "energy_kwh": 5}]
            home["cars"] = [{"trips": trips, "max_charge_kw": 4, "min_charge_kw": 1.4 if has_integers else 0}]
        homes[name] = home

    tariff = {"import_price": series(0.15, 0.5, 6), "export_price": series(0, 0.1, 4), "tax_rate": 0.1}
    if has_integers and rng.random() < 0.5:
        tariff |= {"import_price": series(-0.05, 0.5, 6), "export_price": series(-0.08, 0.15, 4)}
    elif rng.random() < 0.3:
        tariff["export_price"] = series(-0.05, 0.1, 4)
    if rng.random() < 0.3:
        tariff["demand_charge"] = {"price_per_kw": 0.3, "period": "day"}
    sharing = {"planning": "joint", "fee_per_kwh": float(rng.choice([0, 0.03, 0.15]))}
    if rng.random() < 0.5:
        sharing["battery"] = battery()
    return street(sharing, tariff, days, **homes)


@pytest.mark.parametrize("seed", range(12))
def test_a_joint_plan_never_costs_more_than_planning_alone(seed):
    config = drawn(seed, has_integers=True)
    together, _ = totals(config)
    for price in ("marginal", "mid_market"):
        alone, _ = totals(config | {"sharing": config["sharing"] | {"planning": "alone", "price": price}})
        assert together["total_cost"].sum() <= alone["total_cost"].sum() + 1e-4
        assert together["outside_cost"].tolist() == approx(alone["outside_cost"].tolist())


@pytest.mark.parametrize("seed", range(100, 125))
def test_at_the_marginal_price_no_member_pays_more_than_outside(seed):
    config = drawn(seed, has_integers=False)
    inside, _ = totals(config)
    outside, _ = totals(config | {"sharing": None})
    assert inside["outside_cost"].tolist() == approx(outside["total_cost"].tolist())
    assert (inside["total_cost"] <= outside["total_cost"] + 1e-4).all()


@pytest.mark.parametrize(("seed", "homes_in_a_group"), [(1, 10), (5, 10), (5, 1), (8, 1)])
def test_the_stacked_model_has_the_optimum_of_the_whole_pyomo_model(seed, homes_in_a_group, monkeypatch):
    monkeypatch.setattr(joint, "HOMES_IN_A_GROUP", homes_in_a_group)
    solve, pairs = JointProblem.solve, []

    def solve_both(problem):
        plan, whole = solve(problem), problem.whole_model()
        pyo.SolverFactory("appsi_highs").solve(whole, options={"mip_rel_gap": 0})
        pairs.append((plan.objective, pyo.value(whole.objective)))
        return plan

    monkeypatch.setattr(JointProblem, "solve", solve_both)
    config = drawn(seed, has_integers=True)
    config["sharing"]["battery"] = {"capacity_kwh": 5}
    totals(config)
    stacked, whole = zip(*pairs, strict=True)
    assert stacked == approx(whole, abs=0.1)
