"""The config, composed of the parameters that the agents declare."""

import datetime as dt
from pathlib import Path
from typing import Annotated

from pydantic import Field

from agents.aggregator import AggregatorParams
from agents.household import HouseholdParams
from agents.params import Name, Params, Whole
from agents.series import TimeZone
from agents.utility import UtilityParams


class TimeParams(Params):
    start: dt.date
    days: Annotated[Whole, Field(ge=1)]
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
    households: Annotated[tuple[HouseholdParams, ...], Field(min_length=1)]
