"""What a battery brings in a year, from a run of any length.

Two things must not be multiplied up with the days: a monthly term of which the run saw only a part, and the energy
that the stores began with or were left with.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from math import nan

import numpy as np

from agents.community.community import Community
from agents.core.clock import Day
from agents.core.params import Array
from agents.devices.investment import DAYS_PER_YEAR
from agents.household import Household
from agents.tariffs.tariff import days_in_month
from agents.utility import DEFAULT_TARIFF
from market_sim.inputs.assemble import Inputs
from market_sim.simulation.baseline import Baseline
from market_sim.simulation.model import MarketModel

WEIGHTED_DEMAND_SAVING = "weighted_demand_saving"
"""The sum of the days' `monthly_demand_saving`, each times the share of its month that the run covers."""

_NO_WHOLE_MONTH = (
    "The shared battery's yearly margin, net present value and payback are empty. What homes rent depends on a monthly "
    "term of their tariff, so a part of a month cannot stand for a year. Run at least one whole calendar month."
)
_ONLY_WHOLE_MONTHS = (
    "The shared battery's yearly margin rests on the run's whole calendar months alone, because what homes rent "
    "depends on a monthly term of their tariff."
)


def month_shares(days: Sequence[Day]) -> Array:
    """For each day, the share of its calendar month that the run covers."""
    covered = Counter((day.date.year, day.date.month) for day in days)
    return np.array([covered[day.date.year, day.date.month] / days_in_month(day.date) for day in days])


def stored_energy_value(gain_kwh: float, import_price: Array, export_price: Array) -> float:
    """A net rise in stored energy is credited at the mean export price, and a net fall charged at that of imports."""
    return gain_kwh * float(export_price.mean() if gain_kwh > 0 else import_price.mean())


def own_stored_gain_kwh(home: Household) -> float:
    """What its own battery, cars, tank and room hold now, less what they held as the run began."""
    battery = home.params.own_battery
    in_battery_kwh = home.state.stored_kwh - battery.initial_kwh if battery else 0.0
    return in_battery_kwh + home.device_energy_kwh(home.state.levels)


def _value_left_by_own_battery(home: Household, inputs: Inputs) -> float:
    """The worth of what the home's stores have gained, beyond what they would have gained with no battery."""
    gain_kwh = own_stored_gain_kwh(home) - home.device_energy_kwh(home.state.no_storage_levels)
    return stored_energy_value(gain_kwh, *_prices(inputs, home.params.tariff))


def own_battery_margin(home: Household, totals: Mapping[Hashable, float], inputs: Inputs) -> float:
    """What a home's battery saves in a year, before upkeep and capital cost. `totals` are the sums of its days."""
    days = inputs.axis.days
    tariff = inputs.config.utility.all_tariffs[home.params.tariff]
    if "accrual_saving" not in totals and tariff.has_monthly_rates and not _needs_no_accrual(days):
        return nan  # an earlier version began the run, and its days lack the columns

    saving = totals["saving"] + totals["capital_cost"] + totals.get("accrual_saving", 0.0)
    saving += _value_left_by_own_battery(home, inputs)
    return _per_year(saving, totals.get(WEIGHTED_DEMAND_SAVING, 0.0), days)


def pool_members_battery_margin(name: str, model: MarketModel, baseline: Baseline | None) -> float:
    """The same for a member of a community with a pooled battery, in the street without that battery.

    The pooled battery is measured against that street, so no saving counts for both.
    """
    community = _without_pool(model, baseline)
    row, home = next((row, home) for row, home in enumerate(community.members) if home.name == name)
    saved = community.costs["no_storage"].less(community.costs["no_pool"])
    saving = saved.total[row] + _value_left_by_own_battery(home, model.inputs)
    return _per_year(float(saving), float(saved.on_peaks[row]), model.inputs.axis.days)


def pool_margin(model: MarketModel, baseline: Baseline | None) -> float:
    """What the pooled battery of a finished `model` saves its members in a year, before upkeep and capital cost."""
    community = model.sharing
    without_pool = _without_pool(model, baseline)
    assert community and community.pool
    saved = without_pool.costs["no_pool"].less(community.costs["real"])
    gain_kwh = community.pool.state.stored_kwh - community.pool.battery.initial_kwh
    gain_kwh += sum(map(own_stored_gain_kwh, community.members)) - sum(map(own_stored_gain_kwh, without_pool.members))
    saving = saved.total.sum() + stored_energy_value(gain_kwh, *_prices(model.inputs, DEFAULT_TARIFF))
    return _per_year(float(saving), float(saved.on_peaks.sum()), model.inputs.axis.days)


def _without_pool(model: MarketModel, baseline: Baseline | None) -> Community:
    """With no `baseline`, the members' meters and their own stores would have been the same without the pool."""
    community = (baseline.model if baseline else model).sharing
    assert community
    return community


def _prices(inputs: Inputs, tariff_name: str) -> tuple[Array, Array]:
    """The run's import prices, with fees and tax, and its export prices."""
    rates = inputs.rates[tariff_name]
    tariff = inputs.config.utility.all_tariffs[tariff_name]
    return (rates.import_price + rates.per_kwh) * (1 + tariff.tax_rate), rates.export_price


def _per_year(saving: float, on_peaks: float, days: Sequence[Day]) -> float:
    """The part of the `saving` that is `on_peaks` of months is scaled by months, and the rest by days."""
    months = sum(1 / days_in_month(day.date) for day in days)
    return (saving - on_peaks) / len(days) * DAYS_PER_YEAR + on_peaks / months * 12


def aggregator_margin(model: MarketModel, margins: Array, has_rented: bool) -> tuple[float, list[str]]:
    """What the aggregator of a finished `model` earns in a year, from its daily `margins`, and any notes on that."""
    assert model.aggregator
    inputs = model.inputs
    notes = []
    days = inputs.axis.days
    if has_rented and _rent_follows_monthly_rates(inputs) and not _needs_no_accrual(days):
        margins = margins[month_shares(days) == 1]
        if len(margins) == 0:
            return nan, [_NO_WHOLE_MONTH]
        notes.append(_ONLY_WHOLE_MONTHS)
    margin_per_day = float(margins.mean())
    if inputs.trading_prices:
        # What subscribers have in store is owed to them, whether or not the battery still holds it.
        level = model.aggregator.books.level
        own_kwh = level.stored_kwh - level.run.end_kwh
        margin_per_day += stored_energy_value(own_kwh, *inputs.trading_prices) / len(days)
    return margin_per_day * DAYS_PER_YEAR, notes


def _needs_no_accrual(days: Sequence[Day]) -> bool:
    """Whether the run has only whole months, or is so long that nothing is multiplied up."""
    return len(days) >= DAYS_PER_YEAR or bool((month_shares(days) == 1).all())


def _rent_follows_monthly_rates(inputs: Inputs) -> bool:
    config = inputs.config
    names = {home.tariff for home in config.households if home.strategy.rents or home.subscribes or config.adoption}
    if config.adoption:
        names.update(config.adoption.tariffs)
    return any(config.utility.all_tariffs[name].has_monthly_rates for name in names)
