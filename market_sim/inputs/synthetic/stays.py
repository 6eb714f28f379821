"""A car's stays at the charger, drawn like those of Norwegian homes (Sørensen et al. 2024).

The constants were fitted to that data's cars with even numbers. `python -m validation devices` judges them on the rest.
"""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from agents.devices.car import DrawnTrips
from market_sim.config.chance import uniform
from market_sim.data.charger_log import Stay

# For each hour from 04:00 on: how often a stay begins in it, and in how many of a hundred it lasts into the morning.
_BEGINS = np.cumsum([0, 16, 4, 3, 8, 15, 17, 20, 29, 32, 41, 70, 90, 113, 84, 82, 87, 84, 72, 57, 32, 19, 11, 6, 10])
_OVERNIGHT = (10, 14, 4, 5, 6, 10, 15, 15, 26, 32, 48, 43, 52, 61, 71, 78, 85, 92, 96, 98, 100, 100, 100, 100)
# At these quantiles: the hour at which such a stay ends on a working day and at a weekend, and a short one's length.
_QUANTILES = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1)
_ENDS = ((4.5, 5.2, 6.6, 7.4, 8.3, 10.9, 13.5, 17.2, 21), (4.5, 6.3, 8.9, 10.5, 11.8, 13.7, 15.8, 18.5, 21))
_SHORT_HOURS = (0.2, 0.4, 0.8, 1.5, 2.4, 3.6, 5.1, 7.6, 10)
_SECOND_NIGHT = 0.08
_ENERGY = (0.75, 1.16)  # of a short and of an overnight stay, against the car's mean
_SPREAD = 0.5
_CHANCES = 2
_NUMBERS = 7
_LEAD_DAYS = 3


def drawn_stays(
    trips: DrawnTrips, first: dt.date, days: int, zone: ZoneInfo, seed: int, label: str, most_kwh: float, max_kw: float
) -> list[Stay]:
    """Every date has its own numbers. A stay that begins during another is joined to it.

    A stay takes no more than `most_kwh`, nor than `max_kw` can give in nine tenths of it. The rest is left to the next.
    """
    first = first - dt.timedelta(_LEAD_DAYS)
    days = days + _LEAD_DAYS
    width = _CHANCES * _NUMBERS
    numbers = uniform(seed, f"stays {label}", days * width, first.toordinal() * width).reshape(days, _CHANCES, _NUMBERS)
    mean_kwh = 7 * trips.kwh_per_day / trips.plug_ins_per_week
    drawn = []
    for number, chance in np.argwhere(numbers[:, :, 0] < trips.plug_ins_per_week / 7 / _CHANCES).tolist():
        _, when, how_long, until, nights, radius, angle = numbers[number, chance].tolist()
        date = first + dt.timedelta(number)
        hour = float(np.interp(when, _BEGINS / _BEGINS[-1], np.arange(25)))
        is_overnight = 100 * how_long < _OVERNIGHT[int(hour)]
        begins = 4 + hour
        ends = begins + float(np.interp(until, _QUANTILES, _SHORT_HOURS))
        if is_overnight:
            later = 1 + (nights < _SECOND_NIGHT)
            ends = 24 * later + float(np.interp(until, _QUANTILES, _ENDS[(date.weekday() + later) % 7 >= 5]))
        normal = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle)
        energy_kwh = mean_kwh * _ENERGY[is_overnight] * float(np.exp(_SPREAD * normal - _SPREAD**2 / 2))
        midnight = dt.datetime.combine(date, dt.time(), zone)
        into, out = ((midnight + dt.timedelta(minutes=round(60 * at))).timestamp() for at in (begins, ends))
        drawn.append(Stay(into, max(out, into + 600), energy_kwh))

    stays: list[Stay] = []
    for stay in sorted(drawn):
        if stays and stay.plugged_in <= stays[-1].plugged_out:
            last = stays.pop()
            stay = Stay(last.plugged_in, max(last.plugged_out, stay.plugged_out), last.energy_kwh + stay.energy_kwh)
        stays.append(stay)
    left_kwh = 0.0
    for number, stay in enumerate(stays):
        left_kwh += stay.energy_kwh
        energy_kwh = min(left_kwh, most_kwh, 0.9 * max_kw * (stay.plugged_out - stay.plugged_in) / 3600)
        stays[number] = stay._replace(energy_kwh=energy_kwh)
        left_kwh = left_kwh - energy_kwh
    return stays
