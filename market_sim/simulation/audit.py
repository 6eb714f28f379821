"""Check a day's power and money from its record alone, and stop the run if anything is off."""

from collections.abc import Iterator
from math import inf

import numpy as np

from agents.community.outcome import PoolDay
from agents.core.clock import Day
from agents.core.errors import AuditError
from agents.core.forecast import Perfect
from agents.core.params import Array
from agents.devices.device import InstalledDevice
from agents.devices.plant import Flows
from agents.devices.storage import Store
from agents.home.outcome import HouseholdOutcome
from market_sim.simulation.outcome import DayOutcome

TOLERANCE = 1e-5

Gaps = Iterator[tuple[str, Array | float]]
"""Each fault that is looked for, with the amount by which it is present. At most 0 is right."""


def audit(outcome: DayOutcome) -> None:
    """Raise an `AuditError` that lists every check which the day fails."""
    faults = _faults("the market", _market_gaps(outcome)) + _faults("the shared battery", _shared_gaps(outcome))
    if outcome.pool:
        faults += _faults("the pooled battery", _pool_gaps(outcome, outcome.pool))
    for home in outcome.households:
        names = home.names
        who = f"one of the households {names[0]!r} to {names[-1]!r}" if home.is_stacked else f"household {names[0]!r}"
        for gaps in (_power_gaps(home, outcome.day), _storage_gaps(home, outcome.day), _money_gaps(home)):
            faults += _faults(who, gaps)
    if faults:
        raise AuditError(
            "\n  ".join([f"The audit failed on {outcome.day.date}. This is a fault in market-sim:", *faults])
        )


def _faults(who: str, gaps: Gaps) -> list[str]:
    worst = ((fault, gap.max() if isinstance(gap, np.ndarray) else gap) for fault, gap in gaps)
    return [f"{who}: {fault} (by {gap:.6g})" for fault, gap in worst if not gap <= TOLERANCE]  # NaN fails too


def _apart(a: float, b: float) -> float:
    """The distance between two amounts of money, relative to their size once that is above 1."""
    return abs(a - b) / max(1.0, abs(a), abs(b))


def _is_foreseen(home: HouseholdOutcome) -> bool:
    """Whether the day goes as the optimiser planned it."""
    return isinstance(home.params.used_forecast, Perfect) and home.params.strategy.is_built_in


def _power_gaps(home: HouseholdOutcome, day: Day) -> Gaps:
    params = home.params
    plan = home.conduct.plan
    flows = home.conduct.flows
    supply = flows.import_kw + flows.pv_kw - flows.curtailed_kw + flows.discharge_kw
    yield (
        "power does not balance",
        abs(supply - flows.load_kw - flows.charge_kw - flows.export_kw - flows.inverter_loss_kw),
    )
    yield "load went missing", abs(flows.load_kw + flows.unserved_kw - sum(plan.appliance_kw, home.load_kw))
    yield "a flow or level is negative", -np.array([values.T for values in vars(flows).values()])
    yield "more PV is curtailed than there is", flows.curtailed_kw - flows.pv_kw
    yield "it imports and exports at once", np.minimum(flows.import_kw, flows.export_kw)
    yield "the import limit is exceeded", flows.import_kw - home.connection.max_import_kw
    yield "the export limit is exceeded", flows.export_kw - home.connection.max_export_kw
    if home.posted_limit_kw is not None:
        yield "it feeds in more than the utility allows", home.feed_in_kw - home.posted_limit_kw
    if params.inverter:
        yield (
            "the inverter passes its rating",
            abs(flows.load_kw + flows.export_kw - flows.import_kw) - params.inverter.rated_kw,
        )
    else:
        yield "power is lost without an inverter", flows.inverter_loss_kw
    for installed, power_kw in _devices_with_power(home):
        name = installed.device.name
        yield f"appliance {name!r} breaks its rules", not installed.today.allows(power_kw, day.step_hours, TOLERANCE)
    for installed, use in zip(home.devices, home.conduct.uses, strict=False):
        yield from ((f"{installed.device.name!r}: {fault}", gap) for fault, gap in installed.today.imbalances(use))


def _devices_with_power(home: HouseholdOutcome) -> Iterator[tuple[InstalledDevice, Array]]:
    """In a cohort, the same device at the same power comes once."""
    for installed, power_kw in zip(home.devices, home.conduct.plan.appliance_kw, strict=True):
        if home.is_stacked:
            pairs = zip(np.asarray(installed), power_kw.T, strict=True)
            yield from {(id(one), kw.tobytes()): (one, kw) for one, kw in pairs}.values()
        else:
            yield installed, power_kw


def _storage_gaps(home: HouseholdOutcome, day: Day) -> Gaps:
    store = home.conduct.store
    flows = home.conduct.flows
    hours = day.step_hours
    if store is None:
        yield "it uses storage that it does not have", flows.charge_kw + flows.discharge_kw + flows.stored_kwh
        return
    yield from _level_gaps(flows, store, hours)
    if not store.terms.grid_charging:
        yield "it charges from the grid", flows.charge_kw - (flows.pv_kw - flows.curtailed_kw)
    if not store.terms.grid_discharging:
        yield "it discharges into the grid", flows.discharge_kw - flows.inverter_loss_kw - flows.load_kw
    if store.owned:
        yield from _battery_gaps(flows, store)
    else:
        yield from _rental_gaps(home, store)


def _level_gaps(flows: Flows, store: Store, hours: float) -> Gaps:
    terms = store.terms
    before = np.empty_like(flows.stored_kwh)
    before[0] = store.stored_kwh
    before[1:] = flows.stored_kwh[:-1]
    gain = (flows.charge_kw * terms.charge_efficiency - flows.discharge_kw / terms.discharge_efficiency) * hours
    yield "the stored energy does not balance", abs(flows.stored_kwh - terms.keep(hours) * before - gain)
    yield "it charges and discharges at once", np.minimum(flows.charge_kw, flows.discharge_kw)


def _pool_gaps(outcome: DayOutcome, pool: PoolDay) -> Gaps:
    yield from _level_gaps(pool.flows, pool.store, outcome.day.step_hours)
    yield from _battery_gaps(pool.flows, pool.store)
    yield "its meter differs from its flows", abs(pool.reading.import_kw - pool.reading.export_kw - pool.power_kw)
    yield "its owners do not pay its account", _apart(sum(home.pool_bill for home in outcome.households), pool.cost)
    members = [home.reading for home in outcome.households if home.share]
    members_kw = np.sum([reading.import_kw - reading.export_kw for reading in members], axis=0)
    if not pool.store.terms.grid_charging:
        yield "it charges from the grid", pool.flows.charge_kw - np.maximum(-members_kw, 0)
    if not pool.store.terms.grid_discharging:
        yield "it discharges into the grid", pool.flows.discharge_kw - np.maximum(members_kw, 0)


def _battery_gaps(flows: Flows, store: Store) -> Gaps:
    yield "it charges above max_soc", np.minimum(flows.charge_kw, flows.stored_kwh - store.max_kwh)
    yield "it discharges below min_soc", np.minimum(flows.discharge_kw, store.min_kwh - flows.stored_kwh)
    yield "it charges too fast", flows.charge_kw - store.max_charge_kw
    yield "it discharges too fast", flows.discharge_kw - store.max_discharge_kw


def _rental_gaps(home: HouseholdOutcome, store: Store) -> Gaps:
    flows = home.conduct.flows
    owed_kwh = home.conduct.rental.owed_kwh
    terms = store.terms
    settled_kwh = owed_kwh * terms.charge_efficiency if owed_kwh > 0 else owed_kwh / terms.discharge_efficiency
    yield (
        "the level does not return to its start",
        abs(flows.stored_kwh[-1] + settled_kwh - home.conduct.plan.start_kwh),
    )
    yield "it stores more than it rented", flows.stored_kwh - home.conduct.plan.rented_kwh


def _money_gaps(home: HouseholdOutcome) -> Gaps:
    """Set the bill against the cost that the home's plan stated, wherever the two must agree."""
    plan = home.conduct.plan
    params = home.params
    has_unplanned_losses = params.inverter or (params.battery and params.battery.wear)
    if plan.expected_cost is None or has_unplanned_losses or not (_is_foreseen(home) and home.conduct.is_exact):
        return
    bill = home.reading.bill
    no_storage_reading = home.no_storage_reading
    if home.outside:  # its own plan was carried out by its twin
        yield from _money_gaps(home.outside)
        return
    if home.share and home.no_storage_share:  # it plans as if it were alone
        bill = home.share.alone.bill
        no_storage_reading = home.no_storage_share.alone if no_storage_reading else None
    if home.subscribed_kwh:  # its plan holds neither its rent nor its fees
        cost = bill.planned - bill.wheeling_fee
    else:
        cost = bill.planned + home.storage_bill - home.membership_fee
    if not np.isnan(plan.later_cost):
        yield "its bills differ from the cost of its plan", _apart(cost, plan.expected_cost - plan.later_cost)
    # Under a monthly term or with a car or heating, the past differs without storage, so days do not compare.
    has_past = home.prices.tariff.monthly_keys or home.conduct.uses
    if plan.rented_kwh > 0 and not has_past and no_storage_reading and cost > no_storage_reading.bill.planned:
        yield "renting costs it more than not renting", _apart(cost, no_storage_reading.bill.planned)


def _market_gaps(outcome: DayOutcome) -> Gaps:
    homes, accounts = outcome.households, outcome.aggregator
    bills = sum(float(np.sum(home.reading.bill.total)) for home in homes)
    rents = sum(home.storage_bill for home in homes)
    shares = [home.share for home in homes if home.share]
    if outcome.pool:
        bills += outcome.pool.reading.bill.total
        shares.append(outcome.pool.share)
    paid = bills + sum(share.bill for share in shares)
    if accounts.dispatch and accounts.params and accounts.params.trading:
        bought_kwh = float(np.maximum(accounts.dispatch.traded_kw, 0).sum()) * outcome.day.step_hours
        paid += accounts.params.trading.fee_per_kwh * bought_kwh
    yield "the utility's revenue differs from the bills", _apart(outcome.utility.revenue, paid)
    if shares:
        in_kw, out_kw = np.array([s.in_kw for s in shares]), np.array([s.out_kw for s in shares])
        yield "the members get other energy than they give", abs((in_kw - out_kw).sum(axis=0))
        yield "a member gets more than it imports", in_kw - [s.alone.import_kw for s in shares]
        yield "a member gives more than it exports", out_kw - [s.alone.export_kw for s in shares]
    yield "the aggregator's revenue differs from the rents", _apart(accounts.revenue, rents)
    fees = [home.membership_fee for home in homes]
    yield "a member pays more than the posted fee", max(fees) - (accounts.membership_per_day if accounts.offer else 0)
    yield "more homes pay a fee than have joined", sum(fee > 0 for fee in fees) - accounts.members
    yield "more is stored than was rented", accounts.need.energy_kwh - accounts.rented_kwh
    is_foreseen = all(_is_foreseen(home) for home in homes if home.params.strategy.rents)
    if accounts.expected_gain is not None and is_foreseen:  # there is none in a period with an unproven plan
        gain = accounts.earlier_gain + accounts.gain
        yield "the profit differs from the price search's", _apart(gain, accounts.expected_gain)
    if grid := outcome.grid:
        scale_kw = max(1.0, float(abs(grid.node_kw).sum(axis=0).max()))
        yield "the transformer's power differs from the nodes' flows and the losses", abs(grid.imbalance_kw) / scale_kw


def _shared_gaps(outcome: DayOutcome) -> Gaps:
    accounts = outcome.aggregator
    hours = outcome.day.step_hours
    if not (accounts.params and accounts.use):
        return
    battery = accounts.params.battery
    storage = accounts.params.storage
    use = accounts.use
    level_kwh, gained_kwh = np.zeros((2, outcome.day.steps))
    for home in outcome.households:
        if (store := home.conduct.store) and home.rented_kwh > 0:
            flows = home.conduct.flows
            level_kwh += flows.stored_kwh - store.stored_kwh
            gained_kwh += flows.stored_kwh - storage.keep(hours) * np.append(store.stored_kwh, flows.stored_kwh[:-1])
    yield "its level differs from the renters'", abs(use.level_kwh - use.opening_kwh - level_kwh)
    capacity_kwh, power_kw = (inf if size is None else size for size in (battery.capacity_kwh, battery.power_kw))
    if (dispatch := accounts.dispatch) is None:
        yield "it holds more than its capacity", accounts.after.run.need.energy_kwh - capacity_kwh
        yield "its power is exceeded", abs(use.power_kw) - power_kw
        return

    def into_cells(kw: Array) -> Array:
        return np.where(kw > 0, kw * storage.charge_efficiency, kw / storage.discharge_efficiency) * hours

    gained_kwh[[0, -1]] += use.opening_kwh, use.closing_kwh
    stored_kwh, traded_kw = dispatch.stored_kwh, dispatch.traded_kw
    kept_kwh = storage.keep(hours) * np.append(accounts.before.stored_kwh, stored_kwh[:-1])
    yield "it does not serve the renters' flows", abs(into_cells(dispatch.renters_kw) - gained_kwh)
    yield "its energy does not balance", abs(stored_kwh - kept_kwh - into_cells(dispatch.renters_kw + traded_kw))
    yield "its level jumps at midnight", abs(stored_kwh[-1] - accounts.after.stored_kwh)
    yield "its level leaves its capacity", np.maximum(-stored_kwh, stored_kwh - capacity_kwh)
    yield "its power is exceeded", abs(dispatch.renters_kw + traded_kw) - power_kw
    sales = np.maximum(-traded_kw, 0) @ dispatch.sell_price
    purchases = np.maximum(traded_kw, 0) @ dispatch.buy_price
    yield (
        "the trading margin differs from the trades",
        _apart(accounts.trading_margin, float(sales - purchases) * hours),
    )
