"""The CSV files of an output folder."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from market_sim.results.columns import Columns

TEXT_COLUMNS = (
    "date",
    "household",
    "households",
    "scenario",
    "base_scenario",
    "folder",
    "error",
    "node",
    "parent",
    *(f"{side}{choice}" for side in ("", "from_", "to_") for choice in ("strategy", "tariff")),
)
_FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")


def write_csv(table: Columns | pd.DataFrame, path: Path, append: bool = False) -> int:
    """Returns the bytes written. A name that a spreadsheet would run as a formula gets an apostrophe in front."""
    columns = [_cells(table[name], name in TEXT_COLUMNS) for name in map(str, table)]
    header = [] if append and path.exists() else [list(table)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([*header, *zip(*columns, strict=True)])
    with path.open("ab" if append else "wb") as file:
        return file.write(text.getvalue().encode())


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


def _options() -> dict[str, Any]:
    """Names such as `007` and `NA` stay text."""
    texts = dict.fromkeys(TEXT_COLUMNS, str)
    return {"dtype": texts, "keep_default_na": False, "na_values": [""]}


def _unescaped(rows: pd.DataFrame) -> pd.DataFrame:
    columns = [column for column in rows.columns.intersection(list(TEXT_COLUMNS)) if rows[column].notna().any()]
    return rows.assign(**{column: rows[column].str.removeprefix("'") for column in columns})


def read_csv(path: Path) -> pd.DataFrame:
    return _unescaped(pd.read_csv(path, **_options()))


def read_csv_in_parts(path: Path, rows: int) -> Iterator[pd.DataFrame]:
    with pd.read_csv(path, chunksize=rows, **_options()) as parts:
        yield from map(_unescaped, parts)
