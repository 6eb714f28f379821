"""Netting by period, carried credit, and the charges of a month, each against a bill worked out by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from test_tariffs import MONTH_END, TAX, bills, blocks, during, on_days

import market_sim
from agents.tariffs.bill import Rental, bill
from agents.tariffs.month import MonthSoFar
from market_sim.results import bills as tables

NET = {"export_scheme": "net_metering"}
CARRY = NET | {"carry_over": True}
NIGHT = during("00:00", "06:00", 0.1, default=0.3)
YEAR_END = {"start": "2024-12-30", "days": 3}
EVENING = {"during": [{"window": ["18:00", "20:00"]}]}


@pytest.fixture(autouse=True)
def passive(config):
    config["aggregator"] = None
    config["households"][0]["strategy"] = "passive"


def sunny(**kw):
    """At 11 kW a home of 1 kW imports 20 kWh in the day, 6 of them at night, and exports 40."""
    return {"pv": {"output_kw": on_days(0, "10:00", "14:00", **kw)}}


def test_each_price_period_is_netted_by_itself(simulate):
    results = simulate(sunny(mon=11), {"import_price": NIGHT, "export_price": 0.03, **NET, **TAX})
    assert bills(results) == approx([6 * 0.1 * 1.25 - 26 * 0.03])
    assert results.household_days[["tax", "billed_kwh"]].to_numpy()[0] == approx([0.15, 6])


def test_a_step_that_two_periods_share_is_split_between_them(simulate):
    results = simulate(sunny(mon=11), {"import_price": during("00:00", "05:15", 0.1, default=0.3), **NET, **TAX})
    assert bills(results) == approx([5.25 * 0.1 * 1.25])


def test_a_list_has_a_period_for_each_distinct_price(simulate):
    assert bills(simulate(sunny(mon=11), {"import_price": [0.1, 0.3, 0.3, 0.1], **NET})) == approx([12 * 0.1])


def test_fees_and_a_series_make_no_periods_unless_they_are_named(simulate):
    """All times are then one period, and half of the exports cancel the imports: 4.80 less 20 * 0.30."""
    hours = pd.Series([0.1] * 6 + [0.3] * 18, pd.date_range("2024-06-03", periods=24, freq="h"))
    for tariff in ({"import_price": 0, "fees_per_kwh": NIGHT}, {"import_price": hours}):
        assert bills(simulate(sunny(mon=11), tariff | NET)) == approx([-1.2])
        assert bills(simulate(sunny(mon=11), tariff | NET | {"price_periods": [1, 2, 2, 2]})) == approx([0.6])


def test_kwh_roll_over_to_the_period_that_holds_their_first_hour(simulate):
    """May's 8 kWh left by day go to June's price at 06:00, which is 0.20 until noon, and not to its 0.30."""
    price = NIGHT | {"periods": [*NIGHT["periods"], {"window": ["06:00", "12:00"], "value": 0.2, "months": [6]}]}
    results = simulate(sunny(thu=11), {"import_price": price, "export_price": 9, **CARRY, **TAX}, MONTH_END)
    assert bills(results) == approx([0.75, 0.75, (0.6 + 12 * 0.3) * 1.25])
    assert results.household_days.banked_kwh.tolist() == approx([26, -18, -6])
    assert results.household_days.carried_credit.tolist() == approx([0, 0, 6 * 0.2 * 1.25])


def test_the_year_ends_with_an_untaxed_true_up_after_the_minimum(simulate):
    tariff = {"import_price": 0.2, "true_up_price": 0.05, "minimum_charge": 4, **CARRY, **TAX}
    results = simulate(sunny(mon=11, tue=11), tariff, YEAR_END)
    assert bills(results) == approx([5, -40 * 0.05, 6])
    assert results.household_days.tax.tolist() == approx([1, 0, 1.2])
    assert results.households.banked_kwh[0] == approx(0)


@pytest.mark.parametrize(("time", "last"), [(MONTH_END, 4.8 - 1.2), (YEAR_END, 4.8)])
def test_net_billing_carries_money_until_the_year_ends(simulate, time, last):
    tariff = {"import_price": 0.2, "export_price": 0.25, "export_scheme": "net_billing", "carry_over": True}
    assert bills(simulate(sunny(mon=11, thu=11), tariff, time)) == approx([0, 0, last])


@pytest.mark.parametrize(
    ("tariff", "expected"),
    [
        ({"monthly_charge": 10}, [14.8, 4.8, 14.8]),
        ({"minimum_charge": 8}, [8, 1.6, 8]),
        ({"minimum_charge": 8, "monthly_charge": 2}, [8, 3.6, 8]),
        ({"minimum_charge_per_day": 1}, [31, 0, 30]),
    ],
)
def test_part_of_a_month_pays_the_whole_fixed_and_minimum_charge(simulate, tariff, expected):
    assert bills(simulate({}, {"import_price": 0.2, **tariff, **TAX}, MONTH_END)) == approx(np.multiply(expected, 1.25))


def test_a_bill_below_zero_pays_the_minimum_and_no_more(simulate):
    assert bills(simulate(sunny(mon=11), {"import_price": 0.2, "export_price": 0.2, "minimum_charge": 8})) == approx(
        [4]
    )


def test_each_demand_charge_has_its_own_peak(simulate):
    load = on_days(1, "18:00", "19:00", thu=3, fri=4, sat=5)
    load["periods"].append({"window": ["08:00", "09:00"], "value": 9, "days": ["thu"]})
    weekdays = [{"window": ["18:00", "20:00"], "days": ["mon", "tue", "wed", "thu", "fri"]}]
    charges = [
        {"price_per_kw": 10, "period": "month", "during": weekdays},
        {"price_per_kw": 100, "period": "month", "during": [{"months": [6]}], "above_kw": 3},
        {"price_per_kw": 0.1, "period": "day", **EVENING},
    ]
    tariff = {"import_price": 0, "demand_charge": {"price_per_kw": 1, "period": "month"}, "demand_charges": charges}
    assert bills(simulate({"load_kw": load}, tariff, MONTH_END)) == approx([9 + 30 + 0.3, 10 + 0.4, 5 + 200 + 0.5])


@pytest.mark.parametrize(("start", "peak"), [("2025-03-30", 1), ("2025-10-26", 7)])
def test_a_demand_window_follows_the_local_clock(simulate, start, peak):
    charge = {"price_per_kw": 1, "period": "day", "metering_minutes": 30, "during": [{"window": ["02:00", "04:00"]}]}
    load = during("02:00", "02:15", 13, default=1)
    load["periods"].append({"window": ["04:00", "05:00"], "value": 50})
    results = simulate(
        {"load_kw": load}, {"import_price": 0, "demand_charge": charge}, {"start": start, "step_minutes": 15}
    )
    assert bills(results) == approx([peak])


def scheduled(*steps, **times):
    return {"schedule": [{"during": [times], "blocks": blocks("month", *steps)["blocks"]}]}


@pytest.mark.parametrize(
    ("rates", "surcharges"),
    [
        (blocks("month", (20, 0.1)) | scheduled((10, 1), months=[6]), [0.4, 2.4, 14]),
        (blocks("month", (20, 0.1)) | scheduled((19, 1), window=["18:00", "21:00"]), [2.3, 2.1 + 3, 2.3]),
        ({"period": "month", "blocks": [{"above_kwh": 0.5, "surcharge_per_kwh": 1, "per_day": True}]}, [8.5, 24, 9]),
    ],
)
def test_blocks_by_season_and_by_price_period(simulate, rates, surcharges):
    assert bills(simulate({}, {"import_price": 0, "block_rates": rates}, MONTH_END)) == approx(surcharges)


@pytest.mark.parametrize(
    ("tariff", "netted", "surcharge"), [(NET, None, 2 * 1 + 14 * 0.3), (NET, True, 5.2), (CARRY, None, 5.2)]
)
def test_netted_blocks_split_the_net_use_over_the_periods(simulate, tariff, netted, surcharge):
    """It nets 6 kWh at night and 6 by day. Of 12 kWh, the one list takes 8 and the other 2.4, each at a half."""
    rates = blocks("month", (4, 0.3)) | {"netted": netted} | scheduled((4, 1), window=["00:00", "06:00"])
    results = simulate(sunny(mon=3), {"import_price": NIGHT, "block_rates": rates, **tariff})
    assert bills(results) == approx([0.6 + 1.8 + surcharge])


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        ({"carry_over": True}, "carry_over: feed_in pays out"),
        (NET | {"true_up_price": 0.1}, "true_up_price: only"),
        (CARRY | {"import_price": {"file": "spot.csv"}}, "carry_over: .* price_periods"),
        ({"price_periods": {"file": "spot.csv"}}, "price_periods: it must follow the clock"),
        (
            {"demand_charges": [{"price_per_kw": 1, "period": "day", "during": [{"window": ["17:30", "20:00"]}]}]},
            r"demand_charges\[0\].during\[0\].window: 17:30 lies inside a metering interval",
        ),
        ({"block_rates": {"period": "day"} | scheduled((1, 1), window=["01:00", "02:00"])}, "needs period: month"),
        ({"block_rates": {"period": "month"} | scheduled((1, 1), window=["01:10", "02:00"])}, "01:10 lies inside"),
        ({"block_rates": {"period": "month", "blocks": []}}, "block_rates: it has no blocks"),
    ],
)
def test_terms_that_cannot_be_billed_are_refused_by_name(simulate, tariff, message):
    with pytest.raises(market_sim.InputError, match=message):
        simulate({}, tariff)


def test_the_monthly_bills_add_up_however_the_file_is_read(simulate, config, monkeypatch):
    config["households"].append({"name": "007", "load_kw": 2, "strategy": "passive"})
    results = simulate(sunny(thu=11, fri=11), {"import_price": 0.2, "monthly_charge": 3, **CARRY}, MONTH_END)
    monkeypatch.setattr(tables, "ROWS_AT_ONCE", 3)
    months = pd.concat(tables.monthly_bills(results.folder / "household_days.csv"))
    assert months[["month", "household", "days"]].to_numpy().tolist() == [
        [month, name, days] for month, days in (("2024-05", 2), ("2024-06", 1)) for name in ("home", "007")
    ]
    assert months.grid_bill.tolist() == approx([3, 22.2, 3, 12.6])
    assert months.kwh_in_credit.tolist() == approx([40, 0, 16, 0])
    items = months.loc[:, "import_cost":"true_up_credit"]
    assert (items @ [-1 if name.endswith("_credit") else 1 for name in items]).tolist() == approx([3, 22.2, 3, 12.6])


class Meter:
    """Bills given flows day by day, through a checkpoint's plain data."""

    def __init__(self, config, tariff, time):
        config["utility"]["tariff"] = tariff
        config["time"] |= time
        model = market_sim.prepare(config)
        self.days = model.inputs.axis.days
        self.prices = [model.utility.post("default", number, 1) for number in range(len(self.days))]

    def total(self, net_kw, month=None, shared=None):
        month, total = month or MonthSoFar(), 0.0
        for day, prices in zip(self.days, self.prices, strict=True):
            flows = np.maximum(net_kw[day.span], 0), np.maximum(-net_kw[day.span], 0)
            charged, month = bill(*flows, prices, day, month.on(day), Rental(), shared)
            month, total = MonthSoFar.from_plain(json.loads(json.dumps(month.as_plain()))), total + charged.total
        return total


def test_a_month_from_a_first_format_checkpoint_ends_as_one_account(config):
    """It was 30 kWh in surplus and had been paid 0.90 for that. 24 kWh more take 0.72 of it back."""
    meter = Meter(config, {"import_price": 0.3, "price_periods": [1, 2], "export_price": 0.03, **NET}, {})
    month = MonthSoFar.from_plain([0.0, 10.0, 40.0, 3.0, 12.0, 1.2, 8.1])
    assert meter.total(np.ones(24), month) == approx(0.72)


def test_kwh_in_credit_follow_a_home_only_to_a_tariff_that_nets_alike(config):
    meter = Meter(config, {"import_price": 0.2, **CARRY}, {})
    tariff, month = meter.prices[0].tariff, MonthSoFar(tariff="other", carried_kwh=(10.0,))
    by_night = tariff.model_copy(update={"import_price": (0.1, 0.3)})
    assert meter.total(np.ones(24), month.switched(tariff, tariff, "default")) == approx(2.8)
    assert meter.total(np.ones(24), month.switched(by_night, tariff, "default")) == approx(4.8)


def test_shared_energy_leaves_all_but_the_demand_charge(config):
    tariff = {"import_price": 0.2, "export_price": 0.1, "demand_charge": {"price_per_kw": 1, "period": "day"}}
    meter = Meter(config, tariff | {"block_rates": blocks("day", (10, 1))}, {})
    net_kw = np.repeat([2.0, -3.0], 12)
    assert meter.total(net_kw, shared=(1.0 * (net_kw > 0), 1.0 * (net_kw < 0))) == approx(2.4 - 2.4 + 2 + 2)


@pytest.mark.parametrize("scheme", ["feed_in", "net_billing", "net_metering"])
@pytest.mark.parametrize("seed", range(16))
def test_more_import_never_lowers_a_bill(config, scheme, seed):
    rng = np.random.default_rng(seed)

    def price(count):
        windows = [sorted(rng.choice(48, 2, replace=False).tolist()) for _ in range(count)]
        periods = [
            {"window": [f"{at // 2}:{at % 2 * 30:02}" for at in window], "value": rng.uniform(0.01, 0.6)}
            | [{}, {"months": [6, 12]}, {"days": ["fri", "sat", "tue"]}][rng.integers(3)]
            for window in windows
        ]
        return {"default": rng.uniform(0.01, 0.4), "periods": periods}

    tariff = {"import_price": price(seed % 4), "export_price": price(seed % 3), "export_scheme": scheme}
    tariff |= {"fees_per_kwh": 0.05, "tax_rate": 0.2, "minimum_charge": rng.choice([0, 5])}
    tariff |= {"carry_over": scheme != "feed_in" and seed % 2 == 1}
    tariff |= {"true_up_price": 0.04} if tariff["carry_over"] and scheme == "net_metering" else {}
    tariff |= (
        {
            "block_rates": blocks("month", (5, 0.1)),
            "demand_charges": [{"price_per_kw": 1, "period": "month", **EVENING}],
        }
        if seed % 5 == 0
        else {}
    )
    meter = Meter(config, tariff, YEAR_END if seed >= 8 else MONTH_END)
    for _ in range(12):
        net_kw = np.tile(rng.normal(rng.uniform(-1, 1), 2, 24), 3) + rng.normal(0, 1, 72)
        more_kw = np.zeros(72)
        more_kw[rng.choice(np.flatnonzero(net_kw >= 0), 2)] = rng.choice([0.01, 1, 20])
        assert meter.total(net_kw + more_kw) >= meter.total(net_kw) - 1e-9
