"""Combine a table's rows in groups."""

from collections.abc import Mapping

import pandas as pd


def combined(rows: pd.DataFrame, keys: list[str], ways: Mapping[str, str]) -> pd.DataFrame:
    """Return a row for each value of `keys`, with each column combined in its way, such as "sum" or "last".

    This is `groupby(keys).agg(ways)`, but takes all columns of one way at once, which is far faster for few rows.
    """
    groups = rows.groupby(keys, sort=False)
    parts = []
    for way in dict.fromkeys(ways.values()):
        columns = [column for column, own_way in ways.items() if own_way == way]
        parts.append(groups[columns].agg(way))
    return pd.concat(parts, axis=1)[list(ways)]
