"""PV output from weather, by pvlib's PVWatts chain."""

import numpy as np
from pvlib import iam, inverter, irradiance, pvsystem, solarposition, temperature

from agents.core.params import Array
from agents.core.synthetic_series import SyntheticPv
from market_sim.data.axis import TimeAxis
from market_sim.inputs.synthetic.hours import Hours
from market_sim.inputs.synthetic.weather import Weather

_POWER_PER_KELVIN = -0.0037  # PVWatts' standard module
_LOWEST_BEAM_ZENITH = 87  # closer to the horizon, an hour's light cannot be traced to one direction


class PvModel:
    """One site's weather on the steps of one run, ready for any number of roofs. `years` are the file's years used."""

    def __init__(self, weather: Weather, axis: TimeAxis) -> None:
        self._faces = 180.0 if weather.latitude >= 0 else 0.0
        self._hours = Hours(weather, axis)
        rows = self._hours.rows
        hours = weather.hours.iloc[rows]
        self._is_light = hours["ghi"].to_numpy(float) > 0
        self.years = [] if weather.typical else sorted(set(weather.starts[rows[self._is_light]].year))

        light = hours[self._is_light]
        sun = solarposition.get_solarposition(light.index, weather.latitude, weather.longitude)
        self._zenith = sun["apparent_zenith"].to_numpy()
        self._azimuth = sun["azimuth"].to_numpy()
        self._ghi, dhi, self._temperature, self._wind = (
            light[name].to_numpy(float) for name in ("ghi", "dhi", "temp_air", "wind_speed")
        )
        self._above_air = np.asarray(irradiance.get_extra_radiation(light.index))
        height = np.cos(np.radians(self._zenith))
        dni = np.clip((self._ghi - dhi.clip(0)) / np.maximum(height, 0.01), 0, 0.8 * self._above_air)
        self._dni = np.where(self._zenith < _LOWEST_BEAM_ZENITH, dni, 0)
        self._dhi = self._ghi - self._dni * height

    def per_kwp(self, roof: SyntheticPv) -> Array:
        """Mean AC power in each step. The weather holds for its whole hour."""
        tilt = roof.tilt_degrees
        azimuth = self._faces if roof.azimuth_degrees is None else roof.azimuth_degrees
        angle = irradiance.aoi(tilt, azimuth, self._zenith, self._azimuth)
        sky = irradiance.haydavies(tilt, azimuth, self._dhi, self._dni, self._above_air, self._zenith, self._azimuth)
        plane = irradiance.poa_components(angle, self._dni, sky, irradiance.get_ground_diffuse(tilt, self._ghi, 0.2))
        absorbed = plane["poa_direct"] * iam.ashrae(angle) + plane["poa_diffuse"]
        cell = temperature.faiman(plane["poa_global"], self._temperature, self._wind)
        direct = pvsystem.pvwatts_dc(absorbed, cell, 1.0, _POWER_PER_KELVIN) * (1 - roof.losses)
        hourly = np.zeros(len(self._is_light))
        hourly[self._is_light] = inverter.pvwatts(direct, 1.0)
        return self._hours.on_steps(hourly)
