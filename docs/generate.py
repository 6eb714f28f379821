"""Write the generated parts of the manual from the schema: `make docs`. With --check, only say if they are stale."""

import re
import sys
from collections import defaultdict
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

REFERENCE = Path(__file__).parent / "reference"
WORDS = {float: "number", int: "integer", str: "text", bool: "boolean", Path: "path", Any: "anything"}
BOUNDS = {Ge: ("ge", "≥"), Gt: ("gt", ">"), Le: ("le", "≤"), Lt: ("lt", "<")}
TAGS = ("name", "policy", "kind")
STATED_SERIES = get_args(get_args(Series)[0])
KNOWN = [(Window, '["HH:MM", "HH:MM"]'), (ClockTime, '"HH:MM"'), (TimeZone, "IANA time zone")]
# A choice is a union of models, one of which a tag selects. Each gets its title by its first member.
CHOICES = {
    "name: static": "utility policy",
    "kind: perfect": "forecast",
    "policy: fixed": "pricing policy",
    "kind: small_world": "graph",
    "name: passive": "strategy",
    "kind: fixed": "appliance",
}
# Where a guide explains a section, a link stands in place of its docstring. Every choice needs one.
GUIDES = {
    "adoption": "adoption.md",
    "appliance": "config.md#appliances",
    "charger log": "cars-and-heat.md#cars",
    "costs": "tariffs.md#the-utilitys-books",
    "critical peak": "tariffs.md#prices-of-energy",
    "demand charge": "tariffs.md#other-charges",
    "file series": "series.md#the-keys-of-a-file",
    "forecast": "strategies.md#forecasts",
    "graph": "adoption.md#who-knows-whom",
    "grid": "strategies.md#the-battery",
    "group": "population.md",
    "inverter": "strategies.md#hybrid-inverter",
    "investment": "risk.md#over-its-life",
    "period": "series.md#type-a-series",
    "physical battery": "shared-battery.md",
    "pricing policy": "pricing.md#policies",
    "simbench": "network.md#a-simbench-grid",
    "strategy": "strategies.md#choosing-a-strategy",
    "subscription": "contracts.md",
    "tariff": "tariffs.md",
    "timed series": "series.md#type-a-series",
    "trading": "shared-battery.md#trading",
    "uncertain input": "risk.md#uncertain-inputs",
    "utility policy": "tariffs.md#utility-policies",
    "weather": "cars-and-heat.md#outdoor-temperature",
}
# A section that shares so many keys with an earlier one refers to it.
SHARED_KEYS = 4


def is_model(kind):
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def tag_of(kind):
    """The key and the value that select a model in a choice, or None."""
    for key in TAGS if is_model(kind) else ():
        field = kind.model_fields.get(key)
        if field and get_origin(field.annotation) is Literal:
            return key, get_args(field.annotation)[0]
    return None


def title(section):
    if isinstance(section, tuple):
        return CHOICES[": ".join(tag_of(section[0]))]
    return re.sub(r"(?<=[a-z])(?=[A-Z])(?!Bench)", " ", section.__name__.removesuffix("Params")).lower()


def link(section):
    return f"[{title(section)}](#{title(section).replace(' ', '-')})"


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def bounds(metadata):
    flat = [inner for item in metadata for inner in (item.metadata if isinstance(item, FieldInfo) else [item])]
    found = {BOUNDS[type(b)][1]: getattr(b, BOUNDS[type(b)][0]) for b in flat if type(b) in BOUNDS}
    if found.keys() == {"≥", "≤"}:
        return f" {found['≥']:,} to {found['≤']:,}"
    return "".join(f" {sign} {value:,}" for sign, value in found.items())


def described_union(parts, met):
    members = [get_args(part)[0] if get_origin(part) is Annotated else part for part in parts]
    if choice := tuple(member for member in members if tag_of(member)):
        met.append(choice)
        return link(choice)
    words = [described(part, met) for part in parts if part is not NoneType]
    if all(any(part == other for other in parts) for part in STATED_SERIES):
        words = ["[series](../guides/series.md)", *words[len(STATED_SERIES) :]]
    return ", ".join(words)


def described(kind, met):
    """A type in words. The models and choices in it are added to `met`."""
    origin, parts = get_origin(kind), get_args(kind)
    for known, words in KNOWN:
        if kind == known:
            return words
    if origin is Annotated:
        return described(parts[0], met) + bounds(parts[1:])
    if origin is Literal:
        return quoted(parts)
    if origin is tuple:
        return f"list of {described(parts[0], met)}"
    if origin is dict:
        return f"name → {described(parts[1], met)}"
    if origin is not None:
        return described_union(parts, met)
    if is_model(kind):
        met.append(kind)
        return link(kind)
    return WORDS.get(kind, kind.__name__)


def default(field):
    if field.is_required():
        return "; **required**"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        tag = tag_of(type(value))
        return f"; default `{tag[1]}`" if tag else ""
    if value is None or value in ((), {}):
        return ""
    if isinstance(value, bool):
        value = str(value).lower()
    return f"; default `{list(value) if isinstance(value, tuple) else value}`"


def keys_of(model, met):
    """What each key of a model takes, with its default."""
    keys = {}
    for key, field in model.model_fields.items():
        kind = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        keys[key] = described(kind, met) + default(field)
    return keys


def choice_lines(models, met):
    tag = tag_of(models[0])[0]
    names = [tag_of(model)[1] for model in models]
    takers = defaultdict(list)
    for name, model in zip(names, models, strict=True):
        for key, takes in keys_of(model, met).items():
            if key != tag:
                takers[key, takes].append(name)
    lines = [f"`{tag}` is [one of](../guides/{GUIDES[title(models)]}) {quoted(names)}.", ""]
    for (key, takes), some in takers.items():
        others = [name for name in names if name not in some]
        whose = ", ".join(some) if len(some) <= len(others) + 2 else f"all but {', '.join(others)}"
        lines.append(f"- `{key}` ({whose if others else 'all'}): {takes}")
    return lines


def introduction(model):
    if title(model) in GUIDES:
        return [f"See [the guide](../guides/{GUIDES[title(model)]}).", ""]
    return [cleandoc(model.__doc__).replace("\n\n", "\n"), ""] if model.__doc__ else []


def model_lines(model, met, written):
    keys = keys_of(model, met)
    for earlier, its_keys in written.items():
        shared = [key for key in keys if its_keys.get(key) == keys[key]]
        if len(shared) >= SHARED_KEYS:
            keys |= dict.fromkeys(shared, f"as in {link(earlier)}")
            break
    written[model] = keys
    alike = defaultdict(list)
    for key, takes in keys.items():
        alike[takes].append(key)
    return introduction(model) + [f"- {quoted(names)}: {takes}" for takes, names in alike.items()]


def config_reference():
    """Each section once, followed by those within it."""
    waiting, titles, written, lines = [Config], set(), {}, []
    while waiting:
        section = waiting.pop(0)
        if title(section) in titles:
            continue
        titles.add(title(section))
        met = []
        body = choice_lines(section, met) if isinstance(section, tuple) else model_lines(section, met, written)
        lines += [f"## {title(section)}", "", *body, ""]
        waiting = met + waiting
    return "\n".join(lines)


def column_list(names, written):
    """The columns of these groups in `columns.py`. Those that an earlier table explains are only named."""
    meanings = {column: meaning for name in names for column, meaning in getattr(columns, name).items()}
    repeated = [column for column in meanings if (column, meanings[column]) in written]
    written.update(meanings.items())
    lines = [f"- `{column}`: {meaning}" for column, meaning in meanings.items() if column not in repeated]
    if repeated:
        lines.insert(0, f"- {quoted(repeated)}: As above")
    return "\n".join([*lines, ""])


def filled(text):
    written = set()

    def part(match):
        body = config_reference() if match[1] == "CONFIG" else column_list(match[1].split(), written)
        return f"<!-- generated: {match[1]} -->\n{body}<!-- end -->"

    return re.sub(r"<!-- generated: ([\w ]+) -->\n.*?<!-- end -->", part, text, flags=re.DOTALL)


for path in (REFERENCE / "keys.md", REFERENCE / "outputs.md"):
    old = path.read_text(encoding="utf-8")
    if "--check" not in sys.argv:
        path.write_text(filled(old), encoding="utf-8")
    elif filled(old) != old:
        sys.exit(f"{path} is out of date. Run `make docs`.")
