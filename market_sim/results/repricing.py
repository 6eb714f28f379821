"""Write a run's folder from that of a run which differs only in what its batteries cost to buy."""

import os
import shutil
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from pathlib import Path

import pandas as pd

from agents.devices.battery import Battery
from agents.devices.investment import BusinessCase, Investment
from agents.home.params import HouseholdParams
from agents.shared_battery.physical import SLACK
from market_sim.config.grants import grant_notes
from market_sim.config.schema import Config
from market_sim.results import manifest
from market_sim.results.csv_files import read_csv, write_csv
from market_sim.results.disk import durable
from market_sim.results.folder import Destination
from market_sim.results.run import REPRICED_FROM

_OF_THE_AGGREGATOR = {"capital_cost": 1, "aggregator_profit": -1, "best_profit": -1}
_OF_THE_POOL = {"pool_capital_cost": 1, "pool_bill": 1}
_OF_A_POOL_OWNER = _OF_THE_POOL | {"total_cost": 1, "saving": -1}
_OF_AN_OWNER = {"capital_cost": 1, "total_cost": 1, "outside_cost": 1, "saving": -1}
"""For each kind of battery, the columns that its capital cost is part of, each with its sign there."""


class Repricer:
    """Holds a finished run, whose `config` has the same plans and prices as the runs that it writes."""

    def __init__(self, comparison: Path, run_folder: str, config: Config) -> None:
        self._folder = comparison / run_folder
        self._config = config
        self._manifest = manifest.read_manifest(self._folder)
        self._read = cache(lambda name: read_csv(self._folder / name))

    def write(self, config: Config, destination: Destination) -> None:
        """Write the run of `config`, unless it is complete already.

        It gets all CSV files. The tables of steps hold no capital cost, and stay with the simulated run.
        """
        if (begun := destination.begun()) and begun[1]["complete"]:
            return
        tables = _ChangedTables(self._read, config.time.days)
        _reprice_aggregator(tables, self._config, config)
        _reprice_pool(tables, self._config, config)
        _reprice_own_batteries(tables, self._config, config)

        entries = dict(self._manifest)
        entries["outputs"] = [name for name in entries["outputs"] if ".parquet" not in name]
        outdated = grant_notes(self._config)
        entries["notes"] = [note for note in entries["notes"] if note not in outdated] + grant_notes(config)
        folder = destination.claim(entries["outputs"])
        source = {
            "folder": Path(os.path.relpath(self._folder, folder)).as_posix(),
            "config_sha256": self._manifest["config_sha256"],
        }
        entries.update({"complete": False, "timings_s": {}, manifest.DRAWN: {}, REPRICED_FROM: source})
        manifest.write_config(folder, entries, config)
        for name in entries["outputs"]:
            if name in tables.changed:
                write_csv(tables.changed[name], folder / name)
            elif name.endswith(".csv"):
                with (self._folder / name).open("rb") as original, durable(folder / name) as copy:
                    shutil.copyfileobj(original, copy)
        manifest.write_manifest(folder, entries | {"complete": True})


class _ChangedTables:
    """The tables of a simulated run, with the changes made so far."""

    def __init__(self, read: Callable[[str], pd.DataFrame], days: int) -> None:
        self._read = read
        self._days = days
        self.changed: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        """Return a table that may be changed in place."""
        if name not in self.changed:
            self.changed[name] = self._read(name).copy()
        return self.changed[name]

    def add(self, name: str, signs: dict[str, int], amount: "float | pd.Series[float]") -> None:
        """Add an amount to columns of a table, each with its sign."""
        table = self.table(name)
        for column, sign in signs.items():
            if column in table:
                table[column] = table[column] + sign * amount

    def add_to_homes(self, signs: dict[str, int], per_day: dict[str, float]) -> None:
        """Add each named home's amount to each of its days, and so to its totals."""
        for name, days in (("household_days.csv", 1), ("households.csv", self._days)):
            self.add(name, signs, self.table(name)["household"].map(per_day).fillna(0.0) * days)


def _reprice_aggregator(tables: _ChangedTables, simulated: Config, config: Config) -> None:
    if not (simulated.aggregator and config.aggregator) or simulated.aggregator.battery == config.aggregator.battery:
        return
    old, new = simulated.aggregator.battery, config.aggregator.battery
    more_per_day = new.fixed_cost_per_day - old.fixed_cost_per_day
    tables.add("market.csv", _OF_THE_AGGREGATOR, more_per_day)
    if not config.aggregator.trading:  # with trading, the curve shows the gain against trading alone
        tables.add("price_curve.csv", {"profit": -1}, more_per_day)
    if old.investment and new.investment:
        _reprice_business_case(tables.table("business_case.csv"), old.investment, new.investment)


def _reprice_pool(tables: _ChangedTables, simulated: Config, config: Config) -> None:
    old, new = simulated.pooled_battery, config.pooled_battery
    if not (old and new and config.sharing) or old == new or new.rated_kwh == 0:
        return
    more_per_day = new.capital_cost_per_day - old.capital_cost_per_day
    tables.add("market.csv", _OF_THE_POOL, more_per_day)
    members = [home.name for home in config.households if config.sharing.includes(home.name)]
    tables.add_to_homes(
        _OF_A_POOL_OWNER, dict(zip(members, config.sharing.parts_of(members) * more_per_day, strict=True))
    )
    if old.investment and new.investment:
        _reprice_business_case(tables.table("business_case.csv"), old.investment, new.investment)


def _reprice_business_case(table: pd.DataFrame, old: Investment, new: Investment) -> None:
    capacity_kwh, power_kw, yearly_margin = table.iloc[0][["battery_kwh", "battery_kw", "yearly_margin"]]
    case = _case_under(new, new.price(capacity_kwh, power_kw), yearly_margin, old)
    for column, value in asdict(case).items():
        table[column] = value
    if capacity_kwh > SLACK:
        table["break_even_per_kwh"] = new.break_even_per_kwh(case, capacity_kwh, power_kw)


def _reprice_own_batteries(tables: _ChangedTables, simulated: Config, config: Config) -> None:
    pairs = zip(simulated.households, config.households, strict=True)
    changed = {new.name: (old, new) for old, new in pairs if old.battery != new.battery}
    if not changed:
        return
    more_per_day = {name: _capital_cost(new) - _capital_cost(old) for name, (old, new) in changed.items()}
    tables.add_to_homes(_OF_AN_OWNER, more_per_day)
    rows = tables.table("households.csv").to_dict("records")
    for row in rows:
        if row["household"] in changed:
            old, new = changed[row["household"]]
            row.update(_own_case(old.battery, new.battery, row.get("yearly_margin", 0.0)))
    tables.changed["households.csv"] = pd.DataFrame(rows)


def _capital_cost(home: HouseholdParams) -> float:
    return home.used_battery.capital_cost_per_day if home.used_battery else 0.0


def _own_case(old: Battery | None, new: Battery | None, yearly_margin: float) -> dict[str, float]:
    if not (old and new and old.investment and new.investment and new.rated_kwh):
        return {}
    price = new.investment.price(new.rated_kwh, new.rated_kw)
    return asdict(_case_under(new.investment, price, yearly_margin, old.investment))


def _case_under(terms: Investment, price: float, yearly_margin: float, old_terms: Investment) -> BusinessCase:
    """Return the case under new `terms` of a purchase that had `yearly_margin`, after upkeep, under the old ones."""
    return terms.business_case(price, yearly_margin + old_terms.upkeep_per_year)
