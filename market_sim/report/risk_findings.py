"""How sure the choice between the scenarios of a comparison is, given its uncertain inputs."""

from collections.abc import Iterator
from math import floor, isnan

import pandas as pd

from market_sim.report.overview import listed, money
from market_sim.results.comparison import ComparisonTables
from market_sim.results.purchases import own_batteries, shared_battery
from market_sim.results.quantities import NPV, Quantity
from market_sim.results.risk import Choice, choices, swings, values_text

MOST_PAIRED = 12
"""The best so many scenarios are each set against each other."""

RiskTable = tuple[str, pd.DataFrame, dict[str, Quantity]]
"""A title, rows that begin with a `scenario`, and the quantity of each other column."""


def risk_findings(comparison: ComparisonTables) -> list[str]:
    """Return the sentences on risk, with the answer first. There are none without uncertain inputs."""
    findings = []
    for choice in choices(comparison):
        findings += [_verdict(comparison, choice), *_against_the_next(choice), *_what_matters(comparison, choice)]
        if choice.is_purchase:
            findings += _break_even(comparison, choice)
    return findings


def risk_verdict(comparison: ComparisonTables) -> list[str]:
    """Return how often each kind of purchase pays, and the quote at which it would. Only a purchase has a verdict."""
    said = []
    for choice in choices(comparison):
        if choice.is_purchase:
            if len(choice.ranking) > 1 and choice.draws.mean().max() <= 0:
                said.append(f"On average no {'shared' if choice.metric == 'npv' else 'own'} battery pays.")
            said += [_verdict(comparison, choice), *_break_even(comparison, choice)]
    return said


def risk_assumptions(comparison: ComparisonTables) -> list[str]:
    """Return what a reader must know about the draws before trusting their counts."""
    if not comparison.uncertain:
        return []
    inputs = listed([f"“{name}” ({values_text(values)})" for name, values in comparison.uncertain.items()])
    return [
        f"The ranges are your own assumptions, and no forecast: {inputs}. All values of an input count as equally "
        "likely, and the inputs as independent. Whatever is not listed counts as certain.",
        "One drawn year stands for the battery's whole life, as does each other drawn value. Good and bad years do "
        "not even out here, as they partly would.",
    ]


def risk_tables(comparison: ComparisonTables) -> Iterator[RiskTable]:
    """Yield for each deciding figure the scenarios' ranges, and how often each scenario beats each other."""
    for choice in choices(comparison):
        yield range_table(comparison, choice)
        names = choice.ranking[:MOST_PAIRED]
        if len(names) > 1:
            wins = {f"beats {other}": [choice.times_better(name, other) for name in names] for other in names}
            columns = {column: Quantity(column, "draws", ",.0f") for column in wins}
            title = f"{choice.quantity.title}: in how many of the {len(choice.draws)} draws one scenario beats another"
            yield title, pd.DataFrame({"scenario": names} | wins), columns


def range_table(comparison: ComparisonTables, choice: Choice) -> RiskTable:
    """Return each scenario's percentiles of a figure, and how often it pays and is the best."""
    quantity, count = choice.quantity, len(choice.draws)
    rows = comparison.ranges[comparison.ranges["metric"] == choice.metric]
    rows = rows[rows["scenario"].isin(choice.draws.columns)]
    titles = {"p10": "1 in 10 below", "p50": "Median", "p90": "1 in 10 above"}
    columns = {column: Quantity(title, quantity.unit, quantity.form) for column, title in titles.items()}
    if choice.is_purchase:
        rows = rows.assign(pays=rows["scenario"].map(choice.times_above_zero))
        columns["pays"] = Quantity("Pays in", "draws", ",.0f")
    if len(rows) > 1:
        rows = rows.assign(best=rows["scenario"].map(choice.times_best()))
        columns["best"] = Quantity("Best of these in", "draws", ",.0f")
    return f"{quantity.title} over {count} draws", rows, columns


def _verdict(comparison: ComparisonTables, choice: Choice) -> str:
    best, quantity, count = choice.ranking[0], choice.quantity, len(choice.draws)
    draws = choice.draws[best]
    mean = quantity.with_unit(draws.mean(), comparison.currency)
    shares, which = ((0.1, 0.9), "eight of ten") if count >= 10 else ((0.0, 1.0), "the")
    low, high = (quantity.text(float(draws.quantile(share))) for share in shares)
    spread = f"{mean} on average, and from {low} to {high} in {which} draws."
    has_rivals = len(choice.ranking) > 1
    if not choice.is_purchase:
        way = "lowest" if choice.metric == "household_cost" else "highest"
        return f"The {quantity.title.lower()} {f'is {way} ' if has_rivals else ''}in “{best}”: {spread}"

    battery = "The shared battery" if choice.metric == "npv" else "Buying their own battery"
    if choice.metric == "own_npv" and len(comparison.first_run(best).households) == 1:
        battery = "The battery"
    said = f"{battery} in “{best}” pays in {choice.times_above_zero(best)} of {count} draws."
    if has_rivals:
        rank = "is the best choice" if draws.mean() > 0 else "loses least, but buying nothing is better"
        said += f" On average it {rank}."
    elif draws.mean() < 0:
        said += " On average, buying nothing is better."
    return f"{said} Its net present value is {spread}"


def _against_the_next(choice: Choice) -> Iterator[str]:
    if len(choice.ranking) > 1:
        best, second = choice.ranking[:2]
        yield (
            f"“{best}” beats the next best, “{second}”, in {choice.times_better(best, second)} of "
            f"{len(choice.draws)} draws, and loses to it in {choice.times_better(second, best)}."
        )


def _what_matters(comparison: ComparisonTables, choice: Choice) -> Iterator[str]:
    best, quantity = choice.ranking[0], choice.quantity
    for row in swings(comparison, choice.metric, best)[:1].to_dict("records"):
        if len(comparison.uncertain) > 1 and quantity.shows_any([row["swing"]]):
            low, high = sorted((row["at_low"], row["at_high"]))
            yield (
                f"For “{best}”, “{row['input']}” matters most. It alone moves the {quantity.title.lower()} between "
                f"{quantity.text(low)} and {quantity.with_unit(high, comparison.currency)}."
            )


def _break_even(comparison: ComparisonTables, choice: Choice) -> Iterator[str]:
    """Yield the quote at which the best scenario's mean net present value would be 0, with the margins as they are."""
    best, currency = choice.ranking[0], comparison.currency
    is_shared = choice.metric == "npv"
    prefix = "" if is_shared else "own_"
    runs = comparison.replications[comparison.replications["scenario"] == best]
    runs = runs.reindex(columns=[f"{prefix}break_even_price", f"{prefix}break_even_per_kwh"])
    prices, per_kwh = (runs[column] for column in runs)
    if isnan(price := prices.mean(skipna=False)):
        return
    if price <= 0:
        yield f"On average “{best}” would not pay even if the battery were free."
        return
    results = comparison.first_run(best)
    batteries = shared_battery(results) if is_shared else own_batteries(results)
    said = f"On average “{best}” would just pay at a quote of {NPV.with_unit(price, currency)} in all"
    if any(battery.terms.grant for battery in batteries):
        said += " before the grant"
    if per_kwh.mean() > 0 and all(battery.terms.per_kwh for battery in batteries):
        said += f", which is {money(per_kwh.mean(), currency)} per kWh"
        if any(battery.terms.fixed or battery.terms.per_kw for battery in batteries):
            said += " beside the other parts of the price"
    said += "."
    safe = floor(sorted(prices)[len(prices) // 10])
    if 0 < safe < price - 1:
        said += f" At {NPV.with_unit(safe, currency)} it would pay in {(prices >= safe).sum()} of {len(prices)} draws."
    yield said
