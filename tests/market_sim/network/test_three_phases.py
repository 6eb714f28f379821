"""The flow in three phases, against a closed form and against OpenDSS."""

import datetime as dt
from math import acos, sqrt, tan
from pathlib import Path

import numpy as np
import pytest

from agents.core.errors import InputError
from market_sim.data.axis import build_axis
from market_sim.network.feeder import build_feeder
from market_sim.network.flow import PowerFlow
from market_sim.network.params import NetworkParams

AXIS = build_axis(dt.date(2024, 6, 3), 1, 60, "Europe/Berlin")
DAY = AXIS.days[0]
HEADER = "from_node,to_node,length_m,r_ohm_per_km,x_ohm_per_km,max_current_a,r0_ohm_per_km,x0_ohm_per_km\n"
IDEAL = {"rating_kva": 100, "short_circuit_voltage_pu": 1e-7, "load_loss_kw": 0, "no_load_loss_kw": 0}


def generated(count, phases="three", **keys):
    return build_feeder(NetworkParams(phases=phases, **keys), [f"h{number}" for number in range(count)], Path())


def one_line(folder, zero_sequence, phases="three", **keys):
    (folder / "lines.csv").write_text(f"{HEADER}transformer,house,500,0.4,0.08,100,{zero_sequence}\n")
    return build_feeder(NetworkParams(file="lines.csv", phases=phases, transformer=IDEAL, **keys), ["x"], folder)


def solve(feeder, home_kw, storage_kw=0.0):
    home_kw = np.broadcast_to(home_kw, (len(feeder.home_nodes), DAY.steps))
    return PowerFlow(feeder, AXIS).solve(DAY, home_kw, np.broadcast_to(storage_kw, DAY.steps))


@pytest.mark.parametrize(("cells", "r0", "x0"), [("1.0,0.2", 1.0, 0.2), (",", 1.6, 0.32), ("1.0,", 1.0, 0.32)])
@pytest.mark.parametrize("kw", [8, -8])
def test_one_home_on_one_phase_follows_the_closed_form(tmp_path, cells, r0, x0, kw):
    """The loop through a phase and the neutral has the impedance (2 Z1 + Z0) / 3."""
    r, x, source_v = 0.5 * (0.8 + r0) / 3, 0.5 * (0.16 + x0) / 3, 400 / sqrt(3)
    half = source_v**2 / 2 - 1000 * kw * r
    volts = sqrt(half + sqrt(half**2 - (1000 * kw) ** 2 * (r**2 + x**2)))
    amps = 8000 / volts
    grid = solve(one_line(tmp_path, cells, power_factor=1, home_phases={"x": "b"}), kw)
    summary, tables = grid.summary(), grid.tables(AXIS.times)
    house, line = tables["nodes"].iloc[-1], tables["branches"].iloc[-1]
    assert house["voltage_b_pu"] == house["voltage_pu"] == pytest.approx(volts / source_v, abs=1e-6)
    assert summary["min_voltage_pu" if kw > 0 else "max_voltage_pu"] == house["voltage_b_pu"]
    assert summary["max_line_loading"] == line["loading_b"] == pytest.approx(amps / 100, rel=1e-5)
    assert summary["max_transformer_loading"] == pytest.approx(amps * source_v / (100e3 / 3), rel=1e-5)
    assert summary["network_loss_kwh"] == pytest.approx(24 * amps**2 * r / 1000, rel=1e-4)
    assert [line["loading_a"], line["power_c_kw"]] == pytest.approx([0, 0], abs=1e-6)
    assert line["power_b_kw"] == pytest.approx(kw + amps**2 * r / 1000, rel=1e-5)


def test_a_limit_that_is_broken_in_one_phase_counts(tmp_path):
    assert solve(one_line(tmp_path, ",", phases="balanced"), 14).summary()["hours_outside_limits"] == 0
    assert solve(one_line(tmp_path, ","), 14).summary()["hours_outside_limits"] == 24


def test_homes_on_all_three_phases_give_the_balanced_flow():
    home_kw = np.random.default_rng(1).uniform(-5, 8, (12, DAY.steps))
    keys = {"storage_node": "far_end", "home_phases": {f"h{number}": "abc" for number in range(12)}}
    balanced, three = (solve(generated(12, phases, **keys), home_kw, 20) for phases in ("balanced", "three"))
    assert three.summary() == pytest.approx(balanced.summary(), rel=1e-7)
    assert np.abs(three.imbalance_kw).max() < 1e-6


def test_homes_that_are_left_out_take_the_phases_in_turn_along_the_feeder():
    nodes = {"h0": "s1-5", "h1": "s1-2", "h2": "s1-2", "h3": "s1-1", "h4": "s1-3"}
    feeder = generated(5, home_nodes=nodes, home_phases={"h4": "abc"})
    assert feeder.home_phases == {"h3": "a", "h1": "b", "h2": "c", "h4": "abc", "h0": "a"}
    assert feeder.layout()["phases"].tolist() == ["", "a", "b; c", "abc", "", "a"]


def test_notes_give_what_was_assumed(tmp_path):
    notes = " ".join(one_line(tmp_path, "1.0,").notes)
    assert "have no x0_ohm_per_km. It is taken to be 0.32" in notes
    assert "r0_ohm_per_km" not in notes
    assert "1 of 1 homes take the phases" in notes
    assert "home_phases has no effect" in " ".join(generated(1, "balanced", home_phases={"h0": "a"}).notes)


@pytest.mark.parametrize(
    ("cells", "message"),
    [("0,0", "are both 0"), ("-1,0.2", "r0_ohm_per_km is -1"), ("1,n/a", "x0_ohm_per_km is 'n/a'")],
)
def test_bad_zero_sequence_values_stop_only_a_flow_that_needs_them(tmp_path, cells, message):
    with pytest.raises(InputError, match=f"lines.csv:2: .*{message}"):
        one_line(tmp_path, cells)
    assert len(one_line(tmp_path, cells, phases="balanced").lines) == 1


def test_a_phase_for_an_unknown_home_is_refused():
    with pytest.raises(InputError, match=r"home_phases names 'h11', which is not a household. Did you mean 'h1'"):
        generated(2, home_phases={"h11": "a"})


def test_a_generated_feeder_agrees_with_opendss():
    """The OpenDSS side follows the manual: 30 homes give two streets of 15 and a 160 kVA transformer."""
    dss = pytest.importorskip("opendssdirect", reason='needs OpenDSS: pip install "opendssdirect.py"').dss
    feeder = generated(30, storage_node="far_end", source_voltage_pu=1.02, transformer={"no_load_loss_kw": 0})
    home_kw = np.random.default_rng(1).uniform(-7, 9, (30, DAY.steps))
    storage_kw = np.resize([30.0, -30.0], DAY.steps)
    tables = solve(feeder, home_kw, storage_kw).tables(AXIS.times)
    resistance = 100 * 2.35 / 160
    wires = [
        "clear",
        "set DefaultBaseFrequency=50",
        "new circuit.street basekv=20 pu=1.02 MVAsc3=1e9 MVAsc1=1e9",
        "new transformer.t buses=[sourcebus transformer] conns=[delta wye] kvs=[20 0.4] kvas=[160 160] "
        f"%loadloss={resistance} xhl={sqrt(4**2 - resistance**2)} ppm_antifloat=0",
    ]
    for street in (1, 2):
        for number in range(1, 16):
            previous = f"s{street}-{number - 1}" if number > 1 else "transformer"
            wires.append(
                f"new line.s{street}-{number} bus1={previous} bus2=s{street}-{number} length=0.025 "
                "r1=0.2067 x1=0.0804 r0=0.8268 x0=0.3216 c1=830 c0=830"
            )
    for step in (0, 1, 2):
        loads = [
            (f"{node}.{'abc'.index(feeder.home_phases[name]) + 1} phases=1 kv=0.23", kw)
            for (name, node), kw in zip(feeder.home_nodes.items(), home_kw[:, step], strict=True)
        ]
        loads.append((f"{feeder.storage_node} phases=3 kv=0.4", storage_kw[step]))
        commands = [
            f"new load.l{index} bus1={place} kw={kw} kvar={max(kw, 0) * tan(acos(0.95))} vminpu=0.6 vmaxpu=1.5"
            for index, (place, kw) in enumerate(loads)
        ]
        for command in [*wires, *commands, "set tolerance=1e-10 maxiterations=200", "solve"]:
            dss.Text.Command(command)
        assert dss.Solution.Converged()
        nodes, branches = (table[table["time"] == AXIS.times[step]] for table in tables.values())
        for node in nodes.itertuples():
            dss.Circuit.SetActiveBus(node.node)
            expected_pu = np.array(dss.Bus.VMagAngle()[::2]) * sqrt(3) / 400
            assert [node.voltage_a_pu, node.voltage_b_pu, node.voltage_c_pu] == pytest.approx(expected_pu, abs=1e-6)
        for branch in branches.itertuples():
            is_line = branch.kind == "line"
            dss.Circuit.SetActiveElement(f"line.{branch.to_node}" if is_line else "transformer.t")
            amps = np.reshape(dss.CktElement.CurrentsMagAng()[::2], (2, -1))[:, :3]
            expected = amps.max(axis=0) / 270 if is_line else amps[1] * 400 * sqrt(3) / 160e3
            assert [branch.loading_a, branch.loading_b, branch.loading_c] == pytest.approx(expected, abs=1e-5)
        assert branches["loss_kw"].sum() == pytest.approx(dss.Circuit.Losses()[0] / 1000, abs=1e-3)
