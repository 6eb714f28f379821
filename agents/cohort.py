"""Homes under rules, many at once.

A home under a rule has nothing to plan, so asking it and settling it would take ten times as long as its plant. A
cohort takes its homes through the same plant and the same bill in arrays, and leaves one stacked outcome.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import amount, chosen, outline, stacked, unstacked
from agents.devices.device import InstalledDevice
from agents.devices.inverter import curves
from agents.devices.plant import Flows, Plan, limits_of
from agents.devices.plants import run_plants
from agents.home.outcome import HouseholdOutcome
from agents.home.state import HomeState
from agents.household import SAME_UNSERVED_KW, Household
from agents.questions.situation import DayResult
from agents.questions.whole_run import LEAST_KWH
from agents.strategies.base import Strategy
from agents.strategies.passive import Passive
from agents.strategies.self_consumption import SelfConsumption
from agents.tariffs.bill import Bill, Rental
from agents.tariffs.month import MonthSoFar
from agents.tariffs.tariff import Prices
from agents.utility import Reading, Utility

FEWEST_HOMES = 4
"""Fewer are quicker one by one."""
MOST_HOMES = 250
"""So that a cohort's arrays stay in the processor's cache."""

_SIZES = ("capacity_kwh", "min_kwh", "max_kwh", "max_charge_kw", "max_discharge_kw")
_NO_BILL = Bill(**dict.fromkeys(Bill.__dataclass_fields__, nan))


def form_cohorts(homes: Sequence[Household], days: Sequence[Day], utility: Utility) -> list["Cohort"]:
    """Of those homes that follow a rule, and are alike in all but their numbers. No other agent may act on them."""
    alike: dict[Hashable, list[Household]] = defaultdict(list)
    for home in homes:
        if _follows_a_rule(home):
            alike[_kind(home)].append(home)
    return [
        Cohort(members[start : start + MOST_HOMES], days, utility)
        for members in alike.values()
        if len(members) >= FEWEST_HOMES
        for start in range(0, len(members), MOST_HOMES)
    ]


def _follows_a_rule(home: Household) -> bool:
    params = home.params
    has_fixed_limits = not any(isinstance(limit, np.ndarray) for limit in vars(home.data.grid).values())
    is_rule = _meter_kw(params.strategy) is not None
    return is_rule and has_fixed_limits and not (params.has_levels or params.stores_remotely)


def _meter_kw(strategy: Strategy) -> float | None:
    """The `Plan.grid_kw` of a strategy that always asks for the same, with its appliances as usual. Else None."""
    if type(strategy) is Passive:
        return nan
    if type(strategy) is SelfConsumption and strategy.appliances == "usual":
        return 0.0
    return None


def _kind(home: Household) -> Hashable:
    params = home.params
    settings = (params.strategy, params.tariff, params.keeps_exports, len(params.appliances))
    devices = (_has_store(home), outline(params.battery), outline(params.inverter), curves(params.inverter).shape)
    return settings, devices, outline(home.state)


def _has_store(home: Household) -> bool:
    return home.params.used_battery is not None and home.state.capacity_kwh > LEAST_KWH


def _capital_cost(home: Household) -> float:
    battery = home.params.used_battery
    return battery.capital_cost_per_day if battery else 0.0


class Cohort:
    """It holds the `state` of its `homes`, whose own is out of date until `hand_back`."""

    outcome: HouseholdOutcome

    def __init__(self, homes: Sequence[Household], days: Sequence[Day], utility: Utility) -> None:
        self.homes = homes
        self.state = stacked([home.state for home in homes])
        self._days = days
        self._utility = utility
        self._params = stacked([home.params for home in homes])
        self._grid = stacked([home.data.grid for home in homes])
        self._capital_cost = np.array([_capital_cost(home) for home in homes])
        self._curves = np.array([curves(home.params.inverter) for home in homes])
        self._limits_without_storage = np.array(
            [limits_of(days[0].step_hours, home.params.inverter, None) for home in homes]
        )
        self._batteries = [home.params.battery for home in homes if home.params.battery and _has_store(home)]
        if self._batteries:
            self._size_stores()
        self._appliances = [_Appliances(homes, place) for place in range(len(homes[0].params.appliances))]
        self._is_foreseen = all(home.expected[0] is home.data.load_kw for home in homes)
        self._is_foreseen &= all(home.expected[1] is home.data.pv_kw for home in homes)

    @property
    def is_alike(self) -> bool:
        """It is not once a battery is worn away."""
        return not self._batteries or bool(np.min(self.state.capacity_kwh) > LEAST_KWH)

    def plain_states(self) -> dict[str, Any]:
        """By name, what `HomeState.as_plain` gives for each home."""
        states = unstacked(self.state.as_plain(), len(self.homes))
        return {home.name: state for home, state in zip(self.homes, states, strict=True)}

    def hand_back(self) -> None:
        for home, plain in zip(self.homes, self.plain_states().values(), strict=True):
            home.state = HomeState.from_plain(plain)

    def live(self, number: int) -> None:
        """Run and settle day `number`, as `act` and `Household.settle` would for each home."""
        day = self._days[number]
        first = self.homes[0]
        prices = first.prices(number)
        load_kw = _gathered([home.data.load_kw for home in self.homes], day)
        pv_kw = _gathered([home.data.pv_kw for home in self.homes], day)
        placed = [appliances.on(day) for appliances in self._appliances]
        grid_kw = _meter_kw(first.params.strategy)
        assert grid_kw is not None
        plan = Plan(tuple(power_kw for _, power_kw in placed), grid_kw=grid_kw)
        export_price = first.params.price_at_inverter(prices.export_price[: day.steps])
        site = (sum(plan.appliance_kw, load_kw), pv_kw, export_price)

        levels = np.zeros(len(self.homes))
        without_storage = run_plants(self._limits_without_storage, self._curves, levels, self._grid, site, plan)
        conduct = DayResult(plan, without_storage, None, Rental())
        if self._batteries:
            conduct = self._with_batteries(day, site, plan)
        reading, month = self._utility.bill(conduct.flows, conduct.rental, prices, day, self.state.month)
        no_storage_reading, no_storage_month = self._baseline(without_storage, conduct.flows, month, prices, day)
        self.outcome = HouseholdOutcome(
            params=self._params,
            prices=prices,
            load_kw=load_kw,
            expected_load_kw=load_kw if self._is_foreseen else _gathered([h.expected[0] for h in self.homes], day),
            expected_pv_kw=pv_kw if self._is_foreseen else _gathered([h.expected[1] for h in self.homes], day),
            conduct=conduct,
            reading=reading,
            no_storage_reading=no_storage_reading,
            storage_bill=0.0,
            capital_cost=amount(self._capital_cost),
            switching_cost=0.0,
            devices=tuple(installed for installed, _ in placed),
            connection=self._grid,
        )
        self.state = replace(self.state, month=month, no_storage_month=no_storage_month)
        if self._batteries:
            self._carry_over(conduct)

    def _with_batteries(self, day: Day, site: tuple[Array, Array, Array], plan: Plan) -> DayResult:
        store = replace(self._store, stored_kwh=self.state.stored_kwh)
        flows = run_plants(self._limits, self._curves, np.asarray(store.stored_kwh), self._grid, site, plan)
        if self._batteries[0].wear is None:
            return DayResult(plan, flows, store, Rental())
        gained_kwh = store.terms.gained_kwh(flows.charge_kw, flows.discharge_kw, day.step_hours)
        each = zip(self._batteries, gained_kwh.T, flows.stored_kwh.T, np.asarray(store.capacity_kwh), strict=True)
        worn = [battery.worn(gained, stored, float(capacity)) for battery, gained, stored, capacity in each]
        wear_cost, faded_kwh = np.transpose(worn)
        return DayResult(plan, flows, store, Rental(), wear_cost, faded_kwh)

    def _baseline(
        self, without_storage: Flows, real: Flows, month: MonthSoFar, prices: Prices, day: Day
    ) -> tuple[Reading, MonthSoFar]:
        """The meters without storage. One that would serve another load is unknown, and takes up the real `month`."""
        reading, after = self._utility.bill(without_storage, Rental(), prices, day, self.state.no_storage_month)
        compares = abs(without_storage.unserved_kw.sum(axis=0) - real.unserved_kw.sum(axis=0)) < SAME_UNSERVED_KW
        if compares.all():
            return reading, after
        unknown_kw = np.full_like(reading.import_kw, nan)
        unknown = replace(reading, import_kw=unknown_kw, export_kw=unknown_kw, bill=_NO_BILL)
        return chosen(compares, reading, unknown), chosen(compares, after, month)

    def _carry_over(self, conduct: DayResult) -> None:
        stored_kwh = amount(conduct.flows.stored_kwh[-1].copy())
        capacity_kwh = self.state.capacity_kwh - conduct.faded_kwh
        self.state = replace(self.state, stored_kwh=stored_kwh, capacity_kwh=capacity_kwh)
        if np.any(conduct.faded_kwh):
            self._size_stores()

    def _size_stores(self) -> None:
        """Work out the stacked store and the plants' limits, for the capacities that wear has left."""
        capacities_kwh = np.asarray(self.state.capacity_kwh).tolist()
        stores = [battery.store(kwh, 0.0) for battery, kwh in zip(self._batteries, capacities_kwh, strict=True)]
        sizes: dict[str, Any] = {name: np.array([getattr(store, name) for store in stores]) for name in _SIZES}
        assert self._params.battery
        self._store = replace(stores[0], terms=self._params.battery, **sizes)
        hours = self._days[0].step_hours
        inverters = [home.params.inverter for home in self.homes]
        self._limits = np.array([limits_of(hours, *own) for own in zip(inverters, stores, strict=True)])


class _Appliances:
    """One appliance of each home: the first of each, or the second, and so on. Equal ones are placed once."""

    def __init__(self, homes: Sequence[Household], place: int) -> None:
        own = [home.params.appliances[place] for home in homes]
        numbers = {appliance: number for number, appliance in enumerate(dict.fromkeys(own))}
        self._distinct = list(numbers)
        self._numbers = np.array([numbers[appliance] for appliance in own])

    def on(self, day: Day) -> tuple[Any, Array]:
        """Each home's `InstalledDevice`, and its power at the usual time."""
        installed = [InstalledDevice(appliance, (day,)) for appliance in self._distinct]
        power_kw = np.array([one.today.usual_kw for one in installed])
        return np.fromiter(installed, object, len(installed))[self._numbers], power_kw[self._numbers].T


def _gathered(series: Sequence[Array], day: Day) -> Array:
    span = day.span
    return np.array([values[span] for values in series]).T
