"""A config's series as arrays with one value for each step of the run."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from agents.core.clock import MINUTES_PER_DAY, Day
from agents.core.errors import InputError
from agents.core.file_series import FileSeries
from agents.core.params import Array
from agents.core.series import PeriodSeries, Series, TimedSeries
from market_sim.data.axis import TimeAxis
from market_sim.data.daily import periods_by_minute, spread_over_clock, step_means
from market_sim.data.document import DataFile
from market_sim.data.files import FileReader
from market_sim.data.timed import on_steps
from market_sim.data.units import Quantity


class SeriesReader:
    """Gives read-only arrays, which equal series share."""

    def __init__(self, axis: TimeAxis, data_dir: Path, parsed: Mapping[Path, DataFile] | None = None) -> None:
        self.axis = axis
        self._files = FileReader(axis, data_dir, parsed or {})
        self._arrays: dict[tuple[Series, Quantity], Array] = {}

    @property
    def files(self) -> list[Path]:
        """Every file read so far."""
        return list(dict.fromkeys(path for path, _ in self._files.documents))

    @property
    def notes(self) -> list[str]:
        """Each repair made so far, once."""
        return list(dict.fromkeys(self._files.notes))

    def power(self, series: Series) -> Array:
        """Mean power in kW, or in kW per kWp. It is never negative."""
        return self._cached(series, "power")

    def profile(self, series: Series) -> Array:
        """As `power`, for PV output per kWp. A file that says it is of a system of another size needs `scale`."""
        values = self.power(series)
        if isinstance(series, FileSeries):
            self._files.check_per_kwp(series, float(values.max()))
        return values

    def price(self, series: Series) -> Array:
        """Mean price per kWh."""
        return self._cached(series, "price")

    def temperature(self, series: Series) -> Array:
        """Of the outdoor air, in °C."""
        return self._within(self._cached(series, "temperature"), -70, 60, "the temperature", "Give it in °C")

    def cop(self, series: Series) -> Array:
        return self._within(self._cached(series, "ratio"), 0.1, 20, "the COP", "It is the heat for each kWh drawn")

    def emission_factors(self, series: Series) -> Array:
        """In kg of CO2 for each kWh. Marginal factors can be negative."""
        advice = "Give it in kg per kWh, or for a file in grams set `unit: g_per_kwh`"
        return self._within(self._cached(series, "emissions"), -5, 5, "the emission factor", advice)

    def _within(self, values: Array, least: float, most: float, subject: str, advice: str) -> Array:
        for at in np.flatnonzero((values < least) | (values > most))[:1]:
            raise InputError(
                f"{subject} at {self.axis.times[at]:%Y-%m-%d %H:%M} is {values[at]:g}, but it must be from "
                f"{least:g} to {most:g}. {advice}."
            )
        return values

    def _cached(self, series: Series, quantity: Quantity) -> Array:
        if (series, quantity) not in self._arrays:
            values = self._read(series, quantity)
            values.flags.writeable = False
            self._arrays[series, quantity] = values
        return self._arrays[series, quantity]

    def _read(self, series: Series, quantity: Quantity) -> Array:
        if isinstance(series, FileSeries):
            return self._files.read(series, quantity)
        if isinstance(series, TimedSeries):
            return self._timed(series, quantity)
        if isinstance(series, PeriodSeries):
            return self._by_day(lambda day: periods_by_minute(series, day), quantity)
        values = series if isinstance(series, tuple) else (series,)
        if quantity == "power" and min(values) < 0:
            minute = values.index(min(values)) * MINUTES_PER_DAY // len(values)
            raise _negative(min(values), "each day", minute)
        if len(values) == 1:
            return np.full(len(self.axis.times), values[0], dtype=np.float64)
        on_clock = spread_over_clock(values)
        return self._by_day(lambda day: on_clock[day.clock], quantity)

    def _timed(self, series: TimedSeries, quantity: Quantity) -> Array:
        values = on_steps(series, self.axis)
        times = self.axis.times
        if quantity == "power" and values.min() < 0:
            at = times[int(values.argmin())]
            raise _negative(values.min(), f"on {at.date()}", 60 * at.hour + at.minute)
        if series.start.tzinfo is None and any(len(day.clock) != MINUTES_PER_DAY for day in self.axis.days):
            self._files.notes.append(
                f"A series without a time zone was read on the clocks of {self.axis.timezone}, which change in this "
                "run: a skipped hour is left out, and a repeated one is used twice."
            )
        return values

    def _by_day(self, by_minute: Callable[[Day], Array], quantity: Quantity) -> Array:
        values = np.empty(len(self.axis.times))
        for day in self.axis.days:
            minutes = by_minute(day)
            if quantity == "power" and minutes.min() < 0:
                raise _negative(minutes.min(), f"on {day.date}", int(day.clock[minutes.argmin()]))
            values[day.span] = step_means(minutes, day)
        return values


def _negative(power_kw: float, day: str, minute: int) -> InputError:
    return InputError(
        f"the power at {minute // 60:02}:{minute % 60:02} {day} is {power_kw:g} kW, but it cannot be negative."
    )
