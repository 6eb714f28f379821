"""YAML text as a graph of nodes that is within the limits, or a message with the cause."""

import re
import warnings
from collections.abc import Callable

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, ReusedAnchorWarning, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode
from ruamel.yaml.reader import ReaderError

from agents.core.errors import InputError
from market_sim.config.limits import MOST_ALIASED_VALUES, MOST_DEPTH

# Group 1 is meant as a space: a tab that does not indent, or a no-break space that is not inside a text.
_ODD_SPACE = re.compile(r"""^[ \t]+(?=[^\s#])|"[^"\n]*"|'[^'\n]*'|(\t|(?<![^\s:,\[{-])\xa0|\xa0(?=\s|#|$))""", re.M)
_TOO_DEEP = f"this nests more than {MOST_DEPTH} deep, which is the limit."


def compose(text: str, source: str, numbered: bool) -> Node | None:
    """The top node, or None for an empty text. Messages give `source`, with the line if `numbered`."""

    def fault(line: int, message: str) -> InputError:
        return InputError(f"{source}{f':{line + 1}' if numbered else ''}: {message}")

    text = _ODD_SPACE.sub(lambda match: " " if match[1] else match[0], text)
    parser = YAML(typ="safe", pure=True)
    parser.max_depth = 2 * MOST_DEPTH  # stops early; before ruamel.yaml 0.19, only Python's recursion limit does
    try:
        with warnings.catch_warnings(action="ignore", category=ReusedAnchorWarning):  # YAML lets the later one count
            top: Node | None = parser.compose(text)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise fault(mark.line if mark else 0, f"this is not valid YAML: {_cause(error, numbered)}.") from None
    except ReaderError as error:
        message = f"this is not valid YAML: it has the control character U+{error.character:04X}. Remove it."
        raise fault(text.count("\n", 0, error.position), message) from None
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except (YAMLError, ValueError, AssertionError) as error:  # the last two come from a bad escape or %YAML line
        raise InputError(f"{source}: this is not valid YAML: {str(error).splitlines()[0]}.") from None
    if top is not None:
        _check_size(top, fault)
    return top


def _check_size(top: Node, fault: Callable[[int, str], InputError]) -> None:
    measured: dict[int, tuple[int, int] | None] = {}

    def measure(node: Node, depth: int) -> tuple[int, int]:
        """How many values a node holds and how deep they go, with aliases expanded. Each node is visited once."""
        if id(node) not in measured and depth <= MOST_DEPTH:
            measured[id(node)] = None
            parts = [measure(child, depth + 1) for child in _children(node)]
            measured[id(node)] = 1 + sum(size for size, _ in parts), max((deep + 1 for _, deep in parts), default=0)
        if (found := measured.get(id(node), (1, 0))) is None:
            raise fault(node.start_mark.line, "this holds an alias of itself.")
        if depth + found[1] > MOST_DEPTH:
            raise fault(node.start_mark.line, _TOO_DEEP)
        if found[0] > len(measured) + MOST_ALIASED_VALUES:
            message = f"its aliases stand for more than {MOST_ALIASED_VALUES:,} values, which is the limit."
            raise fault(node.start_mark.line, f"{message} Use count, a table or population for many homes.")
        return found

    measure(top, 0)


def _children(node: Node) -> list[Node]:
    if isinstance(node, MappingNode):
        return [value for _, value in node.value]
    return list(node.value) if isinstance(node, SequenceNode) else []


def _cause(error: MarkedYAMLError, numbered: bool) -> str:
    cause = str(error.problem)
    if "\\t" in cause:
        return "it has a tab; indent with spaces"
    if "'`'" in cause:
        return "it has a backtick; remove any ``` lines that were copied with the config"
    if "depth" in cause:
        return f"it nests more than {MOST_DEPTH} deep, which is the limit"
    if "escape" in cause:
        return f"{cause}; put a path with backslashes in single quotes"
    if error.context and error.context_mark and numbered:
        return f"{cause}, {error.context} from line {error.context_mark.line + 1}"
    return cause
