"""`manifest.json`: what a run is, what it read and wrote, and whether it finished."""

import datetime as dt
import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from agents.errors import InputError
from market_sim.inputs import Inputs

FORMAT_VERSION = 1
NAME = "manifest.json"
DRAFT_NAME = ".manifest.json.part"

Manifest = dict[str, Any]


def new_manifest(inputs: Inputs, outputs: list[str]) -> Manifest:
    packages = ("market-sim", "mesa", "pyomo", "highspy", "numpy", "pandas", "pyarrow")
    return {
        "program": "market-sim",
        "format_version": FORMAT_VERSION,
        "complete": False,
        "name": inputs.config.name,
        "currency": inputs.config.currency,
        "started": dt.datetime.now(dt.UTC).isoformat(),
        "days": len(inputs.axis.days),
        "days_done": 0,
        "versions": {"python": platform.python_version()} | {name: version(name) for name in packages},
        "input_sha256": {str(path): _sha256(path) for path in inputs.files},
        "data_repairs": list(inputs.repairs),
        "notes": [],
        "timings_s": {},
        "solver": {},
        "outputs": outputs,
    }


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Replace the file in one move, so that it is never half written."""
    draft = folder / DRAFT_NAME
    draft.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
    draft.replace(folder / NAME)


def read_manifest(folder: Path) -> Manifest:
    try:
        manifest = json.loads((folder / NAME).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} is not the output folder of a run: {NAME} cannot be read ({error}).") from None
    if not isinstance(manifest, dict) or manifest.get("program") != "market-sim":
        raise InputError(f"{folder} is not the output folder of a run: its {NAME} was not written by market-sim.")
    return manifest
