"""The household agent."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Annotated

import mesa
from pydantic import Field, field_validator

from agents.clock import Day
from agents.devices.appliances import Appliance
from agents.devices.grid import Grid
from agents.devices.plant import Flows, HomeDay, Plan, operate
from agents.devices.pv import Pv
from agents.devices.storage import Storage
from agents.errors import InfeasibleError, MarketSimError
from agents.params import Array, Name, Params, Whole
from agents.pricing.demand import DemandCurve
from agents.problems.planner import Planner
from agents.problems.solver import Solver
from agents.series import LoadSeries
from agents.strategies import AnyStrategy
from agents.tariffs.tariff import Prices


class HouseholdParams(Params):
    name: Name
    count: Annotated[Whole, Field(ge=1)] = 1
    load_kw: LoadSeries
    pv: Pv | None = None
    grid: Grid = Grid()
    appliances: tuple[Appliance, ...] = ()
    strategy: AnyStrategy

    @field_validator("appliances")
    @classmethod
    def _names_differ(cls, appliances: tuple[Appliance, ...]) -> tuple[Appliance, ...]:
        names = [appliance.name for appliance in appliances]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"more than one appliance is named {repeated[0]!r}. Give each its own name")
        return appliances


@dataclass(frozen=True, eq=False)
class Conduct:
    """What a household did on one day. `no_storage` is None if it could not have managed without storage."""

    home: HomeDay
    plan: Plan
    flows: Flows
    no_storage: Flows | None


class Household(mesa.Agent):
    """`load_kw` and `pv_kw` cover the whole run."""

    def __init__(
        self, model: mesa.Model, params: HouseholdParams, load_kw: Array, pv_kw: Array, solver: Solver
    ) -> None:
        super().__init__(model)
        self.params = params
        self.name = params.name
        self._load_kw, self._pv_kw, self._solver = load_kw, pv_kw, solver

    def start_day(self, day: Day, prices: Prices, storage: Storage | None) -> None:
        """Look at the day ahead. `storage` gives the terms of what the aggregator rents out."""
        self._day, self._storage = day, storage
        with self.named_errors():
            tasks = tuple(appliance.task(day) for appliance in self.params.appliances)
        home = HomeDay(day, self._load_kw[day.span], self._pv_kw[day.span], tasks, self.params.grid, prices)
        self._planner = Planner(home, storage, self._solver)

    def demand_curve(self) -> DemandCurve:
        """How much it would rent today at every price."""
        with self.named_errors():
            return self._planner.demand_curve()

    def act(self, storage_price: float | None) -> Conduct:
        """Plan at the posted price and run the plant. A renter also runs the day as if nothing were offered."""
        home, strategy = self._planner.home, self.params.strategy
        with self.named_errors():
            plan = strategy.plan(self._planner, storage_price)
            flows = operate(home, plan, self._storage)
            no_storage = None if plan.rented_kwh > 0 else flows
            if no_storage is None:
                with suppress(InfeasibleError):
                    no_storage = operate(home, strategy.plan(self._planner, None), None)
        return Conduct(home, plan, flows, no_storage)

    @contextmanager
    def named_errors(self) -> Iterator[None]:
        """Put the household and the day in front of any error's message."""
        try:
            yield
        except MarketSimError as error:
            raise type(error)(f"Household {self.name!r} on {self._day.date}: {error}") from None
