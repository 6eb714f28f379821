"""The Parquet files of an output folder."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from market_sim.results.columns import Columns
from market_sim.results.disk import durable, make_folder, sync_folder


def as_parquet(table: Columns | pd.DataFrame) -> bytes:
    """Encode a table as Parquet.

    Only names and times get dictionary encoding. On the numbers it takes most of the time and saves nothing.
    """
    arrays = {name: _as_arrow(table[name]) for name in map(str, table)}
    repeating = [name for name, array in arrays.items() if not pa.types.is_floating(array.type)]
    file = pa.BufferOutputStream()
    pq.write_table(pa.table(arrays), file, use_dictionary=repeating, write_statistics=repeating)
    return bytes(file.getvalue().to_pybytes())


def _as_arrow(values: Any) -> Any:
    array = pa.array(values)
    return array.cast(pa.string()) if values.dtype.kind == "O" else array


def write_parquet(content: bytes, path: Path) -> None:
    """One day of a table, whose folder is made if it is new."""
    make_folder(path.parent)
    with durable(path) as file:
        file.write(content)
    sync_folder(path.parent)
