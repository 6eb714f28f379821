"""`manifest.json`: what a run is, what it read and wrote, and whether it finished."""

import datetime as dt
import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from agents.core.errors import InputError
from market_sim.config.load import dump_config
from market_sim.config.schema import Config
from market_sim.inputs.assemble import Inputs
from market_sim.results.disk import durable, sync_folder

FORMAT_VERSION = 3
NAME = "manifest.json"
CONFIG = "config.yaml"
DRAWN = "drawn_sha256"
"""The manifest's entry for the hashes that the report and each figure may have."""

Manifest = dict[str, Any]


@cache
def _versions() -> dict[str, str]:
    packages: tuple[str, ...] = ("market-sim", "mesa", "pyomo", "highspy", "numba", "numpy", "pandas", "pyarrow")
    packages += ("pvlib", "demandlib", "power-grid-model", "holidays")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def new_manifest(kind: str, name: str, currency: str, outputs: list[str]) -> Manifest:
    """`kind` is run, comparison or sizing. `outputs` are the files that the folder may come to hold."""
    return {
        "program": "market-sim",
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "complete": False,
        "name": name,
        "currency": currency,
        "started": dt.datetime.now(dt.UTC).isoformat(),
        "versions": dict(_versions()),
        "input_sha256": {},
        "data_repairs": [],
        "notes": [],
        "timings_s": {},
        "solver": {},
        DRAWN: {},
        "outputs": [*outputs, draft_of(NAME), NAME],  # the manifest last, so that a broken overwrite can be repeated
    }


def describe(inputs: Inputs) -> Manifest:
    """The entries that tell what was read."""
    files = [inputs.config_path] if inputs.config_path else []
    return {
        "config_file": inputs.config_path and str(inputs.config_path),
        "input_sha256": {str(path): sha256(path) for path in dict.fromkeys([*files, *inputs.files])},
        "data_repairs": list(inputs.repairs),
        "notes": list(inputs.notes),
    }


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def draft_of(name: str) -> str:
    folder, slash, file = name.rpartition("/")
    return f"{folder}{slash}.{file}.part"


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace the file in one move, so that not even a power cut leaves it half written."""
    draft = path.with_name(draft_of(path.name))
    with durable(draft) as file:
        file.write(content.encode() if isinstance(content, str) else content)
    draft.replace(path)
    sync_folder(path.parent)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_whole(folder / NAME, json.dumps(manifest, indent=1) + "\n")


def write_config(folder: Path, manifest: Manifest, config: Config) -> None:
    """Write the manifest, and then the resolved config whose hash it holds."""
    text = dump_config(config)
    manifest["config_sha256"] = hashlib.sha256(text.encode()).hexdigest()
    write_manifest(folder, manifest)
    write_whole(folder / CONFIG, text)


def read_config(path: Path) -> dict[str, Any]:
    """A resolved config as plain data."""
    text = path.read_text(encoding="utf-8")
    try:
        return dict(json.loads(text) if text.startswith("{") else YAML(typ="safe", pure=True).load(text))
    except (YAMLError, TypeError) as error:
        raise ValueError(error) from None


def is_config_edited(folder: Path, manifest: Manifest) -> bool:
    if "config_sha256" not in manifest or not (folder / CONFIG).is_file():
        return False
    written = (folder / CONFIG).read_bytes().replace(b"\r\n", b"\n")
    return bool(hashlib.sha256(written).hexdigest() != manifest["config_sha256"])


def read_manifest(folder: Path) -> Manifest:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the output folder of a run, which holds {NAME}.")
    try:
        manifest = json.loads((folder / NAME).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} is not the output folder of a run: {NAME} cannot be read ({error}).") from None
    if not isinstance(manifest, dict) or manifest.get("program") != "market-sim":
        raise InputError(f"{folder} is not the output folder of a run: its {NAME} was not written by market-sim.")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} has result format {manifest['format_version']}, but this version of market-sim reads "
            f"formats up to {FORMAT_VERSION}. Upgrade market-sim."
        )
    return manifest
