"""Find or clear a folder for a run without destroying anything else."""

import datetime as dt
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from agents.errors import InputError
from market_sim.results.manifest import read_manifest


def new_folder(name: str) -> Path:
    """A folder under `outputs/` that did not exist before."""
    slug = re.sub(r"[^\w-]+", "-", name)[:60].strip("-") or "run"
    stem = f"{slug}-{dt.datetime.now():%Y%m%d-%H%M%S}"
    Path("outputs").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("outputs", stem if number == 1 else f"{stem}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def claim_folder(folder: Path, outputs: Sequence[str], overwrite: bool) -> None:
    """Make `folder` ready for the files `outputs`. Only files listed in an earlier run's manifest are removed."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the results.")
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        return
    if not overwrite:
        raise InputError(f"{folder} is not empty. Choose another folder, or pass --overwrite to replace the run in it.")
    earlier = _earlier_files(folder)
    wanted = {folder / name for name in outputs}
    in_the_way = {path for path in wanted if path.exists() or path.is_symlink()}
    in_the_way |= {path.parent for path in wanted if path.parent.is_file()}
    # Any other file in a table's folder would be read as part of the table.
    for table in {path.parent for path in wanted if path.suffix == ".parquet"}:
        in_the_way.update(table.glob("[!._]*"))
    if foreign := sorted(in_the_way - set(earlier)):
        raise InputError(
            *(f"{path} was not written by a run, so it is kept. Move it or choose another folder." for path in foreign)
        )
    for path in earlier:
        path.unlink(missing_ok=True)


def _earlier_files(folder: Path) -> list[Path]:
    try:
        names = read_manifest(folder).get("outputs", [])
    except InputError:
        return []
    return [folder / name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]
