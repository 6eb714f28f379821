"""Turn a day's outcome into rows of the result tables."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from agents.aggregator import Aggregator
from agents.clock import Day
from agents.devices.storage import Storage
from agents.params import Array
from market_sim.outcome import DayOutcome, HouseholdOutcome

PRICE_CURVE_COLUMNS = ["date", "price_from", "price_to", "rented_kwh", "cycling_cost"]


def community(outcome: DayOutcome, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The sums over all meters, with and without storage."""
    conducts, unknown = [home.conduct for home in outcome.households], np.full(len(times), nan)
    table = pd.DataFrame({"time": times})
    for flow in ("import_kw", "export_kw"):
        table[flow] = np.sum([getattr(c.flows, flow) for c in conducts], axis=0)
        table[f"no_storage_{flow}"] = np.sum(
            [getattr(c.no_storage, flow) if c.no_storage else unknown for c in conducts], axis=0
        )
    return table


def market(outcome: DayOutcome, sums: pd.DataFrame) -> pd.DataFrame:
    accounts = outcome.aggregator
    row = {
        "date": outcome.day.date,
        "storage_price": accounts.offer.price_per_kwh_day if accounts.offer else nan,
        "rented_kwh": accounts.rented_kwh,
        "physical_kwh": accounts.physical_kwh,
        "aggregator_revenue": accounts.revenue,
        "cycling_cost": accounts.cycling_cost,
        "aggregator_profit": accounts.profit,
        "utility_revenue": outcome.utility_revenue,
        "community_peak_kw": sums["import_kw"].max(),
        "no_storage_community_peak_kw": sums["no_storage_import_kw"].max(),
    }
    return pd.DataFrame([row])


def household_days(day: Day, homes: Sequence[HouseholdOutcome], storage: Storage) -> pd.DataFrame:
    return pd.DataFrame([_household_day(day, home, storage) for home in homes])


def _household_day(day: Day, home: HouseholdOutcome, storage: Storage) -> dict[str, object]:
    plan, flows, no_storage = home.conduct.plan, home.conduct.flows, home.conduct.no_storage

    def kwh(power_kw: Array) -> float:
        return float(power_kw.sum()) * day.step_hours

    drawn_kwh = kwh(flows.discharge_kw) / storage.discharge_efficiency
    return {
        "date": day.date,
        "household": home.params.name,
        "strategy": home.params.strategy.name,
        "grid_bill": home.bill.total,
        "storage_bill": home.storage_bill,
        "wear_cost": 0.0,  # the aggregator bears the wear of rented storage, as its cycling cost
        "total_cost": home.total_cost,
        "no_storage_cost": home.no_storage_cost,
        "saving": home.no_storage_cost - home.total_cost,
        "rented_kwh": plan.rented_kwh,
        "import_cost": home.bill.import_cost,
        "export_credit": home.bill.export_credit,
        "demand_charge": home.bill.demand_charge,
        "load_kwh": kwh(flows.load_kw),
        "unserved_kwh": kwh(flows.unserved_kw),
        "pv_kwh": kwh(flows.pv_kw),
        "curtailed_kwh": kwh(flows.curtailed_kw),
        "self_consumed_kwh": kwh(np.maximum(flows.pv_kw - flows.curtailed_kw - flows.export_kw, 0)),
        "import_kwh": kwh(flows.import_kw),
        "export_kwh": kwh(flows.export_kw),
        "cycles": drawn_kwh / plan.rented_kwh if plan.rented_kwh else 0.0,
        "peak_kw": flows.import_kw.max(),
        "no_storage_peak_kw": no_storage.import_kw.max() if no_storage else nan,
        "first_stored_kwh": plan.start_kwh,
        "last_stored_kwh": flows.stored_kwh[-1],
    }


class HouseholdTotals:
    """Folds each day's `household_days` rows into one row a household, so that memory does not grow with the days."""

    def __init__(self) -> None:
        self._total = pd.DataFrame()
        self._days = 0

    def add(self, rows: pd.DataFrame) -> None:
        self._days += 1
        if self._days == 1:
            self._total = rows.drop(columns="date")
            return
        for column in self._total.columns.drop(["household", "strategy", "first_stored_kwh"]):
            if column.endswith("peak_kw"):
                self._total[column] = np.maximum(self._total[column], rows[column])
            elif column == "last_stored_kwh":
                self._total[column] = rows[column]
            else:
                self._total[column] += rows[column]

    def table(self) -> pd.DataFrame:
        total = self._total
        return total.rename(columns={"rented_kwh": "mean_rented_kwh"}).assign(
            mean_rented_kwh=total["rented_kwh"] / self._days,
            self_consumption=total["self_consumed_kwh"] / total["pv_kwh"].where(total["pv_kwh"] > 0),
            self_sufficiency=1 - total["import_kwh"] / total["load_kwh"].where(total["load_kwh"] > 0),
        )


def steps(homes: Sequence[HouseholdOutcome], times: pd.DatetimeIndex) -> pd.DataFrame:
    series = [
        vars(home.conduct.flows)
        | {"import_price": home.conduct.home.prices.import_price, "export_price": home.conduct.home.prices.export_price}
        for home in homes
    ]
    columns = {name: np.concatenate([one[name] for one in series]) for name in series[0]}
    return _stacked(times, {"household": [home.params.name for home in homes]}, columns)


def appliances(homes: Sequence[HouseholdOutcome], times: pd.DatetimeIndex) -> pd.DataFrame:
    labels = {
        "household": [home.params.name for home in homes for _ in home.params.appliances],
        "appliance": [appliance.name for home in homes for appliance in home.params.appliances],
    }
    schedules = [power_kw for home in homes for power_kw in home.conduct.plan.appliance_kw]
    return _stacked(times, labels, {"power_kw": np.concatenate([np.empty(0), *schedules])})


def _stacked(times: pd.DatetimeIndex, labels: dict[str, list[str]], columns: dict[str, Array]) -> pd.DataFrame:
    """A long table with one block of the day's steps for each entry of the labels."""
    blocks = len(labels["household"])
    names = {key: pd.Index(values, dtype="string").repeat(len(times)) for key, values in labels.items()}
    return pd.DataFrame({"time": times[np.tile(np.arange(len(times)), blocks)], **names, **columns})


def price_curve(day: Day, aggregator: Aggregator) -> pd.DataFrame:
    """One row for each stretch of prices over which the community's answer stays the same."""
    demand = aggregator.demand()
    price_from = np.append(0, demand.breakpoints)[:-1]
    cycling_cost = demand.cycled_kwh * aggregator.cycling_cost_per_kwh
    columns = ([day.date] * len(price_from), price_from, demand.breakpoints, demand.rented_kwh, cycling_cost)
    table = pd.DataFrame(dict(zip(PRICE_CURVE_COLUMNS, columns, strict=True)))
    return table[price_from >= demand.unlimited_below]
