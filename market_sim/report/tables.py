"""The tables of a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from market_sim.report.comparison_findings import MOST_OPENED, opened_scenarios
from market_sim.report.risk_findings import risk_tables
from market_sim.report.yardstick_findings import yardstick_table
from market_sim.results import yardstick
from market_sim.results.causes import CAUSES, split_gain
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import (
    HOUSEHOLD,
    MEANINGS,
    METRICS,
    NOTICED,
    SIZES,
    Quantity,
    figures_of_the_other_flow,
)
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

MOST_ROWS = 2000
_LEFT_TO_THE_CSV = (
    "utility_cost",
    "mean_rented_kwh",
    "physical_kw",
    "transformer_peak_kw",
    "break_even_per_kwh",
    "own_break_even_per_kwh",
)
_MEANINGS = MEANINGS | {"homes": "the sum of the causes, against the same scenario with neither storage nor sharing"}

Cell = tuple[str, float | None]
"""Its text, and the number by which it sorts if it has one."""


@dataclass(frozen=True)
class ReportTable:
    """A heading is a title and a unit. The first `names` columns hold text, and `file` has all rows.

    The `legend` explains the columns that are easily misread.
    """

    title: str
    file: str
    names: int
    headings: list[tuple[str, str]]
    rows: list[list[Cell]]
    rows_in_all: int
    legend: Sequence[str] = ()


def tables(saved: Saved, most: int = MOST_ROWS) -> list[ReportTable]:
    """Return the tables with up to `most` rows each. The first is the main one."""
    if isinstance(saved, RunTables):
        return [_households(saved, most)]
    if isinstance(saved, SizingTables):
        columns = {key: quantity for key, quantity in SIZES.items() if key in saved.sizing}
        return [table_of("Sizes", "sizing.csv", saved.sizing, ["household", "method"], columns, saved.currency, most)]
    assert isinstance(saved, ComparisonTables)
    of_risk = [
        table_of(heading, "ranges.csv", rows, ["scenario"], figures, saved.currency, most)
        for heading, rows, figures in risk_tables(saved)
    ]
    return [
        *_of_the_yardstick(saved, most),
        _scenarios(saved, most),
        *_gains_by_cause(saved, most),
        *of_risk,
        _household_costs(saved, most),
    ]


def _households(results: RunTables, most: int) -> ReportTable:
    homes = results.households
    names = ["household", "strategy"]
    if homes["tariff"].nunique() > 1:
        names.append("tariff")
    hidden = []
    if not results.has_storage:
        hidden += ["saving", "no_storage_cost", "no_storage_peak_kw"]
    if "sharing" not in results.config:
        hidden.append("outside_cost")
    if results.peak_column == "street_peak_kw":  # what a pooled battery gives is an import at the meter
        hidden.append("self_sufficiency")
    columns = _telling(homes, HOUSEHOLD, hidden, always=("saving", "total_cost"))
    return table_of("Households", "households.csv", homes, names, columns, results.currency, most)


def _scenarios(saved: ComparisonTables, most: int) -> ReportTable:
    hidden = [*_LEFT_TO_THE_CSV, *yardstick.FIGURES]
    hidden += figures_of_the_other_flow(saved.shows_net_flow)
    if not saved.comparison["aggregator_profit"].any():
        hidden.append("total_welfare")
    columns = _telling(saved.comparison, METRICS, hidden, always=("household_cost",))
    return table_of("Scenarios", "comparison.csv", saved.comparison, ["scenario"], columns, saved.currency, most)


def _gains_by_cause(saved: ComparisonTables, most: int) -> list[ReportTable]:
    """Each scenario against itself with neither storage nor sharing, and the aggregator's profit beside that."""
    found = []
    for name in opened_scenarios(saved):
        results = saved.first_run(name)
        split = split_gain(results)
        row = {"scenario": name, "aggregator": results.market["aggregator_profit"].sum()}
        if len(split.after) == len(results.households):
            row |= {str(cause): amount for cause, amount in split.causes.sum().items()}
            row["homes"] = split.before.sum() - split.after.sum()
        found.append(row)
    rows = pd.DataFrame(found).reindex(columns=["scenario", *CAUSES, "homes", "aggregator"])
    columns = {key: Quantity(cause.title) for key, cause in CAUSES.items() if (rows[key].abs() >= NOTICED).any()}
    if not columns:
        return []
    columns["homes"] = Quantity("Households' gain")
    if (rows["aggregator"].abs() >= NOTICED).any():
        rows["together"] = rows["homes"] + rows["aggregator"]
        columns |= {"aggregator": METRICS["aggregator_profit"], "together": Quantity("Both together")}
    title = f"The gain from storage and sharing, by cause{_scope(saved)}"
    return [table_of(title, "each scenario's report", rows, ["scenario"], columns, saved.currency, most)]


def _household_costs(saved: ComparisonTables, most: int) -> ReportTable:
    scenarios = saved.comparison["scenario"].tolist()[:MOST_OPENED]
    costs = saved.household_costs(scenarios).add_prefix("in ")  # a scenario may be named `household`
    columns = {f"in {name}": Quantity(name) for name in scenarios}
    homes = costs.rename_axis("household").reset_index()
    title = f"Each household's cost{_scope(saved)}"
    return table_of(title, "each scenario's households.csv", homes, ["household"], columns, saved.currency, most)


def _scope(saved: ComparisonTables) -> str:
    scope = " in the first replication" if saved.manifest["replications"] > 1 else ""
    if len(saved.comparison) > MOST_OPENED:
        scope += f" (first {MOST_OPENED} scenarios)"
    return scope


def _of_the_yardstick(saved: ComparisonTables, most: int) -> list[ReportTable]:
    rows, columns = yardstick_table(saved)
    if rows.empty:
        return []
    return [table_of("Against the yardstick", "comparison.csv", rows, ["scenario"], columns, saved.currency, most)]


def _telling(
    rows: pd.DataFrame, columns: Mapping[str, Quantity], hidden: Sequence[str], always: Sequence[str]
) -> dict[str, Quantity]:
    """Leave out the columns that hold only zeros and unknowns."""
    return {
        key: quantity
        for key, quantity in columns.items()
        if key in rows and key not in hidden and (key in always or (rows[key].abs() > 1e-9).any())
    }


def table_of(
    title: str, file: str, rows: pd.DataFrame, names: list[str], columns: Mapping[str, Quantity], unit: str, most: int
) -> ReportTable:
    """Return the first `most` rows: the columns `names` as text, and then `columns` in the currency `unit`."""
    headings = [(name.capitalize(), "") for name in names]
    for quantity in columns.values():
        headings.append((quantity.title, "" if quantity.unit == "share" else quantity.unit_in(unit)))
    cells = []
    for row in rows[:most].to_dict("records"):
        mark = " (failed)" if isinstance(row.get("error"), str) else ""
        labels: list[Cell] = [(row[name] + mark, None) for name in names]
        cells.append(labels + [_cell(quantity, row[key]) for key, quantity in columns.items()])
    legend = [f"{quantity.title}: {_MEANINGS[key]}." for key, quantity in columns.items() if key in _MEANINGS]
    return ReportTable(title, file, len(names), headings, cells, len(rows), legend)


def _cell(quantity: Quantity, value: float) -> Cell:
    return ("\N{EN DASH}", None) if pd.isna(value) else (quantity.text(value), value)
