"""An owned battery: its strategies, inverter and wear, against cases worked by hand or by brute force."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from pvlib.inverter import pvwatts
from pytest import approx
from random_homes import CAUSAL, STRATEGIES, ZONE, RandomHome, as_series, cost_of, days_of, flows_of, times
from scipy.integrate import quad

from agents.devices.battery import Battery
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter
from agents.devices.plant import Plant, SetPoint
from market_sim import InfeasibleError, InputError, prepare

LOSSLESS = {"capacity_kwh": 10, "charge_efficiency": 1, "discharge_efficiency": 1}
WITH_BATTERY = STRATEGIES[1:]
RULES = ("self_consumption", "night_myopic", "night_cheapest")
OPTIMISERS = tuple(name for name in WITH_BATTERY if name not in RULES)


def hours(default=0.0, **values):
    """A day's hourly values, with `h18=2` for 18:00."""
    return [values.get(f"h{hour}", default) for hour in range(24)]


def home_config(strategy, tariff, days=1, step_minutes=60, **home):
    return {
        "time": {"start": "2024-06-03", "days": days, "step_minutes": step_minutes, "timezone": ZONE},
        "utility": {"tariff": tariff if isinstance(tariff, dict) else {"import_price": tariff}},
        "households": [{"name": "home", "load_kw": 1, "battery": LOSSLESS, "strategy": strategy} | home],
    }


def run(*arguments, **settings):
    return days_of(home_config(*arguments, **settings))["home"]


def life_from_full(soc):
    """The default law integrated by hand: d ** 0.5 / (6000 * 0.8 ** 1.5) for each unit of depth d, from 0.01 on."""
    depth = 1 - np.asarray(soc)
    return np.where(depth < 0.01, 0.1 * depth, 0.001 + (abs(depth) ** 1.5 - 0.001) / 1.5) / (6000 * 0.8**1.5)


class TestRules:
    def test_self_consumption_stores_then_exports_then_curtails(self):
        battery = LOSSLESS | {"capacity_kwh": 5, "max_charge_kw": 3, "max_discharge_kw": 2}
        home = {"load_kw": hours(h12=3, h13=1, h14=3), "pv": {"output_kw": hours(h10=4, h11=6)}}
        flows = flows_of(run("self_consumption", 0.3, battery=battery, grid={"export_limit_kw": 2.5}, **home))[10:15]
        assert flows["stored_kwh"].tolist() == approx([3, 5, 3, 2, 0])
        assert flows["export_kw"].tolist() == approx([1, 2.5, 0, 0, 0])
        assert flows["curtailed_kw"].tolist() == approx([0, 1.5, 0, 0, 0])
        assert flows["import_kw"].tolist() == approx([0, 0, 1, 0, 1])

    def test_a_myopic_night(self):
        """At exactly 10% it still discharges. By day it never charges from the grid."""
        battery = LOSSLESS | {"max_charge_kw": 4, "initial_soc": 0.5}
        flows = flows_of(run("night_myopic", 0.3, load_kw=2, battery=battery))
        assert flows["stored_kwh"].tolist() == approx([3, 1, 0, 4, 2, 0, 4, 2, *[0] * 9, 4, 2, 0, 4, 2, 0, 4])
        assert flows["import_kw"][:7].tolist() == approx([0, 0, 1, 6, 0, 0, 6])

    NIGHT_PRICES = hours(0.3, h22=0.35, h23=0.25, h0=0.2, h1=0.1, h2=0.4, h3=0.15)

    def night(self, load_kw=1, initial_soc=0, **settings):
        strategy = {"name": "night_cheapest", "window": ["21:00", "04:00"], **settings}
        battery = LOSSLESS | {"max_charge_kw": 2, "initial_soc": initial_soc}
        return flows_of(run(strategy, self.NIGHT_PRICES, days=2, load_kw=load_kw, battery=battery))["stored_kwh"]

    def test_a_cheapest_night(self):
        """It charges until it can last to 01:00, then at 01:00, and then at 03:00, the cheapest hour left."""
        assert self.night()[20:29].tolist() == approx([0, 2, 4, 3, 2, 4, 3, 5, 4])

    def test_with_no_cheap_step_left_the_battery_serves_the_load(self):
        assert self.night(cheap_up_to_per_kwh=0.12)[20:29].tolist() == approx([0, 2, 4, 3, 2, 4, 3, 2, 1])

    def test_tonight_is_forecast_as_last_night(self, tmp_path):
        """Last night took 9 kWh at 23:00, so it charges for them until 23:00 shows that tonight does not."""
        data = pd.DataFrame({"load": 0.0}, times("2024-06-02", 3))
        data.iloc[23] = 9
        levels = self.night(as_series(data, tmp_path)["load"])
        assert levels[20:25].tolist() == approx([4, 6, 8, 8, 8])

    def test_the_share_of_similar_nights(self, simulate, tmp_path):
        """Whole nights of 14, 15, 28 and 28 kWh: two of the three pairs are within 20%."""
        data = pd.DataFrame({"load": 1.0}, times("2024-06-03", 5))
        data.iloc[[24 + 20, 48 + 20, 96 + 3], 0] = [2, 15, 15]
        home = {"strategy": "night_cheapest", "battery": LOSSLESS, "load_kw": as_series(data, tmp_path)["load"]}
        assert simulate(home, time={"days": 5}).households["similar_nights_share"][0] == approx(2 / 3)


class TestDynamicProgrammes:
    @pytest.mark.parametrize("name", ["dp_full_horizon", "dp_daily", "dp_receding"])
    @pytest.mark.parametrize("seed", range(6))
    def test_every_path_of_six_steps(self, name, seed):
        """Before 18:00 any flow costs 10, so only the last six steps count. Odd seeds have an inverter's curve."""
        rng, has_inverter = np.random.default_rng(seed), seed % 2
        load, pv = rng.uniform(0, 2, 6), rng.uniform(0, 3, 6) * (not has_inverter)
        buy, sell = rng.uniform(0.02, 0.6, 6), rng.uniform(0, 0.3, 6)
        levels = np.array([(2, *path) for path in product(range(5), repeat=6)])
        gain = np.diff(levels)
        charge, discharge = np.maximum(gain, 0) / 0.9, np.maximum(-gain, 0) * 0.8
        allowed = (charge <= 2.5).all(axis=1) & (discharge <= 2.5).all(axis=1)
        allowed &= (levels[:, -1] == 2) | (name != "dp_daily")
        if has_inverter:
            outputs, inputs = [0, 1, 4], [0, 1 / 0.7, 4 / 0.95]
            charge, discharge = np.interp(charge, outputs, inputs), np.interp(discharge, inputs, outputs)
        grid, wear = load - pv + charge - discharge, 100 * 4 * abs(np.diff(life_from_full(levels / 4))) / (0.9 * 0.8)
        least = (np.where(grid > 0, buy, sell) * grid + wear).sum(axis=1)[allowed].min()

        curve = [{"share": 0.25, "efficiency": 0.7}, {"share": 1, "efficiency": 0.95}]
        battery = {"capacity_kwh": 4, "max_charge_kw": 2.5, "max_discharge_kw": 2.5, "initial_soc": 0.5}
        days = run(
            {"name": name, "soc_step": 0.25, "between_levels": False},
            {"import_price": [10] * 18 + buy.tolist(), "export_price": [-10] * 18 + sell.tolist()},
            load_kw=[0] * 18 + load.tolist(),
            pv={"output_kw": [0] * 18 + pv.tolist()},
            battery=battery | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "wear": {"price_per_kwh": 100}},
            inverter={"rated_kw": 4, "ac_to_battery": curve, "battery_to_ac": curve} if has_inverter else None,
        )
        assert cost_of(days) == approx(least, abs=1e-7)

    @pytest.mark.parametrize("between_levels", [False, True])
    def test_a_finer_grid_approaches_perfect_foresight(self, tmp_path, between_levels):
        home = RandomHome(1)
        least, gaps = home.least_cost(), []
        for soc_step in (0.1, 0.01, 0.001):
            strategy = {"name": "dp_full_horizon", "soc_step": soc_step, "between_levels": between_levels}
            gaps.append(cost_of(home.run(tmp_path, {"dp": strategy})["dp"]) - least)
        assert gaps[0] > 3 * gaps[1] > 9 * gaps[2] > -1e-7
        assert gaps[2] < (0.001 if between_levels else 0.03)

    @pytest.mark.parametrize("soc_step", [None, 0.01])
    def test_dp_daily_moves_in_short_steps(self, soc_step):
        """In five minutes 1 kW moves less than 0.01 of 20 kWh."""
        battery = LOSSLESS | {"capacity_kwh": 20, "max_charge_kw": 1, "max_discharge_kw": 1}
        days = run({"name": "dp_daily", "soc_step": soc_step}, [0.1, 0.4], step_minutes=5, battery=battery)
        assert cost_of(days) == approx(2.4)

    @pytest.mark.parametrize("name", ["dp_full_horizon", "dp_daily", "dp_receding"])
    def test_charging_keeps_below_the_metered_peak(self, name):
        """A quarter of an hour at 9 kW is metered as 3 kW, so the one cheap hour has room to charge 2 kWh."""
        charge = {"price_per_kw": 5, "period": "day", "metering_minutes": 60}
        load_kw = {"default": 1, "periods": [{"window": ["00:15", "00:30"], "value": 9}]}
        tariff = {"import_price": hours(0.3, h3=0.1), "demand_charge": charge}
        days = run(name, tariff, step_minutes=15, load_kw=load_kw)
        assert cost_of(days) == approx(5 * 3 + 3 * 0.1 + 23 * 0.3)

    def test_dp_daily_ends_each_day_where_it_began(self):
        battery = {"capacity_kwh": 10, "initial_soc": 0.437, "self_discharge_per_day": 0.05}
        levels = flows_of(run("dp_daily", [0.1, 0.4], days=3, battery=battery))["stored_kwh"]
        assert levels[23::24].tolist() == approx([4.37] * 3)
        assert levels.max() > 9


def step(point, load=0.0, pv=0.0, stored_kwh=5.0, **inverter):
    """One hour of a lossless battery behind a 4 kW inverter."""
    paths = {"pv_to_ac": 0.9, "pv_to_battery": 0.95, "ac_to_battery": 0.8, "battery_to_ac": 0.75}
    store = Battery(**LOSSLESS, max_charge_kw=6, max_discharge_kw=6).store(10, stored_kwh)
    site = (np.array([load], float), np.array([pv], float), np.zeros(1))
    plant = Plant(1.0, GridLimits(), Inverter(rated_kw=4, **paths | inverter), store, site)
    plant.apply(point)
    return {name: float(values[0]) for name, values in vars(plant.flows).items()}


class TestInverter:
    @pytest.mark.parametrize(
        ("point", "given", "expected"),
        [
            (SetPoint(), {"pv": 2}, {"export_kw": 1.8, "inverter_loss_kw": 0.2}),
            (SetPoint(grid_kw=0), {"pv": 2}, {"charge_kw": 1.9, "inverter_loss_kw": 0.1}),
            (SetPoint(battery_kw=2), {}, {"import_kw": 2.5, "inverter_loss_kw": 0.5}),
            (SetPoint(grid_kw=0), {"load": 1.5}, {"discharge_kw": 2, "import_kw": 0}),
            (SetPoint(grid_kw=0), {"load": 0.9, "pv": 3}, {"charge_kw": 1.9}),  # eq. 2
            (SetPoint(grid_kw=-0.4), {"load": 2, "pv": 1}, {"discharge_kw": 2, "export_kw": 0.4}),  # eq. 3
            (SetPoint(grid_kw=2), {"load": 1, "pv": 2}, {"charge_kw": 2.7, "import_kw": 2}),  # eq. 4
            (SetPoint(grid_kw=0), {"load": 3, "stored_kwh": 1}, {"discharge_kw": 1, "import_kw": 2.25}),
            (SetPoint(grid_kw=0), {"pv": 3, "stored_kwh": 9.05}, {"charge_kw": 0.95, "export_kw": 1.8}),
            (SetPoint(), {"pv": 6}, {"export_kw": 4, "curtailed_kw": 6 - 4 / 0.9}),
            (SetPoint(grid_kw=0), {"load": 7, "stored_kwh": 10}, {"discharge_kw": 4 / 0.75, "import_kw": 3}),
            (SetPoint(battery_kw=6), {"stored_kwh": 0}, {"charge_kw": 3.2, "import_kw": 4}),
        ],
    )
    def test_the_four_paths_and_their_corrections(self, point, given, expected):
        flows = step(point, **given)
        assert {name: flows[name] for name in expected} == approx(expected)

    def test_two_paths_into_one_port_work_at_their_joint_output(self):
        """Eq. 6a: at an output of 2 kW, 1 kW of PV gives 0.8 and 2 kW from the battery give 1.2."""
        paths = {
            name: [{"share": 0.1, "efficiency": 0.4}, {"share": 0.5, "efficiency": at_half}]
            for name, at_half in (("pv_to_ac", 0.8), ("battery_to_ac", 0.6))
        }
        assert step(SetPoint(battery_kw=-2), pv=1, **paths)["export_kw"] == approx(2)

    def test_the_default_curve_is_that_of_pvwatts(self):
        """It is interpolated, to within 0.03% of the rating."""
        dc_kw = np.geomspace(0.05, 7, 24)
        days = run("passive", 0.3, load_kw=0, pv={"output_kw": dc_kw.tolist()}, inverter={"rated_kw": 5})
        assert flows_of(days)["export_kw"].to_numpy() == approx(pvwatts(dc_kw, 5 / 0.96), abs=0.0015)

    def test_with_constant_paths_it_is_a_battery_with_those_losses(self):
        """2 kWh at 0.40 are replaced by 2 / (0.8 * 0.75) at 0.10."""
        inverter = {"rated_kw": 5, "ac_to_battery": 0.8, "battery_to_ac": 0.75}
        for strategy in ("scheduled", "mpc", "perfect_foresight"):
            days = run(strategy, hours(0.1, h18=0.4, h19=0.4), inverter=inverter)
            assert cost_of(days) == approx(2.2 + 0.2 / 0.6), strategy


class TestWear:
    def test_by_hand(self):
        battery = LOSSLESS | {"initial_soc": 1, "wear": {}}
        first, second = run("self_consumption", 0.3, days=2, load_kw=hours(h18=4, h19=4), battery=battery)
        life = life_from_full(0.2)
        assert first.conduct.wear_cost == first.total_cost == approx(4000 * life)
        assert second.conduct.store.capacity_kwh == approx(10 - 10 * life, abs=1e-9)

    @pytest.mark.parametrize("strategy", WITH_BATTERY)
    def test_it_is_charged_alike_under_every_strategy(self, strategy):
        wear = {"price_per_kwh": 20, "cycles": 500, "at_depth": 0.5, "depth_exponent": 1.2, "depth_decay": 0.7}
        home = {"battery": {"capacity_kwh": 8, "wear": wear}, "pv": {"output_kw": [0, 0, 3, 0]}}
        capacity = 8

        def per_depth(depth):
            depth = max(depth, 0.01)
            return 1 / (2 * 500 * (depth / 0.5) ** -1.2 * np.exp(-0.7 * (depth - 0.5)) * depth)

        for day in run(strategy, [0.1, 0.5, 0.1, 0.6], days=2, **home):
            depths = 1 - np.append(day.conduct.store.stored_kwh, day.conduct.flows.stored_kwh) / capacity
            life = sum(abs(quad(per_depth, *ends)[0]) for ends in pairwise(depths))
            assert day.conduct.wear_cost == approx(20 * 8 * life / 0.95**2, rel=1e-5)
            assert day.total_cost - day.reading.bill.total == approx(day.conduct.wear_cost)
            assert life > 1e-4
            capacity -= 8 * life

    @pytest.mark.parametrize("strategy", OPTIMISERS)
    def test_planners_leave_a_gain_that_is_below_the_wear(self, strategy):
        battery = LOSSLESS | {"wear": {"price_per_kwh": 4000}}
        assert flows_of(run(strategy, [0.1, 0.2], battery=battery))["charge_kw"].sum() == approx(0, abs=1e-6)

    @pytest.mark.parametrize("strategy", WITH_BATTERY)
    def test_a_battery_can_wear_out(self, strategy):
        battery = LOSSLESS | {"wear": {"price_per_kwh": 0, "cycles": 0.2}}
        days = run(strategy, [0.1, 0.5], days=3, battery=battery, pv={"output_kw": [0, 3, 0, 0]})
        assert sum(day.conduct.faded_kwh for day in days) == approx(10)
        assert days[-1].total_cost == approx(days[-1].no_storage_cost)


@pytest.mark.parametrize("strategy", WITH_BATTERY)
class TestPitfalls:
    FULL = {"capacity_kwh": 10, "initial_soc": 1}  # noqa: RUF012

    def test_a_full_battery_burns_nothing_at_a_negative_price(self, strategy):
        """With no load and no export, only charging and discharging at once could earn anything."""
        days = run(strategy, -0.2, load_kw=0, battery=self.FULL, grid={"export_limit_kw": 0})
        assert cost_of(days) == approx(0, abs=1e-7)

    def test_a_full_battery_curtails_at_a_negative_export_price(self, strategy):
        tariff = {"import_price": 0.3, "export_price": -0.05}
        flows = flows_of(run(strategy, tariff, pv={"output_kw": 5}, battery=self.FULL))
        assert flows["curtailed_kw"].to_numpy() == approx(4)
        assert flows["export_kw"].sum() == 0

    def test_dear_export_is_no_free_money(self, strategy):
        assert cost_of(run(strategy, {"import_price": 0.1, "export_price": 0.15}, battery=None)) == approx(2.4)

    def test_nothing_caps_a_large_export(self, strategy):
        tariff, battery = {"import_price": 0.3, "export_price": 0.1}, LOSSLESS | {"capacity_kwh": 0.001}
        days = run(strategy, tariff, load_kw=0.1, pv={"output_kw": 50}, battery=battery)
        assert cost_of(days) == approx(-49.9 * 2.4, abs=1e-3)

    def test_the_level_is_continuous_over_midnight(self, strategy):
        home = {"load_kw": hours(h7=2), "pv": {"output_kw": hours(h12=3)}, "battery": LOSSLESS | {"initial_soc": 0.3}}
        flows = flows_of(run(strategy, 0.3, days=3, **home))
        assert flows["stored_kwh"].to_numpy() == approx(3 + (flows["charge_kw"] - flows["discharge_kw"]).cumsum())

    def test_a_long_cycle_runs_once_in_its_window(self, strategy):
        cycle = [{"minutes": 240, "power_kw": 2}]
        washer = {"name": "washer", "kind": "time_shiftable", "cycle": cycle, "window": ["08:00", "16:00"]}
        prices = hours(0.3, h0=0.01, h11=0.1, h12=0.1, h13=0.1, h14=0.1)
        for setting, first in (("usual", 8), ("scheduled", 11))[strategy == "scheduled" :]:
            named = strategy if strategy == "scheduled" else {"name": strategy, "appliances": setting}
            flows = flows_of(run(named, prices, days=2, load_kw=0, appliances=[washer], battery={"capacity_kwh": 1}))
            assert flows["load_kw"].tolist() == approx([2 * (first <= hour % 24 < first + 4) for hour in range(48)])

    def test_load_above_the_import_limit_is_never_silent(self, strategy):
        """It lacks power in one case, and energy in the other."""
        for battery in ({"max_discharge_kw": 1}, {"capacity_kwh": 1, "max_discharge_kw": 9}):
            home = {"load_kw": hours(h0=7), "grid": {"import_limit_kw": 4}}
            home["battery"] = LOSSLESS | battery | {"initial_soc": 1}
            if strategy in RULES:
                assert flows_of(run(strategy, 0.3, **home))["unserved_kw"].sum() == approx(2)
            else:
                with pytest.raises(InfeasibleError, match=r"'home' on 2024-06-03: at 00:00 .* shortfall of 2 kW"):
                    run(strategy, 0.3, **home)

    def test_a_battery_serves_load_above_the_limit_around_scheduled_appliances(self, strategy):
        cycle = [{"minutes": 60, "power_kw": 2}]
        home = {"load_kw": hours(h0=6), "grid": {"import_limit_kw": 4}, "battery": LOSSLESS | {"initial_soc": 0.5}}
        home["appliances"] = [{"name": "washer", "kind": "time_shiftable", "cycle": cycle}]
        named = strategy if strategy == "scheduled" else {"name": strategy, "appliances": "scheduled"}
        flows = flows_of(run(named, hours(0.3, h9=0.01), **home))
        assert flows["load_kw"][0] == approx(6)
        assert flows["unserved_kw"].sum() == approx(0, abs=1e-7)


@pytest.mark.parametrize("name", [name for name in CAUSAL if name not in (*RULES, "dp_daily")])
def test_the_end_level_has_a_value_except_at_the_end_of_the_run(name):
    """The horizons end before the dear morning."""
    strategy = name if name == "scheduled" else {"name": name, "horizon_hours": 3}
    tariff = {"import_price": hours(0.2, h7=0.5), "export_price": 0.05}
    home = {"load_kw": hours(h7=3), "pv": {"output_kw": hours(h22=3)}, "battery": LOSSLESS | {"grid_charging": False}}
    flows = flows_of(run(strategy, tariff, days=2, **home))
    assert flows["stored_kwh"][[23, 47]].tolist() == approx([3, 0])
    assert flows["import_kw"][24:].sum() == approx(0, abs=1e-7)


@pytest.mark.parametrize("name", ["scheduled", "mpc", "dp_receding"])
@pytest.mark.parametrize("period", ["day", "month"])
@pytest.mark.parametrize("surcharge", [0.2, -0.1])
def test_the_end_level_is_valued_with_the_block_surcharge(name, period, surcharge):
    """Every kWh costs 0.20. The surplus of the first evening serves the next morning, and nothing else is stored."""
    strategy = name if name == "scheduled" else {"name": name, "horizon_hours": 3}
    rates = {"period": period, "blocks": [{"above_kwh": 0, "surcharge_per_kwh": surcharge}]}
    tariff = {"import_price": 0.2 - surcharge, "export_price": 0.05, "block_rates": rates}
    evening = {"default": 0, "periods": [{"window": ["23:00", "24:00"], "value": 4, "days": ["mon"]}]}
    battery = LOSSLESS | {"charge_efficiency": 0.8}
    days = run(strategy, tariff, days=3, pv={"output_kw": evening}, battery=battery)
    assert cost_of(days) == approx(0.2 * (71 - 3 * 0.8))


def test_the_limit_on_export_credit_uses_no_unpublished_price():
    price = {"default": 0.2, "periods": [{"value": 0.9, "days": ["tue"]}]}
    tariff = {"import_price": price, "export_scheme": "net_billing", "published_at": "13:00"}
    home = prepare(home_config("mpc", tariff, days=2)).households[0]
    assert home.situation(0, home.state.month).outlook.horizon(0, 48).credit_limit.per_import_kwh == approx(0.2)


@pytest.mark.parametrize("step_minutes", [60, 15, 5])
def test_an_idle_battery_leaks_below_its_floor(step_minutes):
    battery = {"capacity_kwh": 10, "initial_soc": 1, "min_soc": 0.98, "self_discharge_per_day": 0.05}
    days = run("self_consumption", 0.3, step_minutes=step_minutes, load_kw=[0, 1], battery=battery)
    assert flows_of(days)["stored_kwh"].iloc[-1] == approx(9.5)


@pytest.mark.parametrize(
    ("battery", "message"),
    [
        ("capcity_kwh: 5", "capcity_kwh is not a known key. Did you mean capacity_kwh?"),
        ("capacity_kwh: 5, initial_soc: 50", "initial_soc is 50, but it is a fraction from 0 to 1. Did you mean 0.5?"),
        ("capacity_kwh: 5, initial_soc: 0.14, min_soc: 0.15", "initial_soc (0.14) must not be below min_soc (0.15)"),
        ("capacity_kwh: -5", "capacity_kwh is -5, but it must be at least 0"),
        ("capacity_kwh: .nan", "capacity_kwh is .nan, but it must be a number"),
        ("capacity_kwh: best", "best needs capital_cost_per_kwh_day, max_charge_kw and max_discharge_kw"),
        ("capacity_kwh: 5, wear: {cycle: 10}", "wear.cycle is not a known key. Did you mean cycles?"),
    ],
)
def test_a_bad_battery_gets_one_message(tmp_path, battery, message):
    (path := tmp_path / "street.yaml").write_text(
        "time: {start: 2024-06-03, days: 1, step_minutes: 60, timezone: UTC}\n"
        "utility: {tariff: {import_price: 0.3}}\n"
        f"households:\n  - name: a\n    load_kw: 1\n    strategy: mpc\n    battery: {{{battery}}}\n"
    )
    with pytest.raises(InputError) as caught:
        prepare(path)
    (problem,) = caught.value.problems
    assert "street.yaml:7: households[0].battery" in problem
    assert message in problem


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("households.0.inverter", {"rated_kw": 5, "pv_to_ac": [{"share": 20, "efficiency": 0.9}]}),
        ("households.0.forecast", {"kind": "noise", "load_error": 20}),
        ("households.0.forecast", {"kind": "noise", "pv_error": 20}),
        ("households.0.strategy", {"name": "night_cheapest", "similar_within": 20}),
        ("utility.policy", {"name": "cost_recovery", "margin_share": 20}),
    ],
)
def test_a_percentage_is_not_taken_for_a_share(key, value):
    with pytest.raises(InputError, match=r"it is a fraction from 0 to 1\. Did you mean 0\.2\?"):
        prepare(home_config("mpc", 0.3), {key: value})
