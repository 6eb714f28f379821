"""What differs between a run that was begun and the one that is asked for now."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from agents.core.errors import InputError
from market_sim.config.document import Key, dotted
from market_sim.config.load import dump_config, load_config
from market_sim.config.schema import Config
from market_sim.inputs.assemble import Inputs
from market_sim.results.manifest import CONFIG, Manifest, is_config_edited, read_config, sha256
from market_sim.results.migration import as_in_format_1, is_from_format_1
from market_sim.results.replacement import way_back

MOST_SHOWN = 10


def changes(folder: Path, manifest: Manifest, config: Config, files: Iterable[Path]) -> list[str]:
    """Return a sentence for each way in which the config or its data differ from those of the run in `folder`.

    `files` are the inputs that are read now. Configs are compared as resolved, so comments and layout may change.
    """
    found: list[str] = []
    if is_config_edited(folder, manifest):
        found.append(f"{folder / CONFIG} has been edited.")
    elif (folder / CONFIG).read_text(encoding="utf-8") != dump_config(config):
        try:
            begun = load_config(folder / CONFIG).config
            begun = as_in_format_1(begun) if is_from_format_1(manifest) else begun
            before, now = (one.model_dump(mode="json") for one in (begun, config))
        except InputError:  # it names a class that was given as an object
            before = read_config(folder / CONFIG)
            now = config.model_dump(mode="json", exclude_none=True)
        found += islice(_differences(before, now, ()), MOST_SHOWN)
    found += [f"{path} is new." for path in dict.fromkeys(files) if str(path) not in manifest["input_sha256"]]
    for path, digest in data_hashes(manifest).items():
        if not Path(path).exists():
            found.append(f"{path} is gone.")
        elif sha256(Path(path)) != digest:
            found.append(f"{path} has changed.")
    return found


def data_hashes(manifest: Manifest) -> dict[str, str]:
    """Return the hash of every file that a run read, apart from its config, by path."""
    return {path: digest for path, digest in manifest["input_sha256"].items() if path != manifest["config_file"]}


def _differences(before: Any, now: Any, key: Key) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in before | now:
            yield from _differences(before.get(name), now.get(name), (*key, name))
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for index, pair in enumerate(zip(before, now, strict=True)):
            yield from _differences(*pair, (*key, index))
    elif before != now:
        yield f"{dotted(key)} was {_brief(before)} and is now {_brief(now)}."


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "not set" if value is None else "set" if isinstance(value, dict) else str(value)


def require_unchanged(folder: Path, manifest: Manifest, inputs: Inputs) -> None:
    if found := changes(folder, manifest, inputs.config, inputs.files):
        raise InputError(
            f"The {manifest['kind']} in {folder} cannot be resumed. Undo these changes, or --overwrite it:",
            *(f"  {change}" for change in found),
            *way_back(folder),
        )
