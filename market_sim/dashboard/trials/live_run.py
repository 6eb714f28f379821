"""A model whose policy, price and demand charge can change between two days."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from agents.aggregator import Aggregator
from agents.core.errors import InputError
from agents.home.rows import HomeRows
from market_sim.config.load import load_config
from market_sim.config.schema import Config
from market_sim.dashboard.trials.policies import BUILT_IN, FIXED, START_PRICE_PER_KWH_DAY, built_in_name
from market_sim.dashboard.trials.turns import turn_to_simulate
from market_sim.report.notes import caveats, slips
from market_sim.results import tables
from market_sim.results.manifest import new_manifest
from market_sim.results.run import RunTables
from market_sim.simulation import checkpoint
from market_sim.simulation.model import MarketModel
from market_sim.studies.run import checked_model


@dataclass(frozen=True)
class Settings:
    """What can change between two days. `policy` is None with no aggregator. The price counts only if it is fixed."""

    policy: str | None
    price_per_kwh_day: float
    demand_charge_per_kw: float


class LiveResults(RunTables):
    """The days so far, in memory, for the figures. The tables about households hold the last day only."""

    def __init__(self, model: MarketModel, settings: Settings, before: "LiveResults | None") -> None:
        outcome = model.outcome
        config = model.inputs.config
        homes = HomeRows(outcome.households, [home.name for home in model.households])
        times = model.inputs.axis.times[outcome.day.span]
        self.date = str(outcome.day.date)
        self.folder = Path()
        manifest = before.manifest if before else new_manifest("run", config.name, config.currency, outputs=[])
        self.manifest = manifest | {
            "data_repairs": list(model.inputs.repairs),
            "notes": [*model.inputs.notes, *model.notes],
            "solver": vars(model.answerer.effort).copy(),
        }
        self.config = config.model_dump(mode="json", exclude_none=True, exclude={"households"})
        self._today = {
            "community": tables.community(outcome, times),
            "steps": tables.steps(homes, times, outcome.sharing),
            "devices": tables.devices(homes.singles, times),
            "appliances": tables.appliances(homes, times),
        }
        today = pd.DataFrame(tables.market(outcome, self._today["community"])).assign(date=self.date)
        self.household_days = pd.DataFrame(tables.household_days(outcome.day, homes)).assign(date=self.date)
        self.households = self.household_days
        today["policy"] = settings.policy or "none"
        today["demand_charge_per_kw"] = settings.demand_charge_per_kw
        today["household_cost"] = self.households["total_cost"].sum()
        today["household_saving"] = self.households["saving"].sum(skipna=False)
        self.market: pd.DataFrame = pd.concat([before.market, today], ignore_index=True) if before else today
        self.business_case = pd.DataFrame()
        self.remarks = [*slips(self), *caveats(self)]

    def read(self, table: str, date: object = None) -> pd.DataFrame:
        """Return a table with a row for each step of the last day."""
        assert date == self.date
        return pd.DataFrame(self._today[table])


class LiveRun:
    """A config that is stepped day by day.

    New settings build a new model, which takes over the old one's state just as a resumed run does.

    Attributes:
        settings: Those of the last day, at first the config's.
        policies: The names that `Settings.policy` can take.
        period: That of the demand charge.
        results: The days so far.
    """

    def __init__(self, config: Path) -> None:
        model = checked_model(load_config(config))
        self.config = model.inputs.config
        self.settings = _settings_of(self.config)
        self.policies = list(dict.fromkeys([self.settings.policy, *BUILT_IN])) if self.settings.policy else []
        charge = self.config.utility.tariff.demand_charge
        self.period = charge.period if charge else "day"
        self.results: LiveResults | None = None
        self._path = config
        self._configured = self.settings
        self._model: MarketModel | None = model
        self._state = ""
        self._holds_price = self.config.aggregator is not None and self.config.aggregator.held_for != "day"
        self._plans_whole_run = any(
            home.plans_whole_run or (home.params.battery and home.params.battery.capacity_kwh == "best")
            for home in model.households
        )

    @property
    def days_done(self) -> int:
        return len(self.results.market) if self.results else 0

    def restart(self) -> None:
        """Go back to before the first day."""
        self._model = None
        self._state = ""
        self.results = None

    def step(self, settings: Settings) -> None:
        """Simulate the next day, if there is one. If it fails, the days before it stand."""
        with turn_to_simulate():
            if self.days_done == self.config.time.days:
                return
            model = self._model if self._model and settings == self.settings else self._rebuilt(settings)
            self._model = None  # a day that fails leaves it half stepped
            model.step()
            self._model = model
            self._state = json.dumps(checkpoint.state_of(model))
            self.settings = settings
            self.results = LiveResults(model, settings, self.results)

    def _overrides(self, settings: Settings) -> dict[str, object]:
        overrides: dict[str, object] = {}
        if settings.policy == self._configured.policy == FIXED:
            overrides["aggregator.pricing.price_per_kwh_day"] = settings.price_per_kwh_day
        elif settings.policy == FIXED:
            overrides["aggregator.pricing"] = {"policy": FIXED, "price_per_kwh_day": settings.price_per_kwh_day}
        elif settings.policy != self._configured.policy:
            overrides["aggregator.pricing"] = {"policy": built_in_name(settings.policy)}
        if settings.demand_charge_per_kw != self._configured.demand_charge_per_kw:
            overrides["utility.tariff.demand_charge.price_per_kw"] = settings.demand_charge_per_kw
            overrides["utility.tariff.demand_charge.period"] = self.period
        return overrides

    def _rebuilt(self, settings: Settings) -> MarketModel:
        if self._state:
            self._check_change(settings)
        model = checked_model(load_config(self._path, self._overrides(settings)))
        if self._state:
            checkpoint.restore(model, json.loads(self._state))
            if isinstance(model.aggregator, Aggregator) and settings.policy != self.settings.policy:
                model.aggregator.books.memory.clear()
        return model

    def _check_change(self, new: Settings) -> None:
        old = self.settings
        has_new_price = new.policy == FIXED and new.price_per_kwh_day != old.price_per_kwh_day
        has_new_offer = new.policy != old.policy or has_new_price
        if self._holds_price and has_new_offer and self._configured.policy in (new.policy, old.policy):
            raise InputError("The configured policy holds its price for many days. Restart to change price or policy.")
        if self._plans_whole_run and new.demand_charge_per_kw != old.demand_charge_per_kw:
            raise InputError("Some homes plan or size for the whole run at its start. Restart to change the charge.")


def _settings_of(config: Config) -> Settings:
    """A policy that is the user's own, or has settings, is marked, so that the plain one can be chosen beside it."""
    charge = config.utility.tariff.demand_charge
    charge_per_kw = charge.price_per_kw if charge else 0.0
    if config.aggregator is None:
        return Settings(None, START_PRICE_PER_KWH_DAY, charge_per_kw)
    pricing = config.aggregator.pricing
    if pricing.policy == FIXED and pricing.known_price is not None:
        return Settings(FIXED, pricing.known_price, charge_per_kw)
    is_plain = pricing.policy in BUILT_IN and pricing == type(pricing)(policy=pricing.policy)
    name = pricing.policy if is_plain else f"{pricing.policy} (as configured)"
    return Settings(name, START_PRICE_PER_KWH_DAY, charge_per_kw)
