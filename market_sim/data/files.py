"""Series that come from files."""

from collections.abc import Callable, Hashable, Mapping
from functools import reduce
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import FileSeries, Unit
from agents.core.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.data.channel import TYPICAL_YEAR, Channel, Origin
from market_sim.data.document import DataFile, read_documents
from market_sim.data.source import Source, find_files, read_source, split_at_archive
from market_sim.data.timing.gaps import GapFiller
from market_sim.data.timing.timeline import Timeline
from market_sim.data.timing.track import build_track
from market_sim.data.timing.years import windows_in_year
from market_sim.data.timing.zones import show
from market_sim.data.units import UNITS, Quantity, in_base_unit, is_volume, temperature_unit

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
MOST_KW_PER_KWP = 1.5


class FileReader:
    """Parses each file once, however many series name it and whether or not that succeeds.

    `parsed` holds files that need no parsing, by their resolved path.
    """

    def __init__(self, axis: TimeAxis, data_dir: Path, parsed: Mapping[Path, DataFile]) -> None:
        self._parsed = parsed
        self.data_dir = data_dir
        self.documents: dict[tuple[Path, str], dict[str, DataFile] | InputError] = {}
        self.notes: list[str] = []
        self._steps = axis.edges.astype(np.float64)
        self._zone = ZoneInfo(axis.timezone)
        self._sources: dict[tuple[object, ...], Source | InputError] = {}

    def read(self, series: FileSeries, quantity: Quantity) -> Array:
        source, channels = self._select(series, quantity)
        with np.errstate(over="ignore", invalid="ignore"):
            total = reduce(Timeline.plus, (self._in_run(each, series, quantity, source.origin) for each in channels))
            sign = -1 if series.part == "negative" else 1
            values = (np.maximum(sign * total.values, 0) if series.part else total.values) * series.scale + series.add
        subject = f"{source.origin}: {series.column or channels[0].name!r}"
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{subject} is too large at {show(total.edges[at], self._zone)}. Check it and `scale`.")
        if quantity == "power" and values.min() < 0:
            at = np.argmax(values < 0)
            raise InputError(
                f"{subject} at {show(total.edges[at], self._zone)} is {values[at]:g} kW, but a power cannot be "
                "negative. Set `part` to positive or negative to take one direction, or check `scale` and `add`."
            )
        return Timeline(total.edges, values).means(self._steps)

    def check_per_kwp(self, series: FileSeries, highest: float) -> None:
        """Refuse as a profile the unscaled output of a system that the file says is not of 1 kWp. Note a likely one."""
        source, channels = self._select(series, "power")
        if (peak_kw := channels[0].peak_kw) and peak_kw != 1 and series.scale == 1:
            raise InputError(
                f"{source.origin} is the output of {peak_kw:g} kWp, but a profile is per kWp. Give it as `output_kw`, "
                f"or set `scale: {1 / peak_kw:.6g}`."
            )
        if highest > MOST_KW_PER_KWP:
            self.notes.append(
                f"{source.origin}: the profile reaches {highest:.3g} kW per kWp, which no panel does. If it is a whole "
                "system's output, give it as `output_kw`. Else check `unit`."
            )

    def _select(self, series: FileSeries, quantity: Quantity) -> tuple[Source, list[Channel]]:
        def parse() -> Source:
            pattern, members = split_at_archive(self.data_dir, series.file)
            paths = {path.resolve(): path for path in find_files(self.data_dir, pattern)}
            documents = {
                path / name: document
                for key, path in paths.items()
                for name, document in self._documents(key, path, members).items()
            }
            source = read_source(documents, series)
            self.notes += source.contents.notes
            return source

        layout = series.file, series.sheet, series.time_column, series.date_order, series.decimal
        source = _once(self._sources, layout, parse)
        return source, source.select(series.column, quantity, self.notes)

    def _documents(self, key: Path, path: Path, members: str) -> dict[str, DataFile]:
        if key in self._parsed:
            self.documents[key, members] = {"": self._parsed[key]}
        return _once(self.documents, (key, members), lambda: read_documents(path, members))

    def _in_run(self, channel: Channel, series: FileSeries, quantity: Quantity, origin: Origin) -> Timeline:
        """A channel from the run's first instant to its last, in kW or per kWh."""
        subject = f"{origin}: {channel.name!r}"
        unit = self._unit(channel, series, quantity, subject)
        begin, end = self._steps[[0, -1]].tolist()
        track = build_track(channel, series, unit, origin, self._zone, begin)
        windows = [(begin, end)]
        typical = channel.clock.typical_year
        if year := TYPICAL_YEAR if typical else series.year:
            windows = windows_in_year(track, begin, end, year, series.keep_weekdays, subject)
            days = "nearest day of the same weekday" if series.keep_weekdays else "same date, whatever its weekday,"
            self.notes.append(
                f"{origin}: each day of the run takes the {days} in {'its typical year' if typical else year}."
            )
        elif series.keep_weekdays:
            raise InputError(f"{subject}: `keep_weekdays` has no meaning without `year`.")
        joined = Timeline.chain(GapFiller(track, series.fill, subject).cut(windows, self.notes), begin)
        return Timeline(joined.edges, in_base_unit(joined.values, unit))

    def _unit(self, channel: Channel, series: FileSeries, quantity: Quantity, subject: str) -> Unit:
        if quantity == "power":
            self._check_fuel(channel, series, subject)
        unit = series.unit or channel.unit or _plain_unit(channel, quantity)
        ask = f"Set `unit` to one of {', '.join(UNITS[quantity])}"
        if unit is None:
            raise InputError(f"{subject} does not state its unit beyond doubt. {ask}.")
        if unit not in UNITS[quantity]:
            raise InputError(f"{subject} is in {unit}, which is not a unit of {quantity}. {ask}, or check `column`.")
        if (stated := channel.unit or channel.foreign_unit) and stated != unit:
            self.notes.append(f"{subject} suggests {stated}, but was read as {unit}, as `unit` says.")
        elif channel.unit_note and not series.unit:
            self.notes.append(channel.unit_note)
        if unit == "W/m2":
            self.notes.append(f"{subject} is irradiance; 1000 W/m2 count as 1 kW per kWp, with no losses but `scale`.")
        return unit

    def _check_fuel(self, channel: Channel, series: FileSeries, subject: str) -> None:
        """A volume becomes energy only through a `scale`, as for a home that replaces its boiler."""
        if is_volume(channel.foreign_unit) and series.scale == 1:
            raise InputError(
                f"{subject} is in {channel.foreign_unit}, so it is gas or water and not electricity. Check `file` and "
                "`column`. To use its energy all the same, set `unit: kWh` and `scale` to the kWh in each unit."
            )
        if channel.other_fuel:
            self.notes.append(f"{subject} is marked as {channel.other_fuel!r}, but was used as a power.")


def _plain_unit(channel: Channel, quantity: Quantity) -> Unit | None:
    if quantity == "temperature":
        return temperature_unit(channel.name)
    return "ratio" if quantity == "ratio" else None


def _once(cache: dict[Key, Value | InputError], key: Key, make: Callable[[], Value]) -> Value:
    if key not in cache:
        try:
            cache[key] = make()
        except InputError as error:
            cache[key] = error
    result = cache[key]
    if isinstance(result, InputError):
        raise InputError(*result.problems)
    return result
