"""When a car is away, as series on the steps of a run. Times are in minutes from the run's start."""

import datetime as dt
import re
from functools import lru_cache
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from agents.core.errors import InputError
from agents.core.params import Array
from agents.devices.car import Car, ChargerLog, DrawnTrips, Trip
from market_sim.config.notes import by_home, counted
from market_sim.data.axis import TimeAxis
from market_sim.data.charger_log import ChargerLogs, Stay
from market_sim.inputs.synthetic.stays import drawn_stays


class _Away(NamedTuple):
    leaves: float
    returns: float
    energy_kwh: float


class TripReader:
    """`repairs` tell what was changed in the logs that were read, and `notes` what else a reader should know."""

    def __init__(self, axis: TimeAxis, data_dir: Path, seed: int) -> None:
        self._axis = axis
        self._data_dir = data_dir
        self._seed = seed
        self._zone = ZoneInfo(axis.timezone)
        self._start = axis.times[0].timestamp()
        self._minutes = len(axis.times) * axis.step_minutes
        self._logs = ChargerLogs(data_dir)
        self._said = list[tuple[str, str]]()
        self._stated = lru_cache(maxsize=256)(self._series_of_stated)
        self._repairs: list[str] = []

    @property
    def repairs(self) -> list[str]:
        return [*dict.fromkeys(self._logs.notes), *self._repairs]

    @property
    def files(self) -> list[Path]:
        return self._logs.files

    @property
    def notes(self) -> list[str]:
        return by_home(self._said)

    def series(self, car: Car, home: str) -> tuple[Array, Array, Array]:
        """Return three series: the share of each step that the car is at home, the kWh driven, and the kWh due.

        The kWh due are what its battery must hold as the step begins.
        """
        target_kwh = car.target_soc * car.capacity_kwh
        if isinstance(car.trips, tuple):
            return self._stated(car.trips, target_kwh)
        if isinstance(car.trips, DrawnTrips):
            days = self._axis.days
            most_kwh = target_kwh / car.charge_efficiency
            label = f"{home} {car.name}"
            stays = drawn_stays(
                car.trips, days[0].date, len(days), self._zone, self._seed, label, most_kwh, car.max_charge_kw
            )
            self._said.append((home, "the car's stays at the charger are drawn, after those of Norwegian cars"))
        else:
            stays = self._logged(car.trips, car, home)
        edges = [((stay.plugged_in - self._start) / 60, (stay.plugged_out - self._start) / 60) for stay in stays]
        leaving = [-np.inf, *(out for _, out in edges)]
        returning = [*(into for into, _ in edges), np.inf]
        energies = [*(stay.energy_kwh * car.charge_efficiency for stay in stays), 0.0]
        return self._on_steps(list(map(_Away, leaving, returning, energies)), target_kwh, evenly=False)

    def _series_of_stated(self, trips: tuple[Trip, ...], target_kwh: float) -> tuple[Array, Array, Array]:
        first = self._axis.days[0].date
        aways = []
        for date in (first + dt.timedelta(number) for number in range(-1, len(self._axis.days))):
            midnight = dt.datetime.combine(date, dt.time(), self._zone)
            for trip in (trip for trip in trips if trip.applies_on(date)):
                leaves, returns = (
                    ((midnight + dt.timedelta(minutes=m)).timestamp() - self._start) / 60 for m in trip.minutes
                )
                aways.append(_Away(leaves, max(returns, leaves), trip.energy_kwh))
        aways.sort()
        for one, other in pairwise(aways):
            if other.leaves < one.returns and not self._is_skipped(one.returns):
                at = dt.datetime.fromtimestamp(self._start + 60 * other.leaves, self._zone)
                raise InputError(f"two trips overlap on {at:%Y-%m-%d at %H:%M}. Join them or move one.")
        return self._on_steps(aways, target_kwh, evenly=True)

    def _is_skipped(self, minute: float) -> bool:
        """Whether the clocks went forward in the hour before, so that a time in it had to be moved on."""
        now, before = (dt.datetime.fromtimestamp(self._start + 60 * at, self._zone) for at in (minute, minute - 61))
        return now.utcoffset() != before.utcoffset()

    def _on_steps(self, aways: list[_Away], target_kwh: float, evenly: bool) -> tuple[Array, Array, Array]:
        """Turn the car's trips into the three arrays of `series`.

        A trip's energy is spread `evenly` over its steps, or else falls in its last step, as a charger's log shows it.
        """
        step = self._axis.step_minutes
        steps = len(self._axis.times)
        is_home = np.ones(self._minutes, dtype=bool)
        driven_kwh, due_kwh = np.zeros((2, steps))
        for leaves, returns, energy_kwh in aways:
            if returns <= 0 or leaves >= self._minutes:
                continue
            is_home[round(max(leaves, 0)) : round(min(returns, self._minutes))] = False
            first = ceil(max(leaves, -1e6) / step)
            stop = max(ceil(min(returns, 1e9) / step), first + 1)
            if leaves >= 0 and first < steps:
                due_kwh[first] = max(due_kwh[first], target_kwh, energy_kwh)
            first = first if evenly else stop - 1
            driven_kwh[max(first, 0) : stop] += energy_kwh / (stop - first)
        return is_home.reshape(steps, step).mean(axis=1), driven_kwh, due_kwh

    def _logged(self, log: ChargerLog, car: Car, home: str) -> list[Stay]:
        path = self._data_dir / log.file
        end = self._start + 60 * self._minutes
        stays = self._logs.stays(log, self._zone)
        subject = f"{path}, car {log.car!r}" if log.car else str(path)
        first, last = (dt.datetime.fromtimestamp(stays[at].plugged_in, self._zone).date() for at in (0, -1))
        if (
            first > self._axis.days[-1].date
            or max(stays[-1].plugged_in, np.nan_to_num(stays[-1].plugged_out)) < self._start
        ):
            raise InputError(f"{subject} goes from {first} to {last}, outside the run. shift_weeks moves it.")
        if first > self._axis.days[0].date + dt.timedelta(14) or last < self._axis.days[-1].date - dt.timedelta(14):
            self._said.append(
                (home, "the charger's log covers only a part of the run, and the car is away for the rest")
            )
        mended = []
        lines = dict[str, list[str]]()
        for stay, following in zip(stays, [*(stay.plugged_in for stay in stays[1:]), np.inf], strict=True):
            out = stay.plugged_out
            repair = None
            if np.isnan(out):
                out = stay.plugged_in + 3600 * stay.energy_kwh / car.max_charge_kw + 60
                repair = "no plug-out, taken to end once charged"
            if out > following:
                out = following
                repair = repair or "a plug-out after the next plug-in, taken to end at that"
            if self._start < out and stay.plugged_in < end:
                if stay.energy_kwh * car.charge_efficiency > car.capacity_kwh + 1e-9:
                    raise InputError(
                        f"{stay.place}: the stay's {stay.energy_kwh:g} kWh are more than capacity_kwh "
                        f"({car.capacity_kwh:g}) can take at the charge_efficiency. Raise it."
                    )
                if repair:
                    lines.setdefault(repair, []).append(stay.place)
            mended.append(stay._replace(plugged_out=out))
        for repair, places in lines.items():
            first_line = re.search(r":(\d+)$", places[0])
            where = f" (first on line {first_line[1]})" if first_line else ""
            self._repairs.append(f"{subject}: {counted(len(places), 'stay')} with {repair}{where}.")
        return mended
