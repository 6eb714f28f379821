"""Flexible exports: the largest export limit, the same for all homes, at which the feeder keeps its own limits."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.params import Array
from market_sim.network.flow import PowerFlow

_WATTS_PER_KW = 1000
_NOISE = 1e-9  # in p.u. of voltage or of rated current
_INTERPOLATED_ROUNDS = 8

Steps = NDArray[np.intp]


def export_limits_kw(flow: PowerFlow, day: Day, surplus_kw: Array) -> Array:
    """The limit for each step of the day, in whole watts. It is infinite where none is needed.

    `surplus_kw`, of shape (homes, steps), is what each home would feed in with no limit, or below 0, what it draws.
    """
    limit_kw = np.full(day.steps, inf)
    steps = np.flatnonzero(surplus_kw.max(axis=0) > 0)
    if steps.size:
        unlimited = _Excess(flow, day, steps, surplus_kw[:, steps])
        steps = steps[unlimited.is_outside]
    if steps.size:
        limit_kw[steps] = _Search(flow, day, steps, surplus_kw[:, steps]).run()
    return limit_kw


class _Excess:
    """How far the feeder is beyond each of its limits, or below 0 within it, while the homes feed in `feed_in_kw`.

    Both arrays have a row for each limit at each place and phase, and a column for each step. `outward` has those that
    feeding in strains: high voltage, and current towards the grid. `inward` has low voltage and current towards the
    homes.
    """

    def __init__(self, flow: PowerFlow, day: Day, steps: Steps, feed_in_kw: Array) -> None:
        limits = flow.feeder.params.limits
        solution = flow.try_steps(day, steps, -feed_in_kw)
        voltage_pu = solution.phase_voltage_pu.reshape(-1, len(steps))
        allowed = np.full((len(solution.loading), 1), limits.max_line_loading)
        allowed[0] = limits.max_transformer_loading
        # The transformer's medium-voltage side counts with the phase that carries most on the other side.
        is_fullest = solution.phase_loading == solution.phase_loading.max(axis=0)
        loading = np.where(is_fullest, solution.loading, solution.phase_loading)
        is_outward = solution.phase_power_kw < 0
        outward_loading = (np.where(is_outward, loading, -loading) - allowed).reshape(-1, len(steps))
        inward_loading = (np.where(is_outward, -loading, loading) - allowed).reshape(-1, len(steps))
        self.outward = np.vstack([voltage_pu - limits.max_voltage_pu, outward_loading])
        self.inward = np.vstack([limits.min_voltage_pu - voltage_pu, inward_loading])
        self.solved = solution.solved

    @property
    def is_outside(self) -> NDArray[np.bool_]:
        return np.asarray(~self.solved | (self.outward > 0).any(axis=0) | (self.inward > 0).any(axis=0))


class _Search:
    """Narrows, for all `steps` at once, the range between a limit that is safe and one that is not."""

    def __init__(self, flow: PowerFlow, day: Day, steps: Steps, surplus_kw: Array) -> None:
        self._flow = flow
        self._day = day
        self._steps = steps
        self._surplus_kw = surplus_kw
        # What is broken with no exports is not their doing. But they may not add to high voltage or outward current.
        without = _Excess(flow, day, steps, np.minimum(surplus_kw, 0))
        outward = np.where(without.outward > 0, without.outward + _NOISE, 0.0)
        inward = np.where((without.inward > 0) | ~without.solved, inf, 0.0)
        self._tolerated = np.vstack([outward, inward])
        self._safe_excess = np.vstack([without.outward, without.inward]) - self._tolerated

    def run(self) -> Array:
        """The largest safe limit of each step, in kW."""
        safe_w = np.zeros(len(self._steps))
        unsafe_w = np.ceil(self._surplus_kw.max(axis=0) * _WATTS_PER_KW)
        safe_excess = self._safe_excess
        unsafe_excess = self._excess(np.arange(len(self._steps)), unsafe_w)
        needs_limit = (unsafe_excess > 0).any(axis=0)
        rounds = 0
        while (unsettled := np.flatnonzero(needs_limit & (unsafe_w - safe_w > 1))).size:
            low_w, high_w = safe_w[unsettled], unsafe_w[unsettled]
            if rounds < _INTERPOLATED_ROUNDS:
                share = _first_crossing(safe_excess[:, unsettled], unsafe_excess[:, unsettled])
                tried_w = self._limit_between(unsettled, low_w, high_w, share)
            else:
                tried_w = (low_w + high_w) / 2
            tried_w = np.clip(np.floor(tried_w), low_w + 1, high_w - 1)
            excess = self._excess(unsettled, tried_w)
            is_safe = (excess <= 0).all(axis=0)
            safe, unsafe = unsettled[is_safe], unsettled[~is_safe]
            safe_w[safe] = tried_w[is_safe]
            safe_excess[:, safe] = excess[:, is_safe]
            unsafe_w[unsafe] = tried_w[~is_safe]
            unsafe_excess[:, unsafe] = excess[:, ~is_safe]
            rounds += 1
        return np.where(needs_limit, safe_w / _WATTS_PER_KW, inf)

    def _excess(self, columns: Steps, limit_w: Array) -> Array:
        """Above 0 where exports up to `limit_w` break a limit, and infinite where the flow has no solution."""
        feed_in_kw = np.minimum(self._surplus_kw[:, columns], limit_w / _WATTS_PER_KW)
        found = _Excess(self._flow, self._day, self._steps[columns], feed_in_kw)
        return np.where(found.solved, np.vstack([found.outward, found.inward]) - self._tolerated[:, columns], inf)

    def _limit_between(self, columns: Steps, low_w: Array, high_w: Array, share: Array) -> Array:
        """The limit at which the street's exports have gone `share` of the way from those at one limit to the other.

        Voltages and currents are nearly linear in the exports, but not in the limit, which ever fewer homes reach.
        """
        limit_w = np.empty(len(columns))
        for index, column in enumerate(columns):
            surplus_w = np.sort(np.clip(self._surplus_kw[:, column] * _WATTS_PER_KW, low_w[index], high_w[index]))
            corners_w = np.append(low_w[index], surplus_w)
            homes_at_limit = np.arange(len(surplus_w), 0, -1)
            added_w = np.append(0, np.cumsum(np.diff(corners_w) * homes_at_limit))
            limit_w[index] = np.interp(share[index] * added_w[-1], added_w, corners_w)
        return limit_w


def _first_crossing(safe: Array, unsafe: Array) -> Array:
    """For each step, the share of the way from `safe` to `unsafe` at which a straight line first passes 0."""
    share = np.ones(safe.shape)
    crosses = (unsafe > 0) & np.isfinite(unsafe)
    share[crosses] = safe[crosses] / (safe[crosses] - unsafe[crosses])
    return np.where(crosses.any(axis=0), share.min(axis=0), 0.5)
