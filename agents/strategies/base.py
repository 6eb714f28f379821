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
    """Decides a household's whole day at midnight. Subclass it and write `plan`.

    Settings are pydantic fields, which a config can then set. Objects are frozen and must keep no state: equal homes
    share one answer, and a day may be worked out in another process or more than once.

    Attributes:
        name: What the results call it. By default it is the class's name.
        rents: Class variable. Whether the household rents storage from the aggregator by the day.
        uses_battery: Class variable. Whether it runs the home's own battery.
        optimises: Class variable. Whether load above the import limit is an error, rather than unserved energy.
        default_forecast: Class variable. The forecast of a home that names none, or None if it uses no forecast.

    Example:
        >>> class Idle(Strategy):
        ...     def plan(self, planner, storage_price):
        ...         return planner.usual()
    """

    name: str = UNNAMED

    named_by: ClassVar[str] = "name"
    rents: ClassVar[bool] = False
    uses_battery: ClassVar[bool] = True
    optimises: ClassVar[bool] = False
    default_forecast: ClassVar[Forecast | None] = Perfect()

    @property
    def lookahead_hours(self) -> float:
        """How many hours past the end of the day it needs to see. Override it to see more."""
        return 0.0

    @abstractmethod
    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        """Decide today. It is also called for the same home with no storage, against which savings are measured.

        Args:
            planner: The home at midnight, with its devices, battery, forecasts and prices.
            storage_price: The rent per kWh of capacity and day, or None if no storage is on offer.

        Returns:
            A `Plan` for the day's steps. Start from one of the planner's own, which have the appliances placed.
        """

    def findings(self, demand_kw: Array, days: tuple[Day, ...]) -> dict[str, float]:
        """Further columns for `households.csv`, by name.

        Args:
            demand_kw: The home's load in each step of the run, with its devices at their usual times.
            days: The days of the run.
        """
        return {}


class Planning(Strategy):
    """An optimiser. With `follow: meter` its storage takes up the forecast's error where that pays, with `plan` not."""

    follow: Literal["meter", "plan"] = "meter"
    optimises: ClassVar[bool] = True


def for_placing(planner: Planner) -> Planner:
    """The planner with which devices are placed before the battery's flows are known.

    It knows nothing of the month so far. Load above the import limit is no error to it, as the battery may serve that.
    """
    outlook = replace(planner.outlook, month=MonthSoFar(), shares_peak_evenly=True)
    return replace(planner, outlook=outlook, strict=False)


class BatteryStrategy(Strategy):
    """Runs the battery around appliances that are placed beforehand."""

    appliances: Literal["usual", "scheduled"] = "usual"

    def placed(self, planner: Planner) -> Plan:
        """A plan with the appliances, cars and heating placed as `appliances` says, and the battery idle.

        With `scheduled` it is the cheapest day without storage, so that all these strategies meet the same load.

        Args:
            planner: The home at midnight.
        """
        if self.appliances == "usual" or not planner.tasks:
            return planner.usual()
        try:
            return Plan(for_placing(planner).without_storage().appliance_kw)
        except InfeasibleError:
            return planner.usual()

    def without_battery(self, planner: Planner, plan: Plan) -> Plan:
        """The plan of a home with no battery. An optimiser still switches PV off while imports are paid for.

        Args:
            planner: The home at midnight.
            plan: A plan with its appliances placed.
        """
        today = planner.today
        if not self.optimises or today.import_price.min() >= 0:
            return plan
        load_kw = today.load_kw + sum(plan.appliance_kw)
        return replace(plan, curtail_kw=planner.without_storage(replace(today, load_kw=load_kw), ()).curtail_kw)


@dataclass(frozen=True, eq=False)
class Now:
    """What a `Controller` knows at the start of a step.

    Attributes:
        day: The local day, with its `date`, its number of `steps` and their length `step_hours`.
        step: The step's number in the day, from 0.
        load_kw: This step's real load, with the appliances, cars and heating.
        pv_kw: This step's real PV.
        battery: The battery as it stands: `stored_kwh`, `capacity_kwh`, `min_kwh`, `max_kwh`, `max_charge_kw`,
            `max_discharge_kw`, and the efficiencies in `terms`.
        ahead: `ahead(hours)` gives a `Horizon` from this step on: this step as measured, later ones as forecast, and
            prices as far as they are known. `hours` may be up to the controller's `lookahead_hours`.
        error_kwh: The absolute errors of the forecast of load less PV, summed from midnight to the end of this step.
    """

    day: Day
    step: int
    load_kw: float
    pv_kw: float
    battery: Store
    ahead: Callable[[float], Horizon]
    error_kwh: float = 0.0

    @property
    def clock(self) -> str:
        """The step's start on the local clock, such as "17:30"."""
        return self.day.label(self.step)


class Controller(BatteryStrategy):
    """A `Strategy` that runs the home's own battery step by step. Subclass it and write `control`.

    Attributes:
        appliances: "usual" runs appliances, cars and heating at their usual times. "scheduled" places them at midnight
            where they cost least without storage.

    Example:
        >>> class ServeTheLoad(Controller):
        ...     def control(self, now, planner):
        ...         return SetPoint(grid_kw=0)
    """

    @property
    def lookahead_hours(self) -> float:
        """How far `Now.ahead` reaches. Override it to see more."""
        return 48.0

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        """Place the appliances at midnight. The arguments are those of `Strategy.plan`."""
        plan = self.placed(planner)
        return plan if planner.battery else self.without_battery(planner, plan)

    @abstractmethod
    def control(self, now: Now, planner: Planner) -> SetPoint:
        """Decide one step. It is called only for a home that has a battery.

        Args:
            now: This step's load and PV, the battery's level, and the view ahead.
            planner: The home as it was at midnight, for its `grid`, `inverter` and `day`.

        Returns:
            A `SetPoint`. It is cut back to what the battery, inverter and connection allow.
        """


class WholeRun(BatteryStrategy):
    """Plans every step of the run at once, knowing all loads, PV and prices: a benchmark, not a real controller."""

    optimises: ClassVar[bool] = True
    default_forecast: ClassVar[Forecast | None] = None

    def plan(self, planner: Planner, storage_price: float | None) -> Plan:
        """A day without a battery, or the placing of its appliances."""
        return self.without_battery(planner, self.placed(planner))

    @abstractmethod
    def plan_run(self, planner: Planner) -> Plan:
        """Set-points for the planner's whole outlook. Its load includes all devices but the planner's own."""
