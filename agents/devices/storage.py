"""How a store gains and loses energy. Powers are measured at the home's side."""

from dataclasses import dataclass
from math import inf
from typing import Annotated

from pydantic import Field

from agents.core.params import Array, Efficiency, NonNegative, Params, Positive


class Storage(Params):
    """The efficiencies default to those of Kim and Kim."""

    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    self_discharge_per_day: Annotated[NonNegative, Field(lt=1)] = 0.0
    grid_charging: bool = True
    grid_discharging: bool = True

    def keep(self, hours: float) -> float:
        """The share of the stored energy that is left after `hours`."""
        kept: float = (1 - self.self_discharge_per_day) ** (hours / 24)
        return kept

    def gained_kwh(self, charge_kw: Array, discharge_kw: Array, step_hours: float) -> Array:
        """What these flows add to the level in each step."""
        return (charge_kw * self.charge_efficiency - discharge_kw / self.discharge_efficiency) * step_hours

    def cycled_kwh(self, charge_kw: Array, discharge_kw: Array, step_hours: float) -> float:
        """Energy into plus energy out of the store, on the store's side of the losses."""
        return float(self.gained_kwh(charge_kw, -discharge_kw, step_hours).sum())


class RentedStorage(Storage):
    """The efficiencies default to those of Kim and Kim. `max_kw_per_kwh` is a renter's power for each kWh rented."""

    max_kw_per_kwh: Positive | None = None

    def max_kw(self, rented_kwh: float) -> float:
        return inf if self.max_kw_per_kwh is None else self.max_kw_per_kwh * rented_kwh


@dataclass(frozen=True)
class RentalTerms:
    """With `by_capacity`, a plan depends on the capacity alone, so the aggregator can count on its very flows.

    `max_kwh` and `max_kw` are what rationing leaves to this home.
    """

    storage: RentedStorage
    by_capacity: bool = False
    usage_fee_per_kwh: float = 0.0
    max_kwh: float = inf
    max_kw: float = inf


@dataclass(frozen=True)
class Store:
    """A battery or a rented capacity as it stands at one moment."""

    terms: Storage
    capacity_kwh: float
    stored_kwh: float
    min_kwh: float
    max_kwh: float
    max_charge_kw: float = inf
    max_discharge_kw: float = inf
    owned: bool = False
