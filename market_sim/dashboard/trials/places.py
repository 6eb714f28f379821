"""The rules for which numbers of a config matter, and the search for the places that hold them.

The rules go by a key's name, so they cover each section that has prices, fees or a battery without naming it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel

from agents.devices.investment import Investment
from market_sim.config.document import Key
from market_sim.config.text_keys import takes_text, types_in
from market_sim.dashboard.trials.study import Study, Variant

HOME_SECTIONS = ("population", "households")
MOST_SWEPT_VALUES = 12

_MONEY_WORDS = {"price", "cost", "fee", "fees", "markup", "surcharge", "membership", "tax"}
_SIZES = {"capacity_kwh", "power_kw", "max_charge_kw", "max_discharge_kw", "sizes_kwh"}
_COUNTS = {("time", "days"), ("population", "homes")}
_CHOICES = {("aggregator", "pricing", "hold"), ("sharing", "planning")}
_POPULATION_PARTS = ("pv", "battery", "heat_pump", "hot_water")


@dataclass(frozen=True)
class Place:
    """Where a value stands.

    Attributes:
        variant: The name of the variant. None for the sweep and the uncertain inputs, which all variants share.
        key: Its key there.
        pattern: The key without what tells one home or one draw from another. Places with one pattern change together.
        value: As it is written, or else its default.
        is_stated: Whether the config gives it.
        options: The words that it can take, if it is no number.
    """

    variant: str | None
    key: Key
    pattern: Key
    value: Any
    is_stated: bool = True
    options: tuple[str, ...] = ()


def matters(key: Key) -> bool:
    """Return whether a number at this key is a price, a fee, a battery's size or quote, or a share of the homes."""
    name = str(key[-1])
    parent = key[-2] if len(key) > 1 else None
    if parent == "groups" or name == "price_periods":  # a name of the user's, and a series that only numbers periods
        return False
    if parent in ("investment", "costs"):
        return name != "replacements"
    if parent in ("battery", "subscription") and name in _SIZES:
        return True
    if name == "share":  # an inverter's curve has shares of its power
        return key[0] == "population" and "inverter" not in key[:-2]
    is_money = not _MONEY_WORDS.isdisjoint(name.split("_")) or name.endswith(("_charge", "_charge_per_day"))
    return is_money or key in _COUNTS or (parent, name) == ("pv", "peak_kw")


def find_places(study: Study) -> list[Place]:
    """Return the places of a study whose values matter, but for those that a sweep or a draw would overwrite."""
    places: list[Place] = []
    for variant in study.variants:
        places += _in_section(variant, variant.config, ())
        for section in HOME_SECTIONS:
            places += _in_homes(variant, variant.data.get(section), (section,), (section,))
    return [*_of_design(study), *(place for place in places if not is_overwritten(study, place.key))]


def is_overwritten(study: Study, key: Key) -> bool:
    """Return whether the sweep or an uncertain input sets this key, a section around it, or a key within it."""
    names = list(study.data.get("sweep") or ())
    for uncertain in (study.data.get("uncertain") or {}).values():
        names += _as_list(uncertain.get("sets"))
    return any(_overlaps(name, key) for name in names)


def _overlaps(dotted_key: str, key: Key) -> bool:
    """A dotted key may give an entry of a list by its name, so any entry counts."""
    parts = dotted_key.replace("[", ".").replace("]", "").split(".")
    return all(part in ("*", own) or isinstance(own, int) for part, own in zip(parts, key, strict=False))


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _of_design(study: Study) -> Iterator[Place]:
    """Yield the swept values and the ends of the uncertain inputs, unless they go to a key that takes text."""
    lists: list[tuple[Key, list[str], list[Any]]] = []
    for name, values in (study.data.get("sweep") or {}).items():
        lists.append((("sweep", name), [name], values))
    for name, uncertain in (study.data.get("uncertain") or {}).items():
        lists.append((("uncertain", name, "between"), _as_list(uncertain.get("sets")), uncertain.get("between") or []))
    for key, targets, values in lists:
        if len(values) <= MOST_SWEPT_VALUES and not any(map(takes_text, targets)):
            for index, value in enumerate(values):
                if as_number(value) is not None:
                    yield Place(None, (*key, index), (*key, index), value)


def _in_section(variant: Variant, section: Any, key: Key) -> Iterator[Place]:
    """Search the resolved config, which has the defaults and the tariffs from files too."""
    if isinstance(section, dict | tuple):
        for name, part in section.items() if isinstance(section, dict) else enumerate(section):
            yield from _in_section(variant, part, (*key, name))
    if not isinstance(section, BaseModel):
        return
    for name, field in type(section).model_fields.items():
        inner = (*key, name)
        if inner[0] in HOME_SECTIONS:
            continue
        is_number = matters(inner) and (inner in _COUNTS or float in types_in(field.annotation))
        if not (is_number or inner in _CHOICES):
            yield from _in_section(variant, getattr(section, name), inner)
            continue
        written = _written_at(variant.data, inner)
        value = as_written(getattr(section, name)) if written is None else written
        options = () if is_number else tuple(_words_in(field.annotation))
        is_stated = name in section.model_fields_set and value is not None
        yield Place(variant.name, inner, inner, value, is_stated, options)


def _words_in(annotation: Any) -> Iterator[str]:
    for part in get_args(annotation):
        if isinstance(part, str):
            yield part
        else:
            yield from _words_in(part)


def _in_homes(variant: Variant, value: Any, key: Key, pattern: Key) -> Iterator[Place]:
    """Search the homes as they are written, since the resolved config has no population."""
    if isinstance(value, list):
        for index, entry in enumerate(value):
            yield from _in_homes(variant, entry, (*key, index), _pattern_of_entry(pattern, entry))
    elif isinstance(value, dict):
        for name, part in (value | _defaults(value, pattern) | value).items():
            if not matters((*pattern, name)):
                yield from _in_homes(variant, part, (*key, name), (*pattern, name))
            elif part is not None:
                yield Place(variant.name, (*key, name), (*pattern, name), part, is_stated=name in value)


def _pattern_of_entry(pattern: Key, entry: Any) -> Key:
    """A population's appliances and cars are told apart by name. All other entries of a list change together."""
    if pattern[-1] == "one_of":
        return pattern[:-1]
    if pattern[0] == "population" and isinstance(entry, dict) and "name" in entry:
        return (*pattern, str(entry["name"]))
    return (*pattern, "*")


def _defaults(section: dict[str, Any], pattern: Key) -> dict[str, Any]:
    """Return the defaults of a part of a home. A group takes most from its population, so it has none of those."""
    if "one_of" in section:
        return {}
    if pattern[-2:] == ("battery", "investment"):
        return Investment().model_dump()
    defaults = {}
    if pattern[-1] == "battery" and "groups" not in pattern and section.get("investment") is None:
        defaults["capital_cost_per_kwh_day"] = 0
    if pattern in [("population", part) for part in _POPULATION_PARTS]:
        defaults["share"] = 1
    return defaults


def _written_at(data: Any, key: Key) -> Any:
    for part in key:
        try:
            data = data[part]
        except (LookupError, TypeError):
            return None
    return data


def as_written(value: Any) -> Any:
    """Return a part of a resolved config as plain data, without its defaults."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, tuple):
        return [as_written(item) for item in value]
    return value


def as_number(value: Any) -> float | None:
    """Return the number that a written value stands for, or None if it is a word, a series or a draw."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def put(place: Place, value: Any, data: dict[str, Any], config: BaseModel) -> None:
    """Set a place in the `data` of a variant. A section on the way is first written out from `config`, if it must be.

    That is so for one that is missing, one given by its bare name, and a tariff from a file, in which one key
    would replace several.
    """
    section: Any = data
    resolved: Any = config
    for part in place.key[:-1]:
        if place.key[0] not in HOME_SECTIONS:
            resolved = getattr(resolved, str(part)) if isinstance(resolved, BaseModel) else resolved[part]
            written = _written_at(section, (part,))
            if not isinstance(written, dict | list) or "urdb" in written:
                section[part] = as_written(resolved)
        section = section[part]
    section[place.key[-1]] = value
