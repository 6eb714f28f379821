"""The user's own feeder, as an edge table or as GraphML."""

import warnings
from math import isfinite
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from agents.core.errors import InputError
from market_sim.data.text import read_delimited, read_text
from market_sim.network.line_records import LineRecord, column_name, missing_columns, read_lines, unused_columns
from market_sim.network.wiring import Wiring


def read_wiring(path: Path, root: str, three_phases: bool, problems: list[str]) -> Wiring:
    """Read a feeder from a table of lines or from GraphML.

    Adds faults of single lines to `problems`, and raises only if the file as a whole cannot be read.
    """
    text = read_text(path).lstrip()
    positions: dict[str, tuple[float, float]] = {}
    nodes: dict[str, str] = {}
    if text.startswith("{"):
        kind = "a pandapower network" if "pandapowerNet" in text[:1000] else "JSON"
        raise InputError(
            f"{path} is {kind}, but a feeder must be a table of lines or GraphML. From pandapower, save the lines with "
            'pandapower.from_json(FILE).line.to_csv("lines.csv"), and give the first bus as transformer_node.'
        )
    if text.startswith("<") or path.suffix.lower() == ".graphml":
        graph = _parse_graphml(path, text)
        records = _edge_records(path, graph)
        usual_mark = "."
        nodes = dict.fromkeys(graph, str(path))
        positions = _positions(graph)
    else:
        delimiter, rows = read_delimited(path)
        records = _table_records(path, rows, problems)
        usual_mark = "." if delimiter == "," else ""
    if not records:
        raise InputError(*problems, f"{path} holds no lines.")
    for record in records:
        for node in filter(None, (record.text("from_node"), record.text("to_node"))):
            nodes.setdefault(node, record.where)
    lines = read_lines(records, usual_mark, three_phases, problems)
    notes = []
    if unused := unused_columns(records):
        notes.append(f"{path}: the power flow does not use {', '.join(unused)}.")
    if all(line.length_m < 1 for line in lines):
        notes.append(f"{path}: every line is shorter than 1 m. If the lengths are in km, call them length_km.")
    return Wiring(str(path), root, nodes, lines, positions=positions, files=(path.resolve(),), notes=tuple(notes))


def _table_records(path: Path, rows: list[tuple[int, list[str]]], problems: list[str]) -> list[LineRecord]:
    """Return a record for each row. The header is the row that lacks the fewest columns, so a title may be above it."""
    rows = [(number, cells) for number, cells in rows if not cells[0].startswith("#") or any(cells[1:])]
    if not rows:
        return []
    as_headers = [[column_name(cell) for cell in cells] for _, cells in rows]
    header = min(range(len(rows)), key=lambda index: len(missing_columns(as_headers[index])))
    header_line, _ = rows[header]
    columns = as_headers[header]
    faults = [f"has no column {name}. Add it." for name in missing_columns(columns)]
    faults += [f"has {name} twice. Keep one." for name in dict.fromkeys(columns) if name and columns.count(name) > 1]
    if faults:
        raise InputError(*(f"{path}:{header_line}: the header {fault}" for fault in faults))
    while not columns[-1]:
        columns.pop()
    records = []
    for number, cells in rows[header + 1 :]:
        if any(cells[len(columns) :]):
            problems.append(f"{path}:{number}: this row has more cells than the header. Look for a decimal comma.")
        by_column = {name: cell for name, cell in zip(columns, cells, strict=False) if name}
        records.append(LineRecord(f"{path}:{number}", by_column))
    return records


def _parse_graphml(path: Path, text: str) -> "nx.Graph[str]":
    try:
        with warnings.catch_warnings(action="ignore"):  # about keys with no type, which are read as text
            return nx.parse_graphml(text, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read as GraphML: {error}.") from None


def _edge_records(path: Path, graph: "nx.Graph[str]") -> list[LineRecord]:
    records = []
    for start, end, data in graph.edges(data=True):
        cells = {column_name(key): str(value).strip() for key, value in (graph.graph["edge_default"] | data).items()}
        records.append(LineRecord(f"{path}, edge {start} to {end}", cells | {"from_node": start, "to_node": end}))
    return records


def _positions(graph: "nx.Graph[str]") -> dict[str, tuple[float, float]]:
    """The nodes' `x` and `y`, if all have them."""
    try:
        positions = {node: (float(data["x"]), float(data["y"])) for node, data in graph.nodes(data=True)}
    except (KeyError, ValueError):
        return {}
    return positions if all(isfinite(x + y) for x, y in positions.values()) else {}
