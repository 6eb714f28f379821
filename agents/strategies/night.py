"""Basmadjian's two ways to charge at night. Outside the window both follow `self_consumption`."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from agents.core.clock import Day, Window
from agents.core.forecast import Forecast, Yesterday
from agents.core.params import Array, Fraction, Number
from agents.devices.inverter import curves
from agents.devices.physics import BATTERY_TO_AC, needed
from agents.devices.plant import SetPoint
from agents.devices.storage import Store
from agents.planning.planner import Planner
from agents.strategies.base import Controller, Now

SERVE_LOAD = SetPoint(grid_kw=0.0)
ROUNDING = 1e-9


def _lasts(battery: Store, planner: Planner, load_kw: Array) -> bool:
    """Whether the battery can serve this load, after all its losses and without going below its floor."""
    hours = planner.day.step_hours
    table = curves(planner.inverter)
    if planner.inverter:
        load_kw = np.array([needed(table, BATTERY_TO_AC, kw) for kw in load_kw.tolist()])
    kept = battery.terms.keep(hours) ** np.arange(len(load_kw), -1, -1)
    drawn_kwh = float(load_kw @ kept[1:]) * hours / battery.terms.discharge_efficiency
    return bool(battery.stored_kwh * kept[0] - drawn_kwh >= battery.min_kwh - ROUNDING)


class _AtNight(Controller):
    """A step belongs to the night if it starts in the window, which here runs on past midnight."""

    window: Window = ("17:00", "07:00")

    def _dark(self, days: tuple[Day, ...]) -> NDArray[np.bool_]:
        return np.concatenate([day.inside(self.window)[:: day.step_minutes] for day in days])


class NightMyopic(_AtNight):
    """Algorithm 1: serve the load from the battery, and charge for a step whenever it runs low or reaches its floor."""

    name: Literal["night_myopic"] = "night_myopic"
    charge_below_soc: Fraction = 0.1

    def control(self, now: Now, planner: Planner) -> SetPoint:
        battery = now.battery
        is_low = battery.stored_kwh < self.charge_below_soc * battery.capacity_kwh - ROUNDING
        is_empty = battery.stored_kwh < battery.min_kwh + ROUNDING
        if (is_low or is_empty) and self._dark((now.day,))[now.step]:
            return SetPoint(battery_kw=battery.max_charge_kw)
        return SERVE_LOAD


class NightCheapest(_AtNight):
    """Algorithm 2: charge in the cheapest step that is left, and before it only if the battery would not last.

    Steps dearer than `cheap_up_to_per_kwh` never count as cheap. With no cheap step left, the battery serves the load.
    """

    name: Literal["night_cheapest"] = "night_cheapest"
    cheap_up_to_per_kwh: Number | None = None
    similar_within: Fraction = 0.2
    default_forecast: ClassVar[Forecast | None] = Yesterday()

    def control(self, now: Now, planner: Planner) -> SetPoint:
        ahead = now.ahead(24)
        dark = self._dark(planner.outlook.days[:2])[now.step : now.step + ahead.steps]
        prices = ahead.import_price[: int(np.argmin(np.append(dark, False)))]
        if not len(prices) or (self.cheap_up_to_per_kwh is not None and prices.min() > self.cheap_up_to_per_kwh):
            return SERVE_LOAD
        cheapest = int(np.argmin(prices))
        if cheapest > 0 and _lasts(now.battery, planner, ahead.load_kw[:cheapest]):
            return SERVE_LOAD
        return SetPoint(battery_kw=now.battery.max_charge_kw)

    def findings(self, demand_kw: Array, days: tuple[Day, ...]) -> dict[str, float]:
        """How often a whole night used within `similar_within` of the energy of the night before."""
        edges = np.flatnonzero(np.diff(self._dark(days), prepend=False, append=False)).reshape(-1, 2)
        opens_run = self.window[0] == "00:00"
        closes_run = self.window[1] in ("00:00", "24:00")
        whole = [(a, b) for a, b in edges if (a > 0 or opens_run) and (b < len(demand_kw) or closes_run)]
        nights = np.array([demand_kw[a:b].sum() for a, b in whole])
        similar = abs(np.diff(nights)) <= self.similar_within * nights[:-1] + ROUNDING
        return {"similar_nights_share": float(similar.mean()) if len(similar) else np.nan}
