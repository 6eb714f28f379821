"""Households that copy the strategy and tariff of neighbours who save more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from agents.core.clock import Day
from agents.core.params import Fraction, Name, NonNegative, Params, Positive, Whole, by_name
from agents.core.seeds import stream
from agents.devices.battery import SubscribedSlice
from agents.devices.plant import Plan, Plant
from agents.home.params import HouseholdParams
from agents.household import Household
from agents.strategies import AnyStrategy
from agents.strategies.base import BatteryStrategy, Strategy
from agents.strategies.passive import Passive
from agents.tariffs.bill import Rental, bill
from agents.tariffs.month import MonthSoFar
from agents.tariffs.tariff import Prices


class SmallWorld(Params):
    """A ring on which each home knows its nearest `neighbours`, with a share of the links moved (Watts, Strogatz)."""

    kind: Literal["small_world"] = "small_world"
    neighbours: Annotated[Whole, Field(ge=2, multiple_of=2)] = 4
    rewiring: Fraction = 0.1


class FeederNeighbours(Params):
    kind: Literal["feeder"]


class EdgeList(Params):
    """A table with the names of two households in each row."""

    kind: Literal["file"]
    file: Name


class AdoptionParams(Params):
    """`strategies` and `tariffs` are those that a home may take up, beside the ones that it starts with."""

    interval_days: Annotated[Whole, Field(ge=1)] = 14
    graph: Annotated[SmallWorld | FeederNeighbours | EdgeList, Field(discriminator="kind"), by_name("kind")] = (
        SmallWorld()
    )
    strategies: tuple[AnyStrategy, ...] = ()
    tariffs: tuple[Name, ...] = ()
    inertia: Fraction = 0.5
    exploration: Fraction = 0.0
    switching_cost: NonNegative = 0.0
    payback_days: Positive = 365.0

    @model_validator(mode="after")
    def _offers_something(self) -> Self:
        if not self.strategies and not self.tariffs:
            raise ValueError("nothing is open to switch to. List strategies, tariffs or both")
        names = [strategy.name for strategy in self.strategies]
        if len(set(names)) < len(names):
            raise ValueError("strategies lists a name twice. Keep one")
        return self

    def strategies_for(self, home: HouseholdParams, subscriptions: bool) -> dict[str, Strategy]:
        """Return the strategies that a home may follow, by name.

        Renting is closed to a home with a battery or inverter. Battery strategies need a battery, or `subscriptions`.
        """
        may_rent = not (home.own_battery or home.inverter)
        may_have_battery = home.battery or (may_rent and subscriptions)
        open_to_it: dict[str, Strategy] = {}
        for strategy in self.strategies:
            if strategy.rents and not may_rent:
                continue
            if isinstance(strategy, BatteryStrategy) and not may_have_battery:
                continue
            open_to_it[strategy.name] = strategy
        return open_to_it | {home.strategy.name: home.strategy}


@dataclass(frozen=True)
class Switch:
    """The savings are per kWh of load. That of the neighbours is NaN for a home that explores."""

    household: str
    from_strategy: str
    to_strategy: str
    from_tariff: str
    to_tariff: str
    own_saving_per_kwh: float
    neighbours_saving_per_kwh: float


@dataclass
class IntervalSavings:
    """A home's interval so far. It saves against what it would pay as a `passive` home on the default tariff."""

    saving: float = 0.0
    load_kwh: float = 0.0
    month: MonthSoFar = field(default_factory=MonthSoFar)

    @property
    def saving_per_kwh(self) -> float:
        return self.saving / self.load_kwh if self.load_kwh else 0.0


StrategyAndTariff = tuple[str, str]
"""Both by name."""


class Adoption:
    """Records what each home saves (`observe`), and lets the homes switch at the end of each interval (`review`)."""

    def __init__(
        self,
        params: AdoptionParams,
        homes: Sequence[Household],
        neighbours: Mapping[str, Sequence[str]],
        seed: int,
        subscriptions: bool,
    ) -> None:
        self.params = params
        self._neighbours = neighbours
        self._seed = seed
        self._homes = {home.name: home for home in homes}
        self._strategies = {home.name: params.strategies_for(home.params, subscriptions) for home in homes}
        self._tariffs = {home.name: {*params.tariffs, home.params.tariff} for home in homes}
        self.records = {home.name: IntervalSavings() for home in homes}
        self._subscriptions = subscriptions
        for home in homes:
            home.may_switch = True

    def observe(self, day: Day, prices: Prices) -> None:
        """Take note of what the day cost each home. `prices` are those of the default tariff.

        No switch sells a battery, so a passive home would bear its capital cost too.
        """
        for home in self._homes.values():
            self._observe(home, day, prices)

    def _observe(self, home: Household, day: Day, prices: Prices) -> None:
        params = home.params
        record = self.records[home.name]
        cost = home.outcome.total_cost - home.outcome.switching_cost
        demand_kw = home.data.load_kw[day.span] + (home.usual_kw[day.span] if params.devices else 0)
        passive = params.model_copy(update={"strategy": Passive()})
        site = (demand_kw, home.data.pv_kw[day.span], passive.price_at_inverter(prices.export_price))
        grid = home.outcome.connection.with_feed_in_limit(home.outcome.posted_limit_kw, stores_remotely=False)
        plant = Plant(day.step_hours, grid, params.inverter, None, site)
        plant.follow(Plan(()))
        month = record.month.on(day)
        as_usual, record.month = bill(plant.flows.import_kw, plant.flows.export_kw, prices, day, month, Rental())
        record.saving += as_usual.total + (params.battery.capital_cost_per_day if params.battery else 0.0) - cost
        record.load_kwh += float(demand_kw.sum()) * day.step_hours

    def review(self, number: int) -> list[Switch]:
        """Before day `number`, all homes decide at once on the interval that has ended."""
        if number == 0 or number % self.params.interval_days:
            return []
        switches = [switch for name in self._homes if (switch := self._decide(name, number))]
        for switch in switches:
            self.take_up(switch.household, (switch.to_strategy, switch.to_tariff))
            self._homes[switch.household].switching_cost = self.params.switching_cost
        self.records = {name: IntervalSavings(month=record.month) for name, record in self.records.items()}
        return switches

    def take_up(self, name: str, choice: StrategyAndTariff) -> None:
        """Switch a home. One without a battery that takes up a battery strategy becomes a subscriber."""
        strategy_name, tariff = choice
        home = self._homes[name]
        strategy = self._strategies[name][strategy_name]
        may_subscribe = self._subscriptions and isinstance(strategy, BatteryStrategy) and not home.params.inverter
        battery = home.params.battery
        if battery is None and may_subscribe and strategy is not home.params.strategy:
            battery = SubscribedSlice()
        home.adopt(home.params.model_copy(update={"strategy": strategy, "tariff": tariff, "battery": battery}))

    def choice(self, name: str) -> StrategyAndTariff:
        params = self._homes[name].params
        return params.strategy.name, params.tariff

    def _decide(self, name: str, number: int) -> Switch | None:
        """A home stays out of inertia, explores at random, or copies the neighbours who save most if that pays."""
        params = self.params
        record = self.records[name]
        inertia_draw, exploration_draw, option_draw = stream(self._seed, name, "adoption", number).random(3)
        options = self._options(name, number)
        if inertia_draw < params.inertia or not options:
            return None
        if exploration_draw < params.exploration:
            best = options[int(option_draw * len(options))]
            saving = np.nan
        else:
            seen = self._neighbours_savings(name, options)
            if not seen:
                return None
            saving, best = max((fmean(savings), choice) for choice, savings in seen.items())
            gain = (saving - record.saving_per_kwh) * record.load_kwh * params.payback_days / params.interval_days
            if gain <= params.switching_cost + 1e-6:
                return None
        from_strategy, from_tariff = self.choice(name)
        to_strategy, to_tariff = best
        return Switch(name, from_strategy, to_strategy, from_tariff, to_tariff, record.saving_per_kwh, saving)

    def _options(self, name: str, number: int) -> list[StrategyAndTariff]:
        """Return what a home could switch to on day `number`, as far as its contract allows."""
        strategies = self._strategies[name]
        contract = self._homes[name].contract
        pairs = {(strategy, tariff) for strategy in strategies for tariff in self._tariffs[name]}
        others = sorted(pairs - {self.choice(name)})
        return [(strategy, tariff) for strategy, tariff in others if contract.allows(strategies[strategy], number)]

    def _neighbours_savings(
        self, name: str, options: Sequence[StrategyAndTariff]
    ) -> dict[StrategyAndTariff, list[float]]:
        """Return the savings per kWh of a home's neighbours, for each of the `options` that any of them follows."""
        savings: dict[StrategyAndTariff, list[float]] = {}
        for neighbour in self._neighbours[name]:
            choice = self.choice(neighbour)
            if choice in options:
                savings.setdefault(choice, []).append(self.records[neighbour].saving_per_kwh)
        return savings
