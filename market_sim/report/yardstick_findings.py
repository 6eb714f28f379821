"""Which policy, and for whom: the scenarios ranked by their share of the possible gain."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from market_sim.report.overview import listed, money, named
from market_sim.report.setting import rent_rule
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import METRICS, NOTICED, PRICE, Quantity
from market_sim.results.yardstick import FIGURES

MOST_RANKED = 12
ALIKE = 0.005
"""Shares that differ by less are shown alike."""


def yardstick_verdict(comparison: ComparisonTables) -> list[str]:
    """Return which scenario is best for whom, or nothing without a yardstick."""
    if not comparison.yardstick:
        return []
    if problem := _why_no_ranking(comparison):
        return [problem]
    table = comparison.ranked().set_index("scenario")
    none, best = comparison.yardstick["none"], comparison.yardstick["best"]
    size = "" if comparison.manifest["swept"] else f": {money(_possible_gains(comparison).mean(), comparison.currency)}"
    return [
        *_for_whom(comparison, table),
        _leader(comparison, _rivals(comparison)),
        f"The possible gain is what the homes and the aggregator together gain in “{best}” over “{none}”{size}.",
        *_beyond_the_best(comparison, table),
        *_utility(comparison, table),
    ]


def _beyond_the_best(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    names = table.index[table["gain_share"] >= 1 + ALIKE].tolist()
    if not names:
        return
    best = comparison.yardstick["best"]
    said = f"A share passes 100% where a scenario does better than “{best}”, as in {named(names)}."
    ends = table.index[table["base_scenario"] == best]
    if comparison.first_run(names[0]).has_pool and len(ends) and "aggregator" in comparison.first_run(ends[0]).config:
        said += " A pooled battery serves all members' meters together, while each renter plans for its own."
    yield said


def yardstick_reasons(comparison: ComparisonTables) -> list[str]:
    """Return why the ranking is as it is."""
    if not comparison.yardstick or _why_no_ranking(comparison):
        return []
    table = comparison.ranked().set_index("scenario")
    return [*_rent_against_use(comparison, table), *_how_the_gain_is_taken(comparison, table)]


def _how_the_gain_is_taken(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    sides = (
        ("The homes get", "household_gain_share", "the aggregator"),
        ("The aggregator keeps", "aggregator_gain_share", "it"),
    )
    for side, metric, aggregator in sides:
        name = _best_in(table, metric)[0]
        results = comparison.first_run(name)
        if table[metric][name] < ALIKE:
            continue
        if results.has_pool:
            yield f"{side} most in “{name}”, where they own the battery and pay no rent."
        elif "aggregator" in results.config:
            said = f"{side} most in “{name}”, where {aggregator} asks {rent_rule(results)}."
            if "membership_per_day" in results.market and (results.market["membership_per_day"] > 0).any():
                said += " A membership fee takes from the homes' gain without making a kWh dearer."
            yield said


def _rent_against_use(comparison: ComparisonTables, table: pd.DataFrame) -> list[str]:
    """Return what the rent has to do with the ranking, where the last scenario is dearer and rents less."""
    table = table[table["mean_rented_kwh"] > 0]
    if len(table) < 2:
        return []
    top, last = table.iloc[0], table.iloc[-1]
    if last["storage_price"] <= top["storage_price"] or last["mean_rented_kwh"] >= top["mean_rented_kwh"]:
        return []
    return [
        "A home rents a kWh only if it saves more than the rent. A higher rent therefore takes more of each kWh's "
        "gain for the aggregator, but the kWh that are worth less than it stay unused, and their gain goes to nobody.",
        f"In “{top.name}” the mean rent is {PRICE.with_unit(top['storage_price'], comparison.currency)}, the homes "
        f"rent {top['mean_rented_kwh']:,.1f} kWh, and {top['gain_share']:z.0%} of the possible gain is reached. In "
        f"“{last.name}” it is {PRICE.text(last['storage_price'])}, they rent {last['mean_rented_kwh']:,.1f} kWh, and "
        f"the share is {last['gain_share']:z.0%}.",
    ]


def yardstick_findings(comparison: ComparisonTables) -> list[str]:
    """Return the whole ranking, and what it leaves out."""
    if not comparison.yardstick or _why_no_ranking(comparison):
        return []
    table = comparison.ranked().set_index("scenario")
    ranks = [f"“{name}” {share:z.0%}" for name, share in table["gain_share"][:MOST_RANKED].items()]
    if len(table) > MOST_RANKED:
        ranks.append(f"{len(table) - MOST_RANKED:,} more")
    ranking = f"The shares of the possible gain are {listed(ranks)}."
    return [ranking, *_priced_out(comparison, _rivals(comparison))]


def _why_no_ranking(comparison: ComparisonTables) -> str | None:
    none, best = comparison.yardstick["none"], comparison.yardstick["best"]
    if comparison.ranked().empty:
        return f"There are no shares of the possible gain: “{none}” and “{best}” come out equal, or one has failed."
    if (least := _possible_gains(comparison).min()) < 0:
        return (
            f"“{best}” does worse than “{none}” for the homes and the aggregator together, by up to "
            f"{money(-least, comparison.currency)}. A higher share of the possible gain is then no better."
        )
    return None


def _rivals(comparison: ComparisonTables) -> pd.DataFrame:
    """Return the ranked scenarios but the yardstick's `best`, unless there is no other."""
    table = comparison.ranked().set_index("scenario")
    rivals = table[table["base_scenario"] != comparison.yardstick["best"]]
    return table if rivals.empty else rivals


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
    if "street_gain" in table and table["street_gain"].min() <= -NOTICED and table["street_gain"].max() < NOTICED:
        yield "With the utility counted, all sides together gain nothing from storage in any scenario."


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
