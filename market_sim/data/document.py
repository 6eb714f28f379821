"""One file, recognised by its content and parsed as far as no setting matters."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from agents.core.errors import InputError
from market_sim.data.archives import unpack
from market_sim.data.formats.entsoe import is_entsoe, read_entsoe
from market_sim.data.formats.green_button import read_green_button
from market_sim.data.formats.nem12 import is_nem12
from market_sim.data.formats.xml_streams import Streams, parse_xml
from market_sim.data.reading.grid import CellGrid, build_grid
from market_sim.data.reading.numeric_times import hours_without_days
from market_sim.data.reading.spaced import is_spaced, split_at_spaces
from market_sim.data.reading.table import Table, find_tables
from market_sim.data.reading.typed_files import read_json, read_parquet, read_workbook
from market_sim.data.text import decode, legacy_note, split_rows


@dataclass(frozen=True, eq=False)
class DataFile:
    """`sheets` holds the tables of each sheet that has any. Other files than workbooks have one, with no name.

    `why_empty` tells why a table was not read, where that is known.
    """

    sheets: dict[str, list[Table]] = field(default_factory=dict)
    nem12: CellGrid | None = None
    xml: Streams | None = None
    notes: list[str] = field(default_factory=list)
    why_empty: str = ""

    @property
    def has_data(self) -> bool:
        return bool(self.nem12 or self.xml or self.sheets)


def read_documents(path: Path, members: str) -> dict[str, DataFile]:
    """Each file of an archive that `members` matches, by its name there. Any other file is one, with no name."""
    try:
        files = unpack(path, members)
        return {name: DataFile() if raw is None else _read_document(path / name, raw) for name, raw in files}
    except MemoryError:
        raise InputError(f"{path} does not fit into this machine's memory. Split the file.") from None


def _read_document(path: Path, raw: bytes) -> DataFile:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel workbook. Save it as xlsx or CSV, without a password.")
    if raw.startswith(b"PK\x03\x04"):
        return _with_tables(path, read_workbook(path, raw), [])
    if raw.startswith(b"PAR1"):
        return _with_tables(path, {"": read_parquet(path, raw)}, [])
    text, is_legacy = decode(path, raw)
    notes = [legacy_note(path)] if is_legacy else []
    if re.match(r"\s*<[?!\w]", text):
        root = parse_xml(path, text)
        return DataFile(xml=(read_entsoe if is_entsoe(root) else read_green_button)(path, root), notes=notes)
    if re.match(r"LOCATION[,;].*\nDESIGN CONDITIONS", text):
        raise InputError(
            f"{path} is an EPW weather file, not a series. To make PV output from it, write `pv: {{peak_kw: 5, "
            "profile: {weather: FILE}}`. To use one of its columns, save that with its times as CSV."
        )
    is_json = re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text)
    return _with_tables(path, {"": read_json(path, text) if is_json else _split(path, text)}, notes)


def _with_tables(path: Path, grids: dict[str, CellGrid], notes: list[str]) -> DataFile:
    sheets = {}
    why_empty = ""
    for name, grid in grids.items():
        if not grid.codes[:, 1:].any():  # a spreadsheet took each line for one cell
            cells = dict(zip(grid.lines.tolist(), grid.column(0), strict=True))
            grid = _split(path, "\n".join(cells.get(line, "") for line in range(1, max(cells, default=0) + 1)))
        if is_nem12(grid):
            return DataFile(nem12=grid, notes=notes)
        if tables := find_tables(path, grid):
            sheets[name] = tables
        elif hours := hours_without_days(grid):
            why_empty = (
                f"{path} has a row for each month and {hours!r}, but no day, so it is a pattern and not a series. "
                "Type its values as `periods` with `months`, `days` and `window`, or add a column of days."
            )
    return DataFile(sheets, notes=notes, why_empty=why_empty)


def _split(path: Path, text: str) -> CellGrid:
    delimiter, rows = split_rows(path, text)
    if delimiter == "," and is_spaced(text) and (spaced := split_at_spaces(path, text)):
        return build_grid(path, spaced, " ")
    return build_grid(path, rows, delimiter)
