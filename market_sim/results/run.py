"""A finished run, read from its folder."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from agents.core.errors import InputError
from market_sim.results.manifest import NAME, read_manifest
from market_sim.results.saved import Configured

STEP_TABLES = ("steps", "appliances", "community", "nodes", "branches", "devices")
REPRICED_FROM = "repriced_from"
"""In the manifest of a run that differs from a simulated one only in capital costs: where that one lies."""


class RunTables(Configured):
    kind = "run"

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        self.market = self._read("market.csv")
        self.households = self._read("households.csv")
        self.price_curve = self._read("price_curve.csv")
        self.business_case = self._read("business_case.csv")
        self.feeder = self._read("feeder.csv")
        self.switches = self._read("switches.csv")
        self.adoption = self._read("adoption.csv")

    @cached_property
    def household_days(self) -> pd.DataFrame:
        return self._read("household_days.csv")

    @cached_property
    def daily_costs(self) -> pd.DataFrame:
        """The households' summed `total_cost` and `no_storage_cost` by date. It reads only these columns."""
        columns = ["date", "total_cost", "no_storage_cost"]
        costs = self._read("household_days.csv", lambda path: pd.read_csv(path, usecols=columns)).set_index("date")
        return costs.groupby("date").sum().mask(costs.isna().groupby("date").any())

    @cached_property
    def monthly_bills(self) -> pd.DataFrame:
        return self._read("monthly_bills.csv")

    @cached_property
    def social_graph(self) -> pd.DataFrame:
        return self._read("social_graph.csv")

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self.read("steps")

    @cached_property
    def appliances(self) -> pd.DataFrame:
        return self.read("appliances")

    @cached_property
    def devices(self) -> pd.DataFrame:
        return self.read("devices")

    @cached_property
    def community(self) -> pd.DataFrame:
        return self.read("community")

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return self.read("nodes")

    @cached_property
    def branches(self) -> pd.DataFrame:
        return self.read("branches")

    @property
    def has_storage(self) -> bool:
        """Whether any was offered or owned."""
        is_offered = self.market["storage_price"].notna().any()
        return bool(is_offered or self.has_pool or self.households["battery_kwh"].any())

    @property
    def has_pool(self) -> bool:
        """Whether the members own a battery together."""
        return "battery" in self.config.get("sharing", {})

    @property
    def plans_jointly(self) -> bool:
        return bool(self.config.get("sharing", {}).get("planning") == "joint")

    @property
    def peak_column(self) -> str:
        """The peak that says most. Where a battery serves other meters, the sum of their imports says little."""
        return "street_peak_kw" if self.has_pool or self.plans_jointly else "community_peak_kw"

    @property
    def shared_battery(self) -> dict[str, Any]:
        """The config of the pooled battery, or else of the aggregator's. It is empty if there is neither."""
        return dict(self.config.get("sharing" if self.has_pool else "aggregator", {}).get("battery", {}))

    @property
    def net_savings(self) -> "pd.Series[float]":
        """Each household's `saving` less its switching costs, which `no_storage_cost` holds too."""
        return self.households["saving"] - self.households["switching_cost"]

    @property
    def has_tariff_switches(self) -> bool:
        return len(self.switches) > 0 and bool((self.switches["from_tariff"] != self.switches["to_tariff"]).any())

    @property
    def has_personal_prices(self) -> bool:
        """Whether `storage_price` is the mean of a price for each household."""
        return bool(self.config.get("aggregator", {}).get("pricing", {}).get("policy") == "personalised")

    @property
    def trades(self) -> bool:
        """Whether the aggregator trades on a wholesale price."""
        return bool(self.config.get("aggregator", {}).get("trading"))

    @property
    def peak_date(self) -> str:
        """The day of the community's highest load, with or without storage."""
        peaks_kw = self.market[["community_peak_kw", "no_storage_community_peak_kw"]].max(axis=1)
        return str(self.market["date"].iloc[peaks_kw.argmax()])

    def read(self, table: str, date: object = None) -> pd.DataFrame:
        """A table with a row for each step: the whole of it, or only the day `date`."""
        if table not in STEP_TABLES:
            raise InputError(
                f"{table!r} is not a table with a row for each step. Choose from {', '.join(STEP_TABLES)}."
            )
        if REPRICED_FROM in self.manifest:
            return self._simulated.read(table, date)
        dates = self.market["date"].tolist()
        if date is not None and str(date) not in dates:
            raise InputError(f"This run has no day {date}. It goes from {dates[0]} to {dates[-1]}.")

        def read_days(folder: Path) -> pd.DataFrame:
            days = []
            for day in dates if date is None else [date]:
                with pq.ParquetFile(folder / f"{day}.parquet") as file:
                    days.append(file.read(use_threads=False))
            joined: pd.DataFrame = pa.concat_tables(days, promote_options="permissive").to_pandas()
            return joined

        return self._read(f"{table}.parquet", read_days)

    @cached_property
    def _simulated(self) -> "RunTables":
        """The run that holds the steps of this one."""
        source = self.manifest[REPRICED_FROM]
        folder = Path(os.path.normpath(self.folder / source["folder"]))
        if not (folder / NAME).exists() or read_manifest(folder).get("config_sha256") != source["config_sha256"]:
            raise InputError(
                f"The run in {self.folder} shares its steps with that in {folder}, which is gone or replaced. Keep the "
                "folder of a comparison whole, or run this config.yaml again."
            )
        return RunTables(folder)

    def __repr__(self) -> str:
        return f"<Results of {len(self.households)} households on {len(self.market)} days in {self.folder}>"
