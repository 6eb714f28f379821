"""Cut the `Situation` of a day, or of a whole run, out of a home's data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

from agents.core.clock import Day, month_of
from agents.core.forecast import Perfect
from agents.core.params import Array
from agents.devices.device import Device, InstalledDevice, install_all
from agents.devices.grid import GridLimits
from agents.devices.plant import Plan
from agents.devices.storage import RentalTerms, Store
from agents.home.params import HouseholdParams
from agents.home.state import HomeData
from agents.planning.outlook import Outlook
from agents.questions.situation import Situation
from agents.questions.whole_run import plans_levels_with_battery
from agents.strategies.base import WholeRun
from agents.tariffs.month import MonthSoFar
from agents.tariffs.tariff import Prices
from agents.utility import Utility

SHORTEST_DAY_HOURS = 23


@dataclass(frozen=True, eq=False)
class HomeView:
    """What a home with these `params` can see of the run. It holds none of the home's state.

    `expected` has its forecasts of load and PV for every step.
    """

    params: HouseholdParams
    data: HomeData
    expected: tuple[Array, Array]
    days: tuple[Day, ...]
    utility: Utility
    least_days_in_view: int = 1

    @cached_property
    def days_in_view(self) -> int:
        """With a battery it takes in a day more than the strategy looks at, which values the last level."""
        days = 2 + ceil(self.params.strategy.lookahead_hours / SHORTEST_DAY_HOURS)
        if self.params.has_levels:
            return max(days, 3, self.least_days_in_view)
        return max(days if self.params.used_battery else 1, self.least_days_in_view)

    @cached_property
    def plans_levels_once(self) -> bool:
        """Whether one plan for the run holds its cars and heating. A subscriber's plans end with each contract."""
        params = self.params
        is_one_plan = isinstance(params.strategy, WholeRun) and not params.subscribes
        return is_one_plan and params.has_levels and plans_levels_with_battery(params.strategy)

    def prices(self, number: int) -> Prices:
        """From day `number` on, as they are known on that day."""
        return self.utility.post(self.params.tariff, number, self.days_in_view)

    def installed(self, numbers: slice, levels: Sequence[float] = ()) -> tuple[InstalledDevice, ...]:
        """Its devices on these days. No `levels` are their first ones."""
        return install_all(self._devices, self._device_series, self.days, numbers, levels) if self._devices else ()

    @cached_property
    def _devices(self) -> tuple[Device, ...]:
        return self.params.devices

    @cached_property
    def _device_series(self) -> tuple[tuple[Array, ...], ...]:
        if not self.plans_levels_once:
            return self.data.device_series
        over_run = install_all(self._devices, self.data.device_series, self.days, slice(None))
        return tuple(installed.device.series_for_one_plan(installed) for installed in over_run)

    def grid_limits(self, first: int, count: int, foreseen: bool = False) -> GridLimits:
        """Those of its connection and of flexible exports on `count` days, as known on day `first`."""
        limits = self.data.grid.part(_span(self.days[first : first + count]))
        if self.utility.export_limits is None:
            return limits
        posted_kw = self.utility.export_limits.post(first, count, foreseen)
        return limits.with_feed_in_limit(posted_kw, self.params.stores_remotely)

    def day(
        self,
        number: int,
        month: MonthSoFar,
        levels: Sequence[float] = (),
        battery: Store | None = None,
        rental: RentalTerms | None = None,
        decided: Plan | None = None,
    ) -> Situation:
        """Day `number`, after this month so far and with its devices at these `levels`."""
        params = self.params
        numbers = slice(number, number + self.days_in_view)
        days = self.days[numbers]
        today = days[0]
        span = _span(days)
        prices = self.prices(number)
        forecast = params.used_forecast
        expected_load_kw, expected_pv_kw = self.expected
        outlook = Outlook(
            days,
            expected_load_kw[span],
            expected_pv_kw[span],
            prices,
            causal=forecast.causal,
            month=month.on(today).for_plans(prices.tariff),
            month_days=len(month_of(self.days, number)),
            days_left=len(self.days) - number,
            shares_peak_evenly=params.strategy.rents,
        )
        return Situation(
            strategy=params.strategy,
            devices=self.installed(numbers, levels),
            grid=self.grid_limits(number, len(days)),
            inverter=params.inverter,
            outlook=outlook,
            load_kw=self.data.load_kw[today.span],
            pv_kw=self.data.pv_kw[today.span],
            export_price=params.price_at_inverter(prices.export_price[: today.steps]),
            foreseen=isinstance(forecast, Perfect),
            battery=battery,
            rental=rental,
            decided=decided,
        )

    def days_without_storage(self, numbers: range, first_levels: Sequence[float] = ()) -> list[Situation]:
        """The days on which `place_devices` places its devices. There are none if it has no devices."""
        return [self.day(number, MonthSoFar(), first_levels) for number in numbers] if self._devices else []

    def run_prices(self, numbers: range) -> Prices:
        """All prices of these days, whenever the tariff would publish them."""
        return self.utility.post(self.params.tariff, numbers.start, len(numbers), foreseen=True)

    def whole_run(self, numbers: range, placed_kw: Sequence[Array | None], battery: Store | None = None) -> Situation:
        """These days as one horizon that is known in full. `placed_kw` has each device's power, which joins the load.

        A device whose power is None is left to the plan.
        """
        days = self.days[numbers.start : numbers.stop]
        span = _span(days)
        load_kw = self.data.load_kw[span]
        free_devices = []
        for installed, power_kw in zip(self.installed(slice(numbers.start, numbers.stop)), placed_kw, strict=True):
            if power_kw is None:
                free_devices.append(replace(installed, firm_days=len(days)))
            else:
                load_kw = load_kw + power_kw
        pv_kw = self.data.pv_kw[span]
        prices = self.run_prices(numbers)
        return Situation(
            strategy=self.params.strategy,
            devices=tuple(free_devices),
            grid=self.grid_limits(numbers.start, len(days), foreseen=True),
            inverter=self.params.inverter,
            outlook=Outlook(days, load_kw, pv_kw, prices, foreseen=True, days_left=len(days)),
            load_kw=load_kw,
            pv_kw=pv_kw,
            export_price=prices.export_price,
            foreseen=True,
            battery=battery,
        )


def _span(days: Sequence[Day]) -> slice:
    return slice(days[0].span.start, days[-1].span.stop)
