"""Running totals, as a meter's register shows them, turned into the energy between each two readings."""

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import FileSeries, Unit
from agents.core.params import Array
from market_sim.data import words
from market_sim.data.channel import DAY, FEWEST_RISES, HOUR, Channel, Mask, Origin, Readings
from market_sim.data.physics import impossible_peaks
from market_sim.data.timing.gaps import LONGEST_SHORT_GAP
from market_sim.data.timing.spacing import even_clock, usual_step
from market_sim.data.timing.timeline import Remark, Timeline
from market_sim.data.units import ENERGY_UNITS, PER_BASE_UNIT

_SHARE_OF_FALLS = 0.15  # energy per interval falls about as often as it rises
_SHARE_OF_RESETS = 0.25  # an hourly total of the day's PV has few rises in winter
_GLITCH_READINGS = 5
_DWARFS = 300
_MOST_STEADY_KW = 25  # more than a home draws for hours on end


def is_register(
    readings: Readings, channel: Channel, series: FileSeries, unit: Unit | None, origin: Origin, remarks: list[Remark]
) -> bool:
    """Whether the values are a running total. What the file says of them and how they move must agree."""
    said = channel.running_total
    if unit and unit not in ENERGY_UNITS:
        if series.running_total:
            raise InputError(f"{origin}: a running total is energy, but {channel.name!r} is in {unit}. Check `unit`.")
        return False
    if series.running_total is not None or said == "never" or channel.is_price:
        return bool(series.running_total)
    values = readings.values[np.argsort(even_clock(readings), kind="stable")]
    trend = _Trend(values[~np.isnan(values)])
    is_named = said == "stated" or (said != "denied" and words.RUNNING_TOTAL.within(channel.name))
    is_plain = trend.dwarfs_its_rises and trend.rises >= FEWEST_RISES and said != "denied"
    if trend.seldom_falls and (is_named or is_plain):
        return True

    doubt = _doubt_from_trend(trend, said, np.ptp(readings.wall))
    doubt = doubt or _doubt_from_level(trend, unit, usual_step(readings) or HOUR, series.scale)
    if doubt:
        raise InputError(
            f"{origin}: the values of {channel.name!r} {doubt}, so they may be a meter's running total or the energy "
            "of each interval. Set `running_total` to true or false."
        )
    if unit and said != "denied" and len(trend.moves) and trend.values[0] > 0 and not trend.falls:
        how = "never falls" if trend.rises else f"is {trend.values[0]:g} {unit} in every row"
        text = f"{origin}: {channel.name!r} {how}, and was read as each interval's energy."
        remarks.append(Remark(f"{text} If it is a meter's reading that hardly moves, set `running_total: true`."))
    return False


class _Trend:
    """How values move, in order of time. `rises` and `falls` count the moves."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.moves = np.diff(values)
        self.rises = int(np.sum(self.moves > 0))
        self.falls = int(np.sum(self.moves < 0))

    @property
    def seldom_falls(self) -> bool:
        resets_daily = not np.any(self.values[1:][self.moves < 0]) and self.falls <= len(self.values) / 24 + 1
        return self.falls <= (_SHARE_OF_RESETS if resets_daily else _SHARE_OF_FALLS) * (self.rises + self.falls)

    @property
    def dwarfs_its_rises(self) -> bool:
        level = max(self.values[0], np.median(self.values))
        return self.rises > 0 and bool(level > _DWARFS * np.median(self.moves[self.moves > 0]))


def _doubt_from_trend(trend: _Trend, said: str, seconds: float) -> str | None:
    """`said` is the channel's `running_total`, and `seconds` the time that the values span."""
    if said == "stated":
        return "are said to add up, but often fall"
    is_too_short_to_tell = seconds < DAY / 2 and trend.rises >= 2 and not trend.falls
    keeps_rising = said != "denied" and (trend.rises >= FEWEST_RISES or is_too_short_to_tell)
    if trend.seldom_falls and (trend.dwarfs_its_rises or keeps_rising or (said == "likely" and trend.values.any())):
        return "hardly ever fall"
    return None


def _doubt_from_level(trend: _Trend, unit: Unit | None, step: float, scale: float) -> str | None:
    level = abs(float(np.median(trend.values)))
    if not unit or not len(trend.moves) or level <= _DWARFS * np.median(np.abs(trend.moves)):
        return None
    power_kw = level / PER_BASE_UNIT[unit] * HOUR / step
    if power_kw * min(abs(scale), 1) <= _MOST_STEADY_KW:
        return None
    return f"stay near {level:g} {unit}, which would be a steady {power_kw:,.0f} kW"


def between_readings(
    readings: Readings, name: str, unit: Unit | None, origin: Origin, remarks: list[Remark]
) -> Timeline:
    """The energy per hour between sorted readings, of which there must be two."""
    remarks.append(Remark(f"{origin}: read {name!r} as a running total; the energy is the rise between readings."))
    sound = _sound(readings.values)
    if not sound.all():
        where = origin.where(readings.places[sound.argmin()])
        remarks.append(Remark(f"{where}: dropped {np.sum(~sound)} reading(s) that leave the running total and return."))
    times = readings.wall[sound]
    totals = readings.values[sound]
    places = readings.places[sound]
    energy, seconds = np.diff(totals), np.diff(times)
    rises = energy[energy > 0]
    is_leap = (energy > totals[1:] / 2) & (energy > _DWARFS * np.median(rises) if len(rises) else False)
    if unit:  # readings that are moments apart show the register's last digit, not a power
        power_kw = np.maximum(energy, 0) / PER_BASE_UNIT[unit] * HOUR / np.maximum(seconds, HOUR / 4)
        is_leap |= impossible_peaks(power_kw)
    leaps = np.flatnonzero(is_leap)
    energy[leaps] = np.nan
    for at in leaps[:1]:
        remarks.append(Remark(f"{origin.where(places[at + 1])}: the running total leaps, so that interval is a gap."))
    if len(resets := np.flatnonzero(energy < 0)):
        from_zero = totals[resets + 1] <= max(np.nanmax(energy / seconds), 0) * seconds[resets]
        energy[resets] = np.where(from_zero & (totals[resets + 1] >= 0), totals[resets + 1], np.nan)
        where = origin.where(places[resets[0] + 1])
        remarks.append(Remark(f"{where}: the running total starts again {len(resets)} time(s), from this row on."))
    if len(long := seconds[(seconds > max(LONGEST_SHORT_GAP, 1.5 * np.median(seconds))) & (energy > 0)]):
        remarks.append(
            Remark(
                f"{origin}: {len(long)} times, readings of {name!r} are up to {long.max() / HOUR:.0f} hours apart. "
                "The energy between them is known, but its timing is not; it was spread evenly."
            )
        )
    return Timeline(times, energy * HOUR / seconds)


def _sound(totals: Array) -> Mask:
    """Leave out dips and spikes. A fall that is neither is a reset, or a new meter."""
    sound = np.ones(len(totals), dtype=bool)
    for at in np.flatnonzero(np.diff(totals) < 0).tolist():
        if not sound[at]:
            continue
        later = totals[at + 1 :]
        stuck = int(np.argmax(later != later[0]))
        reach = None if later[0] > 0.9 * totals[at] else 1 + max(stuck, _GLITCH_READINGS)
        back = np.flatnonzero(later[:reach] >= totals[at])
        soon = len(back) > 0 and back[0] <= _GLITCH_READINGS
        if not soon and at and totals[at + 1] >= totals[at - 1] > 0:
            sound[at] = False
        elif len(back):
            sound[at + 1 : at + 1 + back[0]] = False
    return sound
