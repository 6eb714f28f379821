"""The figures and the report that go with an output folder."""

from market_sim.plots import FIGURES, save_figures
from market_sim.results.results import Results
from market_sim.results.saved import Saved


def presentation_files(kind: str) -> list[str]:
    """The files that `present` may write for a run, comparison or sizing."""
    return [f"figures/{name}.png" for name in FIGURES if kind == "run"]


def present(saved: Saved, figures: bool, report: bool) -> None:
    if figures and isinstance(saved, Results):
        save_figures(saved)
