"""The channels of the files that one `file` setting names, and the choice among them."""

import difflib
import glob
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import FileSeries
from market_sim.data.channel import Channel, Contents, Origin, Readings, only_rises, table_number
from market_sim.data.document import DataFile, read_documents
from market_sim.data.formats.nem12 import read_nem12
from market_sim.data.formats.portals import read_table
from market_sim.data.limits import MAX_FILES
from market_sim.data.overlaps import part_overlapping_tables
from market_sim.data.reading.stamps import EXAMPLE
from market_sim.data.reading.table import Table
from market_sim.data.timing.spacing import usual_step
from market_sim.data.units import UNITS, Quantity
from market_sim.data.words import OTHER_TEMPERATURE, TEMPERATURE, fold

_NAMES_TO_LIST = 12


@dataclass(frozen=True, eq=False)
class Source:
    origin: Origin
    contents: Contents

    def select(self, column: str | None, quantity: Quantity, notes: list[str]) -> list[Channel]:
        """The channels whose sum `column` stands for. With no name, the only one that can be meant."""
        channels = self.contents.channels
        if column is None:
            found = self._without_strays(_candidates(channels, quantity), notes)
            if len(found) > 1:
                raise self._ask_for_column(f"{self.origin} holds {len(channels)} series", self._listed)
            if len(channels) > 1:
                notes.append(f"{self.origin}: used column {found[0].name!r}. `column` chooses another.")
            return found
        if parts := self.contents.sums.get(fold(column)):
            return [self._one(part, notes) for part in parts]
        whole = fold(column) in self._by_name or fold(column) in self._by_alias
        return _taking_turns([self._one(name, notes) for name in ([column] if whole else column.split(" + "))])

    def _one(self, name: str, notes: list[str]) -> Channel:
        found = self._by_name.get(fold(name)) or self._by_alias.get(fold(name), [])
        found = self._without_strays([each for each in found if each.name == name.strip()] or found, notes)
        if len(found) == 1:
            return found[0]
        if found:
            names = _list([each.name for each in found])
            raise self._ask_for_column(f"{self.origin}: {name!r} fits {len(found)} series", names)
        close = difflib.get_close_matches(fold(name), self._by_name, n=1)
        hint = f" Did you mean {self._by_name[close[0]][0].name!r}?" if close else ""
        raise InputError(
            f"{self.origin} has no column of numbers {name!r}.{hint} Set `column` to one of {self._listed}."
        )

    def _without_strays(self, found: list[Channel], notes: list[str]) -> list[Channel]:
        strays = [each.name for each in found if each.is_stray]
        if not strays or len(found) - len(strays) != 1:
            return found
        notes.append(f"{self.origin}: left out the few rows of {_list(strays)}, which are a series of their own.")
        return [each for each in found if not each.is_stray]

    def _ask_for_column(self, finding: str, choices: str) -> InputError:
        return InputError(f"{self.contents.why_parted} {finding}. Set `column` to one of {choices}.".lstrip())

    @cached_property
    def _by_name(self) -> dict[str, list[Channel]]:
        return self._index(lambda channel: (channel.name,))

    @cached_property
    def _by_alias(self) -> dict[str, list[Channel]]:
        return self._index(lambda channel: channel.aliases)

    def _index(self, names: Callable[[Channel], tuple[str, ...]]) -> dict[str, list[Channel]]:
        index: dict[str, list[Channel]] = {}
        for channel in self.contents.channels:
            for name in set(map(fold, names(channel))):
                index.setdefault(name, []).append(channel)
        return index

    @property
    def _listed(self) -> str:
        return _list([*self.contents.sums, *(channel.name for channel in self.contents.channels)])


def _candidates(channels: list[Channel], quantity: Quantity) -> list[Channel]:
    """Those that may be meant where no `column` is given."""
    main = [each for each in channels if not each.secondary] or channels
    if quantity == "power":
        return [each for each in main if not each.is_price and each.unit in (None, *UNITS["power"])] or main
    if quantity == "temperature" and (named := [each for each in channels if TEMPERATURE.within(each.name)]):
        return [each for each in named if not OTHER_TEMPERATURE.within(each.name)] or named
    if quantity == "price":
        return [each for each in main if each.is_price or not each.unit] or main
    stated = [each for each in main if each.unit in UNITS[quantity]]
    return stated or [each for each in main if not each.unit] or main


def split_at_archive(data_dir: Path, pattern: str) -> tuple[str, str]:
    """`data.zip/2024*.csv` as the archive and the files in it. Any other pattern has no second part."""
    match = re.fullmatch(r"(.*?\.zip)[/\\](.+)", pattern, re.IGNORECASE)
    if not match or os.path.isdir(data_dir / os.path.expanduser(match[1])):  # noqa: PTH111, PTH112, as these never raise
        return pattern, ""
    return match[1], match[2].replace("\\", "/")


def find_files(data_dir: Path, pattern: str) -> list[Path]:
    """The file of that name, the files in that folder, or else the files that the pattern matches, in order of name."""
    try:
        if not (data_dir / pattern).exists():
            pattern = pattern.replace("\\", "/")
        path = data_dir / Path(pattern).expanduser()
        if path.is_dir():
            paths = [each for each in path.iterdir() if not each.name.startswith((".", "~$"))]
        elif path.exists():
            return [path]
        else:
            wanted = str(Path(pattern).expanduser())
            matches = glob.glob(wanted, root_dir=data_dir, recursive=True)  # noqa: PTH207, as Path.glob refuses a full path
            paths = [data_dir / match for match in matches if not Path(match).name.startswith("~$")]
        paths = sorted(each for each in paths if each.is_file())
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{pattern!r} cannot be looked up in {data_dir}: {error}. Check `file`.") from None
    if not paths:
        raise InputError(f"{path} does not exist or matches no file. Check `file` and `data_dir`.")
    if len(paths) > MAX_FILES:
        raise InputError(f"{path} matches {len(paths):,} files, but the limit is {MAX_FILES:,}. Narrow `file`.")
    return paths


def open_documents(data_dir: Path, pattern: str) -> dict[Path, DataFile]:
    """Parse each file that a `file` setting names."""
    outer, members = split_at_archive(data_dir, pattern)
    paths = find_files(data_dir, outer)
    return {path / name: each for path in paths for name, each in read_documents(path, members).items()}


def read_source(documents: dict[Path, DataFile], series: FileSeries) -> Source:
    """Tables of one layout are joined first, so that one file can settle the dates and numbers of all."""
    used = {path: each for path, each in documents.items() if each.has_data}
    origin = Origin(tuple(used or documents))
    layouts: dict[tuple[object, ...], list[tuple[int, int, Table]]] = {}
    captions = {}
    notes = [f"{path}: skipped, as it has no rows with a time and a number." for path in documents if path not in used]
    days = {file: document.nem12 for file, document in enumerate(used.values()) if document.nem12}
    parts = read_nem12(days, origin)
    for file, (path, document) in enumerate(used.items()):
        notes += document.notes
        if document.xml:
            parts.append(document.xml.contents(file))
        elif document.sheets:
            for number, table in enumerate(_tables(path, document, series.sheet, notes)):
                layouts.setdefault(table.layout, []).append((file, number, table))
                captions[table_number(file, number)] = table.caption
    parts += [read_table(Table.join(group), series, origin) for group in layouts.values()]
    if not any(part.channels for part in parts):
        raise no_table(documents, origin)
    contents = _as_one(parts, origin, notes)
    if len(used) > 1 or len(captions) > 1:
        contents = part_overlapping_tables(contents, origin, captions)
    return Source(origin, contents)


class NoTableError(InputError):
    """A file has no dated rows at all."""


def no_table(documents: dict[Path, DataFile], origin: Origin) -> InputError:
    if known := [each.why_empty for each in documents.values() if each.why_empty]:
        return InputError(known[0])
    return NoTableError(
        f"{origin} has no rows with a time and a number. It needs times like {EXAMPLE}, and commas, semicolons, "
        "tabs or spaces between the columns."
    )


def _as_one(parts: list[Contents], origin: Origin, notes: list[str]) -> Contents:
    """Channels of one name go on from each other."""
    by_name: dict[str, list[Channel]] = {}
    for channel in (channel for part in parts for channel in part.channels):
        by_name.setdefault(fold(channel.name) if len(parts) > 1 else channel.name, []).append(channel)
    return Contents(
        " and ".join(dict.fromkeys(part.format for part in parts)),
        [_joined(channels, origin) for channels in by_name.values()],
        notes + [note for part in parts for note in part.notes],
        {fold(name): members for part in parts for name, members in part.sums.items()},
    )


def _tables(path: Path, document: DataFile, sheet: str | None, notes: list[str]) -> list[Table]:
    """Sheets of one layout, such as one for each month, are read as one."""
    names = list(document.sheets)
    if sheet is not None:
        if names == [""]:
            raise InputError(f"{path} is no workbook, so it has no sheet {sheet!r}. Leave out `sheet`.")
        names = [name for name in names if fold(name) == fold(sheet)]
    tables = [table for name in names for table in document.sheets[name]]
    if len(names) > 1:
        tables = [replace(table, caption=name) for name in names for table in document.sheets[name]]
    if not names or (len(names) > 1 and len({table.layout for table in tables}) > 1):
        raise InputError(f"{path}: set `sheet` to one of those that hold a series: {_list(list(document.sheets))}.")
    if len(names) > 1:
        notes.append(f"{path}: joined the sheets {_list(names)}. `sheet` chooses one.")
    return tables


def _joined(channels: list[Channel], origin: Origin) -> Channel:
    first = channels[0]

    def load() -> Readings:
        if any((each.unit, each.clock) != (first.unit, first.clock) for each in channels):
            raise InputError(
                f"{origin}: the unit of {first.name!r}, or the meaning of its times, is not the same throughout. "
                "Narrow `file` to files of one kind."
            )
        return Readings.join([each.load() for each in channels])

    return first if len(channels) == 1 else replace(first, load=load)


def _taking_turns(channels: list[Channel]) -> list[Channel]:
    """Parts of a sum that never have a value at the same time are one series, so that neither counts as having gaps."""
    if len(channels) == 1 or len({(each.unit, each.clock) for each in channels}) > 1:
        return channels
    parts = [each.load() for each in channels]
    valued = [part.take(~np.isnan(part.values)) for part in parts]
    times = np.concatenate([np.unique(part.wall) for part in valued])
    if len(np.unique(times)) < len(times) or any(only_rises(part.values[np.argsort(part.wall)]) for part in valued):
        return channels
    joined = Readings.join([*valued, *(part.take(np.array(part.faulty, dtype=np.int64)) for part in parts)])
    in_file_order = joined.take(np.argsort(joined.places, kind="stable"))
    steps = {usual_step(each) for each in (*valued, in_file_order)}
    if len(steps) > 1 or None in steps:
        return channels
    return [replace(channels[0], name=" + ".join(each.name for each in channels), load=lambda: in_file_order)]


def _list(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_TO_LIST} more" if len(names) > _NAMES_TO_LIST else ""
    return ", ".join(map(repr, names[:_NAMES_TO_LIST])) + more
