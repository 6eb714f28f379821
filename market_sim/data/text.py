"""Text and CSV files as people and spreadsheets save them."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from agents.core.errors import InputError
from market_sim.data.limits import MAX_FILE_BYTES

Row = tuple[int, list[str]]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES = 200


def read_text(path: Path, unicode_only: bool = False) -> str:
    """The text of a file in UTF-8, UTF-16 or else Windows-1252, with every line ending as a newline."""
    return decode(path, read_bytes(path), unicode_only)[0]


def legacy_note(path: Path) -> str:
    return f"{path} is not Unicode, so it was read as Windows-1252. If names look wrong, save it as UTF-8."


def read_rows(path: Path) -> list[Row]:
    """The line number and the stripped cells of each row that is not blank. Commas, semicolons or tabs part cells."""
    return read_delimited(path)[1]


def read_delimited(path: Path) -> tuple[str, list[Row]]:
    """The delimiter of a CSV file, and its rows as `read_rows` gives them."""
    delimiter, rows = split_rows(path, read_text(path))
    stripped = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
    return delimiter, [(line, cells) for line, cells in stripped if any(cells)]


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        size = path.stat().st_size
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                raw = file.read(size or MAX_FILE_BYTES + 1)  # a pipe or a device states no size
            if len(raw) <= MAX_FILE_BYTES:
                return raw
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    raise InputError(f"{path} is larger than {MAX_FILE_BYTES / 1e6:,.0f} MB, which is the limit. Split the file.")


def decode(path: Path, raw: bytes, unicode_only: bool = False) -> tuple[str, bool]:
    """The text, and whether Windows-1252 had to be assumed."""
    encoding = _encoding(raw)
    assumed = False
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        assumed = encoding == "utf-8"
        if assumed and unicode_only:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}:{line}: this is not UTF-8 text. Save the file as UTF-8.") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace") if assumed else "\0"
    if "\0" in text and (unicode_only or text == "\0" or re.search(r"[\1-\10]|\0[^\0]\0", text[:10_000])):
        raise InputError(f"{path} is not a text file. Unpack it if it is an archive, or save it as UTF-8 text or CSV.")
    text = text.replace("\0", "")  # fixed-width exports pad with these
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), assumed


def split_rows(path: Path, text: str) -> tuple[str, Iterator[Row]]:
    """The delimiter of CSV text, and its rows with their line numbers."""
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*\n', text):
        text = "\n" + text[declared.end() :]
        delimiter = declared[1]
    else:
        delimiter = _delimiter(text)

    def rows() -> Iterator[Row]:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}:{line}: this row is not CSV ({error}). Look for a quote left open.") from None

    return delimiter, rows()


def _lines(text: str) -> Iterator[str]:
    """One at a time, since a copy of a large text would take several times its size."""
    return (match[0] for match in re.finditer(r"[^\n]+\n?|\n", text))


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    for zeros, letters, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding
    return "utf-8"


def _delimiter(text: str) -> str:
    """The delimiter that splits the most lines. Commas may be decimal marks, so they must split more, and alike."""
    lines = [line for line in text[:2_000_000].split("\n") if line.strip()][:_SAMPLE_LINES]
    sample = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    split = {delimiter: sum(delimiter in line for line in sample) for delimiter in ";\t|"}
    best = max(split, key=split.__getitem__)
    commas = Counter(line.count(",") for line in sample if "," in line)
    return best if split[best] >= max(commas.values(), default=1) else ","
