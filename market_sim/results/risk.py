"""What the draws of a comparison with uncertain inputs say about the choice between its scenarios."""

from dataclasses import dataclass

import pandas as pd

from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import METRICS, Quantity
from market_sim.results.ranges import ROUNDING

PURCHASE_METRICS = ("npv", "own_npv")


@dataclass(frozen=True)
class Choice:
    """The scenarios judged by one figure. `draws` has a row for each draw, and a column for each scenario."""

    metric: str
    draws: pd.DataFrame

    @property
    def quantity(self) -> Quantity:
        """The figure's title and unit."""
        return METRICS[self.metric]

    @property
    def is_purchase(self) -> bool:
        """Whether the figure is a net present value, so that a scenario pays where it is above 0."""
        return self.metric in PURCHASE_METRICS

    @property
    def _gains(self) -> pd.DataFrame:
        """The draws with the sign that makes higher better."""
        return -self.draws if self.metric == "household_cost" else self.draws

    @property
    def ranking(self) -> list[str]:
        """The scenarios from the best mean to the worst."""
        return [str(name) for name in self._gains.mean().sort_values(ascending=False, kind="stable").index]

    def times_above_zero(self, scenario: str) -> int:
        """Return in how many draws the scenario's figure is above 0."""
        return int((self.draws[scenario] > ROUNDING).sum())

    def times_better(self, scenario: str, other: str) -> int:
        """Return in how many draws `scenario` beats `other`. A tie counts for neither."""
        gains = self._gains
        return int((gains[scenario] - gains[other] > ROUNDING).sum())

    def times_best(self) -> "pd.Series[int]":
        """Return for each scenario in how many draws no other beats it."""
        gains = self._gains
        return gains.ge(gains.max(axis="columns") - ROUNDING, axis="index").sum()


def choices(comparison: ComparisonTables) -> list[Choice]:
    """Return the figures by which the scenarios are judged: net present values, or else costs and profit.

    The list is empty without uncertain inputs. A scenario is left out of a figure that it does not have in all draws.
    """
    if not comparison.uncertain:
        return []
    for metrics in (PURCHASE_METRICS, ("household_cost", "aggregator_profit")):
        found = [Choice(metric, comparison.draws(metric)) for metric in metrics if metric in comparison.replications]
        if found := [choice for choice in found if (choice.draws.abs() > ROUNDING).any(axis=None)]:
            return found
    return []


def swings(comparison: ComparisonTables, metric: str, scenario: str) -> pd.DataFrame:
    """Return a scenario's rows of `sensitivity.csv` for one figure, with their `swing`, and the widest first."""
    table = comparison.sensitivity
    rows = table[(table["scenario"] == scenario) & (table["metric"] == metric)].dropna()
    rows = rows.assign(swing=(rows["at_high"] - rows["at_low"]).abs())
    return rows.sort_values("swing", ascending=False, kind="stable")


def values_text(uncertain: dict[str, list[str]]) -> str:
    """Return the range or the choices of one of a comparison's `uncertain` inputs, such as `times 0.8 to 1.3`."""
    values = " to ".join(uncertain["between"]) if "between" in uncertain else ", ".join(uncertain["one_of"])
    return f"times {values}" if "scales" in uncertain else values
