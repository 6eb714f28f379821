"""Which series of a file serves which key of a config. What the file does not settle is left open, never guessed."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import DAY, HOUR
from market_sim.data.summary import SeriesSummary
from market_sim.data.units import ENERGY_UNITS, POWER_UNITS, UNITS

Key = Literal[
    "load_kw", "import_kw", "export_kw", "pv", "import_price", "export_price", "temperature_c", "kg_per_kwh"
]  # fmt: skip
_NEM12 = re.compile(r"^(\S+ [EB])[0-9A-Z]$")
_SAME_TOTAL = 0.02
_MOST_MEAN_KW = 1000
_MOST_SHARE_IMPORTING = 0.9
_LEAST_SHARE_IN_USE = 0.7  # PV, exports and a car's charger are at 0 for longer than the rest
_MOST_MIDDAY_IMPORT = 0.3  # of the other hours' mean; a home's own use does not fall so far while the sun shines
_NAMES_TO_LIST = 6


@dataclass(frozen=True)
class SuggestedSeries:
    """The sum of `series`, or one of them if the choice `is_open`."""

    series: list[SeriesSummary]
    is_open: bool = False
    part: Literal["positive", "negative"] | None = None

    @property
    def column(self) -> str | None:
        return None if self.is_open else " + ".join(each.name for each in self.series)

    @property
    def kwh(self) -> float:
        below_zero = sum(each.negative_kwh for each in self.series)
        return below_zero if self.part == "negative" else below_zero + sum(each.figure for each in self.series)


Uses = dict[Key, SuggestedSeries]


@dataclass(frozen=True)
class Suggestion:
    """`unplaced` holds the series if nothing tells what they are. `cautions` are for whoever takes the `uses`."""

    uses: Uses = field(default_factory=dict)
    unplaced: SuggestedSeries | None = None
    cautions: list[str] = field(default_factory=list)


def suggest(found: list[SeriesSummary], sums: dict[str, list[str]]) -> Suggestion:
    """`sums` names the series that the format knows to belong together."""
    main = [each for each in found if not each.channel.secondary] or found
    if sums:
        return _first_customer(main, sums)
    powers = [each for each in main if _may_be_a_home_s(each) and not each.channel.is_stray]
    cautions: list[str] = []
    uses = _power_uses(_Roles(powers), cautions)
    prices = [each for each in main if each.unit in UNITS["price"] or (each.channel.is_price and not each.unit)]
    groups: dict[Key, list[SeriesSummary]] = {
        "import_price": [each for each in prices if each.channel.role != "export"],
        "export_price": [each for each in prices if each.channel.role == "export"],
        "temperature_c": _outdoor_temperatures(found, uses),
        "kg_per_kwh": [each for each in main if each.unit in UNITS["emissions"]],
    }
    uses |= {key: SuggestedSeries(group, is_open=len(group) > 1) for key, group in groups.items() if group}
    if not uses:
        return Suggestion({}, _together(powers or main), cautions)
    return Suggestion(uses, None, cautions)


def left_out(found: list[SeriesSummary], uses: Uses) -> list[str]:
    """A caution that names the series which hold energy, or may, and are in none of the `uses`.

    None is needed if they only repeat what is used: in other steps, in parts, or as the net of two directions.
    """
    used = {name for use in uses.values() for each in use.series for name in (each.name, *each.name.split(" + "))}
    unused = [each for each in found if each.name not in used and _may_be_a_home_s(each) and not each.channel.secondary]
    totals = [use.kwh for use in uses.values()]
    if "import_kw" in uses and "export_kw" in uses:
        totals.append(uses["import_kw"].kwh - uses["export_kw"].kwh)

    def is_restated(kwh: float) -> bool:
        return any(math.isclose(kwh, total, rel_tol=_SAME_TOTAL / 10) for total in totals)

    if not unused or not uses.keys() & {"load_kw", "import_kw", "export_kw", "pv"}:
        return []
    if all(each.is_energy for each in unused) and is_restated(sum(each.figure for each in unused)):
        return []
    rest = [f"{each.name!r} ({each.figure:,.1f} kWh)" if each.unit else repr(each.name) for each in unused]
    more = f" and {len(rest) - _NAMES_TO_LIST:,} more" if len(rest) > _NAMES_TO_LIST else ""
    return [f"Not used: {', '.join(rest[:_NAMES_TO_LIST])}{more}. Check that nothing is missing."]


def _first_customer(found: list[SeriesSummary], sums: dict[str, list[str]]) -> Suggestion:
    load = min(sums, key=lambda name: name.endswith("pv"))
    names: dict[Key, str] = {"load_kw": load.replace("pv", "load"), "pv": load.replace("load", "pv")}
    groups = {key: [each for each in found if each.name in sums.get(name, ())] for key, name in names.items()}
    cautions = ["These lines are for the file's first customer."] if len(sums) > len(names) else []
    return Suggestion({key: SuggestedSeries(group) for key, group in groups.items() if group}, None, cautions)


def _may_be_a_home_s(series: SeriesSummary) -> bool:
    channel = series.channel
    if channel.is_price or channel.foreign_unit or channel.other_fuel or series.unit not in (None, *UNITS["power"]):
        return False
    hours = (series.covered[1] - series.covered[0]) / HOUR
    is_peak = series.unit in POWER_UNITS and words.EXTREME.within(series.name)
    is_other = words.NOT_ELECTRICITY.within(" ".join((series.name, *channel.aliases)))
    is_regional = series.unit is not None and series.figure > _MOST_MEAN_KW * hours
    return not (is_peak or is_other or is_regional or words.BATTERY.within(series.name))


def _outdoor_temperatures(found: list[SeriesSummary], uses: Uses) -> list[SeriesSummary]:
    """Beside a meter's or an inverter's values, a temperature may be the device's own."""
    is_device = any(each.unit != "W/m2" for use in uses.values() for each in use.series)
    return [
        each
        for each in found
        if each.unit in UNITS["temperature"]
        and not words.OTHER_TEMPERATURE.within(each.name)
        and (not is_device or words.OUTDOOR.within(each.name))
    ]


class _Roles:
    """The series of power, by what their names and signs say that they are. `nets` have both signs."""

    def __init__(self, powers: list[SeriesSummary]) -> None:
        has_positive = any(each.positive_share and not each.negative_share for each in powers)
        roles = [(each, _role(each, has_positive)) for each in powers]
        self.imports = [each for each, role in roles if role == "import"]
        self.exports = [each for each, role in roles if role == "export"]
        self.loads = [each for each, role in roles if role == "load"]
        self.pvs = [each for each, role in roles if role == "pv"]
        self.nets = [each for each, role in roles if role == "net"]
        self.others = [each for each, role in roles if not role and each.unit and not words.OWN_USE.within(each.name)]
        if len(self.pvs) == 1:  # beside `Ben PV`, the load that is meant is `Ben`
            owners = [each for each in self.others if _name_parts(each) < _name_parts(self.pvs[0])]
            self.others = owners or self.others


def _role(series: SeriesSummary, beside_positive: bool) -> str | None:
    """What is never positive, beside a series that is never negative, flows the other way."""
    named = series.channel.role
    if series.unit == "W/m2" or named == "pv":
        return "pv"
    if min(series.positive_share, series.negative_share) > 0.01 and (series.unit or named):
        return "net"
    if named == "load" and beside_positive and series.negative_share and not series.positive_share:
        return "export"
    return named


def _power_uses(roles: _Roles, cautions: list[str]) -> Uses:
    pv: Uses = {"pv": _together(roles.pvs)} if roles.pvs else {}
    if roles.loads and roles.pvs and not roles.imports:
        return _use_beside_generation(roles, cautions)
    if roles.loads and (roles.pvs or not (roles.imports or roles.exports)):
        return {"load_kw": _together(roles.loads), **pv}
    if roles.exports and (drawn := roles.imports or roles.loads or roles.others):
        return _meter(_together(drawn), _together(roles.exports), cautions) | pv
    if roles.imports and roles.pvs:
        cautions.append(f"{roles.imports[0].name!r} is what is left after the PV, so the load needs the exports too.")
        return pv
    if roles.imports:
        return {"load_kw": _together(roles.imports + roles.loads)}
    if roles.exports:
        cautions.append("A meter needs its import_kw too.")
        return {"export_kw": _together(roles.exports), **pv}
    return (_net_meter(roles.nets, cautions) if roles.nets else _unnamed_load(roles.others, cautions)) | pv


def _use_beside_generation(roles: _Roles, cautions: list[str]) -> Uses:
    """Suppliers call a meter's two directions consumption and production, as inverters call the load and the PV."""
    use, generation = _together(roles.loads), _together(roles.pvs)
    # A home always uses some power. What it draws from the grid stops while the sun shines.
    in_use = sum(each.positive_share for each in roles.loads)
    if roles.exports and in_use < 0.99:
        if in_use >= _MOST_SHARE_IMPORTING:
            cautions.append("The import may be the whole load. If so, give it as load_kw, with the PV and no meter.")
            use = SuggestedSeries(roles.loads, is_open=True)
        return {"import_kw": use, "export_kw": _together(roles.exports), "pv": generation}
    if roles.exports or generation.series[0].unit == "W/m2":
        return {"load_kw": use, "pv": generation}
    names = f"{use.series[0].name!r} and {generation.series[0].name!r}"
    if in_use < _MOST_SHARE_IMPORTING or _falls_at_midday(roles.loads, roles.pvs):
        cautions.append(
            f"{names} are taken as a meter's imports and exports, since the first drops while the second is high. If "
            "they are the whole load and the whole PV, give them as load_kw and pv."
        )
        return {"import_kw": use, "export_kw": generation}
    if "pv" not in _name_parts(generation.series[0]):
        cautions.append(
            f"{names} are taken as the whole load and the whole PV. If they are what a meter imports and exports, "
            "give them under meter:. That changes the self-consumption, but not the bill."
        )
    return {"load_kw": use, "pv": generation}


def _mean_day(group: list[SeriesSummary]) -> Array:
    return np.asarray(np.abs(np.nan_to_num([each.mean_day for each in group])).sum(axis=0))


def _falls_at_midday(loads: list[SeriesSummary], pvs: list[SeriesSummary]) -> bool:
    use, generation = _mean_day(loads), _mean_day(pvs)
    midday = generation > generation.max() / 2
    return bool(0 < midday.sum() < 24 and use[midday].mean() < _MOST_MIDDAY_IMPORT * use[~midday].mean())


def _meter(imports: SuggestedSeries, exports: SuggestedSeries, cautions: list[str]) -> Uses:
    """Words such as `delivered` can be meant from either side. The sun shows which is which."""
    drawn, fed = _mean_day(imports.series), _mean_day(exports.series)
    if drawn[7:19].sum() > 0.95 * drawn.sum() and fed[7:19].sum() < 0.5 * fed.sum():
        cautions.append(
            f"{imports.series[0].name!r} flows only by day and {exports.series[0].name!r} mostly by night, so their "
            "names may be meant the other way round."
        )
        either = SuggestedSeries(imports.series + exports.series, is_open=True)
        return {"import_kw": either, "export_kw": either}
    return {"import_kw": imports, "export_kw": exports}


def _net_meter(nets: list[SeriesSummary], cautions: list[str]) -> Uses:
    if len(nets) > 1 or nets[0].channel.role == "export" or nets[0].positive_share <= nets[0].negative_share:
        cautions.append("A series with both signs needs part: positive or negative, once for each direction.")
        return {}
    cautions.append("Values above 0 are taken as imports, since they are the more frequent.")
    return {"import_kw": SuggestedSeries(nets, part="positive"), "export_kw": SuggestedSeries(nets, part="negative")}


def _unnamed_load(others: list[SeriesSummary], cautions: list[str]) -> Uses:
    if not others:
        return {}
    use = _together(others)
    if use.is_open:
        cautions.append("A meter's two directions go under meter:, as import_kw and export_kw.")
    is_steady = use.part != "negative" and sum(each.positive_share for each in use.series) > _LEAST_SHARE_IN_USE
    return {"load_kw": use} if use.is_open or is_steady else {}


def _together(group: list[SeriesSummary]) -> SuggestedSeries:
    """The one series that holds it all, else the sum of a meter's registers, else an open choice."""
    group = [each for each in group if each.unit] or group
    group = [each for each in group if (each.step or 0) < DAY] or group
    finest = sorted(group, key=lambda each: (each.step or math.inf, each.unit not in ENERGY_UNITS))
    stems = {_stem(each) for each in group}
    if len(stems) == 1 and all(map(_is_register, group)):
        return with_its_sign(group)
    largest = max(group, key=lambda each: abs(each.figure))
    rest = sum(each.figure for each in group) - largest.figure
    if (
        len(group) > 2
        and largest.is_energy
        and largest.figure
        and math.isclose(largest.figure, rest, rel_tol=_SAME_TOTAL / 10)
    ):
        return with_its_sign([largest])
    is_restated = len({(each.step, each.unit) for each in group}) == len(group)
    if is_restated and all(math.isclose(each.figure, largest.figure, rel_tol=_SAME_TOTAL) for each in group):
        return with_its_sign(finest[:1])
    return SuggestedSeries(group, is_open=True)


def with_its_sign(group: list[SeriesSummary]) -> SuggestedSeries:
    """Some files write exports, or all that is used, as negative numbers. A power in a config has one sign."""
    if not any(each.negative_share for each in group):
        return SuggestedSeries(group)
    return SuggestedSeries(group, part="negative" if sum(each.figure for each in group) < 0 else "positive")


def other_signs(uses: Uses) -> list[str]:
    """A caution for each series of which one sign is used and the other is not."""
    cautions = []
    for use in uses.values():
        other = replace(use, part="positive" if use.part == "negative" else "negative")
        is_used = any((each.column, each.part) == (other.column, other.part) for each in uses.values())
        if use.part and not is_used and other.kwh > 1e-6:
            cautions.append(f"The {other.part} values of {use.column!r}, {other.kwh:,.3g} kWh in all, are left out.")
    return cautions


def _is_register(series: SeriesSummary) -> bool:
    return bool(
        words.TARIFF.within(series.name) or _NEM12.search(series.name) or re.search(r"\.(8|29)\.[1-9]", series.name)
    )


def _stem(series: SeriesSummary) -> str:
    """The name without what tells a meter's registers apart: a tariff, an OBIS code's last digit or NEM12's."""
    name = re.sub(r"(?<![\d.])([12]\.(?:8|29))\.\d(?![\d.])", r"\1", series.name)
    return words.TARIFF.without(_NEM12.sub(r"\1", name))


def _name_parts(series: SeriesSummary) -> set[str]:
    return set(re.findall(r"\w+", words.fold(series.name)))
