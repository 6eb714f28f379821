"""The three dynamic programmes. They know the true efficiencies and the wear at each level."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from agents.core.params import Array, Number, Params
from agents.devices.plant import Plan, SetPoint
from agents.devices.storage import Store
from agents.planning.outlook import Horizon
from agents.planning.paths import LEAST_SOC_STEP, Paths
from agents.planning.planner import Planner
from agents.strategies.base import BatteryStrategy, Planning, WholeRun
from agents.strategies.mpc import Receding

SocStep = Annotated[Number, Field(ge=LEAST_SOC_STEP, le=0.5)]
SOC_STEP = 0.01


class _OnLevels(Params):
    """With `between_levels`, a step may also end off the levels, such as where it just covers the load.

    Without it the levels set the resolution of power too. So the default `soc_step`, 0.01, then holds for hourly steps
    as in Jeddi et al., and shrinks in proportion for shorter ones.
    """

    soc_step: SocStep | None = None
    between_levels: bool = True

    def _cheapest(
        self, planner: Planner, horizon: Horizon, stored_kwh: float, taken: int, cyclic: bool = False
    ) -> Array:
        assert planner.battery
        hours = horizon.step_hours
        between = self.between_levels
        soc_step = self.soc_step or SOC_STEP * (1 if between else hours)
        paths = Paths(hours, planner.grid, planner.inverter, planner.battery, soc_step, between, cyclic)
        return paths.cheapest(horizon, stored_kwh, taken)


class DpFullHorizon(WholeRun, _OnLevels):
    """The "brute force" of Kirchsteiger et al. (3.2), over the whole run."""

    name: Literal["dp_full_horizon"] = "dp_full_horizon"

    def plan_run(self, planner: Planner) -> Plan:
        assert planner.battery
        horizon = planner.outlook.horizon(0, planner.outlook.steps)
        battery_kw, curtail_kw = self._cheapest(planner, horizon, planner.battery.stored_kwh, horizon.steps)
        return Plan((), battery_kw, curtail_kw=curtail_kw)


class DpDaily(Planning, BatteryStrategy, _OnLevels):
    """Plans each day so that it ends at the level at which it starts (Jeddi et al.)."""

    name: Literal["dp_daily"] = "dp_daily"
    between_levels: bool = False

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        plan = self.placed(planner)
        today = planner.today
        if planner.battery is None:
            return self.without_battery(planner, plan)
        horizon = replace(today, load_kw=today.load_kw + sum(plan.appliance_kw))
        battery_kw, curtail_kw = self._cheapest(planner, horizon, planner.battery.stored_kwh, today.steps, cyclic=True)
        return replace(plan, battery_kw=battery_kw, curtail_kw=curtail_kw)


class DpReceding(Receding, _OnLevels):
    """The dynamic programme on a moving horizon, with forecasts."""

    name: Literal["dp_receding"] = "dp_receding"

    def first_step(self, horizon: Horizon, battery: Store, planner: Planner) -> SetPoint:
        battery_kw, curtail_kw = self._cheapest(planner, horizon, battery.stored_kwh, 1)[:, 0]
        return SetPoint(battery_kw, curtail_kw=curtail_kw)
