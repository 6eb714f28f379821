"""Find or clear a folder for a run without destroying anything else."""

import datetime as dt
import itertools
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from agents.core.errors import InputError
from market_sim.results.disk import make_folder, sync_folder
from market_sim.results.lock import LOCK
from market_sim.results.manifest import NAME, Manifest, draft_of, read_manifest
from market_sim.results.ownership import earlier_files, remove, require_room
from market_sim.results.replacement import STAGE


def slug(name: str) -> str:
    """A name that is safe as one folder's."""
    return re.sub(r"[^\w.-]+", "-", name)[:60].strip("-.") or "run"


@dataclass(frozen=True)
class Destination:
    """Where a run, comparison or sizing is to go. With no `folder`, it gets a new one under `outputs/`, to `hold`.

    `undrawn` are the report and figures that are not asked for, so the user may have files of these names.
    """

    kind: str
    name: str
    folder: Path | None
    overwrite: bool = False
    resume: bool = False
    undrawn: Collection[str] = ()
    hold: Callable[[Path], object] = lambda _: None

    def begun(self) -> tuple[Path, Manifest] | None:
        """The folder and manifest to go on from, if there is anything to resume."""
        if not (self.resume and self.folder and (self.folder / NAME).exists()):
            return None
        manifest = read_manifest(self.folder)
        if manifest["kind"] != self.kind:
            raise InputError(f"{self.folder} holds a {manifest['kind']}, so it cannot be resumed as a {self.kind}.")
        return self.folder.absolute(), manifest

    def check(self, outputs: Sequence[str]) -> list[Path]:
        """Refuse a folder that cannot take the files `outputs`. Returns the earlier files that would have to go."""
        if self.folder is None:
            return []
        if not (self.overwrite or self.begun()):
            _require_empty(self.folder)
        wanted = [name for name in outputs if name not in self.undrawn]
        earlier = []
        folders = [self.folder, self.folder.parent] if self.folder.name == STAGE else [self.folder]
        for folder in folders:
            earlier += earlier_files(folder)
            require_room(folder, wanted, earlier)
        return earlier

    def claim(self, outputs: Sequence[str]) -> Path:
        """Make the folder ready for `outputs`. Only files that an earlier run wrote into it are removed."""
        self.check(outputs)
        if (folder := self.folder) is None:
            self.hold(folder := new_folder(self.name, Path("outputs")))
        make_folder(folder)
        remove(folder, earlier_files(folder))
        return folder.absolute()


def latest_folder(name: str, kind: str) -> Path:
    """The last folder that was made under `outputs/` for this kind and name."""
    made = re.compile(rf"{re.escape(slug(name))}-\d{{8}}-\d{{6}}(-\d+)?")
    for folder in sorted((path for path in Path("outputs").glob("*") if made.fullmatch(path.name)), reverse=True):
        if not (folder / NAME).exists() or read_manifest(folder)["kind"] == kind:
            return folder
    raise InputError(f"outputs/ holds no {kind} of {name!r} to resume. Name its folder with --out.")


def new_folder(name: str, parent: Path) -> Path:
    """Make a folder in `parent` that did not exist before, named after `name` and the time."""
    stem = f"{slug(name)}-{dt.datetime.now():%Y%m%d-%H%M%S}"
    make_folder(parent)
    for number in itertools.count(1):
        folder = Path(parent, stem if number == 1 else f"{stem}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    sync_folder(folder.parent)
    return folder


def _require_empty(folder: Path) -> None:
    if not folder.exists() or all(path.name in (draft_of(NAME), LOCK) for path in folder.iterdir()):
        return
    advice = "Choose another folder, or pass --overwrite to write beside its files, which are kept."
    with suppress(InputError):
        manifest = read_manifest(folder)
        advice = "Choose another folder, or pass --overwrite to replace the results in it."
        if (folder / STAGE).is_dir():
            advice += " To go on with the replacement that was begun, pass --resume."
        elif not manifest["complete"]:
            advice += f" To go on with its unfinished {manifest['kind']}, pass --resume."
    raise InputError(f"{folder} is not empty. {advice}")
