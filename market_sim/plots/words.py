"""Phrases that titles and captions share."""

from market_sim.results.quantities import Quantity

MONEY = Quantity("")


def cut_short(shown: int, in_all: int, noun: str = "") -> str:
    """Return the end of a title whose figure has no room for all, such as ` (10 of 40 lines)`, or else nothing."""
    if shown >= in_all:
        return ""
    return f" ({shown} of {in_all:,} {noun})" if noun else f" (first {shown} of {in_all:,})"
