"""What differs between a run that was begun and the one that is asked for now."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from market_sim.config.document import Key, dotted
from market_sim.config.load import dump_config, load_config
from market_sim.inputs import Inputs
from market_sim.results.manifest import Manifest, describe

MOST_SHOWN = 10


def changes(folder: Path, manifest: Manifest, inputs: Inputs) -> list[str]:
    """The config counts as resolved, so its comments and layout may change."""
    found: list[str] = []
    if (folder / "config.yaml").read_text(encoding="utf-8") != dump_config(inputs.config):
        before, now = (
            config.model_dump(mode="json") for config in (load_config(folder / "config.yaml").config, inputs.config)
        )
        found += islice(_differences(before, now, ()), MOST_SHOWN)
    old, new = (
        {path: digest for path, digest in entries["input_sha256"].items() if path != entries["config_file"]}
        for entries in (manifest, describe(inputs))
    )
    found += [f"  {path} {'has changed' if path in old else 'is new'}." for path in new if new[path] != old.get(path)]
    return found + [f"  {path} is gone." for path in old if not Path(path).exists()]


def _differences(before: Any, now: Any, key: Key) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in before | now:
            yield from _differences(before.get(name), now.get(name), (*key, name))
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for index, pair in enumerate(zip(before, now, strict=True)):
            yield from _differences(*pair, (*key, index))
    elif before != now:
        yield f"  {dotted(key)} was {_brief(before)} and is now {_brief(now)}."


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "not set" if value is None else "set" if isinstance(value, dict) else str(value)
