"""The plant holds a cheating plan to the limits, and the audit sees a falsified record."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from agents.devices.grid import GridLimits
from agents.devices.plant import Plan, Plant
from agents.devices.storage import Storage, Store
from agents.shared_battery.physical import PhysicalBattery
from agents.tariffs.bill import Bill
from market_sim import AuditError, prepare
from market_sim.simulation.audit import audit

LOSSLESS = Storage(charge_efficiency=1, discharge_efficiency=1)


@pytest.fixture
def outcome(config):
    config["households"][0]["appliances"] = [{"name": "fan", "kind": "fixed", "power_kw": 1}]
    model = prepare(config)
    model.step()
    return model.outcome


def day_of(store, battery_kw, steps=24):
    plant = Plant(24 / steps, GridLimits(), None, store, (np.ones(steps), np.zeros(steps), np.zeros(steps)))
    plant.follow(Plan((), battery_kw))
    return plant.flows


def test_the_plant_cuts_set_points_back_to_what_was_rented_and_stored():
    flows = day_of(Store(LOSSLESS, 3, 0, 0, 3), np.array([100] + [-100] * 23))
    assert (flows.charge_kw.sum(), flows.discharge_kw.sum(), flows.stored_kwh.max()) == approx((3, 3, 3))


@pytest.mark.parametrize("steps", [24, 96, 288])
def test_idle_storage_loses_its_daily_share_at_any_step(steps):
    assert day_of(Store(Storage(self_discharge_per_day=0.05), 10, 10, 0, 10), 0.0, steps).stored_kwh[-1] == approx(9.5)


def changed(record, path, change):
    name, _, rest = path.partition(".")
    if name == "home":
        return replace(record, households=(changed(record.households[0], rest, change),))
    value = getattr(record, name)
    return replace(record, **{name: changed(value, rest, change) if rest else change(value)})


@pytest.mark.parametrize(
    ("path", "change", "fault"),
    [
        ("home.conduct.flows.import_kw", lambda kw: kw + 0.001, "power does not balance"),
        ("home.conduct.flows.import_kw", lambda kw: kw * np.nan, "power does not balance"),
        ("home.conduct.flows.stored_kwh", lambda kwh: kwh * 0.9, "stored energy does not balance"),
        ("home.conduct.plan.start_kwh", lambda kwh: kwh + 1, "does not return to its start"),
        ("home.conduct.plan.rented_kwh", lambda kwh: kwh - 1, "stores more than it rented"),
        ("home.conduct.plan.appliance_kw", lambda kw: (kw[0] / 2,), "appliance 'fan' breaks its rules"),
        ("home.reading.bill", lambda _: Bill(1, 0, 0), "bills differ from the cost of its plan"),
        ("home.no_storage_reading.bill.import_cost", lambda cost: cost - 1, "renting costs it more"),
        ("utility.revenue", lambda money: money + 0.01, "utility's revenue"),
        ("aggregator.revenue", lambda money: money + 0.01, "aggregator's revenue"),
        ("aggregator.cycling_cost", lambda money: money + 0.01, "differs from the price search"),
    ],
)
def test_the_audit_names_the_fault(outcome, path, change, fault):
    audit(outcome)
    with pytest.raises(AuditError, match=f"(?s)2024-06-03.*{fault}"):
        audit(changed(outcome, path, change))


@pytest.mark.parametrize(
    ("path", "change", "fault"),
    [
        ("use.level_kwh", lambda kwh: kwh + 0.01, "level differs from the renters'"),
        ("dispatch.renters_kw", lambda kw: kw * 0.9, "does not serve the renters' flows"),
        ("dispatch.traded_kw", lambda kw: kw - 0.01, "energy does not balance"),
        ("after.stored_kwh", lambda kwh: kwh + 1, "jumps at midnight"),
        ("dispatch.margin", lambda money: money + 0.01, "trading margin differs"),
        ("params", lambda p: p.model_copy(update={"battery": PhysicalBattery(capacity_kwh=2)}), "leaves its capacity"),
        ("params", lambda p: p.model_copy(update={"battery": PhysicalBattery(power_kw=0.5)}), "power is exceeded"),
    ],
)
def test_the_audit_balances_a_trading_battery(config, path, change, fault):
    trading = {"buy_price": [0.05, 0.2], "sell_price": [0.05, 0.2]}
    model = prepare(config, {"aggregator.battery.capacity_kwh": 3, "aggregator.trading": trading})
    model.step()
    with pytest.raises(AuditError, match=f"the shared battery: .*{fault}"):
        audit(changed(model.outcome, f"aggregator.{path}", change))


def test_one_unproven_plan_blinds_the_audit_for_that_home_and_day_alone(config):
    """On Monday the first home has cycles to place, and no time for that."""
    rng = np.random.default_rng(0)
    load_kw = rng.uniform(0.1, 1.5, 24).round(2)
    cycles = [[{"minutes": 60 * hours, "power_kw": rng.uniform(1, 3)}] for hours in (2, 3)]
    appliances = [
        {"name": str(number), "kind": "time_shiftable", "cycle": cycle, "days": ["mon"]}
        for number, cycle in enumerate(cycles)
    ]
    hard = {"name": "hard", "load_kw": load_kw, "strategy": "scheduled", "appliances": appliances}
    config["households"].append(hard)
    config["utility"]["tariff"]["demand_charge"] = {"price_per_kw": 1, "period": "day"}
    config["aggregator"]["pricing"] = {"policy": "fixed", "price_per_kwh_day": 0.1}
    model = prepare(config, {"time.days": 2, "solver.time_limit_s": 1e-9})

    def overcharged(number):
        homes = list(model.outcome.households)
        homes[number] = changed(homes[number], "reading.bill.import_cost", lambda cost: cost + 0.01)
        return changed(replace(model.outcome, households=tuple(homes)), "utility.revenue", lambda money: money + 0.01)

    model.step()
    assert [home.conduct.is_exact for home in model.outcome.households] == [False, True]
    audit(overcharged(0))
    with pytest.raises(AuditError, match="'home': its bills differ from the cost of its plan"):
        audit(overcharged(1))
    model.step()
    with pytest.raises(AuditError, match="'hard': its bills differ from the cost of its plan"):
        audit(overcharged(0))
