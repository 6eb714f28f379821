"""Write the generated parts of the manual from the schema: `make docs`. With --check, only say if they are stale."""

import re
import sys
from inspect import cleandoc
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from annotated_types import Ge, Gt, Le, Lt
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from agents.core.clock import ClockTime, TimeZone, Window
from agents.core.series import Series
from market_sim.config.schema import Config
from market_sim.results import columns

DOCS = Path(__file__).parent
WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false", Path: "path", Any: "any value"}
BOUNDS = {Ge: ("ge", "≥"), Gt: ("gt", ">"), Le: ("le", "≤"), Lt: ("lt", "<")}
TAGS = ("name", "policy", "kind")
STATED_SERIES = get_args(get_args(Series)[0])
KNOWN = [(Window, '["HH:MM", "HH:MM"]'), (ClockTime, '"HH:MM"'), (TimeZone, "IANA time zone")]


def title(model):
    """A model's name in the manual: the tag that selects it, if it has one, and its class's name in words."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])(?!Bench)", " ", model.__name__.removesuffix("Params")).lower()
    for key in TAGS:
        field = model.model_fields.get(key)
        if field and get_origin(field.annotation) is Literal:
            return f"{key}: {get_args(field.annotation)[0]}"
    return words


def link(model):
    return f"[{title(model).rpartition(': ')[2]}](#{title(model).replace(':', '').replace(' ', '-')})"


def bounds(metadata):
    flat = [inner for item in metadata for inner in (item.metadata if isinstance(item, FieldInfo) else [item])]
    return "".join(f" {BOUNDS[type(b)][1]} {getattr(b, BOUNDS[type(b)][0]):,}" for b in flat if type(b) in BOUNDS)


def described(kind, met):
    """A type in words. The models in it are added to `met`."""
    origin, parts = get_origin(kind), get_args(kind)
    for known, words in KNOWN:
        if kind == known:
            return words
    if origin is Annotated:
        return described(parts[0], met) + bounds(parts[1:])
    if origin is Literal:
        return ", ".join(f"`{value}`" for value in parts)
    if origin is tuple:
        return f"list of {described(parts[0], met)}"
    if origin is dict:
        return f"name: {described(parts[1], met)}"
    if origin is not None:
        words = [described(part, met) for part in parts if part is not NoneType]
        is_series = all(any(part == other for other in parts) for part in STATED_SERIES)
        return ", ".join(["[series](../guides/series.md)", *words[len(STATED_SERIES) :]] if is_series else words)
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        met += [kind] * (kind not in met)
        return link(kind)
    return WORDS.get(kind, kind.__name__)


def default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        return f"`{title(type(value)).partition(': ')[2]}`" if ":" in title(type(value)) else "its defaults"
    if value is None or value in ((), {}):
        return "none"
    return f"`{str(value).lower() if isinstance(value, bool) else list(value) if isinstance(value, tuple) else value}`"


def config_reference():
    met, lines = [Config], []
    for model in met:  # it grows as sections are met
        lines += [f"## {title(model)}", "", *([cleandoc(model.__doc__), ""] if model.__doc__ else [])]
        fields = {key: field for key, field in model.model_fields.items() if not title(model).startswith(f"{key}:")}
        kinds = {key: Annotated[f.annotation, *f.metadata] if f.metadata else f.annotation for key, f in fields.items()}
        rows = [f"| `{key}` | {described(kinds[key], met)} | {default(field)} |" for key, field in fields.items()]
        lines += ["| Key | Takes | Default |", "| --- | --- | --- |", *rows, ""] if rows else []
    return "\n".join(lines)


def column_table(name):
    rows = (f"| `{column}` | {meaning} |" for column, meaning in getattr(columns, name).items())
    return "\n".join(["| Column | Meaning |", "| --- | --- |", *rows, ""])


def filled(text):
    def part(match):
        body = config_reference() if match[1] == "CONFIG" else column_table(match[1])
        return f"<!-- generated: {match[1]} -->\n{body}<!-- end -->"

    return re.sub(r"<!-- generated: (\w+) -->\n.*?<!-- end -->", part, text, flags=re.DOTALL)


for path in (DOCS / "reference" / "keys.md", DOCS / "reference" / "outputs.md"):
    old = path.read_text(encoding="utf-8")
    if "--check" not in sys.argv:
        path.write_text(filled(old), encoding="utf-8")
    elif filled(old) != old:
        sys.exit(f"{path} is out of date. Run `make docs`.")
