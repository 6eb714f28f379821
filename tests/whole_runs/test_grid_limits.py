"""Grid limits that vary with time, on small cases that are worked out by hand."""

import numpy as np
import pytest

import market_sim
from agents.core.errors import InfeasibleError, InputError

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
PLANNERS = ["scheduled", "mpc", "perfect_foresight", "dp_full_horizon", "dp_receding", "dp_daily"]


def during(start, end, value, default=0):
    return {"default": default, "periods": [{"window": [start, end], "value": value}]}


def config(home, import_price=0.3, export_price=0.0, time=(), **sections):
    return {
        "time": {"start": "2025-01-06", "days": 1, "step_minutes": 60, "timezone": "UTC"} | dict(time),
        "utility": {"tariff": {"import_price": import_price, "export_price": export_price}},
        "households": [{"name": "a", "load_kw": 0} | home],
        **sections,
    }


def days(settings):
    model = market_sim.prepare(settings)
    for _ in range(settings["time"]["days"]):
        model.step()
        yield model.outcome.households[0]


def day(settings):
    return next(days(settings))


def battery(kwh, kw):
    return {"capacity_kwh": kwh, "max_charge_kw": kw, "max_discharge_kw": kw, **LOSSLESS}


@pytest.mark.parametrize("strategy", PLANNERS)
def test_a_battery_fills_up_before_an_import_limit_that_would_cut_the_load(strategy):
    """Of the evening's 8 kWh only 2 can come in. The other 6 are bought earlier, although they cost more then."""
    home = {"load_kw": during("18:00", "20:00", 4), "battery": battery(10, 5), "strategy": strategy}
    home["grid"] = {"import_limit_kw": during("18:00", "20:00", 1, default=10)}
    done = day(config(home, import_price=during("18:00", "24:00", 0.1, default=0.3)))
    assert done.conduct.flows.unserved_kw.sum() == pytest.approx(0, abs=1e-6)
    assert done.total_cost == pytest.approx(6 * 0.3 + 2 * 0.1, abs=1e-4)


@pytest.mark.parametrize("strategy", PLANNERS)
def test_a_battery_keeps_its_room_for_the_hours_of_a_low_export_limit(strategy):
    """Of 16 kWh of PV, the morning's 8 are sold at once. At noon 2 are sold and 6 stored, to be sold for less later."""
    home = {"pv": {"output_kw": during("10:00", "14:00", 4)}, "battery": battery(6, 5), "strategy": strategy}
    home["grid"] = {"export_limit_kw": during("12:00", "14:00", 1, default=4)}
    done = day(config(home, export_price=during("10:00", "14:00", 0.1, default=0.05)))
    assert done.conduct.flows.curtailed_kw.sum() == pytest.approx(0, abs=1e-6)
    assert done.total_cost == pytest.approx(-10 * 0.1 - 6 * 0.05, abs=1e-4)


@pytest.mark.parametrize("strategy", ["passive", "self_consumption", "night_myopic"])
def test_the_plant_keeps_each_steps_limit_under_rules(strategy):
    home = {"load_kw": during("18:00", "20:00", 4), "pv": {"output_kw": during("10:00", "14:00", 4)}}
    home["grid"] = {
        "import_limit_kw": during("19:00", "20:00", 1, 9),
        "export_limit_kw": during("12:00", "14:00", 1, 9),
    }
    flows = day(config(home | {"strategy": strategy})).conduct.flows
    assert flows.export_kw[10:14].tolist() == [4, 4, 1, 1]
    assert flows.unserved_kw[18:20].tolist() == [0, 3]


def test_a_renter_stores_only_what_the_cheap_hours_let_in():
    home = {"load_kw": during("18:00", "20:00", 4), "strategy": "virtual_storage"}
    home["grid"] = {"import_limit_kw": during("00:00", "02:00", 1.5, default=10)}
    aggregator = {"pricing": {"policy": "fixed", "price_per_kwh_day": 0.05}, "storage": LOSSLESS}
    done = day(config(home, during("00:00", "02:00", 0.1, default=0.3), aggregator=aggregator))
    assert done.rented_kwh == pytest.approx(3)
    assert done.total_cost == pytest.approx(3 * (0.1 + 0.05) + 5 * 0.3)


@pytest.mark.parametrize("strategy", ["passive", "scheduled"])
def test_a_low_limit_dims_a_cars_charger(strategy):
    car = {"capacity_kwh": 40, "max_charge_kw": 11, "trips": [{"window": ["07:00", "17:00"], "energy_kwh": 20}]}
    home = {"cars": [car], "strategy": strategy, "grid": {"import_limit_kw": during("17:00", "20:00", 4.2, default=20)}}
    price = during("17:00", "20:00", 0.1, default=0.3)
    done = day(config(home, price, time={"days": 2}))
    assert done.conduct.flows.import_kw[17:20] == pytest.approx(4.2)
    assert done.conduct.flows.unserved_kw.sum() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("strategy", ["scheduled", "mpc", "dp_receding"])
def test_a_planner_sees_tomorrows_limit(strategy):
    """Nothing can come in on Tuesday morning, so its 3 kWh are bought on Monday."""
    tuesday = {"window": ["00:00", "03:00"], "days": ["tue"]}
    home = {"load_kw": {"default": 0, "periods": [tuesday | {"value": 1}]}, "battery": battery(4, 2)}
    home |= {"grid": {"import_limit_kw": {"default": 5, "periods": [tuesday | {"value": 0}]}}, "strategy": strategy}
    monday, tuesday = days(config(home, time={"days": 2}))
    assert monday.total_cost == pytest.approx(0.9, abs=1e-4)
    assert tuesday.conduct.flows.unserved_kw.sum() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("strategy", ["self_consumption", "scheduled", "mpc", "dp_daily", "perfect_foresight"])
def test_a_series_that_is_constant_is_as_good_as_its_number(strategy):
    rng = np.random.default_rng(1)
    home = {"load_kw": rng.uniform(0, 3, 24).tolist(), "pv": {"output_kw": during("09:00", "15:00", 6)}}
    home |= {"battery": {"capacity_kwh": 6}, "strategy": strategy, "forecast": {"kind": "noise"}}
    prices = (rng.uniform(0.1, 0.4, 24).tolist(), 0.08)

    def imports(import_limit_kw, export_limit_kw):
        grid = {"import_limit_kw": import_limit_kw, "export_limit_kw": export_limit_kw}
        return np.array(
            [one.conduct.flows.import_kw for one in days(config(home | {"grid": grid}, *prices, {"days": 2}))]
        )

    assert imports([3.5] * 24, [2] * 24) == pytest.approx(imports(3.5, 2), abs=1e-9)


def test_homes_that_differ_only_in_a_limits_values_get_their_own_answers(tmp_path):
    rows = [f"2025-01-06 {hour:02}:00,1,3" for hour in range(24)]
    (tmp_path / "limits.csv").write_text("\n".join(["time,low,high", *rows]))
    homes = [
        {"name": name, "load_kw": 0, "pv": {"output_kw": 4}, "strategy": "passive"}
        | {"grid": {"export_limit_kw": {"file": "limits.csv", "column": name, "unit": "kW"}}}
        for name in ("high", "low")
    ]
    model = market_sim.prepare(config({}, households=homes, data_dir=str(tmp_path)))
    model.step()
    assert [home.conduct.flows.export_kw.max() for home in model.outcome.households] == [3, 1]


def test_a_limit_follows_the_local_clock_when_it_changes():
    home = {
        "pv": {"output_kw": 4},
        "strategy": "scheduled",
        "grid": {"export_limit_kw": during("12:00", "13:00", 1, 9)},
    }
    time = {"start": "2025-03-30", "timezone": "Europe/Berlin", "step_minutes": 15}
    export_kw = day(config(home, export_price=0.1, time=time)).conduct.flows.export_kw
    assert np.flatnonzero(export_kw < 4).tolist() == [44, 45, 46, 47]


@pytest.mark.parametrize("more", [{}, {"battery": battery(10, 1)}])
def test_a_load_above_its_steps_limit_stops_a_planner_before_the_run(tmp_path, more):
    home = {"load_kw": during("08:00", "09:00", 6, default=4), "strategy": "scheduled"} | more
    home["grid"] = {"import_limit_kw": during("18:00", "19:00", 2, default=7)}
    with pytest.raises(InfeasibleError, match=r"'a' on 2025-01-06: at 18:00 .*import_limit_kw \(2\)"):
        market_sim.run(config(home), out=tmp_path / "out", figures=False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("limit", [-1, [2, -1], during("10:00", "11:00", -1)])
def test_a_negative_limit_is_refused(limit):
    with pytest.raises(InputError, match="export_limit_kw"):
        market_sim.prepare(config({"strategy": "passive", "grid": {"export_limit_kw": limit}}))


@pytest.mark.parametrize("kind", ["each", "seasons"])
def test_sizing_buys_the_battery_that_an_hour_with_a_low_limit_needs(tmp_path, kind):
    """3 of the evening's 4 kWh cannot come in then. With a flat price, nothing else would pay for a battery."""
    home = {"load_kw": during("18:00", "19:00", 4), "strategy": "passive"}
    home["grid"] = {"import_limit_kw": during("18:00", "19:00", 1, default=10)}
    sizing = {"keep_pv": True, "battery_cost_per_kwh_day": 0.1, "connection_cost_per_kw_day": 0, "days": kind}
    sizing |= {"discharge_kw_per_kwh": 1, **LOSSLESS}
    done = market_sim.size(config(home, sizing=sizing), out=tmp_path / "out", figures=False, report=False, workers=1)
    optimal, rules = done.sizing.to_dict("records")
    assert [optimal["battery_kwh"], optimal["cost_per_day"]] == pytest.approx([3, 4 * 0.3 + 3 * 0.1])
    assert not rules["feasible"]  # they charge only from PV
