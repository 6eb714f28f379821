"""A URDB record as the plain keys of a tariff."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.core.errors import InputError
from agents.core.on_days import WEEKDAYS
from market_sim.data.urdb import Schedule, Tier, UrdbRecord

Keys = dict[str, Any]
_SCHEMES = {"net metering": "net_metering", "net billing instantaneous": "feed_in"}
_NO_SUCH_DEMAND = {
    "demandratchetpercentage": "a ratchet",
    "lookbackpercent": "a ratchet",
    "lookbackrange": "a ratchet",
    "coincidentratestructure": "a charge at the grid's own peak",
}


def plain_keys(record: UrdbRecord, given: Mapping[str, Any], step_minutes: int | None) -> Keys:
    """The keys that are `given` win. A part of the record that they replace is not read, and so is not refused."""
    keys = dict[str, Any]()
    problems = list[str]()
    parts: dict[tuple[str, ...], Callable[[], Keys]] = {
        ("export_scheme",): lambda: {"export_scheme": _scheme(record)},
        (): lambda: _energy(record, keys | dict(given)),
        ("monthly_charge",): lambda: _fixed(record),
        ("minimum_charge", "minimum_charge_per_day"): lambda: _minimum(record),
        ("demand_charge", "demand_charges"): lambda: _demand(record, step_minutes),
    }
    for replaced_by, part in parts.items():
        try:
            keys |= {} if given.keys() & replaced_by else part()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return keys | dict(given)


def _unsupported(record: UrdbRecord, name: str, what: str, key: str) -> InputError:
    return record.fault(name, f"{what}, which market-sim cannot bill. To go on without it, give {key} beside urdb")


def _stated_scheme(record: UrdbRecord) -> str | None:
    """None for rules that we lack. With no rules stated it is net metering, as in SAM."""
    if record.has("dgrules"):
        return _SCHEMES.get(record.text("dgrules").lower())
    return "feed_in" if record.text("usenetmetering").lower() in ("false", "0") else "net_metering"


def _scheme(record: UrdbRecord) -> str:
    if (scheme := _stated_scheme(record)) is None:
        raise _unsupported(record, "dgrules", f"is {record.text('dgrules')}", "export_scheme")
    if not record.has("dgrules") and not record.has("usenetmetering"):
        record.note("dgrules", "is missing, so exports are net metered with carry_over. Set export_scheme if not")
    return scheme


def _energy(record: UrdbRecord, others: Keys) -> Keys:
    """`others` are the keys that are settled already."""
    periods = record.structure("energyratestructure")
    schedule = record.schedule("energy", len(periods))
    used = {int(period): periods[period] for period in np.unique(schedule)}
    prices = np.array([tiers[0].price for tiers in periods])[schedule]
    if record.has("fueladjustmentsmonthly"):
        prices += np.array(record.by_month("fueladjustmentsmonthly"))[:, None]
    keys: Keys = {"import_price": _series(prices)}
    is_netted = others.get("export_scheme") == "net_metering"
    if is_netted and _stated_scheme(record) == "net_metering":
        keys["carry_over"] = True
    months = [(prices[:, month].round(10), schedule[:, month]) for month in range(12)]
    if "import_price" not in others and any(len(np.unique(a)) < len(np.unique(b)) for a, b in months):
        keys["price_periods"] = _series(schedule)
    carries_kwh = is_netted and _is_true(others.get("carry_over", keys.get("carry_over")))
    if "export_price" not in others and not carries_kwh:
        for period, tiers in used.items():
            if len({tier.sell for tier in tiers}) > 1:
                raise _unsupported(record, f"energyratestructure[{period}]", "has tiers of sell", "export_price")
        keys["export_price"] = _series(np.array([tiers[0].sell for tiers in periods])[schedule])
    if "block_rates" not in others and any(len(tiers) > 1 for tiers in used.values()):
        keys["block_rates"] = _block_rates(record, used, schedule)
    return keys


def _is_true(value: object) -> bool:
    """Scalars are still text here. What is no truth value is refused later."""
    return str(value).lower() in ("true", "yes", "on", "y", "t", "1", "1.0")


def _block_rates(record: UrdbRecord, used: dict[int, list[Tier]], schedule: Schedule) -> Keys:
    periods_of = defaultdict[tuple[tuple[float, float, bool], ...], list[int]](list)
    for period, (first, *later) in used.items():
        units = {(tier.unit or "kWh").lower() for tier in later}
        if later and units not in ({"kwh"}, {"kwh daily"}):
            what = f"has tiers with the unit {' and '.join(sorted({tier.unit or 'kWh' for tier in later}))}"
            raise _unsupported(record, f"energyratestructure[{period}]", what, "block_rates")
        steps = tuple((tier.above, round(tier.price - first.price, 10), units != {"kwh"}) for tier in later)
        periods_of[steps].append(period)
    entries = [
        {
            "during": _times(np.isin(schedule, periods)),
            "blocks": [{"above_kwh": kwh, "surcharge_per_kwh": more, "per_day": daily} for kwh, more, daily in steps],
        }
        for steps, periods in periods_of.items()
        if steps
    ]
    lists = {"blocks": entries[0]["blocks"]} if len(periods_of) == 1 else {"schedule": entries}
    return {"period": "month", "netted": True, **lists}


def _amount(record: UrdbRecord, name: str, unit_name: str, old_name: str) -> tuple[float, str]:
    """A charge, and the day, month or year that it is for."""
    if not record.has(name):
        return record.number(old_name), "month"
    amount = record.number(name)
    unit = record.text(unit_name, "$/month").lower()
    if unit not in ("$/day", "$/month", "$/year"):
        raise record.fault(unit_name, f"is {unit}, but it must be $/day, $/month or $/year")
    if amount and not record.has(unit_name):
        record.note(unit_name, f"is missing, so {name} is taken to be for a month")
    if record.number(old_name) and (record.number(old_name), "$/month") != (amount, unit):
        raise record.fault(old_name, f"is the old name of {name}, and the two differ. Keep one")
    return amount, unit[2:]


def _fixed(record: UrdbRecord) -> Keys:
    amount, per = _amount(record, "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
    return {"daily_charge": amount} if per == "day" else {"monthly_charge": amount / (12 if per == "year" else 1)}


def _minimum(record: UrdbRecord) -> Keys:
    amount, per = _amount(record, "mincharge", "minchargeunits", "minmonthlycharge")
    if record.is_nonzero("annualmincharge") or (amount and per == "year"):
        name = "mincharge (by minchargeunits)" if amount and per == "year" else "annualmincharge"
        raise _unsupported(record, name, "is a minimum for the year", "minimum_charge")
    return {"minimum_charge_per_day" if per == "day" else "minimum_charge": amount}


def _demand(record: UrdbRecord, step_minutes: int | None) -> Keys:
    """A tier is a further charge on the part of the peak above its start."""
    if found := [name for name in _NO_SUCH_DEMAND if record.is_nonzero(name)]:
        faults = (_unsupported(record, name, f"is {_NO_SUCH_DEMAND[name]}", "demand_charges") for name in found)
        raise InputError(*map(str, faults))
    if record.is_nonzero("demandreactivepowercharge"):
        record.note("demandreactivepowercharge", "is left out, as reactive power is not modelled")
    charges = []
    for name, unit_name in (("flatdemandstructure", "flatdemandunit"), ("demandratestructure", "demandrateunit")):
        if record.is_nonzero(name):
            charges += _demand_charges(record, name, unit_name)
    metering = _metering(record, step_minutes) if charges else {}
    return {"demand_charges": [charge | metering for charge in charges]}


def _demand_charges(record: UrdbRecord, name: str, unit_name: str) -> list[Keys]:
    periods = record.structure(name)
    units = [(unit_name, record.text(unit_name)), *((name, tier.unit) for tiers in periods for tier in tiers)]
    for field, unit in units:
        if unit and unit.lower() != "kw":
            raise _unsupported(record, field, f"counts demand in {unit}", "demand_charges")
    if name == "flatdemandstructure":
        schedule = record.seasons("flatdemandmonths", len(periods))
    else:
        schedule = record.schedule("demand", len(periods))
    charges = []
    for period in np.unique(schedule):
        tiers = periods[period]
        hours = schedule == period
        times = {} if hours.all() else {"during": _times(hours)}
        for tier, (lower, price) in zip(tiers, pairwise([0.0, *(tier.price for tier in tiers)]), strict=True):
            if price < lower:
                raise _unsupported(record, f"{name}[{period}]", "falls as the peak grows", "demand_charges")
            if price > lower:
                rise = round(price - lower, 10)
                charges.append({"price_per_kw": rise, "period": "month", "above_kw": tier.above, **times})
    return charges


def _metering(record: UrdbRecord, step_minutes: int | None) -> Keys:
    minutes = record.number("demandwindow")
    if not minutes or not step_minutes:
        return {}
    if 0 < minutes < step_minutes:
        record.note(
            "demandwindow",
            f"is {minutes:g} minutes, but a step has {step_minutes}, so peaks may be lower than the meter's",
        )
        return {}
    if minutes < 0 or minutes % step_minutes or 60 % minutes:
        raise record.fault("demandwindow", f"is {minutes:g} minutes, which must divide an hour into whole steps")
    return {"metering_minutes": int(minutes)}


def _series(values: NDArray[Any]) -> Keys | float:
    """`values` are laid out as a schedule is."""
    values = values.round(10)
    distinct, counts = np.unique(values, return_counts=True)
    default = distinct[counts.argmax()].item()
    periods = [
        times | {"value": value} for value in distinct.tolist() if value != default for times in _times(values == value)
    ]
    return {"default": default, "periods": periods} if periods else float(default)


def _times(hours: NDArray[np.bool_]) -> list[Keys]:
    """The windows, days and months in which `hours` is true."""
    months_of = defaultdict[tuple[int, int, tuple[str, ...]], list[int]](list)
    for month in range(12):
        weekday, weekend = (_runs(day) for day in hours[:, month])
        for run in sorted(weekday | weekend):
            months_of[*run, WEEKDAYS[: 5 * (run in weekday)] + WEEKDAYS[5 : 7 * (run in weekend)]].append(month + 1)
    return [
        {
            "window": [f"{start:02}:00", f"{end:02}:00"],
            "days": list(days) if len(days) < 7 else None,
            "months": months if len(months) < 12 else None,
        }
        for (start, end, days), months in months_of.items()
    ]


def _runs(hours: NDArray[np.bool_]) -> set[tuple[int, int]]:
    runs = (list(run) for is_in, run in groupby(range(24), hours.__getitem__) if is_in)
    return {(run[0], run[-1] + 1) for run in runs}
