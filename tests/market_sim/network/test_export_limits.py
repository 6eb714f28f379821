"""The search for the day's export limits, against a closed form and against the flow just above and at each limit."""

import datetime as dt
from math import inf
from pathlib import Path

import numpy as np
import pytest

from market_sim.data.axis import build_axis
from market_sim.network.export_limits import export_limits_kw
from market_sim.network.feeder import build_feeder
from market_sim.network.flow import PowerFlow
from market_sim.network.params import NetworkParams

AXIS = build_axis(dt.date(2024, 6, 3), 1, 60, "Europe/Berlin")
DAY = AXIS.days[0]
HEADER = "from_node,to_node,length_m,r_ohm_per_km,x_ohm_per_km,max_current_a\n"
IDEAL = {"rating_kva": 900, "short_circuit_voltage_pu": 1e-7, "load_loss_kw": 0, "no_load_loss_kw": 0}


@pytest.fixture
def two_streets(tmp_path):
    """The home x at the end of one line of 0.2 ohm, and y at the end of another."""

    def build(**keys):
        (tmp_path / "lines.csv").write_text(HEADER + "transformer,x,500,0.4,0,200\ntransformer,y,500,0.4,0,200\n")
        keys = {"transformer": IDEAL, "home_nodes": {"x": "x", "y": "y"}} | keys
        return PowerFlow(build_feeder(NetworkParams(file="lines.csv", **keys), ["x", "y"], tmp_path), AXIS)

    return build


def first_steps(*steps):
    surplus_kw = np.zeros((2, DAY.steps))
    surplus_kw[:, : len(steps)] = np.transpose(steps)
    return surplus_kw


def test_the_limit_holds_the_voltage_at_the_top_of_its_band(two_streets):
    """P = V (V - U) / R = 420 * 20 / 0.2 W. A surplus with no solution of the flow gets the same limit."""
    limit_kw = export_limits_kw(
        two_streets(limits={"max_voltage_pu": 1.05}), DAY, first_steps((60, 1), (41, 41), (1, 1e7))
    )
    assert limit_kw[:3] == pytest.approx([42, inf, 42], abs=0.0011)
    assert (limit_kw[3:] == inf).all()


def test_limits_that_imports_break_do_not_count(two_streets):
    """At 130 kW, y has a low voltage and overloads its line. At 440 V, x feeds in 440 * 40 / 0.2 W."""
    limit_kw = export_limits_kw(two_streets(), DAY, first_steps((30, -130), (100, -130), (-130, -130)))
    assert limit_kw[:3] == pytest.approx([inf, 88, inf], abs=0.0011)


def test_exports_may_not_add_to_a_voltage_that_is_too_high_without_them(two_streets):
    assert export_limits_kw(two_streets(source_voltage_pu=1.12), DAY, first_steps((5, 0)))[:2].tolist() == [0, inf]


def test_only_steps_in_which_a_limit_would_be_broken_are_searched(two_streets, monkeypatch):
    flow, asked = two_streets(), []
    try_steps = flow.try_steps

    def recorded(day, steps, home_kw):
        asked.append(steps.tolist())
        return try_steps(day, steps, home_kw)

    monkeypatch.setattr(flow, "try_steps", recorded)
    export_limits_kw(flow, DAY, first_steps((5, 5), (100, 0), (-5, -5)))
    assert asked[0] == [0, 1]
    assert all(steps == [1] for steps in asked[1:])


@pytest.mark.parametrize("phases", ["balanced", "three"])
@pytest.mark.parametrize(
    "keys",
    [
        {"transformer": {"rating_kva": 50}},
        {"source_voltage_pu": 1.05, "generated": {"spacing_m": 40}},
        {"limits": {"max_line_loading": 0.3}},
    ],
)
def test_the_limit_is_safe_and_one_watt_more_is_not(phases, keys):
    flow = PowerFlow(build_feeder(NetworkParams(phases=phases, **keys), [f"h{n}" for n in range(20)], Path()), AXIS)
    surplus_kw = np.random.default_rng(3).uniform(-1, 14, (20, DAY.steps)) * np.linspace(0.1, 1, DAY.steps)
    limit_kw = export_limits_kw(flow, DAY, surplus_kw)

    def hours_outside(limit_kw):
        return flow.solve(DAY, -np.minimum(surplus_kw, limit_kw), np.zeros(DAY.steps)).summary()["hours_outside_limits"]

    assert hours_outside(limit_kw) == 0
    assert 5 < hours_outside(limit_kw + 0.001) == np.isfinite(limit_kw).sum() == hours_outside(inf) < 24
