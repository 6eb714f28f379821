"""The functions behind the commands."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from market_sim.config.load import load_config
from market_sim.inputs import read_inputs
from market_sim.model import MarketModel
from market_sim.plots import save_figures
from market_sim.results.results import Results
from market_sim.results.writer import Writer

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, object]


def prepare(config: ConfigSource, overrides: Overrides = ()) -> MarketModel:
    """Check a config and its data, and return the model before its first day."""
    model = MarketModel(read_inputs(load_config(config, overrides)))
    model.check_import_limits()
    return model


def run(
    config: ConfigSource,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    figures: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Simulate a community day by day and write its output folder.

    Args:
        config: The path of a YAML config, or the same as a dict.
        out: The folder for the results. By default, a new one under `outputs/`.
        overrides: Values that replace the config's, as `{"time.days": 3}` or `["time.days=3"]`.
        overwrite: Allow a non-empty `out`, and remove what an earlier run wrote there.
        figures: Whether to draw `figures/`.
        progress: Called with the days done and the days in all, at the start and after each day.

    Raises:
        InputError: The config, its data or `out` is wrong, or a household has no feasible plan.
    """
    started = time.perf_counter()
    model = prepare(config, overrides)
    days = model.inputs.config.time.days
    writer = Writer(model.inputs, None if out is None else Path(out), overwrite)
    prepared = time.perf_counter()
    if progress:
        progress(0, days)
    for done in range(1, days + 1):
        model.step()
        if done == 1:
            writer.write_price_curve(model.outcome, model.aggregator)
        writer.manifest["timings_s"] = {"prepare": prepared - started, "simulate": time.perf_counter() - prepared}
        writer.manifest["solver"] = {
            "solves": model.solver.solves,
            "tie_break_solves": model.solver.tie_break_solves,
            "max_gap": model.solver.max_gap,
        }
        writer.write_day(model.outcome)
        if progress:
            progress(done, days)
    results = writer.finish()
    if figures:
        save_figures(results)
    return results


def load(folder: str | os.PathLike[str]) -> Results:
    """Open the output folder of a finished run."""
    return Results(Path(folder))
