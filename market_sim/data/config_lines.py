"""The lines of a config that would use a file."""

import json
import re
from pathlib import Path

from agents.file_series import FileSeries
from market_sim.data.channel import Channel, Contents
from market_sim.data.units import UNITS

_MOST_LINES = 3


def config_lines(series: FileSeries, contents: Contents, zone_unknown: bool) -> list[str]:
    """YAML for the first series that matter. A unit that the file does not state is left for the user to fill in."""
    main = [each for each in contents.channels if not each.secondary] or contents.channels

    def mapping(column: str, needs_unit: bool = False) -> str:
        settings = series.model_dump(exclude_defaults=True) | {
            "file": str(Path(series.file).expanduser().absolute()),
            "column": column,
        }
        if needs_unit and not series.unit:
            settings["unit"] = "UNIT"
        return "{" + ", ".join(f"{key}: {_scalar(value)}" for key, value in settings.items()) + "}"

    def of(channel: Channel) -> str:
        return mapping(channel.name, channel.unit is None)

    imports, exports = ([each for each in main if each.role == role] for role in ("import", "export"))
    if contents.sums:
        load, *others = sorted(contents.sums, key=lambda name: name.endswith("pv"))
        pv = load.replace("load", "pv")
        lines = [f"load_kw: {mapping(load)}", *([f"pv: {{output_kw: {mapping(pv)}}}"] if pv in others else [])]
    elif imports and exports and imports[0].unit not in UNITS["price"]:
        lines = ["meter:", f"  import_kw: {of(imports[0])}", f"  export_kw: {of(exports[0])}"]
        if len(imports) > 1 or len(exports) > 1:
            lines.append('# Channels of one meter and direction add up as column: "first + second".')
    else:
        choices = [_use(channel, of(channel)) for channel in main[:_MOST_LINES]]
        keys = [line.partition(":")[0] for line in choices]
        lines = [f"# or {line}" if keys[at] in keys[:at] else line for at, line in enumerate(choices)]
    if any("unit: UNIT" in line for line in lines):
        lines.append(f"# Replace UNIT by one of {', '.join(UNITS['power'])}.")
        lines.append(f"# For a price, use import_price and one of {', '.join(UNITS['price'])}.")
    if zone_unknown:
        lines.append("# The times are read in the run's zone. If the file is in another, add timezone: ZONE.")
    return lines


def _use(channel: Channel, mapping: str) -> str:
    if channel.unit in UNITS["price"]:
        return f"{'export' if channel.role == 'export' else 'import'}_price: {mapping}"
    if channel.unit == "W/m2" or channel.peak_kw == 1:
        return f"pv: {{peak_kw: 1, profile: {mapping}}}"
    if channel.role == "pv":
        return f"pv: {{{f'peak_kw: {channel.peak_kw:g}, ' if channel.peak_kw else ''}output_kw: {mapping}}}"
    return f"export_kw: {mapping}  # under meter" if channel.role == "export" else f"load_kw: {mapping}"


def _scalar(value: object) -> str:
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z/][\w./-]*", value)
    is_keyword = str(value).lower() in ("true", "false", "null")
    return str(value) if plain and not is_keyword else json.dumps(value, ensure_ascii=False)
