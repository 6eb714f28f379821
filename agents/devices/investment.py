"""A purchase over its life: its cash flows, what it costs each day, and whether it pays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import expm1, isnan, log1p, nan
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from agents.core.params import Array, Fraction, NonNegative, Number, Params, Positive, Whole

DAYS_PER_YEAR = 365
MOST_YEARS = 10_000
MOST_LISTED_YEARS = 100
"""The longest life whose cash flows are worked out year by year."""

_KEYS_THAT_NEED_WHOLE_YEARS = ("growth_per_year", "fade_per_year", "grant", "replacements")
_NO_MONEY = 1e-9


@cache
def annuity_factor(years: float, rate: float) -> float:
    """Return what a payment of 1 at the end of each of `years` is worth today."""
    if rate == 0:
        return years
    return -expm1(-years * log1p(rate)) / rate


@dataclass(frozen=True)
class BusinessCase:
    """Whether a purchase pays.

    Attributes:
        investment: What is paid at the start, after any grant.
        yearly_margin: The first year's margin, after upkeep.
        npv: The net present value.
        payback_years: The time after which the undiscounted flows have repaid the investment. NaN if they never do.
        irr: The internal rate of return. NaN if there is none, or several above 0.
    """

    investment: float
    yearly_margin: float
    npv: float
    payback_years: float
    irr: float


NOTHING_BOUGHT = BusinessCase(investment=0.0, yearly_margin=0.0, npv=0.0, payback_years=nan, irr=nan)


class Replacement(Params):
    """A part, such as an inverter, that is paid for at the end of `year`. It does not undo fading."""

    year: Annotated[Whole, Field(ge=1, le=MOST_LISTED_YEARS)]
    cost: NonNegative


class Financing(Params):
    """A purchase lasts `years`. Its margin and its upkeep fall at the end of each year.

    The margin grows by `growth_per_year` and fades by `fade_per_year`, while the upkeep stays. The `grant` pays for the
    purchase, up to its whole price.
    """

    fixed: NonNegative = 0.0
    upkeep_per_year: NonNegative = 0.0
    years: Annotated[Positive, Field(le=MOST_YEARS)] = 15.0
    discount_rate: Fraction = 0.05
    growth_per_year: Annotated[Number, Field(gt=-1, le=1)] = 0.0
    fade_per_year: Fraction = 0.0
    grant: NonNegative = 0.0
    replacements: Annotated[tuple[Replacement, ...], Field(max_length=MOST_LISTED_YEARS)] = ()

    @model_validator(mode="after")
    def _has_a_life_that_fits(self) -> Self:
        for key in _KEYS_THAT_NEED_WHOLE_YEARS:
            if getattr(self, key) and not self._can_list_years:
                raise ValueError(
                    f"{key} needs years to be a whole number up to {MOST_LISTED_YEARS}, but it is {self.years:g}"
                )
        for replacement in self.replacements:
            if replacement.year > self.years:
                raise ValueError(
                    f"replacements has one in year {replacement.year}, but the life ends after {self.years:g} years. "
                    "Remove it, or raise years"
                )
        return self

    @property
    def _can_list_years(self) -> bool:
        return self.years == int(self.years) and self.years <= MOST_LISTED_YEARS

    @property
    def _margin_ratio(self) -> float:
        """A year's margin before upkeep, over that of the year before."""
        return (1 + self.growth_per_year) * (1 - self.fade_per_year)

    @property
    def has_equal_years(self) -> bool:
        """Whether every year has the same cash flow."""
        return self._margin_ratio == 1 and not self.replacements

    @property
    def _worth_of_margins(self) -> float:
        """What the margins of the whole life are worth today, if that of the first year is 1."""
        if self._margin_ratio == 1:
            return annuity_factor(self.years, self.discount_rate)
        return _growing_annuity_factor(int(self.years), self.discount_rate, self._margin_ratio)

    @property
    def _worth_of_running_costs(self) -> float:
        """What the upkeep and the replacements of the whole life are worth today."""
        upkeep = self.upkeep_per_year * annuity_factor(self.years, self.discount_rate)
        return upkeep + sum(part.cost / (1 + self.discount_rate) ** part.year for part in self.replacements)

    def outlay(self, price: float) -> float:
        """Return what is paid at the start for equipment at `price`: with `fixed`, and less the grant."""
        return max(price + self.fixed - self.grant, 0.0)

    def per_day(self, price: float) -> float:
        """Return what `price` more for the equipment adds to the daily capital cost, once the grant is used up."""
        return price / self._worth_of_margins / DAYS_PER_YEAR

    def capital_cost_per_day(self, price: float) -> float:
        """Return a 365th of the first year's margin at which equipment at `price` has a net present value of 0."""
        return self.per_day(self.outlay(price) + self._worth_of_running_costs)

    def business_case(self, price: float, margin_per_year: float) -> BusinessCase:
        """Work out whether a purchase pays over its life.

        Args:
            price: The price of the equipment, without `fixed` and before the grant.
            margin_per_year: What it brings in its first year, before upkeep and capital cost. NaN if that is unknown.
        """
        investment = self.outlay(price)
        yearly_margin = margin_per_year - self.upkeep_per_year
        purchase = Purchase(self, investment, yearly_margin)
        return BusinessCase(
            investment=investment,
            yearly_margin=yearly_margin,
            npv=margin_per_year * self._worth_of_margins - self._worth_of_running_costs - investment,
            payback_years=payback_years([purchase]),
            irr=purchase.irr(),
        )

    def break_even_price(self, case: BusinessCase) -> float:
        """Return the price of the equipment, without `fixed`, at which `case` would have a net present value of 0.

        It is below 0 if the purchase would not pay even with the equipment for free.
        """
        affordable = case.npv + case.investment
        grant = self.grant if affordable >= 0 else 0.0  # a grant pays for no upkeep
        return affordable + grant - self.fixed


class Investment(Financing):
    """The purchase of a battery. It lasts `years`, and its margin and upkeep fall at the end of each year.

    The margin grows by `growth_per_year` and fades by `fade_per_year`, while the upkeep stays. The `grant` pays for the
    purchase, up to its whole price.
    """

    per_kwh: NonNegative = 0.0
    per_kw: NonNegative = 0.0

    def price(self, capacity_kwh: float, power_kw: float) -> float:
        """Return the price of the equipment, without `fixed` and before the grant."""
        return self.per_kwh * capacity_kwh + self.per_kw * power_kw

    def break_even_per_kwh(self, case: BusinessCase, capacity_kwh: float, power_kw: float) -> float:
        """Return the `per_kwh` at which `case`, for a battery of this size, would have a net present value of 0."""
        return (self.break_even_price(case) - self.per_kw * power_kw) / capacity_kwh


@dataclass(frozen=True)
class Purchase:
    """The cash flows of one purchase, from its terms and the first two figures of its `BusinessCase`."""

    terms: Financing
    investment: float
    yearly_margin: float

    def margins(self, years: int) -> Array:
        """Return the margin after upkeep in each of the first `years`, which may reach beyond the life."""
        upkeep = self.terms.upkeep_per_year
        return (self.yearly_margin + upkeep) * self.terms._margin_ratio ** np.arange(years) - upkeep

    def replacement_costs(self, years: int) -> Array:
        """Return what is paid for replacements at the end of each of the first `years`, which must cover the life."""
        costs = np.zeros(years)
        for replacement in self.terms.replacements:
            costs[replacement.year - 1] += replacement.cost
        return costs

    def irr(self) -> float:
        """Return the discount rate at which the net present value is 0.

        A late replacement can give a second such rate. The highest counts, and none does if two are above 0.
        """
        if self.investment <= _NO_MONEY or isnan(self.yearly_margin):
            return nan
        if not self.terms._can_list_years:
            return _rate_of_annuity(self.terms.years, self.investment, self.yearly_margin)
        years = int(self.terms.years)
        flows = self.margins(years) - self.replacement_costs(years)
        if flows.max() <= _NO_MONEY:
            return nan
        # The value of all flows at the end of the life is a polynomial in 1 + rate.
        roots = np.roots([-self.investment, *flows])
        rates = roots.real[(roots.imag == 0) & (roots.real > 0)] - 1
        if len(rates) == 0 or (rates > 0).sum() > 1:
            return nan
        return float(rates.max())


def payback_years(purchases: Sequence[Purchase]) -> float:
    """Return the time after which the purchases' undiscounted flows together have repaid their investment.

    A margin comes in evenly over its year. If a replacement takes the sum below 0 again, the later time counts. Where
    the life is too short, the margins are continued beyond it, to show by how much it falls short.
    """
    investment = sum(purchase.investment for purchase in purchases)
    if all(purchase.terms.has_equal_years for purchase in purchases):
        yearly_margin = sum(purchase.yearly_margin for purchase in purchases)
        return investment / yearly_margin if yearly_margin > _NO_MONEY else nan

    margins = np.sum([purchase.margins(MOST_LISTED_YEARS) for purchase in purchases], axis=0)
    replacements = np.sum([purchase.replacement_costs(MOST_LISTED_YEARS) for purchase in purchases], axis=0)
    balance = np.cumsum([-investment, *(margins - replacements)])  # at the start, and after each year
    life = min(int(max(purchase.terms.years for purchase in purchases)), MOST_LISTED_YEARS)
    is_repaid = balance >= -_NO_MONEY
    if not is_repaid[life:].any() or not margins.max() > _NO_MONEY:
        return nan
    repaid_by = life + int(is_repaid[life:].argmax())
    years_in_debt = np.flatnonzero(~is_repaid[:repaid_by])
    if len(years_in_debt) == 0:
        return 0.0
    year = int(years_in_debt[-1])
    return year + float(-balance[year] / margins[year])


@cache
def _growing_annuity_factor(years: int, rate: float, ratio: float) -> float:
    return sum(ratio ** (year - 1) / (1 + rate) ** year for year in range(1, years + 1))


def _rate_of_annuity(years: float, investment: float, yearly_margin: float) -> float:
    """Return the rate at which equal margins over `years`, which need not be whole, are worth the investment."""
    from scipy.optimize import brentq

    if yearly_margin <= _NO_MONEY:
        return nan

    def npv(rate: float) -> float:
        return yearly_margin * annuity_factor.__wrapped__(years, rate) - investment

    lowest = expm1(-min(500 / years, 30))  # as near to -100% as floating point allows
    highest = 2 * yearly_margin / investment  # there, even an endless life is worth only half the investment
    return float(brentq(npv, lowest, highest)) if npv(lowest) > 0 else nan
