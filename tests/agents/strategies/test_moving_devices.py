"""Plans and sizes beside cars and heat, against cases worked by hand."""

import numpy as np
import pytest
from pytest import approx

import market_sim

COMMUTE = {"window": ["07:00", "18:00"], "energy_kwh": 10}
CAR = {"capacity_kwh": 50, "max_charge_kw": 10, "charge_efficiency": 1, "trips": [COMMUTE]}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
FORESIGHT = {"name": "perfect_foresight", "appliances": "scheduled"}


def price(default, *periods):
    return {"default": default, "periods": [{"window": [start, end], "value": value} for start, end, value in periods]}


def config(tariff, days, start="2025-01-06", step=60, **home):
    return {
        "time": {"start": start, "days": days, "step_minutes": step, "timezone": "Europe/Berlin"},
        "utility": {"tariff": tariff},
        "weather": {"temperature_c": [-2, 0, 6, 2]},
        "households": [{"name": "a", "load_kw": 0, "strategy": "scheduled"} | home],
    }


def days_of(whole):
    model = market_sim.prepare(whole)
    days = []
    while model.running:
        model.step()
        days.append(model.outcome.households[0])
    return days


def cost_of(whole):
    return sum(day.total_cost for day in days_of(whole))


def car_kw(days):
    return np.concatenate([day.conduct.plan.appliance_kw[-1] for day in days])


class TestPublishedPrices:
    """The car is back on Monday at 18:00, lacking 20 kWh. The evening costs 0.20, and the night 0.05."""

    CAR = CAR | {"trips": [COMMUTE | {"energy_kwh": 20, "days": ["mon"]}, COMMUTE | {"energy_kwh": 0, "days": ["tue"]}]}

    def config(self, published_at, night=0.05, **home):
        values = [0.3, 0.3, 0.3, 0.2, night, 0.3, 0.3, 0.3]
        prices = {"start": "2025-01-06T00:00", "step_minutes": 360, "values": values}
        return config({"import_price": prices, "published_at": published_at}, 2, cars=[self.CAR], **home)

    @pytest.mark.parametrize("step", [60, 15])
    def test_it_waits_for_the_night_once_it_knows(self, step):
        assert cost_of(self.config("13:00", step=step)) == approx(20 * 0.05)

    def test_what_it_charged_before_stays(self):
        """By 21:00 it has taken half, as it spreads the energy evenly over the evening."""
        assert cost_of(self.config("21:00")) == approx(10 * 0.2 + 10 * 0.05, abs=0.01)

    def test_nothing_before_the_hour_depends_on_the_new_prices(self):
        washer = {"name": "washer", "kind": "time_shiftable", "cycle": [{"minutes": 60, "power_kw": 2}]}
        home = {"load_kw": 1, "battery": {"capacity_kwh": 5}, "heat_pump": {}, "appliances": [washer]}
        cheap, dear = (days_of(self.config("13:00", night, **home))[0].conduct.flows.import_kw for night in (0.05, 0.9))
        assert cheap[:13] == approx(dear[:13], abs=1e-6)
        assert dear[13:].sum() > cheap[13:].sum() + 20

    def test_a_renter_keeps_its_one_plan(self):
        assert cost_of(
            self.config("13:00", strategy="virtual_storage")
            | {"aggregator": {"pricing": {"policy": "fixed", "price_per_kwh_day": 1}}}
        ) == approx(20 * 0.2)


class TestLeastPower:
    CAR = CAR | {"min_charge_kw": 6, "max_charge_kw": 7, "initial_soc": 1, "target_soc": 1}

    @pytest.mark.parametrize("strategy", ["passive", "scheduled", FORESIGHT])
    def test_it_stops_within_a_step_to_fill_the_car(self, strategy):
        car = self.CAR | {"trips": [COMMUTE | {"energy_kwh": 2.5}]}
        power_kw = car_kw(days_of(config({"import_price": 0.3}, 2, cars=[car], strategy=strategy)))
        assert power_kw[power_kw > 1e-6] == approx([2.5, 2.5])

    def test_a_stay_over_midnight_has_one_stop(self):
        """PV leaves 2 kW at 20:00 and at 03:00. The night's 10 kWh can use only one of the two as a short step."""
        pv_kw = price(0, ("20:00", "21:00", 2), ("03:00", "04:00", 2))
        tariff = {"import_price": price(0.3, ("22:00", "23:00", 0.1))}
        car = self.CAR | {"max_charge_kw": 8}
        days = days_of(config(tariff, 3, cars=[car], pv={"output_kw": pv_kw}))
        for night_kw in (car_kw(days)[18:31], car_kw(days)[42:55]):
            assert sorted(night_kw[night_kw > 1e-6]) == approx([2, 8])

    def test_a_stop_is_remembered_over_midnight(self):
        """It stopped on Monday evening, so Tuesday may have a stop only after the next trip."""
        car = self.CAR | {"target_soc": 0.9, "initial_soc": 0.9, "trips": [COMMUTE | {"energy_kwh": 2}]}
        model = market_sim.prepare(config({"import_price": 0.3}, 2, cars=[car], strategy="passive"))
        model.step()
        model.step()
        task = model.outcome.households[0].devices[0].today
        assert not task.allows(np.eye(24)[2] * 3, 1.0, 1e-5) and task.allows(np.eye(24)[20] * 3, 1.0, 1e-5)


def test_a_car_never_charges_and_feeds_at_once():
    """Doing so would empty the battery in time for the paid imports. The audit would find the plan's cost untrue."""
    whole = config({"import_price": [0.2, 0.2, -0.05, 0.2]}, 1, load_kw=0.5, grid={"export_limit_kw": 0})
    whole["households"][0] |= {"battery": {"capacity_kwh": 10, "initial_soc": 0.8}, "cars": [{"max_discharge_kw": 3}]}
    assert cost_of(whole) <= -6 * 0.5 * 0.05


class TestPerfectForesight:
    @pytest.mark.parametrize("battery", [None, {"capacity_kwh": 0.001}])
    def test_it_waits_days_for_a_cheap_hour(self, battery):
        """Friday's 20 kWh are due on Wednesday, and Monday is cheap."""
        tariff = {"import_price": {"default": 0.3, "periods": [{"days": ["mon"], "value": 0.05}]}}
        trips = [COMMUTE | {"energy_kwh": 20, "days": ["fri"]}, COMMUTE | {"energy_kwh": 0, "days": ["wed"]}]
        days = days_of(
            config(tariff, 6, "2025-01-10", cars=[CAR | {"trips": trips}], strategy=FORESIGHT, battery=battery)
        )
        assert sum(day.total_cost for day in days) == approx(1, abs=1e-3)
        assert sum(day.no_storage_cost for day in days) == approx(1)

    def test_a_tank_gives_way_where_a_worn_battery_falls_short(self):
        """The plan heats with 3 kW from the grid and 5 from the battery while the COP is high. Wear takes some."""
        battery = LOSSLESS | {"capacity_kwh": 5, "max_discharge_kw": 5, "wear": {"price_per_kwh": 0, "cycles": 100}}
        tank = {"capacity_kwh": 80, "max_kw": 8, "draw_kw": 1.5, "cop": price(1, ("20:00", "21:00", 4))}
        home = {"hot_water": tank, "battery": battery, "grid": {"import_limit_kw": 3}, "strategy": FORESIGHT}
        last_day = days_of(config({"import_price": 0.3}, 3, **home))[-1].conduct
        assert last_day.flows.unserved_kw.max() < 1e-6
        assert 3 < last_day.plan.appliance_kw[0][20] < 7.99

    @pytest.mark.parametrize("seed", range(4))
    def test_it_does_not_lose_to_scheduled(self, seed):
        rng = np.random.default_rng(seed)
        prices = {"start": "2025-03-28T00:00", "step_minutes": 180, "values": rng.uniform(0.05, 0.5, 40).tolist()}
        home = {
            "load_kw": rng.uniform(0.2, 1.5, 6).tolist(),
            "pv": {"output_kw": [0, 2, 5, 0]},
            "cars": [CAR | {"max_discharge_kw": [0, 3][seed % 2], "charge_efficiency": 0.9}],
            "heat_pump": {},
            "hot_water": {"draw_kw": [0, 0.6, 0.1, 0.6]},
            "battery": [None, {"capacity_kwh": 6}][seed // 2],
        }
        tariff = {"import_price": prices, "export_price": 0.04, "published_at": "13:00"}
        foreseen, scheduled = (
            cost_of(config(tariff, 4, "2025-03-28", strategy=s, **home)) for s in (FORESIGHT, "scheduled")
        )
        assert foreseen < scheduled + 1e-5


class TestSizes:
    """Only the evening's 4 h * 0.4 kW gain more than a kWh of battery costs. A planned car charges at night anyway."""

    TARIFF = {"import_price": price(0.28, ("00:00", "05:00", 0.15), ("17:00", "21:00", 0.6))}  # noqa: RUF012
    BEST = LOSSLESS | {"capacity_kwh": "best", "max_charge_kw": 7, "max_discharge_kw": 7}
    POOL = {"name": "pool", "kind": "power_shiftable", "energy_kwh": 3, "max_kw": 1, "usual_start": "17:00"}  # noqa: RUF012

    def best_kwh(self, tariff, days, cost=0.2, **home):
        model = market_sim.prepare(config(tariff, days, battery=self.BEST | {"capital_cost_per_kwh_day": cost}, **home))
        model.step()
        return model.households[0].params.battery.capacity_kwh

    @pytest.mark.parametrize(
        ("strategy", "kwh"),
        [("scheduled", 1.6), (FORESIGHT, 1.6), ({"name": "mpc", "appliances": "scheduled"}, 1.6), ("mpc", 4.6)],
    )
    def test_the_best_battery_beside_an_appliance_and_a_car(self, strategy, kwh):
        cars = [] if strategy == "mpc" else [CAR]
        assert self.best_kwh(
            self.TARIFF, 4, load_kw=0.4, strategy=strategy, cars=cars, appliances=[self.POOL]
        ) == approx(kwh, abs=1e-4)

    @pytest.mark.parametrize(("cost", "kwh"), [(0.09, 23 / 24 * 2), (0.11, 0)])
    @pytest.mark.parametrize("days", [3, 31])
    def test_a_monthly_demand_charge_counts_once_a_month(self, days, cost, kwh):
        """A kWh takes a kW off the hour's peak, which saves 3.1 in January, or 0.1 a day."""
        tariff = {"import_price": 0.2, "demand_charge": {"price_per_kw": 3.1, "period": "month"}}
        load_kw = price(1, ("18:00", "19:00", 3))
        assert self.best_kwh(tariff, days, cost, start="2025-01-01", load_kw=load_kw) == approx(kwh, abs=1e-4)

    @pytest.mark.parametrize("days", [3, 31])
    def test_monthly_blocks_count_by_the_days_share(self, days):
        """Of the 18 kWh imported each day, 2 lie above the month's 496, and only those are worth storing PV for."""
        blocks = {"period": "month", "blocks": [{"above_kwh": 496, "surcharge_per_kwh": 0.2}]}
        home = {"load_kw": 1, "pv": {"output_kw": [0, 0, 3, 0]}, "start": "2025-01-01"}
        assert self.best_kwh({"import_price": 0.1, "block_rates": blocks}, days, **home) == approx(2, abs=1e-4)

    def sized(self, tmp_path, tariff, days, sizing=(), **home):
        costs = {"pv_cost_per_kw_day": 0.3, "battery_cost_per_kwh_day": 0.2, "connection_cost_per_kw_day": 0}
        whole = config(tariff, days, **home) | {"sizing": {"days": "each"} | costs | LOSSLESS | dict(sizing)}
        return market_sim.size(whole, out=tmp_path / "sizes", figures=False).sizing.iloc[0]

    def test_size_beside_a_planned_car(self, tmp_path):
        assert self.sized(tmp_path, self.TARIFF, 4, load_kw=0.4, cars=[CAR])["battery_kwh"] == approx(1.6, abs=1e-4)

    def test_size_moves_devices_to_the_pv_that_it_buys(self, tmp_path):
        """With no PV the pool runs at night. With 2 kW, which exports pay for, it takes 3 of the 12 kWh."""
        tariff = self.TARIFF | {"export_price": 0.1}
        home = {"appliances": [self.POOL], "pv": {"peak_kw": 1, "output_kw": [0, 0, 1, 0]}}
        row = self.sized(tmp_path, tariff, 1, {"max_pv_kw": 2, "max_battery_kwh": 0}, **home)
        assert row[["passive_cost_per_day", "cost_per_day"]].tolist() == approx([3 * 0.15, 2 * 0.3 - 9 * 0.1])

    def test_size_counts_a_monthly_charge_once_a_month(self, tmp_path):
        row = self.sized(tmp_path, {"import_price": 0.25, "monthly_charge": 31}, 3, load_kw=1)
        assert row["cost_per_day"] == approx(24 * 0.25 + 1)
