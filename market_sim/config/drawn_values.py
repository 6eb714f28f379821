"""Put the drawn value of an uncertain input into a config as it is written."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from agents.core.errors import InputError
from agents.core.synthetic_series import TemperatureResponse
from market_sim.config.document import ConfigDocument, Key, dotted, plain
from market_sim.config.schema import Config
from market_sim.config.uncertain import UncertainInput

_HOME_SECTIONS = ("households", "population")
_LOAD_PER_KELVIN = ("heating_kw_per_k", "cooling_kw_per_k")


@dataclass(frozen=True)
class Target:
    """A place that an input changes: the list or section that holds it, its key, and the value that it has now."""

    parent: Any
    key: Key
    value: Any


def is_stated(document: ConfigDocument, dotted_key: str) -> bool:
    """Return whether the config gives a value at any of the places that a dotted key stands for."""
    return any(target.value is not None for target in _places(document, dotted_key))


def targets(
    document: ConfigDocument,
    uncertain: UncertainInput,
    dotted_key: str,
    stated_keys: Collection[str],
    resolved: Callable[[], Config],
) -> Iterator[Target]:
    """Yield the places in one scenario that a key of an uncertain input changes.

    A place in a section that the scenario lacks is skipped. So is an empty place for `sets`, if the key is among the
    `stated_keys`, which some scenario gives: a quote per kWh is not added to a battery that has a price for the whole.
    `scales` finds the value of an empty place in the `resolved` config, which holds defaults and tariffs from files.
    """
    for target in _places(document, dotted_key):
        if target.value is not None or (uncertain.sets and dotted_key not in stated_keys):
            yield target
        elif uncertain.scales and target.key[0] not in _HOME_SECTIONS:
            value = _resolved_value(resolved(), target.key)
            if value is not None:
                yield Target(target.parent, target.key, value)


def put(target: Target, uncertain: UncertainInput, drawn: Any) -> None:
    """Set or scale the value at a place."""
    value = plain(drawn) if uncertain.sets else scaled(target.value, float(drawn), target.key)
    target.parent[target.key[-1]] = value


def _places(document: ConfigDocument, dotted_key: str) -> Iterator[Target]:
    for parent, key in document.existing_places(dotted_key):
        yield Target(parent, key, parent.get(key[-1]) if isinstance(parent, dict) else parent[key[-1]])


def _resolved_value(config: Config, key: Key) -> Any:
    value: Any = config.model_dump(mode="json", exclude_none=True, include={str(key[0])})
    for part in key:
        try:
            value = value[part]
        except (LookupError, TypeError):
            return None
    return value


def scaled(value: Any, factor: float, key: Key) -> Any:
    """Return a number, a series in any of its forms, or a population's draw of one, multiplied by `factor`."""
    if value is None:  # a gap in a series
        return None
    if isinstance(value, list):
        return [scaled(item, factor, key) for item in value]
    if isinstance(value, dict):
        return value | _scaled_parts(value, factor, key)
    if not isinstance(value, bool):
        try:
            return float(value) * factor
        except (TypeError, ValueError):
            pass
    raise InputError(f"{dotted(key)} holds {value!r}, but only a number or a series can be scaled.")


def _scaled_parts(section: dict[str, Any], factor: float, key: Key) -> dict[str, Any]:
    """Return the entries of a series that must change for the whole of it to be multiplied by `factor`."""
    if "file" in section:
        amounts = {"scale": section.get("scale", 1), "add": section.get("add", 0)}
    else:
        names = ("default", "periods", "value", "values", "annual_kwh", "between", "one_of")
        amounts = {name: section[name] for name in names if name in section}
    if not amounts:
        advice = "Scale pv.peak_kw instead" if "weather" in section and "pv" in key else "Name a number within it"
        raise InputError(f"{dotted(key)} is not a number or a series that can be scaled. {advice}.")
    parts = {name: scaled(amount, factor, key) for name, amount in amounts.items()}
    if isinstance(response := section.get("temperature"), dict):
        given = TemperatureResponse().model_dump() | response
        parts["temperature"] = response | {name: scaled(given[name], factor, key) for name in _LOAD_PER_KELVIN}
    return parts
