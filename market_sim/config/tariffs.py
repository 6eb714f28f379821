"""The tariffs of a config: where they stand, the files that they name, and what in them cannot go together."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from agents.core.clock import minute_of
from agents.core.errors import InputError
from agents.core.series import PeriodSeries, Times
from agents.tariffs.tariff import DemandCharge, Tariff
from agents.utility import DEFAULT_TARIFF
from market_sim.config.document import ConfigDocument, Key
from market_sim.config.schema import Config, TimeParams
from market_sim.config.urdb_keys import plain_keys
from market_sim.data.urdb import UrdbRecord

OnClock = float | tuple[float, ...] | PeriodSeries
Conflicts = Iterator[tuple[Key, str]]


def tariff_key(name: str) -> Key:
    return ("utility", "tariff") if name == DEFAULT_TARIFF else ("utility", "tariffs", name)


def expand_tariffs(document: ConfigDocument, files: list[Path]) -> list[str]:
    """Put plain keys in place of a tariff's file, which is added to `files`. Returns notes; faults go to `document`."""
    notes = []
    for key, tariff in _written_tariffs(document.data):
        if not isinstance(tariff, dict) or (file := tariff.pop("urdb", None)) is None:
            continue
        path = Path(str(document.data["data_dir"]), str(file))
        try:
            if not isinstance(file, str) or not file:
                raise InputError("it must be the path of a JSON file.")
            record = UrdbRecord(path)
            tariff |= plain_keys(record, tariff, _step_minutes(document.data))
        except InputError as error:
            document.problems += [f"{document.where((*key, 'urdb'))}: {problem}" for problem in error.problems]
            tariff.setdefault("import_price", 0)  # or its absence would be told as a second fault
        else:
            files.append(path.resolve())
            notes += record.notes
    return list(dict.fromkeys(notes))


def _written_tariffs(data: dict[str, Any]) -> Iterator[tuple[Key, Any]]:
    if isinstance(utility := data.get("utility"), dict):
        yield ("utility", "tariff"), utility.get("tariff")
        if isinstance(others := utility.get("tariffs"), dict):
            yield from ((("utility", "tariffs", name), tariff) for name, tariff in others.items())


def _step_minutes(data: dict[str, Any]) -> int | None:
    try:
        return TimeParams.model_validate(data.get("time")).step_minutes
    except ValidationError:  # it is told when the whole config is validated
        return None


def demand_charges_at(tariff: Tariff) -> list[tuple[Key, DemandCharge]]:
    """`all_demand_charges`, each with its place in the tariff."""
    listed: list[tuple[Key, DemandCharge]] = [(("demand_charges", n), c) for n, c in enumerate(tariff.demand_charges)]
    return [(("demand_charge",), tariff.demand_charge), *listed] if tariff.demand_charge else listed


def tariff_conflicts(config: Config) -> Conflicts:
    for name, tariff in config.utility.all_tariffs.items():
        for key, text in (*_off_the_steps(tariff, config.time.step_minutes), *_of_credit(tariff)):
            yield (*tariff_key(name), *key), text


def _off_the_steps(tariff: Tariff, step: int) -> Conflicts:
    for key, charge in demand_charges_at(tariff):
        minutes = charge.metering_minutes
        if minutes and (minutes % step or 60 % minutes):
            yield (
                (*key, "metering_minutes"),
                f"{minutes} minutes must divide an hour and be a whole number of steps (time.step_minutes is {step}).",
            )
        yield from _cut_windows(key, charge.during or (), minutes or step, "metering interval")
    for number, entry in enumerate(tariff.block_rates.schedule if tariff.block_rates else ()):
        yield from _cut_windows(("block_rates", "schedule", number), entry.during, step, "step")


def _cut_windows(key: Key, during: Sequence[Times], minutes: int, interval: str) -> Conflicts:
    for number, times in enumerate(during):
        if cuts := [time for time in times.window if minute_of(time) % minutes]:
            yield (
                (*key, "during", number, "window"),
                f"{cuts[0]} lies inside a {interval} of {minutes} minutes. Move it, or make the {interval}s shorter.",
            )


def _of_credit(tariff: Tariff) -> Conflicts:
    carries_kwh = tariff.carry_over and tariff.export_scheme == "net_metering"
    if tariff.carry_over and tariff.export_scheme == "feed_in":
        yield ("carry_over",), "feed_in pays out all credit at once. Set export_scheme to net_metering or net_billing."
    if tariff.true_up_price and not carries_kwh:
        yield ("true_up_price",), "only export_scheme: net_metering with carry_over: true leaves kWh to pay for."
    if tariff.true_up_month != 12 and not tariff.carry_over:
        yield ("true_up_month",), "it ends the year of carry_over, and does nothing without it. Set carry_over: true."
    if not isinstance(tariff.period_names, float | tuple | PeriodSeries):
        if tariff.price_periods is not None:
            yield ("price_periods",), "it must follow the clock: a number, a list or periods."
        elif carries_kwh:
            yield (
                ("carry_over",),
                "kWh carry over by price period, and an import_price from a file or a Series has none. Give "
                "price_periods; 0 makes all times one period.",
            )


def pays_for_two_way_flow(tariff: Tariff) -> bool:
    lists = tariff.block_rates.lists if tariff.block_rates and not tariff.nets_blocks else ()
    falls = any(block.surcharge_per_kwh < 0 for blocks in lists for block in blocks)
    return tariff.export_scheme == "net_metering" and falls
