"""Paths as Windows users write them."""

import os
import re
from typing import Any

from agents.core.errors import InputError
from market_sim.config.document import ConfigDocument, Key

PATH_KEYS = ("data_dir", "file", "table", "urdb", "weather")


def portable(path: str) -> str:
    """The path with forward slashes, which every system takes."""
    if re.search(r"[\x00-\x1f\x85\u2028\u2029]", path):
        raise InputError(
            f"the path reads {path!r}, since a backslash in double quotes starts an escape. "
            "Put it in single quotes, or write / for each backslash."
        )
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", path):
        raise InputError(f"{path} is on a Windows drive, and this is not Windows. Give the path on this machine.")
    return path.replace("\\", "/")


def mend_paths(document: ConfigDocument, value: dict[str, Any] | list[Any], key: Key = ()) -> None:
    """Make every path under `value` portable, in place."""
    section: Any = value
    for part, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            mend_paths(document, item, (*key, part))
        elif part in PATH_KEYS and isinstance(item, str | os.PathLike):
            try:
                section[part] = portable(os.fspath(item))
            except InputError as error:
                raise InputError(f"{document.where((*key, part))}: {error}") from None
