"""Everything a run needs from outside, read and checked before the first day."""

import datetime as dt
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from agents.adoption import EdgeList
from agents.core.errors import InputError, InputWarning
from agents.core.forecast import Forecast
from agents.core.params import Array
from agents.core.series import Series
from agents.core.synthetic_series import SyntheticLoad, SyntheticPv, WeatherYear
from agents.devices.appliances import Appliance
from agents.devices.car import Car
from agents.devices.device import Device, install_all, usual_kw
from agents.devices.grid import GridLimits
from agents.devices.meter import behind_meter
from agents.home.params import HouseholdParams
from agents.shared_battery.trading import Trading
from agents.utility import Rates
from market_sim.config.combinations import remarks
from market_sim.config.load import LoadedConfig
from market_sim.config.notes import and_more, by_home, some
from market_sim.config.schema import Config
from market_sim.data.axis import TimeAxis, build_axis
from market_sim.data.series import SeriesReader
from market_sim.data.text import decode, legacy_note, read_bytes
from market_sim.inputs import social_graph
from market_sim.inputs.rates import read_rates
from market_sim.inputs.shared_files import Readers
from market_sim.inputs.synthetic.synthesiser import Synthesiser
from market_sim.inputs.trips import TripReader
from market_sim.inputs.unit_slips import is_run_long, slips
from market_sim.network.feeder import Feeder, build_feeder

Result = TypeVar("Result")
MOST_MISSING_PV = 0.01
"""The share of its energy by which PV may fall short of a meter's exports, as rounding and two clocks can make it."""
_NO_WEATHER = (
    "it needs the outdoor temperature. Add weather: {temperature_c: ...} at the top of the config, with a series or a "
    "weather year such as {weather: mannheim}. A tank with a cop of its own needs none."
)
_NO_DAY = "no day before the run, so the first day's forecast holds its first value"
_FEW_DAYS = "too few days before the run, so the first means are of fewer days"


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
    trading_prices: tuple[Array, Array] | None
    co2_kg_per_kwh: Array | None
    load_kw: dict[str, Array]
    pv_kw: dict[str, Array]
    device_series: dict[str, tuple[tuple[Array, ...], ...]]
    grid_limits: dict[str, GridLimits]
    past: dict[str, tuple[Array, Array]]
    feeder: Feeder | None
    neighbours: dict[str, list[str]]
    files: tuple[Path, ...]
    repairs: tuple[str, ...]
    notes: tuple[str, ...]

    def usual_kw(self, home: HouseholdParams) -> Array:
        """What a home's devices draw when nobody plans."""
        return usual_kw(
            install_all(home.devices, self.device_series[home.name], self.axis.days, slice(None)), len(self.axis.times)
        )


class _Sources:
    """The series of a config on one time axis. A fault is collected once, however many series share it."""

    def __init__(self, loaded: LoadedConfig, start: dt.date, days: int, readers: Readers | None) -> None:
        config, self._where = loaded.config, loaded.where
        self.axis = build_axis(start, days, config.time.step_minutes, config.time.timezone)
        self.reader = readers.reader(config, self.axis) if readers else SeriesReader(self.axis, config.data_dir)
        self.synthesiser = Synthesiser(config, self.axis)
        self.first_place: dict[str, str] = {}
        self.faults = 0
        self.repairs: list[str] = []
        self.netted_kwh: dict[str, float] = {}
        self.long_lists: dict[str, None] = {}
        self.outdoor_read: Array | None = None
        self._weather = config.weather
        self.trips = TripReader(self.axis, config.data_dir, config.seed)
        self.zeros = np.zeros(len(self.axis.times))

    def attempt(self, work: Callable[[], Result], otherwise: Result, *key: str | int) -> Result:
        try:
            return work()
        except InputError as error:
            self.faults += 1
            for problem in error.problems:
                self.first_place.setdefault(problem, self._where(*key))
            return otherwise

    def read(self, convert: Callable[[Result], Array], series: Result, *key: str | int) -> Array:
        if is_run_long(series, self.axis):
            self.long_lists[self._where(*key).rpartition(": ")[2]] = None
        return self.attempt(lambda: convert(series), self.zeros, *key)

    def trading(self, trading: Trading) -> tuple[Array, Array]:
        """The prices at which the aggregator buys and sells. The first holds the utility's fee."""
        key = ("aggregator", "trading")
        faults = self.faults
        buy = self.read(self.reader.price, trading.buy_price, *key, "buy_price") + trading.fee_per_kwh
        sell = self.read(self.reader.price, trading.sell_price, *key, "sell_price")
        if faults == self.faults and (above := sell > buy + 1e-12).any():
            step = int(above.argmax())
            problem = (
                f"at {self.axis.times[step]:%Y-%m-%d %H:%M} it is {sell[step]:g}, above the buy_price of "
                f"{buy[step]:g} with any fee, so that buying and selling at once would earn without limit. Lower it."
            )
            self.first_place[problem] = self._where(*key, "sell_price")
        return buy, np.minimum(sell, buy)

    def home(self, home: HouseholdParams, index: int) -> tuple[Array, Array]:
        """Return a home's load and PV in kW."""
        key = ("households", index)
        power = self.reader.power
        pv_kw = None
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
            if faults == self.faults:
                self.attempt(lambda: self._check_meter(home.name, import_kw, export_kw, pv_kw), None, *key, "meter")
            return behind_meter(import_kw, export_kw, pv_kw)
        if isinstance(home.load_kw, SyntheticLoad):
            load_kw = self.synthesiser.load_kw(home.load_kw, home.name)
            if response := home.load_kw.temperature:
                load_kw += self.synthesiser.answer_kw(response, self.outdoor_c(*key, "load_kw", "temperature"))
        else:
            load_kw = self.read(power, home.load_kw or 0.0, *key, "load_kw")
        return load_kw, self.zeros if pv_kw is None else pv_kw

    def grid(self, home: HouseholdParams, index: int) -> GridLimits:
        return home.grid.limits(
            lambda series, key: self.read(self.reader.power, series, "households", index, "grid", key)
        )

    def outdoor_c(self, *key: str | int) -> Array:
        """Return the outdoor temperature for the setting at `key`. A fault is counted each time, but reported once."""
        if self._weather is None:
            self.faults += 1
            self.first_place.setdefault(_NO_WEATHER, self._where(*key))
            return self.zeros
        if self.outdoor_read is None:
            series = self._weather.temperature_c
            faults = self.faults
            place = ("weather", "temperature_c")
            if isinstance(series, WeatherYear):
                values = self.read(self.synthesiser.temperature_c, series, *place, "weather")
            else:
                values = self.read(self.reader.temperature, series, *place)
            if faults != self.faults:
                return values
            self.outdoor_read = values
        return self.outdoor_read

    def _check_meter(self, name: str, import_kw: Array, export_kw: Array, pv_kw: Array | None) -> None:
        hours = self.axis.days[0].step_hours
        if pv_kw is not None and (short := (missing_kw := export_kw - import_kw - pv_kw) > 1e-9).any():
            if missing_kw[short].sum() > MOST_MISSING_PV * pv_kw.sum():
                raise InputError(
                    f"in {short.sum()} steps from {self.axis.times[int(short.argmax())]:%Y-%m-%d %H:%M} on, the net "
                    f"export is above the PV, by up to {missing_kw.max():.3g} kW. The PV is not this meter's, or the "
                    "home has a battery. Give its measured output, or remove pv so that the exports stand for it."
                )
            self.repairs.append(
                f"Household {name!r}: the PV was raised to the meter's net export in {short.sum()} steps, by "
                f"{missing_kw[short].sum() * hours:.3g} kWh in all."
            )
        if both_kwh := float(np.minimum(import_kw, export_kw).sum()) * hours:
            self.netted_kwh[name] = both_kwh


class _DeviceSource:
    """The `SeriesSource` of one device of the home at `index`."""

    def __init__(self, sources: _Sources, home: HouseholdParams, index: int, device: Device) -> None:
        self._sources = sources
        self._home = home
        self._index = index
        self._device = device

    @property
    def _place(self) -> tuple[str | int, ...]:
        return ("households", self._index, *self._home.key_of(self._device))

    def power_kw(self, series: Series, key: str) -> Array:
        return self._sources.read(self._sources.reader.power, series, *self._place, key)

    def cop(self, series: Series, key: str) -> Array:
        return self._sources.read(self._sources.reader.cop, series, *self._place, key)

    def outdoor_c(self) -> Array:
        return self._sources.outdoor_c(*self._place)

    def trips(self, car: Car) -> tuple[Array, ...]:
        sources = self._sources
        at_fault = (sources.zeros, sources.zeros, sources.zeros)
        return sources.attempt(lambda: sources.trips.series(car, self._home.name), at_fault, *self._place, "trips")


def read_inputs(loaded: LoadedConfig, readers: Readers | None = None) -> Inputs:
    """Raises one `InputError` that lists every series that cannot be read and every appliance that cannot run."""
    config = loaded.config
    utility = loaded.config.utility
    try:
        sources = _Sources(loaded, config.time.start, config.time.days, readers)
    except InputError as error:
        raise InputError(f"{loaded.where('time')}: {error}") from None
    price = sources.reader.price
    rates = read_rates(utility, sources.axis, lambda series, *key: sources.read(price, series, *key))
    wholesale = (
        sources.read(price, utility.costs.wholesale_price, "utility", "costs", "wholesale_price")
        if utility.costs
        else None
    )
    trading = sources.trading(config.aggregator.trading) if config.aggregator and config.aggregator.trading else None
    co2_kg_per_kwh = None
    if config.emissions:
        co2_kg_per_kwh = sources.read(
            sources.reader.emission_factors, config.emissions.kg_per_kwh, "emissions", "kg_per_kwh"
        )
    homes = {home.name: sources.home(home, index) for index, home in enumerate(config.households)}
    grid_limits = {home.name: sources.grid(home, index) for index, home in enumerate(config.households)}
    device_series = {
        home.name: tuple(device.read_series(_DeviceSource(sources, home, index, device)) for device in home.devices)
        for index, home in enumerate(config.households)
    }

    names = sorted(homes)
    feeder = None
    files = [*loaded.files]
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
    tables = [*files, *(feeder.files if feeder and feeder.params.file else ())]
    sources.repairs += [legacy_note(path) for path in tables if decode(path, read_bytes(path))[1]]
    past, past_repairs, notes = _read_past(loaded, readers)
    notes += slips(config, sources.axis, homes, rates, sources.outdoor_read)
    if keys := list(sources.long_lists):
        notes.append(
            f"{and_more(keys[0], len(keys))}: a list is spread over one day and repeated "
            "daily, however long it is. Give values for several days as a file, or as a Series with a time index."
        )
        warnings.warn(notes[-1], InputWarning, stacklevel=1)
    if netted := sources.netted_kwh:
        notes.append(
            f"{some(list(netted))}: the meter has imports and exports within the same step. They are netted, so both "
            f"are {sum(netted.values()):.3g} kWh lower in all than metered, and the bill differs from the real one."
        )
    return Inputs(
        config=config,
        config_path=loaded.path,
        axis=sources.axis,
        rates=rates,
        wholesale_price=wholesale,
        trading_prices=trading,
        co2_kg_per_kwh=co2_kg_per_kwh,
        load_kw={name: load_kw for name, (load_kw, _) in homes.items()},
        pv_kw={name: pv_kw for name, (_, pv_kw) in homes.items()},
        device_series=device_series,
        grid_limits=grid_limits,
        past=past,
        feeder=feeder,
        neighbours=neighbours,
        files=(
            *files,
            *sources.reader.files,
            *sources.trips.files,
            *sources.synthesiser.files,
            *(feeder.files if feeder else ()),
        ),
        repairs=tuple(dict.fromkeys([*sources.reader.notes, *sources.repairs, *sources.trips.repairs, *past_repairs])),
        notes=(
            *loaded.notes,
            *sources.synthesiser.notes,
            *sources.trips.notes,
            *(feeder.notes if feeder else ()),
            *remarks(config),
            *notes,
        ),
    )


def _read_past(
    loaded: LoadedConfig, readers: Readers | None
) -> tuple[dict[str, tuple[Array, Array]], list[str], list[str]]:
    """Read each home's load and PV before the run, as far back as its forecasts need.

    Where the data begin later than that, a bisection finds how many days there are.
    """
    config = loaded.config
    past = {}
    by_days = {}
    calls_events = any(tariff.critical_peak for tariff in config.utility.all_tariffs.values())
    others: list[Forecast] = [config.utility.forecast] if calls_events else []
    others += [
        s.default_forecast for s in (config.adoption.strategies if config.adoption else ()) if s.default_forecast
    ]
    short: list[tuple[str, str]] = []
    used: set[int] = set()
    for index, home in enumerate(config.households):
        forecasts = [home.used_forecast, *others]
        if home.forecast and (config.adoption or config.is_planned_jointly(home)):
            forecasts.append(home.forecast)
        if not (wanted := max(forecast.history_days for forecast in forecasts)):
            continue
        known = 0
        unknown = wanted + 1
        days = wanted
        while days > known:
            if days not in by_days:
                by_days[days] = _Sources(loaded, config.time.start - dt.timedelta(days), days, readers)
            faults = by_days[days].faults
            series = by_days[days].home(home, index)
            if faults == by_days[days].faults:
                known, past[home.name] = days, series
            else:
                unknown = days
            days = (known + unknown) // 2 if known or unknown == 1 else 1
        if known:
            used.add(known)
        if known < wanted:
            short.append((home.name, f"the data have {_FEW_DAYS if known else _NO_DAY}"))
    repairs = [note for days in sorted(used) for note in by_days[days].reader.notes]
    return past, repairs, by_home(short)


def _appliance_faults(loaded: LoadedConfig, axis: TimeAxis) -> list[str]:
    """Try each appliance on the first day of each kind: ordinary, and with each change of the clocks."""
    kinds = {day.clock.tobytes(): day for day in reversed(axis.days)}
    days = sorted(kinds.values(), key=lambda day: day.date)

    @cache
    def first_fault(appliance: Appliance) -> str | None:
        for day in days:
            try:
                appliance.placements(day)
                appliance.applies_on(axis.days[-1].date)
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
