"""NEM12, the Australian format for interval meter data. nemreader parses its records."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from agents.core.errors import InputError
from market_sim.data.channel import Channel, Clock, Contents, Origin, Readings, place
from market_sim.data.formats.portals import MARKET_TIME
from market_sim.data.reading.grid import CellGrid
from market_sim.data.units import stated_unit

_FIELDS_AFTER_VALUES = 5


def is_nem12(grid: CellGrid) -> bool:
    """Some retailers leave out the first record, which names the format."""
    records = [grid.row(number)[0] for number in range(min(len(grid.codes), 20))]
    return grid.codes.shape[1] > 20 and any(records[at : at + 2] == ["200", "300"] for at in range(len(records)))


@dataclass(frozen=True, eq=False)
class _Day:
    """A 300 record with the 200 record above it and its 400 records, each with its line."""

    file: int
    records: list[tuple[int, list[str]]]
    values: list[str]
    updated: str

    @property
    def key(self) -> tuple[str, ...]:
        """On the day that a meter is changed, each meter may have a part of the day, and no data for the rest."""
        (_, stream), (_, day), *events = self.records
        is_partial = any(event[3].startswith("N") for _, event in events)
        return stream[1], stream[4], day[1], stream[6] if is_partial else ""


def read_nem12(grids: dict[int, CellGrid], origin: Origin) -> list[Contents]:
    """The contents of each file. Of a day that stands twice, in one file or two, the later revision is kept."""
    latest: dict[tuple[str, ...], _Day] = {}
    revised: Counter[int] = Counter()
    for day in (day for file, grid in grids.items() for day in _days(grid, file, origin)):
        earlier = latest.setdefault(day.key, day)
        if not (day.updated and day.updated < earlier.updated):
            latest[day.key] = day
        revised[latest[day.key].file] += day.values != earlier.values
    kept: dict[int, list[tuple[int, list[str]]]] = {}
    for day in latest.values():
        kept.setdefault(day.file, []).extend(day.records)
    note = "{}: {} revised day(s) replace earlier values of the same stream and date."
    return [
        _contents(kept[file], file, origin, [note.format(origin.paths[file], revised[file])] if revised[file] else [])
        for file in sorted(kept)
    ]


def _contents(records: list[tuple[int, list[str]]], file: int, origin: Origin, notes: list[str]) -> Contents:
    from nemreader.nem_reader import parse_nem12_rows

    path = origin.paths[file]
    lines, rows = zip(*records, strict=True)
    try:
        meters = parse_nem12_rows([*rows, ["900"]]).readings
    except ValueError as error:
        number = str(error).rpartition(" ")[2]
        line = f":{lines[int(number) - 1]}" if number.isdecimal() else ""
        raise InputError(f"{path}{line}: this is not a valid NEM12 record ({error.__cause__}).") from None
    channels = []
    for nmi, streams in meters.items():
        for suffix, stream in streams.items():
            for written, run in groupby(stream, key=lambda reading: reading.uom.lower()):
                unit = stated_unit(written)
                channel = Channel(
                    f"{nmi} {suffix}",
                    unit,
                    Clock(MARKET_TIME, marks="interval"),
                    partial(_readings, list(run), file),
                    aliases=(suffix, nmi),
                    role="import" if suffix[:1] == "E" else "export" if suffix[:1] == "B" else None,
                    secondary=unit is None,
                    running_total="never",
                )
                channels.append(channel)
            qualities = Counter(reading.quality_method[:1] for reading in stream)
            if estimated := qualities["E"] + qualities["S"] + qualities["F"]:
                notes.append(f"{path}: {estimated} values of {suffix} are marked as estimated or substituted.")
    return Contents("NEM12", channels, notes)


def _days(grid: CellGrid, file: int, origin: Origin) -> list[_Day]:
    """nemreader would skip a day with too few values, and cut one with too many."""
    days: list[_Day] = []
    stream = (0, [""])
    minutes = 0
    for number, line in enumerate(grid.lines.tolist()):
        row = grid.row(number) + [""] * _FIELDS_AFTER_VALUES
        where = f"{origin.paths[file]}:{line}"
        if row[0] == "200":
            stream = (line, row)
            minutes = int(row[8]) if row[8].isdecimal() and len(row[8]) < 5 else 0
        elif row[0] == "300":
            count = next(at for at, cell in enumerate([*row[2:], "A"]) if cell[:1].isalpha())
            if count * minutes != 1440:
                raise InputError(
                    f"{where}: this day does not hold a value for every {minutes} minutes, as its 200 record says, "
                    "and then a quality flag."
                )
            row[2 : 2 + count] = values = [cell.replace(",", ".") for cell in row[2 : 2 + count]]
            updated = "".join(row[count + 5 : count + 6])
            days.append(
                _Day(file, [stream, (line, row)], values, updated.ljust(14, "0") if updated.isdecimal() else "")
            )
        elif row[0] == "400" and days:
            days[-1].records.append((line, row))
        elif len(row[0]) == 3 and row[0] not in ("100", "400", "500", "900") and row[1].isdecimal():
            raise InputError(f"{where}: {row[0]!r} is no kind of NEM12 record. Correct or remove the line.")
    return days


def _readings(stream: list[Any], file: int) -> Readings:
    """A value with the quality N is a filler for no data."""
    first = np.datetime64("1970-01-01", "s").item()
    wall = np.array([(reading.t_start - first).total_seconds() for reading in stream])
    length = np.array([(reading.t_end - reading.t_start).total_seconds() for reading in stream])
    values = np.array([None if each.quality_method[:1] == "N" else each.read_value for each in stream], dtype=float)
    return Readings.plain(wall, np.nan, length, values, place(file, np.zeros(len(wall), dtype=np.int64)))
