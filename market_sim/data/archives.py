"""The files inside gzip and zip archives, unpacked in memory and within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from agents.core.errors import InputError
from market_sim.data import limits
from market_sim.data.text import read_bytes

_DEPTH = 3
_PIECE = 1 << 20
NO_DATA = (".pdf", ".doc", ".docx", ".odt", ".rtf", ".htm", ".html", ".xsl", ".xslt", ".xsd", ".png", ".jpg", ".jpeg")
_ADVICE = "Unpack it and split the data, or name a part of a zip file, as in data.zip/2024*.csv"


def unpack(path: Path, members: str) -> Iterator[tuple[str, bytes | None]]:
    """The name and the bytes of each file that `members` matches, or None for what is plainly no data.

    A file that is no zip archive gives itself, with no name.
    """
    raw = read_bytes(path)
    try:
        if members and not _is_archive(raw):
            raise InputError(f"{path} is no zip archive, so it holds no {members!r}. Check `file`.")
        yield from _Unpacker(path).files("", raw, members, _DEPTH)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path} is damaged or incomplete ({error}). Download or pack it again.") from None


class _Unpacker:
    """Archives within an archive count towards the same limits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = 0
        self._count = 0

    def files(self, name: str, raw: bytes, members: str, depth: int) -> Iterator[tuple[str, bytes | None]]:
        is_gzip = raw.startswith(b"\x1f\x8b")
        if raw[257:263] in (b"ustar\0", b"ustar "):
            raise InputError(f"{self._path / name} is a tar archive. Unpack it, or pack its files as zip.")
        if not is_gzip and not _is_archive(raw):
            yield name, raw
        elif not depth:
            raise InputError(f"{self._path} holds archives more than {_DEPTH} deep. Unpack it.")
        elif is_gzip:
            yield from self.files(name, self._gunzip(raw), "", depth - 1)
        else:
            for inner, packed in self._unzip(self._path / name, raw, members):
                whole = str(PurePosixPath(name, inner))
                yield from [(whole, None)] if packed is None else self.files(whole, packed, "", depth - 1)

    def _gunzip(self, raw: bytes) -> bytes:
        pieces = []
        with gzip.open(io.BytesIO(raw)) as file:
            while piece := file.read(_PIECE):
                self._spend(len(piece))
                pieces.append(piece)
        return b"".join(pieces)

    def _unzip(self, path: Path, raw: bytes, members: str) -> Iterator[tuple[str, bytes | None]]:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            chosen = _chosen(path, archive.infolist(), members)
            self._count += len(chosen)
            if self._count > limits.MAX_FILES:
                raise InputError(f"{path} holds more than {limits.MAX_FILES:,} files, which is the limit. {_ADVICE}.")
            self._spend(sum(member.file_size for member in chosen.values()))
            for name, member in chosen.items():
                if name.lower().endswith(NO_DATA):
                    yield name, None
                elif member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{path} has a password, or is packed in an unusual way. Unpack it first.")
                else:
                    with archive.open(member) as file:
                        yield name, file.read(member.file_size + 1)

    def _spend(self, size: int) -> None:
        self._size += size
        limits.check_unpacked(self._path, self._size, _ADVICE)


def _is_archive(raw: bytes) -> bool:
    """Workbooks and other office documents are zip files too."""
    if not raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return not {"xl/workbook.xml", "[Content_Types].xml", "mimetype"} & set(archive.namelist())


def _chosen(path: Path, listed: list[zipfile.ZipInfo], members: str) -> dict[str, zipfile.ZipInfo]:
    """The file of that name, or else those in that folder or matching that pattern, in order of name."""
    files: dict[str, zipfile.ZipInfo] = {}
    for member in listed:
        parts = [part for part in member.filename.replace("\\", "/").split("/") if part not in ("", ".", "..")]
        hidden = any(part.startswith((".", "~$", "__MACOSX")) or part == "Thumbs.db" for part in parts)
        is_file = parts and not hidden and not member.filename.endswith(("/", "\\"))
        if is_file and files.setdefault("/".join(parts), member) is not member:
            raise InputError(f"{path} holds two files named {member.filename!r}. Unpack it and keep one.")
    if members in files:
        return {members: files[members]}
    patterns = (members or "*", f"{members.rstrip('/')}/*")
    chosen = {name: files[name] for name in sorted(files) if any(fnmatchcase(name, each) for each in patterns)}
    if not chosen:
        held = ", ".join(map(repr, sorted(files)[:12]))
        raise InputError(f"{path} holds no {members!r}, but {held}. Check `file`." if files else f"{path} is empty.")
    return chosen
