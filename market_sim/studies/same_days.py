"""Which runs of a comparison would simulate the same days, wholly or in the households' part."""

import hashlib
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from agents.core.forecast import Noise
from agents.core.plugins import Extensible
from agents.core.synthetic_series import SyntheticLoad
from agents.devices.car import DrawnTrips
from agents.service.params import AggregatorParams
from market_sim.config.schema import Config

_PURCHASE_TERMS = {"investment", "capital_cost_per_kwh_day", "capital_cost_per_kw_day"}
_BLIND_TO_FIXED_COSTS = ("fixed", "optimal", "sweep", "welfare", "personalised", "yesterday", "two_part")
"""The policies whose price is the same whatever a battery of fixed size costs."""


def households_key(config: Config) -> bytes:
    """Return a key that runs share if they differ only in the aggregator's price or battery, or in the feeder.

    The households of such runs are asked the same questions, which are then answered once.
    """
    left_out = {
        "name": True,
        "output": True,
        "network": True,
        "aggregator": {"pricing", "regret", "cycling_cost_per_kwh", "battery", "trading", "subscription"},
    }
    return _digest(config, left_out)


def simulation_key(config: Config) -> bytes:
    """Return a key that runs share if they have the same plans, prices and flows, and differ only in capital costs."""
    left_out: dict[str, Any] = {}
    if not depends_on_seed(config):
        left_out["seed"] = True
    if config.adoption is None:  # otherwise homes weigh a battery's cost when they choose a strategy
        left_out["households"] = {
            index: {"battery": _PURCHASE_TERMS}
            for index, home in enumerate(config.households)
            if home.own_battery and home.own_battery.capacity_kwh != "best"
        }
    if config.aggregator and _only_pays_for_its_battery(config.aggregator):
        left_out["aggregator"] = {"battery": _PURCHASE_TERMS}
    if config.pooled_battery and config.adoption is None:
        left_out["sharing"] = {"battery": _PURCHASE_TERMS}
    # A battery with an investment has a business case in the tables, and one without has none.
    has_case = bytes(getattr(part, "investment", None) is not None for part in _batteries(config))
    return _digest(config, left_out) + hashlib.sha256(has_case).digest()


def _batteries(config: Config) -> Iterator[object]:
    yield config.pooled_battery
    if config.aggregator:
        yield config.aggregator.battery
    for home in config.households:
        yield home.battery


def _only_pays_for_its_battery(aggregator: AggregatorParams) -> bool:
    """Return whether the shared battery's cost changes neither its size nor the rent."""
    pricing = aggregator.pricing
    is_blind = pricing.is_built_in and pricing.policy in _BLIND_TO_FIXED_COSTS
    return is_blind and aggregator.battery.is_limited and not aggregator.battery.grows


def depends_on_seed(config: Config) -> bool:
    """Return whether a loaded config draws random numbers. A population's draws are in its households already."""
    return config.adoption is not None or any(map(_is_random, _sections(config)))


def _is_random(section: BaseModel) -> bool:
    if isinstance(section, SyntheticLoad):
        return section.seed is None
    if isinstance(section, Extensible):
        return not section.is_built_in  # a user's own policy or strategy may draw
    return isinstance(section, Noise | DrawnTrips)


def _sections(value: object) -> Iterator[BaseModel]:
    """Yield every section within a value, at any depth."""
    if isinstance(value, BaseModel):
        yield value
        value = vars(value)
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple):
        for part in value:
            if isinstance(part, BaseModel | dict | tuple):
                yield from _sections(part)


def _digest(config: Config, left_out: dict[str, Any]) -> bytes:
    return hashlib.sha256(config.model_dump_json(exclude=left_out).encode()).digest()
