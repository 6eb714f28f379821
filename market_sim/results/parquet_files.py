"""The Parquet files of an output folder."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from market_sim.results.columns import Columns
from market_sim.results.disk import durable, make_folder, sync_folder


def as_parquet(table: Columns | pd.DataFrame) -> bytes:
    """Only names and times repeat. Trying a dictionary on the numbers takes most of the time and saves nothing."""
    kinds = {name: table[name].dtype.kind for name in map(str, table)}
    arrays = {name: pa.array(table[name], pa.string() if kind == "O" else None) for name, kind in kinds.items()}
    file = pa.BufferOutputStream()
    pq.write_table(pa.table(arrays), file, use_dictionary=[name for name, kind in kinds.items() if kind != "f"])
    return bytes(file.getvalue().to_pybytes())


def write_parquet(content: bytes, path: Path) -> None:
    """One day of a table, whose folder is made if it is new."""
    make_folder(path.parent)
    with durable(path) as file:
        file.write(content)
    sync_folder(path.parent)
