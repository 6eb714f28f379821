"""The households together. They put their questions in one batch, so that workers share them and equal ones merge."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.service.params import AggregatorParams
from agents.contracts.contract import Deal
from agents.contracts.subscription import Menu, Option, Slice
from agents.core.clock import Day
from agents.core.errors import InfeasibleError, MarketSimError
from agents.core.params import Array
from agents.devices.device import DeviceUse
from agents.household import Household
from agents.planning.renting import Answer
from agents.questions import situation as work
from agents.questions.answering import Answerer, Question
from agents.questions.situation import DayResult
from agents.shared_battery.physical import BatteryUse
from agents.tariffs.bill import MonthSoFar


class Street(list[Household]):
    """In order of name, so that not even rounding depends on the order in the config."""

    def __init__(self, homes: Sequence[Household], days: tuple[Day, ...], answerer: Answerer) -> None:
        super().__init__(homes)
        self._days, self._answerer, self._is_set_up = days, answerer, False
        self.asked: dict[str, Question] = {}
        """By name, the question whose answer was each home's last day."""

    @property
    def renters(self) -> list[Household]:
        return [home for home in self if home.params.strategy.rents]

    @property
    def subscribers(self) -> list[Household]:
        """Those that may take a subscription."""
        return [home for home in self if home.params.subscribes]

    def set_up(self) -> None:
        """Size the batteries that ask for it, and make the plans that cover the whole run. It is done once."""
        if self._is_set_up:
            return
        unsized = [home for home in self if home.params.battery and home.params.battery.capacity_kwh == "best"]
        questions = [
            Question(h.name, work.best_capacity, h.whole_run(h.usual_kw), (h.params.battery,)) for h in unsized
        ]
        for home, capacity_kwh in zip(unsized, self._answerer.ask_all(questions), strict=True):
            assert home.params.battery
            home.install(home.params.battery.model_copy(update={"capacity_kwh": capacity_kwh}))

        self.plan_runs(self)
        self._is_set_up = True

    def plan_runs(self, homes: Sequence[Household]) -> None:
        """For those of the homes whose strategy plans the whole run, or the whole subscription, at once."""
        planners = [home for home in homes if home.plans_whole_run]
        placed = [self._place_devices(home) for home in planners]
        questions = [
            Question(home.name, work.plan_run, home.whole_run(sum(schedules, np.zeros(1))))
            for home, schedules in zip(planners, placed, strict=True)
        ]
        for home, schedules, plan in zip(planners, placed, self._answerer.ask_all(questions), strict=True):
            home.run_plan = replace(plan, appliance_kw=schedules)

    def _place_devices(self, home: Household) -> tuple[Array, ...]:
        """Where a device has a level, each day starts from the one before."""
        days: list[tuple[DeviceUse, ...]] = []
        planned, first_levels = home.planned_days, home.contract.start_levels if home.contract else ()
        while home.params.devices and len(days) < len(planned):
            levels = [use.last_level for use in days[-1]] if days else first_levels
            numbers = planned[len(days) : len(days) + 1 if home.params.has_levels else None]
            situations = (home.situation(number, MonthSoFar(), False, None, levels) for number in numbers)
            days += self._answerer.ask_all([Question(home.name, work.place_appliances, one) for one in situations])
        return tuple(np.concatenate([use.power_kw for use in uses]) for uses in zip(*days, strict=True))

    def act(self, number: int, deals: Mapping[str, Deal], only: Sequence[Household] | None = None) -> None:
        """Each home forecasts, plans and runs day `number`. Until they settle, they can do so again on other terms."""
        if not (homes := self if only is None else only):
            return
        real, without = zip(*(home.questions(number, deals.get(home.name)) for home in homes), strict=True)
        self.asked |= {question.name: question for question in real}
        answers = self._answerer.try_all(real + without)
        for index, answer in enumerate(answers):
            if isinstance(answer, MarketSimError) and (index < len(real) or not isinstance(answer, InfeasibleError)):
                raise answer
        for home, conduct, without_storage in zip(homes, answers[: len(real)], answers[len(real) :], strict=True):
            home.act(deals.get(home.name), conduct, without_storage)

    def cut(self, number: int, homes: Sequence[Household], most_kw: Array) -> None:
        """Run the subscribers' day again, each within its most charge and discharge in every step."""
        cut = [(home, kw) for home, kw in zip(homes, most_kw, strict=True) if np.isfinite(kw).any()]
        asked = [(home.question(number, None), kw) for home, kw in cut]
        results = self._answerer.ask_all([replace(q, situation=q.situation.cut_to(kw)) for q, kw in asked])
        for (home, _), conduct in zip(cut, results, strict=True):
            home.act(None, conduct, home.without_storage)

    def live(self, twins: Sequence[Household], number: int) -> None:
        """Take copies of homes through a day, just as the homes themselves would go through it."""
        self._answerer.clear()
        results = self._answerer.ask_all([twin.question(number, None) for twin in twins])
        for twin, conduct in zip(twins, results, strict=True):
            twin.act(None, conduct, None)
            twin.settle(number)

    def foresee(self, number: int, deals: Mapping[str, Deal]) -> list[DayResult]:
        """What the day renters would do on a later day, from the state that they are in now."""
        self._answerer.clear()
        return self._answerer.ask_all([home.question(number, deals.get(home.name)) for home in self.renters])

    def settle(self, number: int) -> None:
        for home in self:
            home.settle(number)


class Subscribers:
    """What each size would bring these homes on the days `numbers`, from the state that they are in now.

    Each lives through the days `replayed` under its own strategy. If those are other days, they start with an empty
    slice, and stand in for the days ahead.
    """

    def __init__(
        self,
        street: Street,
        homes: Sequence[Household],
        params: AggregatorParams,
        days: Sequence[Day],
        numbers: range,
        replayed: range,
    ) -> None:
        self._street, self._params, self._days, self._numbers, self._replayed = street, params, days, numbers, replayed
        self._homes = {home.name: home.twin() for home in homes if replayed}

    @cached_property
    def menus(self) -> list[Menu]:
        sizes_kwh = sorted({0.0, *(self._params.subscription.sizes_kwh if self._params.subscription else ())})
        options = iter(self.replay([Slice(name, kwh) for name in self._homes for kwh in sizes_kwh]))
        return [Menu(name, [next(options) for _ in sizes_kwh]) for name in self._homes]

    def replay(self, slices: Sequence[Slice]) -> list[Option]:
        if not slices:
            return []
        twins, storage = [self._twin(held) for held in slices], self._params.storage
        self._street.plan_runs(twins)
        sums, lived = np.zeros((len(twins), 3)), [list[tuple[Array, float]]() for _ in twins]
        for number in self._replayed:
            self._street.live(twins, number)
            for twin, row, days in zip(twins, sums, lived, strict=True):
                outcome, flows, store = twin.outcome, twin.conduct.flows, twin.conduct.store
                cycled_kwh = storage.cycled_kwh(flows.charge_kw, flows.discharge_kw, self._days[number].step_hours)
                row += cycled_kwh, outcome.total_cost - outcome.switching_cost, outcome.storage_bill
                if store and self._params.battery.depends_on_flows:
                    days.append((flows.charge_kw - flows.discharge_kw, store.stored_kwh))
        sums *= len(self._numbers) / len(self._replayed)
        return [
            Option(
                held, Answer(held.size_kwh * len(self._numbers), cycled, cost, usage_fee=fees), self._uses(held, days)
            )
            for held, (cycled, cost, fees), days in zip(slices, sums.tolist(), lived, strict=True)
        ]

    def _twin(self, held: Slice) -> Household:
        twin = self._homes[held.name].twin()
        if self._replayed != self._numbers:
            twin.state = replace(twin.state, stored_kwh=0.0, month=MonthSoFar())
        twin.subscribe(Deal(0.0, replace(self._params.terms, max_kw=held.max_kw)), held.size_kwh, self._replayed)
        return twin

    def _uses(self, held: Slice, lived: Sequence[tuple[Array, float]]) -> tuple[BatteryUse, ...]:
        """For each of the days ahead, from the powers and the first level of each day that was lived."""
        uses, level_kwh = [], self._homes[held.name].state.stored_kwh
        for offset, number in enumerate(self._numbers if lived or level_kwh else ()):
            day, (battery_kw, start_kwh) = (
                self._days[number],
                lived[offset % len(lived)] if lived else (np.zeros(1), 0.0),
            )
            use = BatteryUse.of(self._params.storage, day, np.resize(battery_kw, day.steps), start_kwh, lasts=True)
            uses.append(use.opened_with(start_kwh - level_kwh))
            level_kwh = start_kwh + float(use.level_kwh[-1])
        return tuple(uses)
