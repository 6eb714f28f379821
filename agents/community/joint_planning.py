"""A community that plans together: who is in each day's plan, and how the members would have fared outside."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from agents.community.expecting import MemberForecast
from agents.community.joint_day import JointResult, JointSituation, act_jointly
from agents.community.params import SharingParams
from agents.community.pool import PooledBattery
from agents.core.clock import Day
from agents.core.errors import InfeasibleError, SolverError
from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.devices.storage import Storage
from agents.home.outcome import HouseholdOutcome
from agents.home.state import HomeState
from agents.household import Household
from agents.planning.joint import StreetTerms
from agents.planning.outlook import NO_STEPS, Horizon, Outlook
from agents.questions.situation import DayResult, Situation
from agents.questions.whole_run import LEAST_KWH
from agents.solving.solver import Solver
from agents.strategies.scheduled import Scheduled
from agents.street import Street
from agents.tariffs.month import MonthSoFar
from agents.utility import Utility

DAYS_IN_VIEW = 4
"""As for a `scheduled` home by itself: today and tomorrow, and enough to value what is stored after them."""


@dataclass(frozen=True, eq=False)
class PlannedDay:
    """One street's day under the joint plan. `results` holds those of the homes in the plan, by name.

    `price` and `next_price` are the plan's dual values for today and tomorrow. With no plan there are none.
    """

    pool_kw: Array
    results: dict[str, DayResult] = field(default_factory=dict)
    price: Array | None = None
    next_price: Array = field(default_factory=lambda: NO_STEPS)


class JointPlanning:
    """The `scheduled` members that have anything to decide follow a joint plan, and so does the street with no storage.

    Each of them also lives on by itself, as a twin. `outside` holds the twins' last day.
    """

    def __init__(
        self,
        params: SharingParams,
        street: Street,
        pool: PooledBattery | None,
        utility: Utility,
        days: tuple[Day, ...],
        plans_no_storage: bool,
    ) -> None:
        self._params = params
        self._street = street
        self._pool = pool
        self._utility = utility
        self._days = days
        self._plans_no_storage = plans_no_storage
        self._members = [home for home in street if params.includes(home.name)]
        self._steered = [home for home in self._members if _can_be_steered(home)]
        self._forecasts = {home.name: MemberForecast(home, DAYS_IN_VIEW) for home in self._members}
        self._outside_states: dict[str, HomeState] = {}
        self.outside: dict[str, HouseholdOutcome] = {}
        self.real = self.no_storage = PlannedDay(NO_STEPS)

    def as_plain(self) -> dict[str, Any]:
        return {
            "outside": {name: state.as_plain() for name, state in self._outside_states.items()},
            "prices": [self.real.next_price.tolist(), self.no_storage.next_price.tolist()],
        }

    def recall(self, plain: dict[str, Any]) -> None:
        self._outside_states = {name: HomeState.from_plain(state) for name, state in plain["outside"].items()}
        self.real, self.no_storage = (PlannedDay(NO_STEPS, next_price=np.array(price)) for price in plain["prices"])

    def act(self, number: int) -> None:
        """Take the whole street through day `number`, in place of `Street.act`."""
        alone = self._act_alone(number)
        with_storage = {name: home.conduct for name, home in alone.items()}
        has_storage = self._has_pool or any(result.store for result in with_storage.values())
        situations = {home.name: self._situation(home, number, storage=True) for home in self._steered}
        self.real = self._planned(number, situations, with_storage, self._has_pool, self.real.next_price)
        if not has_storage:
            self.no_storage = self.real
        elif self._plans_no_storage:
            self.no_storage = self._planned_with_no_storage(number, alone)

        for home in self._steered:
            twin = alone[home.name]
            without_storage = self.no_storage.results.get(home.name, twin.without_storage)
            home.record_day(self.real.results.get(home.name, twin.conduct), without_storage)

    @property
    def _has_pool(self) -> bool:
        return self._pool is not None and self._pool.state.capacity_kwh > LEAST_KWH

    def _act_alone(self, number: int) -> dict[str, Household]:
        """Have all homes act by themselves, the steered ones as twins. Returns the members, or their twins."""
        twins = {home.name: home.twin() for home in self._steered}
        for name, twin in twins.items():
            twin.state = self._outside_states.get(name, twin.state)
        self._street.act(number, [twins.get(home.name, home) for home in self._street])
        for name, twin in twins.items():
            twin.settle(number)
            self._outside_states[name] = twin.state
            self.outside[name] = twin.outcome
        return {home.name: twins.get(home.name, home) for home in self._members}

    def _planned_with_no_storage(self, number: int, alone: Mapping[str, Household]) -> PlannedDay:
        """A home that could not have managed without storage takes part with the meter that it has by itself."""
        results = {name: home.without_storage or home.conduct for name, home in alone.items()}
        able = [home for home in self._steered if alone[home.name].without_storage]
        situations = {home.name: self._situation(home, number, storage=False) for home in able}
        return self._planned(number, situations, results, False, self.no_storage.next_price)

    def _situation(self, home: Household, number: int, storage: bool) -> Situation:
        view = self._forecasts[home.name].view
        state = home.state
        if storage:
            return view.day(number, state.month, state.levels, home.store)
        return view.day(number, state.no_storage_month, state.no_storage_levels)

    def _planned(
        self,
        number: int,
        situations: Mapping[str, Situation],
        alone: Mapping[str, DayResult],
        has_pool: bool,
        earlier_price: Array,
    ) -> PlannedDay:
        """`situations` are those of the homes that may be steered, and `alone` has what each member does by itself."""
        day = self._days[number]
        outlook = self._outlook_of_no_load(number)
        horizon = outlook.horizon(0, sum(one.steps for one in outlook.days[:2]))
        may_curtail = bool(np.minimum(horizon.import_price, horizon.export_price).min() < 0)
        planned = {name: one for name, one in situations.items() if one.battery or one.devices or may_curtail}
        if not planned and not has_pool:
            return PlannedDay(np.zeros(day.steps))

        others = {name: result for name, result in alone.items() if name not in planned}
        expected_kw = self._expected_net_kw(number, horizon, others)
        later_need_kw = (expected_kw + self._expected_net_kw(number, horizon, dict.fromkeys(planned)))[horizon.steps :]
        street = StreetTerms(
            horizon,
            others_kw=expected_kw[: horizon.steps],
            fee_per_kwh=self._params.fee_per_kwh,
            is_open=self._params.is_worth_sharing(horizon.import_price, horizon.export_price),
            import_limit_kw=inf if self._params.import_limit_kw is None else self._params.import_limit_kw,
            earlier_price=earlier_price,
        )
        joint = JointSituation(
            homes=list(planned.values()),
            pool=self._pool_situation(outlook) if has_pool else None,
            pool_terms=self._pool.battery if self._pool else Storage(),
            street=street,
            others_kw=sum((one.flows.import_kw - one.flows.export_kw for one in others.values()), np.zeros(day.steps)),
            later_need_kw=later_need_kw,
        )
        result = self._carried_out(joint, day)
        results = dict(zip(planned, result.homes, strict=True))
        return PlannedDay(result.pool_kw, results, result.price[: day.steps], result.price[day.steps :])

    def _carried_out(self, joint: JointSituation, day: Day) -> JointResult:
        """Its work and its gap count with those of the homes' own plans."""
        solver = Solver()
        solver.params = self._street.answerer.params
        try:
            result = act_jointly(joint, solver)
        except (InfeasibleError, SolverError) as error:
            raise type(error)(f"The joint plan for {day.date}: {error}") from None
        self._street.answerer.effort.add(solver.effort)
        return result

    def _expected_net_kw(self, number: int, horizon: Horizon, today: Mapping[str, DayResult | None]) -> Array:
        """The sum for these members, over the horizon and the day after it."""
        export_price = np.append(horizon.export_price, horizon.later_export_price)
        nets_kw = (self._forecasts[name].net_kw(number, export_price, result) for name, result in today.items())
        return sum(nets_kw, np.zeros(len(export_price)))

    def _outlook_of_no_load(self, number: int) -> Outlook:
        """The members' common prices, and the month so far at the pooled battery's meter."""
        days = self._days[number : number + DAYS_IN_VIEW]
        prices = self._utility.post(self._members[0].params.tariff, number, DAYS_IN_VIEW)
        month = self._pool.state.month if self._pool else MonthSoFar()
        nothing = np.zeros(len(prices.import_price))
        return Outlook(days, nothing, nothing, prices, month=month.on(days[0]), days_left=len(self._days) - number)

    def _pool_situation(self, outlook: Outlook) -> Situation:
        assert self._pool
        nothing = np.zeros(outlook.days[0].steps)
        return Situation(
            strategy=Scheduled(),
            devices=(),
            grid=GridLimits(),
            inverter=None,
            outlook=outlook,
            load_kw=nothing,
            pv_kw=nothing,
            export_price=nothing,
            foreseen=True,
            battery=self._pool.metered_store,
        )


def _can_be_steered(home: Household) -> bool:
    params = home.params
    return isinstance(params.strategy, Scheduled) and bool(params.battery or params.devices or home.data.pv_kw.any())
