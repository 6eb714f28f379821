"""The utility's tariffs, with a price for every step of the run."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol, get_args

import numpy as np

from agents.core.clock import Day
from agents.core.errors import InputError
from agents.core.on_days import DayName
from agents.core.params import Array
from agents.core.series import Period, PeriodSeries, Series, Times
from agents.tariffs.periods import Indices, PricePeriods
from agents.tariffs.tariff import Tariff
from agents.utility import Rates, UtilityParams
from market_sim.config.document import Key
from market_sim.config.tariffs import OnClock, demand_charges_at, tariff_key
from market_sim.data.axis import TimeAxis
from market_sim.data.daily import on_clock, periods_by_minute


class ReadPrice(Protocol):
    def __call__(self, series: Series, /, *key: str | int) -> Array:
        """A fault is reported later, at `key`."""


def read_rates(utility: UtilityParams, axis: TimeAxis, read: ReadPrice) -> dict[str, Rates]:
    return {name: _rates(tariff, tariff_key(name), axis, read) for name, tariff in utility.all_tariffs.items()}


def _rates(tariff: Tariff, key: Key, axis: TimeAxis, read: ReadPrice) -> Rates:
    bought, fees, sold = (
        read(getattr(tariff, name), *key, name) for name in ("import_price", "fees_per_kwh", "export_price")
    )
    metered = tuple(
        read(_numbered([charge.during]) if charge.during else 1.0, *key, *place) > 0
        for place, charge in demand_charges_at(tariff)
    )
    schedule = tariff.block_rates.schedule if tariff.block_rates else ()
    block_list = read(_numbered([entry.during for entry in schedule]) if schedule else 0.0, *key, "block_rates")
    periods = None
    if tariff.export_scheme == "net_metering":
        periods = PricePeriods.single(len(bought))
        names = tariff.period_names
        if isinstance(names, tuple | PeriodSeries):
            read(names, *key, "import_price" if tariff.price_periods is None else "price_periods")
            with suppress(InputError):  # `read` has reported it, with its place
                periods = _price_periods(names, tariff.import_price, axis.days)
    return Rates(bought, fees + tariff.markup_per_kwh, sold, metered, block_list.astype(np.intp), periods)


def _numbered(entries: Sequence[Sequence[Times]]) -> PeriodSeries:
    """The number, from 1 on, of the last entry that holds at a time."""
    periods = [Period(**vars(times), value=number) for number, entry in enumerate(entries, 1) for times in entry]
    return PeriodSeries(default=0, periods=tuple(periods))


def _by_minute(series: OnClock, day: Day) -> Array:
    return periods_by_minute(series, day) if isinstance(series, PeriodSeries) else on_clock(series, 1, "mon")[day.clock]


def _price_periods(names: OnClock, price: Series, days: Sequence[Day]) -> PricePeriods:
    """Each distinct value of `names` is a period."""
    listed = [names.default, *(period.value for period in names.periods)] if isinstance(names, PeriodSeries) else names
    values = np.unique(listed)
    pieces = []
    for day in days:
        step = np.arange(len(day.clock)) // day.step_minutes
        period = np.searchsorted(values, _by_minute(names, day))
        found, piece, minutes = np.unique(step * len(values) + period, return_inverse=True, return_counts=True)
        steps = found // len(values)
        offset = np.zeros(len(found))
        if len(found) > day.steps and isinstance(price, tuple | PeriodSeries):
            by_minute = _by_minute(price, day)
            offset = np.bincount(piece, by_minute) / minutes - day.onto_steps(by_minute)[steps]
        pieces.append((steps + day.span.start, found % len(values), minutes / day.step_minutes, offset))
    step, period, share, offset = map(np.concatenate, zip(*pieces, strict=True))
    return PricePeriods(step, period, share, offset, _successors(names, values))


def _successors(names: OnClock, values: Array) -> Indices:
    """For each month and period, the period that holds its first minute of the week in the next month.

    A week starts on Monday, so that is a weekday's minute if the period has one. Holidays come last.
    """
    weeks = [
        np.searchsorted(values, np.concatenate([on_clock(names, month, day) for day in get_args(DayName)]))
        for month in range(1, 13)
    ]
    successors = np.tile(np.arange(len(values)), (12, 1))
    for month, week in enumerate(weeks):
        periods, first = np.unique(week, return_index=True)
        successors[month, periods] = weeks[(month + 1) % 12][first]
    return successors
