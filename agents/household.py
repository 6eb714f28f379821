"""The household agent. It keeps the home's state, asks what to do each day, and settles that day."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import mesa

from agents.core.clock import MINUTES_PER_DAY, Day
from agents.core.errors import InfeasibleError
from agents.core.forecast import Forecast
from agents.core.params import Array
from agents.core.seeds import stream
from agents.devices.battery import Battery
from agents.devices.device import levels_after, usual_kw
from agents.devices.plant import Plan
from agents.devices.storage import RentalTerms, Store
from agents.home.contract import NO_CONTRACT, Contract
from agents.home.outcome import HouseholdOutcome
from agents.home.params import HouseholdParams
from agents.home.state import HomeData, HomeState
from agents.home.view import HomeView
from agents.questions.answering import Question
from agents.questions.situation import DayResult, Situation, act
from agents.questions.whole_run import LEAST_KWH
from agents.strategies.base import WholeRun
from agents.tariffs.month import MonthSoFar
from agents.tariffs.tariff import Prices
from agents.utility import Reading, Utility

SAME_UNSERVED_KW = 1e-5
"""Two days whose unserved load differs by less, summed over their steps, can be compared."""


class Household(mesa.Agent):
    """One home. Each day it puts its `questions`, takes the answers in `record_day`, and is billed in `settle`.

    Each day is simulated twice: as it is, and with no storage. The saving is the difference between the two.

    Attributes:
        state: What it carries from day to day, both with and without storage.
        contract: What it has agreed with the aggregator.
        conduct: Its plan and its real flows on the last day.
        without_storage: What it would have done with no storage, or None if it could not have managed.
        outcome: That day, once it is settled.
        run_plan, no_storage_run_plan: The set-points of a strategy that plans the whole run at once.
        sold_kwh: What left its store as the day began, because that store shrank.
        may_switch: Whether it can take up another strategy or tariff, under `adoption`.
    """

    state: HomeState
    conduct: DayResult
    without_storage: DayResult | None
    outcome: HouseholdOutcome

    def __init__(
        self,
        model: mesa.Model,
        params: HouseholdParams,
        data: HomeData,
        days: tuple[Day, ...],
        utility: Utility,
        seed: int,
    ) -> None:
        super().__init__(model)
        self.name = params.name
        self.data = data
        self._days = days
        self._utility = utility
        self._seed = seed
        self._view: HomeView | None = None
        self.run_plan: Plan | None = None
        self.no_storage_run_plan: Plan | None = None
        self.contract: Contract = NO_CONTRACT
        self.sold_kwh = 0.0
        self._sold_at_home_kwh = 0.0
        self.params = params
        self.may_switch = False
        self.switching_cost = 0.0
        self.adopt(params)
        self.install(params.battery)

    def adopt(self, params: HouseholdParams) -> None:
        """Take up another strategy or tariff. The month's kWh and peaks go on under a new tariff."""
        if params.tariff != self.params.tariff:
            switch = partial(self._utility.switched, old=self.params.tariff, new=params.tariff)
            state = self.state
            self.state = replace(state, month=switch(state.month), no_storage_month=switch(state.no_storage_month))
        self.params = params
        self.__dict__.pop("expected", None)
        if self._utility.export_limits:
            self._utility.export_limits.withdraw()
        self.sign(self.contract if self.contract.held_kwh else NO_CONTRACT)  # holding nothing, it may choose anew

    def install(self, battery: Battery | None) -> None:
        """Begin the run with this battery."""
        self.params = self.params.model_copy(update={"battery": battery})
        is_sized = battery is not None and battery.capacity_kwh != "best"
        self.state = HomeState(battery.initial_kwh, battery.rated_kwh) if battery and is_sized else HomeState()

    def sign(self, contract: Contract) -> None:
        """Take up a contract with the aggregator, and the battery that it lends, if any."""
        self.contract = contract
        if battery := contract.battery(self._utility, self.params.tariff, self._days[0].step_hours):
            self.borrow(battery)

    def borrow(self, battery: Battery) -> None:
        """Run this battery from now on, at the level that the last one had."""
        self.params = self.params.model_copy(update={"battery": battery})
        self.run_plan = None

    def resize_store(self, capacity_kwh: float) -> None:
        """Keep as much of the stored energy as fits into this capacity. The rest is sold when the day is settled."""
        assert self.params.battery
        kept_kwh = min(self.state.stored_kwh, capacity_kwh)
        self.sold_kwh = self.state.stored_kwh - kept_kwh
        self._sold_at_home_kwh = self.sold_kwh * self.params.battery.discharge_efficiency
        self.state = replace(self.state, stored_kwh=kept_kwh, capacity_kwh=capacity_kwh)

    def twin(self) -> "Household":
        """A copy that can live days through, and is no agent of the model."""
        twin = copy(self)
        twin.expected = self.expected
        return twin

    @cached_property
    def expected(self) -> tuple[Array, Array]:
        """The forecasts of load and PV for every step."""
        return self.predicted(self.params.used_forecast)

    def predicted(self, forecast: Forecast) -> tuple[Array, Array]:
        """Its load and PV in every step, as this forecast has them."""
        data = self.data
        per_day = MINUTES_PER_DAY // self._days[0].step_minutes
        load_kw = forecast.predict(
            data.load_kw, data.past_load_kw, per_day, "load", stream(self._seed, self.name, "load")
        )
        pv_kw = forecast.predict(data.pv_kw, data.past_pv_kw, per_day, "pv", stream(self._seed, self.name, "pv"))
        return load_kw, pv_kw

    @property
    def view(self) -> HomeView:
        """Its data and prices under its present strategy, tariff and battery."""
        if self._view is None or self._view.params is not self.params:
            self._view = HomeView(self.params, self.data, self.expected, self._days, self._utility)
        return self._view

    def prices(self, number: int) -> Prices:
        """Its tariff as posted, from day `number` on."""
        return self.view.prices(number)

    @cached_property
    def usual_kw(self) -> Array:
        """What its devices draw over the whole run when nobody plans."""
        return usual_kw(self.view.installed(slice(None)), len(self.data.load_kw))

    def device_energy_kwh(self, levels: Sequence[float]) -> float:
        """What its cars, tank and room hold at these `levels` above their first ones, as electricity."""
        held = zip(self.params.devices, self.data.device_series, levels, strict=False)
        return sum(
            device.kwh_per_level(series) * (level - device.first_level)
            for device, series, level in held
            if device.level_column
        )

    def situation(
        self, number: int, month: MonthSoFar, storage: bool = True, rental: RentalTerms | None = None
    ) -> Situation:
        """Return day `number` as the home faces it, from its present levels and the `month` so far.

        It has its battery and may rent on the terms `rental`, unless `storage` is false.
        """
        if not storage:
            return self.view.day(number, month, self.state.levels)
        return self.view.day(number, month, self.state.levels, self.store, rental, self._part_of(self.run_plan, number))

    @property
    def store(self) -> Store | None:
        """The battery that it runs, as it stands now."""
        return self._store(self.state.stored_kwh)

    def _store(self, stored_kwh: float) -> Store | None:
        battery = self.params.used_battery
        if battery is None or self.state.capacity_kwh <= LEAST_KWH:
            return None
        return battery.store(self.state.capacity_kwh, stored_kwh)

    @property
    def plans_whole_run(self) -> bool:
        if not isinstance(self.params.strategy, WholeRun):
            return False
        return self.params.used_battery is not None or self.view.plans_levels_once

    @property
    def planned_days(self) -> range:
        """The days that `run_plan` covers: the whole run, or those for which its contract lends it a battery."""
        return self.contract.lease.days if self.contract.lease else range(len(self._days))

    @property
    def first_store(self) -> Store | None:
        """Its battery as the `planned_days` begin. For its own battery, ask before the first day."""
        return self._store(self.contract.lease.stored_kwh if self.contract.lease else self.state.stored_kwh)

    @property
    def first_levels(self) -> Sequence[float]:
        """The levels of its cars and heating as the `planned_days` begin. Empty stands for the run's first levels."""
        return self.contract.lease.device_levels if self.contract.lease else ()

    def _part_of(self, run_plan: Plan | None, number: int) -> Plan | None:
        if run_plan is None:
            return None
        first = self._days[self.planned_days.start].span.start
        span = self._days[number].span
        return run_plan.part(slice(span.start - first, span.stop - first))

    def question(self, number: int) -> Question:
        """Return the question that plans and runs day `number`, at the storage price of its contract."""
        price, terms = self.contract.day_offer
        return Question(self.name, act, self.situation(number, self.state.month, rental=terms), (price,))

    def questions(self, number: int) -> tuple[Question, Question]:
        """Return `question`, and the same for the day with no storage. They are one if it has no storage anyway."""
        real = self.question(number)
        state = self.state
        is_alike = (state.month, state.levels) == (state.no_storage_month, state.no_storage_levels)
        if is_alike and self.contract.day_offer.terms is None and not self.params.used_battery:
            return real, real
        without_storage = self.view.day(
            number,
            state.no_storage_month,
            state.no_storage_levels,
            decided=self._part_of(self.no_storage_run_plan, number),
        )
        return real, Question(self.name, act, without_storage, (None,))

    def record_day(self, conduct: DayResult, without_storage: DayResult | InfeasibleError | None) -> None:
        """Keep the answers to its `questions` until the day is settled.

        Load that is cut off is not billed. So the day without storage is dropped if it serves a different load.
        """
        self.conduct = conduct
        self.without_storage = None
        if isinstance(without_storage, DayResult):
            difference_kw = abs(without_storage.flows.unserved_kw.sum() - conduct.flows.unserved_kw.sum())
            self.without_storage = without_storage if difference_kw < SAME_UNSERVED_KW else None

    @property
    def rented_kwh(self) -> float:
        """The capacity that it rented for the day, plus any that it holds by subscription."""
        return self.conduct.plan.rented_kwh + self.contract.held_kwh

    @property
    def storage_bill(self) -> float:
        """What it owes the aggregator for the day."""
        discharged_kwh = float(self.conduct.flows.discharge_kw.sum()) * self._days[0].step_hours
        return self.contract.bill(self.rented_kwh, discharged_kwh)

    def settle(self, number: int) -> None:
        """Have the meter billed, pay for the storage, and carry the levels over to tomorrow."""
        day = self._days[number]
        prices = self.prices(number)
        state = self.state
        conduct = self.conduct
        without_storage = self.without_storage
        reading, month = self._utility.bill(conduct.flows, conduct.rental, prices, day, state.month)
        if without_storage is None:
            no_storage_reading = None
            no_storage_month = month
        elif without_storage is conduct and state.month == state.no_storage_month:
            no_storage_reading, no_storage_month = reading, month
        else:
            no_storage_reading, no_storage_month = self._utility.bill(
                without_storage.flows, without_storage.rental, prices, day, state.no_storage_month
            )
        reading = self._with_sale(reading, number)
        battery = self.params.battery if self.may_switch else self.params.used_battery  # no switch sells a battery
        self.outcome = HouseholdOutcome(
            params=self.params,
            prices=prices,
            load_kw=self.data.load_kw[day.span],
            expected_load_kw=self.expected[0][day.span],
            expected_pv_kw=self.expected[1][day.span],
            conduct=conduct,
            reading=reading,
            no_storage_reading=no_storage_reading,
            storage_bill=self.storage_bill,
            capital_cost=battery.capital_cost_per_day if battery else 0.0,
            switching_cost=self.switching_cost,
            subscribed_kwh=self.contract.held_kwh,
            membership_fee=self.contract.membership_due(self.rented_kwh),
            devices=self.view.installed(slice(number, number + self.view.days_in_view), state.levels),
            connection=self.data.grid.part(day.span),
            posted_limit_kw=self._utility.export_limits.post(number) if self._utility.export_limits else None,
        )
        levels = levels_after(conduct.uses)
        no_storage_levels = levels_after(without_storage.uses) if without_storage else levels
        state = replace(
            state, month=month, no_storage_month=no_storage_month, levels=levels, no_storage_levels=no_storage_levels
        )
        if conduct.store and conduct.store.owned:
            stored_kwh = float(conduct.flows.stored_kwh[-1])
            capacity_kwh = state.capacity_kwh - conduct.faded_kwh
            state = replace(state, stored_kwh=stored_kwh, capacity_kwh=capacity_kwh)
        self.state = state
        self.switching_cost = 0.0
        self.sold_kwh = 0.0

    def _with_sale(self, reading: Reading, number: int) -> Reading:
        """Energy that a smaller store has no room for is sold at the day before's last export price."""
        if not self.sold_kwh:
            return reading
        sold_kwh = self._sold_at_home_kwh
        price = max(float(self._utility.post(self.params.tariff, number - 1, 1).surplus_price[-1]), 0.0)
        bill = replace(reading.bill, storage_settlement=reading.bill.storage_settlement - sold_kwh * price)
        return replace(reading, owed_kwh=reading.owed_kwh - sold_kwh, bill=bill)
