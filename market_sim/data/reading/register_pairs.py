"""A column of use beside the meter's running total, which shows what time the use belongs to."""

from dataclasses import dataclass

import numpy as np

from agents.core.params import Array
from market_sim.data.channel import FEWEST_RISES, Side, only_rises

_ROWS_TO_COMPARE = 5000
_MOST_MISFIT = 0.2  # leaves room for a register that shows fewer decimals than the use


@dataclass(frozen=True)
class RegisterPair:
    """The register was read at the `side` of each row's use, and rises by `ratio` times that use."""

    use: str
    register: str
    side: Side
    ratio: float


def find_pairs(columns: dict[str, Array]) -> list[RegisterPair]:
    """`columns` hold values in order of time."""
    columns = {name: np.where(np.abs(values) < 1e100, values, np.nan) for name, values in columns.items()}
    rises = {name: np.diff(values[:_ROWS_TO_COMPARE]) for name, values in columns.items() if only_rises(values)}
    uses = {name: values[:_ROWS_TO_COMPARE] for name, values in columns.items() if name not in rises}
    pairs = []
    for use, values in uses.items():
        for register, rise in rises.items():
            (before, ratio_before), (after, ratio_after) = _misfit(rise, values[1:]), _misfit(rise, values[:-1])
            if min(before, after) < _MOST_MISFIT and max(before, after) > max(3 * min(before, after), 0.02):
                pairs.append(
                    RegisterPair(use, register, "end", ratio_before)
                    if before < after
                    else RegisterPair(use, register, "start", ratio_after)
                )
    return pairs


def _misfit(rise: Array, use: Array) -> tuple[float, float]:
    """The share of the rises that the use does not explain, and the ratio of the two. Resets and leaps are left out."""
    with np.errstate(all="ignore"):
        known = (rise >= 0) & (use >= 0) & np.isfinite(rise + use)
        if np.sum(moving := known & (rise > 0) & (use > 0)) < FEWEST_RISES:
            return np.inf, np.nan
        known &= rise <= 10 * np.quantile(rise[moving], 0.9)
        ratio = rise[known].sum() / use[known].sum()
        return float(np.abs(rise - ratio * use)[known].sum() / rise[known].sum()), float(ratio)
