"""Series that come from files."""

import glob
from pathlib import Path

import numpy as np

from agents.errors import InputError
from agents.file_series import FileSeries, Unit
from agents.params import Array
from market_sim.data.axis import TimeAxis
from market_sim.data.instants import read_instants
from market_sim.data.numbers import read_numbers
from market_sim.data.source import Source
from market_sim.data.table import Table, read_table
from market_sim.data.timeline import Timeline, build_timeline
from market_sim.data.units import ENERGY_UNITS, UNITS, Quantity, convert, stated_unit


class FileReader:
    """Reads each file once, and places its rows in time once for all of its columns."""

    def __init__(self, axis: TimeAxis, data_dir: Path) -> None:
        self.axis = axis
        self.data_dir = data_dir
        self.tables: dict[Path, Table] = {}
        self.notes: list[str] = []
        self._sources: dict[str, Source] = {}
        self._timelines: dict[tuple[object, ...], Timeline] = {}

    def read(self, series: FileSeries, quantity: Quantity) -> Array:
        source = self._source(series.file)
        unit = self._unit(source, series, quantity)
        timeline = self._timeline(source, series)
        rows = timeline.rows.tolist()
        written = read_numbers(source, series.column, rows, series.decimal)
        if unit in ENERGY_UNITS and _is_meter_register(written):
            raise InputError(
                f"{source.where(rows[0])}: the values only rise, from {written[0]:g} to {written[-1]:g} {unit}, like "
                "a meter's running total. Give the energy of each interval: the difference between two readings."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            values = convert(written, unit, timeline.hours) * series.scale + series.add
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{source.where(rows[at])}: {written[at]:g} is too large. Check it and `scale`.")
        if quantity == "power" and values.min() < 0:
            at = np.argmax(values < 0)
            raise InputError(
                f"{source.where(rows[at])}: the power at {source.stamps[rows[at]]} is {values[at]:g} kW, but it "
                "cannot be negative. Correct the row, or check `scale` and `add`; `scale: -1` turns the sign."
            )
        return timeline.onto_steps(values, self.axis)

    def _source(self, pattern: str) -> Source:
        if pattern not in self._sources:
            self._sources[pattern] = Source(tuple(map(self._table, find_files(self.data_dir, pattern))))
        return self._sources[pattern]

    def _table(self, path: Path) -> Table:
        key = path.resolve()
        if key not in self.tables:
            self.tables[key] = read_table(path)
            self.notes += self.tables[key].notes
        return self.tables[key]

    def _timeline(self, source: Source, series: FileSeries) -> Timeline:
        key = (source, series.timezone, series.stamp, series.date_order)
        if key not in self._timelines:
            instants = read_instants(source, series, self.axis, self.notes)
            self._timelines[key] = build_timeline(source, instants, self.axis, self.notes)
        return self._timelines[key]

    def _unit(self, source: Source, series: FileSeries, quantity: Quantity) -> Unit:
        first = source.tables[0]
        name = first.columns[first.position(series.column)]
        for table in source.tables:
            if (other := table.columns[table.position(series.column)]) != name:
                raise InputError(
                    f"{table.path}:{table.header_line}: the value column is {other!r}, but in {first.path} it is "
                    f"{name!r}. Narrow `file` to files of one kind."
                )
        stated = stated_unit(name)
        unit = series.unit or stated
        place = f"{first.path}:{first.header_line}: column {name!r}"
        ask = f"Set `unit` to one of {', '.join(UNITS[quantity])}"
        if unit is None:
            raise InputError(f"{place} does not state its unit beyond doubt. {ask}.")
        if unit not in UNITS[quantity]:
            raise InputError(f"{place} is in {unit}, which is not a unit of {quantity}. {ask}, or check `column`.")
        if stated and stated != unit:
            self.notes.append(f"{place} suggests {stated}, but was read as {unit}, as `unit` says.")
        return unit


def find_files(data_dir: Path, pattern: str) -> list[Path]:
    """The file of that name, or else the files that the pattern matches, in order of name."""
    try:
        if (data_dir / pattern).exists():
            return [data_dir / pattern]
        matches = glob.glob(pattern, root_dir=data_dir, recursive=True)  # noqa: PTH207, as Path.glob refuses a full path
        paths = [data_dir / match for match in sorted(matches) if (data_dir / match).is_file()]
    except (OSError, ValueError) as error:
        raise InputError(f"{pattern!r} cannot be looked up in {data_dir}: {error}. Check `file`.") from None
    if not paths:
        raise InputError(f"{data_dir / pattern} does not exist or matches no file. Check `file` and `data_dir`.")
    return paths


def _is_meter_register(values: Array) -> bool:
    """Whether the values rise often, never fall, and are hundreds of times larger than their rises."""
    rises = np.diff(values)
    return bool(np.sum(rises > 0) >= 8 and rises.min() >= 0 and values[0] > 300 * rises.mean())
