"""Whether a battery pays, for whom, and what would have to change."""

from collections.abc import Iterator, Sequence
from math import isnan

import pandas as pd

from agents.devices.investment import DAYS_PER_YEAR, payback_years
from market_sim.config.notes import counted
from market_sim.report.overview import MOST_NAMED_HOMES, money, named, pays_back
from market_sim.results.comparison import ComparisonTables
from market_sim.results.purchases import BoughtBattery, break_even, own_batteries, shared_battery
from market_sim.results.quantities import NOTICED, NPV
from market_sim.results.run import RunTables

BREAKS_EVEN = 0.5
"""A net present value nearer to 0 than this is shown as 0. Such a purchase pays, but only just."""
NEARER_BY = 0.01
"""Another option is named if it needs a discount that is smaller by this share of the quote."""


def run_purchases(results: RunTables) -> Iterator[str]:
    """Yield the verdict on the shared battery, and then that on the homes' own batteries."""
    if bought := shared_battery(results):
        yield from _shared_in_run(results, bought)
    elif not results.business_case.empty:
        yield "Nothing was rented out, so no battery was bought."
    if bought := own_batteries(results):
        yield from _own_in_run(results, bought)


def _shared_in_run(results: RunTables, bought: Sequence[BoughtBattery]) -> Iterator[str]:
    battery = bought[0]
    if isnan(battery.case.npv):
        yield f"Whether the shared battery pays is unknown. {_why_unknown(results)}"
        return
    verdict = "pays" if battery.case.npv > -BREAKS_EVEN else "does not pay"
    yield f"The shared battery {verdict} for {_buyer(results)} within {_life(bought)}."
    yield _case(bought, battery.case.npv, battery.case.payback_years, battery.case.yearly_margin, results.currency)
    yield _room_for_change(bought, results.currency)
    if (no_battery_margin := results.business_case.iloc[0].get("no_battery_margin", 0.0)) >= 0.5:
        yield f"The {NPV.with_unit(no_battery_margin, results.currency)} a year that need no battery are not counted."


def _own_in_run(results: RunTables, bought: Sequence[BoughtBattery]) -> Iterator[str]:
    if unknown := [str(one.household) for one in bought if isnan(one.case.npv)]:
        yield f"Whether an own battery pays is unknown for {named(unknown, MOST_NAMED_HOMES)}."
    known = [one for one in bought if not isnan(one.case.npv)]
    if not known:
        return
    yield _who_profits(known)
    npv = sum(one.case.npv for one in known)
    margin = sum(one.case.yearly_margin for one in known)
    yield _case(known, npv, payback_years([one.purchase for one in known]), margin, results.currency)
    yield _room_for_change(known, results.currency)


def _who_profits(bought: Sequence[BoughtBattery]) -> str:
    winners = [str(one.household) for one in bought if one.case.npv > -BREAKS_EVEN]
    if len(bought) == 1:
        return f"The battery of “{bought[0].household}” {'pays' if winners else 'does not pay'} within {_life(bought)}."
    if not winners:
        return f"An own battery pays for none of the {len(bought):,} owners."
    if len(winners) == len(bought):
        return f"An own battery pays for all {len(bought):,} owners."
    return f"An own battery pays for {len(winners):,} of {len(bought):,} owners: {named(winners, MOST_NAMED_HOMES)}."


def best_purchase(comparison: ComparisonTables, metric: str) -> "pd.Series[float] | None":
    """Return the row of the scenario with the highest known `npv` or `own_npv`, among those that buy a battery."""
    table = _buying(comparison, metric)
    if table.empty or table[metric].isna().all():
        return None
    return table.loc[[table[metric].idxmax()]].iloc[0]


def _buying(comparison: ComparisonTables, metric: str) -> pd.DataFrame:
    table = comparison.comparison.set_index("scenario")
    if metric not in table:
        return table[:0]
    return table[table["shared_battery_kwh"] > 0] if metric == "npv" else table.dropna(subset=metric)


def compared_purchases(comparison: ComparisonTables) -> Iterator[str]:
    """Yield the verdict on the scenarios' shared batteries, and then that on their own batteries."""
    yield from _shared_in_scenarios(comparison)
    yield from _own_in_scenarios(comparison)


def _shared_in_scenarios(comparison: ComparisonTables) -> Iterator[str]:
    options = _buying(comparison, "npv")
    if options.empty:
        return
    unknown = options.index[options["npv"].isna()].tolist()
    known = options.drop(unknown).sort_values("npv", ascending=False, kind="stable")
    if len(known):
        for buyer, of_buyer in known.groupby(_buyers(comparison, known), sort=False):
            yield from _shared_for_buyer(comparison, str(buyer), of_buyer, some_unknown=bool(unknown))
        if (options["trading_margin"].abs() > 0).any():
            yield "What a trader could earn with no battery at all counts in its profit, but not for its battery."
    if unknown:
        why = _why_unknown(comparison.first_run(unknown[0]))
        yield f"Whether the shared battery pays in {named(unknown)} is unknown. {why}"


def _buyers(comparison: ComparisonTables, options: pd.DataFrame) -> "pd.Series[str]":
    """Return who buys in each option. One run is opened for all points of a scenario's sweep."""
    samples = options["base_scenario"].drop_duplicates()
    buyers = {base: _buyer(comparison.first_run(str(name))) for name, base in samples.items()}
    return options["base_scenario"].map(buyers)


def _shared_for_buyer(
    comparison: ComparisonTables, buyer: str, options: pd.DataFrame, some_unknown: bool
) -> Iterator[str]:
    """`options` are those of one buyer, with the best first."""
    best = options.iloc[0]
    results = comparison.first_run(str(best.name))
    bought = shared_battery(results)
    if paying := int((options["npv"] > -BREAKS_EVEN).sum()):
        yield f"A shared battery pays for {buyer} in {paying:,} of {counted(len(options), 'option')}."
        said = f"The best is “{best.name}”"
    else:
        which = "No shared battery with a known value" if some_unknown else "No shared battery"
        yield f"{which} pays for {buyer} within {_life(bought)}."
        said = f"“{best.name}” loses least"
    if len(options) == 1:
        said = f"The only one is that of “{best.name}”"
    yield (
        f"{said}, with {best['shared_battery_kwh']:,.1f} kWh and a net present value of "
        f"{NPV.with_unit(best['npv'], comparison.currency)}. "
        f"It {_payback(best['payback_years'], best['npv'], bought)}."
    )
    yield from _room_in_first_run(comparison, bought)
    if not paying:
        yield from _nearest_to_paying(comparison, options, "npv", "break_even_price")
    elif results.has_pool:
        yield from _members_who_lose(results, is_replicated=comparison.manifest["replications"] > 1)


def _members_who_lose(results: RunTables, is_replicated: bool) -> Iterator[str]:
    """A pooled battery that pays for all together can cost some of them money, which their gain by sharing hides."""
    savings = results.households.set_index("household")["saving"].dropna().sort_values(kind="stable")
    if losers := savings.index[savings <= -NOTICED].tolist():
        run = "the first replication" if is_replicated else "the run"
        yield (
            f"It does not pay for everyone. Against sharing with no storage, costs rise for "
            f"{named(losers, MOST_NAMED_HOMES)}, by up to {money(-savings.min(), results.currency)} over {run}. "
            "The parts in which the members own it, under sharing.owners, can change that."
        )


def _nearest_to_paying(comparison: ComparisonTables, options: pd.DataFrame, npv: str, price: str) -> Iterator[str]:
    """A small battery loses least as it costs least, but a larger one may need a smaller discount.

    `npv` and `price` name the columns of the net present value and of the price at which that would be 0.
    """
    if price not in options:  # results of an earlier version
        return
    possible = options[options[price] > 0]
    quotes = possible[price] - possible[npv]
    discounts = -possible[npv] / quotes
    if discounts.empty or discounts.min() > discounts.get(options[npv].idxmax(), 1) - NEARER_BY:
        return
    name = str(discounts.idxmin())
    yield (
        f"“{name}” is nearer to paying: its quote would have to fall by {discounts[name]:.1%}, from "
        f"{quotes[name]:,.0f} to {NPV.with_unit(possible[price][name], comparison.currency)}."
    )


def _own_in_scenarios(comparison: ComparisonTables) -> Iterator[str]:
    if (best := best_purchase(comparison, "own_npv")) is None:
        return
    bought = own_batteries(comparison.first_run(str(best.name)))
    owners = "its owner" if len(bought) == 1 else "the owners together"
    if best["own_npv"] > -BREAKS_EVEN:
        yield f"Buying a battery pays for {owners}."
        said = "The best"
    else:
        yield f"No own battery pays for {owners} within {_life(bought)}."
        said = "The least loss"
    yield (
        f"{said} is in “{best.name}”, where {best['battery_kwh']:,.1f} kWh save "
        f"{NPV.with_unit(best['own_yearly_saving'], comparison.currency)} a year. That purchase "
        f"{_payback(best['own_payback_years'], best['own_npv'], bought)}, and its net present value is "
        f"{NPV.with_unit(best['own_npv'], comparison.currency)}."
    )
    if len(bought) > 1 and comparison.manifest["replications"] == 1:
        yield _who_profits(bought)
    yield from _room_in_first_run(comparison, bought)
    if best["own_npv"] <= -BREAKS_EVEN:
        yield from _nearest_to_paying(comparison, _buying(comparison, "own_npv"), "own_npv", "own_break_even_price")


def _room_in_first_run(comparison: ComparisonTables, bought: Sequence[BoughtBattery]) -> Iterator[str]:
    if not bought or any(isnan(one.case.npv) for one in bought):  # later replications may differ
        return
    said = _room_for_change(bought, comparison.currency)
    if comparison.manifest["replications"] > 1:
        said += " That is in the first replication."
    yield said


def _buyer(results: RunTables) -> str:
    return "the members" if results.has_pool else "the aggregator"


def _why_unknown(results: RunTables) -> str:
    if results.has_pool:
        return "Some member's cost without it is unknown."
    return "The run is too short for the tariff's monthly terms. Run at least one whole calendar month."


def _life(bought: Sequence[BoughtBattery]) -> str:
    years = {one.terms.years for one in bought}
    return f"its {min(years):g} years" if len(years) == 1 else "its life"


def _payback(years: float, npv: float, bought: Sequence[BoughtBattery]) -> str:
    """A payback time beyond the life is no payback."""
    if isnan(years):
        return pays_back(years)
    if bought and years > max(one.terms.years for one in bought):
        return f"wears out before it has paid back, which would take {years:,.1f} years"
    if npv <= -BREAKS_EVEN:
        return f"{pays_back(years)} if money costs nothing, but does not earn the interest"
    return f"{pays_back(years)} before interest"


def _case(bought: Sequence[BoughtBattery], npv: float, payback: float, margin: float, currency: str) -> str:
    capacity_kwh = sum(one.capacity_kwh for one in bought)
    investment = sum(one.case.investment for one in bought)
    rates = {one.terms.discount_rate for one in bought}
    interest = f" at {min(rates):.1%} interest" if len(rates) == 1 else ""
    return (
        f"The purchase of {capacity_kwh:,.1f} kWh costs {NPV.with_unit(investment, currency)} and brings "
        f"{NPV.with_unit(margin, currency)} a year after upkeep. It {_payback(payback, npv, bought)}. "
        f"Its net present value{interest} is {NPV.with_unit(npv, currency)}."
    )


def _room_for_change(bought: Sequence[BoughtBattery], currency: str) -> str:
    """Say at which quote, or at which first year's margin before upkeep, the net present value would be 0."""
    quote = sum(one.price for one in bought)
    break_even_quote, _ = break_even(bought)
    npv = sum(one.case.npv for one in bought)
    if abs(npv) < BREAKS_EVEN:
        return f"It only just breaks even, at the quote of {NPV.with_unit(quote, currency)}."
    if npv > 0:
        return f"It would still pay if the quote of {quote:,.0f} rose to {NPV.with_unit(break_even_quote, currency)}."

    margin = sum(one.case.yearly_margin + one.terms.upkeep_per_year for one in bought)
    needed = DAYS_PER_YEAR * sum(one.terms.capital_cost_per_day(one.price - one.terms.fixed) for one in bought)
    rise = (
        f"what it brings in a year, before upkeep, would have to rise from {margin:z,.0f} to "
        f"{NPV.with_unit(needed, currency)}"
    )
    if break_even_quote <= 0:
        return f"It would not pay even if it were free. At this quote, {rise}."
    return f"The quote would have to fall from {quote:,.0f} to {NPV.with_unit(break_even_quote, currency)}, or {rise}."
