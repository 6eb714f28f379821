"""One series of a file in a few figures."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from agents.core.errors import InputError
from agents.core.file_series import FileSeries, Unit
from agents.core.params import Array
from market_sim.data.channel import DAY, HOUR, Channel, Origin
from market_sim.data.physics import mean_day
from market_sim.data.timing.timeline import Track
from market_sim.data.timing.zones import changes_around, show
from market_sim.data.units import ENERGY_UNITS, PER_BASE_UNIT, UNITS

Span = tuple[float, float]
_SHARE_OF_FAULTS = 0.1


@dataclass(frozen=True, eq=False)
class SeriesSummary:
    """`figure` is the energy in kWh (per m2, for irradiance), or else the mean in the file's own unit.

    `span` is that of the rows, and `covered` that of the values. The shares are of the time that has values, and
    `negative_kwh` is the energy below 0, as a positive number. `mean_day` has a value for each hour of the clock.
    """

    channel: Channel
    unit: Unit | None
    rows: int
    missing: int
    figure: float
    is_energy: bool
    step: float | None
    span: Span
    covered: Span
    gaps: list[Span]
    positive_share: float
    negative_share: float
    negative_kwh: float
    mean_day: Array

    @property
    def name(self) -> str:
        return self.channel.name

    def as_json(self, zone: dt.tzinfo) -> dict[str, object]:
        figure = {"total_kwh" if self.is_energy else "mean": round(self.figure, 9)}
        times = {"step_minutes": in_minutes(self.step), "gaps": [span_as_json(gap, zone) for gap in self.gaps]}
        return {"name": self.name, "unit": self.unit, "rows": self.rows, "missing": self.missing, **figure, **times}

    def as_cells(self) -> list[str]:
        total_unit = {"W/m2": "kWh/m2", None: "if in kWh"}.get(self.unit, "kWh")
        figure = f"total {self.figure:,.3f} {total_unit}" if self.is_energy else f"mean {self.figure:,.3f}"
        unit = self.unit or self.channel.foreign_unit or "not stated"
        return [self.name, unit, f"{self.rows:,}", f"{self.missing:,}", figure]


def in_minutes(step: float | None) -> float | None:
    return None if step is None else int(step // 60) if step % 60 == 0 else step / 60


def span_as_json(span: Span, zone: dt.tzinfo) -> dict[str, str]:
    return {"start": show(span[0], zone), "end": show(span[1], zone)}


def settings_for(channel: Channel, series: FileSeries) -> FileSeries:
    """Of the settings that were given for a whole file, those that suit one channel. kWh is not the unit of a price."""
    unit = series.unit
    if channel.is_price:
        fits = unit in UNITS["price"]
    else:
        fits = any(unit in units and channel.unit in units for units in UNITS.values()) or not channel.unit
    if channel.foreign_unit or not fits:
        unit = None
    may_add_up = not channel.is_price and (unit or channel.unit or "kWh") in ENERGY_UNITS
    return series.model_copy(update={"unit": unit, "running_total": series.running_total if may_add_up else None})


def summarise(channel: Channel, track: Track, series: FileSeries, origin: Origin, notes: list[str]) -> SeriesSummary:
    """What is to be said about the series is added to `notes`. One with many faults raises the first."""
    notes += _notes(channel, track, series)
    unit = series.unit or channel.unit
    edges = track.timeline.edges
    whole = track.timeline.between(min(track.span[0], edges[0]), max(track.span[1], edges[-1]))
    hours = np.diff(whole.edges) / HOUR
    blank = np.isnan(whole.values)
    amounts = whole.values[~blank] * hours[~blank]
    is_energy = unit in UNITS["power"] or track.is_running_total
    figure = float(amounts.sum() / (PER_BASE_UNIT[unit or "kWh"] if is_energy else hours[~blank].sum()))
    if not np.isfinite(figure):
        raise InputError(f"{origin}: the values of {channel.name!r} are too large.")
    if track.repeated and unit in ENERGY_UNITS:
        with_repeats = figure + track.repeated / PER_BASE_UNIT[unit]
        notes.append(f"{origin}: with its repeated rows, {channel.name!r} would add up to {with_repeats:,.3f} kWh.")
    hour_of_day = changes_around(track.zone, whole.edges).wall(whole.edges[:-1]) % DAY // HOUR
    return SeriesSummary(
        channel=channel,
        unit=unit,
        rows=track.rows,
        missing=int(np.ceil(hours[blank] * HOUR / track.step - 1e-9).sum() if track.step else blank.sum()),
        figure=figure,
        is_energy=is_energy,
        step=track.step,
        span=(whole.edges[0], whole.edges[-1]),
        covered=(float(edges[0]), float(edges[-1])),
        gaps=list(zip(whole.edges[:-1][blank].tolist(), whole.edges[1:][blank].tolist(), strict=True)),
        positive_share=float(hours[whole.values > 0].sum() / hours[~blank].sum()),
        negative_share=float(hours[whole.values < 0].sum() / hours[~blank].sum()),
        negative_kwh=float(np.abs(amounts[amounts < 0]).sum() / PER_BASE_UNIT[unit or "kWh"]),
        mean_day=mean_day(hour_of_day, whole.values),
    )


def _notes(channel: Channel, track: Track, series: FileSeries) -> list[str]:
    faults = [remark for remark in track.remarks if remark.is_fault]
    faulty_rows = sum(fault.rows for fault in faults)
    if faulty_rows > _SHARE_OF_FAULTS * track.rows:
        raise InputError(faults[0].text)
    notes = [] if channel.secondary else [remark.text for remark in track.remarks if not remark.is_fault]
    if faults:
        notes.append(f"{faults[0].text} A run that touches it stops ({faulty_rows} such fault(s) in all).")
    if channel.unit_note and not series.unit:
        notes.append(channel.unit_note)
    return notes
