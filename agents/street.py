"""The households together. They put their questions in one batch, so that workers share them and equal ones merge."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from agents.core.errors import InfeasibleError, MarketSimError
from agents.core.params import Array
from agents.devices.device import DeviceUse
from agents.household import Household
from agents.questions import situation as work
from agents.questions.answering import Answerer, Question
from agents.tariffs.bill import MonthSoFar


class Street(list[Household]):
    """In order of name, so that not even rounding depends on the order in the config."""

    def __init__(self, homes: Sequence[Household], answerer: Answerer) -> None:
        super().__init__(homes)
        self.answerer = answerer
        self.asked: dict[str, Question] = {}
        """By name, the question whose answer was each home's last day."""
        self._is_set_up = False

    def set_up(self) -> None:
        """Size the batteries that ask for it, and make the plans that cover the whole run. It is done once."""
        if self._is_set_up:
            return
        unsized = [home for home in self if home.params.battery and home.params.battery.capacity_kwh == "best"]
        questions = [
            Question(h.name, work.best_capacity, h.whole_run(h.usual_kw), (h.params.battery,)) for h in unsized
        ]
        for home, capacity_kwh in zip(unsized, self.answerer.ask_all(questions), strict=True):
            assert home.params.battery
            home.install(home.params.battery.model_copy(update={"capacity_kwh": capacity_kwh}))

        self.plan_runs(self)
        self._is_set_up = True

    def plan_runs(self, homes: Sequence[Household]) -> None:
        """For those of the homes whose strategy plans the whole run, or all days of their contract, at once."""
        planners = [home for home in homes if home.plans_whole_run]
        placed = [self._place_devices(home) for home in planners]
        questions = [
            Question(home.name, work.plan_run, home.whole_run(sum(schedules, np.zeros(1))))
            for home, schedules in zip(planners, placed, strict=True)
        ]
        for home, schedules, plan in zip(planners, placed, self.answerer.ask_all(questions), strict=True):
            home.run_plan = replace(plan, appliance_kw=schedules)

    def _place_devices(self, home: Household) -> tuple[Array, ...]:
        """Where a device has a level, each day starts from the one before."""
        days: list[tuple[DeviceUse, ...]] = []
        planned, first_levels = home.planned_days, home.contract.lease.device_levels if home.contract.lease else ()
        while home.params.devices and len(days) < len(planned):
            levels = [use.last_level for use in days[-1]] if days else first_levels
            numbers = planned[len(days) : len(days) + 1 if home.params.has_levels else None]
            situations = (home.situation(number, MonthSoFar(), False, None, levels) for number in numbers)
            days += self.answerer.ask_all([Question(home.name, work.place_appliances, one) for one in situations])
        return tuple(np.concatenate([use.power_kw for use in uses]) for uses in zip(*days, strict=True))

    def act(self, number: int, only: Sequence[Household] | None = None) -> None:
        """Each home forecasts, plans and runs day `number`. Until they settle, they can do so again on other terms."""
        homes = self if only is None else only
        if not homes:
            return
        real, without_storage = zip(*(home.questions(number) for home in homes), strict=True)
        self.asked |= {question.name: question for question in real}
        answers = self.answerer.try_all(real + without_storage)
        results, baselines = answers[: len(homes)], answers[len(homes) :]
        # A home may be unable to manage without storage. That only leaves it with no baseline.
        for answer in (*results, *(baseline for baseline in baselines if not isinstance(baseline, InfeasibleError))):
            if isinstance(answer, MarketSimError):
                raise answer
        for home, result, baseline in zip(homes, results, baselines, strict=True):
            home.act(result, baseline)

    def act_within(self, number: int, most_kw: Mapping[Household, Array]) -> None:
        """Run these homes' day again, each within its most charge and discharge in every step."""
        questions = []
        for home, kw in most_kw.items():
            question = home.question(number)
            questions.append(replace(question, situation=question.situation.cut_to(kw)))
        for home, result in zip(most_kw, self.answerer.ask_all(questions), strict=True):
            home.act(result, home.without_storage)

    def rehearse(self, twins: Sequence[Household], number: int) -> None:
        """Have copies of homes plan and run day `number`, with no baseline. Earlier days' answers are let go."""
        self.answerer.clear()
        results = self.answerer.ask_all([twin.question(number) for twin in twins])
        for twin, result in zip(twins, results, strict=True):
            twin.act(result, None)

    def settle(self, number: int) -> None:
        for home in self:
            home.settle(number)
