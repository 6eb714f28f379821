"""Sizing, against cases worked by hand, a separate LP, and the rules run in a plain loop."""

from itertools import count, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from random_homes import RandomHome, as_series, times
from scipy.optimize import linprog

import market_sim
from market_sim import InfeasibleError, InputError, UnboundedError

COSTS = {"pv_cost_per_kw_day": 0.6, "battery_cost_per_kwh_day": 0.05, "connection_cost_per_kw_day": 0.1}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
SIZES = ["pv_kw", "battery_kwh", "connection_kw", "cost_per_day"]


@pytest.fixture
def size(config, tmp_path):
    """By default 1 kW of load at 0.30, and full sun from 06:00 to 18:00."""
    numbers = count()

    def run(tariff=(), home=(), time=(), **sizing):
        sunny = {"strategy": "passive", "pv": {"peak_kw": 2, "output_kw": [0, 2, 2, 0]}}
        sections = {
            "time": config["time"] | dict(time),
            "utility": {"tariff": {"import_price": 0.3} | dict(tariff)},
            "households": [config["households"][0] | sunny | dict(home)],
            "sizing": COSTS | LOSSLESS | sizing,
        }
        return market_sim.size(sections, out=tmp_path / f"size-{next(numbers)}", figures=False)

    return run


def methods(sizing):
    rows = sizing.sizing.set_index("method")
    return rows.loc["optimal"], rows.loc["rules"]


def test_sizes_from_mean_days_are_run_on_the_real_days(size):
    """Days of 1 and 3 kW have a mean of 2 kW. That connection serves 24 and 48 kWh, and cuts off 24."""
    load_kw = {"default": 1, "periods": [{"value": 3, "days": ["tue"]}]}
    found = size(home={"load_kw": load_kw, "pv": None}, time={"days": 2}, max_battery_kwh=0)
    for row in methods(found):
        assert row[["connection_kw", "cost_per_day", "unserved_kwh"]].tolist() == approx([2, 14.6, 24])
        assert row[["real_cost_per_day", "real_passive_cost_per_day"]].tolist() == approx([11, 14.7])
    assert "leave load unserved" in " ".join(found.manifest["notes"])


def test_a_monthly_charge_is_spread_over_the_days_and_windows_are_refused(size):
    plain, fixed = (
        methods(size(tariff, time={"days": 2}))[0]["cost_per_day"] for tariff in ({}, {"monthly_charge": 10})
    )
    assert fixed - plain == approx(10 / 30)
    with pytest.raises(InputError, match="demand_charge: sizing takes"):
        size({"demand_charge": {"price_per_kw": 1, "period": "day", "above_kw": 1}})


def test_mean_days_hide_what_a_dull_day_costs(size):
    """The mean sun of 1 kW covers the load by day. Really, one day exports half for nothing and the other buys all."""
    pv = {
        "peak_kw": 1,
        "output_kw": {"default": 0, "periods": [{"window": ["06:00", "18:00"], "value": 1, "days": ["mon"]}]},
    }
    for row in methods(size(home={"pv": pv}, time={"days": 2}, max_battery_kwh=0)):
        assert row[["pv_kw", "cost_per_day", "real_cost_per_day"]].tolist() == approx([2, 4.9, 6.7], abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({}, [2, 12, 0, 1.8]),
        ({"battery_cost_per_kwh_day": 0.3}, [1, 0, 1, 0.6 + 0.1 + 3.6]),
        ({"max_pv_kw": 1}, [1, 0, 1, 0.6 + 0.1 + 3.6]),
        ({"charge_efficiency": 0.8, "discharge_efficiency": 0.75}, [1 + 20 / 12, 16, 0, 1.6 + 0.8]),
        ({"pv_cost_per_kw_day": 4}, [0, 0, 1, 7.3]),
    ],
)
def test_both_methods_by_hand(size, settings, sizes):
    optimal, rules = methods(size(**settings))
    assert optimal[SIZES].tolist() == approx(sizes, abs=1e-6)
    assert rules[SIZES].tolist() == approx(sizes, abs=1e-3)
    assert optimal[["passive_cost_per_day", "passive_connection_kw"]].tolist() == approx([7.3, 1])
    assert optimal["value_of_information"] == approx(0, abs=1e-6)


def test_the_value_of_information(size):
    """The LP buys the evening's 12 kWh at 0.10, through 2 kW. The rules never charge from the grid."""
    optimal, rules = methods(size({"import_price": [0.1, 0.3]}, {"pv": None}))
    assert optimal[SIZES].tolist() == approx([0, 12, 2, 0.6 + 0.2 + 2.4])
    assert rules[SIZES].tolist() == approx([0, 0, 1, 4.9])
    assert optimal["rules_cost_at_optimal_sizes"] == approx(0.6 + 0.2 + 4.8)
    assert optimal["value_of_information"] == approx(5.6 / 3.2 - 1)
    assert optimal["refitted_value_of_information"] == approx(5.5 / 3.2 - 1)


@pytest.mark.parametrize(("limit_kw", "count"), [(0.5, 2), (2, 0)])
def test_a_cost_for_comparison_that_passes_the_connection_limit_gets_a_note(size, limit_kw, count):
    """With no PV the rules never charge, so both they and the passive home need the peak of 2 kW."""
    sizing = size(home={"pv": None, "load_kw": [0, 0, 0, 2]}, max_connection_kw=limit_kw)
    assert sum("above its limit" in note for note in sizing.manifest["notes"]) == count


def test_sizes_that_the_rules_cannot_run_are_marked(size):
    """The LP spreads 6 kWh over a connection of 0.5 kW, which the rules cannot."""
    sizing = size(home={"pv": None, "load_kw": [0, 0, 0, 2]}, max_connection_kw=0.5)
    optimal, rules = methods(sizing)
    assert optimal[SIZES].tolist() == approx([0, 9, 0.5, 0.45 + 0.05 + 3.6])
    assert not rules["feasible"]
    assert rules[[*SIZES, "value_of_information"]].isna().all()
    assert sizing.cost_surface["cost_per_day"].isna().all()
    assert optimal["refitted_connection_kw"] == approx(2)


def test_seasons_are_weighted_by_their_days(size, tmp_path):
    """Two days of February average 2 kW, and one of March has 5 kW."""
    data = pd.DataFrame({"load": np.repeat([1, 3, 5], 24)}, times("2023-02-27", 3))
    home, time = {"pv": None, "load_kw": as_series(data, tmp_path)["load"]}, {"start": "2023-02-27", "days": 3}
    tariff = {"import_price": {"default": 0.3, "periods": [{"months": [3], "value": 0.1}]}, "daily_charge": 1}
    optimal, _ = methods(size(tariff, home, time))
    assert optimal["cost_per_day"] == approx(24 * (2 / 3 * 2 * 0.3 + 1 / 3 * 5 * 0.1) + 0.5 + 1)


def test_pv_that_pays_only_through_a_feed_in_tariff(size):
    """A kW that costs 2 a day saves 1.20 at home, but earns 5.28 as an export."""
    bounds = {"max_pv_kw": 5, "max_battery_kwh": 0, "pv_cost_per_kw_day": 2}
    for method in methods(size({"import_price": 0.1, "export_price": 0.44}, **bounds)):
        assert method[SIZES].tolist() == approx([5, 0, 8, 10 + 0.8 + 1.2 - 48 * 0.44], abs=1e-3)


def least_by_lp(days, peak_price):
    """Eqs. 1 to 10 with the paper's seven flows, and a peak for each day."""
    columns, equal, below = {}, [], []

    def terms(**factors):
        return {columns.setdefault(name, len(columns)): factor for name, factor in factors.items()}

    cost = terms(pv=0.6, b=0.05, c=0.1)
    for d, day in enumerate(days):
        cost |= terms(**{f"peak{d}": peak_price / len(days)})
        for t, (load, sun, buy, sell) in enumerate(day):

            def at(d=d, t=t, **factors):
                return terms(**{f"{name} {d} {t}": factor for name, factor in factors.items()})

            before = at(t=(t - 1) % len(day), soc=-1)
            equal += [(at(rd=1, bd=1, vd=1), load), (at(vd=1, vr=1, vb=1, vs=1) | terms(pv=-sun), 0)]
            equal += [(at(soc=1, vb=-0.92, rb=-0.92, br=1 / 0.92, bd=1 / 0.92) | before, 0)]
            below += [at(soc=1) | terms(b=-1), at(rb=1, vb=1) | terms(b=-0.5), at(bd=1, br=1) | terms(b=-0.5)]
            below += [at(rd=1, rb=1) | terms(c=-1), at(br=1, vr=1) | terms(c=-0.5)]
            below += [at(rd=1, rb=1) | terms(**{f"peak{d}": -1})]
            cost |= at(rd=buy / len(days), rb=buy / len(days), br=-sell / len(days), vr=-sell / len(days))

    def dense(rows):
        return [[row.get(column, 0) for column in range(len(columns))] for row in rows]

    rows, sides = zip(*equal, strict=True)
    return linprog(dense([cost])[0], dense(below), np.zeros(len(below)), dense(rows), sides).fun


def cost_by_rules(days, peak_price, pv, battery, connection=None):
    """Each day is repeated until its level settles. By default the connection just carries the imports."""
    grids = []
    for day in days:
        level, start = 0.0, -1.0
        while level > start + 1e-12:
            start, grid = level, []
            for surplus in day[:, 1] * pv - day[:, 0]:
                power = min(max(surplus, -battery / 2, -level * 0.92), battery / 2, (battery - level) / 0.92)
                level += power * 0.92 if power > 0 else power / 0.92
                grid.append(power - surplus)
        grids.append(np.array(grid))
    connection = max(*map(max, grids), 0) if connection is None else connection
    bills = [
        day[:, 2] @ grid.clip(0) + day[:, 3] @ grid.clip(-connection / 2, 0) + peak_price * max(*grid, 0)
        for day, grid in zip(days, grids, strict=True)
    ]
    return np.mean(bills) + 0.6 * pv + 0.05 * battery + 0.1 * connection


@pytest.mark.parametrize(("seed", "peak_price"), [(1, 0), (4, 0.3), (13, 0), (23, 0.3)])
def test_random_days_against_the_papers_own_form(size, tmp_path, seed, peak_price):
    random = RandomHome(seed)
    data = random.data.assign(pv=(random.data["pv"] / random.data["pv"].max()).round(3))
    series, days = as_series(data, tmp_path), [day.to_numpy() for _, day in data.groupby(data.index.date)]
    home = {"load_kw": series.pop("load"), "pv": {"peak_kw": 1, "output_kw": series.pop("pv")}}
    tariff = series | {"demand_charge": {"price_per_kw": peak_price, "period": "day"}}
    sizing = size(tariff, home, random.time, days="each", charge_efficiency=0.92, discharge_efficiency=0.92)
    optimal, rules = methods(sizing)
    assert optimal["cost_per_day"] == approx(least_by_lp(days, peak_price), abs=1e-5)
    assert rules["cost_per_day"] == approx(cost_by_rules(days, peak_price, *rules[SIZES[:3]]), abs=1e-5)
    tried = [cost_by_rules(days, peak_price, *sizes) for sizes in product(np.linspace(0, 12, 13), range(0, 40, 3))]
    assert optimal["cost_per_day"] - 1e-6 <= rules["cost_per_day"] <= min(tried) + 1e-6


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"tariff": {"export_price": 0.2}}, UnboundedError, "'home'.* has no optimum. Set sizing.max_"),
        ({"max_connection_kw": 0.2, "max_pv_kw": 1}, InfeasibleError, "'home': no sizes within the bounds"),
        ({"home": {"pv": None, "grid": {"import_limit_kw": 0.5}}}, InfeasibleError, "no sizes within the bounds"),
        ({"home": {"pv": {"output_kw": 1}}}, InputError, "give its output and peak_kw"),
        ({"tariff": {"demand_charge": {"price_per_kw": 1, "period": "month"}}}, InputError, "demand_charge: sizing"),
    ],
)
def test_what_cannot_be_sized(size, tmp_path, arguments, error, message):
    with pytest.raises(error, match=message):
        size(**arguments)
    assert not any(tmp_path.iterdir())


def test_sizes_from_less_than_a_year_say_so(size):
    assert "size a whole year" in size().manifest["notes"][-1]


def test_a_config_without_a_sizing_section(config, tmp_path):
    with pytest.raises(InputError, match="sizing is missing"):
        market_sim.size(config, out=tmp_path / "out")


@pytest.mark.parametrize(("cost_per_kwh_day", "kwh"), [(0.1, 2.5), (0.23, 2.5), (0.25, 0)])
def test_the_best_capacity(simulate, cost_per_kwh_day, kwh):
    """A kWh, of which 0.8 is usable, saves 0.24 a day until the peak's 2 kWh are covered."""
    battery = LOSSLESS | {"capacity_kwh": "best", "max_charge_kw": 3, "max_discharge_kw": 3, "min_soc": 0.2}
    home = {"strategy": "mpc", "battery": battery | {"capital_cost_per_kwh_day": cost_per_kwh_day}}
    total = simulate(home, time={"days": 2}).households.iloc[0]
    assert (total["battery_kwh"], total["total_cost"]) == approx((kwh, 2 * (3 - kwh * (0.24 - cost_per_kwh_day))))


@pytest.mark.parametrize(
    ("home", "peak_kw"),
    [({}, 2), ({"pv": None, "load_kw": None, "meter": {"import_kw": [1, 0, 0, 1], "export_kw": [0, 1, 1, 0]}}, np.nan)],
)
def test_a_battery_is_sized_for_the_pv_that_is_there(size, home, peak_kw):
    """12 kWh of surplus meet a night of 12 kWh, which cost 3.60. The battery costs 1,200, or 0.60 a day."""
    bought = {"battery_per_kwh": 100, "years": 2000 / 365, "discount_rate": 0}
    costs = {"pv_cost_per_kw_day": None, "battery_cost_per_kwh_day": None, "connection_cost_per_kw_day": 0}
    found = size(home=home, keep_pv=True, investment=bought, **costs)
    for row in methods(found):
        assert row[["pv_kw", "battery_kwh", "cost_per_day"]].tolist() == approx([peak_kw, 12, 0.6], 1e-3, nan_ok=True)
        assert row[["passive_cost_per_day", "investment", "yearly_margin"]].tolist() == approx([3.6, 1200, 1314], 1e-3)
    assert "With no battery the cost is 3.60" in found._repr_html_()
    with pytest.raises(InputError, match="keep_pv buys no PV, so leave out pv_cost_per_kw_day"):
        size(keep_pv=True)
