"""The tariff and the offer of a run, each in a sentence."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from agents.devices.investment import Investment
from market_sim.config.notes import counted
from market_sim.report.overview import listed, named
from market_sim.results.quantities import PRICE
from market_sim.results.run import RunTables

MOST_PERIODS = 3
MOST_TARIFFS = 3

_RENTS = {
    "optimal": "the rent that earns it most",
    "two_part": "the membership fee and rent that earn it most",
    "sweep": "the rent on a list that earns it most",
    "break_even": "the lowest rent that covers its costs, or else loses least",
    "welfare": "the highest rent at which it and the homes together gain most",
    "personalised": "for each home the rent that earns it most",
    "yesterday": "the rent that would have earned it most the day before",
    "adaptive": "a rent that it learns by trial",
    "fixed": "a fixed rent",
}
_SHARING_PRICES = {
    "mid_market": "halfway between the import and the export price",
    "supply_demand": "at a price that follows their supply and demand",
    "marginal": "at what one more kWh is worth to the street",
}
_UTILITY_POLICIES = {
    "cost_recovery": "The utility adds a surcharge to recover its costs.",
    "load_following": "The utility shifts its prices to follow the street's load.",
}


def tariff_sentences(results: RunTables) -> list[str]:
    """Describe each tariff that a home is on at the run's end."""
    utility = results.config["utility"]
    tariffs = {"default": utility["tariff"]} | utility.get("tariffs", {})
    names = results.households["tariff"].unique().tolist()
    said = []
    for name in names[:MOST_TARIFFS]:
        subject = "Imports" if len(names) == 1 else f"Under the tariff “{name}”, imports"
        said.append(tariff_sentence(subject, tariffs[name], results.currency))
    if len(names) > MOST_TARIFFS:
        said.append(f"Other homes are on {named(names[MOST_TARIFFS:])}.")
    if policy := _UTILITY_POLICIES.get(utility.get("policy", {}).get("name")):
        said.append(policy)
    return said


def tariff_sentence(subject: str, tariff: Mapping[str, Any], currency: str) -> str:
    """Describe a tariff as the config states it. `subject` is the word for its imports."""
    said = f"{subject} cost {_price(tariff['import_price'], currency)}"
    additions = {"markup_per_kwh": "a markup", "fees_per_kwh": "fees", "tax_rate": "tax"}
    if added := [words for key, words in additions.items() if tariff.get(key)]:
        said += f", before {listed(added)}"

    scheme = tariff.get("export_scheme")
    if scheme == "net_metering":
        said += "; exports cancel imports under net metering"
    elif tariff.get("export_price"):
        said += f"; exports earn {_price(tariff['export_price'], currency)}"
        if scheme == "net_billing":
            said += ", up to the month's cost of energy"
    else:
        said += "; exports earn nothing"

    if terms := _further_terms(tariff, currency):
        said += f"; and the bill has {listed(terms)}"
    return f"{said}."


def _further_terms(tariff: Mapping[str, Any], currency: str) -> list[str]:
    terms = []
    charges = [charge for charge in (tariff.get("demand_charge"), *tariff.get("demand_charges", ())) if charge]
    if len(charges) == 1:
        charge = charges[0]
        where = " at set times" if charge.get("during") else ""
        above = f" above {charge['above_kw']:g} kW" if charge.get("above_kw") else ""
        price = f"{_amount(charge['price_per_kw'])} {currency} per kW"
        terms.append(f"a charge of {price} of each {charge['period']}'s peak{where}{above}")
    elif charges:
        terms.append(counted(len(charges), "demand charge"))
    for key, unit in (("daily_charge", "a day"), ("monthly_charge", "a month")):
        if tariff.get(key):
            terms.append(f"a fixed {_amount(tariff[key])} {currency} {unit}")
    if tariff.get("minimum_charge") or tariff.get("minimum_charge_per_day"):
        terms.append("a monthly minimum")
    if tariff.get("block_rates"):
        terms.append("block rates")
    if tariff.get("critical_peak"):
        terms.append("critical peak prices")
    return terms


def _price(series: Any, currency: str) -> str:
    """Describe a series of prices as the config states it."""
    unit = f"{currency} per kWh"
    if isinstance(series, int | float):
        return f"{_amount(series)} {unit}"
    if isinstance(series, list):
        if min(series) == max(series):
            return _price(series[0], currency)
        return f"{_amount(min(series))} to {_amount(max(series))} {unit}, by the time of day"
    if isinstance(series.get("file"), str):
        return f"what {PurePath(series['file']).name} gives"
    if "default" not in series:
        return "a price that changes over time"
    periods = series.get("periods", [])
    if len(periods) > MOST_PERIODS:
        prices = [series["default"], *(period["value"] for period in periods)]
        return f"{_amount(min(prices))} to {_amount(max(prices))} {unit}, by the time of use"
    said = f"{_amount(series['default'])} {unit}"
    if periods:
        said += f", but {listed([_period(period) for period in periods])}"
    return said


def _period(period: Mapping[str, Any]) -> str:
    said = _amount(period["value"])
    start, end = period.get("window", ("00:00", "24:00"))
    if (start, end) != ("00:00", "24:00"):
        said += f" from {start} to {end}"
    limits = {key: value for key, value in period.items() if value and key not in ("value", "window")}
    if limits == {"days": ["mon", "tue", "wed", "thu", "fri"]}:
        said += " on weekdays"
    elif limits:
        said += " on some days"
    return said


def _amount(price: float) -> str:
    """With two decimals, or as many more as it has."""
    return f"{price:.2f}" if round(price, 2) == price else f"{price:.4g}"


def rent_rule(results: RunTables) -> str:
    """Say how the aggregator chooses its rent, in words that follow `it asks`."""
    pricing = results.config["aggregator"]["pricing"]
    said = _RENTS.get(pricing.get("policy"), "the rent that your own policy sets")
    if (cap := pricing.get("max_price_per_kwh_day")) is not None:
        said += f", up to {_amount(cap)}"
    return said


def offer_sentences(results: RunTables) -> list[str]:
    """Describe the storage and the sharing that the homes have or are offered."""
    said = []
    if "aggregator" in results.config:
        said.append(_aggregator(results))
    if "sharing" in results.config:
        said.append(_sharing(results))
    if results.has_pool:
        said.append(f"The members together own a battery of {results.shared_battery['capacity_kwh']:,g} kWh.")
        if results.config["sharing"]["fee_per_kwh"]:
            said.append("The pooled battery pays the fee when it charges, so a stored kWh bears the fee twice.")
    if investment := results.shared_battery.get("investment"):
        said.append(_quote(Investment(**investment), results.currency))
    if results.plans_jointly:
        said.append("The members make one joint plan.")
    owners = results.households[results.households["battery_kwh"] > 0]
    if len(owners):
        strategies = listed(sorted(set(owners["strategy"])))
        size = f"{owners['battery_kwh'].sum():,.1f} kWh"
        if len(owners) == 1:
            said.append(f"One home has a battery of {size}, under {strategies}.")
        else:
            said.append(f"{len(owners):,} homes have batteries of {size} in all, under {strategies}.")
    return said or ["There is no storage and no sharing."]


def _aggregator(results: RunTables) -> str:
    aggregator, market = results.config["aggregator"], results.market
    said = "An aggregator rents out storage"
    if (capacity_kwh := aggregator.get("battery", {}).get("capacity_kwh")) is not None:
        said += f" in a battery of {capacity_kwh:,g} kWh"
    if results.trades:
        said += " that also trades"
    if subscription := aggregator.get("subscription"):
        said += f", with subscriptions for the {subscription['period']}"
    said += f". It asks {rent_rule(results)}"
    pricing = aggregator["pricing"]
    if pricing.get("policy") != "fixed" and pricing.get("hold", "day") != "day":
        said += f", held for the {pricing['hold']}"
    if market["storage_price"].isna().all():
        return f"{said}, and made no offer."

    said += f": {PRICE.with_unit(market['storage_price'].mean(), results.currency)}"
    if market["storage_price"].round(4).nunique() > 1 or results.has_personal_prices:
        said += " on average"
    if "membership_per_day" in market and (fee := market["membership_per_day"].mean()) > 0:
        said += f", and {fee:,.2f} a day for membership"
    if usage_fee := aggregator.get("usage_fee_per_kwh"):
        said += f", and a usage fee of {_amount(usage_fee)} per kWh"
    return f"{said}. The homes rent {market['rented_kwh'].mean():,.1f} kWh on a mean day."


def _quote(terms: Investment, currency: str) -> str:
    parts = {"for each kWh": terms.per_kwh, "for each kW": terms.per_kw, "whatever its size": terms.fixed}
    prices = [f"{price:,.0f} {currency} {what}" for what, price in parts.items() if price] or ["nothing"]
    upkeep = f"{terms.upkeep_per_year:,.0f} a year" if terms.upkeep_per_year else "nothing"
    return (
        f"The shared battery costs {' plus '.join(prices)}, and {upkeep} for upkeep. It lasts {terms.years:g} years, "
        f"and money earns {terms.discount_rate:.1%} elsewhere."
    )


def _sharing(results: RunTables) -> str:
    sharing = results.config["sharing"]
    price = _SHARING_PRICES.get(sharing["price"]) or f"at {_price(sharing['price'], results.currency)}"
    said = f"Members sell their surplus to each other {price}"
    if sharing.get("key") == "static":
        said += ", in fixed shares"
    if fee := sharing.get("fee_per_kwh"):
        said += f", and buyers pay a fee of {_price(fee, results.currency)}"
    return f"{said}."
