"""A record of the US Utility Rate Database (URDB), with its fields checked. `config.urdb_keys` gives them meaning."""

import json
from collections import Counter
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.core.errors import InputError
from market_sim.data.text import read_text

Schedule = NDArray[np.intp]
"""The period of each hour, indexed by weekday (0) or weekend (1), month and hour."""

_DESCRIBING = """label uri utility eiaid name approved is_default startdate enddate latest_update revisions supersedes
    supercedes sector servicetype description source sourceparent country basicinformationcomments demandcomments
    energycomments demandunits peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory peakkwhusagemin peakkwhusagemax
    peakkwhusagehistory voltageminimum voltagemaximum voltagecategory phasewiring fixedchargeeaaddl"""
_BILLING = """energyratestructure energyweekdayschedule energyweekendschedule fueladjustmentsmonthly dgrules
    usenetmetering fixedchargefirstmeter fixedchargeunits fixedmonthlycharge mincharge minchargeunits minmonthlycharge
    annualmincharge flatdemandstructure flatdemandmonths flatdemandunit demandratestructure demandweekdayschedule
    demandweekendschedule demandrateunit demandwindow demandratchetpercentage lookbackpercent lookbackrange
    lookbackmonths demandreactivepowercharge coincidentratestructure coincidentrateschedule coincidentrateunit"""
_FREE_TEXT = ("energyattrs", "demandattrs", "fixedattrs")
_FIELDS = {*_DESCRIBING.split(), *_BILLING.split(), *_FREE_TEXT}
# The bulk download of the database names some fields in its own way.
_BULK_NAMES = {
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "coincidentratestrux": "coincidentratestructure",
    "coincidentsched": "coincidentrateschedule",
    "coincidentrateunits": "coincidentrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "energykeyvals": "energyattrs",
    "demandkeyvals": "demandattrs",
    "fixedkeyvals": "fixedattrs",
}
_BULK_DESCRIBING = """_id utilityname ratename effectivedate sourcereference demandmin demandmax demandhist energymin
    energymax energyhist servicemax voltagemin voltagemax basiccomments energytoulabels demandlabels"""
_FIELDS |= set(_BULK_DESCRIBING.split())
_MOST_CHARACTERS = 20_000_000
_SEVERAL = "Fetch the one that you mean with getpage=LABEL, or save it in a file of its own"
_OF_TIER = {"rate", "adj", "sell", "max", "unit"}


@dataclass(frozen=True)
class Tier:
    """`price` is the rate with its adjustment. It holds from `above` on, which is in `unit` if the record gives one."""

    price: float
    sell: float
    above: float
    unit: str | None


class UrdbRecord:
    """A fault raises an `InputError` that names the file and the field. `notes` tells what was passed over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes = list[str]()
        self._fields = {name: value for name, value in _only_record(path).items() if value not in (None, "", [])}
        if not self._fields.keys() & _FIELDS:
            raise InputError(f"{path} holds no URDB record: it has none of its fields, such as energyratestructure.")
        self._note_unknown(self._fields.keys() - _FIELDS, "")
        for name in filter(self.has, _FREE_TEXT):
            self.note(name, f"is free text, and is not billed: {json.dumps(self._fields[name])[:300]}")

    def has(self, name: str) -> bool:
        return name in self._fields

    def fault(self, name: str, text: str) -> InputError:
        return InputError(f"{self.path}: {name} {text}.")

    def note(self, name: str, text: str) -> None:
        self.notes.append(f"{self.path.name}: {name} {text}.")

    def text(self, name: str, otherwise: str = "") -> str:
        return str(self._fields.get(name, otherwise)).strip()

    def number(self, name: str) -> float:
        """0 if it is missing."""
        return self._number(self._fields.get(name, 0), name)

    def by_month(self, name: str) -> list[float]:
        values = self._list(self._fields.get(name), name, 12)
        return [self._number(value, f"{name}[{month}]") for month, value in enumerate(values)]

    def is_nonzero(self, name: str) -> bool:
        """Whether there is an amount other than 0 anywhere in the field."""

        def found(value: Any) -> bool:
            if isinstance(value, dict):
                return any(found(value.get(part)) for part in ("rate", "adj"))
            return any(map(found, value)) if isinstance(value, list) else bool(value and self._number(value, name))

        return found(self._fields.get(name))

    def structure(self, name: str) -> list[list[Tier]]:
        """The tiers of each period."""
        periods = self._list(self._fields.get(name), name)
        return [self._tiers(tiers, f"{name}[{period}]") for period, tiers in enumerate(periods)]

    def schedule(self, kind: str, periods: int) -> Schedule:
        """Of the `kind` energy or demand."""
        return np.array(
            [
                [
                    self._periods(hours, f"{name}[{month}]", 24, periods)
                    for month, hours in enumerate(self._list(self._fields.get(name), name, 12))
                ]
                for name in (f"{kind}weekdayschedule", f"{kind}weekendschedule")
            ]
        )

    def seasons(self, name: str, periods: int) -> Schedule:
        months = self._periods(self._fields.get(name), name, 12, periods)
        return np.broadcast_to(np.array(months)[:, None], (2, 12, 24))

    def _periods(self, value: Any, name: str, length: int, count: int) -> list[int]:
        numbers = [self._number(item, name) for item in self._list(value, name, length)]
        if unknown := set(numbers) - set(range(count)):
            raise self.fault(name, f"names period {min(unknown):g}, but only periods 0 to {count - 1} have rates")
        return list(map(int, numbers))

    def _tiers(self, value: Any, name: str) -> list[Tier]:
        tiers = list[Tier]()
        above = 0.0
        unit = None
        for number, written in enumerate(listed := self._list(value, name)):
            place = f"{name}[{number}]"
            tier = {key: part for key, part in written.items() if part is not None} if isinstance(written, dict) else {}
            if "rate" not in tier:
                raise self.fault(place, "has no rate")
            self._note_unknown(tier.keys() - _OF_TIER, f"{place}.")
            rate, adj, sell, most = (
                self._number(tier.get(key, 0), f"{place}.{key}") for key in ("rate", "adj", "sell", "max")
            )
            tiers.append(Tier(rate + adj, sell, above, unit))
            if number + 1 < len(listed) and most <= above:
                raise self.fault(place, f"needs a max above {above:g}, as another tier follows")
            if number + 1 == len(listed) and 0 < most < 1e6:
                self.note(place, f"ends at {most:g} with no tier after it, so its rate is taken to go on")
            above = most
            unit = tier.get("unit") and str(tier["unit"]).strip()
        return tiers

    def _list(self, value: Any, name: str, length: int | None = None) -> list[Any]:
        if value is None:
            raise self.fault(name, "is missing. Fetch the record with detail=full")
        if not isinstance(value, list) or not value or len(value) != (length or len(value)):
            raise self.fault(name, f"must be a list of {length or 'one or more'} entries")
        return value

    def _number(self, value: Any, name: str) -> float:
        try:
            if not isinstance(value, bool) and isfinite(number := float(value)):
                return number
        except (TypeError, ValueError, OverflowError):
            pass
        raise self.fault(name, f"has {json.dumps(value)[:40]} where a number must be")

    def _note_unknown(self, names: set[str], place: str) -> None:
        for name in sorted(names):
            self.note(f'"{place}{name}"', "is not a field of URDB, and is ignored")


def _only_record(path: Path) -> dict[str, Any]:
    def fields(pairs: list[tuple[str, Any]]) -> Any:
        """The bulk download wraps each list of tiers, and some numbers, in an object of its own."""
        names = [_BULK_NAMES.get(name, name) for name in (name.strip().lower() for name, _ in pairs)]
        if len(names) == 1 and (names[0].endswith("tiers") or names[0].startswith("$number")):
            return pairs[0][1]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{path}: {repeated[0]} is given twice. Keep one.")
        return dict(zip(names, (value for _, value in pairs), strict=True))

    if not (text := read_text(path)).strip():
        raise InputError(f"{path} is empty. Fetch the URDB record again.")
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"{path} is too large for one URDB record, and may be the whole database. {_SEVERAL}.")
    try:
        found = json.loads(text, object_pairs_hook=fields, strict=False)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] == "{":
            raise InputError(f"{path} holds several URDB records. {_SEVERAL}.") from None
        raise InputError(
            f"{path}:{error.lineno}: this is not whole JSON ({error.msg}). Fetch the record again, with format=json."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} holds no URDB record: it nests too deep, or a number is too long.") from None
    return _first_and_only(path, found)


def _first_and_only(path: Path, found: Any) -> dict[str, Any]:
    if isinstance(found, dict) and (said := found.get("error") or found.get("errors")):
        raise InputError(f"{path} holds an error from URDB in place of a record: {json.dumps(said)[:300]}")
    records = found.get("items", [found]) if isinstance(found, dict) else found
    if not isinstance(records, list) or not records or not isinstance(records[0], dict):
        raise InputError(f"{path} holds no URDB record. An empty reply means that no tariff matched the request.")
    if len(records) > 1:
        raise InputError(f"{path} holds {len(records)} URDB records. {_SEVERAL}.")
    return records[0]
