"""What stored energy is worth, from the uses and the chances to refill that lie ahead.

With constant efficiencies, the worth of one more kWh falls as the level rises. The level up to which it exceeds a price
needs no solver. Going back in time, add each use that brings more than that price, take off each refill that costs
less, and stay within the store.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.core.jit import jit
from agents.core.params import Array
from agents.devices.battery import Battery
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter, planning_efficiencies
from agents.devices.storage import Store
from agents.planning.outlook import Horizon

NEED, CAP, MAX_SOLD, SERVE, SELL, BUY, KEEP = range(7)
"""The columns of `chances`: load less PV, the import that a peak and the grid allow, the export up to which the store
may sell, and the prices of a kWh in the cells."""
TIE = 1e-9


class Reach(NamedTuple):
    """What a store can do in one step. `gain` and `drain` are the kWh in its cells for a kW at the meter."""

    usable_kwh: float
    gain: float
    drain: float
    max_charge_kw: float
    max_discharge_kw: float
    grid_charging: float


@dataclass(frozen=True, eq=False)
class Worth:
    """Up to `levels_kwh[i]` above the floor, each kWh is worth `per_kwh[i]`. Above the last, it is worth nothing."""

    levels_kwh: Array
    per_kwh: Array

    def of(self, above_floor_kwh: Array) -> Array:
        """Below the floor it goes on as above, since what has leaked must be made up first."""
        edges = np.append(0.0, self.levels_kwh)
        worth = np.interp(above_floor_kwh, edges, np.append(0.0, np.cumsum(np.diff(edges) * self.per_kwh)))
        return np.asarray(worth + np.minimum(above_floor_kwh, 0) * self.per_kwh[0])

    def in_parts(self, parts: int) -> tuple[Array, Array]:
        """The kWh and their worth in this many parts. Where there are more prices than that, they are averaged."""
        if len(self.per_kwh) > parts:
            edges = np.linspace(0, self.levels_kwh[-1], parts + 1)
            return np.diff(edges), np.diff(self.of(edges)) / np.diff(edges)
        kwh, per_kwh = np.zeros((2, parts))
        kwh[: len(self.per_kwh)] = self.levels_kwh
        per_kwh[: len(self.per_kwh)] = self.per_kwh
        kwh[1 : len(self.per_kwh)] -= self.levels_kwh[:-1]
        return kwh, per_kwh


NO_WORTH = Worth(np.zeros(1), np.zeros(1))


class CellPrices:
    """One store's terms, which turn a home's prices into those of a kWh in its cells. Fees are at the home's side."""

    def __init__(
        self,
        hours: float,
        grid: GridLimits,
        inverter: Inverter | None,
        store: Store,
        fees: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        terms = store.terms
        _, _, into, out_of = planning_efficiencies(inverter) if inverter else (1.0,) * 4
        self._into = terms.charge_efficiency * into
        self._out_of = terms.discharge_efficiency * out_of
        self._wear = terms.mean_wear_per_kwh(store.capacity_kwh) if isinstance(terms, Battery) else 0.0
        self._fees = fees
        self._grid = grid
        self._may_sell = terms.grid_discharging
        self._day_keep = terms.keep(24)
        rated_kw = inverter.rated_kw if inverter else np.inf
        self.reach = Reach(
            float(store.max_kwh - store.min_kwh),
            hours * self._into,
            hours / self._out_of,
            min(store.max_charge_kw / into, rated_kw),
            min(store.max_discharge_kw * out_of, rated_kw),
            float(terms.grid_charging),
        )

    def chances(
        self, first_step: int, need_kw: Array, import_price: Array, export_price: Array, cap_kw: Array | float
    ) -> Array:
        """A row for each step from `first_step` on, which counts from today's midnight."""
        grid = self._grid.part(slice(first_step, first_step + len(need_kw)))
        table = np.empty((len(need_kw), 7))
        table[:, NEED] = np.maximum(need_kw, -grid.max_surplus_kw)
        table[:, CAP] = np.minimum(cap_kw, grid.max_import_kw)
        table[:, MAX_SOLD] = grid.max_export_kw if self._may_sell else 0.0
        for use, refill, price in ((SERVE, BUY, import_price), (SELL, KEEP, np.maximum(export_price, 0))):
            table[:, use] = (price - self._fees[1]) * self._out_of - self._wear
            table[:, refill] = (price + self._fees[0]) / self._into + self._wear
        return table

    def after(self, horizon: Horizon) -> Worth:
        """Of the level at a horizon's end, from the 24 hours after it. At the end of the run it is nothing.

        Serving a load then counts 1% less, so that an equal use now comes first. Selling does not, so that nothing is
        sold early which a wrong forecast might yet need. What a day leaks is taken off both.
        """
        if not len(horizon.later_price):
            return NO_WORTH
        table = self.chances(
            horizon.span.stop, horizon.later_need_kw, horizon.later_price, horizon.later_export_price, np.inf
        )
        table[:, SERVE : SELL + 1] *= (0.99 * self._day_keep, self._day_keep)
        levels_kwh, per_kwh = _staircase(self.reach, table)
        return Worth(levels_kwh, per_kwh) if len(per_kwh) else NO_WORTH


@jit
def level_worth(reach: Reach, chances: Array, price: float, last_kwh: float, more_kw: float) -> float:
    """The level before these steps up to which a kWh is worth more than `price`, if after them that is `last_kwh`.

    The load is taken to be `more_kw` higher in each step. What would pass the cap is worth any price.
    """
    level = last_kwh
    for t in range(len(chances) - 1, -1, -1):
        now = chances[t]
        need = now[NEED] + more_kw
        out = max(need if now[SERVE] > price else need - now[CAP], 0.0)
        if now[SELL] > price:
            out = max(need + now[MAX_SOLD], out)
        into = max(-need, 0.0) if now[KEEP] < price else 0.0
        if now[BUY] < price and reach.grid_charging:
            into = max(now[CAP] - need, into)
        level += min(min(out, reach.max_discharge_kw) * reach.drain, reach.usable_kwh)
        level = min(max(level - min(into, reach.max_charge_kw) * reach.gain, 0.0), reach.usable_kwh)
    return level


@jit
def _staircase(reach: Reach, chances: Array) -> tuple[Array, Array]:
    prices = np.unique(chances[:, SERVE:])[::-1]
    levels = np.empty(len(prices))
    worths = np.empty(len(prices))
    count = 0
    reached = 0.0
    for price in prices:
        if price <= 0 or reached >= reach.usable_kwh:
            break
        level = level_worth(reach, chances, price * (1 - TIE), 0.0, 0.0)
        if level > reached + TIE:
            levels[count] = level
            worths[count] = price
            reached = level
            count += 1
    return levels[:count], worths[:count]
