"""How the utility changes its rates. A policy keeps what it has learnt in `memory`, as plain data."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from agents.core.clock import MINUTES_PER_DAY, Day
from agents.core.params import Array, Fraction, NonNegative, Params, Whole, by_name

Memory = dict[str, Any]
LEAST_BILLED_KWH = 1e-3  # less is what rounding leaves of no sales at all


@dataclass(frozen=True, eq=False)
class Takings:
    """A day as the utility saw it. `billed_kwh` is net of net metering.

    `revenue` and `cost` leave out tax. The revenue is accrued, so it holds only the day's share of monthly terms.
    """

    day: Day
    revenue: float
    cost: float
    import_kw: Array
    billed_kwh: float
    meters: int


class Static(Params):
    """The tariff stays as it is configured."""

    name: Literal["static"] = "static"

    def surcharges(self, memory: Memory, day: Day, base_price: Array) -> tuple[Array | float, float]:
        """What to add, before tax, to the import price and to the daily charge."""
        return 0.0, 0.0

    def learn(self, memory: Memory, takings: Takings) -> None:
        """Take note of a day that has ended."""


class CostRecovery(Static):
    """After each period, sets the surcharge at which that period's sales would have met its costs and margin.

    The period is the calendar month, unless `period_days` is given.
    """

    name: Literal["cost_recovery"] = "cost_recovery"  # type: ignore[assignment]
    adjusts: Literal["import_price", "daily_charge"] = "import_price"
    margin_share: Fraction = 0.0
    period_days: Annotated[Whole, Field(ge=1)] | None = None

    def surcharges(self, memory: Memory, day: Day, base_price: Array) -> tuple[Array | float, float]:
        surcharge = memory.get("surcharge", 0.0)
        return (surcharge, 0.0) if self.adjusts == "import_price" else (0.0, surcharge)

    def learn(self, memory: Memory, takings: Takings) -> None:
        days, deficit, units = memory.pop("period", (0, 0.0, 0.0))
        deficit += takings.cost * (1 + self.margin_share) - takings.revenue
        units += takings.billed_kwh if self.adjusts == "import_price" else takings.meters
        has_ended = days + 1 == self.period_days if self.period_days else (takings.day.date + dt.timedelta(1)).day == 1
        if not has_ended:
            memory["period"] = [days + 1, deficit, units]
        elif units > LEAST_BILLED_KWH:
            memory["surcharge"] = memory.get("surcharge", 0.0) + deficit / units


class LoadFollowing(Static):
    """Adds strength * mean price * (load / mean load - 1), where load is the community's import on the last `days`."""

    name: Literal["load_following"] = "load_following"  # type: ignore[assignment]
    strength: NonNegative = 0.5
    days: Annotated[Whole, Field(ge=1, le=365)] = 7

    def surcharges(self, memory: Memory, day: Day, base_price: Array) -> tuple[Array | float, float]:
        if not np.any(memory.get("loads", 0)):
            return 0.0, 0.0
        load = np.mean(memory["loads"], axis=0)[day.clock[:: day.step_minutes] // day.step_minutes]
        return self.strength * abs(base_price).mean() * (load / (load.mean() or 1) - 1), 0.0

    def learn(self, memory: Memory, takings: Takings) -> None:
        step = takings.day.step_minutes
        slots, first = np.unique(takings.day.clock[::step] // step, return_index=True)
        on_clock = np.interp(np.arange(MINUTES_PER_DAY // step), slots, takings.import_kw[first])
        memory["loads"] = [*memory.get("loads", []), on_clock.tolist()][-self.days :]


UtilityPolicy = Annotated[Static | CostRecovery | LoadFollowing, Field(discriminator="name"), by_name("name")]
