"""Planners that look past midnight and follow the meter, against cases worked by hand and on random homes."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx
from random_homes import ZONE, RandomHome, assert_physical, cost_of, days_of, flows_of

from agents.devices.battery import Battery
from agents.devices.grid import GridLimits
from agents.planning.outlook import Horizon
from agents.planning.worth import CellPrices
from market_sim import Strategy

LOSSLESS = {
    "capacity_kwh": 4,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "max_charge_kw": 5,
    "max_discharge_kw": 5,
}
DAY_AHEAD = ("scheduled", "dp_daily", "virtual_storage")
FOLLOWERS = (*DAY_AHEAD, "mpc", "dp_receding")
seeded = settings(max_examples=12, deadline=None, derandomize=True, database=None)


def hours(default=0.0, **values):
    return [values.get(f"h{hour}", default) for hour in range(24)]


def days_after(*days):
    """Hourly values from the day before the run on."""
    return pd.Series(np.concatenate(days), pd.date_range("2025-01-05", periods=24 * len(days), freq="h"))


def run(strategy, tariff, days=1, step_minutes=60, start="2025-01-06", **home):
    name = strategy if isinstance(strategy, str | Strategy) else strategy["name"]
    config = {
        "time": {"start": start, "days": days, "step_minutes": step_minutes, "timezone": ZONE},
        "utility": {"tariff": tariff},
        "aggregator": {
            "pricing": {"policy": "fixed", "price_per_kwh_day": 0.05},
            "storage": {"charge_efficiency": 1, "discharge_efficiency": 1},
        },
        "output": {"price_curve": False},
        "households": [
            {"name": "a", "strategy": strategy, "battery": None if name == "virtual_storage" else LOSSLESS} | home
        ],
    }
    return days_of(config)["a"]


FLAT = {"import_price": 0.3, "export_price": 0.05}
NOON = {"output_kw": hours(h10=2, h11=2)}


@pytest.mark.parametrize("step_minutes", [60, 15])
@pytest.mark.parametrize("name", FOLLOWERS)
def test_a_late_load_is_served_and_nothing_is_exported_meanwhile(name, step_minutes):
    load_kw = days_after(hours(h18=2, h19=2), hours(h20=2, h21=2), hours(h20=2, h21=2))
    days = run(name, FLAT, 2, step_minutes, load_kw=load_kw, pv=NOON, forecast="yesterday")
    assert flows_of(days[:1])[["import_kw", "export_kw"]].to_numpy() == approx(0, abs=1e-6)


@pytest.mark.parametrize("name", DAY_AHEAD)
def test_following_the_plan_keeps_to_its_powers(name):
    load_kw = days_after(hours(h18=2, h19=2), hours(h20=2, h21=2))
    flows = flows_of(run({"name": name, "follow": "plan"}, FLAT, load_kw=load_kw, pv=NOON, forecast="yesterday"))
    assert flows[["import_kw", "export_kw"]].sum().tolist() == approx([4, 4])


@pytest.mark.parametrize("name", ["scheduled", "mpc", "dp_receding"])
def test_an_unexpected_surplus_is_stored(name):
    pv = {"output_kw": days_after(hours(), hours(h10=2, h11=2))}
    days = run(name, FLAT, load_kw=hours(h18=2, h19=2), pv=pv, forecast="yesterday")
    assert cost_of(days) == approx(0, abs=1e-6)


@pytest.mark.parametrize("name", ["scheduled", "mpc", "dp_receding"])
def test_an_unexpected_load_is_imported_while_dearer_hours_need_the_energy(name):
    """The 4 kWh from the cheap night are all needed at 0.50, so the surprise at noon is bought at 0.20."""
    tariff = {"import_price": hours(0.2, h2=0.1, h18=0.5, h19=0.5)}
    load_kw = days_after(hours(h18=2, h19=2), hours(h12=3, h18=2, h19=2))
    battery = LOSSLESS | {"charge_efficiency": 0.8}
    assert cost_of(run(name, tariff, load_kw=load_kw, battery=battery, forecast="yesterday")) == approx(0.5 + 0.6)


def test_an_unexpected_load_does_not_make_charging_raise_the_peak():
    """It means to charge 2 kWh in each of two cheap hours. With 1 kW of load in the second, it charges 1 kWh there."""
    tariff = {"import_price": hours(0.5, h2=0.1, h3=0.1), "demand_charge": {"price_per_kw": 0.3, "period": "day"}}
    load_kw = days_after(hours(h18=4), hours(h3=1, h18=4))
    flows = flows_of(run("scheduled", tariff, load_kw=load_kw, forecast="yesterday"))
    assert flows["charge_kw"][2:4].tolist() == approx([2, 1])


@pytest.mark.parametrize("strategy", ["scheduled", {"name": "scheduled", "horizon_hours": 24}, "mpc", "dp_receding"])
def test_the_last_level_is_worth_only_what_the_sun_will_not_refill(strategy):
    """Each evening it keeps 1 kWh for the night and sells 3, or on the last all 4. The first night is bought."""
    tariff = {"import_price": 0.35, "export_price": hours(0.03, h18=0.25)}
    days = run(strategy, tariff, 3, load_kw=hours(h3=1), pv=NOON | {"output_kw": hours(h10=3, h11=3)})
    assert cost_of(days) == approx(0.35 - 0.25 * (3 + 3 + 4) - 0.03 * (2 + 2 + 2))


def test_the_worth_of_the_last_level_by_hand():
    """1 kWh saves 0.50, 2 more save 0.20, and the rest only spares PV that would have earned 0.05."""
    store = Battery(**LOSSLESS | {"capacity_kwh": 10, "grid_charging": False, "grid_discharging": False}).store(10, 0)
    later = {"later_need_kw": [1, 2, -5, 4], "later_price": [0.5, 0.2, 0.3, 0.3], "later_export_price": [0.05] * 4}
    horizon = Horizon(1.0, *np.zeros((4, 1)), **{key: np.array(values, float) for key, values in later.items()})
    worth = CellPrices(1.0, GridLimits(), None, store).after(horizon)
    assert worth.levels_kwh.tolist() == approx([1, 3, 7]) and worth.per_kwh.tolist() == approx([0.495, 0.198, 0.05])


def test_tomorrows_appliances_are_expected_where_they_will_run():
    """The washer can wait for tomorrow's sun, so no energy is kept for its usual start before dawn."""
    washer = {"name": "washer", "kind": "time_shiftable", "cycle": [{"minutes": 60, "power_kw": 2}]}
    tariff = {"import_price": 0.35, "export_price": hours(0.03, h18=0.25)}
    days = run("scheduled", tariff, 2, load_kw=0, pv={"output_kw": hours(h10=3, h11=3)}, appliances=[washer])
    assert [day.total_cost for day in days] == approx([-1, -1])


@pytest.mark.parametrize("strategy", ["scheduled", {"name": "scheduled", "horizon_hours": 24}, "mpc", "dp_receding"])
def test_a_monthly_peak_is_weighed_against_all_the_days_that_gain_from_it(strategy):
    """4 kWh in the 4 cheap hours add 1 kW for 2.00 and gain 0.80 a day. That pays in January's last five days, and not
    in the two of February, for which the battery can still be filled on January's peak or not at all."""
    tariff = {"import_price": [0.1] + [0.3] * 5, "demand_charge": {"price_per_kw": 2, "period": "month"}}
    days = run(strategy, tariff, 7, start="2025-01-27", load_kw=1)
    peaks = [day.conduct.flows.import_kw.max() for day in days]
    assert peaks[:5] == approx([2] * 5, abs=0.02) and max(peaks[5:]) < 1.02


def test_appliances_too_are_moved_for_the_whole_month():
    """Moving 2 kWh into the cheap hour adds 1 kW for 2.00 and gains 0.20 a day, on 28 days."""
    tariff = {"import_price": hours(0.3, h3=0.1), "demand_charge": {"price_per_kw": 2, "period": "month"}}
    boiler = {"name": "boiler", "kind": "power_shiftable", "energy_kwh": 2, "max_kw": 2, "window": ["03:00", "05:00"]}
    days = run("scheduled", tariff, 28, start="2025-02-01", load_kw=0, battery=None, appliances=[boiler])
    assert days[0].conduct.flows.import_kw[3] == approx(2)


@pytest.mark.parametrize("metering_minutes", [15, 60])
@pytest.mark.parametrize("name", ["dp_full_horizon", "dp_daily", "dp_receding", "mpc"])
def test_planners_shave_each_days_peak(name, metering_minutes):
    """Charging evenly for 18 hours gives the first peak p with 18 (p - 1) = 5 - p."""
    charge = {"price_per_kw": 1, "period": "day", "metering_minutes": metering_minutes}
    days = run(name, {"import_price": 0.2, "demand_charge": charge}, 2, 15, load_kw=hours(1, h18=5))
    assert cost_of(days) == approx(2 * (23 / 19 + 28 * 0.2), abs=0.12)


@pytest.mark.parametrize(("strategy", "exported_kwh"), [("passive", 8), ("self_consumption", 4), ("scheduled", 0)])
def test_only_an_optimiser_gives_up_metered_exports_at_a_negative_price(strategy, exported_kwh):
    meter = {"import_kw": hours(h18=4), "export_kw": hours(h10=4, h11=4)}
    days = run(strategy, {"import_price": 0.3, "export_price": -0.1}, meter=meter)
    assert flows_of(days)["export_kw"].sum() == approx(exported_kwh)


@pytest.mark.parametrize("step_minutes", [60, 15, 5])
def test_a_cycle_wears_the_same_at_any_step(step_minutes):
    """Twice the integral of d ** 0.5 / (6000 * 0.8 ** 1.5), of 400 for each of 4 kWh. The least depth adds 0.05%."""
    days = run(
        "self_consumption", FLAT, 1, step_minutes, load_kw=hours(h18=4), pv=NOON, battery=LOSSLESS | {"wear": {}}
    )
    assert days[0].conduct.wear_cost == approx(1600 * 2 / 1.5 / (6000 * 0.8**1.5) * 1.0005, rel=1e-5)


@pytest.mark.parametrize("changes", [{"discharge_efficiency": 0.6}, {"min_soc": 0.3}, {"self_discharge_per_day": 0.99}])
def test_night_cheapest_sees_that_it_would_not_last(changes):
    """3.2 kWh would last the three hours to the cheapest one, but for the losses or the floor."""
    strategy, tariff = {"name": "night_cheapest", "window": ["00:00", "06:00"]}, {"import_price": hours(0.3, h3=0.1)}
    for battery, charges in (({}, False), (changes, True)):
        flows = flows_of(run(strategy, tariff, load_kw=1, battery=LOSSLESS | {"initial_soc": 0.8} | battery))
        assert (flows["charge_kw"][0] > 0) == charges


def test_an_own_strategy_still_gets_one_days_powers():
    class Halved(Strategy):
        def plan(self, planner, storage_price):
            plan = planner.with_battery()
            return replace(plan, battery_kw=plan.battery_kw / 2)

    days = run(Halved(), {"import_price": hours(0.3, h3=0.1)}, load_kw=1, forecast="noise")
    assert flows_of(days)["charge_kw"][3] == approx(2)


def on(home, strategies):
    with tempfile.TemporaryDirectory() as folder:
        return home.run(Path(folder), strategies)


@seeded
@given(st.integers(100, 10**6), st.sampled_from([30, 48, 72]))
def test_no_strategy_breaks_a_limit_or_beats_the_least_cost(seed, horizon_hours):
    home = RandomHome(seed)
    names = (
        "self_consumption",
        "night_cheapest",
        "mpc",
        "dp_daily",
        "dp_receding",
        "dp_full_horizon",
        "perfect_foresight",
    )
    runs = on(
        home, {name: name for name in names} | {"scheduled": {"name": "scheduled", "horizon_hours": horizon_hours}}
    )
    least = home.least_cost()
    assert "leak" in home.has or cost_of(runs["perfect_foresight"]) == approx(least, abs=1e-4)
    for name, days in runs.items():
        assert_physical(home, flows_of(days))
        assert cost_of(days) >= least - 1e-4, name


@seeded
@given(st.integers(100, 10**6), st.sampled_from(["scheduled", "dp_daily", "mpc", "dp_receding"]), st.booleans())
def test_following_the_meter_changes_nothing_under_an_exact_forecast(seed, name, is_called_perfect):
    home = RandomHome(seed)
    home.home["forecast"] = "perfect" if is_called_perfect else {"kind": "noise", "load_error": 0, "pv_error": 0}
    runs = on(home, {follow: {"name": name, "follow": follow} for follow in ("meter", "plan")})
    assert_frame_equal(flows_of(runs["meter"]), flows_of(runs["plan"]), check_exact=True)
