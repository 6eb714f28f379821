"""What the dashboard can show, and where it may write."""

import json
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from agents.core.errors import InputError
from market_sim.api import load
from market_sim.config.load import load_config
from market_sim.results.manifest import NAME, read_manifest
from market_sim.studies.examples import examples_folder

_VARIABLE = "MARKET_SIM_DASHBOARD_FOLDERS"


@dataclass(frozen=True)
class DashboardSource:
    """An output folder or a config. `version` changes when the folder is overwritten or the config is edited."""

    path: Path
    version: str


@dataclass(frozen=True)
class Folders:
    """The places that the dashboard uses. All come from the command line, and none from the page.

    Attributes:
        results: Holds the output folders that are listed, and gets those that are saved.
        first: A config or an output folder that is listed before the others.
        scratch: Holds the runs that are not saved, until the dashboard stops.
    """

    results: Path
    first: Path | None
    scratch: Path

    def sources(self) -> dict[str, DashboardSource]:
        """Return what can be shown at this moment, by name: `first`, and then the finished results, newest first."""
        found = [source for file in self.results.glob(f"*/{NAME}") if (source := _source(file.parent))]
        found.sort(key=lambda source: source.version, reverse=True)
        others = {source.path.name: source for source in found if source.path != self.first}
        first = _source(self.first) if self.first else None
        if first is None:
            return others
        name = first.path.name
        return {f"{name} (as given)" if name in others else name: first, **others}

    def export(self) -> None:
        """Leave these folders in the environment for the page, which Solara imports without arguments."""
        os.environ[_VARIABLE] = json.dumps(vars(self), default=str)

    @classmethod
    def exported(cls) -> "Folders":
        """Return the folders that `export` left."""
        paths = json.loads(os.environ[_VARIABLE])
        return cls(Path(paths["results"]), Path(paths["first"]) if paths["first"] else None, Path(paths["scratch"]))


def find_folders(path: Path | None, scratch: Path) -> Folders:
    """Return the folders for the command's argument: a config, an output folder, a folder of them, or nothing."""
    outputs = Path("outputs").resolve()
    if path is None:
        folders = Folders(outputs, None, scratch)
        return folders if folders.sources() else Folders(outputs, examples_folder() / "community.yaml", scratch)
    if path.is_file():
        load_config(path)
        return Folders(outputs, path.resolve(), scratch)
    if (path / NAME).exists():
        given = load(path).folder.resolve()
        return Folders(_outermost_output(given).parent, given, scratch)
    folders = Folders(path.resolve(), None, scratch)
    if not folders.sources():
        raise InputError(f"{path} holds no finished run. Give an output folder, a folder of them, or a config.")
    return folders


def _outermost_output(folder: Path) -> Path:
    """Return the comparison that an output folder is part of, or else the folder. Nothing is saved inside either."""
    return next((parent for parent in reversed(folder.parents) if _source(parent)), folder)


def _source(path: Path) -> DashboardSource | None:
    """Return None for a folder that holds no finished result, and for a config that is gone."""
    try:
        if path.is_file():
            return DashboardSource(path, str(path.stat().st_mtime_ns))
        started = _start_of_finished(path, (path / NAME).stat().st_mtime_ns)
    except OSError:
        return None
    return DashboardSource(path, started) if started else None


@lru_cache(maxsize=10_000)
def _start_of_finished(folder: Path, _modified: int) -> str | None:
    """The page asks every few seconds, so a manifest is read again only when it has been modified."""
    try:
        manifest = read_manifest(folder)
        return str(manifest["started"]) if manifest["complete"] else None
    except (InputError, KeyError):
        return None
