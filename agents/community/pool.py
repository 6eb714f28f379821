"""The pooled battery: one battery with its own meter, which the members own together."""

from dataclasses import replace
from typing import Any

import numpy as np

from agents.community.ledger import MemberMeter
from agents.community.outcome import PoolDay
from agents.core.clock import Day
from agents.core.params import Array
from agents.devices.battery import Battery
from agents.devices.grid import GridLimits
from agents.devices.plant import Flows, Plan, Plant
from agents.devices.storage import Store
from agents.home.outcome import Share
from agents.home.state import HomeState
from agents.tariffs.bill import Rental
from agents.utility import DEFAULT_TARIFF, Reading, Utility

POOL = ""
"""Its name among the members' meters. No household can have it."""
_NO_FIXED_CHARGES = dict.fromkeys(("daily_charge", "monthly_charge", "minimum_charge", "minimum_charge_per_day"), 0.0)


class PooledBattery:
    """Each day it is `run`, then its `meter` is read, and `close` carries its level over to tomorrow."""

    flows: Flows

    def __init__(self, battery: Battery, utility: Utility) -> None:
        self.battery = battery
        self.state = HomeState(battery.initial_kwh, battery.rated_kwh)
        self._utility = utility
        self._tariff = utility.params.tariff.model_copy(update=_NO_FIXED_CHARGES)

    def as_plain(self) -> list[Any]:
        return self.state.as_plain()

    def recall(self, plain: list[Any]) -> None:
        self.state = HomeState.from_plain(plain)

    @property
    def store(self) -> Store:
        return self.battery.store(self.state.capacity_kwh, self.state.stored_kwh)

    @property
    def metered_store(self) -> Store:
        """As its own meter sees it: with no PV or load behind that, all its flows come from the grid or go there."""
        terms = self.battery.model_copy(update={"grid_charging": True, "grid_discharging": True})
        return replace(self.store, terms=terms)

    def run(self, day: Day, wanted_kw: Array, members_net_kw: Array) -> None:
        """Charge at `wanted_kw`, or below 0 discharge, as far as its power, its level and its rules allow."""
        if not self.battery.grid_charging:
            wanted_kw = np.minimum(wanted_kw, np.maximum(-members_net_kw, 0))
        if not self.battery.grid_discharging:
            wanted_kw = np.maximum(wanted_kw, -np.maximum(members_net_kw, 0))
        nothing = np.zeros(day.steps)
        plant = Plant(day.step_hours, GridLimits(), None, self.metered_store, (nothing, nothing, nothing))
        plant.follow(Plan((), battery_kw=wanted_kw))
        self.flows = plant.flows

    def meter(self, number: int, day: Day) -> MemberMeter:
        """Have the day billed as if nothing were shared: on `utility.tariff`, with no fixed or minimum charges."""
        prices = replace(self._utility.post(DEFAULT_TARIFF, number, 1), tariff=self._tariff, daily_charge=0.0)
        reading, month = self._utility.bill(self.flows, Rental(), prices, day, self.state.month)
        self.state = replace(self.state, month=month)
        return MemberMeter(POOL, reading, prices, Rental())

    def close(self, day: Day, reading: Reading, share: Share) -> PoolDay:
        """`reading` is its meter after sharing."""
        store = self.store
        flows = self.flows
        wear_cost = faded_kwh = 0.0
        if store.capacity_kwh > 0:
            gained_kwh = self.battery.gained_kwh(flows.charge_kw, flows.discharge_kw, day.step_hours)
            wear_cost, faded_kwh = self.battery.worn(gained_kwh, flows.stored_kwh, store.capacity_kwh)
        self.state = replace(
            self.state, stored_kwh=float(flows.stored_kwh[-1]), capacity_kwh=store.capacity_kwh - faded_kwh
        )
        return PoolDay(store, flows, reading, share, wear_cost, self.battery.capital_cost_per_day)
