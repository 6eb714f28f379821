"""The options that `run`, `compare` and `size` share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from agents.core.errors import InputError
from market_sim.config.load import Overrides
from market_sim.report.files import presentation_files
from market_sim.results.disk import make_folder
from market_sim.results.folder import Destination, latest_folder
from market_sim.results.lock import locked
from market_sim.results.manifest import NAME
from market_sim.results.replacement import STAGE, finish_publishing
from market_sim.studies.cluster import DaskWorkers
from market_sim.studies.workers import LocalWorkers, Workers, worker_count

Progress = Callable[[int, int], None]
"""Called with the work done and the work in all."""


@dataclass(frozen=True)
class Options:
    """`market_sim.run` says what each one means. `formats` are those of the figures, and `held` keeps the locks."""

    out: Path | None
    overrides: Overrides
    workers: int | None
    scheduler: str | None
    resume: bool
    overwrite: bool
    progress: Progress | None
    formats: Sequence[str]
    report: bool
    held: ExitStack

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler:
            raise InputError("workers are local processes and a scheduler brings its own. Give one of the two.")
        if self.resume and self.overwrite:
            raise InputError("resume keeps the finished days and overwrite removes them. Give one of the two.")
        if self.out and self.out.name == STAGE:
            raise InputError(f"{self.out} is kept for what replaces the result in {self.out.parent}. Give that folder.")

    def destination(self, kind: str, name: str) -> Destination:
        """Lock the folder. What is to replace a result is written beside it, and `as_verb` puts it in its place."""
        folder = latest_folder(name, kind) if self.out is None and self.resume else self.out
        overwrite = self.overwrite
        if folder:
            self._hold(folder)
            finish_publishing(folder)
            is_begun = (folder / STAGE).is_dir() and (self.resume or overwrite)
            if is_begun or (overwrite and (folder / NAME).exists()):
                folder = folder / STAGE
                overwrite = True
                self.held.enter_context(_staging(folder))
        undrawn = set(presentation_files(kind)) - set(presentation_files(kind, self.formats, self.report))
        return Destination(kind, name, folder, overwrite, self.resume, undrawn, self._hold)

    def _hold(self, folder: Path) -> None:
        self.held.enter_context(locked(folder))

    def pool(self, seconds: float) -> AbstractContextManager[Workers | None]:
        """The workers for a job that would take about `seconds` on one core."""
        return open_workers(worker_count(self.workers, seconds), self.scheduler)


@contextmanager
def _staging(stage: Path) -> Iterator[None]:
    """Make the folder in which a replacement is written. After an error, remove it if it is still empty.

    It is made at once, so that `--resume` knows of an overwrite that was stopped before it wrote anything.
    """
    make_folder(stage)
    try:
        yield
    except Exception:
        with suppress(OSError):  # it holds finished days
            stage.rmdir()
        raise


@contextmanager
def open_workers(count: int, scheduler: str | None) -> Iterator[Workers | None]:
    """Give a Dask cluster's or local workers, and close them afterwards. None means that this process works alone."""
    workers: Workers | None = None
    if scheduler:
        workers = DaskWorkers(scheduler)
    elif count > 1:
        workers = LocalWorkers(count)
    try:
        yield workers
    finally:
        if workers:
            workers.close()
