"""Headings, labels and units for the keys that can be changed."""

from market_sim.config.document import Key

_HEADINGS: dict[Key, str] = {
    ("sweep",): "Swept values",
    ("uncertain",): "Uncertain inputs",
    ("aggregator", "battery"): "Shared battery",
    ("sharing", "battery"): "Pooled battery",
    ("population", "battery"): "Own batteries",
    ("households", "*", "battery"): "Own batteries",
    ("aggregator", "pricing"): "Pricing policy",
    ("aggregator",): "Aggregator",
    ("sharing",): "Sharing",
    ("sizing",): "Sizing",
    ("utility", "tariff"): "Tariff",
    ("utility", "tariffs"): "Other tariffs",
    ("population",): "Population",
    ("households", "*"): "Homes",
    ("utility",): "Utility",
    ("adoption",): "Adoption",
    ("time",): "Run",
}
"""In the order of the form. The first that a key begins with is its heading."""

_UNITS = {
    "_per_kwh_day": "¤ per kWh and day",
    "_per_kw_day": "¤ per kW and day",
    "_per_peak_kw_day": "¤ per peak kW and day",
    "_per_home_day": "¤ per home and day",
    "_per_kwh": "¤ per kWh",
    "_per_kw": "¤ per kW",
    "_per_day": "¤ a day",
    "_kwh": "kWh",
    "_kw": "kW",
}
_WHOLE_NAMES = {
    "per_kwh": ("price", "¤ per kWh"),
    "per_kw": ("price", "¤ per kW"),
    "fixed": ("fixed price", "¤"),
    "grant": ("grant", "¤"),
    "cost": ("cost", "¤"),
    "years": ("life", "years"),
    "upkeep_per_year": ("upkeep", "¤ a year"),
    "discount_rate": ("discount rate", "fraction"),
    "growth_per_year": ("growth", "fraction a year"),
    "fade_per_year": ("fade", "fraction a year"),
    "tax_rate": ("tax rate", "fraction"),
    "share": ("share", "0 to 1"),
    "peak_kw": ("size", "kW"),
    "switching_cost": ("switching cost", "¤"),
    "hold": ("held for a", ""),
}
_SECTION_WORDS = {"investment": "quote", "pv": "PV", "groups": "group", "appliances": "", "costs": "", "*": ""}


def heading_order(key: Key) -> int:
    """Return the place in the form of the heading under which a key stands."""
    return list(_HEADINGS).index(start) if (start := _start(key)) else len(_HEADINGS)


def heading(key: Key) -> str:
    """Return the heading under which a key stands."""
    return _HEADINGS.get(_start(key), "Other")


def label_and_unit(key: Key) -> tuple[str, str]:
    """Return the words for a key under its heading, and its unit, in which ¤ stands for the currency."""
    if key[0] == "uncertain":
        return f"{key[1]}, {'upper' if key[-1] else 'lower'} end", ""
    if key[0] == "sweep":
        swept = tuple(str(key[1]).split("."))
        label, unit = label_and_unit(swept)
        return f"{heading(swept)}: {label.lower()} {int(key[2]) + 1}", unit
    *sections, name = key[len(_start(key)) :] or key
    words, unit = _name_and_unit(str(name))
    label = " ".join(filter(None, [*map(_section_words, sections), words]))
    return label[:1].upper() + label[1:], unit


def _start(key: Key) -> Key:
    return next((start for start in _HEADINGS if key[: len(start)] == start), ())


def _section_words(part: str | int) -> str:
    if isinstance(part, int):
        return str(part + 1)
    return _SECTION_WORDS.get(part, part.replace("_", " "))


def _name_and_unit(name: str) -> tuple[str, str]:
    if name in _WHOLE_NAMES:
        return _WHOLE_NAMES[name]
    if name.startswith("pv_"):
        name = "PV" + name.removeprefix("pv")
    for suffix, unit in _UNITS.items():
        if name.endswith(suffix):
            return name.removesuffix(suffix).replace("_", " "), unit
    words = name.replace("_", " ")
    if name.endswith("price"):
        return words, "¤ per kWh"
    return words, "¤" if name.endswith("charge") else ""
