"""Set up the dynamic programme for a battery and a horizon."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor

import numpy as np

from agents.core.params import Array
from agents.devices.battery import Battery
from agents.devices.grid import GridLimits, is_limited
from agents.devices.inverter import Inverter, curves
from agents.devices.physics import Limits
from agents.devices.plant import limits_of
from agents.devices.storage import Store
from agents.planning.dynamic import (
    EXPORT_PRICE,
    FREE_PEAK,
    IMPORT_PRICE,
    MAX_EXPORT,
    MAX_IMPORT,
    SLACK,
    Setting,
    best_path,
    least_costs,
    lower_hull,
)
from agents.planning.outlook import Horizon, marginal_changes
from agents.planning.owning import unserved_price
from agents.planning.worth import CellPrices
from agents.tariffs.terms.demand_charges import Peaks

LEAST_SOC_STEP = 1e-4
CAP_TOLERANCE = 1e-3
"""As a share of the highest cap that could be of use."""


class Paths:
    """The levels of one battery, at most `soc_step` of its capacity apart.

    They take in its floor and ceiling, or if the path is `cyclic`, the level at which it starts and must end.
    """

    def __init__(
        self,
        hours: float,
        grid: GridLimits,
        inverter: Inverter | None,
        store: Store,
        soc_step: float,
        between_levels: bool,
        cyclic: bool = False,
    ) -> None:
        battery = store.terms
        usable_kwh = store.max_kwh - store.min_kwh
        assert isinstance(battery, Battery)
        self._grid = grid
        self._limits = limits_of(hours, inverter, store)
        self._curves = curves(inverter)
        self._spacing = min(soc_step * store.capacity_kwh, usable_kwh / 2)
        reach_kwh = hours * min(store.max_charge_kw * battery.charge_efficiency, store.max_discharge_kw)
        if not between_levels and reach_kwh > 0:  # or the battery could never get to the next level
            self._spacing = min(self._spacing, max(reach_kwh, LEAST_SOC_STEP * store.capacity_kwh))
        if not cyclic:
            self._spacing = usable_kwh / ceil(usable_kwh / self._spacing - SLACK)
        anchor = store.stored_kwh if cyclic else store.min_kwh
        bottom = 0.0 if battery.self_discharge_per_day else store.min_kwh
        first = min(ceil((bottom - anchor) / self._spacing - SLACK), 0)
        last = max(floor((store.max_kwh - anchor) / self._spacing + SLACK), 0)
        self._levels: Array = anchor + self._spacing * np.arange(first, last + 1, dtype=np.float64)
        self._wear = battery.wear_up_to(self._levels, store.capacity_kwh)
        self._mean_wear = battery.mean_wear_per_kwh(store.capacity_kwh)
        self._prospects = CellPrices(hours, grid, inverter, store)
        self._between_levels = between_levels
        self._cyclic = cyclic

    def cheapest(self, horizon: Horizon, stored_kwh: float, taken: int) -> Array:
        """Battery power and PV to switch off, as two rows, for the first `taken` steps."""
        grid = self._grid.part(horizon.span)
        if not is_limited(grid.max_surplus_kw):
            return self._cheapest(horizon, grid, stored_kwh, taken)
        usable_kw = np.minimum(horizon.pv_kw, horizon.load_kw + grid.max_surplus_kw)
        path = self._cheapest(replace(horizon, pv_kw=usable_kw), grid, stored_kwh, taken)
        # The plant keeps that limit by itself. But PV that is switched off on purpose counts from all that there is.
        path[1] += np.where(path[1] > 0, (horizon.pv_kw - usable_kw)[:taken], 0.0)
        return path

    def _cheapest(self, horizon: Horizon, grid: GridLimits, stored_kwh: float, taken: int) -> Array:
        penalty = unserved_price(horizon, self._mean_wear)
        if self._cyclic:
            end_cost = penalty / 10 * abs(self._levels - stored_kwh)
        else:
            end_cost = -self._prospects.after(horizon).of(self._levels - self._limits.min_kwh)
        setting = Setting(float(self._levels[0]), self._spacing, float(self._between_levels), 0.0, penalty)
        need_kw = horizon.load_kw - horizon.pv_kw
        on_import, on_export = marginal_changes(horizon.netting, horizon.blocks, need_kw * horizon.step_hours)
        # The plant switches PV off by the posted price, so no export may seem to cost that is not posted so.
        least_export = np.minimum(horizon.export_price, 0)
        prices = (horizon.import_price + on_import, np.maximum(horizon.export_price + on_export, least_export))
        steps = np.column_stack((horizon.load_kw, horizon.pv_kw, *prices, np.full((horizon.steps, 3), np.inf)))
        steps[:, MAX_IMPORT] = grid.max_import_kw
        steps[:, MAX_EXPORT] = grid.max_export_kw
        if netting := horizon.netting:
            # Where a path turns a period's deficit into a surplus or back, it is planned again at the worse prices.
            path = self._with_peaks(horizon, setting, steps, end_cost, stored_kwh, horizon.steps)
            net_kwh = (need_kw + path.sum(axis=0)) * horizon.step_hours
            if np.array_equal(netting.has_spare(net_kwh), netting.has_spare(need_kw * horizon.step_hours)):
                return path[:, :taken]
            on_import, on_export = marginal_changes(netting, horizon.blocks, net_kwh)
            steps[:, IMPORT_PRICE] = np.maximum(prices[0], horizon.import_price + on_import)
            steps[:, EXPORT_PRICE] = np.clip(horizon.export_price + on_export, least_export, prices[1])
        return self._with_peaks(horizon, setting, steps, end_cost, stored_kwh, taken)

    def _with_peaks(
        self, horizon: Horizon, setting: Setting, steps: Array, end_cost: Array, stored_kwh: float, taken: int
    ) -> Array:
        if not horizon.all_peaks:
            return self._path(setting, steps, end_cost, stored_kwh, taken)[0]
        # Several charges take turns, the dearest first. In each turn the others keep the peaks of the path before.
        charges = sorted(horizon.all_peaks, key=lambda peaks: -peaks.price_per_kw * max(peaks.weights))
        dearest = charges[0].price_per_kw * max(charges[0].weights) if len(charges) > 1 else 0.0
        need_kw = horizon.load_kw - horizon.pv_kw
        import_kw = no_storage_kw = np.maximum(need_kw, 0)
        for peaks in charges:
            steps[:, FREE_PEAK] = _room_kw([other for other in charges if other is not peaks], import_kw)
            periods = [_PeakPeriod(peaks, number, no_storage_kw, dearest) for number in range(len(peaks.periods))]
            is_last = peaks is charges[-1]
            path = self._under_caps(periods, setting, steps, end_cost, stored_kwh, taken if is_last else horizon.steps)
            if not is_last:
                import_kw = np.maximum(need_kw + path.sum(axis=0), 0)
        return path

    def _path(
        self, setting: Setting, steps: Array, end_cost: Array, stored_kwh: float, taken: int
    ) -> tuple[Array, float, float]:
        problem = (self._limits, self._curves, setting, steps, self._wear)
        return best_path(*problem, least_costs(*problem, end_cost), stored_kwh, taken)

    def _under_caps(
        self, periods: list["_PeakPeriod"], setting: Setting, steps: Array, end_cost: Array, level: float, taken: int
    ) -> Array:
        """A demand charge ties a period's steps together, but under a given cap on its peak they are apart again.

        Going back, a period costs the least that a few caps give from each level, or a mix of two. They lie between
        the best for an empty and for a full battery. Going forward, the level is known, and the cap is sought closely.
        """
        ends = [end_cost]
        for period in periods[:0:-1]:
            empty, full = [self._best_cap(period, setting, steps, ends[0], kwh, 5) for kwh in self._levels[[0, -1]]]
            costs = [
                least_costs(self._limits, self._curves, *period.capped(setting, steps, cap), self._wear, ends[0])[0]
                + period.charge(cap)
                for cap in np.unique(np.linspace(empty, full, 4))
            ]
            ends.insert(0, lower_hull(np.min(costs, axis=0)))
        parts = []
        for period, after in zip(periods, ends, strict=True):
            if (count := min(taken, period.span.stop) - period.span.start) > 0:
                cap = self._best_cap(period, setting, steps, after, level)
                part, level, _ = self._path(*period.capped(setting, steps, cap), after, level, count)
                parts.append(part)
        return np.hstack(parts)

    def _best_cap(
        self, period: "_PeakPeriod", setting: Setting, steps: Array, end_cost: Array, level: float, roughness: float = 1
    ) -> float:
        def cost(cap_kw: float) -> float:
            return self._path(*period.capped(setting, steps, cap_kw), end_cost, level, 1)[2] + period.charge(cap_kw)

        from scipy.optimize import minimize_scalar

        least, most = period.caps(self._limits, float(steps[period.span, MAX_IMPORT].max()))
        close = CAP_TOLERANCE * roughness * most
        if most - least <= close or cost(least) <= cost(least + 4 * close):  # mostly, the peak so far is enough
            return least
        found = minimize_scalar(cost, bounds=(least, most), method="bounded", options={"xatol": close})
        has_no_storage = abs(found.x - period.peak_kw) < 4 * close and cost(period.peak_kw) <= found.fun
        return period.peak_kw if has_no_storage else float(found.x)


class _PeakPeriod:
    """One period of a demand charge, for a home that would import `import_kw`.

    Where other charges are to keep their peaks, `dearest` is the highest price of a kW among them all.
    """

    def __init__(self, peaks: Peaks, number: int, import_kw: Array, dearest: float = 0.0) -> None:
        self.span = slice(*peaks.spans[number])
        self._interval_steps = peaks.interval_steps
        starts, stops = np.array(peaks.periods[number], np.intp).reshape(-1, 2).T
        self._lengths = stops - starts
        self._firsts = np.cumsum(self._lengths) - self._lengths
        counted = np.arange(self._lengths.sum()) + (starts - self._firsts).repeat(self._lengths)
        self._counted = counted - self.span.start
        self._import_kw = import_kw[counted]
        self._sums = np.add.reduceat(self._import_kw, self._firsts) + np.where(starts == 0, peaks.begun_kw, 0.0)
        self._price = peaks.weights[number] * peaks.price_per_kw
        self._reached_kw = float(peaks.free_kw[number])
        self._passing_price = 2 * max(self._price, dearest) / peaks.interval_steps
        self.peak_kw = max(float(self._sums.max(initial=0)) / peaks.interval_steps, self._reached_kw)

    def room_kw(self, cap_kw: float) -> Array:
        """The steps of a metering interval share equally the room that it has below the cap, or its excess."""
        spare_kw = (cap_kw * self._interval_steps - self._sums) / self._lengths
        room_kw = np.maximum(self._import_kw + spare_kw.repeat(self._lengths), 0)
        if self._interval_steps > 1:  # a step with less import than its share of the excess leaves the rest to others
            allowed = np.maximum(np.add.reduceat(self._import_kw, self._firsts) + spare_kw * self._lengths, 0)
            room_kw *= (allowed / np.maximum(np.add.reduceat(room_kw, self._firsts), SLACK)).repeat(self._lengths)
        of_all_kw = np.full(self.span.stop - self.span.start, np.inf)
        of_all_kw[self._counted] = room_kw
        return of_all_kw

    def caps(self, limits: Limits, max_import_kw: float) -> tuple[float, float]:
        """The range in which the best cap lies."""
        filling_kw = (limits.max_kwh - limits.min_kwh) / limits.hours / limits.charge_efficiency
        most_kw = min(self.peak_kw + min(limits.max_charge_kw, filling_kw) * limits.grid_charging, max_import_kw)
        least_kw = max(self._reached_kw, self.peak_kw - limits.max_discharge_kw)
        return least_kw, max(most_kw, least_kw)

    def charge(self, cap_kw: float) -> float:
        return self._price * (cap_kw - self._reached_kw)

    def capped(self, setting: Setting, steps: Array, cap_kw: float) -> tuple[Setting, Array]:
        """Passing the cap costs more than raising it, so that the search finds a cap that holds."""
        own = steps[self.span].copy()
        own[:, FREE_PEAK] = np.minimum(own[:, FREE_PEAK], self.room_kw(cap_kw))
        return setting._replace(peak_price=self._passing_price), own


def marginal_price(horizon: Horizon, import_kw: Array) -> Array:
    """Block rates couple the steps. They enter as the rate of the block that the home reaches with these imports.

    Netted blocks are left out, as they add as much to what an export earns.
    """
    if (blocks := horizon.blocks) is None or blocks.netting:
        return horizon.import_price
    return horizon.import_price + blocks.surcharges(import_kw * horizon.step_hours)


def free_peak(horizon: Horizon, import_kw: Array) -> Array:
    """What each step could import without raising the peak that these imports make."""
    return _room_kw(horizon.all_peaks, import_kw)


def _room_kw(charges: Sequence[Peaks], import_kw: Array) -> Array:
    room_kw = np.full(len(import_kw), np.inf)
    for peaks in charges:
        for period in (_PeakPeriod(peaks, number, import_kw) for number in range(len(peaks.periods))):
            room_kw[period.span] = np.minimum(room_kw[period.span], period.room_kw(period.peak_kw))
    return room_kw
