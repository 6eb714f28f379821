"""The CSV files of an output folder."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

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


def write_csv(rows: pd.DataFrame, path: Path, append: bool = False) -> None:
    """A name that a spreadsheet would run as a formula gets an apostrophe in front."""
    texts = {
        column: [_FORMULA.sub("'", cell) if isinstance(cell, str) else cell for cell in rows[column]]
        for column in rows.columns.intersection(list(TEXT_COLUMNS))
    }
    has_header = append and path.exists()
    rows.assign(**texts).to_csv(path, mode="a" if append else "w", header=not has_header, index=False, encoding="utf-8")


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
