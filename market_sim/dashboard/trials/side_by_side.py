"""Tables that set a new result beside the last one."""

import pandas as pd

from market_sim.report.tables import MOST_ROWS, ReportTable, table_of
from market_sim.results.comparison import ComparisonTables
from market_sim.results.metrics import metrics
from market_sim.results.quantities import HOUSEHOLD, METRICS, SIZES, Quantity
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

_FIRST = ("npv", "own_npv", "payback_years", "own_payback_years", "household_cost", "cost_per_day")
"""These figures come first, where the results have them."""

_UNKNOWN = "\N{EN DASH}"


def figures_in(before: Saved, after: Saved) -> dict[str, Quantity]:
    """Return the figures that are known and not 0 in either result, those that decide most first."""
    both = pd.concat([_figures(before), _figures(after)])
    quantities = SIZES if isinstance(after, SizingTables) else METRICS
    keys = [key for key in dict.fromkeys([*_FIRST, *quantities]) if key in quantities and key in both]
    return {key: quantities[key] for key in keys if quantities[key].shows_any(both[key].astype(float))}


def of_runs(before: RunTables, after: RunTables) -> ReportTable:
    """Return a row for each figure of two runs."""
    last, new = metrics(before), metrics(after)
    rows: list[list[tuple[str, float | None]]] = []
    for key, quantity in figures_in(before, after).items():
        values = [figures.get(key, float("nan")) for figures in (last, new)]
        texts = [_UNKNOWN if pd.isna(value) else quantity.text(value) for value in values]
        change = values[1] - values[0]
        texts.append(_UNKNOWN if pd.isna(change) else _as_change(quantity).text(change))
        title = quantity.title if quantity.unit == "share" else quantity.label(after.currency)
        rows.append([(text, None) for text in (title, *texts)])
    headings = [(title, "") for title in ("Figure", "Last", "New", "Change")]
    return ReportTable("The figures", "", 1, headings, rows, len(rows))


def of_homes(before: RunTables, after: RunTables) -> ReportTable:
    """Return a row with the cost of each home of two runs."""
    last, new = (run.households.set_index("household")["total_cost"] for run in (before, after))
    names = new.index.union(last.index, sort=False)
    return _table("household", last.reindex(names), new.reindex(names), HOUSEHOLD["total_cost"], after.currency)


def of_rows(before: Saved, after: Saved, key: str) -> ReportTable:
    """Return one figure of each scenario of two comparisons, or of each size of two sizings.

    Scenarios are paired by their order, since a new swept value gives a scenario a new name.
    """
    last, new = (_figures(saved).reindex(columns=[key])[key] for saved in (before, after))
    if isinstance(after, SizingTables):
        return _table("household", last.reindex(new.index), new, SIZES[key], after.currency)
    names = [name if name == old else f"{name} (was {old})" for old, name in zip(last.index, new.index, strict=True)]
    return _table("scenario", last.set_axis(names), new.set_axis(names), METRICS[key], after.currency)


def _figures(saved: Saved) -> pd.DataFrame:
    if isinstance(saved, ComparisonTables):
        return saved.comparison.set_index("scenario")
    if isinstance(saved, SizingTables):
        return saved.sizing.set_index(saved.sizing["household"] + ", " + saved.sizing["method"])
    assert isinstance(saved, RunTables)
    return pd.DataFrame([metrics(saved)])


def _as_change(quantity: Quantity) -> "_Change":
    return _Change("Change", quantity.unit, quantity.form)


class _Change(Quantity):
    """A difference, which is shown with its sign."""

    def text(self, value: float) -> str:
        text = super().text(value)
        return f"+{text}" if value > 0 and text != super().text(0) else text


def _table(name: str, last: "pd.Series[float]", new: "pd.Series[float]", quantity: Quantity, unit: str) -> ReportTable:
    rows = pd.DataFrame({"last": last, "new": new, "change": new - last}).rename_axis(name).reset_index()
    columns = {
        "last": Quantity("Last", quantity.unit, quantity.form),
        "new": Quantity("New", quantity.unit, quantity.form),
        "change": _as_change(quantity),
    }
    return table_of(quantity.title, "the saved folders", rows, [name], columns, unit, MOST_ROWS)
