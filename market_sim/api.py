"""The functions behind the commands."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from agents.core.errors import missing_extra
from market_sim.config.load import ConfigSource, Overrides, load_config
from market_sim.results.collector import Collector
from market_sim.simulation.model import MarketModel
from market_sim.studies.compare import compare as _compare
from market_sim.studies.household_problem import household_problem
from market_sim.studies.outputs import Comparison, Results, Sizing, load
from market_sim.studies.run import checked_model
from market_sim.studies.run import run as _run
from market_sim.studies.size import size as _size
from market_sim.studies.verbs import as_verb

if TYPE_CHECKING:
    from market_sim.studies.environment import PricingEnv

__all__ = [
    "Comparison",
    "Results",
    "Sizing",
    "compare",
    "household_problem",
    "load",
    "prepare",
    "pricing_env",
    "run",
    "size",
]


def prepare(config: ConfigSource, overrides: Overrides = ()) -> MarketModel:
    """Check a config and its data, and return the Mesa model before its first day. Nothing is written.

    Args:
        config: The path of a YAML config, or the same as a dict.
        overrides: Values that replace the config's, as `{"time.days": 3}` or `["time.days=3"]`.

    Returns:
        The model. Each `step()` simulates a day, leaves its record in `outcome` and adds it to `datacollector`.

    Raises:
        InputError: The config or its data are wrong, or a household has no feasible plan.

    Example:
        >>> model = market_sim.prepare("configs/community.yaml")
        >>> while model.running:
        ...     model.step()
        >>> model.datacollector.get_model_vars_dataframe()["aggregator_profit"].sum()
    """
    model = checked_model(load_config(config, overrides))
    model.datacollector = Collector()
    return model


def pricing_env(
    config: ConfigSource, max_price: float, overrides: Overrides = (), redraw: bool = False
) -> "PricingEnv":
    """Return a Gymnasium environment whose agent sets the rent of the shared storage, day by day.

    An episode is the run, an action is an array with the day's price, and the reward is the day's profit. The config's
    own policy is left aside, but its `hold` still says for how long a battery of no fixed size is bought. With
    subscriptions, only the action on a period's first day counts. It needs the extra `gym`.

    An observation holds what an aggregator knows before the day, and `env.observation_names` names its entries: the
    calendar (Monday is 0), yesterday in its own books, the battery's level at midnight, and by clock hour the coming
    day's default tariff and any wholesale prices. `reset(seed=...)` takes the place of the config's seed, and so draws
    other synthetic homes and forecast errors.

    Args:
        config: The path of a config file, or a dict with the same keys. It must have an `aggregator`.
        max_price: The highest action, per kWh of capacity and day. One above that or below 0 is an error.
        overrides: Values that replace the config's, by dotted key, such as `{"time.days": 7}`.
        redraw: Whether each `reset()` without a seed draws a new street, from the generator of the last seed.
            Otherwise it brings back the last street.

    Raises:
        InputError: If the config is not valid, or Gymnasium is not installed.

    Example:
        env = market_sim.pricing_env("street.yaml", max_price=0.5)
        observation, _ = env.reset(seed=1)
        observation, profit, is_over, _, info = env.step([0.2])
    """
    if find_spec("gymnasium") is None:
        raise missing_extra("pricing_env", "gym")
    from market_sim.studies.environment import PricingEnv

    return PricingEnv(config, max_price, overrides, redraw)


run = as_verb(_run, Results, "Simulate a community day by day and write its output folder.")
compare = as_verb(
    _compare,
    Comparison,
    "Run every scenario of a config. One that fails does not stop the others: see `Comparison.failures`.",
)
size = as_verb(_size, Sizing, "Find each household's cheapest PV, battery and grid connection.")
