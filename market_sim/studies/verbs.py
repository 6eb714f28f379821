"""What `run`, `compare` and `size` have in common: their arguments, and the way from these to a finished folder."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from inspect import cleandoc
from pathlib import Path
from typing import Protocol, TypeVar

from agents.core.errors import MarketSimError
from market_sim.config.load import ConfigSource, Overrides
from market_sim.report.files import present
from market_sim.results.replacement import STAGE, keeps_earlier, publish
from market_sim.results.saved import Saved
from market_sim.studies.options import Options, Progress

Output = TypeVar("Output", bound=Saved, covariant=True)

_ARGUMENTS = """
    Args:
        config: The path of a YAML config, or the same as a dict.
        out: The folder for the results. By default, a new one under `outputs/`.
        overrides: Values that replace the config's, as `{"time.days": 3}` or `["time.days=3"]`.
        workers: Processes for the households. By default all cores, if the run is large enough to gain.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        resume: Go on from what is finished in `out`, or in this config's newest folder under `outputs/`.
        overwrite: Allow a non-empty `out`. What an earlier run wrote there is removed once the new result is whole.
        figures: Whether to draw `figures/`.
        report: Whether to write `report.html`. By default, whenever the figures are drawn.
        progress: Called with the work done and the work in all: days, or for `size`, households.

    Returns:
        The finished folder, as `{output}`.

    Raises:
        InputError: The config, its data or `out` is wrong, `out` is in use, or a household has no feasible plan.

    Example:
        >>> market_sim.{verb}("my-street.yaml", overrides={"time.days": 7}, figures=False).folder
"""


class Verb(Protocol[Output]):
    def __call__(
        self,
        config: ConfigSource,
        *,
        out: str | os.PathLike[str] | None = None,
        overrides: Overrides = (),
        workers: int | None = None,
        scheduler: str | None = None,
        resume: bool = False,
        overwrite: bool = False,
        figures: bool = True,
        report: bool | None = None,
        progress: Progress | None = None,
    ) -> Output: ...


@contextmanager
def _out_of_memory() -> Iterator[None]:
    """Turn a `MemoryError`, which the estimate before the run did not foresee, into a message with advice."""
    try:
        yield
    except MemoryError as error:
        raise MarketSimError(
            "The memory ran out. Any finished days are kept: go on with --resume and more memory or fewer --workers, "
            "or start again with fewer homes, fewer time.days or a longer time.step_minutes."
        ) from error


def as_verb(study: Callable[[ConfigSource, Options], Path], output: type[Output], summary: str) -> Verb[Output]:
    def verb(
        config: ConfigSource,
        *,
        out: str | os.PathLike[str] | None = None,
        overrides: Overrides = (),
        workers: int | None = None,
        scheduler: str | None = None,
        resume: bool = False,
        overwrite: bool = False,
        figures: bool = True,
        report: bool | None = None,
        progress: Progress | None = None,
    ) -> Output:
        folder = None if out is None else Path(out)
        formats = ["png"] if figures else []
        report = figures if report is None else report
        with _out_of_memory(), ExitStack() as held:
            options = Options(folder, overrides, workers, scheduler, resume, overwrite, progress, formats, report, held)
            saved = output(study(config, options))
            present(saved, formats, report)
            if saved.folder.name != STAGE or keeps_earlier(saved.folder, saved.manifest.get("failed", ())):
                return saved
            publish(saved.folder)
            return output(saved.folder.parent)

    verb.__name__ = verb.__qualname__ = study.__name__
    details = cleandoc(_ARGUMENTS).replace("{output}", output.__name__).replace("{verb}", study.__name__)
    verb.__doc__ = f"{summary}\n\n{details}"
    return verb
