"""Check a day's power and money from its record alone, and stop the run if anything is off."""

from collections.abc import Iterator

import numpy as np

from agents.devices.storage import Storage
from agents.errors import AuditError
from agents.params import Array
from market_sim.outcome import DayOutcome, HouseholdOutcome

TOLERANCE = 1e-5

Gaps = Iterator[tuple[str, Array | float]]
"""Each fault that is looked for, with the amount by which it is present. At most 0 is right."""


def audit(outcome: DayOutcome, storage: Storage | None) -> None:
    faults = _faults("the market", _market_gaps(outcome))
    for home in outcome.households:
        who = f"household {home.params.name!r}"
        for gaps in (_power_gaps(home), _storage_gaps(home, storage or Storage()), _money_gaps(home)):
            faults += _faults(who, gaps)
    if faults:
        raise AuditError(
            "\n  ".join([f"The audit failed on {outcome.day.date}. This is a fault in market-sim:", *faults])
        )


def _faults(who: str, gaps: Gaps) -> list[str]:
    worst = ((fault, float(np.max(gap))) for fault, gap in gaps)
    return [f"{who}: {fault} (by {gap:.6g})" for fault, gap in worst if not gap <= TOLERANCE]  # NaN fails too


def _apart(a: float, b: float) -> float:
    """The distance between two amounts of money, relative to their size once that is above 1."""
    return abs(a - b) / max(1.0, abs(a), abs(b))


def _power_gaps(outcome: HouseholdOutcome) -> Gaps:
    home, plan, f = outcome.conduct.home, outcome.conduct.plan, outcome.conduct.flows
    supply = f.import_kw + f.pv_kw - f.curtailed_kw + f.discharge_kw
    yield "power does not balance", abs(supply - f.load_kw - f.charge_kw - f.export_kw - f.inverter_loss_kw)
    yield "load went missing", abs(f.load_kw + f.unserved_kw - home.load_kw - sum(plan.appliance_kw))
    yield "a flow or level is negative", -np.array(list(vars(f).values()))
    yield "more PV is curtailed than there is", f.curtailed_kw - home.pv_kw
    yield "it imports and exports at once", np.minimum(f.import_kw, f.export_kw)
    yield "the import limit is exceeded", f.import_kw - home.grid.max_import_kw
    yield "the export limit is exceeded", f.export_kw - home.grid.max_export_kw
    for task, power_kw in zip(home.tasks, plan.appliance_kw, strict=True):
        yield f"appliance {task.name!r} breaks its rules", not task.allows(power_kw, home.day.step_hours, TOLERANCE)


def _storage_gaps(outcome: HouseholdOutcome, storage: Storage) -> Gaps:
    plan, f, hours = outcome.conduct.plan, outcome.conduct.flows, outcome.conduct.home.day.step_hours
    before = np.append(plan.start_kwh, f.stored_kwh[:-1])
    gain = (f.charge_kw * storage.charge_efficiency - f.discharge_kw / storage.discharge_efficiency) * hours
    yield "the stored energy does not balance", abs(f.stored_kwh - storage.keep(hours) * before - gain)
    yield "the level does not return to its start", abs(f.stored_kwh[-1] - plan.start_kwh)
    yield "it stores more than it rented", f.stored_kwh - plan.rented_kwh
    yield "it charges and discharges at once", np.minimum(f.charge_kw, f.discharge_kw)
    if not storage.grid_charging:
        yield "it charges from the grid", f.charge_kw - (f.pv_kw - f.curtailed_kw)
    if not storage.grid_discharging:
        yield "it discharges into the grid", f.discharge_kw - f.load_kw


def _money_gaps(outcome: HouseholdOutcome) -> Gaps:
    expected = outcome.conduct.plan.expected_cost
    if expected is not None:
        yield "its bills differ from the cost of its plan", _apart(outcome.total_cost, expected)
    if outcome.total_cost > outcome.no_storage_cost:
        yield "renting costs it more than not renting", _apart(outcome.total_cost, outcome.no_storage_cost)


def _market_gaps(outcome: DayOutcome) -> Gaps:
    homes, accounts = outcome.households, outcome.aggregator
    bills, rents = sum(home.bill.total for home in homes), sum(home.storage_bill for home in homes)
    yield "the utility's revenue differs from the bills", _apart(outcome.utility_revenue, bills)
    yield "the aggregator's revenue differs from the rents", _apart(accounts.revenue, rents)
    yield "more is stored than was rented", accounts.physical_kwh - accounts.rented_kwh
    if accounts.offer and accounts.offer.expected_profit is not None:
        yield "the profit differs from the price search's", _apart(accounts.profit, accounts.offer.expected_profit)
