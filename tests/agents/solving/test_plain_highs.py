"""Cuts, pruning, first bases and warm starts change no optimum: random renters against a plain MILP in plain HiGHS."""

import datetime as dt
from dataclasses import astuple, dataclass
from functools import cache

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array

import market_sim
from agents.demand import probing
from agents.demand.bounds import least_serving_cost
from agents.demand.curves import Trace
from agents.demand.rough import PartialCurve
from agents.demand.rough_search import survey
from agents.devices.storage import RentalTerms, RentedStorage
from agents.formulation.household import build
from agents.planning.compiling import compiled
from agents.planning.renting import Answer
from agents.solving.compiled import CompiledModel
from agents.solving.solver import Shortcut, Solver
from agents.tariffs.month import MonthSoFar

KINDS = ("ordinary", "demand charge", "dear export", "paid import")
STEPS = 24


@dataclass(frozen=True)
class Case:
    config: dict
    terms: RentalTerms

    @property
    def situation(self):
        return situation_of(self)

    def __hash__(self):
        return id(self)


@cache
def situation_of(case):
    return market_sim.prepare(case.config).households[0].situation(0, MonthSoFar(), rental=case.terms)


def random_case(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]

    def sometimes(value, otherwise):
        return value if rng.random() < 0.35 else otherwise

    def cycle(name):
        phases = [{"minutes": 60, "power_kw": rng.uniform(0.2, 2.5)} for _ in range(rng.integers(1, 4))]
        window = sometimes({}, {"window": ["08:00", f"{rng.integers(14, 23)}:00"]})
        return {"name": name, "kind": "time_shiftable", "cycle": phases, **window}

    buy, sell = rng.uniform(0.12, 0.45, 12).repeat(2), np.full(STEPS, sometimes(0.0, 0.08))
    if kind in ("dear export", "paid import"):
        buy[10:14], sell[:] = rng.uniform(0.01, 0.07, 2).repeat(2) - 0.1 * (kind == "paid import"), 0.08
    tariff = {"import_price": buy.tolist(), "export_price": sell.tolist(), "wheeling_fee_per_kwh": sometimes(0.01, 0)}
    if kind == "demand charge" or rng.random() < 0.2:
        tariff["demand_charge"] = {"price_per_kw": rng.uniform(0.1, 0.6), "period": "day"}
    car = {"name": "car", "kind": "power_shiftable", "energy_kwh": 5, "max_kw": 3, "window": ["11:00", "07:00"]}
    pump = {
        "name": "pump",
        "kind": "time_and_power_shiftable",
        "minutes": 120,
        "energy_kwh": 2,
        "min_kw": 0.4,
        "max_kw": 1.5,
    }
    daylight = np.maximum(np.sin((np.arange(STEPS) - 5.5) * np.pi / 13), 0)
    home = {
        "name": "home",
        "load_kw": rng.uniform(0.1, 1.6, STEPS).tolist(),
        "pv": {"output_kw": (daylight * rng.uniform(0, 4)).tolist()},
        "grid": {"import_limit_kw": sometimes(4.5, 9), "export_limit_kw": sometimes(1, 5)},
        "appliances": [cycle("a"), cycle("b"), *sometimes([car], []), *sometimes([pump], [])],
        "strategy": "virtual_storage",
    }
    storage = RentedStorage(
        charge_efficiency=sometimes(0.8, 0.95),
        discharge_efficiency=sometimes(1, 0.9),
        self_discharge_per_day=sometimes(0.3, 0),
        grid_charging=sometimes(False, True),
        grid_discharging=sometimes(False, True),
        max_kw_per_kwh=sometimes(0.4, None),
    )
    caps = {"max_kwh": sometimes(3.0, np.inf), "max_kw": sometimes(1.2, np.inf)}
    config = {
        "time": {"start": dt.date(2024, 6, 3), "days": 1, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": tariff},
        "aggregator": {"pricing": "optimal"},
        "households": [home],
    }
    return Case(config, RentalTerms(storage, usage_fee_per_kwh=sometimes(0.015, 0.0), **caps))


def plain_least_cost(case, price):
    """The paper's MILP with both binaries in every step. A price of None offers no storage."""
    (home,), tariff, terms = case.config["households"], case.config["utility"]["tariff"], case.terms
    storage, grid, h = terms.storage, home["grid"], highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", 0.0)
    h.setOptionValue("mip_feasibility_tolerance", 1e-8)
    rented, peak, most_kw = h.addVariable(0, 0 if price is None else min(terms.max_kwh, 1000)), h.addVariable(), 30
    level, demand = h.addVariables(STEPS), list(home["load_kw"])
    for task in case.situation.planner(None).tasks:
        chosen, power = h.addBinaries(len(task.min_kw)), h.addVariables(STEPS)
        h.addConstrs(chosen.sum() == 1, power.sum() == task.energy_kwh)
        for t in range(STEPS):
            h.addConstrs(power[t] >= (chosen * task.min_kw[:, t]).sum(), power[t] <= (chosen * task.max_kw[:, t]).sum())
            demand[t] = demand[t] + power[t]
    cost = (price or 0) * rented + tariff.get("demand_charge", {}).get("price_per_kw", 0) * peak
    for t in range(STEPS):
        bought, sold, pv = h.addVariable(), h.addVariable(), h.addVariable(0, home["pv"]["output_kw"][t])
        charge, discharge = h.addVariables(2, ub=min(terms.max_kw, most_kw))
        importing, charging = h.addBinaries(2)
        gain = storage.charge_efficiency * charge - discharge * (1 / storage.discharge_efficiency)
        h.addConstrs(
            bought + pv + discharge == demand[t] + sold + charge,
            level[t] == (1 - storage.self_discharge_per_day) ** (1 / 24) * level[t - 1] + gain,
            level[t] <= rented,
            bought <= peak,
            bought <= grid["import_limit_kw"] * importing,
            sold <= grid["export_limit_kw"] * (1 - importing),
            charge <= most_kw * charging,
            discharge <= most_kw * (1 - charging),
            charge + discharge <= (storage.max_kw_per_kwh or 10) * rented,
        )
        if not storage.grid_charging:
            h.addConstr(charge <= pv)
        if not storage.grid_discharging:
            h.addConstr(discharge <= demand[t])
        cost += tariff["import_price"][t] * bought - tariff["export_price"][t] * sold
        cost += tariff["wheeling_fee_per_kwh"] * (charge + discharge) + terms.usage_fee_per_kwh * discharge
    h.minimize(cost)
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return h.getObjectiveValue()


@pytest.mark.parametrize("seed", range(8))
def test_a_renter_pays_what_plain_highs_finds(seed):
    case, solver = random_case(seed), Solver()
    without_storage = case.situation.planner(solver).without_storage().expected_cost
    assert without_storage == approx(plain_least_cost(case, None), abs=1e-5)
    trace = Trace.of(probing.begin(case.situation, solver, Answer(0, 0, without_storage), np.inf))
    assert not trace.inexact and not trace.open_gaps
    for price in np.array([0.3]) * max(trace.crossings, default=1):
        least = plain_least_cost(case, price)
        assert min(answer.cost_at(price) for answer in trace.answers) == approx(least, abs=1e-5)
        assert case.situation.planner(solver).renting_at(price).expected_cost == approx(least, abs=1e-5)
    assert solver.effort.stopped_early == 0


@pytest.mark.parametrize("seed", range(4))
def test_quick_plans_and_floors_bound_the_exact_profit_at_every_price(seed):
    case, solver, cycling_cost = random_case(seed), Solver(), 0.01
    without_storage = Answer(0, 0, case.situation.planner(solver).without_storage().expected_cost)
    exact = Trace.of(probing.begin(case.situation, solver, without_storage, np.inf)).curve()
    free = case.situation.planner(solver).renting_problem.reply(0.0, Shortcut.QUICK)
    partial_curve = survey(
        case.situation, solver, PartialCurve((without_storage,)).with_answer(0.0, free), cycling_cost
    )
    edges = np.linspace(0, 2 * exact.breakpoints[-1], 400)
    most = partial_curve.most_profit(edges, least_serving_cost(case.terms, cycling_cost, 1.0))
    prices = np.concatenate([exact.tops, edges[1:] - 1e-9])
    profits = exact.profit(prices, cycling_cost)
    assert (profits <= most[np.searchsorted(edges, prices) - 1] + 1e-5).all()
    assert most.max() < 2 * profits.max()


@pytest.mark.parametrize("seed", range(4))
def test_appliances_that_are_built_apart_give_the_same_model(seed):
    problem = random_case(seed).situation.planner(None).renting_problem
    whole, joined, data = CompiledModel(build(problem.shape)), compiled(problem.shape), problem.data | {"rent": 1.0}
    assert (whole.columns, whole.rows) == (joined.columns, joined.rows)
    one, other = ([*astuple(m.numbers(data))[:-1], matrix(m, data), m.integer] for m in (whole, joined))
    for ours, theirs in zip(one, other, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


def matrix(model, data):
    return csr_array((model.numbers(data).coefficients, model.indices, model.row_starts)).toarray()


@pytest.mark.parametrize("strategy", ["scheduled", "mpc", "perfect_foresight"])
def test_a_lossless_inverter_changes_nothing_where_export_is_dearer_than_import(strategy):
    home = {"name": "home", "load_kw": 0.5, "pv": {"output_kw": 0.3}, "strategy": strategy}
    home["battery"] = {"capacity_kwh": 2, "initial_soc": 0, "min_soc": 0}
    lossless = {"rated_kw": 50} | dict.fromkeys(("pv_to_ac", "pv_to_battery", "ac_to_battery", "battery_to_ac"), 1)
    config = {
        "time": {"start": dt.date(2024, 6, 3), "days": 1, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": 0.05, "export_price": [0.0] * 5 + [0.2]}},
        "households": [home, home | {"name": "hybrid", "inverter": lossless}],
    }
    (model := market_sim.prepare(config)).step()
    plain, hybrid = (outcome.total_cost for outcome in model.outcome.households)
    assert hybrid == approx(plain, abs=1e-5) and plain < 24 * 0.2 * 0.05
