"""Which scenario is best for whom, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan

import pandas as pd

from market_sim.config.notes import counted, names_by_text
from market_sim.report.overview import (
    MOST_NAMED_HOMES,
    Breakdown,
    Overview,
    Tile,
    money,
    named,
    side_gains,
    sides,
    tile,
)
from market_sim.report.purchase_findings import BREAKS_EVEN, best_purchase, compared_purchases
from market_sim.report.reasons import aggregator_account, breakdown, explanation, homes_and_aggregator, plain_street
from market_sim.report.risk_findings import risk_assumptions, risk_findings, risk_verdict
from market_sim.report.setting import offer_sentences, tariff_sentences
from market_sim.report.yardstick_findings import yardstick_findings, yardstick_reasons, yardstick_verdict
from market_sim.results.causes import split_gain
from market_sim.results.comparison import ComparisonTables
from market_sim.results.purchases import own_batteries
from market_sim.results.quantities import METRICS, NOTICED, Quantity, figures_of_the_other_flow
from market_sim.results.risk import PURCHASE_METRICS

MOST_OPENED = 24
"""The runs of so many scenarios are read for what `comparison.csv` does not hold."""
SAME_LOAD_SHARE = 0.02
"""Loads that differ by less count as the same, since heating ahead of time loses a little."""


@dataclass(frozen=True)
class _Aim:
    """A figure in which one scenario can be the best, with the label of its tile and the start of its sentence."""

    label: str
    claim: str
    is_cost: bool = False


_AIMS = {
    "household_cost": _Aim("Lowest households' cost", "The households pay least", is_cost=True),
    "aggregator_profit": _Aim("Highest aggregator's profit", "The aggregator earns most"),
    "utility_margin": _Aim("Highest utility's margin", "The utility's margin is highest"),
    "community_peak_kw": _Aim("Lowest community peak", "The community's peak is lowest", is_cost=True),
    "street_peak_kw": _Aim("Lowest net peak", "The street's net peak is lowest", is_cost=True),
    "hours_outside_limits": _Aim("Least time outside limits", "The feeder is outside its limits least", is_cost=True),
}
_IN_THE_VERDICT = ("household_cost", "hours_outside_limits")


def comparison_overview(comparison: ComparisonTables) -> Overview:
    table, count = comparison.comparison.set_index("scenario"), comparison.manifest["replications"]
    means = f", means of {count} replications" if count > 1 else ""
    verdict = comparison_verdict(comparison)
    findings = [*risk_findings(comparison), *yardstick_findings(comparison)]
    findings += [_best_scenario(comparison, metric) for metric in _aims(comparison)]
    findings += [*_winners(comparison), *_all_sides(comparison, table), *_sharing(comparison, table)]
    findings += _warnings(comparison, table)
    reasons, breakdowns = _causes(comparison)
    return Overview(
        subtitle=f"{counted(len(table), 'scenario')}{means}. Money is summed over {run_length(comparison)}",
        verdict=verdict,
        tiles=_tiles(comparison),
        reasons=[*yardstick_reasons(comparison), *reasons],
        breakdowns=breakdowns,
        setting=_setting(comparison),
        findings=[finding for finding in findings if finding not in verdict],
        assumptions=risk_assumptions(comparison),
    )


def comparison_verdict(comparison: ComparisonTables) -> list[str]:
    """Return the answer: whether a purchase pays, and then which scenario is best for whom."""
    if len(comparison.failures) == len(comparison.comparison):
        return ["Every scenario failed, so there is nothing to compare."]
    said = []
    if failed := list(comparison.failures):
        said.append(
            f"{len(failed):,} of {len(comparison.comparison):,} scenarios failed, and this verdict leaves them out: "
            f"{named(failed)}."
        )
    said += risk_verdict(comparison) or compared_purchases(comparison)
    if ranking := yardstick_verdict(comparison):
        return said + ranking

    said += [_best_scenario(comparison, metric) for metric in _aims(comparison) if metric in _IN_THE_VERDICT]
    said += _unlike_loads(comparison)
    said += _with_the_aggregator(comparison)
    return said or ["The households pay nothing in any scenario."]


def _unlike_loads(comparison: ComparisonTables) -> Iterator[str]:
    """A street that has no cars pays less than one that has, which is no saving."""
    names = opened_scenarios(comparison)
    load_kwh = pd.Series({name: comparison.first_run(name).households["load_kwh"].sum() for name in names})
    if load_kwh.max() > (1 + SAME_LOAD_SHARE) * load_kwh.min():
        yield (
            f"The scenarios do not serve the same load: {load_kwh.min():,.0f} kWh in “{load_kwh.idxmin()}” and "
            f"{load_kwh.max():,.0f} in “{load_kwh.idxmax()}”. So a lower cost need not be a saving."
        )


def _with_the_aggregator(comparison: ComparisonTables) -> Iterator[str]:
    """Set the homes' and the aggregator's gains together: for the best purchase, and where their sum is highest."""
    table = comparison.comparison.set_index("scenario")
    is_operated = table["storage_price"].notna() | (table["aggregator_profit"].abs() >= NOTICED)
    together = table["total_welfare"][is_operated].dropna()
    if together.empty:
        return
    name = str(together.idxmax())
    if (bought := best_purchase(comparison, "npv")) is not None and bought.name in together.index:
        name = str(bought.name)
    yield from homes_and_aggregator(comparison.first_run(name), table.loc[[name]].iloc[0].to_dict(), f" in “{name}”")
    if together.max() - together[name] >= NOTICED:
        yield (
            f"For the two together, “{together.idxmax()}” is better, at {together.max():+z,.2f} {comparison.currency} "
            "over the run."
        )


def opened_scenarios(comparison: ComparisonTables) -> list[str]:
    """Return the first scenarios that did not fail."""
    table = comparison.comparison
    return list(table["scenario"][table["error"].isna()][:MOST_OPENED])


def run_length(comparison: ComparisonTables) -> str:
    """Return words such as `the run's 14 days`, or `the run` where the scenarios differ in length."""
    days = {len(comparison.first_run(name).market) for name in opened_scenarios(comparison)}
    is_known = len(days) == 1 and len(comparison.comparison) <= MOST_OPENED
    return f"the run's {counted(min(days), 'day')}" if is_known else "the run"


def present_scenario(comparison: ComparisonTables) -> str | None:
    """Return the scenario that stands for today: the yardstick's `none`, or else the first, if it buys no battery."""
    names = opened_scenarios(comparison)
    if not names:
        return None
    name = comparison.yardstick["none"] if comparison.yardstick.get("none") in names else names[0]
    results = comparison.first_run(name)
    if "aggregator" in results.config or results.has_pool or own_batteries(results):
        return None
    return name


def reference_scenario(comparison: ComparisonTables, name: str) -> str | None:
    """Return the scenario that `name` is set against, or None if that is itself with neither storage nor sharing.

    It is the present one. With none, it is the first, provided that the two differ in more than storage and sharing.
    """
    reference = present_scenario(comparison)
    if reference is None:
        first = opened_scenarios(comparison)[0]
        plain_costs = [split_gain(comparison.first_run(one)).before.sum() for one in (first, name)]
        if abs(plain_costs[0] - plain_costs[1]) >= NOTICED:
            reference = first
    return None if reference == name else reference


def _without_its_storage(comparison: ComparisonTables, name: str) -> str | None:
    """Return a scenario with no storage in which the homes pay what they would in `name` with none."""
    cost = comparison.first_run(name).households["no_storage_cost"].sum(skipna=False)
    for other in opened_scenarios(comparison):
        results = comparison.first_run(other)
        if not results.has_storage and abs(results.households["total_cost"].sum() - cost) < NOTICED:
            return other
    return None


def featured_scenario(comparison: ComparisonTables) -> str | None:
    """Return the change that is explained in full: the best purchase that pays, or else the cheapest for the homes."""
    for metric in PURCHASE_METRICS:
        best = best_purchase(comparison, metric)
        if best is not None and best[metric] >= BREAKS_EVEN:
            return str(best.name)
    costs = comparison.comparison.set_index("scenario")["household_cost"].dropna()
    if len(costs) > 1:
        costs = costs[costs.index != present_scenario(comparison)]
    return str(costs.idxmin()) if len(costs) else None


def _causes(comparison: ComparisonTables) -> tuple[list[str], list[Breakdown]]:
    """Explain what each best purchase adds by itself, and then the households' gain in the featured scenario."""
    references: dict[str, str | None] = {}
    for metric in PURCHASE_METRICS:
        if (best := best_purchase(comparison, metric)) is not None:
            references[str(best.name)] = _without_its_storage(comparison, str(best.name))
    if (featured := featured_scenario(comparison)) is not None:
        references.setdefault(featured, reference_scenario(comparison, featured))

    scope = " (first replication)" if comparison.manifest["replications"] > 1 else ""
    reasons, breakdowns = [], []
    for name, reference in references.items():
        results = comparison.first_run(name)
        if "aggregator" in results.config and not results.business_case.empty:
            reasons.append(aggregator_account(results, f"In “{name}”{scope} the aggregator"))
        split = split_gain(results)
        against = plain_street(results)
        if reference is not None:
            split = split.against(split_gain(comparison.first_run(reference)))
            against = f"in “{reference}”"
        if causes := split.totals:
            subject = f"In “{name}”{scope}, against their cost {against}, the households"
            reasons.append(explanation(causes, comparison.currency, subject))
            before = (f"Cost {against}", float(split.before.sum()))
            after = (f"Cost in “{name}”{scope}", float(split.after.sum()))
            breakdowns.append(breakdown(before, after, causes, comparison.currency))
    return reasons, breakdowns


def _setting(comparison: ComparisonTables) -> list[str]:
    """Say each sentence on the tariff and the offer once, with the scenarios that it holds for."""
    opened = opened_scenarios(comparison)
    runs = {name: comparison.first_run(name) for name in opened}
    names_by_sentence = names_by_text(
        (name, sentence) for name, run in runs.items() for sentence in (*tariff_sentences(run), *offer_sentences(run))
    )
    sentences_by_names: dict[tuple[str, ...], list[str]] = {}
    for sentence, names in names_by_sentence.items():
        sentences_by_names.setdefault(tuple(names), []).append(sentence)

    said = sentences_by_names.pop(tuple(opened), [])
    for group in sorted(sentences_by_names, key=len, reverse=True):
        others = [name for name in opened if name not in group]
        where = named(group, MOST_OPENED)
        if len(others) < len(group) - 1 and len(opened) == len(comparison.comparison):
            where = f"All but {named(others, MOST_OPENED)}"
        said.append(f"{where}: {' '.join(sentences_by_names[group])}")
    if len(comparison.comparison) - len(comparison.failures) > MOST_OPENED:
        said.append(f"Only the first {MOST_OPENED} scenarios are described.")
    return said


def _aims(comparison: ComparisonTables) -> list[str]:
    table = comparison.comparison
    hidden = figures_of_the_other_flow(comparison.shows_net_flow)
    if not (table["aggregator_profit"] >= NOTICED).any():  # or it would earn most where there is no aggregator
        hidden.add("aggregator_profit")
    return [key for key in _AIMS if key in table and key not in hidden and METRICS[key].shows_any(table[key])]


def _ranked(comparison: ComparisonTables, metric: str) -> "pd.Series[float]":
    """Return the known values, with the best first."""
    values = comparison.comparison.set_index("scenario")[metric].dropna()
    return values.sort_values(ascending=_AIMS[metric].is_cost, kind="stable", key=lambda one: one.round(6))


def _alike_at_the_top(values: "pd.Series[float]") -> list[str]:
    return [str(name) for name in values.index[(values - values.iloc[0]).abs() < NOTICED]]


def _tiles(comparison: ComparisonTables) -> list[Tile]:
    tiles = []
    for metric, whose in (("npv", "shared battery"), ("own_npv", "own batteries")):
        if (best := best_purchase(comparison, metric)) is not None:
            label = "Best net present value" if best[metric] > -BREAKS_EVEN else "Least loss, as net present value"
            quantity = Quantity(label, form=METRICS[metric].form)
            tiles.append(tile(quantity, best[metric], comparison.currency, f"{whose}, {best.name}"))
    for metric in _aims(comparison):
        values = _ranked(comparison, metric)
        names = _alike_at_the_top(values)
        if len(names) == len(comparison.comparison) > 1:
            continue
        note = names[0] if len(names) == 1 else f"{len(names):,} scenarios alike"
        quantity = Quantity(_AIMS[metric].label, METRICS[metric].unit, METRICS[metric].form)
        tiles.append(tile(quantity, values.iloc[0], comparison.currency, note))
    return tiles


def _best_scenario(comparison: ComparisonTables, metric: str) -> str:
    quantity, values = METRICS[metric], _ranked(comparison, metric)
    names = _alike_at_the_top(values)
    shown = quantity.with_unit(values.iloc[0], comparison.currency)
    if len(names) == len(values):
        is_everywhere = len(values) == len(comparison.comparison) > 1
        return f"{quantity.title}: {shown} in {'every scenario' if is_everywhere else named(names)}."
    said = f"{_AIMS[metric].claim} in {named(names)}: {shown}"
    first = comparison.comparison["scenario"][0]
    if first in names or first not in values:
        return f"{said}, against {quantity.text(values.iloc[-1])} in “{values.index[-1]}” at the other end."
    return said + _against_first(comparison, names[0], metric)


def _against_first(comparison: ComparisonTables, name: str, metric: str) -> str:
    quantity = METRICS[metric]
    differences = comparison.differences
    row = differences[(differences["scenario"] == name) & (differences["metric"] == metric)].iloc[0]
    change, low, high = row["difference"], row["low"], row["high"]
    said = (
        f", which is {quantity.text(abs(change))} {'more' if change > 0 else 'less'} than in "
        f"“{comparison.comparison['scenario'][0]}”"
    )
    if isnan(low) or quantity.text(low) == quantity.text(high):
        return f"{said}."
    near, far = (low, high) if change > 0 else (-high, -low)
    doubt = ", so it may be chance" if low <= 0 <= high else ""
    return f"{said} (95% interval {quantity.text(near)} to {quantity.text(far)}{doubt})."


def _winners(comparison: ComparisonTables) -> Iterator[str]:
    """Count who gains on the way from the first scenario to the cheapest, or if that is the first, to the dearest."""
    first = comparison.comparison["scenario"][0]
    totals = _ranked(comparison, "household_cost")
    if first not in totals or len(_alike_at_the_top(totals)) == len(totals):
        return
    name = str(totals.index[-1 if first in _alike_at_the_top(totals) else 0])
    costs = comparison.household_costs([first, name])
    change = (costs[name] - costs[first]).dropna().sort_values(ascending=False, kind="stable")
    if len(change) < 2:
        return
    scope = " in the first replication" if comparison.manifest["replications"] > 1 else ""
    said = (
        f"Going from “{first}” to “{name}”{scope}, costs fall for {(change <= -NOTICED).sum():,} of {len(change):,} "
        "households and rise for "
    )
    if losers := change.index[change >= NOTICED].tolist():
        yield f"{said}{named(losers, MOST_NAMED_HOMES)}, by up to {money(change.max(), comparison.currency)}."
    else:
        yield f"{said}none."


def _all_sides(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    """`total_welfare` holds only the households and the aggregator."""
    stored = table[table["total_welfare"].abs() >= NOTICED]
    if unknown := stored.index[stored["utility_gain"].isna()].tolist():
        where = f" in {named(unknown)}" if len(unknown) < len(stored) else ""
        yield (
            f"What the utility loses is unknown{where}, as there is no utility.costs. It may be most of what "
            "the others gain."
        )
    together = pd.Series({name: sum(side_gains(row).values()) for name, row in stored.to_dict("index").items()})
    if together.notna().any():
        best = table.loc[[together.idxmax()]].iloc[0]
        verb = "gain most from storage" if together.max() > -NOTICED else "lose by storage, and lose least"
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


def _warnings(comparison: ComparisonTables, table: pd.DataFrame) -> Iterator[str]:
    if short := table.index[table["unserved_kwh"] > 1e-6].tolist():
        yield f"In {named(short)} the import limit cut off load, which is in no bill and so lowers the cost."
    if (spread_kwh := table["stored_gain_kwh"].max() - table["stored_gain_kwh"].min()) >= 0.05:
        yield (
            f"The energy left in batteries, cars, tanks and rooms differs by up to {spread_kwh:,.1f} kWh between the "
            "scenarios. The costs put no value on that."
        )
