"""Units of a file's column: what its header states, and conversion to kW or to a price per kWh."""

import re
from functools import lru_cache
from typing import Literal

from agents.core.file_series import Unit
from agents.core.params import Array

Quantity = Literal["power", "price", "temperature", "ratio", "emissions"]
ENERGY_UNITS: tuple[Unit, ...] = ("kWh", "Wh", "MWh")
POWER_UNITS: tuple[Unit, ...] = ("kW", "W", "MW")
UNITS: dict[Quantity, tuple[Unit, ...]] = {
    "power": (*ENERGY_UNITS, *POWER_UNITS, "W/m2"),
    "price": ("per_kwh", "per_mwh", "cents_per_kwh"),
    "temperature": ("C", "F"),
    "ratio": ("ratio",),
    "emissions": ("kg_per_kwh", "g_per_kwh"),
}
# How many of each unit make a kWh, a kW or a price per kWh. A kWp is rated at 1000 W/m2.
PER_BASE_UNIT: dict[Unit, float] = {
    **{"kWh": 1, "Wh": 1000, "MWh": 0.001, "kW": 1, "W": 1000, "MW": 0.001, "W/m2": 1000},
    **{"per_kwh": 1, "per_mwh": 1000, "cents_per_kwh": 100, "C": 1, "F": 1.8, "ratio": 1},
    **{"kg_per_kwh": 1, "g_per_kwh": 1000},
}
_UNIT_WORDS = {unit.lower(): unit for unit in (*ENERGY_UNITS, *POWER_UNITS)}
_CENTS = {"c", "ct", "cts", "cent", "cents", "eurocent", "eurct", "¢", "p", "pence", "rp", "öre", "øre", "ore", "snt"}
_CENTS |= {"centimes", "centavos", "céntimos", "centimos", "centesimi", "eurocents", "eurcent", "pennies", "rappen"}
_CURRENCIES = {"€", "$", "£", "¥", "eur", "euro", "euros", "usd", "aud", "cad", "nzd", "gbp", "chf", "sek", "nok"}
_CURRENCIES |= {"dkk", "kr", "pln", "zł", "czk", "kč", "huf", "ron", "bgn", "jpy", "cny", "inr", "brl", "zar"}
_PRICE_WORDS = {"price", "tariff", "rate", "import", "export", "preis", "prix", "precio", "prijs"}
_SAYS_NOTHING = re.compile(r"(/|per)[\s_]*(kwp|hh\b|half[ _-]?hour|interval|\d+[\s_-]*min[a-z]*)")
_MULTIPLE = re.compile(r"[x*\u00d7]\s*10|0[.,]0*1\b|[(\[]\s*10+\s*[km]?w|\b1000\b|10\^")
_VOLUMES = r"[sn]?m\^?3(?:/h)?|ft3|[chm]cf|therms?|gal(?:lons?)?|lit(?:er|re)s?|cubic[ _](?:met(?:er|re)s?|feet)"
_FOREIGN = re.compile(
    rf"(?:^|[\s_(\[])({_VOLUMES}|mm|%|°|degrees?|hpa|mbar|m/s|km/h|mph|hz|k?varh?|kvah?)[)\]]?$", re.IGNORECASE
)
_MASS_PER_ENERGY = re.compile(r"(?<![a-z])(g|kg|t)[\s_]*(?:co[2₂][-_\s]?e?q?\.?)?[\s_]*(?:/|per)[\s_]*([km])wh")
_EMISSION_UNITS: dict[tuple[str, ...], Unit] = {
    ("g", "k"): "g_per_kwh",
    ("kg", "m"): "g_per_kwh",
    ("kg", "k"): "kg_per_kwh",
    ("t", "m"): "kg_per_kwh",
}


def in_base_unit(values: Array, unit: Unit) -> Array:
    """Values as kWh, kW, a price per kWh, °C or kg per kWh."""
    zero = 32 if unit == "F" else 0
    return (values - zero) / PER_BASE_UNIT[unit]


@lru_cache(maxsize=4096)
def stated_unit(header: str) -> Unit | None:
    """The unit that a header such as `load_kw`, `Energy (Wh)` or `EUR/MWh` leaves in no doubt."""
    text = _SAYS_NOTHING.sub(" ", _in_symbols(header))
    text = re.sub(r"wh\s*(/|per)\s*(h|hour)\b", "w", text)
    if re.search(r"(?<![a-z])w[\s_]*(/|per)?[\s_]*m(\^?2|²|-2)", text):
        return "W/m2"
    words = re.findall(r"[^\W_]+|[€$£¥¢]", text.replace("/", " per "))
    found = [at for at, word in enumerate(words) if word in _UNIT_WORDS]
    if len({words[at] for at in found}) != 1 or _MULTIPLE.search(text):
        return None
    before = words[: found[-1]]
    word = words[found[-1]]
    after = words[found[-1] + 1 :]
    if {"per", "h", "m2", "m²"} & set(after) or re.search(r"\bmWh?\b", header):
        return None
    if before[-1:] == ["per"]:
        before.pop()
    elif not (_CURRENCIES | _CENTS - {"p", "c"} | _PRICE_WORDS - {"import", "export", "tariff", "rate"}) & set(words):
        is_watts = re.search(r"[(\[]w[)\]]", text) or (not after and re.search(r"W|_w$|^w$|watt", header))
        return _UNIT_WORDS[word] if word != "w" or is_watts else None
    elif not before or before[-1] not in _CURRENCIES | _CENTS:
        return None
    if (before and before[-1] in _CENTS) or before[-2:] in (["c", "€"], ["ct", "€"]):
        return "cents_per_kwh" if word == "kwh" else None
    if _CENTS & set(words) or (before and before[-1] not in _CURRENCIES | _PRICE_WORDS):
        return None
    return "per_kwh" if word == "kwh" else "per_mwh" if word == "mwh" else None


def _in_symbols(text: str) -> str:
    """Lower case, with `usageKWh`, `kWhs`, `K Wh` and `kilowatt-hours` ending in the word `kwh`."""
    text = re.sub(r"(?<![^\W_])([kKM]|(?i:kilo|mega))[ _-](?=(?i:wh?(?![a-z])|watt))", r"\1", text)
    text = re.sub(
        r"(?=Per[KM])|(?<=[kK]Wh)(?=[A-Z][a-z])|(?<=[a-z][a-jln-z])(?=[KM][Ww]h?\b|Wh\b)", " ", text
    ).casefold()
    text = re.sub(r"(?<![a-z])(?:(k)(?:ilo)?|(m)ega)?watts?(?:[ _-]?(h)ours?)?(?![a-z])", r"\1\2w\3", text)
    return re.sub(r"(?<![a-z])([km]?wh)(rs?|s|e|el)(?![a-z])", r"\1", text)


def foreign_unit(text: str) -> str | None:
    """The unit at the end of a header, or in a cell, if it is of no quantity that a config takes."""
    match = _FOREIGN.search(text.strip().replace("³", "3"))
    return match[1] if match else None


def is_volume(unit: str | None) -> bool:
    """Whether a foreign unit is one in which gas or water is metered."""
    return re.fullmatch(_VOLUMES, unit or "", re.IGNORECASE) is not None


def emission_unit(header: str) -> Unit | None:
    """The unit in a header such as `gCO2eq/kWh` or `t/MWh`."""
    match = _MASS_PER_ENERGY.search(header.casefold())
    return _EMISSION_UNITS.get(match.groups()) if match else None


def temperature_unit(header: str) -> Unit | None:
    """A bare C may also be a phase, so this holds only for a column that is known to be a temperature."""
    match = re.search(r"(?:°\s*|deg\w*[ _]?|[_(\[])([cf])[)\]]?$|(c)elsius|(f)ahrenheit", header.casefold())
    if match is None:
        return None
    return "F" if "f" in match.groups() else "C"


def mentions_unit(text: str) -> bool:
    """Whether a text holds a unit of any kind, understood or not."""
    words = set(re.findall(r"[^\W_]+|[€$£¥¢%°]", _in_symbols(text)))
    return bool(words & {*_UNIT_WORDS, *_CURRENCIES, "¢", "%", "°", "kvarh", "kvar", "kva", "kvah", "m3", "m³"})
