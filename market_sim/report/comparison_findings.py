"""Which scenario is best for whom."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from market_sim.config.notes import counted
from market_sim.report.overview import Overview, money, named, pays_back, sides, tile
from market_sim.report.risk_findings import risk_assumptions, risk_findings
from market_sim.report.yardstick_findings import yardstick_findings
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import METRICS, NOTICED, PRICE, Quantity
from market_sim.results.risk import PURCHASE_METRICS

_AIMS = {
    "npv": ("Highest net present value", "The shared battery's net present value is highest", "max"),
    "own_npv": ("Own batteries' best net present value", "", "max"),
    "household_cost": ("Lowest households' cost", "The households pay least", "min"),
    "aggregator_profit": ("Highest aggregator's profit", "The aggregator earns most", "max"),
    "utility_margin": ("Highest utility's margin", "The utility's margin is highest", "max"),
    "community_peak_kw": ("Lowest community peak", "The community's peak is lowest", "min"),
    "hours_outside_limits": ("Least time outside limits", "The feeder is outside its limits least", "min"),
}


def comparison_overview(comparison: ComparisonTables) -> Overview:
    table, count = comparison.comparison.set_index("scenario"), comparison.manifest["replications"]
    tiles = []
    findings = [*yardstick_findings(comparison), *risk_findings(comparison)]
    for metric, (label, claim, way) in _AIMS.items():
        if metric not in table or not METRICS[metric].shows_any(table[metric]):
            continue
        values, quantity = table[metric].dropna(), METRICS[metric]
        winner = str(values.idxmin() if way == "min" else values.idxmax())
        best = [str(name) for name in values.index[(values - values[winner]).abs() < NOTICED]]
        note = winner if len(best) == 1 else f"{len(best):,} scenarios alike"
        tiles.append(tile(Quantity(label, quantity.unit, quantity.form), values[winner], comparison.currency, note))
        shown = quantity.with_unit(values[winner], comparison.currency)
        if metric in PURCHASE_METRICS and comparison.uncertain:
            continue  # the findings on risk have said more
        if metric == "own_npv":
            findings.append(_own_batteries(table.loc[[winner]].iloc[0], comparison.currency))
            continue
        if len(best) == len(values):
            where = f"in {named(best)}" if len(values) < max(len(table), 2) else "in every scenario"
            findings.append(f"{quantity.title}: {shown} {where}.")
            continue
        said = f"{claim} in {named(best)}: {shown}"
        if table.index[0] in best or table.index[0] not in values:
            last = str(values.idxmax() if way == "min" else values.idxmin())
            findings.append(f"{said}, against {quantity.text(values[last])} in “{last}” at the other end.")
        else:
            findings.append(said + _against_first(comparison, winner, metric))
        if metric == "npv":
            findings[-1] += _business_case(table.loc[[winner]].iloc[0], comparison.currency)
        if metric == "household_cost" and table.index[0] in values:
            findings += _winners(comparison, winner if table.index[0] not in best else last)
    means = f", means of {count} replications" * (count > 1)
    subtitle = f"{counted(len(table), 'scenario')}{means}. Money is summed over the run"
    return Overview(
        subtitle,
        tiles,
        [*findings, *_all_sides(comparison, table), *_sharing(comparison, table), *_warnings(comparison, table)],
        risk_assumptions(comparison),
    )


def _business_case(row: "pd.Series[float]", currency: str) -> str:
    said = f" That battery has {row['shared_battery_kwh']:,.1f} kWh and {pays_back(row['payback_years'])}"
    return said + (
        f", at a mean rent of {PRICE.with_unit(row['storage_price'], currency)}." if row["rented_kwh"] else "."
    )


def _own_batteries(best: "pd.Series[float]", currency: str) -> str:
    saving, npv = (METRICS[key].with_unit(best[key], currency) for key in ("own_yearly_saving", "own_npv"))
    verdict = (
        "Buying a battery pays. The best"
        if best["own_npv"] > 0
        else "No battery earns its price back with interest. The least loss"
    )
    return (
        f"{verdict} is in “{best.name}”, where {best['battery_kwh']:,.1f} kWh save {saving}. That purchase "
        f"{pays_back(best['own_payback_years'])}, before interest, and its net present value is {npv}."
    )


def _all_sides(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    """`total_welfare` holds only the households and the aggregator."""
    stored = table[table["total_welfare"].abs() >= NOTICED]
    if unknown := stored.index[stored["utility_gain"].isna()].tolist():
        where = f" in {named(unknown)}" * (len(unknown) < len(stored))
        yield (
            f"What the utility loses is unknown{where}, as there is no utility.costs. It is not in “profit plus "
            "saving”, and may be most of that gain."
        )
    tax_gain = stored["tax_gain"].fillna(0.0) if "tax_gain" in stored else 0.0
    if len(together := (stored["total_welfare"] + stored["utility_gain"] + tax_gain).dropna()):
        best = table.loc[[together.idxmax()]].iloc[0]
        verb = "gain most from storage" if together.max() > -NOTICED else "lose by storage, and least"
        yield f"All sides together {verb} in “{best.name}”. {sides(best.to_dict(), comparison.currency)}"


def _sharing(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    if "utility_sharing_gain" not in table or not (table["sharing_gain"] >= NOTICED).any():
        return
    best = table.loc[[table["sharing_gain"].idxmax()]].iloc[0]
    yield (
        f"Sharing only moves money. In “{best.name}” the members gain "
        f"{money(best['sharing_gain'], comparison.currency)} by it, and the utility's margin changes by "
        f"{best['utility_sharing_gain']:+z,.2f}."
    )


def _against_first(comparison: ComparisonTables, name: str, metric: str) -> str:
    found, quantity = comparison.differences.set_index(["scenario", "metric"]), METRICS[metric]
    change, low, high = (float(found[column][name, metric]) for column in ("difference", "low", "high"))
    said = (
        f", which is {quantity.text(abs(change))} {'more' if change > 0 else 'less'} than in "
        f"“{comparison.comparison['scenario'][0]}”"
    )
    if isnan(low) or quantity.text(low) == quantity.text(high):
        return f"{said}."
    near, far = (quantity.text(end) for end in ((low, high) if change > 0 else (-high, -low)))
    return f"{said} (95% interval {near} to {far}{', so it may be chance' * (low <= 0 <= high)})."


def _winners(comparison: ComparisonTables, name: str) -> Iterator[str]:
    first, unit = comparison.comparison["scenario"][0], comparison.currency
    costs = comparison.household_costs([first, name])
    change = (costs[name] - costs[first]).dropna()
    if len(change) < 2:
        return
    less, more = int((change <= -NOTICED).sum()), int((change >= NOTICED).sum())
    scope = " in the first replication" * (comparison.manifest["replications"] > 1)
    said = f"Going from “{first}” to “{name}”{scope}, costs fall for {less:,} of {len(change):,} households"
    yield said + (
        f" and rise for {more:,}, most for “{change.idxmax()}” ({money(change.max(), unit)})."
        if more
        else " and rise for none."
    )


def _warnings(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    if short := table.index[table["unserved_kwh"] > 1e-6].tolist():
        yield f"In {named(short)} the import limit cut off load, which is in no bill and so lowers the cost."
    if (spread_kwh := table["stored_gain_kwh"].max() - table["stored_gain_kwh"].min()) >= 0.05:
        yield (
            f"The energy left in batteries, cars, tanks and rooms differs by up to {spread_kwh:,.1f} kWh between the "
            "scenarios. The costs put no value on that."
        )
    if failed := list(comparison.failures):
        yield f"{counted(len(failed), 'scenario')} failed and could not be compared: {named(failed)}."
