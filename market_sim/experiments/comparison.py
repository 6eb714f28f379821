"""A finished comparison, read from its folder."""

from pathlib import Path

from agents.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.results.results import Results
from market_sim.results.saved import Saved


class Comparison(Saved):
    """`comparison` has a row for each scenario, with the mean of its `replications`."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.comparison = self._read("comparison.csv")
        self.replications = self._read("replications.csv")
        self.differences = self._read("differences.csv")

    @property
    def failures(self) -> dict[str, str]:
        """The error of each scenario that failed."""
        failed = self.comparison.dropna(subset="error")
        return dict(zip(failed["scenario"], failed["error"], strict=True))

    def run(self, scenario: str, replication: int = 1) -> Results:
        runs = self.replications
        folders = runs["folder"][(runs["scenario"] == scenario) & (runs["replication"] == replication)]
        if folders.empty:
            cause = self.failures.get(scenario) or suggestion(scenario, set(runs["scenario"]) - {scenario}).strip()
            raise InputError(f"{self.folder} has no replication {replication} of {scenario!r}. {cause}")
        return Results(self.folder / folders.iloc[0])

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.comparison)} scenarios in {self.folder}>"
