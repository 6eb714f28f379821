"""Let one scenario after another use the files that were read for the first."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import BaseModel

from agents.core.file_series import FileSeries
from market_sim.config.schema import Config
from market_sim.data.axis import TimeAxis
from market_sim.data.document import DataFile
from market_sim.data.series import SeriesReader


class Readers:
    """Readers are kept only while the configs name the very same series, so no run is told of another's repairs.

    `parsed` holds files that need no parsing, by their resolved path.
    """

    def __init__(self, parsed: Mapping[Path, DataFile] | None = None) -> None:
        self._parsed = parsed
        self._asked: object = None
        self._kept: dict[object, SeriesReader] = {}

    def reader(self, config: Config, axis: TimeAxis) -> SeriesReader:
        if (asked := (config.data_dir, config.time, set(_file_series(config)))) != self._asked:
            self._asked = asked
            self._kept = {}
        return self._kept.setdefault(
            (axis.days[0].date, len(axis.days)), SeriesReader(axis, config.data_dir, self._parsed)
        )


def _file_series(value: object) -> Iterator[FileSeries]:
    if isinstance(value, FileSeries):
        yield value
    elif isinstance(value, BaseModel | dict | tuple):
        parts = vars(value) if isinstance(value, BaseModel) else value
        for part in parts.values() if isinstance(parts, dict) else parts:
            yield from _file_series(part)
