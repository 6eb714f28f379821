"""Limits on what is read, far above real use, so that a wrong or hostile file is refused quickly."""

from pathlib import Path

from agents.core.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 100_000_000
MAX_DISTINCT_CELLS = 10_000_000
MAX_FILES = 20_000


def check_cells(path: Path, cells: int, distinct: int = 0) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells, which is the limit. Split the file.")
    if distinct > MAX_DISTINCT_CELLS:
        raise InputError(
            f"{path} has more than {MAX_DISTINCT_CELLS:,} different cells, which is the limit. Split the file, or "
            "remove the columns that you do not need."
        )


def check_unpacked(path: Path, size: int, advice: str = "Split the file, or save it as CSV") -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to more than {MAX_UNPACKED_BYTES / 1e6:,.0f} MB, which is the limit. {advice}."
        )
