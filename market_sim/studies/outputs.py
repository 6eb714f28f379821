"""The output folders as users get them: their tables, and the figures and report that can be made from these."""

import os
from pathlib import Path

from market_sim.report.files import write_presentation
from market_sim.report.page import summary_html
from market_sim.results.comparison import ComparisonTables
from market_sim.results.manifest import read_manifest
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables


class _Shown(Saved):
    def save_figures(self, file_format: str = "png") -> list[Path]:
        """Draw the figures again into the folder's `figures/`.

        Args:
            file_format: "png", "svg" or "pdf".

        Returns:
            The files that were written.

        Raises:
            InputError: A figure of that name has been edited, and would be lost.
        """
        return write_presentation(self, [file_format], report=False)

    def save_report(self) -> Path:
        """Write the folder's `report.html` again, and return its path.

        Raises:
            InputError: The report has been edited, and would be lost.
        """
        return write_presentation(self, [], report=True)[0]

    def _repr_html_(self) -> str:
        return summary_html(self)


class Results(_Shown, RunTables):
    """The output folder of a `run`, with each table as a pandas DataFrame. See docs/reference/outputs.md.

    A table that the run did not write is empty. The large ones are read when they are first used.

    Args:
        folder: The folder of a finished run.

    Attributes:
        market: A row for each day: the rent, the aggregator's and the utility's money, and the street's peak.
        households: A row for each household, with its sums over the run.
        household_days: A row for each household and day.
        monthly_bills: A row for each month and household, item by item.
        business_case: One row that says whether the shared battery pays.
        price_curve: The demand for storage at each rent, on the first day.
        steps: A row for each household and step. `read("steps", date)` reads one day of it.
        appliances, devices, community, nodes, branches: The other tables with a row for each step.
        feeder, switches, adoption, social_graph: The layout of the feeder, and the tables of `adoption`.
        config: The resolved config, as plain data.
        manifest: What was read, the versions, the timings and the run's notes.
        folder: The folder's absolute path.
    """


class Comparison(_Shown, ComparisonTables):
    """The output folder of `compare`, with each table as a pandas DataFrame. See docs/guides/compare.md.

    Args:
        folder: The folder of a finished comparison.

    Attributes:
        comparison: A row for each scenario, with the mean of its replications.
        replications: A row for each scenario and replication.
        differences: Each scenario less the first, with a 95% interval.
        ranges, sensitivity: The spread of each figure, and what each `uncertain` input does to it.
        failures: The error of each scenario that failed, by its name.
    """

    def run(self, scenario: str, replication: int = 1) -> Results:
        """Open one of the comparison's runs.

        Args:
            scenario: Its name, as in the column `scenario`.
            replication: Its number, from 1.

        Raises:
            InputError: There is no such run, or it failed.
        """
        return Results(self._folder_of(scenario, replication))


class Sizing(_Shown, SizingTables):
    """The output folder of `size`, with each table as a pandas DataFrame. See docs/guides/sizing.md.

    Args:
        folder: The folder of a finished sizing.

    Attributes:
        sizing: A row for each household and method, with the cheapest PV, battery and connection.
        cost_surface: The cost under the rules, on a grid of sizes.
    """


def load(folder: str | os.PathLike[str]) -> Results | Comparison | Sizing:
    """Open the output folder of a finished `run`, `compare` or `size`, written by this version or an earlier one.

    Args:
        folder: The folder that holds `manifest.json`.

    Returns:
        `Results`, a `Comparison` or a `Sizing`, whichever the folder holds.

    Raises:
        InputError: It is no output folder, it is not complete, or a later version wrote it.

    Example:
        >>> market_sim.load("outputs/one-day").households["total_cost"].sum()
    """
    kinds: dict[str, type[Results | Comparison | Sizing]] = {one.kind: one for one in (Results, Comparison, Sizing)}
    return kinds[read_manifest(Path(folder))["kind"]](Path(folder))
