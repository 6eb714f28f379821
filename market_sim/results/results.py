"""A finished run, read from its folder."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from market_sim.results.saved import Saved


class Results(Saved):
    """The tables of a run as DataFrames. The large ones are read when first used."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.market = self._read("market.csv")
        self.households = self._read("households.csv")
        self.price_curve = self._read("price_curve.csv")
        self.feeder = self._read("feeder.csv")
        self.switches = self._read("switches.csv")
        self.adoption = self._read("adoption.csv")

    @cached_property
    def household_days(self) -> pd.DataFrame:
        return self._read("household_days.csv")

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self.read("steps")

    @cached_property
    def appliances(self) -> pd.DataFrame:
        return self.read("appliances")

    @cached_property
    def community(self) -> pd.DataFrame:
        return self.read("community")

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return self.read("nodes")

    @cached_property
    def branches(self) -> pd.DataFrame:
        return self.read("branches")

    def read(self, table: str, date: object = None) -> pd.DataFrame:
        """A table with a row for each step: the whole of it, or only the day `date`."""

        def read_days(folder: Path) -> pd.DataFrame:
            dates = self.market["date"] if date is None else [str(date)]
            return pd.concat([pd.read_parquet(folder / f"{day}.parquet") for day in dates], ignore_index=True)

        return self._read(f"{table}.parquet", read_days)

    def __repr__(self) -> str:
        return f"<Results of {len(self.households)} households on {len(self.market)} days in {self.folder}>"
