"""The config, composed of the parameters that the agents declare."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from agents.accounts import Emissions
from agents.adoption import AdoptionParams
from agents.community.params import SharingParams
from agents.core.clock import TimeZone
from agents.core.params import Name, Params, Whole
from agents.core.series import Temperatures
from agents.devices.battery import Battery
from agents.devices.investment import Investment
from agents.home.params import HouseholdParams
from agents.service.params import AggregatorParams
from agents.solving.solver import SolverParams
from agents.utility import UtilityParams
from market_sim.config.limits import MOST_DAYS
from market_sim.config.population import PopulationParams
from market_sim.config.sizing import SizingParams
from market_sim.config.uncertain import MOST_INPUTS, UncertainInput
from market_sim.config.yardstick import Yardstick
from market_sim.network.params import NetworkParams


def _written_as_date(value: object) -> object:
    """Pydantic alone would read a number as seconds since 1970."""
    if not re.match(r"\d{4}-", str(value)):
        raise ValueError("it must be a date such as 2024-06-03")
    return value


class TimeParams(Params):
    start: Annotated[dt.date, BeforeValidator(_written_as_date)]
    days: Annotated[Whole, Field(ge=1, le=MOST_DAYS)]
    step_minutes: Annotated[Whole, Field(ge=5, le=60)]
    timezone: TimeZone


Kept = Annotated[
    Annotated[Literal["all", "none"], Tag("<word>")] | Annotated[tuple[Name, ...], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<word>"),
]


class OutputParams(Params):
    """`steps` names the households whose steps and appliances are kept. The `price_curve` needs whole demand curves."""

    steps: Kept = "all"
    price_curve: bool = True

    def shows_steps_of(self, name: str) -> bool:
        return self.steps == "all" or (self.steps != "none" and name in self.steps)


class WeatherParams(Params):
    """The outdoor air, for heat pumps and for synthetic loads that answer it."""

    temperature_c: Temperatures


class Design(Params):
    """What all scenarios have in common. The keys after `currency` are for `compare`. A loaded config lacks them."""

    name: Name = "run"
    currency: Name = "EUR"
    scenarios: dict[Name, dict[Name, Any] | None] | None = None
    sweep: dict[Name, Annotated[tuple[Any, ...], Field(min_length=1)]] | None = None
    replications: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    uncertain: dict[Name, UncertainInput] | None = None
    yardstick: Yardstick | None = None

    @field_validator("uncertain")
    @classmethod
    def _has_few_inputs(cls, inputs: dict[str, UncertainInput] | None) -> dict[str, UncertainInput] | None:
        if inputs and len(inputs) > MOST_INPUTS:
            raise ValueError(f"it has {len(inputs):,} inputs, and the limit is {MOST_INPUTS}")
        return inputs


class Config(Design):
    seed: Annotated[Whole, Field(ge=0)] = 1
    data_dir: Path = Path()
    time: TimeParams
    weather: WeatherParams | None = None
    emissions: Emissions | None = None
    utility: UtilityParams
    aggregator: AggregatorParams | None = None
    network: NetworkParams | None = None
    sharing: SharingParams | None = None
    adoption: AdoptionParams | None = None
    solver: SolverParams = SolverParams()
    output: OutputParams = OutputParams()
    sizing: SizingParams | None = None
    population: PopulationParams | None = None
    households: Annotated[tuple[HouseholdParams, ...], Field(min_length=1)]

    @property
    def pooled_battery(self) -> Battery | None:
        return self.sharing.battery if self.sharing else None

    def is_planned_jointly(self, home: HouseholdParams) -> bool:
        """Whether a joint plan steers this home, or counts on its forecast."""
        return self.sharing is not None and self.sharing.is_joint and self.sharing.includes(home.name)

    @property
    def shared_investment(self) -> Investment | None:
        """The purchase of the street's one shared battery: the pooled one, or the aggregator's."""
        battery = self.aggregator.battery if self.aggregator else self.pooled_battery
        return battery.investment if battery else None

    @property
    def may_rent(self) -> bool:
        """Whether any home rents storage or subscribes to it, or could come to."""
        return self.adoption is not None or any(home.strategy.rents or home.subscribes for home in self.households)
