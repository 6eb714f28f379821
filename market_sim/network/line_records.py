"""Check the rows of an edge table, or the edges of a GraphML file, and turn them into lines."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, nan

from market_sim.network.wiring import Line

# Each field of a line, with the columns that may give it and the factor to the field's unit.
_COLUMNS: dict[str, dict[str, float]] = {
    "from_node": {"from_node": 1, "from": 1, "from_bus": 1, "source": 1},
    "to_node": {"to_node": 1, "to": 1, "to_bus": 1, "target": 1},
    "length_m": {"length_m": 1, "length_km": 1000},
    "r_ohm_per_km": {"r_ohm_per_km": 1},
    "x_ohm_per_km": {"x_ohm_per_km": 1},
    "max_current_a": {"max_current_a": 1, "max_i_ka": 1000},
    "c_nf_per_km": {"c_nf_per_km": 1},
    "r0_ohm_per_km": {"r0_ohm_per_km": 1},
    "x0_ohm_per_km": {"x0_ohm_per_km": 1},
    "name": {"name": 1},
}
_ZERO_SEQUENCE = ("r0_ohm_per_km", "x0_ohm_per_km")
_OPTIONAL = {"c_nf_per_km": "0", "name": "", "r0_ohm_per_km": "", "x0_ohm_per_km": ""}
# Wide bounds for low voltage, which catch a value in the wrong unit.
_BOUNDS = {
    "length_m": (0, 20_000),
    "r_ohm_per_km": (0, 100),
    "x_ohm_per_km": (0, 10),
    "max_current_a": (1, 20_000),
    "c_nf_per_km": (0, 20_000),
    "r0_ohm_per_km": (0, 400),
    "x0_ohm_per_km": (0, 40),
}
_NOT_MODELLED = ("parallel", "in_service", "df")  # pandapower's columns that change a line unless they are 1
_LEAST_OHM = 1e-6
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SURELY_THOUSANDS = re.compile(r"(?<=[0-9])([ '\u00a0\u202f](?=[0-9]{3}\b)|,(?=[0-9]{3}\.)|\.(?=[0-9]{3},))")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class LineRecord:
    """The cells of one line by column name, and the place where it is written."""

    where: str
    cells: dict[str, str]

    def column(self, field: str) -> str:
        """The column that gives a field: one that is filled in, else one that is there."""
        present = [column for column in _COLUMNS[field] if column in self.cells]
        return max(present, key=lambda column: bool(self.cells[column]), default=field)

    def text(self, field: str) -> str:
        return self.cells.get(self.column(field)) or _OPTIONAL.get(field, "")


def column_name(heading: str) -> str:
    """A heading such as "Length (m)" or "R [ohm/km]", spelt as `length_m` or `r_ohm_per_km`."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower().replace("/", " per ").replace("ω", "ohm")))


def missing_columns(columns: Collection[str]) -> list[str]:
    return [field for field, names in _COLUMNS.items() if field not in _OPTIONAL and names.keys().isdisjoint(columns)]


def unused_columns(records: Sequence[LineRecord]) -> list[str]:
    filled = {column for record in records for column, cell in record.cells.items() if cell}
    return sorted(filled.difference(_NOT_MODELLED, *_COLUMNS.values()))


def read_lines(records: Sequence[LineRecord], usual_mark: str, three_phases: bool, problems: list[str]) -> list[Line]:
    """A line for each record that has both ends. A bad number is NaN, so that islands can still be looked for.

    Zero-sequence values are read only for a flow in three phases.
    """
    marks = _decimal_marks(records) or {usual_mark}
    lines: dict[str, Line] = {}
    first_between: dict[frozenset[str], LineRecord] = {}
    for record in records:
        start, end = record.text("from_node"), record.text("to_node")
        faults = [
            f"{record.column(key)} is empty. Name a node." for key in ("from_node", "to_node") if not record.text(key)
        ]
        fields = [field for field in _BOUNDS if field not in _ZERO_SEQUENCE or (three_phases and record.text(field))]
        numbers = {field: _number(record, field, marks, faults) for field in fields}
        line = Line(record.text("name") or f"{start} to {end}", start, end, **numbers)
        faults += _line_faults(record, line)
        if start and end:
            earlier = first_between.setdefault(frozenset((start, end)), record)
            if earlier is not record and not (record.text("name") and earlier.text("name")):
                faults.append(
                    f"{start!r} and {end!r} are already joined at {earlier.where}. Remove one, or give each of two "
                    "parallel cables a `name`."
                )
            elif line.name in lines or line.name == "transformer":
                faults.append(f"the name {line.name!r} is taken. Give each line its own.")
            # A line whose name is taken is kept too, so that its nodes are not reported as an island.
            key = record.where + line.name if line.name in lines else line.name
            lines[key] = line
        problems += [f"{record.where}: {fault}" for fault in faults]
    return list(lines.values())


def _line_faults(record: LineRecord, line: Line) -> Iterator[str]:
    if line.from_node and line.from_node == line.to_node:
        yield f"the line starts and ends at {line.from_node!r}. Correct one end."
    if abs(line.impedance_ohm) < _LEAST_OHM:
        yield (
            f"the line from {line.from_node!r} to {line.to_node!r} has no impedance. Give it a length and a "
            "resistance, or make its ends one node."
        )
    elif abs(line.zero_sequence_ohm) < _LEAST_OHM:
        yield "r0_ohm_per_km and x0_ohm_per_km are both 0. Give the cable's values, or leave both cells empty."
    for field, columns in _COLUMNS.items():
        if len(filled := [column for column in columns if record.cells.get(column)]) > 1:
            yield f"{' and '.join(filled)} both give {field}. Keep one."
    for column in _NOT_MODELLED:
        if (cell := record.cells.get(column, "")).lower() not in ("", "1", "1.0", "1,0", "true"):
            yield f"{column} is {cell}, which is not modelled. Give one line for each cable in service."


def _decimal_marks(records: Sequence[LineRecord]) -> set[str]:
    """Return the decimal marks that the file uses, judged by the cells where a mark cannot separate thousands."""
    cells = (record.text(field) for record in records for field in _BOUNDS if field not in _ZERO_SEQUENCE)
    plain = [cell for cell in cells if _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)]
    return {mark for mark in ".," if any(mark in cell for cell in plain)}


def _number(record: LineRecord, field: str, marks: set[str], faults: list[str]) -> float:
    """Return a field's value in its standard unit. If it is wrong, add to `faults` and return NaN."""
    column, cell = record.column(field), record.text(field)
    factor = _COLUMNS[field][column]
    least, most = _BOUNDS[field]
    plain = _SURELY_THOUSANDS.sub("", cell)
    value = float(plain.replace(",", ".")) * factor if _NUMBER.fullmatch(plain) else nan
    if not cell:
        faults.append(f"{column} has no value. Put one in.")
    elif not isfinite(value):
        faults.append(f"{column} is {cell!r}, but it must be a number, with no unit.")
    elif _MAYBE_THOUSANDS.fullmatch(cell) and marks != {cell[-4]}:
        faults.append(f"{column} is {cell}, whose mark may part the thousands. Leave it out, or add a fourth decimal.")
    elif not least <= value <= most:
        faults.append(
            f"{column} is {cell}, but it must be from {least / factor:g} to {most / factor:g}. Check the unit."
        )
    else:
        return value
    return nan
