"""The tables of a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from market_sim.report.risk_findings import risk_tables
from market_sim.report.yardstick_findings import yardstick_table
from market_sim.results import yardstick
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import HOUSEHOLD, METRICS, SIZES, Quantity
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

MOST_ROWS = 2000
MOST_COLUMNS = 24
_LEFT_TO_THE_CSV = (
    "utility_cost",
    "mean_rented_kwh",
    "physical_kw",
    "transformer_peak_kw",
    "break_even_per_kwh",
    "own_break_even_per_kwh",
)


@dataclass(frozen=True)
class ReportTable:
    """A heading is a title and a unit. A cell is its text and the number by which it sorts, if it has one."""

    title: str
    file: str
    names: int
    headings: list[tuple[str, str]]
    rows: list[list[tuple[str, float | None]]]
    rows_in_all: int


def tables(saved: Saved, most: int = MOST_ROWS) -> list[ReportTable]:
    """The first is the main one."""
    if isinstance(saved, RunTables):
        homes = saved.households
        names = ["household", "strategy", *["tariff"] * (homes["tariff"].nunique() > 1)]
        hidden: tuple[str, ...] = () if saved.has_storage else ("saving", "no_storage_cost", "no_storage_peak_kw")
        if "sharing" not in saved.config:
            hidden += ("outside_cost",)
        columns = _telling(homes, HOUSEHOLD, hidden, always=("saving", "total_cost"))
        return [table_of("Households", "households.csv", homes, names, columns, saved.currency, most)]
    if isinstance(saved, SizingTables):
        columns = {key: quantity for key, quantity in SIZES.items() if key in saved.sizing}
        return [table_of("Sizes", "sizing.csv", saved.sizing, ["household", "method"], columns, saved.currency, most)]
    assert isinstance(saved, ComparisonTables)
    columns = _telling(saved.comparison, METRICS, (*_LEFT_TO_THE_CSV, *yardstick.FIGURES), always=("household_cost",))
    scenarios = saved.comparison["scenario"].tolist()
    costs = saved.household_costs(scenarios[:MOST_COLUMNS]).rename(columns=lambda name: f"in {name}")
    title = "Each household's cost" + " in the first replication" * (saved.manifest["replications"] > 1)
    title += f" (first {MOST_COLUMNS} scenarios)" * (len(scenarios) > MOST_COLUMNS)
    by_scenario = {name: Quantity(name.removeprefix("in ")) for name in costs.columns}
    homes = costs.rename_axis("household").reset_index()
    return [
        *_of_the_yardstick(saved, most),
        table_of("Scenarios", "comparison.csv", saved.comparison, ["scenario"], columns, saved.currency, most),
        *(
            table_of(heading, "ranges.csv", rows, ["scenario"], figures, saved.currency, most)
            for heading, rows, figures in risk_tables(saved)
        ),
        table_of(title, "each scenario's households.csv", homes, ["household"], by_scenario, saved.currency, most),
    ]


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
    headings = [(name.capitalize(), "") for name in names]
    headings += [(q.title, "" if q.unit == "share" else q.unit_in(unit)) for q in columns.values()]
    cells: list[list[tuple[str, float | None]]] = [
        [(row[name] + " (failed)" * isinstance(row.get("error"), str), None) for name in names]
        + [("\N{EN DASH}", None) if pd.isna(row[key]) else (q.text(row[key]), row[key]) for key, q in columns.items()]
        for row in rows[:most].to_dict("records")
    ]
    return ReportTable(title, file, len(names), headings, cells, len(rows))
