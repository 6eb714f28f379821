"""How large a config may be. The limits lie far above real use, and turn a slip into a message, not a long wait."""

from collections.abc import Iterator
from typing import Any

from agents.core.errors import InputError

MOST_YAML_CHARACTERS = 10_000_000
MOST_DEPTH = 30
MOST_ALIASED_VALUES = 2_000_000
MOST_HOUSEHOLDS = 200_000
MOST_DAYS = 36_600
MOST_SYNTHETIC_VALUES = 1_000_000_000
MOST_VALUES = 20_000_000
"""In a list of numbers or names."""
MOST_OTHER_ENTRIES = 10_000
"""In any other list or section that `MOST_ENTRIES` does not name."""
MOST_ENTRIES = {
    **dict.fromkeys(("households", "members", "shares", "owners", "home_nodes", "home_phases"), MOST_HOUSEHOLDS),
    **dict.fromkeys(("sizes_kwh", "appliances", "cars", "strategies", "blocks", "demand_charges"), 200),
    **dict.fromkeys(("pv_to_ac", "pv_to_battery", "ac_to_battery", "battery_to_ac"), 200),
    **dict.fromkeys(("trips", "schedule", "during", "groups"), 1000),
    **dict.fromkeys(("cycle", "one_of", "tariffs"), MOST_OTHER_ENTRIES),
}
MOST_OF_COUNT = {
    **dict.fromkeys(("interval_days", "period_days", "max_events_per_month"), MOST_DAYS),
    "neighbours": 10_000,
    "known_hours_ahead": 24 * MOST_DAYS,
}


def check_households(count: int) -> None:
    if count > MOST_HOUSEHOLDS:
        raise InputError(f"this makes {count:,} households, and the limit is {MOST_HOUSEHOLDS:,}.")


def too_large(value: Any, key: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], str]]:
    """Each list, section and count in a config's plain data that is past its limit, with the rest of a sentence."""
    name = str(key[-1]) if key else ""
    if not isinstance(value, dict | list):
        if name in MOST_OF_COUNT and _as_number(value) > MOST_OF_COUNT[name]:
            yield key, f" is {value}, and the limit is {MOST_OF_COUNT[name]:,}."
        return
    is_flat = isinstance(value, list) and not any(isinstance(part, dict | list) for part in value)
    most = MOST_ENTRIES.get(name, MOST_VALUES if is_flat else MOST_OTHER_ENTRIES)
    if len(value) > most:
        yield key, f" has {len(value):,} entries, and the limit is {most:,}."
    elif not is_flat:
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from too_large(item, (*key, part))


def _as_number(value: Any) -> float:
    """0 for what is no number, which the schema refuses."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return 0.0
