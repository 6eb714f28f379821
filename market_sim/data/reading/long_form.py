"""Tables in which a column says which series each row belongs to."""

import numpy as np
import pandas as pd

from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import DAY, FEWEST_RISES, HOUR, Indices, only_rises
from market_sim.data.reading.grid import Kind
from market_sim.data.reading.table import Table
from market_sim.data.reading.time_columns import RowTimes
from market_sim.data.units import stated_unit

_LABELS_TO_READ = 100
_MOST_CODES = 6
_LEAST_GAIN = 0.05  # above the share of rows that a clock change repeats, even in a file of one day


def find_keys(table: Table, times: RowTimes, day_columns: list[int]) -> list[int]:
    """The columns that tell apart the rows that share a time, and those that say in words that they part series."""
    rows = len(times.wall)
    free = [at for at in table.columns(Kind.WORDS, Kind.OTHER, Kind.NUMBER) if at not in times.columns + day_columns]
    labels = [at for at in free if table.kinds[at] != Kind.NUMBER]
    keys = [at for at in labels if _parts_series(table, at)]
    groups = _refine(pd.factorize(np.nan_to_num(times.wall - np.nan_to_num(times.offset)))[0], table, keys)
    if groups.max() + 1 >= (1 - _LEAST_GAIN) * rows:
        return keys
    numeric = [at for at in free if at not in labels]
    if day_columns or len(numeric) > 1:
        labels += [at for at in numeric if _is_label(table, at, groups.max() + 1)]
    labels = [at for at in labels if day_columns or 2 * len(pd.unique(table.body.codes[:, at])) <= rows]
    labels.sort(key=lambda at: words.UNIT.are(table.names[at]))
    while labels:
        best = max(labels, key=lambda at: _refine(groups, table, [at]).max())
        finer = _refine(groups, table, [best])
        if finer.max() - groups.max() <= _LEAST_GAIN * rows:
            break
        keys = [*keys, best]
        groups = finer
    return sorted(keys)


def find_stray_key(table: Table, times: RowTimes, keys: list[int], values: list[int]) -> int | None:
    """A further column of codes that parts series, though few rows share a time or none do."""
    instants = pd.factorize(np.nan_to_num(times.wall - np.nan_to_num(times.offset)))[0]
    groups = _refine(instants, table, keys)
    in_order = np.argsort(times.wall, kind="stable")
    for at in unexplained_codes(table, times, keys):
        told_apart = _refine(groups, table, [at]).max() - groups.max()
        rarest = np.unique(table.body.codes[:, at], return_counts=True)[1].min()
        if told_apart >= max(0.9 * rarest, 1) and not _only_as_clocks_go_back(times.wall, groups):
            return at
        if not keys and any(_are_interleaved_totals(table, at, column, in_order) for column in values):
            return at
    return None


def unexplained_codes(table: Table, times: RowTimes, keys: list[int]) -> list[int]:
    """The columns of a few changing words that are no key, unit, status, tariff or weekday."""
    found = []
    for at in table.columns(Kind.WORDS, Kind.OTHER):
        name = table.names[at]
        if at in times.columns + keys or words.ROW_REMARK.within(name) or words.UNIT.within(name):
            continue
        texts = codes_in(table, at)
        is_known = all(words.TARIFF.within(text) or stated_unit(text) for text in texts)
        if 1 < len(texts) <= min(_MOST_CODES, len(times.wall) / 2) and not is_known:
            found.append(at)
    return found


def codes_in(table: Table, at: int) -> list[str]:
    """The distinct texts of a column that are not blank. Of many, only the first."""
    pool = table.body.pool
    codes = pd.unique(table.body.codes[:, at])
    return [pool.texts[code] for code in codes[pool.kinds[codes] != Kind.BLANK][: _MOST_CODES + 1]]


def _only_as_clocks_go_back(wall: Array, groups: Indices) -> bool:
    """Whether the times that stand twice all lie within one hour of their year."""
    twice = np.unique(wall[pd.Series(groups).duplicated().to_numpy()])
    breaks = np.flatnonzero(np.diff(twice) > 300 * DAY) + 1
    return all(np.ptp(hour) <= HOUR for hour in np.split(twice, breaks) if len(hour))


def _are_interleaved_totals(table: Table, codes: int, column: int, in_order: Indices) -> bool:
    """Whether the values jump up and down, but those of each code never fall."""
    values = pd.Series(table.rough_values(column, in_order))
    falls = (values.diff() < 0).sum()
    own_falls = (values.groupby(table.body.codes[in_order, codes]).diff() < 0).sum()
    return bool(falls >= FEWEST_RISES and not own_falls)


def split_rows(table: Table, keys: list[int], times: RowTimes) -> dict[tuple[str, ...], Indices]:
    """The rows of each series. Registers that take turns, such as those for day and night, make one series."""
    groups = _refine(np.zeros(len(times.wall), dtype=np.int64), table, keys)
    order = np.argsort(groups, kind="stable")
    families: dict[tuple[str, ...], dict[tuple[str, ...], Indices]] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        cells = table.body.row(int(rows[0]))
        label = tuple(cells[at] for at in keys)
        families.setdefault(tuple(map(words.REGISTER.removed_from, label)), {})[label] = rows
    series = {}
    for stem, members in families.items():
        walls = np.concatenate([np.unique(times.wall[rows]) for rows in members.values()])
        parts = list(members.values())
        if len(members) > 1 and len(np.unique(walls)) == len(walls) and not _separate_totals(table, parts, times):
            series[stem] = np.sort(np.concatenate(parts))
        else:
            series |= members
    return series


def _separate_totals(table: Table, parts: list[Indices], times: RowTimes) -> bool:
    """Whether the parts are running totals that each count on from a level of their own."""
    *own, together = (rows[np.argsort(times.wall[rows], kind="stable")] for rows in (*parts, np.concatenate(parts)))
    return any(
        np.any(np.diff(values[together]) < 0) and any(only_rises(values[rows]) for rows in own)
        for values in map(table.rough_values, table.columns(Kind.NUMBER))
    )


def _refine(groups: Indices, table: Table, columns: list[int]) -> Indices:
    for at in columns:
        groups = pd.factorize(groups * len(table.body.pool.texts) + table.body.codes[:, at])[0]
    return groups


def _parts_series(table: Table, at: int) -> bool:
    texts = table.body.distinct(at)[0]
    if not 1 < len(texts) <= len(table.body.codes) / 2:
        return False
    return words.SERIES_KEY.within(table.names[at]) or len(set(map(words.role, texts[:_LABELS_TO_READ])) - {None}) > 1


def _is_label(table: Table, at: int, times: int) -> bool:
    """Whether a column of numbers holds names: by its header, or as a few whole numbers that most times have."""
    if words.IDENTIFIER.are(table.names[at]):
        return True
    texts = table.body.distinct(at)[0]
    few = len(texts) * times <= 1.5 * len(table.body.codes)
    return few and all(map(str.isdecimal, texts)) and not stated_unit(table.names[at])
