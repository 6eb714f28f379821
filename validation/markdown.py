"""Tables, and their places in a page."""

import re
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)


def with_table(page: str, name: str, text: str) -> str:
    """The page with `text` between `<!-- table NAME -->` and the next `<!-- end -->`."""
    place = re.compile(rf"(<!-- table {re.escape(name)} -->\n)(?:(?!<!--).)*(<!-- end -->)", re.DOTALL)
    page, count = place.subn(lambda match: f"{match[1]}\n{text}\n\n{match[2]}", page)
    if count != 1:
        raise ValueError(f"The page needs one <!-- table {name} --> followed by <!-- end -->, and has {count}.")
    return page
