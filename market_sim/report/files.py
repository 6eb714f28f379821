"""The figures and the report that go with an output folder."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from agents.core.errors import InputError
from market_sim.report.catalogue import CATALOGUE, pictures
from market_sim.report.page import report_html
from market_sim.results.disk import make_folder
from market_sim.results.lock import locked
from market_sim.results.manifest import DRAWN, NAME, draft_of, read_manifest, write_manifest, write_whole
from market_sim.results.ownership import FIGURES, REPORT, own_drawings, remove, require_room
from market_sim.results.saved import Saved

FORMATS = ("png", "svg", "pdf")


def presentation_files(kind: str, formats: Sequence[str] = FORMATS, report: bool = True) -> list[str]:
    """The files that may be written for a run, comparison or sizing, now or by `market-sim report` later."""
    figures = [_file(entry.name, file_format) for entry in CATALOGUE[kind] for file_format in formats]
    return [*figures, REPORT] if report else figures


def _file(figure: str, file_format: str) -> str:
    return f"{FIGURES}/{figure}.{file_format}"


def present(saved: Saved, formats: Sequence[str], report: bool) -> None:
    """What follows a run, under its lock. A resumed comparison may have other scenarios, so its old pictures go."""
    if saved.kind == "comparison":
        remove(saved.folder, [saved.folder / name for name in own_drawings(saved.folder, saved.manifest)])
    if formats or report:
        _draw(saved, formats, report)


def write_presentation(saved: Saved, formats: Sequence[str], report: bool) -> list[Path]:
    """Draw for a folder that is finished. Returns the files, with the report last."""
    formats = list(dict.fromkeys(file_format.lower() for file_format in formats))
    if unknown := [file_format for file_format in formats if file_format not in FORMATS]:
        raise InputError(f"Figures cannot be saved as {unknown[0]!r}. Choose from {', '.join(FORMATS)}.")
    with locked(saved.folder):
        return _draw(saved, formats, report)


def _draw(saved: Saved, formats: Sequence[str], report: bool) -> list[Path]:
    """Each figure is drawn once, for `figures/` and the report alike.

    The manifest learns a file's hash before the file is written, so a kill leaves none that would pass for the user's.
    """
    folder, manifest = saved.folder, saved.opened(NAME, lambda path: read_manifest(path.parent))
    drawn = list(pictures(saved, formats, report))
    files = {_file(picture.entry.name, one): picture.files[one] for picture in drawn for one in formats}
    if report:
        files[REPORT] = report_html(saved, drawn).encode()
    hashes = own_drawings(folder, manifest)
    require_room(folder, files, (folder / name for name in hashes))
    for name, content in files.items():
        hashes[name] = list(dict.fromkeys([*hashes.get(name, ()), hashlib.sha256(content).hexdigest()]))
    listed = set(manifest["outputs"])
    outputs = [name for name in (*files, *map(draft_of, files)) if name not in listed] + manifest["outputs"]
    saved.manifest |= {DRAWN: hashes, "outputs": outputs}
    write_manifest(folder, manifest | {DRAWN: hashes, "outputs": outputs})
    for name, content in files.items():
        make_folder((folder / name).parent)
        write_whole(folder / name, content)
    return [folder / name for name in files]
