"""What the lines above a table's header say about it."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from market_sim.data import words
from market_sim.data.units import mentions_unit

_LONGEST_LINE = 300


@dataclass(frozen=True)
class Title:
    """`lines` holds the text of each row. `facts` are the labels with their values, beside them or under them."""

    lines: tuple[str, ...] = ()
    facts: tuple[tuple[str, str], ...] = ()

    @classmethod
    def from_rows(cls, rows: list[list[str]]) -> Self:
        lines = [" ".join(filter(None, row))[:_LONGEST_LINE] for row in rows]
        under = _values_under_labels(rows)
        lines += [f"{label}: {value}" for label, value in under if words.UNIT.are(label) and mentions_unit(value)]
        return cls(tuple(lines), (*_values_beside_labels(rows), *under))

    def followed_by(self, other: "Title") -> "Title":
        """The title of a later table in the file, whose own facts replace those with the same label."""
        return Title(tuple(dict.fromkeys(self.lines + other.lines)), tuple(dict(self.facts + other.facts).items()))

    def values_of(self, labels: words.Words) -> list[tuple[str, str]]:
        """The facts whose label holds one of these words."""
        return [(label, value) for label, value in self.facts if labels.within(label)]

    def said_of(self, column: str) -> list[str]:
        """What is said of one column, as in `time in UTC, electricity in kW` or `GHI Units: W/m2`."""
        if not column:
            return []
        pattern = re.compile(rf"(?<!\w){re.escape(column)}(?: in |: )([^\s,;]+)(?=$|[,;])")
        in_lines = [said for line in self.lines for said in pattern.findall(line)]
        name = words.UNIT.without(column)
        return in_lines + [value for label, value in self.values_of(words.UNIT) if words.UNIT.without(label) == name]

    @property
    def meaning(self) -> tuple[object, ...]:
        """The parts that change how the rows are read: units and zones."""
        units = [line for line in self.lines if mentions_unit(line) and not re.search(r"\d", line)]
        zones = [line for line in self.lines if words.ZONE.within(line)]
        return *units, *zones, *self.values_of(words.ZONE)


def _values_beside_labels(rows: list[list[str]]) -> list[tuple[str, str]]:
    """Rows such as `Time zone,UTC` and `Time zone: UTC`."""
    facts = []
    for row in rows:
        cells = [cell[:_LONGEST_LINE] for cell in row if cell]
        if len(cells) == 1:
            cells = cells[0].split(":", 1)
        if len(cells) == 2:
            facts.append((cells[0].strip("#: "), cells[1].strip()))
    return facts


def _values_under_labels(rows: list[list[str]]) -> list[tuple[str, str]]:
    """A row of three or more labels over a row of their values."""
    facts = []
    for labels, values in pairwise(rows):
        if sum(map(bool, labels)) > 2:
            facts += [(label, value) for label, value in zip(labels, values, strict=True) if label and value]
    return facts
