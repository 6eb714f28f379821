"""Which series of a file serves which key of a config. What the file does not settle is left open, never guessed."""

import math
import re
from dataclasses import dataclass, field
from typing import Literal

from market_sim.data import words
from market_sim.data.channel import DAY, HOUR
from market_sim.data.summary import SeriesSummary
from market_sim.data.units import ENERGY_UNITS, POWER_UNITS, UNITS

Key = Literal["load_kw", "import_kw", "export_kw", "pv", "import_price", "export_price", "temperature_c"]
_NEM12 = re.compile(r"^(\S+ [EB])[0-9A-Z]$")
_SAME_TOTAL = 0.02
_MOST_MEAN_KW = 1000
_MOST_SHARE_IMPORTING = 0.9
_LEAST_SHARE_IN_USE = 0.7  # PV, exports and a car's charger are at 0 for longer than the rest


@dataclass(frozen=True)
class SuggestedSeries:
    """The sum of `series`, or one of them if the choice `is_open`."""

    series: list[SeriesSummary]
    is_open: bool = False
    part: Literal["positive", "negative"] | None = None

    @property
    def column(self) -> str | None:
        return None if self.is_open else " + ".join(each.name for each in self.series)


@dataclass(frozen=True)
class Suggestion:
    """`unplaced` holds the series if nothing tells what they are. `cautions` are for whoever takes the `uses`."""

    uses: dict[Key, SuggestedSeries] = field(default_factory=dict)
    unplaced: SuggestedSeries | None = None
    cautions: list[str] = field(default_factory=list)


def suggest(found: list[SeriesSummary], sums: dict[str, list[str]]) -> Suggestion:
    """`sums` names the series that the format knows to belong together."""
    main = [each for each in found if not each.channel.secondary] or found
    if sums:
        return _first_customer(main, sums)
    prices = [each for each in main if each.unit in UNITS["price"] or (each.channel.is_price and not each.unit)]
    powers = [each for each in main if _may_be_a_home_s(each) and not each.channel.is_price]
    cautions: list[str] = []
    uses = _power_uses(powers, cautions)
    sold = [each for each in prices if each.channel.role == "export"]
    groups: dict[Key, list[SeriesSummary]] = {
        "import_price": [each for each in prices if each.channel.role != "export"],
        "export_price": sold,
        "temperature_c": [each for each in main if each.unit in UNITS["temperature"]],
    }
    uses |= {key: SuggestedSeries(group, is_open=len(group) > 1) for key, group in groups.items() if group}
    return Suggestion(uses, None if uses else _together(powers or main), cautions)


def _first_customer(found: list[SeriesSummary], sums: dict[str, list[str]]) -> Suggestion:
    load = min(sums, key=lambda name: name.endswith("pv"))
    names: dict[Key, str] = {"load_kw": load.replace("pv", "load"), "pv": load.replace("load", "pv")}
    groups = {key: [each for each in found if each.name in sums.get(name, ())] for key, name in names.items()}
    cautions = ["These lines are for the file's first customer."] if len(sums) > len(names) else []
    return Suggestion({key: SuggestedSeries(group) for key, group in groups.items() if group}, None, cautions)


def _may_be_a_home_s(series: SeriesSummary) -> bool:
    if series.unit and series.unit not in UNITS["power"]:
        return False
    hours = (series.covered[1] - series.covered[0]) / HOUR
    is_peak = series.unit in POWER_UNITS and words.EXTREME.within(series.name)
    is_other = words.NOT_ELECTRICITY.within(" ".join((series.name, *series.channel.aliases)))
    is_regional = series.unit is not None and series.figure > _MOST_MEAN_KW * hours
    return not (is_peak or is_other or is_regional or words.BATTERY.within(series.name))


def _power_uses(powers: list[SeriesSummary], cautions: list[str]) -> dict[Key, SuggestedSeries]:
    def role(series: SeriesSummary) -> str | None:
        is_signed = min(series.positive_share, series.negative_share) > 0.01 and (series.unit or series.channel.role)
        return (
            "pv"
            if series.unit == "W/m2"
            else "net"
            if is_signed and series.channel.role != "pv"
            else series.channel.role
        )

    imports, exports, loads, pvs, nets, others = (
        [each for each in powers if role(each) == name] for name in ("import", "export", "load", "pv", "net", None)
    )
    others = [each for each in others if each.unit and not words.OWN_USE.within(each.name)]
    if len(pvs) == 1:  # beside `Ben PV`, the load that is meant is `Ben`
        others = [each for each in others if _name_parts(each) < _name_parts(pvs[0])] or others
    pv: dict[Key, SuggestedSeries] = {"pv": _together(pvs)} if pvs else {}
    if loads and pvs and not imports:
        # A home always uses some power. What it draws from the grid stops while the sun shines.
        in_use = sum(each.positive_share for each in loads)
        if in_use < _MOST_SHARE_IMPORTING:
            return {"import_kw": _together(loads), "export_kw": _together(exports or pvs), **(pv if exports else {})}
        if exports and in_use < 0.99:
            cautions.append("The import may be the whole load. If so, give it as load_kw, with the PV and no meter.")
            return {"import_kw": SuggestedSeries(loads, is_open=True), "export_kw": _together(exports), **pv}
    if loads and (pvs or not (imports or exports)):
        return {"load_kw": _together(loads), **pv}
    if exports and (drawn := imports or loads or others):
        return {"import_kw": _together(drawn), "export_kw": _together(exports), **pv}
    is_one_net = len(nets) == 1 and not (imports or exports) and nets[0].channel.role != "export"
    if is_one_net and nets[0].positive_share > nets[0].negative_share:
        cautions.append("Values above 0 are taken as imports, since they are the more frequent.")
        return {
            "import_kw": SuggestedSeries(nets, part="positive"),
            "export_kw": SuggestedSeries(nets, part="negative"),
            **pv,
        }
    if imports and pvs:
        cautions.append(f"{imports[0].name!r} is what is left after the PV, so the load needs the exports too.")
        return pv
    if imports:
        return {"load_kw": _together(imports + loads)}
    if exports:
        cautions.append("A meter needs its import_kw too.")
        return {"export_kw": _together(exports), **pv}
    if others and not nets:
        use = _together(others)
        cautions += ["A meter's two directions go under meter:, as import_kw and export_kw."] * use.is_open
        if use.is_open or (not use.part and sum(each.positive_share for each in use.series) > _LEAST_SHARE_IN_USE):
            return {"load_kw": use, **pv}
    return pv


def _together(group: list[SeriesSummary]) -> SuggestedSeries:
    """The one series that holds it all, else the sum of a meter's registers, else an open choice."""
    group = [each for each in group if each.unit] or group
    group = [each for each in group if (each.step or 0) < DAY] or group
    finest = sorted(group, key=lambda each: (each.step or math.inf, each.unit not in ENERGY_UNITS))
    stems = {_stem(each) for each in group}
    if len(stems) == 1 and all(map(_is_register, group)):
        return _signed(group)
    largest = max(group, key=lambda each: abs(each.figure))
    rest = sum(each.figure for each in group) - largest.figure
    if len(group) > 2 and largest.is_energy and math.isclose(largest.figure, rest, rel_tol=_SAME_TOTAL / 10):
        return _signed([largest])
    is_restated = len({(each.step, each.unit) for each in group}) == len(group)
    if is_restated and all(math.isclose(each.figure, largest.figure, rel_tol=_SAME_TOTAL) for each in group):
        return _signed(finest[:1])
    return SuggestedSeries(group, is_open=True)


def _signed(group: list[SeriesSummary]) -> SuggestedSeries:
    """Some files write exports, or all that is used, as negative numbers."""
    is_negative = any(each.negative_share for each in group) and not any(each.positive_share for each in group)
    return SuggestedSeries(group, part="negative" if is_negative else None)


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
