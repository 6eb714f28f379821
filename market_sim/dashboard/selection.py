"""What the user has chosen to look at, opened once for all pages."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from market_sim.api import load
from market_sim.dashboard.sources import DashboardSource, Folders
from market_sim.dashboard.trials.exploration import Exploration
from market_sim.dashboard.trials.origin import TrialOrigin, origin_of
from market_sim.dashboard.trials.study import Study
from market_sim.results.comparison import ComparisonTables
from market_sim.results.manifest import CONFIG
from market_sim.results.saved import Saved


@dataclass(frozen=True)
class Selection:
    """A config or an output folder, or with a `scenario`, one run of a comparison."""

    source: DashboardSource
    scenario: str | None = None
    replication: int = 1

    @property
    def whole(self) -> "Selection":
        """The same source, with no scenario chosen."""
        return Selection(self.source)


@lru_cache(maxsize=4)
def results_of(selection: Selection) -> Saved | None:
    """Return the saved results, or None for a config. Raises an `InputError` if they cannot be opened."""
    path = selection.source.path
    if path.is_file():
        return None
    if selection.scenario is None:
        return load(path)
    return ComparisonTables(path).run(selection.scenario, selection.replication)


def config_of(selection: Selection) -> Path:
    """Return the config of a single run."""
    saved = results_of(selection)
    return saved.folder / CONFIG if saved else selection.source.path


@cache
def exploration_of(selection: Selection, folders: Folders) -> Exploration:
    """Return the one exploration of a selection. It is kept, as it may hold a result that is not saved."""
    saved = results_of(selection)
    if saved is None:
        return Exploration(TrialOrigin(Study.of_file(selection.source.path), []), None, folders)
    whole = results_of(selection.whole)
    part_of = whole if selection.scenario is not None and isinstance(whole, ComparisonTables) else None
    return Exploration(origin_of(saved, part_of), saved, folders)
