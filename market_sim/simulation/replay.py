"""Simulate a copy of the whole street through a period, to see what an offer would really bring."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import replace
from math import isnan
from typing import TYPE_CHECKING

from agents.core.errors import InfeasibleError, UnboundedError
from agents.demand.offer import Offer
from agents.policies.fixed import Posted
from agents.price_search.valuation import Replayed
from agents.questions.answering import Pool, SharedAnswers
from market_sim.simulation import checkpoint
from market_sim.simulation.outcome import DayOutcome

if TYPE_CHECKING:
    from market_sim.simulation.model import MarketModel


class Replayer:
    """Holds the model's state at the midnight before `period`. Each replay resumes a new model from it.

    So a replay follows all that a checkpoint holds: bills, levels, the utility's prices and the homes' choices.
    """

    def __init__(self, model: "MarketModel", period: range, pool: Pool | None) -> None:
        self._model = model
        self._period = period
        self._pool = pool
        self._state = checkpoint.snapshot(model)
        self._answers = SharedAnswers()

    def __call__(self, offer: Offer) -> Replayed | None:
        """Simulate the period under an offer, and return its sums.

        Returns None if a home would rent without limit, or could not manage without the storage that it is refused.
        """
        twin = self._twin(offer)
        solves_before = twin.answerer.effort.solves
        sums = _Sums()
        try:
            for number in self._period:
                twin.step()
                sums.add(twin.outcome, ends_period=number == self._period[-1])
        except (InfeasibleError, UnboundedError):
            return None
        finally:
            self._model.answerer.effort.solves += twin.answerer.effort.solves - solves_before
            self._answers.close()  # what does not depend on the offer has been answered once now
        return Replayed(sums.profit, sums.served_kwh, sums.asked_kwh, sums.savings, sums.margins)

    def _twin(self, offer: Offer) -> "MarketModel":
        inputs = self._model.inputs
        config = inputs.config
        assert config.aggregator
        pricing = Posted(policy="posted", hold=config.aggregator.held_for, posted=offer)
        changes = {
            "aggregator": config.aggregator.model_copy(update={"pricing": pricing, "regret": False}),
            "output": config.output.model_copy(update={"price_curve": False}),
        }
        twin = type(self._model)(replace(inputs, config=config.model_copy(update=changes)), self._pool, self._answers)
        checkpoint.restore(twin, deepcopy(self._state))
        return twin


class _Sums:
    """The fields of `Replayed`, over the days so far."""

    def __init__(self) -> None:
        self.profit = 0.0
        self.served_kwh = 0.0
        self.asked_kwh = 0.0
        self.savings: dict[str, float] = defaultdict(float)
        self.margins: dict[str, float] = defaultdict(float)

    def add(self, outcome: DayOutcome, ends_period: bool) -> None:
        day = outcome.aggregator
        assert day.params
        if day.dispatch and ends_period:  # as in `ServedDay.earnings`
            self.profit += day.revenue + day.dispatch.value - day.capital_cost
        else:
            self.profit += day.profit + day.fixed_cost
        self.served_kwh += day.rented_kwh
        self.asked_kwh += day.rented_kwh + day.unmet_kwh
        for home in outcome.households:
            saving = home.no_storage_cost - home.total_cost
            if not isnan(saving) and not home.params.own_battery:
                self.savings[home.params.name] += saving
            if home.rented_kwh:
                flows = home.conduct.flows
                cycled_kwh = day.params.storage.cycled_kwh(flows.charge_kw, flows.discharge_kw, outcome.day.step_hours)
                self.margins[home.params.name] += home.storage_bill - day.params.cycling_cost_per_kwh * cycled_kwh
