"""`market-sim init --from FILE`: a config that asks whether a battery would pay, made from a meter's export."""

import datetime as dt
import tempfile
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from agents.core.errors import InputError
from market_sim.data.channel import HOUR
from market_sim.data.config_lines import has_long_gaps, line, scalar
from market_sim.data.inspection import Inspection, inspect_file
from market_sim.data.suggestion import Key, SuggestedSeries
from market_sim.data.words import fold
from market_sim.studies.check import check_config

CONFIG_NAME = "my-home.yaml"
SIZES_KWH = (2.5, 5, 10, 15)
_STEPS = (5, 10, 15, 20, 30, 60)
_KEYS: tuple[Key, ...] = ("load_kw", "import_kw", "export_kw", "pv")
_NEARLY_WHOLE_YEARS = 30  # days


@dataclass(frozen=True)
class Written:
    """`remarks` say what was read, and what the user should know before trusting the answer."""

    path: Path
    remarks: list[str]


def write_home_config(file: str | Path, folder: Path, timezone: str | None, given: Mapping[str, str]) -> Written:
    """Write `folder/my-home.yaml`, once it has passed `check`.

    `given` holds the settings of `inspect`, and `column` and `export_column` where the file leaves the series open.
    """
    settings = dict(given)
    column, export_column = settings.pop("column", None), settings.pop("export_column", None)
    found = inspect_file(file, timezone, **settings)
    if timezone and not found.knows_zone:
        raise InputError(*found.notes[:1], f"{found.files} does not fit --timezone {timezone}.")
    uses = _uses(found, column, export_column)
    zone = timezone or _zone_name(found.zone)
    start, days = _whole_days(found, uses, ZoneInfo(zone))
    cautions = _cautions(found, uses, days, is_chosen=bool(column))
    if not timezone and not isinstance(uses[next(iter(uses))].series[0].channel.clock.zone, ZoneInfo):
        cautions.append(
            f"{zone} fits the file's times, but may not be your zone. That matters only if you add prices by the time "
            "of day, or modelled PV. Then make the config again with --timezone."
        )
    text = _config(found, uses, f"{start}", days, zone, cautions)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, CONFIG_NAME)
        draft.write_text(text.partition("\nscenarios:")[0], encoding="utf-8")
        try:
            *repairs, _ = check_config(draft, ()).splitlines()
        except InputError as error:
            raise InputError(*(each.replace(str(draft), "The config's line") for each in error.problems)) from None
    path = folder / CONFIG_NAME
    if path.exists() and path.read_bytes() != text.encode():
        raise InputError(f"{path} exists already. Move it or name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    read = ", ".join(f"{key} from {use.column!r}" for key, use in uses.items())
    return Written(path, [f"Read {days:,} whole days from {start} in {zone}: {read}.", *repairs, *cautions])


def _uses(found: Inspection, column: str | None, export_column: str | None) -> dict[Key, SuggestedSeries]:
    uses = {key: use for key, use in found.suggestion.uses.items() if key in _KEYS}
    if column:
        own = _named(found, column)
        uses = {key: use for key, use in uses.items() if key in ("export_kw", "pv") and not _share(use, own)}
        if any(each.negative_share for each in own.series) and not export_column:
            uses |= {
                "import_kw": SuggestedSeries(own.series, part="positive"),
                "export_kw": SuggestedSeries(own.series, part="negative"),
            }
        else:
            uses["import_kw"] = own
    if export_column:
        own = _named(found, export_column)
        uses = {key: use for key, use in uses.items() if not _share(use, own)} | {"export_kw": own}
    drawn = uses.pop("load_kw", None) or uses.pop("import_kw", None)
    names = ", ".join(repr(each.name) for each in found.series[:12])
    if not drawn and len(found.series) == 1 and uses:
        raise InputError(
            f"{found.files} seems to hold only exports or PV. Put the file of imports beside it and name their folder. "
            f"If it is what the home draws after all, add --set column={scalar(found.series[0].name)}."
        )
    if not drawn or any(use.is_open for use in (drawn, *uses.values())):
        raise InputError(
            f"{found.files} does not settle which series is the energy that the home draws. It holds {names}. Name "
            "that one with --set column=NAME, and any exports with --set export_column=NAME."
        )
    uses = {"import_kw" if "export_kw" in uses else "load_kw": drawn, **uses}
    if not all(each.unit for use in uses.values() for each in use.series):
        raise InputError(f"{found.files} does not state its unit. Add --set unit=kWh, or Wh, kW or W.")
    return {key: uses[key] for key in _KEYS if key in uses}


def _named(found: Inspection, column: str) -> SuggestedSeries:
    def matches(name: str) -> list[int]:
        whole = [at for at, each in enumerate(found.series) if fold(each.name) == fold(name)]
        return whole or [at for at, each in enumerate(found.series) if fold(name) in map(fold, each.channel.aliases)]

    parts = [matches(name) for name in ([column] if matches(column) else column.split(" + "))]
    if any(len(part) != 1 for part in parts):
        names = ", ".join(repr(each.name) for each in found.series[:12])
        raise InputError(f"{found.files} has no single series {column!r}. It holds {names}.")
    return SuggestedSeries([found.series[part[0]] for part in parts])


def _share(one: SuggestedSeries, other: SuggestedSeries) -> bool:
    return not one.is_open and not {each.name for each in one.series}.isdisjoint(each.name for each in other.series)


def _zone_name(zone: dt.tzinfo) -> str:
    """The names of fixed offsets count the other way round."""
    if isinstance(zone, ZoneInfo):
        return zone.key
    hours = (zone.utcoffset(None) or dt.timedelta()) / dt.timedelta(hours=1)
    return f"Etc/GMT{-hours:+.0f}" if hours and not hours % 1 else "UTC"


def _whole_days(found: Inspection, uses: dict[Key, SuggestedSeries], zone: ZoneInfo) -> tuple[dt.date, int]:
    spans = [each.covered for use in uses.values() for each in use.series]
    start = dt.datetime.fromtimestamp(max(span[0] for span in spans) - 1, zone).date() + dt.timedelta(1)
    days = (dt.datetime.fromtimestamp(min(span[1] for span in spans), zone).date() - start).days
    if days < 1:
        raise InputError(f"{found.files} does not cover a whole day in {zone}. Export more, or give --timezone.")
    return start, days


def _step_minutes(found: Inspection, uses: dict[Key, SuggestedSeries]) -> int:
    """The file's own, or the next that a run can take. Readings at irregular times are used by the hour."""
    step = max(each.step or HOUR for use in uses.values() for each in use.series)
    if step > HOUR:
        raise InputError(
            f"{found.files} has a value every {step / HOUR:g} hours, which does not show what a battery would save. "
            "Export values for each hour or less."
        )
    return next(minutes for minutes in _STEPS if 60 * minutes >= step)


def _cautions(found: Inspection, uses: dict[Key, SuggestedSeries], days: int, is_chosen: bool) -> list[str]:
    cautions = [] if is_chosen else list(found.suggestion.cautions)
    if "export_kw" not in uses and "pv" not in uses:
        cautions.append(
            "The file shows no PV and no exports, so these batteries have nothing to store and save nothing. If you "
            "have PV, download the exports too. To try PV that you might buy, fill in the line for pv."
        )
    if days < 365 - _NEARLY_WHOLE_YEARS or _NEARLY_WHOLE_YEARS < days % 365 < 365 - _NEARLY_WHOLE_YEARS:
        cautions.append(
            f"{days:,} days are not whole years, so yearly figures will give some seasons too much weight. "
            + ("Set time.days to 365." if days > 365 else "A year of data gives a sounder answer.")
        )
    return cautions


def _config(
    found: Inspection, uses: dict[Key, SuggestedSeries], start: str, days: int, zone: str, cautions: list[str]
) -> str:
    home = []
    for key, use in uses.items():
        is_filled = has_long_gaps(use) and not found.settings.fill
        series = found.settings.model_copy(update={"fill": "nearest_day"}) if is_filled else found.settings
        home += ["meter:"] * (key == "import_kw")
        home.append(line(key, use, series) + "  # its gaps are filled from the nearest day" * is_filled)
    if "pv" not in uses and "export_kw" not in uses:
        home.append("# pv: {peak_kw: 5, profile: {weather: potsdam}}  # or a PVGIS or EPW file for your site")
    batteries = [
        f"{size:g}-kwh:\n    households.0.battery: {{capacity_kwh: {size:g}, "
        f"investment: {_INVESTMENT if size == SIZES_KWH[0] else '*cost'}}}"
        for size in SIZES_KWH
    ]
    return _TEMPLATE.format(
        cautions="".join(f"\n# {part}" for text in cautions for part in textwrap.wrap(text, 116)),
        start=start,
        days=days,
        step=_step_minutes(found, uses),
        zone=scalar(zone),
        home="\n    ".join(home),
        batteries="\n  ".join(batteries),
    )


_INVESTMENT = "&cost {per_kwh: 600, years: 15, discount_rate: 0.04}"
_TEMPLATE = """\
# Would a battery pay? Correct the lines marked CONFIRM, whose numbers are made up. Then run:
#   market-sim compare my-home.yaml{cautions}
name: my-home
currency: EUR  # CONFIRM; it is only a label
time:
  start: {start}
  days: {days}
  step_minutes: {step}
  timezone: {zone}

utility:
  tariff:
    import_price: 0.30  # CONFIRM: what you pay for each kWh, with taxes and network fees
    export_price: 0.08  # CONFIRM: what you are paid for each kWh that you export

households:
  - name: home
    {home}
    strategy: self_consumption  # store what would be exported, and use it in place of imports

scenarios:  # savings are measured from the first
  no-battery: {{households.0.strategy: passive}}
  # CONFIRM the investment, which all sizes share: the installed price for each kWh, its life, and the interest rate
  {batteries}
"""
