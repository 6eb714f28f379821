"""What the names of files say about whose they are and what they hold."""

import re
from pathlib import Path

_MONTHS = (
    "jan(uary?|vier)? feb(ruary?)? mar(ch|s)? m(ä|ae)rz apr(il)? ma[iy] jun[ei]? jul[iy]? aug(ust)? sep(t|tember)? "
    "o[ck]t(ober)? nov(ember)? de[cz](ember)?"
)
_YEAR = r"(?:19|20)\d\d"
_DATE = re.compile(
    rf"(?<!\d)(?:\d\d[-.]\d\d[-.]{_YEAR}|{_YEAR}(?:[-_.]?[01]\d(?:[-_.]?[0-3]\d)?)?)(?!\d)"
    rf"|(?<![^\W\d_])(?:{'|'.join(_MONTHS.split())}|q[1-4]|h[12])(?![^\W\d_])",
    re.IGNORECASE,
)
_MARKS = "-_. "


def tidy(name: str) -> str:
    """A name from which parts were cut, without the marks that they leave behind."""
    return re.sub(rf"([{_MARKS}])[{_MARKS}]+", r"\1", name).strip(_MARKS)


def without_dates(name: str) -> str:
    """`anna_2024-03` as `anna`."""
    return tidy(_DATE.sub("", name))


def own_parts(names: list[str]) -> list[str]:
    """The words of each name that not all of the names have."""
    split = [re.findall(r"[^\W_]+(?:\.\d+)*", name) for name in names]
    shared = set.intersection(*map(set, split))
    return [" ".join(word for word in name if word not in shared) for name in split]


def stem_of(path: Path) -> str:
    """`anna.csv.gz` as `anna`."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
