"""The CSV files of an output folder."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from market_sim.results.columns import Columns
from market_sim.results.disk import durable, sync_folder

TEXT_COLUMNS = (
    "date",
    "household",
    "households",
    "neighbour",
    "scenario",
    "base_scenario",
    "folder",
    "error",
    "input",
    "node",
    "parent",
    *(f"{side}{choice}" for side in ("", "from_", "to_") for choice in ("strategy", "tariff")),
)
_FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")


def write_csv(table: Columns | pd.DataFrame, path: Path, append: bool = False, texts: Sequence[str] = ()) -> int:
    """Returns the bytes written. `texts` are columns of text beside the usual ones.

    A text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    columns = [_cells(table[name], name in TEXT_COLUMNS or name in texts) for name in map(str, table)]
    header = [] if append and path.exists() else [list(table)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([*header, *zip(*columns, strict=True)])
    with durable(path, append) as file:
        written = file.write(text.getvalue().encode())
    if header:
        sync_folder(path.parent)
    return written


def _cells(values: Any, is_text: bool) -> list[object]:
    cells = values if isinstance(values, list) else values.tolist()
    return [
        None
        if cell is pd.NA or cell != cell
        else _FORMULA.sub("'", cell)
        if is_text and isinstance(cell, str)
        else cell
        for cell in cells
    ]


def _options(texts: Sequence[str]) -> dict[str, Any]:
    """Names such as `007` and `NA` stay text."""
    return {"dtype": dict.fromkeys(texts, str), "keep_default_na": False, "na_values": [""]}


def _unescaped(rows: pd.DataFrame, texts: Sequence[str]) -> pd.DataFrame:
    columns = [column for column in rows.columns.intersection(list(texts)) if rows[column].notna().any()]
    return rows.assign(**{column: rows[column].str.removeprefix("'") for column in columns})


def read_csv(path: Path, texts: Sequence[str] = ()) -> pd.DataFrame:
    texts = (*TEXT_COLUMNS, *texts)
    return _unescaped(pd.read_csv(path, **_options(texts)), texts)


def read_csv_in_parts(path: Path, rows: int) -> Iterator[pd.DataFrame]:
    with pd.read_csv(path, chunksize=rows, **_options(TEXT_COLUMNS)) as parts:
        yield from (_unescaped(part, TEXT_COLUMNS) for part in parts)
