"""Turn a day's outcome into the columns of the result tables. They are plain, as pandas is slow on so few rows."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import astuple, fields
from functools import partial
from math import isnan, nan
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from agents.adoption import Switch
from agents.community.outcome import PoolDay, SharingDay
from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import amount, total
from agents.devices.plant import FLOW_NAMES
from agents.home.outcome import HouseholdOutcome
from agents.home.params import DEVICE_COLUMNS
from agents.home.rows import HomeRows
from agents.service.outcome import AggregatorDay
from agents.tariffs.bill import Bill
from market_sim.results import flexible_exports
from market_sim.results.columns import (
    BATTERY_STEPS,
    DEVICES,
    HOUSEHOLD_DAYS,
    MARKET,
    POOL,
    PRICE_CURVE,
    SAVINGS_BY_ITEM,
    STEPS,
    Columns,
    in_order,
)
from market_sim.simulation.outcome import DayOutcome


def _from_rows(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def community(outcome: DayOutcome, times: pd.DatetimeIndex) -> Columns:
    """The sums over all meters, with and without storage."""
    sums = {}
    for flow in ("import_kw", "export_kw"):
        sums[flow] = getattr(outcome.accounts, flow)
        sums[f"no_storage_{flow}"] = getattr(outcome.no_storage_accounts, flow)
    of_features = battery_steps(outcome.aggregator) | _sharing(outcome.sharing) | flexible_exports.by_step(outcome)
    return {"time": times, **sums, **of_features}


def _sharing(sharing: SharingDay | None) -> Columns:
    if sharing is None:
        return {}
    columns = {"sharing_price": sharing.price, "members_net_kw": sharing.net_kw}
    if sharing.pool:
        columns |= {"pool_kw": sharing.pool.power_kw, "pool_level_kwh": sharing.pool.flows.stored_kwh}
    return columns


def battery_steps(accounts: AggregatorDay) -> Columns:
    if (use := accounts.use) is None:
        return {}
    level_kwh = accounts.before.run.end_kwh + use.level_kwh
    dispatch = accounts.dispatch
    if dispatch:
        parts = (dispatch.renters_kw, dispatch.traded_kw, level_kwh, dispatch.stored_kwh)
    else:
        parts = (use.power_kw, np.zeros_like(level_kwh), level_kwh, level_kwh)
    return dict(zip(BATTERY_STEPS, parts, strict=True))


def market(outcome: DayOutcome, sums: Columns) -> Columns:
    accounts, utility = outcome.aggregator, outcome.utility
    row = {
        "date": outcome.day.date,
        "storage_price": accounts.price,
        "rented_kwh": accounts.rented_kwh,
        "physical_kwh": accounts.need.energy_kwh,
        "physical_kw": accounts.need.power_kw,
        "renters": sum(home.rented_kwh > 0 for home in outcome.households),
        "aggregator_revenue": accounts.revenue,
        "cycling_cost": accounts.cycling_cost,
        "capital_cost": accounts.capital_cost + accounts.fixed_cost,
        "aggregator_profit": accounts.profit,
        "best_profit": accounts.best_profit,
        "regret": accounts.best_profit - accounts.profit,
        "price_gap": accounts.price_gap,
        "offer_withdrawn": accounts.withdrawn,
        "utility_revenue": utility.revenue,
        "utility_tax": utility.tax,
        "utility_cost": utility.cost,
        "utility_margin": utility.margin,
        "no_storage_utility_margin": outcome.no_storage_margin,
        "critical_peak": outcome.is_critical,
        "community_peak_kw": sums["import_kw"].max(),
        "no_storage_community_peak_kw": sums["no_storage_import_kw"].max(),
        "unmet_kwh": accounts.unmet_kwh,
        "trading_margin": accounts.trading_margin,
        "usage_fees": accounts.usage_fees,
        "cut_kwh": accounts.cut_kwh,
        "membership_per_day": accounts.membership_per_day,
        "members": accounts.members,
        **battery_levels(accounts),
        **_of_the_street(outcome),
    }
    row |= _of_the_pool(outcome.pool, outcome.day) if outcome.pool else {}
    if outcome.sharing and outcome.sharing.over_limit_kwh is not None:
        row["over_limit_kwh"] = outcome.sharing.over_limit_kwh
    if outcome.pool:
        row["battery_gain_kwh"] = outcome.pool.gain_kwh
    row |= outcome.grid.summary() if outcome.grid else {}
    row |= flexible_exports.of_day(outcome)
    return in_order({name: [value] for name, value in row.items()}, MARKET)


def battery_levels(accounts: AggregatorDay) -> dict[str, float]:
    """The columns of `market` that depend on where earlier days have taken the aggregator's battery."""
    return {"needed_kwh": accounts.after.run.need.energy_kwh, "battery_gain_kwh": _battery_gain_kwh(accounts)}


def _battery_gain_kwh(accounts: AggregatorDay) -> float:
    """A battery that trades has a level of its own. Any other holds just what its renters have stored."""
    if accounts.dispatch:
        return accounts.after.stored_kwh - accounts.before.stored_kwh
    return accounts.after.run.end_kwh - accounts.before.run.end_kwh


def _of_the_pool(pool: PoolDay, day: Day) -> Columns:
    row = {
        "pool_charge_kwh": float(pool.flows.charge_kw.sum()) * day.step_hours,
        "pool_discharge_kwh": float(pool.flows.discharge_kw.sum()) * day.step_hours,
        "pool_grid_bill": pool.reading.bill.total,
        "pool_sharing_bill": pool.share.bill,
        "pool_wear_cost": pool.wear_cost,
        "pool_capital_cost": pool.capital_cost,
        "pool_bill": pool.cost,
    }
    return in_order(row, POOL)


def _of_the_street(outcome: DayOutcome) -> dict[str, float]:
    accounts = outcome.accounts
    no_storage = outcome.no_storage_accounts
    hours = outcome.day.step_hours
    net_import_kw = np.maximum(accounts.net_kw, 0)
    row = {
        "import_kwh": float(accounts.import_kw.sum()) * hours,
        "street_import_kwh": float(net_import_kw.sum()) * hours,
        "street_peak_kw": float(net_import_kw.max()),
        "no_storage_street_peak_kw": float(np.maximum(no_storage.net_kw, 0).max()),
        "trading_fees": accounts.trading_fees,
        "no_storage_utility_revenue": no_storage.utility.revenue,
        "no_storage_utility_tax": no_storage.utility.tax,
        "utility_sharing_gain": outcome.sharing.utility_gain if outcome.sharing else 0.0,
    }
    if not isnan(accounts.co2_kg):
        row |= {"co2_kg": accounts.co2_kg, "no_storage_co2_kg": no_storage.co2_kg}
    return row


def household_days(day: Day, rows: HomeRows) -> Columns:
    def kwh(power_kw: Array) -> Array:
        return np.asarray(power_kw.sum(axis=1) * day.step_hours)

    flow = _flows(rows, day.steps)
    load_error_kw = rows.series(lambda home: abs(home.expected_load_kw - home.load_kw), day.steps)
    expected_pv_kw = rows.series(lambda home: home.expected_pv_kw, day.steps)
    sums = {f"{name}h": kwh(flow[name]) for name in FLOW_NAMES if name.endswith("_kw")} | {
        "self_consumed_kwh": kwh(np.maximum(flow["pv_kw"] - flow["curtailed_kw"] - flow["export_kw"], 0)),
        "load_forecast_error_kwh": kwh(load_error_kw),
        "pv_forecast_error_kwh": kwh(abs(expected_pv_kw - flow["pv_kw"])),
        "peak_kw": flow["import_kw"].max(axis=1),
        "last_stored_kwh": flow["stored_kwh"][:, -1],
    }
    sums |= flexible_exports.by_home(day, rows.singles)  # where limits are posted, no cohorts form
    return in_order(rows.figures(partial(_household_day, day)) | sums, HOUSEHOLD_DAYS)


def _flows(rows: HomeRows, steps: int) -> dict[str, Array]:
    return {name: rows.series(attrgetter(f"conduct.flows.{name}"), steps) for name in FLOW_NAMES}


def _household_day(day: Day, home: HouseholdOutcome) -> dict[str, object]:
    """Return a home's row of `household_days.csv`. For a cohort's stacked outcome, amounts are arrays of homes."""
    conduct = home.conduct
    store = home.conduct.store
    without_storage = home.no_storage_reading
    drawn_kwh = total(conduct.flows.discharge_kw) * day.step_hours / store.terms.discharge_efficiency if store else 0.0
    return {
        "date": day.date,
        "household": home.params.name,
        "strategy": home.params.strategy.name,
        "tariff": home.params.tariff,
        "grid_bill": home.reading.bill.total,
        "storage_bill": home.storage_bill,
        "wear_cost": conduct.wear_cost,
        "capital_cost": home.capital_cost,
        "switching_cost": home.switching_cost,
        "total_cost": home.total_cost,
        "no_storage_cost": home.no_storage_cost,
        "saving": home.no_storage_cost - home.total_cost,
        "rented_kwh": home.rented_kwh,
        **{item: value for item, value in vars(home.reading.bill).items() if item in HOUSEHOLD_DAYS},
        "cycles": drawn_kwh / store.capacity_kwh if store else 0.0,
        "battery_kwh": store.capacity_kwh if store and not home.rented_kwh else 0.0,
        "faded_kwh": conduct.faded_kwh,
        "no_storage_peak_kw": without_storage.import_kw.max(axis=0) if without_storage else nan,
        "first_stored_kwh": store.stored_kwh if store else 0.0,
        **_device_figures(home),
        "shared_in_kwh": home.share.in_kwh if home.share else 0.0,
        "shared_out_kwh": home.share.out_kwh if home.share else 0.0,
        "sharing_bill": home.share.bill if home.share else 0.0,
        "sharing_gain": home.sharing_gain,
        "pool_bill": home.pool_bill,
        "pool_capital_cost": home.pool_capital_cost,
        "outside_cost": home.outside_cost,
        "monthly_demand_saving": _saved(home, "monthly_demand_charge"),
        "accrual_saving": _saved(home, "accrual") - _saved(home, "banked_kwh") * home.prices.tariff.true_up_price,
        **_savings_by_item(day, home),
    }


def _savings_by_item(day: Day, home: HouseholdOutcome) -> dict[str, float]:
    """What storage takes off each item of the bill. A member's meter is billed as if it shared nothing."""
    without_storage = home.no_storage_share.alone if home.no_storage_share else home.no_storage_reading
    if without_storage is None or home.no_storage_reading is None:
        return dict.fromkeys(SAVINGS_BY_ITEM, nan)
    before = without_storage.bill
    after = home.share.alone.bill if home.share else home.reading.bill
    return {
        "no_storage_import_kwh": total(without_storage.import_kw) * day.step_hours,
        "no_storage_import_cost": before.import_cost,
        "import_saving": before.import_cost - after.import_cost,
        "export_saving": after.export_credit - before.export_credit,
        "demand_saving": before.demand_charge - after.demand_charge,
        "other_terms_saving": _other_terms(before) - _other_terms(after),
    }


def _other_terms(bill: Bill) -> float:
    charges = bill.block_surcharge + bill.credit_withheld + bill.minimum_charge
    return charges - bill.carried_credit - bill.true_up_credit


def _saved(home: HouseholdOutcome, item: str) -> float:
    """What storage takes off an item of the bill."""
    if home.no_storage_reading is None:
        return nan
    return amount(getattr(home.no_storage_reading.bill, item) - getattr(home.reading.bill, item))


def _device_figures(home: HouseholdOutcome) -> dict[str, float]:
    figures = dict.fromkeys(DEVICE_COLUMNS, 0.0)
    for installed, use in zip(home.devices, home.conduct.uses, strict=False):
        for name, value in installed.device.figures(installed, use).items():
            figures[name] += value
    return figures


def devices(homes: Sequence[HouseholdOutcome], times: pd.DatetimeIndex) -> Columns:
    """Return the table of the devices that have a level, with their power and level in each step."""
    rows = [
        (home.params.name, installed.device, use.power_kw, use.level)
        for home in homes
        for installed, use in zip(home.devices, home.conduct.uses, strict=False)
        if use.level is not None
    ]
    columns = {"power_kw": _joined([row[2] for row in rows])}
    unknown = np.full(len(times), nan)
    for name in ("stored_kwh", "room_c"):
        columns[name] = _joined([level if device.level_column == name else unknown for _, device, _, level in rows])
    labels = {"household": [row[0] for row in rows], "device": [row[1].name for row in rows]}
    return in_order(_long_table(times, labels, columns), DEVICES)


def steps(rows: HomeRows, times: pd.DatetimeIndex, sharing: SharingDay | None = None) -> Columns:
    count = len(times)
    columns = _flows(rows, count)
    columns["import_price"] = rows.series(lambda home: home.prices.import_price[:count], count)
    columns["export_price"] = rows.series(lambda home: home.prices.export_price[:count], count)
    if sharing:
        no_price = np.full(count, nan)
        columns["sharing_price"] = rows.series(lambda home: sharing.price if home.share else no_price, count)
    long = {name: values.ravel() for name, values in columns.items()}
    return in_order(_long_table(times, {"household": list(rows.names)}, long), STEPS)


def appliances(rows: HomeRows, times: pd.DatetimeIndex) -> Columns:
    of_home: dict[str, list[tuple[str, Array]]] = defaultdict(list)
    for home in rows.singles:
        for appliance, power_kw in zip(home.params.appliances, home.conduct.plan.appliance_kw, strict=False):
            of_home[home.params.name].append((appliance.name, power_kw))
    for cohort in rows.cohorts:
        for installed, stacked_kw in zip(cohort.devices, cohort.conduct.plan.appliance_kw, strict=True):
            for name, one, power_kw in zip(cohort.names, np.asarray(installed), stacked_kw.T, strict=True):
                of_home[name].append((one.device.name, power_kw))
    found = [(name, *appliance) for name in rows.names for appliance in of_home.get(name, ())]
    labels = {"household": [row[0] for row in found], "appliance": [row[1] for row in found]}
    return _long_table(times, labels, {"power_kw": _joined([row[2] for row in found])})


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate([np.empty(0), *parts])


def _long_table(times: pd.DatetimeIndex, labels: dict[str, list[str]], columns: dict[str, Array]) -> Columns:
    """A long table with one block of the day's steps for each entry of the labels."""
    blocks = len(labels["household"])
    places = np.arange(blocks).repeat(len(times))
    names = {key: pd.array(values, "string[pyarrow]").take(places) for key, values in labels.items()}
    return {"time": times[np.tile(np.arange(len(times)), blocks)], **names, **columns}


def price_curve(outcome: DayOutcome, cycling_cost_per_kwh: float) -> Columns:
    """One row for each stretch of prices over which the community's answer stays the same."""
    if (curve := outcome.price_curve) is None:
        return _from_rows(list(PRICE_CURVE), [])
    demand = curve.demand
    price_from = np.append(0, demand.breakpoints)[:-1]
    values = (
        price_from,
        demand.breakpoints,
        demand.rented_kwh,
        demand.cycled_kwh * cycling_cost_per_kwh,
        demand.avoided_cost,
        curve.served_kwh,
        curve.profit,
    )
    # Homes that share a breakpoint find it up to rounding, which leaves stretches that hold at no real price.
    kept = (price_from >= demand.unlimited_below) & (demand.breakpoints - price_from > 1e-9)
    return _from_rows(
        list(PRICE_CURVE), [(outcome.day.date, *row[:5], curve.days, *row[5:]) for row in np.column_stack(values)[kept]]
    )


def switches(outcome: DayOutcome) -> Columns:
    rows = [(outcome.day.date, *astuple(switch)) for switch in outcome.switches]
    return _from_rows(["date", *(field.name for field in fields(Switch))], rows)


def adoption(outcome: DayOutcome) -> Columns:
    counts = Counter((home.params.strategy.name, home.params.tariff) for home in outcome.households)
    rows = [(outcome.day.date, *choice, homes, homes / counts.total()) for choice, homes in sorted(counts.items())]
    return _from_rows(["date", "strategy", "tariff", "homes", "share"], rows)


def social_graph(neighbours: dict[str, list[str]]) -> Columns:
    """Return a row for each pair of homes that know each other."""
    pairs = sorted((name, other) for name, others in neighbours.items() for other in others if name < other)
    return _from_rows(["household", "neighbour"], pairs)
