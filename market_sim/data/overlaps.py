"""Tables that give the same times different values are different series, though their columns have one name."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from agents.core.errors import InputError
from market_sim.data import words
from market_sim.data.channel import Channel, Contents, Indices, Origin, Readings, file_of, table_of
from market_sim.data.file_names import own_parts, without_dates

_CHANNELS_TO_TRY = 8
_MOST_SHARE_REVISED = 0.1  # of the times; a later download may correct a few rows of an earlier one
_MOST_NAMES = 2  # for each table that runs at the same time; more would cut each series into pieces
_NAMELESS = re.compile(r"column \d+|value")


def part_overlapping_tables(contents: Contents, origin: Origin, captions: Mapping[int, str]) -> Contents:
    """Give each overlapping file, sheet or block a channel of its own. `captions` name the tables, by `table_of`."""
    main = [channel for channel in contents.channels if not channel.secondary]
    clashes = (_first_clash(_readings(channel)) for channel in main[:_CHANNELS_TO_TRY])
    clash = next(filter(None, clashes), None)
    if clash is None:
        return contents
    channels = [part for channel in contents.channels for part in _parts(channel, origin, captions)]
    later, earlier = map(origin.where, clash)
    reason = f"{later} repeats the time of {earlier} with another value, so their tables are different series."
    return replace(contents, channels=channels, why_parted=reason)


def _readings(channel: Channel) -> Readings | None:
    try:
        return channel.load()
    except InputError:  # it is raised again if the channel is used
        return None


def _by_time_and_table(readings: Readings) -> pd.DataFrame:
    """The first value that each table gives for each time, in order of time and table."""
    rows = pd.DataFrame(
        {
            "time": readings.wall - np.nan_to_num(readings.offset),
            "length": np.nan_to_num(readings.length),
            "table": table_of(readings.places),
            "value": readings.values,
            "place": readings.places,
        }
    )
    return rows.dropna().drop_duplicates(["time", "length", "table"]).sort_values(["time", "length", "table"])


def _first_clash(readings: Readings | None) -> tuple[int, int] | None:
    """The places of two rows with one time and different values, if there are too many such to be corrections."""
    if readings is None or len(np.unique(table_of(readings.places))) < 2:
        return None
    rows = _by_time_and_table(readings)
    repeats = rows.duplicated(["time", "length"]).to_numpy()
    clashes = np.flatnonzero(repeats & (rows["value"].diff() != 0).to_numpy())
    if len(clashes) <= max(_MOST_SHARE_REVISED * np.sum(~repeats), 1):
        return None
    return int(rows["place"].iloc[clashes[0]]), int(rows["place"].iloc[clashes[0] - 1])


def _parts(channel: Channel, origin: Origin, captions: Mapping[int, str]) -> list[Channel]:
    readings = _readings(channel)
    if readings is None or not _first_clash(readings):
        return [channel]
    tables = table_of(readings.places)
    names = _table_names(readings, origin, captions)
    distinct = list(dict.fromkeys(names.values()))
    load = cache(channel.load)
    parts = []
    for name, own in zip(distinct, own_parts(distinct), strict=True):
        rows = np.flatnonzero(np.isin(tables, [table for table in names if names[table] == name]))
        part = replace(
            channel,
            name=name if _NAMELESS.fullmatch(channel.name) else f"{name} {channel.name}",
            aliases=(name, own, channel.name, *channel.aliases),
            role=words.role(own) or channel.role,
            load=partial(_take, load, rows),
        )
        parts.append(part)
    return parts


def _take(load: Callable[[], Readings], rows: Indices) -> Readings:
    return load().take(rows)


def _table_names(readings: Readings, origin: Origin, captions: Mapping[int, str]) -> dict[int, str]:
    """The first way to name the tables by which those of one name do not clash. Else they are numbered."""
    tables = table_of(readings.places)
    numbers, first_rows = np.unique(tables, return_index=True)
    paths = [origin.paths[file] for file in file_of(readings.places[first_rows]).tolist()]
    rows = _by_time_and_table(readings)
    turns = rows.groupby(["time", "length"]).cumcount().groupby(rows["table"]).max()
    most_at_once = turns.max() + 1
    own_captions = [captions.get(number, "") for number in numbers.tolist()]
    namings = (
        [without_dates(path.stem) for path in paths],
        [path.stem for path in paths],
        [f"{path.parent.name} {without_dates(path.stem)}".strip() for path in paths],
        [path.name for path in paths],
        own_parts([re.sub(r"\d", "", without_dates(caption)) for caption in own_captions]),
        own_parts(own_captions),
    )
    for names in map(np.array, namings):
        groups = (readings.take(np.isin(tables, numbers[names == name])) for name in np.unique(names))
        if all(names) and len(np.unique(names)) <= _MOST_NAMES * most_at_once and not any(map(_first_clash, groups)):
            return dict(zip(numbers.tolist(), names.tolist(), strict=True))
    return {number: f"table {turns.get(number, 0) + 1}" for number in numbers.tolist()}
