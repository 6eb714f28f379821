"""Household strategies, one in each file."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from agents.strategies.passive import Passive
from agents.strategies.scheduled import Scheduled
from agents.strategies.virtual_storage import VirtualStorage

AnyStrategy = Annotated[
    Passive | Scheduled | VirtualStorage,
    Field(discriminator="name"),
    BeforeValidator(lambda value: {"name": value} if isinstance(value, str) else value),
]
