"""The households together. They put their questions in one batch, so that workers share them and equal ones merge."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from agents.cohort import Cohort, form_cohorts
from agents.core.clock import Day
from agents.core.errors import InfeasibleError, MarketSimError
from agents.core.params import Array
from agents.devices.plant import Plan
from agents.home.outcome import HouseholdOutcome
from agents.household import Household
from agents.questions import whole_run
from agents.questions.answering import Answerer, Question
from agents.utility import Utility


class Street(list[Household]):
    """All households, which the model holds as `model.households`.

    They are in order of name, so that not even rounding depends on the order in the config. Homes that follow a simple
    rule may be simulated together in a `Cohort`. The others are the `_singles`.
    """

    def __init__(self, homes: Sequence[Household], answerer: Answerer) -> None:
        super().__init__(homes)
        self.answerer = answerer
        self.asked: dict[str, Question] = {}
        """By name, the question whose answer was each home's last day."""
        self._is_set_up = False
        self._form_cohorts: Callable[[], list[Cohort]] = list
        self._cohorts: list[Cohort] | None = None
        self._singles: list[Household] = []

    def allow_cohorts(self, names: Collection[str], days: Sequence[Day], utility: Utility) -> None:
        """Let these homes go through their days in cohorts, if they follow a rule. They then keep no record."""
        self._form_cohorts = partial(form_cohorts, [home for home in self if home.name in names], days, utility)
        self.disband()

    def disband(self) -> None:
        """Give each home its own `state` back, to be read or set. The cohorts form anew on the next day."""
        for cohort in self._cohorts or ():
            cohort.hand_back()
        self._cohorts = None

    def _regroup(self) -> None:
        if self._cohorts is not None and all(cohort.is_alike for cohort in self._cohorts):
            return
        self.disband()
        self._cohorts = self._form_cohorts()
        members = {home.name for cohort in self._cohorts for home in cohort.homes}
        self._singles = [home for home in self if home.name not in members]

    def plain_states(self) -> dict[str, Any]:
        """Each home's state for a checkpoint, by name."""
        in_cohorts = {name: state for cohort in self._cohorts or () for name, state in cohort.plain_states().items()}
        return {home.name: in_cohorts.get(home.name) or home.state.as_plain() for home in self}

    def set_up(self) -> None:
        """Size the batteries that ask for it, and make the plans that cover the whole run. It is done once."""
        if self._is_set_up:
            return
        unsized = [home for home in self if home.params.battery and home.params.battery.capacity_kwh == "best"]
        questions = [self.size_question(home) for home in unsized]
        for home, capacity_kwh in zip(unsized, self.answerer.ask_all(questions), strict=True):
            assert home.params.battery
            home.install(home.params.battery.model_copy(update={"capacity_kwh": capacity_kwh}))

        self.plan_runs(self)
        self._is_set_up = True

    def size_question(self, home: Household) -> Question:
        """Return the question of which battery size is best for this home, with its devices run by its strategy."""
        free_levels = whole_run.plans_levels_with_battery(home.params.strategy)
        situation = home.view.whole_run(home.planned_days, self._placed_kw(home, free_levels))
        return Question(home.name, whole_run.best_capacity, situation, (home.params.battery,))

    def plan_runs(self, homes: Sequence[Household]) -> None:
        """Make the plans of those homes whose strategy plans the whole run, or a whole contract, at once."""
        placed = {home: self._placed_kw(home, home.view.plans_levels_once) for home in homes if home.plans_whole_run}
        for home, plan in self._run_plans(placed, with_battery=True):
            home.run_plan = plan
        placed = {home: placed_kw for home, placed_kw in placed.items() if home.view.plans_levels_once}
        for home, plan in self._run_plans(placed, with_battery=False):
            home.no_storage_run_plan = plan

    def _run_plans(
        self, placed: Mapping[Household, Sequence[Array | None]], with_battery: bool
    ) -> Iterator[tuple[Household, Plan]]:
        questions = []
        for home, placed_kw in placed.items():
            situation = home.view.whole_run(home.planned_days, placed_kw, home.first_store if with_battery else None)
            questions.append(Question(home.name, whole_run.plan_run, situation))
        for (home, placed_kw), plan in zip(placed.items(), self.answerer.ask_all(questions), strict=True):
            planned_kw = iter(plan.appliance_kw)
            yield home, replace(plan, appliance_kw=tuple(next(planned_kw) if kw is None else kw for kw in placed_kw))

    def _placed_kw(self, home: Household, free_levels: bool) -> list[Array | None]:
        """The power of each of its devices with no storage. With `free_levels`, cars and heating have None."""
        is_free = [free_levels and device.level_column is not None for device in home.params.devices]
        if all(is_free):
            return [None for _ in is_free]
        days = home.view.days_without_storage(home.planned_days, home.first_levels)
        placed_kw = whole_run.place_devices(home.name, days, self.answerer)
        return [None if free else kw for free, kw in zip(is_free, placed_kw, strict=True)]

    def act(self, number: int, only: Sequence[Household] | None = None) -> None:
        """Have each home forecast, plan and run day `number`, both with and without storage.

        This changes no home's `state`. So until they settle, `only` some of them can run the day again under another
        contract, as rationed renters do.
        """
        self._regroup()
        homes = self._singles if only is None else only
        if not homes:
            return
        real, without_storage = zip(*(home.questions(number) for home in homes), strict=True)
        self.asked |= {question.name: question for question in real}
        answers = self.answerer.try_all(real + without_storage)
        results = answers[: len(homes)]
        no_storage_results = answers[len(homes) :]
        for result in results:
            if isinstance(result, MarketSimError):
                raise result
        for result in no_storage_results:
            # A home may be unable to manage without storage. That only leaves its saving unknown.
            if isinstance(result, MarketSimError) and not isinstance(result, InfeasibleError):
                raise result
        for home, result, no_storage_result in zip(homes, results, no_storage_results, strict=True):
            home.record_day(result, no_storage_result)

    def act_within(self, number: int, most_kw: Mapping[Household, Array]) -> None:
        """Run these homes' day again, each within its most charge and discharge in every step."""
        questions = []
        for home, kw in most_kw.items():
            question = home.question(number)
            questions.append(replace(question, situation=question.situation.cut_to(kw)))
        for home, result in zip(most_kw, self.answerer.ask_all(questions), strict=True):
            home.record_day(result, home.without_storage)

    def rehearse(self, twins: Sequence[Household], number: int) -> None:
        """Have copies of homes plan and run day `number`, only with storage. Earlier days' answers are dropped."""
        self.answerer.clear()
        results = self.answerer.ask_all([twin.question(number) for twin in twins])
        for twin, result in zip(twins, results, strict=True):
            twin.record_day(result, None)

    def settle(self, number: int) -> None:
        """Settle the homes' days. Those in cohorts run theirs only now, as nothing could have changed them."""
        for home in self._singles:
            home.settle(number)
        for cohort in self._cohorts or ():
            cohort.live(number)

    @property
    def outcomes(self) -> tuple[HouseholdOutcome, ...]:
        """The last day's outcomes: one for each single home in order of name, then a stacked one for each cohort."""
        return (*(home.outcome for home in self._singles), *(cohort.outcome for cohort in self._cohorts or ()))
