"""All that a run takes through its days."""

from market_sim.simulation import checkpoint
from market_sim.simulation.baseline import Baseline
from market_sim.simulation.cohorts import left_alone
from market_sim.simulation.model import MarketModel


class Simulation:
    """The `model`, and the `baseline` of its battery's business case if that needs one.

    Nobody looks at its agents from day to day, so its homes under rules go in cohorts.
    """

    def __init__(self, model: MarketModel) -> None:
        self.model = model
        model.households.allow_cohorts(left_alone(model.inputs.config), model.inputs.axis.days, model.utility)
        self.baseline = Baseline.of(model)

    def step(self) -> None:
        self.model.step()
        if self.baseline:
            self.baseline.catch_up()

    def state(self) -> checkpoint.State:
        """It shares parts with the model, so it holds only until the next step."""
        state = checkpoint.state_of(self.model)
        if self.baseline:
            state["baseline"] = self.baseline.as_plain()
        return state

    def restore(self, state: checkpoint.State) -> None:
        if self.baseline and "baseline" in state:
            self.baseline.recall(state["baseline"])
        checkpoint.restore(self.model, state)
