"""Which files of a folder belong to which member, and the time that all members share."""

import datetime as dt
import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from zoneinfo import ZoneInfo

from agents.core.errors import InputError
from market_sim.config.notes import and_more, counted
from market_sim.data import words
from market_sim.data.channel import DAY, HOUR
from market_sim.data.file_names import tidy, without_dates
from market_sim.data.inspection import aligned, inspect_source
from market_sim.data.source import find_files, read_source
from market_sim.data.suggestion import Key, SuggestedSeries
from market_sim.data.summary import Span
from market_sim.studies.folder_files import FolderSettings, MeterFile, address_of, read_files
from market_sim.studies.home_series import FoundSeries, HomeSeries, choose_series, only_exports, whole_days

_MOST_SHARE_EXPORTING = 0.7
_MOST_QUESTIONS = 60
_ASK_FOR_ZONE = (
    "Some files state their time zone and others do not, so their hours cannot be lined up. Give the zone of the "
    "homes, as in --timezone Europe/Vienna."
)


@dataclass(frozen=True)
class Member:
    name: str
    files: list[MeterFile]
    home: HomeSeries

    def kwh(self, *keys: Key) -> float | None:
        """The energy of the first of these keys that the member has, in all of its files."""
        return next((self.home.series[key].use.kwh for key in keys if key in self.home.series), None)

    @property
    def gap_hours(self) -> float:
        """The hours without data, in the member's series that lacks the most."""
        return max(sum(end - begin for begin, end in own.gaps) for own in self.home.series.values()) / HOUR


@dataclass(frozen=True)
class Members:
    """The members whose files are settled, the `questions` on the other files, and the files that are no meter's."""

    members: list[Member]
    zone: str
    knows_zone: bool
    questions: list[str]
    left_out: list[str]

    def days_of(self, member: Member) -> tuple[dt.date, dt.date]:
        """Its first and last whole day."""
        start, days = whole_days(member.home.covered, ZoneInfo(self.zone))
        return start, start + dt.timedelta(days - 1)

    @property
    def shared_days(self) -> tuple[dt.date, int]:
        """The first day that all members have, and the number of such days."""
        firsts, lasts = zip(*map(self.days_of, self.members), strict=True)
        return max(firsts), max((min(lasts) - max(firsts)).days + 1, 0)

    def limits(self) -> list[str]:
        """Who begins last and who ends first, where the others have more."""
        days = {member.name: self.days_of(member) for member in self.members}
        firsts, lasts = zip(*days.values(), strict=True)
        said = []
        if min(firsts) < max(firsts):
            late = [name for name in days if days[name][0] == max(firsts)]
            said.append(f"{and_more(late[0], len(late))} cannot begin before {max(firsts)}")
        if min(lasts) < max(lasts):
            early = [name for name in days if days[name][1] == min(lasts)]
            said.append(f"{and_more(early[0], len(early))} cannot go beyond {min(lasts)}")
        return said

    def rows(self) -> list[str]:
        """A row for each member, the time that they share, and the files that were left out."""
        table = [["Member", "From", "To", "Step", "Imports kWh", "Exports kWh", "Gaps", "Files"]]
        for member in self.members:
            imports, exports = member.kwh("import_kw", "load_kw"), member.kwh("export_kw", "pv")
            is_gross = "pv" in member.home.series and "export_kw" not in member.home.series
            table.append(
                [
                    member.name,
                    *map(str, self.days_of(member)),
                    f"{member.home.step_minutes} min",
                    "-" if imports is None else f"{imports:,.1f}{' (load)' if is_gross else ''}",
                    "-" if exports is None else f"{exports:,.1f}{' (PV)' if is_gross else ''}",
                    f"{member.gap_hours:,.4g} h" if member.gap_hours else "none",
                    and_more(member.files[0].name, len(member.files)),
                ]
            )
        if not self.members:
            return self.left_out
        start, days = self.shared_days
        shared = (
            f"All members share {counted(days, 'whole day')} from {start} in {self.zone}"
            if days
            else "They share no day"
        )
        limits = f": {', and '.join(self.limits())}" if self.limits() else ""
        return [*aligned(table), "", f"{shared}{limits}.", *self.left_out]

    def cautions(self) -> list[str]:
        said = [f"{member.name}: {text}" for member in self.members for text in member.home.cautions]
        by_data: dict[object, Member] = {}
        for member in self.members:
            twin = by_data.setdefault((member.home.covered, member.kwh("import_kw", "load_kw")), member)
            if twin is not member:
                said.append(
                    f"{twin.name} and {member.name} import just the same. If they are one meter, add "
                    f"--set {address_of(member.files[0])}skip=true."
                )
        return said

    def as_text(self) -> str:
        lines = self.rows()
        for title, items in (("Notes", self.cautions()), ("Open questions", self.questions)):
            if items:
                lines += ["", f"{title}:", *(f"  {item}" for item in items)]
        return "\n".join(lines)

    def as_json(self) -> dict[str, object]:
        members = [
            {
                "name": member.name,
                "files": [file.name for file in member.files],
                **dict(zip(("first_day", "last_day"), map(str, self.days_of(member)), strict=True)),
                "step_minutes": member.home.step_minutes,
                "import_kwh": member.kwh("import_kw", "load_kw"),
                "export_kwh": member.kwh("export_kw", "pv"),
                "gap_hours": member.gap_hours,
                "config": member.home.config_lines(),
            }
            for member in self.members
        ]
        start, days = self.shared_days if self.members else (None, 0)
        shared = {"start": str(start) if days else None, "days": days, "timezone": self.zone}
        notes = [*self.left_out, *self.cautions()]
        return {"members": members, "shared": shared, "notes": notes, "questions": self.questions}


def find_members(folder: Path, timezone: str | None, given: Mapping[str, str]) -> tuple[Members, bool]:
    """The members, and whether the files are plainly more than one home's, or need settings of their own."""
    settings = FolderSettings(given)
    files = read_files(folder, timezone, settings)
    zone = timezone
    questions = []
    if zone is None:
        zone, is_lined_up = _common_zone(files)
        questions = [] if is_lined_up else [_ASK_FOR_ZONE]
    _take_roles_from_names(files)
    settled = [file for file in files if file.uses]
    members = []
    questions += [question for file in files for question in file.questions]
    for name, group in _groups(settled).items():
        try:
            members.append(Member(name, group, _home(group)))
        except InputError as error:
            questions += error.problems
    if len(questions) > _MOST_QUESTIONS:
        questions[_MOST_QUESTIONS:] = [f"And {len(questions) - _MOST_QUESTIONS:,} more. --set KEY=VALUE answers all."]
    left_out = [f"{file.name} is left out, as {file.left_out}." for file in files if file.left_out]
    knows_zone = bool(timezone) or any(file.found and file.found.names_zone for file in settled)
    found = Members(members, zone, knows_zone, questions, left_out)
    return found, settings.names_files or _are_several_homes(files, "column" in given)


def _are_several_homes(files: list[MeterFile], names_a_column: bool) -> bool:
    used = [file for file in files if not file.left_out]
    if any("member" in file.settings and (file.uses or file.found) for file in used):
        return True
    drawing = [file for file in used if _supplies(file) & {"import_kw"}]
    unsettled = [] if names_a_column else [file for file in used if file.found and file.questions]
    return any(
        _overlap(one, other) and not _is_one_meter(one, other) for one, other in combinations(drawing + unsettled, 2)
    )


def _common_zone(files: list[MeterFile]) -> tuple[str, bool]:
    """The zone that most files show, and whether all times can be placed in it. Those without one are read again."""
    found = {file: file.found for file in files if file.found and not file.left_out}
    stating = [each for each in found.values() if each.states_zone]
    bare = {file: each for file, each in found.items() if not each.knows_zone}
    for evidence in (stating, list(bare.values())):
        if zones := Counter(each.likely_zone for each in evidence if not _is_fixed(each.likely_zone)):
            zone = zones.most_common(1)[0][0]
            for file in bare:
                file.read(zone)
            # All of North America changes its clocks at the same local hour, so that does not tell the offset.
            return zone, not (stating and evidence is not stating and zone.startswith("America"))
    zones = Counter(each.likely_zone for each in stating if each.likely_zone != "UTC")
    return zones.most_common(1)[0][0] if zones else "UTC", not (stating and bare)


def _is_fixed(zone: str) -> bool:
    return zone == "UTC" or zone.startswith("Etc/")


def _owner(file: MeterFile) -> str:
    """The file's name without dates, the marks of a copy, and words such as `import`."""
    name = re.sub(r"\(\d+\)|\bcopy\b", "", without_dates(file.stem), flags=re.IGNORECASE)
    return tidy(re.sub(r"[^\W_]+", lambda word: "" if words.role(word[0]) else word[0], name))


def _take_roles_from_names(files: list[MeterFile]) -> None:
    """Beside `anna.csv`, a bare column in `anna-export.csv` is her exports. Alone, it may only mean a download."""
    owners = Counter(file.settings.get("member") or _owner(file) for file in files)
    for file in files:
        main = [each for each in file.found.series if not each.channel.secondary] if file.found else []
        role = words.role(file.stem)
        if file.left_out or len(main) != 1 or main[0].channel.role not in (None, "load") or "column" in file.settings:
            continue
        if not main[0].unit or (main[0].positive_share and main[0].negative_share) or (main[0].step or 0) > HOUR:
            continue
        is_beside_another = owners[file.settings.get("member") or _owner(file)] > 1
        use = SuggestedSeries(main, part="negative" if main[0].negative_share else None)
        if role in ("export", "pv") and is_beside_another and main[0].positive_share < _MOST_SHARE_EXPORTING:
            file.uses = {"pv" if role == "pv" else "export_kw": use}
            file.questions = []
        elif role in ("import", "load") and not file.uses:
            file.uses = {"import_kw": use}
            file.questions = []


def _supplies(file: MeterFile) -> set[Key]:
    return {"import_kw" if key == "load_kw" else key for key in file.uses}


def _span(file: MeterFile) -> Span:
    assert file.found
    return file.found.span


def _overlap(one: MeterFile, other: MeterFile) -> bool:
    """Downloads that follow each other often share the day between them."""
    (begin, end), (other_begin, other_end) = _span(one), _span(other)
    shared = min(end, other_end) - max(begin, other_begin)
    return shared > min(2 * DAY, (end - begin) / 2, (other_end - other_begin) / 2)


def _is_one_meter(one: MeterFile, other: MeterFile) -> bool:
    """Whether two files that overlap have one owner and the same columns, and agree where they overlap."""
    assert one.found and other.found
    columns = [[each.name for each in found.series] for found in (one.found, other.found)]
    if _owner(one) != _owner(other) or columns[0] != columns[1]:
        return False
    try:
        return not read_source(one.documents | other.documents, one.found.settings).contents.why_parted
    except InputError:
        return False


def _clash(files: list[MeterFile]) -> bool:
    """Whether two of the files give the same thing for the same time."""
    return any(
        _supplies(one) & _supplies(other) and _overlap(one, other) and not _is_one_meter(one, other)
        for one, other in combinations(files, 2)
    )


# Ways to tell whose a file is, from the widest to the narrowest. The first under which files do not clash holds.
_NAMINGS: tuple[Callable[[MeterFile], str], ...] = (
    lambda file: tidy(re.sub(r"\d", "", _owner(file))),
    lambda file: tidy(re.sub(r"(\d\D+)\d+(\D*)$", r"\1\2", _owner(file))),
    _owner,
    lambda file: file.stem,
    lambda file: file.name,
)


def _groups(files: list[MeterFile]) -> dict[str, list[MeterFile]]:
    """The files of each member, in order of name."""
    free = [file for file in files if "member" not in file.settings]
    groups = _by_name(free, 0)
    for file in files:
        if member := file.settings.get("member"):
            name = next((name for name, group in groups.items() if member in (group[0].stem, group[0].name)), member)
            groups.setdefault(name, []).append(file)
    return dict(sorted(groups.items()))


def _by_name(files: list[MeterFile], level: int) -> dict[str, list[MeterFile]]:
    parts: dict[str, list[MeterFile]] = {}
    for file in files:
        parts.setdefault(_NAMINGS[level](file).casefold(), []).append(file)
    groups: dict[str, list[MeterFile]] = {}
    for group in parts.values():
        if _clash(group):
            named = _by_name(group, level + 1)
        elif len(group) == 1:
            named = {group[0].stem: group}
        else:
            same_owner = len(set(map(_owner, group))) == 1
            named = {(_owner(group[0]) if same_owner else _NAMINGS[level](group[0])) or group[0].stem: group}
        groups |= {own[0].name if name in groups else name: own for name, own in named.items()}
    return groups


def _home(files: list[MeterFile]) -> HomeSeries:
    first = files[0]
    assert first.found
    if not any("import_kw" in _supplies(file) or "member" in file.settings for file in files):
        raise InputError(
            f"{first.path} holds only exports or PV. Say whose they are with --set {address_of(first)}member=NAME; a "
            f"new name makes a member that only generates. {only_exports(first.found, address_of(first))}"
        )
    if _clash(files):
        names = ", ".join(file.name for file in files)
        raise InputError(f"{names} are given to one member, but two of them cover the same time. Move or skip one.")
    by_key: dict[Key, list[tuple[MeterFile, SuggestedSeries]]] = {}
    for file in files:
        for key, use in file.uses.items():
            by_key.setdefault("import_kw" if key == "load_kw" else key, []).append((file, use))
    series = {key: _joined(parts) for key, parts in by_key.items()}
    cautions = [text for file in files for text in file.cautions if "needs its import_kw" not in text]
    fills = (file.settings.get("export_fill") for file in files)
    return HomeSeries.of(series, next(filter(None, fills), None), cautions, address_of(first))


def _joined(parts: list[tuple[MeterFile, SuggestedSeries]]) -> FoundSeries:
    """One series from files that follow each other. A config names them by a pattern."""
    first, use = parts[0]
    assert first.found
    if len(parts) == 1:
        return FoundSeries(first.found, use)
    paths = [file.path for file, _ in parts]
    prefix = os.path.commonprefix([str(path) for path in paths])  # noqa: RUF071, as it may end within a name
    suffix = os.path.commonprefix([str(path)[len(prefix) :][::-1] for path in paths])[::-1]  # noqa: RUF071
    pattern = f"{glob.escape(prefix)}*{glob.escape(suffix)}"
    names = and_more(first.name, len(parts))
    if set(find_files(Path(), pattern)) != set(paths):
        raise InputError(f"{names} are one member's, but no pattern names just these. Move them into a subfolder.")
    settings = first.found.settings
    for file, _ in parts:
        assert file.found
        settings = settings.model_copy(update=file.found.settings.model_dump(exclude_defaults=True) | {"file": pattern})
    documents = {path: document for file, _ in parts for path, document in file.documents.items()}
    found = inspect_source(read_source(documents, settings), settings)
    columns = dict.fromkeys(name for _, each in parts for name in str(each.column).split(" + "))
    joined = choose_series(found, {"column": " + ".join(columns)})[0]
    whole = FoundSeries(found, replace(joined.get("import_kw") or joined["load_kw"], part=use.part))
    if whole.covered[0] >= whole.covered[1]:
        raise InputError(
            f"{names} are one member's, but differ in their columns and their unit, step or zone. Keep one kind."
        )
    return whole
