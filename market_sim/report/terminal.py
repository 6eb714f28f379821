"""Lay out sentences and tables so that they fit the terminal."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

MOST_ROWS = 40
WIDTH_IN_A_FILE = 100
NARROWEST = 40

Column = tuple[str, str]
"""A column's title, and the format of its numbers."""


class Layout:
    """Where the output is no terminal, tables are split all the same, but a sentence stays on one line for `grep`."""

    def __init__(self) -> None:
        self._wraps = sys.stdout.isatty() or "COLUMNS" in os.environ
        self.width = max(shutil.get_terminal_size().columns, NARROWEST) if self._wraps else WIDTH_IN_A_FILE

    def sentences(self, texts: Iterable[str], indent: int = 2) -> list[str]:
        """Return the lines of these texts. Those that continue a text are indented."""
        if not self._wraps:
            return list(texts)
        wrapper = textwrap.TextWrapper(
            self.width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
        )
        return [line for text in texts for part in text.splitlines() for line in wrapper.wrap(part)]

    def labelled(self, rows: Mapping[str, str]) -> list[str]:
        """Return each text beside its label."""
        return self.sentences((f"  {label:<18} {text}" for label, text in rows.items()), indent=21)

    def table(self, rows: pd.DataFrame, name: str, columns: Mapping[str, Column]) -> list[str]:
        """Return the `columns` of a table whose rows are told apart by the column `name`."""
        cells = [[name.capitalize(), *(title for title, _ in columns.values())]]
        for row in rows.to_dict("records"):
            cells.append([row[name], *(_cell(row[key], form) for key, (_, form) in columns.items())])
        return self.cells(cells)

    def cells(self, rows: Sequence[Sequence[str]]) -> list[str]:
        """Align a heading and rows. Columns that do not fit go into a further block, beside the same names."""
        names, *columns = zip(*rows[: MOST_ROWS + 1], strict=True)
        name_width = min(max(map(len, names)), self.width - 24)
        starts = [f"  {_shortened(name, name_width):<{name_width}}" for name in names]
        blocks = [starts]
        for column in columns:
            width = max(map(len, column))
            if len(blocks[-1][0]) + 2 + width > self.width and blocks[-1] is not starts:
                blocks.append(starts)
            blocks[-1] = [f"{line}  {cell:>{width}}" for line, cell in zip(blocks[-1], column, strict=True)]
        lines = list(blocks[0])
        for block in blocks[1:]:
            lines += ["", *block]
        if (more := len(rows) - MOST_ROWS - 1) > 0:
            lines.append(f"  and {more} more rows")
        return lines


def _cell(value: object, form: str) -> str:
    if isinstance(value, str):
        return value
    return "-" if pd.isna([value])[0] else format(value, f"z{form}")


def _shortened(name: str, most: int) -> str:
    """The names of a sweep differ at their ends, so the middle goes."""
    if len(name) <= most:
        return name
    return f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"
