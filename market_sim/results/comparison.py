"""A finished comparison, read from its folder."""

import os
from collections.abc import Sequence
from math import nan
from pathlib import Path

import pandas as pd

from agents.core.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved

TABLES = ("comparison.csv", "replications.csv", "differences.csv")
RISK_TABLES = ("ranges.csv", "sensitivity.csv")
"""Written only for a comparison with uncertain inputs."""


class ComparisonTables(Saved):
    """The tables of a comparison. `ranges` and `sensitivity` are empty unless it has uncertain inputs."""

    kind = "comparison"

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        self.comparison = self._read("comparison.csv")
        self.replications = self._read("replications.csv")
        self.differences = self._read("differences.csv")
        self.ranges = self._read("ranges.csv") if self.uncertain else pd.DataFrame()
        self.sensitivity = self._read("sensitivity.csv") if self.uncertain else pd.DataFrame()
        for name in self.uncertain.keys() - set(self.manifest.get("swept_as_text", ())):
            # An input may have the name of a column that holds text in other tables, such as `tariff`.
            if not pd.api.types.is_numeric_dtype(self.replications[name]):
                self.replications[name] = pd.to_numeric(self.replications[name])
        self._first_runs: dict[str, RunTables] = {}

    @property
    def uncertain(self) -> dict[str, dict[str, list[str]]]:
        """The uncertain inputs by name, each with its keys and its range or choices as text."""
        return dict(self.manifest.get("uncertain", {}))

    @property
    def yardstick(self) -> dict[str, str]:
        """The scenarios `none` and `best` between which `gain_share` is measured. It is empty if none were named."""
        return dict(self.manifest.get("yardstick", {}))

    def ranked(self) -> pd.DataFrame:
        """Return the rows of `comparison` that have a `gain_share`, from the highest down, without those of `none`."""
        if not self.yardstick:
            return self.comparison[:0]
        table = self.comparison[self.comparison["base_scenario"] != self.yardstick["none"]].dropna(subset="gain_share")
        return table.sort_values("gain_share", ascending=False, kind="stable", key=lambda shares: shares.round(4))

    @property
    def shows_net_flow(self) -> bool:
        """Whether neighbours serve each other, so that the street's net flow says more than the meters' imports."""
        table = self.comparison.reindex(columns=["shared_kwh", "street_peak_kw"])
        return bool((table > 0).any().all())

    @property
    def failures(self) -> dict[str, str]:
        """The error of each scenario that failed."""
        failed = self.comparison.dropna(subset="error")
        return dict(zip(failed["scenario"], failed["error"], strict=True))

    def run(self, scenario: str, replication: int = 1) -> RunTables:
        """Open the results of one replication of a scenario, counted from 1."""
        return RunTables(self._folder_of(scenario, replication))

    def first_run(self, scenario: str) -> RunTables:
        """Return the first replication of a scenario. It is read once and then kept, so leave its tables unchanged."""
        if scenario not in self._first_runs:
            self._first_runs[scenario] = self.run(scenario)
        return self._first_runs[scenario]

    def _folder_of(self, scenario: str, replication: int) -> Path:
        runs = self.replications
        is_asked = (runs["scenario"] == scenario) & (runs["replication"] == replication)
        folders = runs["folder"][is_asked]
        if folders.empty:
            cause = self.failures.get(scenario) or suggestion(scenario, set(runs["scenario"]) - {scenario}).strip()
            raise InputError(f"{self.folder} has no replication {replication} of {scenario!r}. {cause}")
        return self.folder / str(folders.iloc[0])

    def margins(self, metric: str) -> "pd.Series[float]":
        """Return half the width of Student's 95% interval for each scenario's mean. NaN with one replication."""
        count = self.manifest["replications"]
        names = self.comparison["scenario"]
        if count == 1:
            return pd.Series(nan, index=names)
        from scipy.stats import t

        values = self.replications.groupby("scenario")[metric]
        return (float(t.ppf(0.975, count - 1)) * values.sem().where(values.count() == count)).reindex(names)

    def draws(self, metric: str) -> pd.DataFrame:
        """Return a figure with a row for each replication, and a column for each scenario that always knows it."""
        table = self.replications.pivot(index="replication", columns="scenario", values=metric)
        return table.reindex(columns=self.replications["scenario"].unique()).dropna(axis="columns")

    def household_costs(self, scenarios: Sequence[str]) -> pd.DataFrame:
        """Return each household's total cost in the first replication, with a column for each of these scenarios."""
        failed = self.failures
        homes = {name: self.first_run(name).households for name in scenarios if name not in failed}
        costs = {name: table.set_index("household")["total_cost"] for name, table in homes.items()}
        return (pd.concat(costs, axis=1) if costs else pd.DataFrame()).reindex(columns=list(scenarios))

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.comparison)} scenarios in {self.folder}>"
