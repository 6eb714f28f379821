"""The lines of a config that would use a file. Capitals such as UNIT stand for what the user must fill in."""

import json
import re
from pathlib import Path

from agents.core.file_series import FileSeries
from market_sim.data.suggestion import Key, SuggestedSeries, Suggestion
from market_sim.data.summary import settings_for
from market_sim.data.timing.gaps import LONGEST_SHORT_GAP
from market_sim.data.units import ENERGY_UNITS, POWER_UNITS, UNITS

_NAMES_TO_LIST = 8
_METER_KEYS = ("import_kw", "export_kw")
_SECTIONS = {"temperature_c": "weather", "kg_per_kwh": "emissions"}


def config_lines(series: FileSeries, suggestion: Suggestion) -> list[str]:
    """`series` holds the settings that all lines share."""
    lines = []
    advice = list(suggestion.cautions)
    if use := suggestion.unplaced:
        lines.append(f"KEY: {mapping(series, use)}")
        advice.append("Nothing tells what this is. Replace KEY by load_kw, import_price or another key for a series.")
        advice += _to_fill_in(use, (*UNITS["power"], *UNITS["price"]))
    for key, use in suggestion.uses.items():
        if key in _METER_KEYS and "meter:" not in lines:
            lines.append("meter:")
        lines.append(line(key, use, series))
        advice += _to_fill_in(use, _units_for(key))
    if not series.fill and any(has_long_gaps(use) for use in suggestion.uses.values()):
        advice.append("A run over one of the longer gaps needs fill: nearest_day, interpolate or zero.")
    return lines + [f"# {text}" for text in dict.fromkeys(advice)]


def _units_for(key: Key) -> tuple[str, ...]:
    if key.endswith("price"):
        return UNITS["price"]
    return UNITS["power"] if key == "pv" else (*ENERGY_UNITS, *POWER_UNITS)


def line(key: Key, use: SuggestedSeries, series: FileSeries) -> str:
    """The two keys of a meter are indented, to stand under `meter:`."""
    read = mapping(series, use)
    first = use.series[0]
    if key in _SECTIONS:
        return f"{_SECTIONS[key]}: {{{key}: {read}}}"
    if key in _METER_KEYS:
        return f"  {key}: {read}"
    if key != "pv":
        return f"{key}: {read}"
    if first.unit == "W/m2" or first.channel.peak_kw == 1:
        return f"pv: {{peak_kw: 1, profile: {read}}}"
    if first.channel.peak_kw:
        return f"pv: {{peak_kw: {first.channel.peak_kw:g}, output_kw: {read}}}"
    return f"pv: {{output_kw: {read}}}"


def mapping(series: FileSeries, use: SuggestedSeries) -> str:
    settings = settings_for(use.series[0].channel, series).model_dump(exclude_defaults=True)
    settings |= {"file": str(Path(series.file).expanduser().absolute()), "column": use.column or "COLUMN"}
    if use.part:
        settings["part"] = use.part
    if not all(each.unit for each in use.series):
        settings["unit"] = "UNIT"
    return "{" + ", ".join(f"{key}: {scalar(value)}" for key, value in settings.items()) + "}"


def has_long_gaps(use: SuggestedSeries) -> bool:
    """Whether any lie between the first value and the last."""
    return any(
        end - begin > LONGEST_SHORT_GAP and each.covered[0] <= begin < each.covered[1]
        for each in use.series
        for begin, end in each.gaps
    )


def scalar(value: object) -> str:
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z/][\w./-]*", value)
    is_keyword = str(value).lower() in ("true", "false", "null")
    return str(value) if plain and not is_keyword else json.dumps(value, ensure_ascii=False)


def _to_fill_in(use: SuggestedSeries, units: tuple[str, ...]) -> list[str]:
    advice = [] if all(each.unit for each in use.series) else [f"Replace UNIT by one of {', '.join(units)}."]
    if use.is_open:
        names = ", ".join(scalar(each.name) for each in use.series[:_NAMES_TO_LIST])
        more = " or another series" if len(use.series) > _NAMES_TO_LIST else ""
        advice.append(f'Replace COLUMN by one of {names}{more}. "first + second" adds two.')
    return advice
