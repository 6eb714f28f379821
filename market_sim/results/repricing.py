"""Write a run's folder from that of a run which differs only in what its batteries cost to buy."""

import os
import shutil
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from agents.devices.battery import Battery
from agents.devices.investment import BusinessCase, Investment
from agents.home.params import HouseholdParams
from agents.shared_battery.physical import SLACK
from market_sim.config.schema import Config
from market_sim.results import manifest
from market_sim.results.csv_files import read_csv, write_csv
from market_sim.results.disk import sync_folder
from market_sim.results.folder import Destination

REPRICED_FROM = "repriced_from"
"""The entry of such a run's manifest that names the folder of the simulated run, within their comparison."""

_OF_THE_AGGREGATOR = {"capital_cost": 1, "aggregator_profit": -1, "best_profit": -1}
_OF_AN_OWNER = {"capital_cost": 1, "total_cost": 1, "saving": -1}
"""The columns that a capital cost is part of, each with its sign there."""


class Repricer:
    """Holds a finished run, whose `config` has the same plans and prices as the runs that it writes."""

    def __init__(self, comparison: Path, run_folder: str, config: Config) -> None:
        self._name = run_folder
        self._folder = comparison / run_folder
        self._config = config
        self._manifest = manifest.read_manifest(self._folder)
        self._tables: dict[str, pd.DataFrame] = {}

    def write(self, config: Config, destination: Destination) -> None:
        """Write the run of `config`, unless it is complete already. The files that stay the same are hard links."""
        if (begun := destination.begun()) and begun[1]["complete"]:
            return
        tables = self._of_the_aggregator(config) | self._of_the_homes(config)
        entries = dict(self._manifest)
        entries.update({"complete": False, "timings_s": {}, manifest.DRAWN: {}, REPRICED_FROM: self._name})
        folder = destination.claim(entries["outputs"])
        manifest.write_config(folder, entries, config)
        for name, table in tables.items():
            write_csv(table, folder / name)
        own_files = {*tables, *destination.undrawn, manifest.CONFIG, manifest.NAME}
        self._link([name for name in entries["outputs"] if name not in own_files], folder)
        manifest.write_manifest(folder, entries | {"complete": True})

    def _link(self, names: list[str], folder: Path) -> None:
        names = [name for name in names if (self._folder / name).is_file()]
        parents = {(folder / name).parent for name in names}
        for parent in parents:
            parent.mkdir(exist_ok=True)
        for name in names:
            try:
                os.link(self._folder / name, folder / name)
            except OSError:  # not every file system has links
                shutil.copyfile(self._folder / name, folder / name)
        for parent in parents:
            sync_folder(parent)

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = read_csv(self._folder / name)
        return self._tables[name].copy()

    def _of_the_aggregator(self, config: Config) -> dict[str, pd.DataFrame]:
        """Return the tables that change with the price of the aggregator's battery."""
        if not (config.aggregator and self._config.aggregator):
            return {}
        old, new = self._config.aggregator.battery, config.aggregator.battery
        if old == new:
            return {}
        more_per_day = new.fixed_cost_per_day - old.fixed_cost_per_day
        tables = {"market.csv": _shifted(self._table("market.csv"), _OF_THE_AGGREGATOR, more_per_day)}
        if not config.aggregator.trading:  # with trading, the curve shows the gain against trading alone
            tables["price_curve.csv"] = _shifted(self._table("price_curve.csv"), {"profit": -1}, more_per_day)
        if old.investment and new.investment:
            tables["business_case.csv"] = self._business_case(old.investment, new.investment)
        return tables

    def _business_case(self, old: Investment, new: Investment) -> pd.DataFrame:
        table = self._table("business_case.csv")
        row = table.iloc[0]
        capacity_kwh, power_kw = row["battery_kwh"], row["battery_kw"]
        case = _case_under(new, new.price(capacity_kwh, power_kw), row["yearly_margin"], old)
        if capacity_kwh > SLACK:
            table["break_even_per_kwh"] = new.break_even_per_kwh(case, capacity_kwh, power_kw)
        return table.assign(**asdict(case))

    def _of_the_homes(self, config: Config) -> dict[str, pd.DataFrame]:
        """Return the tables that change with the prices of the homes' own batteries."""
        pairs = zip(self._config.households, config.households, strict=True)
        changed = {new.name: (old, new) for old, new in pairs if old.battery != new.battery}
        if not changed:
            return {}
        more_per_day = {name: _capital_cost(new) - _capital_cost(old) for name, (old, new) in changed.items()}
        days = self._table("household_days.csv")
        days = _shifted(days, _OF_AN_OWNER, days["household"].map(more_per_day).fillna(0.0))
        homes = self._table("households.csv")
        homes = _shifted(homes, _OF_AN_OWNER, homes["household"].map(more_per_day).fillna(0.0) * config.time.days)
        rows = homes.to_dict("records")
        for row in rows:
            if row["household"] in changed:
                old, new = changed[row["household"]]
                row.update(_own_case(old.battery, new.battery, row.get("yearly_margin", 0.0)))
        return {"household_days.csv": days, "households.csv": pd.DataFrame(rows)}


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


def _shifted(table: pd.DataFrame, signs: dict[str, int], amount: "float | pd.Series[float]") -> pd.DataFrame:
    return table.assign(**{column: table[column] + sign * amount for column, sign in signs.items() if column in table})
