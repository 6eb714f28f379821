"""Everything a run needs from outside, read and checked before the first day."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from agents.adoption import EdgeList
from agents.devices.appliances import Appliance
from agents.devices.meter import behind_meter
from agents.errors import InputError
from agents.forecast import Forecast
from agents.household import HouseholdParams
from agents.params import Array
from agents.synthetic_series import SyntheticLoad, SyntheticPv
from agents.utility import Rates
from market_sim import social_graph
from market_sim.config.combinations import remarks, some, tariff_key
from market_sim.config.load import LoadedConfig
from market_sim.config.schema import Config
from market_sim.data.axis import TimeAxis, build_axis
from market_sim.data.series import SeriesReader
from market_sim.network.feeder import Feeder, build_feeder
from market_sim.population.synthesiser import Synthesiser

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Inputs:
    """Each array has a value for every step of the run. `load_kw` and `pv_kw` are keyed by household name.

    `past` holds load and PV before the run, for forecasts that need them. `repairs` tell what was changed in data
    that were read, and `notes` what else a reader of the results should know.
    """

    config: Config
    config_path: Path | None
    axis: TimeAxis
    rates: dict[str, Rates]
    wholesale_price: Array | None
    load_kw: dict[str, Array]
    pv_kw: dict[str, Array]
    past: dict[str, tuple[Array, Array]]
    feeder: Feeder | None
    neighbours: dict[str, list[str]]
    files: tuple[Path, ...]
    repairs: tuple[str, ...]
    notes: tuple[str, ...]


class _Sources:
    """The series of a config on one time axis. A fault is collected once, however many series share it."""

    def __init__(self, loaded: LoadedConfig, start: dt.date, days: int) -> None:
        config, self._where = loaded.config, loaded.where
        self.axis = build_axis(start, days, config.time.step_minutes, config.time.timezone)
        self.reader, self.synthesiser = SeriesReader(self.axis, config.data_dir), Synthesiser(config, self.axis)
        self.first_place: dict[str, str] = {}
        self.faults = 0
        self._zeros = np.zeros(len(self.axis.times))

    def attempt(self, work: Callable[[], Result], otherwise: Result, *key: str | int) -> Result:
        try:
            return work()
        except InputError as error:
            self.faults += 1
            for problem in error.problems:
                self.first_place.setdefault(problem, self._where(*key))
            return otherwise

    def read(self, convert: Callable[[Result], Array], series: Result, *key: str | int) -> Array:
        return self.attempt(lambda: convert(series), self._zeros, *key)

    def home(self, home: HouseholdParams, index: int) -> tuple[Array, Array]:
        """Load and PV."""
        key, power, pv_kw = ("households", index), self.reader.power, None
        if home.pv and home.pv.output_kw is not None:
            pv_kw = self.read(power, home.pv.output_kw, *key, "pv", "output_kw")
        elif home.pv and isinstance(profile := home.pv.profile, SyntheticPv):
            pv_kw = (home.pv.peak_kw or 0) * self.read(
                self.synthesiser.pv_per_kwp, profile, *key, "pv", "profile", "weather"
            )
        elif home.pv and (stated := home.pv.profile) is not None and not isinstance(stated, SyntheticPv):
            pv_kw = (home.pv.peak_kw or 0) * self.read(self.reader.profile, stated, *key, "pv", "profile")
        if home.meter:
            faults = self.faults
            import_kw = self.read(power, home.meter.import_kw, *key, "meter", "import_kw")
            export_kw = self.read(power, home.meter.export_kw, *key, "meter", "export_kw")
            load_kw, pv_kw = behind_meter(import_kw, export_kw, pv_kw)
            if faults == self.faults:
                self.attempt(lambda: self._require_load(load_kw), None, *key, "meter")
            return load_kw, pv_kw
        if isinstance(home.load_kw, SyntheticLoad):
            load_kw = self.synthesiser.load_kw(home.load_kw, home.name)
        else:
            load_kw = self.read(power, home.load_kw or 0.0, *key, "load_kw")
        return load_kw, self._zeros if pv_kw is None else pv_kw

    def _require_load(self, load_kw: Array) -> None:
        if (negative := load_kw < 0).any():
            raise InputError(
                f"at {self.axis.times[int(negative.argmax())]:%Y-%m-%d %H:%M} and in {negative.sum() - 1} more steps "
                f"the net export is above the PV, by up to {-load_kw.min():.3g} kW. The PV is not this meter's, or the "
                "home has a battery. Give its measured output, or remove pv so that the exports stand for it."
            )


def read_inputs(loaded: LoadedConfig) -> Inputs:
    """Raises one `InputError` that lists every series that cannot be read and every appliance that cannot run."""
    config, utility = loaded.config, loaded.config.utility
    try:
        sources = _Sources(loaded, config.time.start, config.time.days)
    except InputError as error:
        raise InputError(f"{loaded.where('time')}: {error}") from None
    price, rates = sources.reader.price, {}
    for name, tariff in utility.all_tariffs.items():
        bought, fees, sold = (
            sources.read(price, getattr(tariff, key), *tariff_key(name), key)
            for key in ("import_price", "fees_per_kwh", "export_price")
        )
        rates[name] = Rates(bought, fees + tariff.markup_per_kwh, sold)
    wholesale = (
        sources.read(price, utility.costs.wholesale_price, "utility", "costs", "wholesale_price")
        if utility.costs
        else None
    )
    homes = {home.name: sources.home(home, index) for index, home in enumerate(config.households)}

    names, feeder, files = sorted(homes), None, [*loaded.files]
    neighbours: dict[str, list[str]] = {}
    if network := config.network:
        feeder = sources.attempt(lambda: build_feeder(network, names, config.data_dir), None, "network")
    if (adoption := config.adoption) and (feeder or not network):
        neighbours = sources.attempt(
            lambda: social_graph.neighbours(adoption, names, feeder, config.data_dir, config.seed),
            {},
            "adoption",
            "graph",
        )
        files += [config.data_dir / adoption.graph.file] if isinstance(adoption.graph, EdgeList) else []

    problems = [f"{place}: {problem}" for problem, place in sources.first_place.items()]
    if problems := problems + _appliance_faults(loaded, sources.axis):
        raise InputError(*problems)
    past, past_repairs, past_notes = _read_past(loaded)
    return Inputs(
        config=config,
        config_path=loaded.path,
        axis=sources.axis,
        rates=rates,
        wholesale_price=wholesale,
        load_kw={name: load_kw for name, (load_kw, _) in homes.items()},
        pv_kw={name: pv_kw for name, (_, pv_kw) in homes.items()},
        past=past,
        feeder=feeder,
        neighbours=neighbours,
        files=(*files, *sources.reader.files, *sources.synthesiser.files, *(feeder.files if feeder else ())),
        repairs=tuple(dict.fromkeys([*sources.reader.notes, *past_repairs])),
        notes=(*sources.synthesiser.notes, *(feeder.notes if feeder else ()), *remarks(config), *past_notes),
    )


def _read_past(loaded: LoadedConfig) -> tuple[dict[str, tuple[Array, Array]], list[str], list[str]]:
    """Each home's days before the run, as far as a forecast needs them: all, or else one, or else none."""
    config, past, by_days = loaded.config, {}, {}
    calls_events = any(tariff.critical_peak for tariff in config.utility.all_tariffs.values())
    others: list[Forecast] = [config.utility.forecast] * calls_events
    others += [
        s.default_forecast for s in (config.adoption.strategies if config.adoption else ()) if s.default_forecast
    ]
    short: dict[str, list[str]] = {}
    for index, home in enumerate(config.households):
        forecasts = [home.used_forecast, *others, *([home.forecast] if home.forecast and config.adoption else [])]
        if not (wanted := max(forecast.history_days for forecast in forecasts)):
            continue
        for days in dict.fromkeys((wanted, 1)):
            if days not in by_days:
                by_days[days] = _Sources(loaded, config.time.start - dt.timedelta(days), days)
            faults, series = by_days[days].faults, by_days[days].home(home, index)
            if faults == by_days[days].faults:
                past[home.name] = series
                break
        if home.name not in past:
            short.setdefault("no day before the run, so the first day's forecast holds its first value", []).append(
                home.name
            )
        elif days < wanted:
            short.setdefault("too few days before the run, so the first means are of fewer days", []).append(home.name)
    repairs = [note for sources in by_days.values() for note in sources.reader.notes]
    return past, repairs, [f"{some(names)}: the data have {text}." for text, names in short.items()]


def _appliance_faults(loaded: LoadedConfig, axis: TimeAxis) -> list[str]:
    """Try each appliance on the first day of each kind: ordinary, and with each change of the clocks."""
    kinds = {day.clock.tobytes(): day for day in reversed(axis.days)}
    days = sorted(kinds.values(), key=lambda day: day.date)

    @cache
    def first_fault(appliance: Appliance) -> str | None:
        for day in days:
            try:
                appliance.task(day)
            except InputError as error:
                return f"on {day.date}: {error}"
        return None

    faults: dict[str, str] = {}
    for index, home in enumerate(loaded.config.households):
        for number, appliance in enumerate(home.appliances):
            if fault := first_fault(appliance):
                place = loaded.where("households", index, "appliances", number)
                faults.setdefault(place, f"{place}: household {home.name!r} {fault}")
    return list(faults.values())
