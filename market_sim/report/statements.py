"""A page for each member: what it pays now, what it would pay, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isnan, nan
from typing import Any

from market_sim.config.notes import counted
from market_sim.report.comparison_findings import featured_scenario, reference_scenario
from market_sim.report.overview import Breakdown, money
from market_sim.report.reasons import breakdown, explanation, plain_street
from market_sim.report.setting import offer_sentences, tariff_sentences
from market_sim.results.causes import CAUSES, Cause, GainSplit, noticed, split_gain
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import MISSED, NOTICED, NPV
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved

MOST_STATEMENTS = 2000
MOST_OPTIONS = 12
MOST_HOMES_WITH_OPTIONS = 200


@dataclass(frozen=True)
class Statement:
    """One home's page. `options` holds its cost in each scenario."""

    household: str
    answer: str
    sentences: Sequence[str]
    breakdown: Breakdown
    options: Mapping[str, float]


@dataclass(frozen=True)
class Statements:
    """The pages, and the `terms` and the meanings of the `causes` that stand on each of them.

    In a comparison they are all on one `scenario`.
    """

    pages: Sequence[Statement]
    terms: Sequence[str]
    causes: Sequence[Cause]
    homes_in_all: int
    scenario: str | None = None


def statements(saved: Saved) -> Statements | None:
    """Return the members' statements, or None where nothing changes for anyone."""
    if isinstance(saved, RunTables):
        return _statements(saved, split_gain(saved), f"Pays now, {plain_street(saved)}", "Would pay", {})
    if not isinstance(saved, ComparisonTables) or (featured := featured_scenario(saved)) is None:
        return None

    results = saved.first_run(featured)
    split = split_gain(results)
    now = f"Pays now, {plain_street(results)}"
    if (present := reference_scenario(saved, featured)) is not None:
        split = split.against(split_gain(saved.first_run(present)))
        now = f"Pays now, in “{present}”"
    options: Mapping[Any, Mapping[Any, float]] = {}
    if len(split.after) <= MOST_HOMES_WITH_OPTIONS and 2 < len(saved.comparison) <= MOST_OPTIONS:
        options = saved.household_costs(saved.comparison["scenario"].tolist()).to_dict("index")
    would = f"Would pay in “{featured}”"
    if saved.manifest["replications"] > 1:
        would += " (first replication)"
    found = _statements(results, split, now, would, options)
    return replace(found, scenario=featured) if found else None


def _statements(
    results: RunTables, split: GainSplit, now: str, would: str, options: Mapping[Any, Mapping[Any, float]]
) -> Statements | None:
    if not (split.causes.abs() >= NOTICED).any(axis=None):
        return None
    currency, dates = results.currency, results.market["date"]
    homes = results.households.set_index("household").loc[split.after.index[:MOST_STATEMENTS]]
    causes_of = split.causes.to_dict("index")
    has_tariffs = homes["tariff"].nunique() > 1
    pages = []
    for name, home in homes.to_dict("index").items():
        before, after = float(split.before[str(name)]), float(split.after[str(name)])
        causes = noticed((str(cause), amount) for cause, amount in causes_of[name].items())
        sentences = [explanation(causes, currency, "This home")] if causes else []
        sentences += _particulars(home, currency, has_tariffs)
        shown = breakdown((now, before), (would, after), causes, currency)
        costs = {scenario: cost for scenario, cost in options.get(name, {}).items() if not isnan(cost)}
        pages.append(Statement(str(name), _answer(before, after, currency), sentences, shown, costs))
    period = (
        f"All amounts are simulated, for the {counted(len(dates), 'day')} from {dates.iloc[0]} to {dates.iloc[-1]}. "
        "Each is rounded by itself, and a cost below 0 is an income."
    )
    terms = [period, *tariff_sentences(results), *offer_sentences(results)]
    used = [cause for key, cause in CAUSES.items() if (split.causes[key].abs() >= NOTICED).any()]
    return Statements(pages, terms, used, len(results.households))


def _answer(before: float, after: float, currency: str) -> str:
    if abs(before - after) < NOTICED:
        return f"would pay the same, {money(after, currency)}"
    if max(before, after) < 0:  # its exports earn more than all else costs
        way = "more" if after < before else "less"
        return f"would earn {money(abs(before - after), currency)} {way}: {-after:,.2f} in place of {-before:,.2f}"
    if after < 0 <= before:
        return f"would earn {money(-after, currency)} in place of paying {before:,.2f}"
    way = "less" if after < before else "more"
    return f"would pay {money(abs(before - after), currency)} {way}: {after:z,.2f} in place of {before:z,.2f}"


def _particulars(home: Mapping[Any, Any], currency: str, has_tariffs: bool) -> list[str]:
    used = f"Its meter would import {home['import_kwh']:,.1f} kWh"
    if home["export_kwh"] >= 0.05:
        used += f" and export {home['export_kwh']:,.1f}"
    if home["mean_rented_kwh"] >= 0.05:
        used += f". It would rent {home['mean_rented_kwh']:,.1f} kWh of storage on a mean day"
    if has_tariffs:
        used += f". Its tariff is “{home['tariff']}”"
    said = [f"{used}."]
    if not isnan(npv := home.get("npv", nan)) and home["investment"] > 0:
        said.append(f"Over its life, its own battery has a net present value of {NPV.with_unit(npv, currency)}.")
    if home["saving"] <= -NOTICED and home.get("sharing_gain", 0.0) >= NOTICED:
        said.append(f"With sharing but no storage in the street, it would pay {money(-home['saving'], currency)} less.")
    if (loss := home["total_cost"] - home.get("outside_cost", nan)) >= NOTICED:
        said.append(f"It would pay {money(loss, currency)} less outside the community, with any storage of its own.")
    if home["unserved_kwh"] > 1e-6 or any(home.get(key, 0.0) > 1e-3 for key in MISSED):
        said.append("Some of its needs would not be met, and that energy is in no bill.")
    return said
