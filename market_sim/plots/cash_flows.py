"""The figure of a purchase over its life."""

from collections.abc import Sequence
from math import ceil, isnan

import numpy as np
from matplotlib.axes import Axes

from agents.core.errors import InputError
from agents.core.params import Array
from agents.devices.investment import DAYS_PER_YEAR, Purchase, annuity_factor, payback_years
from market_sim.config.messages import suggestion
from market_sim.config.notes import counted
from market_sim.config.sizing import SizingInvestment
from market_sim.plots.style import GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, NothingToDraw, finish, new_axes, short
from market_sim.results.purchases import own_batteries, shared_battery
from market_sim.results.quantities import NPV
from market_sim.results.run import RunTables
from market_sim.results.sizing import SizingTables

MOST_BARS = 100
_COLOURS = {"Purchase": GREY, "Grant": GREEN, "Margin": SKY, "Upkeep": ORANGE, "Replacements": RED}

_Bought = tuple[Purchase, float]
"""A purchase, and its whole price before the grant."""


def cash_flow(results: RunTables | SizingTables, ax: Axes | None = None, *, household: str | None = None) -> Axes:
    """Draw what a purchase costs and brings in each year of its life, and the running sums of that.

    Args:
        results: A run, or a sizing, of which the sizes with foresight are shown.
        ax: The axes to draw on. By default, those of a new figure.
        household: The home whose purchase is shown. By default the shared battery, or else all homes together.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Nothing was bought under an `investment`, or its margin is unknown.
    """
    if isinstance(results, SizingTables):
        subject, bought = _of_sizing(results, household)
    else:
        subject, bought = _of_run(results, household)
    if not bought:
        raise NothingToDraw("Nothing was bought under an investment here.")
    purchases = [purchase for purchase, _ in bought]
    if any(isnan(purchase.yearly_margin) for purchase in purchases):
        raise NothingToDraw("The yearly margin of this purchase is unknown.")

    life = max(purchase.terms.years for purchase in purchases)
    step = ceil(life / MOST_BARS)
    years = np.minimum(np.arange(0, ceil(life) + step, step), life)
    sums = [_running_sums(purchase, price, years) for purchase, price in bought]
    by_item = {item: np.sum([one[item] for one in sums], axis=0) for item in _COLOURS}
    discounted = np.sum([_discounted_sum(purchase, years) for purchase in purchases], axis=0)

    ax = new_axes(ax)
    ax.use_sticky_edges = False
    rates = {purchase.terms.discount_rate for purchase in purchases}
    interest = f"Sum, discounted at {min(rates):.1%}" if len(rates) == 1 else "Sum, discounted"
    ax.plot(years, discounted, "o-", color=INK, markersize=3, label=interest)
    ax.plot(years, sum(by_item.values()), "--", color=PURPLE, label="Sum")
    _stack_bars(ax, np.ceil(years), {item: np.diff(total, prepend=0) for item, total in by_item.items()}, 0.8 * step)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.locator_params(axis="x", integer=True)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)

    title = f"Cash flow of {subject}"
    if (days := results.config["time"]["days"]) < DAYS_PER_YEAR:
        title += f", extrapolated from {counted(days, 'day')}"
    caption = _caption(purchases, float(discounted[-1]), life, results.currency)
    return finish(ax, title, "Years after the purchase", f"Cash flow ({results.currency})", caption)


def _of_run(results: RunTables, household: str | None) -> tuple[str, list[_Bought]]:
    subject = "the shared battery"
    batteries = shared_battery(results)
    if household is not None or not batteries:
        _require_home(household, results.households["household"].tolist())
        batteries = [battery for battery in own_batteries(results) if household in (None, battery.household)]
        names = [str(battery.household) for battery in batteries]
        subject = f"the battery of “{short(names[0], 20)}”" if len(names) == 1 else f"{len(names):,} own batteries"
    return subject, [(battery.purchase, battery.price) for battery in batteries]


def _of_sizing(sizing: SizingTables, household: str | None) -> tuple[str, list[_Bought]]:
    table = sizing.sizing
    _require_home(household, table["household"].tolist())
    if "investment" not in table:
        return "", []
    terms = SizingInvestment(**sizing.config["sizing"]["investment"])
    bought = []
    for row in table[table["method"] == "optimal"].to_dict("records"):
        if household in (None, row["household"]) and (row["investment"] or row["yearly_margin"]):
            price = terms.price(0.0 if sizing.keeps_pv else row["pv_kw"], row["battery_kwh"]) + terms.fixed
            bought.append((Purchase(terms, row["investment"], row["yearly_margin"]), price))
    return "the sizes with foresight", bought


def _require_home(household: str | None, names: list[str]) -> None:
    if household is not None and household not in names:
        raise InputError(f"There is no household {household!r}.{suggestion(household, names, list_them=False)}")


def _running_sums(purchase: Purchase, price: float, years: Array) -> dict[str, Array]:
    """Return each item of a purchase, summed up to each of `years`. What is paid is below 0."""
    terms = purchase.terms
    lived = np.minimum(years, terms.years)
    whole_years = ceil(terms.years)

    def summed(yearly: Array) -> Array:
        return np.asarray(np.interp(lived, np.arange(whole_years + 1), np.cumsum([0.0, *yearly])))

    return {
        "Purchase": np.full(len(years), -price),
        "Grant": np.full(len(years), price - purchase.investment),
        "Margin": summed(purchase.margins(whole_years) + terms.upkeep_per_year),
        "Upkeep": -terms.upkeep_per_year * lived,
        "Replacements": -summed(purchase.replacement_costs(whole_years)),
    }


def _discounted_sum(purchase: Purchase, years: Array) -> Array:
    """Return what a purchase's flows up to each of `years` are worth at its start."""
    terms = purchase.terms
    lived = np.minimum(years, terms.years)
    if terms.has_equal_years:
        factors = np.array([annuity_factor(year, terms.discount_rate) for year in lived.tolist()])
        return np.asarray(factors * purchase.yearly_margin - purchase.investment)
    numbers = np.arange(1, int(terms.years) + 1)
    flows = purchase.margins(len(numbers)) - purchase.replacement_costs(len(numbers))
    sums = np.cumsum([-purchase.investment, *(flows / (1 + terms.discount_rate) ** numbers)])
    return np.asarray(sums[lived.astype(int)])


def _stack_bars(ax: Axes, places: Array, amounts: dict[str, Array], width: float) -> None:
    """Stack income above 0 and costs below it."""
    above, below = np.zeros((2, len(places)))
    for item, amount in amounts.items():
        if abs(amount).max() > 1e-6:
            ax.bar(places, amount, width, bottom=np.where(amount > 0, above, below), color=_COLOURS[item], label=item)
            above = above + np.maximum(amount, 0)
            below = below + np.minimum(amount, 0)


def _caption(purchases: Sequence[Purchase], npv: float, life: float, currency: str) -> str:
    verdict = "earns" if npv > 0 else "does not earn"
    caption = (
        f"The solid line counts interest, and ends at the net present value of {NPV.with_unit(npv, currency)}. "
        f"So the purchase {verdict} its price back in its {life:g} years."
    )
    if (payback := payback_years(purchases)) <= life:
        caption += f" Without interest it is repaid after {payback:.1f} years."
    if len(purchases) == 1 and not isnan(rate := purchases[0].irr()):
        caption += f" Its internal rate of return is {rate:z.1%}."
    return caption
