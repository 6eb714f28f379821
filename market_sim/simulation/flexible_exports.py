"""The export limits that the utility posts under `flexible_exports`, from the homes' forecasts and the feeder."""

import hashlib
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.params import Array
from agents.devices.battery import Battery
from agents.household import Household
from market_sim.inputs.assemble import Inputs
from market_sim.network.export_limits import export_limits_kw
from market_sim.network.feeder import Feeder
from market_sim.network.flow import PowerFlow

# The limits that were searched on a feeder, by day and surplus. The replays of a price search meet the same again.
_SEARCHED: WeakKeyDictionary[Feeder, dict[tuple[int, bytes], Array]] = WeakKeyDictionary()


class FlexibleExports:
    """A day's limits follow from the config and the homes' strategies, and from nothing that a day leaves behind.

    They can thus be found for any day, which a held price and a plan for the whole run need, and a checkpoint need not
    hold them.
    """

    def __init__(self, inputs: Inputs, power_flow: PowerFlow, homes: Sequence[Household]) -> None:
        by_name = {home.name: home for home in homes}
        self._homes = [by_name[name] for name in power_flow.feeder.home_nodes]
        self._battery_kw = {home.name: _discharge_kw(home.own_battery) for home in inputs.config.households}
        self._days = inputs.axis.days
        self._power_flow = power_flow
        self._found_kw: dict[int, Array] = {}

    def post(self, first: int, count: int = 1, foreseen: bool = False) -> Array:
        """The limit in each step of `count` days from day `first`. Later days repeat it, unless they are `foreseen`."""
        today, *later = self._days[first : first + count]
        if foreseen:
            return np.concatenate([self._of_day(first + offset) for offset in range(1 + len(later))])
        limit_kw = self._of_day(first)
        return np.concatenate([limit_kw, *(limit_kw[_steps_by_clock(today, day)] for day in later)])

    def withdraw(self) -> None:
        """Drop the limits that were found so far, as a home has changed its strategy."""
        self._found_kw.clear()

    def _of_day(self, number: int) -> Array:
        if number not in self._found_kw:
            day = self._days[number]
            surplus_kw = np.array([self._most_feed_in_kw(home, day.span) for home in self._homes])
            searched = _SEARCHED.setdefault(self._power_flow.feeder, {})
            key = (number, hashlib.blake2b(surplus_kw.tobytes()).digest())
            if key not in searched:
                searched[key] = export_limits_kw(self._power_flow, day, surplus_kw)
            self._found_kw[number] = searched[key]
        return self._found_kw[number]

    def _most_feed_in_kw(self, home: Household, span: slice) -> Array:
        """The forecast surplus plus the power of the home's own battery, as far as inverter and connection allow.

        Appliances, cars and heat could take up some of it, but the utility cannot count on that. Nor can it count on
        load that a car could serve.
        """
        params = home.params
        load_kw, pv_kw = (series[span] for series in home.expected)
        served_by_cars_kw = np.clip(load_kw - pv_kw, 0, sum(car.max_discharge_kw for car in params.cars))
        output_kw = pv_kw + self._battery_kw[home.name] if params.strategy.uses_battery else pv_kw
        if params.inverter:
            output_kw = np.minimum(output_kw, params.inverter.rated_kw)
        connection = home.data.grid.part(span)
        most_kw = np.inf if params.stores_remotely else connection.max_export_kw
        return np.clip(output_kw + served_by_cars_kw - load_kw, -connection.max_import_kw, most_kw)


def _steps_by_clock(today: Day, later: Day) -> NDArray[np.intp]:
    """For each step of a later day, the step of today that starts at the same clock time, or else before it."""
    today_clock = np.maximum.accumulate(today.clock[:: today.step_minutes])
    return np.maximum(np.searchsorted(today_clock, later.clock[:: later.step_minutes], side="right") - 1, 0)


def _discharge_kw(battery: Battery | None) -> float:
    """Return the discharge power that the config states. It does not follow the size that `best` finds later."""
    if battery is None or battery.capacity_kwh == 0:
        return 0.0
    if battery.max_discharge_kw is not None:
        return battery.max_discharge_kw
    return battery.store(0.0, 0.0).max_discharge_kw
