"""The series of a meter's export that make up one home, and the lines of a config that read them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

from agents.core.errors import InputError
from market_sim.data import words
from market_sim.data.channel import DAY, HOUR
from market_sim.data.config_lines import has_long_gaps, line, scalar
from market_sim.data.file_names import stem_of
from market_sim.data.inspection import Inspection, file_settings
from market_sim.data.suggestion import Key, SuggestedSeries, Uses, left_out, other_signs, with_its_sign
from market_sim.data.summary import Span
from market_sim.data.timing.zones import show
from market_sim.data.units import UNITS
from market_sim.data.words import fold

KEYS: tuple[Key, ...] = ("load_kw", "import_kw", "export_kw", "pv")
CHOICES = ("column", "export_column", "part", "export_fill")
"""The settings that choose among a file's series, and are no part of how it is read."""
_STEPS = (5, 10, 15, 20, 30, 60)
_NAMES_TO_LIST = 12


@dataclass(frozen=True)
class FoundSeries:
    """What one key of a home reads, and the inspection of its files."""

    found: Inspection
    use: SuggestedSeries

    @property
    def covered(self) -> Span:
        return max(each.covered[0] for each in self.use.series), min(each.covered[1] for each in self.use.series)

    @property
    def gaps(self) -> list[Span]:
        """The gaps in the data between the first value and the last."""
        begin, end = self.covered
        return sorted({gap for each in self.use.series for gap in each.gaps if begin <= gap[0] < end})

    def filled(self, rule: str) -> "FoundSeries":
        settings = self.found.settings.model_copy(update={"fill": rule})
        return replace(self, found=replace(self.found, settings=settings))


@dataclass(frozen=True)
class HomeSeries:
    """A home's series by their key, the time that all of them cover, and what the user should know about them."""

    series: dict[Key, FoundSeries]
    covered: Span
    cautions: list[str]

    @classmethod
    def of(
        cls, series: Mapping[Key, FoundSeries], export_fill: str | None, cautions: list[str], address: str = ""
    ) -> "HomeSeries":
        """Exports or PV that cover less than the imports shorten the home's time, unless they can be filled.

        `address` is what goes before a key of `--set` for this home.
        """
        series, cautions = dict(series), list(cautions)
        if "export_kw" in series and "load_kw" in series:
            series["import_kw"] = series.pop("load_kw")
        elif "import_kw" in series and "export_kw" not in series:
            series["load_kw"] = series.pop("import_kw")
        first, *others = (key for key in KEYS if key in series)
        begin, end = whole = series[first].covered
        for key in others:
            own = series[key]
            if export_fill:
                series[key] = own.filled(str(file_settings(own.found.files, {"fill": export_fill}).fill))
            if export_fill or own.found.settings.fill:
                continue
            lacks_days = max(own.covered[0] - whole[0], whole[1] - own.covered[1]) >= DAY
            if lacks_days and not own.use.kwh:
                series[key] = own.filled("zero")
                cautions.append(f"{_covers(own)}. It is 0 there, and is taken to be 0 on the other days too.")
                continue
            begin, end = max(begin, own.covered[0]), min(end, own.covered[1])
            if lacks_days:
                cautions.append(
                    f"{_covers(own)}, so the other days are left out. If it was 0 on them, add "
                    f"--set {address}export_fill=zero."
                )
            if max(whole[0] - own.covered[0], own.covered[1] - whole[1]) >= DAY:
                cautions.append(f"{_covers(series[first])}, so the other days are left out.")
        return cls({key: series[key] for key in KEYS if key in series}, (begin, end), list(dict.fromkeys(cautions)))

    @property
    def has_surplus(self) -> bool:
        return "export_kw" in self.series or "pv" in self.series

    @property
    def step_minutes(self) -> int:
        """The file's own, or the next that a run can take. Readings at irregular times are used by the hour."""
        step = max(each.step or HOUR for own in self.series.values() for each in own.use.series)
        return next(minutes for minutes in _STEPS if 60 * minutes >= step)

    def config_lines(self) -> list[str]:
        lines = []
        for key, own in self.series.items():
            if key == "import_kw":
                lines.append("meter:")
            elif key == "export_kw" and "import_kw" not in self.series:
                lines += ["meter:", "  import_kw: 0"]
            if has_long_gaps(own.use) and not own.found.settings.fill:
                text = line(key, own.use, own.filled("nearest_day").found.settings)
                lines.append(f"{text}  # its gaps are filled from the nearest day")
            else:
                lines.append(line(key, own.use, own.found.settings))
        return ["load_kw: 0", *lines] if list(self.series) == ["pv"] else lines


def _covers(own: FoundSeries) -> str:
    begin, end = (show(instant, own.found.zone) for instant in own.covered)
    return f"{own.use.column!r} has values only from {begin} to {end}"


def whole_days(covered: Span, zone: ZoneInfo) -> tuple[dt.date, int]:
    """The first whole day within a span, and their number, which may be 0 or less."""
    start = dt.datetime.fromtimestamp(covered[0] - 1, zone).date() + dt.timedelta(1)
    return start, (dt.datetime.fromtimestamp(covered[1], zone).date() - start).days


def choose_series(found: Inspection, choices: Mapping[str, str], address: str = "") -> tuple[Uses, list[str]]:
    """The series that the file suggests or that `choices` name, and the cautions that go with them.

    Raises every open question at once. They may be exports or PV alone. `address` goes before a key of `--set`.
    """
    column, export_column = choices.get("column"), choices.get("export_column")
    if found.questions and not column:
        raise InputError(*found.questions)
    uses = {key: use for key, use in found.suggestion.uses.items() if key in KEYS and use.series[0].unit != "W/m2"}
    if column:
        uses = _with_imports(uses, _named(found, column), choices)
    if export_column and export_column != column:
        own = _named(found, export_column)
        uses = {key: use for key, use in uses.items() if not _share(use, own)} | {
            "export_kw": with_its_sign(own.series)
        }
    uses = {key: found.as_read(use) for key, use in uses.items()}
    if questions := _open_questions(found, uses, address):
        raise InputError(*questions)
    cautions = [] if column else list(found.suggestion.cautions)
    if column and found.questions:
        cautions += [f"Not used, as it could not be read: {question}" for question in found.questions]
    return uses, [*cautions, *other_signs(uses), *left_out(found.series, uses)]


def _with_imports(uses: Uses, own: SuggestedSeries, choices: Mapping[str, str]) -> Uses:
    """A series with both signs is both directions. `part` is the sign of its imports."""
    kept: Uses = {key: use for key, use in uses.items() if key in ("export_kw", "pv") and not _share(use, own)}
    has_both_signs = any(each.negative_share for each in own.series) and any(each.positive_share for each in own.series)
    if not has_both_signs or choices.get("export_column") not in (None, choices["column"]):
        return kept | {"import_kw": with_its_sign(own.series)}
    positive, negative = replace(own, part="positive"), replace(own, part="negative")
    if choices.get("part") == "negative":
        return kept | {"import_kw": negative, "export_kw": positive}
    return kept | {"import_kw": positive, "export_kw": negative}


def _open_questions(found: Inspection, uses: Uses, address: str) -> list[str]:
    questions = []
    is_whole = any(key in uses for key in ("load_kw", "import_kw")) or all(
        each.channel.role in ("export", "pv") or each.channel.secondary for each in found.series
    )
    if not uses or any(use.is_open for use in uses.values()) or not (is_whole or len(found.series) == 1):
        questions.append(
            f"{found.files} does not settle which series is the energy that the home draws. It holds {_names(found)}. "
            f"Name that one with --set {address}column=NAME, and any exports with --set {address}"
            'export_column=NAME. "A + B" adds two.'
        )
    candidates = [each for use in uses.values() for each in use.series] or found.series
    if not (all if uses and not questions else any)(each.unit for each in candidates):
        questions.append(f"{found.files} does not state its unit. Add --set {address}unit=kWh, or Wh, kW or W.")
    step = max(each.step or HOUR for each in candidates)
    if step > HOUR and not questions:
        questions.append(
            f"{found.files} has a value every {step / HOUR:g} hours, which does not show what a battery would save. "
            "Export values for each hour or less."
        )
    return questions


def what_else(found: Inspection) -> str | None:
    """What a file holds, if that is plainly no meter's electricity."""
    if found.questions:
        return None
    main = [each for each in found.series if not each.channel.secondary]
    weather_units = ("W/m2", *UNITS["temperature"], *UNITS["emissions"])
    if all(each.unit in weather_units for each in main) and any(each.unit in weather_units for each in found.series):
        return "weather or emissions"
    if main and all(each.channel.is_price for each in main):
        return "prices"
    name = stem_of(Path(found.settings.file))
    if main and all(each.channel.other_fuel or words.OTHER_FUEL.are(name) for each in main):
        return "gas or heat"
    return None


def only_exports(found: Inspection, address: str = "") -> str:
    """The second half of a message on a file without imports."""
    return f"If it is what the home draws after all, add --set {address}column={scalar(found.series[0].name)}."


def _names(found: Inspection) -> str:
    return ", ".join(repr(each.name) for each in found.series[:_NAMES_TO_LIST])


def _named(found: Inspection, column: str) -> SuggestedSeries:
    def matches(name: str) -> list[int]:
        whole = [at for at, each in enumerate(found.series) if fold(each.name) == fold(name)]
        return whole or [at for at, each in enumerate(found.series) if fold(name) in map(fold, each.channel.aliases)]

    parts = [matches(name) for name in ([column] if matches(column) else column.split(" + "))]
    if any(len(part) != 1 for part in parts):
        raise InputError(*found.questions, f"{found.files} has no single series {column!r}. It holds {_names(found)}.")
    return SuggestedSeries([found.series[part[0]] for part in parts])


def _share(one: SuggestedSeries, other: SuggestedSeries) -> bool:
    return not one.is_open and not set(str(one.column).split(" + ")).isdisjoint(str(other.column).split(" + "))
