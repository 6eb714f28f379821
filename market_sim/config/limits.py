"""How large a config may be. The limits lie far above real use, and turn a slip into a message, not a long wait."""

import os
from pathlib import Path

from agents.errors import InputError

MOST_BYTES = 500_000_000  # the resolved config of the largest community, which is JSON
MOST_YAML_CHARACTERS = 10_000_000
MOST_DEPTH = 30
MOST_ALIASED_VALUES = 2_000_000
MOST_HOUSEHOLDS = 200_000
MOST_DAYS = 36_600
MOST_SYNTHETIC_VALUES = 1_000_000_000


def check_file_size(path: Path) -> None:
    if os.path.isfile(path) and (size := path.stat().st_size) > MOST_BYTES:  # noqa: PTH113, as is_file can raise
        raise InputError(f"{path} has {size / 1e6:,.0f} MB, and the limit for a config is {MOST_BYTES / 1e6:.0f} MB.")


def check_households(count: int) -> None:
    if count > MOST_HOUSEHOLDS:
        raise InputError(f"this makes {count:,} households, and the limit is {MOST_HOUSEHOLDS:,}.")
