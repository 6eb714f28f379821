"""Which keys of a config take text, even if that looks like a number."""

from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from market_sim.config.schema import Config


def takes_text(dotted_key: str) -> bool:
    """Whether keys of this last name take text, and none of them a number."""
    types = _types_by_name().get(dotted_key.rpartition(".")[2], set())
    return str in types and not types & {int, float}


@cache
def _types_by_name() -> dict[str, set[type]]:
    found: dict[str, set[type]] = {}
    models: list[type[BaseModel]] = [Config]
    for model in models:
        for name, field in model.model_fields.items():
            found.setdefault(name, set()).update(types := set(types_in(field.annotation)))
            models += [one for one in types if issubclass(one, BaseModel) and one not in models]
    return found


def types_in(annotation: Any) -> Iterator[type]:
    """Yield the classes that an annotation names, through any unions, tuples and `Annotated`."""
    if parts := get_args(annotation):
        for part in parts:
            yield from types_in(part)
    elif isinstance(annotation, type):
        yield annotation
