"""The config, composed of the parameters that the agents declare."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from agents.aggregator import AggregatorParams
from agents.clock import TimeZone
from agents.household import HouseholdParams
from agents.params import Name, Params, Whole
from agents.utility import UtilityParams
from market_sim.config.limits import MOST_DAYS
from market_sim.population.params import PopulationParams
from market_sim.sizing.params import SizingParams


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


class Config(Params):
    name: Name = "run"
    seed: Annotated[Whole, Field(ge=0)] = 1
    currency: Name = "EUR"
    data_dir: Path = Path()
    time: TimeParams
    utility: UtilityParams
    aggregator: AggregatorParams | None = None
    sizing: SizingParams | None = None
    population: PopulationParams | None = None
    households: Annotated[tuple[HouseholdParams, ...], Field(min_length=1)]
