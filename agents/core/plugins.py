"""A user's own strategy or policy, given as an object, or named as `module:Class` or by an entry point."""

import importlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from pathlib import PurePath
from typing import Any, ClassVar

from pydantic import PlainSerializer, WrapValidator, model_validator

from agents.core.params import Params

UNNAMED = ""
_CLASS = "<class>"


class Extensible(Params):
    """Settings with behaviour, of which a user may write a subclass."""

    named_by: ClassVar[str]
    """The field that holds its name."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, settings: Any) -> Any:
        """An object that is given no name takes its class's, with the module if a config could import it from there."""
        if not isinstance(settings, dict) or cls.named_by in settings:
            return settings
        if cls.model_fields[cls.named_by].default != UNNAMED:
            return settings
        return settings | {cls.named_by: f"{cls.__module__}:{cls.__name__}" if _is_importable(cls) else cls.__name__}

    @property
    def is_importable(self) -> bool:
        return _is_importable(type(self))

    @property
    def identity(self) -> str:
        """What its settings leave out: two classes can have one name, and an object can have private attributes."""
        return "" if self.is_built_in else str(id(self if self.__pydantic_private__ else type(self)))

    @property
    def is_built_in(self) -> bool:
        """What a user's own class returns is checked, and its figures are not taken to be the optimiser's."""
        return type(self).__module__.startswith("agents.")


def _is_importable(own: type) -> bool:
    return own.__module__ != "__main__" and own.__qualname__ == own.__name__


def opened(given: Extensible) -> dict[str, Any]:
    """An object as settings that an override can change."""
    return {**dict(given), _CLASS: given}


@cache
def _registered(group: str) -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group=group)}


def _load(name: str, base: type[Params]) -> type[Params]:
    module, _, attribute = name.partition(":")
    if module.endswith(".py") or "/" in module:
        raise ValueError(f"name the module without a folder or .py, as {PurePath(module).stem}:{attribute}")
    importlib.invalidate_caches()
    try:
        found = getattr(importlib.import_module(module), attribute, None)
    except Exception as error:  # the user's code can raise anything
        missing = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")
        advice = ". Install it, or put its file in data_dir or the working folder" if missing else ""
        raise ValueError(
            f"the module {module!r} cannot be imported ({type(error).__name__}: {error}){advice}"
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ValueError(f"the module {module!r} has no subclass of market_sim.{base.__name__} named {attribute!r}")
    if found.__abstractmethods__:
        raise ValueError(f"{name} must define {', '.join(sorted(found.__abstractmethods__))}")
    return found


def _validated(own: type[Params], value: dict[str, Any], key: str) -> Params:
    """Unknown keys are named here, since the schema knows only the settings of the built-in classes."""
    if unknown := [str(setting) for setting in value if setting not in own.model_fields]:
        settings = ", ".join(sorted(own.model_fields.keys() - {key})) or "none"
        raise ValueError(f"{value[key]} has no setting {', '.join(unknown)}. Its settings are: {settings}")
    return own.model_validate(value)


def or_own(base: type[Params], key: str, group: str) -> WrapValidator:
    """Widen a union that `key` tells apart by any subclass of `base`."""

    def validate(value: Any, built_in: Callable[[Any], Any]) -> Any:
        if isinstance(value, dict) and _CLASS in value:
            given = value[_CLASS]
            settings = {name: part for name, part in value.items() if name != _CLASS}
            value = given.model_copy(update=dict(_validated(type(given), settings, key)))
        if isinstance(value, base):
            try:
                value.model_dump_json()
            except ValueError as error:
                raise ValueError(f"its settings must be plain data that config.yaml can hold ({error})") from None
            return value
        if isinstance(value, type) and issubclass(value, base):
            raise ValueError(f"it must be an object of that class. Write {value.__name__}()")
        if isinstance(value, dict) and isinstance(name := value.get(key), str):
            target = _registered(group).get(name, name)
            if ":" in target:
                own = _load(target, base)
                if own.model_fields[key].annotation is not str:
                    raise ValueError(f"{target} must not declare the field {key!r}, which holds its name. Remove it")
                return _validated(own, value, key)
            if "." in name:
                raise ValueError(f"write an own class with a colon, as {':'.join(name.rsplit('.', 1))}")
        return built_in(value)

    return WrapValidator(validate)


AS_ITS_CLASS = PlainSerializer(lambda value, info: value.model_dump(mode=info.mode, exclude_none=info.exclude_none))
