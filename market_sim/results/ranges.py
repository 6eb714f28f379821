"""How far a comparison's figures move with its uncertain inputs."""

from collections.abc import Collection
from math import nan

import numpy as np
import pandas as pd

from agents.core.params import Array

ROUNDING = 1e-6
"""A figure or a difference within this of 0 counts as 0."""

_PERCENTILES = (10, 50, 90)
_NPV_OF_PAYBACK = {"payback_years": "npv", "own_payback_years": "own_npv"}
_NEVER = 1e300
"""Stands for the payback time of a purchase that never pays back, while times are put in order."""


def ranges(draws: pd.DataFrame) -> pd.DataFrame:
    """Return `ranges.csv` from a table with a row for each run: its `scenario` and its figures.

    A figure that is unknown in any draw has no range. A payback that never comes counts as the longest, and a
    percentile that depends on one is empty.
    """
    rows = []
    for scenario, figures in draws.groupby("scenario", sort=False):
        for metric in _known_metrics(figures):
            values = _in_order_of_size(figures, metric)
            percentiles = _with_never_as_nan(np.percentile(values, _PERCENTILES))
            share = nan if np.isnan(values).any() else float(np.mean((values > ROUNDING) & (values < _NEVER)))
            rows.append((scenario, metric, *percentiles, share))
    return pd.DataFrame(rows, columns=["scenario", "metric", "p10", "p50", "p90", "share_above_zero"])


def sensitivity(ends: pd.DataFrame, with_choices: Collection[str]) -> pd.DataFrame:
    """Return `sensitivity.csv` from a table with a row for each run: its `scenario`, its `input` and its figures.

    The runs of a range come with its low end first. The inputs `with_choices` have a run for each choice, and their
    ends are the lowest and the highest result.
    """
    rows = []
    for scenario, of_scenario in ends.groupby("scenario", sort=False):
        by_input = list(of_scenario.groupby("input", sort=False))
        for metric in _known_metrics(of_scenario):
            for name, figures in by_input:
                values = _in_order_of_size(figures, metric)
                pair = np.array([values.min(), values.max()]) if name in with_choices else values[[0, -1]]
                rows.append((scenario, metric, name, *_with_never_as_nan(pair)))
    return pd.DataFrame(rows, columns=["scenario", "metric", "input", "at_low", "at_high"])


def _known_metrics(figures: pd.DataFrame) -> list[str]:
    metrics = figures.drop(columns=["scenario", "input"], errors="ignore")
    return [metric for metric, is_known in metrics.notna().any().items() if is_known and isinstance(metric, str)]


def _in_order_of_size(figures: pd.DataFrame, metric: str) -> Array:
    """Return a figure's values in a form that can be sorted, in which a payback that never comes is the longest."""
    values = figures[metric].to_numpy(dtype=float)
    if metric in _NPV_OF_PAYBACK:
        has_case = figures[_NPV_OF_PAYBACK[metric]].notna().to_numpy()
        return np.where(np.isnan(values) & has_case, _NEVER, values)
    return values


def _with_never_as_nan(values: Array) -> list[float]:
    return [nan if value > _NEVER**0.5 else float(value) for value in values]
