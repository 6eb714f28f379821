"""The aggregator's daily price as a Gymnasium environment."""

from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from agents.core.clock import Day
from agents.core.errors import InputError
from agents.core.params import Array
from agents.policies.fixed import Steered
from agents.questions.answering import SharedAnswers
from agents.service.params import AggregatorParams
from agents.utility import DEFAULT_TARIFF
from market_sim.config.load import ConfigSource, Overrides, load_config
from market_sim.inputs.shared_files import Readers
from market_sim.simulation.model import MarketModel
from market_sim.studies.run import checked_model

Observation = NDArray[np.float32]
_CALENDAR = ("share_of_run", "weekday", "day_of_year")
_YESTERDAY = ("last_price", "last_rented_kwh", "last_unmet_kwh", "last_profit", "battery_level_kwh")
_LARGEST = 1e30


class PricingEnv(gymnasium.Env):  # type: ignore[misc,type-arg,unused-ignore]
    """The environment that `market_sim.pricing_env` returns, which explains the arguments.

    Attributes:
        observation_names: What each entry of an observation is.
        model: The episode's Mesa model.
    """

    def __init__(self, config: ConfigSource, max_price: float, overrides: Overrides = (), redraw: bool = False) -> None:
        if isinstance(max_price, bool) or not (isinstance(max_price, int | float | np.number) and 0 < max_price < inf):
            raise InputError(f"max_price is {max_price!r}, but it must be a finite number above 0.")
        self._max_price = float(max_price)
        self._redraw = redraw
        self._load = partial(load_config, config, overrides)
        self._readers = Readers()
        self._shared = SharedAnswers()
        self._loaded = self._load()
        given = self._loaded.config
        if given.aggregator is None:
            raise InputError(f"{self._loaded.where('aggregator')} is missing, so there is no price to set. Add it.")
        self._first_seed = given.seed
        super().reset(seed=given.seed)  # so that streets drawn before any seed is given follow from the config's
        self.model = self._new_model()

        hourly = ["import_price", "export_price"]
        if given.aggregator.trading:
            hourly += ["buy_price", "sell_price"]
        self.observation_names = [*_CALENDAR, *_YESTERDAY, *(f"{name}_{h:02}" for name in hourly for h in range(24))]
        self.action_space = gymnasium.spaces.Box(0.0, self._max_price, (1,), np.float64)
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (len(self.observation_names),), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. A `seed` takes the place of the config's. Returns the first observation, and no info."""
        super().reset(seed=seed)
        if seed is None and self._redraw:
            seed = int(self.np_random.integers(2**31))
        if seed is not None and seed != self._loaded.config.seed:
            self._loaded = self._load(seed_offset=seed - self._first_seed)
        self.model = self._new_model()
        return self._observation(), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Post the one price in `action`, and simulate the day. The reward is the day's profit."""
        model = self.model
        prices = np.asarray(action, dtype=float).ravel()
        if len(prices) != 1 or not 0 <= prices[0] <= self._max_price * (1 + 1e-6):
            raise InputError(f"The action is {action!r}, but it must hold one price from 0 to {self._max_price:g}.")
        assert model.aggregator
        model.aggregator.params = _posting(model.aggregator.params, float(prices[0]))
        model.step()
        accounts = model.outcome.aggregator
        info = {"date": model.outcome.day.date, "rented_kwh": accounts.rented_kwh, "withdrawn": accounts.withdrawn}
        return self._observation(), float(accounts.profit), not model.running, False, info

    def _new_model(self) -> MarketModel:
        config = self._loaded.config
        assert config.aggregator
        changes = {
            "aggregator": _posting(config.aggregator, self._max_price),
            "output": config.output.model_copy(update={"price_curve": False}),
        }
        loaded = replace(self._loaded, config=config.model_copy(update=changes))
        return checked_model(loaded, shared=self._shared, readers=self._readers)

    def _observation(self) -> Observation:
        """The calendar, the aggregator's own books, and the prices that are posted for the coming day."""
        model = self.model
        days = model.inputs.axis.days
        number = min(model.days_done, len(days) - 1)
        yesterday = [0.0] * len(_YESTERDAY)
        if model.days_done:
            assert model.aggregator
            last = model.outcome.aggregator
            price = model.aggregator.books.sales[-1].price or 0.0
            level_kwh = last.after.stored_kwh if last.dispatch else last.after.run.end_kwh - last.after.run.low_kwh
            yesterday = [price, last.rented_kwh, last.unmet_kwh, last.profit, level_kwh]
        day = days[number]
        tariff = model.utility.post(DEFAULT_TARIFF, number, 1)
        prices = [tariff.import_price, tariff.export_price, *(p[day.span] for p in model.inputs.trading_prices or ())]
        calendar = [model.days_done / len(days), day.date.weekday(), day.date.timetuple().tm_yday]
        return np.concatenate([calendar, yesterday, *(_hourly(price, day) for price in prices)]).astype(np.float32)


def _posting(params: AggregatorParams, price: float) -> AggregatorParams:
    """Return the aggregator's settings with this price posted.

    The config's `hold` stays, as the time for which a battery of no fixed size is bought.
    """
    pricing = Steered(policy="fixed", price_per_kwh_day=price, hold=params.held_for)
    return params.model_copy(update={"pricing": pricing, "regret": False})


def _hourly(values: Array, day: Day) -> Array:
    """The mean in each hour of the clock. An hour that the clocks skip lies between its neighbours."""
    hours = day.clock // 60
    minutes = np.bincount(hours)
    sums = np.bincount(hours, values.repeat(day.step_minutes))
    passed = np.flatnonzero(minutes)
    return np.interp(np.arange(24), passed, sums[passed] / minutes[passed])
