"""A config as plain data that remembers where each key was written."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from agents.errors import InputError

Key = tuple[str | int, ...]

MOST_DEPTH = 30
_MERGE = "tag:yaml.org,2002:merge"


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


class Document:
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

    def parse(self, text: str, source: str, key: Key = (), numbered: bool = True) -> Any:
        """The data of a YAML text that stands at `key`."""
        try:
            node = YAML(typ="safe", pure=True).compose(text)
        except MarkedYAMLError as error:
            line = f":{error.problem_mark.line + 1}" if numbered and error.problem_mark else ""
            cause = str(error.problem)
            if "\\t" in cause:
                cause = "it has a tab; indent with spaces"
            elif "escape" in cause:
                cause += "; put a path with backslashes in single quotes"
            elif error.context and error.context_mark and numbered:
                cause += f", {error.context} from line {error.context_mark.line + 1}"
            raise InputError(f"{source}{line}: this is not valid YAML: {cause}.") from None
        except (YAMLError, RecursionError) as error:
            raise InputError(f"{source}: this is not valid YAML: {str(error).splitlines()[0]}.") from None
        self._origins[key] = source
        return None if node is None else self._convert(node, key, source + (":{}" if numbered else ""), 0)

    def _convert(self, node: Node, key: Key, origin: str, depth: int) -> Any:
        if depth > MOST_DEPTH:
            raise InputError(f"{self.where(key[:3])} nests more than {MOST_DEPTH} deep. Does an alias contain itself?")

        def child(part: str | int, written_at: Node, value: Node) -> Any:
            self._origins[*key, part] = origin.replace("{}", str(written_at.start_mark.line + 1))
            return self._convert(value, (*key, part), origin, depth + 1)

        if isinstance(node, SequenceNode):
            return [child(index, item, item) for index, item in enumerate(node.value)]
        if not isinstance(node, MappingNode):
            return None if node.tag == "tag:yaml.org,2002:null" else node.value
        data: dict[str, Any] = {}
        for merged in (value for name, value in node.value if name.tag == _MERGE):
            for part in reversed(merged.value) if isinstance(merged, SequenceNode) else [merged]:
                if not isinstance(part, MappingNode):
                    raise InputError(f"{self.where(key)} merges (<<) something that has no keys.")
                data |= self._convert(part, key, origin, depth + 1)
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
        parent, key = self._make_room(name)
        parent[key[-1]] = self.parse(text, "--set", key, numbered=False)

    def set_value(self, name: str, value: object) -> None:
        parent, key = self._make_room(name)
        parent[key[-1]] = plain(value)
        self._origins[key] = "overrides"

    def _make_room(self, name: str) -> tuple[Any, Key]:
        """The list or section that holds a dotted key. Missing sections are added."""
        parts = re.sub(r"\[(\d+)\]", r".\1", name.strip()).split(".")
        parent: Any = self.data
        key: Key = ()
        for part in parts:
            if key:
                if isinstance(parent, dict) and parent.get(key[-1]) is None:
                    parent[key[-1]] = {}
                parent = parent[key[-1]]
            if isinstance(parent, list) and part.isdecimal() and int(part) < len(parent):
                key = (*key, int(part))
            elif isinstance(parent, list):
                raise InputError(f"--set {name}: {dotted(key)} is a list, numbered from 0 to {len(parent) - 1}.")
            elif isinstance(parent, dict) and part:
                key = (*key, part)
            else:
                raise InputError(f"--set {name}: {dotted(key) or 'the config'} has no key {part!r} to set.")
        self._origins = {old: origin for old, origin in self._origins.items() if old[: len(key)] != key}
        return parent, key


def plain(value: Any) -> Any:
    """A copy made of dicts and lists, none of them shared. Arrays become lists."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
