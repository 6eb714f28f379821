"""Storage by subscription: a menu of sizes, each of which is a line in the price."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from agents.core.clock import Day
from agents.core.params import Params, Positive
from agents.demand.curves import DemandCurve, Trace
from agents.planning.renting import Answer
from agents.shared_battery.physical import BatteryUse, LevelExtent, PhysicalBattery, extent_of
from agents.shared_battery.rationing import Allowance, ration

SAME_COST = 1e-9


class Subscription(Params):
    """A home takes one of `sizes_kwh`, or none, for each `period`. It `chooses_from` the period ahead, or the last."""

    period: Literal["month", "run"] = "month"
    sizes_kwh: tuple[Positive, ...]
    chooses_from: Literal["ahead", "last_period"] = "ahead"

    @field_validator("sizes_kwh")
    @classmethod
    def _offers_something(cls, sizes_kwh: tuple[float, ...]) -> tuple[float, ...]:
        if not sizes_kwh:
            raise ValueError("the menu is empty. List the sizes on offer, such as [2, 4, 6]")
        return sizes_kwh

    @model_validator(mode="after")
    def _has_a_last_period(self) -> Self:
        if self.chooses_from == "last_period" and self.period == "run":
            raise ValueError("with period: run there is no last period to choose from. Use period: month")
        return self


@dataclass(frozen=True)
class Slice:
    """What the home `name` holds for a period. `max_kw` is what rationing leaves to it."""

    name: str
    size_kwh: float = 0.0
    max_kw: float = inf


@dataclass(frozen=True, eq=False)
class Option:
    """A slice, and the period that the home expects with it. `uses` has each day's flows, where they matter."""

    held: Slice
    answer: Answer
    uses: tuple[BatteryUse, ...] = ()


@dataclass(frozen=True, eq=False)
class Menu:
    """One home's `options`, from none to the largest."""

    name: str
    options: Sequence[Option]

    def choice(self, price: float) -> Option:
        """The cheapest with its rent, and of equally cheap ones the smallest. An infinite price is no offer."""
        if price == inf:
            return self.options[0]
        costs = [option.answer.cost_at(price) for option in self.options]
        least = min(costs) + SAME_COST
        return next(option for option, cost in zip(self.options, costs, strict=True) if cost <= least)

    @cached_property
    def curve(self) -> DemandCurve:
        trace = Trace(self.choice(0.0).answer, self.options[0].answer)
        while gaps := trace.open_gaps:
            trace.learn(gaps[0], self.choice(trace.crossings[gaps[0]]).answer)
        return trace.curve()


Replay = Callable[[Sequence[Slice]], list[Option]]
"""Has homes live the period through with these slices."""


def uses_of(options: Sequence[Option], days: Sequence[Day]) -> list[BatteryUse]:
    """The flows of all, for each day."""
    return [BatteryUse.total(day, (option.uses[n] for option in options if option.uses)) for n, day in enumerate(days)]


def rationed(
    options: Sequence[Option], replay: Replay, battery: PhysicalBattery, so_far: LevelExtent, days: Sequence[Day]
) -> list[Option]:
    """What is left of the options when a battery that is too small is shared out for the whole period."""
    tried: dict[Slice, Option] = {option.held: option for option in options}

    def within(allowance: Allowance) -> list[Option]:
        limits = zip(options, allowance.max_kwh.tolist(), allowance.max_kw.tolist(), strict=True)
        slices = [Slice(option.held.name, kwh, kw if kwh else inf) for option, kwh, kw in limits]
        new = [held for held in slices if held not in tried]
        tried.update(zip(new, replay(new), strict=True))
        return [tried[held] for held in slices]

    sizes_kwh, asked = np.array([option.held.size_kwh for option in options]), extent_of(uses_of(options, days))
    return within(ration(battery, so_far, sizes_kwh, asked, lambda given: extent_of(uses_of(within(given), days))))
