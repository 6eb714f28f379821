"""`market-sim init --from FILE`: a config that asks whether a battery would pay, made from a meter's export."""

from collections.abc import Mapping
from pathlib import Path
from zoneinfo import ZoneInfo

from agents.core.errors import InputError
from market_sim.config import placeholders
from market_sim.config.notes import counted
from market_sim.data.inspection import inspect_file
from market_sim.studies import new_config
from market_sim.studies.home_series import (
    CHOICES,
    FoundSeries,
    HomeSeries,
    choose_series,
    only_exports,
    what_else,
    whole_days,
)
from market_sim.studies.new_config import Written

SIZES_KWH = (2.5, 5, 10, 15)
_NO_SURPLUS = (
    "The file shows no PV and no exports, so these batteries have nothing to store and save nothing. If you have PV, "
    "download the exports too. To try PV that you might buy, fill in the line for pv."
)


def write_home_config(file: str | Path, folder: Path, timezone: str | None, given: Mapping[str, str]) -> Written:
    """Write `folder/my-home.yaml`, once it has passed `check`.

    `given` holds the settings of `inspect`, and `column` and `export_column` where the file leaves the series open.
    """
    found = inspect_file(file, timezone, **{key: value for key, value in given.items() if key not in CHOICES})
    if timezone and not found.knows_zone:
        raise InputError(*found.notes[:1], f"{found.files} does not fit --timezone {timezone}.")
    if "column" not in given and (other := what_else(found)):
        raise InputError(f"{found.files} holds {other}, not a home's electricity. `market-sim inspect` shows its use.")
    uses, cautions = choose_series(found, given)
    if not uses.keys() & {"load_kw", "import_kw"}:
        raise InputError(
            f"{found.files} seems to hold only exports or PV. Put the file of imports beside it and name their folder. "
            + only_exports(found)
        )
    series = {key: FoundSeries(found, use) for key, use in uses.items()}
    zone = timezone or found.likely_zone
    if not timezone and not found.names_zone:
        cautions.append(new_config.zone_caution(zone))
    return write_home(HomeSeries.of(series, given.get("export_fill"), cautions), folder, zone)


def write_home(home: HomeSeries, folder: Path, zone: str) -> Written:
    start, days = whole_days(home.covered, ZoneInfo(zone))
    if days < 1:
        files = next(iter(home.series.values())).found.files
        raise InputError(f"{files} does not cover a whole day in {zone}. Export more, or give --timezone.")
    cautions = [*home.cautions, *new_config.season_cautions(days)]
    lines = home.config_lines()
    if not home.has_surplus:
        cautions.append(_NO_SURPLUS)
        lines.append("# pv: {peak_kw: 5, profile: {weather: potsdam}}  # or a PVGIS or EPW file for your site")
    lines.append("strategy: self_consumption  # store what would be exported, and use it in place of imports")
    text = new_config.head("Would a battery pay?", "my-home", cautions, start, days, home.step_minutes, zone)
    text += "\nhouseholds:\n  - name: home\n" + "".join(f"    {line}\n" for line in lines)
    inputs = new_config.checked_inputs(text)
    path = folder / "my-home.yaml"
    new_config.save(
        path, "\n".join([text, _scenarios(), new_config.uncertain_section("households.0.battery.investment")])
    )
    read = ", ".join(f"{key} from {own.use.column!r}" for key, own in home.series.items())
    summary = f"Read {counted(days, 'whole day')} from {start} in {zone}: {read}."
    return Written(path, [summary, *inputs.repairs, *inputs.notes, *cautions])


def _scenarios() -> str:
    text = "scenarios:  # savings are measured from the first\n  no-battery: {households.0.strategy: passive}\n"
    sizes_kwh = {f"{size:g}-kwh": size for size in SIZES_KWH}
    return text + new_config.battery_scenarios(
        sizes_kwh, "households.0.battery", placeholders.HOME_BATTERY_PER_KWH, placeholders.HOME_BATTERY_FIXED
    )
