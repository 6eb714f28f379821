"""A finished run, read from its folder."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import pandas as pd

from agents.errors import InputError
from market_sim.results.manifest import FORMAT_VERSION, read_manifest

CSV_TABLES = ("market", "household_days", "households", "price_curve")
PARQUET_TABLES = ("steps", "appliances", "community")


class Results:
    """The tables of a run as DataFrames. Those with a row for each step are read when first used."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.manifest = read_manifest(folder)
        if self.manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has result format {self.manifest['format_version']}, but this version of market-sim reads "
                f"formats up to {FORMAT_VERSION}. Upgrade market-sim."
            )
        if not self.manifest["complete"]:
            raise InputError(
                f"The run in {folder} is not complete: it stopped after {self.manifest['days_done']} of "
                f"{self.manifest['days']} days. The days that it finished are in the folder's files."
            )
        self.market = self._read("market.csv", _read_csv)
        self.household_days = self._read("household_days.csv", _read_csv)
        self.households = self._read("households.csv", _read_csv)
        self.price_curve = self._read("price_curve.csv", _read_csv)

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self._read("steps.parquet", self._read_days)

    @cached_property
    def appliances(self) -> pd.DataFrame:
        return self._read("appliances.parquet", self._read_days)

    @cached_property
    def community(self) -> pd.DataFrame:
        return self._read("community.parquet", self._read_days)

    def __repr__(self) -> str:
        return f"<Results of {len(self.households)} households on {len(self.market)} days in {self.folder}>"

    def _read_days(self, table: Path) -> pd.DataFrame:
        if read_manifest(self.folder)["started"] != self.manifest["started"]:
            raise InputError(f"The run in {self.folder} has been overwritten by another. Load the folder again.")
        names = [name for name in self.manifest["outputs"] if name.startswith(f"{table.name}/")]
        return pd.concat([pd.read_parquet(self.folder / name) for name in names], ignore_index=True)

    def _read(self, name: str, reader: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        try:
            return reader(self.folder / name)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.folder / name} is missing or damaged: {error}") from None


def _read_csv(path: Path) -> pd.DataFrame:
    """Names such as `007` and `NA` stay text."""
    return pd.read_csv(path, dtype={"household": str, "date": str}, keep_default_na=False, na_values=[""])
