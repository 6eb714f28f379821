"""The feeder and its power flow, against values worked out by hand."""

import datetime as dt
import pickle
from math import sqrt
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pydantic import ValidationError

from agents.core.errors import AuditError, InputError
from market_sim.data.axis import build_axis
from market_sim.network.background import Background, OtherConnection, profile_row
from market_sim.network.feeder import build_feeder
from market_sim.network.flow import PowerFlow
from market_sim.network.params import NetworkParams

AXIS = build_axis(dt.date(2024, 6, 3), 1, 30, "Europe/Berlin")
DAY = AXIS.days[0]
HEADER = "from_node,to_node,length_m,r_ohm_per_km,x_ohm_per_km,max_current_a\n"
ONE_LINE = HEADER + "transformer,house,500,0.4,0.08,100\n"
FORK = HEADER + "transformer,a,100,0.2,0.08,270\nb,a,1.125,0.2,0.08,270\na,c,30,0.6,0.08,140\n"
IDEAL = {"rating_kva": 100, "short_circuit_voltage_pu": 1e-7, "load_loss_kw": 0, "no_load_loss_kw": 0}


def homes(count):
    return [f"home-{number + 1}" for number in range(count)]


def generated(names, **keys):
    return build_feeder(NetworkParams(**keys), names, Path())


def solve(feeder, home_kw, storage_kw=0.0):
    home_kw = np.broadcast_to(home_kw, (len(feeder.home_nodes), DAY.steps))
    return PowerFlow(feeder, AXIS).solve(DAY, home_kw, np.broadcast_to(storage_kw, DAY.steps))


@pytest.fixture
def own(tmp_path):
    def build(text, names=("x",), file="lines.csv", encoding="utf-8", **keys):
        (tmp_path / file).write_text(text, encoding=encoding)
        return build_feeder(NetworkParams(file=file, **keys), names, tmp_path)

    return build


@pytest.mark.parametrize(("kw", "power_factor", "kvar"), [(20, 1, 0), (20, 0.8, 15), (-20, 0.8, 0), (190, 1, 0)])
def test_two_nodes_follow_the_closed_form(own, kw, power_factor, kvar):
    """V^4 - (U^2 - 2 (P R + Q X)) V^2 + (P^2 + Q^2) (R^2 + X^2) = 0. The line can carry 198 kW at most."""
    p, q, r, x = 1000 * kw, 1000 * kvar, 0.2, 0.04
    half = 400**2 / 2 - p * r - q * x
    volts = sqrt(half + sqrt(half**2 - (p**2 + q**2) * (r**2 + x**2)))
    amps = sqrt(p**2 + q**2) / volts / sqrt(3)
    grid = solve(own(ONE_LINE, transformer=IDEAL, power_factor=power_factor), kw)
    tables, summary = grid.tables(AXIS.times), grid.summary()
    assert tables["nodes"].query("node == 'house'")["voltage_pu"].to_numpy() == pytest.approx(volts / 400, abs=1e-6)
    assert summary["max_line_loading"] == pytest.approx(amps / 100, rel=1e-5)
    assert summary["network_loss_kwh"] == pytest.approx(24 * 3 * amps**2 * r / 1000, rel=1e-5)
    assert summary["transformer_peak_kw"] == pytest.approx(abs(kw + 3 * amps**2 * r / 1000), rel=1e-5)
    assert summary["max_transformer_loading"] == pytest.approx(amps * 400 * sqrt(3) / 100e3, rel=1e-5)


def test_an_idle_feeder_loses_what_the_core_does():
    summary = solve(generated(homes(3), source_voltage_pu=1.03), 0).summary()
    assert summary["network_loss_kwh"] == pytest.approx(24 * 0.46 * 1.03**2, rel=1e-3)
    assert summary["min_voltage_pu"] == pytest.approx(1.03, abs=1e-4)


def test_transformer_power_is_node_flows_plus_losses():
    rng = np.random.default_rng(1)
    home_kw, storage_kw = rng.uniform(-5, 8, (60, DAY.steps)), rng.uniform(-40, 40, DAY.steps)
    grid = solve(generated(homes(60), storage_node="far_end"), home_kw, storage_kw)
    branches = grid.tables(AXIS.times)["branches"]
    supplied = branches.query("kind == 'transformer'")["power_kw"].to_numpy()
    lost = branches.groupby("time")["loss_kw"].sum().to_numpy()
    assert supplied == pytest.approx(home_kw.sum(axis=0) + storage_kw + lost, abs=1e-6)
    assert np.abs(grid.imbalance_kw).max() < 1e-6


def test_tables_put_each_flow_at_its_place_and_time(own):
    home_kw, storage_kw = np.zeros((2, DAY.steps)), np.zeros(DAY.steps)
    home_kw[0, 3], home_kw[1, 5], storage_kw[7] = 2, -3, 4
    feeder = own(FORK, ["y", "x"], home_nodes={"x": "c", "y": "b"}, storage_node="a")
    tables = solve(feeder, home_kw, storage_kw).tables(AXIS.times)
    assert list(tables["nodes"]) == ["time", "node", "voltage_pu"]
    assert list(tables["branches"]) == [
        "time",
        "branch",
        "kind",
        "from_node",
        "to_node",
        "loading",
        "power_kw",
        "loss_kw",
    ]
    busy = tables["branches"].query("kind == 'line' and abs(power_kw) > 0.1")
    assert {(row.from_node, row.to_node, f"{row.time:%H:%M}", round(row.power_kw)) for row in busy.itertuples()} == {
        ("a", "b", "01:30", 2),
        ("a", "c", "02:30", -3),
        ("transformer", "a", "01:30", 2),
        ("transformer", "a", "02:30", -3),
        ("transformer", "a", "03:30", 4),
    }


@pytest.mark.parametrize(
    ("limits", "hours"),
    [
        ({}, 0),
        ({"min_voltage_pu": 0.98}, 1.5),
        ({"max_voltage_pu": 1.02}, 0.5),
        ({"max_line_loading": 0.2}, 2),
        ({"max_transformer_loading": 0.1}, 2),
        ({"min_voltage_pu": 0.98, "max_line_loading": 0.2}, 2),
    ],
)
def test_a_step_outside_any_limits_counts_once(own, limits, hours):
    home_kw = np.zeros(DAY.steps)
    home_kw[:4] = 20, 20, 20, -20
    assert solve(own(ONE_LINE, limits=limits), home_kw).summary()["hours_outside_limits"] == hours


def test_two_parallel_cables_share_the_current(own):
    row = ONE_LINE.splitlines()[1]
    double = own(f"name,{HEADER}old,{row}\nnew,{row}\n")
    single = own(HEADER + "transformer,house,250,0.4,0.08,200\n")
    assert solve(double, 20).summary() == pytest.approx(solve(single, 20).summary())


def test_results_depend_on_neither_order_nor_earlier_days():
    names, home_kw = homes(40), np.random.default_rng(2).uniform(-3, 6, (40, DAY.steps))
    keys = {"home_nodes": dict.fromkeys(names[:9], "far_end")}
    flow = PowerFlow(generated(names[::-1], **keys), AXIS)
    flow.solve(DAY, 2 * home_kw, np.ones(DAY.steps))
    again = pickle.loads(pickle.dumps(flow)).solve(DAY, home_kw[::-1], np.zeros(DAY.steps))
    for name, table in solve(generated(names, **keys), home_kw).tables(AXIS.times).items():
        assert table.equals(again.tables(AXIS.times)[name])


@pytest.mark.parametrize(("date", "hours"), [(dt.date(2024, 3, 31), 23), (dt.date(2024, 10, 27), 25)])
def test_days_on_which_the_clocks_change(date, hours):
    axis = build_axis(date, 1, 60, "Europe/Berlin")
    grid = PowerFlow(generated(["x"]), axis).solve(axis.days[0], np.full((1, hours), 180.0), np.zeros(hours))
    assert grid.summary()["hours_outside_limits"] == hours
    assert len(grid.tables(axis.times)["nodes"]) == 2 * hours


@pytest.mark.parametrize("kw", [200, 1e4, -1e5, 1e200])
def test_a_step_with_no_solution_is_named(own, kw):
    home_kw = np.ones(DAY.steps)
    home_kw[[37, 40]] = kw
    with pytest.raises(InputError, match=r"2024-06-03 18:30 .*does not converge.* node 'house' \(x\)"):
        solve(own(ONE_LINE), home_kw)


def test_a_flow_that_is_not_a_number_is_not_taken_for_zero():
    with pytest.raises(AuditError, match="not a finite number"):
        solve(generated(["x"]), np.nan)


@pytest.mark.parametrize(("count", "kva"), [(1, 160), (26, 160), (100, 400), (157, 630), (3000, 12600)])
def test_the_default_feeder_carries_ordinary_homes(count, kva):
    feeder = generated(homes(count))
    assert feeder.transformer.rating_kva == kva
    assert nx.is_tree(feeder.graph)
    assert len(set(feeder.home_nodes.values()) - {"transformer"}) == count
    assert nx.is_connected(feeder.neighbours())
    for kw in (3.3, -3.9):
        grid = solve(feeder, kw)
        assert grid.summary()["hours_outside_limits"] == 0
        assert np.abs(grid.imbalance_kw).max() < 1e-5


def test_placing_one_home_moves_no_other():
    before = generated(homes(10)).home_nodes
    assert generated(homes(10), home_nodes={"home-3": "s1-1"}).home_nodes == before | {"home-3": "s1-1"}


def test_the_far_end_has_the_most_impedance(own):
    assert generated(homes(51), storage_node="far_end").storage_node == "s1-17"
    text = HEADER + "7,long,100,0.1,0.08,270\n7,thin,50,0.6,0.08,140\n"
    assert own(text, transformer_node=7, storage_node="far_end").storage_node == "thin"
    assert own(text, transformer_node=7).storage_node == "7"


def test_neighbours_along_a_main_with_service_cables(own):
    pairs = ["transformer,m1", "m1,m2", "m2,m3", "m1,h1", "m2,h2", "m3,h3"]
    text = HEADER + "".join(f"{pair},10,0.2,0.08,270\n" for pair in pairs)
    feeder = own(text, "dcba", home_nodes={"a": "h1", "b": "h2", "c": "h3", "d": "h3"})
    assert sorted(feeder.neighbours().edges) == [("a", "b"), ("b", "c"), ("b", "d"), ("c", "d")]


def test_layout(own):
    layout = own(FORK, "xy", home_nodes={"x": "c", "y": "c"}, storage_node="b").layout()
    assert layout.fillna("").to_numpy().tolist() == [
        ["transformer", "", 0, 0, 0, 0, "", False],
        ["a", "transformer", 100, 0, 100, 0, "", False],
        ["b", "a", 101.125, 0, 101.125, 0, "", True],
        ["c", "a", 130, 1, 130, 2, "x; y", False],
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (FORK.replace(",", ";").replace(".", ","), "utf-8-sig"),
        ("Feeder 7\n\n" + FORK.replace(",", "\t"), "utf-16"),
        (FORK.replace(HEADER, "From,To,Length (m),R [Ω/km],X [Ohm/km],Max current (A)\n"), "utf-8"),
        (FORK.replace("\n", ",,\n") + "# surveyed\n", "utf-8"),
        (
            "from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,max_i_ka,parallel\n"
            "transformer,a,0.1,0.2,0.08,0.27,1\nb,a,0.001125,0.2,0.08,0.27,1\na,c,0.03,0.6,0.08,0.14,1\n",
            "utf-8",
        ),
    ],
)
def test_tables_as_people_save_them(own, text, encoding):
    assert solve(own(text, encoding=encoding), 20).summary() == pytest.approx(solve(own(FORK), 20).summary())


@pytest.mark.parametrize("cell", ["1,250.5", "1.250,5", "1\u00a0250,5", "1'250.5"])
def test_marks_between_thousands(own, cell):
    assert own(ONE_LINE.replace("500", f'"{cell}"')).lines[0].length_m == 1250.5


def test_graphml_gives_what_the_table_does(own, tmp_path):
    graph = nx.Graph(edge_default={"x_ohm_per_km": 0.08})
    graph.add_nodes_from([("transformer", {"x": 1, "y": 2}), ("house", {"x": 3, "y": 4})])
    graph.add_edge("house", "transformer", length_m=500, r_ohm_per_km=0.4, max_current_a=100, colour="red")
    graph.edges["house", "transformer"]["x_ohm_per_km"] = 0.5
    text = "\n".join(nx.generate_graphml(graph))
    feeder = own("\n".join(row for row in text.split("\n") if ">0.5<" not in row), file="f.graphml")
    assert solve(feeder, 20).summary() == solve(own(ONE_LINE), 20).summary()
    assert feeder.layout()[["x", "y"]].to_numpy().tolist() == [[1, 2], [3, 4]]
    assert feeder.files == (tmp_path / "f.graphml",)
    assert "does not use colour" in feeder.notes[0]
    graph.add_node("shed")
    with pytest.raises(InputError, match=r"f\.graphml: no line leads .* island of 'shed'"):
        own("\n".join(nx.generate_graphml(graph)), file="f.graphml")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("p,q,10,0.2,0.08,270", "island of 'p', 'q'"),
        ("c,d,10,0,0,270", "from 'c' to 'd' has no impedance"),
        ("c,d,0,0.2,0.08,270", "from 'c' to 'd' has no impedance"),
        ("c,d,10,,0.08,270", "r_ohm_per_km has no value"),
        ("c,d,10,0.2,0.08", "max_current_a has no value"),
        ("c,d,ten,0.2,0.08,270", "length_m is 'ten'"),
        ("c,d,10,nan,0.08,270", "r_ohm_per_km is 'nan'"),
        ("c,d,-10,0.2,0.08,270", "length_m is -10"),
        ("c,d,10,0.2,0.08,0.27", "Check the unit"),
        ('c,d,"1,200",0.2,0.08,270', "may part the thousands"),
        ("c,d,10,5,0.2,8,270", "more cells than the header"),
        ("c,,10,0.2,0.08,270", "to_node is empty"),
        ("c,c,10,0.2,0.08,270", "starts and ends at 'c'"),
        ("c,a,10,0.2,0.08,270", "already joined at .*lines.csv:4"),
    ],
)
def test_a_bad_row_is_named(own, row, message):
    with pytest.raises(InputError, match=f"lines.csv:5: .*{message}") as caught:
        own(FORK + row)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "holds no lines"),
        (HEADER, {}, "holds no lines"),
        (FORK.replace("length_m", "length"), {}, "lines.csv:1: the header has no column length_m"),
        (FORK.replace("\n", ",length_m\n", 1), {}, "has length_m twice"),
        (ONE_LINE.replace("_a\n", "_a,parallel\n").replace("100", "100,2"), {}, "parallel is 2"),
        (ONE_LINE.replace("_a\n", "_a,length_km\n").replace("100", "100,2"), {}, "both give length_m"),
        (f"name,{HEADER}n,transformer,a,1,1,1,99\nn,a,b,1,1,1,99", {}, "lines.csv:3: the name 'n' is taken"),
        (FORK.replace("transformer", "bus"), {}, "no node 'transformer'. Set network.transformer_node"),
        (ONE_LINE, {"home_nodes": {"x": "hous"}}, "home_nodes.x is 'hous', which is not a node.* mean 'house'"),
        (FORK, {"home_nodes": {"z": "a"}}, "names 'z', which is not a household"),
        (FORK, {"storage_node": "far-end"}, "storage_node is 'far-end'.* mean 'far_end'"),
        (FORK, {"transformer": {"load_loss_kw": 2350}}, "load_loss_kw is 2350"),
        ("<graphml><graph>", {}, "cannot be read as GraphML.* line 1"),
    ],
)
def test_a_bad_feeder_is_explained(own, text, keys, message):
    with pytest.raises(InputError, match=message):
        own(text, **keys)


def test_all_faults_come_at_once(own):
    with pytest.raises(InputError) as caught:
        own(FORK + "p,q,x,0.2,0.08,270\nc,d,1,0,0,270\n", home_nodes={"x": "nowhere"})
    assert len(caught.value.problems) == 4


@pytest.mark.parametrize(
    "keys",
    [
        {"file": "a.csv", "generated": {}},
        {"simbench": {"code": "1-MV-rural--0-sw"}},
        {"simbench": {"code": "1-LV-rural1--0-sw"}, "nominal_voltage_v": 415},
        {"transformer_node": "a"},
        {"limits": {"min_voltage_pu": 1.1}},
        {"limits": {"max_line_loading": 80}},
        {"source_voltage_pu": 230},
    ],
)
def test_settings_that_cannot_be_meant(keys):
    with pytest.raises(ValidationError):
        NetworkParams(**keys)


def test_simbench_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("market_sim.network.simbench_grid.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "market-sim\[simbench\]"'):
        generated(["x"], simbench={"code": "1-LV-rural1--0-sw"})


@pytest.mark.parametrize(
    ("date", "used"),
    [
        ("2016-07-09", "2016-07-09"),
        ("2024-06-03", "2016-06-06"),
        ("2024-02-29", "2016-03-03"),
        ("2023-12-31", "2016-12-25"),
    ],
)
def test_profiles_keep_the_weekday_and_the_season(date, used):
    assert dt.date(2016, 1, 1) + dt.timedelta(profile_row(dt.date.fromisoformat(date))) == dt.date.fromisoformat(used)


def test_profiles_are_averaged_onto_steps():
    profile = np.tile(np.arange(96.0), (366, 1))
    background = Background(
        (OtherConnection("a", 2, 1, "p", "p"), OtherConnection("b", 5, 5, "p", "p")), {"p": profile}
    )
    kw, kvar = background.without({"b"}).drawn(DAY)
    assert kw.shape == (1, 48)
    assert (kw[0, :2].tolist(), kvar[0, :2].tolist()) == ([1, 5], [0.5, 2.5])
    assert background.without({"a", "b"}).drawn(DAY)[0].shape == (0, 48)
