"""The rows of the files behind one series, numbered as one list."""

from dataclasses import dataclass
from functools import cached_property

from market_sim.data.table import Table


@dataclass(frozen=True)
class Source:
    tables: tuple[Table, ...]

    @cached_property
    def rows(self) -> list[tuple[Table, int]]:
        return [(table, row) for table in self.tables for row in range(len(table.rows))]

    @cached_property
    def stamps(self) -> list[str]:
        return [stamp for table in self.tables for stamp in table.stamps]

    @property
    def name(self) -> str:
        first, last = self.tables[0].path, self.tables[-1].path
        return str(first) if len(self.tables) == 1 else f"{first} to {last.name}"

    def where(self, row: int) -> str:
        table, own_row = self.rows[row]
        return f"{table.path}:{table.lines[own_row]}"

    def column(self, name: str | None) -> list[str]:
        """A column's cell in every row, empty where the row is too short."""
        cells: list[str] = []
        for table in self.tables:
            at = table.position(name)
            cells += [row[at] if at < len(row) else "" for row in table.rows]
        return cells

    def values(self, row: int) -> dict[str, str]:
        """A row's cells by column name."""
        table, own_row = self.rows[row]
        cells = table.rows[own_row]
        return {name: cells[at] for at, name in table.columns.items() if at < len(cells)}
