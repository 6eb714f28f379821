"""The plant holds a cheating plan to the limits, and the audit sees a falsified record."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from agents.devices.plant import Plan, operate
from agents.devices.storage import Storage
from agents.tariffs.bill import Bill
from market_sim import AuditError
from market_sim.api import prepare
from market_sim.audit import audit

LOSSLESS = Storage(charge_efficiency=1, discharge_efficiency=1)


@pytest.fixture
def outcome(config):
    config["households"][0]["appliances"] = [{"name": "fan", "kind": "fixed", "power_kw": 1}]
    model = prepare(config)
    model.step()
    return model.outcome


def test_the_plant_cuts_set_points_back_to_what_was_rented_and_stored(outcome):
    charge, discharge = np.zeros((2, 24))
    charge[0], discharge[1:] = 100, 100
    plan = Plan((np.ones(24),), charge, discharge, np.zeros(24), rented_kwh=3)
    flows = operate(outcome.households[0].conduct.home, plan, LOSSLESS)
    assert (flows.charge_kw.sum(), flows.discharge_kw.sum(), flows.stored_kwh.max()) == approx((3, 3, 3))


@pytest.mark.parametrize("step_minutes", [60, 15, 5])
def test_idle_storage_loses_its_daily_share_at_any_step(config, step_minutes):
    model = prepare(config, {"time.step_minutes": step_minutes})
    model.step()
    home = model.outcome.households[0].conduct.home
    plan = Plan((), *np.zeros((3, home.day.steps)), rented_kwh=10, start_kwh=10)
    assert operate(home, plan, Storage(self_discharge_per_day=0.05)).stored_kwh[-1] == approx(9.5)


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
        ("home.bill", lambda _: Bill(1, 0, 0), "bills differ from the cost of its plan"),
        ("home.no_storage_cost", lambda cost: cost - 1, "renting costs it more"),
        ("utility_revenue", lambda money: money + 0.01, "utility's revenue"),
        ("aggregator.revenue", lambda money: money + 0.01, "aggregator's revenue"),
        ("aggregator.cycling_cost", lambda money: money + 0.01, "differs from the price search"),
    ],
)
def test_the_audit_names_the_fault(outcome, path, change, fault):
    audit(outcome, LOSSLESS)
    with pytest.raises(AuditError, match=f"(?s)2024-06-03.*{fault}"):
        audit(changed(outcome, path, change), LOSSLESS)
