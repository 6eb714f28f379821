"""A model whose policy, price and demand charge can change between two days."""

import json
import threading
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from agents.aggregator import Aggregator
from agents.core.errors import InputError
from market_sim.config.load import load_config
from market_sim.report.summary import caveats
from market_sim.results import tables
from market_sim.results.run import RunTables
from market_sim.simulation import checkpoint
from market_sim.simulation.model import MarketModel
from market_sim.studies.run import checked_model

FIXED = "fixed"
POLICIES = ("optimal", FIXED, "personalised", "sweep", "yesterday", "adaptive", "welfare", "break_even")


@dataclass(frozen=True)
class Settings:
    """`policy` is None with no aggregator, and `price_per_kwh_day` counts only if it is fixed."""

    policy: str | None
    price_per_kwh_day: float
    demand_charge_per_kw: float


class LiveResults(RunTables):
    """The days so far, in memory, for the figures. The tables about households hold the last day only."""

    def __init__(self, model: MarketModel, settings: Settings, before: "LiveResults | None") -> None:
        outcome, config = model.outcome, model.inputs.config
        homes, times = outcome.households, model.inputs.axis.times[outcome.day.span]
        self.date, self.folder = str(outcome.day.date), Path()
        self.manifest = {
            "currency": config.currency,
            "data_repairs": list(model.inputs.repairs),
            "notes": [*model.inputs.notes, *model.notes],
            "solver": vars(model.answerer.effort).copy(),
        }
        self.config = config.model_dump(mode="json", exclude_none=True, exclude={"households"})
        self._today = {
            "community": tables.community(outcome, times),
            "steps": tables.steps(homes, times),
            "devices": tables.devices(homes, times),
            "appliances": tables.appliances(homes, times),
        }
        today = pd.DataFrame(tables.market(outcome, self._today["community"])).assign(date=self.date)
        self.households = self.household_days = pd.DataFrame(tables.household_days(outcome.day, homes)).assign(
            date=self.date
        )
        today["policy"] = settings.policy or "none"
        today["demand_charge_per_kw"] = settings.demand_charge_per_kw
        today["household_cost"] = self.households["total_cost"].sum()
        today["household_saving"] = self.households["saving"].sum(skipna=False)
        self.market: pd.DataFrame = pd.concat([before.market, today], ignore_index=True) if before else today
        self.business_case = pd.DataFrame()
        self.remarks = caveats(self)

    def read(self, table: str, date: object = None) -> pd.DataFrame:
        assert date == self.date
        return pd.DataFrame(self._today[table])


class LiveRun:
    """New settings build a new model, which takes over the old one's state just as a resumed run does."""

    def __init__(self, config: Path) -> None:
        self._path, self._lock = config, threading.Lock()
        self._model: MarketModel | None = checked_model(load_config(config))
        self.config = self._model.inputs.config
        pricing = self.config.aggregator and self.config.aggregator.pricing
        charge = self.config.utility.tariff.demand_charge
        self.period = charge.period if charge else "day"
        policy, price = None, 0.1
        if pricing and pricing.policy == FIXED:
            policy, price = FIXED, pricing.known_price or 0.0
        elif pricing:
            is_plain = pricing.policy in POLICIES and pricing == type(pricing)(policy=pricing.policy)
            policy = pricing.policy + " (as configured)" * (not is_plain)
        self._configured = self.settings = Settings(policy, price, charge.price_per_kw if charge else 0.0)
        self.policies = list(dict.fromkeys([policy, *POLICIES])) if policy else []
        self._is_held = bool(self.config.aggregator and self.config.aggregator.held_for != "day")
        self._is_planned = any(
            home.plans_whole_run or (home.params.battery and home.params.battery.capacity_kwh == "best")
            for home in self._model.households
        )
        self._state = ""
        self.results: LiveResults | None = None

    @property
    def days_done(self) -> int:
        return len(self.results.market) if self.results else 0

    def restart(self) -> None:
        with self._lock:
            self._model, self._state, self.results = None, "", None

    def step(self, settings: Settings) -> None:
        """Simulate the next day, if there is one. If it fails, the days before it stand."""
        with self._lock:
            if self.days_done == self.config.time.days:
                return
            model = self._model if self._model and settings == self.settings else self._rebuilt(settings)
            self._model = None  # a day that fails leaves it half stepped
            model.step()
            self._model, self._state, self.settings = model, json.dumps(checkpoint.state_of(model)), settings
            self.results = LiveResults(model, settings, self.results)

    def _rebuilt(self, settings: Settings) -> MarketModel:
        if self._state:
            self._check_change(settings)
        overrides: dict[str, object] = {}
        if settings.policy == self._configured.policy == FIXED:
            overrides["aggregator.pricing.price_per_kwh_day"] = settings.price_per_kwh_day
        elif settings.policy == FIXED:
            overrides["aggregator.pricing"] = {"policy": FIXED, "price_per_kwh_day": settings.price_per_kwh_day}
        elif settings.policy != self._configured.policy:
            overrides["aggregator.pricing"] = {"policy": settings.policy}
        if settings.demand_charge_per_kw != self._configured.demand_charge_per_kw:
            overrides["utility.tariff.demand_charge.price_per_kw"] = settings.demand_charge_per_kw
            overrides["utility.tariff.demand_charge.period"] = self.period
        model = checked_model(load_config(self._path, overrides))
        if self._state:
            checkpoint.restore(model, json.loads(self._state))
            if isinstance(model.aggregator, Aggregator) and settings.policy != self.settings.policy:
                model.aggregator.books.memory.clear()
        return model

    def _check_change(self, new: Settings) -> None:
        old = self.settings
        is_changed = new.policy != old.policy or (
            new.policy == FIXED and new.price_per_kwh_day != old.price_per_kwh_day
        )
        if self._is_held and is_changed and self._configured.policy in (new.policy, old.policy):
            raise InputError("The configured policy holds its price for many days. Restart to change price or policy.")
        if self._is_planned and new.demand_charge_per_kw != old.demand_charge_per_kw:
            raise InputError("Some homes plan or size for the whole run at its start. Restart to change the charge.")
