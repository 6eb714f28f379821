"""A config as plain data that remembers where each key was written."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from operator import getitem
from typing import Any

from pydantic import BaseModel
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from agents.core.errors import InputError
from agents.core.plugins import Extensible, opened
from market_sim.config.limits import MOST_DEPTH, MOST_YAML_CHARACTERS
from market_sim.config.pandas_series import as_plain, has_labels
from market_sim.config.syntax import compose

Key = tuple[str | int, ...]

LONG_TEXT = 200_000
"""From this many characters on, JSON is read by its own parser, which is far faster but gives no lines."""
_NAMED_BY = {"strategy": "name", "policy": "name", "pricing": "policy", "forecast": "kind", "graph": "kind"}
_MERGE = "tag:yaml.org,2002:merge"


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


@dataclass(frozen=True)
class Excerpt:
    """A value of a document, the `place` at which it stands, and where it and each of its parts were written."""

    value: Any
    place: str
    origins: dict[Key, str] = field(default_factory=dict)


class ConfigDocument:
    """YAML scalars stay text, so that the schema alone decides whether `007` is a name or a number."""

    def __init__(self) -> None:
        self.data: Any = None
        self.problems: list[str] = []
        self._origins: dict[Key, str] = {}

    def where(self, key: Key) -> str:
        """Such as `street.yaml:14: households[2].load_kw`. A missing key takes the line of its section."""
        known = (key[:length] for length in range(len(key), -1, -1))
        origin = next((self._origins[part] for part in known if part in self._origins), "config")
        return f"{origin}: {dotted(key) or 'the config'}"

    def texts_written_at(self, origin: str) -> dict[Key, str]:
        """Return the plain values that stand on one line, such as `street.yaml:14`, and that still hold."""
        found = {}
        for key, written_at in self._origins.items():
            if written_at == origin:
                with suppress(LookupError, TypeError):  # a later key has replaced its section
                    found[key] = self.at(key)
        return {key: value for key, value in found.items() if isinstance(value, str)}

    def parse(self, text: str, source: str, key: Key = (), numbered: bool = True) -> Any:
        """The data of a YAML text that stands at `key`."""
        self._origins[key] = source
        if len(text) >= LONG_TEXT:
            with suppress(ValueError, RecursionError):
                return plain(json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_without_repeats))
        if len(text) > MOST_YAML_CHARACTERS:
            raise InputError(
                f"{source} has {len(text):,} characters, and the limit for YAML is {MOST_YAML_CHARACTERS:,}. "
                "Move series to data files and homes to a table."
            )
        node = compose(text, source, numbered)
        return None if node is None else self._convert(node, key, source + (":{}" if numbered else ""))

    def _convert(self, node: Node, key: Key, origin: str) -> Any:
        def child(part: str | int, written_at: Node, value: Node) -> Any:
            self._origins[*key, part] = origin.replace("{}", str(written_at.start_mark.line + 1))
            return self._convert(value, (*key, part), origin)

        if isinstance(node, SequenceNode):
            return [child(index, item, item) for index, item in enumerate(node.value)]
        if not isinstance(node, MappingNode):
            return None if node.tag == "tag:yaml.org,2002:null" else node.value
        data: dict[str, Any] = {}
        for merged in (value for name, value in node.value if name.tag == _MERGE):
            for part in reversed(merged.value) if isinstance(merged, SequenceNode) else [merged]:
                if not isinstance(part, MappingNode):
                    raise InputError(f"{self.where(key)} merges (<<) something that has no keys.")
                data |= self._convert(part, key, origin)
        first_lines: dict[str, int] = {}
        for name, value in (pair for pair in node.value if pair[0].tag != _MERGE):
            if not isinstance(name.value, str):
                raise InputError(f'{self.where(key)} has a key that is not text. Put "{{column}}" in quotes.')
            data[name.value] = child(name.value, name, value)
            if name.value in first_lines:
                self.problems.append(
                    f"{self.where((*key, name.value))} is already set on line {first_lines[name.value]}. Keep one."
                )
            first_lines[name.value] = name.start_mark.line + 1
        return data

    def set_text(self, assignment: str) -> None:
        """Apply `KEY=VALUE`, with the value in YAML."""
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as time.days=3.")
        for parent, key in self._make_room(name):
            parent[key[-1]] = self.parse(text, "--set", key, numbered=False)

    def set_value(self, name: str, value: object) -> None:
        for parent, key in self._make_room(name):
            parent[key[-1]] = plain(value, key)
            self._origins[key] = "overrides"

    def at(self, key: Key) -> Any:
        return reduce(getitem, key, self.data)

    def copy(self, without: Collection[str] = ()) -> "ConfigDocument":
        """One that can be changed freely, less these sections."""
        other = ConfigDocument()
        other.data = plain({name: value for name, value in self.data.items() if name not in without})
        other.problems = list(self.problems)
        other._origins = {key: origin for key, origin in self._origins.items() if not key or key[0] not in without}
        return other

    def excerpts(self, keys: Iterable[Key]) -> dict[Key, Excerpt]:
        """They are found in one pass, as a config may have thousands of scenarios."""
        found = {key: Excerpt(self.at(key), self.where(key)) for key in keys}
        for key, origin in self._origins.items():
            for length in range(1, len(key) + 1):
                if excerpt := found.get(key[:length]):
                    excerpt.origins[key[length:]] = origin
        return found

    def set_from(self, name: str, excerpt: Excerpt) -> None:
        """Set a dotted key to a value that is written elsewhere. Its faults will point to those lines."""
        try:
            places = self._make_room(name)
        except InputError as error:
            raise InputError(f"{excerpt.place}:{str(error).partition(':')[2]}") from None
        for parent, key in places:
            parent[key[-1]] = plain(excerpt.value, key)
            self._origins |= {(*key, *rest): origin for rest, origin in excerpt.origins.items()}

    def existing_places(self, name: str) -> list[tuple[Any, Key]]:
        """Return each key that a dotted name stands for in a section that is there, with the list or section."""
        return list(_existing_places(self.data, (), _parts(name)))

    def _make_room(self, name: str) -> list[tuple[Any, Key]]:
        """Each key that a dotted name stands for, with the list or section that holds it."""
        parts = _parts(name)
        places = list(_places(self.data, (), parts, name))
        if not places:
            raise InputError(f"--set {name}: there is no entry that * could stand for.")
        keys = {key for _, key in places}
        self._origins = {old: origin for old, origin in self._origins.items() if old[: len(parts)] not in keys}
        return places


def _parts(name: str) -> list[str]:
    """Split a dotted name, in which `[2]` is the same as `.2`."""
    parts = re.sub(r"\[(\d+|\*)\]", r".\1", name.strip()).split(".")
    if len(parts) > MOST_DEPTH:
        raise _too_deep(tuple(parts))
    return parts


def _children(parent: Any, part: str) -> list[Any] | None:
    """Return the keys or indices in `parent` that a part of a dotted name stands for. None if it can have none."""
    if isinstance(parent, dict) and part:
        return list(parent) if part == "*" else [part]
    if not isinstance(parent, list):
        return None
    if part == "*":
        return list(range(len(parent)))
    if part.isdecimal():
        return [int(part)] if int(part) < len(parent) else None
    return [n for n, entry in enumerate(parent) if isinstance(entry, dict) and entry.get("name") == part] or None


def _open_section(parent: Any, child: Any) -> None:
    """Write out a section that is given by its bare name or as an object, so that its keys can be set."""
    if child in _NAMED_BY and isinstance(parent[child], str):
        parent[child] = {_NAMED_BY[child]: parent[child]}
    elif isinstance(parent[child], Extensible):
        parent[child] = opened(parent[child])


def _existing_places(parent: Any, key: Key, parts: list[str]) -> Iterator[tuple[Any, Key]]:
    """Follow `parts` down from `parent`, which stands at `key`. Missing sections are skipped."""
    part, *rest = parts
    for child in _children(parent, part) or ():
        if not rest:
            yield parent, (*key, child)
        elif isinstance(parent, list) or child in parent:
            _open_section(parent, child)
            yield from _existing_places(parent[child], (*key, child), rest)


def _places(parent: Any, key: Key, parts: list[str], name: str) -> Iterator[tuple[Any, Key]]:
    """Follow `parts` down from `parent`, which stands at `key`. Missing sections are added."""
    part, *rest = parts
    children = _children(parent, part)
    if children is None and isinstance(parent, list):
        unnamed = "" if part.isdecimal() else f" No entry is named {part!r}."
        raise InputError(f"--set {name}: {dotted(key)} is a list, numbered from 0 to {len(parent) - 1}.{unnamed}")
    if children is None:
        raise InputError(f"--set {name}: {dotted(key) or 'the config'} has no key {part!r} to set.")
    for child in children:
        if not rest:
            yield parent, (*key, child)
            continue
        if isinstance(parent, dict) and parent.get(child) is None:
            if "*" in rest:
                continue
            parent[child] = {}
        _open_section(parent, child)
        yield from _places(parent[child], (*key, child), rest, name)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key sends the text to the YAML parser, which can name the line."""
    if len(section := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return section


def _too_deep(key: Key) -> InputError:
    return InputError(f"{dotted(key[:4])} nests more than {MOST_DEPTH} deep, which is the limit.")


def plain(value: Any, key: Key = (), around: tuple[int, ...] = ()) -> Any:
    """A copy made of dicts and lists, none of them shared. Arrays become lists; a strategy or policy stays as it is.

    `around` has the containers' ids.
    """
    if isinstance(value, str):
        return value
    if id(value) in around:
        raise InputError(f"{dotted(key)} is a dict or list that contains itself. Put a copy there.")
    if len(around) > MOST_DEPTH:
        raise _too_deep(key)
    around = (*around, id(value))
    if isinstance(value, Extensible):
        return value
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if has_labels(value):
        return as_plain(value, dotted(key))
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item, (*key, str(name)), around) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, (*key, index), around) for index, item in enumerate(value)]
    return value
