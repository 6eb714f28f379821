"""What an energy community shared, what its pooled battery did, and who would do better to leave."""

from collections.abc import Iterator
from math import isnan

from market_sim.config.notes import counted
from market_sim.report.overview import MOST_NAMED_HOMES, money, named
from market_sim.results.membership import gains_by_membership, losses_by_membership
from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables


def community_findings(results: RunTables, figures: dict[str, float]) -> list[str]:
    return [*_sharing(results, figures), *_pool(results), *_limit(results)]


def membership_verdict(results: RunTables) -> Iterator[str]:
    """Yield what the community is worth to its members, and who would do better to leave."""
    gains, unit = gains_by_membership(results), results.currency
    if not (gains.abs() >= NOTICED).any():
        return
    said = (
        f"Together the members paid {money(abs(gains.sum()), unit)} {'less' if gains.sum() > 0 else 'more'} than they "
        "would have outside the community, each with its own storage."
    )
    losses = losses_by_membership(results)
    if losses.empty:
        yield f"{said} None of them would do better to leave."
        return
    said += (
        f" {counted(len(losses), 'member')} would do better to leave: {named(losses.index.tolist(), MOST_NAMED_HOMES)}"
    )
    said += f", by {'up to ' if len(losses) > 1 else ''}{money(losses.max(), unit)}."
    capital_cost = results.households.set_index("household")["pool_capital_cost"][losses.index]
    if through_capital := int((losses - capital_cost < NOTICED).sum()):
        who = f"For {through_capital:,} of them the" if through_capital < len(losses) else "The"
        said += f" {who} cause is a part in the pooled battery's capital cost."
    if through_capital < len(losses) and results.config["sharing"]["price"] != "marginal":
        said += " With price: marginal, the gain would be divided by what each kWh is worth to the street."
    yield said


def _sharing(results: RunTables, figures: dict[str, float]) -> Iterator[str]:
    if not figures["shared_kwh"]:
        return
    unit, gain, utility_gain = results.currency, figures["sharing_gain"], figures["utility_sharing_gain"]
    lost = int((results.households["sharing_gain"] <= -NOTICED).sum())
    what = "sharing and planning together" if results.plans_jointly else "sharing"
    said = (
        f"Neighbours shared {figures['shared_kwh']:,.1f} kWh. Apart from any storage, {what} "
        f"{'saved' if gain > -NOTICED else 'cost'} them {money(abs(gain), unit)}, and "
        f"{counted(lost, 'household') if lost else 'no household'} lost by it."
    )
    if isnan(utility_gain):
        yield f"{said} It only moves money, so the utility and the tax bear the opposite."
        return
    of_utility = f"{'gained' if utility_gain > 0 else 'lost'} {money(abs(utility_gain), unit)}"
    if results.plans_jointly:
        known = "" if "costs" in results.config["utility"] else ", before any change in its own costs"
        yield f"{said} The utility {of_utility}{known}."
    elif (lost_tax := gain + utility_gain) >= NOTICED:
        yield f"{said} It only moves money: the utility {of_utility}, and {money(lost_tax, unit)} less tax was paid."
    else:
        yield f"{said} It only moves money: the utility {of_utility}."


def _pool(results: RunTables) -> Iterator[str]:
    if not (results.has_pool and results.shared_battery["capacity_kwh"]):
        return
    market, unit = results.market, results.currency
    given_kwh, capital_cost = market["pool_discharge_kwh"].sum(), market["pool_capital_cost"].sum()
    earned = capital_cost - market["pool_bill"].sum()
    said = (
        f"The pooled battery gave {given_kwh:,.1f} kWh, which is "
        f"{given_kwh / results.shared_battery['capacity_kwh'] / len(market):.2f} times its capacity a day. At the "
        f"sharing price it {'earned' if earned > -NOTICED else 'lost'} {money(abs(earned), unit)} for its owners"
    )
    if capital_cost >= NOTICED:
        said += f", who also bore {money(capital_cost, unit)} of capital cost"
    yield f"{said}. The rest of what it is worth is in the members' own bills."


def _limit(results: RunTables) -> Iterator[str]:
    if "over_limit_kwh" not in results.market:
        return
    over_kwh = results.market["over_limit_kwh"]
    limit = f"the limit of {results.config['sharing']['import_limit_kw']:,g} kW"
    if days := int((over_kwh > 0).sum()):
        yield f"The members' net import passed {limit} on {counted(days, 'day')}, by {over_kwh.sum():,.2f} kWh in all."
    else:
        yield f"The members' net import kept {limit}."
