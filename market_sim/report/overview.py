"""The few figures and sentences with which a report begins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan
from typing import Any

from market_sim.results.quantities import NOTICED, Quantity

MOST_NAMED = 3


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Overview:
    """The first finding is the answer."""

    subtitle: str
    tiles: list[Tile]
    findings: list[str]
    assumptions: Sequence[str] = ()


def tile(quantity: Quantity, value: float, currency: str, note: str = "") -> Tile:
    text = quantity.text(value)
    return Tile(quantity.title, text, quantity.with_unit(value, currency).removeprefix(text).strip(), note)


def money(value: float, currency: str) -> str:
    return Quantity("").with_unit(value, currency)


def pays_back(years: float) -> str:
    return "never pays back" if isnan(years) else f"pays back in {years:,.1f} years"


def sides(figures: Mapping[Any, float], currency: str) -> str:
    """The gain of each party from storage, and their sum. Results of an earlier version do not know that of the tax."""
    gains = {
        "households": figures["household_saving"],
        "aggregator": figures["aggregator_profit"],
        "utility": figures["utility_gain"],
    }
    tax_gain = figures.get("tax_gain", nan)
    if abs(tax_gain) >= NOTICED:
        gains["tax"] = tax_gain
    parts = listed([f"{party} {gain:+z,.2f}" for party, gain in gains.items()])
    unknown = " Any change in tax is left out." if isnan(tax_gain) else ""
    return f"That is {sum(gains.values()):+z,.2f} {currency}: {parts}.{unknown}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def named(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return listed([f"“{name}”" for name in names[:MOST_NAMED]] + [f"{more:,} more"] * (more > 0))
