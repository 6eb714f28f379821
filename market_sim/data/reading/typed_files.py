"""Workbooks, Parquet and JSON as rows of text, so that the rules for CSV serve them too."""

import datetime as dt
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from agents.core.errors import InputError
from market_sim.data.limits import check_cells, check_unpacked
from market_sim.data.reading.grid import CellGrid, build_grid
from market_sim.data.reading.stamps import is_stamp
from market_sim.data.text import Row
from market_sim.data.words import ZONE

_JSON_DEPTH = 8


def read_workbook(path: Path, raw: bytes) -> dict[str, CellGrid]:
    """The visible sheets by name. A formula gives the value that was saved with it."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path} is a document, but no xlsx workbook. Save it as xlsx or CSV.")
            check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            for name in archive.namelist():
                with archive.open(name) as member:
                    if b"<!DOCTYPE" in member.read(4096):
                        raise InputError(f"{path} declares XML entities, which are not allowed. Save it anew.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: build_grid(path, _sheet_rows(sheet)) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise InputError(f"{path} cannot be read as an xlsx workbook ({error}). Save it anew, or as CSV.") from None


def read_parquet(path: Path, raw: bytes) -> CellGrid:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
        about = file.metadata
        check_cells(path, about.num_rows * about.num_columns)
        check_unpacked(path, sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
        batches = ([map(_text, column.to_pylist()) for column in batch.columns] for batch in file.iter_batches(4096))
        rows = (list(row) for columns in batches for row in zip(*columns, strict=True))
        return build_grid(path, enumerate(chain([file.schema_arrow.names], rows)))
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{path} cannot be read as Parquet ({error}).") from None


def read_json(path: Path, text: str) -> CellGrid:
    """The longest table in a JSON document, or in JSON lines. The texts beside it become its title."""
    decoder = json.JSONDecoder()
    documents = []
    at = 0
    try:
        while at < len(text):
            if text[at].isspace():
                at += 1
                continue
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: this is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: this JSON is nested too deeply, or holds a number that is too long.") from None
    root = documents[0] if len(documents) == 1 else documents
    tables = sorted(_json_tables(path, root, _JSON_DEPTH), key=len, reverse=True) or [[]]
    if len(tables) > 1 and len(tables[1]) > max(len(tables[0]) / 2, 12):
        raise InputError(f"{path} holds several lists of values. Save the one that you need in a file of its own.")
    title = [[f"{key}: {value}"] for key, value in _flat(root, 2).items() if isinstance(value, str) or ZONE.within(key)]
    return build_grid(path, ((0, [_text(value) for value in row]) for row in title + tables[0]))


def _json_tables(path: Path, node: Any, depth: int) -> Iterator[list[list[Any]]]:
    """Lists of records, lists of rows, and objects whose lists are columns."""
    if not depth or not node or not isinstance(node, dict | list):
        return
    if isinstance(node, dict) and (table := _indexed(path, node)):
        yield table
        return
    children = list(node.values()) if isinstance(node, dict) else node
    if isinstance(node, dict):
        columns = {key: value for key, value in node.items() if _is_row(value)}
        if len(columns) > 1 and len({len(column) for column in columns.values()}) == 1:
            yield [list(columns), *map(list, zip(*columns.values(), strict=True))]
    elif all(map(_is_row, node)):
        yield node
        return
    elif all(isinstance(record, dict) for record in node):
        yield _records(path, node)
    for child in children:
        yield from _json_tables(path, child, depth - 1)


def _records(path: Path, nested: list[dict[str, Any]]) -> list[list[Any]]:
    records = [_flat(record, _JSON_DEPTH) for record in nested]
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_cells(path, len(keys) * len(records))
    return [keys, *([record.get(key) for key in keys] for record in records)]


def _indexed(path: Path, node: dict[str, Any]) -> list[list[Any]] | None:
    """Tables whose times are keys, or stand apart from the rows, as pandas writes them."""
    index, data = node.get("index"), node.get("data")
    if _is_row(index) and isinstance(index, list) and isinstance(data, list):
        names = node["columns"] if _is_row(node.get("columns")) else [node.get("name")]
        rows = ([time, *(row if isinstance(row, list) else [row])] for time, row in zip(index, data, strict=False))
        return [["time", *names], *rows]
    if _keyed_by_time(node):
        records = ({"time": time} | (row if isinstance(row, dict) else {"value": row}) for time, row in node.items())
        return None if all(isinstance(row, list) for row in node.values()) else _records(path, list(records))
    if all(map(_keyed_by_time, node.values())):
        times = dict.fromkeys(time for column in node.values() for time in column)
        check_cells(path, len(times) * len(node))
        return _records(path, [{"time": time} | {name: node[name].get(time) for name in node} for time in times])
    return None


def _keyed_by_time(node: Any) -> bool:
    return (
        isinstance(node, dict)
        and len(node) > 1
        and all(is_stamp(key) or re.fullmatch(r"1\d{9,18}", key) for key in node)
    )


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not any(isinstance(item, dict | list) for item in node)


def _flat(record: Any, depth: int) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items() if depth and isinstance(record, dict) else ():
        if isinstance(value, dict):
            flat |= {f"{key} {inner}": item for inner, item in _flat(value, depth - 1).items()}
        elif not isinstance(value, list):
            flat[key] = value
    return flat


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, [_text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # so that the point cannot part thousands
    if isinstance(value, dt.datetime) and value.year <= 1900:  # how a spreadsheet holds 24:00
        value = value.replace(tzinfo=None) - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
