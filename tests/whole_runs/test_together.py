"""Each strategy under each kind of tariff, across a clock change, on a feeder, with two workers and a resume."""

import pytest
from everything import SUN, WASHER, assert_same_tables
from pytest import approx

import market_sim
from market_sim import InputError

STRATEGIES = [
    *("passive", "scheduled", "virtual_storage", "self_consumption", "night_myopic", "night_cheapest", "mpc"),
    *("dp_daily", "dp_receding", "dp_full_horizon", "perfect_foresight"),
]
SPOT = [0.08, 0.06, 0.05, 0.12, 0.07, -0.01, 0.02, 0.04, 0.11, 0.2, 0.14, 0.1]
FLAT = {"import_price": 0.3, "export_price": 0.06}
TARIFFS = {
    "time_of_use": FLAT
    | {"import_price": {"default": 0.2, "periods": [{"window": ["17:00", "21:00"], "value": 0.45}]}},
    "real_time": {
        "import_price": SPOT,
        "export_price": SPOT,
        "fees_per_kwh": 0.1,
        "tax_rate": 0.2,
        "published_at": "13:00",
    },
    "critical": FLAT | {"critical_peak": {"price_per_kwh": 1, "window": ["18:00", "20:00"], "above_kw_per_home": 0.5}},
    "blocks": FLAT | {"block_rates": {"period": "month", "blocks": [{"above_kwh": 8, "surcharge_per_kwh": 0.1}]}},
    "daily_peak": FLAT | {"daily_charge": 0.5, "demand_charge": {"price_per_kw": 0.5, "period": "day"}},
    "monthly_peak": FLAT | {"demand_charge": {"price_per_kw": 3, "period": "month", "metering_minutes": 60}},
    "net_billing": FLAT | {"export_scheme": "net_billing", "wheeling_fee_per_kwh": 0.01},
    "net_metering": FLAT | {"export_scheme": "net_metering"},
}


def community(start):
    home = {
        "load_kw": [0.3, 0.2, 0.3, 0.9, 0.4, 0.5, 0.4, 0.5, 1.1, 1.6, 1.0, 0.5],
        "pv": {"peak_kw": 2, "profile": SUN},
        "appliances": [WASHER | {"window": ["01:00", "06:00"]}],
        "grid": {"import_limit_kw": 9, "export_limit_kw": 4},
    }
    battery = {"battery": {"capacity_kwh": 4}}
    return {
        "time": {"start": start, "days": 2, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": FLAT, "tariffs": TARIFFS},
        "aggregator": {},
        "network": {},
        "households": [
            home | {"name": f"{strategy} {tariff}", "strategy": strategy, "tariff": tariff} | (battery if owns else {})
            for tariff in ("default", *TARIFFS)
            for strategy in STRATEGIES
            for owns in [strategy not in ("passive", "virtual_storage")]
        ],
    }


@pytest.mark.parametrize(("start", "hours"), [("2024-03-31", 47), ("2024-10-26", 49)])
@pytest.mark.slow
def test_everything_at_once(tmp_path, start, hours):
    def stop(done, days):
        if done == 1:
            raise KeyboardInterrupt

    config, options = community(start), {"out": tmp_path / "cut", "workers": 2, "figures": False}
    with pytest.raises(KeyboardInterrupt):
        market_sim.run(config, progress=stop, **options)
    results = market_sim.run(config, resume=True, **options)
    assert_same_tables(results, market_sim.run(config, out=tmp_path / "whole", workers=1, figures=False))
    assert len(results.community) == hours and results.market["critical_peak"].all()
    homes = results.households
    assert homes["grid_bill"].sum() == approx(results.market["utility_revenue"].sum())
    # These strategies meet the same load, so none can pay less than perfect_foresight.
    costs = homes[~homes["strategy"].isin(["scheduled", "virtual_storage"])].pivot(
        index="tariff", columns="strategy", values="total_cost"
    )
    assert costs["perfect_foresight"].tolist() == approx(costs.min(axis=1).tolist(), abs=1e-5)


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"utility.policy": "load_following"}, "plans the whole run at its start"),
        ({"adoption": {"tariffs": ["blocks"]}}, "adoption can change its course"),
        ({"households.2.battery": {"capacity_kwh": 4}}, "cannot also run a battery"),
    ],
)
def test_what_cannot_be_combined_is_refused_with_the_reason(overrides, reason):
    with pytest.raises(InputError, match=reason):
        market_sim.prepare(community("2024-03-31"), overrides)
