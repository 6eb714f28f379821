"""What household strategies provide."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from agents.core.clock import Day
from agents.core.errors import InfeasibleError
from agents.core.forecast import Forecast, Perfect
from agents.core.params import Array
from agents.core.plugins import UNNAMED, Extensible
from agents.devices.plant import Plan, SetPoint
from agents.devices.storage import Store
from agents.planning.outlook import Horizon
from agents.planning.planner import Planner
from agents.tariffs.month import MonthSoFar


class Strategy(Extensible):
    """Decides a whole day at midnight. A subclass declares its settings as pydantic fields."""

    name: str = UNNAMED

    named_by: ClassVar[str] = "name"
    rents: ClassVar[bool] = False
    """Whether the household answers the aggregator."""
    uses_battery: ClassVar[bool] = True
    optimises: ClassVar[bool] = False
    """Whether load above the import limit is an error, rather than unserved energy."""
    default_forecast: ClassVar[Forecast | None] = Perfect()
    """None for a strategy that uses no forecast."""

    @property
    def lookahead_hours(self) -> float:
        """How far it looks past the end of the day."""
        return 0.0

    @abstractmethod
    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        """Today's set-points. `storage_price` is None when no storage is on offer."""

    def findings(self, demand_kw: Array, days: tuple[Day, ...]) -> dict[str, float]:
        """Further columns for `households.csv`, from the run's load with appliances at their usual times."""
        return {}


class Planning(Strategy):
    """With `follow: meter` its storage takes up the forecast's error where that pays. With `plan` it does not."""

    follow: Literal["meter", "plan"] = "meter"
    optimises: ClassVar[bool] = True


class BatteryStrategy(Strategy):
    """Runs the battery around appliances that are placed beforehand."""

    appliances: Literal["usual", "scheduled"] = "usual"

    def placed(self, planner: Planner) -> Plan:
        """`scheduled` takes the day-ahead MILP without storage, so that all these strategies meet the same load.

        Load above the import limit is no error here, as the battery may yet serve it.
        """
        if self.appliances == "usual" or not planner.tasks:
            return planner.usual()
        fresh = replace(
            planner, outlook=replace(planner.outlook, month=MonthSoFar(), shares_peak_evenly=True), strict=False
        )
        try:
            return Plan(fresh.without_storage().appliance_kw)
        except InfeasibleError:
            return planner.usual()

    def without_battery(self, planner: Planner, plan: Plan) -> Plan:
        """All that an optimiser can still do is to switch PV off while imports are paid for."""
        today = planner.today
        if not self.optimises or today.import_price.min() >= 0:
            return plan
        load_kw = today.load_kw + sum(plan.appliance_kw)
        return replace(plan, curtail_kw=planner.without_storage(replace(today, load_kw=load_kw), ()).curtail_kw)


@dataclass(frozen=True, eq=False)
class Now:
    """What a controller measures at the start of a step. `load_kw` includes the appliances."""

    day: Day
    step: int
    load_kw: float
    pv_kw: float
    battery: Store
    ahead: Callable[[float], Horizon]
    """The next hours: this step as measured, later ones as forecast, and prices as far as the tariff tells them."""
    error_kwh: float = 0.0
    """The absolute errors of the forecast of load less PV, summed from midnight to the end of this step."""

    @property
    def clock(self) -> str:
        return self.day.label(self.step)


class Controller(BatteryStrategy):
    """Decides step by step. It is called only for a home that has a battery."""

    @property
    def lookahead_hours(self) -> float:
        return 48.0

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        plan = self.placed(planner)
        return plan if planner.battery else self.without_battery(planner, plan)

    @abstractmethod
    def control(self, now: Now, planner: Planner) -> SetPoint:
        """The set-point for this step."""


class WholeRun(BatteryStrategy):
    """Plans every step of the run at once, knowing all loads, PV and prices: a benchmark, not a real controller."""

    optimises: ClassVar[bool] = True
    default_forecast: ClassVar[Forecast | None] = None

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        """A day without a battery, or the placing of its appliances."""
        return self.without_battery(planner, self.placed(planner))

    @abstractmethod
    def plan_run(self, planner: Planner, horizon: Horizon) -> Plan:
        """Set-points for `horizon`, whose load includes the appliances."""
