"""What a joint plan expects of the meters that it does not steer."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.core.clock import MINUTES_PER_DAY
from agents.core.forecast import Perfect
from agents.core.params import Array
from agents.devices.plant import Plan, Plant
from agents.home.view import HomeView
from agents.household import Household
from agents.questions.situation import DayResult


class MemberForecast:
    """A member's forecast of its meter. Here its `forecast` counts even if its own strategy uses none."""

    def __init__(self, home: Household, days_in_view: int) -> None:
        self._home = home
        self._days_in_view = days_in_view
        self._forecast = home.params.forecast or home.params.used_forecast
        is_its_own = self._forecast == home.params.used_forecast
        self._load_kw, self._pv_kw = home.expected if is_its_own else home.predicted(self._forecast)

    @cached_property
    def view(self) -> HomeView:
        """The home's view, as far ahead as the plan looks. Ask only once its battery has a size."""
        return replace(self._home.view, least_days_in_view=self._days_in_view)

    def net_kw(self, number: int, export_price: Array, today: DayResult | None) -> Array:
        """Its net import from day `number` on, for as many steps as there are prices.

        `today` is what it does by itself on the first day. Later its devices keep to their usual times, and a battery
        is taken to follow its meter. With None, that is the home with its battery idle.
        """
        home = self._home
        day = self.view.days[number]
        steps = len(export_price)
        known = np.arange(steps)
        if self._forecast.causal:
            known %= MINUTES_PER_DAY // day.step_minutes
        demand_kw = self._load_kw[day.span.start + known]
        if home.params.devices:
            devices_kw = home.usual_kw[day.span.start : day.span.start + steps].copy()
            if today:
                devices_kw[: day.steps] = sum(today.plan.appliance_kw)
            demand_kw = np.maximum(demand_kw + devices_kw, 0)

        site = (demand_kw, self._pv_kw[day.span.start + known], home.params.price_at_inverter(export_price))
        grid = self.view.grid_limits(number, self._days_in_view).part(slice(steps))
        plant = Plant(day.step_hours, grid, home.params.inverter, today.store if today else None, site)
        plant.follow(Plan((), grid_kw=0.0))
        net_kw = plant.flows.import_kw - plant.flows.export_kw
        if today and isinstance(self._forecast, Perfect):
            net_kw[: day.steps] = today.flows.import_kw - today.flows.export_kw
        return net_kw
