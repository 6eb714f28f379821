"""The CSV files of an output folder."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic_core import to_json

from agents.core.params import Array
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
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


class CsvText(NamedTuple):
    header: bytes
    rows: bytes


def as_csv(table: Columns | pd.DataFrame, texts: Sequence[str] = ()) -> CsvText:
    """Return a table's header and rows as CSV.

    `texts` are columns of text beside the usual ones.

    A text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    names = [str(name) for name in table]
    columns = [_cells(table[name], name in TEXT_COLUMNS or name in texts) for name in names]
    rows = "".join([",".join(row) + "\n" for row in zip(*columns, strict=True)])
    return CsvText((",".join(map(_quoted, names)) + "\n").encode(), rows.encode())


def write_csv(
    table: Columns | pd.DataFrame | CsvText, path: Path, append: bool = False, texts: Sequence[str] = ()
) -> int:
    """Returns the bytes written."""
    text = table if isinstance(table, CsvText) else as_csv(table, texts)
    is_new = not (append and path.exists())
    with durable(path, append) as file:
        written = file.write(text.header + text.rows if is_new else text.rows)
    if is_new:
        sync_folder(path.parent)
    return written


def _cells(values: Any, is_text: bool) -> list[str]:
    if not isinstance(values, list):
        if values.dtype == np.float64 and len(values):
            return _numbers(np.asarray(values))
        values = values.tolist()
    return [_text(cell, is_text) if isinstance(cell, str) else _other(cell) for cell in values]


def _numbers(values: Array) -> list[str]:
    """Format numbers as `repr` does. JSON is used, as it is ten times as fast and differs only in exponents."""
    if not values.view(np.int64).any():
        return ["0.0"] * len(values)
    cells = to_json(values.tolist()).decode()[1:-1].split(",")
    sizes = abs(values)
    is_plain = (sizes == 0) | ((sizes >= 1e-4) & (sizes < 1e15))
    for place in np.flatnonzero(~is_plain).tolist():
        cells[place] = _other(float(values[place]))
    return cells


@lru_cache(maxsize=10_000)
def _text(cell: str, is_escaped: bool) -> str:
    return _quoted(_FORMULA.sub("'", cell) if is_escaped else cell)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _other(cell: object) -> str:
    is_missing = cell is None or cell is pd.NA or cell != cell
    return "" if is_missing else _quoted(str(cell))


def _options(texts: Sequence[str]) -> dict[str, Any]:
    """Return the options of `read_csv` under which names such as `007` and `NA` stay text."""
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
