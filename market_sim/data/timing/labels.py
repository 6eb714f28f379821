"""Labels such as CET or GMT+1, which files put on a fixed offset and on a clock with summer time alike."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from market_sim.data.channel import DAY, HOUR, Channel, Label, Origin, Readings
from market_sim.data.timing.spacing import usual_step
from market_sim.data.timing.timeline import Remark
from market_sim.data.timing.zones import changes_around

# By the hours that its standard time is ahead of UTC, the zone to think of where the run's does not fit a label.
_USUAL_ZONES = {
    -8: "America/Los_Angeles",
    -7: "America/Denver",
    -6: "America/Chicago",
    -5: "America/New_York",
    0: "Europe/London",
    1: "Europe/Brussels",
    2: "Europe/Athens",
    10: "Australia/Sydney",
    12: "Pacific/Auckland",
}


def settle_label(
    readings: Readings, channel: Channel, timezone: str | None, default: dt.tzinfo, origin: Origin, notes: list[Remark]
) -> tuple[Readings, dt.tzinfo | None]:
    """The rows, without a label that is not to be taken literally, and their zone if the label decides it."""
    label = _label(readings, channel, default)
    if not label:
        return readings, None
    unlabelled = replace(readings, offset=np.full(len(readings.wall), np.nan))
    subject = f"{origin}: the times are labelled {label.text}"
    if timezone and not label.in_cells:
        return readings, None
    if timezone and label.offset in _offsets(given := ZoneInfo(timezone), readings):
        if not _other_seasons(readings, label, given):
            return readings, None
        notes.append(Remark(f"{subject}, but were read by the clocks of {given}, as `timezone` says."))
        return unlabelled, given
    zones = _zones(readings, label, default)
    for zone in zones:
        if _follows(unlabelled, zone):
            notes.append(Remark(f"{subject}, but skip or repeat an hour as in {zone}, so they were read in that zone."))
            return unlabelled, zone
    if label.literal:
        notes.append(Remark(f"{origin}: its title says that the times are in {label.text}."))
        return readings, None
    stated = None if label.in_cells else channel.clock.zone
    if zones and _other_seasons(readings, label, zones[0]):
        return readings, _in_doubt(readings, label, zones[0], stated or default, subject, notes)
    if stated:
        notes.append(Remark(f"{subject}, so they were read in {stated}."))
    return readings, None


def _in_doubt(
    readings: Readings, label: Label, local: dt.tzinfo, usual: dt.tzinfo, subject: str, notes: list[Remark]
) -> dt.tzinfo | None:
    """For rows in a season in which the label's offset is not that of the `local` clock: their zone, if not `usual`."""
    fixed = dt.timezone(dt.timedelta(seconds=label.offset))
    advice = f"`timezone: {local}` if they follow the local clock"
    if _follows(replace(readings, offset=readings.offset * np.nan), local) is False:
        reason = f"no hour is skipped or repeated when the clocks change, so they were read as {fixed} all year"
        notes.append(Remark(f"{subject}, and {reason}. Set {advice} all the same."))
        return None if label.in_cells else fixed
    text = (
        f"{subject}, which may mean {fixed} all year or local time, and the file does not show which. They were read "
        f"in {fixed if label.in_cells else usual}, and may be an hour off. Set {advice}, or "
        f"`timezone: {_fixed_name(label)}` if not."
    )
    notes += [Remark(text, *season) for season in _other_seasons(readings, label, local)]
    return None


def takes_zone(channel: Channel, zone: dt.tzinfo) -> bool:
    """Whether a channel's label may stand for this zone, and its rows do not show otherwise."""
    if not channel.clock.label or channel.clock.label.literal:
        return False
    readings = channel.load()
    label = _label(readings, channel, zone)
    return label is not None and label.offset in _offsets(zone, readings) and _follows(readings, zone) is not False


def follows_clock_changes(channel: Channel, zone: dt.tzinfo) -> bool:
    """Whether a channel's rows are seen to skip or repeat an hour where the zone's clocks do."""
    readings = channel.load()
    return bool(np.isnan(readings.offset).all() and not np.isnan(readings.values).all() and _follows(readings, zone))


def _label(readings: Readings, channel: Channel, default: dt.tzinfo) -> Label | None:
    """The label that all rows share. One of several meanings, such as CST, is the standard time of `default`."""
    label = channel.clock.label
    known = readings.offset[~np.isnan(readings.offset)]
    if not label or (np.any(known != label.offset) if label.in_cells else len(known)):
        return None
    return replace(label, offset=min(_offsets(default, readings))) if np.isnan(label.offset) else label


def _offsets(zone: dt.tzinfo, readings: Readings) -> set[float]:
    """Those of the zone in the year around the rows."""
    around = np.array([readings.wall.min() - 183 * DAY, readings.wall.max() + 183 * DAY])
    return set(changes_around(zone, around).offsets.tolist())


def _zones(readings: Readings, label: Label, default: dt.tzinfo) -> list[dt.tzinfo]:
    """Those whose clocks the label may stand for, the likeliest first."""
    own = _offsets(default, readings)
    is_own = label.offset == min(own) or (label.offset in own and label.text[-1].isdigit())
    zones: list[dt.tzinfo] = [default] if is_own and isinstance(default, ZoneInfo) else []
    return zones + [ZoneInfo(name) for hours, name in _USUAL_ZONES.items() if hours * HOUR == label.offset]


def _other_seasons(readings: Readings, label: Label, zone: dt.tzinfo) -> list[tuple[float, float]]:
    """The stretches of time, with rows in them, in which the zone's clocks are not at the label's offset."""
    changes = changes_around(zone, readings.wall)
    edges = [-np.inf, *changes.instants.tolist(), np.inf]
    instants = readings.wall - label.offset
    return [
        (begin, end)
        for begin, end, offset in zip(edges, edges[1:], changes.offsets.tolist(), strict=False)
        if offset != label.offset and np.any((instants > begin) & (instants < end))
    ]


def _follows(readings: Readings, zone: dt.tzinfo) -> bool | None:
    """Whether the rows skip and repeat the hours that the zone's clocks do. None if they do not show it."""
    step = usual_step(readings)
    if not step or step > HOUR:
        return None
    rows = readings.take(~np.isnan(readings.values))
    share = HOUR / (HOUR + step)  # of an hour's rows in those from its start to its end, both included
    follows = runs_through = stands_once = zeros = False
    for instant, before, after in changes_around(zone, rows.wall):
        ends = (rows.counted + rows.length)[rows.wall - rows.counted == (instant + before) // DAY * DAY]
        if len(ends) and ends.max() == DAY + before - after:
            follows = True
            continue
        since = rows.wall - instant - min(before, after)
        earlier, within, later = (rows.values[(since >= at) & (since <= at + HOUR)] for at in (-2 * HOUR, 0, 2 * HOUR))
        if not (len(earlier) and len(later)):
            continue
        usual = max(len(earlier), len(later))
        if after > before and earlier.all() and later.all():
            within = within[within != 0]
        extra_hours = round((len(within) / usual - 1) / share)
        if extra_hours:
            follows |= extra_hours == (-1 if after > before else 1)
        elif after < before:
            stands_once = True
        elif within.any():
            runs_through = True
        else:
            zeros = True  # a file that fills the skipped hour with zeros also merges the repeated one
    if follows or runs_through:
        return None if follows and runs_through else follows
    return False if stands_once and not zeros else None


def _fixed_name(label: Label) -> str:
    """These names count the other way round. Of the offsets with half an hour, Darwin's is the one in common use."""
    if label.offset % HOUR:
        return "Australia/Darwin" if label.offset == 9.5 * HOUR else "ZONE"
    return f"Etc/GMT{-label.offset / HOUR:+.0f}" if label.offset else "UTC"
