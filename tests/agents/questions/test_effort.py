"""Work that is spared, limits on it, and what is kept."""

import gc
import weakref

import numpy as np
import pytest
from pytest import approx

import market_sim
from agents.solving import parametric, solver
from market_sim.report.summary import summary

PEAK_CHARGE = {"demand_charge": {"price_per_kw": 1, "period": "day"}}


def cycles(seed):
    rng = np.random.default_rng(seed)
    return {
        "load_kw": rng.uniform(0.1, 1.5, 24).round(2),
        "appliances": [
            {"name": str(n), "kind": "time_shiftable", "cycle": [{"minutes": 60 * n, "power_kw": rng.uniform(1, 3)}]}
            for n in (2, 3)
        ],
    }


def test_identical_homes_are_solved_once(simulate):
    one, many = simulate(), simulate({"count": 30})
    assert many.manifest["solver"]["solves"] == one.manifest["solver"]["solves"]
    assert many.market["aggregator_profit"][0] == approx(30 * one.market["aggregator_profit"][0])


def test_the_search_asks_less_than_the_whole_curve_needs(simulate, monkeypatch):
    monkeypatch.setattr(parametric, "applies", lambda *_: False)  # which finds a whole curve in one pass
    home, quarters = {"load_kw": np.random.default_rng(1).uniform(0.1, 1.5, 96)}, {"step_minutes": 15}
    lazy, whole = (simulate(home, PEAK_CHARGE, quarters, {"output.price_curve": c}) for c in (False, True))
    assert lazy.manifest["solver"]["solves"] < whole.manifest["solver"]["solves"] / 2
    curve = whole.price_curve
    best = (curve["price_to"] * curve["rented_kwh"] - curve["cycling_cost"]).max()
    assert lazy.market["aggregator_profit"][0] == approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_branching_on_start_times_agrees_with_the_general_solver(simulate, monkeypatch, seed):
    other = {"output.price_curve": False}
    ours = simulate(cycles(seed), PEAK_CHARGE, other=other)
    monkeypatch.setattr(solver, "TREE_WORK", -1)
    general = simulate(cycles(seed), PEAK_CHARGE, other=other)
    for column in ("total_cost", "no_storage_cost", "mean_rented_kwh"):
        assert ours.households[column][0] == approx(general.households[column][0], abs=1e-6)


@pytest.mark.parametrize("strategy", ["scheduled", "virtual_storage"])
def test_a_tiny_time_limit_gives_a_plan_and_a_gap_that_covers_the_optimum(simulate, strategy):
    home, fixed = (
        cycles(0) | {"strategy": strategy},
        {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.6}},
    )
    exact = simulate(home, PEAK_CHARGE, other=fixed)
    hasty = simulate(home, PEAK_CHARGE, other=fixed | {"solver.time_limit_s": 1e-9})
    effort, cost, least = hasty.manifest["solver"], hasty.households["total_cost"][0], exact.households["total_cost"][0]
    assert effort["stopped_early"] > 0 and effort["max_gap"] > 0
    assert cost * (1 - effort["max_gap"]) - 1e-6 <= least <= cost + 1e-6
    assert "not proven optima" in summary(hasty)
    assert exact.manifest["solver"]["stopped_early"] == 0 and "not proven" not in summary(exact)


def test_a_searched_price_survives_a_tiny_time_limit(simulate):
    hasty = simulate(cycles(0), PEAK_CHARGE, other={"solver.time_limit_s": 1e-9})
    assert "not proven optima" in summary(hasty)


@pytest.mark.parametrize(("kept", "names"), [("all", {"home-1", "home-2"}), (["home-2"], {"home-2"}), ("none", set())])
def test_steps_are_kept_for_all_some_or_no_households(simulate, kept, names):
    results = simulate({"count": 2}, other={"output.steps": kept})
    assert set(results.steps["household"]) == names and "import_kw" in results.steps
    assert len(results.households) == 2 and results.community["no_storage_import_kw"].tolist() == [2] * 24


def test_nothing_keeps_a_finished_model_alive(config):
    model = market_sim.prepare(config)
    model.step()
    watched = weakref.ref(model)
    del model
    gc.collect()
    assert watched() is None
