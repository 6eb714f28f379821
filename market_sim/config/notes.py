"""Say once what holds for many households or scenarios."""

from collections.abc import Iterable

SLIP = "Possible slip:"
"""Marks the notes that a report shows above its answer."""


def and_more(first: str, count: int) -> str:
    """The first of `count` things, and how many follow."""
    return f"{first} and {count - 1} more" if count > 1 else first


def some(names: list[str]) -> str:
    return and_more(f"Household {names[0]!r}", len(names))


def by_home(said: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a home and a text: each text once, with the homes that it concerns."""
    return [f"{some(names)}: {text}." for text, names in names_by_text(said).items()]


def attributed(said: Iterable[tuple[str, str]], scenarios: int) -> list[str]:
    """From pairs of a scenario and a text: each text once, with its scenario in front unless it holds for them all."""
    return [
        text if len(names) >= scenarios else and_more(f"Scenario {names[0]!r}", len(names)) + f": {text}"
        for text, names in names_by_text(said).items()
    ]


def names_by_text(said: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """From pairs of a name and a text: each text once, with its names in order."""
    names: dict[str, list[str]] = {}
    for name, text in dict.fromkeys(said):
        names.setdefault(text, []).append(name)
    return names


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
