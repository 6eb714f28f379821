"""Turn a day's outcome into rows of the result tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, fields
from math import nan

import numpy as np
import pandas as pd

from agents.adoption import Switch
from agents.clock import Day
from agents.devices.plant import FLOW_NAMES
from agents.params import Array
from market_sim.outcome import DayOutcome, HouseholdOutcome
from market_sim.results.columns import HOUSEHOLD_DAYS, MARKET, PRICE_CURVE, STEPS, in_order


def community(outcome: DayOutcome, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The sums over all meters, with and without storage."""
    homes, unknown, sums = outcome.households, np.full(len(times), nan), {}
    for flow in ("import_kw", "export_kw"):
        sums[flow] = np.sum([getattr(home.reading, flow) for home in homes], axis=0)
        sums[f"no_storage_{flow}"] = np.sum([getattr(home.no_storage_reading, flow, unknown) for home in homes], axis=0)
    return pd.DataFrame({"time": times, **sums})


def market(outcome: DayOutcome, sums: pd.DataFrame) -> pd.DataFrame:
    accounts, utility = outcome.aggregator, outcome.utility
    row = {
        "date": outcome.day.date,
        "storage_price": accounts.price,
        "rented_kwh": accounts.rented_kwh,
        "physical_kwh": accounts.need.energy_kwh,
        "physical_kw": accounts.need.power_kw,
        "renters": sum(home.conduct.plan.rented_kwh > 0 for home in outcome.households),
        "aggregator_revenue": accounts.revenue,
        "cycling_cost": accounts.cycling_cost,
        "capital_cost": accounts.capital_cost + accounts.fixed_cost,
        "aggregator_profit": accounts.profit,
        "best_profit": accounts.best_profit,
        "regret": accounts.best_profit - accounts.profit,
        "price_gap": accounts.offer.gap if accounts.offer else 0.0,
        "offer_withdrawn": accounts.withdrawn,
        "utility_revenue": utility.revenue,
        "utility_tax": utility.tax,
        "utility_cost": utility.cost,
        "utility_margin": utility.margin,
        "no_storage_utility_margin": outcome.no_storage_margin,
        "critical_peak": outcome.is_critical,
        "community_peak_kw": sums["import_kw"].max(),
        "no_storage_community_peak_kw": sums["no_storage_import_kw"].max(),
    }
    return in_order(pd.DataFrame([row | (outcome.grid.summary() if outcome.grid else {})]), MARKET)


def household_days(day: Day, homes: Sequence[HouseholdOutcome]) -> pd.DataFrame:
    def kwh(power_kw: Sequence[Array] | Array) -> Array:
        return np.asarray(np.sum(power_kw, axis=1) * day.step_hours)

    flow = {name: np.array([getattr(home.conduct.flows, name) for home in homes]) for name in FLOW_NAMES}
    rows = pd.DataFrame([_household_day(day, home) for home in homes])
    sums = {f"{name}h": kwh(flow[name]) for name in FLOW_NAMES if name.endswith("_kw")} | {
        "self_consumed_kwh": kwh(np.maximum(flow["pv_kw"] - flow["curtailed_kw"] - flow["export_kw"], 0)),
        "load_forecast_error_kwh": kwh([abs(home.expected_load_kw - home.load_kw) for home in homes]),
        "pv_forecast_error_kwh": kwh(abs([home.expected_pv_kw for home in homes] - flow["pv_kw"])),
        "peak_kw": flow["import_kw"].max(axis=1),
        "last_stored_kwh": flow["stored_kwh"][:, -1],
    }
    return in_order(pd.concat([rows, pd.DataFrame(sums)], axis=1), HOUSEHOLD_DAYS)


def _household_day(day: Day, home: HouseholdOutcome) -> dict[str, object]:
    conduct, store, unaided = home.conduct, home.conduct.store, home.no_storage_reading
    drawn_kwh = conduct.flows.discharge_kw.sum() * day.step_hours / store.terms.discharge_efficiency if store else 0.0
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
        "rented_kwh": conduct.plan.rented_kwh,
        **vars(home.reading.bill),
        "cycles": drawn_kwh / store.capacity_kwh if store else 0.0,
        "battery_kwh": store.capacity_kwh if store and store.owned else 0.0,
        "faded_kwh": conduct.faded_kwh,
        "no_storage_peak_kw": unaided.import_kw.max() if unaided else nan,
        "first_stored_kwh": store.stored_kwh if store else 0.0,
    }


def steps(homes: Sequence[HouseholdOutcome], times: pd.DatetimeIndex) -> pd.DataFrame:
    columns = {name: _joined([getattr(home.conduct.flows, name) for home in homes]) for name in FLOW_NAMES}
    for name in ("import_price", "export_price"):
        columns[name] = _joined([getattr(home.prices, name)[: len(times)] for home in homes])
    return in_order(_stacked(times, {"household": [home.params.name for home in homes]}, columns), STEPS)


def appliances(homes: Sequence[HouseholdOutcome], times: pd.DatetimeIndex) -> pd.DataFrame:
    labels = {
        "household": [home.params.name for home in homes for _ in home.params.appliances],
        "appliance": [appliance.name for home in homes for appliance in home.params.appliances],
    }
    return _stacked(
        times, labels, {"power_kw": _joined([kw for home in homes for kw in home.conduct.plan.appliance_kw])}
    )


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate([np.empty(0), *parts])


def _stacked(times: pd.DatetimeIndex, labels: dict[str, list[str]], columns: dict[str, Array]) -> pd.DataFrame:
    """A long table with one block of the day's steps for each entry of the labels."""
    blocks = len(labels["household"])
    names = {key: pd.Index(values, dtype="string").repeat(len(times)) for key, values in labels.items()}
    return pd.DataFrame({"time": times[np.tile(np.arange(len(times)), blocks)], **names, **columns})


def price_curve(outcome: DayOutcome, cycling_cost_per_kwh: float) -> pd.DataFrame:
    """One row for each stretch of prices over which the community's answer stays the same."""
    names = list(PRICE_CURVE)
    if (demand := outcome.demand) is None:
        return pd.DataFrame(columns=names)
    price_from = np.append(0, demand.breakpoints)[:-1]
    sums = (demand.rented_kwh, demand.cycled_kwh * cycling_cost_per_kwh, demand.avoided_cost)
    table = pd.DataFrame(
        dict(zip(names, ([outcome.day.date] * len(price_from), price_from, demand.breakpoints, *sums), strict=True))
    )
    # Homes that share a breakpoint find it up to rounding, which leaves stretches that hold at no real price.
    kept: pd.DataFrame = table[(price_from >= demand.unlimited_below) & (demand.breakpoints - price_from > 1e-9)]
    return kept


def switches(outcome: DayOutcome) -> pd.DataFrame:
    rows = [{"date": outcome.day.date, **asdict(switch)} for switch in outcome.switches]
    return pd.DataFrame(rows, columns=["date", *(field.name for field in fields(Switch))])


def adoption(outcome: DayOutcome) -> pd.DataFrame:
    counts = Counter((home.params.strategy.name, home.params.tariff) for home in outcome.households)
    rows = [(outcome.day.date, *choice, homes, homes / counts.total()) for choice, homes in sorted(counts.items())]
    return pd.DataFrame(rows, columns=["date", "strategy", "tariff", "homes", "share"])
