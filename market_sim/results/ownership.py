"""Which files in an output folder a run wrote, and which are the user's."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from agents.core.errors import InputError
from market_sim.results.disk import sync_folder
from market_sim.results.manifest import CONFIG, DRAWN, NAME, Manifest, draft_of, is_config_edited, read_manifest, sha256

REPORT = "report.html"
FIGURES = "figures"


def earlier_files(folder: Path) -> list[Path]:
    """What the folder's manifest lists, with the files of a comparison's runs. An edited config is the user's."""
    try:
        manifest = read_manifest(folder)
    except InputError:
        return []
    kept = {name for name in manifest["outputs"] if _is_drawing(name)} - own_drawings(folder, manifest).keys()
    kept |= {CONFIG} if is_config_edited(folder, manifest) else set()
    own = inside(folder, (name for name in manifest["outputs"] if name not in kept))
    return [path for run in inside(folder, manifest.get("run_folders", [])) for path in earlier_files(run)] + own


def inside(folder: Path, names: Iterable[str]) -> list[Path]:
    """The paths of these names, without any that lead out of the folder."""
    root = folder.resolve()
    return [folder / name for name in names if root in (folder / name).resolve().parents]


def own_drawings(folder: Path, manifest: Manifest) -> dict[str, list[str]]:
    """The report and figures that are still as they were drawn, each with its hash.

    Format 1 kept no hashes, so there a file counts that bears the mark of the program which draws it.
    """
    own = {}
    for name in filter(_is_drawing, manifest["outputs"]):
        if (path := folder / name).is_file():
            digest = sha256(path)
            mark = b'<body class="market-sim">' if name == REPORT else b"Matplotlib"
            if digest in manifest[DRAWN].get(name, ()) if DRAWN in manifest else mark in path.read_bytes():
                own[name] = [digest]
    return own


def _is_drawing(name: str) -> bool:
    return name == REPORT or (name.startswith(f"{FIGURES}/") and not name.endswith(".part"))


def require_room(folder: Path, outputs: Iterable[str], earlier: Iterable[Path]) -> None:
    """Refuse a folder in which anything but the `earlier` files is in the way of the `outputs`."""
    wanted = {folder / name for name in outputs if name != draft_of(NAME)}  # no manifest can list it yet
    in_the_way = {path for path in wanted if path.exists() or path.is_symlink()}
    in_the_way |= set(filter(Path.is_file, _folders_of(wanted, folder)))
    # Any other file in a table's folder would be read as part of the table.
    for table in {path.parent for path in wanted if path.suffix == ".parquet"}:
        in_the_way.update(table.glob("[!._]*"))
    if foreign := sorted(in_the_way - set(earlier)):
        cause = f"was not written by a run into {folder}, or has been edited"
        raise InputError(*(f"{path} {cause}, so it is kept. Move it or choose another folder." for path in foreign))


def remove(folder: Path, paths: Sequence[Path]) -> None:
    """Remove these files in order, and then the folders that they leave empty."""
    for path in paths:
        path.unlink(missing_ok=True)
    for parent in sorted(_folders_of(paths, folder), reverse=True):
        with suppress(OSError):  # it holds something else
            parent.rmdir()
        if parent.is_dir():
            sync_folder(parent)


def _folders_of(paths: Iterable[Path], folder: Path) -> set[Path]:
    parents = {path.parent for path in paths}
    return {path for parent in parents for path in (parent, *parent.parents) if folder in path.parents}
