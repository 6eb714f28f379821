"""What a report begins with, and the phrases that its parts share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan
from typing import Any

from market_sim.results.quantities import NOTICED, Quantity

MOST_NAMED = 3
MOST_NAMED_HOMES = 12


@dataclass(frozen=True)
class Tile:
    """One headline figure."""

    label: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class CauseBar:
    """One cause of a gain. `start` and `length` place its bar, in percent of the width."""

    title: str
    meaning: str
    amount: float
    start: float
    length: float


@dataclass(frozen=True)
class Breakdown:
    """The way from one cost to another. Each of `before` and `after` is a label and an amount."""

    before: tuple[str, float]
    after: tuple[str, float]
    bars: Sequence[CauseBar]
    currency: str


@dataclass(frozen=True)
class Overview:
    """The opening of a report.

    Attributes:
        subtitle: What was simulated.
        verdict: The answer, and then whom it holds for and what would change it.
        tiles: The headline figures.
        findings: All else that is worth a sentence.
        reasons: Why the answer is what it is.
        breakdowns: The households' gain by its cause.
        setting: The tariff, and what is on offer.
        assumptions: What may flatter the result.
        slips: Inputs that are probably wrong. They stand above the verdict.
    """

    subtitle: str
    verdict: Sequence[str]
    tiles: Sequence[Tile]
    findings: Sequence[str]
    reasons: Sequence[str] = ()
    breakdowns: Sequence[Breakdown] = ()
    setting: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    slips: Sequence[str] = ()


def tile(quantity: Quantity, value: float, currency: str, note: str = "") -> Tile:
    text = quantity.text(value)
    return Tile(quantity.title, text, quantity.with_unit(value, currency).removeprefix(text).strip(), note)


def money(value: float, currency: str) -> str:
    return Quantity("").with_unit(value, currency)


def pays_back(years: float) -> str:
    """For a purchase whose net present value is known."""
    return "never pays back" if isnan(years) else f"pays back in {years:,.1f} years"


def side_gains(figures: Mapping[Any, float]) -> dict[str, float]:
    """Return each party's gain from storage. Results of an earlier version do not know that of the tax."""
    gains = {
        "households": figures["household_saving"],
        "aggregator": figures["aggregator_profit"],
        "utility": figures["utility_gain"],
    }
    if abs(tax_gain := figures.get("tax_gain", nan)) >= NOTICED:
        gains["tax"] = tax_gain
    return gains


def sides(figures: Mapping[Any, float], currency: str) -> str:
    """Say what all parties gain from storage together, and what each does."""
    gains = side_gains(figures)
    parts = listed([f"{party} {gain:+z,.2f}" for party, gain in gains.items()])
    unknown = " Any change in tax is left out." if isnan(figures.get("tax_gain", nan)) else ""
    return f"That is {sum(gains.values()):+z,.2f} {currency}: {parts}.{unknown}"


def listed(parts: Sequence[str]) -> str:
    """Join words as in `a, b and c`."""
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def named(names: Sequence[str], most: int = MOST_NAMED) -> str:
    """List the first names in quotes, and count the rest."""
    parts = [f"“{name}”" for name in names[:most]]
    if len(names) > most:
        parts.append(f"{len(names) - most:,} more")
    return listed(parts)
