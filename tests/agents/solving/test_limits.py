"""No day hangs, Ctrl-C is heard, and the number of cores changes nothing."""

import os
import signal

import highspy
import numpy as np
import pytest

import market_sim
from agents.solving import solver
from agents.solving.interrupts import run_interruptibly

PAID_BY_DAY = {
    "time": {"start": "2024-06-03", "days": 1, "step_minutes": 30, "timezone": "Europe/Berlin"},
    "utility": {
        "tariff": {"import_price": {"default": 0.3, "periods": [{"window": ["09:00", "17:00"], "value": -0.05}]}}
    },
    "households": [
        {
            "name": "home",
            "load_kw": [0.3, 0.5, 0.9, 0.4, 0.7, 0.6, 1.1, 0.2],
            "battery": {"capacity_kwh": 4, "max_charge_kw": 5, "max_discharge_kw": 3},
            "strategy": "scheduled",
        }
    ],
}


def plan_with_threads(count):
    """The first solve after a reset sets the threads of all solves in the process, as more cores would."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        first = highspy.Highs()
        first.silent()
        first.setOptionValue("threads", count)
        first.minimize(first.addVariable())
        model = market_sim.prepare(PAID_BY_DAY)
        model.step()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    return model.outcome.households[0].conduct.plan.battery_kw.tolist(), model.answerer.effort


def test_a_plan_at_its_node_limit_is_the_same_on_any_number_of_cores():
    plan, effort = plan_with_threads(1)
    assert effort.stopped_early == 1
    assert plan_with_threads(4) == (plan, effort)


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_stops_highs_in_the_middle_of_a_search():
    """Splitting six sums of 50 numbers in half takes hours. The signal comes once the search has begun."""
    highs, rng = highspy.Highs(), np.random.default_rng(0)
    highs.silent()
    highs.setOptionValue("time_limit", 60.0)
    taken = highs.addBinaries(50)
    for numbers in rng.integers(0, 100, (6, 50)).astype(float):
        highs.addConstr((taken * numbers).sum() == numbers.sum() // 2)
    handlers = [signal.signal(signal.SIGINT, signal.default_int_handler)]
    handlers.append(signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT)))
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_interruptibly(highs)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handlers[0])
        signal.signal(signal.SIGVTALRM, handlers[1])
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def crowded_home(count, step_minutes):
    rng = np.random.default_rng(0)
    cycles = [[{"minutes": 60 * int(rng.integers(1, 4)), "power_kw": rng.uniform(0.5, 3)}] for _ in range(count)]
    appliances = [{"name": f"a{n}", "kind": "time_shiftable", "cycle": cycle} for n, cycle in enumerate(cycles)]
    tariff = {"import_price": [0.2, 0.3, 0.25, 0.4], "demand_charge": {"price_per_kw": 1, "period": "day"}}
    load_kw = rng.uniform(0.1, 1.5, 24).tolist()
    return {
        "time": PAID_BY_DAY["time"] | {"step_minutes": step_minutes},
        "utility": {"tariff": tariff},
        "aggregator": {"pricing": "optimal"},
        "output": {"price_curve": False},
        "households": [{"name": "home", "load_kw": load_kw, "appliances": appliances, "strategy": "virtual_storage"}],
    }


def first_day(config):
    model = market_sim.prepare(config)
    model.step()
    return model.outcome.aggregator, model.answerer.effort


def test_a_search_that_stops_at_its_limits_reports_a_gap_that_covers_the_exact_profit(monkeypatch):
    exact, effort = first_day(crowded_home(3, 60))
    assert effort.stopped_early == 0 == exact.offer.gap
    monkeypatch.setattr(solver, "TREE_WORK", 50_000)
    monkeypatch.setattr(solver, "MOST_STARTS", 0)
    rough, effort = first_day(crowded_home(3, 60))
    assert effort.stopped_early > 0 and effort.max_gap > 0
    assert 0 < rough.offer.gap < np.inf
    assert rough.profit * (1 + rough.offer.gap) >= exact.profit
    with_battery = crowded_home(3, 60) | {"aggregator": {"battery": {"capital_cost_per_kwh_day": 0.01}}}
    assert np.isnan(first_day(with_battery)[0].offer.gap)
