"""Why the homes gain or lose, and how the gain is divided between them and the aggregator."""

from collections.abc import Iterator, Mapping
from math import isnan
from typing import Any

from market_sim.report.overview import Breakdown, CauseBar, listed, money
from market_sim.report.setting import rent_rule
from market_sim.results.causes import CAUSES
from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables

MOST_CAUSES_NAMED = 3


def explanation(causes: Mapping[str, float], currency: str, subject: str) -> str:
    """Say in a sentence or two what brings the gain of `subject` and what takes from it. There must be a cause."""
    gains = {CAUSES[cause].gain: amount for cause, amount in causes.items() if amount > 0}
    losses = {CAUSES[cause].loss: -amount for cause, amount in causes.items() if amount < 0}
    gained, lost = sum(gains.values()), sum(losses.values())
    if not gains:
        return f"{subject} would gain nothing, and lose {money(lost, currency)} to {_largest(losses)}."
    said = f"{subject} would gain {money(gained, currency)} from {_largest(gains)}."
    if not losses:
        return said
    if lost - gained >= NOTICED:
        return f"{said} That is less than the {money(lost, currency)} that go on {_largest(losses)}."
    return f"{said} Of that, {money(lost, currency)} go on {_largest(losses)}."


def _largest(amounts: Mapping[str, float]) -> str:
    names = sorted(amounts, key=lambda name: -amounts[name])
    if len(names) == 1:
        return names[0]
    parts = [f"{name} ({amounts[name]:,.2f})" for name in names[:MOST_CAUSES_NAMED]]
    if rest := names[MOST_CAUSES_NAMED:]:
        parts.append(f"smaller items ({sum(amounts[name] for name in rest):,.2f})")
    return listed(parts)


def breakdown(
    before: tuple[str, float], after: tuple[str, float], causes: Mapping[str, float], currency: str
) -> Breakdown:
    """Lay the causes out as bars on both sides of 0."""
    lowest = min([0.0, *causes.values()])
    width = max([0.0, *causes.values()]) - lowest
    bars = [
        CauseBar(
            CAUSES[cause].title,
            CAUSES[cause].meaning,
            amount,
            start=100 * (min(amount, 0) - lowest) / width,
            length=100 * abs(amount) / width,
        )
        for cause, amount in causes.items()
    ]
    return Breakdown(before, after, bars, currency)


def plain_street(results: RunTables) -> str:
    """Return the words for what a run's gain is measured against."""
    if "sharing" not in results.config:
        return "with no storage"
    return "with neither storage nor sharing" if results.has_storage else "with no sharing"


def aggregator_account(results: RunTables, subject: str = "The aggregator") -> str:
    """Say what its profit is made of."""
    market = results.market
    currency = results.currency
    profit = market["aggregator_profit"].sum()
    said = f"{subject} {'earned' if profit > -NOTICED else 'lost'} {money(abs(profit), currency)}"
    costs = {"for cycling": market["cycling_cost"].sum(), "for its battery": market["capital_cost"].sum()}
    paid = [f"{money(cost, currency)} {what}" for what, cost in costs.items() if cost >= NOTICED]
    if not paid and not results.trades:
        return f"{said}."
    income = "rents and usage fees" if "usage_fees" in market and market["usage_fees"].any() else "rents"
    said += f": {income} of {money(market['aggregator_revenue'].sum(), currency)}"
    if results.trades:
        said += f" and a trading margin of {money(market['trading_margin'].sum(), currency)}"
    if paid:
        said += f" less {listed(paid)}"
    return f"{said}."


def homes_and_aggregator(results: RunTables, figures: Mapping[Any, float], where: str = "") -> Iterator[str]:
    """Set the two gains from storage together. `where` names the scenario, as in ` in “cheap”`."""
    saving, profit, currency = figures["household_saving"], figures["aggregator_profit"], results.currency
    together = saving + profit
    if "aggregator" not in results.config or isnan(together):
        return
    if abs(profit) < NOTICED:
        if saving >= NOTICED:
            yield f"The aggregator just covers its costs{where}, and the homes keep all of {money(saving, currency)}."
        return
    if profit > 0 and saving > -NOTICED:
        said = f"The aggregator keeps {profit / together:.0%} of the {money(together, currency)} that it and the homes "
        if results.trades:
            yield f"{said}gain{where}, with what it earns by trading."
        else:
            yield f"{said}gain{where}, because it asks {rent_rule(results)}."
        return

    said = (
        f"Over the run{where} the homes {_gain_or_lose(saving, currency)} and the aggregator "
        f"{'gains' if profit > 0 else 'loses'} {money(abs(profit), currency)}, after any capital cost. "
        f"Together they {_gain_or_lose(together, currency)}"
    )
    if profit < 0 and together >= NOTICED:
        said += ", so the homes could make up its loss and still gain"
    elif profit < 0 and saving >= NOTICED and together <= -NOTICED:
        said += ", so the homes' gain could not make up its loss"
    yield f"{said}."


def _gain_or_lose(amount: float, currency: str) -> str:
    return f"{'gain' if amount > -NOTICED else 'lose'} {money(abs(amount), currency)}"
