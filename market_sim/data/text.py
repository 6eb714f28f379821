"""Text and CSV files as people and spreadsheets save them."""

import codecs
import csv
import io
import re
from collections import Counter
from pathlib import Path

from agents.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES = 50


def read_text(path: Path, unicode_only: bool = False) -> str:
    """The text of a file in UTF-8, UTF-16 or else Windows-1252, with every line ending as a newline."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    try:
        text = _decode(path, unicode_only)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file. Unpack it if it is an archive, or save it as UTF-8 text or CSV.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """The line number and the stripped cells of each row that is not blank. Commas, semicolons or tabs part cells."""
    return read_delimited(path)[1]


def read_delimited(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter of a CSV file, and its rows as `read_rows` gives them."""
    text = read_text(path)
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*\n', text):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{line}: this row is not CSV ({error}). Look for a quote left open.") from None
    return delimiter, rows


def _decode(path: Path, unicode_only: bool) -> str:
    raw = path.read_bytes()
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:200]
    for zeros, letters, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if unicode_only:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}:{line}: this is not UTF-8 text. Save the file as UTF-8.") from None
        return raw.decode("cp1252")


def _delimiter(text: str) -> str:
    """The delimiter that splits the most lines alike. A comma loses ties, since it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in text[:500_000].split("\n") if line.strip()][:_SAMPLE_LINES]

    def lines_alike(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in sample if delimiter in line.strip())
        return max(counts.values(), default=0)

    best = max(";\t,", key=lines_alike)
    return best if lines_alike(best) else ","
