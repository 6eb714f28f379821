"""The synthetic series of one run. demandlib and pvlib are imported only if a series needs them."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from agents.core.synthetic_series import SyntheticLoad, SyntheticPv, TemperatureResponse, WeatherYear
from market_sim.config.limits import MOST_SYNTHETIC_VALUES
from market_sim.config.schema import Config
from market_sim.data.axis import TimeAxis

if TYPE_CHECKING:
    from market_sim.inputs.synthetic.loads import LoadModel
    from market_sim.inputs.synthetic.pv import PvModel
    from market_sim.inputs.synthetic.weather import Weather


class Synthesiser:
    """Prepares each profile and each weather once. `files` are the weather files read so far."""

    def __init__(self, config: Config, axis: TimeAxis) -> None:
        self._config = config
        self._axis = axis
        self._loads: dict[str, LoadModel] = {}
        self._sites: dict[str, PvModel | InputError] = {}
        self._answers: dict[TemperatureResponse, Array] = {}
        self._notes: list[str] = []
        self.files: list[Path] = []
        self._homes = sum(isinstance(home.load_kw, SyntheticLoad) for home in config.households)
        roofs = sum(isinstance(home.pv.profile, SyntheticPv) for home in config.households if home.pv)
        if (self._homes + roofs) * len(axis.times) > MOST_SYNTHETIC_VALUES:
            raise InputError(
                f"{self._homes + roofs:,} synthetic series of {len(axis.times):,} steps are more than the limit of "
                f"{MOST_SYNTHETIC_VALUES:,} values (8 GB). Use fewer homes, fewer days or longer steps."
            )

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the results must know about the series made so far."""
        loads = (
            f"The load is synthetic in {self._homes:,} of {len(self._config.households):,} homes: random variation "
            f"around the German standard profile H25, with the seasons of the {' and '.join(sorted(self._loads))}."
        )
        return (loads, *self._notes) if self._loads else tuple(self._notes)

    def load_kw(self, series: SyntheticLoad, name: str) -> Array:
        if series.hemisphere not in self._loads:
            from market_sim.inputs.synthetic.loads import LoadModel

            self._loads[series.hemisphere] = LoadModel(self._axis, southern=series.hemisphere == "south")
        seed = self._config.seed if series.seed is None else series.seed
        return self._loads[series.hemisphere].load_kw(series.annual_kwh, seed, name)

    def pv_per_kwp(self, series: SyntheticPv) -> Array:
        if series.weather not in self._sites:
            try:
                self._sites[series.weather] = self._site(series.weather)
            except InputError as error:
                self._sites[series.weather] = error
        if isinstance(site := self._sites[series.weather], InputError):
            raise InputError(*site.problems)
        return site.per_kwp(series)

    def temperature_c(self, series: WeatherYear) -> Array:
        from market_sim.inputs.synthetic.hours import Hours

        weather = self._weather(series.weather)
        hours = Hours(weather, self._axis)
        return hours.on_steps(weather.hours["temp_air"].to_numpy(float)[hours.rows])

    def answer_kw(self, response: TemperatureResponse, temperature_c: Array) -> Array:
        """The load that answers the temperature. Walls follow the air slowly, starting from its first value."""
        if response not in self._answers:
            from scipy.signal import lfilter

            hours = self._axis.step_minutes / 60
            first = temperature_c[0]
            keep = 0.5 ** (hours / response.half_life_hours) if response.half_life_hours else 0.0
            felt_c = first + lfilter([1 - keep], [1, -keep], temperature_c - first)
            cold_k = np.maximum(response.below_c - felt_c, 0)
            hot_k = np.maximum(felt_c - response.above_c, 0)
            self._answers[response] = response.heating_kw_per_k * cold_k + response.cooling_kw_per_k * hot_k
        return self._answers[response]

    def _weather(self, name: str) -> "Weather":
        from market_sim.inputs.synthetic.weather import SHIPPED, find_weather, read_weather

        path = find_weather(name, self._config.data_dir)
        self.files.append(path.resolve())
        return read_weather(path, shipped=name in SHIPPED)

    def _site(self, name: str) -> "PvModel":
        from market_sim.inputs.synthetic.pv import PvModel

        weather = self._weather(name)
        site = PvModel(weather, self._axis)
        years = f"the weather of {', '.join(map(str, site.years))}" if site.years else "a typical year"
        self._notes.append(
            f"PV is synthetic where it uses {name}: modelled with pvlib from {years} at latitude "
            f"{weather.latitude:.2f}, longitude {weather.longitude:.2f}."
        )
        self._notes += weather.notes
        return site
