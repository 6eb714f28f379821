"""Change a study, run it, keep the result beside the last one, and save it."""

import shutil
import threading
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from agents.core.errors import MarketSimError
from market_sim import api
from market_sim.dashboard.sources import Folders
from market_sim.dashboard.trials.form import POLICY, Form
from market_sim.dashboard.trials.origin import CHANGED_CONFIG, TrialOrigin
from market_sim.dashboard.trials.study import Study
from market_sim.dashboard.trials.turns import turn_to_simulate
from market_sim.report.files import write_presentation
from market_sim.results.folder import new_folder
from market_sim.results.manifest import NAME, write_whole
from market_sim.results.saved import Saved

_SAVED_SUFFIX = "-changed"
_MOST_NAME_LETTERS = 40


@dataclass(frozen=True, eq=False)
class Trial:
    """A result, with the study that gave it and the `texts` of its form's fields. `saved_in` is its lasting folder."""

    results: Saved
    study: Study
    form: Form
    texts: dict[str, str]
    saved_in: Path | None = None

    def changes_from(self, before: "Trial") -> list[str]:
        """Return a sentence for each field that differs."""
        return _changes(before.texts, self.texts, self.form)


class _Stopped(BaseException):
    """Not an `Exception`, which a comparison would take for the failure of one scenario."""


class Exploration:
    """It belongs to the server and not to a page, so a run goes on while the user looks elsewhere or reloads.

    Runs are written to the scratch folder. Only `save` writes anywhere else.

    Attributes:
        typed: The text of each field that differs from its start.
        latest: The newest result, at first the saved one that the study came from. `previous` is the one before.
        activity: What is going on in the background, or empty.
        progress: Its work done and its work in all, which is 0 until it is known.
        problem: Why the last thing that was tried has failed, or empty.
    """

    def __init__(self, origin: TrialOrigin, saved: Saved | None, folders: Folders) -> None:
        self.origin = origin
        self.form = Form(origin.study)
        self.typed: dict[str, str] = {}
        self.activity = ""
        self.progress = (0, 0)
        self.problem = ""
        self.previous: Trial | None = None
        self.latest = Trial(saved, origin.study, self.form, self.form.checked({}), saved.folder) if saved else None
        self._first_form = self.form
        self._folders = folders
        self._should_stop = threading.Event()
        self._starting = threading.Lock()
        self._worker: threading.Thread | None = None

    def fill(self, typed: Mapping[str, str]) -> bool:
        """Keep what the fields hold. Another policy brings its own fields. Returns whether it could be chosen."""
        policy = self.form.fields.get(POLICY)
        kept = {name: text for name, text in typed.items() if name in self.form.fields}
        kept = {name: text for name, text in kept.items() if text != self.form.fields[name].start}
        chosen = kept.pop(POLICY, None)
        self.typed = kept
        if policy is None or chosen is None:
            return True
        try:
            self.form = Form(self.origin.study, policy.checked(chosen))
        except MarketSimError as error:
            self.problem = str(error)
            return False
        self.typed = {name: text for name, text in kept.items() if name in self.form.fields}
        self.problem = ""
        return True

    def reset(self) -> None:
        """Put the config's own values back into the fields."""
        self.form = self._first_form
        self.typed = {}
        self.problem = ""

    def run(self) -> None:
        """Begin to run the study with what was typed, in the background."""
        form = self.form
        typed = self.typed
        self._begin("Running", lambda: self._run(form, typed))

    def save(self) -> None:
        """Begin to copy the latest result into a new folder, with its config and its report, in the background."""
        trial = self.latest
        if trial and trial.saved_in is None:
            self._begin("Saving", lambda: self._save(trial))

    def stop(self) -> None:
        """End the run when it next reports its progress."""
        self._should_stop.set()

    def wait(self) -> None:
        """Return once the work in the background has ended."""
        if self._worker:
            self._worker.join()

    def _begin(self, activity: str, work: Callable[[], None]) -> None:
        with self._starting:
            if self.activity:
                return
            self.activity = activity
            self.progress = (0, 0)
            self.problem = ""
            self._should_stop.clear()
            self._worker = threading.Thread(target=self._attempt, args=(work,), daemon=True)
            self._worker.start()

    def _attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except _Stopped:
            self.problem = "The run was stopped."
        except (MarketSimError, OSError) as error:
            self.problem = str(error)
        except Exception:  # most likely in the user's own strategy or policy
            self.problem = traceback.format_exc()
        finally:
            self.activity = ""

    def _report(self, done: int, total: int) -> None:
        if self._should_stop.is_set():
            raise _Stopped
        self.progress = (done, total)

    def _run(self, form: Form, typed: Mapping[str, str]) -> None:
        study = form.changed_study(typed)
        with turn_to_simulate():
            folder = new_folder("trial", self._folders.scratch)
            try:
                results = getattr(api, study.verb)(study.data, out=folder, figures=False, progress=self._report)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
        dropped = self.previous
        trial = Trial(results, study, form, form.checked(typed))
        self.previous = self.latest
        self.latest = trial
        if dropped and dropped.results.folder.parent == self._folders.scratch:
            shutil.rmtree(dropped.results.folder)

    def _save(self, trial: Trial) -> None:
        name = trial.results.manifest["name"][:_MOST_NAME_LETTERS].removesuffix(_SAVED_SUFFIX)
        folder = new_folder(name + _SAVED_SUFFIX, self._folders.results)
        comments = [f"Run it with: market-sim {trial.study.verb} {CHANGED_CONFIG}. Changed in the dashboard:"]
        comments += _changes(self._first_form.checked({}), trial.texts, trial.form) or ["Nothing."]
        try:
            write_whole(folder / CHANGED_CONFIG, trial.study.as_text(comments))
            _copy_output(trial.results.folder, folder)
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        self.latest = replace(trial, saved_in=folder)
        write_presentation(api.load(folder), ["png"], report=True)


def _copy_output(source: Path, target: Path) -> None:
    """The manifest comes last, so that the copy does not count as a result before it is whole."""
    shutil.copytree(
        source, target, dirs_exist_ok=True, ignore=lambda folder, _: [NAME] if Path(folder) == source else []
    )
    write_whole(target / NAME, (source / NAME).read_bytes())


def _changes(before: Mapping[str, str], after: Mapping[str, str], form: Form) -> list[str]:
    sentences = []
    for name, text in after.items():
        field = form.fields[name]
        if text == before.get(name, ""):
            continue
        times = "\N{MULTIPLICATION SIGN} " if field.is_factor else ""
        earlier = f"{times}{before[name]} \N{RIGHTWARDS ARROW} " if before.get(name) else ""
        sentences.append(f"{field.title}: {earlier}{times}{text or 'as in the config'}")
    return sentences
