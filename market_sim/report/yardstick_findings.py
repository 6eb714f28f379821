"""Which policy, and for whom: the scenarios ranked by their share of the possible gain."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from market_sim.report.overview import listed, money, named
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import METRICS, NOTICED, Quantity
from market_sim.results.yardstick import FIGURES

MOST_RANKED = 8
ALIKE = 0.005
"""Shares that differ by less are shown alike."""


def yardstick_findings(comparison: ComparisonTables) -> list[str]:
    """Return the first lines of a report, or none without a yardstick."""
    if not comparison.yardstick:
        return []
    none, best = comparison.yardstick["none"], comparison.yardstick["best"]
    table = comparison.ranked()
    if table.empty:
        return [f"There are no shares of the possible gain: “{none}” and “{best}” come out equal, or one has failed."]
    if (possible := _possible_gains(comparison)).min() < 0:
        return [
            f"“{best}” does worse than “{none}” for the homes and the aggregator together, by up to "
            f"{money(-possible.min(), comparison.currency)}. A higher share of the possible gain is then no better."
        ]
    table = table.set_index("scenario")
    rivals = table[table["base_scenario"] != best]
    rivals = table if rivals.empty else rivals
    findings = [*_for_whom(comparison, table), _leader(comparison, rivals)]
    ranks = [f"“{name}” {share:z.0%}" for name, share in table["gain_share"][:MOST_RANKED].items()]
    if len(table) > MOST_RANKED:
        ranks.append(f"{len(table) - MOST_RANKED:,} more")
    size = "" if comparison.manifest["swept"] else f": {money(possible.mean(), comparison.currency)}"
    findings.append(
        f"The possible gain is what the homes and the aggregator together gain in “{best}” over “{none}”{size}. "
        f"The shares of it are {listed(ranks)}."
    )
    return [*findings, *_priced_out(comparison, rivals), *_utility(comparison, table)]


def _possible_gains(comparison: ComparisonTables) -> "pd.Series[float]":
    """Return the mean gain from one end to the other, at each point of a sweep."""
    table = comparison.comparison
    net_cost = table["household_cost"] - table["aggregator_profit"]
    none, best = (net_cost[table["base_scenario"] == comparison.yardstick[end]] for end in ("none", "best"))
    return (none.reset_index(drop=True) - best.reset_index(drop=True)).dropna()


def _share(comparison: ComparisonTables, table: pd.DataFrame, name: str, metric: str) -> str:
    half = comparison.margins(metric)[name]
    share = table[metric][name]
    interval = "" if isnan(half) or half < ALIKE else f" (95% interval {share - half:z.0%} to {share + half:z.0%})"
    return f"{share:z.0%} of the possible gain{interval}"


def _best_in(table: pd.DataFrame, metric: str) -> list[str]:
    shares = table[metric].sort_values(ascending=False, kind="stable")
    return [str(name) for name in shares.index[shares > shares.iloc[0] - ALIKE]]


def _for_whom(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    sides = (
        ("the homes", "they get", "household_gain_share", "the aggregator", "aggregator_gain_share"),
        ("the aggregator", "it keeps", "aggregator_gain_share", "the homes", "household_gain_share"),
    )
    for side, verb, metric, other, others_metric in sides:
        names = _best_in(table, metric)
        if table[metric][names[0]] < ALIKE:
            yield f"No scenario leaves {side} any of the possible gain."
            continue
        where = "there" if len(names) == 1 else "in the first"
        yield (
            f"Best for {side} {'is' if len(names) == 1 else 'are'} {named(names)}: {where} {verb} "
            f"{_share(comparison, table, names[0], metric)}, and {other} {table[others_metric][names[0]]:z.0%}."
        )


def _leader(comparison: ComparisonTables, rivals: pd.DataFrame) -> str:
    names = _best_in(rivals, "gain_share")
    apart = f", apart from “{comparison.yardstick['best']}”," if len(rivals) < len(comparison.ranked()) else ""
    verb = "is" if len(names) == 1 else "are"
    share = _share(comparison, rivals, names[0], "gain_share")
    return f"Best for both together{apart} {verb} {named(names)}, with {share}."


def _priced_out(comparison: ComparisonTables, rivals: pd.DataFrame) -> Iterator[str]:
    counts = rivals["priced_out_homes"].dropna()
    best = comparison.yardstick["best"]
    if counts.empty:
        return
    if not counts.any():
        yield f"No home is priced out: each that rents in “{best}” does so on some day of every other scenario."
        return
    on_average = " on average" if comparison.manifest["replications"] > 1 else ""
    yield (
        f"Most homes are priced out in “{counts.idxmax()}”: {round(counts.max(), 1):g}{on_average} of those that rent "
        f"in “{best}” never do so there."
    )


def _utility(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    losses = table["utility_loss"].dropna()
    if losses.empty or losses.max() < NOTICED:
        return
    yield (
        f"The shares leave out the utility. It loses most in “{losses.idxmax()}”, "
        f"{money(losses.max(), comparison.currency)} against “{comparison.yardstick['none']}”."
    )


def yardstick_table(comparison: ComparisonTables) -> tuple[pd.DataFrame, dict[str, Quantity]]:
    """Return the ranked scenarios and their columns. With replications, each figure is followed by its interval."""
    table = comparison.ranked()
    columns = {}
    for metric in FIGURES:
        if table.empty or table[metric].isna().all():
            continue
        columns[metric] = quantity = METRICS[metric]
        if comparison.manifest["replications"] > 1:
            table = table.assign(**{f"{metric} ±": comparison.margins(metric)[table["scenario"]].to_numpy()})
            columns[f"{metric} ±"] = Quantity("± 95%", quantity.unit, quantity.form)
    return table, columns
