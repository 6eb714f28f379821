"""What a file holds, found by the same code that reads it for a run."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import ValidationError

from agents.core.errors import InputError
from agents.core.file_series import FileSeries
from market_sim.data.channel import HOUR, Channel, Origin
from market_sim.data.charger_log import refuse_charger_log
from market_sim.data.config_lines import config_lines
from market_sim.data.source import Source, open_documents, read_source
from market_sim.data.suggestion import SuggestedSeries, Suggestion, left_out, other_signs, suggest
from market_sim.data.summary import SeriesSummary, Span, in_minutes, settings_for, span_as_json, summarise
from market_sim.data.timing.labels import follows_clock_changes, takes_zone
from market_sim.data.timing.timeline import Track
from market_sim.data.timing.track import NoValuesError, build_track
from market_sim.data.timing.wall_clock import ClockMismatchError
from market_sim.data.timing.zones import changes_around, show
from market_sim.data.units import is_volume

# One zone for each common set of clock changes.
_LIKELY_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)
# These change their clocks at the same hour as one of those, so only an offset tells them apart.
_OTHER_ZONES = ("America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax", "Australia/Adelaide")
_CHANNELS_TO_TRY = 4  # PV at night, or a running total, shows nothing of a clock change
_LISTED = 20


class OtherFuelError(InputError):
    """A file meters only gas or water."""


@dataclass(frozen=True)
class Inspection:
    """`zone` is the one that times are shown in, and `clock` says so in words.

    `settings` are those that any series of the file needs, with a `timezone` if the times follow the one given.
    `questions` say why a series that may matter could not be read.
    """

    files: str
    format: str
    zone: dt.tzinfo
    clock: str
    series: list[SeriesSummary]
    notes: list[str]
    settings: FileSeries
    suggestion: Suggestion
    knows_zone: bool
    questions: list[str]
    source: Source

    @property
    def config(self) -> list[str]:
        uses = self.suggestion.uses
        cautions = [*self.suggestion.cautions, *other_signs(uses), *left_out(self.series, uses)]
        if not self.knows_zone:
            cautions.append("The times are read in the run's zone. If the file is in another, add timezone: ZONE.")
        return config_lines(self.settings, replace(self.suggestion, cautions=cautions))

    @property
    def states_zone(self) -> bool:
        return _states_zone(self.series[0].channel)

    @property
    def names_zone(self) -> bool:
        """Whether the file gives a place whose clocks it follows, and not just an offset."""
        return isinstance(self.series[0].channel.clock.zone, ZoneInfo)

    @cached_property
    def likely_zone(self) -> str:
        """The name of a zone in which the file's days are whole: its own, or one with the offsets of its rows."""
        if isinstance(self.zone, ZoneInfo):
            return self.zone.key
        readings = self.series[0].channel.load()
        offset = (self.zone.utcoffset(None) or dt.timedelta()).total_seconds()
        if not np.isnan(readings.offset).any() and readings.offset.any():
            instants = readings.wall - readings.offset
            for name in (*_LIKELY_ZONES, *_OTHER_ZONES):
                if np.mean(changes_around(ZoneInfo(name), instants).wall(instants) == readings.wall) > 0.99:
                    return name
            offset = float(readings.offset.min())
        # The names of fixed offsets count the other way round.
        return f"Etc/GMT{-offset / HOUR:+.0f}" if offset and not offset % HOUR else "UTC"

    def as_read(self, use: SuggestedSeries) -> SuggestedSeries:
        """A sum as a run reads it. Registers that take turns are one series, so their blanks are no gaps."""
        if use.is_open or len(use.series) == 1:
            return use
        channels = self.source.select(use.column, "power", [])
        if len(channels) > 1:
            return use
        return replace(use, series=[_summary(channels[0], self.settings, self.source.origin, self.zone, [])[0]])

    @property
    def span(self) -> Span:
        return min(each.span[0] for each in self.series), max(each.span[1] for each in self.series)

    @property
    def step_minutes(self) -> float | None:
        """The step of most series. None for irregular times."""
        return in_minutes(Counter(each.step for each in self.series).most_common(1)[0][0])

    def as_json(self) -> dict[str, object]:
        is_energy = all(each.is_energy for each in self.series)
        return {
            "file": self.files,
            "format": self.format,
            "span": span_as_json(self.span, self.zone),
            "clock": self.clock,
            "step_minutes": self.step_minutes,
            "series": [each.as_json(self.zone) for each in self.series],
            "total_kwh": round(sum(each.figure for each in self.series), 9) if is_energy else None,
            "notes": self.notes,
            "config": self.config,
        }

    def as_text(self) -> str:
        lines = [
            f"File:    {self.files}",
            f"Format:  {self.format}",
            f"Span:    {self._dates(*self.span)} ({self.clock})",
            f"Step:    {f'{self.step_minutes:g} minutes' if self.step_minutes else 'irregular'}",
            "",
        ]
        table = [["Series", "Unit", "Rows", "Missing", ""], *(each.as_cells() for each in self.series)]
        lines += _shortened(aligned(table), _LISTED + 1)
        if len(self.series) > _LISTED and all(each.is_energy for each in self.series):
            lines.append(f"All {len(self.series)} series: {sum(each.figure for each in self.series):,.3f} kWh")
        sums = [each for use in self.suggestion.uses.values() for each in use.series if each not in self.series]
        parts = {name for each in sums for name in each.name.split(" + ")}
        whole = [each for each in sums + self.series if each.name not in parts]
        gaps = [f"{each.name}: {self._dates(*gap)}" for each in whole for gap in each.gaps]
        for title, items in (("Gaps", _shortened(gaps, _LISTED)), ("Notes", _shortened(self.notes, _LISTED))):
            lines += ["", f"{title}:", *(f"  {item}" for item in items)] if items else ["", f"{title}: none"]
        return "\n".join([*lines, "", "Config lines:", *(f"  {line}" for line in self.config)])

    def _dates(self, begin: float, end: float) -> str:
        return f"{show(begin, self.zone)} to {show(end, self.zone)}"


def inspect_file(path_or_glob: str | Path, /, timezone: str | None = None, **settings: str | bool | None) -> Inspection:
    """Read a file, a folder or a glob. `timezone` is that of times whose zone the file does not state.

    `settings` are keys of a file series that the file may leave open, such as `date_order`, `decimal` or `sheet`.
    """
    given = file_settings(path_or_glob, {"timezone": timezone, **settings})
    documents = open_documents(Path(), given.file)
    refuse_charger_log(documents)
    return inspect_source(read_source(documents, given), given)


def file_settings(file: str | Path, settings: Mapping[str, str | bool | None]) -> FileSeries:
    """Check what the command line says about a file."""
    try:
        return FileSeries.model_validate({"file": str(file), **settings})
    except ValidationError as error:
        problems = (f"{each['loc'][0]} is {each['input']!r}: {each['msg']}." for each in error.errors())
        raise InputError(*problems) from None


def inspect_source(source: Source, given: FileSeries) -> Inspection:
    """As `inspect_file`, for files that are parsed already."""
    notes = list(source.contents.notes)
    first = source.contents.channels[0]
    series = given.model_copy(update={"timezone": None})
    zone = _zone(source, series, given.timezone, notes)
    fits_given = bool(given.timezone and zone)
    if given.timezone and takes_zone(first, ZoneInfo(given.timezone)):
        series = given
    elif zone and _is_proven(zone, source):
        series = given.model_copy(update={"timezone": str(zone)})

    summaries, errors, shown = _summaries(source, series, zone or dt.UTC, notes)
    if fits_given and not first.clock.typical_year:
        shown = ZoneInfo(str(given.timezone))
    is_stated = _states_zone(summaries[0].channel)
    if not is_stated:
        series = series.model_copy(update={"timezone": given.timezone if fits_given else None})
    suggestion = suggest(summaries, source.contents.sums)
    questions = [str(error) for channel, error in errors.items() if channel.unit or channel.role or series.unit]
    found = Inspection(
        files=str(source.origin),
        format=source.contents.format,
        zone=shown,
        clock=str(shown) if is_stated or fits_given else "the file's own clock; it states no zone",
        series=summaries,
        notes=list(dict.fromkeys(notes)),
        settings=series,
        suggestion=suggestion,
        knows_zone=is_stated or fits_given,
        questions=questions,
        source=source,
    )
    if questions:
        return replace(found, suggestion=_without_certainty(suggestion))
    uses = {key: found.as_read(use) for key, use in suggestion.uses.items()}
    return replace(found, suggestion=replace(suggestion, uses=uses))


def _summaries(
    source: Source, series: FileSeries, zone: dt.tzinfo, notes: list[str]
) -> tuple[list[SeriesSummary], dict[Channel, InputError], dt.tzinfo]:
    """The series that can be read, the faults of the others, and the zone that they were read in."""
    summaries = []
    read_in = zone
    errors: dict[Channel, InputError] = {}
    if source.contents.why_parted:
        notes.append(source.contents.why_parted)
    for channel in source.contents.channels:
        try:
            summary, read_in = _summary(channel, series, source.origin, zone, notes)
            summaries.append(summary)
        except InputError as error:
            notes += error.problems
            if not isinstance(error, NoValuesError) and not channel.secondary:
                errors[channel] = error
    if not summaries or (errors and all(each.channel.secondary for each in summaries)):
        problems = dict.fromkeys(problem for error in errors.values() for problem in error.problems)
        raise InputError(*list(problems)[:_CHANNELS_TO_TRY] or notes[-1:])
    volumes = [each.channel.foreign_unit for each in summaries if is_volume(each.channel.foreign_unit)]
    if volumes and all(each.channel.secondary and not each.unit for each in summaries):
        raise OtherFuelError(f"{source.origin} is in {volumes[0]}, so it is gas or water and not electricity.")
    if bare := [each.name for each in summaries if not each.unit and not each.channel.secondary]:
        names = f"{bare[0]!r} and {len(bare) - 1:,} more" if len(bare) > 1 else repr(bare[0])
        notes.append(f"{source.origin} does not state a unit for {names}, so a run needs `unit`.")
    return summaries, errors, read_in


def _summary(
    channel: Channel, series: FileSeries, origin: Origin, zone: dt.tzinfo, notes: list[str]
) -> tuple[SeriesSummary, dt.tzinfo]:
    track = _track(channel, series, origin, zone)
    return summarise(channel, track, settings_for(channel, series), origin, notes), track.zone


def _states_zone(channel: Channel) -> bool:
    return bool(channel.clock.zone or not np.isnan(channel.load().offset).any())


def _without_certainty(suggestion: Suggestion) -> Suggestion:
    """A series that could not be read may be the one that is wanted, or a part of it."""
    uses = {key: replace(use, is_open=True) for key, use in suggestion.uses.items()}
    return replace(suggestion, uses=uses, cautions=["A series could not be read, and may belong here. See the notes."])


def _track(channel: Channel, series: FileSeries, origin: Origin, zone: dt.tzinfo) -> Track:
    own = settings_for(channel, series)
    with np.errstate(over="ignore", invalid="ignore"):
        return build_track(channel, own, own.unit or channel.unit, origin, zone, now=1e9)


def _zone(source: Source, series: FileSeries, timezone: str | None, notes: list[str]) -> dt.tzinfo | None:
    """The zone given, unless the file contradicts it. Else one that explains its skipped and repeated hours, if any."""
    if timezone:
        try:
            _oddities(source, series, ZoneInfo(timezone))
        except ClockMismatchError as error:
            notes[:0] = error.problems
            return None
        return ZoneInfo(timezone)
    if _main_channels(source)[0].clock.zone or not (in_utc := _oddities(source, series, dt.UTC)):
        return None
    counts = {}
    for name in _LIKELY_ZONES:
        with suppress(ClockMismatchError):
            counts[name] = _oddities(source, series, ZoneInfo(name))
    if min(counts.values(), default=in_utc) >= in_utc:
        return None
    name = min(counts, key=counts.__getitem__)
    notes.append(f"{source.origin}: its clocks change as those of {name} do. Give the time zone to be sure.")
    return ZoneInfo(name)


def _main_channels(source: Source) -> list[Channel]:
    return sorted(source.contents.channels, key=lambda channel: channel.secondary)


def _is_proven(zone: dt.tzinfo, source: Source) -> bool:
    """Whether one series skips or repeats the zone's hours. Then a value of another in the skipped hour is a slip."""
    for channel in _main_channels(source)[:_CHANNELS_TO_TRY]:
        with suppress(InputError):
            if not channel.clock.zone and not channel.clock.label and follows_clock_changes(channel, zone):
                return True
    return False


def _oddities(source: Source, series: FileSeries, zone: dt.tzinfo) -> int:
    """The faults, gaps and repeated rows of the first few series, if they are read in this zone."""
    counts: list[int] = []
    for channel in _main_channels(source):
        if len(counts) == _CHANNELS_TO_TRY:
            break
        try:
            track = _track(channel, series, source.origin, zone)
        except ClockMismatchError:
            if not _is_proven(zone, source):
                raise
        except InputError:
            continue
        else:
            faults = sum(remark.rows for remark in track.remarks if remark.is_fault)
            counts.append(faults + int(np.isnan(track.timeline.values).sum()) + (track.repeated != 0))
    return sum(counts)


def aligned(table: list[list[str]]) -> list[str]:
    """Rows of cells as lines with columns."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _shortened(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most:,} more"]
