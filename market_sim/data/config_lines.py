"""The lines of a config that would use a file. Capitals such as UNIT stand for what the user must fill in."""

import json
import re
from pathlib import Path

from agents.core.file_series import FileSeries
from market_sim.data.suggestion import Key, SuggestedSeries, Suggestion
from market_sim.data.timing.gaps import LONGEST_SHORT_GAP
from market_sim.data.units import UNITS

_NAMES_TO_LIST = 8


def config_lines(series: FileSeries, suggestion: Suggestion) -> list[str]:
    """`series` holds the settings that all lines share."""
    lines, advice = [], list(suggestion.cautions)
    if use := suggestion.unplaced:
        lines.append(f"KEY: {mapping(series, use)}")
        advice.append("Nothing tells what this is. Replace KEY by load_kw, import_price or another key for a series.")
        advice += _to_fill_in(use, (*UNITS["power"], *UNITS["price"]))
    for key, use in suggestion.uses.items():
        lines += ["meter:"] * (key in ("import_kw", "export_kw") and "meter:" not in lines)
        lines.append(line(key, use, series))
        advice += _to_fill_in(use, UNITS["price" if key.endswith("price") else "power"])
    if not series.fill and any(has_long_gaps(use) for use in suggestion.uses.values()):
        advice.append("A run over one of the longer gaps needs fill: nearest_day, interpolate or zero.")
    return lines + [f"# {text}" for text in dict.fromkeys(advice)]


def line(key: Key, use: SuggestedSeries, series: FileSeries) -> str:
    """The two keys of a meter are indented, to stand under `meter:`."""
    read, first = mapping(series, use), use.series[0]
    if key == "temperature_c":
        return f"weather: {{{key}: {read}}}"
    if key != "pv":
        return f"{'  ' * (key in ('import_kw', 'export_kw'))}{key}: {read}"
    if first.unit == "W/m2" or first.channel.peak_kw == 1:
        return f"pv: {{peak_kw: 1, profile: {read}}}"
    return f"pv: {{{f'peak_kw: {first.channel.peak_kw:g}, ' if first.channel.peak_kw else ''}output_kw: {read}}}"


def mapping(series: FileSeries, use: SuggestedSeries) -> str:
    settings = series.model_dump(exclude_defaults=True)
    settings |= {"file": str(Path(series.file).expanduser().absolute()), "column": use.column or "COLUMN"}
    settings |= {"part": use.part} if use.part else {}
    settings |= {} if all(each.unit for each in use.series) else {"unit": "UNIT"}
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
        more = " or another series" * (len(use.series) > _NAMES_TO_LIST)
        advice.append(f'Replace COLUMN by one of {names}{more}. "first + second" adds two.')
    return advice
