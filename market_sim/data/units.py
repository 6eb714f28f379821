"""Units of a file's column: what its header states, and conversion to kW or to a price per kWh."""

import re
from typing import Literal

from agents.file_series import Unit
from agents.params import Array

Quantity = Literal["power", "price"]
UNITS: dict[Quantity, tuple[Unit, ...]] = {
    "power": ("kWh", "Wh", "kW", "W"),
    "price": ("per_kwh", "per_mwh", "cents_per_kwh"),
}
ENERGY_UNITS = ("kWh", "Wh")
_DIVISORS: dict[Unit, int] = {"Wh": 1000, "W": 1000, "per_mwh": 1000, "cents_per_kwh": 100}
_POWER_WORDS = {unit.lower(): unit for unit in UNITS["power"]}
_UNIT_WORDS = {*_POWER_WORDS, "mw", "mwh"}
_CENTS = {"c", "ct", "cts", "cent", "cents", "eurocent", "eurct", "¢", "p", "pence", "rp", "öre", "øre", "ore"}
_CURRENCIES = {"€", "$", "£", "eur", "euro", "usd", "aud", "cad", "nzd", "gbp", "chf", "sek", "nok", "dkk", "pln"}
_PRICE_WORDS = {"price", "tariff", "rate", "import", "export"}


def stated_unit(header: str) -> Unit | None:
    """The unit that a header such as `load_kw`, `Energy (Wh)` or `EUR/MWh` leaves in no doubt."""
    text = re.sub(r"\s*(/|per)[\s_]*kwp", "", header.casefold()).replace("/", " per ")
    words = re.findall(r"[^\W_]+|[€$£¢*]", text)
    found = [at for at, word in enumerate(words) if word in _UNIT_WORDS]
    if len(found) != 1:
        return None
    before, word, after = words[: found[0]], words[found[0]], words[found[0] + 1 :]
    if {"per", "h", "m2", "m²", "x", "*"} & set(after) or any(re.fullmatch(r"x?10+|0+1?", each) for each in words):
        return None
    if before[-1:] == ["per"]:
        before.pop()
    elif not (_CURRENCIES | _CENTS - {"p", "c"} | {"price"}) & set(words):
        return None if word == "w" and (after or not re.search(r"W|_w$", header)) else _POWER_WORDS.get(word)
    elif not before or before[-1] not in _CURRENCIES | _CENTS:
        return None
    if before and before[-1] in _CENTS:
        return "cents_per_kwh" if word == "kwh" else None
    if _CENTS & set(words) or (before and before[-1] not in _CURRENCIES | _PRICE_WORDS):
        return None
    return "per_kwh" if word == "kwh" else "per_mwh" if word == "mwh" else None


def convert(values: Array, unit: Unit, hours: Array) -> Array:
    """Values in kW or per kWh. `hours` is how long each one lasts."""
    values = values / _DIVISORS.get(unit, 1)
    return values / hours if unit in ENERGY_UNITS else values
