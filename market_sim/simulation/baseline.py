"""The street without its shared battery, against which that battery's business case is measured."""

from dataclasses import replace

from market_sim.config.schema import Config
from market_sim.simulation import checkpoint
from market_sim.simulation.model import MarketModel


def without_shared_battery(config: Config) -> Config | None:
    """Return the same config with no shared battery, or None if that street need not be simulated."""
    return _without_pool(config) if config.pooled_battery else _without_aggregators_battery(config)


def _without_pool(config: Config) -> Config | None:
    """Return the config without its pooled battery, if a business case needs that and plans or prices react to it.

    Otherwise it is enough that the community bills the same meters without the battery.
    """
    sharing = config.sharing
    assert sharing and sharing.battery
    is_answered = sharing.is_joint or config.utility.policy.name != "static"
    has_own_cases = any(home.has_own_investment and sharing.includes(home.name) for home in config.households)
    if not (is_answered and (sharing.battery.investment or has_own_cases)):
        return None
    return config.model_copy(update={"sharing": sharing.model_copy(update={"battery": None, "owners": None})})


def _without_aggregators_battery(config: Config) -> Config | None:
    """Return the config with an aggregator's battery of 0 kWh, if its business case needs that.

    Only an aggregator that trades can earn with no battery, by selling what renters store and buying it back.
    """
    aggregator = config.aggregator
    if not (aggregator and aggregator.trading and aggregator.battery.investment and config.may_rent):
        return None
    battery = aggregator.battery.model_copy(update={"capacity_kwh": 0.0, "investment": None})
    changes = {
        "aggregator": aggregator.model_copy(update={"battery": battery, "regret": False}),
        "output": config.output.model_copy(update={"price_curve": False}),
    }
    return config.model_copy(update=changes)


class Baseline:
    """A second model of the street, without its shared battery.

    It takes each day right after the real one, so that equal questions are answered once. `margins` holds what its
    aggregator earned on each day.
    """

    def __init__(self, real: MarketModel, config: Config) -> None:
        self._real = real
        self.model = MarketModel(replace(real.inputs, config=config), follows=real)
        self.margins: list[float] = []

    @classmethod
    def of(cls, real: MarketModel) -> "Baseline | None":
        config = without_shared_battery(real.inputs.config)
        return cls(real, config) if config else None

    def catch_up(self) -> None:
        """Simulate the days that the real street has done. A checkpoint of format 2 leaves all of them to do."""
        while (behind := self._real.days_done - self.model.days_done) > 0:
            if behind > 1:
                self.model.answerer.clear()
            self.model.step()
            self.margins.append(self.model.outcome.aggregator.profit)

    def as_plain(self) -> checkpoint.State:
        return checkpoint.state_of(self.model) | {"margins": self.margins}

    def recall(self, state: checkpoint.State) -> None:
        checkpoint.restore(self.model, state)
        self.margins = state["margins"]
