"""Turn pydantic's errors into sentences with a suggestion."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any, get_args
from zoneinfo import available_timezones

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from market_sim.config.document import Key
from market_sim.config.schema import Config, TimeParams

_NUMBER = "it must be a number, with a point for decimals and no unit"
_MUST_BE = {
    "float": _NUMBER,
    "finite": "it must be a finite number",
    "int": "it must be a whole number",
    "bool": "it must be true or false",
    "string": "it must be some text",
    "path": "it must be a path",
    "date": "it must be a date such as 2024-06-03",
    "tuple": "it must be a list",
    "model": "it must be a section of keys and values",
}
_MUST_BE_A_WINDOW = ' must be a start and an end, such as ["18:00", "20:00"].'
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def suggestion(word: object, choices: Collection[str], list_them: bool = True) -> str:
    """Return a sentence, with a space in front, that names the closest choice or else may list them all."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(str(word).lower(), by_lower, n=1):
        return f" Did you mean {by_lower[close[0]]}?"
    return f" The choices are {', '.join(sorted(choices))}." if list_them and choices else ""


def explain(error: ValidationError) -> Iterator[tuple[Key, str]]:
    """For each fault, its key and the rest of a sentence that starts with that key."""
    faults = []
    for detail in error.errors():
        key, known = _locate(detail["loc"], ends_in_key=detail["type"] == "extra_forbidden")
        faults.append((key, known, detail))
    misspelt = {
        (*key[:-1], meant)
        for key, known, detail in faults
        if detail["type"] == "extra_forbidden"
        for meant in get_close_matches(str(key[-1]).lower(), known, n=1)
    }
    for key, known, detail in faults:
        if detail["type"] == "missing" and key in misspelt:
            continue
        if detail["type"] == "too_short" and detail["input"]:  # too few valid items, and each has its own fault
            continue
        yield _sentence(key, known, detail)


def _sentence(key: Key, known: Collection[str], detail: ErrorDetails) -> tuple[Key, str]:
    kind = detail["type"]
    value = detail["input"]
    context = detail.get("ctx", {})
    if kind == "extra_forbidden":
        return key, f" is not a known key.{_key_advice(key, known, value)}"
    if kind == "too_long" and context["max_length"] != 2:
        return key, f" has {len(value):,} entries, and the limit is {context['max_length']:,}."
    if kind == "too_long":
        return key, _MUST_BE_A_WINDOW
    if kind == "missing" and isinstance(key[-1], int):
        return key[:-1], _MUST_BE_A_WINDOW
    if kind == "missing":
        return key, " is missing. Add it."
    if kind == "too_short":
        return key, " is empty. Give it at least one entry."
    if kind.startswith("union_tag"):
        tag = context["discriminator"].strip("'")
        if kind == "union_tag_not_found":
            return (*key, tag), " is missing. Add it."
        choices = re.findall(r"'(.*?)'", context["expected_tags"])
        return key, f" has the unknown {tag} {context['tag']}.{suggestion(context['tag'], choices)}"
    cause, advice = _cause_and_advice(key, detail)
    if isinstance(value, dict | list):
        return key, f": {cause}."
    return key, f" is {'empty' if value in (None, '') else value}, but {cause}.{advice}"


def _cause_and_advice(key: Key, detail: ErrorDetails) -> tuple[str, str]:
    """Return what is wrong with the value of a known key, and a sentence of advice, which may be empty."""
    kind = detail["type"]
    value = detail["input"]
    context = detail.get("ctx", {})
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"])
        return f"it must be {context['expected']}", suggestion(value, choices, list_them=False)
    if kind == "value_error":
        advice = _zone_advice(str(value)) if key[-1] == "timezone" else ""
        return str(context["error"]), advice
    if bounds := context.keys() & _BOUNDS.keys():
        bound = bounds.pop()
        if bound in ("lt", "le") and float(context[bound]) == 1 and 1 < float(value) <= 100:
            return "it is a fraction from 0 to 1", f" Did you mean {float(value) / 100:g}?"
        return f"it must be {_BOUNDS[bound]} {float(context[bound]):g}", ""
    cause = _MUST_BE.get(kind.split("_")[0], detail["msg"].lower())
    is_file = cause == _NUMBER and re.search(r"\.(csv|txt|xlsx|json|xml|parquet|gz|zip)$", str(value), re.I)
    advice = f" A series from a file is written {{file: {value}}}." if is_file else ""
    return cause, advice


def _key_advice(key: Key, known: Collection[str], value: object) -> str:
    word = str(key[-1])
    if value is None and word.isdecimal():
        return " Inside braces a comma ends a value, so write decimals with a point."
    if value is None and ":" in word:
        return " Put a space after the colon."
    if len(key) == 1 and word in TimeParams.model_fields:
        return f" Did you mean time.{word}?"
    return suggestion(word, known)


def _zone_advice(value: str) -> str:
    """Suggest a time zone named after a place. Abbreviations are left out: BST is nothing like MST."""
    places = [zone for zone in available_timezones() if "/" in zone]
    if cities := [zone for zone in places if zone.lower().endswith(f"/{value}".lower())]:
        return f" Did you mean {min(cities)}?"
    return suggestion(value, places, list_them=False)


def _locate(location: Key, ends_in_key: bool) -> tuple[Key, Collection[str]]:
    """The key without pydantic's union tags, and the keys that are known beside its last part."""
    key: list[str | int] = []
    models: list[type[BaseModel]] = [Config]
    known: Collection[str] = ()
    for place, part in enumerate(location, 1):
        if ends_in_key and place == len(location):
            key.append(part)
            known = {name for model in models for name in model.model_fields}
        elif isinstance(part, str) and part.startswith("<"):  # a form of series
            models = [model for model in models if part.strip("<>") in model.model_fields]
        elif isinstance(part, str) and (tagged := [m for m in models if len(models) > 1 and _has_tag(m, part)]):
            models = tagged
        else:
            key.append(part)
            if isinstance(part, str):
                known = {name for model in models for name in model.model_fields}
                fields = [model.model_fields[part] for model in models if part in model.model_fields]
                models = [model for field in fields for model in _models_in(field.annotation)]
    return tuple(key), known


def _has_tag(model: type[BaseModel], tag: str) -> bool:
    return any(get_args(field.annotation) == (tag,) for field in model.model_fields.values())


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if not get_args(annotation):
        return [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []
    return [model for part in get_args(annotation) for model in _models_in(part)]
