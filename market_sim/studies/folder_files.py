"""The files of a community's folder, each recognised by itself and with its own answers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from agents.core.errors import InputError
from market_sim.config.messages import suggestion
from market_sim.data.archives import NO_DATA
from market_sim.data.charger_log import ChargerLogError, refuse_charger_log
from market_sim.data.document import DataFile
from market_sim.data.file_names import stem_of
from market_sim.data.inspection import Inspection, OtherFuelError, file_settings, inspect_source
from market_sim.data.limits import MAX_FILES
from market_sim.data.source import NoTableError, Source, open_documents, read_source
from market_sim.data.suggestion import Uses
from market_sim.studies.home_series import CHOICES, choose_series, what_else

_OF_THE_FOLDER = ("member", "skip")
# Given for all files, these reach only those that ask for them. Else kWh for one file would spoil another in Wh.
_ANSWERS = ("unit", "date_order", "decimal", "running_total", "sheet", "time_column", "column", "export_column")
_NO_METER_FILES = (*NO_DATA, ".yaml", ".yml", ".md", ".py", ".ini", ".db")


@dataclass(eq=False)
class MeterFile:
    """A file, or a subfolder that is read as one. `name` is its path in the folder, as `--set NAME:KEY=VALUE` has it.

    After `read` it has `uses`, or `questions`, or a reason why it is `left_out`.
    """

    path: Path
    name: str
    settings: dict[str, str]
    answers: Mapping[str, str]
    found: Inspection | None = None
    uses: Uses = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    left_out: str = ""
    documents: dict[Path, DataFile] = field(default_factory=dict)
    _sources: dict[object, Source] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        return self.path.name if self.path.is_dir() else stem_of(self.path)

    def read(self, timezone: str | None) -> None:
        """It may be called again with another zone, and parses the file only once."""
        self.uses = {}
        self.cautions = []
        self.questions = []
        if self.settings.get("skip", "false").lower() not in ("false", "no", "0"):
            self.left_out = "it is skipped"
            return
        try:
            self._choose(timezone)
        except (OtherFuelError, ChargerLogError) as error:
            self.left_out = "it is a charger's log" if isinstance(error, ChargerLogError) else "it is not electricity"
        except InputError as error:
            asked = {key: value for key, value in self.answers.items() if _asks_for(key, str(error))}
            if asked.keys() - self.settings.keys():
                self.settings = asked | self.settings
                self.read(timezone)
            elif isinstance(error, NoTableError) and self.path.suffix.lower() in (".txt", ""):
                self.left_out = "it has no rows with a time and a number"
            else:
                self.questions = [self._with_its_flag(problem) for problem in error.problems]

    def _choose(self, timezone: str | None) -> None:
        own = {key: value for key, value in self.settings.items() if key not in (*CHOICES, *_OF_THE_FOLDER)}
        given = file_settings(self.path, {"timezone": timezone, **own})
        if not self.documents:
            self.documents = open_documents(Path(), given.file)
            refuse_charger_log(self.documents)
        layout = given.sheet, given.time_column, given.date_order, given.decimal
        if layout not in self._sources:
            self._sources[layout] = read_source(self.documents, given)
        self.found = found = inspect_source(self._sources[layout], given)
        if not self.settings.keys() & {"column", "export_column"} and (other := what_else(found)):
            self.left_out = f"it holds {other}"
            return
        if given.timezone and not found.knows_zone:
            raise InputError(found.notes[0])
        self.uses, self.cautions = choose_series(found, self.settings, f"{_quoted(self.name)}:")

    def _with_its_flag(self, question: str) -> str:
        if "--set" in question:
            return question
        if keys := re.findall(r"[Ss]et `(\w+)", question):
            return f"{question} Here: --set {_quoted(self.name)}:{keys[0]}=VALUE"
        return f"{question} To go on without it: --set {_quoted(self.name)}:skip=true"


def _quoted(name: str) -> str:
    """Return a name in quotes if a shell needs them."""
    return name if re.fullmatch(r"[\w./-]+", name) else f'"{name}"'


def address_of(file: MeterFile) -> str:
    return f"{_quoted(file.name)}:"


def _asks_for(key: str, question: str) -> bool:
    return re.search(rf"`{key}\b|[ :]{key}=", question) is not None


class FolderSettings:
    """`--set KEY=VALUE` holds for all files, and `--set NAME:KEY=VALUE` for one file or subfolder."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._common = {key: value for key, value in given.items() if ":" not in key}
        self._own: dict[str, dict[str, str]] = {}
        self._used: set[str] = set()
        for address, value in given.items():
            name, colon, key = address.rpartition(":")
            if colon:
                self._own.setdefault(name.replace("\\", "/").strip("/"), {})[key] = value

    @property
    def names_files(self) -> bool:
        return bool(self._own)

    def file(self, path: Path, folder: Path) -> MeterFile:
        name = path.relative_to(folder).as_posix()
        settings = {key: value for key, value in self._common.items() if key not in _ANSWERS}
        if path.is_dir() or path.parent != folder:
            settings["member"] = name.partition("/")[0]
        for address in dict.fromkeys((name.partition("/")[0], stem_of(path), name)):
            if address in self._own:
                settings |= self._own[address]
                self._used.add(address)
        return MeterFile(path, name, settings, {key: self._common[key] for key in _ANSWERS if key in self._common})

    def names_one_in(self, subfolder: Path) -> bool:
        return any(name.startswith(f"{subfolder.name}/") for name in self._own)

    def check_all_used(self, files: list[MeterFile], folder: Path) -> None:
        for name in sorted(self._own.keys() - self._used):
            advice = suggestion(name, [file.name for file in files], list_them=False)
            raise InputError(f"--set {name}: there is no such file in {folder}.{advice}")


def read_files(folder: Path, timezone: str | None, settings: FolderSettings) -> list[MeterFile]:
    """A subfolder is read as a whole if that settles it, and else file by file."""
    files = []
    for path in _entries(folder):
        file = settings.file(path, folder)
        inner = [each for each in _entries(path) if each.is_file()] if path.is_dir() else []
        if path.is_dir() and (not inner or (path / "manifest.json").exists()):
            continue
        file.read(timezone)
        if inner and (settings.names_one_in(path) or (file.questions and len(inner) > 1)):
            parts = [settings.file(each, folder) for each in inner]
            for part in parts:
                part.read(timezone)
            files += parts
        else:
            files.append(file)
    settings.check_all_used(files, folder)
    return files


def _entries(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir())
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder} holds {len(paths):,} files, but the limit is {MAX_FILES:,}.")
    hidden = (".", "~$", "__")
    return [path for path in paths if not path.name.startswith(hidden) and path.suffix.lower() not in _NO_METER_FILES]
