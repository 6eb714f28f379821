"""Put a new result in the place of an earlier one, so that one of the two is whole at every moment.

The new result is written to a folder inside the earlier one's. Once it is complete, its manifest takes the place of the
earlier manifest in one move, marked as incomplete and with a list of the files to remove. From then on, whoever opens
the folder next can do what is left.
"""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from agents.core.errors import InputError
from market_sim.results.disk import sync_folder
from market_sim.results.manifest import NAME, read_manifest, write_manifest
from market_sim.results.ownership import earlier_files, inside, remove, require_room

STAGE = ".replacement"
REPLACES = "replaces"


def keeps_earlier(folder: Path, failed: Collection[str]) -> bool:
    """Whether a comparison in `folder` must not replace a complete result, as scenarios failed that did not before."""
    if folder.name == STAGE:
        with suppress(InputError):
            earlier = read_manifest(folder.parent)
            return bool(earlier["complete"] and set(failed) - set(earlier.get("failed", ())))
    return False


def way_back(folder: Path) -> list[str]:
    """Advice for a replacement that cannot be resumed."""
    if folder.name != STAGE:
        return []
    return [f"To go on with the earlier result in {folder.parent} instead, remove {folder}."]


def publish(stage: Path) -> None:
    """Replace the result around `stage` with the complete one in it."""
    folder = stage.parent
    earlier = earlier_files(folder)
    new = [path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file()]
    try:
        require_room(folder, new, earlier)
    except InputError as error:
        raise InputError(*error.problems, f"The new result waits in {stage}. Go on with --resume.") from None
    names = [path.relative_to(folder).as_posix() for path in earlier if path != folder / NAME]
    write_manifest(folder, read_manifest(stage) | {"complete": False, REPLACES: names})
    finish_publishing(folder)


def finish_publishing(folder: Path) -> None:
    """Do what is left of `publish`, if anything. Each step can be repeated. The caller holds the folder's lock."""
    try:
        manifest = read_manifest(folder)
        stage = folder / STAGE
    except InputError:
        return
    if REPLACES not in manifest:
        return
    if manifest[REPLACES]:
        remove(folder, inside(folder, manifest[REPLACES]))
        write_manifest(folder, manifest | {REPLACES: []})  # the new files have the same names
    if stage.exists():
        (stage / NAME).unlink(missing_ok=True)
        _move_into(stage, folder)
    del manifest[REPLACES]
    write_manifest(folder, manifest | {"complete": True})


def _move_into(source: Path, folder: Path) -> None:
    for path in sorted(source.iterdir()):
        if (target := folder / path.name).is_dir():
            _move_into(path, target)
        else:
            shutil.move(path, target)
    source.rmdir()
    sync_folder(folder)
