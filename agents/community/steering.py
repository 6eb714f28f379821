"""Carry out a joint plan on a day that differs from its forecasts. Storage follows the street's summed meters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.core.params import Array
from agents.devices import physics
from agents.devices.battery import Battery
from agents.devices.grid import GridLimits
from agents.devices.inverter import Inverter
from agents.devices.plant import Plan, Plant, SetPoint
from agents.devices.storage import Storage, Store
from agents.planning.following import MeterFollower
from agents.planning.joint import StreetTerms
from agents.planning.outlook import Horizon


@dataclass(frozen=True, eq=False)
class SteeredMeter:
    """A planned home or the pooled battery, with today's `plan`. Demand holds the devices, and PV is before curtailing.

    `peak_room_kw` is what it can import in each step without raising a demand charge. A store that `keeps_plan` takes
    up no error.
    """

    grid: GridLimits
    inverter: Inverter | None
    store: Store | None
    plan: Plan
    demand_kw: Array
    pv_kw: Array
    expected_demand_kw: Array
    expected_pv_kw: Array
    peak_room_kw: Array
    keeps_plan: bool = False

    @property
    def is_as_expected(self) -> bool:
        errors_kw = (self.demand_kw - self.expected_demand_kw, self.pv_kw - self.expected_pv_kw)
        return bool(np.abs(errors_kw).max() < 1e-6)


class _Run:
    """One meter's day, step by step. `battery_kw` and `curtail_kw` fill up with what it is told."""

    def __init__(self, meter: SteeredMeter, horizon: Horizon) -> None:
        steps = len(meter.demand_kw)
        self.meter = meter
        self.battery_kw, _, planned_curtail_kw = meter.plan.table(steps)
        # PV that the plan switches off because imports are paid for stays off. Other curtailing follows the street.
        is_off = (horizon.import_price[:steps] < 0) & (planned_curtail_kw >= meter.expected_pv_kw - 1e-6)
        self.curtail_kw = np.where(is_off, meter.pv_kw, 0.0)
        self.plant = self._plant(horizon, meter.demand_kw, meter.pv_kw)

        expected = self._plant(horizon, meter.expected_demand_kw, meter.expected_pv_kw)
        expected.follow(Plan((), self.battery_kw, curtail_kw=np.where(is_off, meter.expected_pv_kw, 0.0)))
        self.planned_kw = expected.flows.charge_kw - expected.flows.discharge_kw
        self.expected_net_kw = expected.flows.import_kw - expected.flows.export_kw

        # What its own import limit and demand charge will need of the store later today is not for the street.
        over_kw = self.expected_net_kw - self.planned_kw - np.minimum(meter.peak_room_kw, meter.grid.max_import_kw)
        needed_kwh = np.maximum(over_kw, 0) * horizon.step_hours / self.plant.limits.discharge_efficiency
        later_kwh = needed_kwh.sum() - needed_kwh.cumsum()
        self._floor_kwh = np.minimum(self.plant.limits.min_kwh + later_kwh, expected.flows.stored_kwh)

    def _plant(self, horizon: Horizon, demand_kw: Array, pv_kw: Array) -> Plant:
        meter = self.meter
        site = (demand_kw, pv_kw, np.zeros(len(demand_kw)))
        return Plant(horizon.step_hours, meter.grid, meter.inverter, meter.store, site)

    def _site(self, step: int) -> tuple[physics.Limits, float, float]:
        """The limits, the demand and the PV of this step."""
        site = self.plant.site
        grid = (site[physics.SITE_MAX_IMPORT, step], site[physics.SITE_MAX_EXPORT, step])
        pv_kw = site[physics.SITE_PV, step] - self.curtail_kw[step]
        return physics.with_grid(self.plant.limits, *grid), site[physics.SITE_DEMAND, step], pv_kw

    def power_range(self, step: int) -> tuple[float, float]:
        """The least and the most that its store can take in this step, within the home's own limits."""
        if self.meter.store is None:
            return 0.0, 0.0
        limits, demand_kw, pv_kw = self._site(step)
        curves = self.plant.curves
        level_kwh = self.plant.stored_kwh * limits.keep
        least, most, at_import_limit = physics.power_range(limits, curves, demand_kw, pv_kw)
        at_peak = physics.battery_for(
            curves, pv_kw, physics.ac_at_grid(limits, demand_kw, self.meter.peak_room_kw[step])
        )
        least, most = (physics.within_level(limits, level_kwh, kw) for kw in (least, most))
        if self.meter.keeps_plan:
            most = least = max(min(self.battery_kw[step], most, at_import_limit), least)
        most = max(min(most, at_import_limit, at_peak), least)
        to_floor = min(physics.power_for(limits, self._floor_kwh[step] - level_kwh), 0.0)
        return min(max(least, to_floor), most), most

    def net_kw(self, step: int, battery_kw: float) -> float:
        """Its meter in this step, if the store takes that power."""
        limits, demand_kw, pv_kw = self._site(step)
        _, output_kw = physics.settle(limits, self.plant.curves, demand_kw, pv_kw, battery_kw, 0.0)
        return min(demand_kw - output_kw, limits.max_import_kw)

    def power_for_meter(self, step: int, net_kw: float) -> float:
        limits, demand_kw, pv_kw = self._site(step)
        return physics.battery_for(self.plant.curves, pv_kw, physics.ac_at_grid(limits, demand_kw, net_kw))

    def apply(self, step: int, battery_kw: float, net_kw: float | None) -> None:
        """With `net_kw`, it switches off as much PV as brings its meter up to that."""
        if net_kw is not None:
            limits, demand_kw, pv_kw = self._site(step)
            needed_kw = physics.pv_for(self.plant.curves, physics.ac_at_grid(limits, demand_kw, net_kw), battery_kw)
            self.curtail_kw[step] += max(pv_kw - needed_kw, 0.0)
        self.battery_kw[step] = battery_kw
        if self.meter.store:
            self.plant.apply(SetPoint(battery_kw, curtail_kw=self.curtail_kw[step]))


def steered_plans(
    meters: Sequence[SteeredMeter], has_pool: bool, street: StreetTerms, others_kw: Array, tomorrow_kw: Array
) -> list[Plan]:
    """Today's set-points for each meter. A pooled battery is the last.

    `others_kw` is the real net load of the members that are not planned, and `tomorrow_kw` the street's expected one
    before storage. Each step sees only its own real values.
    """
    runs = [_Run(meter, street.horizon) for meter in meters]
    follower = _follower(runs, has_pool, street, tomorrow_kw)
    for step, other_kw in enumerate(others_kw.tolist()):
        least, most = np.array([run.power_range(step) for run in runs]).T
        power_kw = np.clip([_first_choice(run, step, street) for run in runs], least, most)
        net_kw = other_kw + sum(run.net_kw(step, kw) for run, kw in zip(runs, power_kw, strict=True))
        if follower:
            level_kwh = sum(run.plant.stored_kwh for run in runs)
            wanted_kw = follower.power_kw(step, level_kwh, net_kw - power_kw.sum())
            if not street.is_open[step]:  # with nothing shared, only the street's limit is a reason to follow it
                wanted_kw = power_kw.sum() - max(net_kw - street.import_limit_kw, 0.0)
            power_kw = _spread(wanted_kw, power_kw, least, most, has_pool)
        _apply(runs, step, power_kw, other_kw, street)
    return [
        replace(run.meter.plan, battery_kw=run.battery_kw, grid_kw=np.nan, curtail_kw=run.curtail_kw) for run in runs
    ]


def _first_choice(run: _Run, step: int, street: StreetTerms) -> float:
    """The planned power. Where nothing is shared, a home whose meter was to stand still keeps it so."""
    if not street.is_open[step] and abs(run.expected_net_kw[step]) < 1e-6:
        return run.power_for_meter(step, 0.0)
    return float(run.planned_kw[step])


def _spread(wanted_kw: float, power_kw: Array, least: Array, most: Array, has_pool: bool) -> Array:
    """Move the stores' powers until they sum to `wanted_kw`: the pooled battery first, then the others in proportion.

    Any that runs against the change is stopped before one is started, so that no store charges from another.
    """
    power_kw = power_kw.copy()
    limit_kw = most if wanted_kw > power_kw.sum() else least
    stopped_kw = np.clip(0.0, np.minimum(power_kw, limit_kw), np.maximum(power_kw, limit_kw))
    groups = [slice(-1, None), slice(-1)] if has_pool else [slice(None)]
    for reach_kw in (stopped_kw, limit_kw):
        for group in groups:
            room_kw = reach_kw[group] - power_kw[group]
            if abs(room_kw.sum()) > 1e-12:
                power_kw[group] += room_kw * np.clip((wanted_kw - power_kw.sum()) / room_kw.sum(), 0, 1)
    return power_kw


def _apply(runs: Sequence[_Run], step: int, power_kw: Array, other_kw: float, street: StreetTerms) -> None:
    """At a negative export price, the homes curtail in proportion what the street cannot use."""
    kept_share = 1.0
    exports_kw = np.zeros(len(runs))
    if street.horizon.export_price[step] < 0:
        net_kw = np.array([run.net_kw(step, kw) for run, kw in zip(runs, power_kw, strict=True)])
        exports_kw = np.maximum(-net_kw, 0)
        kept_share = 0.0
        if street.is_open[step] and street.buying_price[step] >= 0 and exports_kw.any():
            needed_kw = other_kw + np.maximum(net_kw, 0).sum()
            kept_share = float(np.clip(needed_kw / exports_kw.sum(), 0, 1))
    for run, battery_kw, export_kw in zip(runs, power_kw.tolist(), exports_kw.tolist(), strict=True):
        run.apply(step, battery_kw, -export_kw * kept_share if export_kw > 0 and kept_share < 1 else None)


def _follower(runs: Sequence[_Run], has_pool: bool, street: StreetTerms, tomorrow_kw: Array) -> MeterFollower | None:
    """The street as one home, with one battery that stands for all. None if there is no battery."""
    stores = [run.meter.store for run in runs if run.meter.store]
    if not stores:
        return None
    steps = len(runs[0].planned_kw)
    planned_kw = sum((run.planned_kw for run in runs), np.zeros(steps))
    need_kw = sum((run.expected_net_kw for run in runs), street.others_kw[:steps]) - planned_kw
    capacities_kwh = [store.capacity_kwh for store in stores]
    wear = float(np.average([_wear_per_kwh(store) for store in stores], weights=capacities_kwh))
    # A kWh from storage spares the import price less the fee. On its way into the pooled battery it pays the fee too.
    buying_price = street.horizon.import_price - street.fee_per_kwh - wear
    selling_price = street.horizon.export_price + wear + (street.fee_per_kwh if has_pool else 0.0)
    horizon = Horizon(
        street.horizon.step_hours,
        load_kw=np.maximum(need_kw, 0),
        pv_kw=np.maximum(-need_kw, 0),
        import_price=buying_price[:steps],
        export_price=selling_price[:steps],
        later_need_kw=tomorrow_kw,
        later_price=buying_price[steps:],
        later_export_price=selling_price[steps:],
    )
    return MeterFollower(horizon, GridLimits(street.import_limit_kw), _as_one(stores), planned_kw)


def _wear_per_kwh(store: Store) -> float:
    return store.terms.mean_wear_per_kwh(store.capacity_kwh) if isinstance(store.terms, Battery) else 0.0


def _as_one(stores: Sequence[Store]) -> Store:
    """Sizes and powers add up, and losses are weighted by capacity."""
    weights = [store.capacity_kwh for store in stores]
    losses = {
        name: float(np.average([getattr(store.terms, name) for store in stores], weights=weights))
        for name in ("charge_efficiency", "discharge_efficiency", "self_discharge_per_day")
    }
    sums = {
        name: sum(getattr(store, name) for store in stores)
        for name in ("capacity_kwh", "stored_kwh", "min_kwh", "max_kwh", "max_charge_kw", "max_discharge_kw")
    }
    return Store(Storage().model_copy(update=losses), **sums, owned=True)
