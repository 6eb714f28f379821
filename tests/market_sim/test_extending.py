"""A user's own strategies and policies: the examples of the manual, and the messages for bad ones."""

import re
import sys
import tomllib
from itertools import count

import pytest
from pandas.testing import assert_frame_equal
from places import ROOT
from pytest import approx

import market_sim
from agents.core import plugins
from market_sim import InputError

MANUAL = (ROOT / "docs" / "guides" / "extending.md").read_text(encoding="utf-8")
MODULES = count()


@pytest.fixture
def street(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for text, name in re.findall(r"```\w+\n(# (\w+\.\w+)\n.*?)```", MANUAL, re.DOTALL):
        (tmp_path / name).write_text(text)
    return tmp_path / "street.yaml"


@pytest.fixture
def own(tmp_path, monkeypatch):
    """Save a class with this body, and give its name."""
    monkeypatch.syspath_prepend(tmp_path)

    def save(base, body):
        module = f"own_{next(MODULES)}"
        imports = "from math import nan\nfrom typing import *\nfrom market_sim import *\n"
        (tmp_path / f"{module}.py").write_text(f"{imports}class Own({base}):\n    {body}\n")
        return f"{module}:Own"

    return save


def test_the_examples_of_the_manual(street, tmp_path):
    results = market_sim.run(street, out=tmp_path / "out", figures=False)
    cost = results.households.set_index("household")["total_cost"]
    assert cost["a"] == approx(2 * (2.2 + 0.2 / 0.95**2))
    # The timer fills the battery, and refills it with 4 * 0.5 kWh after the last peak.
    assert cost["b"] == approx(4.4 + 0.1 * (5 / 0.95 + 2 / 0.95**2 + 2))
    # A kWh of capacity saves 0.95 * 0.4 and costs 0.1 / 0.95.
    assert results.market["storage_price"].tolist() == approx([0.5 * (0.38 - 0.1 / 0.95)] * 2, abs=1e-5)
    again = market_sim.run(results.folder / "config.yaml", out=tmp_path / "again", workers=2, figures=False)
    assert_frame_equal(again.households, results.households)


def test_entry_points(street, tmp_path, monkeypatch):
    groups = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])["project"]["entry-points"]
    (info := tmp_path / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    lines = [f"[{group}]\n{name} = {target}" for group, points in groups.items() for name, target in points.items()]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "_registered", plugins._registered.__wrapped__)
    model = market_sim.prepare(street, ["households.0.strategy=peak_saver", "aggregator.pricing=discount"])
    model.step()
    assert model.outcome.households[0].total_cost == approx(2.2 + 0.2 / 0.95**2)
    assert model.outcome.aggregator.price == approx(0.8 * (0.38 - 0.1 / 0.95), abs=1e-5)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ("nowhere:Timer", "'nowhere' cannot be imported .* put its file in data_dir"),
        ("timer:Timr", "no subclass of market_sim.Strategy named 'Timr'"),
        ("discount:Discount", "no subclass of market_sim.Strategy named 'Discount'"),
        ("timer.Timer", "with a colon, as timer:Timer"),
        ("code/timer.py:Timer", "without a folder or .py, as timer:Timer"),
        ({"name": "timer:Timer", "charge": 2}, "has no setting charge. Its settings are: charge_kw"),
        ({"name": "timer:Timer", "charge_kw": "much"}, "strategy.charge_kw is much, but it must be a number"),
    ],
)
def test_a_bad_name_or_setting(street, strategy, message):
    with pytest.raises(InputError, match=rf"households\[0\].*{message}"):
        market_sim.prepare(street, {"households.0.strategy": strategy})


PLAN, CONTROL = "def plan(self, planner, price): return ", "def control(self, now, planner): return "
RENTS = "rents: ClassVar[bool] = True\n    "


@pytest.mark.parametrize(
    ("base", "body", "message"),
    [
        ("Controller", "pass", "must define control"),
        ("Controller", "def control(:", "cannot be imported .SyntaxError"),
        ("Controller", f"name: Literal['mine'] = 'mine'\n    {CONTROL}SetPoint()", "must not declare the field 'name'"),
        ("Controller", CONTROL + "2.0", "'home' on 2024-06-03: at 00:00 .* returned 2.0, not a SetPoint"),
        ("Controller", CONTROL + "SetPoint(nan)", "not a SetPoint of finite powers"),
        ("Controller", CONTROL + "SetPoint(None, 0)", "not a SetPoint of finite powers"),
        ("Controller", CONTROL + "SetPoint(now.ahead(2).load_kw)", "not a SetPoint of finite powers"),
        ("Controller", CONTROL + "now.ahead(49)", "looks 49 hours ahead.*lookahead_hours .48."),
        ("Strategy", PLAN + "None", "must return a Plan, not NoneType"),
        ("Strategy", PLAN + "Plan((), [1] * 23)", "battery_kw .* each of the day's 24 steps"),
        ("Strategy", PLAN + "Plan((), nan)", "battery_kw as a finite number"),
        ("Strategy", PLAN + "Plan((), None)", "battery_kw as a finite number"),
        ("Strategy", PLAN + "Plan(planner.today.load_kw)", "appliance_kw"),
        ("Strategy", PLAN + "Plan((), rented_kwh=-5)", "0 <= start_kwh <= rented_kwh"),
        ("Strategy", PLAN + "Plan((), rented_kwh=5)", "none is on offer"),
    ],
)
def test_a_bad_class(simulate, own, base, body, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        simulate({"strategy": own(base, body), "battery": {"capacity_kwh": 5}})


def test_an_own_strategy_cannot_skip_an_appliance(simulate, own):
    fan = {"name": "fan", "kind": "fixed", "power_kw": 1}
    with pytest.raises(InputError, match="does not run each appliance by its rules"):
        simulate({"strategy": own("Strategy", PLAN + "Plan((0 * planner.today.load_kw,))"), "appliances": [fan]})


def test_an_own_renter_pays_for_the_level_that_it_does_not_return(simulate, own):
    body = f"{RENTS}{PLAN}Plan((), grid_kw=0, rented_kwh=5, start_kwh=5) if price else Plan(())"
    day = simulate({"strategy": own("Strategy", body)}).household_days.iloc[0]
    assert (day["import_kwh"], day["storage_settlement"], day["grid_bill"]) == approx((19, 0.5, 3))


def test_an_optimisers_plan_may_be_changed(simulate, own):
    body = "def plan(self, planner, price):\n        from dataclasses import replace\n"
    body += "        return replace(planner.with_battery(), battery_kw=0)"
    results = simulate({"strategy": own("Strategy", body), "battery": {"capacity_kwh": 5}})
    assert results.households["total_cost"][0] == approx(3)


def test_a_controller_can_look_weeks_ahead(simulate, own):
    body = f"lookahead_hours = property(lambda self: 336)\n    {CONTROL}SetPoint(now.ahead(336).steps / 336)"
    home = {"strategy": own("Controller", body), "battery": {"capacity_kwh": 1000}}
    assert simulate(home, time={"days": 15}).steps["charge_kw"][:25].tolist() == approx([1] * 25)


def test_an_own_policy_may_change_the_price_of_a_searched_offer(simulate, own):
    body = "def offer(self, market, past):\n        from dataclasses import replace\n"
    body += "        return replace(market.most_profitable(), price_per_kwh_day=0.1)"
    results = simulate(other={"aggregator.pricing": own("Policy", body)})
    assert results.market["aggregator_profit"][0] == approx(2 * 0.1 - 4 * 0.01)


def test_changing_the_usual_plan_leaves_other_homes_alone(simulate, config, own):
    """The first home moves its washer from midnight into the dear hours."""
    body = "def plan(self, planner, price):\n        plan = planner.usual()\n"
    body += "        plan.appliance_kw[0][[0, 18]] = 0, 0.5\n        return plan"
    washer = {"name": "mine", "kind": "time_shiftable", "cycle": [{"minutes": 60, "power_kw": 0.5}]}
    config["households"][0] |= {"strategy": own("Strategy", body), "appliances": [washer]}
    config["households"].append(config["households"][0] | {"name": "next door", "strategy": "passive"})
    assert simulate().households["total_cost"].tolist() == approx([3.2, 3.05])


@pytest.mark.parametrize("name", ["load_kw", "pv_kw", "import_price", "export_price"])
def test_a_strategy_cannot_change_the_real_data(simulate, own, name):
    strategy = own("Strategy", f"{PLAN}planner.today.{name}.fill(0) or planner.usual()")
    with pytest.raises(ValueError, match="read-only"):
        simulate({"strategy": strategy, "load_kw": {"annual_kwh": 3000}, "pv": {"peak_kw": 1, "profile": 0.1}})
